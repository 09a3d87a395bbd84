"""Market-wide circuit breakers (4121)."""

from typing import Final

from ..events import CircuitBreaker
from ..kinds import TradingState
from ..reasons import Refused
from ..state.book import Book
from ..state.whole import EngineState
from ..units import DAY, format_time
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
    state.breaker_ends = DAY if level == len(rules.percents) else state.now + rules.lasts
    for book in state.books.values():
        stop(state, book)


def stop(state: EngineState, book: Book) -> None:
    """If a breaker is in force."""
    if state.now >= state.breaker_ends or book.state is TradingState.HALTED:
        return
    if not book.ipo_price:
        halts.halt(state, book, f"MWC{state.breached}")
        if state.breaker_ends < DAY:
            halts.start_quoting(state, book, state.breaker_ends - state.now, True)
    elif state.breaker_ends < DAY:
        book.reopen_time = max(book.reopen_time, state.breaker_ends)
    else:
        halts.halt(state, book, halts.IPO_NOT_TRADING, book.ipo_price)


def keeps_halted(state: EngineState, book: Book) -> bool:
    """Asked as a symbol's own halt is ended. After level 3, the breaker's takes its place."""
    if state.breaker_ends < DAY or book.state is not TradingState.HALTED:
        return False
    if book.ipo_price or book.halt_code == ENDS_THE_DAY:
        raise Refused("a circuit breaker has ended the day")
    halts.set_state(state, book, TradingState.HALTED, ENDS_THE_DAY)
    return True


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
