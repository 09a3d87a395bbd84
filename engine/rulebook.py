"""The figures and choices of a set of rules. The engine is given one, and holds no figure itself.

docs/rules/rulebook.md lists them. Times of day and periods are in nanoseconds.
"""

from typing import Final

from msgspec import Struct

from .units import (
    CENT,
    DOLLAR,
    HOUR,
    MARKET_CLOSE,
    MARKET_OPEN,
    MAX_SHARES,
    MINUTE,
    SECOND,
    SYSTEM_OPEN,
)


class Width(Struct, frozen=True):
    """A distance from a price: the greater of a percentage of it and an amount."""

    percent: int
    amount: int = 0

    def at(self, price: int) -> int:
        return max(price * self.percent // 100, self.amount)


class Hours(Struct, frozen=True):
    system_open: int = SYSTEM_OPEN
    market_open: int = MARKET_OPEN
    market_close: int = MARKET_CLOSE
    early_close: int = 13 * HOUR
    post_market: int = 4 * HOUR
    system_close: int = 20 * HOUR  # at the latest
    last_message_after: int = 5 * MINUTE


class Orders(Struct, frozen=True):
    max_shares: int = MAX_SHARES
    good_till_canceled_days: int = 365
    post_only_improvement: int = CENT  # for an order priced at $1 or more
    midpoint_post_only_floor: int = DOLLAR
    most_updates: int = 10_000
    most_primary_peg_updates: int = 1000  # Market Maker Pegs too


class MarketMakerPegs(Struct, frozen=True):
    """4613(a)(2). Distances are in tenths of a percent of the reference price."""

    tier_1: int = 80
    tier_1_wide: int = 200
    tier_2: int = 280
    tier_2_sub_dollar: int = 300
    wide_after_open: int = 15 * MINUTE
    wide_before_close: int = 25 * MINUTE
    defined_limit_margin: int = 15
    too_close: int = 40
    protection_multiple: int = 2  # of the LOP Limit Table


class Protections(Struct, frozen=True):
    collar: Width = Width(5, 25 * CENT)
    short_sale_trigger_percent: int = 10
    lop_without_nbbo: bool = True  # ruling 11: from the last sale, then the prior close
    lop_on_reductions: bool = True  # 4757(c)(i): even a modify that keeps its place
    straddle_rejects_market_orders: bool = True


class Risk(Struct, frozen=True):
    notice_percentages: tuple[int, ...] = (50, 75, 85, 90, 95)
    window: int = 5 * SECOND  # for duplicates and routed volume
    max_routed_shares: int = 9_500_000


class Crosses(Struct, frozen=True):
    """Cut-offs are counted back from the open or the close (ruling 14)."""

    open_cutoff: int = 2 * MINUTE
    first_cutoff: int = 10 * MINUTE
    second_cutoff: int = 5 * MINUTE
    last_cutoff: int = 2 * MINUTE
    indicator_interval: int = SECOND
    early_indicator_interval: int = 10 * SECOND
    snapshot_shares: int = 50_000
    threshold: Width = Width(10, 50 * CENT)
    etp_threshold: Width = Width(5, 50 * CENT)
    dear_etp_above: int = 50 * DOLLAR
    dear_etp_closing_threshold: Width = Width(3)
    paused_threshold: Width = Width(10, DOLLAR)
    paused_sub_dollar_threshold: Width = Width(10, 50 * CENT)
    price_test_trades_within: int = 15 * MINUTE


class Halts(Struct, frozen=True):
    quoting_period: int = 5 * MINUTE
    ipo_quoting_period: int = 10 * MINUTE
    extension: int = MINUTE
    snapshot_after: int = 3 * MINUTE
    ipo_snapshot_again_after: int = 13 * MINUTE
    steady_indicators: int = 4
    steady_within: Width = Width(5, 50 * CENT)
    collar_percent: int = 5
    collar_amount: int = 15 * CENT
    collar_amount_up_to: int = 3 * DOLLAR


class Bands(Struct, frozen=True):
    """The LULD Plan. A symbol's price class goes by its prior close."""

    tier_1_percent: int = 5
    tier_2_percent: int = 10
    low_price_up_to: int = 3 * DOLLAR
    low_price_percent: int = 20
    lowest_price_below: int = 75 * CENT
    lowest_price_percent: int = 75
    lowest_price_amount: int = 15 * CENT  # the lesser of the two holds
    doubled_before_close: int = 25 * MINUTE
    average_over: int = 5 * MINUTE
    reference_stands: int = 30 * SECOND
    reference_move_percent: int = 1
    limit_state_lasts: int = 15 * SECOND


class Rulebook(Struct, frozen=True):
    hours: Hours = Hours()
    orders: Orders = Orders()
    market_maker_pegs: MarketMakerPegs = MarketMakerPegs()
    protections: Protections = Protections()
    risk: Risk = Risk()
    crosses: Crosses = Crosses()
    halts: Halts = Halts()
    bands: Bands = Bands()

    def percentage_changes(self, close: int) -> list[int]:
        """The times at which bands or Market Maker Pegs take another width."""
        opens, pegs = self.hours.market_open, self.market_maker_pegs
        before_close = {self.bands.doubled_before_close, pegs.wide_before_close}
        return [opens + pegs.wide_after_open, *(max(close - x, opens) for x in before_close)]


FILINGS: Final = Rulebook()
