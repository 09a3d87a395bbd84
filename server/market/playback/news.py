"""The commands that the rest of a recording becomes: crosses, indicators, halts and notices."""

from typing import Final

import structlog

from ....config.blueprint import PLAYBACK_PORT
from ....engine import commands
from ....engine.events import Indicator
from ....engine.kinds import Cross, TradingState
from ....engine.state.book import Book
from ....engine.units import SECOND, format_time
from ....protocols import itch
from ...gateways import codes
from ...gateways.feeds.itch import SHORT_SALE_ACTIONS, STATES
from ...storage.records import PlaybackWarning, Relayed
from ...venue import Venue
from ..internal_port import InternalPort
from ..recordings import messages
from .cursor import Cursor
from .orders import AROUND_CROSS, Orders, is_held
from .record import Status

log = structlog.get_logger()

AFTER_BELL: Final = 30 * SECOND  # within which a recorded cross, or a first indicator, must come
_STATES: Final = {letter: state for state, letter in STATES.items()}
_DIRECTIONS: Final = {letter: direction for direction, letter in codes.DIRECTIONS.items()}
_HEADER_FIELDS: Final = 5  # type, locate, tracking number and the timestamp's two parts
_MOST_SHARES: Final = 1 << 62  # so that members' can be added
_MOST_WARNINGS: Final = 20


def cross_of(message: bytes) -> Cross | None:
    """Of a `Q` or an `I`."""
    return codes.CROSSES.get(message[39:40] if message[:1] == b"Q" else message[48:49])


class News:
    def __init__(self, venue: Venue, cursor: Cursor, orders: Orders) -> None:
        self._session, self._state = venue.session, venue.state
        self._apply = venue.sequencer.apply
        self._port = InternalPort(venue, PLAYBACK_PORT)
        self._cursor, self._orders = cursor, orders

    def warn(self, text: str) -> None:
        """For the report too."""
        known = self._session.back_office.playback_warnings
        if text not in known and len(known) < _MOST_WARNINGS:
            log.warning("playback may mislead", cause=text)
            self._session.apply(PlaybackWarning(text))

    def take(self, book: Book, message: bytes, status: Status) -> None:
        letter = message[:1]
        if letter == b"I":
            self._indicator(book, message, self._state.now)
        elif letter == b"Q":
            self._cross(book, message, status)
        elif letter == b"H":
            self._action(book, message, status)
        elif letter == b"Y" and message[19:] in SHORT_SALE_ACTIONS:
            days = SHORT_SALE_ACTIONS.index(message[19:])
            if days != book.short_sale_days:
                self._apply(commands.RestrictShortSales(book.symbol, days > 0, days == 1))
        elif letter == b"J":
            *_, reference, upper, lower, count = itch.LULD_AUCTION_COLLAR.struct.unpack(message)
            self._apply(commands.RecordedCollars(book.symbol, reference, lower, upper, count))
        elif letter == b"h" and message[19:20] == b"Q":
            if book.operational_halt != (message[20:] == b"H"):
                self._apply(commands.RecordedOperationalHalt(book.symbol, message[20:] == b"H"))
        elif letter in b"hLNO":
            self.relay(book.locate, message)

    def relay(self, locate: int, message: bytes) -> None:
        header = locate.to_bytes(2) + b"\0\0" + self._state.now.to_bytes(6)
        self._apply(Relayed(message[:1] + header + message[11:]))

    def join_state(self, book: Book, status: Status) -> None:
        """What a late start has missed, but for the indicators."""
        state = self._state
        close = status.official_close or (
            status.last_regular_sale if state.now >= state.close else 0
        )
        prices = (status.last_sale, status.last_regular_sale, status.official_open, close)
        if status.last_sale:
            self._apply(commands.RecordedPrices(book.symbol, *prices))
        for letter in (b"Y", b"H", b"h", b"J"):
            if letter in status.latest and (letter != b"H" or status.halted):
                self.take(book, status.latest[letter], status)

    def join_indicators(self, book: Book, status: Status) -> None:
        """The latest, and those that gave the reference prices for late orders."""
        state, latest = self._state, status.latest.get(b"I")
        if latest is None or state.now - messages.time_of(latest) > AFTER_BELL:
            return
        wanted = [
            next((x for x in status.indicators if messages.time_of(x) >= cutoff), latest)
            for cutoff in state.reference_times()
            if cutoff <= state.now < cutoff + 30 * 60 * SECOND
        ]
        for message in dict.fromkeys([*wanted, latest]):
            self._indicator(book, message, messages.time_of(message))

    def _indicator(self, book: Book, message: bytes, time: int) -> None:
        fields = itch.IMBALANCE.struct.unpack(message)[_HEADER_FIELDS:]
        paired, imbalance, side, _, far, near, reference, _, variation = fields
        cross, direction = cross_of(message), _DIRECTIONS.get(side)
        if is_held(book):
            return
        if cross is None or direction is None or max(paired, imbalance) > _MOST_SHARES:
            self.relay(book.locate, message)
            return
        state = self._state
        full_from = state.open_cutoff() if cross is Cross.OPEN else state.second_cutoff()
        early = cross is not Cross.HALT and time < full_from and not (near or far)
        figures = (direction, paired, imbalance, reference, near, far)
        indicator = Indicator(
            book.symbol,
            cross,
            early,
            *figures,
            variation=variation.decode() if variation.isalnum() else " ",
        )
        self._apply(commands.RecordedIndicator(indicator, time))

    def _cross(self, book: Book, message: bytes, status: Status) -> None:
        shares, _, price, _, _ = itch.CROSS_TRADE.struct.unpack(message)[_HEADER_FIELDS:]
        shares, price = (shares, price) if price and 0 < shares <= _MOST_SHARES else (0, 0)
        state, cross = self._state, cross_of(message)
        bell = state.open if cross is Cross.OPEN else state.close
        fills = self._orders.fills_of_cross(book, messages.locate_of(message))
        if cross is None or is_held(book) or not shares:
            for order, taken in fills.items():
                self._port.cancel(order, order.open - taken)
            fills = {}
        if cross is None or (is_held(book) and book.awaited is not cross):
            return
        if cross is not Cross.HALT and not bell <= state.now <= bell + AFTER_BELL:
            advice = "; set venue.close" if cross is Cross.CLOSE else ""
            self.warn(
                f"the recorded {cross} is at {format_time(state.now)[:5]} and ours at"
                f" {format_time(bell)[:5]}, so members' orders miss the recorded cross{advice}"
            )
        named = tuple((order.id, taken) for order, taken in fills.items())
        self._apply(commands.RecordedCross(book.symbol, cross, shares, price, named))
        if book.recorded_halt and book.state is not TradingState.TRADING and not status.halted:
            self._apply(commands.RecordedState(book.symbol, TradingState.TRADING, crossed=True))

    def _action(self, book: Book, message: bytes, status: Status) -> None:
        to, reason = _STATES.get(message[19:20], TradingState.HALTED), message[21:].strip()
        code = reason.decode() if reason.isalnum() else ""
        if to is not TradingState.TRADING:
            if (to, code) != (book.state, book.halt_code) or not book.recorded_halt:
                self._apply(commands.RecordedState(book.symbol, to, code))
        elif book.awaited is Cross.CLOSE and book.awaited_until:
            pass  # the Closing Cross ends this halt
        elif book.state is not TradingState.TRADING:
            follows = not status.crossed and any(
                each[:3] == b"Q" + message[1:3] and cross_of(each) is Cross.HALT
                for each in self._cursor.until(self._state.now + AROUND_CROSS)
            )
            self._apply(commands.RecordedState(book.symbol, to, code, status.crossed, follows))
