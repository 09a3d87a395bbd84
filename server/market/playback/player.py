"""Playback from session to session: which file, and where in it."""

import re
from collections.abc import Generator, Iterator
from typing import Any

import structlog

from ....engine.state.book import Book
from ....engine.units import DAY, format_time
from ...sessions.setup import recorded_day
from ...storage.records import SetJoining, SetPlayed
from ...venue import Venue
from .day import Day
from .files import Files

log = structlog.get_logger()


class Playback:
    """An `Actor`. One file is played every day, and a list once, a file a day."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._number = 0
        self._day: Day | None = None
        self._preparing: Generator[float, None, None] | None = None
        self._venue: Venue

    def begin(self, venue: Venue) -> Iterator[float]:
        self.close()
        state, back_office = venue.state, venue.session.back_office
        self._venue, self._day = venue, None
        self._number = recorded_day(venue.session) if len(self._files.paths) > 1 else 0
        if self._number >= len(self._files.paths) or state.now >= state.system_close():
            log.info("playback has nothing left for this day", at=format_time(state.now))
            return iter(())
        locates = self._files.locates(self._number)
        books = {locate: state.books[symbol] for symbol, locate in locates.items()}
        day = self._day = Day(venue, self._files.source(self._number), books)
        log.info("playback begins", file=day.source.path, at=format_time(state.now))
        # Only a recovered session, or one that follows another day, has seen an order or a halt.
        halted = any(not book.trading for book in books.values())
        if not (halted or state.last_ref or (venue.recovered and back_office.played)):
            venue.session.apply(SetJoining(True))
            venue.session.apply(SetPlayed(()))
        joining = {x for x in books.values() if x.symbol not in (back_office.played or ())}
        if joining:
            venue.unready = re.compile(b"|".join(re.escape(x.symbol.encode()) for x in joining))
        self._preparing = self._prepare(venue, day, joining)
        return self._preparing

    def _prepare(self, venue: Venue, day: Day, joining: set[Book]) -> Generator[float, None, None]:
        place = venue.session.back_office.playback
        if place.time and not joining:
            yield from day.catch_up(place.time, place.done)
        else:
            yield from day.catch_up(venue.state.now + 1, 0)
        if joining:
            for _ in day.join(joining):
                yield 99
            venue.session.apply(SetPlayed(tuple(self._files.symbols)))
            venue.session.apply(SetJoining(False))
        day.go_live()

    def next_time(self) -> int:
        return DAY if self._day is None else self._day.next_time

    def act(self, venue: Venue) -> None:
        assert self._day is not None
        self._day.act()

    def close(self) -> None:
        if self._preparing is not None:
            self._preparing.close()
        if self._day is not None:
            self._day.close()

    def progress(self) -> dict[str, Any]:
        day, paths, back_office = self._day, self._files.paths, self._venue.session.back_office
        playing, error = day is not None and day.playing, day.error if day else None
        time = day.cursor.next_time if day and playing else DAY
        return {
            "file": paths[min(self._number, len(paths) - 1)],
            "symbols": self._files.symbols,
            "state": "playing" if playing else "stopped" if error else "finished",
            "percent": day.source.percent() if day and (playing or error) else 100,
            "messages": day.record.count if day else 0,
            "next_time": format_time(time) if time < DAY else None,
            "error": error,
            "in_turn": day.orders.in_turn if day else back_office.playback.in_turn,
            "out_of_turn": back_office.out_of_turn_count,
            "missing": day.record.missing if day else 0,
            "gaps": [
                {"time": format_time(at), "first": first, "count": count}
                for at, first, count in (day.record.gaps if day else ())
            ],
            "warnings": back_office.playback_warnings,
        }
