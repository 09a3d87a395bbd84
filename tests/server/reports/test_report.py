"""The report's figures: worked by hand, and recounted from the drop copy."""

import asyncio
import json
import subprocess
import sys
from collections import Counter
from contextlib import AsyncExitStack
from decimal import Decimal
from random import Random

import pytest

from crossbook.clients import DropClient, Ouch42Client, now, sleep
from tests.venue import BASE, port, running


def test_a_day_worked_by_hand(crossbook):
    crossbook.admin.set_risk("ALFA", gross_executed="20000")

    async def algo():
        async with (
            crossbook.client("ouch42") as alfa,
            crossbook.client("rash") as brvo,
            crossbook.admin_client() as admin,
        ):

            async def after(seconds, bid, ask):
                await sleep(seconds)
                await admin.set_away_quote("ZVZZT", bid, ask)

            await after(0, "9.90", "10.10")
            await alfa.enter("buy", 400, "ZVZZT", "9.90", id="BID")  # it arrives at a mark of 10
            await alfa.enter("buy", 100, "NONE", "1.00", id="ASTRAY")
            await sleep(5)
            await brvo.enter("sell", 300, "ZVZZT", "9.90")
            await sleep(0.1)
            await alfa.cancel("BID")
            await after(0.4, "9.90", "9.94")
            await after(5, "9.80", "9.84")
            await after(30, "10.18", "10.22")
            await brvo.enter("buy", 100, "ZVZZT", "10.18")
            await sleep(1)
            await alfa.enter("sell", 200, "ZVZZT", "10.18", tif="ioc")
            await sleep(1)
            await alfa.enter("buy", 100, "ZVZZT", "10.30", type="post_only", id="SLID")
            await sleep(1)
            await alfa.cancel("SLID")

    report = crossbook.run(algo)
    alfa = report["mpids"][0]
    (own,) = alfa["symbols"]
    # 300 bought at 9.90, 100 sold at 10.18, and 200 marked at 10.20; 0.0015 earned, 0.003 paid.
    assert [own[key] for key in ("position", "pnl", "fees", "net_pnl")] == [
        *(200, "88.00", "-0.15", "88.15")
    ]
    assert [own[key] for key in ("peak_position", "added_shares", "removed_shares")] == [
        *(300, 300, 100)
    ]
    assert own["max_drawdown"] == "23.55"  # at 10:00:30, marked at 9.82
    assert (own["fill_rate"], own["order_to_trade"]) == (round(400 / 700, 4), 5 / 2)
    # Against 10.00 and 10.20; a VWAP of 9.97; and a close of 10.18, the last sale.
    assert own["slippage"] == {"arrival": "-0.07", "vwap": "-0.105", "close": "-0.21"}
    assert own["markouts"]["added"] == {"1s": "0.02", "10s": "-0.08", "60s": "0.30"}
    assert own["markouts"]["removed"]["10s"] == "-0.02"
    assert alfa["exposure"]["gross_executed"] == {
        "peak": "3988.00",
        "level": "20000.00",
        "used": 0.1994,
    }
    done = {each["action"]: each for each in alfa["rules"]}
    assert {action: each["count"] for action, each in done.items()} == {
        "cancel": 1,
        "reject": 1,
        "reprice": 1,
    }
    assert done["reject"]["example"]["client_id"] == "ASTRAY"
    assert done["reprice"]["rule"].startswith("4702(b)(4)")
    assert crossbook.admin.report("ALFA")["symbols"] == [own]


def test_an_order_from_the_day_before_counts_as_ordered(crossbook):
    async def algo():
        async with crossbook.client("rash") as client:
            await client.enter("buy", 400, "ZVZZT", "9.90", tif="sgtc", id="KEPT")

    crossbook.run(algo)
    crossbook.admin.call("POST", "/v1/clock", {"date": "2026-03-03", "to": "10:00"})
    crossbook.admin.fill("rash", "KEPT", 100)
    assert crossbook.admin.report("BRVO")["fill_rate"] == 0.25


# docs/rules/fees.md, for a Nasdaq listing, by the drop copy's liquidity flag.
RATES = {"A": "-0.0015", "J": "0", "R": "0.003", "X": "0.003", "K": "0.001"}
CROSS_RATES = {"O": "0.0015", "C": "0.0016"}  # any other order in those crosses pays 0.0011
RECOUNTED = BASE.replace('"10:00:00"', '"09:20:00"') + "".join(
    [port("a", "fix"), port("b", "rash", ["BRVO"]), port("drop", "drop", ["ALFA", "BRVO"])]
)


async def trade(random, clients, until, **terms):
    for _ in range(60):
        price = Decimal(1100 + random.randint(-8, 8)) / 100
        kind = random.choice([{}, {"type": "non_displayed"}, {"route": "SCAN"}])
        order = random.choice(["buy", "sell"]), random.randint(1, 500), "AAPL", price
        await random.choice(clients).enter(*order, **(terms or kind))
        await sleep(1)
    await sleep(until - now())


@pytest.mark.crossbook(toml=RECOUNTED)
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_a_recount_from_the_drop_copy(crossbook, seed):
    copies, random = [], Random(seed)

    async def follow(drop):
        copies.extend([each async for each in drop])

    async def algo():
        async with AsyncExitStack() as stack:
            admin = await stack.enter_async_context(crossbook.admin_client())
            clients = [await stack.enter_async_context(crossbook.client(x)) for x in "ab"]
            drop = await stack.enter_async_context(DropClient(*crossbook.ports["drop"].login))
            following = asyncio.create_task(follow(drop))
            await admin.set_away_quote("AAPL", "10.95", "11.05")
            await trade(random, clients, 9.6 * 3600, cross="open")
            await trade(random, clients, 10 * 3600)
            await clients[0].enter("buy", 5000, "AAPL", "11.05", route="SCAN")
            await sleep(1)
            await admin.halt("AAPL")
            await trade(random, clients, 11 * 3600)
            await admin.resume("AAPL")
            await trade(random, clients, 15 * 3600)
            await trade(random, clients, 16 * 3600 + 1, cross="close")
            fills = (await admin.report("ALFA"))["symbols"][0]["executions"]
            plain = {x["match_number"] for x in fills if x["liquidity"] in ("added", "removed")}
            for match in random.sample(sorted(plain), 5):
                await admin.break_trade(match)
            await following

    report = crossbook.run(algo, "16:01")
    broken = {each.match_number for each in copies if each.kind == "broken"}
    fills = [x for x in copies if x.kind == "executed" and x.match_number not in broken]
    assert len(broken) == 5
    assert {each.liquidity for each in fills} == {*RATES, *CROSS_RATES}
    position, cash, fees = Counter(), Counter(), Counter()
    for fill in fills:
        mpid, shares = (
            fill.fields["mpid"],
            fill.shares if fill.fields["side"] == "1" else -fill.shares,
        )
        position[mpid] += shares
        cash[mpid] -= shares * fill.price
        rate = (
            CROSS_RATES.get(fill.liquidity, "0.0011")
            if fill.fields["cross_type"] != "D"
            else "0.0011"
        )
        fees[mpid] += fill.shares * Decimal(RATES.get(fill.liquidity, rate))
    quote = crossbook.admin.symbol("AAPL")["nbbo"]
    mark = (Decimal(quote["bid"]) + Decimal(quote["ask"])) / 2
    assert {
        member["mpid"]: (own["position"], Decimal(own["pnl"]), Decimal(own["fees"]))
        for member in report["mpids"]
        for own in member["symbols"]
    } == {x: (position[x], cash[x] + position[x] * mark, fees[x]) for x in ("ALFA", "BRVO")}


MEMBERS = (
    BASE.replace('mpid = "ALFA"', 'mpid = "ALFA"\ntoken = "token-of-alfa"')
    + '[market]\nsymbols = ["AAPL"]\n'
    + port("both", "ouch42", ["ALFA", "BRVO"])
)


async def test_a_member_sees_its_own_and_a_directory_gives_the_same(tmp_path):
    async with running(MEMBERS, tmp_path) as venue, Ouch42Client(*venue.login("both")) as client:
        for mpid in ("ALFA", "BRVO"):
            await client.enter("buy", 100, "AAPL", "11.50", mpid=mpid)
            await client.expect("accepted")
            await client.expect("executed")
            await venue.call("POST", "/v1/clock", {"advance": 45})
            live = await venue.call("GET", "/v1/report")
        own = await venue.call("GET", "/v1/mpids/alfa/report", token="token-of-alfa")
        for path in ("/v1/mpids/BRVO/report", "/v1/report"):
            await venue.call("GET", path, status=403, token="token-of-alfa")
        page = await (
            await venue.http.get(f"{venue.admin}/v1/mpids/ALFA/report?format=html")
        ).text()
    assert own["symbols"] == live["mpids"][0]["symbols"]
    assert (own["exact"], "BRVO" in json.dumps(own) + page, "<svg" in page) == (False, False, True)
    command = [sys.executable, "-m", "crossbook", "report", tmp_path, "--json"]
    assert json.loads(await asyncio.to_thread(subprocess.check_output, command)) == live
