"""The Price/Display/Time execution algorithm (4757(a))."""

from bisect import insort
from collections.abc import Iterable, Iterator
from typing import Final

from .. import handlers
from ..checks import protection
from ..events import Traded
from ..kinds import Liquidity
from ..reasons import Reason, Why
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..units import beyond, capped, reaches
from . import kill_switch, lifecycle, sales, self_match

RANKED_HIDDEN: Final = Why(Reason.RANKED_HIDDEN)


def match(state: EngineState, incoming: Order, reach: int, why: Why | None = None) -> None:
    """Trade with everything priced up to `reach`, best first."""
    best = incoming.contra().best
    if best is None or not reaches(incoming.buy, reach, best.price):
        return
    places = in_priority(state, incoming, reach)
    if not incoming.plain:
        if not handlers.may_take(state, incoming, reach):
            return
        for handler in handlers.of(incoming):
            places = handler.narrow(state, incoming, places)
    trade_with(state, incoming, places, why)


def trade_with(
    state: EngineState, incoming: Order, places: Iterable[tuple[Resting, int]], why: Why | None
) -> None:
    drawn_on: list[Order] = []
    for resting, price in places:
        maker = resting.owner()
        if resting.size == 0:
            continue
        if not maker.plain:
            if not handlers.trades_with(maker, incoming, incoming.open):
                continue
            drawn_on.append(maker)
        trade(state, incoming, resting, price, why)
        if incoming.open == 0:
            break
    for maker in drawn_on:
        handlers.resized(state, maker)


def in_priority(state: EngineState, incoming: Order, reach: int) -> Iterator[tuple[Resting, int]]:
    """Each place within reach, and its price. Places may leave the book meanwhile, but not join."""
    buy = incoming.buy
    # Places that cannot trade at their ranked price wait for the price they can trade at.
    held: list[tuple[Resting, int]] = []
    level = incoming.contra().best
    while level is not None and reaches(buy, reach, level.price):
        for queue in (level.displayed, level.hidden):
            while held and _goes_first(buy, held[0], level.price, queue is level.hidden):
                yield held.pop(0)
            resting = queue.first
            while resting is not None:
                behind = resting.behind
                price = level.price
                if queue is level.hidden:
                    price = _hidden_price(state, incoming, resting, price)
                if price == level.price:
                    yield resting, price
                elif reaches(buy, reach, price):
                    insort(held, (resting, price), key=_held_rank)
                # A Kill Switch may have emptied any part of the queue.
                resting = behind if behind is None or behind.size else queue.first
        level = level.worse
    yield from held


def _held_rank(held: tuple[Resting, int]) -> tuple[int, bool]:
    resting, price = held
    return -price if resting.owner().buy else price, resting.display_price != price


def _goes_first(buy: bool, held: tuple[Resting, int], price: int, hidden: bool) -> bool:
    """Whether a place held back from a better price is ahead of a queue at `price`."""
    resting, own = held
    return beyond(buy, price, own) or (own == price and (hidden or resting.display_price == own))


def _hidden_price(state: EngineState, incoming: Order, resting: Resting, ranked: int) -> int:
    """The price at which non-displayed interest will trade."""
    maker = resting.owner()
    # A quote may have moved through a price that the order keeps. Only a displayed price stands.
    price = protection.permitted(state, maker, ranked)
    if state.market_hours:
        price = capped(maker.buy, price, protection.protected_quote(state, maker))
        price = capped(maker.buy, price, _quote_beside(incoming))
    shown = resting.display_price
    return shown if shown and beyond(maker.buy, shown, price) else price


def _quote_beside(incoming: Order) -> int:
    """Our quote on the taker's side. A taker that is on the book cannot trade through itself."""
    side = incoming.side()
    if incoming.level is None and incoming.slices is None:
        return side.quote()
    return side.best_shown_without(incoming.shown_shares(), side.round_lot)


def trade(
    state: EngineState, incoming: Order, resting: Resting, price: int, why: Why | None
) -> None:
    """At the resting order's price, so any improvement goes to the taker (4757(a)(3))."""
    maker = resting.owner()
    action = self_match.prevention(incoming, maker)
    if action is not None:
        self_match.prevent(state, incoming, maker, action, price)
        return
    shares = min(incoming.open, resting.size)
    made = None if resting.display_price == price == maker.price else _why_made(resting, price)
    match_number = take_from(state, resting, shares, price)
    removed = handlers.liquidity(maker, Liquidity.REMOVED)
    added = added_liquidity(resting)
    event = lifecycle.fill(state, maker, shares, price, added, match_number, made)
    if added is Liquidity.ADDED:
        event.weight = maker.weight
    lifecycle.fill(state, incoming, shares, price, removed, match_number, why)
    after_trade(state, maker, incoming, price)


def pair(state: EngineState, older: Order, newer: Order, price: int, flag: Liquidity) -> int:
    """Two orders that meet away from the queues. Returns the shares that they traded."""
    action = self_match.prevention(newer, older)
    if action is not None:
        self_match.prevent(state, newer, older, action, price)
        return 0
    shares = min(older.open, newer.open)
    match_number = take_from(state, older, shares, price)
    for order in (older, newer):
        own = flag if order.waiting_in is not None else added_liquidity(order)
        lifecycle.fill(state, order, shares, price, own, match_number)
    after_trade(state, older, newer, price)
    return shares


def can_pair(one: Order, other: Order) -> bool:
    """Each must meet the other's terms by itself."""
    if one.open == 0 or other.open == 0:
        return False
    return handlers.trades_with(one, other, other.open) and handlers.trades_with(
        other, one, one.open
    )


def asks_for_less(order: Order) -> bool:
    return 0 < order.open < handlers.least(order)


def _why_made(resting: Resting, price: int) -> Why | None:
    """For the history of a maker that trades away from its ranked or its displayed price."""
    maker = resting.owner()
    if price == maker.price:
        return RANKED_HIDDEN if resting.display_price else None
    if maker.price < protection.short_sale_floor(maker):
        return Why(Reason.SHORT_SALE, (maker.book.bids.national(),))
    return Why(Reason.RANKED_THROUGH, (maker.price,))


def take_from(
    state: EngineState, resting: Resting, shares: int, price: int, in_cross: bool = False
) -> int:
    """Take executed shares out of their queue and publish that. Returns the match number."""
    order = resting.owner()
    match_number = state.next_match()
    state.events.append(
        Traded(
            state.now,
            order.book.locate,
            resting.ref if resting.display_price else 0,
            shares,
            price,
            match_number,
            price == resting.display_price,
            in_cross,
        )
    )
    if resting.level is not None:
        order.side().reduce(resting, shares)
    return match_number


def added_liquidity(resting: Resting) -> Liquidity:
    if resting.display_price:
        return Liquidity.ADDED
    return handlers.liquidity(resting.owner(), Liquidity.ADDED_HIDDEN)


def after_trade(state: EngineState, maker: Order, taker: Order, price: int) -> None:
    sales.record_trade(state, maker.book, price)
    # Ruling 22: the execution stands, and then the switch trips.
    kill_switch.review(state, maker.account)
    kill_switch.review(state, taker.account)
