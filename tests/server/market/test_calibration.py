"""`crossbook calibrate`, and the facts that it goes by."""

import gzip
import os
import subprocess
import sys

import pytest

from crossbook.config import profiles
from crossbook.config.loader import ConfigError, load
from crossbook.server.market.calibration import fitting
from tests.protocols.samples import shared

from .other_participants import driven, time_of
from .reactive.studies import config

# As measured by others on LOBSTER's samples, in the order of the manual's table.
PUBLISHED = {
    "AAPL": (23.4, 8.9, 0.28, 0.33, 20, 100, 0.36, 0.58, 0.61, 0.0043, 7.1, 1.24),
    "MSFT": (37.2, 8.7, 0.026, 0.02, 1, 4170, 0.09, 0.80, 0.53, 0.0059, 0.54, 1.11),
}
SEEDS = int(os.environ.get("CROSSBOOK_FIT_SEEDS", "3"))


def lobster(symbol):
    return shared(f"data/{symbol}_2012-06-21_34200000_36000000_message_50.csv.gz")


def measure(path, start=None, end=None):
    return fitting.measure(path, None, start and time_of(start), end and time_of(end), lambda _: 0)


def calibrate(folder, *words):
    command = [sys.executable, "-m", "crossbook", "calibrate", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("symbol", PUBLISHED)
def test_the_facts_are_those_published(symbol):
    facts = measure(lobster(symbol))[0]
    assert [facts[name] for name in fitting.BANDS] == pytest.approx(PUBLISHED[symbol], rel=0.06)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("symbol", PUBLISHED)
def test_a_fit_to_half_a_recording_holds_for_the_rest_where_the_halves_agree(symbol):
    first, second = measure(lobster(symbol), end="09:45"), measure(lobster(symbol), "09:45")
    profile = fitting.fit(*first, lambda _: None)
    bands = {
        name: band._replace(width=band.width**0.4 if band.is_ratio else band.width * 0.4)
        for name, band in fitting.BANDS.items()
    }
    steady = {name for name, band in bands.items() if band.holds(first[0][name], second[0][name])}
    assert len(steady) >= 5
    for (real, *hours), names in ((first, set(bands)), (second, steady)):
        runs = [fitting.simulate(profile, *hours, seed) for seed in range(SEEDS)]
        missed = [names.intersection(fitting.misses(real, each)) for each in runs]
        assert sum(map(bool, missed)) <= SEEDS // 10, missed


@pytest.mark.parametrize(("symbol", "name"), [("AAPL", "busy"), ("MSFT", "deep")])
def test_a_shipped_profile_is_inside_every_band(symbol, name):
    real = dict(zip(fitting.BANDS, PUBLISHED[symbol], strict=True))
    hours = time_of("09:30"), time_of("10:00")
    missed = [
        fitting.misses(real, fitting.simulate(profiles.load(name), *hours, seed))
        for seed in range(SEEDS)
    ]
    assert sum(map(bool, missed)) <= SEEDS // 10, missed


@pytest.mark.timeout(300)
def test_a_profile_is_fitted_to_itch_and_then_used(tmp_path):
    with driven(config("moderate", 5, "10:00")) as venue:
        venue.to("10:30")
        (tmp_path / "day").write_bytes(b"".join(len(x).to_bytes(2) + x for x in venue.feed()))
    done = calibrate(tmp_path, "day", "--out", "mine.toml")
    assert (done.returncode, done.stdout.count(" yes")) == (0, 12), done.stdout + done.stderr
    (tmp_path / "venue.toml").write_text(config("moderate").replace('"moderate"', '"mine.toml"'))
    fitted = profiles.load(load(tmp_path / "venue.toml").market.profile)
    assert fitted.actions == pytest.approx(profiles.load("moderate").actions, rel=0.3)


def test_from_midnight_takes_in_what_came_before_the_open(tmp_path):
    lines = gzip.decompress(lobster("AAPL").read_bytes()).decode().splitlines()[:9000]
    (tmp_path / "day.csv").write_text("\n".join(["34140.5,1,1,100,5000000,1", *lines]))
    assert measure(tmp_path / "day.csv")[1] == time_of("09:30")
    assert measure(tmp_path / "day.csv", "00:00")[1] == time_of("09:29")


def test_a_spreadsheets_copy_has_the_same_facts(tmp_path):
    lines = gzip.decompress(lobster("AAPL").read_bytes()).decode().splitlines()[:9000]
    (tmp_path / "plain.csv").write_text("\n".join(lines))
    saved = [
        "Time;Type;Id;Size;Price;Side",
        *(x.replace(",", ";").replace(".", ",") for x in lines),
    ]
    (tmp_path / "saved.csv").write_bytes("\r\n".join(saved).encode("utf-8-sig"))
    assert measure(tmp_path / "plain.csv") == measure(tmp_path / "saved.csv")


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (None, "cannot be read"),
        (b"34200.1,1,1,100,100000,1\n", "has too little to fit"),
        (b"34200.1,1,1,100,100000,1\nhello\n", "line 2 is not a LOBSTER message"),
        (b"34300,1,1,100,100000,1\n34200,3,1,100,100000,1\n", "goes back from 09:31:40"),
        (b"", "is empty"),
        (bytes(100), "is a format that we do not know"),
    ],
)
def test_a_file_that_will_not_do_is_named(tmp_path, content, error):
    if content is not None:
        (tmp_path / "day").write_bytes(content)
    done = calibrate(tmp_path, "day", "--out", "mine.toml")
    assert (done.returncode, error in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "mine.toml").exists()


@pytest.mark.parametrize(
    ("text", "error"),
    [(None, "there is no file .* or use deep, busy"), ("price = 5", "volume: is missing")],
)
def test_a_profile_that_will_not_do_is_named(tmp_path, text, error):
    if text:
        (tmp_path / "mine.toml").write_text(text)
    (tmp_path / "venue.toml").write_text(config().replace('"busy"', '"mine.toml"'))
    with pytest.raises(ConfigError, match=f"market.profile: .*{error}"):
        load(tmp_path / "venue.toml")
