"""Starting again from a data directory.

What clients were told is read from the journal, never computed anew. Only the engine's state is:
from the snapshot, by running the inputs that came after it.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import msgspec
import structlog

from ...config.blueprint import Blueprint
from ...engine import images
from ...engine.commands import Reactivate
from ...engine.events import Event
from ...engine.reasons import Refused
from ...engine.reconcile import reconcile
from ...protocols.layout import ProtocolError
from ..exchange import Exchange
from ..streams import History
from . import journal
from .directory import Directory, read_opening
from .journal import Journal, StorageError, TornTail
from .records import (
    FixSequences,
    Opening,
    State,
    StoredBatch,
    decode_batch,
    decode_events,
    decode_inputs,
    encode,
)
from .session import Marks, Session, build

log = structlog.get_logger()


def recover(directory: Directory, path: Path, blueprint: Blueprint) -> Session:
    file = directory.open_journal(path)
    try:
        opening, start = read_opening(file)
        difference = first_difference(opening.blueprint, blueprint, "")
        if difference:
            raise StorageError(
                f"{directory.path}: was written with another config: {difference}. Nothing was"
                " changed; restore that setting, or use a new directory"
            )
        return _recover(directory, int(path.stem), file, opening, start)
    except BaseException:
        file.close()
        raise


def _recover(
    directory: Directory, number: int, file: Journal, opening: Opening, start: int
) -> Session:
    def base() -> tuple[int, State | None]:
        """Read afresh each time, since an engine goes on to change the image it came from."""
        snapshot = directory.load_snapshot(opening.session)
        if snapshot is not None and snapshot.offset <= end:
            return snapshot.offset, snapshot.state
        return start, read_opening(file)[0].state

    end = sound_length(file, start)
    rerun_from, state = base()
    session, agreed = _load(directory, number, file, opening, (start, rerun_from, end), state, True)
    if not agreed:
        log.warning(
            "this release decides the journal's last inputs differently; the journal stands"
        )
        _, before = base()
        blank = (
            before.engine
            if before
            else images.save(Exchange(opening.blueprint, History(-1), None).engine)
        )
        ours = session.state()
        ours.engine = reconcile(blank, _told(file, rerun_from, end), ours.engine)
        os.close(session.exchange.history.fd)
        session, _ = _load(directory, number, file, opening, (start, end, end), ours, False)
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
    opening: Opening,
    offsets: tuple[int, int, int],
    state: State | None,
    agreed: bool,
) -> tuple[Session, bool]:
    start, rerun_from, end = offsets
    exchange, back_office = build(opening.blueprint, History(directory.scratch_file()), state)
    marks = Marks(start)
    ref = match = 0
    for offset, batch in batches(file, start, end):
        if marks.due(offset):
            exchange.tokens.mark = marks.add(offset, ref, match)
        if offset >= rerun_from:
            agreed &= rerun(exchange, batch)
            for command in decode_inputs(batch.inputs):
                back_office.note(command)
            back_office.record(decode_events(batch.events))
        elif b"FixSequences" in bytes(batch.inputs):
            for command in decode_inputs(batch.inputs):
                if isinstance(command, FixSequences):
                    exchange.fix_sequences[command.port] = command
        for port, client_ids in batch.claims:
            gateway = exchange.gateways[port]
            for client_id in client_ids:
                gateway.recall(client_id)
        exchange.publish(batch.outputs)
        ref, match = batch.last_ref, batch.last_match
    return Session(number, opening.session, file, exchange, back_office, marks), agreed


def batches(file: Journal, start: int, end: int) -> Iterator[tuple[int, StoredBatch]]:
    for offset, record in journal.read(file.fd, file.name, start, end):
        try:
            yield offset, decode_batch(record)
        except msgspec.DecodeError as error:
            raise StorageError(f"{file.name}: the record at byte {offset}: {error}") from None


def rerun(exchange: Exchange, stored: StoredBatch) -> bool:
    """Run a batch's inputs again, sending nothing. Whether all came out as it had."""
    exchange.wall_time = stored.wall_time
    accepted = True
    for command in decode_inputs(stored.inputs):
        try:
            exchange.apply(command)
        except (Refused, ProtocolError):
            accepted = False
    batch = exchange.seal()
    same_events = encode(batch.events) == bytes(stored.events) or (
        encode(batch.events) == encode(decode_events(stored.events))  # an older, shorter event
    )
    return accepted and same_events and batch.outputs == stored.outputs


def _told(file: Journal, start: int, end: int) -> Iterator[Event | Reactivate]:
    for _, batch in batches(file, start, end):
        yield from (each for each in decode_inputs(batch.inputs) if isinstance(each, Reactivate))
        yield from decode_events(batch.events)


def first_difference(stored: object, given: object, key: str) -> str:
    """Where two blueprints part, in words; or blank."""
    if stored == given:
        return ""
    if isinstance(stored, msgspec.Struct):
        name = next((getattr(stored, each) for each in _NAMES if hasattr(stored, each)), "")
        parts = (
            first_difference(getattr(stored, each), getattr(given, each), f"{name or key} {each}")
            for each in stored.__struct_fields__
        )
        return next(filter(None, parts))
    if isinstance(stored, tuple) and isinstance(given, tuple):
        was, now = [_name_of(each) for each in stored], [_name_of(each) for each in given]
        if was == now:
            return next(filter(None, map(first_difference, stored, given, [key] * len(stored))))
        odd = [f"{each} is gone" for each in was if each not in set(now)]
        odd += [f"{each} is new" for each in now if each not in set(was)]
        return f"in {key.split()[-1]}, {odd[0] if odd else 'the order has changed'}"
    return f"{key.strip()} has changed"


_NAMES = ("symbol", "mpid", "name")


def _name_of(item: object) -> str:
    named = (getattr(item, each) for each in _NAMES if hasattr(item, each))
    return str(next(named, item if isinstance(item, str) else "a row"))
