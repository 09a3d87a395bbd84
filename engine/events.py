"""What happened, in order. Journals store events by position: add fields at the end only.

Order events carry the order's whole state at that moment, so their readers need keep none.
"""

import datetime

from msgspec import Struct

from .kinds import (
    BreakReason,
    Cross,
    Direction,
    Exposure,
    Liquidity,
    Milestone,
    Prevention,
    Request,
    Scope,
    TradingState,
    Weight,
)
from .reasons import Why
from .terms import Terms


class Event(Struct, array_like=True, tag=True, omit_defaults=True, gc=False):
    time: int


class OrderEvent(Event):
    order_id: int  # the same along a replace chain; 0 for a rejected order
    terms: Terms
    leaves: int
    executed: int
    notional: int  # of the executed shares


class Placed(OrderEvent):
    """Comes before the order's executions, and has the prices it had after them."""

    ref: int  # new with each timestamp, and rising
    price: int
    display_price: int  # 0 if not displayed
    why: Why | None


class Accepted(Placed):
    dead: bool = False  # canceled at once with nothing executed
    weight: Weight | None = None


class Replaced(Placed):
    previous: Terms
    dead: bool = False
    weight: Weight | None = None


class Repriced(Placed):
    """The exchange gave the order a new timestamp."""


class Released(Placed):
    """An order that was waiting has reached the book at its own price."""


class Modified(OrderEvent):
    previous: Terms
    removed: int


class Executed(OrderEvent):
    shares: int
    price: int
    liquidity: Liquidity
    match: int
    why: Why | None = None
    cross_liquidity: bool = False  # counts towards the tier of Equity 7 Section 118
    on_cross: bool = False  # it took part in its cross as a MOO, LOO, MOC or LOC
    weight: Weight | None = None


class Canceled(OrderEvent):
    shares: int
    why: Why


class SelfMatched(Canceled):
    prevented: int
    price: int
    liquidity: Liquidity
    prevention: Prevention
    scope: Scope


class Rejected(OrderEvent):
    why: Why


class ChangeRefused(OrderEvent):
    request: Request
    why: Why
    proposed: Terms | None = None
    repeated: bool = False


class CancelPending(OrderEvent):
    """The order stays in its cross, and what is left is canceled afterwards."""

    why: Why
    repeated: bool = False


class Replenished(OrderEvent):
    ref: int
    shares: int
    display_price: int


class Noted(OrderEvent):
    """A step for the order's history that no protocol reports."""

    why: Why
    price: int = 0


class Broken(OrderEvent):
    execution: Executed
    reason: BreakReason


class BookEvent(Event):
    """Market data for one symbol."""

    locate: int


class Shown(BookEvent):
    ref: int
    buy: bool
    shares: int
    price: int
    mpid: str = ""  # if attributable


class Reduced(BookEvent):
    ref: int
    shares: int


class Removed(BookEvent):
    ref: int
    mpid: str = ""


class Moved(BookEvent):
    old_ref: int
    ref: int
    shares: int
    price: int


class Traded(BookEvent):
    ref: int  # 0 if the resting shares were not displayed
    shares: int
    price: int
    match: int
    at_display_price: bool = True
    in_cross: bool = False


class Crossed(BookEvent):
    cross: Cross
    shares: int
    price: int
    match: int


class TradeBroken(BookEvent):
    match: int


class TradingAction(BookEvent):
    state: TradingState
    code: str


class OperationalHalt(BookEvent):
    halted: bool


class ShortSaleTest(BookEvent):
    days: int  # 2 when triggered today, 1 on the day after, 0 when off


class AuctionCollars(BookEvent):
    reference: int
    lower: int
    upper: int
    extensions: int


class IpoQuoting(BookEvent):
    release_time: int
    price: int


class Indicator(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """Rule 4754(a)(7). An early indicator has no near price, far price or market side."""

    symbol: str
    cross: Cross
    early: bool
    direction: Direction = Direction.NO_ORDERS
    paired: int = 0
    imbalance: int = 0
    reference: int = 0
    near: int = 0
    far: int = 0
    market_side: Direction = Direction.NONE
    bid: int = 0
    ask: int = 0
    variation: str = ""  # a recorded one's own letter
    extended: bool = False  # of the Extended Trading Close


class Imbalance(BookEvent):
    indicator: Indicator


class OfficialClose(BookEvent):
    """One that is neither the cross price nor the last sale."""

    price: int


class CircuitBreaker(Event):
    """Rule 4121. Level 0 gives the index's three levels, before the day's first breach."""

    level: int
    prices: tuple[int, ...] = ()


class SystemEvent(Event):
    milestone: Milestone
    date: datetime.date


class RiskNotice(Event):
    """Rule 6130(c). `percent` is 100 at a breach; a switch tripped by hand names no exposure."""

    mpid: str
    clearing_member: str
    exposure: Exposure | None
    percent: int
    value: int
    level: int
    canceled: int = 0
    still_open: int = 0
