"""Recorded orders and trades. Recorded orders never trade with each other unless they did."""

from .. import commands
from ..events import Accepted, Executed, Traded
from ..kinds import Liquidity, Side, Tif
from ..order_types import registry
from ..reasons import Reason, Why
from ..settings import PLAYBACK
from ..state.book import Book
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..terms import Terms
from ..trading import lifecycle, matching, repricing, sales
from ..units import beyond, reaches

Places = list[tuple[Resting, int]]  # each with the price at which it will trade


def post(state: EngineState, command: commands.RecordedOrder) -> None:
    if command.replaces:
        lifecycle.cancel(state, state.orders[command.replaces], Why(Reason.REQUESTED))
    since = len(state.events) - 1
    order = _draft(state, command.terms)
    book, price = order.book, order.price
    _accept(state, order, price)
    if _can_reach(order):
        places = matching.in_priority(state, order, price)
        matching.trade_with(state, order, [x for x in places if not _is_recorded(x[0])], None)
    if order.open:
        lifecycle.value_at(order, price)
        lifecycle.expose(order)
        lifecycle.show(state, order, order, order.open)
        if command.ahead_of and order.level is not None:
            order.level.displayed.move_ahead(order, state.orders[command.ahead_of])
    if command.replaces:
        lifecycle.fuse_move(state, since)
    repricing.settle(state, book)


def execute(state: EngineState, book: Book, command: commands.RecordedExecution) -> None:
    """The taker meets members' orders that rank ahead, and then the order that the file names."""
    named, left = state.orders.get(command.order_id), command.shares
    best = (book.bids if command.buy else book.asks).best
    is_first = named is not None and best is not None and best.first() is named
    continuous = book.trading and not command.in_cross
    if continuous and named is not None and (command.repriced or not is_first):
        taker = _taker(state, book, not command.buy, left, command.price)
        if beyond(command.buy, command.price, named.price):
            left = _take(state, taker, _ahead_of_hidden(state, taker), True)
        else:
            left = _take(state, taker, _ahead_of(state, taker, named), False)
    if named is not None and named.open and left:
        left -= _fill(state, named, min(left, named.open), command)
    if continuous and left:  # members have had its shares, so the taker looks further
        taker = _taker(state, book, not command.buy, left, command.price)
        _take(state, taker, list(matching.in_priority(state, taker, taker.price)), False)
    if named is not None and named.open > command.leave:
        lifecycle.cancel(state, named, Why(Reason.REQUESTED), command.leave)


def trade(state: EngineState, book: Book, command: commands.RecordedTrade) -> None:
    """The file does not say which side rested, and a member on either would have come first."""
    left, price = command.shares, command.price
    for side in (book.bids, book.asks):
        if left and book.trading and side.best and reaches(side.buy, side.best.price, price):
            taker = _taker(state, book, not side.buy, left, price)
            places = _ahead_of_hidden(state, taker)
            left = _take(state, taker, [x for x in places if command.hidden or x[1] != price], True)
    if left:
        state.events.append(Traded(state.now, book.locate, 0, left, price, state.next_match()))
        sales.record_trade(state, book, price)


def _fill(
    state: EngineState, order: Order, shares: int, command: commands.RecordedExecution
) -> int:
    price, at = command.price, len(state.events)
    match = matching.take_from(state, order, shares, price, command.in_cross)
    printed = state.events[at]
    if command.repriced and isinstance(printed, Traded):
        printed.at_display_price = False
    lifecycle.fill(state, order, shares, price, Liquidity.ADDED, match)
    if not command.in_cross:
        sales.record_trade(state, order.book, price)
    return shares


def _is_recorded(place: Resting) -> bool:
    return place.owner().port.recorded


def _can_reach(order: Order) -> bool:
    best = order.contra().best
    return order.book.trading and best is not None and reaches(order.buy, order.price, best.price)


def _ahead_of(state: EngineState, taker: Order, named: Order) -> Places:
    found: Places = []
    for place in matching.in_priority(state, taker, named.price):
        if place[0] is named:
            break
        if not _is_recorded(place[0]):
            found.append(place)
    return found


def _ahead_of_hidden(state: EngineState, taker: Order) -> Places:
    """At the price itself, a member must be displayed, and ahead of all that did not trade."""
    found: Places = []
    passed = False
    for resting, price in matching.in_priority(state, taker, taker.price):
        if _is_recorded(resting):
            passed = True
        elif price != taker.price or (resting.display_price == price and not passed):
            found.append((resting, price))
    return found


def _draft(state: EngineState, terms: Terms) -> Order:
    port = state.ports[PLAYBACK]
    return registry.create(terms, state.books[terms.symbol], port.accounts[terms.mpid], port)


def _taker(state: EngineState, book: Book, buy: bool, shares: int, price: int) -> Order:
    mpid, side = state.ports[PLAYBACK].policy.mpids[0], Side.BUY if buy else Side.SELL
    return _draft(
        state, Terms(PLAYBACK, "take", mpid, book.symbol, side, shares, price, tif=Tif.IOC)
    )


def _accept(state: EngineState, order: Order, shown: int) -> None:
    order.id = order.ref = state.next_ref()
    order.display_price = shown
    lifecycle.open_order(state, order)
    state.events.append(
        Accepted(
            state.now, order.id, order.terms, order.open, 0, 0, order.ref, order.price, shown, None
        )
    )


def _take(state: EngineState, taker: Order, places: Places, explain: bool) -> int:
    """Returns the shares that are left."""
    if not places:
        return taker.open
    since = len(state.events)
    _accept(state, taker, 0)
    matching.trade_with(state, taker, places, None)
    for event in state.events[since:] if explain else []:
        if isinstance(event, Executed) and event.order_id != taker.id:
            event.why = event.why or Why(Reason.PRINTED_THROUGH, (taker.price,))
    left = taker.open
    if left:
        lifecycle.cancel(state, taker, Why(Reason.IOC))
    return left
