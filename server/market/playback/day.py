"""One recorded day, played on one session."""

from collections.abc import Generator, Iterator
from typing import Final

import structlog

from ....engine.commands import AwaitCross, AwaitIndicators
from ....engine.kinds import Cross
from ....engine.state.book import Book
from ....engine.units import DAY, format_time
from ....protocols.layout import ProtocolError
from ...storage.records import Played
from ...venue import Venue
from ..recordings import messages
from ..recordings.messages import EVERYONE
from .cursor import Cursor
from .news import AFTER_BELL, News, cross_of
from .orders import Orders
from .record import Record
from .source import Source

log = structlog.get_logger()

LOG_EVERY_PERCENT: Final = 5
_OF_ORDERS: Final = b"ADUEXFCP"


class Day:
    def __init__(self, venue: Venue, source: Source, books: dict[int, Book]) -> None:
        """`books` are by the file's locate."""
        self.source = source
        self.record = Record()
        self.cursor = Cursor(source.path, iter(()), 0, 0)
        self.orders = Orders(venue, self.record, self.cursor)
        self.next_time = DAY
        self.playing = True
        self.error: str | None = None
        self._venue, self._books = venue, books
        self._news = News(venue, self.cursor, self.orders)
        self._logged = 0  # percent
        self._looking: Iterator[None] | None = None
        # Just before each of these, we must know whether the file has its own.
        state = venue.state
        due = [(x, b"I", Cross.OPEN) for x in state.open_indicator_starts()]
        due += [(x, b"I", Cross.CLOSE) for x in (state.first_cutoff(), state.second_cutoff())]
        due += [(state.open, b"Q", Cross.OPEN), (state.close, b"Q", Cross.CLOSE)]
        self._looks = sorted([(at - 1, letter, x) for at, letter, x in due if at > state.now])

    def catch_up(self, time: int, done: int) -> Generator[float, None, None]:
        """Pass over what is due before `time`, and `done` more, with no effect on our books."""
        venue = self._venue
        self.record, stream = yield from self.source.before(time)
        record, first = self.record, self.record.time
        cursor = self.cursor = Cursor(self.source.path, stream, first, venue.state.system_close())
        self.orders = Orders(venue, record, cursor)
        self._news = News(venue, cursor, self.orders)
        try:
            while cursor.next_time < time or (cursor.next_time == time and cursor.done < done):
                yield 100 * (cursor.next_time - first) / max(time - first, 1)
                record.time = cursor.next_time
                record.take(cursor.pop())
        except ProtocolError as error:
            self._damaged(error)

    def join(self, books: set[Book]) -> Iterator[None]:
        """These books have yet to be given what came before."""
        record, joining = self.record, {x: y for x, y in self._books.items() if y in books}
        for locate, book in joining.items():
            self._news.join_state(book, record.status(locate))
            yield
        for ref in sorted(record.orders) if joining else []:
            order = record.orders[ref]
            if order.locate in joining:
                self.orders.post(joining[order.locate], ref, order)
            yield
        for locate, book in joining.items():
            self._news.join_indicators(book, record.status(locate))
            yield
        if len(joining) == len(self._books):
            for message in record.status(EVERYONE).latest.values():
                self._news.relay(EVERYONE, message)
        state = self._venue.state
        for bell, cross in ((state.open, Cross.OPEN), (state.close, Cross.CLOSE)):
            if joining and bell <= state.now <= bell + AFTER_BELL:  # it may be still to come
                yield from self._look_ahead(bell - 1, b"Q", cross, joining)
        for gap in record.gaps:
            self._warn_of_gap(gap)

    def go_live(self) -> None:
        self._venue.sequencer.before_seal.append(self._note_place)
        self._move_on()

    def _note_place(self) -> None:
        """A restart in the middle of an instant must play the rest of that, and no more."""
        session, cursor = self._venue.session, self.cursor
        behind = self.playing and cursor.next_time <= self._venue.state.now
        place = (cursor.next_time, cursor.done) if behind else (0, 0)
        known = session.back_office.playback
        if place != (known.time, known.done) or self.orders.in_turn != known.in_turn:
            session.apply(Played(place[0], place[1], self.orders.in_turn))

    def act(self) -> None:
        if self._looks and self._looks[0][0] < self.cursor.next_time:
            self._looking = self._looking or self._look_ahead(*self._looks[0], self._books)
            for _ in self._looking:
                if self._venue.turn.is_over():
                    return
            self._looking = None
            del self._looks[0]
        else:
            try:
                self.record.time = self.cursor.next_time
                self._play(self.cursor.pop())
            except ProtocolError as error:
                self._damaged(error)
        self._move_on()

    def _play(self, message: bytes) -> None:
        order, letter = self.record.take(message), message[:1]
        locate = messages.locate_of(message) if order is None else order.locate
        book = self._books.get(locate)
        if book is not None and letter in _OF_ORDERS:
            self.orders.take(book, message, order)
        elif letter in b"VW" or (letter == b"K" and self._is_played(messages.symbol_of(message))):
            self._news.relay(EVERYONE, message)
        elif book is not None:
            self._news.take(book, message, self.record.status(locate))
        elif letter == messages.GAP:
            self._warn_of_gap(self.record.gaps[-1])
        elif letter == messages.TICK:
            self._log_progress()
        if self.record.count % 1000 == 0:
            self._log_progress()

    def _is_played(self, symbol: str) -> bool:
        return any(book.symbol == symbol for book in self._books.values())

    def _look_ahead(
        self, time: int, letter: bytes, cross: Cross, books: dict[int, Book]
    ) -> Iterator[None]:
        unseen = dict(books)
        for message in self.cursor.until(time + 1 + AFTER_BELL):
            if message[:1] == letter and cross_of(message) is cross:
                book = unseen.pop(messages.locate_of(message), None)
                if book is not None and letter == b"Q" and book.awaited is None:
                    self._venue.sequencer.apply(AwaitCross(book.symbol, cross))
                elif book is not None and letter == b"I" and book.recorded_indicators is not cross:
                    self._venue.sequencer.apply(AwaitIndicators(book.symbol, cross))
                if not unseen:
                    return
            yield

    def _move_on(self) -> None:
        time = self.cursor.next_time
        if time < DAY and self.error is None:
            self.next_time = min(time, self._looks[0][0]) if self._looks else time
            return
        self.error = self.error or self.cursor.error
        self.close()
        at, count = format_time(self.record.time), self.record.count
        if self.error is None:
            log.info("playback finished", messages=count)
        else:
            log.error("playback stopped", cause=self.error, at=at, messages=count)
            self._news.warn(f"playback stopped at {at}, since the file cannot be read further")
        for book in self._books.values():
            if book.recorded_indicators is not None:
                self._venue.sequencer.apply(AwaitIndicators(book.symbol, None))

    def close(self) -> None:
        self.playing, self.next_time = False, DAY
        self.source.close()

    def _damaged(self, error: ProtocolError) -> None:
        self.error = f"{self.source.path}: is damaged: {error}"

    def _warn_of_gap(self, gap: tuple[int, int, int]) -> None:
        time, first, count = gap
        self._news.warn(
            f"the capture lacks {count:,} messages from sequence number {first:,}, at"
            f" {format_time(time)}; the books may be wrong from there on"
        )

    def _log_progress(self) -> None:
        percent = self.source.percent()
        if percent >= self._logged + LOG_EVERY_PERCENT:
            self._logged, at = percent, format_time(self.record.time)
            log.info("playback progress", percent=percent, at=at, messages=self.record.count)
