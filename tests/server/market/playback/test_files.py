"""A whole simulated day, exported, written in each format and played back."""

import bz2
import csv
import gzip
import io
import json
import lzma
import os
import subprocess
import sys
import zipfile
from collections import Counter
from itertools import count
from random import Random

import databento_dbn
import pytest
from itch.parser import MessageParser

from crossbook.engine.kinds import Cross, Tif
from crossbook.engine.terms import Attributes
from crossbook.engine.units import DAY
from crossbook.server.market.playback import source
from crossbook.server.market.recordings import survey
from crossbook.server.market.recordings.containers import zstd
from crossbook.server.market.recordings.messages import RecordingError
from crossbook.server.market.recordings.recording import Recording
from crossbook.server.reports.tables import as_csv
from tests.operations.common import run
from tests.protocols.samples import damage, shared

from ..other_participants import dollars, driven, time_of
from ..test_market_random import meddle
from . import formats
from .tapes import add, config, cross, execute, of_kind, rebuilt, resting, unframed

pytestmark = pytest.mark.xdist_group("recorded_day")

VENUE = 'venue = { date = 2026-03-02, clock = "manual", start = "03:00", seed = 3 }\n'
SIMULATED = """
symbols = [{ symbol = "AAPL", prior_close = "60.00", round_lot = 40 }]
[market]
model = "reactive"
profile = "moderate"
activity = 0.1
events = [{ at = "11:00", kind = "halt", percent = 2 }]
"""
LOBSTER = "AAPL_2026-03-02_14400000_72000000_{}_5.csv"


def crossbook(*words, status=0, cwd=None):
    command = [sys.executable, "-m", "crossbook", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def official(venue):
    book = venue.state.books["AAPL"]
    return book.official_open, book.official_close, book.round_lot


class Day:
    def __init__(self, folder):
        self.folder, self.itch, self.pcap = folder, folder / "day.itch", folder / "day.pcap"
        with driven(VENUE + SIMULATED, folder / "data") as venue:
            venue.to("15:00")
            venue.enter(
                "buy", 500, "AAPL", 0, tif=Tif.IOC, attributes=Attributes(cross=Cross.CLOSE)
            )
            venue.to("19:59:59")
            self.feed, self.official, self.fills = venue.feed(), official(venue), venue.fills()
        outputs = ("--itch", self.itch, "--pcap", self.pcap, "--fills", folder / "fills.csv")
        crossbook("export", folder / "data", *outputs)
        self.rebuilt = rebuilt(self.feed)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return Day(tmp_path_factory.mktemp("day"))


def played(file, start="03:00"):
    with driven(VENUE.replace("03:00", start) + f'playback.file = "{file}"') as venue:
        venue.to("19:59:59")
        progress = venue.server.playback.progress()
        assert progress["error"] is None
        return venue.feed(), official(venue), progress


@pytest.mark.parametrize("export", ["itch", "pcap"])
def test_an_export_plays_back_as_the_day_was(day, export):
    def news(feed):
        """Less the match numbers."""
        found = of_kind(feed, b"IQHRYJ")
        return [x[:31] + x[39:] if x[:1] == b"Q" else x for x in found]

    feed, prices, progress = played(getattr(day, export))
    assert {x[39:] for x in of_kind(day.feed, b"Q") if any(x[11:19])} == {b"O", b"H", b"C"}
    assert min(map(len, day.rebuilt)) > 100
    assert (rebuilt(feed), prices, progress["warnings"]) == (day.rebuilt, day.official, [])
    assert news(feed) == news(day.feed)


def test_peers_read_the_exports(day):
    assert unframed(day.itch.read_bytes()) == day.feed
    with day.itch.open("rb") as file:
        theirs = [(x.message_type, x.timestamp) for x in MessageParser().parse_file(file)]
    assert theirs == [(x[:1], int.from_bytes(x[5:11])) for x in day.feed]
    fields = [f"-e{x}" for x in ("frame.time_epoch", "moldudp64.msgseq", "moldudp64.msgdata")]
    checked = ("-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE")
    said = run(
        "tshark",
        "-r",
        day.pcap,
        "-dudp.port==26477,moldudp64",
        *checked,
        "-Tfields",
        *fields,
        "-Yip.checksum.status==1 && udp.checksum.status==1",
    )
    rows = [line.split("\t") for line in said.splitlines() if "\t" in line]
    assert [bytes.fromhex(x) for row in rows for x in row[2].split(",")] == day.feed
    assert [int(x) for row in rows for x in row[1].split(",")] == [*range(1, len(day.feed) + 1)]
    assert int(rows[-1][0].replace(".", "")) == formats.MIDNIGHT + int.from_bytes(
        day.feed[-1][5:11]
    )


def test_fills_are_exported_with_their_fees(day):
    [row] = csv.DictReader(io.StringIO((day.folder / "fills.csv").read_text()))
    assert dollars(row.pop("price")) == day.official[1]
    assert row == {
        **{"date": "2026-03-02", "time": "16:00:00", "mpid": "ALFA", "port": "alfa"},
        **{"client_id": "u1", "symbol": "AAPL", "side": "buy", "shares": "500"},
        **{"liquidity": "close", "fee": "0.80", "broken": "false"},  # $0.0016 a share
        "match_number": str(day.fills[0].match),
    }


def zipped(*members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members:
            archive.writestr(name, data)
    return out.getvalue()


def both_lines(feed):
    """Each line loses packets that the other has, and B lags. Other traffic goes by."""
    a, b = formats.mold_packets(feed, 3), formats.mold_packets(feed, 7)
    timed = [(3 * at, formats.frame(x)) for at, x in enumerate(a) if at % 70 != 0]
    timed += [(7 * at + 30, formats.frame(x, True)) for at, x in enumerate(b) if at % 30 != 15]
    noise = [formats.frame(b"noise" * 9), bytes(12) + b"\x08\x06" + bytes(28), b"short"]
    return noise + [frame for _, frame in sorted(timed)]


def spreadsheet(feed):
    rows = formats.as_csv(formats.lobster(feed)[0]).decode()
    text = "Time;Type;Order ID;Size;Price;Direction\n" + rows.replace(",", ";").replace(".", ",")
    return text.replace("\n", "\r\n").encode("utf-8-sig")


WRITERS = {
    "zero lengths": lambda feed: formats.binary_file(feed, lambda _: bytes(2)),
    "no lengths": lambda feed: b"".join(feed),
    "soup": formats.soup,
    "no directory": lambda feed: formats.binary_file(x for x in feed if x[:1] != b"R"),
    "no locates": lambda feed: formats.binary_file(x[:1] + bytes(2) + x[3:] for x in feed),
    "pcap": lambda feed: zstd.compress(formats.pcap(both_lines(feed))),
    "pcapng": lambda feed: gzip.compress(formats.pcapng(both_lines(feed))),
    "lobster": lambda feed: bz2.compress(formats.as_csv(formats.lobster(feed)[0])),
    "spreadsheet": spreadsheet,
    "dbn": lambda feed: zstd.compress(formats.mbo(feed)),
    "xz": lambda feed: lzma.compress(formats.binary_file(feed)),
    "zip": lambda feed: zipped(
        ("README.txt", "x"), ("a/b", gzip.compress(formats.binary_file(feed)))
    ),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_same_books_and_trades(day, tmp_path, form):
    file = tmp_path / LOBSTER.format("message")  # the name says nothing of the format
    file.write_bytes(WRITERS[form](day.feed))
    feed, prices, progress = played(file)
    assert rebuilt(feed) == day.rebuilt
    assert (prices[1], progress["gaps"]) == (day.official[1], [])


@pytest.mark.parametrize("packed", [False, True])
def test_lobsters_orderbook_gives_what_its_messages_do_not(day, tmp_path, packed):
    rows, states = formats.lobster(day.feed, 2, time_of("12:00"))
    files = [
        (LOBSTER.format(x), formats.as_csv(y))
        for x, y in (("message", rows), ("orderbook", states))
    ]
    files = [("sample.zip", zipped(*files))] if packed else files
    for name, data in files:
        (tmp_path / name).write_bytes(data)
    changes, trades = rebuilt(played(tmp_path / files[0][0])[0])
    assert trades == [each for each in day.rebuilt[1] if each[0] >= time_of("12:00")]
    book, changes = Counter(), changes[::-1]
    by_time = {int(row[0].replace(".", "")): state for row, state in zip(rows, states, strict=True)}
    for time, state in by_time.items():
        while changes and changes[-1][0] <= time:
            _, _, side, price, shares = changes.pop()
            book[side, price] += shares
        book = +book
        for side, at in ((b"S", 0), (b"B", 2)):
            ours = sorted(
                [(x[1], y) for x, y in book.items() if x[0] == side], reverse=side == b"B"
            )
            assert ours[:2] == [
                x for x in zip(state[at::4], state[at + 1 :: 4], strict=True) if x[1]
            ]


def test_without_it_an_order_that_an_add_crosses_has_gone(tmp_path):
    file = tmp_path / "messages.csv"
    file.write_text("36060,1,1,100,100100,-1\n36120,1,2,100,100200,1\n")
    with driven(config(file)) as venue:
        venue.to("10:03")
        assert resting(venue) == [("2", 100)]
    assert "says its symbol only in its name" in crossbook("serve", "--playback", file, status=2)


def test_a_gap_in_a_capture_is_reported(day, tmp_path):
    packets = formats.mold_packets(day.feed, 10)
    (tmp_path / "day").write_bytes(formats.pcap(map(formats.frame, packets[:50] + packets[52:])))
    for start in ("03:00", "15:00"):
        progress = played(tmp_path / "day", start)[2]
        assert [(x["first"], x["count"]) for x in progress["gaps"]] == [(501, 20)]
        assert progress["warnings"][0].startswith("the capture lacks 20 messages from sequence")


def test_the_real_dbn_file():
    with driven(
        f'venue = {{ clock = "manual" }}\nplayback.file = "{shared("data/xnas-mbo.dbn.zst")}"'
    ) as venue:
        assert str(venue.state.date) == "2020-12-28"
        assert resting(venue, "NVDA") == [
            ("196855", 1),
            ("200963", 1),
            ("196851", 2),
            ("198583", 17),
        ]


def test_a_dbn_cross_is_found_though_a_later_record_is_timed_before_the_bell(tmp_path):
    feed = (
        cross("09:30:00.1", 9000, "40.00", b"O")
        + add("09:29:59.9", 1, b"B", 100, "39.95")
        + add("09:30:01", 2, b"B", 100, "39.95")
        + add("09:30:05", 3, b"B", 100, "39.95")
    )
    (file := tmp_path / "day").write_bytes(formats.mbo(unframed(feed)))
    letters = [each[:1] for each in Recording(str(file)).messages()]
    assert [each for each in letters if each in b"APQ"] == [b"Q", b"A", b"A", b"A"]


def test_a_dbn_file_of_another_schema_or_without_its_library(tmp_path, monkeypatch):
    (file := tmp_path / "day").write_bytes(formats.mbo([], databento_dbn.Schema.MBP_10))
    with pytest.raises(RecordingError, match="is a DBN file of schema mbp-10; playback needs mbo"):
        list(Recording(str(file)).messages())
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(RecordingError, match="needs the package databento-dbn"):
        list(Recording(str(file)).messages())


@pytest.mark.parametrize("form", WRITERS)
def test_damage_in_any_format_is_a_clear_error(day, tmp_path, form):
    whole, rng, errors = WRITERS[form](day.feed[:400]), Random(form), 0
    for _ in range(60):
        (file := tmp_path / LOBSTER.format("message")).write_bytes(damage(whole, rng))
        try:
            survey.survey(Recording(str(file)), [])
            list(Recording(str(file)).messages())
        except RecordingError:
            errors += 1
    assert errors > 5


@pytest.mark.parametrize("squeeze", [gzip.compress, zstd.compress, lzma.compress, bz2.compress])
def test_a_download_that_was_cut_short_is_not_taken_for_the_end(day, tmp_path, squeeze):
    (file := tmp_path / "day").write_bytes(squeeze(day.itch.read_bytes())[:-3])
    with pytest.raises(RecordingError, match="is a damaged"):
        list(Recording(str(file)).messages())


def test_a_list_of_files_plays_as_successive_days(tape, tmp_path):
    first = tape(add("09:00", 1, b"B", 100, "10.00"), cross("16:00:00.2", 100, "10.50", b"C"))
    first = first.rename(tmp_path / "first")
    second = tape(add("09:00", 7, b"S", 100, "11.00"))
    text = config("").replace('file = ""', f'files = ["{first}", "{second}"]')
    for days, orders, close in (
        (0, [("1", 100)], 105_000),
        (1, [("7", 100)], 105_000),
        (0, [("7", 100)], 105_000),
        (1, [], 105_000),
    ):
        with driven(text, tmp_path / "data") as venue:
            venue.advance(days * DAY)
            assert (resting(venue), venue.state.books["AAPL"].prior_close) == (orders, close)


def test_a_second_late_start_reads_only_the_extract(day, tmp_path, monkeypatch):
    plain = {start: played(day.itch, start) for start in ("15:40", "11:02", "03:00")}
    monkeypatch.setenv("CROSSBOOK_CACHE", str(tmp_path))
    for name, value in (("LARGE", 1000), ("BLOCK", 100), ("RECORD_EVERY", 500)):
        monkeypatch.setattr(source, name, value)
    assert played(day.itch, "15:40") == plain["15:40"]
    [extract] = tmp_path.glob("*.extract")
    with monkeypatch.context() as patch:
        patch.delattr(source.Source, "_from_file")
        assert {start: played(day.itch, start) for start in plain} == plain
    extract.write_bytes(extract.read_bytes()[:-50])
    assert played(day.itch, "15:40") == plain["15:40"]
    monkeypatch.setenv("CROSSBOOK_CACHE", str(extract / "not a folder"))
    assert played(day.itch, "15:40") == plain["15:40"]


def test_run_needs_no_config(day, tmp_path):
    algo = """
import asyncio, os
from crossbook.clients import Ouch42Client
async def main():
    host, port = os.environ["CROSSBOOK_PORT_OUCH42"].split(":")
    login = [os.environ[f"CROSSBOOK_{x}_OUCH42"] for x in ("USERNAME", "PASSWORD")]
    async with Ouch42Client(host, int(port), *login) as client:
        await client.enter("buy", 100, "AAPL", None, cross="close")
        async for report in client: pass
asyncio.run(main())
"""
    words = ("--playback", day.itch, "--from", "15:45", "--out", "out", "--exact")
    crossbook("run", *words, "--", sys.executable, "-c", algo, cwd=tmp_path)
    [member] = json.loads((tmp_path / "out/day.itch-seed-0/report.json").read_text())["mpids"]
    assert [dollars(x["price"]) for x in member["symbols"][0]["executions"]] == [day.official[1]]


def test_check_priority(tape, tmp_path):
    orders = (add("10:01", ref, b"S", 100, "40.09") for ref in (1, 2, 3))
    file = tape(*orders, execute("10:02", 1, 100), execute("10:03", 3, 40))
    said = crossbook("check-priority", file, "--out", tmp_path / "out.csv")
    assert "1 of 2 executions took the order that our book had first." in said
    rows = (tmp_path / "out.csv").read_text().splitlines()
    assert rows[1:] == ["10:03:00,AAPL,sell,40,40.09,3,40.09,2,40.09"]


def test_a_session_with_no_itch_port_exports_the_feed_that_it_would_have_had(day, tmp_path):
    with driven(VENUE + SIMULATED, tmp_path, "ports = []\n") as venue:
        venue.to("10:00")
    crossbook("export", tmp_path, "--itch", tmp_path / "day.gz")
    earlier = [x for x in day.feed if int.from_bytes(x[5:11]) <= time_of("10:00")]
    assert unframed(gzip.decompress((tmp_path / "day.gz").read_bytes())) == earlier


def test_export_loses_nothing_to_a_mistake(day, tmp_path):
    journal, kept = day.folder / "data/000001.journal", tmp_path / "kept"
    kept.write_text("mine")
    assert "say what to write" in crossbook("export", journal, status=2)
    assert "would be overwritten" in crossbook("export", journal, "--itch", journal, status=2)
    assert "holds no journal" in crossbook("export", tmp_path, "--itch", kept, status=2)
    assert (kept.read_text(), list(tmp_path.iterdir())) == ("mine", [kept])


def test_a_members_id_stays_text_in_a_spreadsheet():
    rows = [{"client_id": each, "fee": "-0.15"} for each in ("=1+1", 'a,"b', "@x")]
    text = b"".join(as_csv(("client_id", "fee"), rows)).decode()
    assert text.splitlines()[1:] == ["'=1+1,-0.15", '"a,""b",-0.15', "'@x,-0.15"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("CROSSBOOK_PLAYBACK_SEEDS", 6))))
def test_whatever_members_do_no_order_is_stranded_and_restarts_change_nothing(day, tmp_path, seed):
    def late(message):
        """As on a real day, the crosses follow the bell."""
        time = int.from_bytes(message[5:11])
        delay = 3 * 10**8 * any(0 <= time - bell < 3 * 10**8 for bell in bells)
        return message[:5] + (time + delay).to_bytes(6) + message[11:]

    def play(restarts):
        rng, folder, ids = Random(seed), tmp_path / str(restarts), count()
        for part in [stops[:7], stops[7:25], stops[25:]] if restarts else [stops]:
            with driven(text, folder) as venue:
                venue.venue.sequencer.gateways.clear()
                venue._ids = ids
                for time in part:
                    venue.advance(time - venue.state.now)
                    for _ in range(rng.randrange(8)):
                        meddle(venue, rng)
                book = venue.state.books["AAPL"]
                feed, waiting = venue.feed(), [*book.on_open, *book.on_close]
                members = [x for x in venue.state.orders.values() if x.terms.mpid == "ALFA"]
        assert (waiting, book.awaited) == ([], None)
        assert all(x.tif in (Tif.SDAY, Tif.SGTC) or x.waiting_in is not None for x in members)
        return feed

    bells, rng = (time_of("09:30"), time_of("16:00")), Random(seed)
    (file := tmp_path / "day").write_bytes(formats.binary_file(map(late, day.feed)))
    text = VENUE.replace("03:00", "09:20") + f'playback.file = "{file}"'
    marks = [*bells, *map(time_of, ("09:27", "11:00", "11:05", "11:10", "15:49", "15:56"))]
    stops = sorted(x + rng.choice([-(10**9), -1, 0, 10**8, 10**9, 60 * 10**9]) for x in marks * 4)
    stops.append(time_of("16:30"))
    assert play(False) == play(True)
