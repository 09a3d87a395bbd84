"""The FIX session through the venue's real link, journal and stream."""

import shutil
import time

import pytest

from crossbook.protocols.fix import parse_timestamp
from tests.server.gateways.fix.fix_wire import Wire, book, config, logged_on
from tests.venue import running, until


async def hang_up(venue, wire):
    wire.close()
    await until(lambda: venue.server.listeners.endpoints[wire.name].holder is None)


async def test_a_second_logon_is_dropped_and_disturbs_nothing():
    async with logged_on("fix") as (venue, fix):
        second = await Wire(venue, "fix").open()
        second.send("A", "98=0 108=30 141=Y")
        await second.closed()
        second.close()
        assert (await fix.enter("A"))[34] == "2"


@pytest.mark.parametrize(("sender", "first"), [("other", "A"), ("fix", "D"), ("fix", "password")])
async def test_a_stranger_is_dropped_without_a_word(sender, first):
    async with running(config()) as venue:
        stranger = await Wire(venue, "fix").open()
        stranger.name = sender
        stranger.send(
            *(("A", "98=0 108=30 554=x") if first == "password" else (first, "98=0 108=30"))
        )
        await stranger.closed()
        stranger.close()
        fix = Wire(venue, "fix")
        assert (await fix.logon("554=secret"))[34] == "1"
        fix.close()


async def test_gaps_in_both_directions_at_once():
    async with logged_on("fix", "other") as (venue, fix, other):
        await fix.enter("A")
        await hang_up(venue, fix)
        await other.enter("S", "54=2 38=40")
        fix.seq += 2  # an order and a heartbeat that never arrived
        assert (await fix.logon())[34] == "4"
        await fix.expect("35=2 34=5 7=3 16=0")
        fix.send("2", "7=3 16=0")
        assert (await fix.expect("35=8 34=3 43=Y 150=1 11=A"))[122]
        await fix.expect("35=4 34=4 123=Y 36=6")
        fix.seq = 3
        fix.send("D", {43: "Y", 11: "B", **fix.usual})
        fix.send("4", "43=Y 123=Y 36=7")
        await fix.expect("34=6 150=0 11=B 43=-")
        fix.seq = 3
        fix.send("D", {43: "Y", 11: "B2", **fix.usual})
        fix.seq = 7
        await fix.quiet()


async def test_a_reject_is_resent():
    async with logged_on("fix") as (_, fix):
        fix.order("A", "21=-")
        await fix.expect("35=3 34=2")
        fix.send("2", "7=1 16=2")
        await fix.expect("35=4 34=1 36=2")
        await fix.expect("35=3 34=2 43=Y 371=21")


async def test_a_long_history_is_resent_in_order_before_what_is_new():
    async with logged_on("fix") as (_, fix):
        for number in range(3000):
            fix.order(f"O{number}")
        for _ in range(3000):
            await fix.read()
        fix.send("2", "7=2 16=0")
        fix.order("NEW")
        for number in range(3000):
            await fix.expect(f"34={number + 2} 43=Y 11=O{number}")
        await fix.expect("34=3002 43=- 11=NEW")
        fix.send("2", "7=1500 16=1501")
        await fix.expect("11=O1498")
        await fix.expect("11=O1499")
        await fix.quiet()


@pytest.mark.parametrize("name", ["fix", "flite"])
async def test_141_restarts_the_numbers_but_not_the_ids(name):
    async with logged_on(name) as (venue, wire):
        first = await wire.enter("A")
        await hang_up(venue, wire)
        wire.seq = 1
        logon = await wire.logon("141=Y")
        assert (logon[34], logon[141]) == ("1", "Y")
        wire.order("A")
        second = await wire.enter("B")
        assert second[34] == "2"
        assert second[17] != first[17]
        wire.send("2", "7=2 16=0")
        await wire.expect("34=2 43=Y 11=B")


@pytest.mark.parametrize(("name", "answer"), [("fix", "35=5"), ("flite", "35=5"), ("drop", "35=A")])
async def test_a_strict_order_entry_port_ignores_141(name, answer):
    text = config("strict = true", drop="strict = true")
    async with logged_on(name, text=text) as (venue, wire):
        await hang_up(venue, wire)
        await wire.open()
        wire.seq = 1
        wire.send("A", "98=0 108=30 141=Y")
        await wire.expect(answer)


@pytest.mark.parametrize("crash", [False, True])
async def test_a_restart_keeps_numbers_ids_orders_and_endings(tmp_path, crash):
    data = again = tmp_path / "data"
    async with logged_on("fix", "other", data_dir=data) as (venue, fix, other):
        await hang_up(venue, fix)
        fix.seq = 1
        await fix.logon("141=Y")
        filled = await fix.enter("A")
        resting = await fix.enter("B", "44=10.99 1=ACC 59=5")
        other.order("S", "54=2")
        await fix.expect("150=2 34=4")
        fix.order("BAD", "21=-")
        await fix.expect("35=3 34=5")
        if crash:
            again = shutil.copytree(data, tmp_path / "copy")
        await hang_up(venue, fix)
    async with running(config(), again) as venue:
        fix.venue = venue
        assert (await fix.logon())[34] == "6"
        fix.order("A")
        fix.cancel("A", "X")
        await fix.expect(f"35=9 34=7 102=0 39=2 37={filled[37]}")
        fix.cancel("B", "Y")
        await fix.expect(f"150=4 37={resting[37]} 1=ACC 59=5")
        fix.send("2", "7=2 16=2")
        await fix.expect(f"34=2 17={filled[17]} 122={filled[52]}")
        fix.close()


async def test_no_password_reaches_the_journal_or_the_log(tmp_path, capsys):
    text = config().replace('"secret"', '"hunter22"')
    async with running(text, tmp_path) as venue:
        fix = Wire(venue, "fix")
        await fix.logon("554=hunter22")
        await fix.enter("KEPT", "553=FIX 554=hunter22 925=hunter22 95=8 96=hunter22")
        fix.order("B", "554=hunter22 21=-")
        await fix.expect("35=3")
        fix.send("3", "45=2 554=hunter22")
        await fix.quiet()
        fix.close()
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"11=KEPT\x0121=1" in stored
    assert b"hunter22" not in stored
    assert "hunter22" not in "".join(capsys.readouterr())


async def test_a_reset_logs_out_and_starts_again_at_one():
    async with logged_on("fix") as (venue, fix):
        await fix.enter("A")
        await venue.call("POST", "/v1/reset")
        await fix.expect("35=5 34=3")
        await fix.closed()
        fix.seq = 1
        assert (await fix.logon())[34] == "1"
        await fix.enter("A")


async def test_the_logout_of_an_idle_venue_has_a_fresh_sending_time():
    async with logged_on("fix") as (venue, fix):
        venue.server.venue.sequencer.wall_time = 0
        before = time.time_ns() // 10**6 * 10**6
        venue.server.listeners.end_links("the venue is stopping", False)
        assert parse_timestamp((await fix.expect("35=5"))[52]) >= before


async def test_cancel_on_disconnect():
    async with logged_on("fix", text=config("cancel_on_disconnect = true")) as (venue, fix):
        await fix.enter("A")
        await hang_up(venue, fix)
        assert await book(venue) == []
        await fix.logon()
        fix.send("2", "7=3 16=3")
        await fix.expect("150=4 11=A 58=L")


async def test_a_logout_is_answered_and_a_low_number_ends_the_session():
    async with logged_on("fix") as (_, fix):
        fix.send("5")
        await fix.expect("35=5 34=2")
        await fix.closed()
        await fix.logon()
        fix.seq = 2
        fix.order("A")
        assert "expecting 4" in (await fix.expect("35=5"))[58]


async def test_heartbeats_and_test_requests_follow_the_wall_clock():
    async with running(config()) as venue:
        fix = Wire(venue, "fix")
        await fix.logon("108=1")
        await fix.expect("35=0 112=-")
        while (message := await fix.read())[35] == "0":
            pass
        assert message[35] == "1"
        fix.close()
