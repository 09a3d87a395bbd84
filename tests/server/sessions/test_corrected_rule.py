"""A release that decides old inputs differently. What clients were told stands.

The journal's stored Limit Order Protection is changed after the fact. Run again, the first order is
then rejected, so it never trades and every later order has another number.
"""

import pytest

from crossbook.server.sessions.replay import Query, replay
from tests.server.gateways.fix.fix_wire import Wire, book, clock, quote
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.links.soup_peer import at, connected, kinds
from tests.venue import BASE, port

from .site import latest, rewrite_opening, run
from .test_restart import whole_stream

OLD = BASE + port("four", "ouch42") + port("fix", "fix", ["BRVO"]) + port("feed", "itch")
NEW = OLD + '[limit_order_protection]\ntable = [{ percent = 0.01, amount = "0.01" }]'
VIEWS = ("symbols/AAPL", "symbols/AAPL/book", "mpids", "mpids/BRVO/fees", "ports/fix/orders/RES")


def correct_the_rule(opening):
    opening["blueprint"]["settings"]["lop_table"] = [{"basis_points": 1, "amount": 100}]


async def told(venue):
    views = [await venue.call("GET", f"/v1/{path}") for path in VIEWS]
    return views, await whole_stream(venue, "feed")


@pytest.fixture
async def upgraded(tmp_path):
    """RES has traded with BUY and with AGAIN, and has twice been replenished."""
    async with run(OLD, tmp_path) as venue, connected(venue, "four", 0) as four:
        await four.send(v4.enter("BUY", shares=150, price=110_500))
        await venue.call("POST", "/v1/ports/four/orders/BUY/fill", {"shares": 50})
        fix = Wire(venue, "fix")
        await fix.logon()
        await quote(venue, "10.90", "11.10")
        for id, terms in (
            ("RES", "54=2 38=600 44=11.05 111=100"),
            ("PEG", "40=P 18=R 44=11.00"),
            ("MOC", "40=1 44=- 59=7 38=300"),
            ("TIMED", "44=10.50 59=6 126=600"),
        ):
            fix.order(id, terms)
        fix.send("1", "112=DONE")
        while (await fix.read()).get(112) != "DONE":
            pass
        await four.send(v4.enter("AGAIN", price=110_500))
        await clock(venue, "10:05:00")
        before = await told(venue)
    fix.close()
    rewrite_opening(latest(tmp_path), correct_the_rule)
    return before, fix


async def test_history_and_books_are_as_told_at_this_restart_and_the_next(upgraded, tmp_path):
    (outcome,) = replay(tmp_path, Query(), None)
    assert outcome.difference.startswith("message 2 of port four")
    for ending in ("crash", "crash without a snapshot", "stop"):
        async with run(NEW, tmp_path, ending) as venue:
            assert await told(venue) == upgraded[0]
            assert await book(venue, "asks") == [("11.05", "11.05", 400)]
            assert await book(venue) == [("10.90", "10.90", 100), ("10.50", "10.50", 100)]
        if ending == "crash without a snapshot":
            (tmp_path / "snapshot").unlink()


async def test_the_orders_go_on_working(upgraded, tmp_path):
    fix = upgraded[1]
    async with run(NEW, tmp_path) as venue, connected(venue, "four", 0) as four:
        fix.venue = venue
        await fix.logon()
        assert await four.send(v4.enter("BUY")) == []
        assert await four.send(v4.enter("FAR", price=112_000)) == [  # the new rule is in force
            v4.rejected("FAR", b"X", at(10, 5))
        ]
        assert kinds(await four.send(v4.enter("MORE", price=110_500))) == b"AE"
        # After two opening crosses and three trades, this is match 6.
        await fix.expect("11=RES 150=1 32=100 14=300 151=300 17=6")
        assert await book(venue, "asks") == [("11.05", "11.05", 300)]  # a new piece is shown
        await quote(venue, "10.95", "11.10")
        await fix.expect("11=PEG 150=D 44=10.95")
        await clock(venue, "10:10:00")
        await fix.expect("11=TIMED 150=4 60=20260302-15:10:00.000")
        fix.cancel("PEG", "X1")
        await fix.expect("41=PEG 150=4")
        await clock(venue, "16:00:00")
        fills = [await fix.read() for _ in range(2)]
        assert {(x[11], x[32], x[31], x[151]) for x in fills} == {
            ("MOC", "300", "11.05", "0"),
            ("RES", "300", "11.05", "0"),
        }
        fix.close()
