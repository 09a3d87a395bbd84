"""`kill -9` under load, again and again.

CROSSBOOK_KILLS sets how many times, and CROSSBOOK_KILL_SEED the seed.
"""

import asyncio
import os
import shutil
import subprocess
import sys
import time
from collections import defaultdict

import pytest

from crossbook.clients import AdminClient, ItchClient
from crossbook.config.blueprint import MARKET_PORT
from crossbook.engine.events import Executed
from tests.venue import BASE

from .forked import ForkedVenue
from .members import PATIENCE, TRADERS, gathered, trader
from .site import journaled_events, latest

ROUNDS = int(os.environ.get("CROSSBOOK_KILLS", "3"))
SEED = int(os.environ.get("CROSSBOOK_KILL_SEED", ROUNDS))
# With latency, so many rounds share a directory and clients. A restart reads the whole journal, and
# a client keeps all that it has heard.
SERIES = 10
MARKET = '\n[market]\nmodel = "reactive"\nsymbols = ["AAPL"]\nactivity = 10\n'


def config_with_latency(members):
    """Each port has its own, long enough that a kill finds messages on their way."""
    rng = members.rng

    def latency(name):
        keys = ["outbound", "jitter"] + ["inbound"] * (name in TRADERS)
        table = ", ".join(f'{key} = "{rng.randint(100, 20_000)}us"' for key in keys)
        return f"latency = {{ {table} }}\n"

    clock = f'clock = "running"\nseed = {rng.randrange(2**31)}'
    return members.config(BASE.replace('clock = "manual"', clock) + MARKET, latency)


async def launch(members, venue):
    """Returns the seconds that it took."""
    began = time.monotonic()
    venue.start()
    await venue.ready(PATIENCE * 5)
    members.venue_at(venue.ports)
    return time.monotonic() - began


async def kill(members, venue):
    members.venue_gone()
    await venue.kill()


async def load(members, member, ahead):
    """`ahead` is how many orders it may have unanswered."""
    while True:
        if len(member.entered) > ahead and member.newest_answered < int(member.entered[-ahead]):
            await asyncio.sleep(0.001)
            continue
        for _ in range(members.rng.randint(1, 8)):
            await members.request(member)
        await asyncio.sleep(0)


def without_resend_marks(report):
    """A FIX message that is sent again has a header that says so."""
    marks = ("body_length", "checksum", "sending_time", "poss_dup_flag", "orig_sending_time")
    return report.sequence, {k: v for k, v in report.fields.items() if k not in marks}


async def check_history(members, venue):
    """What each client heard, over all its connections, is what the venue now has for it."""
    for member in members.traders:
        await member.client.disconnect()
        async with trader(member.name, venue.address(member.name), history=True) as again:
            stored = [await again.receive(PATIENCE)]
            while stored[-1].sequence < member.heard[-1].sequence:
                stored.append(await again.receive(PATIENCE))
        stored = [each for each in stored if each.sequence >= member.heard[0].sequence]
        assert [*map(without_resend_marks, stored)] == [*map(without_resend_marks, member.heard)]
    async with ItchClient(*venue.address("feed"), "FEED", "secret") as again:
        heard = list(members.feed.heard)
        assert [await again.receive(PATIENCE) for _ in heard] == heard


async def kill_under_load(members, venue, ahead):
    """The market alone could fill the feed, so a member must have had a new order answered too."""
    rng, first = members.rng, int(members.new_id())
    witness = rng.choice(members.traders)
    loads = [asyncio.create_task(load(members, each, ahead)) for each in members.traders]
    try:
        await members.until(lambda: witness.newest_answered > first)
        heard = len(members.feed.heard) + rng.randint(1, 3 * ahead // 2)
        for reader in (members.feed, members.mold):  # Mold needs time to fill its gap
            await members.until(lambda each=reader: len(each.heard) > heard)
        await kill(members, venue)
        for task in loads:
            assert not task.done(), task.result()
    finally:
        for task in loads:
            task.cancel()


async def stop_the_clock(members, venue):
    """What is on its way out would wait for the clock. After a restart it has arrived."""
    await members.all_answered()
    async with AdminClient(venue.admin) as admin:
        await admin.set_speed(0)
    await kill(members, venue)
    await launch(members, venue)


def met_the_market(journal):
    ports = defaultdict(set)
    for event in journaled_events(journal):
        if isinstance(event, Executed):
            ports[event.match].add(event.terms.port)
    return any(MARKET_PORT.name in each and len(each) > 1 for each in ports.values())


async def run_series(folder, seed, rounds, latency):
    """Returns whether a member traded with the background market."""
    async with gathered(seed) as members:
        config = config_with_latency(members) if latency else members.config()
        with ForkedVenue(config, folder) as venue:
            took = await launch(members, venue)
            await members.connect()
            for round in range(rounds):
                await kill_under_load(members, venue, 25 if latency else 200)
                if round % 5 == 4:  # and again, as it recovers
                    venue.start()
                    await asyncio.sleep(members.rng.uniform(0, took))
                    await venue.kill()
                took = await launch(members, venue)
            await (stop_the_clock(members, venue) if latency else members.all_answered())
            async with AdminClient(venue.admin) as admin:
                await members.all_heard(admin)
                await members.check(admin)
                members.check_fills(latest(venue.data))
                if latency:  # an OUCH 5.0 client begins with a query, which must get there
                    await admin.set_speed(1)
            await check_history(members, venue)
            await kill(members, venue)
        command = [sys.executable, "-m", "crossbook", "replay", "--quiet", venue.data]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
        print(done.stdout, done.stderr, sorted(os.listdir(venue.data)))
        assert (done.returncode, done.stdout.split()[-1]) == (0, "byte-identical")
    return met_the_market(latest(venue.data))


@pytest.mark.timeout(120 + 30 * ROUNDS)
@pytest.mark.parametrize("latency", [False, True], ids=["plain", "latency"])
async def test_no_acknowledged_message_is_lost_or_doubled(tmp_path, latency):
    most, folder, met = SERIES if latency else ROUNDS, tmp_path / "venue", False
    for done in range(0, ROUNDS, most):
        met |= await run_series(folder, f"{SEED}/{done}", min(most, ROUNDS - done), latency)
        shutil.rmtree(folder)
    assert met == latency
