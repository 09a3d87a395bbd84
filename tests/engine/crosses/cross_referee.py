"""Rule 4754 and rulings 15-17 and 29 by brute force: try every price, and pair shares off.

`today` is the 2026 rulebook. Nothing here comes from the engine.
Prices are in ten-thousandths of a dollar, and 0 is none.
"""

from bisect import bisect
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import ceil

ON_CLOSE, IO, BOOK = "moc or loc", "io", "close eligible"
NO_SHARES = {ON_CLOSE: 0, IO: 0, BOOK: 0}
TICKS = [*range(1, 10_000), *range(10_000, 200_000, 100)]


@dataclass(frozen=True)
class Piece:
    """An order, or the displayed or the hidden part of one."""

    order: int
    kind: str | None  # None if it joins no cross, though it may set the quote
    buy: bool
    shares: int
    price: int
    time: int
    display_price: int = 0
    on_book: bool = True  # or else it waits out a halt, and is in no quote

    def better_than(self, price):
        return not self.price or (self.price > price if self.buy else self.price < price)

    def rank(self, price):
        if not self.price:
            return 1, 0, self.time
        hidden = self.kind == BOOK and self.display_price != self.price  # ruling 1
        if self.better_than(price):
            return 2, -abs(self.price - price), self.time, hidden
        return 4 if hidden else 3, 0, self.time

    def rank_displayed_first(self, price):
        """4754(b)(3) since 2023. A slid order is hidden at its ranked price only (ruling 1)."""
        slid_here = self.display_price != self.price == price
        hidden = self.kind == BOOK and (not self.display_price or slid_here)
        return bool(self.price), hidden, -abs(self.price - price), self.time

    def rank_by_display(self, price):
        """Price, display and time, as a halted symbol closes."""
        hidden = self.kind == BOOK and self.display_price != self.price
        return bool(self.price), -abs(self.price - price), hidden, self.time


def pair_off(buys, sells):
    """The most shares that can be paired, given each side's shares by kind.

    An IO meets MOC and LOC alone (4702(b)(13)(A)), so it chooses first; the rest meet anybody.
    """
    buys, sells = {**NO_SHARES, **buys}, {**NO_SHARES, **sells}
    paired = 0
    for buy, sell in (
        (IO, ON_CLOSE),
        (ON_CLOSE, IO),
        (BOOK, ON_CLOSE),
        (ON_CLOSE, BOOK),
        (ON_CLOSE, ON_CLOSE),
        (BOOK, BOOK),
    ):
        shares = min(buys[buy], sells[sell])
        buys[buy] -= shares
        sells[sell] -= shares
        paired += shares
    return paired


def by_kind(pieces):
    shares = dict(NO_SHARES)
    for piece in pieces:
        shares[piece.kind] += piece.shares
    return shares


class Trial:
    """A cross of these pieces at one price."""

    def __init__(self, pieces, price, rank=Piece.rank):
        self.pieces, self.price, self.rank = pieces, price, rank
        willing = [each for each in pieces if each.better_than(price) or each.price == price]
        self.sides = {buy: [each for each in willing if each.buy == buy] for buy in (True, False)}
        buys, sells = by_kind(self.sides[True]), by_kind(self.sides[False])
        self.paired = pair_off(buys, sells)
        # 4754(a)(2), and ruling 16 when the pieces include the book.
        self.buy_imbalance = buys[ON_CLOSE] - pair_off({ON_CLOSE: buys[ON_CLOSE]}, sells)
        self.sell_imbalance = sells[ON_CLOSE] - pair_off(buys, {ON_CLOSE: sells[ON_CLOSE]})
        self.imbalance = self.buy_imbalance + self.sell_imbalance

    @cached_property
    def fills(self):
        """Each piece in priority takes as many shares as the other side can still pair."""
        fills, taken = {}, {True: dict(NO_SHARES), False: dict(NO_SHARES)}
        for buy, side in self.sides.items():
            contra = by_kind(self.sides[not buy])
            for piece in sorted(side, key=lambda each: self.rank(each, self.price)):
                wanted = taken[buy] | {piece.kind: taken[buy][piece.kind] + piece.shares}
                fills[piece] = pair_off(wanted, contra) - sum(taken[buy].values())
                taken[buy][piece.kind] += fills[piece]
        assert sum(taken[True].values()) == sum(taken[False].values()) == self.paired
        assert pair_off(taken[True], taken[False]) == self.paired
        return fills

    def unfilled(self):
        return [piece for piece, shares in self.fills.items() if shares < piece.shares]

    def leaves_shares_at_its_price(self):
        """Ruling 29: some of the shares entered at it execute, and some remain."""
        reached = {x.buy for x, shares in self.fills.items() if shares and x.price == self.price}
        return any(each.price == self.price and each.buy in reached for each in self.unfilled())

    def passed_over(self):
        return [each for each in self.unfilled() if each.better_than(self.price)]

    def marketable_left(self):
        """What would be passed over even with the Imbalance Only orders of its side out of it."""
        return [
            piece
            for buy in {each.buy for each in self.passed_over()}
            for piece in self._without_io(buy).passed_over()
            if piece.buy == buy
        ]

    def _without_io(self, buy):
        return Trial(
            [each for each in self.pieces if (each.kind, each.buy) != (IO, buy)], self.price
        )


def keep_least(trials, measure):
    if len(trials) == 1:
        return trials
    scores = [measure(trial) for trial in trials]
    least = min(scores)
    return [trial for trial, score in zip(trials, scores, strict=True) if score == least]


def widening(reference, percent=10):
    return max(10_000 if reference > 10_000 else 5000, reference * percent // 100)


def nearest_tick(price):
    return max(1, price) if price < 10_000 else (price + 50) // 100 * 100


def halt_collars(reference):
    """4120(b)(4)(A)(i)a, before any extension."""
    return tuple(nearest_tick(reference + sign * widening(reference)) for sign in (-1, 1))


def luld_range(lower, upper, hit_upper, late):
    """One side moves: from its collar, or from its band if the pause began `late`."""
    band, sign = (upper, 1) if hit_upper else (lower, -1)
    step = 1500 if band <= 30_000 else band * 5 // 100
    collar = band if late else nearest_tick(band + sign * step)
    edge = nearest_tick(collar + sign * widening(band))
    return (lower, edge) if hit_upper else (edge, upper)


class Referee:
    def __init__(self, pieces, last_price, halted=False, away=(0, 0), today=False, lot=100):
        self.away, self.today, self.entered = away, today, [each for each in pieces if each.kind]
        self.bid, self.ask = self._quote(pieces, True, lot), self._quote(pieces, False, lot)
        self.last_price = last_price
        self.shown = {buy: self._quote(pieces, buy, 1) for buy in (True, False)}
        self.pieces = [self._repriced(each) for each in pieces if each.kind]
        self.on_close = [each for each in self.pieces if each.kind != BOOK]
        two_sided = self.bid and self.ask and not halted
        self.midpoint = Fraction(self.bid + self.ask, 2) if two_sided else Fraction(last_price)

    def _quote(self, pieces, buy, least):
        shown = Counter()
        for piece in pieces:
            if piece.buy == buy and piece.display_price and piece.on_book:
                shown[piece.display_price] += piece.shares
        if self.today:  # 4756(c)(2): odd lots count at every price behind their own
            prices = sorted(shown, reverse=buy)
            shown = dict(zip(prices, accumulate(shown[price] for price in prices), strict=True))
        prices = [price for price, shares in shown.items() if shares >= least]
        return (max if buy else min)(prices, default=0)

    def _repriced(self, piece):
        """Ruling 15."""
        if piece.kind == IO and self.shown[piece.buy]:
            passive = min if piece.buy else max
            return replace(piece, price=passive(piece.price, self.shown[piece.buy]))
        return piece

    def _prices(self, pieces, low, high):
        """Every tick, the midpoint and the prices of pegs, until nothing more can change."""
        known = {self.bid, self.ask, ceil(self.midpoint), *(each.price for each in pieces)} - {0}
        first = bisect(TICKS, min(*known, high or max(known))) - 3
        last = bisect(TICKS, max(*known, low)) + 2
        prices = known.union(TICKS[first:last])
        return sorted(x for x in prices if x >= low and (not high or x <= high))

    def _choose(self, pieces, low=0, high=0, executes=True, leans=False):
        prices = self._prices(pieces, low, high)
        trials = [Trial(pieces, price) for price in ([low, *prices, high] if leans else prices)]
        trials = keep_least(trials, lambda trial: -trial.paired)
        if executes:  # ruling 16
            trials = keep_least(trials, lambda trial: any(x.price for x in trial.marketable_left()))
            trials = keep_least(trials, lambda trial: any(x.price for x in trial.passed_over()))
        trials = keep_least(trials, lambda trial: trial.imbalance)
        trials = keep_least(trials, lambda trial: not trial.leaves_shares_at_its_price())

        def distance(trial):
            edge = high if trial.buy_imbalance else low
            return abs(trial.price - (edge if leans and trial.imbalance else self.midpoint))

        return keep_least(trials, distance)[-1]

    def reference(self):
        return self._choose(self.on_close, self.bid, self.ask, executes=False)

    @cached_property
    def far(self):
        return self._choose(self.on_close)

    @cached_property
    def cross(self):
        """The cross, which is also the Near price."""
        threshold = max(5000, self.midpoint / 10)
        bid = self.bid or self.away[0] or self.last_price  # ruling 17
        ask = self.ask or self.away[1] or self.last_price
        if bid - threshold > ask + threshold:  # no range at all, so the manual's choice holds
            bid = ask = self.bid or self.ask or ask
        return self._choose(self.pieces, bid - threshold, ask + threshold)

    def allocated(self):
        """The cross with its fills. The filing of 2023 changed those, and not the price."""
        rank = Piece.rank_displayed_first if self.today else Piece.rank
        return Trial(self.pieces, self.cross.price, rank)

    def late_loo_price(self, buy, limit, prior_close):
        """4702(b)(9), asked of the referee of 09:28."""
        current, references = self.reference(), [prior_close]
        if current.paired:
            down, up = (
                TICKS[bisect(TICKS, current.price) - 1],
                TICKS[bisect(TICKS, current.price - 1)],
            )
            nearer = up if up - current.price <= current.price - down else down
            references.append(
                up if current.buy_imbalance else down if current.imbalance else nearer
            )
        return min(limit, max(references)) if buy else max(limit, min(references))

    def luld_close(self, low, high):
        """4754(b)(6) since 2025. The last price is the band that was hit."""
        return Trial(self.pieces, self._choose(self.pieces, low, high).price, Piece.rank_by_display)

    def hybrid_close(self):
        """4754(b)(7), after a halt with no extension. The last price is the collars' reference."""
        reference = self.last_price
        low, high = halt_collars(reference)
        low, high = max(1, low - widening(reference)), high + widening(reference)
        low, high = TICKS[bisect(TICKS, low - 1)], TICKS[bisect(TICKS, high) - 1]
        under, over = TICKS[bisect(TICKS, reference - 1) - 1], TICKS[bisect(TICKS, reference)]
        price = self._choose(self._with_io_at(under, over), low, high, leans=True)
        if not price.paired:
            return price
        return Trial(self._with_io_at(price.price, price.price), price.price, Piece.rank_by_display)

    def _with_io_at(self, bid, offer):
        return [
            replace(each, price=min(each.price, bid) if each.buy else max(each.price, offer))
            if each.kind == IO
            else each
            for each in self.entered
        ]

    def halt_cross(self):
        """4753(b): everything counts as if it were a LOC, with no range, nearest the last sale."""
        return self._choose([replace(each, kind=ON_CLOSE) for each in self.pieces])

    def market_side(self):
        """4754(a)(7)(E)(iii): True for market buy, False for market sell. Near speaks first."""
        left = self.cross.marketable_left() or self.far.marketable_left()
        return left[0].buy if left else None
