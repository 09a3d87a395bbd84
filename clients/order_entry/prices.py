"""Exact conversion between dollars and the wire's ten-thousandths."""

from decimal import Decimal, InvalidOperation
from typing import TypeAlias

from ..errors import Unsupported

Price: TypeAlias = Decimal | str | int


def to_decimal(price: Price) -> Decimal:
    if isinstance(price, bool) or not isinstance(price, Decimal | str | int):
        raise TypeError(f"give a price as a Decimal or a string, not {price!r}")
    try:
        dollars = Decimal(price)
    except InvalidOperation:
        raise ValueError(f"{price!r} is not a price") from None
    if not dollars.is_finite():
        raise ValueError(f"{price!r} is not a price")
    return dollars


def to_wire(price: Price) -> int:
    dollars = to_decimal(price)
    # A ratio, because Decimal arithmetic rounds to the caller's context.
    if not dollars or -5 < dollars.adjusted() < 20:
        numerator, denominator = dollars.as_integer_ratio()
        if 10_000 % denominator == 0:
            return numerator * (10_000 // denominator)
    raise Unsupported(f"{price} cannot be sent exactly: prices have at most four decimals")


def from_wire(units: int) -> Decimal:
    return Decimal(f"{units}e-4" if units % 100 else f"{units // 100}e-2")
