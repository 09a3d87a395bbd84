"""Gaps, flash crashes, news halts, closing imbalances and circuit breakers."""

from typing import Final

import structlog

from ....config.events import BREAKER_PERCENTS
from ....engine.commands import BreakCircuit, Halt
from ....engine.kinds import Cross, TradingState
from ....engine.reasons import Refused
from ....engine.units import SECOND, format_time
from ..internal_port import InternalPort
from .agenda import Planned
from .stock import Stock

log = structlog.get_logger()

RECOVERY_TAKES: Final = 10  # times as long as the fall


def bring_about(port: InternalPort, event: Planned, stocks: list[Stock]) -> None:
    state = port.state
    log.info("market event", kind=event.kind, percent=event.percent, at=format_time(state.now))
    if event.kind == "circuit_breaker":
        _halt_everything(port, sum(event.percent >= each for each in BREAKER_PERCENTS))
    for stock in stocks:
        memory, book = stock.memory, stock.book
        move = memory.base * event.percent / 100
        if event.kind == "gap":
            stock.jump_by(move)
        elif event.kind == "flash_crash":
            recovery = RECOVERY_TAKES * event.seconds
            memory.drifts += [(-move / event.seconds, event.seconds), (move / recovery, recovery)]
        elif event.kind == "closing_imbalance":
            shares = stock.figures.lots(stock.figures.volume * abs(event.percent) / 100)
            stock.crosses.enter_unanswered(Cross.CLOSE, shares if event.percent > 0 else -shares)
        elif event.kind == "halt":
            if book.state is not TradingState.HALTED:
                port.apply(Halt(book.symbol, "T1"))
            memory.base += move
            memory.quoting_at = state.now + event.seconds * SECOND
        else:
            memory.base = min(memory.base, book.prior_close * (1 - event.percent / 100))
        memory.next_upkeep = state.now


def _halt_everything(port: InternalPort, level: int) -> None:
    try:
        port.apply(BreakCircuit(level))
    except Refused as error:
        log.warning("the circuit breaker does not trip", cause=str(error))
