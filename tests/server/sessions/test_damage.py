"""Torn and damaged files, a full disk, a second process and a config that no longer fits."""

import asyncio
import resource
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest
from msgspec import msgpack

from crossbook.clients.venues.launch import VenueProcess
from crossbook.config.loader import parse
from crossbook.server.storage.directory import Directory
from crossbook.server.storage.journal import HEADER_SIZE, StorageError
from crossbook.server.venue import Venue
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.links.soup_peer import Peer, connected, kinds, packet
from tests.venue import BASE, port

from .site import digests, latest, records, rewrite_opening, run, write_records

CONFIG = BASE + port("four", "ouch42")
PARSED = parse(CONFIG)


async def enter(folder, tokens, ending="crash"):
    """A record for each."""
    async with run(CONFIG, folder, ending) as venue, connected(venue, "four", 0) as four:
        for token in tokens:
            await four.send(v4.enter(token))
    return latest(folder)


def reopened(folder, config=PARSED):
    """The open orders, and how many messages the port has been sent. It leaves no snapshot."""
    venue = Venue(config, Directory(folder))
    try:
        venue.open()
        venue.session.close()
    finally:
        venue.directory.unlock()
    return "".join(venue.state.ports["four"].orders), venue.sequencer.streams["four"].count


def refusal(folder, config=PARSED):
    before = digests(folder)
    with pytest.raises(StorageError) as raised:
        reopened(folder, config)
    assert digests(folder) == before
    assert "\n" not in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("zeros", [0, 4096])
async def test_a_last_record_cut_at_any_byte_is_dropped_and_kept_aside(tmp_path, zeros):
    path = await enter(tmp_path, "AB")
    whole, start = path.read_bytes(), records(path)[-1][0]
    for end in range(start + 1, len(whole.rstrip(b"\0"))):
        path.write_bytes(whole[:end] + bytes(zeros))
        assert reopened(tmp_path) == ("A", 2), end
        assert path.read_bytes() == whole[:start]
        aside = tmp_path / "000001.journal.torn-1"
        assert aside.read_bytes() == whole[start:end] + bytes(zeros)
        aside.unlink()


async def test_after_a_tear_the_lost_order_can_be_sent_again(tmp_path):
    for number in (1, 2):
        path = await enter(tmp_path, "AB")
        path.write_bytes(path.read_bytes()[:-5])
        assert reopened(tmp_path) == ("A", 2)
        assert (tmp_path / f"000001.journal.torn-{number}").exists()
    await enter(tmp_path, "AB")
    assert reopened(tmp_path) == ("AB", 3)


async def test_zeros_after_the_last_record_lose_nothing(tmp_path):
    path = await enter(tmp_path, "AB")
    path.write_bytes(path.read_bytes() + bytes(300_000))
    assert reopened(tmp_path) == ("AB", 3)


@pytest.mark.parametrize("ending", ["crash", "stop"])
async def test_any_damaged_byte_of_an_earlier_record_is_an_error(tmp_path, ending):
    path = await enter(tmp_path, "ABC", ending)
    whole, (start, record) = path.read_bytes(), records(path)[-2]
    for at in range(start, start + HEADER_SIZE + len(record)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        assert refusal(tmp_path).startswith(f"{path}: the record at byte {start} is damaged")
    assert f"cut it to {start} bytes" in refusal(tmp_path)
    path.write_bytes(whole[:start])
    assert reopened(tmp_path) == ("A", 2)


async def test_a_last_record_that_a_snapshot_shows_was_whole_is_not_taken_for_torn(tmp_path):
    path = await enter(tmp_path, "AB", "stop")
    path.write_bytes(path.read_bytes()[:-9] + b"scratched")
    assert "is damaged" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda whole, _: b"", "is not a Crossbook journal"),
        (lambda whole, _: b"x" + whole[1:], "is not a Crossbook journal"),
        (lambda whole, _: whole[:40], "its first record is damaged"),
        (lambda whole, _: whole[:40] + b"?" + whole[41:], "the record at byte 18 is damaged"),
        (lambda whole, second: whole[:second], "ends before its day starts"),
    ],
)
async def test_a_spoiled_beginning(tmp_path, spoil, error):
    path = await enter(tmp_path, "A")
    path.write_bytes(spoil(path.read_bytes(), records(path)[1][0]))
    assert refusal(tmp_path).startswith(f"{path}: {error}")


@pytest.mark.parametrize(
    "spoil", [lambda x: b"", lambda x: x[:-1], lambda x: x[:99] + b"?" + x[100:], bytes.upper]
)
async def test_a_damaged_snapshot_only_makes_the_restart_slower(tmp_path, spoil):
    await enter(tmp_path, "AB", "stop")
    (tmp_path / "snapshot").write_bytes(spoil((tmp_path / "snapshot").read_bytes()))
    assert reopened(tmp_path) == ("AB", 3)


@pytest.mark.parametrize("how", ["cut", "deleted"])
async def test_a_snapshot_is_not_used_with_a_journal_that_has_gone_another_way(tmp_path, how):
    path = await enter(tmp_path, "AB", "stop")
    if how == "cut":
        path.write_bytes(path.read_bytes()[: records(path)[-1][0]])
    else:
        path.unlink()
    await enter(tmp_path, "AXY")  # it passes the snapshot's offset, at a record's edge
    assert reopened(tmp_path) == ("AXY", 4)


async def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    path = await enter(tmp_path, "A")
    rewrite_opening(path, lambda first: first.update(format=99, release="9.0", blueprint=None))
    assert refusal(tmp_path) == (
        f"{path}: has format 99, from Crossbook 9.0;"
        " this release reads up to format 2, so upgrade it"
    )


async def test_a_command_from_a_later_release_asks_for_an_upgrade(tmp_path):
    path = await enter(tmp_path, "A")
    later = msgpack.encode([0, [{"is": "Teleport"}], [], [], [], 1, 1])
    write_records(path, [*(record for _, record in records(path)), later])
    assert "not one that this release can read, so upgrade it" in refusal(tmp_path)


async def test_addresses_logins_and_the_like_may_change(tmp_path):
    await enter(tmp_path, "A")
    config = CONFIG.replace("secret", "other").replace("[venue]", "[venue]\nfsync = true")
    assert reopened(tmp_path, parse(config + "idle_timeout = 5")) == ("A", 2)


def test_a_file_cannot_be_a_data_directory(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(StorageError, match="file: cannot be a data directory"):
        reopened(tmp_path / "file")


async def test_a_new_session_that_cannot_be_written_leaves_the_old_one_going(tmp_path):
    with pytest.raises(StorageError, match=r"000002\.journal: cannot be written"):  # noqa: PT012
        async with run(CONFIG, tmp_path, "stop") as venue, connected(venue, "four", 0) as four:
            await four.send(v4.enter("A"))
            (tmp_path / "000002.journal").mkdir()
            await venue.call("POST", "/v1/reset", {}, 503)
            venue.server.listeners.stop()
            assert await four.reply() == b""  # and not End of Session
    (tmp_path / "000002.journal").rmdir()
    assert reopened(tmp_path) == ("A", 2)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
async def test_a_second_process_and_then_a_full_disk(tmp_path):
    data = tmp_path / "data"
    with VenueProcess(CONFIG, data) as venue:
        before = digests(data)
        config = shutil.copy(venue.log_file.with_name("venue.toml"), tmp_path)
        command = [sys.executable, "-m", "crossbook", "serve", "--config", config]
        second = await asyncio.to_thread(
            subprocess.run, [*command, "--data-dir", data], capture_output=True, text=True
        )
        error = f"crossbook: {data}: is in use by another Crossbook process\n"
        assert (second.returncode, second.stderr, digests(data)) == (1, error, before)

        room = latest(data).stat().st_size + 2000
        resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (room, room))
        four = Peer(None, "four", *await asyncio.open_connection(*venue.ports["four"]))
        await four.log_in(2)
        told = ""
        with suppress(ConnectionError):
            for token in "ABCDEFGHIJKLMNOPQRSTUVWXYZ":
                four.write(packet(b"U", v4.enter(token)))
                if not (reply := await four.reply()):
                    break
                assert kinds([reply[1:]]) == b"A"
                told += token
        four.writer.close()
        assert await asyncio.to_thread(venue.process.wait, 60) == 1
        log = venue.log_file.read_text()
    assert log.endswith(f"\ncrossbook: {latest(data)}: cannot be written: File too large\n")
    assert "Traceback" not in log
    assert 0 < len(told) < 26
    assert reopened(data) == (told, len(told) + 1)
    assert [each.name for each in data.iterdir()] == ["000001.journal"]
