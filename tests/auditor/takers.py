"""Resting orders that take: once unlocked (ruling 33), by Trade Now, and by discretion."""

from collections.abc import Callable
from typing import NamedTuple

from crossbook.engine import events as ev
from crossbook.engine.kinds import TradeNow

from . import pricing
from .matching import losses, matches, prevention
from .orders import Order
from .prices import beyond, reaches, weaker
from .turns import TAKING
from .violation import require


class Way(NamedTuple):
    """One ground on which a resting order takes."""

    check: str
    rule: str
    price: int
    wanted: Callable[[Order], bool]


def ways(market, order, trade_now=None):
    price = pricing.permitted(market, order, order.price)
    yield Way("locked-book", "ruling 33", price, lambda maker: maker.ref < order.ref)
    trade_now = trade_now or order.attributes.trade_now
    if trade_now:

        def locks(maker):
            if maker.midpoint_post_only:
                return reaches(order.sign, order.price, maker.price)
            shown = (reaches(order.sign, order.price, piece.price) for piece in maker.pieces)
            return trade_now is TradeNow.ANY and any(shown)

        if any(map(locks, market.resting(-order.sign))):  # it then takes in priority
            yield Way("trade-now", "4703(m)", price, bool)
    furthest = order.has_discretion and pricing.discretionary_price(market, order)
    if furthest and beyond(order.sign, furthest, order.price):
        yield Way("discretion", "4703(g)", pricing.permitted(market, order, furthest), bool)


def resting_matches(market, order, way, singly=True):
    """The shares that a resting order would meet. A minimum needs one order of that size."""
    reach = weaker(order.sign, way.price, market.protected(order.sign))
    if order.peg or order.attributes.discretion_peg:
        reach = weaker(order.sign, reach, order.collar)

    def wanted(maker):
        return way.wanted(maker) and not (singly and maker.leaves < order.needs)

    return list(matches(market, order, reach, way.price, wanted, way.check == "trade-now"))


def candidates(market, order, way, singly):
    """Shares that anti-internalization would remove need not count towards a minimum."""
    for match, shares in resting_matches(market, order, way, singly):
        yield match
        if shares or not order.minimum:
            return


def takers(market):
    """The resting orders that might be due to take."""
    bids, offers = market.resting(1), market.resting(-1)
    if market.halted or not bids or not offers:
        return []
    best = {1: min(order.price for order in offers), -1: max(order.price for order in bids)}
    return [
        order
        for order in bids + offers
        if order.has_discretion or reaches(order.sign, order.price, best[order.sign])
    ]


def comes_next(turns, order, match):
    option = prevention(turns.market, order, match.maker)
    due = list(losses(order, match.maker, option)) if option else [match.maker, order]
    kind = ev.SelfMatched if option else ev.Executed
    return all(
        turns.tape.next_is(kind, party, ahead)
        and (turns.tape.peek(ahead).liquidity in TAKING) == (party is order)
        and getattr(turns.tape.peek(ahead), "prevention", None) is option
        for ahead, party in enumerate(due)
    )


def sweep(turns, order, way):
    """Follows the order for as long as it takes in this way. Returns whether it took at all."""
    market, took = turns.market, False
    # As the taker it may also meet its minimum as a new order would, from several orders together.
    together = sum(shares for _, shares in resting_matches(market, order, way, singly=False))
    for singly in (False, True) if 0 < order.needs <= together else (True,):
        while order.leaves:
            due = candidates(market, order, way, singly)
            match = next((match for match in due if comes_next(turns, order, match)), None)
            if match is None:
                break
            turns.meet(order, match)
            took = True
    return took


def follow(turns):
    """The next events are a meeting that no incoming order accounts for."""
    market = turns.market
    if not any(sweep(turns, order, way) for order in takers(market) for way in ways(market, order)):
        raise turns.tape.objection("may-not-trade", "4757(a)", "no such meeting is due")


def trade_now(turns, order):
    """A Trade Now request."""
    if order in takers(turns.market):
        for way in ways(turns.market, order, TradeNow.ANY):
            if way.check == "trade-now":
                sweep(turns, order, way)
                check_nothing_due(turns.market, order, way)


def check_nothing_due(market, order, way):
    due = resting_matches(market, order, way) if order.leaves else []
    for match, _ in due:
        # Part of a reserve order can be out of reach.
        must = not order.minimum or order.needs <= sum(n for x, n in due if x.maker is match.maker)
        ours = market.market_hours and way.check == "locked-book" and market.quote(-order.sign)
        must = must and not (ours and beyond(order.sign, match.price, ours))  # a trade-through
        require(not must, way.check, way.rule, "{} must take {}", order, match.maker)


def check_settled(market):
    for order in takers(market):
        for way in ways(market, order):
            check_nothing_due(market, order, way)
