"""Each symbol's latest trades, imbalance indicators and halt, which the engine does not keep."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Final

from ...engine.events import (
    Crossed,
    Event,
    Executed,
    Imbalance,
    Indicator,
    OperationalHalt,
    TradeBroken,
    Traded,
    TradingAction,
)
from ...engine.kinds import Cross
from ...engine.units import SECOND
from ..venue import Venue

MOST_TRADES: Final = 200  # for each symbol
MOST_SPANS: Final = 400  # for each cross; the close has 330 indicators
LONGEST_INTERVAL: Final = 10 * SECOND  # between indicators; a longer silence is a halt


@dataclass(slots=True)
class Span:
    """An indicator, and the first and last times that it went out unchanged."""

    indicator: Indicator
    time: int
    until: int


@dataclass(slots=True)
class Run:
    """The way to one cross."""

    cross: Cross
    spans: deque[Span] = field(default_factory=lambda: deque(maxlen=MOST_SPANS))
    result: Crossed | None = None


class Tape:
    """All by locate code. Events are kept as they come, and put into words only when asked for."""

    def __init__(self, venue: Venue) -> None:
        self.symbols: list[str] = []
        self.trades: defaultdict[int, deque[Traded | Crossed]]
        self.trades = defaultdict(lambda: deque(maxlen=MOST_TRADES))
        self.broken: set[int] = set()  # match numbers
        self.runs: dict[tuple[int, Cross], Run] = {}
        self.latest_run: dict[int, Run] = {}
        self.halted: dict[int, str] = {}  # the symbols that are not trading, longest first
        self._venue = venue
        self._names: dict[int, str] = {}
        venue.observers.append(self._observe)
        venue.on_session_start.append(self._begin_session)
        venue.on_addition.append(self._follow_symbols)

    def _begin_session(self) -> None:
        for each in (self.trades, self.broken, self.runs, self.latest_run):
            each.clear()
        books = self._venue.state.books.values()
        self.halted = {book.locate: book.symbol for book in books if not book.trading}
        self._follow_symbols()

    def _follow_symbols(self) -> None:
        self._names = {book.locate: book.symbol for book in self._venue.state.books.values()}
        self.symbols = sorted(self._names.values())

    def _observe(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Executed:
                continue
            if type(event) is Traded:
                if not event.in_cross:  # the cross prints those shares as one trade
                    self.trades[event.locate].append(event)
            elif type(event) is Imbalance:
                if not event.indicator.extended:  # those lead to no cross
                    self._indicate(event)
            elif type(event) is Crossed:
                self._run(event.locate, event.cross).result = event
                if event.shares:
                    self.trades[event.locate].append(event)
                self._follow_state(event.locate)  # a recorded halt may end only with its cross
            elif type(event) is TradeBroken:
                self.broken.add(event.match)
            elif type(event) is TradingAction or type(event) is OperationalHalt:
                self._follow_state(event.locate)

    def _run(self, locate: int, cross: Cross) -> Run:
        run = self.runs.get((locate, cross))
        if run is None or run.result is not None:
            run = self.runs[locate, cross] = Run(cross)
        self.latest_run[locate] = run
        return run

    def _indicate(self, event: Imbalance) -> None:
        indicator, time = event.indicator, event.time
        spans = self._run(event.locate, indicator.cross).spans
        last = spans[-1] if spans else None
        if last and last.indicator == indicator and time - last.until <= LONGEST_INTERVAL:
            last.until = time
        else:
            spans.append(Span(indicator, time, time))

    def _follow_state(self, locate: int) -> None:
        symbol = self._names[locate]
        if self._venue.state.books[symbol].trading:
            self.halted.pop(locate, None)
        else:
            self.halted[locate] = symbol
