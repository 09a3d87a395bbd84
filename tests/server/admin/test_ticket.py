"""Orders entered by hand, and the summaries of orders and positions that go with them."""

import random

import pytest

from crossbook.clients.factory import order_client
from crossbook.engine import kinds
from crossbook.server.admin import open_orders, reports
from crossbook.server.sessions.replay import Query, replay
from crossbook.server.storage.journal import StorageError
from tests.venue import BASE, port, running

CONFIG = BASE + port("alfa", "ouch42") + port("drop", "drop")
AAPL = "/v1/symbols/AAPL"


def send(venue, side="buy", shares=100, price="11.00", status=200, **more):
    body = {"mpid": "ALFA", "symbol": "AAPL", "side": side, "shares": shares, "price": price}
    return venue.call("POST", "/v1/orders", body | more, status)


async def break_first(venue):
    trade = (await venue.call("GET", AAPL + "/trades"))["trades"][0]
    await venue.call("POST", f"/v1/trades/{trade['match_number']}/break")


async def test_no_connection_of_the_firm_hears_of_them():
    async with running(CONFIG) as venue:
        before = await venue.call("GET", "/v1/ports")
        await send(venue)
        await send(venue, price="11.001")
        assert (await send(venue, "sell", 60))["state"] == "filled"
        assert (await venue.call("GET", "/v1/report"))["inexact"] == [
            "an order was entered by hand"
        ]
        await break_first(venue)
        await venue.call("POST", "/v1/ports/*console/orders/T1/cancel")
        assert await venue.call("GET", "/v1/ports") == before


async def test_the_firms_risk_checks_and_the_rules_apply():
    async with running(CONFIG) as venue:
        await venue.call("PUT", "/v1/mpids/ALFA/risk", {"max_order_shares": 99})
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.90", "ask": "11.00"})
        assert (await send(venue))["state"] == "rejected"
        slid = await send(venue, mpid="BRVO")
        assert (slid["price"], slid["display_price"]) == ("11.00", "10.99")
        assert (await send(venue, mpid="BRVO", type="extended_life"))["state"] == "rejected"
        assert "NOPE" in (await send(venue, mpid="nope", status=404))["error"]
        assert "seconds" in (await send(venue, tif="ioc", seconds=1, status=400))["error"]


async def test_a_random_range_varies_the_size_displayed():
    async with running(CONFIG) as venue:
        await send(venue, shares=30_000, display_shares=600, random_range=500)
        shown = set()
        for _ in range(20):
            (level,) = (await venue.call("GET", AAPL + "/depth"))["bids"]
            shown.add(level["displayed"])
            await send(venue, "sell", level["displayed"], mpid="BRVO")
        # 4703(h): from the size less the range, to the size plus the range less a lot.
        assert len(shown) > 1
        assert shown <= set(range(100, 1001, 100))


async def test_pegged_discretion_follows_the_quote():
    async with running(CONFIG) as venue:
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.95", "ask": "11.10"})
        await send(venue, "sell", price="11.00", mpid="BRVO", type="non_displayed")
        order = await send(venue, price="10.90", discretion_peg="primary", discretion_offset="0.02")
        assert order["state"] == "open"
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.98", "ask": "11.10"})
        order = await venue.call("GET", "/v1/ports/*console/orders/T2")
        assert (order["state"], order["history"][-1]["price"]) == ("filled", "11.00")


async def test_they_outlast_a_restart_and_the_day_and_ids_are_never_used_again(tmp_path):
    async with running(CONFIG, tmp_path) as venue:
        await send(venue, tif="sgtc", mpid="BRVO")
        await send(venue, price="11.001")
    with pytest.raises(StorageError, match="firm BRVO is gone, but order 'T1'"):
        async with running(CONFIG.replace("BRVO", "CHRL"), tmp_path):
            pass
    async with running(CONFIG, tmp_path) as venue:
        assert (await venue.call("GET", "/v1/ports/*console/orders/T2"))["state"] == "rejected"
        await venue.call("POST", "/v1/clock", {"date": "2026-03-03", "to": "10:00"})
        await venue.call("POST", "/v1/participants", {"mpid": "ECHO"})
        sale = await send(venue, "sell", mpid="ECHO")
        assert (sale["client_id"], sale["state"]) == ("T3", "filled")
    assert [each.difference for each in replay(tmp_path, Query((), "", ""), None)] == ["", ""]


async def test_one_that_outlives_its_firm_keeps_that_firm_alone(tmp_path):
    async with running(CONFIG + '[[participants]]\nmpid = "CHRL"\n', tmp_path):
        pass
    async with running(CONFIG.replace("BRVO", "DLTA"), tmp_path) as venue:
        await send(venue, tif="sgtc", mpid="BRVO")
        await venue.call("POST", "/v1/clock", {"date": "2026-03-03", "to": "10:00"})
        await send(venue, mpid="CHRL", status=404)
        assert (await send(venue, "sell", mpid="DLTA"))["state"] == "filled"


@pytest.mark.parametrize("rules", ["filings", "2026"])
async def test_any_ticket_is_answered_and_positions_agree_with_the_report(rules):
    rng, prices = (
        random.Random(rules),
        ["10.97", "10.99", "11.00", "11.02", "11.005", "99999999999", None],
    )
    choices = {
        "type": list(kinds.OrderType),
        "tif": list(kinds.Tif),
        "cross": list(kinds.Cross),
        "peg": list(kinds.Peg),
        "routing": list(kinds.Routing),
        "discretion_peg": list(kinds.Peg),
        **{key: ["0.01", "-0.02", "-99", "0.0001"] for key in ("offset", "discretion_offset")},
        "discretion": ["10.98", "11.02", "99999999999"],
        **dict.fromkeys(("min_qty", "display_shares", "random_range"), (1, 100, 200, 2**32 - 1)),
        **dict.fromkeys(("attributable", "iso", "trade_now"), (True,)),
    }
    states = set()
    async with running(CONFIG.replace("[venue]", f'[venue]\nrules = "{rules}"')) as venue:
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.95", "ask": "11.05"})
        for time in ("10:00", "15:54", "15:59", "16:01"):
            await venue.call("POST", "/v1/clock", {"to": time})
            for _ in range(150):
                more = {k: rng.choice(v) for k, v in choices.items() if rng.random() < 0.12}
                side, shares = rng.choice(list(kinds.Side)[:3]), rng.choice([0, 50, 100, 300, 900])
                mpid = rng.choice(["ALFA", "BRVO"])
                order = await send(venue, side, shares, rng.choice(prices), mpid=mpid, **more)
                states.add(order["state"])
        await break_first(venue)
        assert states == {"open", "filled", "canceled", "rejected"}
        while not (live := await venue.call("GET", "/v1/positions"))["current"]:
            pass
        for row in live["mpids"]:
            report = await venue.call("GET", f"/v1/mpids/{row['mpid']}/report")
            assert row.pop("positions").get("AAPL", 0) == report["symbols"][0]["position"]
            assert row == {key: report[key] for key in row}


async def test_positions_say_when_they_are_behind(monkeypatch):
    monkeypatch.setattr(reports, "MOST_READING_IN_A_POLL", -1)
    async with running(CONFIG) as venue:
        await send(venue)
        await send(venue, "sell", mpid="BRVO")
        answers = [await venue.call("GET", "/v1/positions")]
        while not answers[-1]["current"]:
            answers.append(await venue.call("GET", "/v1/positions"))
        assert answers[0]["mpids"][0]["positions"] == {}
        assert [x["positions"] for x in answers[-1]["mpids"]] == [{"AAPL": 100}, {"AAPL": -100}]


async def test_a_symbols_latest_orders_say_when_they_are_not_all(monkeypatch):
    async with running(CONFIG) as venue, order_client("ouch42", *venue.login("alfa")) as client:
        await send(venue, shares=300)
        await client.enter("buy", 100, "AAPL", "11.00", id="MINE")
        while (await client.receive(5)).kind != "accepted":
            pass
        await send(venue, symbol="PENY", price="0.50")
        answer = await venue.call("GET", AAPL + "/orders")
        places = [(each["client_id"], each["shares_ahead"]) for each in answer["orders"]]
        assert (places, answer["complete"]) == ([("MINE", 300), ("T1", 0)], True)
        monkeypatch.setattr(open_orders, "MOST_SCANNED_IN_A_POLL", 3)
        assert await venue.call("GET", AAPL + "/orders") == answer
        monkeypatch.setattr(open_orders, "MOST_SCANNED_IN_A_POLL", 1)
        answer = await venue.call("GET", AAPL + "/orders")
        places = [(each["client_id"], each["shares_ahead"]) for each in answer["orders"]]
        assert (places, answer["complete"]) == ([("MINE", None)], False)
