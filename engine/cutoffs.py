"""When orders for a cross may be entered and changed. Closing times move with an early close."""

from typing import Final

from .events import Indicator
from .kinds import Cross, Direction, OrderType, Phase, Tif
from .market import Market
from .orders import Order
from .reasons import Reason, Why
from .units import CENT, MARKET_OPEN, MINUTE, beyond, round_down, round_up

OPEN_CUTOFF: Final = MARKET_OPEN - 2 * MINUTE
# Before the close (ruling 14).
FIRST_CUTOFF: Final = 10 * MINUTE
SECOND_CUTOFF: Final = 5 * MINUTE
LAST_CUTOFF: Final = 2 * MINUTE

UNTIL_THE_CLOSE: Final = (Tif.MDAY, Tif.MGTC, Tif.GTMC)


def lock(market: Market, order: Order, correction: bool = False) -> Why | None:
    """Why the order can no longer be canceled or changed, if a cross has locked it in."""
    book = order.book
    if order.waiting_in is book.on_close:
        since = market.close - (LAST_CUTOFF if correction else FIRST_CUTOFF)
        if market.now < since:
            return None
        if order.type is OrderType.IMBALANCE_ONLY:
            return Why(Reason.IO_LOCKED, (since,))
        return Why(Reason.LOC_LOCKED if order.limit else Reason.MOC_LOCKED, (since,))
    if order.waiting_in is book.on_open and market.now >= OPEN_CUTOFF and not order.late:
        return Why(Reason.LOCKED_FOR_OPEN, (OPEN_CUTOFF,))
    return None


def check_entry(market: Market, order: Order, correcting: bool) -> Why | None:
    """Check a flagged order's window, dropping a flag that is ignored after its cross."""
    if order.cross is Cross.CLOSE:
        return _check_on_close(market, order, correcting)
    if order.cross is Cross.HALT:
        if order.book.trading:
            return Why(Reason.BAD_CROSS, detail="the symbol has no Halt Cross to wait for")
        if market.phase is Phase.POST_MARKET and order.tif in UNTIL_THE_CLOSE:
            order.cross = None  # its hours are over, flag or no flag
    elif order.type is OrderType.IMBALANCE_ONLY:
        if market.phase is not Phase.PRE_MARKET:
            return Why(Reason.ON_OPEN_CUTOFF, (MARKET_OPEN,))
    elif market.now >= OPEN_CUTOFF:
        if order.cross_only():
            return Why(Reason.ON_OPEN_CUTOFF, (OPEN_CUTOFF,))
        order.cross = None
    return None


def _check_on_close(market: Market, order: Order, correcting: bool) -> Why | None:
    left = market.close - market.now
    if order.type is OrderType.IMBALANCE_ONLY:
        return None if left > 0 else Why(Reason.IO_CUTOFF, (market.close,))
    if left > SECOND_CUTOFF:
        return None
    if order.limit == 0:
        return None if correcting else Why(Reason.MOC_CUTOFF, (market.close - SECOND_CUTOFF,))
    if left <= 0 and not order.cross_only():  # 4702(b)(12)(B): accepted, and the flag ignored
        order.cross = None
        return None
    if left <= LAST_CUTOFF:
        return Why(Reason.LOC_CUTOFF, (market.close - LAST_CUTOFF,))
    return None if correcting else price_late_loc(order)


def price_late_loc(order: Order) -> Why | None:
    """4702(b)(12)(A): no further than the more aggressive of the two reference prices."""
    chosen: Indicator | None = None
    cap = 0
    for indicator in (order.book.first_reference, order.book.second_reference):
        if indicator is not None and indicator.reference:
            if chosen is None or beyond(order.buy, indicator.reference, chosen.reference):
                chosen, cap = indicator, _on_tick(indicator)
            elif indicator.reference == chosen.reference:
                # One price rounded two ways: the rule still asks for the more aggressive.
                cap = max(cap, _on_tick(indicator)) if order.buy else min(cap, _on_tick(indicator))
    if chosen is None:
        return Why(Reason.NO_REFERENCE_PRICE)
    order.late = True
    if beyond(order.buy, order.limit, chosen.reference):
        if order.port.policy.rejects_late_loc:
            return Why(Reason.LATE_LOC, (chosen.reference,))
        order.price = cap
    return None


def _on_tick(indicator: Indicator) -> int:
    """Ruling 18: rounded by the imbalance in the message that gave the price."""
    price = indicator.reference
    down, up = round_down(price), round_up(price)
    if indicator.direction is Direction.BUY:
        return up
    if indicator.direction is Direction.SELL:
        return down
    return up if price - down >= CENT // 2 else down
