"""A whole recording through a venue of its own, to measure our priority rules against it."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import structlog

from ....config.schema import Config, PlaybackConfig, VenueConfig
from ....config.values import FilePath, Symbol, TimeOfDay
from ....engine.units import MARKET_CLOSE
from ...sessions.recovery import batches, contents
from ...storage.directory import Directory, read_opening
from ...storage.records import OutOfTurn
from ...venue import Venue
from . import files
from .player import Playback


@dataclass(frozen=True)
class Findings:
    in_turn: int
    out_of_turn: list[OutOfTurn]
    warnings: list[str]
    error: str | None


def check(path: str, symbols: list[str], on_progress: Callable[[float], None]) -> Findings:
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    hours = VenueConfig(clock="manual", start=TimeOfDay(0), close=TimeOfDay(MARKET_CLOSE))
    wanted = PlaybackConfig(FilePath(path), tuple(map(Symbol, symbols)))
    config, recordings = files.of_config(Config(hours, playback=wanted))
    assert recordings is not None
    venue = Venue(config, Directory(None), recorded=recordings.listings())
    with closing(Playback(recordings)) as playback:
        venue.actors.append(playback)
        venue.open()
        with closing(venue):
            while venue.jump is not None:
                venue.work()
            jump = venue.start_jump(lambda _: venue.state.system_close())
            while not jump.ended.is_set():
                venue.work()
                on_progress(min(playback.progress()["percent"], 99))
            on_progress(100)
            done = playback.progress()
            return Findings(done["in_turn"], _out_of_turn(venue), done["warnings"], done["error"])


def _out_of_turn(venue: Venue) -> list[OutOfTurn]:
    """From the journal, since the back office keeps only the first."""
    file, found = venue.session.journal, []
    for offset, batch in batches(file, read_opening(file)[1], file.size):
        if b"OutOfTurn" in bytes(batch.inputs):
            found += [x for x in contents(file, offset, batch)[0] if isinstance(x, OutOfTurn)]
    return found
