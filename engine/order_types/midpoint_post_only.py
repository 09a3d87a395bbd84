"""Midpoint Peg Post-Only Orders (4702(b)(5))."""

from ..checks import collars, cutoffs, protection
from ..handlers import CONDITIONAL, AttributeHandler, Spot, Target, TypeHandler
from ..kinds import Cross, Peg
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import matching
from ..units import beyond, capped, tick_behind
from .pegging import Pegging
from .post_only import refuse_managed_ioc


class _MidpointPegging(Pegging):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return True

    def peg_of(self, order: Order) -> Peg | None:
        return Peg.MIDPOINT

    def fits(self, order: Order, peg: Peg) -> bool:
        return peg is Peg.MIDPOINT

    def pegged(self, state: EngineState, order: Order) -> Target:
        target = super().pegged(state, order)
        if target.price == 0:
            return target
        why = _too_low(state, min(target.price, protection.permitted(state, order, target.price)))
        if why is not None:
            return Target(0, why)
        return Target(target.price, Why(Reason.MIDPOINT_POST_ONLY, target.why.figures))

    def adjust(self, state: EngineState, order: Order, spot: Spot) -> None:
        spot.refusal = _too_low(state, spot.ranked)


class MidpointPostOnly(TypeHandler):
    def __init__(self) -> None:
        self.also_takes = ("min_qty",)
        detail = "it is canceled as the Closing Cross begins"
        self.canceled_at_close = Why(Reason.MIDPOINT_POST_ONLY, detail=detail)

    def own_attributes(self) -> list[AttributeHandler]:
        return [_MidpointPegging()]

    def shape(self, order: Order) -> None:
        order.posts_locking = True

    def check(self, order: Order) -> Why | None:
        return refuse_managed_ioc(order)

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        return cutoffs.refuse_flag(order)

    def take(self, state: EngineState, order: Order, price: int) -> bool:
        """Only what is priced strictly better, by however little."""
        better = price - 1 if order.buy else price + 1
        reach = capped(order.buy, better, protection.protected_quote(state, order))
        reach = collars.held(order, reach)
        matching.match(state, order, reach, Why(Reason.MIDPOINT_POST_ONLY_TAKES, (price,)))
        return True

    def would_take(self, state: EngineState, order: Order, price: int) -> bool:
        return beyond(order.buy, order.price, price)

    def trades_with(self, order: Order, incoming: Order, shares: int) -> bool:
        """While it locks an older order, only with one that is priced better than that."""
        own = incoming.price
        return own == 0 or beyond(incoming.buy, own, order.price) or not _locks_older(order)

    def watches(self, order: Order) -> int:
        return CONDITIONAL

    def joins(self, order: Order, cross: Cross) -> bool:
        return cross is Cross.HALT

    def cross_price(self, order: Order) -> Target | None:
        if not _locks_older(order):
            return None
        why = Why(Reason.MIDPOINT_POST_ONLY, detail="it locks an older order")
        return Target(tick_behind(order.buy, order.price), why)


def _too_low(state: EngineState, price: int) -> Why | None:
    low = price <= state.rulebook.orders.midpoint_post_only_floor
    return Why(Reason.MIDPOINT_FLOOR, (price,)) if low else None


def _locks_older(order: Order) -> bool:
    level = order.contra().levels.get(order.price)
    if level is None:
        return False
    for first in (level.displayed.first, level.hidden.first):
        if first is not None and first.ref < order.ref:
            return True
    return False
