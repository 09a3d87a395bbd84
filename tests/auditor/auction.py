"""The price of a cross, by trying every price that could differ from its neighbours."""

from typing import NamedTuple

from .orders import WAITING, Order, Piece
from .prices import behind, ceil_tick, floor_tick

ON_CROSS, IMBALANCE_ONLY, CONTINUOUS = range(3)


class Interest(NamedTuple):
    order: Order
    sign: int
    price: int  # 0 is at any price
    shares: int
    kind: int
    hidden: bool
    time: int  # a ref, which an order that has waited keeps from its entry
    piece: Piece | None = None

    def rank(self, price, by_display, displayed_first=False):
        """4754(b)(3). Display counts only at the cross price, unless `by_display`.

        Since 2023 the displayed shares go first, whatever the price of the hidden ones.
        """
        if not self.price:
            return 0, 0, self.hidden and by_display, self.time
        if displayed_first:  # a slid order is hidden at its ranked price only (ruling 1)
            hidden = self.hidden and (self.piece is None or self.price == price)
            return 1 + hidden, -self.sign * self.price, False, self.time
        hidden = self.hidden and (by_display or self.price == price)
        return 1, -self.sign * self.price, hidden, self.time


class Outcome:
    """What a cross at one price would do."""

    def __init__(self, interest, price):
        self.price = price
        self.sides = sides = {1: [], -1: []}
        self.totals = totals = {1: [0, 0, 0], -1: [0, 0, 0]}
        for entry in interest:
            sign = entry.sign
            if not entry.price or sign * (entry.price - price) >= 0:
                sides[sign].append(entry)
                totals[sign][entry.kind] += entry.shares
        buys, sells = totals[1], totals[-1]
        demand, supply, on_cross = sum(buys), sum(sells), buys[ON_CROSS] + sells[ON_CROSS]
        # IO shares meet only MOC and LOC shares (ruling 15).
        self.shares = min(demand, supply, on_cross + min(buys[CONTINUOUS], sells[CONTINUOUS]))
        self.imbalance = max(0, buys[ON_CROSS] - supply) - max(0, sells[ON_CROSS] - demand)

    def fills(self, by_display, with_io=True):
        """Each entry that could execute here, with the shares of it that would."""
        for sign, side in self.sides.items():
            left, contra = self.shares, self.totals[-sign]
            for_io = contra[ON_CROSS] if with_io else 0
            # The other side's IO shares may be needed for the volume, and need on-close shares.
            for_others = min(left, contra[ON_CROSS] + contra[CONTINUOUS])
            for entry in sorted(side, key=lambda entry: entry.rank(self.price, by_display)):
                shares = min(left, entry.shares)
                if entry.kind == IMBALANCE_ONLY:
                    shares = min(shares, for_io, for_others)
                    for_io -= shares
                if entry.kind != ON_CROSS:
                    shares = min(shares, for_others)
                    for_others -= shares
                left -= shares
                yield entry, shares


NO_CROSS = Outcome([], 0)


def candidates(interest, low, high, anchor):
    entered = {entry.price for entry in interest if entry.price}
    prices = {low, high, anchor, floor_tick(anchor), ceil_tick(anchor), *entered}
    for price in entered:
        prices.update((behind(1, price), behind(-1, price)))
    return [price for price in prices if price >= max(low, 1) and (not high or price <= high)]


def keep(outcomes, test):
    """A step that selects no price is skipped (ruling 17)."""
    return [outcome for outcome in outcomes if test(outcome)] or outcomes


def fills_better(outcome, fills, kinds):
    """Ruling 16: no better-priced limit of these kinds is left unfilled."""
    return not any(
        entry.kind in kinds and entry.price not in (0, outcome.price) and got < entry.shares
        for entry, got in fills
    )


def splits(outcome, fills, signs):
    """Ruling 29: some of the shares entered at the price execute, and some remain."""
    at = [
        (got, entry.shares)
        for entry, got in fills
        if entry.price == outcome.price and entry.sign in signs
    ]
    return 0 < sum(got for got, _ in at) < sum(shares for _, shares in at)


def best(interest, low, high, anchor, reference=False, by_display=False, to_edge=False):
    """The outcomes that rulings 16, 17 and 29 allow between two prices. A 0 sets no bound."""
    if len({entry.sign for entry in interest}) < 2:
        return [NO_CROSS]
    tied = [Outcome(interest, price) for price in candidates(interest, low, high, anchor)]
    most = max((outcome.shares for outcome in tied), default=0)
    if not most:
        return [NO_CROSS]
    tied = [outcome for outcome in tied if outcome.shares == most]
    if len(tied) == 1:
        return tied
    fills = {outcome: list(outcome.fills(by_display)) for outcome in tied}
    if not reference:
        others = (ON_CROSS, CONTINUOUS)
        tied = keep(tied, lambda at: fills_better(at, at.fills(by_display, with_io=False), others))
        tied = keep(tied, lambda at: fills_better(at, fills[at], (*others, IMBALANCE_ONLY)))
    least = min(abs(outcome.imbalance) for outcome in tied)
    tied = keep(tied, lambda at: abs(at.imbalance) == least)
    # Ruling 29 does not say whether the shares entered at a price are one side's or both sides'.
    readings = (
        keep(tied, lambda at: splits(at, fills[at], (1,)) or splits(at, fills[at], (-1,))),
        keep(tied, lambda at: splits(at, fills[at], (1, -1))),
    )

    def distance(at):
        """The Hybrid Closing Cross leans to the edge on the side of the imbalance."""
        edge = high if at.imbalance > 0 else low
        return abs(at.price - (edge if to_edge and at.imbalance else anchor)), -at.price

    return [min(left, key=distance) for left in readings]


def unpriced_left(interest, outcome):
    """By sign, the shares of market orders that would not be filled."""
    unpriced = {1: 0, -1: 0}
    for entry in interest:
        if entry.order.state is WAITING and not entry.order.limit:
            unpriced[entry.sign] += entry.shares
    return {sign: n - outcome.shares for sign, n in unpriced.items() if n > outcome.shares}
