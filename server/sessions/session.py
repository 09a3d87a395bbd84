"""A session, from a day's start or a reset to the next: its sequencer, journal and back office."""

import os
import secrets
import time
from bisect import bisect_left
from string import ascii_uppercase, digits
from typing import Final

from ... import __version__
from ...config.blueprint import Blueprint
from ...engine.commands import Command, StartDay
from ...engine.events import Event
from ..reports.back_office import BackOffice
from ..storage.directory import Directory
from ..storage.encoding import encode
from ..storage.journal import HEADER_SIZE, MAGIC, Journal
from ..storage.records import (
    FORMAT_VERSION,
    Books,
    Opening,
    SavedState,
    Snapshot,
    encode_state,
)
from ..storage.streams import StreamFile
from .sequencer import Sequencer

MARK_BYTES: Final = 1 << 18


class Marks:
    """A sparse index of the journal, for finding an order or a trade again."""

    def __init__(self, offset: int) -> None:
        self.offsets = [offset]
        # The last reference and match numbers given out before each offset.
        self.refs = [0]
        self.matches = [0]

    def due(self, offset: int) -> bool:
        return offset - self.offsets[-1] >= MARK_BYTES

    def add(self, offset: int, ref: int, match: int) -> int:
        self.offsets.append(offset)
        self.refs.append(ref)
        self.matches.append(match)
        return len(self.offsets) - 1

    def before_ref(self, ref: int) -> int:
        return self.offsets[max(bisect_left(self.refs, ref) - 1, 0)]

    def before_match(self, match: int) -> int:
        return self.offsets[max(bisect_left(self.matches, match) - 1, 0)]


class Session:
    def __init__(
        self,
        number: int,
        name: str,
        journal: Journal,
        sequencer: Sequencer,
        back_office: BackOffice,
        marks: Marks,
    ) -> None:
        self.number = number
        self.name = name  # as Soup and Mold call it
        self.journal = journal
        self.sequencer = sequencer
        self.back_office = back_office
        self.marks = marks
        self.ticket_marks: dict[str, int] = {}  # a short cut to each order entered by hand

    def write(self) -> tuple[list[tuple[str, int, bytes]], list[Event]]:
        """Journal the batch. Returns its outputs, to be published, and its notable events."""
        sequencer = self.sequencer
        notable = sequencer.notable
        batch = sequencer.seal()
        self.journal.append(encode(batch))
        if self.marks.due(self.journal.size):
            sequencer.mark = self.marks.add(self.journal.size, batch.last_ref, batch.last_match)
        if notable:
            self.back_office.record(notable)
        return batch.outputs, notable

    def apply(self, command: Command) -> None:
        self.sequencer.apply(command)
        self.back_office.note(command)

    def save(self) -> SavedState:
        return SavedState(
            self.sequencer.engine.save(), self.back_office.save(), self.sequencer.sales
        )

    def snapshot(self) -> Snapshot:
        end, blueprint = self.journal.size, self.sequencer.blueprint
        fingerprint = self.journal.fingerprint(end)
        return Snapshot(FORMAT_VERSION, self.name, end, fingerprint, self.save(), blueprint)

    def close(self) -> None:
        self.journal.close()
        os.close(self.sequencer.stream_file.fd)


def build(
    blueprint: Blueprint, stream_file: StreamFile, state: SavedState | None
) -> tuple[Sequencer, BackOffice]:
    saved, sales = (state.engine, state.sales) if state else (None, None)
    sequencer = Sequencer(blueprint, stream_file, saved, sales)
    books = state.books if state else Books()
    return sequencer, BackOffice(blueprint.settings, books, sequencer.engine.state.date)


def _unique_ending() -> str:
    """A letter first, so that it is never a manual clock's."""
    return secrets.choice(ascii_uppercase) + "".join(
        [secrets.choice(ascii_uppercase + digits) for _ in range(3)]
    )


def begin(
    directory: Directory,
    number: int,
    blueprint: Blueprint,
    state: SavedState | None,
    day: StartDay,
    notes: list[Command],
    unique: bool,
) -> Session:
    """The journal appears with the day's start already in it, or not at all."""
    name = f"{day.date:%y%m%d}{_unique_ending() if unique else f'{number % 10_000:04d}'}"
    opening = encode_state(Opening(FORMAT_VERSION, __version__, name, blueprint, state))
    sequencer, back_office = build(blueprint, StreamFile(directory.scratch_file()), state)
    sequencer.began = sequencer.wall_time = time.time_ns()
    for command in (day, *notes):
        sequencer.apply(command)
        back_office.note(command)
    batch = sequencer.seal()
    journal = directory.create_journal(number, [opening, encode(batch)])
    sequencer.publish(batch.outputs)
    marks = Marks(len(MAGIC) + HEADER_SIZE + len(opening))
    return Session(number, name, journal, sequencer, back_office, marks)
