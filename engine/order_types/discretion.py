"""Resting orders that take liquidity and keep their place: Discretion and Trade Now."""

from .. import matching, protection
from ..kinds import OrderType, TradeNow
from ..levels import UNSEEN
from ..market import Market
from ..orders import Order
from ..reasons import Reason, Why
from ..units import capped, reaches
from . import pegs


def can_take(order: Order) -> bool:
    attributes = order.attributes()
    return has_discretion(order) or attributes.trade_now is not None


def has_discretion(order: Order) -> bool:
    attributes = order.attributes()
    return attributes.discretion != 0 or attributes.discretion_peg is not None


def take(market: Market, order: Order) -> None:
    attributes = order.attributes()
    if attributes.trade_now is not None:
        trade_now(market, order, attributes.trade_now)
        _keep_looking(order, order.price)
    # 4703(d): the range may go beyond a peg's limit.
    furthest, peg = attributes.discretion, attributes.discretion_peg
    if peg is not None:
        inside = pegs.reference(order, peg, False) if market.market_hours else 0
        if inside == 0:
            return
        furthest = pegs.offset_price(order.buy, peg, inside, attributes.discretion_offset, furthest)
    if furthest and order.open:
        _take_to(market, order, furthest, Why(Reason.DISCRETION, (furthest,)))
        _keep_looking(order, furthest)


def _keep_looking(order: Order, price: int) -> None:
    """Past shares that it could not take, the next to arrive need not move any quote."""
    contra = order.contra()
    if order.open and contra.best is not None and reaches(order.buy, price, contra.best.price):
        contra.seen = UNSEEN


def trade_now(market: Market, order: Order, trigger: TradeNow) -> None:
    """4703(m): once a displayed order or a Midpoint Peg Post-Only locks or crosses this one."""
    contra = order.contra()
    shown = contra.best_shown() if trigger is TradeNow.ANY else 0
    locked = shown != 0 and reaches(order.buy, order.price, shown)
    if (
        not locked
        and contra.best is not None
        and reaches(order.buy, order.price, contra.best.price)
    ):
        locked = any(
            other.type is OrderType.MIDPOINT_POST_ONLY
            and reaches(order.buy, order.price, other.price)
            for other in contra.aloof.values()
        )
    if locked:
        _take_to(market, order, order.price, Why(Reason.TRADE_NOW), True)


def _take_to(market: Market, order: Order, price: int, why: Why, unlocking: bool = False) -> None:
    reach = protection.permitted(market, order, price)
    reach = capped(order.buy, reach, protection.protected_quote(market, order))
    ranked = order.price
    # The matcher reads the taker's price to decide on a locking Midpoint Peg Post-Only.
    order.price = 0 if unlocking else price
    matching.match(market, order, reach, why)
    order.price = ranked
