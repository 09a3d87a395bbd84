"""The engine under the auditor. `python -m tests.auditor` runs more seeds, or shows one."""

import pytest

from .runs import run_seed, shrink, story

BATCH = 50


@pytest.mark.parametrize("rules", ["filings", "2026"])
@pytest.mark.parametrize("first", range(0, 400, BATCH))
def test_the_auditor_has_no_objection(first, rules):
    for seed in range(first, first + BATCH):
        run = run_seed(seed, rules)
        if run.violation:
            pytest.fail("\n".join([f"Seed {seed}", *story(shrink(run))]), pytrace=False)


def test_a_seed_always_gives_the_same_day():
    assert run_seed(7).history == run_seed(7).history
