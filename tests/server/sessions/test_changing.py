"""Additions to a venue, while it runs and at a restart, and other changes to its config."""

import shutil
import socket
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crossbook.clients import ItchClient, LoginRefused, order_client
from crossbook.server.sessions.replay import Query, replay
from crossbook.server.storage.journal import StorageError
from tests.venue import BASE, port, running

from .site import ENDINGS, digests, run

FIXTURES = Path(__file__).parents[1] / "fixtures"
ALL = '[[ports]]\nname = "all"\n'
CONFIG = BASE + port("alfa", "ouch42") + ALL + port("feed", "itch")
RASH = CONFIG.replace("ouch42", "rash")  # for good-till-canceled orders
NVDA = '[[symbols]]\nsymbol = "NVDA"\nprior_close = "130.00"\n'
ECHO = '[[participants]]\nmpid = "ECHO"\n'
TOMORROW = {"date": "2026-03-03", "to": "10:00"}


def client(venue, name, protocol="ouch42", password=None):
    host, number, user, known = venue.login(name)
    return order_client(protocol, host, number, user or name.upper(), password or known)


async def buy(venue, name, symbol, protocol="ouch42", password=None, price="10.00", **terms):
    async with client(venue, name, protocol, password) as member:
        await member.enter("buy", 100, symbol, price, **terms)
        while (report := await member.receive(5)).kind not in ("accepted", "rejected"):
            pass
        return report.kind


async def add_all(venue, protocol="ouch42"):
    await venue.call("POST", "/v1/symbols", {"symbol": "nvda", "prior_close": 130.5})
    await venue.call("POST", "/v1/participants", {"mpid": "ECHO", "token": "hush-echo"})
    keys = {"name": "echo", "protocol": protocol, "mpids": ["ECHO"], "password": "hush-word"}
    return await venue.call("POST", "/v1/ports", keys)


def replays(folder):
    return {each.difference for each in replay(folder, Query(), None)} == {""}


@pytest.mark.parametrize("protocol", ["ouch42", "ouch50", "rash", "fix", "flite"])
@pytest.mark.parametrize("ending", ENDINGS)
async def test_additions_trade_and_outlive_a_restart_and_the_day(tmp_path, protocol, ending):
    async with run(CONFIG, tmp_path, ending) as venue:
        assert (await add_all(venue, protocol))["port"] == venue.address("echo")[1]
        assert await buy(venue, "echo", "NVDA", protocol, id="1") == "accepted"
        assert await buy(venue, "all", "NVDA", mpid="ECHO") == "accepted"
    assert not any(b"hush" in each.read_bytes().lower() for each in tmp_path.iterdir())
    async with run(CONFIG, tmp_path, "stop") as venue:
        assert len((await venue.call("GET", "/v1/symbols/NVDA/book"))["bids"]) == 2
        with pytest.raises(LoginRefused):
            await buy(venue, "echo", "NVDA", protocol, "wrong")
        await venue.call("POST", "/v1/clock", TOMORROW)
    async with run(CONFIG, tmp_path) as venue:
        assert await buy(venue, "echo", "NVDA", protocol, "hush-word") == "accepted"
        await venue.call("GET", "/v1/mpids/ECHO/risk", token="hush-echo")
        await venue.call("GET", "/v1/mpids/ALFA/risk", token="hush-echo", status=403)
    assert replays(tmp_path)


async def test_the_feed_lists_a_new_symbol_before_it_trades():
    async with running(CONFIG) as venue, ItchClient(*venue.login("feed"), start=0) as feed:
        await add_all(venue)
        await buy(venue, "echo", "NVDA")
        listed, state, _, added = [await feed.receive(5) for _ in range(4)]
    assert (listed["type"], listed["symbol"], listed["locate"]) == ("stock_directory", "NVDA", 3)
    assert (listed["timestamp"], state["locate"], added["locate"]) == (36_000 * 10**9, 3, 3)


async def test_the_first_feed_begins_with_the_present_book(tmp_path):
    async with run(BASE + ALL, tmp_path) as venue:
        await buy(venue, "all", "AAPL")
        await venue.call("POST", "/v1/ports", {"name": "feed", "protocol": "itch"})
        async with ItchClient(*venue.login("feed")) as feed:
            while (message := await feed.receive(5))["type"] != "add_order":
                pass
    assert (message["symbol"], message["shares"]) == ("AAPL", 100)
    assert replays(tmp_path)


async def test_the_background_market_takes_a_new_symbol():
    async with running(CONFIG + "[market]\n") as venue:
        added = await venue.call("POST", "/v1/symbols", {"symbol": "NVDA", "prior_close": 130})
        assert 129 < float(added["quote"]["bid"]) < float(added["quote"]["ask"]) < 131


async def test_a_reset_removes_additions():
    async with running(CONFIG) as venue:
        await add_all(venue)
        address = venue.address("echo")
        await venue.call("POST", "/v1/reset")
        for path in ("symbols/NVDA", "mpids/ECHO/risk", "ports/echo"):
            await venue.call("GET", f"/v1/{path}", status=404)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(address)
        await add_all(venue)


async def test_a_refused_addition_changes_nothing(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        before = digests(tmp_path)
        for table, keys, status, error in [
            ("symbols", {"symbol": "aapl"}, 409, "AAPL is among the symbols already"),
            ("symbols", {"symbol": "N", "prior_close": 1e6}, 400, "prior_close: must be at most"),
            ("participants", {"mpid": "E", "clearing_member": "x"}, 400, "clearing_member: add a"),
            ("ports", {"name": "p", "mpids": ["NONE"]}, 400, "mpids: add a [[participants]]"),
            ("ports", {"name": "p", "listen": venue.address("all")[1]}, 409, "port p cannot use"),
        ]:
            assert (await venue.call("POST", f"/v1/{table}", keys, status))["error"].startswith(
                error
            )
        assert digests(tmp_path) == before
        await venue.call("POST", "/v1/ports", {"name": "p"})


@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_restart_takes_new_rows_and_keeps_locates_for_the_day(tmp_path, ending):
    async with run(RASH, tmp_path, ending) as venue:
        await buy(venue, "alfa", "AAPL", "rash", id="KEPT", tif="sgtc")
    wider = NVDA + ECHO + port("echo", "rash", ["ECHO"]) + RASH
    for _ in range(2):
        async with run(wider, tmp_path, ending) as venue:
            assert (await venue.call("GET", "/v1/symbols"))["symbols"] == ["AAPL", "PENY", "NVDA"]
            assert await buy(venue, "echo", "NVDA", "rash") == "accepted"
            assert await buy(venue, "all", "NVDA", mpid="ECHO") == "accepted"
    async with run(wider, tmp_path) as venue:
        await venue.call("POST", "/v1/clock", TOMORROW)
        assert (await venue.call("GET", "/v1/symbols"))["symbols"] == ["NVDA", "AAPL", "PENY"]
        assert (await venue.call("GET", "/v1/ports/alfa/orders/KEPT"))["state"] == "open"
    assert replays(tmp_path)


async def test_the_file_wins_over_an_addition_for_good(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        await venue.call("POST", "/v1/symbols", {"symbol": "NVDA", "prior_close": 1})
    async with run(CONFIG + NVDA, tmp_path) as venue:
        await venue.call("POST", "/v1/clock", TOMORROW)
        assert (await venue.call("GET", "/v1/symbols/NVDA"))["prior_close"] == "130.00"
    async with run(CONFIG, tmp_path) as venue:
        await venue.call("POST", "/v1/clock", {"advance": 86_400})
        await venue.call("GET", "/v1/symbols/NVDA", status=404)


@pytest.mark.parametrize(
    ("old", "new", "change", "path", "key", "values"),
    [
        ('"11.00"', '"12.00"', "AAPL prior_close has changed", "symbols/AAPL", "prior_close",
         ("11.00", "12.00")),
        ('"PENY"', '"MSFT"', "PENY is gone from symbols", "symbols", "symbols",
         (["AAPL", "PENY", "MSFT"], ["AAPL", "MSFT"])),
        ('"ouch42"', '"fix"', "alfa protocol has changed", "ports/alfa", "protocol",
         ("ouch42", "fix")),
        ('mpid = "BRVO"', 'mpid = "BRVO"\nrisk.gross_executed = 5',
         "BRVO risk gross_executed has changed", "mpids/BRVO/risk", "gross_executed",
         (None, "5.00")),
        ('[[participants]]\nmpid = "BRVO"', "", "BRVO is gone from participants", "ports/all",
         "mpids", (["ALFA", "BRVO"], ["ALFA"])),
    ],
)  # fmt: skip
async def test_other_changes_wait_for_the_next_session(
    tmp_path, old, new, change, path, key, values
):
    async with run(CONFIG, tmp_path):
        pass
    with capture_logs() as lines:
        async with run(CONFIG.replace(old, new), tmp_path) as venue:
            today = await venue.call("GET", f"/v1/{path}")
            assert await buy(venue, "alfa", "AAPL") == "accepted"
            await venue.call("POST", "/v1/clock", TOMORROW)
            assert (today[key], (await venue.call("GET", f"/v1/{path}"))[key]) == values
            assert (
                "crossbook_phase" in await (await venue.http.get(venue.admin + "/metrics")).text()
            )
    assert change in [each.get("change") for each in lines]
    assert replays(tmp_path)


ORPHANING = [
    ('"AAPL"', '"MSFT"', "symbol AAPL is gone"),
    ('"alfa"', '"other"', "port alfa is gone"),
    ('"rash"', '"ouch50"', "port alfa has another protocol"),
    ('["ALFA"]', '["BRVO"]', "port alfa has lost MPID ALFA"),
]


@pytest.mark.parametrize(("old", "new", "cause"), ORPHANING)
async def test_what_would_orphan_an_open_order_is_refused(tmp_path, old, new, cause):
    async with run(RASH, tmp_path) as venue:
        await buy(venue, "alfa", "AAPL", "rash", id="A1")
    before = digests(tmp_path)
    with pytest.raises(StorageError, match=f"{cause}, but order 'A1' of port alfa is open"):
        async with run(RASH.replace(old, new), tmp_path):
            pass
    assert digests(tmp_path) == before


@pytest.mark.parametrize(("old", "new"), [each[:2] for each in ORPHANING if each[0] != '"alfa"'])
async def test_an_order_entered_after_the_change_keeps_what_it_needs(tmp_path, old, new):
    async with run(RASH, tmp_path):
        pass
    async with run(RASH.replace(old, new), tmp_path) as venue:
        await buy(venue, "alfa", "AAPL", "rash", id="A1", tif="sgtc", mpid="ALFA")
        await venue.call("POST", "/v1/clock", TOMORROW)
        assert (await venue.call("POST", "/v1/ports/alfa/orders/A1/cancel"))["state"] == "canceled"
    assert replays(tmp_path)


@pytest.mark.parametrize("name", ["format-1", "format-1-default"])
async def test_a_directory_of_the_first_release_takes_additions(tmp_path, name):
    folder = shutil.copytree(FIXTURES / name, tmp_path / name)
    config = (folder / "venue.toml").read_text()
    async with run(config, folder) as venue:
        await add_all(venue)
        assert await buy(venue, "echo", "NVDA", price="130.00") == "accepted"
    async with run(config + '[[symbols]]\nsymbol = "LATE"\nprior_close = 10', folder) as venue:
        assert await buy(venue, "echo", "LATE", password="hush-word") == "accepted"


async def test_old_journals_are_pruned_only_if_asked(tmp_path):
    def journals():
        return sorted(each.name for each in tmp_path.glob("*.journal*"))

    async with run(CONFIG, tmp_path) as venue:
        for _ in range(3):
            await venue.call("POST", "/v1/reset")
    (tmp_path / "000001.journal.torn-1").touch()
    assert len(journals()) == 5
    async with run(CONFIG.replace("[venue]", "[venue]\nkeep_sessions = 2"), tmp_path) as venue:
        assert journals() == ["000003.journal", "000004.journal"]
        await venue.call("POST", "/v1/clock", TOMORROW)
        assert journals() == ["000004.journal", "000005.journal"]


@pytest.mark.parametrize(("clock", "names"), [("manual", 1), ("running", 2)])
async def test_a_fresh_start_has_a_new_name_if_its_clock_runs(clock, names):
    found = set()
    for _ in range(2):
        async with running(CONFIG.replace("manual", clock)) as venue:
            found.add((await venue.call("GET", "/v1/clock"))["session"])
    assert (len(found), {each[:6] for each in found}) == (names, {"260302"})


def logged(lines, key):
    return [each[key] for each in lines if key in each]


async def test_an_addition_that_no_longer_fits_is_left_out_meanwhile(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        await add_all(venue)
        await venue.call("POST", "/v1/ports", {"name": "brvo", "mpids": ["BRVO"]})
        await venue.call("POST", "/v1/symbols", {"symbol": "NEW"})
    with capture_logs() as lines:
        async with run(CONFIG.replace("BRVO", "CHAR") + "[market]", tmp_path) as venue:
            await venue.call("POST", "/v1/clock", TOMORROW)
            assert (await venue.call("GET", "/v1/symbols"))["symbols"] == ["AAPL", "PENY", "NVDA"]
    assert logged(lines, "name") == ["brvo", "NEW"]
    async with run(CONFIG, tmp_path) as venue:
        assert await buy(venue, "brvo", "NEW") == "accepted"


async def test_the_market_waits_for_a_prior_close_that_waits(tmp_path):
    async with run(CONFIG + '[[symbols]]\nsymbol = "NVDA"', tmp_path):
        pass
    async with run(
        CONFIG + NVDA + '[market]\nsymbols = ["NVDA"]\ninterval = 60', tmp_path
    ) as venue:
        await venue.call("POST", "/v1/clock", {"advance": 600})
        assert (await venue.call("GET", "/v1/symbols/NVDA/book"))["bids"] == []
        await venue.call("POST", "/v1/clock", TOMORROW)
        assert 120 < float((await venue.call("GET", "/v1/symbols/NVDA"))["quote"]["bid"]) < 140


async def test_changes_to_the_clock_are_logged_until_they_take_effect(tmp_path):
    changed = CONFIG.replace("03-02", "03-04").replace('"10:00:00"', '"11:00"\nclose = "13:00"')
    async with run(CONFIG, tmp_path):
        pass
    for expected in (["close", "date", "start"], []):
        with capture_logs() as lines:
            async with run(changed, tmp_path) as venue:
                await venue.call("POST", "/v1/reset")
        assert logged(lines, "change") == [f"venue.{each} has changed" for each in expected]


@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_config_that_started_the_venue_starts_it_again(tmp_path, ending):
    without = RASH.replace("AAPL", "MSFT")
    async with run(RASH, tmp_path):
        pass
    async with run(without, tmp_path, ending) as venue:
        await buy(venue, "alfa", "AAPL", "rash", id="A1", tif="sgtc")
        await venue.call("POST", "/v1/clock", TOMORROW)
    async with run(without, tmp_path, ending) as venue:
        assert (await venue.call("GET", "/v1/ports/alfa/orders/A1"))["state"] == "open"
