"""Playback's metrics against recordings written here, and lockstep's against a slow algo."""

import asyncio
from time import monotonic

import pytest

from tests.operations.common import scrape
from tests.server.lockstep.test_lines import joined, jump
from tests.server.market.playback import formats
from tests.server.market.playback.tapes import DIRECTORY, MSFT, add, config, execute, unframed
from tests.venue import BASE, running

LISTING = 1  # the Stock Directory message for AAPL is one of its own
BIDS = [add("10:01", ref, b"B", 100, "10.00") for ref in (1, 2, 3)]


def playing(folder, content):
    (folder / "day").write_bytes(content)
    return running(config(folder / "day"))


async def page_at(venue, time):
    await venue.call("POST", "/v1/clock", {"to": time})
    return await scrape(venue)


async def page_when(venue, condition):
    async with asyncio.timeout(10):
        while not condition(page := await scrape(venue)):
            pass
    return page


async def test_a_day_is_followed_to_its_end_and_begins_again_at_a_reset(tmp_path):
    # Order 3 executes while order 2 is still ahead of it.
    executions = [execute("10:02", 1, 100), execute("10:03", 3, 100), execute("10:04", 2, 100)]
    async with playing(tmp_path, DIRECTORY + b"".join(BIDS + executions)) as venue:
        for _ in range(2):
            page = await page_at(venue, "10:02")
            assert page["playback_state"] == {"playing": 1, "finished": 0, "stopped": 0}
            assert page["playback_messages"] == LISTING + len(BIDS) + 1
            assert page["playback_executions"] == {"in": 1, "out": 0}
            page = await page_at(venue, "10:05")
            assert page.nonzero("playback_state") == {"finished": 1}
            assert page["playback_progress_ratio"] == 1
            assert page["playback_messages"] == LISTING + len(BIDS + executions)
            assert page["playback_executions"] == {"in": 2, "out": 1}
            assert page["playback_gaps"] == page["playback_missing_messages"] == 0
            await venue.call("POST", "/v1/reset")


async def test_progress_is_the_share_of_the_file(tmp_path):
    times = ("10:01", "10:02", "10:03", "10:04")
    parts = [add(time, 5, b"B", 1, "5", MSFT) * 40_000 for time in times]
    async with playing(tmp_path, DIRECTORY + BIDS[0] + b"".join(parts)) as venue:
        page = await page_at(venue, times[0])
    assert page["playback_progress_ratio"] == pytest.approx(1 / len(times), abs=0.05)


async def test_damage_shows_as_stopped(tmp_path):
    async with playing(tmp_path, DIRECTORY + b"".join(BIDS) + BIDS[0]) as venue:
        page = await page_at(venue, "10:05")
        assert page.nonzero("playback_state") == {"stopped": 1}
        assert page["playback_messages"] == LISTING + len(BIDS)
        (tmp_path / "day").unlink()
        await venue.call("POST", "/v1/reset")
        page = await scrape(venue)
        assert page.nonzero("playback_state") == {"stopped": 1}
        assert page["playback_messages"] == 0


async def test_a_captures_gaps(tmp_path):
    adds = b"".join(add("10:01", ref, b"B", 100, "10.00") for ref in range(1, 49))
    packets = formats.mold_packets(unframed(DIRECTORY + adds), 5)
    kept = [each for at, each in enumerate(packets) if at not in (2, 3, 7)]
    async with playing(tmp_path, formats.pcap(map(formats.frame, kept))) as venue:
        page = await page_at(venue, "10:05")
    assert (page["playback_gaps"], page["playback_missing_messages"]) == (2, 3 * 5)
    assert page["playback_messages"] == LISTING + 48 - 3 * 5


async def test_a_venue_without_playback_has_none_of_its_series():
    async with running(BASE) as venue:
        assert "crossbook_playback" not in (await scrape(venue)).text


def wait(page):
    return page["lockstep_waiting"], page["lockstep_current_wait_seconds"]


@pytest.mark.parametrize("ending", ["answer", "disconnect", "end", "reset"])
async def test_a_hung_algo_shows_during_the_wait_which_stays_counted(ending):
    async with running(BASE) as venue:
        assert wait(await scrape(venue)) == (0, 0)
        before = monotonic()
        async with joined(venue) as algo:
            stepped = monotonic()
            moving = jump(venue, 200 if ending == "answer" else 409)
            await page_when(venue, lambda page: wait(page)[1] > 0.1)
            least = monotonic() - stepped
            page = await scrape(venue)
            assert page["lockstep_waiting"] == 1
            for name in ("lockstep_current_wait_seconds", "lockstep_wait_seconds_total"):
                assert least <= page[name] <= monotonic() - before
            if ending == "answer":
                algo.say("done -")
            elif ending == "disconnect":
                algo.writer.close()
            else:
                await venue.call("POST", "/v1/lockstep/end" if ending == "end" else "/v1/reset")
            await moving
            after = await scrape(venue)
            assert wait(after) == (0, 0)
            total = after["lockstep_wait_seconds_total"]
            assert page["lockstep_wait_seconds_total"] <= total <= monotonic() - before


async def test_a_wait_that_times_out_is_counted():
    async with running(BASE) as venue, joined(venue, timeout=0.2):
        await jump(venue, 409)
        page = await scrape(venue)
    assert wait(page) == (0, 0)
    assert page["lockstep_wait_seconds_total"] >= 0.2


async def test_a_second_algo_does_not_restart_the_wait_for_the_first():
    async with running(BASE) as venue, joined(venue):
        first = await page_when(venue, lambda page: wait(page)[1] > 0.2)
        async with joined(venue):
            assert wait(await scrape(venue)) > wait(first)


async def test_an_algo_that_has_answered_is_not_blamed_for_a_clock_that_nobody_moves():
    async with running(BASE) as venue, joined(venue) as algo:
        algo.say("done -")
        page = await page_when(venue, lambda page: wait(page) == (0, 0))
        await jump(venue)
        after = await scrape(venue)
    assert wait(after) == (0, 0)
    assert after["lockstep_wait_seconds_total"] == page["lockstep_wait_seconds_total"]
