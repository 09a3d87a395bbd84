"""Benchmarks of the engine alone, in this process. Each function is one run, in seconds."""

import datetime
import gc
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Final

from ..engine import commands
from ..engine.engine import Engine
from ..engine.events import Crossed, Rejected
from ..engine.kinds import Cross, OrderType, Peg, Side, Tif
from ..engine.reasons import Reason, Why
from ..engine.settings import Listing, Participant, PortPolicy, RiskSettings, Settings
from ..engine.terms import Attributes, Terms
from ..engine.units import CENT, DOLLAR, HOUR, MARKET_CLOSE, MINUTE, SECOND
from .flow import MIDDLE, Step
from .load import BenchError

Steps = Sequence[Step]

RISK: Final = RiskSettings(10**17, 10**17, 10**13)
ON_CLOSE: Final = Attributes(cross=Cross.CLOSE)
REQUESTED: Final = Why(Reason.REQUESTED)


class Stopwatch:
    seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        gc.disable()  # a running venue does no full collections either
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds += time.perf_counter() - started
            gc.enable()


def _engine(symbols: int = 1, risk: RiskSettings = RISK) -> Engine:
    engine = Engine(
        Settings(
            tuple(Listing(f"S{number}", MIDDLE) for number in range(symbols)),
            (Participant("LOAD", risk=risk),),
            (PortPolicy("port", ("LOAD",), managed=True),),
        )
    )
    engine.apply(commands.StartDay(datetime.date(2026, 3, 2), MARKET_CLOSE, 10 * HOUR))
    return engine


def _enter(
    engine: Engine,
    buy: bool,
    price: int,
    kind: OrderType = OrderType.PRICE_TO_COMPLY,
    attributes: Attributes | None = None,
    shares: int = 100,
    symbol: str = "S0",
) -> str:
    client_id, side = f"N{engine.state.last_ref}", Side.BUY if buy else Side.SELL
    tif = Tif.IOC if attributes is ON_CLOSE else Tif.SDAY
    engine.enter(
        Terms("port", client_id, "LOAD", symbol, side, shares, price, kind, tif, attributes)
    )
    first = engine.drain()[0]
    if isinstance(first, Rejected):
        raise BenchError(f"a benchmark order was rejected: {first.why.explain(buy)}")
    return client_id


def plain_flow(resting: Steps, steps: Steps, with_risk: bool = True) -> float:
    """As a gateway calls it: making each order's terms, and taking each message's events."""
    engine = _engine(risk=RISK if with_risk else RiskSettings())
    enter, cancel, drain = engine.enter, engine.cancel, engine.drain
    orders, kind = engine.state.ports["port"].orders, OrderType.PRICE_TO_COMPLY
    for part in (resting, steps):
        prepared = [
            (
                str(number),
                Side.BUY if buy else Side.SELL,
                shares,
                price,
                Tif.IOC if ioc else Tif.SDAY,
            )
            for number, buy, shares, price, ioc, _ in part
        ]
        with (watch := Stopwatch()).running():
            for client_id, side, shares, price, tif in prepared:
                if shares:
                    enter(Terms("port", client_id, "LOAD", "S0", side, shares, price, kind, tif))
                else:
                    cancel(orders[client_id], 0, REQUESTED)
                drain()
    return watch.seconds


def queue_cancels(length: int, cancels: int, prices: int = 1) -> float:
    """Cancels from anywhere among `length` orders, which are topped up between the timed parts."""
    engine, random, watch = _engine(), Random(1), Stopwatch()
    orders = engine.state.ports["port"].orders
    queue: list[str] = []
    part = min(length, cancels, 100)
    for _ in range(cancels // part):
        queue += [
            _enter(engine, True, MIDDLE - random.randrange(prices) * CENT)
            for _ in range(length - len(queue))
        ]
        chosen = []
        for _ in range(part):
            at = random.randrange(len(queue))
            queue[at], queue[-1] = queue[-1], queue[at]
            chosen.append(queue.pop())
        with watch.running():
            for client_id in chosen:
                engine.cancel(orders[client_id], 0, REQUESTED)
                engine.drain()
    return watch.seconds * cancels / (cancels - cancels % part)


def _quote(ticks: int) -> commands.SetAwayQuote:
    return commands.SetAwayQuote("S0", MIDDLE + (ticks - 2) * CENT, MIDDLE + (ticks + 2) * CENT)


def quote_changes(resting: int, changes: int) -> float:
    """Ten pegs follow the quote, beside plain orders that it locks, crosses and leaves alone."""
    engine, watch = _engine(), Stopwatch()
    for number in range(resting):
        _enter(engine, True, MIDDLE + (1 - number % 50) * CENT)
    engine.apply(_quote(0))
    peg = Attributes(peg=Peg.PRIMARY, offset=DOLLAR)
    pegs: list[str] = []
    for number in range(changes):
        if number % 500 == 0:  # new ones, before these reach the limit on price updates
            for client_id in pegs:
                engine.cancel(engine.state.ports["port"].orders[client_id], 0, REQUESTED)
            pegs = [_enter(engine, False, 0, OrderType.NON_DISPLAYED, peg) for _ in range(10)]
        with watch.running():
            engine.apply(_quote(-(number % 4)))
    return watch.seconds


def pegged_flow(messages: int, resting: int = 200) -> float:
    """Pegs and Post-Only orders with their cancels; one message in twenty moves the away quote."""
    engine, random, ticks, watch = _engine(), Random(1), 0, Stopwatch()
    orders, book = engine.state.ports["port"].orders, engine.state.books["S0"]
    styles = (
        (OrderType.POST_ONLY, None),
        (OrderType.POST_ONLY, None),
        (OrderType.PRICE_TO_COMPLY, Attributes(peg=Peg.PRIMARY)),
        (OrderType.NON_DISPLAYED, Attributes(peg=Peg.MIDPOINT)),
    )
    with watch.running():
        for number in range(messages):
            if number % 20 == 0:
                ticks = max(-20, min(20, ticks + random.choice((-1, 1))))
                engine.apply(_quote(ticks))
            elif len(orders) >= resting:
                engine.cancel(next(iter(orders.values())), 0, REQUESTED)
                engine.drain()
            else:
                buy = random.random() < 0.5
                kind, attributes = random.choice(styles if book.midpoint(buy) else styles[:3])
                reach = random.randrange(-6, 4) if attributes is None else 50
                _enter(
                    engine,
                    buy,
                    MIDDLE + (ticks + (reach if buy else -reach)) * CENT,
                    kind,
                    attributes,
                )
    return watch.seconds


def _load_on_close(engine: Engine, symbol: str, orders: int, random: Random) -> None:
    _enter(engine, True, MIDDLE - 2 * CENT, symbol=symbol)
    _enter(engine, False, MIDDLE + 2 * CENT, symbol=symbol)
    for _ in range(orders):
        price = 0 if random.random() < 0.3 else MIDDLE + random.randrange(-50, 51) * CENT
        buy, shares = random.random() < 0.5, 100 * random.randrange(1, 10)
        _enter(engine, buy, price, attributes=ON_CLOSE, shares=shares, symbol=symbol)


def indicator_rounds(symbols: int, orders: int) -> tuple[float, float]:
    """A round of full indicators with every symbol changed, and the next with none."""
    engine, random, changed, unchanged = _engine(symbols), Random(1), Stopwatch(), Stopwatch()
    for symbol in engine.state.books:
        _load_on_close(engine, symbol, orders, random)
    first_full = MARKET_CLOSE - 5 * MINUTE
    engine.apply(commands.Advance(first_full - 1))
    with changed.running():
        engine.apply(commands.Advance(first_full))
    with unchanged.running():
        engine.apply(commands.Advance(first_full + SECOND))
    return changed.seconds, unchanged.seconds


def closing_cross(orders: int) -> float:
    engine, watch = _engine(), Stopwatch()
    _load_on_close(engine, "S0", orders, Random(1))
    engine.apply(commands.Advance(MARKET_CLOSE - 1))
    with watch.running():
        events = engine.apply(commands.Advance(MARKET_CLOSE))
    if not any(isinstance(event, Crossed) and event.shares for event in events):
        raise BenchError("the benchmark's cross traded nothing")
    return watch.seconds
