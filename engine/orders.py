"""Open orders, and the pieces of them that stand in queues."""

from __future__ import annotations

from typing import Final

from msgspec.structs import astuple

from .book import Book
from .kinds import Cross, OrderType, Peg, Side, Tif
from .levels import BookSide, Level
from .members import Account, Port
from .terms import NO_ATTRIBUTES, Attributes, Terms
from .units import round_lots

# Why an order is not at the price it wants: bits of `Order.slide`.
LOCKED_QUOTE: Final = 1
CROSSED_QUOTE: Final = 2
LOCKED_BOOK: Final = 4
RESTRICTED: Final = 8  # by a LULD band or the short sale price test, or as it was replenished

PLAIN: Final = NO_ATTRIBUTES
_fields: Final = astuple  # one call, where compiled code pays for each attribute


class Resting:
    """A place in a queue."""

    ref: int = 0  # rises with time, so it is the timestamp as well
    size: int = 0
    display_price: int = 0
    level: Level | None = None
    ahead: Resting | None = None
    behind: Resting | None = None

    def owner(self) -> Order:
        raise NotImplementedError


class Slice(Resting):
    """A displayed piece of a reserve order, whose own place holds the hidden rest."""

    def __init__(self, order: Order, ref: int, display_price: int) -> None:
        self.order = order
        self.ref = ref
        self.display_price = display_price

    def owner(self) -> Order:
        return self.order


class Order(Resting):
    id: int = 0
    executed: int = 0
    notional: int = 0
    used: int = 0  # executed or decremented: what a chain quantity must cover
    risk_price: int = 0

    peg: Peg | None = None
    cross: Cross | None = None  # the cross it is flagged for, until that has run
    min_qty: int = 0
    slices: list[Slice] | None = None
    slide: int = 0
    against: int = 0  # the protected quote it was adjusted against
    pegged: int = 0  # the price its peg last gave it; 0 if there was none to peg to
    stepped_from: int = 0  # the price it would have, but for shares too few for its minimum
    collar: int = 0
    updates: int = 0
    expiry: int = 0  # SHEX: a time of day. Good till cancelled: a date's ordinal
    waiting_in: dict[int, Order] | None = None

    # The flags stand together, so that compiled they share one word.
    buy: bool
    displayed: bool
    plain: bool  # a priced Price to Comply with no attributes
    iso: bool = False  # true only on entry, while the member's sweep is fresh
    watching: bool = False
    late: bool = False  # entered after its cross's first cut-off
    cancel_pending: bool = False
    cancel_refused: bool = False

    def __init__(self, terms: Terms, book: Book, account: Account, port: Port) -> None:
        self.terms = terms
        self.book = book
        self.account = account
        self.port = port
        _, _, _, _, side, shares, price, kind, tif, attributes, _ = _fields(terms)
        self.buy = side is Side.BUY
        self.type: OrderType = kind
        self.tif: Tif = tif
        self.limit: int = price
        self.price: int = self.limit  # where it is ranked
        self.open: int = shares
        self.displayed = self.type is OrderType.PRICE_TO_COMPLY
        self.plain = self.displayed and self.limit != 0 and attributes is None
        if not self.plain:
            self._read_attributes()

    def _read_attributes(self) -> None:
        attributes = self.attributes()
        self.iso = attributes.iso
        self.cross = attributes.cross
        self.peg = Peg.MIDPOINT if self.type is OrderType.MIDPOINT_POST_ONLY else attributes.peg
        self.min_qty = minimum_of(self.terms)
        self.displayed = self.type in (
            OrderType.PRICE_TO_COMPLY,
            OrderType.PRICE_TO_DISPLAY,
            OrderType.POST_ONLY,
            OrderType.MARKET_MAKER_PEG,
        )
        offset_hides = self.peg is Peg.PRIMARY and attributes.offset != 0 and not self.attributed()
        if self.peg is Peg.MIDPOINT or offset_hides:  # 4703(d)
            self.displayed = False
        if self.min_qty and self.displayed:  # 4703(e)
            self.tif = Tif.IOC

    def owner(self) -> Order:
        return self

    def attributes(self) -> Attributes:
        return self.terms.attributes or PLAIN

    def side(self) -> BookSide:
        return self.book.bids if self.buy else self.book.asks

    def contra(self) -> BookSide:
        return self.book.asks if self.buy else self.book.bids

    def attributed(self) -> bool:
        return not self.plain and (
            self.type is OrderType.PRICE_TO_DISPLAY
            or self.type is OrderType.MARKET_MAKER_PEG
            or self.attributes().attributable
        )

    def is_market(self) -> bool:
        """Unpriced, however the protocol spells it (ruling 12)."""
        if self.limit:
            return False
        return self.peg is None or (self.peg is Peg.MARKET and self.attributes().offset == 0)

    def is_pegged(self) -> bool:
        return self.peg is not None or self.type is OrderType.MARKET_MAKER_PEG

    def good_till_canceled(self) -> bool:
        return self.tif is Tif.SGTC or self.tif is Tif.MGTC

    def cross_only(self) -> bool:
        """Whether the order can execute nowhere but in the cross it is flagged for."""
        if self.cross is None:
            return False
        if self.tif is Tif.IOC or self.limit == 0 or self.type is OrderType.IMBALANCE_ONLY:
            return True
        return self.cross is Cross.CLOSE and (self.tif is Tif.MDAY or self.tif is Tif.GTMC)

    def shown_price(self) -> int:
        return self.slices[-1].display_price if self.slices else self.display_price


def minimum_of(terms: Terms) -> int:
    """A mixed-lot minimum rounds down, unless it is the whole order (fill or kill)."""
    min_qty = (terms.attributes or PLAIN).min_qty
    return min_qty if min_qty == terms.shares else round_lots(min_qty)
