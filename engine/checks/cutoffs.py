"""When orders for a cross may be entered and changed. Closing times move with an early close."""

from typing import Final

from .. import handlers
from ..events import Indicator
from ..kinds import Cross, Direction, Phase, Tif, TradingState
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import beyond, round_down, round_nearest, round_up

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
    on_time = order.cross is not None or not order.late
    if order.waiting_in is book.on_open and state.now >= state.open_lock() and on_time:
        return Why(Reason.LOCKED_FOR_OPEN, (state.open_lock(),))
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
        return _check_late_on_open(state, order)
    return None


def _check_late_on_open(state: EngineState, order: Order) -> Why | None:
    takes_late_loos = order.limit != 0 and state.late_loo_cutoff() > state.open_cutoff()
    if takes_late_loos and state.now < state.late_loo_cutoff():
        book = order.book
        closed_at = Indicator(book.symbol, Cross.OPEN, False, reference=book.prior_close)
        references = [closed_at, book.opening_reference]
        return _cap(order, references, Reason.LATE_LOO, Reason.NO_OPENING_REFERENCE)
    if order.cross_only() and takes_late_loos:
        return Why(Reason.LOO_CUTOFF, (state.late_loo_cutoff(),))
    if order.cross_only():
        return Why(Reason.ON_OPEN_CUTOFF, (state.open_cutoff(),))
    order.late = takes_late_loos and state.now < state.open  # and so it only offsets
    if not order.late:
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
    book = order.book
    halted_early = book.trading_changed <= state.first_cutoff() and not book.trading
    if (
        halted_early
        and book.state is not TradingState.PAUSED
        and state.rulebook.crosses.hybrid_close
    ):
        detail = "a late LOC is refused in a halt that began by the first cut-off"
        return Why(Reason.NO_REFERENCE_PRICE, detail=detail)
    missing = Reason.NO_REFERENCE_PRICE if corrected is None else None
    return _cap(order, [book.first_reference, book.second_reference], Reason.LATE_LOC, missing)


def _same_price(order: Order, old: Order) -> bool:
    same = order.limit == old.limit and order.buy == old.buy and order.book is old.book
    return same and not old.offsets


def _cap(
    order: Order, references: list[Indicator | None], late: Reason, missing: Reason | None
) -> Why | None:
    """4702(b)(9), (12)(A): no further than the more aggressive of the two reference prices."""
    chosen: Indicator | None = None
    cap = 0
    for indicator in references:
        if indicator is not None and indicator.reference:
            if chosen is None or beyond(order.buy, indicator.reference, chosen.reference):
                chosen, cap = indicator, _on_tick(indicator)
            elif indicator.reference == chosen.reference:
                # One price rounded two ways: the rule still asks for the more aggressive.
                cap = max(cap, _on_tick(indicator)) if order.buy else min(cap, _on_tick(indicator))
    if chosen is None:
        return None if missing is None else Why(missing)
    if beyond(order.buy, order.limit, chosen.reference):
        if order.port.policy.rejects_late_loc:
            return Why(late, (chosen.reference,))
        order.price = cap
    return None


def _on_tick(indicator: Indicator) -> int:
    """Ruling 18: rounded by the imbalance in the message that gave the price."""
    price = indicator.reference
    if indicator.direction is Direction.BUY:
        return round_up(price)
    if indicator.direction is Direction.SELL:
        return round_down(price)
    return round_nearest(price)
