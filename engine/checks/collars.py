"""How far past the NBBO that it arrived to a market, pegged or routed order may trade."""

from ..state.orders import Order
from ..units import MAX_PRICE, capped, round_passive


def on_arrival(order: Order) -> int:
    """The collar's price, or 0 if there is nothing to measure from."""
    arrival = order.contra().national()
    if arrival == 0:
        return 0
    width = order.book.rulebook.protections.collar.at(arrival)
    edge = min(arrival + width, MAX_PRICE) if order.buy else max(arrival - width, 1)
    return round_passive(order.buy, edge)


def binds_on_our_book(order: Order) -> bool:
    return order.collar != 0 and (order.peg is not None or order.limit == 0)


def held(order: Order, price: int) -> int:
    return capped(order.buy, price, order.collar) if binds_on_our_book(order) else price
