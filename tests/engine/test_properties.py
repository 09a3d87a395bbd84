"""Seeded flow over all the order types together. `audit.py` has the properties.

To hunt further: `python -m tests.engine.test_properties FIRST_SEED LAST_SEED [2026]`.
"""

import sys

import msgspec
import pytest

from crossbook.engine.engine import Engine
from crossbook.engine.rulebook import FILINGS, RULEBOOKS, RULES_2026
from crossbook.engine.saving.saved import SavedEngine

from .audit import Audit
from .flow import Flow

STEPS = 300


def restored(harness) -> Engine:
    stored = msgspec.msgpack.encode(harness.engine.save())
    saved = msgspec.msgpack.decode(stored, type=SavedEngine)
    return Engine(harness.settings, harness.state.rulebook, saved)


def run(seed, steps=STEPS, rulebook=FILINGS):
    flow = Flow(seed, rulebook)
    harness = flow.harness
    audit, twin = Audit(harness), restored(harness)
    for step in range(steps):
        command = flow.command()
        happened = harness.apply(command)
        audit.check(command, happened)
        assert twin.apply(command) == happened, "the restored engine went another way"
        if (seed + step) % 7 == 0:
            twin = restored(harness)
        audit.book.reprice_due = True
        harness.state.touch(audit.book)
        assert harness.engine.drain() == [], "a further look changed something"
    return harness.log


@pytest.mark.parametrize("seed", range(40))
def test_the_properties_hold_on_random_flow(seed):
    assert len(run(seed)) > STEPS // 2


@pytest.mark.parametrize("seed", range(30))
def test_the_properties_hold_under_2026(seed):
    assert len(run(seed, rulebook=RULES_2026)) > STEPS // 2


if __name__ == "__main__":
    rules = RULEBOOKS[sys.argv[3]] if sys.argv[3:] else FILINGS
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        print(f"seed {seed}", flush=True)
        run(seed, rulebook=rules)
