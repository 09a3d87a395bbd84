"""Prices, times and addresses as people write them. Each parser's error says what is expected."""

import datetime
import ipaddress
import re
from decimal import Decimal, InvalidOperation
from typing import Self

from ..engine.units import DAY, DOLLAR, SECOND

_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d{1,18}\.?\d{0,18}|\.\d{1,18})", re.ASCII)


def scaled(value: object, unit: int, example: str) -> int:
    """A decimal number as a whole count of 1/unit. Never rounds."""
    expected = f"expected a number such as {example}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError(expected)
    if isinstance(value, str) and not _NUMBER.fullmatch(value.strip()):
        raise ValueError(f"{expected}; use a point for decimals, and no separators or signs like $")
    try:
        number = Decimal(str(value).strip())
        if not number.is_finite() or number.adjusted() > 17:
            raise ValueError(expected)
        count = number * unit
    except (InvalidOperation, ArithmeticError):
        raise ValueError(expected) from None
    if count != count.to_integral_value() or (number and not count):
        raise ValueError(f"{value} has more than {len(str(unit)) - 1} decimals")
    return int(count)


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
            raise ValueError(f"must be above zero, not {value}")
        if amount >= 10**14 * DOLLAR:
            raise ValueError(f"{value} is too large")
        return cls(amount)


class Millionths(int, Scalar):
    @classmethod
    def parse(cls, value: object) -> Self:
        return cls(scaled(value, 1_000_000, '"0.0030"'))


class BasisPoints(int, Scalar):
    """Written as a percentage."""

    @classmethod
    def parse(cls, value: object) -> Self:
        points = scaled(value, 100, "10")
        if points < 0:
            raise ValueError(f"cannot be negative, not {value}")
        return cls(points)


class Seconds(int, Scalar):
    """In nanoseconds."""

    schema = {"type": ["number", "string"], "examples": [2.5]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        duration = scaled(value, SECOND, "2.5")
        if not 0 <= duration <= 366 * DAY:
            raise ValueError(f"must be from 0 seconds to a year, not {value}")
        return cls(duration)


class TimeOfDay(int, Scalar):
    """In nanoseconds since midnight."""

    schema = {"type": "string", "examples": ["15:50:00"]}  # noqa: RUF012

    @classmethod
    def parse(cls, value: object) -> Self:
        text = value.isoformat() if isinstance(value, datetime.time) else value
        found = _TIME.fullmatch(text.strip()) if isinstance(text, str) else None
        if found is None or int(found[1]) > 23:
            raise ValueError(f'expected a 24-hour time such as "15:50:00", not {value!r}')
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
        if not (port.isascii() and port.isdigit() and int(port) < 65536) or "/" in host:
            raise ValueError(f'expected host:port such as "127.0.0.1:9001", not {value!r}')
        return cls(host, int(port))

    @property
    def bind_host(self) -> str:
        """`localhost` may mean two sockets, which port 0 would give two ports."""
        return "127.0.0.1" if self.host.lower() == "localhost" else self.host

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Address) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Word(str, Scalar):
    """Text that must fit a pattern. Symbols and MPIDs are read in any case and kept in capitals."""

    pattern = ""
    expected = ""
    capitals = False

    @classmethod
    def parse(cls, value: object) -> Self:
        text = value.strip() if isinstance(value, str) else ""
        if not re.fullmatch(cls.pattern, text, re.ASCII):
            raise ValueError(f"expected {cls.expected}, not {value!r}")
        return cls(text.upper() if cls.capitals else text)


class Symbol(Word):
    pattern, capitals = r"[A-Za-z0-9][A-Za-z0-9.+\-=^#*$%!~@]{0,7}", True
    expected = 'a symbol of 1 to 8 characters such as "AAPL"'


class Mpid(Word):
    pattern, capitals = r"[A-Za-z0-9]{1,4}", True
    expected = 'an MPID of up to 4 letters or digits such as "ALFA"'


class Name(Word):
    pattern = r"[A-Za-z0-9][\w.\-]{0,63}"
    expected = 'a name of letters, digits, dots, dashes or underscores such as "alfa-1"'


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
