"""Trade Now (4703(m)): a resting order that takes from one that locks it, and keeps its place."""

from ..handlers import CONTRA_QUOTE, AttributeHandler
from ..kinds import Tif, TradeNow
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, placement
from ..units import reaches


class TradeNowAttribute(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.trade_now is not None

    def watches(self, order: Order) -> int:
        return CONTRA_QUOTE

    def act(self, state: EngineState, order: Order) -> None:
        attributes = order.attributes()
        if order.tif is not Tif.IOC or attributes.has_range():
            take_if_locked(state, order, attributes.trade_now is TradeNow.ANY)
            lifecycle.keep_looking(order, order.price)


def take_if_locked(state: EngineState, order: Order, by_displayed: bool) -> None:
    """Once it is locked or crossed by a hidden order that posts so, or else by a displayed one."""
    contra = order.contra()
    if contra.best is None or not reaches(order.buy, order.price, contra.best.price):
        return
    shown = contra.best_shown() if by_displayed else 0
    if (shown != 0 and reaches(order.buy, order.price, shown)) or any(
        other.posts_locking and reaches(order.buy, order.price, other.price)
        for other in contra.conditional.values()
    ):
        # As an unpriced order would, so that a locking order does not turn it away.
        placement.take_in_place(state, order, order.price, 0, Why(Reason.TRADE_NOW))
