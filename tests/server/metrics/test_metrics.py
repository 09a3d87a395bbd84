"""The metrics' values against traffic whose outcome is known."""

import asyncio
import datetime
import shutil
import socket

import pytest

from crossbook.clients import LoginRefused, Ouch42Client
from crossbook.server.metrics import page as paging
from tests.operations.common import Page, client, scrape
from tests.server.links.soup_peer import login, packet, starting
from tests.venue import BASE, port, running, until

PORTS = port("alfa", "ouch42") + port("brvo", "fix", ["BRVO"]) + port("feed", "itch")
CONFIG = BASE + PORTS


async def trade(venue):
    """300 shares at 11.00 and 100 at 11.01; two cancels, a reject and one order left open."""
    async with client(venue, "alfa") as alfa, client(venue, "brvo") as brvo:
        for shares, price, kind in (
            (300, "11.00", "price_to_comply"),
            (100, "11.01", "non_displayed"),
            (100, "12.00", "price_to_comply"),
            (100, "12.01", "price_to_comply"),
        ):
            last = await alfa.enter("sell", shares, "AAPL", price, type=kind)
            await alfa.expect("accepted")
        await alfa.cancel(last)
        await alfa.expect("canceled")
        await alfa.enter("buy", 100, "NOPE", "1.00")
        await alfa.expect("rejected")
        await brvo.enter("buy", 500, "AAPL", "11.01", tif="ioc")
        for kind in ("accepted", "executed", "executed", "canceled"):
            await brvo.expect(kind)
    await until(lambda: venue.server.listeners.connections.open == 0)


def assert_traded(page, times):
    def scaled(counts):
        return {key: count * times for key, count in counts.items() if times}

    received = {"alfa O": 5, "alfa X": 1, "brvo D": 1}
    assert page.nonzero("messages_received_total") == scaled(received)
    sent = {"alfa A": 4, "alfa C": 1, "alfa J": 1, "alfa E": 2, "brvo 8": 4, "brvo A": 1}
    assert {key: page["messages_sent_total"].get(key, 0) for key in sent} == {
        key: count * times for key, count in sent.items()
    }
    assert [page["feed_messages_total"].get(x, 0) for x in "AEPD"] == [3 * times] + [times] * 3
    assert page.nonzero("logins_total") == scaled({"alfa": 1, "brvo": 1})
    assert page.nonzero("rejects_total") == scaled({"unknown_symbol": 1})
    assert page.nonzero("port_rejects_total") == scaled({"alfa": 1})
    assert page["cancels_total"]["requested"] == page["cancels_total"]["ioc"] == times
    assert page.nonzero("executions_total") == scaled({"continuous": 2})
    assert page.nonzero("executed_shares_total") == scaled({"continuous": 400})
    assert page.nonzero("executed_dollars_total") == scaled({"continuous": 3300 + 1101})
    assert page["processing_seconds_count"] == 7 * times
    assert page["processing_seconds_bucket"]["+Inf"] == 7 * times


async def test_known_traffic(tmp_path):
    async with running(CONFIG, tmp_path) as venue:
        assert_traded(await scrape(venue), 0)
        await trade(venue)
        page = await scrape(venue)
        assert_traded(page, 1)
        assert page["open_orders"] == 1
        assert page["port_open_orders"] == {"alfa": 1, "brvo": 0}
        assert page["port_info"] == {"alfa ouch42": 1, "brvo fix": 1, "feed itch": 1}
        assert page["journal_size_bytes"] == (tmp_path / "000001.journal").stat().st_size
        assert 0 < page["journal_free_bytes"] <= shutil.disk_usage(tmp_path).total
        for name in ("alfa", "brvo"):
            sent = [n for key, n in page["messages_sent_total"].items() if key.startswith(name)]
            assert sum(sent) + 1 == (await venue.call("GET", f"/v1/ports/{name}"))["next_sequence"]


async def test_counters_go_on_through_a_reset_and_a_new_day():
    async with running(CONFIG) as venue:
        await trade(venue)
        await venue.call("POST", "/v1/reset")
        page = await scrape(venue)
        assert_traded(page, 1)
        assert page["open_orders"] == 0
        await trade(venue)
        await venue.call("POST", "/v1/clock", {"to": "10:00", "date": "2026-03-03"})
        await trade(venue)
        page = await scrape(venue)
        assert page["feed_messages_total"]["R"] == 2 * 3  # each session's Stock Directory
        assert page["cancels_total"]["expired"] == 1
        assert page["cancels_total"]["requested"] == 3
        assert page["messages_received_total"] == {"alfa O": 15, "alfa X": 3, "brvo D": 3}
        assert page["executed_shares_total"]["continuous"] == 1200
        assert page["sessions_total"] == 3


async def test_the_logout_that_ends_a_session_is_counted():
    async with running(CONFIG) as venue, client(venue, "brvo"):
        await venue.call("POST", "/v1/reset")
        assert (await scrape(venue))["messages_sent_total"]["brvo 5"] == 1


async def test_what_recovery_runs_again_is_not_counted(tmp_path):
    async with running(CONFIG, tmp_path) as venue:
        await trade(venue)
    (tmp_path / "snapshot").unlink()  # so that every input is run again
    async with running(CONFIG, tmp_path) as venue:
        assert venue.server.venue.sequencer.requested_cancels == 1
        page = await scrape(venue)
        assert_traded(page, 0)
        assert page["open_orders"] == 1
        await venue.call("POST", "/v1/reset")
        await trade(venue)
        assert_traded(await scrape(venue), 1)


async def test_the_cancels_that_a_restart_brings_are_counted(tmp_path):
    config = BASE + port("alfa", "ouch42") + "cancel_on_disconnect = true\n" + port("feed", "itch")
    async with running(config, tmp_path / "live") as venue, client(venue, "alfa") as alfa:
        await alfa.enter("buy", 100, "AAPL", "11.00")
        await alfa.expect("accepted")
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    async with running(config, tmp_path / "killed") as venue:
        page = await scrape(venue)
    assert page.nonzero("messages_sent_total") == {"alfa C": 1}
    assert page.nonzero("feed_messages_total") == {"D": 1}


async def test_the_clock():
    async with running(CONFIG) as venue:
        await venue.call("POST", "/v1/clock", {"to": "16:30:00.5"})
        page = await scrape(venue)
        moment = datetime.datetime.fromisoformat("2026-03-02T16:30:00.5-05:00")
        assert page["clock_timestamp_seconds"] == moment.timestamp()
        assert page["clock_time_of_day_seconds"] == 16.5 * 3600 + 0.5
        assert page["phase"] == {"closed": 0, "pre_market": 0, "market": 0, "post_market": 1}
        assert page["clock_speed_ratio"] == 0
        await venue.call("POST", "/v1/clock", {"speed": 2.5})
        assert (await scrape(venue))["clock_speed_ratio"] == 2.5


async def test_connections_refusals_and_backlog():
    async with running(CONFIG + "[limits]\nconnections = 2\n") as venue:
        with pytest.raises(LoginRefused):
            await Ouch42Client(*venue.address("alfa"), "ALFA", "wrong").connect()
        async with client(venue, "alfa") as alfa:
            with socket.create_connection(venue.address("feed")):
                await until(lambda: venue.server.listeners.connections.pending)
                reader, writer = await asyncio.open_connection(*venue.address("brvo"))
                await asyncio.gather(reader.read(), return_exceptions=True)
                writer.close()
                await venue.call("PUT", "/v1/ports/alfa/faults", {"delay": 60})
                for _ in range(3):
                    await alfa.enter("buy", 100, "AAPL", "11.00")
                await until(lambda: len(venue.server.venue.state.orders) == 3)
                page = await scrape(venue)
    assert page["connections"] == {"alfa": 1, "brvo": 0, "feed": 0}
    assert page["pending_logins"] == 1
    assert page.nonzero("refused_logins_total") == {"alfa": 1}
    assert page.nonzero("refused_connections_total") == {"brvo": 1}
    assert page.nonzero("send_backlog_messages") == {"alfa": 3}


@pytest.mark.parametrize(
    ("cross", "before", "at"), [("open", "9:29", "9:30"), ("close", "15:56", "16:00")]
)
async def test_an_imbalance_lasts_until_its_cross_which_is_one_trade(cross, before, at):
    async with running(starting("09:00:00") + PORTS) as venue, client(venue, "alfa") as alfa:
        await alfa.enter("buy", 100, "AAPL", "11.00")  # displayed, so it has a print of its own
        await alfa.enter("sell", 100, "AAPL", "11.01")
        await alfa.enter("buy", 300, "AAPL", "11.00", cross=cross)
        await alfa.enter("sell", 1000, "AAPL", "11.00", cross=cross)
        await until(lambda: len(venue.server.venue.state.orders) == 4)
        await venue.call("POST", "/v1/clock", {"to": before})
        page = await scrape(venue)
        assert page.nonzero("paired_shares") == {cross: 300}
        assert page.nonzero("imbalance_shares") == {f"{cross} sell": 700}
        assert page["symbol_imbalance_shares"] == {f"{cross} AAPL": -700}
        assert page["symbol_paired_shares"] == {f"{cross} AAPL": 300}
        await venue.call("POST", "/v1/clock", {"to": at})
        page = await scrape(venue)
        assert page.nonzero("paired_shares") == page["symbol_imbalance_shares"] == {}
        assert page.nonzero("executions_total") == {cross: 1}
        assert page.nonzero("executed_shares_total") == {cross: 400}
        assert page.nonzero("executed_dollars_total") == {cross: 4400}


async def test_halts_and_the_halt_cross():
    async with running(CONFIG) as venue, client(venue, "alfa") as alfa:
        await venue.call("POST", "/v1/symbols/PENY/pause")
        await venue.call("POST", "/v1/symbols/AAPL/halt")
        await venue.call("POST", "/v1/symbols/AAPL/quote-only")
        await alfa.enter("buy", 500, "AAPL", "11.00")
        await alfa.enter("sell", 200, "AAPL", "11.00")
        await until(lambda: len(venue.server.venue.state.orders) == 2)
        await venue.call("POST", "/v1/clock", {"advance": 1})
        page = await scrape(venue)
        assert page.nonzero("symbols") == {"quoting": 1, "paused": 1}
        assert page["symbol_halted"] == {"quoting AAPL": 1, "paused PENY": 1}
        assert page["symbol_imbalance_shares"] == {"halt AAPL": 300}
        for step in ("resume", "halt", "quote-only"):  # the last halt's indicator is not this one's
            await venue.call("POST", f"/v1/symbols/AAPL/{step}")
            assert (await scrape(venue))["symbol_imbalance_shares"] == {}
        page = await scrape(venue)
        assert page["halts_total"] == {"halted": 2, "paused": 1, "operational_halt": 0}
        assert page.nonzero("executed_shares_total") == {"halt": 200}


async def test_a_routed_execution_is_not_our_volume():
    async with running(CONFIG) as venue, client(venue, "brvo") as brvo:
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "10.99", "ask": "11.00"})
        await brvo.enter("buy", 100, "AAPL", "11.00", route="SCAN")
        await brvo.expect("accepted")
        await brvo.expect("executed")
        assert (await scrape(venue)).nonzero("executed_dollars_total") == {"routed": 1100}


async def test_risk_and_lost_webhooks():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        hook = f'webhook = "http://127.0.0.1:{deaf.getsockname()[1]}/"'
        config = CONFIG.replace('mpid = "BRVO"', f'mpid = "BRVO"\n{hook}')
        config += f'[[clearing_members]]\nname = "BRVO"\n{hook}\n'
        async with running(config) as venue, client(venue, "alfa") as alfa:
            await venue.call("POST", "/v1/mpids/BRVO/trip")
            await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_notional": "2500"})
            await alfa.enter("buy", 200, "AAPL", "10.00")
            await alfa.expect("accepted")
            page = await scrape(venue)
            assert page["risk_utilisation_ratio"] == {"gross_notional ALFA": 0.8}
            assert page.nonzero("risk_exposure_dollars") == {"gross_notional ALFA": 2000}
            assert page["kill_switch_triggered"] == {"ALFA": 0, "BRVO": 1}
            await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_notional": "1999"})
            await until(lambda: any(each.failures for each in venue.server.notices.webhooks))
            page = await scrape(venue)
    assert page["kill_switch_triggered"] == {"ALFA": 1, "BRVO": 1}
    assert page.nonzero("cancels_total") == {"kill_switch": 1}
    assert page.nonzero("risk_notifications_total") == {
        "threshold ALFA": 5,  # 6130(c): 50, 75, 85, 90 and 95 percent
        "breach ALFA": 1,
        "tripped BRVO": 1,
    }
    assert page["webhook_failures_total"] == {"BRVO": 1}


@pytest.mark.parametrize("protocol", ["ouch42", "ouch50", "rash"])
async def test_a_client_cannot_make_up_a_label(protocol):
    async with running(BASE + port("alfa", protocol)) as venue:
        before = await scrape(venue)
        for kind in b'z"\\\xff':
            reader, writer = await asyncio.open_connection(*venue.address("alfa"))
            writer.write(login("alfa") + packet(b"U", bytes([kind]) * 49))
            await reader.read()
            writer.close()
        after = await scrape(venue)
    assert after["logins_total"] == {"alfa": 4}
    assert [x[:2] for x in after.samples] == [x[:2] for x in before.samples]


async def test_the_histograms_buckets_are_cumulative_and_in_seconds():
    async with running(CONFIG) as venue:
        for nanoseconds in (10_000, 10_001, 5_000_000_000):
            venue.server.venue.timings.processing.observe(nanoseconds, 2)
        page = await scrape(venue)
    buckets = page["processing_seconds_bucket"]
    assert [buckets[le] for le in ("1e-05", "2e-05", "1.31072", "+Inf")] == [2, 4, 4, 6]
    assert page["processing_seconds_sum"] == pytest.approx(10.000040002, abs=1e-12)


MANY = "".join(f'[[symbols]]\nsymbol = "S{n}"\nprior_close = "10"\n' for n in range(60))


async def test_only_twenty_symbols_get_series_and_the_totals_have_all():
    async with running(CONFIG + MANY) as venue, client(venue, "alfa") as alfa:
        for n in range(30):
            await alfa.enter("buy", 100, f"S{n}", "10.00")
            await alfa.enter("sell", 100, f"S{n}", "10.01")
            await alfa.enter("buy", 100 * (n + 1), f"S{n}", None, cross="close")
            await venue.call("POST", f"/v1/symbols/S{n + 30}/halt")
        await until(lambda: len(venue.server.venue.state.orders) == 90)
        await venue.call("POST", "/v1/clock", {"to": "15:50"})
        page = await scrape(venue)
    assert page["symbol_imbalance_shares"] == {f"close S{n}": 100 * (n + 1) for n in range(10, 30)}
    assert page.nonzero("imbalance_shares") == {"close buy": 100 * 30 * 31 / 2}
    assert (len(page["symbol_halted"]), page["symbols"]["halted"]) == (20, 30)


async def test_a_scrape_gives_way_and_outlives_the_session_that_it_began_in(monkeypatch):
    monkeypatch.setattr(paging, "TURN_SECONDS", 0)
    monkeypatch.setattr(paging, "LEAST_SHARE", 0)
    async with running(CONFIG) as venue:
        await trade(venue)
        scraping, turns = asyncio.create_task(venue.server.metrics.respond()), 0
        while not scraping.done():
            await asyncio.sleep(0)
            venue.server.venue.reset()
            turns += 1
    page = Page(scraping.result().text)
    assert turns > len(page.samples) / paging.STEP_SERIES
    assert_traded(page, 1)


async def test_an_operational_halt_is_not_trading_and_a_symbol_counts_once():
    async def assert_stopped(state):
        page = await scrape(venue)
        assert page.nonzero("symbols") == {"trading": 1, state: 1}
        assert page["symbol_halted"] == {f"{state} AAPL": 1}

    async with running(CONFIG) as venue:
        assert (await scrape(venue))["symbols"]["operational_halt"] == 0
        await venue.call("PUT", "/v1/symbols/AAPL/operational-halt", {"halted": True})
        await assert_stopped("operational_halt")
        await venue.call("POST", "/v1/symbols/AAPL/halt")
        await assert_stopped("halted")
        await venue.call("PUT", "/v1/symbols/AAPL/operational-halt", {"halted": False})
        await assert_stopped("halted")
        assert (await scrape(venue)).nonzero("halts_total") == {"halted": 1, "operational_halt": 1}
