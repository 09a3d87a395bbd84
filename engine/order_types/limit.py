"""Price to Comply, Price to Display and Non-Displayed Orders (4702(b)(1)-(3))."""

from ..handlers import TypeHandler
from ..state.orders import Order


class LimitOrder(TypeHandler):
    general = True

    def __init__(self, displayed: bool, attributed: bool) -> None:
        self.displayed = displayed
        self.attributed = attributed

    def shape(self, order: Order) -> None:
        order.displayed = self.displayed
        order.attributed = order.attributed or self.attributed
