"""A client's Logout, on each kind of FIX port."""

import pytest
from structlog.testing import capture_logs

from tests.server.gateways.fix.fix_wire import logged_on


@pytest.mark.parametrize("name", ["fix", "flite", "drop"])
@pytest.mark.parametrize("number", [1, 2, 9], ids=["too low", "in turn", "after a gap"])
async def test_it_is_answered_at_once_and_its_text_is_logged(name, number):
    with capture_logs() as lines:
        async with logged_on(name) as (venue, wire):
            wire.seq = number
            wire.send("5", {58: "back <b>soon</b>\n\x1b[2J"})
            await wire.expect("35=5")
            await wire.closed()
            shown = (await venue.call("GET", f"/v1/ports/{name}/activity"))["activity"]
    (reason,) = [each["reason"] for each in lines if each["event"] == "disconnected"]
    assert reason.endswith("the peer logged out: back <b>soon</b>??[2J")
    assert shown[-1]["detail"] == reason


async def test_the_next_logon_recovers_the_gap():
    async with logged_on("fix") as (_, fix):
        fix.seq = 5
        fix.send("5")
        await fix.expect("35=5")
        await fix.closed()
        await fix.logon()
        await fix.expect("35=2 7=2 16=0")
