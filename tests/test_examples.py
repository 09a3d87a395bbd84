"""The example programs, each in its own process against the default venue."""

import ast
import asyncio
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crossbook import clients
from crossbook.config.loader import DEFAULT_VENUE, load
from tests.venue import running

EXAMPLES = Path(__file__).parents[1] / "examples"
PROGRAMS = ("market_maker.py", "closing_imbalance.py")


def default_venue(*settings):
    """On ports picked by the system, and without its Mold feed."""
    text = re.sub(r"^mold = .*", "", DEFAULT_VENUE.read_text(), flags=re.M)
    text = text.replace("[venue]", "\n".join(["[venue]", "date = 2026-03-02", *settings]))
    return re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", text)


async def run(program, venue):
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, EXAMPLES / program, "--admin", venue.admin, stdout=pipe, stderr=pipe
    )
    try:
        out, errors = await asyncio.wait_for(process.communicate(), 90)
    finally:
        if process.returncode is None:
            process.kill()
    return process.returncode, out.decode().splitlines(), errors.decode()


@pytest.mark.parametrize("program", PROGRAMS)
def test_it_uses_public_names_and_the_default_venues_address(program):
    source = (EXAMPLES / program).read_text()
    imports = [x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.ImportFrom)]
    (ours,) = [each for each in imports if each.module.startswith("crossbook")]
    assert ours.module == "crossbook.clients"
    assert {each.name for each in ours.names} <= set(clients.__all__)
    assert f'default="http://{load().admin.listen}"' in source


async def test_the_market_maker_gets_its_fills_and_leaves_no_order():
    async with running(default_venue("speed = 40")) as venue:
        status, (_, *fills), errors = await run("market_maker.py", venue)
        assert (status, errors) == (0, "")
        risk = await venue.call("GET", "/v1/mpids/ALFA/risk")
        fees = await venue.call("GET", "/v1/mpids/ALFA/fees")
    assert risk["open_orders"] == 0
    assert sum(line["executions"] for line in fees["lines"]) == len(fills) >= 5
    assert any(line["activity"].startswith("add") for line in fees["lines"])
    position = sum(int(x.split()[1]) * (1 if x.startswith("bought") else -1) for x in fills)
    assert fills[-1].endswith(f"position {position}")


async def test_the_imbalance_algo_trades_against_the_imbalance_in_the_cross():
    async with running(default_venue()) as venue:
        status, (_, imbalance, fill), errors = await run("closing_imbalance.py", venue)
        assert (status, errors) == (0, "")
        close = (await venue.call("GET", "/v1/symbols/AAPL"))["official_close"]
        verb = {"buy": "sold", "sell": "bought"}[imbalance.split()[0]]
        assert fill == f"{verb} 1000 at {close}"
        status, _, errors = await run("closing_imbalance.py", venue)
    assert (status, errors) == (
        1,
        "the venue's clock is past 15:55:00; restart or reset the venue\n",
    )


def played(folder, *words):
    """The report's one symbol, from the default venue."""
    command = [sys.executable, "-m", "crossbook", "run", "--exact", "--out", "out", *words]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads((folder / "out/seed-0/report.json").read_text())
    return report["mpids"][0]["symbols"][0], (folder / "out/seed-0/algo.log").read_text()


@pytest.mark.timeout(600)
def test_the_readmes_run_plays_a_whole_day(tmp_path):
    readme = (EXAMPLES.parent / "README.md").read_text()
    assert "crossbook run --out out -- python examples/market_maker.py" in readme[:1000]
    own, printed = played(tmp_path, "--", sys.executable, EXAMPLES / "market_maker.py")
    assert own["fills"] == printed.count(", position ") > 100
    assert printed.endswith(f"position {own['position']}\n")
    assert 200 < own["peak_position"] <= 300  # the example's limit, which odd lots may not fill
    assert own["series"][-1]["time"] == "16:00:01"


def test_the_vwap_algo_ends_in_the_closing_cross(tmp_path):
    own, _ = played(tmp_path, "--from", "15:45", "--", sys.executable, EXAMPLES / "vwap.py")
    assert own["removed_shares"] + own["crossed_shares"] == own["position"] == 20_000
    assert min(own["removed_shares"], own["crossed_shares"]) > 0


def test_the_c_algo_buys_on_the_minute(tmp_path):
    if not (shutil.which("cc") or os.environ.get("CI")):
        pytest.skip("there is no C compiler")
    subprocess.run(["cc", "-Wall", "-o", tmp_path / "twap", EXAMPLES / "twap.c"], check=True)
    own, _ = played(tmp_path, "--to", "10:15", "--", "./twap")
    assert {x["time"] for x in own["executions"]} == {f"10:0{minute}:00" for minute in range(10)}
    assert own["position"] == 1000
