"""Figures as people read them."""

from decimal import Decimal
from typing import Final

_NONE: Final = "\N{EN DASH}"


def money(amount: str | float | None) -> str:
    if amount is None:
        return _NONE
    value = round(Decimal(str(amount)), 2)
    return f"{'-' * (value < 0)}${abs(value):,}"


def cents(amount: str | None) -> str:
    return _NONE if amount is None else f"{round(100 * Decimal(amount), 2) + 0:,}\N{CENT SIGN}"


def number(value: float | None) -> str:
    return _NONE if value is None else f"{value:,.1f}".removesuffix(".0")


def percent(part: float | None) -> str:
    return _NONE if part is None else f"{part:.1%}"
