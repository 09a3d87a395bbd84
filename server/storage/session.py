"""A session, from a day's start or a reset to the next: its exchange, journal and back office."""

import os
import time
from bisect import bisect_left
from typing import Final

from ... import __version__
from ...config.blueprint import Blueprint
from ...engine import images
from ...engine.commands import StartDay
from ...engine.events import Event
from ..back_office import BackOffice
from ..exchange import Exchange
from ..streams import History
from .directory import Directory
from .journal import HEADER_SIZE, MAGIC, Journal
from .records import FORMAT_VERSION, Books, Opening, SetSpeed, Snapshot, State, encode, encode_state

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
        exchange: Exchange,
        back_office: BackOffice,
        marks: Marks,
    ) -> None:
        self.number = number
        self.name = name  # as Soup and Mold call it
        self.journal = journal
        self.exchange = exchange
        self.back_office = back_office
        self.marks = marks

    def write(self) -> tuple[list[tuple[str, int, bytes]], list[Event]]:
        """Journal the batch. Returns its outputs, to be published, and its notable events."""
        exchange = self.exchange
        notable = exchange.notable
        batch = exchange.seal()
        self.journal.append(encode(batch))
        if self.marks.due(self.journal.size):
            exchange.mark = self.marks.add(self.journal.size, batch.last_ref, batch.last_match)
        if notable:
            self.back_office.record(notable)
        return batch.outputs, notable

    def state(self) -> State:
        return State(images.save(self.exchange.engine), self.back_office.save())

    def snapshot(self) -> Snapshot:
        end = self.journal.size
        return Snapshot(FORMAT_VERSION, self.name, end, self.journal.fingerprint(end), self.state())

    def close(self) -> None:
        self.journal.close()
        os.close(self.exchange.history.fd)


def build(
    blueprint: Blueprint, history: History, state: State | None
) -> tuple[Exchange, BackOffice]:
    exchange = Exchange(blueprint, history, state.engine if state else None)
    books = state.books if state else Books()
    return exchange, BackOffice(blueprint.settings, books, exchange.engine.market.date)


def begin(
    directory: Directory,
    number: int,
    blueprint: Blueprint,
    state: State | None,
    day: StartDay,
    speed: float,
) -> Session:
    """The journal appears with the day's start already in it, or not at all."""
    name = f"{day.date:%y%m%d}{number % 10_000:04d}"
    opening = encode_state(Opening(FORMAT_VERSION, __version__, name, blueprint, state))
    exchange, back_office = build(blueprint, History(directory.scratch_file()), state)
    exchange.wall_time = time.time_ns()
    for command in (day, SetSpeed(speed)):
        exchange.apply(command)
        back_office.note(command)
    batch = exchange.seal()
    journal = directory.create_journal(number, [opening, encode(batch)])
    exchange.publish(batch.outputs)
    marks = Marks(len(MAGIC) + HEADER_SIZE + len(opening))
    return Session(number, name, journal, exchange, back_office, marks)
