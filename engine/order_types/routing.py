"""Routing to the away quote (4703(f), 4758)."""

from .. import handlers
from ..checks import collars, protection, risk
from ..handlers import CONTRA_QUOTE, AttributeHandler, Target, unfit
from ..kinds import Liquidity, Routing, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import kill_switch, lifecycle, matching, sales
from ..units import capped, reaches


class Route(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.routing is not None

    def shape(self, order: Order) -> None:
        order.routable = True

    def check(self, order: Order) -> Why | None:
        if not (handlers.of_type(order).takes("routing") and order.port.managed):
            return unfit(Reason.BAD_ROUTE, "this order type or port cannot route")
        if order.attributes().routing is Routing.DIRECTED and order.tif is not Tif.IOC:
            return unfit(Reason.BAD_ROUTE, "a directed order must be IOC")
        return None

    def work(self, state: EngineState, order: Order) -> Target | None:
        order.collar = order.collar or collars.on_arrival(order)
        return None

    def take(self, state: EngineState, order: Order, price: int) -> bool:
        """Our book, the orders kept off it, then the away quote; and again if that is used up."""
        contra, price = order.contra(), collars.held(order, price)
        if order.attributes().routing is Routing.DIRECTED:
            _route(state, order, price)
            return True
        while order.open:
            matching.match(state, order, capped(order.buy, price, contra.away))
            for kept in contra.off_book.values():
                if order.open and kept:
                    handlers.of_type(next(iter(kept.values()))).meet(state, order, price)
            if order.open == 0 or not _route(state, order, price):
                break
        if order.open:  # an away quote that it cannot route to holds it back only while protected
            quote = protection.protected_quote(state, order)
            matching.match(state, order, capped(order.buy, price, quote))
        return True

    def watches(self, order: Order) -> int:
        return CONTRA_QUOTE if order.attributes().routing is Routing.REACTIVE else 0

    def must_move(self, state: EngineState, order: Order) -> Why | None:
        if order.attributes().routing is not Routing.REACTIVE or not order.book.trading:
            return None
        locked = _can_route(state, order, protection.permitted(state, order, order.price))
        return Why(Reason.ROUTES_AGAIN, (order.contra().away,)) if locked else None


def _can_route(state: EngineState, order: Order, price: int) -> bool:
    away = order.contra().away
    if away == 0 or not reaches(order.buy, capped(order.buy, price, order.collar), away):
        return False  # the collar is IM-6200-1(f)
    return protection.inside_bands(state, order.book, away)


def _route(state: EngineState, order: Order, price: int) -> bool:
    if not _can_route(state, order, price):
        return False
    contra = order.contra()
    away, shares = contra.away, min(order.open, contra.away_shares or order.open)
    if not risk.may_route(state, order.account, shares):
        lifecycle.cancel(state, order, Why(Reason.ROUTED_VOLUME))
        return False
    if contra.away_shares:
        contra.away_shares -= shares
        if contra.away_shares == 0:
            contra.away = contra.swept_to = 0
    lifecycle.fill(state, order, shares, away, Liquidity.ROUTED, state.next_match())
    sales.record_sale(state, order.book, away)
    kill_switch.review(state, order.account)
    return True
