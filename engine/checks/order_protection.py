"""Limit Order Protection and Market Order Protection (4757(c)-(d))."""

from .. import handlers
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import beyond
from . import protection


def check_limit_order(state: EngineState, order: Order) -> Why | None:
    """Limit Order Protection (4757(c), rulings 10, 11 and 34)."""
    book = order.book
    if not (book.trading and order.port.price_protected) or order.cross_only():
        return None
    price = order.limit
    if not order.plain:
        exempts = state.rulebook.protections.lop_exempts_sweeps_and_pegs
        for handler in handlers.of(order):
            if exempts and handler.is_unprotected(order):
                return None
            price = handler.furthest(state, order, price)
    bid, ask = book.bids.national(), book.asks.national()
    reference = ask if order.buy else bid
    if not (bid and ask) and state.rulebook.protections.lop_without_nbbo:
        reference = book.last_price()
    if price == 0 or reference == 0 or not beyond(order.buy, price, reference):
        return None
    for up_to, basis_points, amount in state.lop_table:
        if up_to == 0 or reference <= up_to:
            times = handlers.of_type(order).protection_multiple(state)
            width = max(times * reference * basis_points // 10_000, times * amount)
            if abs(price - reference) <= width:
                return None
            threshold = reference + width if order.buy else reference - width
            return Why(Reason.LIMIT_ORDER_PROTECTION, (threshold, reference))
    return None


def check_market_order(state: EngineState, order: Order) -> Why | None:
    """Market Order Protection (4757(d), ruling 12)."""
    rejects = state.rulebook.protections.straddle_rejects_market_orders
    if rejects and protection.straddles(state, order.book, order.buy):
        figures = (order.contra().national(), protection.band(state, order))
        return Why(Reason.MARKET_ORDER_PROTECTION, figures)
    return None
