"""Open orders, and the pieces of them that stand in queues."""

from __future__ import annotations

from ..kinds import Cross, OrderType, Peg, Side, Tif, Weight
from ..terms import NO_ATTRIBUTES, Attributes, Terms
from .book import Book
from .levels import BookSide, Level
from .members import Account, Port


class Resting:
    """A place in a queue."""

    ref: int = 0  # rises with time, so it is the timestamp as well
    size: int = 0
    display_price: int = 0
    level: Level | None = None
    ahead: Resting | None = None
    behind: Resting | None = None
    unfollowed: bool = False  # orders of its own kind leave it out of the quote that they follow

    def owner(self) -> Order:
        raise NotImplementedError


class Slice(Resting):
    """A displayed piece of a reserve order, whose own place holds the hidden rest."""

    def __init__(self, order: Order, ref: int, display_price: int) -> None:
        self.order = order
        self.ref = ref
        self.display_price = display_price
        self.unfollowed = order.unfollowed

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
    slices: list[Slice] | None = None
    slide: int = 0
    against: int = 0  # the protected quote it was adjusted against
    target_price: int = 0  # the price that the quotes last gave it; 0 if they have given none
    stepped_from: int = 0  # the price it would have, but for shares that it may not take
    collar: int = 0
    updates: int = 0
    expiry: int = 0  # SHEX: a time of day. Good till cancelled: a date's ordinal
    due: int = 0  # when it stops waiting for a price to peg to
    ready: int = 0  # when its holding period ends; 0 if that has not begun
    weight: Weight | None = None
    waiting_in: dict[int, Order] | None = None
    handlers: tuple[object, ...] = ()  # opaque to the state: read them with `handlers.of`

    # The flags stand together, so that compiled they share two words.
    buy: bool
    plain: bool  # a displayed limit order that no handler has anything to say about
    managed: bool  # the exchange reprices it after entry
    extended: bool = False  # it is a LOC that has gone on to the Extended Trading Close
    exposed: bool = False  # its open shares count towards its MPID's exposure
    watching: bool = False
    late: bool = False  # entered after its cross's first cut-off
    cancel_pending: bool = False
    cancel_refused: bool = False
    # What its handlers have made of it.
    displayed: bool = True
    attributed: bool = False
    at_market: bool = False  # a market order, however the protocol spells it (ruling 12)
    follows_quote: bool = False
    sweeps: bool = False  # its member has taken the away quotes; true only on entry
    routable: bool = False
    offsets: bool = False  # in a cross it meets on-cross orders alone
    posts_locking: bool = False  # hidden, it rests at a price where it could have taken
    ends_at_close: bool = False

    def __init__(self, terms: Terms, book: Book, account: Account, port: Port) -> None:
        self.terms = terms
        self.book = book
        self.account = account
        self.port = port
        self.buy = terms.side is Side.BUY
        self.type: OrderType = terms.type
        self.tif: Tif = terms.tif
        self.limit: int = terms.price
        self.price: int = self.limit  # where it is ranked
        self.open: int = terms.shares
        self.plain = self.limit != 0 and terms.attributes is None
        self.managed = port.managed

    def owner(self) -> Order:
        return self

    def attributes(self) -> Attributes:
        return self.terms.attributes or NO_ATTRIBUTES

    def side(self) -> BookSide:
        return self.book.bids if self.buy else self.book.asks

    def contra(self) -> BookSide:
        return self.book.asks if self.buy else self.book.bids

    def good_till_canceled(self) -> bool:
        return self.tif is Tif.SGTC or self.tif is Tif.MGTC

    def cross_only(self) -> bool:
        """Whether the order can execute nowhere but in the cross it is flagged for."""
        if self.cross is None:
            return False
        if self.tif is Tif.IOC or self.limit == 0 or self.offsets:
            return True
        return self.cross is Cross.CLOSE and (self.tif is Tif.MDAY or self.tif is Tif.GTMC)

    def shown_price(self) -> int:
        return self.slices[-1].display_price if self.slices else self.display_price

    def shown_shares(self) -> dict[int, int]:
        """What it displays on the book, by price."""
        shown: dict[int, int] = {}
        places: list[Resting] = [self, *(self.slices or ())]
        for place in places:
            if place.display_price:
                shown[place.display_price] = shown.get(place.display_price, 0) + place.size
        return shown

    def share_value(self) -> int:
        """What an open share counts for as exposure (ruling 23)."""
        return self.limit or self.contra().national() or self.book.last_price()
