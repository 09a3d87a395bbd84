"""A few made-up orders that give a cross its price, in place of the hundreds that did."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ..engine.events import Crossed, Event, Executed, OrderEvent
from ..engine.kinds import Cross, Side, Tif
from ..engine.settings import PortPolicy
from ..engine.state.book import Book
from ..engine.state.whole import EngineState
from ..engine.terms import Attributes, Terms
from ..engine.units import SECOND, on_tick, round_passive
from .story import Other, Step
from .terms import as_a_member_could

PORT = PortPolicy("*cross", ("*CRS",))

_REFERENCE_SHARES = 100
_CROSS_SHARES = 1000  # more than the pairs that set reference prices, which stay for the cross


class Place(NamedTuple):
    time: int
    position: int


def for_a_cross(
    state: EngineState, book: Book, events: list[Event], ours: list[OrderEvent], here: Place
) -> Iterator[list[Other]]:
    """Sets of orders to try in turn. `here` is just before the cross."""
    for cross in events:
        if isinstance(cross, Crossed) and cross.locate == book.locate and cross.price:
            fills = [x for x in ours if isinstance(x, Executed) and x.match == cross.match]
            net = sum(x.shares if x.terms.side is Side.BUY else -x.shares for x in fills)
            last = here if cross.cross is Cross.HALT else _last_chance(state, cross.cross)
            # The contra side alone, a pair as well, and a pair that is first in the queue.
            for more, place in ((0, last), (_CROSS_SHARES, last), (_CROSS_SHARES, Place(0, -1))):
                sizes = max(-net, 0) + more, max(net, 0) + more
                yield _pair(book, cross.cross, cross.price, sizes, place)
                if not on_tick(cross.price):  # the midpoint, which a quote must supply
                    quote = [
                        _order(book, buy, book.round_lot, cross.price, None, here)
                        for buy in (True, False)
                    ]
                    yield _pair(book, cross.cross, cross.price, sizes, place) + quote


def for_references(state: EngineState, book: Book) -> Iterator[list[Other]]:
    """Of the reference prices that cap a late order."""
    opening = state.now < state.open
    given = [book.opening_reference] if opening else [book.first_reference, book.second_reference]
    cross, sizes = Cross.OPEN if opening else Cross.CLOSE, (_REFERENCE_SHARES, _REFERENCE_SHARES)
    for price in dict.fromkeys(each.reference for each in given if each and each.reference):
        yield _pair(book, cross, price, sizes, _last_chance(state, cross))


def _last_chance(state: EngineState, cross: Cross) -> Place:
    return Place((state.open_lock() if cross is Cross.OPEN else state.first_cutoff()) - SECOND, -1)


def _pair(book: Book, cross: Cross, price: int, sizes: tuple[int, int], at: Place) -> list[Other]:
    sides = zip((True, False), sizes, strict=True)
    return [_order(book, buy, shares, price, cross, at) for buy, shares in sides if shares]


def _order(book: Book, buy: bool, shares: int, price: int, cross: Cross | None, at: Place) -> Other:
    """Off the tick, an order for a cross reaches past the price, and a quote stands behind it."""
    price = round_passive(buy == (cross is None), price)
    side = Side.BUY if buy else Side.SELL
    terms = Terms(PORT.name, "", PORT.mpids[0], book.symbol, side, shares, price)
    if cross is not None:
        terms = replace(terms, tif=Tif.IOC, attributes=Attributes(cross=cross))
    order = Other(as_a_member_could(terms), 0, shares, None, price)
    order.steps.append(Step(at.time, at.position, order))
    return order
