"""Market orders: unpriced orders for the continuous book (ruling 12)."""

from ..checks import collars, order_protection
from ..handlers import FINISHED, AttributeHandler, Target, unfit
from ..kinds import Phase, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import placement
from ..units import MAX_PRICE


class MarketOrder(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return order.at_market

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        if state.phase is Phase.POST_MARKET or (order.tif is Tif.IOC and not state.market_hours):
            return Why(Reason.MARKET_HOURS_ONLY)
        if not state.market_hours or not order.book.trading:
            return None  # it waits for a cross
        why = order_protection.check_market_order(state, order)
        if why is None and collars.on_arrival(order) == 0:
            return unfit(Reason.NO_QUOTE, "there is nothing on the other side for a market order")
        return why

    def work(self, state: EngineState, order: Order) -> Target | None:
        if order.follows_quote and order.tif is not Tif.IOC:
            return None  # it has a price to rest at
        order.collar = collars.on_arrival(order)
        wanted = MAX_PRICE if order.buy else 1
        placement.take(state, order, wanted)
        order.price = order.display_price = 0
        if order.open:
            placement.cancel_remainder(state, order, wanted, Reason.MARKET_REMAINDER)
        return FINISHED
