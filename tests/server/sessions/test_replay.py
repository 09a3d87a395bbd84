"""`crossbook replay`, mostly on the stored directory; make_format_1.py shows what it holds."""

import json
import shutil

import pytest
from msgspec import msgpack
from typer.testing import CliRunner

from crossbook.cli import app
from tests.server.fixtures.make_format_1 import FOLDER
from tests.server.gateways.fix.fix_wire import Wire, config
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.gateways.ouch import ouch50_bytes as v5
from tests.server.gateways.rash import rash_wire
from tests.server.links.soup_peer import connected, move_clock
from tests.venue import port

from .site import digests, latest, records, run, write_records

CONFIG = config() + port("five", "ouch50") + port("rash", "rash") + port("feed", "itch")


def replay(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False)


def entries(*arguments):
    done = replay("--json", *arguments)
    assert done.exit_code == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def outline(*arguments):
    return [f"{x['port']} {x['direction']} {x['message']['type']}" for x in entries(*arguments)]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "data")


@pytest.mark.parametrize("source", [[FOLDER], ["--data-dir", FOLDER], [latest(FOLDER)]])
def test_format_1_comes_out_the_same(source):
    before, done = digests(FOLDER), replay("--quiet", *source)
    verdict = f"{latest(FOLDER)}: session 2603020001, 9 messages in, 37 out: byte-identical\n"
    assert (done.exit_code, done.stdout, digests(FOLDER)) == (0, verdict, before)


def test_a_ports_messages_as_text():
    lines = [line.split() for line in replay(FOLDER, "--port", "four").stdout.splitlines()]
    assert lines[1][:5] == ["10:00:00", "four", "in", "enter_order", "token=A1"]
    assert lines[-2][:5] == ["11:00:00", "four", "out", "5", "executed"]
    assert {"token=A3", "shares=200", "price=110500", "match_number=3"} < set(lines[-2])
    assert {line[1] for line in lines[:-1]} == {"four"}


@pytest.mark.parametrize("id", ["A1", "A2", "four/A2"])
def test_any_id_gives_the_whole_chain_and_its_market_data(id):
    assert outline(FOLDER, "--order", id) == [
        *("four in enter_order", "four out accepted", "feed out add_order"),
        *("four in replace_order", "four out replaced", "feed out order_replace"),
    ]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ("--order A3 --port feed", ["feed out order_executed"]),
        ("--order R1 --port feed", ["feed out trade"]),
        (
            "--order five/1 --port feed",
            ["feed out add_order", "feed out order_executed", "feed out add_order"],
        ),
        ("--order F1", ["fix in new_order_single", "fix out execution_report"]),
        ("--order A1 --symbol PENY", []),
        ("--order four/F1", []),
        ("--symbol peny --port rash --port fix", ["rash in enter_order", "rash out accepted"]),
    ],
)
def test_filters_combine(filters, expected):
    assert outline(FOLDER, *filters.split()) == expected


def test_a_symbol_has_the_replies_that_do_not_name_it_and_the_operators_commands():
    assert "four out executed" in outline(FOLDER, "--symbol", "AAPL")
    assert outline(FOLDER, "--symbol", "PENY")[-2:] == ["None in Halt", "feed out trading_action"]


async def test_chains_on_fix_and_on_an_ouch_channel_while_the_venue_runs(tmp_path):
    async with run(CONFIG, tmp_path) as venue, connected(venue, "five", 0) as five:
        await five.send(v5.enter(1), v5.enter(1, v5.channel(2)), v5.cancel(1, 0, v5.channel(2)))
        fix = Wire(venue, "fix")
        await fix.logon()
        await fix.quiet()
        fix.seq = 1
        fix.send("A", "98=0 108=30 141=Y")
        await fix.expect("35=A 34=1")
        await fix.enter("OLD")
        fix.replace("OLD", "NEW", "44=10.99")
        await fix.expect("150=5")
        fix.cancel("NEW", "GONE")
        await fix.expect("150=4 34=4")
        fix.close()
        chain = entries(tmp_path, "--order", "OLD")
        assert [x["sequence"] for x in chain if x["port"] == "fix"] == [None, 2, None, 3, None, 4]
        assert [x["message"]["exec_type"] for x in chain if x["port"] == "drop"] == ["0", "5", "4"]
        assert outline(tmp_path, "--order", "2:1", "--port", "five") == [
            *("five in enter_order", "five in cancel_order"),
            *("five out accepted", "five out canceled"),
        ]


async def test_an_order_is_followed_into_the_next_day_but_not_past_a_reset(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        async with connected(venue, "rash", 0) as rash:
            await rash.send(rash_wire.order("GTC", tif=99_960).encode())
        await move_clock(venue, "10:00:00", date="2026-03-03")
        await venue.call("POST", "/v1/ports/rash/orders/GTC/cancel", {})
        await venue.call("POST", "/v1/reset", {})
        async with connected(venue, "ouch", 0) as ouch:
            await ouch.send(v4.enter("OTHER"))  # it too has reference number 1
    found = entries(tmp_path, "--order", "GTC", "--port", "feed")
    assert [(x["session"], x["time"], x["message"]["type"]) for x in found] == [
        ("2603020001", "10:00:00", "add_order"),
        ("2603020001", "20:00:00", "order_delete"),
        ("2603030002", "04:00:00", "add_order"),
        ("2603030002", "10:00:00", "order_delete"),
    ]
    assert replay(tmp_path, "--quiet").stdout.count("byte-identical") == 3


async def test_a_clients_text_stays_text(tmp_path):
    async with run(CONFIG, tmp_path) as venue, connected(venue, "ouch", 0) as ouch:
        await ouch.send(v4.enter("a b=c", stock=b"\x1b[2J\nX"))
    (line,) = [x for x in replay(tmp_path).stdout.splitlines() if "enter_order" in x]
    assert 'token="a b=c" side=B shares=100 symbol="\\u001b[2J\\nX"' in line


def test_the_first_difference_is_named(copy):
    found = records(latest(copy))
    offset, record = next(each for each in found if b"A3" in each[1])
    batch = msgpack.decode(record)
    batch[4] = [[name, count, data.replace(b"A3", b"ZZ")] for name, count, data in batch[4]]
    write_records(latest(copy), [msgpack.encode(batch) if at == offset else x for at, x in found])
    done = replay(copy, "--quiet")
    was, now = done.stdout.split(" and is now ")
    assert done.exit_code == 1
    assert f"DIFFERENT: message 4 of port four (the record at byte {offset}, 11:00:00) was" in was
    assert '"token":"ZZ"' in was
    assert '"token":"A3"' in now


def test_a_torn_record_is_left_out_and_left_alone(copy):
    latest(copy).write_bytes(latest(copy).read_bytes()[:-3])
    before, done = digests(copy), replay(copy, "--quiet")
    assert done.stdout.endswith("36 out, a torn last record left out: byte-identical\n")
    assert digests(copy) == before


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ("", "name the data directory once"),
        ("{0} --data-dir {0}", "name the data directory once"),
        ("{0}/missing", "missing: cannot be opened: No such file or directory"),
        ("{0}/..", "holds no journal"),
        ("{0}/venue.toml", "is not a Crossbook journal"),
        ("{0}/snapshot", "its first record is damaged"),
        ("{0} --port six", "has no port 'six'; it has four, five, rash, fix, feed"),
        ("{0} --quiet", "is damaged"),
    ],
)
def test_what_cannot_be_replayed_is_one_line(copy, arguments, error):
    whole = latest(copy).read_bytes()
    latest(copy).write_bytes(whole[:-2000] + bytes([whole[-2000] ^ 1]) + whole[-1999:])
    done = replay(*arguments.format(copy).split())
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert error in done.stderr
