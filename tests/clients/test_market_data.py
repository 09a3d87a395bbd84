import asyncio
import random
import socket
from decimal import Decimal
from struct import pack, unpack

import pytest

from crossbook.clients import (
    BookError,
    BookOrder,
    Disconnected,
    ItchBook,
    ItchClient,
    MoldClient,
    ProtocolError,
    UtpClient,
    UtpMoldClient,
    snapshot,
)
from crossbook.protocols.itch import decode, read_binary_file
from tests.clients.scripted import add, itch
from tests.protocols.samples import shared


async def numbers(client, count):
    """The next messages' sequence numbers; the tests give each order the same number."""
    messages = [await client.receive(5) for _ in range(count)]
    assert all(message["order_ref"] == message["sequence"] for message in messages)
    return [message["sequence"] for message in messages]


@pytest.mark.parametrize(
    ("start", "venue_starts", "first"), [(1, 1, 1), (0, 4, 4), (3, 3, 3), (5, 2, 5)]
)
async def test_itch_client_starts_and_resumes(scripted, start, venue_starts, first):
    client = scripted.client(ItchClient, start=start)
    peer = await scripted.connect(client, asks=start, sequence=venue_starts)
    peer.send(*map(add, range(venue_starts, 6)))
    peer.close()
    peer = await scripted.login("DAY1", 6)
    peer.accept(sequence=6)
    peer.send(add(6))
    assert await numbers(client, 7 - first) == list(range(first, 7))


@pytest.mark.parametrize("whole", [True, False])
async def test_snapshot(scripted, whole):
    fetching = asyncio.create_task(snapshot("127.0.0.1", scripted.port, "ALFA01", "secret"))
    peer = await scripted.login("", 1)
    peer.accept()
    peer.send(add(8), add(9), *[b"G%20d" % 500] * whole)
    peer.write(b"Z")
    if not whole:
        with pytest.raises(Disconnected):
            await fetching
        return
    result = await fetching
    assert result.sequence == 500
    assert [order.order_ref for order in ItchBook(result.messages).bids("AAPL")] == [8, 9]


def packet(first, count, session=b"SESSION001"):
    blocks = [b"\0\x24" + add(number) for number in range(first, first + count % 0xFFFF)]
    return pack(">10sQH", session, first, count) + b"".join(blocks)


class Publisher(asyncio.DatagramProtocol):
    """Answers a re-request with at most three messages, after ignoring `deaf_for` of them."""

    def __init__(self):
        self.requests = []
        self.deaf_for = 0

    def connection_made(self, transport):
        self.transport = transport
        self.address = transport.get_extra_info("sockname")

    def datagram_received(self, data, address):
        session, first, count = unpack(">10sQH", data)
        self.requests.append((first, count))
        if len(self.requests) > self.deaf_for:
            self.transport.sendto(packet(first, min(count, 3), session), address)

    def send(self, client, *packets):
        for data in packets:
            self.transport.sendto(data, (client.host, client.port))


@pytest.fixture
async def publisher():
    loop = asyncio.get_running_loop()
    transport, publisher = await loop.create_datagram_endpoint(Publisher, ("127.0.0.1", 0))
    yield publisher
    transport.close()


async def test_mold_fills_a_gap_that_a_heartbeat_shows(publisher):
    publisher.deaf_for = 1
    async with MoldClient("127.0.0.1", 0, rerequest=publisher.address) as client:
        publisher.send(client, packet(1, 2), packet(8, 0))
        assert await numbers(client, 7) == list(range(1, 8))
    assert list(dict.fromkeys(publisher.requests)) == [(3, 5), (6, 2)]


async def test_mold_delivers_in_order_through_loss_copies_and_reordering(publisher):
    rng = random.Random(1)
    packets = rng.choices([packet(first, 4) for first in range(1, 201, 4)], k=50)
    async with MoldClient("127.0.0.1", 0, rerequest=publisher.address, stop_at_end=True) as client:
        publisher.send(client, *packets, packet(201, 0xFFFF))
        assert await numbers(client, 200) == list(range(1, 201))
        assert [message async for message in client] == []


async def test_mold_follows_a_new_session_and_resumes_by_hand(publisher):
    async with MoldClient("127.0.0.1", 0, rerequest=publisher.address, start=0) as client:
        publisher.send(client, packet(7, 1), packet(1, 1, b"SESSION002"), packet(2, 9))
        assert await numbers(client, 2) == [7, 1]
        await client.disconnect()
        await client.connect()
        publisher.send(client, packet(3, 1, b"SESSION002"))
        assert await numbers(client, 2) == [2, 3]
        assert client.session == "SESSION002"


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (packet(3, 1), Disconnected, "message 2 of session SESSION001 is missing"),
        (b"?", ProtocolError, "20 bytes"),
    ],
)
async def test_mold_never_skips_quietly(publisher, data, error, message):
    async with MoldClient("127.0.0.1", 0, timeout=0.05) as client:
        publisher.send(client, packet(1, 1), data)
        assert await numbers(client, 1) == [1]
        with pytest.raises(error, match=message):
            await anext(client)


async def test_mold_on_a_busy_port(publisher):
    with pytest.raises(Disconnected, match="cannot listen"):
        await MoldClient(*publisher.address).connect()


async def test_two_mold_clients_share_a_multicast_group(publisher):
    sender = publisher.transport.get_extra_info("socket")
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
    options = {"interface": "127.0.0.1", "rerequest": publisher.address}
    async with (
        MoldClient("239.255.0.1", 0, **options) as one,
        MoldClient("239.255.0.1", one.port, **options) as two,
    ):
        publisher.send(one, packet(2, 1))
        assert await numbers(one, 2) == await numbers(two, 2) == [1, 2]


async def test_utp_clients_deliver_the_same_messages(scripted, publisher):
    data = pack(">5sQQQ11sc", b"1AVQ ", 3, 2, 0, b"AAPL       ", b"1")
    client = scripted.client(UtpClient)
    peer = await scripted.connect(client, asks=1)
    peer.send(data)
    message = await client.receive(5)
    expected = {"sequence": 1, "type": "reg_sho_restriction", "symbol": "AAPL"}
    assert message.items() > expected.items()
    async with UtpMoldClient("127.0.0.1", 0) as listener:
        publisher.send(listener, pack(">10sQHH", b"SESSION001", 1, 1, len(data)) + data)
        assert await listener.receive(5) == message


def book_of(*messages):
    return ItchBook(map(decode, messages))


def test_book_priority():
    book = book_of(
        add(5),
        itch(b"F", "QcI8sI4s", 4, b"B", 100, b"AAPL    ", 110_000, b"ALFA"),
        add(3),
        add(2, price=110_100),
        add(6, b"S", price=110_300),
        add(7, b"S", price=110_200),
        add(8, b"S"),
        add(9, b"S"),
        itch(b"X", "QI", 5, 10),
        itch(b"E", "QIQ", 5, 20, 1),
        itch(b"C", "QIQcI", 5, 30, 2, b"Y", 1),
        itch(b"U", "QQII", 4, 1, 200, 110_000),
        itch(b"E", "QIQ", 8, 100, 3),
        itch(b"D", "Q", 9),
        itch(b"P", "QcI8sIQ", 0, b"B", 100, b"AAPL    ", 110_000, 4),
        itch(b"S", "c", b"Q"),
    )
    assert [(order.order_ref, order.shares) for order in book.bids("AAPL")] == [
        (2, 100),
        (5, 40),
        (3, 100),
        (1, 200),
    ]
    assert book.bids("AAPL")[-1] == BookOrder(1, "AAPL", "B", 200, Decimal(11), "ALFA")
    assert [order.order_ref for order in book.asks("AAPL")] == [7, 6]
    assert book.bids("MSFT") == []
    book.apply(decode(itch(b"S", "c", b"O")))
    assert book.bids("AAPL") == book.asks("AAPL") == []


@pytest.mark.parametrize(
    "message",
    [
        add(1),
        add(3, side=b"T"),
        add(3, shares=0),
        itch(b"D", "Q", 3),
        itch(b"X", "QI", 1, 101),
        itch(b"X", "QI", 1, 0),
        itch(b"E", "QIQ", 3, 1, 1),
        itch(b"U", "QQII", 3, 4, 100, 1),
        itch(b"U", "QQII", 1, 2, 100, 1),
    ],
)
def test_a_message_that_cannot_apply_changes_nothing(message):
    book = book_of(add(1), add(2))
    before = book.bids("AAPL")
    with pytest.raises(BookError):
        book.apply(decode(message))
    assert book.bids("AAPL") == before


def test_nasdaq_always_executed_the_order_at_the_front_of_our_book():
    book = ItchBook()
    executions = 0
    with shared("data/aapl-premarket.itch").open("rb") as file:
        for message in map(decode, read_binary_file(file)):
            if message["type"] == "order_executed":
                best = book.bids("AAPL")[:1] + book.asks("AAPL")[:1]
                executions += message["order_ref"] in [order.order_ref for order in best]
            book.apply(message)
    assert executions == 849
