"""Fees and credits (Equity 7 Section 118)."""

from decimal import Decimal
from typing import Final

from ...engine.events import Executed
from ...engine.kinds import Liquidity
from ...engine.settings import FeeSchedule, Rate
from ...engine.units import DOLLAR

MILLION: Final = 1_000_000
CROSS_TIER_ONE_IN: Final = 10_000  # more than 0.01% of Consolidated Volume

_ACTIVITIES: Final = {
    Liquidity.ADDED: "add_displayed",
    Liquidity.ADDED_HIDDEN: "add_hidden",
    Liquidity.ADDED_RESERVE: "add_hidden",
    Liquidity.SUPPLEMENTAL: "add_hidden",
    Liquidity.ADDED_MIDPOINT: "add_midpoint",
    Liquidity.REMOVED: "remove",
    Liquidity.REMOVED_MIDPOINT: "remove",
    Liquidity.ROUTED: "routed",
    Liquidity.OPEN_IMBALANCE_ONLY: "other_cross",
    Liquidity.CLOSE_IMBALANCE_ONLY: "other_cross",
    Liquidity.HALT: "halt_cross",
    Liquidity.IPO: "halt_cross",
    Liquidity.EXTENDED_LIFE: "extended_life",
    Liquidity.EXTENDED_CLOSE: "extended_close",
}


def activity(execution: Executed) -> str:
    """The line of the fee schedule that an execution falls under."""
    known = _ACTIVITIES.get(execution.liquidity)
    if known is not None:
        return known
    return f"on_{execution.liquidity}" if execution.on_cross else "other_cross"


def rate_of(schedule: FeeSchedule, name: str, tape: str, cross_tier: bool = False) -> Rate:
    rate: Rate = getattr(schedule, name)
    if tape == "C":
        rate = getattr(schedule, f"{name}_tape_c", rate)
    if cross_tier and name == "add_displayed":  # a tier never pays less than the base rate
        return min(rate, schedule.add_displayed_cross_tier, key=lambda each: each.per_share)
    return rate


def charge(rate: Rate, sub_dollar: bool, shares: int, notional: int) -> Decimal:
    """Exact dollars owed; a credit is negative."""
    if sub_dollar:
        return Decimal(rate.sub_dollar * notional) / (MILLION * DOLLAR)
    return Decimal(rate.per_share * shares) / MILLION


def earns_cross_tier(cross_liquidity: int, consolidated_volume: int) -> bool:
    """Ruling 20. With no Consolidated Volume given there is nothing to measure against."""
    return 0 < consolidated_volume < cross_liquidity * CROSS_TIER_ONE_IN


def dollars(amount: Decimal) -> str:
    """Exact, with at least two decimals."""
    whole, _, fraction = f"{amount + 0:f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def of_execution(schedule: FeeSchedule, tape: str, execution: Executed) -> Decimal:
    """At the base rate."""
    rate, shares = rate_of(schedule, activity(execution), tape), execution.shares
    return charge(rate, execution.price < DOLLAR, shares, shares * execution.price)
