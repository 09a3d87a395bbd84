"""Waiting for a recorded cross, which comes a little after the bell or the end of a halt."""

from typing import Final

from ..kinds import Cross, TradingState
from ..state.book import Book
from ..state.whole import EngineState
from ..units import MINUTE
from . import closing, halts, opening

LONGEST_WAIT: Final = MINUTE  # should the playback have stopped


def begins_at_bell(state: EngineState, book: Book, has_cross: bool) -> bool:
    """Whether the symbol's cross is a recorded one, which has yet to come."""
    if book.awaited is Cross.HALT:
        cross_without_recording(state, book)
    if book.awaited is not None and has_cross:
        begin(state, book, book.awaited)
    else:
        book.awaited = None
    return book.awaited is not None


def begin(state: EngineState, book: Book, cross: Cross) -> None:
    book.awaited = cross
    book.awaited_until = max(min(state.now + LONGEST_WAIT, state.system_close() - 1), state.now)
    state.wake(book, book.awaited_until)


def on_timer(state: EngineState, book: Book) -> None:
    if book.awaited_until > state.now:
        state.wake(book, book.awaited_until)
    else:
        cross_without_recording(state, book)


def cross_without_recording(state: EngineState, book: Book) -> None:
    """Run the awaited cross as our own."""
    cross, book.awaited, book.awaited_until = book.awaited, None, 0
    if cross is Cross.OPEN:
        opening.run_cross(state, book)
    elif cross is Cross.CLOSE:
        closing.after_late_cross(state, book, closing.run_cross(state, book))
    elif book.state is TradingState.TRADING and not book.operational_halt:
        halts.reopen(state, book)
