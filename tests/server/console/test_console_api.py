"""The summaries that the console polls, and the way its files are served."""

import re
from contextlib import asynccontextmanager

import pytest

from crossbook.clients import Ouch42Client, RashClient
from crossbook.engine.commands import Halt
from tests.server.market.playback import tapes
from tests.venue import BASE, port, running

CONFIG = BASE + port("alfa", "ouch42") + port("brvo", "rash", ["BRVO"])
AAPL = "/v1/symbols/AAPL"


@asynccontextmanager
async def trading():
    async with running(CONFIG) as venue, Ouch42Client(*venue.login("alfa")) as client:

        async def enter(*order, **terms):
            name = await client.enter(*order, **terms)
            while (report := await client.receive(5)).kind != "accepted" or report.id != name:
                assert report.kind != "rejected"

        yield venue, enter


def columns(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


SPLIT = ("price", "displayed", "repriced", "hidden", "shown", "exact")


async def test_depth_tells_displayed_repriced_and_hidden_shares_apart():
    async with trading() as (venue, enter), RashClient(*venue.login("brvo")) as rash:
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.90", "ask": "11.00"})
        await enter("buy", 300, "AAPL", "11.00")  # 4702(b)(1): ranked 11.00, displayed 10.99
        await enter("buy", 50, "AAPL", "11.00", type="non_displayed")
        await enter("buy", 200, "AAPL", "10.99")
        await enter("buy", 400, "AAPL", "10.99", type="non_displayed")
        await enter("buy", 100, "AAPL", "10.98")
        await rash.enter("sell", 1000, "AAPL", "11.05", display_shares=200)
        await rash.expect("accepted")
        depth = await venue.call("GET", AAPL + "/depth?levels=2")
    assert columns(depth["bids"], *SPLIT) == [
        ("11.00", 0, 300, 50, 0, True),
        ("10.99", 200, 0, 400, 500, True),
    ]
    assert columns(depth["asks"], *SPLIT) == [("11.05", 200, 0, 800, 200, True)]
    assert (depth["bid_levels"], depth["ask_levels"]) == (3, 1)
    assert depth["nbbo"] == {"bid": "10.99", "ask": "11.00"}


async def test_depth_walks_500_hidden_orders_and_says_where_it_gave_up():
    async with trading() as (venue, enter):
        await enter("buy", 100, "AAPL", "10.99")
        await enter("buy", 100, "AAPL", "10.98")
        for _ in range(500):
            await enter("buy", 1, "AAPL", "10.99", type="non_displayed")
        bids = (await venue.call("GET", AAPL + "/depth"))["bids"]
        assert columns(bids, *SPLIT)[0] == ("10.99", 100, 0, 500, 100, True)
        await enter("buy", 1, "AAPL", "10.99", type="non_displayed")
        bids = (await venue.call("GET", AAPL + "/depth"))["bids"]
    assert columns(bids, *SPLIT) == [
        ("10.99", 100, 0, 501, 100, False),
        ("10.98", 100, 0, 0, 100, True),
    ]


async def test_repriced_orders_beyond_the_walk_are_not_taken_for_hidden_ones():
    async with trading() as (venue, enter):
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.90", "ask": "11.00"})
        await enter("buy", 30, "AAPL", "10.99")
        for _ in range(600):
            await enter("buy", 1, "AAPL", "11.00")
        await enter("buy", 7, "AAPL", "11.00", type="non_displayed")
        bids = (await venue.call("GET", AAPL + "/depth"))["bids"]
    assert columns(bids, *SPLIT) == [("11.00", 0, 600, 7, 0, False), ("10.99", 30, 0, 0, 630, True)]


async def test_a_cross_is_one_trade_and_a_broken_trade_is_marked_until_a_reset_forgets_all():
    async with trading() as (venue, enter):
        await enter("sell", 300, "AAPL", "11.01")
        await enter("sell", 50, "AAPL", "11.00", type="non_displayed")
        await enter("buy", 150, "AAPL", "11.01")
        await enter("buy", 200, "AAPL", None, cross="close")
        await venue.call("POST", "/v1/clock", {"to": "16:00:00"})
        first = (await venue.call("GET", AAPL + "/trades"))["trades"][0]
        await venue.call("POST", f"/v1/trades/{first['match_number']}/break")
        trades = (await venue.call("GET", AAPL + "/trades"))["trades"]
        assert columns(trades, "time", "shares", "price", "kind", "broken") == [
            ("10:00:00", 50, "11.00", "hidden", True),
            ("10:00:00", 100, "11.01", "displayed", False),
            ("16:00:00", 200, "11.01", "close", False),
        ]
        assert await venue.call("GET", "/v1/symbols/PENY/trades") == {"trades": []}
        await venue.call("POST", "/v1/reset")
        assert await venue.call("GET", AAPL + "/trades") == {"trades": []}
        nothing = {"cross": None, "indicators": [], "result": None}
        assert await venue.call("GET", AAPL + "/imbalances") == nothing


async def test_only_the_latest_200_trades_are_kept():
    async with trading() as (venue, enter):
        await enter("sell", 99_999, "AAPL", "11.00")
        for shares in range(1, 251):
            await enter("buy", shares, "AAPL", "11.00")
        trades = (await venue.call("GET", AAPL + "/trades"))["trades"]
    assert [each["shares"] for each in trades] == list(range(51, 251))


async def test_indicators_keep_their_own_times_through_jumps_of_the_clock_and_a_halt():
    async with trading() as (venue, enter):
        await enter("buy", 100, "AAPL", "10.99")
        await enter("sell", 1000, "AAPL", "11.01")
        await enter("buy", 500, "AAPL", None, cross="close")
        await enter("sell", 200, "AAPL", None, cross="close")
        await venue.call("POST", "/v1/clock", {"to": "15:51:05"})
        await enter("sell", 100, "AAPL", None, cross="close")
        await venue.call("POST", "/v1/clock", {"to": "15:52:00"})
        await venue.call("POST", AAPL + "/halt")
        await venue.call("POST", AAPL + "/quote-only")
        await venue.call("POST", "/v1/clock", {"to": "15:53:05"})
        assert (await venue.call("GET", AAPL + "/imbalances"))["cross"] == "halt"
        await venue.call("POST", AAPL + "/resume")
        await venue.call("POST", "/v1/clock", {"to": "16:30:00"})
        close = await venue.call("GET", AAPL + "/imbalances")
        halt = await venue.call("GET", AAPL + "/imbalances?cross=halt")
    # 4754(b)(1): every ten seconds from 15:50, then every second from 15:55 with near and far.
    keys = ("time", "until", "paired_shares", "imbalance_shares", "direction", "near_price")
    assert columns(close["indicators"], *keys) == [
        ("15:50:00", "15:51:00", 200, 300, "buy", None),
        ("15:51:10", "15:52:00", 300, 200, "buy", None),
        ("15:53:10", "15:54:50", 300, 200, "buy", None),
        ("15:55:00", "15:59:59", 300, 200, "buy", "11.01"),
    ]
    assert columns([close["result"]], "time", "shares", "price") == [("16:00:00", 500, "11.01")]
    assert columns(halt["indicators"], "time", "until") == [("15:52:01", "15:53:05")]
    assert columns([halt["result"]], "time", "shares", "price") == [("15:53:05", 0, None)]


async def test_the_lists_of_symbols_and_halts_stay_short_on_a_large_venue():
    names = [f"S{number:04d}" for number in range(8000)]
    config = BASE + "".join(f'[[symbols]]\nsymbol = "{name}"\n' for name in reversed(names))
    async with running(config) as venue:
        venue.server.venue.command(*(Halt(name, "T1", 0) for name in names[:60]))
        await venue.call("POST", "/v1/symbols/S0059/resume")
        await venue.call("POST", "/v1/symbols/S0058/quote-only")
        everything = await venue.call("GET", "/v1/watchlist")
        some = await venue.call("GET", "/v1/watchlist?prefix=s799")
        halts = await venue.call("GET", "/v1/halts")
    assert everything["count"] == 8002
    assert [each["symbol"] for each in everything["symbols"]] == ["AAPL", "PENY", *names[:48]]
    assert (some["count"], [each["symbol"] for each in some["symbols"]]) == (10, names[-10:])
    assert (halts["count"], len(halts["halts"])) == (59, 50)
    assert columns(halts["halts"][:2], "symbol", "state", "halt_code", "reopen_time") == [
        ("S0058", "quoting", "T3", "10:05:00"),
        ("S0057", "halted", "T1", None),
    ]


async def test_a_halt_is_listed_after_a_restart_and_not_after_a_reset(tmp_path):
    async with running(CONFIG, tmp_path) as venue:
        await venue.call("POST", AAPL + "/halt")
    async with running(CONFIG, tmp_path) as venue:
        assert columns((await venue.call("GET", "/v1/halts"))["halts"], "symbol") == [("AAPL",)]
        await venue.call("POST", "/v1/reset")
        assert await venue.call("GET", "/v1/halts") == {"count": 0, "halts": []}


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        (AAPL + "/depth?levels=51", 400, "at most 50"),
        (AAPL + "/depth?levels=-1", 400, "whole number"),
        (AAPL + "/imbalances?cross=noon", 400, "open, close, halt"),
        ("/v1/symbols/NONE/trades", 404, "unknown symbol"),
        ("/console/tape.py", 404, "no file"),
        ("/console/..%2Fconsole%2Fmain.js", 404, "no file"),
    ],
)
async def test_a_bad_request_names_its_cause(path, status, cause):
    async with running(CONFIG) as venue:
        assert cause in (await venue.call("GET", path, status=status))["error"]


async def test_the_page_may_load_only_from_the_venue_and_may_run_nothing_inline():
    async with running(CONFIG) as venue, venue.http.get(venue.admin) as reply:
        policy = reply.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert set(re.findall(r" ([^ ;]+)", policy.replace("; ", ";"))) == {
        "'none'",
        "'self'",
        "'script'",
    }


@pytest.mark.parametrize("shares", [9000, 0])
async def test_a_recorded_halt_is_listed_until_its_cross_is_printed(tmp_path, shares):
    (tmp_path / "day").write_bytes(
        tapes.DIRECTORY
        + tapes.action("10:02", b"H", b"T1  ")
        + tapes.action("10:03", b"Q", b"T3  ")
        + tapes.action("10:08", b"T")
        + tapes.cross("10:08:00.2", shares, "40.01", b"H")
    )
    async with running(tapes.config(tmp_path / "day")) as venue:
        for time, count in (("10:08", 1), ("10:09", 0)):
            await venue.call("POST", "/v1/clock", {"to": time})
            assert (await venue.call("GET", "/v1/halts"))["count"] == count
