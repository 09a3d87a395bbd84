"""A directory that format 1 wrote. Every later release must open it as it is."""

import shutil

import pytest

from tests.server.fixtures.make_format_1 import FOLDER
from tests.server.gateways.fix.fix_wire import Wire, book, clock
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.gateways.ouch import ouch50_bytes as v5
from tests.server.links.soup_peer import at, connected, login_accepted

from .site import run


@pytest.mark.parametrize("snapshot", [True, False])
async def test_it_opens_and_the_day_goes_on(tmp_path, snapshot):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    if not snapshot:
        (tmp_path / "snapshot").unlink()
    async with run((FOLDER / "venue.toml").read_text(), tmp_path) as venue:
        await check(venue)


async def check(venue):
    time = at(11)
    assert (await venue.call("GET", "/v1/clock"))["time"] == "11:00:00"
    assert (await venue.call("GET", "/v1/symbols/PENY"))["state"] == "halted"
    assert (await venue.call("GET", "/v1/ports/rash/orders/R2"))["tif"] == "sgtc"
    assert await book(venue) == [("11.01", "11.01", 500)]
    assert await book(venue, "asks") == [("11.05", "11.05", 400)]
    # 200 at 11.05 and 100 at 11.03 are over half, and over three quarters, of $4,000.
    notices = (await venue.call("GET", "/v1/notifications"))["notifications"]
    assert [each["percent"] for each in notices] == [50, 75]
    async with connected(venue, "four") as four, connected(venue, "five", 0) as five:
        assert await four.log_in(1) == login_accepted(1)
        assert await four.send(v4.enter("A1")) == [
            v4.system_event(b"S", 0),
            v4.accepted("A1", 1, shares=500),
            v4.replaced("A1", "A2", 6, time, shares=500, price=110_100),
            v4.accepted("A3", 8, time, shares=200, price=110_500, tif=0),
            v4.executed("A3", 200, b"R", 3, 110_500, time),
        ]
        assert await five.send(v5.query()) == [v5.about(b"Q", 2, time)]
    fix = Wire(venue, "fix")
    fix.seq = 4
    assert (await fix.logon())[34] == "5"
    await clock(venue, "16:00:00")
    await fix.expect("11=F1 150=2 32=300 31=11.01")
    fix.close()
