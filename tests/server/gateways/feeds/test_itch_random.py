"""On seeded flow, the feed, the snapshot, the admin API and OUCH tell one story."""

from collections import Counter
from decimal import Decimal
from struct import unpack_from

import pytest

from tests.server.gateways.ouch.random_day import PORTS, VENUE, RandomDay
from tests.server.links.soup_peer import kinds, snapshot, trading

from .itch_bytes import Book

SIDES = {b"B": "bids", b"S": "asks"}


@pytest.mark.parametrize("seed", range(3))
async def test_the_feed_and_a_snapshot_rebuild_the_admin_apis_displayed_book(seed):
    book, seen, compared = Book(), set(), 0
    async with trading(*PORTS, base=VENUE) as (venue, four, five, feed):
        # The admin API gives a reserve order's whole size, so the test below has those.
        async for _ in RandomDay(seed, venue, four, five, reserve=False).steps():
            news = await feed.news()
            book.apply(news)
            seen.update(kinds(news))
            actual = await venue.call("GET", "/v1/symbols/AAPL/book")
            pictured = Book((await snapshot(venue, "snap"))[0]).orders.values()
            for side, name in SIDES.items():
                shown = [each for each in actual[name] if each["display_price"]]
                theirs = [(Decimal(x["display_price"]) * 10_000, x["shares"]) for x in shown]
                ours = [order[:2] for order in book.side(side)]
                assert [(x[3], x[1]) for x in pictured if x[0] == side] == theirs
                assert sorted(ours) == sorted(theirs)
                # An order ranked at a hidden price has a priority that the feed cannot show.
                if all(each["price"] == each["display_price"] for each in shown):
                    assert ours == theirs
                    compared += len(ours)
    assert seen >= set(b"AFECXDUPQ")
    assert compared > 500


@pytest.mark.parametrize("seed", range(3, 5))
async def test_each_snapshot_plus_the_feed_from_its_sequence_is_the_book(seed):
    snapshots, day = [], []
    async with trading(*PORTS, base=VENUE) as (venue, four, five, feed):
        first, book = feed.next, Book()
        async for _ in RandomDay(seed, venue, four, five).steps():
            news = await feed.news()
            day += news
            book.apply(news)
            messages, sequence = await snapshot(venue, "snap")
            assert Book(messages).orders == book.orders
            snapshots.append((messages, sequence))
    assert book.orders
    for messages, sequence in snapshots[::10]:
        assert Book([*messages, *day[sequence - first :]]).orders == book.orders


# Where each message has a one-letter code, and the codes that the edition gives it.
CODES_42 = {
    b"E": (31, b"AROMCLHKJkm078ejrt456gn"),
    b"C": (27, b"UITSDQZCKHXEFG"),
    b"J": (23, b"THZSDCLMRXNOWouqabcdefghijklmn"),
    b"A": (48, b"YANPLIMWmnZ"),
}
CODES_50 = {
    b"E": (25, b"ARJu78e0kmNnOMCLHKi"),
    b"C": (17, b"UITSDQZKHXEFGe"),
    b"A": (35, b"YNAZ"),
}


@pytest.mark.parametrize("seed", range(5, 7))
async def test_ouch_keeps_to_its_editions_codes_and_agrees_with_the_feed(seed):
    async with trading(*PORTS, base=VENUE) as (venue, four, five, feed):
        day = RandomDay(seed, venue, four, five)
        async for _ in day.steps():
            pass
        prints = Counter()
        for message in await feed.news():
            if message[:1] == b"E" or (message[:1] == b"C" and message[31:32] == b"Y"):
                shares, match = unpack_from(">IQ", message, 19)
            elif message[:1] == b"P":
                shares, match = unpack_from(">I12xQ", message, 20)
            elif message[:1] == b"Q":
                shares, match = unpack_from(">Q12xQ", message, 11)
            else:
                continue
            prints[match] += 2 * shares  # a buyer's and a seller's
    fills = Counter()
    for peer, codes, form in ((four, CODES_42, ">23xI5xQ"), (five, CODES_50, ">13xI9xQ")):
        for reply in day.replies[peer]:
            if reply[:1] in codes:
                offset, allowed = codes[reply[:1]]
                assert reply[offset] in allowed, reply
            if reply[:1] == b"E":
                shares, match = unpack_from(form, reply)
                fills[match] += shares
    assert len(fills) > 100
    assert fills == prints
