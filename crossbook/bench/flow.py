"""Seeded order flow: half new orders, 42% cancels and 8% marketable, on a book that stays level."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import Final, NamedTuple

from ..protocols import itch
from ..protocols.layout import ProtocolError

MIDDLE: Final = 1_000_000  # $100, in ten-thousandths
TICK: Final = 100
LEVELS: Final = 50


class Step(NamedTuple):
    """A cancel has no shares. A marketable order is IOC."""

    number: int  # of the order
    buy: bool = False
    shares: int = 0
    price: int = 0
    ioc: bool = False
    symbol: int = 0


class Flow:
    """It follows the queues, so that every cancel names an order that is still open."""

    def __init__(self, seed: int = 1, symbols: int = 1, levels: int = LEVELS) -> None:
        self._random = Random(seed)
        self._symbols = symbols
        self._levels = levels
        self._last = 0
        self._open: dict[int, Step] = {}
        self._numbers: list[int] = []  # to draw from; some have since been filled
        self._queues: dict[tuple[int, bool], dict[int, deque[int]]] = {}
        self._level = 0

    def fill(self, count: int) -> list[Step]:
        """The orders that rest before the measured flow begins."""
        self._level += count
        return [self._add() for _ in range(count)]

    def steps(self, count: int) -> list[Step]:
        steps = []
        for _ in range(count):
            draw = self._random.random()
            adds = 0.51 if len(self._open) < self._level else 0.49
            if draw < adds or not self._open:
                steps.append(self._add())
            else:
                steps.append(self._cancel() if draw < 0.92 else self._take())
        return steps

    def _add(self) -> Step:
        random = self._random.random
        buy, ticks = random() < 0.5, 1 + int(random() * random() * self._levels)
        price = MIDDLE - ticks * TICK if buy else MIDDLE + ticks * TICK
        self._last += 1
        shares, symbol = 100 * (1 + int(random() * 5)), int(random() * self._symbols)
        step = self._open[self._last] = Step(self._last, buy, shares, price, False, symbol)
        self._numbers.append(step.number)
        side = self._queues.setdefault((symbol, buy), {})
        side.setdefault(ticks, deque()).append(step.number)
        return step

    def _draw(self) -> int:
        numbers = self._numbers
        while True:
            at = int(self._random.random() * len(numbers))
            numbers[at], numbers[-1] = numbers[-1], numbers[at]
            if numbers[-1] in self._open:
                return numbers[-1]
            numbers.pop()

    def _cancel(self) -> Step:
        order = self._open.pop(self._draw())
        return Step(order.number, order.buy, symbol=order.symbol)

    def _take(self) -> Step:
        """Aimed at a side that has orders, as a real one would be."""
        target = self._open[self._draw()]
        left = shares = 100 * (1 + int(self._random.random() * 5))
        side = self._queues[target.symbol, target.buy]
        while left and side:
            queue = side[best := min(side)]
            while left and queue:
                order = self._open.get(queue[0])
                if order is not None and order.shares > left:
                    self._open[order.number], left = order._replace(shares=order.shares - left), 0
                else:
                    left -= self._open.pop(queue[0]).shares if order else 0
                    queue.popleft()
            if not queue:
                del side[best]
        self._last += 1
        reach = (self._levels + 1) * TICK
        price = MIDDLE - reach if target.buy else MIDDLE + reach
        return Step(self._last, not target.buy, shares, price, True, target.symbol)


def from_tape(messages: Iterator[bytes], count: int) -> list[Step]:
    """An ITCH file's adds, deletes, replaces and executions as orders, repeated up to `count`."""
    wanted = islice((each for each in messages if each[:1] in b"AFDUE"), count)
    tape = [itch.decode(each) for each in wanted]
    if not any(each["type"].startswith("add") for each in tape):
        raise ProtocolError("the file holds no Add Order")
    steps: list[Step] = []
    last = 0
    while len(steps) < count:
        live: dict[int, Step] = {}
        for message in tape:
            kind, ref = message["type"], message["order_ref"]
            old_ref = message["previous_order_ref"] if kind == "order_replace" else ref
            old = live.get(old_ref)
            if old is not None and kind in ("order_delete", "order_replace"):
                steps.append(Step(live.pop(old_ref).number, old.buy))
            if kind.startswith("add") or (old is not None and kind == "order_replace"):
                last += 1
                buy = old.buy if old else message["side"] == "B"
                live[ref] = Step(last, buy, message["shares"], message["price"])
                steps.append(live[ref])
            elif old is not None and kind == "order_executed":
                last += 1
                steps.append(Step(last, not old.buy, message["shares"], old.price, True))
        steps += [Step(each.number, each.buy) for each in live.values()]
    return steps
