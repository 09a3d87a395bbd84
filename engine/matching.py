"""The Price/Display/Time execution algorithm (4757(a))."""

from typing import Final

from . import lifecycle, luld, risk, self_match
from .events import Traded
from .kinds import Liquidity, OrderType, Peg, Prevention
from .levels import Level
from .market import Market
from .order_types import reserve
from .orders import Order, Resting
from .reasons import Reason, Why
from .units import beyond, reaches

RANKED_HIDDEN: Final = Why(Reason.RANKED_HIDDEN)


def match(market: Market, incoming: Order, reach: int, why: Why | None = None) -> None:
    """Trade with everything priced up to `reach`, best first."""
    best = incoming.contra().best
    if best is None or not reaches(incoming.buy, reach, best.price):
        return
    if incoming.min_qty and not _minimum_met(market, incoming, reach):
        return
    drawn_on: list[Order] = []
    while incoming.open:
        # Start from the top each time: a Kill Switch may have emptied any part of the book.
        resting, price = _next_match(market, incoming, reach, incoming.open, None)
        if resting is None:
            break
        maker = resting.owner()
        action = self_match.prevention(incoming, maker)
        if action is not None:
            self_match.prevent(market, incoming, maker, action, price)
        else:
            _execute(market, incoming, resting, min(incoming.open, resting.size), price, why)
        if maker.slices is not None:
            drawn_on.append(maker)
    for maker in drawn_on:
        reserve.replenish(market, maker)


def _next_match(
    market: Market, incoming: Order, reach: int, shares: int, after: Resting | None
) -> tuple[Resting | None, int]:
    """The first place (behind `after`, if given) that will trade with `shares`, and its price."""
    level = incoming.contra().best if after is None else after.level
    while level is not None and reaches(incoming.buy, reach, level.price):
        resting = level.first() if after is None else level.after(after)
        after = None
        while resting is not None:
            if resting.display_price == level.price:
                return resting, level.price
            price = _hidden_price(market, incoming, shares, resting, level)
            if price and reaches(incoming.buy, reach, price):
                return resting, price
            resting = resting.behind
        level = level.worse
    return None, 0


def _hidden_price(
    market: Market, incoming: Order, shares: int, resting: Resting, level: Level
) -> int:
    """The price at which non-displayed interest will trade with this order, or 0 if it will not."""
    maker = resting.owner()
    if shares < min(maker.min_qty, maker.open):  # 4703(e)
        return 0
    if maker.type is OrderType.MIDPOINT_POST_ONLY and locks_older_order(maker):
        # 4702(b)(5)(A): only an order priced better than the locked one may take it.
        own = incoming.price
        return level.price if own == 0 or beyond(incoming.buy, own, level.price) else 0
    away, shown = maker.contra().away, maker.shown_price()
    if shown and away and market.market_hours and beyond(maker.buy, level.price, away):
        # Another market has moved onto the display price. The order keeps both its prices, but
        # its hidden one would now trade through.
        return shown if reaches(maker.buy, shown, away) else away
    return level.price


def locks_older_order(order: Order) -> bool:
    level = order.contra().levels.get(order.price)
    if level is None:
        return False
    for first in (level.displayed.first, level.hidden.first):
        if first is not None and first.ref < order.ref:
            return True
    return False


def _minimum_met(market: Market, incoming: Order, reach: int) -> bool:
    """Whether the resting orders together would fill the incoming order's minimum."""
    needed, left = min(incoming.min_qty, incoming.open), incoming.open
    resting: Resting | None = None
    while needed > 0 and left > 0:
        resting, _ = _next_match(market, incoming, reach, left, resting)
        if resting is None:
            break
        action = self_match.prevention(incoming, resting.owner())
        if action is Prevention.CANCEL_NEWEST:
            break
        if action is None:
            needed -= min(left, resting.size)
        if action is not Prevention.CANCEL_OLDEST:
            left -= resting.size
    return needed <= 0


def _execute(
    market: Market, incoming: Order, resting: Resting, shares: int, price: int, why: Why | None
) -> None:
    """At the resting order's price, so any improvement goes to the taker (4757(a)(3))."""
    maker = resting.owner()
    slid = resting.display_price != 0 and resting.display_price != maker.price
    match_number = take_from(market, resting, shares, price)
    removed = Liquidity.REMOVED_MIDPOINT if maker.peg is Peg.MIDPOINT else Liquidity.REMOVED
    lifecycle.fill(
        market,
        maker,
        shares,
        price,
        added_liquidity(resting),
        match_number,
        RANKED_HIDDEN if slid else None,
    )
    lifecycle.fill(market, incoming, shares, price, removed, match_number, why)
    after_trade(market, maker, incoming, price)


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
