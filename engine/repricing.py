"""After a command: let resting orders react to the quotes, until nothing moves."""

from typing import Final

from . import lifecycle, luld, matching, placement, protection
from .book import Book
from .kinds import Choice, OrderType, Peg, Routing
from .levels import BookSide
from .market import Market
from .order_types import discretion, pegs, routing
from .orders import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, Order
from .reasons import Reason, Why
from .units import beyond, reaches

# What an order does about a quote, in the order these are carried out. Orders leave and step back
# before any steps forward, so that none trades with a price that is about to be withdrawn.
# Displayed orders do so first: they make the NBBO, and hidden ones must not answer a passing one.
CANCEL: Final = 0
RETREAT: Final = 1
HIDDEN_WAIT: Final = 2  # added to those two for a hidden order
ADVANCE: Final = 4
STAY: Final = 5

UNCHANGED: Final = Why(Reason.AT_LIMIT)
POST_ONLY_ADJUSTED: Final = (
    Reason.POST_ONLY_LOCKS_QUOTE,
    Reason.POST_ONLY_CROSSES_QUOTE,
    Reason.POST_ONLY_LOCKS_BOOK,
)


def settle(market: Market, book: Book) -> None:
    book.changed = True
    if book.trading and (
        book.shaken or book.bids.watchers or book.asks.watchers or book.short_sale_days
    ):
        concerned: dict[int, Order] = {}
        moved = False
        while True:
            _gather(market, book, moved, concerned)
            moved = len(concerned) > 0 and _react(market, book, concerned)
            if not moved and not book.shaken:
                break
    if book.upper_band or book.limit_state_since:
        luld.time_limit_state(market, book)


def settle_touched(market: Market) -> None:
    while market.unsettled:
        settle(market, market.unsettled.pop(next(iter(market.unsettled))))


def _gather(market: Market, book: Book, again: bool, concerned: dict[int, Order]) -> None:
    shaken, book.shaken = book.shaken, False
    for side in (book.bids, book.asks):
        if side.watchers or book.short_sale_days:
            quotes = side.quotes(book.last_sale)
            if quotes != side.seen or shaken or again:
                side.seen = quotes
                concerned.update(side.watchers)
                if side.buy and book.short_sale_days:
                    _collect(book.asks, side.national(), False, concerned)
    if shaken:
        _collect_stranded(market, book, concerned)


def _react(market: Market, book: Book, concerned: dict[int, Order]) -> bool:
    """The most urgent reactions, oldest order first, until the NBBO moves. True if any."""
    orders = sorted([each for each in concerned.values() if each.open], key=lambda each: each.ref)
    turns = [_turn(order, _verdict(market, order)[0]) for order in orders]
    first = min(turns, default=STAY)
    since = len(market.events)
    inside = book.bids.national(), book.asks.national()
    for order, turn in zip(orders, turns, strict=True):
        if order.open == 0 or turn != first:
            continue
        if first != STAY:
            verdict, why = _verdict(market, order)  # again: earlier orders have moved
            if _turn(order, verdict) == first:
                _carry_out(market, order, verdict, why)
        elif not order.plain and discretion.can_take(order):
            discretion.take(market, order)
        if len(market.events) > since and inside != (book.bids.national(), book.asks.national()):
            break
    return len(market.events) > since


def _turn(order: Order, verdict: int) -> int:
    return verdict + HIDDEN_WAIT if verdict < ADVANCE and not order.displayed else verdict


def _collect_stranded(market: Market, book: Book, concerned: dict[int, Order]) -> None:
    """Orders that watch nothing, but that an away quote or a band has moved through."""
    if not market.market_hours:
        return
    for side, contra, band in (
        (book.bids, book.asks, book.upper_band),
        (book.asks, book.bids, book.lower_band),
    ):
        step = 1 if side.buy else -1
        if contra.away:
            _collect(side, contra.away + step, False, concerned)
        if band:
            _collect(side, band + step, True, concerned)


def _collect(side: BookSide, price: int, displayed: bool, concerned: dict[int, Order]) -> None:
    """The hidden orders, or all orders, that are ranked at or beyond `price`."""
    level = side.best
    while price and level is not None and reaches(side.buy, level.price, price):
        resting = level.first() if displayed else level.hidden.first
        while resting is not None:
            order = resting.owner()
            if displayed or not order.displayed:
                concerned[order.id] = order
            resting = level.after(resting)
        level = level.worse


def _carry_out(market: Market, order: Order, verdict: int, why: Why) -> None:
    if verdict == CANCEL:
        lifecycle.cancel(market, order, why)
    elif order.updates >= pegs.update_limit(order):
        lifecycle.cancel(market, order, Why(Reason.UPDATE_LIMIT, (order.updates,)))
    else:
        order.updates += 1
        _reprice(market, order, why)
        if not order.port.managed:  # 4702(b)(4)(B): not adjusted thereafter
            order.slide = 0


def _reprice(market: Market, order: Order, why: Why) -> None:
    wanted = pegs.price(market, order)[0] if order.is_pegged() else order.limit
    price = protection.permitted(market, order, wanted)
    ranked, shown, slide = protection.comply(market, order, price)
    adjusted = None
    if (slide or price != wanted) and order.attributes().routing is None:
        adjusted = placement.why_adjusted(market, order, wanted, slide)
    event = placement.restamp(market, order, why)
    if adjusted is not None and order.open == 0 and event.price == wanted:
        # It never came to rest, so these are the prices it traded from.
        event.price, event.display_price, event.why = ranked, shown, adjusted
    if event.why is not None and event.why.reason in POST_ONLY_ADJUSTED:
        event.why = Why(Reason.POST_ONLY_FOLLOWS, event.why.figures)


def _verdict(market: Market, order: Order) -> tuple[int, Why]:
    if not order.port.managed:
        return _hold(market, order)
    verdict, why = _follow(market, order)  # an order that moves will route in any case
    reactive = verdict == STAY and order.attributes().routing is Routing.REACTIVE
    if reactive and routing.can_route(
        market, order, protection.permitted(market, order, order.price)
    ):
        return ADVANCE, Why(Reason.ROUTES_AGAIN, (order.contra().away,))
    return verdict, why


def _at_limit(order: Order) -> Why:
    return Why(Reason.POST_ONLY_AT_LIMIT if order.type is OrderType.POST_ONLY else Reason.AT_LIMIT)


def _follow(market: Market, order: Order) -> tuple[int, Why]:
    """RASH and FIX: the exchange keeps the order as near its wanted price as it may be."""
    buy, shown = order.buy, order.shown_price()
    wanted, why = order.limit, UNCHANGED
    repegged = False
    if order.is_pegged():
        wanted, why = pegs.price(market, order)
        if wanted == 0:
            return CANCEL, why
        repegged = why.reason is not Reason.PEG_AT_LIMIT and wanted != order.pegged
    band = protection.band(market, order)
    outside_band = band != 0 and beyond(buy, order.price, band)
    if shown and not repegged and not outside_band:
        quote = protection.protected_quote(market, order)
        if order.slide == 0 or (quote and reaches(buy, shown, quote)):
            return STAY, why  # once displayed, it is for the other market to move
    ranked, display, slide = placement.resting_prices(market, order, wanted)
    if order.min_qty and _stays_behind(market, order, ranked):
        ranked = order.price
    if ranked == order.price and display == shown:
        if repegged:
            order.pegged = wanted
        if slide != order.slide:  # the same prices for another reason, so other quotes matter
            order.slide = slide
            placement.watch(order)
        return STAY, why
    retreats = beyond(buy, order.price, ranked)
    return RETREAT if retreats else ADVANCE, _at_limit(order) if why is UNCHANGED else why


def _stays_behind(market: Market, order: Order, ranked: int) -> bool:
    """Whether shares too few for its minimum keep an order from moving up to `ranked`."""
    if not beyond(order.buy, ranked, order.price):
        order.stepped_from = 0
        return False
    if beyond(order.buy, placement.clear_of_book(order, ranked), order.price):
        return False
    if ranked != order.stepped_from:
        if matching.minimum_met(market, order, ranked):
            return False
        order.stepped_from = ranked
        placement.watch(order)
    return True


def _hold(market: Market, order: Order) -> tuple[int, Why]:
    """OUCH and FLITE: priced once, then left, canceled or displayed as the port chose."""
    buy, port = order.buy, order.port
    if order.peg is Peg.MIDPOINT:
        midpoint = order.book.midpoint(buy)
        if midpoint == 0:
            return CANCEL, pegs.price(market, order)[1]
        if beyond(buy, order.price, midpoint):
            return CANCEL, Why(Reason.MIDPOINT_MOVED, (midpoint,))
    band = protection.band(market, order)
    if band and beyond(buy, order.price, band):
        return CANCEL, Why(Reason.PRICE_BAND, (band,))
    quote = protection.protected_quote(market, order)
    if not order.displayed:
        if quote and beyond(buy, order.price, quote):
            return CANCEL, Why(Reason.CROSSES_QUOTE, (quote,))
        if protection.permitted(market, order, order.price) != order.price:
            return CANCEL, Why(Reason.SHORT_SALE, (order.book.bids.national(),))
    if order.slide & LOCKED_BOOK and port.policy.book_change is Choice.CANCEL:
        offered = order.contra().best_price()
        if offered == 0 or not reaches(buy, order.limit, offered):
            return CANCEL, Why(Reason.BOOK_CLEARED)
    cleared = market.market_hours and (quote == 0 or beyond(buy, quote, order.against))
    if cleared and order.slide & (LOCKED_QUOTE | CROSSED_QUOTE):
        choice = port.quote_choice(order.slide & LOCKED_QUOTE != 0)
        if choice is Choice.CANCEL:
            return CANCEL, Why(Reason.QUOTE_CLEARED, (order.against,))
        if choice is Choice.DISPLAY and not order.attributed():
            _, display, _ = placement.resting_prices(market, order, order.limit)
            if display == order.limit:
                return ADVANCE, _at_limit(order)
    return STAY, UNCHANGED
