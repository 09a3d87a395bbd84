"""The recorded market as it was, and the commands that bring our book into line with it."""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from ...engine.commands import Halt, ReportSale, RestrictShortSales, Resume
from ...engine.kinds import Tif
from ...engine.state.book import Book
from ...engine.units import MAX_PRICE
from ...protocols import itch
from ...protocols.layout import ProtocolError
from .internal_port import InternalPort

_TAKER: Final = "take"  # a resting order's client id is its reference number in the file
_HEADER_FIELDS: Final = 5  # type, locate, tracking number and the timestamp's two parts


class _Recorded(Struct, gc=False):
    book: Book
    buy: bool
    shares: int
    price: int
    halted: bool  # it came during the symbol's present halt


class RecordedBook:
    """Until `join`, messages change only the record. No order of ours is larger than its record."""

    def __init__(self, port: InternalPort) -> None:
        self._port = port
        self._live = False
        self._orders: dict[int, _Recorded] = {}  # by reference number, oldest first
        self._halts: dict[Book, str] = {}  # the reason
        self._restricted: dict[Book, bool] = {}
        self._last_sales: dict[Book, int] = {}
        self._handlers = {
            layout.letter: (layout.struct.unpack, handler)
            for layout, handler in (
                (itch.ADD_ORDER, self._add),
                (itch.ADD_ORDER_ATTRIBUTED, self._add),
                (itch.ORDER_EXECUTED, self._execute),
                (itch.ORDER_EXECUTED_WITH_PRICE, self._execute),
                (itch.ORDER_CANCEL, self._cancel),
                (itch.ORDER_DELETE, self._cancel),
                (itch.ORDER_REPLACE, self._replace),
                (itch.TRADE, self._hidden_trade),
                (itch.CROSS_TRADE, self._cross),
                (itch.TRADING_ACTION, self._trading_action),
                (itch.REG_SHO_RESTRICTION, self._restrict),
            )
        }

    def take(self, book: Book, message: bytes) -> None:
        """Raises `ProtocolError`, having changed nothing, at a message that cannot be true."""
        known = self._handlers.get(message[:1])
        if known is not None:
            unpack, handler = known
            handler(book, *unpack(message)[_HEADER_FIELDS:])

    def join(self, books: set[Book]) -> Iterator[None]:
        """Act on messages from here on. These books have yet to be given what came before."""
        self._live = True
        if not books:
            return
        yield from self._enter_all(books, halted=False)
        for book, price in self._last_sales.items():
            if book in books:
                self._sale(book, price)
        for book, restricted in self._restricted.items():
            if book in books:
                self._restrict_now(book, restricted)
        for book, code in self._halts.items():
            if book in books and book.trading:
                self._port.apply(Halt(book.symbol, code))
        yield from self._enter_all(books, halted=True)  # these may cross each other

    def _enter_all(self, books: set[Book], halted: bool) -> Iterator[None]:
        for ref, order in self._orders.items():
            if order.halted == halted and order.book in books:
                self._enter(ref, order)
            yield

    def _enter(self, ref: int, order: _Recorded) -> None:
        self._port.enter(str(ref), order.book, order.buy, order.shares, order.price)

    def _record(self, book: Book, ref: int, buy: bool, shares: int, price: int) -> _Recorded:
        if ref in self._orders or shares == 0:
            raise ProtocolError(f"order {ref} is added {'twice' if shares else 'with no shares'}")
        order = self._orders[ref] = _Recorded(book, buy, shares, price, book in self._halts)
        return order

    def _add(
        self, book: Book, ref: int, side: bytes, shares: int, _: bytes, price: int, *firm: bytes
    ) -> None:
        if side not in (b"B", b"S"):
            raise ProtocolError(f"order {ref} is neither a buy nor a sell")
        order = self._record(book, ref, side == b"B", shares, price)
        if self._live:
            self._enter(ref, order)

    def _replace(self, book: Book, old_ref: int, ref: int, shares: int, price: int) -> None:
        old = self._orders.get(old_ref)
        if old is None:
            return
        order = self._record(old.book, ref, old.buy, shares, price)
        del self._orders[old_ref]
        if not self._live:
            return
        ours = self._port.orders.get(str(old_ref))
        if ours is None:
            self._enter(ref, order)
        else:
            self._port.replace(ours, str(ref), shares, price)

    def _cancel(self, book: Book, ref: int, shares: int | None = None) -> None:
        order = self._orders.get(ref)
        if order is None:
            return
        order.shares = 0 if shares is None else max(order.shares - shares, 0)
        if order.shares == 0:
            del self._orders[ref]
        ours = self._port.orders.get(str(ref)) if self._live else None
        if ours is not None:
            self._port.cancel(ours, order.shares)

    def _execute(
        self, book: Book, ref: int, shares: int, match: int, printable: bytes = b"Y", price: int = 0
    ) -> None:
        """The taker comes whether or not the order is still first, or still there."""
        order = self._orders.get(ref)
        if order is None:
            return
        if not self._live:
            self._sale(book, price or order.price)
        elif printable == b"Y" and book.trading:  # a cross's fills are not printable
            self._port.enter(_TAKER, book, not order.buy, shares, order.price, Tif.IOC)
        self._cancel(book, ref, shares)  # what others took in its place; the file never will

    def _hidden_trade(
        self, book: Book, ref: int, side: bytes, shares: int, _: bytes, price: int, match: int
    ) -> None:
        self._sale(book, price)

    def _cross(
        self, book: Book, shares: int, _: bytes, price: int, match: int, kind: bytes
    ) -> None:
        self._sale(book, price)

    def _sale(self, book: Book, price: int) -> None:
        if not 0 < price <= MAX_PRICE:
            return
        if self._live:
            self._port.apply(ReportSale(book.symbol, price))
        else:
            self._last_sales[book] = price

    def _trading_action(self, book: Book, _: bytes, state: bytes, __: bytes, reason: bytes) -> None:
        if state == b"T":
            if self._halts.pop(book, None) is not None:
                for order in self._orders.values():
                    order.halted &= order.book is not book
            if self._live and not book.trading:
                self._port.apply(Resume(book.symbol))
            return
        code = reason.strip()
        self._halts[book] = code.decode() if code.isalnum() else ""
        if self._live and book.trading:
            self._port.apply(Halt(book.symbol, self._halts[book]))

    def _restrict(self, book: Book, _: bytes, action: bytes) -> None:
        if self._live:
            self._restrict_now(book, action != b"0")
        else:
            self._restricted[book] = action != b"0"

    def _restrict_now(self, book: Book, restricted: bool) -> None:
        if restricted != (book.short_sale_days > 0):
            self._port.apply(RestrictShortSales(book.symbol, restricted))
