"""After a command: let resting orders react to the quotes, until nothing moves."""

from typing import Final

from . import lifecycle, luld, placement, protection
from .book import Book
from .kinds import Choice, OrderType, Peg, Routing
from .levels import BookSide
from .market import Market
from .order_types import discretion, pegs, routing
from .orders import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, RESTRICTED, Order
from .reasons import Reason, Why
from .units import beyond, reaches

# What an order does about a quote, in the order these are carried out. Orders leave and step back
# before any steps forward, so that none trades with a price that is about to be withdrawn.
CANCEL: Final = 0
RETREAT: Final = 1
ADVANCE: Final = 2
STAY: Final = 3

UNCHANGED: Final = Why(Reason.AT_LIMIT)


def settle(market: Market, book: Book) -> None:
    book.changed = True
    if book.trading and (
        book.shaken or book.bids.watchers or book.asks.watchers or book.short_sale_days
    ):
        moved = False
        while True:
            moved = _react(market, book, moved)
            if not moved and not book.shaken:
                break
    if book.upper_band or book.limit_state_since:
        luld.time_limit_state(market, book)


def settle_touched(market: Market) -> None:
    while market.unsettled:
        settle(market, market.unsettled.pop(next(iter(market.unsettled))))


def _react(market: Market, book: Book, again: bool) -> bool:
    """One round, oldest order first within each kind of reaction. True if anything changed."""
    shaken, book.shaken = book.shaken, False
    concerned: dict[int, Order] = {}
    for side in (book.bids, book.asks):
        if side.watchers or book.short_sale_days:
            quote = _quote(book, side)
            if quote != side.seen or shaken or (again and side.watchers):
                side.seen = quote
                concerned.update(side.watchers)
                if side.buy and book.short_sale_days:
                    _collect(book.asks, side.national(), False, concerned)
    if shaken:
        _collect_stranded(market, book, concerned)
    if not concerned:
        return False
    since = len(market.events)
    orders = sorted(concerned.values(), key=lambda order: order.ref)
    verdicts = [_verdict(market, order)[0] for order in orders]
    for turn in (CANCEL, RETREAT, ADVANCE):
        for order, verdict in zip(orders, verdicts, strict=True):
            if verdict == turn and order.open:
                _carry_out(market, order)
    for order in orders:
        if order.open and not order.plain and discretion.can_take(order):
            discretion.take(market, order)
    return len(market.events) > since


def _quote(book: Book, side: BookSide) -> tuple[int, int, int, int, int, int]:
    national = side.national()
    stand_in = 0 if national else book.last_sale  # for Market Maker Pegs
    return national, side.away, side.swept_to, side.best_shown(), side.best_price(), stand_in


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


def _carry_out(market: Market, order: Order) -> None:
    verdict, why = _verdict(market, order)  # again: earlier orders have moved the quotes
    if verdict == STAY:
        return
    if verdict == CANCEL:
        lifecycle.cancel(market, order, why)
    elif order.updates >= pegs.update_limit(order):
        lifecycle.cancel(market, order, Why(Reason.UPDATE_LIMIT, (order.updates,)))
    else:
        order.updates += 1
        event = placement.restamp(market, order, why)
        if order.type is OrderType.POST_ONLY and order.slide & ~RESTRICTED:
            obstacle = event.why.figures if event.why is not None else ()
            event.why = Why(Reason.POST_ONLY_FOLLOWS, obstacle)
        if not order.port.managed:  # 4702(b)(4)(B): not adjusted thereafter
            order.slide = 0


def _verdict(market: Market, order: Order) -> tuple[int, Why]:
    return _follow(market, order) if order.port.managed else _hold(market, order)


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
    if order.attributes().routing is Routing.REACTIVE and routing.can_route(
        market, order, protection.permitted(market, order, order.price)
    ):
        return ADVANCE, Why(Reason.ROUTES_AGAIN, (order.contra().away,))
    band = protection.band(market, order)
    outside_band = band != 0 and beyond(buy, order.price, band)
    if shown and not repegged and not outside_band:
        quote = protection.protected_quote(market, order)
        if order.slide == 0 or (quote and reaches(buy, shown, quote)):
            return STAY, why  # once displayed, it is for the other market to move
    ranked, display, slide = placement.resting_prices(market, order, wanted)
    if order.min_qty and not repegged and order.slide == 0 and beyond(buy, ranked, order.price):
        return STAY, why  # it stepped back from shares too few for it
    if ranked == order.price and display == shown:
        if repegged:
            order.pegged, order.slide = wanted, slide
            placement.watch(order)
        return STAY, why
    retreats = beyond(buy, order.price, ranked)
    return RETREAT if retreats else ADVANCE, _at_limit(order) if why is UNCHANGED else why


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
