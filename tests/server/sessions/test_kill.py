"""`kill -9` under load, again and again. CROSSBOOK_KILLS sets how many times."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from crossbook.clients import AdminClient, ItchClient
from crossbook.clients.venues.launch import LaunchError, VenueProcess

from .members import PATIENCE, gathered, trader
from .site import latest

ROUNDS = int(os.environ.get("CROSSBOOK_KILLS", "3"))
AHEAD = 200  # orders that a client may have unanswered


async def launch(members, folder):
    venue = await asyncio.to_thread(VenueProcess, members.config(), folder, PATIENCE * 5)
    ready = json.loads(venue.log_file.with_name("ready.json").read_text())
    members.venue_at(ready["ports"])
    return venue


async def load(members, member):
    while True:
        newest = max((int(x.id) for x in member.heard[-20:] if (x.id or "").isdigit()), default=0)
        if len(member.entered) > AHEAD and newest < int(member.entered[-AHEAD]):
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
        async with trader(member.name, venue.ports[member.name], history=True) as again:
            stored = [await again.receive(PATIENCE)]
            while stored[-1].sequence < member.heard[-1].sequence:
                stored.append(await again.receive(PATIENCE))
        stored = [each for each in stored if each.sequence >= member.heard[0].sequence]
        assert [*map(without_resend_marks, stored)] == [*map(without_resend_marks, member.heard)]
    async with ItchClient(*venue.ports["feed"], "FEED", "secret") as again:
        assert [await again.receive(PATIENCE) for _ in members.feed.heard] == members.feed.heard


@pytest.mark.timeout(120 + 30 * ROUNDS)
async def test_no_acknowledged_message_is_lost_or_doubled(tmp_path):
    async with gathered(ROUNDS) as members:
        rng, venue, loads = members.rng, await launch(members, tmp_path), []
        try:
            await members.connect()
            for round in range(ROUNDS):
                loads = [asyncio.create_task(load(members, each)) for each in members.traders]
                heard = len(members.feed.heard) + rng.randint(1, 300)
                for reader in (members.feed, members.mold):  # Mold needs time to fill its gap
                    await members.until(lambda each=reader, n=heard: len(each.heard) > n)
                members.venue_gone()
                venue.stop(kill=True)
                for task in loads:
                    assert task.cancel(), task.result()
                if round % 5 == 4:  # and again, as it recovers
                    with suppress(LaunchError):
                        early = (members.config(), tmp_path, rng.uniform(0.3, 1.5))
                        (await asyncio.to_thread(VenueProcess, *early)).stop(kill=True)
                venue = await launch(members, tmp_path)
            async with AdminClient(venue.admin) as admin:
                await members.settle(admin)
                await members.check(admin)
            members.check_fills(latest(tmp_path))
            await check_history(members, venue)
        finally:
            for task in loads:
                task.cancel()
            members.venue_gone()
            venue.stop(kill=True)
    command = [sys.executable, "-m", "crossbook", "replay", "--quiet", str(tmp_path)]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    print(done.stdout, sorted(os.listdir(tmp_path)))
    assert (done.returncode, done.stdout.split()[-1]) == (0, "byte-identical")
