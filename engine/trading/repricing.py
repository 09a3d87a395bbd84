"""After a command: let resting orders react to the quotes, until nothing moves."""

from typing import Final

from .. import handlers
from ..checks import protection
from ..state.book import Book
from ..state.levels import BookSide
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import reaches
from . import average_close, extended_close, reactions, unlocking
from .reactions import ADVANCE, STAY

# Orders leave and step back before any steps forward, so that none trades with a price that is
# about to be withdrawn. Displayed orders do so first: they make the NBBO, and hidden ones must not
# answer a passing one.
HIDDEN_WAIT: Final = 2  # added to the turn of a hidden order's cancel or retreat


def settle(state: EngineState, book: Book) -> None:
    book.changed = True
    if state.settled is not None:
        state.settled[book.locate] = book
    watched = book.bids.watchers or book.asks.watchers
    if watched or book.reprice_due or book.short_sale_days or book.locked():
        concerned: dict[int, Order] = {}
        moved = False
        while True:
            _gather(state, book, moved, concerned)
            moved = len(concerned) > 0 and _react(state, book, concerned)
            if not moved and book.trading and book.locked():
                moved = unlocking.trade_one(state, book)
            if not moved and not book.reprice_due:
                break
    if book.extended_price:
        extended_close.match(state, book)
    if book.averaging is not None:
        average_close.follow(state, book)
    if book.upper_band or book.limit_state_since:
        _time_limit_state(state, book)


def settle_touched(state: EngineState) -> None:
    while state.unsettled:
        settle(state, state.unsettled.pop(next(iter(state.unsettled))))


def _gather(state: EngineState, book: Book, again: bool, concerned: dict[int, Order]) -> None:
    due, book.reprice_due = book.reprice_due, False
    for side in (book.bids, book.asks):
        if side.watchers or book.short_sale_days:
            quotes = side.quotes(book.last_sale)
            if quotes != side.seen or due or again:
                side.seen = quotes
                concerned.update(side.watchers)
                if side.buy and book.short_sale_days:
                    _collect(book.asks, side.national(), False, concerned)
    if due:
        _collect_stranded(state, book, concerned)


def _react(state: EngineState, book: Book, concerned: dict[int, Order]) -> bool:
    """The most urgent reactions, oldest order first, until the NBBO moves. True if any."""
    # Ruling 30: in a halt, only an order that takes its price from the quotes reacts to them.
    # So does one whose holding period the halt cuts short.
    orders = [
        x
        for x in concerned.values()
        if x.open and (book.trading or x.follows_quote or x.ready > state.now)
    ]
    orders.sort(key=lambda each: each.ref)
    turns = [_turn(order, reactions.verdict(state, order)[0]) for order in orders]
    first = min(turns, default=STAY)
    since = len(state.events)
    inside = _inside(book)
    for order, turn in zip(orders, turns, strict=True):
        if order.open == 0 or turn != first:
            continue
        if first != STAY:
            verdict, why = reactions.verdict(state, order)  # again: earlier orders have moved
            if _turn(order, verdict) == first:
                reactions.carry_out(state, order, verdict, why)
        elif order.waiting_in is not None:
            handlers.of_type(order).look(state, order)
        elif not order.plain:
            handlers.act(state, order)
        if len(state.events) > since and inside != _inside(book):
            break
    return len(state.events) > since


def _inside(book: Book) -> tuple[int, int, int, int]:
    """The NBBO, and the same without the orders that follow it (ruling 35)."""
    return book.bids.national(), book.asks.national(), book.bids.followed(), book.asks.followed()


def _turn(order: Order, verdict: int) -> int:
    return verdict + HIDDEN_WAIT if verdict < ADVANCE and not order.displayed else verdict


def _collect_stranded(state: EngineState, book: Book, concerned: dict[int, Order]) -> None:
    """Orders that watch nothing, but that an away quote or a band has moved through."""
    if not state.market_hours:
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


def _time_limit_state(state: EngineState, book: Book) -> None:
    if not protection.limit_band(state, book):
        book.limit_state_since = 0
        return
    book.limit_state_since = book.limit_state_since or state.now
    lasts = state.rulebook.bands.limit_state_lasts
    state.wake(book, max(book.limit_state_since + lasts, state.now))
