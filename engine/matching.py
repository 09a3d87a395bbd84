"""The Price/Display/Time execution algorithm (4757(a))."""

from bisect import insort
from collections.abc import Iterator
from typing import Final

from . import lifecycle, luld, protection, risk, self_match
from .events import Traded
from .kinds import Liquidity, OrderType, Peg, Prevention
from .market import Market
from .order_types import reserve
from .orders import Order, Resting
from .reasons import Reason, Why
from .units import beyond, capped, reaches

RANKED_HIDDEN: Final = Why(Reason.RANKED_HIDDEN)


def match(market: Market, incoming: Order, reach: int, why: Why | None = None) -> None:
    """Trade with everything priced up to `reach`, best first."""
    best = incoming.contra().best
    if best is None or not reaches(incoming.buy, reach, best.price):
        return
    if incoming.min_qty and not minimum_met(market, incoming, reach):
        return
    drawn_on: list[Order] = []
    for resting, price in _in_priority(market, incoming, reach):
        maker = resting.owner()
        if resting.size == 0 or (maker.min_qty and _too_few(incoming.open, maker)):
            continue
        action = self_match.prevention(incoming, maker)
        if action is not None:
            self_match.prevent(market, incoming, maker, action, price)
        else:
            _execute(market, incoming, resting, min(incoming.open, resting.size), price, why)
        if maker.slices is not None:
            drawn_on.append(maker)
        if incoming.open == 0:
            break
    for maker in drawn_on:
        reserve.replenish(market, maker)


def _too_few(shares: int, maker: Order) -> bool:
    return shares < min(maker.min_qty, maker.open)  # 4703(e)


def _in_priority(market: Market, incoming: Order, reach: int) -> Iterator[tuple[Resting, int]]:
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
                    price = _hidden_price(market, incoming, resting, price)
                if price == level.price:
                    yield resting, price
                elif price and reaches(buy, reach, price):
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


def _hidden_price(market: Market, incoming: Order, resting: Resting, ranked: int) -> int:
    """The price at which non-displayed interest will trade with this order, or 0 if it will not."""
    maker = resting.owner()
    if maker.type is OrderType.MIDPOINT_POST_ONLY and locks_older_order(maker):
        # 4702(b)(5)(A): only an order priced better than the locked one may take it.
        own = incoming.price
        if own and not beyond(incoming.buy, own, ranked):
            return 0
    # A quote may have moved through a price that the order keeps. Only a displayed price stands.
    price = protection.permitted(market, maker, ranked)
    if market.market_hours:
        price = capped(maker.buy, price, protection.protected_quote(market, maker))
        price = capped(maker.buy, price, maker.contra().quote())
    shown = resting.display_price
    return shown if shown and beyond(maker.buy, shown, price) else price


def locks_older_order(order: Order) -> bool:
    level = order.contra().levels.get(order.price)
    if level is None:
        return False
    for first in (level.displayed.first, level.hidden.first):
        if first is not None and first.ref < order.ref:
            return True
    return False


def minimum_met(market: Market, incoming: Order, reach: int) -> bool:
    """Whether the resting orders together would fill the incoming order's minimum."""
    needed, left = min(incoming.min_qty, incoming.open), incoming.open
    decremented: set[int] = set()
    for resting, _ in _in_priority(market, incoming, reach):
        maker = resting.owner()
        if _too_few(left, maker):
            continue
        action = self_match.prevention(incoming, maker)
        if action is None:
            needed -= min(left, resting.size)
            left -= resting.size
        elif action is Prevention.DECREMENT:
            if maker.id not in decremented:  # the whole order at once, reserve included
                decremented.add(maker.id)
                left -= maker.open
        elif self_match.loser(incoming, maker, action) is incoming:
            break
        if needed <= 0 or left <= 0:
            break
    return needed <= 0


def _execute(
    market: Market, incoming: Order, resting: Resting, shares: int, price: int, why: Why | None
) -> None:
    """At the resting order's price, so any improvement goes to the taker (4757(a)(3))."""
    maker = resting.owner()
    made = None if resting.display_price == price == maker.price else _why_made(resting, price)
    match_number = take_from(market, resting, shares, price)
    removed = Liquidity.REMOVED_MIDPOINT if maker.peg is Peg.MIDPOINT else Liquidity.REMOVED
    lifecycle.fill(market, maker, shares, price, added_liquidity(resting), match_number, made)
    lifecycle.fill(market, incoming, shares, price, removed, match_number, why)
    after_trade(market, maker, incoming, price)


def _why_made(resting: Resting, price: int) -> Why | None:
    """For the history of a maker that trades away from its ranked or its displayed price."""
    maker = resting.owner()
    if price == maker.price:
        return RANKED_HIDDEN if resting.display_price else None
    if maker.price < protection.short_sale_floor(maker):
        return Why(Reason.SHORT_SALE, (maker.book.bids.national(),))
    return Why(Reason.RANKED_THROUGH, (maker.price,))


def take_from(
    market: Market, resting: Resting, shares: int, price: int, in_cross: bool = False
) -> int:
    """Take executed shares out of their queue and publish that. Returns the match number."""
    order = resting.owner()
    match_number = market.next_match()
    market.events.append(
        Traded(
            market.now,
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
    maker = resting.owner()
    if maker.slices is not None:
        return Liquidity.ADDED_RESERVE
    return Liquidity.ADDED_MIDPOINT if maker.peg is Peg.MIDPOINT else Liquidity.ADDED_HIDDEN


def after_trade(market: Market, maker: Order, taker: Order, price: int) -> None:
    luld.record_trade(market, maker.book, price)
    # Ruling 22: the execution stands, and then the switch trips.
    risk.review(market, maker.account)
    risk.review(market, taker.account)
