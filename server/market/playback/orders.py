"""The commands that a recording's orders and trades become."""

from typing import Final

from ....config.blueprint import PLAYBACK_PORT
from ....engine.commands import RecordedExecution, RecordedOrder, RecordedTrade
from ....engine.kinds import Side
from ....engine.state.book import Book
from ....engine.state.orders import Order
from ....engine.terms import Terms
from ....engine.units import SECOND
from ...storage.records import OutOfTurn
from ...venue import Venue
from ..internal_port import InternalPort
from ..recordings import messages
from ..recordings.messages import number_at
from .cursor import Cursor
from .record import Displayed, Record, new_ref_of

AROUND_CROSS: Final = SECOND  # within which its fills and its print follow each other
_PORT: Final = PLAYBACK_PORT.name
_MPID: Final = PLAYBACK_PORT.mpids[0]


def is_held(book: Book) -> bool:
    """Whether the symbol is in a halt that the recorded day did not have."""
    return not (book.trading or book.recorded_halt)


class Orders:
    """An order's client id is its reference in the file. None is larger than its record."""

    def __init__(self, venue: Venue, record: Record, cursor: Cursor) -> None:
        self.in_turn = venue.session.back_office.playback.in_turn
        self._session, self._record, self._cursor = venue.session, record, cursor
        self._port = InternalPort(venue, PLAYBACK_PORT)

    def take(self, book: Book, message: bytes, order: Displayed | None) -> None:
        """`order` is as the message has left it."""
        letter, ref = message[:1], messages.ref_of(message)
        ours = self._port.orders.get(str(ref))
        if letter == b"P":
            self._trade(book, number_at(message, 20), _price(message), True)
        elif letter == b"E" or letter == b"C":
            self._execute(book, message, order, ours)
        elif order is None:
            return
        elif letter == b"D" or letter == b"X":
            if ours is not None:
                self._port.cancel(ours, order.shares)
        else:
            self.post(book, new_ref_of(message) if letter == b"U" else ref, order, ours)

    def post(self, book: Book, ref: int, order: Displayed, old: Order | None = None) -> None:
        port, client_id = self._port, str(ref)
        fits = order.price != 0 and len(port.state.orders) < port.state.max_open_orders
        status = self._record.status(order.locate)
        # Where our symbol trades and the day's did not, or the reverse, orders follow our rules.
        diverged = is_held(book) or (book.trading and status.halted)
        if fits and not diverged and client_id not in port.orders:
            side = Side.BUY if order.buy else Side.SELL
            terms = Terms(_PORT, client_id, _MPID, book.symbol, side, order.shares, order.price)
            is_newest = ref >= status.highest_ref
            ahead_of = 0 if is_newest else _first_newer(book, ref, order, old)
            port.apply(RecordedOrder(terms, ahead_of, 0 if old is None else old.id))
            return
        if old is not None:
            port.cancel(old)
        if diverged and not book.operational_halt:
            port.enter(client_id, book, order.buy, order.shares, order.price)

    def _trade(self, book: Book, shares: int, price: int, hidden: bool) -> None:
        if shares and price and not is_held(book):
            self._port.apply(RecordedTrade(book.symbol, shares, price, hidden))

    def _execute(
        self, book: Book, message: bytes, order: Displayed | None, ours: Order | None
    ) -> None:
        shares, repriced = number_at(message, 19), message[:1] == b"C"
        printable = not repriced or message[31:32] == b"Y"
        if order is None:
            if repriced and printable:
                self._trade(book, shares, _price(message), False)
            return
        price = (_price(message) if repriced else 0) or order.price
        if is_held(book) or not (shares and price) or (ours and ours.waiting_in is not None):
            if ours is not None:
                self._port.cancel(ours, order.shares)
        elif printable:
            if ours is not None and book.trading:
                self._judge(ours, shares, price)
            order_id, left = 0 if ours is None else ours.id, order.shares
            self._port.apply(
                RecordedExecution(book.symbol, order_id, order.buy, shares, price, left, repriced)
            )
        elif ours is not None and ours.open > order.shares and not self._can_wait(book, message):
            fill = (book.symbol, ours.id, ours.buy, ours.open - order.shares, price, order.shares)
            self._port.apply(RecordedExecution(*fill, True, True))

    def _has_members(self, book: Book) -> bool:
        ports = [port for port in self._port.state.ports.values() if not port.recorded]
        return any(order.book is book for port in ports for order in port.orders.values())

    def _can_wait(self, book: Book, fill: bytes) -> bool:
        """For its cross's print, so that members meet the book as it was before the cross."""
        coming = self._cursor.until(self._port.state.now + AROUND_CROSS)
        return self._has_members(book) and any(x[:3] == b"Q" + fill[1:3] for x in coming)

    def fills_of_cross(self, book: Book, locate: int) -> dict[Order, int]:
        """Those that have waited for it, and if members are there, those that follow it."""
        fills: dict[Order, int] = {}
        for place in book.bids.entries() + book.asks.entries():
            ours = place.owner()
            if ours.port.recorded:
                left = self._record.orders.get(int(ours.terms.client_id))
                if excess := max(ours.open - (0 if left is None else left.shares), 0):
                    fills[ours] = excess
        coming = self._cursor.until(self._port.state.now + AROUND_CROSS)
        for message in coming if self._has_members(book) else ():
            is_own = messages.locate_of(message) == locate
            if is_own and message[:1] == b"C" and message[31:32] != b"Y":
                named = self._port.orders.get(str(messages.ref_of(message)))
                if named is not None and named.level is not None and named.book is book:
                    shares = fills.get(named, 0) + number_at(message, 19)
                    fills[named] = min(shares, named.open)
        return {order: shares for order, shares in fills.items() if shares}

    def _judge(self, ours: Order, shares: int, price: int) -> None:
        """Among the recorded orders alone."""
        level = ours.side().best
        while level is not None:
            place = level.first()
            while place is not None and not place.owner().port.recorded:
                place = level.after(place)
            if place is ours:
                self.in_turn += 1
                return
            if place is not None:
                first, time = place.owner(), self._port.state.now
                taken = (int(ours.terms.client_id), ours.price, shares, price)
                ahead = (int(first.terms.client_id), first.price)
                self._session.apply(OutOfTurn(time, ours.book.symbol, ours.buy, *taken, *ahead))
                return
            level = level.worse


def _price(message: bytes) -> int:
    """Of a `P` or a `C`."""
    return number_at(message, 32)


def _first_newer(book: Book, ref: int, order: Displayed, old: Order | None) -> int:
    """Recorded orders rank by reference."""
    level, found = (book.bids if order.buy else book.asks).levels.get(order.price), 0
    place = None if level is None else level.displayed.last
    while place is not None:
        other = place.owner()
        if other.port.recorded and other is not old:
            if int(other.terms.client_id) < ref:
                break
            found = other.id
        place = place.ahead
    return found
