"""Last sales and what follows from them: LULD bands and states, and the Rule 201 trigger."""

from typing import Final

from .book import Book
from .events import ShortSaleTest
from .market import Market
from .units import CENT, DOLLAR, MINUTE, SECOND

AVERAGE_OVER: Final = 5 * MINUTE
REFERENCE_STANDS: Final = 30 * SECOND
LIMIT_STATE_LASTS: Final = 15 * SECOND
DOUBLED_FOR: Final = 25 * MINUTE  # before the close


def record_trade(market: Market, book: Book, price: int) -> None:
    """An execution on our own book."""
    book.last_trade = price
    book.last_trade_time = market.now
    if market.market_hours and not book.official_open:
        book.official_open = price
    record_sale(market, book, price)


def record_sale(market: Market, book: Book, price: int) -> None:
    book.last_sale = price
    if not market.market_hours:
        return
    book.last_regular_sale = price
    if price * 10 <= book.prior_close * 9 and book.short_sale_days < 2:
        restrict_short_sales(market, book, 2)
    if book.listing.luld_tier:
        sales = book.recent_sales
        second = market.now // SECOND
        if sales and sales[-1][0] == second:
            sales[-1] = (second, sales[-1][1] + price, sales[-1][2] + 1)
        else:
            sales.append((second, price, 1))
            market.wake(book, (second + 1) * SECOND)


def restrict_short_sales(market: Market, book: Book, days: int) -> None:
    book.short_sale_days = days
    book.shaken = True
    market.events.append(ShortSaleTest(market.now, book.locate, days))


def set_reference(market: Market, book: Book, price: int) -> None:
    book.band_reference = price
    book.band_reference_time = market.now
    compute_bands(market, book)


def compute_bands(market: Market, book: Book) -> None:
    if book.bands_fixed:
        return
    reference, tier = book.band_reference, book.listing.luld_tier
    lower = upper = 0
    if tier and reference:
        close = book.prior_close or reference
        if close > 3 * DOLLAR:
            width = reference * (5 if tier == 1 else 10)
        elif close >= 75 * CENT:
            width = reference * 20
        else:
            width = min(15 * CENT * 100, reference * 75)
        if market.now >= market.close - DOUBLED_FOR and (tier == 1 or close <= 3 * DOLLAR):
            width *= 2
        lower = max(_nearest_cent(reference * 100 - width), 1)
        upper = max(_nearest_cent(reference * 100 + width), CENT)
    if (lower, upper) != (book.lower_band, book.upper_band):
        book.lower_band, book.upper_band = lower, upper
        book.shaken = True


def _nearest_cent(hundredfold: int) -> int:
    return (hundredfold + 50 * CENT) // (100 * CENT) * CENT


def follow_sales(market: Market, book: Book) -> None:
    """Each second: move the reference to the five-minute mean, if that is 1% or more away."""
    sales = book.recent_sales
    while sales and (sales[0][0] + 1) * SECOND <= market.now - AVERAGE_OVER:
        del sales[0]
    if not sales or not market.market_hours or not book.trading:
        return
    mean = sum([total for _, total, _ in sales]) // sum([count for _, _, count in sales])
    reference = book.band_reference
    stood = market.now - book.band_reference_time >= REFERENCE_STANDS
    if reference == 0 or (stood and abs(mean - reference) * 100 >= reference):
        set_reference(market, book, mean)
    market.wake(book, (market.now // SECOND + 1) * SECOND)


def limit_band(market: Market, book: Book) -> int:
    """The band that puts the symbol in a Limit State, or 0."""
    if not (market.market_hours and book.trading and book.upper_band):
        return 0
    if 0 < book.asks.national() <= book.lower_band:
        return book.lower_band
    return book.upper_band if book.bids.national() >= book.upper_band else 0


def straddles(market: Market, book: Book, offer: bool) -> bool:
    """Whether that side of the NBBO is in a Straddle State."""
    if not (market.market_hours and book.trading and book.upper_band) or limit_band(market, book):
        return False
    if offer:
        return book.asks.national() > book.upper_band
    return 0 < book.bids.national() < book.lower_band


def time_limit_state(market: Market, book: Book) -> None:
    if not limit_band(market, book):
        book.limit_state_since = 0
        return
    book.limit_state_since = book.limit_state_since or market.now
    market.wake(book, max(book.limit_state_since + LIMIT_STATE_LASTS, market.now))
