"""Seeded runs: two sessions over a bad line, and one session fed nonsense."""

import random

import pytest

from crossbook.protocols.fix import Framer, Rejected, build, parse

from .fix_peer import Owner, logged_on, wire


def connect(client, venue):
    client.connect()
    venue.connect()
    client.handle(client.session.logon(client.now))
    venue.receive(client.take())
    client.receive(venue.take())


def damaged(data, rng):
    framer = Framer()
    framer.feed(data)
    fates = [lambda frame: frame, lambda frame: b"", lambda frame: frame[:-9] + b"?" + frame[-8:]]
    return b"".join(rng.choices(fates, [8, 1, 1])[0](f) for f in iter(framer.next_frame, None))


@pytest.mark.parametrize("seed", range(30))
def test_every_message_arrives_once_and_in_order(seed):
    rng = random.Random(seed)
    client = Owner("CLNT01", "INET", max_queued=rng.choice([0, 3, 1000]))
    venue = Owner(max_queued=rng.choice([0, 3, 1000]))
    sent = {client: [], venue: []}
    connect(client, venue)
    for step in range(300):
        one, other = rng.sample([client, venue], 2)
        roll = rng.random()
        if roll < 0.5:
            sent[one].append(f"M{step}")
            one.send("D", {11: sent[one][-1]})
        elif roll < 0.85:
            other.receive(damaged(one.take(), rng))
        elif roll < 0.97:
            one.at(one.now + 4)
        else:
            sent[one].append(f"M{step}")
            one.store(build("D", {11: sent[one][-1]}))
            connect(client, venue)
        assert (client.closed, venue.closed) == (None, None)
        assert not any(isinstance(event, Rejected) for event in one.events + other.events)
    for _ in range(60):
        for one, other in [(client, venue), (venue, client)]:
            one.at(one.now + 2)
            other.receive(one.take())
    assert (venue.orders, client.orders) == (sent[client], sent[venue])


@pytest.mark.parametrize("seed", range(10))
def test_nonsense_never_raises_and_every_answer_is_well_formed(seed):
    rng = random.Random(seed)
    tags = [7, 16, 36, 43, 45, 49, 58, 95, 96, 98, 108, 112, 123, 141, 0, "x", ""]
    values = ["", "0", "1", "2", "5", "Y", "Y", "N", "-1", "\xb2", "\n", "9" * 18, "9" * 30, "|"]
    answers = 0
    for _ in range(150):
        owner = logged_on(msg_types=frozenset("D"), max_queued=2) if rng.random() < 0.8 else Owner()
        for _ in range(20):
            seq = owner.session.next_in + rng.choice([0, 0, 0, 0, 0, 0, 1, 2, -1])
            rest = "".join(
                f"{rng.choice(tags)}={rng.choice(values)}|" for _ in range(rng.randrange(4))
            )
            data = wire(rng.choice([*"0122344ADH5\xff", ""]), seq, rest)
            owner.receive(data if rng.random() < 0.9 else rng.randbytes(20))
            owner.at(owner.now + rng.choice([0, 1, 20]))
        framer = Framer()
        framer.feed(owner.written)
        for frame in iter(framer.next_frame, None):
            assert parse(frame).fault is None
            assert parse(frame).fields.get(58, "").isprintable()
            answers += 1
    assert answers > 500
