"""Scenarios from 100 seeded sessions, played by certify's own loader and runner."""

from collections import defaultdict

import pytest

from crossbook.scenarios import export

from .common import certified, expectations
from .sessions import Seeded

FIELDS = ("shares", "price", "leaves", "liquidity", "reason")


@pytest.mark.parametrize("seed", range(100))
async def test_a_seeded_session_becomes_a_scenario_that_passes(seed, tmp_path):
    query, told = await Seeded(seed).record(tmp_path / "data")
    (written,) = found = await export.scenarios(tmp_path / "data", query)
    text = export.whole_file(found)
    assert await certified(text, tmp_path) == [None]

    # It expects what the session's clients received: all of it, in order, and nothing else.
    port_of = {report.id: name for name, reports in told.items() for report in reports}
    expected = defaultdict(list)
    for each in expectations(text):
        expected[port_of[next(iter(each.values()))]].append(each)
    for name, reports in told.items():
        for wanted, report in zip(expected[name], reports, strict=True):
            assert wanted[report.kind] == report.id
            needed = {"shares", "price", "liquidity"} if report.kind == "executed" else set()
            for key in needed | wanted.keys() & FIELDS:
                assert wanted[key] == str(getattr(report, key))

    replies = sum(map(len, told.values()))
    assert not written.widened
    assert written.steps <= 20 + 4 * replies
    assert "secret" not in text.lower()
