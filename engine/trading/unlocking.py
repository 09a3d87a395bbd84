"""Resting orders that lock or cross, and that nothing holds apart any more (ruling 33)."""

from typing import Final

from .. import handlers
from ..checks import collars, protection
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.members import NEVER
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..units import capped
from . import matching

_FREED: Final = Why(Reason.UNLOCKED)


class _Pair:
    def __init__(self, taker: Order, places: list[tuple[Resting, int]], passed: int) -> None:
        self.taker = taker
        self.places = places  # of one maker, each with its price
        self.passed = passed  # places ahead of the two in their queues


def trade_one(state: EngineState, book: Book) -> bool:
    """The pair that is first in priority trades, the newer as the taker. False if there is none."""
    bids, asks = (
        book.bids.entries(book.asks.best_price()),
        book.asks.entries(book.bids.best_price()),
    )
    if all(x.owner().port.recorded for x in bids + asks):
        return False  # the recording will say what became of them
    pair, other = _first_pair(state, bids, asks), _first_pair(state, asks, bids)
    if pair is None or (other is not None and _rank(other) < _rank(pair)):
        pair = other
    if pair is None:
        return False
    maker = pair.places[0][0].owner()
    for resting, price in pair.places:
        if pair.taker.open and resting.size:
            matching.trade(state, pair.taker, resting, price, _FREED)
    handlers.resized(state, maker)
    return True


def _rank(pair: _Pair) -> tuple[int, int]:
    return pair.passed, pair.taker.ref


def _first_pair(state: EngineState, takers: list[Resting], makers: list[Resting]) -> _Pair | None:
    oldest = min([each.owner().ref for each in makers], default=NEVER)
    for ahead, place in enumerate(takers):
        taker = place.owner()
        if taker.ref < oldest or not handlers.would_take(state, taker, taker.contra().best_price()):
            continue
        reach = _reach(state, taker)
        for passed, (resting, price) in enumerate(matching.in_priority(state, taker, reach), ahead):
            maker = resting.owner()
            if any(handler.stops_at(taker, maker) for handler in handlers.of(taker)):
                break
            if (
                maker.ref < taker.ref
                and not (maker.port.recorded and taker.port.recorded)
                and handlers.would_take(state, taker, price)
                and handlers.trades_with(maker, taker, taker.open)
            ):
                places = [(resting, price)]
                if maker.slices and not handlers.trades_with(taker, maker, resting.size):
                    in_reach = matching.in_priority(state, taker, reach)
                    places = [each for each in in_reach if each[0].owner() is maker]
                if handlers.trades_with(taker, maker, sum([each[0].size for each in places])):
                    return _Pair(taker, places, passed)
    return None


def _reach(state: EngineState, order: Order) -> int:
    """Through no protected quote, nor through our own where a newer order makes that."""
    reach = collars.held(order, protection.permitted(state, order, order.price))
    if state.market_hours:
        reach = capped(order.buy, reach, protection.protected_quote(state, order))
        reach = capped(order.buy, reach, order.contra().quote())
    return reach
