"""The fuzzers' harnesses on seeded bytes. CROSSBOOK_FUZZ multiplies the number of seeds."""

import os
from random import Random

import pytest

from . import gateways, parsers, recordings

HARNESSES = parsers.HARNESSES | gateways.HARNESSES | recordings.HARNESSES
TIMES = int(os.environ.get("CROSSBOOK_FUZZ", "1"))


def outcomes(name, seeds, size):
    for seed in range(seeds * TIMES):
        try:
            yield HARNESSES[name](Random(f"{name} {seed}").randbytes(size))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


@pytest.mark.parametrize("name", parsers.HARNESSES)
def test_a_parser_reads_any_bytes_or_refuses_them(name):
    list(outcomes(name, 30 if name.endswith("_file") and name != "itch_file" else 150, 300))


@pytest.mark.parametrize("name", recordings.HARNESSES)
def test_a_spoiled_recording_is_played_or_refused(name):
    assert len(list(outcomes(name, 30, 300))) == 30 * TIMES


@pytest.mark.parametrize("name", gateways.HARNESSES)
def test_a_gateway_answers_any_values_and_its_journal_gives_the_same_again(name):
    seen = {event for events in outcomes(name, 20, 2000) for event in events}
    assert seen >= {"Accepted", "Rejected", "Executed", "Canceled", "Broken"}
