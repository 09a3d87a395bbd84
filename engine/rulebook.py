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
    MILLISECOND,
    MINUTE,
    ROUND_LOT,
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
    lot_tiers: tuple[tuple[int, int], ...] = ()  # above each price, the round lot
    odd_lots_add_up: bool = False  # across prices, to make our quote
    held_orders_keep_time: bool = False
    pegs_wait: int = 0  # for a price to peg to
    post_only_may_cancel: bool = False
    minimum_may_be_single: bool = False
    self_match_by_level: bool = False


class ExtendedLife(Struct, frozen=True):
    """4702(b)(14). With no holding period, it is not offered."""

    holding_period: int = 0
    after_halt: int = 0
    step: int = 0  # the longer period holds until the next of these


class ExtendedClose(Struct, frozen=True):
    """4755."""

    lasts: int = 0
    indicator_interval: int = 0
    away_basis_points: int = 0  # or the amount, if that is more
    away_amount: int = 0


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
    lop_exempts_sweeps_and_pegs: bool = False


class Risk(Struct, frozen=True):
    notice_percentages: tuple[int, ...] = (50, 75, 85, 90, 95)
    window: int = 5 * SECOND  # for duplicates and routed volume
    max_routed_shares: int = 9_500_000
    rate_window: int = 0  # with none, the checks of Equity 6 are not offered


class Crosses(Struct, frozen=True):
    """Cut-offs are counted back from the open or the close (ruling 14)."""

    open_lock: int = 2 * MINUTE
    open_cutoff: int = 2 * MINUTE
    late_loo_cutoff: int = 2 * MINUTE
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
    displayed_first: bool = False  # in the allocation, ahead of any hidden price
    paused_range_one_sided: bool = False
    paused_by_display: bool = False
    hybrid_close: bool = False
    etp_average_from: int = 0  # 0 is no time-weighted close
    etp_average_until: int = 0
    etp_widest_percent: int = 0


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
    news_collar_percents: tuple[int, ...] = ()  # to begin with, and from the second extension
    news_collar_amount: int = 0
    news_collar_sub_dollar_amount: int = 0
    reopens_at_once_after: int = 0  # extensions; 0 is never


class Breakers(Struct, frozen=True):
    """4121."""

    percents: tuple[int, ...] = (7, 13, 20)
    lasts: int = 15 * MINUTE
    not_before_close: int = 35 * MINUTE  # but for the last level
    usual_index_close: int = 6000 * DOLLAR


class Wire(Struct, frozen=True):
    """What the protocols of the time say."""

    later_editions: bool = False  # OUCH 4.2 of 2025, and pegs on OUCH 5.0
    weight_basis_points: tuple[int, ...] = ()  # with none, no BBO weight nor its liquidity flags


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
    breakers: Breakers = Breakers()
    extended_life: ExtendedLife = ExtendedLife()
    extended_close: ExtendedClose = ExtendedClose()
    wire: Wire = Wire()
    renumbered: tuple[tuple[str, str], ...] = ()  # how a rule's number begins, and its new one

    def cite(self, rule: str) -> str:
        """A rule, by its number in the filings, as this rulebook numbers it."""
        for old, new in self.renumbered:
            if rule.startswith(old):
                return new.format(rule)
        return rule

    def round_lot_at(self, price: int) -> int:
        return min(
            [lot for above, lot in self.orders.lot_tiers if price > above], default=ROUND_LOT
        )

    def percentage_changes(self, close: int) -> list[int]:
        """The times at which bands or Market Maker Pegs take another width."""
        opens, pegs = self.hours.market_open, self.market_maker_pegs
        before_close = {self.bands.doubled_before_close, pegs.wide_before_close}
        return [opens + pegs.wide_after_open, *(max(close - x, opens) for x in before_close)]


FILINGS: Final = Rulebook()
RULES_2026: Final = Rulebook(
    orders=Orders(
        good_till_canceled_days=0,
        lot_tiers=((250 * DOLLAR, 40), (1000 * DOLLAR, 10), (10_000 * DOLLAR, 1)),
        odd_lots_add_up=True,
        held_orders_keep_time=True,
        pegs_wait=SECOND,
        post_only_may_cancel=True,
        minimum_may_be_single=True,
        self_match_by_level=True,
    ),
    protections=Protections(
        lop_without_nbbo=False,
        lop_on_reductions=False,
        straddle_rejects_market_orders=False,
        lop_exempts_sweeps_and_pegs=True,
    ),
    risk=Risk(rate_window=SECOND),
    crosses=Crosses(
        open_lock=5 * MINUTE,
        late_loo_cutoff=30 * SECOND,
        displayed_first=True,
        paused_range_one_sided=True,
        paused_by_display=True,
        hybrid_close=True,
        etp_average_from=2 * MINUTE,
        etp_average_until=5 * SECOND,
        etp_widest_percent=10,
    ),
    halts=Halts(
        news_collar_percents=(10, 20),
        news_collar_amount=DOLLAR,
        news_collar_sub_dollar_amount=50 * CENT,
        reopens_at_once_after=2,
    ),
    extended_life=ExtendedLife(5 * MILLISECOND // 4, 12 * MILLISECOND, 30 * SECOND),
    extended_close=ExtendedClose(5 * MINUTE, 5 * SECOND, 50, CENT),
    wire=Wire(True, (20, 100, 200)),
    renumbered=(
        ("6130", "Equity 6 Section 3"),
        ("6200", "Equity 6 Section 4"),
        ("IM-6200-1", "Equity 6 Section 5"),
        ("4", "Equity 4 Rule {}"),
    ),
)
RULEBOOKS: Final = {"filings": FILINGS, "2026": RULES_2026}
