"""Requests sent again with 43=Y, from this session and from an earlier one."""

import asyncio
import time
from datetime import UTC, datetime

import pytest

from crossbook.server.sessions import exports
from crossbook.server.sessions.replay import Query, replay
from crossbook.server.sessions.reporting import open_newest
from tests.server.sessions.site import ENDINGS, run

from .fix_wire import Wire, book, config, logged_on

OLD = "43=Y 122=20200102-15:00:00"


def resent(seconds, digits=3):
    stamp = f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S.%f}"
    return f"43=Y 122={stamp[: 18 + digits].rstrip('.')}"


@pytest.mark.parametrize("name", ["fix", "flite"])
async def test_an_earlier_sessions_requests_change_nothing(name):
    async with logged_on(name, "drop") as (venue, wire, drop):
        wire.order("A", OLD)
        await wire.expect("150=8 39=8 11=A 58=U")
        await drop.expect("150=8 11=A 58=U")
        await wire.enter("A")
        wire.order("A", OLD)
        wire.replace("A", "B", f"38=200 {OLD}")
        await wire.expect("35=9 11=B 41=A 39=0 434=2 58=U")
        wire.send("F", f"{OLD} 11=C 41=A 55=AAPL 54=1 38=100")
        if name == "fix":
            await wire.expect("35=9 11=C 41=A 39=0 434=1 58=U")
            wire.send("PQ", f"{OLD} 1=X 11=D 109=ALFA 22202=1")
            await wire.expect("35=PR 22203=0")
        await wire.quiet()
        assert await book(venue) == [("11.00", "11.00", 100)]
        wire.cancel("A", "C")
        await wire.expect("150=4")
        assert (await venue.call("GET", f"/v1/ports/{name}/orders/A"))["state"] == "canceled"


async def test_only_a_resend_that_is_surely_older_is_refused():
    async with logged_on("fix") as (venue, fix):
        began = venue.server.venue.sequencer.began / 1e9 + 1e-6
        passing = [resent(began, 0), resent(began), "43=Y", "43=Y 122=x", OLD.replace("Y", "N")]
        for number, header in enumerate(passing):
            await fix.enter(f"A{number}", header)
        for header in (resent(began - 1, 0), resent(began - 0.002)):
            fix.order("B", header)
            await fix.expect("150=8 58=U")


@pytest.mark.parametrize("ending", ENDINGS)
async def test_the_session_began_before_the_restart(tmp_path, ending):
    before = resent(time.time() - 0.002)
    async with run(config(), tmp_path, ending) as venue:
        fix, during = Wire(venue, "fix"), resent(time.time())
        await fix.logon()
        fix.order("A", before)
        await fix.expect("150=8 58=U")
        await asyncio.sleep(0.005)
    async with run(config(), tmp_path) as fix.venue:
        await fix.logon()
        await fix.enter("B", during)
        fix.order("C", before)
        await fix.expect("150=8 58=U")
        assert await book(fix.venue) == [("11.00", "11.00", 100)]
        fix.close()
    assert [each.difference for each in replay(tmp_path, Query(), None)] == [""]


async def test_a_feed_made_afterwards_has_no_order_that_was_refused_as_old(tmp_path):
    async with run(config(), tmp_path) as venue:
        fix = Wire(venue, "fix")
        await fix.logon()
        fix.order("A", OLD)
        await fix.expect("150=8 58=U")
        await fix.enter("B", "38=300")
        fix.close()
    with open_newest(tmp_path) as file:
        adds = [x for x in exports.feed(file, lambda _: None) if x[:1] in b"AF"]
    assert [int.from_bytes(each[20:24]) for each in adds] == [300]
