"""The price of a cross, for the open, the close and halts alike (4754(b)(2), rulings 15-17, 29)."""

from bisect import bisect_left
from typing import Final

from ..units import MAX_PRICE, round_down, round_up

# Kinds of interest.
ON_CROSS: Final = 0  # MOC and LOC, or their like in another cross
OFFSETTING: Final = 1  # meets on-cross shares alone
CONTINUOUS: Final = 2


class Shares:
    """Shares on one side, by kind of interest."""

    def __init__(self, on_cross: int = 0, offsetting: int = 0, continuous: int = 0) -> None:
        self.on_cross = on_cross
        self.offsetting = offsetting
        self.continuous = continuous

    def add(self, kind: int, shares: int) -> None:
        if kind == ON_CROSS:
            self.on_cross += shares
        elif kind == OFFSETTING:
            self.offsetting += shares
        else:
            self.continuous += shares

    def total(self) -> int:
        return self.on_cross + self.offsetting + self.continuous

    def plus(self, other: "Shares | None") -> "Shares":
        if other is None:
            return self
        return Shares(
            self.on_cross + other.on_cross,
            self.offsetting + other.offsetting,
            self.continuous + other.continuous,
        )


def paired(one: Shares, other: Shares) -> int:
    """The most that can trade, given that offsetting shares meet on-cross shares alone."""
    through_on_cross = one.on_cross + other.on_cross + min(one.continuous, other.continuous)
    return min(min(one.total(), other.total()), through_on_cross)


def _unpaired(shares: Shares, contra: Shares) -> int:
    return shares.total() - paired(shares, contra)


class Interest:
    """The shares wanted at each limit. Price 0 holds the unpriced ones."""

    def __init__(self) -> None:
        self.buys: dict[int, Shares] = {}
        self.sells: dict[int, Shares] = {}

    def add(self, buy: bool, price: int, kind: int, shares: int) -> None:
        side = self.buys if buy else self.sells
        at_price = side.get(price)
        if at_price is None:
            at_price = side[price] = Shares()
        at_price.add(kind, shares)


class Outcome:
    """What a cross at one price would do."""

    def __init__(
        self, price: int, buys: Shares, sells: Shares, better_buys: Shares, better_sells: Shares
    ) -> None:
        self.price = price
        self.buys = buys
        self.sells = sells
        self.better_buys = better_buys
        self.better_sells = better_sells
        self.paired = paired(buys, sells)
        self.buy_imbalance = max(buys.on_cross - sells.total(), 0)
        self.sell_imbalance = max(sells.on_cross - buys.total(), 0)
        # Better-priced shares are filled first, and those at the price get what is left.
        bought, sold = paired(better_buys, sells), paired(better_sells, buys)
        self.buys_left = bought < better_buys.total()
        self.sells_left = sold < better_sells.total()
        self.fills_at_price = self.paired > min(bought, sold)
        # Ruling 29: of the shares entered at the price, some execute and some remain.
        self.leaves_shares_at_price = (
            bought < self.paired < buys.total() + bought - better_buys.total()
            or sold < self.paired < sells.total() + sold - better_sells.total()
        )

    def leaves_marketable(self, buy: bool) -> bool:
        """4754(a)(7)(E)(iii). Offsetting shares wait to be met, so they are not marketable."""
        better, contra = (self.better_buys, self.sells) if buy else (self.better_sells, self.buys)
        return _unpaired(Shares(better.on_cross, 0, better.continuous), contra) > 0


class Curves:
    """Demand and supply at every price."""

    def __init__(self, interest: Interest) -> None:
        self.prices = sorted([price for price in interest.buys.keys() | interest.sells if price])
        # demand[i] is priced at prices[i] or higher; supply[i] is priced below prices[i].
        self.supply = [interest.sells.get(0) or Shares()]
        for price in self.prices:
            self.supply.append(self.supply[-1].plus(interest.sells.get(price)))
        self.demand = [interest.buys.get(0) or Shares()]
        for price in reversed(self.prices):
            self.demand.append(self.demand[-1].plus(interest.buys.get(price)))
        self.demand.reverse()

    def at(self, price: int) -> Outcome:
        low = bisect_left(self.prices, price)
        high = low + 1 if low < len(self.prices) and self.prices[low] == price else low
        demand, supply = self.demand, self.supply
        return Outcome(price, demand[low], supply[high], demand[high], supply[low])

    def best(self, lowest: int, highest: int, twice_anchor: int, clearing: bool) -> Outcome | None:
        """The price in the range that the tie-breaks choose; None if there is none to choose.

        A bound of 0 is no bound. The anchor, usually our midpoint, comes doubled to keep its half
        tick. A clearing price, unlike a reference price, avoids passing over better-priced shares.
        """
        best: Outcome | None = None
        best_rank = (0, 0, 0, False, 0, 0)
        for price in self._candidates(lowest, highest, (twice_anchor + 1) // 2):
            outcome = self.at(price)
            rank = (
                outcome.paired,
                -self._passes_over(outcome) if clearing else 0,
                -outcome.buy_imbalance - outcome.sell_imbalance,
                outcome.leaves_shares_at_price,
                -abs(2 * price - twice_anchor) if twice_anchor else int(outcome.fills_at_price),
                price,
            )
            if best is None or rank > best_rank:
                best, best_rank = outcome, rank
        return best

    def _passes_over(self, outcome: Outcome) -> int:
        """Ruling 16: 2 if a better limit is left unfilled, 1 if only an offsetting one is.

        Some shares are left at every price: unpriced ones in excess, or offsetting ones with
        nobody to meet. They are no reason to pass over a marketable limit as well.
        """
        worst = 0
        for left, better, unpriced, contra in (
            (outcome.buys_left, outcome.better_buys, self.demand[-1], outcome.sells),
            (outcome.sells_left, outcome.better_sells, self.supply[0], outcome.buys),
        ):
            if left:
                excess = _unpaired(unpriced, contra)
                if _unpaired(Shares(better.on_cross, 0, better.continuous), contra) > excess:
                    return 2
                if _unpaired(better, contra) > excess:
                    worst = 1
        return worst

    def _candidates(self, lowest: int, highest: int, anchor: int) -> list[int]:
        """Nothing changes between two limits, so only a few of all the prices can win."""
        low, high = max(lowest, 1), highest or MAX_PRICE
        most = -1
        seeds: list[int] = []
        for index in range(bisect_left(self.prices, low), bisect_left(self.prices, high + 1)):
            if self.demand[index].total() < most:  # demand only falls from here
                break
            shares = paired(self.demand[index], self.supply[index + 1])
            if shares > most:
                most, seeds = shares, [self.prices[index]]
            elif shares == most:
                seeds.append(self.prices[index])
        if anchor:  # the nearest tick of a gap may beat the limit beside it
            seeds += [round_down(price - 1) for price in seeds] + [
                round_up(price + 1) for price in seeds
            ]
        seeds += [anchor, round_up(lowest), round_down(highest)]
        return [price for price in seeds if low <= price <= high]
