"""The ITCH feed over MoldUDP64."""

import os

import pytest

from crossbook.server.links import mold
from tests.server.gateways.feeds import itch_bytes as itch
from tests.server.gateways.ouch.ouch42_bytes import enter
from tests.venue import BASE, port, running, until

from .mold_peer import Receiver, data, header, messages_in, request_server
from .soup_peer import connected, move_clock, trading

ALFA = port("alfa", "ouch42")
OPENING = 11  # messages up to 10:00


@pytest.mark.parametrize("host", ["127.0.0.1", "239.255.42.1"])
async def test_a_session_from_its_first_message_to_its_end(host):
    with Receiver(host) as receiver:
        async with trading(ALFA, base=BASE + receiver.feed) as (venue, a):
            async with connected(venue, "feed", 1) as feed:
                assert await receiver.packet() == data(1, await feed.read(OPENING))
            await a.send(enter("1"), enter("2"))
            assert await receiver.news() == data(OPENING + 1, [itch.add(1), itch.add(2)])
            assert await receiver.packet() == header(OPENING + 3, 0)
        assert await receiver.news() == header(OPENING + 3, 0xFFFF)


async def test_a_burst_is_cut_into_packets_that_fit_a_frame():
    with Receiver() as receiver:
        async with trading(receiver.feed) as (venue, feed):
            await receiver.packet()
            await move_clock(venue, "15:56:00")
            expected, received = await feed.news(), []
            while len(received) < len(expected):
                packet = await receiver.news()
                assert len(packet) <= 1420
                assert packet == data(OPENING + 1 + len(received), messages_in(packet))
                received += messages_in(packet)
    assert received == expected


async def test_requests_get_one_packet_each_from_anywhere_in_the_day():
    with Receiver() as receiver, Receiver() as asker:
        async with trading(ALFA, base=BASE + receiver.feed) as (venue, a):
            await a.send(*[enter(str(number)) for number in range(4000)])  # on to the disk
            async with connected(venue, "feed", 1) as feed:
                day = await feed.news()
            recovered = []
            while len(recovered) < len(day):
                asker.sendto(header(len(recovered) + 1, 65_534), request_server(venue))
                packet = await asker.packet()
                assert packet == data(len(recovered) + 1, messages_in(packet))
                recovered += messages_in(packet)
                assert len(packet) > 1420 - 38 or len(recovered) == len(day)
            assert recovered == day
            asker.sendto(header(100, 2), request_server(venue))
            assert await asker.packet() == data(100, day[99:101])


@pytest.mark.parametrize(
    "request_",
    [
        header(1, 1, b"OTHER     "),
        header(1, 1, b"\xff" * 10),
        header(0, 5),
        header(2, 0),
        header(OPENING + 1, 1),
        header(2**64 - 1, 65_535),
        header(2, 1) + b"x",
        b"?",
    ],
)
async def test_a_bad_request_gets_no_answer(request_):
    with Receiver() as receiver, Receiver() as asker:
        async with running(BASE + receiver.feed) as venue:
            asker.sendto(request_, request_server(venue))
            asker.sendto(header(1, 1), request_server(venue))
            assert await asker.packet() == data(1, [itch.system_event(b"O", 0)])


async def test_a_session_that_has_ended_can_still_be_asked_for():
    with Receiver() as receiver, Receiver() as asker:
        async with trading(ALFA, base=BASE + receiver.feed) as (venue, a):
            opening = messages_in(await receiver.packet())
            await venue.call("PUT", "/v1/ports/feed/faults", {"lose_packets": 10**6})
            await a.send(*[enter(str(number)) for number in range(2000)])  # on to the disk
            await venue.call("POST", "/v1/reset", {})
            assert [await receiver.news() for _ in range(4)] == [
                *[header(OPENING + 2001, 0xFFFF)] * 3,
                data(1, opening, b"2603020002"),
            ]
            asker.sendto(header(OPENING + 1, 1), request_server(venue))
            assert await asker.packet() == data(OPENING + 1, [itch.add(1)])


async def test_ended_sessions_are_let_go(monkeypatch):
    def open_files():
        return len(os.listdir("/dev/fd"))

    with Receiver() as receiver:
        async with running(BASE + receiver.feed) as venue:
            await venue.call("GET", "/healthz")
            before = open_files()
            monkeypatch.setattr(mold, "LINGER_SECONDS", 0.2)
            for _ in range(20):
                await venue.call("POST", "/v1/reset", {})
            assert open_files() <= before + mold.MOST_LINGERING
            await until(lambda: open_files() <= before)


async def test_a_restart_goes_on_with_a_heartbeat_and_serves_the_day_so_far(tmp_path):
    with Receiver() as receiver, Receiver() as asker:
        async with running(BASE + receiver.feed, tmp_path):
            opening = await receiver.packet()
        async with running(BASE + receiver.feed, tmp_path) as venue:
            assert await receiver.packet() == header(OPENING + 1, 0)
            asker.sendto(header(1, 100), request_server(venue))
            assert await asker.packet() == opening
