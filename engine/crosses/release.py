"""What becomes of the orders that have waited for a cross."""

from ..events import Released, Repriced
from ..kinds import Tif
from ..reasons import Reason, Why
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..trading import lifecycle, placement


def after_cross(state: EngineState, orders: list[Order], remainder: Why) -> None:
    """In time order: cancel what was for the cross alone, and place the rest."""
    for order in sorted(orders, key=lambda each: each.ref):
        if order.open == 0:
            continue
        if order.cancel_pending:
            lifecycle.cancel(state, order, Why(Reason.REQUESTED))
        elif order.cross_only() or (order.limit == 0 and not order.late and order.book.trading):
            lifecycle.cancel(state, order, remainder)
        elif order.tif is Tif.SHEX and order.expiry <= state.now:
            lifecycle.cancel(state, order, Why(Reason.EXPIRED))
        elif order.account.killed:
            lifecycle.cancel(state, order, Why(Reason.KILL_SWITCH))
        else:
            order.cross = None
            place_again(state, order)


def place_again(state: EngineState, order: Order) -> None:
    """Place an order that has been waiting. Its member hears only if its price has to change."""
    lifecycle.stop_waiting(order)
    told, order.price = order.price, order.limit
    order.late = order.cancel_refused = False
    at = len(state.events)
    event = Released(
        state.now,
        order.id,
        order.terms,
        order.open,
        order.executed,
        order.notional,
        order.ref,
        order.limit,
        order.limit,
        Why(Reason.RELEASED),
    )
    placement.announce(state, order, event)
    if state.rulebook.orders.held_orders_keep_time:
        places: list[Resting] = [order, *(order.slices or ())]
        for place in places:
            if place.level is not None:
                place.level.queue_for(place).move_to_own_time(place)
    if order.open and order.waiting_in is None and (order.slide or order.price != told):
        state.events[at] = Repriced(
            event.time,
            event.order_id,
            event.terms,
            event.leaves,
            event.executed,
            event.notional,
            event.ref,
            event.price,
            event.display_price,
            event.why,
        )
    state.touch(order.book)
