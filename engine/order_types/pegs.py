"""Pegging (4703(d)) and Market Maker Peg Orders (4702(b)(7))."""

from typing import Final

from .. import luld
from ..kinds import OrderType, Peg
from ..market import Market
from ..orders import Order
from ..reasons import Reason, Why
from ..units import DOLLAR, MARKET_OPEN, MAX_PRICE, MINUTE, beyond, capped, round_passive

WIDE_UNTIL: Final = MARKET_OPEN + 15 * MINUTE
# In tenths of a percent of the reference price.
DEFINED_LIMIT_MARGIN: Final = 15
TOO_CLOSE: Final = 40


def reference(order: Order, peg: Peg, displayed: bool) -> int:
    """The Inside Quotation for this kind of peg, or 0."""
    if peg is Peg.MIDPOINT:
        return order.book.midpoint(order.buy)
    if peg is Peg.MARKET:
        return order.contra().national()
    # Where we alone set the best price, a displayed order pegs to the other markets; and where we
    # do not, theirs is the best price.
    return order.side().away if displayed else order.side().national()


def offset_price(buy: bool, peg: Peg, inside: int, offset: int, limit: int) -> int:
    price = min(max(inside + offset, 1), MAX_PRICE)
    return capped(buy, price if peg is Peg.MIDPOINT else round_passive(buy, price), limit)


def price(market: Market, order: Order) -> tuple[int, Why]:
    """The order's pegged price and why; or 0, and why it cannot have one."""
    peg = order.peg
    if peg is None:
        return _market_maker_price(market, order)
    inside = reference(order, peg, order.displayed)
    if inside == 0:
        return _without_reference(order)
    pegged = offset_price(order.buy, peg, inside, order.attributes().offset, order.limit)
    if order.type is not OrderType.MIDPOINT_POST_ONLY:
        return pegged, Why(Reason.PEGGED, (inside,))
    if pegged <= DOLLAR:
        return 0, Why(Reason.MIDPOINT_FLOOR, (pegged,))
    return pegged, Why(Reason.MIDPOINT_POST_ONLY, (inside,))


def _without_reference(order: Order) -> tuple[int, Why]:
    if order.peg is Peg.MIDPOINT:
        bid, ask = order.book.bids.national(), order.book.asks.national()
        if bid and ask:
            return 0, Why(Reason.CROSSED_MARKET, (bid, ask))
    elif order.limit and not order.pegged and (order.peg is Peg.MARKET or not order.displayed):
        return order.limit, Why(Reason.PEG_AT_LIMIT)  # ruling 8
    return 0, Why(Reason.NO_QUOTE)


def update_limit(order: Order) -> int:
    return 1000 if order.peg is Peg.PRIMARY or order.type is OrderType.MARKET_MAKER_PEG else 10_000


def _designated(market: Market, order: Order, inside: int) -> int:
    if order.book.listing.luld_tier != 1:
        return 280 if inside >= DOLLAR else 300
    return 80 if WIDE_UNTIL <= market.now < market.close - luld.DOUBLED_FOR else 200


def _market_maker_price(market: Market, order: Order) -> tuple[int, Why]:
    side, current = order.side(), order.pegged
    inside = side.national() or order.book.last_sale
    if inside == 0:
        return 0, Why(Reason.NO_QUOTE)
    why = Why(Reason.MARKET_MAKER_PEG, (inside,))
    if current and side.away != inside and inside in (current, order.display_price):
        return inside, why  # it is the best price itself, and must not chase itself
    designated = _designated(market, order, inside)
    width = inside * designated // 1000
    offset = abs(order.attributes().offset)
    if offset:
        width = min(width, offset)
    elif current:
        distance = (inside - current if order.buy else current - inside) * 1000
        if inside * TOO_CLOSE < distance < inside * (designated + DEFINED_LIMIT_MARGIN):
            return current, why
    required = round_passive(not order.buy, inside - width if order.buy else inside + width)
    if beyond(order.buy, required, order.limit) or required > MAX_PRICE:
        return 0, Why(Reason.MARKET_MAKER_LIMIT, (required,))
    return required, why
