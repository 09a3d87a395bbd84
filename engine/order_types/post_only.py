"""Post-Only Orders (4702(b)(4)) and Midpoint Peg Post-Only Orders (4702(b)(5))."""

from typing import Final

from .. import matching, protection
from ..market import Market
from ..orders import LOCKED_BOOK, Order
from ..reasons import Reason, Why
from ..settings import Rate
from ..units import CENT, DOLLAR, capped, reaches, tick_behind

MILLION: Final = 1_000_000


def take(market: Market, order: Order, price: int) -> None:
    """Take while the improvement on the original limit pays for it (ruling 6)."""
    adjusted, _, _ = protection.comply(market, order, price)
    reach = 0
    level = order.contra().best
    while level is not None and reaches(order.buy, adjusted, level.price):
        if not _pays(market, order, level.price):
            break
        reach = level.price
        level = level.worse
    if reach:
        matching.match(market, order, reach, Why(Reason.POST_ONLY_TAKES, (order.limit,)))


def _pays(market: Market, order: Order, price: int) -> bool:
    improvement = abs(order.limit - price)
    if order.limit >= DOLLAR:
        return improvement >= CENT
    fees = market.settings.fees
    add = fees.add_displayed_tape_c if order.book.listing.tape == "C" else fees.add_displayed
    rebate = max(-_per_share(add, order.limit), 0)
    return improvement * MILLION >= _per_share(fees.remove, price) + rebate


def _per_share(rate: Rate, price: int) -> int:
    """In millionths of a price unit, which keeps the test exact."""
    return rate.per_share * DOLLAR if price >= DOLLAR else rate.sub_dollar * price


def resting_prices(market: Market, order: Order, price: int) -> tuple[int, int, int]:
    """As Price to Comply, but behind any displayed order that the adjusted price would lock."""
    ranked, shown, slide = protection.comply(market, order, price)
    contra = order.contra().best_shown()
    if contra == 0 or not reaches(order.buy, order.limit, contra):
        return ranked, shown, slide
    if reaches(order.buy, ranked, contra):
        ranked = shown = tick_behind(order.buy, contra)
    return ranked, shown, slide | LOCKED_BOOK  # 4702(b)(4)(B) goes by the original limit


def take_at_midpoint(market: Market, order: Order, price: int) -> None:
    """Take only what is priced strictly better, by however little."""
    better = price - 1 if order.buy else price + 1
    reach = capped(order.buy, better, protection.protected_quote(market, order))
    matching.match(market, order, reach, Why(Reason.MIDPOINT_POST_ONLY_TAKES, (price,)))
