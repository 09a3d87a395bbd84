"""A loopback Soup server that does only what a test tells it, and messages packed by hand."""

import asyncio
from contextlib import asynccontextmanager
from struct import pack


class Peer:
    """The venue's end of one connection."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def packet(self):
        async with asyncio.timeout(5):
            return await self.reader.readexactly(int.from_bytes(await self.reader.readexactly(2)))

    async def message(self):
        while (packet := await self.packet()) == b"R":
            pass
        assert packet[:1] == b"U"
        return packet[1:]

    def write(self, *packets):
        self.writer.write(b"".join(pack(">H", len(packet)) + packet for packet in packets))

    def send(self, *messages):
        self.write(*(b"S" + message for message in messages))

    def accept(self, session="DAY1", sequence=1):
        self.write(b"A" + session.encode().rjust(10) + b"%20d" % sequence)

    async def logout(self):
        assert await self.packet() == b"O"
        self.close()

    def close(self):
        self.writer.close()


class ScriptedVenue:
    def __init__(self):
        self.arrivals = asyncio.Queue()
        self.peers = []
        self.clients = []

    def client(self, kind, **options):
        self.clients.append(kind("127.0.0.1", self.port, "ALFA01", "secret", **options))
        return self.clients[-1]

    async def login(self, session, sequence):
        """The next connection, which must ask for this session and sequence."""
        peer = await asyncio.wait_for(self.arrivals.get(), 5)
        assert await peer.packet() == b"LALFA01secret    %10s%20d" % (session.encode(), sequence)
        return peer

    async def connect(self, client, asks=0, sequence=1, next_ref=1):
        connecting = asyncio.create_task(client.connect())
        peer = await self.login("", asks)
        peer.accept(sequence=sequence)
        if hasattr(client, "account_query"):
            assert await peer.message() == b"Q"
            peer.send(next_ref_50(next_ref))
        await connecting
        return peer

    def on_connection(self, reader, writer):
        self.peers.append(Peer(reader, writer))
        self.arrivals.put_nowait(self.peers[-1])


@asynccontextmanager
async def scripted_venue():
    venue = ScriptedVenue()
    async with await asyncio.start_server(venue.on_connection, "127.0.0.1", 0) as server:
        venue.port = server.sockets[0].getsockname()[1]
        try:
            yield venue
        finally:
            for client in venue.clients:
                await client.disconnect(logout=False)
            for peer in venue.peers:
                peer.close()


def token(id):
    return id.encode().ljust(14)


def about_42(letter, id, layout="", *values):
    return pack(">cQ14s" + layout, letter, 1, token(id), *values)


def accepted_42(id, shares=100, *, display=b"Y", state=b"L", previous=None):
    terms = pack(">cI8sII4scQ", b"B", shares, b"AAPL    ", 110_000, 99_999, b"ALFA", display, 77)
    terms += b"AN\0\0\0\0N" + state
    if previous is None:
        return about_42(b"A", id) + terms + b" "
    return about_42(b"U", id) + terms + token(previous) + b" "


def executed_42(id, shares):
    return about_42(b"E", id, "IIcQ", shares, 109_950, b"A", 9)


def next_ref_50(number):
    return pack(">cQI", b"Q", 1, number)


def accepted_50(number, appendage=b"\0\0"):
    terms = pack(">cI8sQccQ", b"B", 100, b"AAPL    ", 110_000, b"5", b"Y", 77) + b"ANNL" + token("")
    return pack(">cQI", b"A", 1, number) + terms + appendage


def itch(letter, layout, *values):
    return letter + b"\0\x01\0\0" + bytes(6) + pack(">" + layout, *values)


def add(order_ref, side=b"B", shares=100, price=110_000):
    return itch(b"A", "QcI8sI", order_ref, side, shares, b"AAPL    ", price)
