"""Market-wide circuit breakers (4121)."""

from typing import Final

from ..events import CircuitBreaker
from ..kinds import TradingState
from ..reasons import Refused
from ..state.whole import EngineState
from ..units import format_time
from . import halts

ENDS_THE_DAY: Final = "MWC3"


def trip(state: EngineState, level: int, index_close: int) -> None:
    """A symbol that is halted for its own reasons stays so."""
    rules = state.rulebook.breakers
    if level:
        _check(state, level)
    if state.breached < 0 or index_close or not level:
        close = index_close or rules.usual_index_close
        prices = tuple([close * (100 - each) // 100 for each in rules.percents])
        state.events.append(CircuitBreaker(state.now, 0, prices))
    state.breached = max(state.breached, level)
    if not level:
        return
    state.events.append(CircuitBreaker(state.now, level))
    for book in state.books.values():
        if book.state is not TradingState.HALTED and not book.ipo_price:
            halts.halt(state, book, f"MWC{level}")
            if book.halt_code != ENDS_THE_DAY:
                halts.start_quoting(state, book, rules.lasts, True)


def _check(state: EngineState, level: int) -> None:
    rules = state.rulebook.breakers
    if not 0 < level <= len(rules.percents):
        raise Refused(f"the level must be from 1 to {len(rules.percents)}")
    if not state.market_hours:
        raise Refused("a circuit breaker trips in Market Hours only")
    if level <= state.breached:
        raise Refused(f"level {state.breached} has been breached today, and each trips only once")
    last = state.close - rules.not_before_close
    if level < len(rules.percents) and state.now >= last:
        raise Refused(f"from {format_time(last)} only the last level halts the market")
