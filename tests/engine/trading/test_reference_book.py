"""The engine against a deliberately simple book, on seeded random flow (Rule 4757(a))."""

import random

import pytest
from msgspec.structs import replace

from crossbook.engine import commands, events
from crossbook.engine.kinds import Side
from crossbook.engine.settings import Participant, PortPolicy
from tests.engine.feed_book import FeedBook
from tests.engine.flow import FILED_PREVENTIONS, FILED_SCOPES
from tests.engine.harness import Harness

from .reference_book import ReferenceBook

OWNERS = {"ALFA": "alfa-group", "ALFB": "alfa-group", "BRVO": "bravo-group", "CHLY": "", "DLTA": ""}
SELLS = [Side.SELL, Side.SHORT, Side.SHORT_EXEMPT]
SIZES = [1, 50, 99, 100, 100, 200, 300, 750]


def venue(rng):
    scopes, options = FILED_SCOPES, FILED_PREVENTIONS
    return Harness(
        participants=[
            Participant(mpid, owner, rng.choice(scopes), rng.choice(options))
            for mpid, owner in OWNERS.items()
        ],
        ports=[
            PortPolicy(f"port{n}", tuple(OWNERS), n == 0, group, rng.choice(options))
            for n, group in enumerate(["", "", "A1", "A1", "B2"])
        ],
    )


def new_terms(rng, harness, side, **owner):
    kind = rng.choice(["price_to_comply", "price_to_comply", "price_to_display", "non_displayed"])
    attributes = {"attributable": True} if kind == "price_to_display" else {}
    if rng.random() < 0.15:
        attributes |= {
            "scope": rng.choice(FILED_SCOPES),
            "prevention": rng.choice(FILED_PREVENTIONS),
        }
    cents = 1100 + rng.randint(-4, 2) * (1 if side is Side.BUY else -1)
    tif = "ioc" if rng.random() < 0.15 else "sday"
    price = f"{cents / 100:.2f}"
    return harness.terms(side, rng.choice(SIZES), price, kind, tif, **owner, **attributes)


def step(rng, harness, referee):
    """One random request, made of both. Returns the engine's events and the referee's facts."""
    roll = rng.random()
    if roll < 0.6 or not referee.entries:
        side = rng.choice([Side.BUY, rng.choice(SELLS)])
        port, mpid = rng.choice(list(referee.ports)), rng.choice(list(OWNERS))
        terms = new_terms(rng, harness, side, port=port, mpid=mpid)
        happened = harness.apply(commands.Enter(terms))
        return happened, referee.enter(happened[0].order_id, terms)
    entry = rng.choice(referee.entries)
    old = entry.terms
    if roll < 0.75:
        size = rng.choice([0, *SIZES])
        return harness.apply(commands.Cancel(entry.id, size)), referee.cancel(entry, size)
    if roll < 0.88:
        terms = new_terms(rng, harness, old.side, port=old.port, mpid=old.mpid)
        return harness.apply(commands.Replace(entry.id, terms)), referee.replace(entry, terms)
    terms = replace(
        old, shares=rng.choice(SIZES), side=old.side if entry.buy else rng.choice(SELLS)
    )
    return harness.apply(commands.Modify(entry.id, terms)), referee.modify(entry, terms)


def facts(happened):
    return [
        ("fill", each.order_id, each.shares, each.price)
        if isinstance(each, events.Executed)
        else ("cancel", each.order_id, each.shares)
        for each in happened
        if isinstance(each, events.Executed | events.Canceled)
    ]


def compare(seed, steps):
    rng = random.Random(seed)
    harness = venue(rng)
    referee, feed, leaves = ReferenceBook(harness.settings), FeedBook(), {}
    for _ in range(steps):
        happened, expected = step(rng, harness, referee)
        assert facts(happened) == expected
        for event in happened:
            feed.apply(event)
            if isinstance(event, events.OrderEvent):
                leaves[event.order_id] = event.leaves
        leaves = {id: shares for id, shares in leaves.items() if shares}
        assert leaves == {each.id: each.leaves for each in referee.entries}
        for buy in (True, False):
            assert feed.queue(buy) == [
                (each.terms.price, each.leaves, each.terms.mpid * each.attributes.attributable)
                for each in referee.queue(buy)
                if not each.hidden
            ]
    return harness.log


@pytest.mark.parametrize("seed", range(20))
def test_the_engine_agrees_with_the_reference_book(seed):
    log = compare(seed, 400)
    assert {events.Executed, events.SelfMatched, events.Replaced, events.Modified} <= {
        type(each) for each in log
    }
