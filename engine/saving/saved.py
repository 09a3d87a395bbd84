"""The engine's state as plain data. It is stored by field name, so a new field needs a default."""

import datetime

from msgspec import Struct, field

from ..events import Imbalance, Indicator
from ..kinds import Cross, Phase, TradingState, Weight
from ..reasons import Reason
from ..settings import RiskSettings
from ..state.levels import UNSEEN, Quotes
from ..terms import Terms
from ..units import MARKET_CLOSE


class Fields(Struct, omit_defaults=True):
    """Fields are copied to and from the live object's attributes of the same name."""


class OrderFields(Fields):
    id: int
    ref: int
    open: int
    price: int
    display_price: int = 0
    executed: int = 0
    notional: int = 0
    used: int = 0
    risk_price: int = 0
    cross: Cross | None = None
    slide: int = 0
    against: int = 0
    target_price: int = field(default=0, name="pegged")
    stepped_from: int = 0
    collar: int = 0
    updates: int = 0
    expiry: int = 0
    late: bool = False
    cancel_pending: bool = False
    cancel_refused: bool = False
    due: int = 0
    ready: int = 0
    weight: Weight | None = None
    extended: bool = False


class SavedOrder(Struct, omit_defaults=True):
    terms: Terms
    state: OrderFields
    waiting_in: str = ""  # the list's name, or blank if on the book
    slices: list[tuple[int, int, int]] | None = None  # ref, shares, display price


class SideFields(Fields):
    away: int = 0
    away_shares: int = 0
    swept_to: int = 0
    seen: Quotes = UNSEEN


class BookFields(Fields):
    quoted_by_hand: bool = False
    prior_close: int = 0
    last_sale: int = 0
    last_regular_sale: int = 0
    last_trade: int = 0
    last_trade_time: int = 0
    official_open: int = 0
    official_close: int = 0
    short_sale_days: int = 0
    reprice_due: bool = field(default=False, name="shaken")
    indicator: Indicator | None = None
    indicator_time: int = 0
    first_reference: Indicator | None = None
    second_reference: Indicator | None = None
    newswire: list[Imbalance] = field(default_factory=list)
    lower_band: int = 0
    upper_band: int = 0
    bands_fixed: bool = False
    band_reference: int = 0
    band_reference_time: int = 0
    recent_sales: list[tuple[int, int, int]] = field(default_factory=list)
    limit_state_since: int = 0
    trading: bool = True
    state: TradingState = TradingState.TRADING
    halt_code: str = ""
    ipo_price: int = 0
    quoting_since: int = 0
    reopen_time: int = 0
    recent_prices: list[int] = field(default_factory=list)
    collar_reference: int = 0
    lower_collar: int = 0
    upper_collar: int = 0
    extensions: int = 0
    wake_time: int = 0
    operational_halt: bool = False
    recorded_halt: bool = False
    recorded_indicators: Cross | None = None
    awaited: Cross | None = None
    awaited_until: int = 0
    average_daily_volume: int = 0
    holding_period: int = 0
    opening_reference: Indicator | None = None
    extended_price: int = 0
    extended_paired: int = 0
    averaging: list[int] | None = None
    average_close: int = 0
    trading_changed: int = 0
    widened: tuple[bool, bool] = (False, False)


class SavedBook(Struct):
    state: BookFields
    bids: SideFields
    asks: SideFields
    queue: list[int]  # the refs on the book, in priority


class AccountFields(Fields):
    risk: RiskSettings
    clearing_member: str = ""
    killed: bool = False
    executed: int = 0
    executed_notices: int = 0
    notional_notices: int = 0
    recent_orders: dict[str, int] = field(default_factory=dict)
    recently_routed: int = 0
    recent_rates: dict[str, list[int]] = field(default_factory=dict)


class PortFields(Fields):
    disabled: set[str] = field(default_factory=set)
    rejects_due: int = 0
    reject_reason: Reason = Reason.UNSUPPORTED


class DayFields(Fields):
    date: datetime.date
    close: int = MARKET_CLOSE
    now: int = 0
    phase: Phase = Phase.CLOSED
    last_ref: int = 0
    last_match: int = 0
    breached: int = -1
    breaker_ends: int = 0


class SavedEngine(Struct):
    day: DayFields = field(name="market")
    books: dict[str, SavedBook]
    accounts: dict[str, AccountFields]
    routes: dict[str, list[tuple[int, int]]]
    ports: dict[str, PortFields]
    orders: list[SavedOrder]
