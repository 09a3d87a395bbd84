"""What a restart brings back, with a snapshot and without."""

import os
from contextlib import asynccontextmanager

import pytest

from crossbook.server.sessions import snapshots
from crossbook.server.sessions.replay import Query, replay
from crossbook.server.storage.directory import Directory
from tests.server.gateways.fix.fix_wire import Wire
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.gateways.ouch import ouch50_bytes as v5
from tests.server.gateways.rash.rash_wire import order as rash_order
from tests.server.links.soup_peer import (
    at,
    book,
    connected,
    kinds,
    login,
    login_accepted,
    move_clock,
)
from tests.venue import BASE, port, until

from .site import ENDINGS, crash, latest, run, take_snapshot

CONFIG = (
    BASE
    + port("four", "ouch42")
    + port("five", "ouch50", ["BRVO"])
    + port("fix", "fix")
    + port("feed", "itch")
)
VIEWS = (
    *("clock", "symbols/AAPL", "symbols/AAPL/book", "symbols/PENY", "mpids", "notifications"),
    *("mpids/ALFA/fees", "mpids/BRVO/fees", "mpids/ALFA/audit"),
    *("ports/four/orders/A1", "ports/four/orders/A2", "ports/five/orders/7", "ports/fix/orders/F1"),
)
each_ending = pytest.mark.parametrize("ending", ENDINGS)


@asynccontextmanager
async def ouch(folder, ending="crash", config=CONFIG):
    async with (
        run(config, folder, ending) as venue,
        connected(venue, "four", 0) as four,
        connected(venue, "five", 0) as five,
    ):
        yield venue, four, five


async def views(venue):
    return {path: await venue.call("GET", f"/v1/{path}") for path in VIEWS}


async def whole_stream(venue, name):
    async with connected(venue, name, 1) as peer:
        return await peer.news()


async def a_morning(venue, four, five):
    """Refs: A1 1, A2 2, A3 3, number 7 4, F1 5. Match 3 is A2 against 7, at 11:00."""
    await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_executed": "2000"})
    await venue.call("POST", "/v1/symbols/PENY/halt", {})
    await four.send(v4.enter("A1", shares=500), v4.replace("A1", "A2", shares=300))
    await four.send(v4.enter("A3", shares=70))
    await move_clock(venue, "11:00:00")
    await five.send(v5.enter(7, side=b"S"))
    fix = Wire(venue, "fix")
    await fix.logon()
    await fix.enter("F1", "44=10.99")
    return fix


@each_ending
async def test_everything_the_api_and_the_streams_show_comes_back(tmp_path, ending):
    async with ouch(tmp_path, ending) as (venue, four, five):
        (await a_morning(venue, four, five)).close()
        before = await views(venue)
        await four.news()
        await four.log_out()
        streams = [await whole_stream(venue, name) for name in ("four", "feed")]
    async with run(CONFIG, tmp_path) as venue:
        assert await views(venue) == before
        assert [await whole_stream(venue, name) for name in ("four", "feed")] == streams
    assert before["clock"]["time"] == "11:00:00"
    assert [each["shares"] for each in before["symbols/AAPL/book"]["bids"]] == [200, 70, 100]
    assert before["symbols/PENY"]["state"] == "halted"
    assert [each["percent"] for each in before["notifications"]["notifications"]] == [50]
    assert len(before["mpids/ALFA/audit"]["audit"]) == 1


@each_ending
async def test_trading_goes_on_where_it_stopped(tmp_path, ending):
    async with ouch(tmp_path, ending) as (venue, four, five):
        fix = await a_morning(venue, four, five)
    fix.close()
    async with ouch(tmp_path) as (venue, four, five):
        time = at(11)
        assert await four.send(v4.enter("A1"), v4.enter("A3")) == []  # used tokens
        assert await five.send(v5.enter(7), v5.enter(3), v5.query()) == [v5.about(b"Q", 8, time)]
        await venue.call("POST", "/v1/trades/3/break", {})
        assert kinds(await four.news()) == kinds(await five.news()) == b"B"
        # Without the broken $1,100, it takes these $2,200 to pass the level of $2,000.
        assert await five.send(v5.enter(8, side=b"S", shares=200)) == [
            v5.accepted(8, 6, side=b"S", shares=200, time=time),
            v5.executed(8, 200, b"R", 4, time=time),
        ]
        assert kinds(await four.news()) == b"EC"
        assert (await venue.call("GET", "/v1/mpids/ALFA/risk"))["killed"]
    async with ouch(tmp_path) as (venue, four, five):
        await venue.call("POST", "/v1/trades/3/break", {}, 409)
        assert await four.send(v4.enter("A4")) == [v4.rejected("A4", b"a", time)]
        fix.venue = venue
        logon = await fix.logon()
        fix.send("2", "7=2 16=2")
        await fix.expect("35=8 34=2 43=Y 11=F1 150=0")
        assert logon[34] == ("5" if ending == "stop" else "4")  # the cancel, and a stop's Logout
        fix.close()


@each_ending
@pytest.mark.parametrize(
    ("path", "body", "session", "resting"),
    [
        ("reset", {}, b"2603020002", []),
        ("clock", {"date": "2026-03-03", "to": "10:00:00"}, b"2603030002", [300]),
    ],
)
async def test_a_restart_goes_on_with_the_latest_session(
    tmp_path, ending, path, body, session, resting
):
    config = CONFIG + port("rash", "rash")
    async with ouch(tmp_path, ending, config) as (venue, four, _):
        await four.send(v4.enter("A1"))
        async with connected(venue, "rash", 0) as rash:
            await rash.send(rash_order("G1", shares=300, tif=99_960).encode())
        await venue.call("POST", f"/v1/{path}", body)
    (tmp_path / "000001.journal").unlink()  # an ended session's is not needed
    async with run(config, tmp_path) as venue:
        assert await book(venue) == resting
        async with connected(venue, "four") as four:
            four.write(login("four", 1, b"2603020001"))
            assert await four.packet() == b"JS"
        async with connected(venue, "four") as four:
            assert await four.log_in() == login_accepted(1, session)
            assert kinds(await four.send(v4.enter("A1"))) == b"SA"  # the token is free again


async def test_a_running_clock_goes_on_from_its_last_journaled_time(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        await venue.call("POST", "/v1/clock", {"to": "12:00:00", "speed": 0.5})
    async with run(CONFIG, tmp_path) as venue:
        clock = await venue.call("GET", "/v1/clock")
        assert (clock["clock"], clock["speed"], clock["time"][:4]) == ("running", 0.5, "12:0")


async def test_a_crash_is_a_disconnect(tmp_path):
    config = BASE + port("four", "ouch42", extra="cancel_on_disconnect = true")
    async with run(config, tmp_path) as venue, connected(venue, "four", 0) as four:
        await four.send(v4.enter("A1"))
        take_snapshot(venue)
        crash(venue)
    async with run(config, tmp_path) as venue:
        assert kinds(await whole_stream(venue, "four")) == b"SAC"


async def test_history_is_found_far_into_a_journal_and_far_back(tmp_path):
    async with ouch(tmp_path) as (venue, four, five):
        await four.send(v4.enter("FIRST", shares=200))
        await five.send(v5.enter(1, side=b"S"))
        await four.send(*[v4.enter(f"N{n}", price=100_000) for n in range(3000)])
        take_snapshot(venue)
        await four.send(v4.replace("FIRST", "LAST", shares=400))
    assert latest(tmp_path).stat().st_size > 2 << 18
    async with ouch(tmp_path) as (venue, four, five):
        for id in ("FIRST", "LAST"):
            order = await venue.call("GET", f"/v1/ports/four/orders/{id}")
            assert [x["event"] for x in order["history"]] == ["accepted", "executed", "replaced"]
        assert (await venue.call("GET", "/v1/ports/four/orders/N2999"))["order_id"] == 3002
        await venue.call("POST", "/v1/trades/3/break", {})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
async def test_a_child_process_takes_snapshots_while_trading_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "EVERY_BYTES", 20_000)
    monkeypatch.setattr(snapshots, "BYTES_PER_ORDER", 0)

    def saved():
        snapshot = Directory(tmp_path).load_snapshot("2603020001")
        return len(snapshot.state.engine.orders) if snapshot else 0

    async with ouch(tmp_path) as (venue, four, _):
        await four.send(*[v4.enter(f"A{n}") for n in range(64)], *[v4.cancel("none")] * 500)
        await until(lambda: saved() == 64, 30)
        assert kinds(await four.send(v4.enter("LATE", shares=7))) == b"A"
        await until(venue.server.venue._snapshots._is_idle)
    async with run(CONFIG, tmp_path) as venue:
        assert await book(venue) == [100] * 64 + [7]
    assert sorted(os.listdir(tmp_path)) == ["000001.journal", "snapshot"]


async def test_totals_beyond_64_bits_survive_a_stop_and_a_new_day(tmp_path):
    async with run(CONFIG, tmp_path, "stop") as venue:
        venue.server.venue.state.accounts["ALFA"].executed = 10**22  # 5 million of the dearest
        await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_executed": "1"})
    async with run(CONFIG, tmp_path) as venue:
        assert venue.server.venue.state.accounts["ALFA"].executed == 10**22
        await move_clock(venue, "10:00:00", date="2026-03-03")


@pytest.mark.parametrize("fsync", [True, False])
async def test_with_fsync_the_disk_has_a_message_before_its_reply_is_sent(
    tmp_path, monkeypatch, fsync
):
    config = CONFIG.replace("[venue]", f"[venue]\nfsync = {str(fsync).lower()}")
    async with ouch(tmp_path, config=config) as (venue, four, _):
        stream, synced = venue.server.venue.sequencer.streams["four"], []

        def note(fd):
            synced.append((b"A1" in latest(tmp_path).read_bytes(), stream.count))

        monkeypatch.setattr(os, "fsync", note)
        assert kinds(await four.send(v4.enter("A1"))) == b"A"
        assert synced == ([(True, 1)] if fsync else [])


async def test_a_background_market_comes_back_and_replays(tmp_path):
    config = CONFIG + "[market]\n"
    async with run(config, tmp_path) as venue:
        await move_clock(venue, "10:00:20")
        before = await book(venue), await whole_stream(venue, "feed")
    async with run(config, tmp_path) as venue:
        assert (await book(venue), await whole_stream(venue, "feed")) == before
        await move_clock(venue, "10:00:40")
    shown = []
    assert [each.difference for each in replay(tmp_path, Query(symbol="AAPL"), shown.append)] == [
        ""
    ]
    assert {"Enter", "add_order"} < {each.message["type"] for each in shown}
