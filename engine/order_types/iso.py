"""Intermarket Sweep Orders (4703(j))."""

from ..checks import protection
from ..handlers import AttributeHandler, unfit
from ..kinds import Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..units import reaches


class IntermarketSweep(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.iso

    def shape(self, order: Order) -> None:
        order.sweeps = True

    def check(self, order: Order) -> Why | None:
        if order.limit == 0 or order.follows_quote or order.routable:
            return unfit(Reason.BAD_ISO, "an ISO is a limit order, neither pegged nor routed")
        return None

    def is_unprotected(self, order: Order) -> bool:
        return order.sweeps

    def act(self, state: EngineState, order: Order) -> None:
        """Once displayed, it shows that the away quotes up to its price have been taken."""
        if order.sweeps and order.tif is not Tif.IOC:
            quote, shown = protection.protected_quote(state, order), order.shown_price()
            if quote and shown and reaches(order.buy, shown, quote):
                order.contra().swept_to = shown
