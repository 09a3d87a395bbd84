"""The commands that a recording's orders and trades become."""

from collections.abc import Iterable
from typing import Final

from ....config.blueprint import PLAYBACK_PORT
from ....engine.commands import RecordedExecution, RecordedOrder, RecordedTrade
from ....engine.kinds import Side
from ....engine.state.book import Book
from ....engine.state.orders import Order
from ....engine.terms import Terms
from ...storage.records import OutOfTurn
from ...venue import Venue
from ..internal_port import InternalPort
from ..recordings import messages
from .record import Displayed, Record, new_ref_of

_PORT: Final = PLAYBACK_PORT.name
_MPID: Final = PLAYBACK_PORT.mpids[0]


def is_held(book: Book) -> bool:
    """Whether the symbol is in a halt that the recorded day did not have."""
    return not (book.trading or book.recorded_halt)


class Orders:
    """An order's client id is its reference in the file. None is larger than its record."""

    def __init__(self, venue: Venue, record: Record) -> None:
        self.in_turn = venue.session.back_office.playback.in_turn
        self._session, self._record = venue.session, record
        self._port = InternalPort(venue, PLAYBACK_PORT)

    def take(self, book: Book, message: bytes, order: Displayed | None) -> None:
        """`order` is as the message has left it."""
        letter, ref = message[:1], messages.ref_of(message)
        ours = self._port.orders.get(str(ref))
        if letter == b"P":
            self._trade(book, int.from_bytes(message[20:24], "big"), _price(message), True)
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
        if fits and not is_held(book) and client_id not in port.orders:
            side = Side.BUY if order.buy else Side.SELL
            terms = Terms(_PORT, client_id, _MPID, book.symbol, side, order.shares, order.price)
            is_newest = ref >= self._record.status(order.locate).highest_ref
            ahead_of = 0 if is_newest else _first_newer(book, ref, order, old)
            port.apply(RecordedOrder(terms, ahead_of, 0 if old is None else old.id))
            return
        if old is not None:
            port.cancel(old)
        if is_held(book) and not book.operational_halt:
            port.enter(client_id, book, order.buy, order.shares, order.price)

    def _trade(self, book: Book, shares: int, price: int, hidden: bool) -> None:
        if shares and price and not is_held(book):
            self._port.apply(RecordedTrade(book.symbol, shares, price, hidden))

    def _execute(
        self, book: Book, message: bytes, order: Displayed | None, ours: Order | None
    ) -> None:
        shares, repriced = int.from_bytes(message[19:23], "big"), message[:1] == b"C"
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
        elif ours is not None:
            self._fill_in_cross(ours, ours.open - order.shares, price)

    def fill_early(self, locate: int, coming: Iterable[bytes]) -> None:
        """A cross's fills may follow its print, but members must not find those shares."""
        for message in coming:
            is_own = messages.locate_of(message) == locate
            if is_own and message[:1] == b"C" and message[31:32] != b"Y":
                ours = self._port.orders.get(str(messages.ref_of(message)))
                if ours is not None and ours.waiting_in is None:
                    shares = min(int.from_bytes(message[19:23], "big"), ours.open)
                    self._fill_in_cross(ours, shares, _price(message) or ours.price)

    def _fill_in_cross(self, ours: Order, shares: int, price: int) -> None:
        if shares > 0:
            fill = (ours.book.symbol, ours.id, ours.buy, shares, price, ours.open - shares)
            self._port.apply(RecordedExecution(*fill, True, True))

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
    return int.from_bytes(message[32:36], "big")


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
