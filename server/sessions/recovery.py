"""Starting again from a data directory.

What clients were told is read from the journal, never computed anew. Only the engine's state is:
from the snapshot, by running the inputs that came after it.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import structlog

from ...config.blueprint import Blueprint
from ...engine.commands import Command
from ...engine.engine import Engine
from ...engine.events import Event
from ...engine.reasons import Refused
from ...engine.saving.reconcile import reconcile
from ...protocols.layout import ProtocolError
from ..storage import journal
from ..storage.directory import Directory, read_opening
from ..storage.journal import Journal, StorageError, TornTail
from ..storage.records import (
    Batch,
    FixSequences,
    Opening,
    SavedState,
    StoredBatch,
    decode_batch,
    decode_events,
    decode_inputs,
)
from ..storage.streams import StreamFile
from .sequencer import Sequencer
from .session import Marks, Session, build

log = structlog.get_logger()


def recover(directory: Directory, path: Path) -> Session:
    file = directory.open_journal(path)
    try:
        opening, start = read_opening(file)
        return _recover(directory, int(path.stem), file, opening, start)
    except BaseException:
        file.close()
        raise


def _recover(
    directory: Directory, number: int, file: Journal, opening: Opening, start: int
) -> Session:
    def base() -> tuple[int, Blueprint, SavedState | None]:
        """Read afresh each time, since an engine goes on to change the state that it came from."""
        snapshot = directory.load_snapshot(opening.session)
        if snapshot is not None:
            offset = snapshot.offset
            if end < offset == file.size:  # the last record was once whole, and so is not torn
                raise journal.damaged(file.name, end)
            if offset <= end and snapshot.fingerprint == file.fingerprint(offset):
                return offset, snapshot.blueprint or opening.blueprint, snapshot.state
            log.warning("the snapshot is not this journal's, or the journal has been cut; not used")
        return start, opening.blueprint, read_opening(file)[0].state

    end = sound_length(file, start)
    if end == start:
        raise StorageError(f"{file.name}: ends before its day starts; move it out of the directory")
    load = partial(_load, directory, number, file, opening.session)
    rerun_from, blueprint, state = base()
    session, agreed = load((start, rerun_from, end), blueprint, state)
    if not agreed:
        log.warning(
            "this release decides the journal's last inputs differently; the journal stands"
        )
        blueprint, ours = session.sequencer.blueprint, session.save()
        before = base()[2]
        blank = Engine(blueprint.settings, saved=before.engine if before else None).save()
        rulebook = session.sequencer.engine.state.rulebook
        ours.engine = reconcile(blank, _told(file, rerun_from, end), ours.engine, rulebook)
        os.close(session.sequencer.stream_file.fd)
        session, _ = load((start, end, end), blueprint, ours)
    if end < file.size:
        log.warning("dropped a torn last record", kept_in=directory.set_aside(file, end))
    if not agreed:
        directory.save_snapshot(session.snapshot())
    return session


def sound_length(file: Journal, start: int) -> int:
    """Check every record before anything is changed. Returns where the whole ones end."""
    try:
        for _ in journal.read(file.fd, file.name, start, file.size):
            pass
    except TornTail as torn:
        return torn.offset
    return file.size


def _load(
    directory: Directory,
    number: int,
    file: Journal,
    name: str,
    offsets: tuple[int, int, int],
    blueprint: Blueprint,
    state: SavedState | None,
) -> tuple[Session, bool]:
    """The session, and whether the inputs that were run again came out as they had."""
    start, rerun_from, end = offsets
    agreed = True
    sequencer, back_office = build(blueprint, StreamFile(directory.scratch_file()), state)
    marks = Marks(start)
    ref = match = 0
    for offset, batch in batches(file, start, end):
        if offset == start:
            sequencer.began = batch.wall_time
        if marks.due(offset):
            sequencer.mark = marks.add(offset, ref, match)
        if offset >= rerun_from:
            inputs, events = contents(file, offset, batch)
            agreed &= rerun(sequencer, batch, inputs, events)[0]
            for command in inputs:
                back_office.note(command)
            back_office.record(events)
        elif b"FixSequences" in bytes(batch.inputs):
            for command in _decoded(decode_inputs, batch.inputs, file, offset):
                if isinstance(command, FixSequences):
                    sequencer.fix_sequences[command.port] = command
        for port, client_ids in batch.claims:
            gateway = sequencer.gateways[port]
            for client_id in client_ids:
                gateway.recall(client_id)
        sequencer.publish(batch.outputs)
        ref, match = batch.last_ref, batch.last_match
    return Session(number, name, file, sequencer, back_office, marks), agreed


def batches(file: Journal, start: int, end: int) -> Iterator[tuple[int, StoredBatch]]:
    for offset, record in journal.read(file.fd, file.name, start, end):
        yield offset, stored_batch(file, offset, record)


def stored_batch(file: Journal, offset: int, record: bytes) -> StoredBatch:
    batch: StoredBatch = _decoded(decode_batch, record, file, offset)
    return batch


def contents(file: Journal, offset: int, batch: StoredBatch) -> tuple[list[Command], list[Event]]:
    inputs = _decoded(decode_inputs, batch.inputs, file, offset)
    return inputs, _decoded(decode_events, batch.events, file, offset)


def _decoded(decode: Callable[[Any], Any], data: object, file: Journal, offset: int) -> Any:
    try:
        return decode(data)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise StorageError(
            f"{file.name}: the record at byte {offset} is sound, but not one that this release"
            f" can read, so upgrade it: {error}"
        ) from None


def rerun(
    sequencer: Sequencer, stored: StoredBatch, inputs: list[Command], events: list[Event]
) -> tuple[bool, Batch]:
    """Run a batch's inputs again, sending nothing. Whether all came out as it had, and how."""
    sequencer.wall_time = stored.wall_time
    accepted = True
    for command in inputs:
        try:
            sequencer.apply(command)
        except (Refused, ProtocolError):
            accepted = False
    batch = sequencer.seal()
    return accepted and batch.events == events and batch.outputs == stored.outputs, batch


def _told(file: Journal, start: int, end: int) -> Iterator[Event | Command]:
    for offset, batch in batches(file, start, end):
        inputs, events = contents(file, offset, batch)
        yield from inputs
        yield from events
