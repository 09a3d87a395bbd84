"""One symbol's close: the Closing Cross (4754), and the orders that end with Market Hours."""

from .. import handlers
from ..checks import cutoffs
from ..crosses import allocation, interest, release
from ..events import OfficialClose
from ..kinds import Cross, Tif
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import average_close, extended_close, lifecycle, repricing
from . import bands, halts


def has_cross(book: Book) -> bool:
    return book.trading or book.reopens_in_close()


def before_cross(state: EngineState, book: Book) -> None:
    for side in (book.bids, book.asks):
        for order in sorted(side.conditional.values(), key=lambda each: each.ref):
            why = handlers.of_type(order).canceled_at_close
            if why is not None:
                lifecycle.cancel(state, order, why)


def run_cross(state: EngineState, book: Book) -> list[Order]:
    """Returns the orders that were waiting for it."""
    waited = interest.waiting(book, Cross.CLOSE)
    price = shares = 0
    last_sale = (interest.is_hybrid(book) and book.last_trade) or book.last_regular_sale
    if has_cross(book):
        outcome = interest.clearing(book, Cross.CLOSE)
        price = allocation.execute(state, book, Cross.CLOSE, outcome)
        shares = 0 if outcome is None else outcome.paired
        if not book.trading:
            halts.end(state, book)
    make_official(state, book, price or last_sale, shares)
    return waited


def make_official(state: EngineState, book: Book, price: int, crossed: int) -> None:
    book.official_close = price
    if not (crossed or book.average_close) and price != book.last_regular_sale:
        state.events.append(OfficialClose(state.now, book.locate, price))
    average_close.make_official(state, book, crossed)
    if crossed and book.listing.tape == "C" and state.now < extended_close.ends(state):
        book.extended_price = book.official_close


def after_late_cross(state: EngineState, book: Book, waited: list[Order]) -> None:
    """Market Hours end for a symbol whose cross has followed the bell."""
    ports = [port for port in state.ports.values() if not port.recorded]
    orders = [x for port in ports for x in port.orders.values() if x.book is book]
    for order in sorted(orders, key=lambda each: each.id):
        end_market_hours(state, order)
    after_cross(state, book, waited)


def after_cross(state: EngineState, book: Book, waited: list[Order]) -> None:
    remainder = Why(Reason.CLOSE_REMAINDER if has_cross(book) else Reason.HALTED_AT_CROSS)
    bands.set_reference(state, book, 0)  # computed bands end with Market Hours
    if book.extended_price:
        extended_close.begin(state, book, waited)
    book.reprice_due = True
    repricing.settle(state, book)
    release.after_cross(
        state, [each for each in waited if each.waiting_in is not book.overnight], remainder
    )


def end_market_hours(state: EngineState, order: Order) -> None:
    if _ends_with_its_cross(order):
        return
    if order.ends_at_close:
        lifecycle.cancel(state, order, Why(Reason.MARKET_HOURS_ENDED))
    elif order.tif is Tif.MDAY or order.tif is Tif.GTMC:
        lifecycle.cancel(state, order, Why(Reason.EXPIRED))
    elif order.tif is Tif.MGTC and not order.account.killed:
        hold_overnight(state, order)


def _ends_with_its_cross(order: Order) -> bool:
    if order.cross is Cross.HALT and order.tif in cutoffs.UNTIL_THE_CLOSE:
        return False
    return order.cross_only() or order.cancel_pending


def hold_overnight(state: EngineState, order: Order) -> None:
    if order.waiting_in is not order.book.overnight:
        lifecycle.lift(state, order)
        order.cross = None
        order.slide = order.updates = order.collar = 0
        lifecycle.wait(order, order.book.overnight)
        lifecycle.note(state, order, Why(Reason.WAITS_FOR_NEXT_DAY))
