"""How `crossbook run` ends: with algos that fail, thresholds that are broken, and mistakes."""

import sys
from xml.etree import ElementTree

import pytest

from tests.server.market.playback.tapes import DIRECTORY, add

from .common import CONFIG, program, read, run

OUT = ("--out", "out", "--to", "10:05")
BUY = "await client.enter('buy', 100, 'AAPL', '11.50', tif='ioc')"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("time.sleep(1000)", "after 5 s, an algo has not answered its step"),
        ("raise ValueError('no edge')", "the algo exited with status 1"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "killed by signal 9"),
    ],
)
def test_an_algo_that_hangs_or_dies_leaves_the_cause_and_a_partial_report(tmp_path, line, cause):
    algo = program([BUY, "await sleep(90)", line])
    printed = run(tmp_path, *OUT, "--timeout", "5", *algo, status=1)
    report = read(tmp_path)
    assert cause in report["failure"]
    assert cause in printed
    assert ("ValueError: no edge" in printed) == line.startswith("raise")
    assert (report["to"], report["mpids"][0]["symbols"][0]["position"]) == ("10:01:30", 100)
    assert "Partial" in (tmp_path / "out/index.html").read_text()


def test_the_hours_are_played_out_after_an_algo_has_left(tmp_path):
    run(tmp_path, *OUT, "--exact", *program([BUY]))
    assert (read(tmp_path)["to"], read(tmp_path)["mpids"][0]["fills"]) == ("10:05:00", 1)


def test_the_markets_own_seed_is_the_runs_unless_seeds_are_given(tmp_path):
    config = CONFIG.replace("[market]", "[market]\nseed = 7")
    run(tmp_path, *OUT, *program([BUY]), config=config)
    assert [each.name for each in (tmp_path / "out").glob("seed-*")] == ["seed-7"]


@pytest.mark.parametrize(("last_words", "status"), [("pass", 0), ("assert False", 1)])
def test_only_the_runs_own_end_is_forgiven(tmp_path, last_words, status):
    algo = program(["try: await sleep(3600)", f"finally: {last_words}"])
    assert ("after the end" in run(tmp_path, *OUT, *algo, status=status)) == bool(status)


def test_the_start_can_wait_for_logins(tmp_path):
    words = ("--logins", "2", "--timeout", "5", *program(["await sleep(1)"]))
    assert "only 1 of 2 clients had connected" in run(tmp_path, *OUT, *words, status=1)


def test_an_unchanged_client_runs_but_is_not_exact(tmp_path):
    algo = program([BUY, "async for report in client: pass"])
    algo.insert(1, "env")
    algo.insert(2, "--unset=CROSSBOOK_LOCKSTEP")
    assert "NOT EXACT" in run(tmp_path, *OUT, "--exact", *algo, status=1)
    report = read(tmp_path)
    assert report["inexact"] == ["a client on port near was not in lockstep"]
    assert (report["failure"], report["to"], report["mpids"][0]["fills"]) == (None, "10:05:00", 1)


def test_thresholds_set_the_status_and_users_text_stays_text(tmp_path):
    hostile = "await client.enter('buy', 100, '<i>&', '1', id='<script>')"
    algo = program([BUY, hostile, "await sleep(1)  # <script>"])
    kept = ("--min-fills", "1", "--max-position", "100", "--min-pnl", "-1000")
    run(tmp_path, *OUT, *kept, "--max-rejects", "0", "--junit", "j.xml", *algo, status=1)
    (failure,) = ElementTree.parse(tmp_path / "j.xml").iter("failure")
    assert failure.text.startswith("BRVO has rejects 1, against --max-rejects 0\ncrossbook run")
    page = (tmp_path / "out/index.html").read_text()
    assert "near/&lt;script&gt;" in page
    assert [each for each in ("<script", "<i>", "<link", " src=") if each in page] == []
    run(tmp_path, *OUT, *kept, "--max-rejects", "1", "--junit", "j.xml", *algo)
    assert not list(ElementTree.parse(tmp_path / "j.xml").iter("failure"))


def test_each_recorded_day_is_a_run(tmp_path):
    for name, price in (("mon", "11.10"), ("tue", "11.20")):
        (tmp_path / name).write_bytes(DIRECTORY + add("09:50", 1, b"S", 100, price))
    config = CONFIG.replace('"PENY"', '"MSFT"')
    run(tmp_path, *OUT, "--playback", "mon", "--playback", "tue", *program([BUY]), config=config)
    days = [read(tmp_path, f"out/{name}-seed-0/report.json") for name in ("mon", "tue")]
    fills = [day["mpids"][0]["symbols"][0]["executions"][0] for day in days]
    assert [each["price"] for each in fills] == ["11.10", "11.20"]


@pytest.mark.parametrize(
    ("words", "status", "error"),
    [
        (["--seeds", "5-1", "--", "true"], 2, "--seeds: expected"),
        (["--seeds", "", "--", "true"], 2, "--seeds: expected"),
        (["--max-drawdown", "-5", "--", "true"], 2, "never negative"),
        (["--to", "09:00", "--", "true"], 2, "nothing to play from 10:00:00 to 09:00:00"),
        (["--from", "soon", "--", "true"], 2, "--from: expected"),
        (["--min-pnl", "nan", "--", "true"], 2, "--min-pnl: expected dollars"),
        (["--playback", "none", "--", "true"], 2, "--playback none: is not a file"),
        (["--", "./none"], 1, "./none cannot be run"),
        (["--", sys.executable, "-c", ""], 1, "the algo had not connected when it ended"),
    ],
)
def test_a_mistake_is_named(tmp_path, words, status, error):
    assert error in run(tmp_path, "--out", "out", *words, status=status)
