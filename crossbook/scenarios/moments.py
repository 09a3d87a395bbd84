"""A journal, input by input. It stores a whole batch's replies together, so it is run again."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from ..engine.commands import Command
from ..engine.events import Event
from ..engine.reasons import Refused
from ..engine.units import format_time
from ..protocols import soup
from ..protocols.layout import ProtocolError
from ..server.sessions.recovery import contents
from ..server.sessions.replay import whole_batches
from ..server.sessions.sequencer import Sequencer
from ..server.storage.journal import Journal
from ..server.storage.records import Received
from .errors import NoScenario


class Moment(NamedTuple):
    """One input, which is one message if it is a member's, and all that came of it."""

    command: Command
    events: list[Event]
    replies: list[tuple[str, bytes]]  # by port


def events_in(file: Journal, start: int) -> Iterator[Event]:
    for offset, batch in whole_batches(file, start):
        yield from contents(file, offset, batch)[1]


def moments(
    file: Journal, start: int, sequencer: Sequencer, ports: Collection[str]
) -> Iterator[Moment]:
    """The sequencer is as each moment left it. Raises unless the replies are the journal's."""
    for offset, batch in whole_batches(file, start):
        if offset == start:
            sequencer.began = batch.wall_time
        sequencer.wall_time = batch.wall_time
        inputs, events = contents(file, offset, batch)
        sent = dict.fromkeys(ports, b"")
        for command in _singly(inputs):
            since = len(sequencer.events)
            with suppress(Refused, ProtocolError):
                sequencer.apply(command)
            replies: list[tuple[str, bytes]] = []
            for stream in sequencer.written:
                name, count, packets = stream.take()
                stream.count += count  # FIX numbers its reports
                if name in sent:
                    sent[name] += packets
                    replies += [(name, raw) for raw in soup.payloads(packets)]
            sequencer.written.clear()
            yield Moment(command, sequencer.events[since:], replies)
        stored = dict.fromkeys(ports, b"") | {x[0]: x[2] for x in batch.outputs if x[0] in sent}
        if sequencer.seal().events != events or sent != stored:
            raise NoScenario(
                f"{file.name}: this release decides the session differently at"
                f" {format_time(sequencer.engine.state.now)}, so its scenario would fail;"
                " replay without --scenario shows how"
            )


def _singly(inputs: list[Command]) -> Iterator[Command]:
    for command in inputs:
        if isinstance(command, Received):
            yield from (Received(command.port, [each]) for each in command.messages)
        else:
            yield command
