"""Statements by day and month, and the tier of Equity 7 Section 118."""

import csv
from contextlib import asynccontextmanager

import pytest

from crossbook.clients import Ouch42Client
from tests.server.links.soup_peer import move_clock
from tests.venue import BASE, port, running

MORE = """
[[participants]]
mpid = "CHLY"
owner = "group"

[[symbols]]
symbol = "IBM"
prior_close = "11.00"
tape = "A"

[[symbols]]
symbol = "SPY"
prior_close = "11.00"
tape = "B"
"""
CONFIG = BASE.replace('mpid = "ALFA"', 'mpid = "ALFA"\nowner = "group"') + MORE
FEES = "/v1/mpids/ALFA/fees"


@asynccontextmanager
async def two_firms(extra=""):
    async with running(CONFIG + port("all", "ouch42", ("ALFA", "BRVO", "CHLY")) + extra) as venue:
        yield venue


async def trade(venue, symbol, shares, price, maker="ALFA", **terms):
    """The maker bids and BRVO sells to it. Returns the last report."""
    async with Ouch42Client(*venue.login("all")) as client:
        await client.enter("buy", shares, symbol, price, mpid=maker, **terms)
        cross = terms.get("cross")
        id = await client.enter("sell", shares, symbol, price, mpid="BRVO", cross=cross)
        while (report := await client.receive(5)).id != id or (report.leaves and not cross):
            pass
        return report


def lines(statement):
    return [
        (x["tape"], x["activity"], x["shares"], x["rate"], x["fee"]) for x in statement["lines"]
    ]


async def test_a_statement_by_day_and_month_as_json_and_csv():
    async with two_firms() as venue:
        await trade(venue, "AAPL", 1000, "11.00")
        await trade(venue, "PENY", 333, "0.5001")
        await move_clock(venue, "10:00", date="2026-03-03")
        await trade(venue, "IBM", 500, "11.00")
        assert lines(await venue.call("GET", FEES)) == [
            ("A", "add_displayed", 500, "-0.002", "-1.00")
        ]
        taker = await venue.call("GET", "/v1/mpids/BRVO/fees?date=2026-03-02")
        assert lines(taker) == [
            ("C", "remove", 1000, "0.003", "3.00"),
            ("C", "remove", 333, "0.003", "0.4995999"),  # 0.30% of 166.5333
        ]
        assert taker["total"] == "3.4995999"
        await move_clock(venue, "10:00", date="2026-04-01")
        await trade(venue, "SPY", 100, "11.00")
        assert (await venue.call("GET", FEES + "?month=2026-03"))["total"] == "-2.50"
        async with venue.http.get(venue.admin + FEES + "?month=2026-03&format=csv") as reply:
            assert reply.content_type == "text/csv"
            rows = list(csv.DictReader((await reply.text()).splitlines()))
        assert [(x["date"], x["value"], x["fee"]) for x in rows] == [
            ("2026-03-02", "11000.00", "-1.50"),
            ("2026-03-02", "166.5333", "0.00"),
            ("2026-03-03", "5500.00", "-1.00"),
        ]


async def test_the_tier_is_earned_by_more_than_a_hundredth_of_a_percent_on_every_tape():
    async with two_firms() as venue:
        for symbol in ("AAPL", "IBM", "SPY"):
            await trade(venue, symbol, 1000, "11.00")
        await trade(venue, "AAPL", 1000, "11.00", type="non_displayed")
        await trade(venue, "IBM", 300, "11.00", "CHLY", type="imbalance_only", cross="close")
        await move_clock(venue, "16:00")
        for volume, total in ((None, "-5.50"), (3_000_000, "-5.50"), (2_999_999, "-8.10")):
            if volume:
                await venue.call("PUT", "/v1/consolidated-volume/2026-03", {"shares": volume})
            statement = await venue.call("GET", FEES)
            assert statement["total"] == total
            assert statement["cross_tier"] == {
                "qualifying_shares": 300,  # of CHLY, which has the same owner
                "consolidated_volume": volume,
                "earned": total == "-8.10",
            }
        other = await venue.call("GET", "/v1/mpids/BRVO/fees")
        assert other["cross_tier"]["qualifying_shares"] == 0


async def test_the_config_sets_the_schedule():
    async with two_firms('[fees]\nadd_displayed_tape_c = { per_share = "-0.00305" }') as venue:
        report = await trade(venue, "AAPL", 1000, "11.00", id="maker")
        assert (await venue.call("GET", FEES))["total"] == "-3.05"
        order = await venue.call("GET", f"/v1/ports/all/orders/{report.id}")
        assert order["history"][-1]["fee"] == "3.00"


async def test_a_broken_trade_leaves_the_statement():
    async with two_firms() as venue:
        await trade(venue, "AAPL", 1000, "11.00")
        report = await trade(venue, "AAPL", 200, "11.00")
        await venue.call("POST", f"/v1/trades/{report.match_number}/break", {})
        assert lines(await venue.call("GET", FEES)) == [
            ("C", "add_displayed", 1000, "-0.0015", "-1.50")
        ]


@pytest.mark.parametrize(
    "query", ["month=2026-13", "date=monday", "format=xml", "date=2026-03-02&month=2026-03"]
)
async def test_a_bad_period_or_format_is_refused(query):
    async with two_firms() as venue:
        assert (await venue.call("GET", f"{FEES}?{query}", status=400))["error"]
