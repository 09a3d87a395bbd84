"""Everything that can be asked of the engine. Journals store commands by class and field name."""

import datetime

from msgspec import Struct

from .events import Executed, Indicator
from .kinds import BreakReason, Cross, Side, TradingState
from .reasons import Reason, Why
from .settings import RiskSettings
from .terms import Terms


class Command(Struct, frozen=True, tag=True, tag_field="is", omit_defaults=True):
    pass


class StartDay(Command, frozen=True):
    date: datetime.date
    close: int
    start: int = 0  # the day so far has passed with no orders, so no indicators are due for it
    recorded: tuple[str, ...] = ()  # symbols whose crosses so far were a recording's, not ours


class Advance(Command, frozen=True):
    to: int


class Enter(Command, frozen=True):
    terms: Terms


class Cancel(Command, frozen=True):
    order_id: int
    shares: int = 0  # the size to reduce to, earlier fills included (ruling 26)
    why: Why = Why(Reason.REQUESTED)
    correction: bool = False  # a legitimate-error request (ruling 19)


class Replace(Command, frozen=True):
    """New terms at the back of the queue."""

    order_id: int
    terms: Terms
    cancel_if_invalid: bool = False


class Correct(Command, frozen=True):
    """A legitimate-error request (ruling 19), which may even change the side or the symbol."""

    order_id: int
    terms: Terms


class Modify(Command, frozen=True):
    """New terms that keep the order's place, if Rule 4756 allows it."""

    order_id: int
    terms: Terms


class TradeLocked(Command, frozen=True):
    """A Trade Now request for one resting order."""

    order_id: int


class MassCancel(Command, frozen=True):
    port: str
    mpid: str = ""
    symbol: str = ""
    sides: tuple[Side, ...] = ()
    group_id: int | None = None


class Disconnect(Command, frozen=True):
    """Cancel-on-disconnect for a port."""

    port: str


class AllowEntry(Command, frozen=True):
    port: str
    mpid: str
    allowed: bool


class SetAwayQuote(Command, frozen=True):
    """A price of 0 is no side; a size of 0 is never used up."""

    symbol: str
    bid: int
    ask: int
    bid_shares: int = 0
    ask_shares: int = 0
    by_hand: bool = False  # a background market then leaves the quote alone for the day


class ReleaseAwayQuote(Command, frozen=True):
    """It is no longer the tester's."""

    symbol: str


class ReportSale(Command, frozen=True):
    """A consolidated last sale from another market."""

    symbol: str
    price: int
    shares: int = 0  # 0 is a round lot


class SetBands(Command, frozen=True):
    """Fix the LULD bands; two zeros hand them back to the symbol's tier, if it has one."""

    symbol: str
    lower: int
    upper: int


class RestrictShortSales(Command, frozen=True):
    symbol: str
    restricted: bool
    carried: bool = False  # from the day before


class Halt(Command, frozen=True):
    symbol: str
    code: str = "T1"
    ipo_price: int = 0


class HaltOperations(Command, frozen=True):
    """An operational halt, or its end."""

    symbol: str
    halted: bool


class BreakCircuit(Command, frozen=True):
    """A market-wide circuit breaker. Level 0 only publishes the levels."""

    level: int
    index_close: int = 0  # the index's prior close; 0 is the usual one


class SetSymbol(Command, frozen=True):
    symbol: str
    average_daily_volume: int
    holding_period: int  # 0 is the rulebook's


class Pause(Command, frozen=True):
    """A LULD pause at the listing market's discretion."""

    symbol: str


class StartQuoting(Command, frozen=True):
    symbol: str
    duration: int = 0  # 0 is the usual period


class Resume(Command, frozen=True):
    """Run the Halt Cross now."""

    symbol: str


class BreakTrade(Command, frozen=True):
    """The engine forgets finished orders, so the caller brings the trade's executions."""

    executions: tuple[Executed, ...]
    reason: BreakReason = BreakReason.ERRONEOUS


class SetRisk(Command, frozen=True):
    mpid: str
    risk: RiskSettings


class Trip(Command, frozen=True):
    mpid: str


class Reactivate(Command, frozen=True):
    mpid: str


class Designate(Command, frozen=True):
    """Hand the risk levels to a clearing member, or with "" take them back (6130(d))."""

    mpid: str
    clearing_member: str


class RejectNext(Command, frozen=True):
    port: str
    count: int
    reason: Reason


class Fill(Command, frozen=True):
    """Execute part of an open order against nobody, at its own price."""

    order_id: int
    shares: int


class Recorded(Command, frozen=True):
    """What a recorded day says happened. It is not checked, and only members' orders alter it."""


class RecordedOrder(Recorded, frozen=True):
    terms: Terms
    ahead_of: int = 0  # the order that it goes in front of; 0 is the back of the queue
    replaces: int = 0


class RecordedExecution(Recorded, frozen=True):
    symbol: str
    order_id: int  # 0 if members have taken all of it
    buy: bool
    shares: int
    price: int
    leave: int = 0  # what the order had left
    repriced: bool = False  # the price need not be the displayed one
    in_cross: bool = False


class RecordedTrade(Recorded, frozen=True):
    """Of shares that are not on our book."""

    symbol: str
    shares: int
    price: int
    hidden: bool = True  # or else they were displayed before any member's


class RecordedCross(Recorded, frozen=True):
    symbol: str
    cross: Cross
    shares: int
    price: int
    fills: tuple[tuple[int, int], ...] = ()  # recorded orders and their shares, if not yet taken


class RecordedIndicator(Recorded, frozen=True):
    indicator: Indicator
    time: int  # earlier than now, at a late start


class RecordedState(Recorded, frozen=True):
    symbol: str
    state: TradingState
    code: str = ""
    crossed: bool = False  # the halt that this ends has had its cross
    cross_follows: bool = False


class RecordedOperationalHalt(Recorded, frozen=True):
    symbol: str
    halted: bool


class RecordedCollars(Recorded, frozen=True):
    symbol: str
    reference: int
    lower: int
    upper: int
    extensions: int


class RecordedPrices(Recorded, frozen=True):
    """The day so far, at a late start."""

    symbol: str
    last_sale: int
    last_regular_sale: int
    official_open: int
    official_close: int


class AwaitCross(Recorded, frozen=True):
    """The recording has this cross, soon after the bell."""

    symbol: str
    cross: Cross


class AwaitIndicators(Recorded, frozen=True):
    symbol: str
    cross: Cross | None  # with None, they are our own again
