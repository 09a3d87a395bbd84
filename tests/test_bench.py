"""The benchmarks run and their flow is as described. Speed itself is not tested."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from crossbook.bench.flow import Flow
from crossbook.engine import commands
from crossbook.engine.events import Executed
from crossbook.engine.settings import Listing
from crossbook.engine.units import format_price
from tests.engine.harness import Harness
from tests.protocols.samples import shared

MARKET_MAKER = Path(__file__).parents[1] / "examples" / "market_maker.py"


def bench(*arguments):
    command = [sys.executable, "-m", "crossbook", "bench", "--runs", "1", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_flow_has_the_stated_mix_and_cancels_only_open_orders():
    flow, venue = Flow(), Harness(listings=[Listing("S0", 1_000_000)])
    resting, steps = flow.fill(1000), flow.steps(10_000)
    orders = venue.state.ports["fixed"].orders
    for step in resting + steps:
        if step.shares == 0:
            venue.apply(commands.Cancel(orders[str(step.number)].id))
            continue
        side, tif = "buy" if step.buy else "sell", "ioc" if step.ioc else "sday"
        events = venue.enter(
            side, step.shares, format_price(step.price), tif=tif, id=str(step.number)
        )
        assert any(isinstance(event, Executed) for event in events) == step.ioc
    mix = Counter("marketable" if x.ioc else "new" if x.shares else "cancel" for x in steps)
    assert {kind: round(count / 100 / 2) * 2 for kind, count in mix.items()} == {
        "new": 50,
        "cancel": 42,
        "marketable": 8,
    }
    assert 800 < len(orders) < 1200


@pytest.mark.timeout(300)
def test_the_headline_figures_come_with_their_peers():
    done = bench("--scale", "0.005", "--json", "--algo", str(MARKET_MAKER))
    assert done.returncode == 0, done.stderr
    figures = {row["measure"]: row for row in json.loads(done.stdout)["figures"]}
    for measure, peer in [
        ("OUCH, socket to socket", "Liquibook"),
        ("FIX, socket to socket", "QuickFIX"),
        ("Reactive market", "Liquibook"),
        ("Playback of its day", "Liquibook"),
        ("Reactive, 50 symbols", "one"),
        ("A day with the algo in lockstep", "alone"),
        ("Round trip p50", "uvloop echo"),
        ("Round trip p99", "uvloop echo"),
    ]:
        row = figures[measure]
        assert row["against"] == peer
        if peer == "QuickFIX" and sys.version_info >= (3, 13):  # it has no build for that
            assert row["other"] is None
        else:
            assert row["ratio"] == row["value"] / row["other"]


def test_the_other_groups_run():
    tape = shared("data/aapl-premarket.itch")
    groups = ("depth", "width", "rules", "close", "lockstep", "restart", "soak", "recording")
    done = bench(*groups, "--scale", "0.002", "--tape", str(tape))
    assert done.returncode == 0, done.stderr
    for measure in (
        "Memory for a resting order",
        "Cross of 100,000 orders",
        "Real tape",
        "Lockstep step, Python clients",
    ):
        assert measure in done.stdout


@pytest.mark.timeout(300)
def test_each_load_is_watched_at_both_sizes():
    done = bench("stalls", "--scale", "0.002", "--json")
    assert done.returncode == 0, done.stderr
    measures = {row["measure"] for row in json.loads(done.stdout)["figures"]}
    assert {"GLIMPSE, 100,000 orders: order", "GLIMPSE, 1,000,000 orders: SIGTERM"} < measures


def test_an_unknown_group_is_named():
    done = bench("sped")
    assert (done.returncode, done.stdout) == (2, "")
    assert "no benchmark is named 'sped'" in done.stderr
