"""GLIMPSE snapshots."""

from tests.server.gateways.ouch.ouch42_bytes import cancel, enter
from tests.server.links.soup_peer import (
    at,
    connected,
    login,
    login_accepted,
    move_clock,
    quote,
    snapshot,
    starting,
    trading,
)
from tests.venue import BASE, port, running

from . import itch_bytes as itch
from .itch_bytes import PENY

SNAP = port("snap", "glimpse")
PORTS = port("alfa", "ouch42"), port("feed", "itch")


async def test_a_snapshot_holds_the_state_at_login():
    async with trading(*PORTS, base=BASE + SNAP) as (venue, a, _):
        await a.send(
            enter("1", shares=300, price=109_000),
            enter("2", display=b"A"),
            enter("3", display=b"N"),
            enter("4", side=b"T", price=111_000),
            enter("5", tif=0, cross=b"C"),
            cancel("1", 250),
        )
        await venue.call("POST", "/v1/symbols/PENY/halt", {})
        await venue.call("PUT", "/v1/symbols/PENY/short-sale-restriction", {})
        messages, sequence = await snapshot(venue, "snap")
        async with connected(venue, "feed", 1) as feed:
            day = await feed.news()
    assert sequence == len(day) + 1
    assert messages == [
        itch.system_event(b"O", 0),
        itch.system_event(b"S", at(4)),
        itch.system_event(b"Q", at(9, 30)),
        *[each for each in day if each[:1] == b"R"],
        itch.action(b"T"),
        itch.reg_sho(b"0"),
        itch.action(b"H", b"T1", PENY, locate=2),
        itch.reg_sho(b"1", PENY, locate=2),
        itch.attributed(2, b"ALFA"),
        itch.add(1, 250, 109_000),
        itch.add(4, price=111_000, side=b"S"),
    ]


async def test_orders_come_in_priority_and_not_by_reference():
    async with trading(*PORTS, base=starting("09:00:00") + SNAP) as (venue, a, _):
        await a.send(enter("waits", cross=b"O"), enter("rests"))
        await move_clock(venue, "09:30:00")
        await quote(venue, "10.90", "11.01")
        await a.send(enter("slid", price=110_100), enter("last"))
        messages, _ = await snapshot(venue, "snap")
    # The third is ranked at 11.01, and the first joined its queue only at the open.
    assert messages[-4:] == [itch.add(ref, time=at(9, 30)) for ref in (3, 2, 1, 4)]


async def test_a_snapshot_starts_at_sequence_one_or_not_at_all():
    async with running(BASE + SNAP) as venue:
        for sequence, answer in ((0, login_accepted(1)), (2, b"JS")):
            async with connected(venue, "snap") as peer:
                peer.write(login("snap", sequence))
                assert await peer.packet() == answer
