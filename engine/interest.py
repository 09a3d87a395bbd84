"""Who takes part in a cross and at what price, and the range its price must lie in."""

from typing import Final

from . import matching, placement, protection
from .auction import CONTINUOUS, IMBALANCE_ONLY, ON_CROSS, Curves, Interest, Outcome
from .book import Book
from .kinds import Cross, OrderType, TradingState
from .orders import Order
from .units import CENT, DOLLAR, capped, tick_behind

THRESHOLD_AMOUNT: Final = 50 * CENT


def waiting(book: Book, cross: Cross) -> list[Order]:
    """The orders off the book that this cross decides on."""
    orders = list(book.waiting_for(cross).values())
    if cross is Cross.CLOSE and book.state is TradingState.PAUSED:
        orders += book.on_halt.values()
    return orders


def takes_part(order: Order, cross: Cross) -> bool:
    if order.min_qty or (cross is Cross.OPEN and order.late and order.limit == 0):
        return False
    # Midpoint Peg Post-Only Orders are canceled as the Closing Cross begins (4702(b)(5)(A)).
    return cross is Cross.HALT or not (
        order.type is OrderType.MIDPOINT_POST_ONLY or placement.sits_out_crosses(order)
    )


def kind_of(order: Order, cross: Cross) -> int:
    if cross is Cross.HALT:
        return ON_CROSS
    if order.type is OrderType.IMBALANCE_ONLY or (cross is Cross.OPEN and order.late):
        return IMBALANCE_ONLY
    return ON_CROSS if order.waiting_in is order.book.waiting_for(cross) else CONTINUOUS


def price_in(order: Order, kind: int) -> int:
    """The order's price for the purposes of a cross; 0 is unpriced."""
    price = order.price
    if order.waiting_in is None:
        if order.type is OrderType.MIDPOINT_POST_ONLY and matching.locks_older_order(order):
            return tick_behind(order.buy, price)  # 4702(b)(5)(A)
        return price
    if kind == IMBALANCE_ONLY:  # 4702(b)(13)(A), ruling 15
        price = capped(order.buy, price, order.side().quote())
    if order.book.short_sale_days and not order.buy:
        price = max(price, protection.short_sale_floor(order))
    return price


def of_waiting(book: Book, cross: Cross, on_cross_only: bool) -> Interest:
    interest, unrestricted = Interest(), book.short_sale_days == 0
    for order in waiting(book, cross):
        if order.type is OrderType.PRICE_TO_COMPLY and order.cross is cross and unrestricted:
            interest.add(order.buy, order.price, ON_CROSS, order.open)  # the usual MOC or LOC
            continue
        kind = kind_of(order, cross)
        if takes_part(order, cross) and not (on_cross_only and kind == CONTINUOUS):
            interest.add(order.buy, price_in(order, kind), kind, order.open)
    return interest


def _add_resting(interest: Interest, book: Book, cross: Cross) -> None:
    """Level by level, so that a deep queue costs no more than a short one."""
    kind = ON_CROSS if cross is Cross.HALT else CONTINUOUS
    for side in (book.bids, book.asks):
        apart: dict[int, int] = {}
        for order in side.aloof.values():
            apart[order.price] = apart.get(order.price, 0) + order.open
            if takes_part(order, cross):
                interest.add(side.buy, price_in(order, kind), kind, order.open)
        for price, level in side.levels.items():
            shares = level.shares - apart.get(price, 0)
            if shares:
                interest.add(side.buy, price, kind, shares)


def twice_anchor(book: Book, cross: Cross) -> int:
    """What the last tie-break measures from (ruling 17), doubled."""
    if cross is Cross.HALT:
        return 2 * (book.ipo_price or book.last_price())
    if book.state is TradingState.PAUSED:
        return 2 * book.collar_reference
    bid, ask = book.bids.quote(), book.asks.quote()
    return bid + ask if bid and ask else 2 * book.last_price()


def price_range(book: Book, cross: Cross) -> tuple[int, int]:
    """The threshold range (4754(b)(2)(E)), or that of the LULD Closing Cross (4754(b)(6))."""
    if cross is Cross.HALT:
        return 0, 0
    anchor = twice_anchor(book, cross) // 2
    if book.state is TradingState.PAUSED:
        width = max(anchor // 10, DOLLAR if anchor > DOLLAR else DOLLAR // 2)
        return max(book.lower_collar - width, 0), book.upper_collar + width
    if book.listing.etp and cross is Cross.CLOSE and anchor > 50 * DOLLAR:
        width = anchor * 3 // 100
    else:
        width = threshold(book, anchor)
    bid, ask = book.bids.quote(), book.asks.quote()
    return max(bid - width, 0) if bid else 0, ask + width if ask else 0


def threshold(book: Book, price: int) -> int:
    return max(THRESHOLD_AMOUNT, price * (5 if book.listing.etp else 10) // 100)


def clearing(book: Book, cross: Cross) -> Outcome | None:
    """Where the cross would happen now."""
    return clearing_with(of_waiting(book, cross, False), book, cross)


def clearing_with(interest: Interest, book: Book, cross: Cross) -> Outcome | None:
    """The same, given the waiting orders' interest. The book's is added to it."""
    _add_resting(interest, book, cross)
    curves, anchor = Curves(interest), twice_anchor(book, cross)
    outcome = curves.best(0, 0, anchor, True)
    lowest, highest = price_range(book, cross)
    if outcome is not None and (outcome.price < lowest or 0 < highest < outcome.price):
        return curves.best(lowest, highest, anchor, True)
    return outcome
