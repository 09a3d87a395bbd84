"""The files that commands are given: pipes, slips, and paths that cannot be used."""

import json
import subprocess
import sys

import pytest

from crossbook.server.storage.journal import MAGIC
from tests.venue import BASE, port

CONFIG = BASE + port("own", "ouch42")
LONG = "x" * 300


def crossbook(folder, *words, text=""):
    command = [sys.executable, "-m", "crossbook", *words]
    return subprocess.run(command, cwd=folder, input=text, capture_output=True, text=True)


def test_run_takes_its_config_from_a_pipe(tmp_path):
    words = "run", "--config", "/dev/stdin", "--out", "out", "--", "sh", "-c"
    crossbook(tmp_path, *words, "echo $CROSSBOOK_USERNAME_OWN", text=CONFIG)
    assert (tmp_path / "out/seed-0/algo.log").read_text() == "OWN\n"


def test_certify_takes_its_config_from_a_pipe(tmp_path):
    steps = [{"place": {"port": "own", "buy": 100, "price": 11}}]
    (tmp_path / "one.yaml").write_text(json.dumps({"name": "one", "steps": steps}))
    done = crossbook(tmp_path, "certify", "one.yaml", "--config", "/dev/stdin", text=CONFIG)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (f"report {LONG}", "File name too long"),
        (f"export data --itch {LONG}", "File name too long"),
        ("calibrate a/day --out loop", "go round in a circle"),
        ("check-priority loop --out misses.csv", "loop: "),
        ("certify-client --junit loop --html report.html", "loop: cannot be written"),
        ("calibrate a/day --out journal", "is part of a data directory"),
        ("run --out out --junit algo.py -- true", "--junit would overwrite it"),
        ("certify-client --html one.yaml", "--html would overwrite it"),
        ("run --out journal -- true", "journal: cannot be written"),
        ("run --out out --playback a/day --playback a/day -- true", "is given twice"),
        ("run --out out --playback a/day --playback b/day -- true", "folder as those of a/day"),
    ],
    ids=lambda text: text[:40],
)
def test_a_path_that_will_not_do_is_one_line(tmp_path, line, error):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "journal").write_bytes(MAGIC)
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "day").touch()
    done = crossbook(tmp_path, *line.split())
    (said,) = done.stderr.splitlines()
    assert (done.returncode, error in said) == (2, True), said
