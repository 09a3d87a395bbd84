"""Lockstep's lines, as docs/protocols/lockstep.md gives them, from a client written by hand."""

import asyncio
from contextlib import asynccontextmanager, closing

import pytest
from structlog.testing import capture_logs

from crossbook.clients import Ouch42Client
from tests.server.links.soup_peer import at
from tests.venue import BASE, port, running, until

CONFIG = BASE + port("alfa", "ouch42") + port("brvo", "ouch42", ["BRVO"])


class Algo:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def say(self, line):
        self.writer.write(f"{line}\n".encode())

    async def hear(self):
        return (await asyncio.wait_for(self.reader.readline(), 10)).decode().rstrip("\n")


@asynccontextmanager
async def joined(venue, **terms):
    view = await venue.call("GET", "/v1/lockstep")
    address = view["address"] or (await venue.call("POST", "/v1/lockstep", terms))["address"]
    algo = Algo(*await asyncio.open_connection(*address.split(":")))
    with closing(algo.writer):
        assert await algo.hear() == f"step {at(10)}"
        yield algo


def jump(venue, status=200):
    return asyncio.create_task(venue.call("POST", "/v1/clock", {"to": "11:00"}, status))


async def test_time_waits_for_the_answer_and_for_every_request_that_it_counts():
    async with (
        running(CONFIG) as venue,
        joined(venue) as algo,
        Ouch42Client(*venue.login("alfa")) as client,
    ):
        moving, wake = jump(venue), at(10) + 1
        algo.say(f"done {wake} alfa=0")
        assert await algo.hear() == f"step {at(10)} alfa=1"  # the start of the day
        algo.say(f"done {wake} alfa=0")
        assert await algo.hear() == f"step {wake} alfa=1"
        algo.say("done - alfa=1")
        assert (await venue.call("GET", "/v1/clock"))["time"] == "10:00:00.000000001"
        await client.enter("buy", 100, "AAPL", "11.00")
        assert await algo.hear() == f"step {wake} alfa=2"
        assert (await client.expect("accepted")).fields["timestamp"] == wake
        algo.say("done - alfa=0")
        await moving
        assert (await venue.call("POST", "/v1/lockstep/end"))["inexact"] == []
        assert await algo.hear() == f"end {at(11)}"


async def test_a_steps_requests_go_in_the_order_of_their_ports_whichever_came_first():
    async with (
        running(CONFIG) as venue,
        joined(venue) as first,
        joined(venue) as second,
        Ouch42Client(*venue.login("alfa")) as alfa,
        Ouch42Client(*venue.login("brvo")) as brvo,
    ):
        moving = jump(venue)
        await brvo.enter("buy", 100, "AAPL", "11.00")
        first.say("done - brvo=1")
        await until(lambda: venue.server.listeners.endpoints["brvo"].requests)
        await alfa.enter("buy", 100, "AAPL", "11.00")
        second.say("done - alfa=1")
        refs = [(await each.expect("accepted")).order_ref for each in (alfa, brvo)]
        assert refs == [1, 2]
        await venue.call("POST", "/v1/lockstep/end")
        moving.cancel()


async def test_time_still_waits_for_requests_on_a_port_whose_last_connection_was_dropped():
    async with running(CONFIG) as venue, joined(venue) as algo:
        endpoint = venue.server.listeners.endpoints["alfa"]
        async with Ouch42Client(*venue.login("alfa")) as client:
            endpoint.holder.cut("a fault")
            await until(lambda: endpoint.logins == 2 and client.connected)
            venue.server.lockstep.lost_after = 60
            moving = jump(venue)
            await until(lambda: venue.server.venue.jump)
            algo.say("done - alfa=1")
            await until(lambda: not venue.server.lockstep.algos[0].busy)
            await client.enter("buy", 100, "AAPL", "11.00")
            assert await algo.hear() == f"step {at(10)} alfa=2"

            venue.server.lockstep.lost_after = 0.01
            algo.say("done - alfa=1")  # of a request that went down with the connection
            await moving
        doubts = (await venue.call("POST", "/v1/lockstep/end"))["inexact"]
        assert doubts == ["the venue dropped a connection on port alfa"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("hello", "expected done WAKE"),
        ("done soon", "expected a whole number"),
        ("done - nope=0", "the venue has no port 'nope'"),
        ("x" * 200_000, "over 65,536 bytes"),
        (None, "an algo has not answered its step"),
    ],
    ids=lambda value: str(value)[:12],
)
async def test_a_failure_is_told_to_all_and_stops_the_clock(line, cause):
    async with running(CONFIG) as venue, joined(venue, timeout=1) as algo, joined(venue) as other:
        moving = jump(venue, 409)
        if line:
            algo.writer.write(line.encode() + b"\n" * (len(line) < 100))
        error = await other.hear()
        assert (error.startswith("error at 10:00:00, "), cause in error) == (True, True)
        await moving
        assert cause in (await venue.call("GET", "/v1/report"))["failure"]


async def test_an_instant_that_never_ends_is_a_failure():
    async with running(CONFIG) as venue, joined(venue) as algo:
        moving, line = jump(venue, 409), "step"
        while line.startswith("step"):
            algo.say("done 0")
            line = await algo.hear()
        assert "time cannot move" in line
        await moving


@pytest.mark.parametrize(("speed", "warnings"), [(1, 0), (1000, 1)])
async def test_a_fast_clock_warns_once(speed, warnings):
    with capture_logs() as lines:
        async with running(CONFIG) as venue:
            await venue.call("POST", "/v1/clock", {"speed": speed})
            for name in ("alfa", "brvo"):
                async with Ouch42Client(*venue.login(name)) as client:
                    await client.enter("buy", 100, "AAPL", "11.00")
                    await client.expect("accepted")
    assert sum("multiplies a client's delay" in each["event"] for each in lines) == warnings
