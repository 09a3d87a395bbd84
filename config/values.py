"""Prices, times and addresses as people write them. Each parser's error says what is expected."""

import datetime
import hashlib
import hmac
import ipaddress
import re
import secrets
from decimal import Decimal
from typing import Self

from ..engine.units import DAY, DOLLAR, MAX_PRICE, SECOND

_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d{1,18}\.?\d{0,18}|\.\d{1,18})", re.ASCII)
_HOST_NAME = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", re.ASCII)
_DELAY_UNITS = {"ns": 1, "us": 1000, "\u00b5s": 1000, "\u03bcs": 1000, "ms": 1_000_000, "s": SECOND}
_DELAY = re.compile(rf"([0-9.]+) ?({'|'.join(_DELAY_UNITS)})")
MOST_SHOWN = 80


def shown(value: object) -> str:
    """A value for an error: short, and never a table's contents, which may hold a secret."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= MOST_SHOWN else f"{text[:MOST_SHOWN]}..."


def scaled(value: object, unit: int, example: str) -> int:
    """A decimal number as a whole count of 1/unit. Never rounds."""
    expected = f"expected a number such as {example}, not {shown(value)}"
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError(expected)
    if isinstance(value, str) and not _NUMBER.fullmatch(value.strip()):
        raise ValueError(f"{expected}; use a point for decimals, and no separators or signs like $")
    number = Decimal(str(value).strip())
    if not number.is_finite() or number.adjusted() > 17:
        raise ValueError(expected)
    exact = number.quantize(Decimal(1) / unit)
    if exact != number:
        raise ValueError(f"{shown(value)} has more than {len(str(unit)) - 1} decimals; round it")
    return int(exact * unit)


class Scalar:
    """A value with its own parser."""

    schema: dict[str, object] = {"type": "string"}  # noqa: RUF012  # for the OpenAPI description

    @classmethod
    def parse(cls, value: object) -> Self:
        raise NotImplementedError


class Dollars(int, Scalar):
    """In ten-thousandths."""

    schema = {"type": ["string", "number"], "examples": ["11.05"]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        amount = scaled(value, DOLLAR, '"11.05"')
        if amount <= 0:
            raise ValueError(f"must be above zero, not {shown(value)}")
        if amount >= 10**14 * DOLLAR:
            raise ValueError(f"must be under 100 trillion, not {shown(value)}")
        return cls(amount)


class Offset(int, Scalar):
    """Signed, in ten-thousandths of a dollar."""

    schema = {"type": ["string", "number"], "examples": ["-0.01"]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        amount = scaled(value, DOLLAR, '"-0.01"')
        if abs(amount) > MAX_PRICE:
            raise ValueError(f"is further than any price: {shown(value)}")
        return cls(amount)


class Millionths(int, Scalar):
    @classmethod
    def parse(cls, value: object) -> Self:
        rate = scaled(value, 1_000_000, '"0.0030"')
        if abs(rate) > 1_000_000:
            raise ValueError(f"must be from -1 to 1, not {shown(value)}")
        return cls(rate)


class BasisPoints(int, Scalar):
    """Written as a percentage."""

    schema = {"type": ["string", "number"], "examples": [10]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        points = scaled(value, 100, "10")
        if not 0 <= points <= 1_000_000:
            raise ValueError(f"must be from 0 to 10000, not {shown(value)}")
        return cls(points)


class Seconds(int, Scalar):
    """In nanoseconds."""

    schema = {"type": ["number", "string"], "examples": [2.5]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        duration = scaled(value, SECOND, "2.5")
        if not 0 <= duration <= 366 * DAY:
            raise ValueError(f"must be from 0 seconds to a year, not {shown(value)}")
        return cls(duration)


class Delay(int, Scalar):
    """In nanoseconds."""

    schema = {"type": "string", "examples": ["150us"]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        found = _DELAY.fullmatch(value.strip().lower()) if isinstance(value, str) else None
        if found is None and value in (0, "0"):
            return cls(0)
        if found is None:
            raise ValueError(
                f'expected a time in ns, us, ms or s such as "150us", not {shown(value)}'
            )
        delay = scaled(found[1], _DELAY_UNITS[found[2]], '"150us"')
        if delay > 60 * SECOND:
            raise ValueError(f"must be at most 60s, not {shown(value)}")
        return cls(delay)


class TimeOfDay(int, Scalar):
    """In nanoseconds since midnight."""

    schema = {"type": "string", "examples": ["15:50:00"]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        text = value.isoformat() if isinstance(value, datetime.time) else value
        found = _TIME.fullmatch(text.strip()) if isinstance(text, str) else None
        if found is None or int(found[1]) > 23:
            raise ValueError(f'expected a 24-hour time such as "15:50:00", not {shown(value)}')
        seconds = int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)
        return cls(seconds * SECOND + int((found[4] or "").ljust(9, "0")))


class Address(Scalar):
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port = host, port

    @classmethod
    def parse(cls, value: object) -> Self:
        text = str(value).strip() if type(value) in (str, int) else ""
        host, _, port = text.rpartition(":")
        host = host.removeprefix("[").removesuffix("]") or "127.0.0.1"
        numbered = re.fullmatch(r"\d{1,5}", port, re.ASCII) and int(port) < 65536
        if not numbered or not (ip_version(host) or _HOST_NAME.fullmatch(host)):
            raise ValueError(f'expected host:port such as "127.0.0.1:9001", not {shown(value)}')
        return cls(host, int(port))

    @property
    def bind_host(self) -> str:
        """`localhost` may mean two sockets, which port 0 would give two ports."""
        return "127.0.0.1" if self.host.lower() == "localhost" else self.host

    @property
    def connect_host(self) -> str:
        """Where a client on this machine reaches a listener, which may be on every interface."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Address) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


def ip_version(host: str) -> int:
    """4 or 6; 0 for a name."""
    try:
        return ipaddress.ip_address(host).version
    except ValueError:
        return 0


def is_loopback(host: str) -> bool:
    return (
        ipaddress.ip_address(host).is_loopback if ip_version(host) else host.lower() == "localhost"
    )


class Word(str, Scalar):
    """Text that must fit a pattern. Symbols and MPIDs are read in any case and kept in capitals."""

    pattern = ""
    expected = ""
    capitals = False

    def __init_subclass__(cls) -> None:
        cls.schema = {"type": "string", "pattern": f"^{cls.pattern}$"}

    @classmethod
    def parse(cls, value: object) -> Self:
        if not isinstance(value, str):
            raise ValueError(f"expected {cls.expected}, in quotes, not {shown(value)}")
        text = value.strip()
        if not re.fullmatch(cls.pattern, text, re.ASCII):
            raise ValueError(f"expected {cls.expected}, not {shown(value)}")
        return cls(text.upper() if cls.capitals else text)


class Symbol(Word):
    pattern, capitals = r"[A-Za-z0-9][A-Za-z0-9.+\-=^#*$%!~@]{0,7}", True
    expected = 'a symbol of 1 to 8 characters such as "AAPL"'


class Mpid(Word):
    pattern, capitals = r"[A-Za-z0-9]{1,4}", True
    expected = 'an MPID of up to 4 letters or digits such as "ALFA"'


class Name(Word):
    pattern = r"[A-Za-z0-9][\w.\-]{0,63}"
    expected = 'a name of up to 64 ASCII letters, digits, dots, - or _ such as "alfa-1"'


class FilePath(str, Scalar):
    @classmethod
    def parse(cls, value: object) -> Self:
        if not (isinstance(value, str) and value.strip() and value.isprintable()):
            raise ValueError(f'expected a path such as "data/day.itch.gz", not {shown(value)}')
        return cls(value)


class Secret(str, Scalar):
    """Never shown, even in an error."""

    @classmethod
    def parse(cls, value: object) -> Self:
        if not (isinstance(value, str) and value.isascii() and value.isprintable()):
            raise ValueError("expected printable ASCII text in quotes")
        if not value.strip():
            raise ValueError("cannot be blank; leave the key out instead")
        return cls(value.strip())

    def __repr__(self) -> str:
        return "'***'"

    def matches(self, given: str, any_case: bool = False) -> bool:
        """In constant time."""
        return hmac.compare_digest(_folded(given, any_case), _folded(self, any_case))


class Digest(Secret):
    """A salt and a hash: enough to check a secret, and all that is ever stored of one."""

    @classmethod
    def of(cls, secret: str, any_case: bool = False, salt: str = "") -> Self:
        salt = salt or secrets.token_hex(16)
        return cls(
            f"{salt}:{hashlib.sha256(salt.encode() + _folded(secret, any_case)).hexdigest()}"
        )

    def matches(self, given: str, any_case: bool = False) -> bool:
        return hmac.compare_digest(self.of(given, any_case, self.partition(":")[0]), self)


def _folded(text: str, any_case: bool) -> bytes:
    return (text.upper() if any_case else text).encode(errors="surrogateescape")
