"""Last sales: what the LULD bands are made from, and what triggers Rule 201."""

from ..events import ShortSaleTest
from ..state.book import Book
from ..state.whole import EngineState
from ..units import SECOND


def record_trade(state: EngineState, book: Book, price: int) -> None:
    """An execution on our own book."""
    book.last_trade = price
    book.last_trade_time = state.now
    if state.market_hours and not book.official_open:
        book.official_open = price
    record_sale(state, book, price)


def record_sale(state: EngineState, book: Book, price: int) -> None:
    book.last_sale = price
    if not state.market_hours:
        return
    book.last_regular_sale = price
    fallen = price * 100 <= book.prior_close * (100 - state.short_sale_trigger)
    if fallen and book.short_sale_days < 2 and not book.listing.close_is_guessed:
        restrict_short_sales(state, book, 2)
    if book.listing.luld_tier:
        sales = book.recent_sales
        second = state.now // SECOND
        if sales and sales[-1][0] == second:
            sales[-1] = (second, sales[-1][1] + price, sales[-1][2] + 1)
        else:
            sales.append((second, price, 1))
            state.wake(book, (second + 1) * SECOND)


def restrict_short_sales(state: EngineState, book: Book, days: int) -> None:
    book.short_sale_days = days
    book.reprice_due = True
    state.events.append(ShortSaleTest(state.now, book.locate, days))
