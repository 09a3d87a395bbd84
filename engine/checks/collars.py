"""How far past the NBBO that it arrived to a market, pegged or routed order may trade."""

from ..state.orders import Order
from ..state.whole import EngineState
from ..units import MAX_PRICE, beyond, capped, reaches, round_passive
from . import protection


def on_arrival(order: Order) -> int:
    """The collar's price, or 0 if there is nothing to measure from."""
    contra = order.contra()
    arrival = contra.national() or contra.best_price()
    if arrival == 0:
        return 0
    width = order.book.rulebook.protections.collar.at(arrival)
    edge = min(arrival + width, MAX_PRICE) if order.buy else max(arrival - width, 1)
    return round_passive(order.buy, edge)


def _binds_on_our_book(order: Order) -> bool:
    return order.collar != 0 and (order.peg is not None or order.limit == 0)


def held(order: Order, price: int) -> int:
    return capped(order.buy, price, order.collar) if _binds_on_our_book(order) else price


def stops(state: EngineState, order: Order, wanted: int) -> bool:
    """Whether the collar alone keeps the order from shares that it is priced for."""
    if not _binds_on_our_book(order):
        return False
    contra = order.contra()
    price = protection.permitted(state, order, wanted)
    if not order.routable:
        price = capped(order.buy, price, protection.protected_quote(state, order))
    for offered in (contra.best_price(), contra.best_shown(), contra.away if order.routable else 0):
        if (
            offered
            and reaches(order.buy, price, offered)
            and beyond(order.buy, offered, order.collar)
        ):
            return True
    return False
