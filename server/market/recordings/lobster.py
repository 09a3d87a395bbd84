"""A LOBSTER message file as ITCH.

It tells only of the levels that were asked for. Its orderbook file gives the shares that were
there before it began, or that came and went out of its sight.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Final

from sortedcontainers import SortedDict

from ....engine.units import HOUR, MARKET_CLOSE, MINUTE, SECOND, reaches
from . import lobster_rows, messages
from .containers import Container
from .lobster_rows import ADD, CROSS, DELETE, EXECUTION, HALT, HIDDEN_EXECUTION, Row
from .messages import Unreadable, Writer

_NAME: Final = re.compile(r"([A-Za-z0-9.+\-=^]{1,8})_(\d{4}-\d\d-\d\d)?")
_STATES: Final = {-1: b"H", 0: b"Q", 1: b"T"}
_NO_LEVEL: Final = 9_999_999_999

Sizes = dict[int, int]  # shares, by price


def read(container: Container, symbol: str | None) -> Iterator[bytes]:
    """`symbol` is for a file whose name gives none."""
    name = container.contents.name
    named = _NAME.match(name)
    if named and (named[2] or not symbol):
        symbol = named[1].upper()
    if not symbol:
        raise Unreadable(
            "is a LOBSTER file, which says its symbol only in its name; give it its name back"
            " (AAPL_2012-06-21_...), or name the one symbol"
        )
    with suppress(ValueError):
        yield messages.date(datetime.date.fromisoformat(named[2] or "" if named else ""))
    book = _Book(Writer(symbol, 1))
    yield book.writer.listed()
    stem, is_named = re.subn("message", "orderbook", name.lower().partition(".csv")[0])
    beside = container.beside(stem) if is_named else None
    states = None if beside is None else lobster_rows.lines_of(beside)
    for count, row in enumerate(lobster_rows.rows(container.contents)):
        if states is None:
            book.take(row)
        else:
            number, line = next(states, (0, ""))
            if not number:
                raise Unreadable(f"has more rows than the {count:,} of its orderbook file")
            try:
                book.take_beside(row, lobster_rows.cells_of(line.rstrip("\r\n\t ,;")), count == 0)
            except (ValueError, IndexError):
                raise Unreadable(
                    f"line {number:,} of its orderbook file is not ask, size, bid and size"
                    " for each level"
                ) from None
        yield from book.out
        book.out.clear()


def _sizes(cells: list[str], buy: bool) -> tuple[Sizes, int]:
    """One side of a row, and the last price that it can see; 0 if it sees all there is."""
    numbers = [lobster_rows.whole(each) for each in cells]
    levels = list(zip(numbers[2 * buy :: 4], numbers[2 * buy + 1 :: 4], strict=True))
    sizes = {price: shares for price, shares in levels if abs(price) != _NO_LEVEL and shares}
    if len(numbers) % 4 or not all(0 < x < 1 << 32 for each in sizes.items() for x in each):
        raise ValueError
    return sizes, levels[-1][0] if len(sizes) == len(levels) else 0


class _Book:
    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.out: list[bytes] = []
        self._places: dict[int, tuple[bool, int]] = {}  # side and price, by order
        # Shares by order, by price; sells and then buys.
        self._sides: tuple[SortedDict[int, Sizes], ...] = (SortedDict(), SortedDict())
        self._unnamed = 0  # the last reference given to shares that no message added
        self._halted = False
        self._resumed = -SECOND
        self._edges: list[str] = []

    def take(self, row: Row) -> bool:
        """Whether it told of an order that is known."""
        time, kind, ref, shares, price, buy = row
        if kind == ADD:
            self._reduce(time, ref)
            self._drop_crossed(time, buy, price)
            self._add(time, ref, buy, shares, price)
        elif kind == HIDDEN_EXECUTION:
            self.out.append(self.writer.trade(time, shares, price))
        elif kind == CROSS:
            self.out.append(self.writer.cross(time, shares, price, self._cross_type(time)))
        elif kind == HALT:
            self._halted, self._resumed = price != 1, time
            self.out.append(self.writer.action(time, _STATES[price]))
        elif ref in self._places:
            self._reduce(time, ref, None if kind == DELETE else shares, kind == EXECUTION, price)
        else:
            return self._take_unknown(row)
        return True

    def _take_unknown(self, row: Row) -> bool:
        level, traded = self._sides[row.buy].get(row.price, {}), row.kind == EXECUTION
        for ref, shares in level.items():
            if ref < 0 and shares >= row.shares:
                self._reduce(row.time, ref, row.shares, traded, row.price)
                return True
        if traded:
            self.out.append(self.writer.execute_at(row.time, row.ref, row.shares, row.price, True))
        return False

    def take_beside(self, row: Row, cells: list[str], is_first: bool) -> None:
        """`cells` are the orderbook's row, as it was after the message."""
        if is_first:
            self._open(row, cells)
        known, edges = self.take(row), cells[-4::2]
        if not known or edges != self._edges or not self._has_best(cells):
            for buy in (False, True):
                self._match(row.time, buy, *_sizes(cells, buy))
        self._edges = edges

    def _open(self, row: Row, cells: list[str]) -> None:
        """The first row, with the first message undone."""
        for buy in (False, True):
            sizes, _ = _sizes(cells, buy)
            if buy == row.buy and row.kind <= EXECUTION:
                change = -row.shares if row.kind == ADD else row.shares
                sizes[row.price] = max(sizes.get(row.price, 0) + change, 0)
            self._match(max(row.time - 1, 0) // SECOND * SECOND, buy, sizes, 0)

    def _has_best(self, cells: list[str]) -> bool:
        ask, offered, bid, wanted = map(lobster_rows.whole, cells[:4])
        sells, buys = (side.get(x, {}) for side, x in zip(self._sides, (ask, bid), strict=True))
        return (sum(sells.values()), sum(buys.values())) == (offered, wanted)

    def _match(self, time: int, buy: bool, sizes: Sizes, edge: int) -> None:
        side = self._sides[buy]
        in_sight = side.irange(edge, None) if buy else side.irange(None, edge or None)
        for price in sorted({*in_sight, *sizes}):
            level = side.get(price, {})
            excess = sum(level.values()) - sizes.get(price, 0)
            if excess < 0:
                self._unnamed -= 1
                self._add(time, self._unnamed, buy, min(-excess, 2**32 - 1), price)
            for ref in sorted(level) if excess > 0 else ():
                shares = min(excess, level[ref])
                if shares:
                    self._reduce(time, ref, shares)
                excess -= shares

    def _drop_crossed(self, time: int, buy: bool, price: int) -> None:
        """An order that an add reaches without trading has gone, out of the file's sight."""
        side = self._sides[not buy]
        while side and not self._halted:
            best, level = side.peekitem(0 if buy else -1)
            if not reaches(buy, price, best):
                return
            for ref in list(level):
                self._reduce(time, ref)

    def _add(self, time: int, ref: int, buy: bool, shares: int, price: int) -> None:
        self._places[ref] = buy, price
        self._sides[buy].setdefault(price, {})[ref] = shares
        self.out.append(self.writer.add(time, ref, buy, shares, price))

    def _reduce(
        self, time: int, ref: int, shares: int | None = None, traded: bool = False, at: int = 0
    ) -> None:
        if ref not in self._places:
            return
        buy, price = self._places[ref]
        level = self._sides[buy][price]
        left = 0 if shares is None else max(level[ref] - shares, 0)
        if shares and traded and at == price:
            self.out.append(self.writer.execute(time, ref, shares))
        elif shares and traded:
            self.out.append(self.writer.execute_at(time, ref, shares, at, True))
        elif shares and left:
            self.out.append(self.writer.cancel(time, ref, shares))
        else:
            self.out.append(self.writer.delete(time, ref))
        level[ref] = left
        if not left:
            del level[ref], self._places[ref]
        if not level:
            del self._sides[buy][price]

    def _cross_type(self, time: int) -> bytes:
        """The file does not say."""
        reopening = self._halted or time - self._resumed < SECOND
        if reopening and not 0 <= time - MARKET_CLOSE < MINUTE:
            return b"H"
        return b"O" if time < 11 * HOUR else b"C"
