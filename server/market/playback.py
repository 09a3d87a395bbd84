"""Playback of a recorded ITCH day, paced by the venue's clock."""

import re
from collections.abc import Generator, Iterator
from typing import Any, Final

import structlog

from ...config.blueprint import PLAYBACK_PORT
from ...engine.state.book import Book
from ...engine.units import DAY, format_time
from ...protocols.layout import ProtocolError
from ..storage.records import SetJoining, SetPlayed
from ..venue import Venue
from .internal_port import InternalPort
from .recorded_book import RecordedBook
from .recording import Recording, RecordingError

log = structlog.get_logger()

LOG_EVERY_PERCENT: Final = 5


class Playback:
    """An `Actor`. Each session reads the file from its start, passing over what is in the past."""

    def __init__(self, path: str, symbols: list[str]) -> None:
        """Raises `RecordingError` if the file will not do."""
        self._recording = Recording(str(path))
        self._symbols = self._recording.locates(symbols)
        self._messages: Generator[bytes, None, None] | None = None
        self._books: dict[int, Book] = {}  # by the file's locate
        self._recorded: RecordedBook
        self._message = b""  # the next
        self._time = DAY  # when it is due
        self._until = 0
        self._count = 0
        self._logged = 0  # percent
        self._error: str | None = None

    def begin(self, venue: Venue) -> Iterator[float]:
        self.close()
        state = venue.state
        self._messages = self._recording.messages(self._symbols)
        self._books = {locate: state.books[symbol] for locate, symbol in self._symbols.items()}
        self._recorded = RecordedBook(InternalPort(venue, PLAYBACK_PORT))
        # There are no orders outside System Hours.
        self._time, self._until = state.rulebook.hours.system_open, state.system_close()
        self._count, self._logged, self._error = 0, 0, None
        log.info("playback begins", file=self._recording.path, at=format_time(state.now))
        if state.now >= self._until:
            self._finish()
            return iter(())
        # Only a recovered session, or one that follows another day, has seen an order or a halt.
        halted = any(not book.trading for book in self._books.values())
        if not (halted or state.last_ref):
            venue.session.apply(SetJoining(True))
            venue.session.apply(SetPlayed(()))
        played = venue.session.back_office.played or ()
        joining = {book for book in self._books.values() if book.symbol not in played}
        if joining:
            venue.unready = re.compile(b"|".join(re.escape(x.symbol.encode()) for x in joining))
        return self._catch_up(venue, joining)

    def _catch_up(self, venue: Venue, joining: set[Book]) -> Iterator[float]:
        start, now = self._time, venue.state.now
        percent = 0.0
        self._read()
        while self._time <= now:
            yield (percent := 100 * (self._time - start) / max(now - start, 1))
            self.act(venue)
        for _ in self._recorded.join(joining):
            yield percent
        if joining:
            venue.session.apply(SetPlayed(tuple(self._symbols.values())))
            venue.session.apply(SetJoining(False))

    def next_time(self) -> int:
        return self._time

    def act(self, venue: Venue) -> None:
        book = self._books.get(int.from_bytes(self._message[1:3]))
        if book is not None:
            try:
                self._recorded.take(book, self._message)
            except ProtocolError as error:
                self._fail(f"{self._recording.path}: is damaged: {error}")
                return
            self._count += 1
        self._read()

    def close(self) -> None:
        if self._messages is not None:
            self._messages.close()
        self._messages, self._time = None, DAY

    def progress(self) -> dict[str, Any]:
        playing = self._messages is not None
        return {
            "file": self._recording.path,
            "symbols": list(self._symbols.values()),
            "state": "playing" if playing else "stopped" if self._error else "finished",
            "percent": self._recording.percent if playing or self._error else 100,
            "messages": self._count,
            "next_time": format_time(self._time) if playing else None,
            "error": self._error,
        }

    def _read(self) -> None:
        assert self._messages is not None
        try:
            self._message = next(self._messages, b"")
        except RecordingError as error:
            self._fail(str(error))
            return
        time = int.from_bytes(self._message[5:11])
        if time >= DAY:
            self._fail(f"{self._recording.path}: is damaged: a timestamp is past midnight")
        elif time >= self._until or not self._message:
            self._finish()
        else:
            self._time = max(self._time, time)
            if self._recording.percent >= self._logged + LOG_EVERY_PERCENT:
                self._logged = self._recording.percent
                at = format_time(self._time)
                log.info("playback progress", percent=self._logged, at=at, messages=self._count)

    def _finish(self) -> None:
        self.close()
        log.info("playback finished", messages=self._count)

    def _fail(self, error: str) -> None:
        log.error("playback stopped", cause=error, at=format_time(self._time), messages=self._count)
        self._error = error
        self.close()
