"""The time-weighted close of an exchange-traded product whose cross is under a round lot."""

from ..events import OfficialClose
from ..state.book import Book
from ..state.whole import EngineState


def begin(state: EngineState) -> None:
    for book in state.books.values():
        if book.listing.etp and book.listing.tape == "C":
            book.averaging = [state.now, 0, 0, 0]
            follow(state, book)


def follow(state: EngineState, book: Book) -> None:
    """The quote that has just ended counts for as long as it stood, unless it was left out."""
    assert book.averaging is not None
    since, twice_midpoint, total, time = book.averaging
    if twice_midpoint:
        total, time = total + twice_midpoint * (state.now - since), time + state.now - since
    bid, ask = book.bids.national(), book.asks.national()
    is_narrow = 200 * (ask - bid) <= state.rulebook.crosses.etp_widest_percent * (bid + ask)
    twice_midpoint = bid + ask if 0 < bid <= ask and is_narrow and book.trading else 0
    book.averaging = [state.now, twice_midpoint, total, time]


def end(state: EngineState) -> None:
    for book in state.books.values():
        if book.averaging is not None:
            follow(state, book)
            total, time = book.averaging[2:]
            book.averaging, book.average_close = None, time and (total + time) // (2 * time)


def applies(book: Book, crossed: int) -> bool:
    """`crossed` is the Closing Cross's shares."""
    return book.average_close != 0 and crossed < book.round_lot


def make_official(state: EngineState, book: Book, crossed: int) -> None:
    if applies(book, crossed):
        book.official_close = book.average_close
        state.events.append(OfficialClose(state.now, book.locate, book.official_close))
