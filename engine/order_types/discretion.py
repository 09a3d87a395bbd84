"""Discretion (4703(g)): a resting order that takes within a range, and keeps its place."""

from .. import handlers
from ..checks import collars, validation
from ..handlers import CONTRA_QUOTE, OWN_QUOTE, AttributeHandler, Target, unfit
from ..kinds import Peg
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, placement
from ..units import beyond, capped
from . import pegging


class Discretion(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.has_range() or attributes.discretion_offset != 0

    def check(self, order: Order) -> Why | None:
        attributes = order.attributes()
        if attributes.discretion_offset and attributes.discretion_peg is None:
            return unfit(Reason.BAD_DISCRETION, "a discretion offset needs a discretion peg")
        if order.at_market or not handlers.of_type(order).takes("discretion"):
            return unfit(Reason.BAD_DISCRETION, "this order type takes no discretion")
        if attributes.discretion_peg is not None:
            if not order.managed:
                return unfit(Reason.PEG_NOT_ON_PORT, "pegged discretion needs a RASH or FIX port")
        elif not order.follows_quote and beyond(order.buy, order.limit, attributes.discretion):
            return unfit(Reason.BAD_DISCRETION, "the discretionary price is short of the limit")
        return validation.check_price(attributes.discretion)

    def furthest(self, state: EngineState, order: Order, price: int) -> int:
        attributes = order.attributes()
        # Pegged to the quote that it takes, the range runs on as far as its limit.
        walks = attributes.discretion_peg is Peg.MARKET and attributes.discretion != 0
        end = attributes.discretion if walks else _furthest(state, order)
        return end if end and (price == 0 or beyond(order.buy, end, price)) else price

    def work(self, state: EngineState, order: Order) -> Target | None:
        if order.attributes().discretion_peg is not None:
            order.collar = order.collar or collars.on_arrival(order)
        return None

    def watches(self, order: Order) -> int:
        pegged = order.attributes().discretion_peg is not None
        return CONTRA_QUOTE | OWN_QUOTE if pegged else CONTRA_QUOTE

    def act(self, state: EngineState, order: Order) -> None:
        furthest = _furthest(state, order)
        if furthest and beyond(order.buy, furthest, order.price):
            why = Why(Reason.DISCRETION, (furthest,))
            placement.take_in_place(state, order, furthest, furthest, why)
            lifecycle.keep_looking(order, furthest)


def _furthest(state: EngineState, order: Order) -> int:
    """The end of the range, which may be beyond a peg's limit (4703(d)); or 0."""
    attributes = order.attributes()
    peg, limit = attributes.discretion_peg, attributes.discretion
    if peg is None:
        return limit and collars.held(order, limit)
    inside = pegging.reference(order, peg, False) if state.market_hours else 0
    if inside == 0:
        return 0
    end = pegging.offset_price(order.buy, peg, inside, attributes.discretion_offset, limit)
    return capped(order.buy, end, order.collar)
