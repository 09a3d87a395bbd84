"""Seeded damage to both versions' messages must never stop the venue or spoil its replies."""

import random
from contextlib import suppress

import pytest
from structlog.testing import capture_logs

from crossbook.protocols import ouch42, ouch50
from crossbook.protocols.layout import ProtocolError
from tests.server.links.soup_peer import kinds, move_clock, quote, trading
from tests.venue import port

from . import ouch42_bytes as v4
from . import ouch50_bytes as v5

OPTIONS = [(2, b"ALFA"), (3, v5.u32(100)), (5, v5.u32(100)), (6, b"M"), (9, bytes(8)), (12, b"P")]


def four(rng, n):
    new, old = str(n), str(n - rng.randint(1, 5))
    changes = [v4.replace(old, new), v4.cancel(old), v4.modify(old, b"B", 50), v4.trade_now(old)]
    return rng.choice([v4.enter(new, side=rng.choice([b"B", b"S"])), rng.choice(changes)])


def five(rng, n):
    old, options = max(n - rng.randint(1, 5), 0), rng.sample(OPTIONS, rng.randint(0, 2))
    changes = [v5.replace(old, n, *options), v5.cancel(old), v5.modify(old, b"B", 50), v5.query()]
    changes += [v5.mass_cancel(n, (27, b"S")), v5.switch(b"E", n)]
    order = v5.enter(n, *options, side=rng.choice([b"B", b"S"]), shares=300)
    return rng.choice([order, rng.choice(changes)])


@pytest.mark.parametrize(
    ("protocol", "wire", "draw"), [("ouch42", ouch42, four), ("ouch50", ouch50, five)]
)
async def test_damaged_messages(protocol, wire, draw):
    rng = random.Random(1)
    with capture_logs():
        async with trading(port("alfa", protocol), port("feed", "itch")) as (running, a, _):
            await quote(running, "10.95", "11.05")
            venue = running.server.venue
            for number in range(1, 5000):
                message = bytearray(draw(rng, number))
                # Not the ids: one huge UserRefNum would silence all that follows.
                for at in rng.choices(range(9, 80), k=2):
                    message[at : at + 1] = rng.randbytes(1) if at < len(message) else b""
                with suppress(ProtocolError):  # it would cost a client its connection
                    venue.receive(venue.sequencer.gateways["alfa"], [bytes(message)], len)
            await move_clock(running, "20:00:00")
            replies = await a.news()
    assert set(kinds(replies)) >= set(b"AUCEJM")
    assert all(0 <= len(x) - wire.OUTBOUND[x[:1]].size < 40 for x in replies)
