"""Whether an order may be accepted."""

from .. import handlers
from ..handlers import unfit
from ..kinds import Phase, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import MAX_PRICE, on_tick
from . import cutoffs, order_protection, risk


def check(state: EngineState, order: Order, corrected: Order | None = None) -> Why | None:
    """`corrected` is the locked-in order whose error this one corrects, if there is one."""
    book = order.book
    if state.phase is Phase.CLOSED:
        return Why(Reason.CLOSED)
    if order.account.killed:
        return Why(Reason.KILL_SWITCH)
    if order.port.disabled and order.account.mpid in order.port.disabled:
        return Why(Reason.ENTRY_DISABLED)
    if not 0 < order.open <= state.max_shares:
        return Why(Reason.BAD_SHARES)
    why = check_price(order.limit)
    if order.tif is not Tif.SDAY and order.good_till_canceled():
        why = why or _check_good_till_canceled(state)
    if why is None and (not order.plain or order.tif is Tif.SHEX):
        why = _check_terms(order) or _check_moment(state, order, corrected)
    if why is not None:
        return why
    if not state.market_hours and _is_late_day_order(state, order):
        return Why(Reason.AFTER_CLOSE)
    if not book.trading:
        if book.operational_halt:
            return Why(Reason.HALTED, detail="the symbol is in an operational halt")
        if book.listing.tape != "C":  # only the listing market takes orders
            return Why(Reason.HALTED)
    return order_protection.check_limit_order(state, order) or risk.check_order(state, order)


def _check_good_till_canceled(state: EngineState) -> Why | None:
    if state.rulebook.orders.good_till_canceled_days:
        return None
    return unfit(Reason.BAD_TIF, "good-till-canceled is no longer offered")


def _is_late_day_order(state: EngineState, order: Order) -> bool:
    late = state.phase is Phase.POST_MARKET and order.tif is Tif.MDAY
    return late and order.port.policy.rejects_late_day_orders


def check_price(price: int) -> Why | None:
    if not 0 <= price <= MAX_PRICE:
        return Why(Reason.BAD_PRICE)
    return None if on_tick(price) else Why(Reason.OFF_TICK, (price,))  # ruling 28


def check_lasts_the_day(order: Order) -> Why | None:
    """For a type that is there to rest, and for today only."""
    tif = order.terms.tif
    if order.cross is None and (tif is Tif.IOC or order.good_till_canceled()):
        return unfit(Reason.BAD_TIF, f"a {order.type} order cannot be {tif.upper()}")
    return None


def _check_terms(order: Order) -> Why | None:
    if order.limit == 0 and not handlers.of_type(order).may_be_unpriced:
        if not handlers.of_type(order).general:
            return unfit(Reason.BAD_PRICE, f"a {order.type} order needs a limit price")
        if not (order.follows_quote or order.cross is not None or order.port.managed):
            return unfit(Reason.BAD_PRICE, "on OUCH and FLITE only a cross takes unpriced orders")
    if order.attributed and not order.account.market_maker:
        return Why(Reason.NOT_MARKET_MAKER)
    if order.attributed and not order.displayed and not order.offsets:
        return unfit(Reason.BAD_DISPLAY, "an order that is not displayed cannot be attributable")
    if order.terms.tif is Tif.SHEX and order.attributes().lifetime <= 0:
        return unfit(Reason.BAD_TIF, "a timed order needs an expiry in the future")
    for handler in handlers.of(order):
        why = handler.check(order)
        if why is not None:
            return why
    return None


def _check_moment(state: EngineState, order: Order, corrected: Order | None) -> Why | None:
    """The checks that depend on the time or the quotes."""
    why = handlers.of_type(order).check_flag(state, order)
    if why is None and order.cross is not None and not order.extended:
        why = cutoffs.check_entry(state, order, corrected)
    if order.cross is None:
        for handler in handlers.of(order):
            why = why or handler.check_market(state, order)
    return why
