"""A journal's ITCH feed, as a BinaryFILE or as a capture of MoldUDP64."""

import datetime
import io
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import groupby
from typing import Final

from msgspec.structs import replace

from ...config.blueprint import Dialect
from ...config.calendar import epoch_of_midnight
from ...engine.units import SECOND
from ...protocols import mold, soup
from ..storage.directory import Directory, read_opening
from ..storage.journal import Journal, StorageError, TornTail
from ..storage.records import Opening
from ..storage.streams import StreamFile
from .recovery import batches, contents, rerun
from .sequencer import FEED
from .session import build

# Addresses that are set aside for documentation (RFC 5737, RFC 5771).
SOURCE: Final = bytes((192, 0, 2, 1))
GROUP: Final = bytes((233, 252, 0, 1))
UDP_PORT: Final = 26477

OnProgress = Callable[[float], None]


def feed(file: Journal, on_progress: OnProgress) -> Iterator[bytes]:
    """As it was sent. A session that began with no ITCH port is run again, with one."""
    opening, start = read_opening(file)
    has_feed = any(x.protocol in ("itch", "glimpse") for x in opening.blueprint.dialects)
    runs = _stored(file, start) if has_feed else _remade(file, opening, start)
    with suppress(TornTail):
        for offset, outputs in runs:
            on_progress(100 * offset / file.size)
            for name, _, packets in outputs:
                yield from soup.payloads(packets) if name == FEED else ()


Outputs = Iterator[tuple[int, list[tuple[str, int, bytes]]]]


def _stored(file: Journal, start: int) -> Outputs:
    return ((offset, batch.outputs) for offset, batch in batches(file, start, file.size))


def _remade(file: Journal, opening: Opening, start: int) -> Outputs:
    stream_file, blueprint = StreamFile(Directory(None).scratch_file()), opening.blueprint
    try:
        dialects = (*blueprint.dialects, Dialect(FEED, "itch", ()))
        sequencer, _ = build(replace(blueprint, dialects=dialects), stream_file, opening.state)
        for offset, stored in batches(file, start, file.size):
            if offset == start:
                sequencer.began = stored.wall_time
            inputs, events = contents(file, offset, stored)
            _, batch = rerun(sequencer, stored, inputs, events)
            if batch.events != events:
                raise StorageError(
                    f"{file.name}: had no ITCH port, and this release decides its inputs"
                    " differently, so its feed cannot be made; use the release that wrote it"
                )
            yield offset, batch.outputs
    finally:
        os.close(stream_file.fd)


def binary_file(messages: Iterator[bytes]) -> Iterator[bytes]:
    return (len(message).to_bytes(2) + message for message in messages)


def capture(session: str, messages: Iterator[bytes]) -> Iterator[bytes]:
    """A pcap in nanoseconds of venue time. Messages share a packet if they share a timestamp."""
    from dpkt import ethernet, ip, pcap, udp

    date = datetime.datetime.strptime(f"20{session[:6]}", "%Y%m%d").date()
    out, sequence, latest = io.BytesIO(), 1, 0
    writer = pcap.Writer(out, nano=True)
    macs = {"src": b"\2\0" + SOURCE, "dst": b"\1\0\x5e" + bytes([GROUP[1] & 127]) + GROUP[2:]}
    for time, group in groupby(messages, lambda each: int.from_bytes(each[5:11])):
        together, latest = list(group), max(latest, time)
        for packet in mold.pack(session, sequence, together):
            datagram = udp.UDP(sport=UDP_PORT, dport=UDP_PORT, ulen=8 + len(packet), data=packet)
            layer = ip.IP(src=SOURCE, dst=GROUP, p=ip.IP_PROTO_UDP, data=datagram)
            at = epoch_of_midnight(date) + Decimal(latest) / SECOND
            writer.writepkt(ethernet.Ethernet(data=layer, **macs), at)
        sequence += len(together)
        yield out.getvalue()
        out.seek(0)
        out.truncate()
