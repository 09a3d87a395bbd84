"""A whole venue through a close: all protocols, split packets, disconnects and crashes.

CROSSBOOK_SEEDS=FIRST-LAST picks the seeds. A seed fixes every request, fault and crash; the sockets
decide how the ports interleave, and the journal left in the test's folder has recorded that.
"""

import asyncio
import os

import pytest

from crossbook.clients import AdminClient
from crossbook.server.sessions.replay import Query, replay

from .members import TRADERS, gathered
from .site import latest, run, take_snapshot

FIRST, _, LAST = os.environ.get("CROSSBOOK_SEEDS", "1-2").partition("-")
# One run of the venue for each: the times that its clock is moved to.
LIVES = (
    ("10:00:01", "10:20:00"),
    ("12:00:00", "15:49:00"),
    ("15:50:00", "15:55:30"),
    ("15:59:00", "16:00:00"),
    ("16:30:00",),
)


async def mischief(members, venue, admin):
    rng = members.rng
    name, draw = rng.choice(list(members.relays)), rng.randrange(8)
    if draw == 0:
        members.relays[name].cut()
    elif draw == 1:
        await admin.disconnect(name)
    elif draw == 2:
        await admin.set_faults(name, disconnect_after=rng.randint(1, 6))
    elif draw == 3:
        await admin.set_faults(rng.choice(["fix", "flite", "drop"]), sequence_gap=rng.randint(1, 4))
    elif draw == 4:
        await admin.set_faults("feed", lose_packets=rng.randrange(3), reorder_packets=2)
    elif draw == 5:
        await admin.set_faults(rng.choice(list(TRADERS)), delay=0.01, reject_next=rng.randrange(2))
    elif draw == 6:
        take_snapshot(venue)
    else:
        bid = rng.randint(1095, 1101)
        await admin.set_away_quote("AAPL", f"{bid / 100}", f"{(bid + rng.randint(1, 5)) / 100}")


async def trade(members, venue, admin, requests):
    for _ in range(requests):
        await members.request(members.rng.choice(members.traders))
        if members.rng.random() < 0.15:
            await mischief(members, venue, admin)
        if members.rng.random() < 0.5:
            await asyncio.sleep(0)


async def ensure_a_cross(members, admin):
    for member, side in zip(members.traders, ("buy", "sell"), strict=False):
        await member.client.enter(side, 100, "AAPL", None, cross="close", id=members.new_id())
    await members.settle(admin)


async def compare(members, venue, admin):
    await members.settle(admin)
    await members.check(admin)
    for member in members.traders:
        orders = venue.server.venue.state.ports[member.name].orders
        assert member.open_orders() == {id: each.open for id, each in orders.items()}, member.name


@pytest.mark.parametrize("seed", range(int(FIRST), int(LAST or FIRST) + 1))
async def test_every_clients_view_is_the_engines(seed, tmp_path):
    async with gathered(seed, split=True) as members:
        for times in LIVES:
            ending = members.rng.choice(["crash", "crash", "crash", "stop"])
            async with (
                run(members.config(), tmp_path, ending) as venue,
                AdminClient(venue.admin) as admin,
            ):
                members.venue_at(venue.server.addresses()["ports"])
                if times is LIVES[0]:
                    await members.connect()
                    await ensure_a_cross(members, admin)
                for time in times:
                    await trade(members, venue, admin, 30)
                    await admin.set_clock(time)
                await compare(members, venue, admin)
                if times is LIVES[-1]:
                    await admin.set_clock("20:00:00")
                    await compare(members, venue, admin)
                else:
                    await trade(members, venue, admin, 30)  # the end comes with these on their way
                members.venue_gone()
        members.check_fills(latest(tmp_path))
        assert [each.open_orders() for each in members.traders] == [{}] * len(TRADERS)
        assert any(each["type"] == "cross_trade" and each["shares"] for each in members.feed.heard)
        assert [each.difference for each in replay(tmp_path, Query(), None)] == [""]
