"""Running journals again, and reading out what went in and what came of it. Nothing is written."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, suppress
from itertools import zip_longest
from pathlib import Path
from typing import Final

from msgspec import Struct, json, to_builtins
from msgspec.structs import replace

from ...config.blueprint import CONSOLE, Dialect
from ...config.calendar import epoch_of_midnight
from ...engine.commands import Advance, Command
from ...engine.events import OrderEvent
from ...engine.units import SECOND, format_time
from ...protocols import fix, soup
from ...protocols.layout import Message
from ..gateways.decoding import decode
from ..storage.directory import Directory, read_opening
from ..storage.journal import Journal, StorageError, TornTail
from ..storage.records import (
    Configured,
    Cut,
    Extend,
    FixSent,
    FixSequences,
    Flight,
    Landed,
    MarketNote,
    Opening,
    Received,
    StoredBatch,
)
from ..storage.streams import StreamFile
from .reconfiguring import extended
from .recovery import batches, contents, rerun
from .selection import ByHand, OfOrder, OfSymbol, Selection, terms_in
from .sequencer import CONSOLIDATED, FEED
from .session import build

Outputs = list[tuple[str, int, bytes]]
_RASH_TICK: Final = 1_000_000


class Query(Struct, frozen=True):
    """Blank is everything. `order` is a client id, or a port's name, a slash and a client id."""

    ports: Sequence[str] = ()
    symbol: str = ""
    order: str = ""


class Entry(Struct):
    session: str
    time: str
    port: str | None  # None for a command of the operator or of the venue itself
    direction: str
    sequence: int | None
    message: Message


class Outcome(Struct):
    journal: str
    session: str
    received: int = 0
    sent: int = 0
    difference: str = ""  # the first; nothing after it is compared
    torn: bool = False


def replay(path: Path, query: Query, show: Callable[[Entry], None] | None) -> Iterator[Outcome]:
    """Each session in turn, oldest first. `show` is given the journal's own messages."""
    files = journals_in(path)
    ports, chains = _survey(files, query)
    require_ports(path, query, ports)
    for each, orders in zip(files, chains, strict=True):
        with open_to_read(each) as file:
            opening, start = read_opening(file)
            whole = with_additions(file, opening, start)
            selections: list[Selection] = []
            if query.symbol:
                selections.append(OfSymbol(whole, query.symbol.upper()))
            if query.order:
                selections.append(OfOrder(whole, names_asked(whole, query.order), orders))
            yield _Run(file, opening, query.ports, selections, show).through(start)


def journals_in(path: Path) -> list[Path]:
    files = Directory(path).journals() if path.is_dir() else [path]
    if not files:
        raise StorageError(f"{path}: holds no journal")
    return files


def require_ports(path: Path, query: Query, ports: Collection[str]) -> None:
    for name in query.ports:
        if name not in ports and name != CONSOLE:
            raise StorageError(f"{path}: has no port {name!r}; it has {', '.join(ports)}")


def open_to_read(path: Path) -> closing[Journal]:
    return closing(Directory(None).open_journal(path, os.O_RDONLY))


def whole_batches(file: Journal, start: int) -> Iterator[tuple[int, StoredBatch]]:
    try:
        yield from batches(file, start, file.size)
    except TornTail:
        return


def with_additions(file: Journal, opening: Opening, start: int) -> Opening:
    """The opening, as if the session had always had all its symbols and ports."""
    blueprint = opening.blueprint
    with suppress(StorageError):  # the run will come to it
        for offset, batch in whole_batches(file, start):
            if b"Extend" in bytes(batch.inputs):
                for command in contents(file, offset, batch)[0]:
                    if isinstance(command, Extend):
                        blueprint = extended(blueprint, command.more)
    return replace(opening, blueprint=blueprint)


def names_asked(opening: Opening, order: str) -> set[tuple[str, str]]:
    ports = [each.name for each in opening.blueprint.settings.ports]
    port, slash, client_id = order.partition("/")
    return {(port, client_id)} if slash and port in ports else {(each, order) for each in ports}


def _survey(files: list[Path], query: Query) -> tuple[dict[str, None], list[set[int]]]:
    """The ports, and for each journal the ids of the orders asked for.

    A chain can run over several days, so the days since a reset share one set.
    """
    ports: dict[str, None] = {}
    chains: list[set[int]] = []
    for path in files:
        with open_to_read(path) as file:
            opening, start = read_opening(file)
            opening = with_additions(file, opening, start)
            ports |= dict.fromkeys(each.name for each in opening.blueprint.dialects)
            chains.append(chains[-1] if chains and opening.state else set())
            if query.order:
                chains[-1].update(_orders_named(file, start, names_asked(opening, query.order)))
    return ports, chains


def _orders_named(file: Journal, start: int, names: set[tuple[str, str]]) -> Iterator[int]:
    needles = {client_id.encode(errors="replace") for _, client_id in names}
    for offset, batch in whole_batches(file, start):
        if any(needle in bytes(batch.events) for needle in needles):
            for event in contents(file, offset, batch)[1]:
                if isinstance(event, OrderEvent) and any(
                    event.order_id and (x.port, x.client_id) in names for x in terms_in(event)
                ):
                    yield event.order_id


class _Run:
    def __init__(
        self,
        file: Journal,
        opening: Opening,
        ports: Sequence[str],
        selections: list[Selection],
        show: Callable[[Entry], None] | None,
    ) -> None:
        self.file, self.ports, self.selections, self.show = file, ports, selections, show
        # The console's port has no messages, only the operator's commands.
        self.by_hand = [ByHand(opening)] if CONSOLE in ports else []
        self.outcome = Outcome(file.name, opening.session)
        self.sequencer, _ = build(opening.blueprint, StreamFile(-1), opening.state)
        self.now = 0
        self.skipped: dict[str, int] = {}  # by FIX port: messages from before its sequence reset
        self.blueprint = opening.blueprint
        self._follow_blueprint()

    def _follow_blueprint(self) -> None:
        dialects, ports = self.blueprint.dialects, self.ports
        self.dialects = {each.name: each for each in dialects}
        # The ports of one feed read one stream. It goes by the name of the one asked for.
        for stream, protocols in ((FEED, ("itch", "glimpse")), (CONSOLIDATED, ("utp",))):
            if feeds := [each for each in dialects if each.protocol in protocols]:
                self.dialects[stream] = min(
                    feeds, key=lambda x: (x.name not in ports, x.protocol == "glimpse")
                )

    def through(self, start: int) -> Outcome:
        outcome, sequencer = self.outcome, self.sequencer
        try:
            for offset, batch in batches(self.file, start, self.file.size):
                if offset == start:
                    sequencer.began = batch.wall_time
                inputs, events = contents(self.file, offset, batch)
                for selection in (*self.selections, *self.by_hand):
                    selection.learn(events)
                ours = None if outcome.difference else rerun(sequencer, batch, inputs, events)[1]
                for command in inputs:
                    self._take(command)
                if ours is not None and ours.outputs != batch.outputs:
                    outcome.difference = self._difference(offset, batch.outputs, ours.outputs)
                for name, count, packets in batch.outputs:
                    self._send(name, packets)
                    sequencer.streams[name].count += count
                    outcome.sent += count
        except TornTail:
            outcome.torn = True
        return outcome

    def _take(self, command: Command) -> None:
        if isinstance(command, Received):
            self.outcome.received += len(command.messages)
            if self._shows(command.port):
                for raw in command.messages:
                    self._offer(self.dialects[command.port], raw, None)
        elif isinstance(command, Advance):
            self.now = command.to
        elif isinstance(command, Extend):
            self.blueprint = extended(self.blueprint, command.more)
            if self.sequencer.blueprint != self.blueprint:  # it is no longer being run again
                self.sequencer.apply(command)
            self._follow_blueprint()
            self._offer_command(command)
        elif isinstance(command, FixSequences):
            self.skipped[command.port] = command.skipped
        elif not isinstance(command, FixSent | Flight | Landed | Cut | MarketNote | Configured):
            self.now = getattr(command, "start", self.now)
            self._offer_command(command)

    def _offer_command(self, command: Command) -> None:
        wanted = all(each.covers_command(command) for each in (*self.selections, *self.by_hand))
        if self.show is not None and wanted and (self.by_hand or not self.ports):
            fields = to_builtins(command)
            message = {"type": fields.pop("is"), **fields}
            self.show(Entry(self.outcome.session, format_time(self.now), None, "in", None, message))

    def _send(self, stream: str, packets: bytes) -> None:
        dialect = self.dialects[stream]
        if self._shows(dialect.name):
            for sequence, raw in enumerate(soup.payloads(packets), self._next_sequence(stream)):
                self._offer(dialect, raw, sequence)

    def _next_sequence(self, stream: str) -> int:
        return self.sequencer.streams[stream].count + 1 - self.skipped.get(stream, 0)

    def _shows(self, port: str) -> bool:
        return self.show is not None and (not self.ports or port in self.ports)

    def _offer(self, dialect: Dialect, raw: bytes, sequence: int | None) -> None:
        if self.show is None or not all(each.may_cover(raw) for each in self.selections):
            return
        inbound = sequence is None
        message = decode(dialect, inbound, raw)
        if all(each.covers(dialect, message) for each in self.selections):
            time = format_time(self.now if inbound else self._time_of(dialect, message))
            way = "in" if inbound else "out"
            self.show(Entry(self.outcome.session, time, dialect.name, way, sequence, message))

    def _time_of(self, dialect: Dialect, message: Message) -> int:
        """Its own, since one move of the clock can send messages of many times."""
        midnight = epoch_of_midnight(self.sequencer.engine.state.date) * SECOND
        if "timestamp" in message and dialect.protocol == "utp":
            return int(message["timestamp"]) - midnight
        if "timestamp" in message:
            return int(message["timestamp"]) * (_RASH_TICK if dialect.protocol == "rash" else 1)
        if "transact_time" in message:
            return fix.parse_timestamp(message["transact_time"]) - midnight
        return self.now

    def _difference(self, offset: int, stored: Outputs, ours: Outputs) -> str:
        was = {name: soup.payloads(packets) for name, _, packets in stored}
        now = {name: soup.payloads(packets) for name, _, packets in ours}
        for stream in was | now:
            pairs = zip_longest(was.get(stream, ()), now.get(stream, ()))
            for sequence, (old, new) in enumerate(pairs, self._next_sequence(stream)):
                if old != new:
                    dialect = self.dialects[stream]
                    return (
                        f"message {sequence} of port {dialect.name} (the record at byte {offset},"
                        f" {format_time(self.now)}) was {_quoted(dialect, old)}"
                        f" and is now {_quoted(dialect, new)}"
                    )
        return ""


def _quoted(dialect: Dialect, raw: bytes | None) -> str:
    return "not sent" if raw is None else json.encode(decode(dialect, False, raw)).decode()
