"""FIX 4.0 and 4.1 on the wire. QuickFIX's view of them is in test_quickfix_older.py."""

import re

import pytest
from structlog.testing import capture_logs

from tests.server.gateways.fix.fix_wire import Wire, clock, config, logged_on
from tests.venue import running, until

older = pytest.mark.parametrize("version", ["FIX.4.0", "FIX.4.1"])


async def log_on_again(venue, wire, version, more=""):
    wire.close()
    await until(lambda: venue.server.listeners.endpoints[wire.name].holder is None)
    wire.version = version
    return await wire.logon(more)


@pytest.mark.parametrize(
    ("name", "version", "taken"),
    [
        ("fix", "FIX.4.4", "FIX.4.0, FIX.4.1, FIX.4.2"),
        ("drop", "FIXT.1.1", "FIX.4.0, FIX.4.1, FIX.4.2"),
        ("flite", "FIX.4.1", "FIX.4.2"),
    ],
)
async def test_the_log_names_the_versions_that_a_port_takes(name, version, taken):
    with capture_logs() as lines:
        async with running(config()) as venue:
            wire = await Wire(venue, name, version).open()
            wire.send("A", "98=0 108=30")
            await wire.closed()
            wire.close()
    reason = f"login refused: BeginString '{version}' is not allowed, only {taken}"
    assert reason in [each.get("reason") for each in lines]


@older
async def test_what_was_stored_under_one_version_is_resent_in_another(version):
    async with logged_on("fix") as (venue, fix):
        first = await fix.enter("A", "38=300 111=100")
        fix.send("H", "11=A")
        await fix.expect("35=j")
        await log_on_again(venue, fix, version)
        fix.send("2", "7=2 16=999999")
        await fix.expect("35=8 34=2 43=Y 39=0 11=A 111=- 60=20260302-15:00:00")
        assert (await fix.expect("35=3 34=3 45=3 372=- 380=-"))[58]
        await fix.expect("35=4 34=4 36=5")
        await log_on_again(venue, fix, "FIX.4.2")
        fix.send("2", "7=2 16=2")
        await fix.expect(f"150=0 17={first[17]} 111=100 60=20260302-15:00:00.000")


@older
async def test_a_strict_port_keeps_nasdaqs_layout(version):
    async with logged_on("fix", text=config("strict = true"), version=version) as (_, fix):
        accepted = await fix.enter("A", "38=300 111=100 47=P")
        assert (accepted[111], accepted[47], accepted[60]) == ("100", "P", "20260302-15:00:00")
        assert version == "FIX.4.1" or accepted[17].isdigit()
        fix.replace("A", "B", "38=200")
        await fix.expect("150=D 39=0 378=5 41=A 151=200")
        fix.cancel("NONE", "C")
        await fix.expect("35=9 41=NONE 39=8 434=1")
        fix.order("D", "21=-")
        assert "21" in (await fix.expect("35=3 371=- 372=- 373=-"))[58]


@pytest.mark.parametrize(("version", "echo"), [("FIX.4.0", None), ("FIX.4.1", "Y")])
async def test_a_sequence_reset(version, echo):
    async with logged_on("fix", version=version) as (venue, fix):
        fix.order("A")
        before = await fix.expect("34=2 39=0")
        fix.seq = 1
        logon = await log_on_again(venue, fix, version, "141=Y")
        assert (logon[34], logon.get(141)) == ("1", echo)
        fix.order("B")
        assert (await fix.expect("34=2 39=0"))[17] != before[17]


async def test_a_broken_cross_names_each_fill_by_its_integer_id(tmp_path):
    async with logged_on("fix", data_dir=tmp_path, version="FIX.4.0") as (venue, fix):
        for number in range(400):  # so that the fills are not in the stream's first chunk
            fix.order(f"N{number}", "55=NOPE")
            await fix.expect("39=8")
        for id, side in (("A", 1), ("B", 2)):
            fix.order(id, f"54={side} 9355=C")
            await fix.expect("39=0")
        drop = Wire(venue, "drop")
        await drop.logon()
        await clock(venue, "16:00:00")
        fills = [await fix.expect("39=2 20=0") for _ in range(2)]
        ids = {each[11]: each[17] for each in fills}
        assert len(set(ids.values())) == 2
        assert all(re.fullmatch(r"\d+", each) and int(each) < 2**31 for each in ids.values())
        match = (await drop.expect("39=2"))[17].partition("-")[0]
        drop.close()
        await venue.call("POST", f"/v1/trades/{match}/break")
        breaks = [await fix.expect("20=1") for _ in range(2)]
        assert {each[11]: each[19] for each in breaks} == ids
    async with running(config(), tmp_path) as venue:
        fix.venue = venue
        await fix.logon()
        fix.send("2", f"7={fills[0][34]} 16={breaks[1][34]}")
        for sent in fills + breaks:
            await fix.expect(f"43=Y 17={sent[17]} 19={sent.get(19, '-')}")
        fix.close()
