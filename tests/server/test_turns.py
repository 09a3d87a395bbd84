"""Long jobs give way to others, and come to the same bytes wherever they stop."""

import asyncio
from itertools import cycle

import pytest

from crossbook.clients import AdminClient, ItchClient, order_client
from crossbook.server import turns
from crossbook.server.admin import symbols
from crossbook.server.links import soup
from tests.server.market.other_participants import driven
from tests.venue import BASE, port, running, until

PORTS = port("alfa", "ouch42") + port("feed", "itch") + port("snap", "glimpse")
MARKET = BASE + PORTS + "[market]\n"
NEXT_YEAR = {"date": "2027-03-01", "to": "10:00"}


@pytest.fixture
def shortest_turns(monkeypatch):
    """Each is over as soon as it is asked."""
    monkeypatch.setattr(turns, "monotonic", iter(range(10**12)).__next__)


def member(venue, name="alfa", protocol="ouch42"):
    return order_client(protocol, *venue.login(name))


def day(tmp_path):
    symbol = b"PENY    "
    messages = [b"R\0\1" + bytes(8) + symbol + b"QN" + (100).to_bytes(4) + b"NCZ PN 2N\0\0\0\0N"]
    for ref in range(1, 301):
        header = b"A\0\1\0\0" + (9 * 3600 * 10**9 + ref).to_bytes(6)
        price = (4000 + ref).to_bytes(4)
        messages.append(header + ref.to_bytes(8) + b"B" + (100).to_bytes(4) + symbol + price)
    (tmp_path / "day.itch").write_bytes(b"".join(len(x).to_bytes(2) + x for x in messages))
    return f'[playback]\nfile = "{tmp_path}/day.itch"\nsymbols = ["PENY"]\n'


def test_the_bytes_do_not_depend_on_where_turns_end(tmp_path, request):
    config = BASE.partition("[[participants]]")[0].replace("10:00", "15:45") + "[market]\n"

    def feed():
        with driven(config + day(tmp_path)) as venue:
            venue.to("16:01")
            return venue.feed()

    usual = feed()
    request.getfixturevalue("shortest_turns")
    assert feed() == usual


async def test_a_jump_lets_others_through_and_can_be_stopped():
    async with running(MARKET) as venue, member(venue) as alfa:
        jump = asyncio.create_task(venue.call("POST", "/v1/clock", NEXT_YEAR, 409))
        await until(lambda: venue.server.venue.jump)
        await alfa.enter("buy", 100, "AAPL", "10.00")
        await alfa.expect("accepted")
        during = (await venue.call("GET", "/v1/clock"))["jump"]
        assert during == {"date": "2027-03-01", "to": "10:00:00", "percent": during["percent"]}
        assert 0 <= during["percent"] < 100
        stopped = await venue.call("DELETE", "/v1/clock/jump")
        assert f"the clock is at {stopped['date']} {stopped['time']}" in (await jump)["error"]
        assert await venue.call("GET", "/v1/clock") == stopped
        assert "jump" not in stopped


async def test_the_admin_client_shows_a_jump_and_stops_it_if_canceled():
    shown = []
    async with (
        running(MARKET) as venue,
        AdminClient(venue.admin, on_progress=lambda *step: shown.append(step)) as admin,
    ):
        jump = asyncio.create_task(admin.call("POST", "/v1/clock", NEXT_YEAR))
        await until(lambda: shown)
        jump.cancel()
        await asyncio.wait([jump])
        assert "jump" not in await admin.clock()
    assert shown[-1] == ("Moving the clock to 2027-03-01 10:00:00", 100)


async def test_a_reset_ends_a_jump():
    async with running(MARKET) as venue:
        jump = asyncio.create_task(venue.call("POST", "/v1/clock", NEXT_YEAR, 409))
        await until(lambda: venue.server.venue.jump)
        assert (await venue.call("POST", "/v1/reset"))["time"] == "10:00:00"
        assert "stopped" in (await jump)["error"]


async def test_a_clock_that_cannot_keep_up_slips_at_speed_1():
    many = "".join(f'[[symbols]]\nsymbol = "S{n}"\nprior_close = 40\n' for n in range(200))
    async with running(MARKET.replace("manual", "running") + "interval = 0.001\n" + many) as venue:
        await until(lambda: venue.server.venue.timings.slipped)
        times = [(await venue.call("GET", "/v1/clock"))["time"] for _ in range(10)]
        assert times == sorted(times)
        async with venue.http.get(venue.admin + "/metrics") as page:
            assert "crossbook_clock_slip_seconds_total 0.0\n" not in await page.text()


@pytest.mark.parametrize("protocol", ["ouch42", "fix"])
async def test_one_write_gives_way_to_another_port(protocol, shortest_turns):
    async with (
        running(BASE + PORTS + port("busy", protocol)) as venue,
        member(venue, "busy", protocol) as busy,
        member(venue) as alfa,
    ):
        for _ in range(200):
            await busy.enter("buy", 100, "AAPL", "10.00")
        await alfa.enter("buy", 1, "AAPL", "10.00")
        for _ in range(200):
            await busy.expect("accepted")
        queue = [
            each["shares"] for each in (await venue.call("GET", "/v1/symbols/AAPL/book"))["bids"]
        ]
    assert (len(queue), queue.index(1) < 20) == (201, True)


async def test_a_copy_gives_the_same_book_and_snapshot(monkeypatch):
    async def read():
        async with ItchClient(*venue.login("snap"), reconnect=False) as feed:
            messages = [await feed.receive(5)]
            while messages[-1]["type"] != "end_of_snapshot":
                messages.append(await feed.receive(5))
        return messages, await venue.call("GET", "/v1/symbols/AAPL/book")

    async with running(BASE + PORTS) as venue, member(venue) as alfa:
        for _, (side, price) in zip(range(2400), cycle([("buy", "10.00"), ("sell", "11.00")])):
            await alfa.enter(side, 100, "AAPL", price)
        await until(lambda: len(venue.server.venue.state.orders) == 2400)
        copied = await read()
        for module in (soup, symbols):
            monkeypatch.setattr(module, "MOST_IN_A_TURN", 10_000)
        assert copied == await read()
    assert len(copied[1]["asks"]) == 1200


async def test_during_a_late_start_only_the_files_symbols_wait(tmp_path, shortest_turns):
    async with running(BASE + PORTS + port("brvo", "ouch42") + day(tmp_path)) as venue:
        inner = venue.server.venue
        resume, inner.on_behind = inner.on_behind, lambda: None
        reset = asyncio.create_task(venue.call("POST", "/v1/reset"))
        await until(lambda: inner.jump)
        async with member(venue) as alfa, member(venue, "brvo") as brvo:
            await alfa.enter("sell", 100, "PENY", "0.42", tif="ioc")
            await brvo.enter("buy", 100, "AAPL", "10.00")
            await brvo.expect("accepted")
            assert (await venue.call("GET", "/v1/clock"))["jump"]["percent"] < 100
            inner.on_behind = resume
            resume()
            await reset
            await alfa.expect("accepted")
            await alfa.expect("executed", price="0.43")


async def test_a_stop_half_way_through_entering_a_recorded_book(tmp_path, shortest_turns):
    config, folder = BASE + PORTS + day(tmp_path), tmp_path / "data"
    async with running(config, folder) as venue:
        inner = venue.server.venue
        inner.on_behind = lambda: None
        inner.reset()
        while len(inner.state.orders) < 100:
            inner.work()
    async with running(config, folder) as venue:
        assert len((await venue.call("GET", "/v1/symbols/PENY/book"))["bids"]) == 300


async def test_a_request_has_its_replys_time_on_a_running_clock():
    async with running(BASE.replace("manual", "running") + PORTS) as venue, member(venue) as alfa:
        await alfa.enter("buy", 100, "AAPL", "10.00")
        await alfa.expect("accepted")
        *_, request, reply = (await venue.call("GET", "/v1/ports/alfa/activity"))["activity"]
    assert (request["kind"], request["time"]) == ("received", reply["time"])
