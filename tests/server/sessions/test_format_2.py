"""A directory that format 2 wrote. Every later release must open it as it is."""

import shutil

import pytest

from crossbook.clients import AdminClient, Ouch42Client
from crossbook.server.sessions.replay import Query, replay
from tests.server.fixtures.make_format_2 import FOLDER

from .site import run


@pytest.mark.parametrize("snapshot", [True, False])
async def test_it_opens_and_the_day_goes_on(tmp_path, snapshot):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    if not snapshot:
        (tmp_path / "snapshot").unlink()
    config = (FOLDER / "venue.toml").read_text()
    async with run(config, tmp_path) as venue, AdminClient(venue.admin) as admin:
        assert (await admin.book("AAPL"))["bids"]
        await admin.set_clock("10:11")
        assert (await admin.symbol("AAPL"))["state"] == "halted"
        assert (await admin.order("far", "FLYING"))["history"][0]["time"] == "10:02:02"
        assert "it is a fixture" in (await admin.report("ALFA"))["failure"]
        async with Ouch42Client(*venue.address("new"), "NEW", "added") as client:
            await client.enter("sell", 100, "NEW", "5.00")
            await client.expect("accepted")
            await client.expect("executed")
    assert {each.difference for each in replay(tmp_path, Query(), None)} == {""}
