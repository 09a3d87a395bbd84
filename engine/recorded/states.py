"""A recorded day's halts, which have no timers of ours, and its prices so far."""

from .. import commands
from ..crosses import interest
from ..day import awaiting, halts
from ..events import AuctionCollars
from ..kinds import Cross, TradingState
from ..state.book import Book
from ..state.whole import EngineState


def change(state: EngineState, book: Book, command: commands.RecordedState) -> None:
    if command.state is TradingState.TRADING:
        _resume(state, book, command)
    else:
        reference = 0 if book.trading else book.collar_reference
        if command.code.startswith("IPO"):
            book.ipo_price = book.ipo_price or book.last_price()
        halts.set_state(state, book, command.state, command.code)
        book.collar_reference = reference
        if not reference:  # until the file gives its own
            book.collar_reference = book.lower_collar = book.upper_collar = book.last_price()
    book.recorded_halt = not book.trading


def _resume(state: EngineState, book: Book, command: commands.RecordedState) -> None:
    waited = interest.waiting(book, Cross.HALT)
    if book.operational_halt:
        halts.end(state, book, command.code)
    elif command.cross_follows and book.awaited is None:
        awaiting.begin(state, book, Cross.HALT)  # nothing trades until then
        halts.end(state, book, command.code)
    elif waited and not command.crossed:
        halts.reopen(state, book)
    else:
        halts.after_cross(state, book, waited, book.last_sale, command.code)


def halt_operations(state: EngineState, book: Book, halted: bool) -> None:
    halts.halt_operations(state, book, halted)
    book.recorded_halt = (halted or book.recorded_halt) and not book.trading


def set_collars(state: EngineState, book: Book, command: commands.RecordedCollars) -> None:
    reference, lower, upper = command.reference, command.lower, command.upper
    book.collar_reference, book.lower_collar, book.upper_collar = reference, lower, upper
    book.extensions = command.extensions
    state.events.append(
        AuctionCollars(state.now, book.locate, reference, lower, upper, book.extensions)
    )


def set_prices(book: Book, command: commands.RecordedPrices) -> None:
    book.last_sale, book.last_regular_sale = command.last_sale, command.last_regular_sale
    book.official_open, book.official_close = command.official_open, command.official_close
