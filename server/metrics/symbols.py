"""Halts and imbalances: totals over all symbols, and series for only a few of them."""

import heapq
from collections.abc import Iterator
from itertools import product
from typing import Final

from ...engine.events import Indicator
from ...engine.kinds import Cross, Direction, Phase, TradingState
from ...engine.state.book import Book
from ...engine.state.whole import EngineState
from .page import counter, gauge
from .tally import OPERATIONAL_HALT, Tally

MOST_SYMBOLS: Final = 20
STEP_BOOKS: Final = 100

_NEXT_CROSS: Final = {Phase.PRE_MARKET: Cross.OPEN, Phase.MARKET: Cross.CLOSE}


class _Survey:
    def __init__(self) -> None:
        self.states = dict.fromkeys((*TradingState, OPERATIONAL_HALT), 0)
        self.stopped: list[tuple[str, str, int]] = []
        self.paired = dict.fromkeys(Cross, 0)
        self.imbalances = dict.fromkeys(product(Cross, (Direction.BUY, Direction.SELL)), 0)
        self.largest: list[tuple[int, int, int, Indicator]] = []  # a heap

    def add(self, state: EngineState, book: Book) -> None:
        label = _state_label(book)
        self.states[label] += 1
        if not book.trading and len(self.stopped) < MOST_SYMBOLS:
            self.stopped.append((book.symbol, label, 1))
        indicator = book.indicator
        if indicator is None or not (indicator.paired or indicator.imbalance):
            return
        if not _is_current(state, book, indicator.cross):
            return
        self.paired[indicator.cross] += indicator.paired
        if indicator.imbalance:
            self.imbalances[indicator.cross, indicator.direction] += indicator.imbalance
        push = heapq.heappush if len(self.largest) < MOST_SYMBOLS else heapq.heappushpop
        push(self.largest, (indicator.imbalance, indicator.paired, -book.locate, indicator))


def _state_label(book: Book) -> str:
    """A book can be stopped while its published state is still trading."""
    if book.trading or book.state is not TradingState.TRADING:
        return book.state
    # Otherwise a recorded halt has ended, and its cross is yet to be printed.
    return OPERATIONAL_HALT if book.operational_halt else TradingState.QUOTING


def _is_current(state: EngineState, book: Book, cross: Cross) -> bool:
    """A book keeps its last indicator after the cross, and through a halt."""
    if cross is Cross.HALT:
        return book.reopen_time != 0 and book.indicator_time > book.quoting_since
    crossing = book.trading or book.state is TradingState.PAUSED
    return crossing and cross is _NEXT_CROSS.get(state.phase)


def families(state: EngineState, tally: Tally) -> Iterator[bytes]:
    survey = _Survey()
    for book in list(state.books.values()):
        survey.add(state, book)
        if book.locate % STEP_BOOKS == 0:
            yield b""
    largest = [entry[-1] for entry in sorted(survey.largest, reverse=True)]
    yield from gauge("symbols", "Symbols in each trading state.", "state", survey.states.items())
    yield from counter(
        "halts_total",
        "Halts, operational halts and LULD pauses begun.",
        "state",
        tally.halts.items(),
    )
    yield from gauge(
        "symbol_halted",
        f"1 for a symbol that is not trading; the first {MOST_SYMBOLS} only.",
        "symbol state",
        survey.stopped,
    )
    yield from gauge(
        "paired_shares", "Paired shares in all symbols' indicators.", "cross", survey.paired.items()
    )
    yield from gauge(
        "imbalance_shares",
        "Imbalance shares in all symbols' indicators.",
        "cross side",
        ((*key, shares) for key, shares in survey.imbalances.items()),
    )
    yield from gauge(
        "symbol_imbalance_shares",
        f"The {MOST_SYMBOLS} largest imbalances. One on the sell side is negative.",
        "symbol cross",
        (
            (x.symbol, x.cross, -x.imbalance if x.direction is Direction.SELL else x.imbalance)
            for x in largest
        ),
    )
    yield from gauge(
        "symbol_paired_shares",
        f"Paired shares of the symbols with the {MOST_SYMBOLS} largest imbalances.",
        "symbol cross",
        ((each.symbol, each.cross, each.paired) for each in largest),
    )
