"""The limits on where an order may trade or rest: away quotes, LULD bands and Rule 201."""

from ..kinds import CROSSED_QUOTE, LOCKED_QUOTE, Side
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import capped, reaches, tick_behind


def protected_quote(state: EngineState, order: Order) -> int:
    """The price that the order may not trade through, or 0. Market Hours only."""
    if not state.market_hours:
        return 0
    contra = order.contra()
    return contra.swept_to or contra.away


def trade_limit(state: EngineState, order: Order) -> int:
    """The protected quote, unless the order's member has swept it."""
    return 0 if order.sweeps else protected_quote(state, order)


def band(state: EngineState, order: Order) -> int:
    if not state.market_hours:
        return 0
    return order.book.upper_band if order.buy else order.book.lower_band


def inside_bands(state: EngineState, book: Book, price: int) -> bool:
    if not (state.market_hours and book.upper_band):
        return True
    return book.lower_band <= price <= book.upper_band


def short_sale_floor(order: Order) -> int:
    """The lowest price at which Rule 201 lets this order sell, or 0."""
    book = order.book
    if not book.short_sale_days or order.terms.side is not Side.SHORT:
        return 0
    bid = book.bids.national()
    return tick_behind(False, bid) if bid else 0


def permitted(state: EngineState, order: Order, price: int) -> int:
    """`price`, held inside the LULD band and above the bid of a restricted short sale."""
    book = order.book
    if book.upper_band:
        price = capped(order.buy, price, band(state, order))
    if book.short_sale_days and not order.buy:
        floor = short_sale_floor(order)
        if floor and price <= book.bids.national():  # a midpoint above the bid may stand
            price = floor
    return price


def why_restricted(state: EngineState, order: Order, price: int) -> Why:
    if price == band(state, order):
        return Why(Reason.PRICE_BAND, (price,))
    return Why(Reason.SHORT_SALE, (order.book.bids.national(),))


def comply(state: EngineState, order: Order, price: int) -> tuple[int, int, int]:
    """Ranked price, display price and slide for resting at `price` (4702(b)(1)-(3))."""
    quote = protected_quote(state, order)
    shown = price if order.displayed else 0
    if quote == 0 or not reaches(order.buy, price, quote) or (order.sweeps and order.displayed):
        return price, shown, 0
    slide = LOCKED_QUOTE if price == quote else CROSSED_QUOTE
    if not order.displayed or order.contra().swept_to:  # free to lock
        return quote, quote if shown else 0, 0 if price == quote else slide
    inside = tick_behind(order.buy, quote)
    return inside if order.attributed else quote, inside, slide


def limit_band(state: EngineState, book: Book) -> int:
    """The band that puts the symbol in a Limit State, or 0."""
    if not (state.market_hours and book.trading and book.upper_band):
        return 0
    if 0 < book.asks.national() <= book.lower_band:
        return book.lower_band
    return book.upper_band if book.bids.national() >= book.upper_band else 0


def straddles(state: EngineState, book: Book, offer: bool) -> bool:
    """Whether that side of the NBBO is in a Straddle State."""
    if not (state.market_hours and book.trading and book.upper_band) or limit_band(state, book):
        return False
    if offer:
        return book.asks.national() > book.upper_band
    return 0 < book.bids.national() < book.lower_band
