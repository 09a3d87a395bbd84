"""The table of used client ids, against a plain dictionary."""

import random

import pytest

from crossbook.server import tokens


@pytest.mark.parametrize("buckets", [1, 1 << 16])
def test_ids_that_resemble_each_other_stay_apart(buckets, monkeypatch):
    monkeypatch.setattr(tokens, "_BUCKETS", buckets)
    rng, table, marks = random.Random(1), tokens.Tokens(), {}
    for step in range(5000):
        table.mark = b"%d" % (step // 40)
        port, client_id = (
            rng.choice([1, 11, 111]),
            "".join(rng.choices("1 aA", k=rng.randint(0, 5))),
        )
        prefix = tokens.prefix_for(port)
        assert table.find(prefix, client_id) == marks.get((port, client_id))
        assert table.claim(prefix, client_id) == ((port, client_id) not in marks)
        marks.setdefault((port, client_id), step // 40)


def test_a_lookup_cannot_reach_across_entries(monkeypatch):
    monkeypatch.setattr(tokens, "_BUCKETS", 1)
    table, prefix = tokens.Tokens(), tokens.prefix_for(1)
    table.claim(prefix, "a")
    table.claim(prefix, "b")
    assert table.find(prefix, "a\t0\n1 b") is None
