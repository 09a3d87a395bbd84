"""Auction collars: of a LULD pause, a circuit breaker, and where the rulebook has them, a halt."""

from typing import Final

from ..crosses import interest
from ..events import AuctionCollars
from ..kinds import TradingState
from ..state.book import Book
from ..state.whole import EngineState
from ..units import DOLLAR, round_nearest

AFTER_BREAKER: Final = "MWCQ"


def hold(book: Book) -> bool:
    """Whether the reopening must lie inside them."""
    in_every_halt = len(book.rulebook.halts.news_collar_percents) > 0
    return book.collar_reference != 0 and (in_every_halt or _is_pause_or_breaker(book))


def _is_pause_or_breaker(book: Book) -> bool:
    return book.state is TradingState.PAUSED or book.halt_code == AFTER_BREAKER


def begin(state: EngineState, book: Book, reference: int) -> None:
    """With no price to go by there are none."""
    book.collar_reference = book.lower_collar = book.upper_collar = reference
    if reference:
        widen(state, book, True, True)


def begin_pause(state: EngineState, book: Book, reference: int, hit: int) -> None:
    book.collar_reference = reference
    book.lower_collar = book.lower_band or reference
    book.upper_collar = book.upper_band or reference
    book.widened = hit != book.upper_band or not hit, hit != book.lower_band or not hit
    if state.now >= state.first_cutoff() and state.rulebook.crosses.paused_range_one_sided:
        widen_for_close(state, book)
    else:
        widen(state, book, *book.widened)


def widen(state: EngineState, book: Book, down: bool, up: bool) -> None:
    reference, rules = book.collar_reference, state.rulebook.halts
    if _is_pause_or_breaker(book):
        low_price = reference <= rules.collar_amount_up_to
        step = rules.collar_amount if low_price else reference * rules.collar_percent // 100
    else:
        least = (
            rules.news_collar_amount if reference > DOLLAR else rules.news_collar_sub_dollar_amount
        )
        step = max(reference * rules.news_collar_percents[book.extensions > 1] // 100, least)
        down = up = True
    book.widened = down, up
    _move(state, book, step)


def widen_for_close(state: EngineState, book: Book) -> None:
    """4754(b)(6): they become the range of the LULD Closing Cross."""
    _move(state, book, interest.closing_width(book))


def _move(state: EngineState, book: Book, step: int) -> None:
    if book.widened[0]:
        book.lower_collar = round_nearest(max(book.lower_collar - step, 1))
    if book.widened[1]:
        book.upper_collar = round_nearest(book.upper_collar + step)
    book.changed = True
    collars = (book.collar_reference, book.lower_collar, book.upper_collar)
    state.events.append(AuctionCollars(state.now, book.locate, *collars, book.extensions))
