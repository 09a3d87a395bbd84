"""The indicators and the crosses of seeded books, against a referee that tries every price."""

import os
from collections import Counter
from random import Random

import pytest

from crossbook.engine import commands
from crossbook.engine.events import Accepted, AuctionCollars, Crossed, Executed
from crossbook.engine.kinds import Cross, Direction, Peg
from crossbook.engine.rulebook import FILINGS, RULES_2026
from crossbook.engine.settings import Listing
from crossbook.engine.units import format_price
from tests.engine.crossing import only
from tests.engine.harness import Harness, at, px

from .cross_referee import BOOK, IO, ON_CLOSE, Piece, Referee, halt_collars, luld_range

BOOKS = int(os.environ.get("CROSSBOOK_BOOKS", "2000"))
BEYOND_THE_RANGE = [9000, 9900, 10_000, 15_000, 20_000, 29_900, 30_000, 30_100, 31_000, 35_000]
SIDES = {True: Direction.BUY, False: Direction.SELL, None: Direction.NONE}


class Flow:
    """Random orders on a short ladder of prices, so that ties are the rule."""

    def __init__(self, seed, start, rulebook=FILINGS, ladder=None):
        self.random = random = Random(seed)
        self.today = rulebook is RULES_2026
        self.lot = random.choice([100, 100, 40, 10]) if self.today else 100
        self.ladder = ladder or random.choice(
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
        listing = Listing("AAPL", self.last_price, round_lot=self.lot)
        self.venue = Harness(start, listings=[listing], rulebook=rulebook, lop_table=())
        self.book = self.venue.state.books["AAPL"]
        self.waiting = []

    def price(self, buy=None):
        """Anywhere on the ladder; or, given a side, mostly where it will rest."""
        draws = [self.random.choice(self.ladder) for _ in range(1 if buy is None else 3)]
        return format_price(min(draws) if buy else max(draws))

    def shares(self):
        sizes = [100, 100, 100, 200, 300, 500, 50, 130] + [30, 50, 70] * self.today
        return self.random.choice(sizes) * self.lot // 100

    def rest(self, side):
        random, price = self.random, self.price(side == "buy")
        port = random.choice(["fixed", "managed"])
        style = random.choice(
            [
                {},
                {},
                {},
                {"type": "non_displayed"},
                {"type": "non_displayed", "min_qty": self.lot},
                {"type": "non_displayed", "peg": Peg.MIDPOINT},
                {"type": "midpoint_post_only"},
                {"type": "post_only"},
                {"display_shares": self.lot},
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

    def add_late_loos(self):
        """From 09:28 they are capped, and from 09:29:30 they only offset."""
        self.venue.advance("09:28")
        at_the_cutoff = self.referee()
        for time, kind, tif in (("09:29:29", ON_CLOSE, "ioc"), ("09:29:30", IO, "sday")):
            self.venue.advance(time)
            for _ in range(self.random.randint(0, 3)):
                side, limit = self.random.choice(["buy", "sell"]), self.price()
                (event,) = self.venue.enter(side, self.shares(), limit, tif=tif, cross=Cross.OPEN)
                buy, price = side == "buy", px(limit)
                if kind == ON_CLOSE:
                    price = at_the_cutoff.late_loo_price(buy, price, self.book.prior_close)
                assert event.price == price
                self.waiting.append(
                    Piece(event.order_id, kind, buy, event.leaves, price, event.ref)
                )

    def add_orders_in_the_halt(self):
        for _ in range(self.random.randint(0, 5)):
            side, shown = self.random.choice(["buy", "sell"]), self.random.random() < 0.6
            type = "price_to_comply" if shown else "non_displayed"
            (event,) = self.venue.enter(side, self.shares(), self.price(), type)
            place = (event.leaves, event.price, event.ref, event.price * shown, False)
            self.waiting.append(Piece(event.order_id, BOOK, side == "buy", *place))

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

    def referee(self, halted=False, reference=0):
        """`reference` is that of the collars, for a halted symbol's Closing Cross."""
        pieces = list(self.waiting)
        for resting in self.book.bids.entries() + self.book.asks.entries():
            order = resting.owner()
            managed_post_only = order.type == "post_only" and order.terms.port == "managed"
            sits_out = order.attributes().min_qty or (
                not halted and (managed_post_only or order.type == "midpoint_post_only")
            )
            place = (resting.size, order.price, resting.ref, resting.display_price)
            pieces.append(Piece(order.id, None if sits_out else BOOK, order.buy, *place))
        away = self.book.bids.away, self.book.asks.away
        last_price = reference or self.last_trade() or self.last_price
        return Referee(pieces, last_price, halted or bool(reference), away, self.today, self.lot)

    def last_trade(self):
        return next((x.price for x in reversed(self.venue.log) if isinstance(x, Executed)), 0)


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


def run(seed, cross, rulebook):
    start, time = ("15:49", "16:00") if cross is Cross.CLOSE else ("09:27", "09:30")
    flow = Flow(seed, start, rulebook)
    flow.fill_book(cross)
    if flow.today and cross is Cross.OPEN:
        flow.add_late_loos()
    referee = flow.referee()
    last = flow.venue.apply(commands.Advance(at(time) - 1))[-1]
    # Further away than this, the open has its price tests.
    if cross is Cross.CLOSE or abs(referee.cross.price - flow.book.prior_close) <= 5000:
        assert last.indicator.near == price_of(referee.cross)
        if flow.waiting:
            check_indicator(last.indicator, referee)
        check_cross(flow.venue.advance(time), referee.allocated())
    return features(referee)


@pytest.mark.parametrize(
    ("cross", "books", "rulebook"),
    [
        (Cross.CLOSE, BOOKS, FILINGS),
        (Cross.OPEN, BOOKS // 10, FILINGS),
        (Cross.CLOSE, BOOKS // 4, RULES_2026),
        (Cross.OPEN, BOOKS // 10, RULES_2026),
    ],
    ids=["close", "open", "close-2026", "open-2026"],
)
def test_indicators_price_and_allocation_agree_with_the_referee(cross, books, rulebook):
    seen = set()
    for seed in range(books):
        try:
            seen |= run(seed, cross, rulebook)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert len(seen) >= (8 if cross is Cross.CLOSE else 6), seen


def halted_close(seed, paused):
    """The events of the close, and the referee's cross."""
    flow = Flow(seed, "15:46", RULES_2026, None if seed % 3 else BEYOND_THE_RANGE)
    venue, random = flow.venue, flow.random
    flow.fill_book(Cross.CLOSE)
    if paused:
        late = random.random() < 0.5
        venue.advance("15:51" if late else "15:47")
        lower, upper = sorted(random.sample(list(flow.ladder), 2))
        hit_upper = random.random() < 0.5
        venue.apply(commands.SetBands("AAPL", lower, upper))
        venue.apply(commands.SetAwayQuote("AAPL", upper * hit_upper, lower * (not hit_upper)))
        (collars,) = only(AuctionCollars, venue.apply(commands.Pause("AAPL")))
        assert collars.reference in (lower, upper)  # our own quote may be at the other band
        reference = collars.reference
        limits = luld_range(lower, upper, reference == upper, late)
    else:
        venue.apply(commands.Halt("AAPL"))
        reference = flow.last_trade() or flow.book.prior_close
        (collars,) = only(AuctionCollars, venue.apply(commands.StartQuoting("AAPL")))
        assert (collars.lower, collars.upper) == halt_collars(reference)
    flow.add_orders_in_the_halt()
    referee = flow.referee(reference=reference)
    events = venue.advance("16:00")
    if not paused:
        return events, referee.hybrid_close()
    published = only(AuctionCollars, venue.log)[-1]
    assert (published.lower, published.upper) == limits
    return events, referee.luld_close(*limits)


@pytest.mark.parametrize("paused", [False, True], ids=["hybrid", "luld"])
def test_a_halted_symbols_close_agrees_with_the_referee(paused):
    crossed = 0
    for seed in range(BOOKS // 10):
        try:
            events, trial = halted_close(seed, paused)
            check_cross(events, trial)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
        crossed += trial.paired > 0
    assert crossed > BOOKS // 20


@pytest.mark.parametrize("rulebook", [FILINGS, RULES_2026], ids=["filings", "2026"])
def test_the_halt_cross_agrees_with_the_referee(rulebook):
    crossed = 0
    for seed in range(BOOKS // 10):
        flow = Flow(seed, "15:00", rulebook)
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
