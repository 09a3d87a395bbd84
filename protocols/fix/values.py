"""Prices, quantities and UTC timestamps, to and from their text. `tag` only labels an error."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Final

from .errors import BAD_FORMAT, BAD_VALUE, FieldError, quote

_PRICE_SCALE: Final = 10_000
_MAX_DIGITS: Final = 18  # fits 64 bits
_DECIMAL: Final = re.compile(r"(-?)([0-9]*)(?:\.([0-9]*))?")
_TIMESTAMP: Final = re.compile(
    r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)(?:\.(\d{1,9}))?", re.ASCII
)
_EPOCH: Final = datetime(1970, 1, 1)
_NS_PER_SECOND: Final = 1_000_000_000


def is_number(text: str) -> bool:
    """Digits alone: `int` would also take signs, spaces and underscores."""
    return text.isdigit() and text.isascii() and len(text) <= _MAX_DIGITS


@lru_cache(maxsize=4096)  # a market trades at few prices
def parse_price(text: str, tag: int | None = None) -> int:
    """Dollars to 1/10000 dollar, exactly. The result is negative if the text is."""
    return _parse_decimal(text, 4, tag, "has more than 4 decimals")


def parse_shares(text: str, tag: int | None = None) -> int:
    """A quantity, which FIX 4.2 lets a sender write as `100.0`. Negative if the text is."""
    return int(text) if is_number(text) else _parse_decimal(text, 0, tag, "is not whole shares")


def _parse_decimal(text: str, places: int, tag: int | None, too_fine: str) -> int:
    match = _DECIMAL.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise FieldError(tag, BAD_FORMAT, f"{quote(text)} is not a decimal number")
    sign, whole, fraction = match.groups("")
    fraction = fraction.rstrip("0")
    if len(fraction) > places:
        raise FieldError(tag, BAD_VALUE, f"{quote(text)} {too_fine}")
    digits = whole.lstrip("0") + fraction.ljust(places, "0")
    if len(digits) > _MAX_DIGITS:
        raise FieldError(tag, BAD_VALUE, f"{quote(text)} is too large")
    return int(sign + (digits or "0"))


@lru_cache(maxsize=4096)
def format_price(price: int) -> str:
    """1/10000 dollar to the shortest exact text: 1502500 is `150.25`, 1000000 is `100`."""
    if price < 0:
        return "-" + format_price(-price)
    dollars, fraction = price // _PRICE_SCALE, price % _PRICE_SCALE
    if not fraction:
        return str(dollars)
    return f"{dollars}.{str(_PRICE_SCALE + fraction)[1:].rstrip('0')}"


def format_timestamp(epoch_ns: int, millis: bool = True) -> str:
    """`YYYYMMDD-HH:MM:SS.sss` in UTC, cut and never rounded. FIX 4.0 and 4.1 have no millis."""
    second = _format_second(epoch_ns // _NS_PER_SECOND)
    if not millis:
        return second
    return f"{second}.{str(1000 + epoch_ns // 1_000_000 % 1000)[1:]}"


@lru_cache(maxsize=8)  # the wall clock and the venue's clock take turns
def _format_second(epoch_s: int) -> str:
    return (_EPOCH + timedelta(seconds=epoch_s)).strftime("%Y%m%d-%H:%M:%S")


def parse_timestamp(text: str, tag: int | None = None) -> int:
    """A UTC timestamp with up to nine decimals, as nanoseconds since 1970."""
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        raise FieldError(tag, BAD_FORMAT, f"{quote(text)} is not YYYYMMDD-HH:MM:SS[.sss]")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        since = datetime(year, month, day, hour, minute) - _EPOCH
    except ValueError:
        raise FieldError(tag, BAD_FORMAT, f"{quote(text)} is no such time") from None
    epoch_s = since.days * 86_400 + since.seconds + second
    return epoch_s * _NS_PER_SECOND + int((match[7] or "").ljust(9, "0"))
