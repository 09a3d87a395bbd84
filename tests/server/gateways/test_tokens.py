"""The store of used client ids, against a plain dictionary."""

import random

import pytest

from crossbook.server.gateways.tokens import Table, Tokens


def table_of(buckets):
    table = Table()
    del table.buckets[buckets:]
    return table


def lookalike(rng, step):
    return "".join(rng.choices("1 aA", k=rng.randint(0, 5)))


def mostly_rising(rng, step):
    return rng.choice(["", "X", "3:"]) + str(step - rng.choice([0, 0, 0, 1, 7, step // 2]))


@pytest.mark.parametrize("draw", [lookalike, mostly_rising])
@pytest.mark.parametrize("buckets", [1, 1 << 16])
def test_an_id_is_used_once_on_each_port(buckets, draw):
    rng, table, marks = random.Random(1), table_of(buckets), {}
    ports = {number: Tokens(table, number) for number in (1, 11, 111)}
    for step in range(5000):
        port, client_id = rng.choice(list(ports)), draw(rng, step)
        assert ports[port].find(client_id) == marks.get((port, client_id))
        assert ports[port].claim(client_id, step // 40) == ((port, client_id) not in marks)
        marks.setdefault((port, client_id), step // 40)


def test_a_lookup_cannot_reach_across_entries():
    tokens = Tokens(table_of(1), 1)
    for client_id in ("a9", "a2", "a1"):
        tokens.claim(client_id, 0)
    assert tokens.find("a2\t0\n1 a1") is None
    assert tokens.find("9a") is None
