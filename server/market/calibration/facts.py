"""The twelve facts by which two markets are compared. docs/guide/market.md defines them."""

from array import array
from collections import Counter, deque
from collections.abc import Iterable
from math import sqrt
from statistics import StatisticsError, correlation, fmean, median
from typing import Final, NamedTuple

from sortedcontainers import SortedDict

from ....engine.units import CENT, DOLLAR, ROUND_LOT, SECOND, format_time
from ..recordings.lobster_rows import ADD, DELETE, EXECUTION, HIDDEN_EXECUTION, Row

LATER: Final = 10 * SECOND


class Band(NamedTuple):
    label: str
    width: float
    is_ratio: bool
    form: str

    def holds(self, real: float, ours: float) -> bool:
        if not self.is_ratio:
            return abs(ours - real) <= self.width
        return real / self.width <= ours <= real * self.width


BANDS: Final = {
    "messages": Band("Messages a second", 1.5, True, ".3g"),
    "deletes": Band("Deletes for each displayed execution", 1.5, True, ".3g"),
    "life": Band("Median life of a deleted order, seconds", 3, True, ".2g"),
    "odd_lots": Band("Odd lots among adds", 0.1, False, ".0%"),
    "spread": Band("Median spread, ticks", 1.5, True, ",.0f"),
    "touch": Band("Median shares at the touch", 2.5, True, ",.0f"),
    "hidden": Band("Hidden share of volume", 0.1, False, ".0%"),
    "bursts": Band("Gaps between timestamps under 1 ms", 0.15, False, ".0%"),
    "persistence": Band("Autocorrelation of takers' sides", 0.2, False, ".2f"),
    "volatility": Band("Volatility of half an hour", 2, True, ".2%"),
    "earned": Band("A maker's earnings against the midpoint, cents a share", 1.5, True, ".2g"),
    "gone": Band("The share of that which is gone 10 s later", 0.75, False, ".0%"),
}


class TooLittle(Exception):
    pass


class OutOfOrder(Exception):
    pass


class Tally:
    """Rows before `start` only build the book."""

    def __init__(self, start: int, end: int) -> None:
        self._start, self._end = start, end
        self._orders: dict[int, tuple[int, int]] = {}  # when each was added, and its shares
        self._bids: SortedDict[int, int] = SortedDict()
        self._asks: SortedDict[int, int] = SortedDict()
        self.first = self.last = -1
        self._counts: Counter[int] = Counter()
        self._shares: Counter[int] = Counter()
        self._odd_lots = self._lot_shares = self._gaps = self._short_gaps = 0
        self._lives, self._sides = array("d"), array("b")
        self._next_sample = start
        self._spreads: list[float] = []
        self._touches: list[int] = []
        self._midpoints: list[float] = []
        self._last_taker = self._last_trade = -1
        self._takers = 0
        self._midpoint = 0.0  # before the present taker
        self._fills: deque[tuple[Row, float]] = deque()
        self._marked = self._earned = self._lost = 0.0

    def _quote(self) -> tuple[int, int] | None:
        if not (self._bids and self._asks):
            return None
        bid, ask = self._bids.peekitem(-1)[0], self._asks.peekitem(0)[0]
        return (bid, ask) if bid < ask else None

    def _sample_until(self, time: int) -> None:
        while self._fills and self._fills[0][0].time + LATER <= time:
            (fill, before), quote = self._fills.popleft(), self._quote()
            if quote:
                shares = fill.shares if fill.buy else -fill.shares
                self._marked += fill.shares
                self._earned += shares * (before - fill.price)
                self._lost += shares * (before - sum(quote) / 2)
        while self._next_sample < time:
            self._next_sample += SECOND
            if quote := self._quote():
                bid, ask = quote
                self._spreads.append((ask - bid) / (CENT if bid >= DOLLAR else 1))
                self._touches += self._bids[bid], self._asks[ask]
                self._midpoints.append((bid + ask) / 2)

    def take(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if row.time >= self._end:
                return
            if row.time >= self._start:
                self._count(row)
            if row.kind != HIDDEN_EXECUTION:
                self._follow(row)

    def _count(self, row: Row) -> None:
        time, kind = row.time, row.kind
        if self.first < 0:
            self.first = self.last = self._next_sample = time
        if time > self.last:
            self._sample_until(time)
            self._gaps += 1
            self._short_gaps += time - self.last < SECOND // 1000
            self.last = time
        elif time < self.last - SECOND:
            raise OutOfOrder(
                f"its time goes back from {format_time(self.last)} to {format_time(time)}"
            )
        self._counts[kind] += 1
        self._shares[kind] += row.shares
        if kind == ADD:
            self._odd_lots += row.shares < ROUND_LOT
            self._lot_shares += row.shares if row.shares >= ROUND_LOT else 0
        elif kind == DELETE and row.ref in self._orders:
            self._lives.append((time - self._orders[row.ref][0]) / SECOND)
        elif kind >= EXECUTION:
            self._count_execution(row)

    def _count_execution(self, row: Row) -> None:
        """Those with one timestamp are one taker."""
        if row.time != self._last_trade:
            quote = self._quote()
            self._last_trade, self._midpoint = row.time, sum(quote) / 2 if quote else 0.0
            self._takers += 1
        if row.kind == EXECUTION:
            if row.time != self._last_taker:
                self._last_taker = row.time
                self._sides.append(row.buy)
            if self._midpoint:
                self._fills.append((row, self._midpoint))

    def _follow(self, row: Row) -> None:
        levels = self._bids if row.buy else self._asks
        if row.kind == ADD:
            self._orders[row.ref] = row.time, row.shares
            levels[row.price] = levels.get(row.price, 0) + row.shares
        elif row.ref in self._orders and row.price in levels:
            added, left = self._orders.pop(row.ref)
            shares = left if row.kind == DELETE else min(row.shares, left)
            if shares < left:
                self._orders[row.ref] = added, left - shares
            levels[row.price] -= shares
            if levels[row.price] <= 0:
                del levels[row.price]

    def facts(self) -> dict[str, float]:
        """The twelve, and a few more that a fit starts from. Raises `TooLittle`."""
        counts, shares, midpoints = self._counts, self._shares, self._midpoints
        seconds, volume = (self.last - self.first) / SECOND, shares[EXECUTION]
        if (
            len(midpoints) < 60
            or len(self._lives) < 20
            or len(self._fills) + 10 > counts[EXECUTION]
        ):
            raise TooLittle
        returns = [y / x - 1 for x, y in zip(midpoints[::10], midpoints[10::10], strict=False)]
        try:
            persistence = correlation(self._sides[:-1], self._sides[1:])
        except StatisticsError:  # all on one side
            persistence = 1.0
        volume += shares[HIDDEN_EXECUTION]
        return {
            "messages": counts.total() / seconds,
            "deletes": counts[DELETE] / counts[EXECUTION],
            "life": median(self._lives),
            "odd_lots": self._odd_lots / max(counts[ADD], 1),
            "spread": median(self._spreads),
            "touch": median(self._touches),
            "hidden": shares[HIDDEN_EXECUTION] / volume,
            "bursts": self._short_gaps / self._gaps,
            "persistence": persistence,
            "volatility": sqrt(180 * fmean([each * each for each in returns])),
            "earned": self._earned / max(self._marked, 1) / CENT,
            "gone": self._lost / self._earned if self._earned else 0.0,
            "price": median(midpoints) / DOLLAR,
            "volume": volume / seconds,
            "takers": self._takers / seconds,
            "order_shares": self._lot_shares / max(counts[ADD] - self._odd_lots, 1),
        }
