"""Which handlers an order has. A new type or attribute is named here, and nowhere else."""

from typing import Final

from ..handlers import AttributeHandler, TypeHandler
from ..kinds import OrderType
from ..state.book import Book
from ..state.members import Account, Port
from ..state.orders import Order
from ..terms import Terms
from .discretion import Discretion
from .extended_close_order import ExtendedCloseOrder
from .extended_life import ExtendedLife, MeetsExtendedLife
from .imbalance_only import ImbalanceOnly
from .iso import IntermarketSweep
from .limit import LimitOrder
from .market_maker_peg import MarketMakerPeg
from .market_order import MarketOrder
from .midpoint_post_only import MidpointPostOnly
from .minimum_quantity import MinimumQuantity
from .pegging import Pegging
from .post_only import PostOnly
from .reserve import Reserve
from .routing import Route
from .supplemental import Supplemental
from .trade_now import TradeNowAttribute

TYPES: Final[dict[OrderType, TypeHandler]] = {
    OrderType.PRICE_TO_COMPLY: LimitOrder(displayed=True, attributed=False),
    OrderType.PRICE_TO_DISPLAY: LimitOrder(displayed=True, attributed=True),
    OrderType.NON_DISPLAYED: LimitOrder(displayed=False, attributed=False),
    OrderType.POST_ONLY: PostOnly(),
    OrderType.MIDPOINT_POST_ONLY: MidpointPostOnly(),
    OrderType.SUPPLEMENTAL: Supplemental(),
    OrderType.MARKET_MAKER_PEG: MarketMakerPeg(),
    OrderType.IMBALANCE_ONLY: ImbalanceOnly(),
    OrderType.EXTENDED_LIFE: ExtendedLife(),
    OrderType.EXTENDED_LIFE_AND_BOOK: ExtendedLife(),
    OrderType.EXTENDED_CLOSE: ExtendedCloseOrder(),
}
# Asked in this order, so the first fault found is the one that rejects. They shape an order from
# the last to the first, since a minimum must know whether a peg has hidden it.
ATTRIBUTES: Final[list[AttributeHandler]] = [
    MarketOrder(),
    MinimumQuantity(),
    Reserve(),
    IntermarketSweep(),
    Route(),
    Pegging(),
    TradeNowAttribute(),
    Discretion(),
    MeetsExtendedLife(),
]


class _Choices:
    """One type's handlers. Orders that use the same attributes share a tuple of them."""

    def __init__(self, kind: TypeHandler) -> None:
        self.kind = kind
        self.attributes = [
            next((own for own in kind.own_attributes() if isinstance(own, type(each))), each)
            for each in ATTRIBUTES
        ]
        self.shared: dict[int, tuple[object, ...]] = {}

    def equip(self, order: Order) -> None:
        attributes, used = order.attributes(), 0
        order.cross, order.attributed = attributes.cross, attributes.attributable
        order.at_market = order.ends_at_close = order.limit == 0
        order.managed = order.managed or attributes.managed
        order.offsets = self.kind.offsets
        self.kind.shape(order)
        for handler in reversed(self.attributes):
            used *= 2
            if handler.applies(order, attributes):
                used += 1
                handler.shape(order)
        order.handlers = self.shared.get(used) or self._share(used)

    def _share(self, used: int) -> tuple[object, ...]:
        chosen = [each for bit, each in enumerate(self.attributes) if used >> bit & 1]
        self.shared[used] = (self.kind, *chosen)
        return self.shared[used]


_CHOICES: Final = {order_type: _Choices(kind) for order_type, kind in TYPES.items()}
_PLAIN: Final[tuple[object, ...]] = (TYPES[OrderType.PRICE_TO_COMPLY],)


def create(terms: Terms, book: Book, account: Account, port: Port) -> Order:
    order = Order(terms, book, account, port)
    if order.plain and order.type is OrderType.PRICE_TO_COMPLY:
        order.handlers = _PLAIN
    else:
        order.plain = False
        _CHOICES[order.type].equip(order)
    return order
