"""Reading a scenario's values, mirroring them, and comparing them with what the venue gave."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

from .document import Node, Reader, suggest

_DECIMAL = re.compile(r"[+-]?(\d{1,18}(\.\d{0,18})?|\.\d{1,18})", re.ASCII)
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?", re.ASCII)
_FLAGS = dict.fromkeys(("true", "yes", "on", "y"), True) | dict.fromkeys(
    ("false", "no", "off", "n"), False
)
_PAIRS = (
    "buy/sell B/S 1/2 bid/ask bids/asks bid_size/ask_size lower/upper lower_collar/upper_collar"
)
_OPPOSITES = {a: b for pair in _PAIRS.split() for a, b in (pair.split("/"), pair.split("/")[::-1])}


class Price(Decimal):
    """Mirrored about the prior close."""


class Offset(Decimal):
    """Mirrored by its sign."""


class Sided(str):
    """A word or code for a side, mirrored to the other side's."""


class Citation(str):
    """A rule's number, which a later rulebook may have changed."""


class Untyped(str):
    """An unquoted value under a key that we do not know. What it is compared with decides."""


def text(node: Node) -> str:
    if not isinstance(node.value, str) or not (node.value or node.quoted):
        raise node.mistake(f"expected a value, not {node.shown}")
    return node.value


def capitals(node: Node) -> str:
    word = text(node)
    if not re.fullmatch("[!-~]*", word):
        raise node.mistake(f"expected a name such as AAPL in plain ASCII, not {node.shown}")
    return word.upper()


def whole(node: Node) -> int:
    """Leading zeros do not make it octal."""
    word = text(node).strip()
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", word):
        return int(word, 16)
    if not re.fullmatch(r"\d{1,20}", word, re.ASCII):
        raise node.mistake(f"expected a whole number such as 1000, not {node.shown}")
    return int(word)


def number(node: Node) -> Decimal:
    word = text(node).strip()
    if not _DECIMAL.fullmatch(word):
        raise node.mistake(
            f"expected a number such as 11.05, with no $ or commas, not {node.shown}"
        )
    return Decimal(word)


def seconds(node: Node) -> float:
    if number(node) < 0:
        raise node.mistake(f"expected 0 seconds or more, not {node.shown}")
    return float(number(node))


def price(node: Node) -> Price | None:
    if node.is_null or text(node).lower() == "none":
        return None
    return Price(number(node))


def offset(node: Node) -> Offset:
    return Offset(number(node))


def sided(node: Node) -> Sided:
    return Sided(text(node))


def citation(node: Node) -> Citation:
    return Citation(text(node))


def flag(node: Node) -> bool:
    if text(node).lower() not in _FLAGS:
        raise node.mistake(f"expected true or false, not {node.shown}")
    return _FLAGS[text(node).lower()]


def time_of_day(node: Node) -> str:
    """As the admin API writes one."""
    found = _TIME.fullmatch(text(node).strip())
    if found is None:
        raise node.mistake(f"expected a 24-hour time such as 15:50:00, not {node.shown}")
    return f"{found[1]:0>2}:{found[2]}:{found[3] or '00'}.{found[4] or ''}".rstrip("0").rstrip(".")


def date(node: Node) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text(node))
    except ValueError:
        raise node.mistake(f"expected a date such as 2026-03-02, not {node.shown}") from None


def choice(words: Iterable[str], what: str = "choice") -> Reader:
    known = {word.lower(): word for word in words}

    def read(node: Node) -> str:
        if text(node).lower() not in known:
            raise node.mistake(
                f"unknown {what} {node.shown}; {suggest(text(node), known.values())}"
            )
        return known[text(node).lower()]

    return read


def optional(reader: Reader) -> Reader:
    return lambda node: None if node.is_null else reader(node)


def each(reader: Reader) -> Reader:
    def read(node: Node) -> list[Any]:
        if node.is_null:
            raise node.mistake("expected a list; write [] for none")
        return [reader(item) for item in node.items()]

    return read


def untyped(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: untyped(value) for key, value in node.value.items()}
    if isinstance(node.value, list):
        return [untyped(item) for item in node.value]
    return None if node.is_null else node.value if node.quoted else Untyped(node.value)


def as_json(value: Any) -> Any:
    """Only what JSON itself would read as a number or a truth value becomes one."""
    if isinstance(value, dict):
        return {key: as_json(member) for key, member in value.items()}
    if isinstance(value, list):
        return [as_json(member) for member in value]
    if not isinstance(value, Untyped):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", value, re.ASCII):
        return int(value)
    exact = re.fullmatch(r"-?(0|[1-9]\d*)\.\d+", value, re.ASCII) and len(value) <= 16
    return float(value) if exact else str(value)


def mirrored(value: Any, pivot: Decimal) -> Any:
    """The same, seen from the other side of the market."""
    if isinstance(value, dict):
        return {
            key if key.isdigit() else _OPPOSITES.get(key, key): mirrored(member, pivot)
            for key, member in value.items()
        }
    if isinstance(value, list):
        return [mirrored(member, pivot) for member in value]
    if isinstance(value, Price) and value:
        return Price(2 * pivot - value)
    if isinstance(value, Offset):
        return Offset(-value)
    return _OPPOSITES.get(value, value) if isinstance(value, Sided) else value


def renumbered(value: Any, cite: Callable[[str], str]) -> Any:
    """The same, with each rule as the run's rulebook cites it."""
    if isinstance(value, dict):
        return {key: renumbered(member, cite) for key, member in value.items()}
    if isinstance(value, list):
        return [renumbered(member, cite) for member in value]
    return cite(value) if isinstance(value, Citation) else value


def shown(value: Any) -> str:
    """Much as a scenario would write it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {shown(member)}" for key, member in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(shown, value)) + "]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:f}" if isinstance(value, Decimal) else str(value) or '""'


def differences(expected: Any, received: Any, path: str = "") -> Iterator[str]:
    """Keys that are not expected do not count. A list must match in order and in length."""
    if isinstance(expected, dict) and isinstance(received, dict):
        for key, value in expected.items():
            where = f"{path}.{key}" if path else key
            if key in received:
                yield from differences(value, received[key], where)
            else:
                yield f"{where}: there is no such field; {suggest(key, received)}"
    elif isinstance(expected, list) and isinstance(received, list):
        if len(expected) != len(received):
            lengths = f"expected a list of {len(expected)}, received {len(received)}"
            yield f"{path or 'value'}: {lengths}"
        for index, pair in enumerate(zip(expected, received, strict=False)):
            yield from differences(pair[0], pair[1], f"{path}[{index}]")
    elif not _same(expected, received):
        yield f"{path or 'value'}: expected {shown(expected)}, received {shown(received)}"


def _same(expected: Any, received: Any) -> bool:
    if expected is None or received is None or isinstance(received, dict | list):
        return expected is received
    if isinstance(expected, Untyped) and isinstance(received, bool):
        return _FLAGS.get(expected.lower()) is received
    wanted, got = shown(expected), shown(received)
    numeric = isinstance(expected, Decimal) or (
        isinstance(expected, Untyped) and (not isinstance(received, str) or "." in got)
    )
    if numeric and _DECIMAL.fullmatch(wanted) and _DECIMAL.fullmatch(got):
        return Decimal(wanted) == Decimal(got)
    return wanted == got
