"""Who takes part in a cross and at what price, and the range its price must lie in."""

from .. import handlers
from ..checks import protection
from ..handlers import Target
from ..kinds import Cross, TradingState
from ..state.book import Book
from ..state.orders import Order, Resting
from ..units import DOLLAR, capped, round_down, round_up, tick_behind
from .price import CONTINUOUS, OFFSETTING, ON_CROSS, Curves, Interest, Outcome


def waiting(book: Book, cross: Cross) -> list[Order]:
    """The orders off the book that this cross decides on."""
    orders = list(book.waiting_for(cross).values())
    if cross is Cross.CLOSE and book.reopens_in_close():
        orders += book.on_halt.values()
    return orders


def takes_part(order: Order, cross: Cross) -> bool:
    if cross is Cross.OPEN and order.late and order.limit == 0:
        return False
    if order.plain or order.cross is cross:
        return True
    return all(handler.joins(order, cross) for handler in handlers.of(order))


def deemed(order: Order) -> Target | None:
    """The price that a resting order's type gives it in a cross, if not its own."""
    if not order.plain and order.waiting_in is None:
        for handler in handlers.of(order):
            target = handler.cross_price(order)
            if target is not None:
                return target
    return None


def kind_of(order: Order, cross: Cross) -> int:
    if cross is Cross.HALT:
        return ON_CROSS
    if order.offsets or (cross is Cross.OPEN and order.late):
        return OFFSETTING
    return ON_CROSS if order.waiting_in is order.book.waiting_for(cross) else CONTINUOUS


def is_hybrid(book: Book) -> bool:
    """Whether its next cross, if that is the close, is the Hybrid Closing Cross (4754(b)(7))."""
    return book.state is TradingState.QUOTING and book.reopens_in_close()


def price_in(place: Resting, kind: int, cross_price: int = 0) -> int:
    """The price of an order, or of a displayed piece of one, in a cross; 0 is unpriced."""
    order = place.owner()
    target = deemed(order)
    price = order.price if target is None else target.price
    if kind == OFFSETTING and is_hybrid(order.book):
        price = capped(
            order.buy, price, cross_price or tick_behind(order.buy, order.book.collar_reference)
        )
    elif kind == OFFSETTING:  # 4702(b)(13)(A), ruling 15
        price = capped(order.buy, price, order.side().best_shown())
    if order.book.short_sale_days and not order.buy:  # ruling 30
        floor = protection.short_sale_floor(order)
        if floor and price <= order.book.bids.national():
            price = min(floor, place.display_price or floor)  # a displayed price stands
    return price


def of_waiting(book: Book, cross: Cross, on_cross_only: bool, cross_price: int = 0) -> Interest:
    interest, unrestricted = Interest(), book.short_sale_days == 0
    for order in waiting(book, cross):
        if order.cross is cross and kind_of(order, cross) == ON_CROSS and unrestricted:
            interest.add(order.buy, order.price, ON_CROSS, order.open)  # the usual MOC or LOC
            continue
        kind = kind_of(order, cross)
        if takes_part(order, cross) and not (on_cross_only and kind == CONTINUOUS):
            interest.add(order.buy, price_in(order, kind, cross_price), kind, order.open)
    return interest


def _add_resting(interest: Interest, book: Book, cross: Cross) -> None:
    """Level by level, so that a deep queue costs no more than a short one."""
    kind = ON_CROSS if cross is Cross.HALT else CONTINUOUS
    bid = book.bids.national() if book.short_sale_days else 0
    for side in (book.bids, book.asks):
        exceptions: list[Resting] = list(side.conditional.values())
        if bid and not side.buy:  # Rule 201 may raise these
            exceptions += [x for x in side.entries(bid) if x.owner().id not in side.conditional]
        apart: dict[int, int] = {}
        for place in exceptions:
            order = place.owner()
            apart[order.price] = apart.get(order.price, 0) + place.size
            if takes_part(order, cross):
                interest.add(side.buy, price_in(place, kind), kind, place.size)
        for price, level in side.levels.items():
            shares = level.shares - apart.get(price, 0)
            if shares:
                interest.add(side.buy, price, kind, shares)


def twice_anchor(book: Book, cross: Cross) -> int:
    """What the last tie-break measures from (ruling 17), doubled."""
    if cross is Cross.HALT:
        return 2 * (book.ipo_price or book.last_price())
    if book.reopens_in_close():
        return 2 * book.collar_reference
    bid, ask = book.bids.quote(), book.asks.quote()
    return bid + ask if bid and ask else 2 * book.last_price()


def price_range(book: Book, cross: Cross) -> tuple[int, int]:
    """The threshold range (4754(b)(2)(E)), or that of the LULD Closing Cross (4754(b)(6))."""
    if cross is Cross.HALT:
        return 0, 0
    anchor, rules = twice_anchor(book, cross) // 2, book.rulebook.crosses
    if book.reopens_in_close():
        is_range = book.state is TradingState.PAUSED and rules.paused_range_one_sided
        width = 0 if is_range else closing_width(book)  # the collars have been widened already
        return max(book.lower_collar - width, 0), book.upper_collar + width
    # Ruling 17: a side that our quote lacks is measured from the NBBO, or else the last price.
    bid, ask = book.bids.quote(), book.asks.quote()
    low = bid or book.bids.national() or book.last_price()
    high = ask or book.asks.national() or book.last_price()
    anchor = anchor or low or high
    if book.listing.etp and cross is Cross.CLOSE and anchor > rules.dear_etp_above:
        width = rules.dear_etp_closing_threshold.at(anchor)
    else:
        width = threshold(book, anchor)
    if not (low and high) or low - width > high + width:  # go by the one side that is known best
        low = high = bid or ask or high or low
    return max(low - width, 0), high + width if high else 0


def closing_width(book: Book) -> int:
    """How far beyond the collars a symbol that is not trading may close."""
    rules, reference = book.rulebook.crosses, book.collar_reference
    paused = rules.paused_threshold if reference > DOLLAR else rules.paused_sub_dollar_threshold
    return paused.at(reference)


def threshold(book: Book, price: int) -> int:
    rules = book.rulebook.crosses
    return (rules.etp_threshold if book.listing.etp else rules.threshold).at(price)


def clearing(book: Book, cross: Cross) -> Outcome | None:
    """Where the cross would happen now."""
    return clearing_with(of_waiting(book, cross, False), book, cross)


def clearing_with(interest: Interest, book: Book, cross: Cross) -> Outcome | None:
    """The same, given the waiting orders' interest. The book's is added to it."""
    _add_resting(interest, book, cross)
    curves, anchor = Curves(interest), twice_anchor(book, cross)
    lowest, highest = price_range(book, cross)
    if cross is Cross.CLOSE and is_hybrid(book):
        return _hybrid(curves, book, lowest, highest)
    outcome = curves.best(0, 0, anchor, True)
    if outcome is not None and (outcome.price < lowest or 0 < highest < outcome.price):
        return curves.best(lowest, highest, anchor, True)
    return outcome


def _hybrid(curves: Curves, book: Book, lowest: int, highest: int) -> Outcome | None:
    """The last tie-break leans to the imbalance. Then offsetting orders stand at the price."""
    outcome = curves.best(lowest, highest, 2 * book.collar_reference, True)
    if outcome is not None and (outcome.buy_imbalance or outcome.sell_imbalance):
        edge = round_down(highest) if outcome.buy_imbalance else round_up(max(lowest, 1))
        outcome = curves.best(lowest, highest, 2 * edge, True)
    if outcome is None:
        return None
    interest = of_waiting(book, Cross.CLOSE, False, outcome.price)
    _add_resting(interest, book, Cross.CLOSE)
    return Curves(interest).at(outcome.price)


def passes_price_test(book: Book, price: int) -> bool:
    """Near the prior close, a recent trade of ours, or our quote (4752(d)(2))."""
    rules = book.rulebook
    recent = book.last_trade_time > rules.hours.market_open - rules.crosses.price_test_trades_within
    references = [
        book.prior_close,
        book.last_trade if recent else 0,
        book.bids.quote() if price > book.prior_close else book.asks.quote(),
    ]
    known = [each for each in references if each]
    return not known or any(abs(price - each) <= threshold(book, each) for each in known)
