"""New orders."""

from ..checks import risk, validation
from ..events import Accepted, Rejected
from ..order_types import registry
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Terms
from ..trading import lifecycle, placement, repricing


def draft(state: EngineState, terms: Terms) -> Order | Why:
    """An order not yet open, if its terms name things that exist."""
    book = state.books.get(terms.symbol)
    if book is None:
        return Why(Reason.UNKNOWN_SYMBOL)
    port = state.ports[terms.port]
    account = port.accounts.get(terms.mpid)
    if account is None:
        return Why(Reason.FIRM_NOT_AUTHORIZED)
    return registry.create(terms, book, account, port)


def enter(state: EngineState, terms: Terms) -> None:
    order = draft(state, terms)
    if not isinstance(order, Order):
        reject(state, terms, order)
        return
    why = _check_new(state, order)
    if why is not None:
        reject(state, terms, why)
        return
    order.id = order.ref = state.next_ref()
    lifecycle.open_order(state, order)
    price = order.limit
    event = Accepted(state.now, order.id, terms, order.open, 0, 0, order.ref, price, price, None)
    placement.announce(state, order, event)
    if order.open == 0 and order.used == 0:
        event.dead = True
    elif state.weighs:
        event.weight = order.weight
    repricing.settle(state, order.book)


def _check_new(state: EngineState, order: Order) -> Why | None:
    port = order.port
    if port.rejects_due:
        port.rejects_due -= 1
        return Why(port.reject_reason, detail="the operator asked for this reject")
    if len(state.orders) >= state.max_open_orders:
        return Why(Reason.TOO_MANY_ORDERS, (state.max_open_orders,))
    why = validation.check(state, order)
    if why is None and order.account.duplication_control and risk.is_duplicate(state, order):
        return Why(Reason.DUPLICATE)
    return why


def reject(state: EngineState, terms: Terms, why: Why) -> None:
    state.events.append(Rejected(state.now, 0, terms, 0, 0, 0, why))
