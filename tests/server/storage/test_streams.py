"""A port's history, which moves to disk in chunks."""

import asyncio
import random
import tempfile
from socket import SO_SNDBUF, SOL_SOCKET
from struct import pack

import pytest

from crossbook.server.storage.streams import CHUNK_BYTES, Stream, StreamFile
from tests.server.gateways.ouch.ouch42_bytes import accepted, enter, system_event
from tests.server.links.soup_peer import connected, packet, trading
from tests.venue import port


@pytest.mark.parametrize("seed", range(3))
def test_any_range_reads_back_from_streams_that_share_a_file(seed):
    rng = random.Random(seed)
    with tempfile.TemporaryFile() as file:
        history = StreamFile(file.fileno())
        sent = {Stream(name, history, []): [] for name in "ab"}
        for _ in range(60):
            stream = rng.choice(list(sent))
            for _ in range(rng.choice([1, 2, 30, 300, 1500])):
                message = rng.randbytes(rng.choice([1, 36, 66, 80, 80, 1023, 1024]))
                stream.append(message)
                sent[stream].append(pack(">Hc", len(message) + 1, b"S") + message)
            stream.publish(*stream.take()[1:])
        for stream, packets in sent.items():
            assert stream.count == len(packets)
            ranges = [sorted(rng.choices(range(1, len(packets) + 1), k=2)) for _ in range(10)]
            for first, last in [(1, len(packets)), (1, 1), (len(packets),) * 2, *ranges]:
                while first <= last:
                    chunk, count = stream.read(first, last)
                    assert 0 < count <= last - first + 1
                    assert chunk == b"".join(packets[first - 1 : first - 1 + count])
                    assert len(chunk) <= 3 * CHUNK_BYTES
                    first += count


async def test_replay_from_either_side_of_a_chunks_edge():
    stream = [system_event(b"S", 0), *[accepted(str(n), n) for n in range(1, 3001)]]
    async with trading(port("alfa", "ouch42")) as (venue, a):
        for start in range(1, 3001, 50):
            await a.send(*[enter(str(n)) for n in range(start, start + 50)])
        await a.log_out()
        for first in (1, 951, 952, 953, 1901, 1902, 3001):  # a chunk holds 950 of these
            async with connected(venue, "alfa", first) as again:
                assert await again.news() == stream[first - 1 :]
                await again.log_out()


async def test_a_reader_that_stalls_holds_up_nobody_and_loses_nothing():
    ports = port("alfa", "ouch42"), port("other", "ouch42")
    count = 15_000
    async with trading(*ports) as (venue, a, other):
        link = venue.server.listeners.endpoints["alfa"].links[0]
        link.transport.get_extra_info("socket").setsockopt(SOL_SOCKET, SO_SNDBUF, 4096)
        a.write(b"".join(packet(b"U", enter(str(n))) for n in range(1, count + 1)))
        async with asyncio.timeout(60):
            while (await a.status())["received"] < count:
                pass
        assert link.backlog() > 0
        assert await other.send(enter("1")) == [accepted("1", count + 1)]
        assert await a.send(enter("last")) == [
            *[accepted(str(n), n) for n in range(1, count + 1)],
            accepted("last", count + 2),
        ]
