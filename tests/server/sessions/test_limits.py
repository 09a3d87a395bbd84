"""Each limit, at it and past it; and that no client can hold up another or fill the memory."""

import asyncio
import gc
import socket
import sys

import pytest
from structlog.testing import capture_logs

from crossbook.server import process
from crossbook.server.links import fix as fix_link
from crossbook.server.links import link
from tests.protocols.fix_peer import wire
from tests.server.gateways.fix.fix_wire import Wire, logged_on
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.gateways.ouch import ouch50_bytes as v5
from tests.server.links.soup_peer import connected, kinds, login, packet, trading
from tests.venue import BASE, port, running, until

FOUR, QUIET, FEED = port("four", "ouch42"), port("quiet", "ouch42", ["BRVO"]), port("feed", "itch")


def limited(**limits):
    return BASE + "[limits]\n" + "".join(f"{key} = {value}\n" for key, value in limits.items())


def reasons(logs, event):
    return [line["reason"] for line in logs if line["event"] == event]


@pytest.mark.parametrize(("limit", "sequence"), [("connections", 0), ("pending_logins", None)])
async def test_connections_and_pending_logins(limit, sequence):
    async with running(limited(**{limit: 2}) + FEED + port("fix", "fix")) as venue:
        counts = venue.server.listeners.connections
        async with connected(venue, "feed", sequence) as first, connected(venue, "feed", sequence):
            await until(lambda: counts.open == 2)
            for name in ("feed", "fix"):
                with capture_logs() as logs:
                    async with connected(venue, name) as third:
                        assert await third.packet() == b""
                assert reasons(logs, "connection refused") == [f"limits.{limit} is 2"]
            await (first.log_in() if sequence is None else first.log_out())
            async with connected(venue, "feed", 0):
                pass
        await until(lambda: (counts.open, counts.pending) == (0, 0))


async def test_admin_connections(monkeypatch):
    monkeypatch.setattr(process, "MOST_ADMIN_CONNECTIONS", 2)
    async with running(BASE) as venue:
        answers, writers = [], []
        with capture_logs() as logs:
            for _ in range(3):
                reader, writer = await asyncio.open_connection("127.0.0.1", venue.server.admin.port)
                writers.append(writer)
                if len(writers) < 3:
                    writer.write(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
                answers.append(await reader.readline())
        assert answers == [b"HTTP/1.1 200 OK\r\n", b"HTTP/1.1 200 OK\r\n", b""]
        assert reasons(logs, "connection refused") == ["the admin API takes 2 connections"]
        for writer in writers:
            writer.close()


async def test_open_orders():
    async with trading(FOUR, base=limited(open_orders=2)) as (venue, four):
        assert kinds(await four.send(*map(v4.enter, "ABC"))) == b"AAJ"
        (step,) = (await venue.call("GET", "/v1/ports/four/orders/C"))["history"]
        assert "limits.open_orders" in step["rule"] + step["text"]
        assert kinds(await four.send(v4.replace("A", "D"), v4.cancel("B"), v4.enter("E"))) == b"UCA"


async def test_the_longest_soup_packet_is_read_whole():
    async with trading(port("five", "ouch50")) as (_, five):
        five.write(packet(b"+", bytes(65_534)))
        assert kinds(await five.send(v5.enter(1).ljust(65_534, b"\0"), v5.enter(2))) == b"JA"


@pytest.mark.parametrize("size", [1024, 1025])
async def test_a_souptcp_line(size):
    async with running(BASE + port("rash", "rash")) as venue, connected(venue, "rash") as rash:
        with capture_logs() as logs:
            rash.write(b"+".ljust(size) + b"\n" + login("rash")[2:] + b"\n")
            answer = await rash.reader.read(1)
        too_long = ["malformed packet: a line is longer than 1024 bytes"]
        assert (answer, reasons(logs, "disconnected")) == (
            (b"A", []) if size == 1024 else (b"", too_long)
        )


@pytest.mark.parametrize("size", [16_384, 16_385])
async def test_a_fix_message(size):
    def padded(length):
        return wire("1", 2, f"112=BIG|58={'x' * length}|", sender="FIX")

    async with logged_on("fix") as (_, fix):
        with capture_logs() as logs:
            fix.writer.write(padded(16_000 + size - len(padded(16_000))))
            fix.seq = 3
            fix.send("0")
            await fix.expect("35=0 112=BIG" if size == 16_384 else "35=2 7=2")
        named = ["exceed 16384 bytes" in each for each in reasons(logs, "garbled message ignored")]
        assert named == [True] * (size - 16_384)


async def test_too_many_resend_requests_end_the_connection_and_lose_nothing(monkeypatch):
    monkeypatch.setattr(fix_link, "MAX_RESENDS", 2)
    async with logged_on("fix") as (venue, fix):
        with capture_logs() as logs:
            fix.writer.write(
                wire("D", 2, "11=A|21=1|55=AAPL|54=1|38=100|40=2|44=11|", sender="FIX")
                + b"".join(wire("2", seq, "7=1|16=0|", sender="FIX") for seq in (3, 4, 5, 6))
            )
            await fix.closed()
        assert reasons(logs, "disconnected") == ["more than 2 Resend Requests are waiting"]
        assert b"11=A" in venue.server.venue.sequencer.streams["fix"].read(2, 2)[0]
        fix.seq = 6
        await fix.logon()
        await fix.quiet()  # it asks for nothing again


async def churn(peer, first, count):
    orders = ((v4.enter(f"N{n}"), v4.cancel(f"N{n}")) for n in range(first, first + count))
    await peer.send(*[message for pair in orders for message in pair])


async def test_a_fix_reader_that_stalls_costs_one_buffer_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(link, "SEND_BUFFER", 1 << 12)
    async with trading(FOUR, base=BASE + port("drop", "drop")) as (venue, four):
        drop = Wire(venue, "drop")
        await drop.logon()
        (stalled,) = venue.server.listeners.endpoints["drop"].links
        stalled.transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 12
        )
        drop.writer.transport.pause_reading()
        await churn(four, 0, 1500)
        assert stalled.backlog() > 1000
        assert stalled.transport.get_write_buffer_size() < 1 << 18
        drop.writer.transport.resume_reading()
        assert [int((await drop.read())[34]) for _ in range(3000)] == [*range(2, 3002)]
        drop.close()


async def test_a_days_replay_takes_turns_with_other_clients():
    async with trading(FOUR, QUIET) as (venue, four, quiet):
        await four.log_out()
        sequencer = venue.server.venue.sequencer
        sequencer.publish([("four", 100_000, packet(b"S", v4.accepted("OLD", 1)) * 100_000)])
        progress = []
        async with connected(venue, "four", 1) as again:
            (replaying,) = venue.server.listeners.endpoints["four"].links
            sequencer.streams["quiet"].readers.append(lambda *_: progress.append(replaying.next))
            quiet.write(packet(b"U", v4.enter("Q")))
            await again.reader.readexactly(69 * 100_000)
        assert kinds(await quiet.read(1)) == b"A"
        assert progress[0] < 30_000


@pytest.mark.parametrize("flood", ["ouch", "fix"])
async def test_a_flood_takes_turns_with_other_clients(flood):
    async with trading(FOUR, QUIET, base=BASE + port("fix", "fix")) as (venue, four, quiet):
        fix, sequencer = Wire(venue, "fix"), venue.server.venue.sequencer
        await fix.logon()
        orders, progress = sequencer.engine.state.orders, []
        sequencer.streams["quiet"].readers.append(lambda *_: progress.append(len(orders)))
        if flood == "fix":
            for number in range(2000):
                fix.order(f"N{number}")
        else:
            four.write(b"".join(packet(b"U", v4.enter(f"N{n}")) for n in range(2000)))
        while not orders:  # noqa: ASYNC110
            await asyncio.sleep(0)
        quiet.write(packet(b"U", v4.enter("Q")))
        assert kinds(await quiet.read(1)) == b"A"
        assert progress[0] < 1000
        fix.close()


async def test_a_long_read_of_mere_heartbeats_ends_a_turn_too():
    """Or uvloop would read the same socket up to 32 times over."""
    async with trading(FOUR) as (venue, four):
        (flooded,) = venue.server.listeners.endpoints["four"].links
        flooded.data_received(packet(b"R") * 10_000)
        assert not flooded.is_reading()
        assert kinds(await four.send(v4.enter("A"))) == b"A"


async def test_memory_follows_open_orders_and_not_messages_or_connections():
    """Counted in Python's blocks. Used tokens lie in a fixed number of them."""

    async def a_while(round):
        await churn(four, round * 1000, 1000)
        for number in range(30):
            async with connected(venue, "feed", 0):
                await fix.logon()
                await fix.enter(f"F{round}.{number}", "59=3")
                await fix.expect("150=4")
                fix.send("5")
                await fix.expect("35=5")
        await until(lambda: venue.server.listeners.connections.open == 1)
        four.exchanged.clear()
        for activity in venue.server.activities.by_port.values():
            activity._recent.clear()  # it has a limit, which this is too short to reach
        gc.collect()
        return sys.getallocatedblocks()

    async with trading(FOUR, base=BASE + FEED + port("fix", "fix")) as (venue, four):
        fix = Wire(venue, "fix")
        buckets = venue.server.venue.sequencer.token_table.buckets
        buckets[:] = [bytearray(b"\n".ljust(600)) for _ in buckets]
        sizes = [await a_while(round) for round in range(3)]
        fix.close()
    assert sizes[2] - sizes[1] < 500
