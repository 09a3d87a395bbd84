"""A data directory and the venues that run on it, one after another."""

import hashlib
from contextlib import asynccontextmanager, closing, suppress

from msgspec import json

from crossbook.server.sessions.recovery import batches, contents
from crossbook.server.storage import journal
from crossbook.server.storage.directory import Directory, read_opening
from crossbook.server.storage.records import encode_state
from tests.venue import running

ENDINGS = ("stop", "crash", "snapshot then crash")


class Crash(Exception):
    pass


def crash(venue):
    """As `kill -9` leaves things: nothing more is written, to a file or to a socket."""
    venue.server.venue.failure = Crash()
    for endpoint in venue.server.listeners.endpoints.values():
        for link in list(endpoint.links):
            link.transport.abort()
            link.close("crashed", by_venue=True)


def take_snapshot(venue):
    inner = venue.server.venue
    inner.directory.save_snapshot(inner.session.snapshot())


@asynccontextmanager
async def run(config, folder, ending="crash"):
    """With "snapshot then crash", all that the venue did in this run is the snapshot's tail."""
    with suppress(Crash):
        async with running(config, folder) as venue:
            if ending == "snapshot then crash":
                take_snapshot(venue)
            yield venue
            if ending != "stop":
                crash(venue)


def latest(folder):
    return Directory(folder).journals()[-1]


def digests(folder):
    return {each.name: hashlib.sha256(each.read_bytes()).hexdigest() for each in folder.iterdir()}


def records(path):
    """Each record's offset and bytes."""
    with path.open("rb") as file:
        return list(journal.read(file.fileno(), path.name, 0, path.stat().st_size))


def write_records(path, found):
    path.write_bytes(journal.MAGIC + b"".join(map(journal.framed, found)))


def rewrite_opening(path, change):
    """`change` edits the first record, as plain JSON data."""
    first, *rest = [record for _, record in records(path)]
    opening = json.decode(first)
    change(opening)
    write_records(path, [encode_state(opening), *rest])


def journaled_events(path):
    with closing(Directory(None).open_journal(path)) as file:
        for offset, batch in batches(file, read_opening(file)[1], file.size):
            yield from contents(file, offset, batch)[1]
