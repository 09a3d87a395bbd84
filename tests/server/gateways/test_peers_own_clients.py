"""Crossbook's own clients against the running venue."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from crossbook.clients import (
    ItchBook,
    ItchClient,
    LoginRefused,
    MoldClient,
    Ouch42Client,
    Ouch50Client,
    Unsupported,
    snapshot,
)
from tests.server.links.mold_peer import Receiver, request_server
from tests.server.links.soup_peer import book, move_clock, quote
from tests.venue import BASE, port, running, until

CLIENTS = {"ouch42": Ouch42Client, "ouch50": Ouch50Client}
VERSIONS = pytest.mark.parametrize("protocol", CLIENTS)


@asynccontextmanager
async def member(protocol, extra="", more=""):
    async with (
        running(BASE + port("alfa", protocol, extra=extra) + more) as venue,
        CLIENTS[protocol](*venue.login("alfa")) as client,
    ):
        yield venue, client


@VERSIONS
async def test_the_life_of_an_order(protocol):
    async with member(protocol) as (venue, client):
        first = await client.enter("sell", 500, "AAPL", "11.00")
        await client.expect("accepted", id=first, leaves=500)
        taker = await client.enter("buy", 100, "AAPL", "11.05", tif="ioc")
        await client.expect("accepted", id=taker)
        await client.expect("executed", id=first, price="11.00", leaves=400, liquidity="A")
        fill = await client.expect("executed", id=taker, leaves=0, liquidity="R")
        second = await client.replace(first, price="11.01")
        await client.expect("replaced", id=second, previous_id=first, leaves=400)
        await client.modify(second, side="short", shares=400)
        await client.expect("modified", leaves=300)
        await client.cancel(second, 150)
        await client.expect("canceled", shares=250, leaves=50)
        await venue.call("POST", f"/v1/trades/{fill.match_number}/break", {})
        await client.expect("broken", id=first)
        assert await book(venue, "asks") == [50]


@VERSIONS
@pytest.mark.parametrize(
    ("terms", "kind", "tif"),
    [
        ({"attributable": True}, "price_to_display", "sday"),
        ({"type": "non_displayed", "min_qty": 100, "trade_now": True}, "non_displayed", "sday"),
        ({"type": "post_only", "attributable": True, "iso": True}, "post_only", "sday"),
        ({"type": "midpoint_post_only"}, "midpoint_post_only", "sday"),
        ({"peg": "midpoint", "tif": "shex", "seconds": 30}, "non_displayed", "shex"),
        ({"type": "supplemental"}, "supplemental", "sday"),
        ({"type": "imbalance_only", "cross": "close"}, "imbalance_only", "ioc"),
    ],
)
async def test_the_venue_reads_terms_as_they_were_meant(protocol, terms, kind, tif):
    async with member(protocol) as (venue, client):
        await quote(venue, "10.90", "11.20")
        first = await client.enter("buy", 100, "AAPL", "11.00", **terms)
        await client.expect("accepted")
        second = await client.replace(first, shares=200)
        await client.expect("replaced")
        order = await venue.call("GET", f"/v1/ports/alfa/orders/{second}")
        assert (order["type"], order["tif"], order["open_shares"]) == (kind, tif, 200)


async def test_a_limit_that_the_venue_would_read_as_a_market_price_is_not_sent():
    async with member("ouch50") as (_, client):
        for price in ("200000", "214748.3647", "429496.7295"):
            with pytest.raises(Unsupported, match="no limit at all"):
                await client.enter("buy", 100, "AAPL", price, cross="close")


@VERSIONS
async def test_each_order_is_accepted_and_reported_once_through_disconnects(protocol):
    async with member(protocol) as (venue, client):
        ids, reports = [], []
        for _ in range(5):
            await venue.call("PUT", "/v1/ports/alfa/faults", {"disconnect_after": 7})
            ids += [await client.enter("buy", 100, "AAPL", "11.00") for _ in range(100)]
            reports += [await client.expect("accepted") for _ in range(100)]
        assert [report.id for report in reports] == ids
        assert len(await book(venue)) == 500
        assert venue.server.listeners.endpoints["alfa"].logins == 6


@VERSIONS
async def test_a_client_resumes_and_a_new_one_can_read_the_history(protocol):
    async with member(protocol, "cancel_on_disconnect = true") as (venue, client):
        order = await client.enter("buy", 100, "AAPL", "11.00")
        await client.expect("accepted")
        with pytest.raises(LoginRefused, match="already has a connection"):
            await CLIENTS[protocol](*venue.login("alfa")).connect()
        await client.disconnect(logout=False)
        await client.connect()
        await client.expect("canceled", id=order, reason="Z", leaves=0)
        await client.disconnect()
        async with CLIENTS[protocol](*venue.login("alfa"), history=True) as later:
            for kind in ("system", "accepted", "canceled"):
                await later.expect(kind)
            await later.expect("accepted", id=await later.enter("buy", 100, "AAPL", "11.00"))


@VERSIONS
async def test_a_client_follows_the_venue_into_a_new_session(protocol):
    async with member(protocol, "imbalances = true") as (venue, client):
        await venue.call("POST", "/v1/reset", {})
        await client.expect("system", reason="S", sequence=1)
        await client.enter("buy", 100, "AAPL", None, cross="close")
        await client.expect("accepted", price=None)
        await move_clock(venue, "15:50:00")
        await client.expect("imbalance", symbol="AAPL", cross_type="C")


async def test_the_ouch50_clients_own_requests():
    async with member("ouch50") as (_, client):
        await client.enter("buy", 100, "AAPL", "11.00", id="3:8", group_id=5)
        await client.expect("accepted", id="3:8")
        assert await client.account_query(3) == 9
        await client.expect("disabled", id=await client.disable())
        await client.expect("mass_canceled", id=await client.mass_cancel(group_id=5))
        await client.expect("canceled", id="3:8")
        await client.expect("enabled", id=await client.enable())


async def read(feed, count):
    return [await feed.receive(10) for _ in range(count)]


async def test_a_snapshot_and_the_feed_through_a_disconnect():
    more = port("feed", "itch") + port("snap", "glimpse")
    async with member("ouch42", more=more) as (venue, client):
        first = await client.enter("buy", 100, "AAPL", "11.00")
        await client.expect("accepted")
        state = await snapshot(*venue.login("snap"))
        await client.replace(first, shares=300)
        for shares in (10, 20, 30):
            await client.enter("buy", shares, "AAPL", "10.99")
        await venue.call("PUT", "/v1/ports/feed/faults", {"disconnect_after": 2})
        async with ItchClient(*venue.login("feed"), start=state.sequence) as feed:
            rebuilt = ItchBook(state.messages + await read(feed, 4))
        assert [x.shares for x in rebuilt.bids("AAPL")] == await book(venue) == [300, 10, 20, 30]


@pytest.mark.parametrize("host", ["127.0.0.1", "239.255.42.2"])
async def test_mold_recovers_what_was_lost_even_as_the_session_ends(host):
    with Receiver(host) as placeholder:
        address = placeholder.getsockname()
        async with member("ouch42", more=placeholder.feed) as (venue, client):
            placeholder.close()
            async with (
                MoldClient(*address, rerequest=request_server(venue)) as mold,
                ItchClient(*venue.login("feed")) as soup,
            ):
                for faults in ({"lose_packets": 2, "reorder_packets": 1}, {"lose_packets": 1000}):
                    await venue.call("PUT", "/v1/ports/feed/faults", faults)
                    for _ in range(60):
                        await client.enter("buy", 100, "AAPL", "11.00")
                        await client.expect("accepted")
                    await until(lambda: mold.sequence > 60)
                await venue.call("POST", "/v1/reset", {})
                count = 11 + 120 + 11  # the day to 10:00, the orders, and the new session
                by_udp, by_tcp = await asyncio.gather(read(mold, count), read(soup, count))
                assert by_udp == by_tcp
