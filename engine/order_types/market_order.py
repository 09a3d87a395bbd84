"""Market orders: unpriced orders for the continuous book (ruling 12)."""

from typing import Final

from ..checks import collars, order_protection
from ..handlers import FINISHED, AttributeHandler, Target, unfit
from ..kinds import Phase, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, placement
from ..units import MAX_PRICE

_NO_QUOTE: Final = unfit(Reason.NO_QUOTE, "a market order needs a quote on the other side")


class MarketOrder(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return order.at_market

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        if state.phase is Phase.POST_MARKET or (order.tif is Tif.IOC and not state.market_hours):
            return Why(Reason.MARKET_HOURS_ONLY)
        if not state.market_hours or not order.book.trading:
            return None  # it waits for a cross
        why = order_protection.check_market_order(state, order)
        if why is None and order.contra().national() == 0:
            return _NO_QUOTE
        return why

    def work(self, state: EngineState, order: Order) -> Target | None:
        if order.follows_quote and order.tif is not Tif.IOC:
            return None  # it has a price to rest at
        if order.contra().national() == 0:  # it has waited for a cross, and the quote has gone
            lifecycle.cancel(state, order, _NO_QUOTE)
            return FINISHED
        order.collar = collars.on_arrival(order)
        wanted = MAX_PRICE if order.buy else 1
        placement.take(state, order, wanted)
        order.price = order.display_price = 0
        if order.open:
            placement.cancel_remainder(state, order, wanted, Reason.MARKET_REMAINDER)
        return FINISHED
