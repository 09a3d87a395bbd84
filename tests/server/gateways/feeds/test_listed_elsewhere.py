"""Pauses and halts in symbols of tapes A and B."""

import pytest

from tests.server.gateways.ouch.ouch42_bytes import enter
from tests.server.links.soup_peer import at, kinds, move_clock, snapshot, trading
from tests.venue import BASE, port

from . import itch_bytes as itch

PORTS = port("alfa", "ouch42", extra="imbalances = true"), port("feed", "itch")


def on_tape(tape):
    return BASE.replace('"11.00"', f'"11.00"\ntape = "{tape}"') + port("snap", "glimpse")


@pytest.mark.parametrize(
    ("tape", "state", "told"), [("A", b"H", b"H"), ("B", b"H", b"H"), ("C", b"P", b"HJIQ")]
)
async def test_a_pause(tape, state, told):
    async with trading(*PORTS, base=on_tape(tape)) as (venue, a, feed):
        await venue.call("POST", "/v1/symbols/AAPL/pause", {})
        assert itch.action(state, b"LUDS") in (await snapshot(venue, "snap"))[0]
        await move_clock(venue, "10:05:00")
        news = await feed.news()
        assert news[0] == itch.action(state, b"LUDS")
        assert news[-1] == itch.action(b"T", time=at(10, 5))
        assert set(kinds(news)) == set(told)
        assert bool(await a.news()) == (tape == "C")


async def test_shares_that_cross_after_a_halt_still_print():
    async with trading(*PORTS, base=on_tape("A")) as (venue, a, feed):
        await a.send(enter("1", side=b"S", display=b"N"), enter("locks", display=b"P"))
        await venue.call("POST", "/v1/symbols/AAPL/halt", {})
        await venue.call("POST", "/v1/symbols/AAPL/quote-only", {"seconds": 2})
        await move_clock(venue, "10:00:02")
        news = await feed.news()
        assert kinds(news) == b"AHHCQH"
        assert news[4] == itch.cross(100, 110_000, 4, b"H", time=at(10, 0, 2))
