"""What the engine is built from. Prices and dollars are in ten-thousandths; 0 means unset."""

from typing import Final

from msgspec import Struct

from .kinds import Choice, Prevention, Scope
from .units import DOLLAR, ROUND_LOT

PLAYBACK: Final = "*playback"  # the port of a recorded day's orders


class Listing(Struct, frozen=True):
    symbol: str
    prior_close: int = 0
    luld_tier: int = 0
    tape: str = "C"  # C is Nasdaq-listed, A is NYSE, B is any other
    etp: bool = False
    round_lot: int = ROUND_LOT
    directory: bytes = b""  # a recorded Stock Directory message's fields, after the symbol
    close_is_guessed: bool = False  # then Rule 201 cannot go by it
    average_daily_volume: int = 0
    holding_period: int = 0  # of an M-ELO; 0 is the rulebook's


class RiskSettings(Struct, frozen=True):
    """Rule 6130's levels and IM-6200-1's settings."""

    gross_executed: int = 0
    gross_notional: int = 0
    max_order_notional: int = 0
    max_order_shares: int = 0
    max_routed_order_shares: int = 25_000
    iso_allowed: bool = True
    duplication_control: bool = False
    # Equity 6, Section 5. Percentages are in basis points.
    restricted_symbols: tuple[str, ...] = ()
    hard_to_borrow: tuple[str, ...] = ()
    max_adv_percent: int = 0
    adv_floor: int = 0
    fat_finger_percent: int = 0
    fat_finger_amount: int = 0
    market_impact_check: bool = False
    max_symbol_rate: int = 0
    max_port_rate: int = 0
    short_sales_allowed: bool = True
    short_exempt_allowed: bool = True
    pre_market_allowed: bool = True
    post_market_allowed: bool = True
    market_orders_allowed: bool = True
    ipo_market_buys_allowed: bool = True


_FIELDS: Final = RiskSettings.__struct_fields__
LATER_RISK_SETTINGS: Final = _FIELDS[_FIELDS.index("restricted_symbols") :]


def later_checks(risk: RiskSettings) -> list[str]:
    """The names of those that are in use."""
    usual = RiskSettings()
    return [name for name in LATER_RISK_SETTINGS if getattr(risk, name) != getattr(usual, name)]


class Participant(Struct, frozen=True):
    mpid: str
    owner: str = ""
    scope: Scope = Scope.NONE
    prevention: Prevention = Prevention.DECREMENT
    market_maker: bool = True
    risk: RiskSettings = RiskSettings()
    clearing_member: str = ""  # the one designated under 6130(d)
    affiliate: str = ""
    never_slides: bool = False  # an order that may be canceled on entry instead


class PortPolicy(Struct, frozen=True):
    """All that the engine knows of a port."""

    name: str
    mpids: tuple[str, ...]
    managed: bool = False  # RASH and FIX: the exchange reprices orders after entry
    group: str = ""
    group_prevention: Prevention = Prevention.DECREMENT
    locked_quote: Choice = Choice.REMAIN
    crossed_quote: Choice = Choice.REMAIN
    book_change: Choice = Choice.REMAIN
    rejects_late_loc: bool = False
    rejects_late_day_orders: bool = False
    corrects_errors: bool = False  # ruling 19
    price_protected: bool = True  # off for recorded flow, which was checked on its own day
    never_slides: bool = False
    minimum_singly: bool = False  # each contra order must meet an order's minimum
    keeps_locs_out: bool = False  # of the Extended Trading Close, unless they ask


class LopBand(Struct, frozen=True):
    """A row of the LOP Limit Table: for reference prices up to `up_to`, the greater limit holds."""

    up_to: int = 0
    basis_points: int = 1000
    amount: int = DOLLAR // 2


class Rate(Struct, frozen=True):
    """A fee, or when negative a credit, in millionths: of a dollar a share, or of trade value."""

    per_share: int = 0
    sub_dollar: int = 0


class FeeSchedule(Struct, frozen=True):
    remove: Rate = Rate(3000, 3000)
    add_displayed_tape_c: Rate = Rate(-1500)
    add_displayed: Rate = Rate(-2000)
    add_displayed_cross_tier: Rate = Rate(-2700)  # Equity 7 Section 118(a)
    add_midpoint_tape_c: Rate = Rate(-1000)
    add_midpoint: Rate = Rate(-1400)
    add_hidden: Rate = Rate()
    on_open: Rate = Rate(1500, 3000)
    on_close: Rate = Rate(1600, 3000)
    other_cross: Rate = Rate(1100, 3000)
    halt_cross: Rate = Rate(1000, 3000)
    routed: Rate = Rate(3000, 3000)
    extended_life: Rate = Rate(400)
    extended_close: Rate = Rate(1100, 3000)


class Settings(Struct, frozen=True):
    listings: tuple[Listing, ...]
    participants: tuple[Participant, ...]
    ports: tuple[PortPolicy, ...]
    lop_table: tuple[LopBand, ...] = (LopBand(),)  # empty turns Limit Order Protection off
    fees: FeeSchedule = FeeSchedule()
    max_open_orders: int = 5_000_000
    seed: int = 0
    rules: str = "filings"
