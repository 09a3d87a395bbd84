"""A bare SoupBinTCP client that shares no code with the venue."""

import asyncio
import struct
import tomllib
from contextlib import AsyncExitStack, asynccontextmanager

from tests.venue import BASE, running

SECOND = 10**9
SESSION = b"2603020001"


def at(hours, minutes=0, seconds=0):
    return (hours * 3600 + minutes * 60 + seconds) * SECOND


TEN = at(10)  # where the venue's manual clock starts


def starting(time, base=BASE):
    return base.replace('start = "10:00:00"', f'start = "{time}"')


def packet(kind, payload=b""):
    return struct.pack(">Hc", len(payload) + 1, kind) + payload


def login(name, sequence=1, session=b"", password=b"secret"):
    account = name.upper().encode()[:6].ljust(6) + password.ljust(10)
    return packet(b"L", account + session.rjust(10) + str(sequence).encode().rjust(20))


def login_accepted(sequence, session=SESSION):
    return b"A" + session.rjust(10) + b"%20d" % sequence


class Peer:
    """`exchanged` has every packet, as (whether we sent it, its bytes)."""

    def __init__(self, venue, name, reader, writer):
        self.venue, self.name, self.reader, self.writer = venue, name, reader, writer
        self.next = 0
        self.exchanged = []

    def write(self, data):
        self.exchanged.append((True, data))
        self.writer.write(data)

    async def packet(self):
        """The next packet's type and payload, or b"" once the venue has closed."""
        try:
            async with asyncio.timeout(10):
                head = await self.reader.readexactly(2)
                body = await self.reader.readexactly(struct.unpack(">H", head)[0])
        except asyncio.IncompleteReadError as error:
            assert error.partial == b""  # noqa: PT017
            return b""
        except ConnectionResetError:
            return b""
        self.exchanged.append((False, head + body))
        return body

    async def reply(self):
        while (body := await self.packet()) == b"H":
            pass
        return body

    async def log_in(self, sequence=1, session=b""):
        self.write(login(self.name, sequence, session))
        answer = await self.packet()
        assert answer[:1] == b"A", answer
        self.next = int(answer[11:])
        return answer

    async def log_out(self):
        self.write(packet(b"O"))
        assert await self.reply() == b""

    async def read(self, count):
        packets = [await self.reply() for _ in range(count)]
        assert {each[:1] for each in packets} <= {b"S"}, packets[-1]
        self.next += count
        return [each[1:] for each in packets]

    async def status(self):
        return await self.venue.call("GET", f"/v1/ports/{self.name}")

    async def news(self):
        """All that the port has said since we last read. So silence can be asserted at once."""
        return await self.read((await self.status())["next_sequence"] - self.next)

    async def send(self, *messages):
        """Returns the news once the venue has dealt with them all."""
        wanted = (await self.status())["received"] + len(messages)
        self.write(b"".join(packet(b"U", each) for each in messages))
        async with asyncio.timeout(30):
            while (await self.status())["received"] < wanted:
                pass
        return await self.news()


@asynccontextmanager
async def connected(venue, name, sequence=None):
    """Logged in too, if a sequence number is given."""
    peer = Peer(venue, name, *await asyncio.open_connection(*venue.address(name)))
    try:
        if sequence is not None:
            await peer.log_in(sequence)
        yield peer
    finally:
        peer.writer.transport.abort()


@asynccontextmanager
async def trading(*ports, base=BASE):
    """The venue, then a peer for each port, logged in at the newest end of its stream."""
    async with running(base + "".join(ports)) as venue, AsyncExitStack() as stack:
        names = [tomllib.loads(each)["ports"][0]["name"] for each in ports]
        yield venue, *[await stack.enter_async_context(connected(venue, x, 0)) for x in names]


async def move_clock(venue, to, **more):
    await venue.call("POST", "/v1/clock", {"to": to, **more})


async def quote(venue, bid, ask, symbol="AAPL"):
    await venue.call("PUT", f"/v1/symbols/{symbol}/away-quote", {"bid": bid, "ask": ask})


async def book(venue, side="bids", symbol="AAPL"):
    """The sizes of the resting orders, in priority."""
    found = await venue.call("GET", f"/v1/symbols/{symbol}/book")
    return [each["shares"] for each in found[side]]


def kinds(messages):
    return b"".join(each[:1] for each in messages)


async def snapshot(venue, name):
    """A GLIMPSE port's messages, and the sequence number that ends them."""
    async with connected(venue, name, 1) as peer:
        messages = await peer.read(1)
        while messages[-1][:1] != b"G":
            messages += await peer.read(1)
    sequence = int(messages[-1][1:])
    assert messages[-1] == b"G%20d" % sequence
    return messages[:-1], sequence
