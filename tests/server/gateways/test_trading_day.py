"""Whole closes, halts and weeks, over real sockets and through the admin API."""

from contextlib import AsyncExitStack, asynccontextmanager
from decimal import Decimal

import pytest

from crossbook.clients import DropClient, ItchBook, ItchClient, Ouch42Client, RashClient
from crossbook.clients.factory import order_client
from tests.server.links.soup_peer import connected, move_clock, starting
from tests.venue import BASE, port, running

PROTOCOLS = ("ouch42", "ouch50", "flite", "rash", "fix")
WALL_CLOCK = {"sending_time": None, "checksum": None}
AAPL = "/v1/symbols/AAPL"
ORDERS = "/v1/ports/alfa/orders/"


@asynccontextmanager
async def trader(start, protocol="ouch42", extra="", base=BASE):
    async with (
        running(starting(start, base) + port("alfa", protocol, extra=extra)) as venue,
        order_client(protocol, *venue.login("alfa")) as client,
    ):
        yield venue, client


async def enter(client, side, shares, price, **terms):
    id = await client.enter(side, shares, "AAPL", price, **terms)
    return await client.expect("accepted", id=id)


async def read_until(client, done):
    heard = [await client.receive(10)]
    while not done(heard[-1]):
        heard.append(await client.receive(10))
    return heard


async def close_heard_on_every_port(times):
    """Soup ports give their bytes; FIX ports their fields, less those of the wall clock."""
    config = starting("15:49:00") + port("itch", "itch") + port("drop", "drop")
    config += "".join(port(name, name, extra="imbalances = true") for name in PROTOCOLS)
    async with running(config) as venue:
        async with AsyncExitStack() as stack:
            drop = await stack.enter_async_context(DropClient(*venue.login("drop")))
            clients = {
                name: await stack.enter_async_context(order_client(name, *venue.login(name)))
                for name in PROTOCOLS
            }
            for n, (name, client) in enumerate(clients.items()):
                await enter(client, "buy", 100, f"10.9{n}", id="1", tif="mday")
                await enter(client, "sell", 100, f"11.0{n}", id="2")
                await enter(client, "buy", 300, None, id="3", cross="close")
                await enter(client, "sell", 200, f"11.0{n}", id="4", cross="close")
                io = {"type": "imbalance_only", "cross": "close"}
                await enter(client, "sell", 100, "10.90", id="5", **io)
                if name == "ouch42":
                    await enter(client, "buy", 100, "10.99", id="6", tif="shex", seconds=433)
            await venue.call("POST", "/v1/symbols/PENY/pause", {})
            for time in times:
                await move_clock(venue, time)
            heard = {}
            for name, client in clients.items():
                await client.enter("buy", 100, "AAPL", "10.00", id="9")
                heard[name] = await read_until(client, lambda x: x.id == "9")
                assert sum(x.kind == "imbalance" for x in heard[name]) > 2 * 330
                assert any(x.kind == "executed" for x in heard[name])
            heard["drop"] = [
                report for _ in clients for report in await read_until(drop, lambda x: x.id == "9")
            ]
        for name in ("flite", "fix", "drop"):
            heard[name] = [{**x.fields, **WALL_CLOCK} for x in heard[name]]
        for name in ("ouch42", "ouch50", "rash", "itch"):
            async with connected(venue, name, 1) as peer:
                heard[name] = await peer.news()
        return heard


async def test_jumping_over_the_close_sends_what_stepping_by_the_second_does():
    seconds = range(15 * 3600 + 49 * 60 + 1, 16 * 3600 + 61)
    steps = [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds]
    assert await close_heard_on_every_port(steps) == await close_heard_on_every_port(["16:01:00"])


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_late_and_extended_hours_orders_on_every_protocol(protocol):
    async with trader("15:49:00", protocol) as (venue, client):
        moc = await enter(client, "sell", 100, None, cross="close")
        io = await enter(client, "buy", 100, "11.00", cross="close", type="imbalance_only")
        await move_clock(venue, "15:55:00")
        await client.expect(
            "rejected", id=await client.enter("buy", 1, "AAPL", None, cross="close")
        )
        late = await enter(client, "buy", 100, "11.20", cross="close")
        await enter(client, "buy", 100, "10.50", cross="close", tif="sday")
        assert (await venue.call("GET", ORDERS + late.id))["price"] == "11.00"
        await move_clock(venue, "16:00:00")
        states = [(await venue.call("GET", ORDERS + x.id))["state"] for x in (moc, io, late)]
        assert states == ["filled", "filled", "canceled"]
        assert (await venue.call("GET", AAPL + "/book"))["bids"] == [
            {"price": "10.50", "display_price": "10.50", "shares": 100}
        ]


async def test_the_imbalance_and_snapshot_calls():
    async with trader("15:49:00") as (venue, client):
        await venue.call("GET", AAPL + "/imbalance", status=404)
        await enter(client, "buy", 100, "10.98")
        await enter(client, "sell", 100, "11.00")
        await enter(client, "buy", 60_000, None, cross="close")
        await enter(client, "sell", 200, "10.95", cross="close")
        await enter(client, "sell", 300, "11.22", cross="close")
        await move_clock(venue, "15:54:59")
        early = await venue.call("GET", AAPL + "/imbalance")
        assert (early["time"], early["early"], early["near_price"]) == ("15:54:50", True, None)
        assert (early["first_reference_price"], early["second_reference_price"]) == ("10.99", None)
        await move_clock(venue, "15:55:00")
        assert await venue.call("GET", AAPL + "/imbalance") == {
            "symbol": "AAPL",
            "time": "15:55:00",
            "cross": "close",
            "early": False,
            "reference_price": "10.99",
            "paired_shares": 200,
            "imbalance_shares": 59_800,
            "direction": "buy",
            "near_price": "11.22",
            "far_price": "11.22",
            "near_percent_outside": "2.00",
            "far_percent_outside": "2.00",
            "market_side": "buy",
            "first_reference_price": "10.99",
            "second_reference_price": "10.99",
        }
        await move_clock(venue, "16:00:00")
        snapshots = (await venue.call("GET", "/v1/imbalance-snapshots"))["snapshots"]
        assert [(x["time"], x["imbalance_shares"], x["near_price"]) for x in snapshots] == [
            ("15:55:00", 59_800, "11.22"),
            ("15:58:00", 59_800, "11.22"),
        ]
        assert (await venue.call("GET", AAPL))["official_close"] == "11.22"


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_legitimate_errors_through_the_admin_api(protocol):
    async with trader("15:49:00", protocol) as (venue, client):
        ids = [(await enter(client, "buy", 100, "11.00", cross="close")).id for _ in range(3)]
        twice, wrong, kept = (ORDERS + id for id in ids)
        await move_clock(venue, "15:57:59.999999999")
        await venue.call("POST", twice + "/cancel", {}, 409)
        canceled = await venue.call("POST", twice + "/cancel", {"legitimate_error": True})
        assert canceled["history"][-1]["rule"] == "4702(b)(11)-(13)"
        await client.expect("canceled", id=ids[0])
        await venue.call("POST", wrong + "/correct", {"symbol": "NONE"}, 409)
        await venue.call("POST", wrong + "/correct", {"price": "11.001"}, 409)
        await venue.call("POST", wrong + "/correct", {"shares": 50})
        await move_clock(venue, "15:58:00")
        assert (
            "15:58:00" in (await venue.call("POST", kept + "/correct", {"shares": 5}, 409))["error"]
        )
        await venue.call("POST", kept + "/cancel", {"legitimate_error": True}, 409)
        io = {"type": "imbalance_only", "cross": "close"}
        await client.enter("sell", 500, "AAPL", "11.00", **io)
        await read_until(client, lambda x: x.kind == "accepted" and x.shares == 500)
        await move_clock(venue, "16:00:00")
        fills = [await client.expect("executed") for _ in range(2)]
        assert {(x.id, x.shares, x.leaves) for x in fills} == {(ids[1], 50, 0), (ids[2], 100, 0)}


async def test_halts_through_the_admin_api():
    async with trader("15:30:00") as (venue, client):
        await venue.call("POST", AAPL + "/resume", {}, 409)
        halted = await venue.call("POST", AAPL + "/halt", {"code": "T2"})
        assert (halted["state"], halted["halt_code"]) == ("halted", "T2")
        await enter(client, "buy", 100, "11.20", id="buy")
        await enter(client, "sell", 100, "11.10", id="sell")
        quoting = await venue.call("POST", AAPL + "/quote-only", {"seconds": 30})
        assert (quoting["state"], quoting["reopen_time"]) == ("quoting", "15:30:30")
        await move_clock(venue, "15:46:00")
        await client.expect("executed", id="buy", price="11.10", liquidity="K")
        assert (await venue.call("POST", AAPL + "/pause", {}))["reopen_time"] == "16:00:00"
        assert (await venue.call("POST", AAPL + "/resume", {}))["state"] == "trading"


async def test_breaking_a_cross_breaks_it_whole_and_once():
    config = starting("15:49:00") + port("alfa", "ouch42") + port("itch", "itch")
    async with (
        running(config) as venue,
        Ouch42Client(*venue.login("alfa")) as client,
        ItchClient(*venue.login("itch")) as feed,
    ):
        await enter(client, "buy", 300, None, id="moc", cross="close")
        await enter(client, "sell", 100, "11.00", id="a")
        await enter(client, "sell", 200, "11.00", id="b", cross="close")
        await move_clock(venue, "16:00:00")
        match = (await client.expect("executed", id="moc")).match_number
        await venue.call("POST", f"/v1/trades/{match - 1}/break", {}, 404)  # the ITCH `C` of "a"
        broken = await venue.call("POST", f"/v1/trades/{match}/break", {"reason": "consent"})
        assert [each["client_id"] for each in broken["orders"]] == ["moc", "a", "b"]
        reports = await read_until(client, lambda x: (x.kind, x.id) == ("broken", "b"))
        assert [(x.id, x.match_number, x.reason) for x in reports[-3:]] == [
            (id, match, "C") for id in ("moc", "a", "b")
        ]
        messages = await read_until(feed, lambda x: x["type"] == "broken_trade")
        assert messages[-1]["match_number"] == match
        await venue.call("POST", f"/v1/trades/{match}/break", {}, 409)


async def test_a_week_with_a_holiday_an_early_close_and_a_weekend():
    config = BASE.replace("2026-03-02", "2026-11-23") + port("alfa", "rash") + port("itch", "itch")
    days = ["2026-11-23", "2026-11-24", "2026-11-25", "2026-11-27", "2026-11-30", "2026-12-01"]
    async with running(config) as venue:
        sessions, prior_close = set(), "11.00"
        for number, date in enumerate(days):
            clock = await venue.call("GET", "/v1/clock")
            close = "13:00:00" if date == "2026-11-27" else "16:00:00"
            assert (clock["date"], clock["time"], clock["close"]) == (date, "10:00:00", close)
            assert (await venue.call("GET", AAPL))["prior_close"] == prior_close
            sessions.add(clock["session"])
            async with (
                RashClient(*venue.login("alfa"), history=True) as client,
                ItchClient(*venue.login("itch")) as feed,
            ):
                await client.expect("system", reason="S", sequence=1)
                if number == 0:
                    await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_executed": "3000"})
                    await client.enter("buy", 100, "AAPL", "10.00", id="gtc", tif="sgtc")
                prior_close = f"11.{number + 1}0"
                await client.enter("sell", 100, "AAPL", prior_close, id="loc", cross="close")
                await client.enter("buy", 100, "AAPL", prior_close, id="daily", cross="close")
                await read_until(client, lambda x: (x.kind, x.id) == ("accepted", "daily"))
                await move_clock(venue, close)
                await client.expect("executed", id="daily", price=prior_close)
                messages = await read_until(feed, lambda x: x.get("event_code") == "M")
                assert (messages[0]["sequence"], messages[0]["event_code"]) == (1, "O")
                assert [x.price for x in ItchBook(messages).bids("AAPL")] == [Decimal("10.00")]
            await venue.call("POST", "/v1/clock", {"advance": (34 - int(close[:2])) * 3600})
        assert len(sessions) == len(days)
        async with RashClient(*venue.login("alfa")) as client:
            await client.cancel("gtc")
            await client.expect("canceled", id="gtc", shares=100)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"date": "2026-03-07", "to": "10:00"}, "not a trading day"),
        ({"date": "2026-02-27", "to": "10:00"}, "in the past"),
        ({"to": "09:59:59"}, "never goes backwards"),
    ],
)
async def test_the_clock_refuses_what_it_cannot_reach(change, error):
    async with running(BASE + port("alfa", "ouch42")) as venue:
        before = await venue.call("GET", "/v1/clock")
        assert error in (await venue.call("POST", "/v1/clock", change, 409))["error"]
        assert await venue.call("GET", "/v1/clock") == before


async def test_the_config_can_move_the_close():
    base = BASE.replace("[venue]", '[venue]\nclose = "11:00:00"')
    async with trader("10:54:59", base=base) as (venue, client):
        await enter(client, "buy", 100, None, id="moc", cross="close")
        await move_clock(venue, "11:00:00")
        await client.expect("canceled", id="moc")
        assert (await venue.call("POST", "/v1/clock", {"to": "15:00:00"}))["phase"] == "closed"
