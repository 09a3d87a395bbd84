"""The limits on where an order may trade or rest: away quotes, bands, Rule 201, LOP and collars."""

from typing import Final

from . import luld
from .kinds import OrderType, Side
from .market import Market
from .orders import CROSSED_QUOTE, LOCKED_QUOTE, Order
from .reasons import Reason, Why
from .units import CENT, MAX_PRICE, beyond, capped, reaches, round_passive, tick_behind

COLLAR_AMOUNT: Final = 25 * CENT
COLLAR_PERCENT: Final = 5


def protected_quote(market: Market, order: Order) -> int:
    """The price that the order may not trade through, or 0. Market Hours only."""
    if not market.market_hours:
        return 0
    contra = order.contra()
    return contra.swept_to or contra.away


def band(market: Market, order: Order) -> int:
    if not market.market_hours:
        return 0
    return order.book.upper_band if order.buy else order.book.lower_band


def short_sale_floor(order: Order) -> int:
    """The lowest price at which Rule 201 lets this order sell, or 0."""
    book = order.book
    if not book.short_sale_days or order.terms.side is not Side.SHORT:
        return 0
    bid = book.bids.national()
    return tick_behind(False, bid) if bid else 0


def permitted(market: Market, order: Order, price: int) -> int:
    """`price`, held inside the LULD band and above the bid of a restricted short sale."""
    book = order.book
    if book.upper_band:
        price = capped(order.buy, price, band(market, order))
    if book.short_sale_days and not order.buy:
        floor = short_sale_floor(order)
        if floor and price <= book.bids.national():  # a midpoint above the bid may stand
            price = floor
    return price


def why_restricted(market: Market, order: Order, price: int) -> Why:
    if price == band(market, order):
        return Why(Reason.PRICE_BAND, (price,))
    return Why(Reason.SHORT_SALE, (order.book.bids.national(),))


def comply(market: Market, order: Order, price: int) -> tuple[int, int, int]:
    """Ranked price, display price and slide for resting at `price` (4702(b)(1)-(3))."""
    quote = protected_quote(market, order)
    shown = price if order.displayed else 0
    if quote == 0 or not reaches(order.buy, price, quote) or (order.iso and order.displayed):
        return price, shown, 0
    slide = LOCKED_QUOTE if price == quote else CROSSED_QUOTE
    if not order.displayed or order.contra().swept_to:  # free to lock
        return quote, quote if shown else 0, 0 if price == quote else slide
    inside = tick_behind(order.buy, quote)
    return inside if order.attributed() else quote, inside, slide


def open_level(market: Market, order: Order) -> None:
    """A displayed ISO shows that the away quotes up to its price have been taken (4703(j))."""
    quote, shown = protected_quote(market, order), order.shown_price()
    if quote and shown and reaches(order.buy, shown, quote):
        order.contra().swept_to = shown


def collar(order: Order) -> int:
    """How far past the arrival NBBO a market, pegged or routed order may trade, or 0."""
    contra = order.contra()
    arrival = contra.national() or contra.best_price()
    if arrival == 0:
        return 0
    width = max(COLLAR_AMOUNT, arrival * COLLAR_PERCENT // 100)
    edge = min(arrival + width, MAX_PRICE) if order.buy else max(arrival - width, 1)
    return round_passive(order.buy, edge)


def check_limit_order(market: Market, order: Order) -> Why | None:
    """Limit Order Protection (4757(c), rulings 10 and 11)."""
    book = order.book
    if not (book.trading and order.limit and order.port.price_protected) or order.cross_only():
        return None
    bid, ask = book.bids.national(), book.asks.national()
    reference = (ask if order.buy else bid) if bid and ask else book.last_price()
    if reference == 0 or not beyond(order.buy, order.limit, reference):
        return None
    for up_to, basis_points, amount in market.lop_table:
        if up_to == 0 or reference <= up_to:
            times = 2 if order.type is OrderType.MARKET_MAKER_PEG else 1
            width = max(times * reference * basis_points // 10_000, times * amount)
            if abs(order.limit - reference) <= width:
                return None
            threshold = reference + width if order.buy else reference - width
            return Why(Reason.LIMIT_ORDER_PROTECTION, (threshold, reference))
    return None


def check_market_order(market: Market, order: Order) -> Why | None:
    """Market Order Protection (4757(d), ruling 12)."""
    if luld.straddles(market, order.book, order.buy):
        figures = (order.contra().national(), band(market, order))
        return Why(Reason.MARKET_ORDER_PROTECTION, figures)
    return None
