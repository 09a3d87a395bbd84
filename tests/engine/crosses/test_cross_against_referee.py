"""The indicators and the crosses of seeded books, against a referee that tries every price."""

import os
from collections import Counter
from random import Random

import pytest

from crossbook.engine import commands
from crossbook.engine.events import Accepted, Crossed, Executed
from crossbook.engine.kinds import Cross, Direction, Peg
from crossbook.engine.settings import Listing
from crossbook.engine.units import format_price
from tests.engine.crossing import only
from tests.engine.harness import Harness, at

from .cross_referee import BOOK, IO, ON_CLOSE, Piece, Referee

BOOKS = int(os.environ.get("CROSSBOOK_BOOKS", "2000"))
SIDES = {True: Direction.BUY, False: Direction.SELL, None: Direction.NONE}


class Flow:
    """Random orders on a short ladder of prices, so that ties are the rule."""

    def __init__(self, seed, start):
        self.random = random = Random(seed)
        self.ladder = random.choice(
            [
                range(109_500, 110_600, 100),
                range(109_800, 110_300, 100),
                range(109_000, 111_100, 300),
                range(4995, 5006),
                [*range(9996, 10_000), *range(10_000, 10_500, 100)],
                range(11_000, 11_700, 100),
                range(995, 1002),
                # Wide enough to meet the threshold range: $0.50, and then 10%.
                [14_700, 14_900, 15_000, 19_900, 20_000, 20_100, 25_000, 25_200, 25_300],
                [53_700, 53_900, 54_000, 59_900, 60_000, 60_100, 66_000, 66_200, 66_300],
            ]
        )
        self.last_price = random.choice(self.ladder)
        self.venue = Harness(start, listings=[Listing("AAPL", self.last_price)], lop_table=())
        self.book = self.venue.state.books["AAPL"]
        self.waiting = []

    def price(self, buy=None):
        """Anywhere on the ladder; or, given a side, mostly where it will rest."""
        draws = [self.random.choice(self.ladder) for _ in range(1 if buy is None else 3)]
        return format_price(min(draws) if buy else max(draws))

    def shares(self):
        return self.random.choice([100, 100, 100, 200, 300, 500, 50, 130])

    def rest(self, side):
        random, price = self.random, self.price(side == "buy")
        port = random.choice(["fixed", "managed"])
        style = random.choice(
            [
                {},
                {},
                {},
                {"type": "non_displayed"},
                {"type": "non_displayed", "min_qty": 100},
                {"type": "non_displayed", "peg": Peg.MIDPOINT},
                {"type": "midpoint_post_only"},
                {"type": "post_only"},
                {"display_shares": 100},
            ]
        )
        if style.get("peg") or style.get("type") == "midpoint_post_only":
            price = self.price(side != "buy")
        self.venue.enter(side, self.shares(), price, port=port, **style)

    def wait(self, side, cross):
        kind = self.random.choice([ON_CLOSE, ON_CLOSE, ON_CLOSE if cross is Cross.HALT else IO])
        price = None if kind == ON_CLOSE and self.random.random() < 0.35 else self.price()
        type = "imbalance_only" if kind == IO else "price_to_comply"
        (event,) = self.venue.enter(side, self.shares(), price, type, "ioc", cross=cross)
        assert isinstance(event, Accepted)
        self.waiting.append(
            Piece(event.order_id, kind, side == "buy", event.leaves, event.terms.price, event.ref)
        )

    def fill_book(self, cross):
        random = self.random
        resting_sides = random.choice([[], ["buy"], ["sell"], *[["buy", "sell"]] * 5])
        if random.random() < 0.5:
            self.venue.away(self.price(True), self.price(False))
        if random.random() < 0.2:
            self.last_price = random.choice(self.ladder)
            self.venue.apply(commands.ReportSale("AAPL", self.last_price))
        for _ in range(random.randint(1, 18)):
            if resting_sides and random.random() < 0.55:
                self.rest(random.choice(resting_sides))
            else:
                self.wait(random.choice(["buy", "sell"]), cross)

    def referee(self, halted=False):
        pieces = list(self.waiting)
        for resting in self.book.bids.entries() + self.book.asks.entries():
            order = resting.owner()
            managed_post_only = order.type == "post_only" and order.terms.port == "managed"
            sits_out = order.attributes().min_qty or (
                not halted and (managed_post_only or order.type == "midpoint_post_only")
            )
            place = (resting.size, order.price, resting.ref, resting.display_price)
            pieces.append(Piece(order.id, None if sits_out else BOOK, order.buy, *place))
        prices = [each.price for each in self.venue.log if isinstance(each, Executed)]
        away = self.book.bids.away, self.book.asks.away
        return Referee(pieces, prices[-1] if prices else self.last_price, halted, away)


def price_of(trial):
    return trial.price if trial.paired else 0


def check_indicator(indicator, referee):
    current = referee.reference()
    side = SIDES[current.buy_imbalance > 0 if current.imbalance else None]
    assert (indicator.reference, indicator.paired) == (price_of(current), current.paired)
    assert (indicator.imbalance, indicator.direction) == (current.imbalance, side)
    assert (indicator.near, indicator.far) == (price_of(referee.cross), price_of(referee.far))
    assert indicator.market_side is SIDES[referee.market_side()]


def check_cross(events, trial):
    (crossed,) = only(Crossed, events)
    assert (crossed.price, crossed.shares) == (price_of(trial), trial.paired)
    expected = Counter()
    for piece, shares in trial.fills.items():
        expected[piece.order] += shares
    fills = [x for x in events if isinstance(x, Executed) and x.match == crossed.match]
    assert sorted((x.order_id, x.shares) for x in fills) == sorted((+expected).items())
    assert all(each.price == crossed.price for each in fills)


def features(referee):
    """What made the book worth trying."""
    cross = referee.cross
    filled = [piece for piece, shares in cross.fills.items() if shares]
    demand, supply = (sum(each.shares for each in side) for side in cross.sides.values())
    found = {
        "IO filled": any(each.kind == IO for each in filled),
        "IO with nobody to meet": cross.paired < min(demand, supply),
        "hidden filled": any(each.kind == BOOK and not each.display_price for each in filled),
        "half cent": cross.paired and cross.price > 10_000 and cross.price % 100,
        "sub-dollar": cross.paired and cross.price < 10_000,
        "held by the threshold": any(each.price for each in cross.marketable_left()),
        "one-sided": cross.paired and bool(referee.bid) != bool(referee.ask),
        "no quote": cross.paired and not referee.bid and not referee.ask,
    }
    return {name for name, present in found.items() if present}


def run(seed, cross):
    start, time = ("15:49", "16:00") if cross is Cross.CLOSE else ("09:27", "09:30")
    flow = Flow(seed, start)
    flow.fill_book(cross)
    referee = flow.referee()
    last = flow.venue.apply(commands.Advance(at(time) - 1))[-1]
    # Further away than this, the open has its price tests.
    if cross is Cross.CLOSE or abs(referee.cross.price - flow.book.prior_close) <= 5000:
        assert last.indicator.near == price_of(referee.cross)
        if flow.waiting:
            check_indicator(last.indicator, referee)
        check_cross(flow.venue.advance(time), referee.cross)
    return features(referee)


@pytest.mark.parametrize(("cross", "books"), [(Cross.CLOSE, BOOKS), (Cross.OPEN, BOOKS // 10)])
def test_indicators_price_and_allocation_agree_with_the_referee(cross, books):
    seen = set()
    for seed in range(books):
        try:
            seen |= run(seed, cross)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert len(seen) >= (8 if cross is Cross.CLOSE else 6), seen


def test_the_halt_cross_agrees_with_the_referee():
    crossed = 0
    for seed in range(BOOKS // 10):
        flow = Flow(seed, "15:00")
        flow.fill_book(Cross.CLOSE)  # the on-close orders must sit this one out
        for order in list(flow.venue.state.orders.values()):
            if order.type == "midpoint_post_only":  # its deemed price is tested by example
                flow.venue.apply(commands.Cancel(order.id))
        flow.venue.apply(commands.Halt("AAPL"))
        flow.waiting.clear()
        for _ in range(flow.random.randint(1, 8)):
            flow.wait(flow.random.choice(["buy", "sell"]), Cross.HALT)
        trial = flow.referee(halted=True).halt_cross()
        event = only(Crossed, flow.venue.apply(commands.Resume("AAPL")))[0]
        assert (event.price, event.shares) == (price_of(trial), trial.paired), f"seed {seed}"
        crossed += trial.paired > 0
    assert crossed > BOOKS // 20
