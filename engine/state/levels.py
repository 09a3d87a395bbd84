"""One side of a book: price levels, each a displayed queue and then a non-displayed one."""

from __future__ import annotations

from bisect import bisect_left
from typing import TYPE_CHECKING, Final

from ..units import reaches

if TYPE_CHECKING:
    from .orders import Order, Resting

Quotes = tuple[int, int, int, int, int, int]
UNSEEN: Final[Quotes] = (-1, 0, 0, 0, 0, 0)


class Queue:
    """Doubly linked, so that a cancel is O(1) however long the queue is."""

    def __init__(self) -> None:
        self.first: Resting | None = None
        self.last: Resting | None = None

    def append(self, resting: Resting) -> None:
        last = self.last
        resting.ahead = last
        if last is None:
            self.first = resting
        else:
            last.behind = resting
        self.last = resting

    def move_ahead(self, resting: Resting, of: Resting) -> None:
        self.remove(resting)
        resting.ahead, resting.behind = of.ahead, of
        if of.ahead is None:
            self.first = resting
        else:
            of.ahead.behind = resting
        of.ahead = resting

    def move_to_own_time(self, resting: Resting) -> None:
        oldest_newer, other = None, resting.ahead
        while other is not None and other.ref > resting.ref:
            oldest_newer, other = other, other.ahead
        if oldest_newer is not None:
            self.move_ahead(resting, oldest_newer)

    def remove(self, resting: Resting) -> None:
        ahead, behind = resting.ahead, resting.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        resting.ahead = resting.behind = None


class Level:
    def __init__(self, price: int) -> None:
        self.price = price
        self.displayed = Queue()
        self.hidden = Queue()
        self.shares = 0  # ranked here
        self.shown = 0  # displayed here, wherever they are ranked
        self.unfollowed = 0  # those of them that Market Pegs do not follow (ruling 35)
        self.better: Level | None = None
        self.worse: Level | None = None

    def first(self) -> Resting | None:
        first = self.displayed.first
        return self.hidden.first if first is None else first

    def after(self, resting: Resting) -> Resting | None:
        if resting.behind is None and resting.display_price == self.price:
            return self.hidden.first
        return resting.behind

    def queue_for(self, resting: Resting) -> Queue:
        # Ruling 1: an order ranked at a price it does not display queues as non-displayed.
        return self.displayed if resting.display_price == self.price else self.hidden


class BookSide:
    def __init__(self, buy: bool, round_lot: int, adds_up: bool = False) -> None:
        self.buy = buy
        self.round_lot = round_lot
        self.adds_up = adds_up  # odd lots at better prices count towards the quote
        self.best: Level | None = None
        self.levels: dict[int, Level] = {}
        self.ranks: list[int] = []  # rising, so the best level, which changes most, is last
        self.away = 0  # the best protected quote of other markets
        self.away_shares = 0  # 0 is never used up
        self.swept_to = 0  # a displayed ISO has opened the levels from `away` to here
        self.off_book: dict[str, dict[int, Order]] = {}  # by the type that keeps them off it
        self.conditional: dict[int, Order] = {}  # resting, but not open to every trade or cross
        self.watchers: dict[int, Order] = {}  # orders that react to this side's quote
        self.seen: Quotes = UNSEEN  # the quotes they last reacted to

    def add(self, resting: Resting, price: int, shares: int) -> None:
        level = self._level(price)
        level.queue_for(resting).append(resting)
        level.shares += shares
        resting.level = level
        resting.size = shares
        if resting.display_price == price:
            level.shown += shares
        elif resting.display_price:
            self._level(resting.display_price).shown += shares
        if resting.unfollowed and resting.display_price:
            self.levels[resting.display_price].unfollowed += shares

    def reduce(self, resting: Resting, shares: int) -> None:
        level = resting.level
        assert level is not None
        resting.size -= shares
        level.shares -= shares
        if resting.unfollowed and resting.display_price:
            self.levels[resting.display_price].unfollowed -= shares
        if resting.display_price == level.price:
            level.shown -= shares
        elif resting.display_price:
            shown_at = self.levels[resting.display_price]
            shown_at.shown -= shares
            self._prune(shown_at)
        if resting.size == 0:
            level.queue_for(resting).remove(resting)
            resting.level = None
            self._prune(level)

    def kept_off_book(self, order_type: str) -> dict[int, Order]:
        return self.off_book.setdefault(order_type, {})

    def best_price(self) -> int:
        return 0 if self.best is None else self.best.price

    def best_shown(self, at_least: int = 1) -> int:
        level = self.best
        while level is not None:
            if level.shown >= at_least:
                return level.price
            if self.adds_up:
                at_least -= level.shown
            level = level.worse
        return 0

    def best_shown_without(self, left_out: dict[int, int], at_least: int = 1) -> int:
        """`left_out` holds shares by their displayed price."""
        level = self.best
        while level is not None and level.shown - left_out.get(level.price, 0) < at_least:
            if self.adds_up:
                at_least -= level.shown - left_out.get(level.price, 0)
            level = level.worse
        return 0 if level is None else level.price

    def quote(self) -> int:
        """Our own displayed round-lot quote."""
        return self.best_shown(self.round_lot)

    def quoted_shares(self) -> int:
        """Before they are rounded down to lots."""
        price, level, shares = self.quote(), self.best, 0
        while price and level is not None and reaches(self.buy, level.price, price):
            shares = level.shown + (shares if self.adds_up else 0)
            level = level.worse
        return shares

    def national(self) -> int:
        """This side of the NBBO (ruling 5)."""
        return self._with_away(self.quote())

    def followed(self) -> int:
        """The same, as Market Pegs see it: without one another (ruling 35)."""
        level, needed = self.best, self.round_lot
        while level is not None and level.shown - level.unfollowed < needed:
            if self.adds_up:
                needed -= level.shown - level.unfollowed
            level = level.worse
        return self._with_away(0 if level is None else level.price)

    def _with_away(self, ours: int) -> int:
        away = self.away
        if ours == 0 or away == 0:
            return ours + away
        return max(ours, away) if self.buy else min(ours, away)

    def quotes(self, last_sale: int) -> Quotes:
        """All that this side's watchers react to."""
        national = self.national()
        other = self.followed() if national else last_sale  # what some pegs go by
        return national, self.away, self.swept_to, self.best_shown(), self.best_price(), other

    def entries(self, as_far_as: int = 0) -> list[Resting]:
        """Everything resting, or all that is ranked at a price or better, in priority."""
        found: list[Resting] = []
        level = self.best
        while level is not None and (as_far_as == 0 or reaches(self.buy, level.price, as_far_as)):
            resting = level.first()
            while resting is not None:
                found.append(resting)
                resting = level.after(resting)
            level = level.worse
        return found

    def _rank(self, price: int) -> int:
        return price if self.buy else -price

    def _level(self, price: int) -> Level:
        level = self.levels.get(price)
        if level is not None:
            return level
        level = self.levels[price] = Level(price)
        rank, ranks = self._rank(price), self.ranks
        at = bisect_left(ranks, rank)
        if at == len(ranks):
            level.worse, self.best = self.best, level
        else:
            better = self.levels[abs(ranks[at])]
            level.better, level.worse = better, better.worse
            better.worse = level
        if level.worse is not None:
            level.worse.better = level
        ranks.insert(at, rank)
        return level

    def _prune(self, level: Level) -> None:
        if level.shares or level.shown:
            return
        better, worse = level.better, level.worse
        if better is None:
            self.best = worse
        else:
            better.worse = worse
        if worse is not None:
            worse.better = better
        del self.levels[level.price]
        self.ranks.pop(bisect_left(self.ranks, self._rank(level.price)))
