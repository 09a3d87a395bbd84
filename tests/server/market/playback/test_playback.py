"""Playback of recorded ITCH."""

import gzip
import subprocess
import sys
import tracemalloc
from random import Random
from struct import unpack_from

import pytest
from structlog.testing import capture_logs

from crossbook.clients import ItchBook, Ouch42Client
from crossbook.config.loader import ConfigError, load
from crossbook.engine.commands import Halt, Resume
from crossbook.engine.kinds import Liquidity, Tif
from crossbook.engine.units import DAY, SECOND
from crossbook.protocols import itch
from crossbook.server.market.recordings.messages import RecordingError
from tests.protocols.samples import damage, shared
from tests.server.gateways.feeds.test_real_flow import read_tape, renumbered
from tests.venue import BASE, port, running

from ..other_participants import dollars, driven, time_of
from ..test_market_random import meddle
from .tapes import (
    AAPL,
    DIRECTORY,
    MSFT,
    NAMES,
    action,
    add,
    cancel,
    config,
    delete,
    execute,
    execute_at,
    record,
    replace,
    resting,
)


def final_book(messages):
    book = ItchBook(map(itch.decode, messages))
    return [(x.side, x.price, x.shares) for x in book.bids("AAPL") + book.asks("AAPL")]


def anonymous(message):
    return b"A" + message[1:36] if message[:1] == b"F" else message


@pytest.mark.parametrize("zipped", [False, True], ids=["plain", "gzip"])
def test_nasdaqs_executions_fall_on_nasdaqs_orders_and_the_books_end_equal(zipped, tmp_path):
    file = shared("data/aapl-premarket.itch")
    if zipped:
        data, file = file.read_bytes(), tmp_path / "no-telling-suffix"
        file.write_bytes(gzip.compress(data))
    with driven(config(file, "04:00")) as venue:
        venue.to("08:00")
        made = [x for x in venue.fills("*playback") if x.liquidity is Liquidity.ADDED]
        ours = [message for message in venue.feed() if message[:1] in b"AFEXDU"]
        assert venue.server.playback.progress()["messages"] == 10_000
    theirs = [message for message in read_tape() if message[:1] in b"AFEXDU"]
    executions = [unpack_from(">QI", each, 11) for each in theirs if each[:1] == b"E"]
    assert len(executions) == 849
    assert [(int(each.terms.client_id), each.shares) for each in made] == executions
    assert final_book(ours) == final_book(theirs) != []
    assert renumbered(ours) == renumbered(map(anonymous, theirs))
    assert [each[5:11] for each in ours] == [each[5:11] for each in theirs]


def test_a_late_start_finds_the_earlier_book_and_restarts_change_nothing(tmp_path):
    text, theirs = config(shared("data/aapl-premarket.itch"), "07:30"), list(read_tape())
    earlier = [each for each in theirs if int.from_bytes(each[5:11]) <= time_of("07:30")]
    with driven(text) as venue:
        assert final_book(venue.feed()) == final_book(earlier) != []
        venue.to("08:00")
        jumped = venue.feed()
    assert final_book(jumped) == final_book(theirs)
    on_a_message = int.from_bytes(theirs[-500][5:11])
    for stop in sorted([time_of("07:30"), time_of("07:41"), on_a_message, time_of("08:00")]):
        with driven(text, tmp_path) as venue:
            while venue.state.now < stop:
                venue.advance(min(stop - venue.state.now, 7 * SECOND))
            stepped = venue.feed()
    assert stepped == jumped


def test_a_symbol_that_joins_at_a_restart_gets_its_recorded_book(tape, tmp_path):
    file = tape(add("09:43", 1, b"B", 100, "5.00", MSFT), add("09:44", 2, b"B", 100, "10.00"))
    one, folder = config(file), tmp_path / "data"
    both, neither = one.replace('["AAPL"]', '["AAPL", "MSFT"]'), one.partition("[playback]")[0]
    for text, counts in ((one, [1, 0]), (both, [1, 1]), (neither, [0, 0]), (both, [1, 1])) * 2:
        with driven(text, folder) as venue:
            assert [len(resting(venue, each)) for each in ("AAPL", "MSFT")] == counts


def test_only_the_chosen_symbols_are_played_each_at_its_time(tape):
    file = tape(
        add("10:01", 1, b"B", 100, "5.00", MSFT),
        add("10:02", 2, b"B", 100, "10.00"),
        delete("10:03", 1, MSFT),
        b"\0\0",
    )
    with driven(config(file)) as venue:
        venue.to("10:01:59.999999999")
        assert venue.state.orders == {}
        venue.advance(1)
        assert resting(venue) == [("2", 100)]
    with driven(config(file).replace('symbols = ["AAPL"]', "")) as venue:
        venue.to("10:02")
        assert (resting(venue, "MSFT"), resting(venue)) == ([("1", 100)], [("2", 100)])


def test_a_member_queues_among_the_recorded_orders(tape):
    file = tape(
        add("09:00", 1, b"B", 100, "10.00"),
        add("10:01", 2, b"B", 300, "10.00"),
        execute("10:02", 1, 100),
        execute("10:03", 2, 150),
        execute("10:04", 2, 150),
    )
    with driven(config(file)) as venue:
        mine = venue.enter("buy", 100, "AAPL", dollars("10.00"))
        venue.to("10:02")
        assert resting(venue) == [(mine, 100), ("2", 300)]
        venue.to("10:03")  # we are ahead of order 2, which still loses what it lost that day
        assert [(x.time, x.shares) for x in venue.fills()] == [(time_of("10:03"), 100)]
        assert resting(venue) == [("2", 150)]
        venue.to("10:04")
        assert resting(venue) == []


def test_history_goes_on_after_a_member_takes_its_liquidity(tape, tmp_path):
    file = tape(
        *(add("09:00", ref, b"S", 100, "10.00") for ref in (1, 2, 3)),
        add("09:00", 4, b"S", 500, "10.00"),
        add("09:00", 5, b"S", 100, "10.01"),
        delete("10:01", 1),
        replace("10:02", 2, 6, 200, "10.02"),
        cancel("10:03", 4, 50),
        execute("10:04", 3, 100),
        cancel("10:05", 4, 350),
        replace("10:06", 4, 7, 300, "10.03"),
    )
    with driven(config(file), tmp_path / "data") as venue:
        venue.enter("buy", 400, "AAPL", dollars("10.00"), tif=Tif.IOC)
    with driven(config(file), tmp_path / "data") as venue:  # what was taken does not come back
        venue.to("10:03")
        assert resting(venue) == [("4", 400), ("5", 100), ("6", 200)]
        venue.to("10:04")
        assert resting(venue) == [("4", 300), ("5", 100), ("6", 200)]
        venue.to("10:05")
        assert resting(venue) == [("4", 100), ("5", 100), ("6", 200)]
        venue.to("10:06")
        assert resting(venue) == [("5", 100), ("6", 200), ("7", 300)]


def test_a_recorded_order_takes_a_members_that_it_crosses(tape):
    with driven(config(tape(add("10:01", 1, b"S", 300, "10.00")))) as venue:
        venue.enter("buy", 100, "AAPL", dollars("10.05"))
        venue.to("10:01")
        assert [each.price for each in venue.fills()] == [dollars("10.05")]
        assert resting(venue) == [("1", 200)]


def test_a_late_start_has_the_days_prices_and_restriction(tape):
    file = tape(
        add("10:01", 1, b"B", 300, "10.00"),
        record(b"Q", "09:30", ">Q8sIQc", 5000, NAMES[AAPL], dollars("9.98"), 2, b"O"),
        record(b"Y", "10:03", ">8sc", NAMES[AAPL], b"1"),
        execute_at("10:04", 1, 100, b"Y", "10.01"),
    )
    for start in ("10:00", "10:04"):
        with driven(config(file, start)) as venue:
            venue.to("10:04")
            book = venue.state.books["AAPL"]
            prices = (book.official_open, book.last_sale)
            assert (prices, book.short_sale_days) == ((dollars("9.98"), dollars("10.01")), 2)


HALT = (
    action("03:00", b"T"),
    add("10:01", 1, b"B", 300, "10.00"),
    action("10:02", b"H", b"T1  "),
    action("10:03", b"Q", b"T3  "),
    add("10:04", 2, b"S", 100, "9.90"),
    execute_at("10:08", 1, 100, b"N", "10.00"),
    execute_at("10:08", 2, 100, b"N", "10.00"),
    action("10:08", b"T"),
    add("10:09", 3, b"S", 100, "10.01"),
)


@pytest.mark.parametrize("start", ["10:00", "10:05"])
def test_a_recorded_halt_halts_the_symbol(tape, start):
    with driven(config(tape(*HALT), start)) as venue:
        book = venue.state.books["AAPL"]
        venue.to("10:07")
        assert (book.state, book.halt_code) == ("quoting", "T3")
        assert resting(venue) == [("1", 300), ("2", 100)]  # crossed, as the file has them
        venue.to("10:09")
        assert (book.trading, resting(venue)) == (True, [("1", 200), ("3", 100)])
        assert book.last_sale == 0  # those fills were not printable


def test_the_operators_halt_holds_adds_and_drops_executions(tape):
    file = tape(
        add("09:00", 1, b"B", 300, "10.00"),
        execute("10:01", 1, 100),
        add("10:02", 2, b"B", 100, "10.00"),
    )
    for tape_letter, after in (("C", [("1", 200), ("2", 100)]), ("A", [("1", 200)])):
        with driven(config(file, symbol=f', tape = "{tape_letter}"')) as venue:
            venue.venue.command(Halt("AAPL"))
            venue.to("10:03")
            venue.venue.command(Resume("AAPL"))
            assert (resting(venue), venue.fills("*playback")) == (after, [])


def test_the_book_is_the_files_even_where_the_venue_would_reject_an_order(tape):
    file = tape(
        add("03:30", 1, b"B", 100, "10.00"),  # waits for 04:00
        add("10:01", 2, b"S", 100, "200000.00"),
        add("10:01", 3, b"B", 1_000_000, "9.00"),
        add("10:01", 4, b"B", 100, "9.005"),
        add("10:01", 5, b"B", 100, "9.00"),
        replace("10:02", 5, 6, 100, "9.005"),
        replace("10:02", 4, 7, 100, "8.00"),
        *(delete("10:03", 2), delete("10:03", 99), execute("10:03", 98, 100)),
        add("17:00", 8, b"B", 100, "9.00"),  # after an early close's System Hours
    )
    with driven(config(file, "03:00", more='close = "13:00"')) as venue:
        venue.to("10:03")
        assert resting(venue) == [("1", 100), ("6", 100), ("3", 1_000_000), ("7", 100)]
        venue.to("18:00")
        assert venue.server.playback.progress()["state"] == "finished"


def test_each_day_and_each_reset_plays_the_file_again(tape):
    file = tape(add("09:00", 1, b"B", 100, "10.00"), add("11:00", 2, b"B", 100, "10.00"))
    with driven(config(file)) as venue:
        venue.advance(DAY)
        assert resting(venue) == [("1", 100)]
        venue.to("11:00")
        venue.reset()
        assert resting(venue) == [("1", 100)]
        file.unlink()
        venue.reset()
        assert "cannot be read" in venue.server.playback.progress()["error"]


def test_the_background_market_takes_the_other_symbols(tape):
    with driven(config(tape(add("09:00", 1, b"B", 100, "10.00"))) + "[market]") as venue:
        assert resting(venue) == [("1", 100)]
        assert len(resting(venue, "MSFT")) == 12


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (b"", "is empty"),
        (add("10:00", 1, b"B", 1, "1", MSFT), "has no symbol AAPL among the 1"),
        (b"time,price\n" * 99, "is text of a kind that we do not know; playback reads ITCH"),
        (gzip.compress(bytes(range(99))), "is a format that we do not know"),
        (b"\0\5T\0\0\0\0\0\6S\0\0\0\0O", "is ITCH 4.0 or 4.1"),
        (b"version https://git-lfs.github.com/spec/v1\n", "is a Git LFS pointer"),
        (b"5859400,200,5853300,18\n" * 9, "is LOBSTER's orderbook file"),
        (b"<!DOCTYPE html><title>404</title>", "is a web page"),
        (b"ts_recv,ts_event,rtype\n1,2,160\n", "is Databento's CSV or JSON"),
        (b"PK\3\4" + bytes(99), "is a damaged zip file"),
        (b"\x1f\x8b" + bytes(99), "is a damaged gzip file"),
        (DIRECTORY.replace(b"AAPL", b"AAPX"), "has no symbol AAPL among the 2"),
    ],
    ids=range(12),
)
def test_a_file_that_will_not_do(tape, content, error):
    file = tape(head=content)
    with pytest.raises(RecordingError, match=f"^{file}: {error}"), driven(config(file)):
        pass


def test_the_path_starts_at_the_configs_folder_and_errors_are_one_line(tape, tmp_path):
    path = tmp_path / "venue.toml"
    path.write_text(config("day.itch"))
    with pytest.raises(ConfigError, match=r"playback\.file: there is no file 'day\.itch'"):
        load(path)
    file = tape(head=b"not ITCH")
    assert load(path).playback.file == str(file)
    command = [sys.executable, "-m", "crossbook", "serve", "--config", path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith(f"crossbook: {file}: is text of a kind that we do not know")
    checked = subprocess.run([*command[:3], "check-config", path], capture_output=True, text=True)
    assert (checked.returncode, checked.stderr) == (2, result.stderr)


GOOD, LATER = DIRECTORY + add("10:01", 1, b"B", 100, "10.00"), add("10:03", 9, b"B", 100, "10.00")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GOOD + LATER[:-1], f"cut short at byte {len(GOOD)}"),
        (GOOD + b"\xff" * 7 + LATER * 3, f"damaged or cut short at byte {len(GOOD)}"),
        (GOOD + bytes(38) + LATER, f"damaged or cut short at byte {len(GOOD)}"),
        (gzip.compress(GOOD + LATER, 0)[:-20], "damaged gzip"),
        (GOOD + add("10:02", 1, b"B", 100, "10.00") + LATER, "order 1 is added twice"),
        (GOOD + add("10:02", 2, b"?", 100, "10.00") + LATER, "neither a buy nor a sell"),
        (GOOD + LATER[:7] + b"\xff" + LATER[8:] + LATER, "past midnight"),
    ],
    ids=range(7),
)
def test_damage_stops_the_playback_and_not_the_venue(tape, content, cause):
    with capture_logs() as logs, driven(config(tape(head=content))) as venue:
        venue.to("10:05")
        assert resting(venue) == [("1", 100)]
        progress = venue.server.playback.progress()
        venue.enter("sell", 100, "AAPL", dollars("10.00"))
        assert len(venue.fills()) == 1
    (line,) = [line for line in logs if line["event"] == "playback stopped"]
    assert cause in line["cause"]
    assert (progress["state"], progress["error"]) == ("stopped", line["cause"])


@pytest.mark.parametrize("seed", range(6))
def test_meddling_and_random_damage_never_stop_the_venue(tape, seed):
    rng, real = Random(seed), shared("data/aapl-premarket.itch").read_bytes()
    file = tape(head=real[:100_000] + damage(real[100_000:], rng))
    listing = rng.choice(["", ', tape = "A"'])
    with driven(config(file, "04:00", listing)) as venue:
        for _ in range(200):
            meddle(venue, rng)
            venue.advance(rng.randrange(150 * SECOND))
        assert venue.server.playback.progress()["messages"] > 3000


def test_other_symbols_cost_no_memory_and_are_read_as_the_clock_passes(tape):
    noise = [
        (add(time, 5, b"B", 1, "5", MSFT) + delete(time, 5, MSFT)) * 20_000
        for time in ("10:01", "10:02", "10:03", "10:04", "10:05")
    ]
    file = tape(*noise, add("10:06", 1, b"B", 100, "10.00"))
    with capture_logs() as logs, driven(config(file)) as venue:
        venue.to("10:02")
        assert 38 <= venue.server.playback.progress()["percent"] <= 42
        tracemalloc.start()
        venue.to("10:06")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert resting(venue) == [("1", 100)]
    assert peak < file.stat().st_size / 6
    assert len([line for line in logs if line["event"] == "playback progress"]) >= 15


async def test_progress_and_a_fill_over_sockets(tape):
    file = tape(add("09:00", 1, b"S", 100, "11.00"), add("10:30", 2, b"S", 100, "11.01"))
    text = BASE + port("alfa", "ouch42")
    async with running(text) as venue:
        await venue.call("GET", "/v1/playback", status=404)
    text += f'[playback]\nfile = "{file}"\nsymbols = ["AAPL"]\n'
    async with running(text) as venue, Ouch42Client(*venue.login("alfa")) as client:
        progress = await venue.call("GET", "/v1/playback")
        assert (progress["state"], progress["next_time"]) == ("playing", "10:30:00")
        await client.enter("buy", 200, "AAPL", "11.01")
        await client.expect("accepted")
        await client.expect("executed", price="11.00", liquidity="R")
        await venue.call("POST", "/v1/clock", {"to": "10:30"})
        await client.expect("executed", price="11.01", liquidity="A")
        assert await venue.call("GET", "/v1/playback") == {
            **{"file": str(file), "symbols": ["AAPL"], "state": "finished", "percent": 100},
            **{"messages": 3, "next_time": None, "error": None, "in_turn": 0, "out_of_turn": 0},
            **{"missing": 0, "gaps": [], "warnings": []},
        }
        assert len((await venue.call("GET", "/v1/mpids"))["mpids"]) == 2
