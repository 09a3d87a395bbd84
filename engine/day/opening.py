"""One symbol's open: the Opening Cross (4752), and what follows it."""

from ..crosses import allocation, interest, release
from ..kinds import Cross
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import lifecycle, repricing
from . import bands


def run_cross(state: EngineState, book: Book) -> None:
    waited = interest.waiting(book, Cross.OPEN)
    remainder = Why(Reason.HALTED_AT_CROSS)
    price = 0
    if book.trading:
        remainder = Why(Reason.OPEN_REMAINDER)
        outcome = interest.clearing(book, Cross.OPEN)
        if (
            outcome is not None
            and outcome.paired
            and not interest.passes_price_test(book, outcome.price)
        ):
            failed, outcome = Why(Reason.OPENING_PRICE_TEST, (outcome.price,)), None
            for order in sorted(waited, key=lambda each: each.ref):
                if not order.late:
                    lifecycle.cancel(state, order, failed)
        price = allocation.execute(state, book, Cross.OPEN, outcome)
    after_cross(state, book, waited, price, remainder)


def after_cross(
    state: EngineState, book: Book, waited: list[Order], price: int, remainder: Why
) -> None:
    bands.set_reference(state, book, price or book.prior_close)
    book.reprice_due = True  # the away quotes are protected from here on
    repricing.settle(state, book)
    release.after_cross(state, waited, remainder)
