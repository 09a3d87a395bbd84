"""SoupBinTCP sessions on a running venue."""

import asyncio

import pytest
from structlog.testing import capture_logs

from tests.server.gateways.ouch.ouch42_bytes import accepted, canceled, enter, system_event
from tests.venue import BASE, port, running

from .soup_peer import (
    SESSION,
    TEN,
    book,
    connected,
    login,
    login_accepted,
    move_clock,
    packet,
    trading,
)

ALFA = port("alfa", "ouch42")
CANCELING = port("alfa", "ouch42", extra="cancel_on_disconnect = true")
START_OF_DAY = system_event(b"S", 0)


async def test_a_first_login_gets_the_day_from_its_start():
    async with running(BASE + ALFA) as venue, connected(venue, "alfa") as peer:
        peer.write(b"\0\x2fLALFA  secret    " + b" " * 10 + b" " * 19 + b"1")
        assert await peer.reader.readexactly(33) == b"\0\x1fA2603020001" + b" " * 19 + b"1"
        assert await peer.reader.readexactly(13) == b"\0\x0bSS" + bytes(8) + b"S"


@pytest.mark.parametrize(
    "payload",
    [
        b"alfa  SECRET    " + b" " * 10 + b"1".rjust(20),
        b"ALFA  secret    " + SESSION + b"1".ljust(20),
        b"ALFA  secret    " + SESSION + b"1".zfill(20),
        b"ALFA  secret    " + b" " * 10 + b"1".rjust(20) + b"900\0\0",  # version 4.10
    ],
)
async def test_logins_as_different_clients_spell_them(payload):
    async with running(BASE + ALFA) as venue, connected(venue, "alfa") as peer:
        peer.write(packet(b"+", b"hello") + packet(b"L", payload))
        assert await peer.packet() == login_accepted(1)


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (login("brvo"), b"A"),
        (login("alfa", password=b"secre"), b"A"),
        (login("alfa", password=b""), b"A"),
        (login("alfa", session=b"OTHER"), b"S"),
        (login("brvo", session=b"OTHER"), b"A"),
    ],
)
async def test_a_refused_login_is_closed_and_its_orders_are_not_read(request_, code):
    async with running(BASE + ALFA) as venue, connected(venue, "alfa") as peer:
        peer.write(request_ + packet(b"U", enter("1")))
        assert await peer.reader.read() == b"\0\x02J" + code
        assert await book(venue) == []


@pytest.mark.parametrize(
    ("asked", "first"), [(1, 1), (2, 2), (3, 3), (4, 4), (5, 4), (10**19, 4), (0, 4), ("", 4)]
)
async def test_replay_from_any_sequence_and_then_live(asked, first):
    stream = [START_OF_DAY, accepted("1", 1), accepted("2", 2), accepted("3", 3)]
    async with trading(ALFA) as (venue, peer):
        await peer.send(enter("1"), enter("2"))
        await peer.log_out()
        async with connected(venue, "alfa") as again:
            assert await again.log_in(asked, SESSION) == login_accepted(first)
            assert await again.send(enter("3")) == stream[first - 1 :]


async def test_input_split_at_every_byte():
    async with running(BASE + ALFA) as venue, connected(venue, "alfa") as peer:
        for byte in login("alfa") + packet(b"R") + packet(b"+") + packet(b"U", enter("1")):
            peer.write(bytes([byte]))
            await venue.call("GET", "/healthz")  # the venue has had a turn to read
        assert await peer.packet() == login_accepted(1)
        assert await peer.read(2) == [START_OF_DAY, accepted("1", 1)]


async def test_what_happens_between_connections_is_kept_for_the_port():
    async with trading(ALFA) as (venue, peer):
        await peer.send(enter("1", tif=5))
        await peer.log_out()
        await move_clock(venue, "10:01:00")
        async with connected(venue, "alfa", peer.next) as again:
            assert await again.news() == [canceled("1", 100, b"T", TEN + 5 * 10**9)]


async def test_heartbeats_keep_a_session_and_silence_ends_it():
    ports = [port(name, "ouch42", extra="idle_timeout = 0.6") for name in ("quiet", "lively")]
    async with trading(*ports) as (_, quiet, lively):
        heard = asyncio.ensure_future(lively.packet())
        while not heard.done():
            lively.write(packet(b"R"))
            await asyncio.wait([heard], timeout=0.05)
        assert heard.result() == b"H"
        assert await quiet.packet() == b""
        assert await lively.send(enter("1")) == [accepted("1", 1)]


async def test_a_connection_that_never_logs_in_is_dropped():
    config = BASE + port("alfa", "ouch42", extra="login_timeout = 0.05")
    async with running(config) as venue, connected(venue, "alfa") as peer:
        peer.write(packet(b"+", b"still here"))
        assert await peer.packet() == b""


@pytest.mark.parametrize(
    ("logged_in", "data", "reason"),
    [
        (False, packet(b"U", enter("1")), "data came before the login"),
        (False, b"GET / HTTP/1.1\r\n", "unknown packet type"),
        (False, packet(b"L", b"ALFA"), "Login Request has a payload of 4 bytes"),
        (False, login("alfa", "x"), "sequence is not a number"),
        (False, login("alfa")[2:] + b"\n", "not SoupTCP's line framing"),
        (True, b"\0\0", "length zero"),
        (True, packet(b"S", b"x"), "unknown packet type"),
        (True, packet(b"U"), "holds no message"),
        (True, login("alfa"), "second login"),
        (True, packet(b"U", b"?"), "unknown message type"),
        (True, packet(b"U", enter("1") + b" "), "must be 48 to 49 bytes long, not 50"),
        (True, packet(b"U", enter("1\n")), "not printable"),
    ],
)
async def test_what_cannot_be_read_closes_the_connection_with_a_logged_reason(
    logged_in, data, reason
):
    with capture_logs() as lines:
        async with (
            running(BASE + ALFA) as venue,
            connected(venue, "alfa", 0 if logged_in else None) as peer,
        ):
            peer.write(data + packet(b"U", enter("2")))
            assert await peer.reply() == b""
            assert await book(venue) == []
    assert reason in next(x["reason"] for x in lines if x["event"] == "disconnected")


async def test_messages_ahead_of_a_malformed_one_stand_and_are_answered():
    async with trading(ALFA) as (_, peer):
        peer.write(packet(b"U", enter("1")) + packet(b"U", b"?"))
        assert await peer.read(1) == [accepted("1", 1)]
        assert await peer.reply() == b""


async def test_a_second_login_to_a_live_port_is_refused():
    async with trading(ALFA) as (venue, first), connected(venue, "alfa") as second:
        second.write(login("alfa"))
        assert await second.reader.read() == b"\0\x02JS"
        assert await first.send(enter("1")) == [accepted("1", 1)]


async def test_a_login_that_overtakes_the_old_connections_close_is_let_in():
    async with trading(ALFA) as (venue, old), connected(venue, "alfa") as new:
        new.write(login("alfa", 2))
        await venue.call("GET", "/healthz")
        old.writer.close()
        assert await new.packet() == login_accepted(2)


async def test_a_feed_port_takes_many_logins_and_no_messages():
    async with trading(port("feed", "itch")) as (venue, one), connected(venue, "feed", 0) as two:
        one.write(packet(b"U", enter("1")))
        assert await one.reply() == b""
        await move_clock(venue, "15:50:00")
        assert (await two.read(1))[0][:1] == b"I"


@pytest.mark.parametrize(
    ("path", "body", "name"),
    [
        ("/v1/reset", {}, b"2603020002"),
        ("/v1/clock", {"date": "2026-03-03", "to": "10:00:00"}, b"2603030002"),
    ],
)
async def test_a_session_ends_for_good_and_the_next_starts_at_one(path, body, name):
    async with trading(ALFA) as (venue, peer):
        await peer.send(enter("1", tif=0))
        await venue.call("POST", path, body)
        ending = [b"S" + system_event(b"E", 72_000 * 10**9)] if body else []
        assert [await peer.reply() for _ in range(len(ending) + 2)] == [*ending, b"Z", b""]
        async with connected(venue, "alfa") as late:
            late.write(login("alfa", 1, SESSION))
            assert await late.packet() == b"JS"
        async with connected(venue, "alfa") as fresh:
            assert await fresh.log_in() == login_accepted(1, name)
            start, reused = await fresh.send(enter("1"))
            assert (start, reused[:23]) == (START_OF_DAY, accepted("1", 0)[:23])


@pytest.mark.parametrize("durable", [False, True])
async def test_a_stop_ends_the_session_unless_a_restart_can_continue_it(durable, tmp_path):
    async with running(BASE + ALFA, tmp_path if durable else None) as venue:
        reader, writer = await asyncio.open_connection(*venue.address("alfa"))
        writer.write(login("alfa", 0))
        await reader.readexactly(33)
    assert await reader.read() == (b"" if durable else b"\0\x01Z")
    writer.close()


@pytest.mark.parametrize("goodbye", [packet(b"O"), b"\0\0", None])
async def test_cancel_on_disconnect_spares_cross_orders_and_other_ports(goodbye):
    async with trading(CANCELING, port("other", "ouch42")) as (venue, peer, other):
        await peer.send(enter("1"), enter("2", tif=0, cross=b"C"))
        await other.send(enter("1", shares=300))
        if goodbye is None:
            peer.writer.transport.abort()
        else:
            peer.write(goodbye)
        async with connected(venue, "alfa", peer.next) as again:
            assert await again.news() == [canceled("1", 100, b"Z")]
            assert await book(venue) == [300]


async def test_cancel_on_disconnect_does_not_reach_the_next_logins_orders():
    async with trading(CANCELING) as (venue, old), connected(venue, "alfa") as new:
        await old.send(enter("1"))
        # Both are there to be read in one turn of the venue's loop.
        old.write(packet(b"O"))
        new.write(login("alfa", old.next) + packet(b"U", enter("2")))
        assert await new.packet() == login_accepted(old.next)
        assert await new.read(2) == [canceled("1", 100, b"Z"), accepted("2", 2)]


async def test_without_cancel_on_disconnect_orders_stay():
    async with trading(ALFA) as (venue, peer):
        await peer.send(enter("1"))
        await peer.log_out()
        assert await book(venue) == [100]
