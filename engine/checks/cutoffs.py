"""When orders for a cross may be entered and changed. Closing times move with an early close."""

from typing import Final

from .. import handlers
from ..events import Indicator
from ..kinds import Cross, Direction, Phase, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import CENT, beyond, round_down, round_up

UNTIL_THE_CLOSE: Final = (Tif.MDAY, Tif.MGTC, Tif.GTMC)


def lock(state: EngineState, order: Order, correction: bool = False) -> Why | None:
    """Why the order can no longer be canceled or changed, if a cross has locked it in."""
    book = order.book
    if order.waiting_in is book.on_close:
        since = state.last_cutoff() if correction else state.first_cutoff()
        if state.now < since:
            return None
        usual = Reason.LOC_LOCKED if order.limit else Reason.MOC_LOCKED
        return Why(handlers.of_type(order).locked_reason or usual, (since,))
    if order.waiting_in is book.on_open and state.now >= state.open_cutoff() and not order.late:
        return Why(Reason.LOCKED_FOR_OPEN, (state.open_cutoff(),))
    return None


def refuse_flag(order: Order) -> Why | None:
    """For an order that may not be flagged for a cross."""
    if order.cross is None:
        return None
    return Why(Reason.NOT_FOR_CLOSING_CROSS if order.cross is Cross.CLOSE else Reason.BAD_CROSS)


def check_entry(state: EngineState, order: Order, corrected: Order | None) -> Why | None:
    """Check a flagged order's window, dropping a flag that is ignored after its cross."""
    if order.follows_quote and not (order.cross_only() and (order.limit or order.at_market)):
        return refuse_flag(order)
    if order.cross is Cross.CLOSE:  # ruling 31: a corrected order keeps its time of entry
        in_window = state.second_cutoff() <= state.now < state.close
        order.late = in_window if corrected is None else corrected.late
    if order.offsets:  # it adds to no imbalance, so it has no cut-off
        return None
    if order.cross is Cross.CLOSE:
        return _check_on_close(state, order, corrected)
    if order.cross is Cross.HALT:
        if order.book.trading:
            return Why(Reason.BAD_CROSS, detail="the symbol has no Halt Cross to wait for")
        if state.phase is Phase.POST_MARKET and order.tif in UNTIL_THE_CLOSE:
            order.cross = None  # its hours are over, flag or no flag
    elif state.now >= state.open_cutoff():
        if order.cross_only():
            return Why(Reason.ON_OPEN_CUTOFF, (state.open_cutoff(),))
        order.cross = None
    return None


def _check_on_close(state: EngineState, order: Order, corrected: Order | None) -> Why | None:
    now = state.now
    if now < state.second_cutoff():
        return None
    if order.limit == 0:  # 4702(b)(11)(A): an MOC can still be corrected, but not made
        was_moc = corrected is not None and corrected.limit == 0
        return None if was_moc else Why(Reason.MOC_CUTOFF, (state.second_cutoff(),))
    if now >= state.close and not order.cross_only():  # 4702(b)(12)(B): the flag is ignored
        order.cross = None
        return None
    if now >= state.last_cutoff():
        return Why(Reason.LOC_CUTOFF, (state.last_cutoff(),))
    if corrected is not None and _same_price(order, corrected):
        order.price = corrected.price
        return None
    return _price_late_loc(order, corrected is None)


def _same_price(order: Order, old: Order) -> bool:
    same = order.limit == old.limit and order.buy == old.buy and order.book is old.book
    return same and not old.offsets


def _price_late_loc(order: Order, needs_reference: bool) -> Why | None:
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
        return Why(Reason.NO_REFERENCE_PRICE) if needs_reference else None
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
