"""Saving the engine's state, and restoring it."""

from collections import deque
from typing import Any, Final

from ..kinds import Phase
from ..order_types import registry
from ..state.book import Book
from ..state.orders import Order, Resting, Slice
from ..state.whole import EngineState
from ..trading import kill_switch, lifecycle, placement
from .saved import (
    AccountFields,
    BookFields,
    DayFields,
    Fields,
    OrderFields,
    PortFields,
    SavedBook,
    SavedEngine,
    SavedOrder,
    SideFields,
)

_BOOK_LISTS: Final = ("on_open", "on_close", "on_halt", "on_extended", "overnight")

Places = dict[int, tuple[Resting, int]]  # by ref, with the shares that stand there


def _take(kind: type[Fields], live: object) -> Any:
    return kind(*[getattr(live, name) for name in kind.__struct_fields__])


def _give(fields: Fields, live: object) -> None:
    for name in fields.__struct_fields__:
        setattr(live, name, getattr(fields, name))


def _waiting_list(order: Order, name: str) -> dict[int, Order]:
    if name not in _BOOK_LISTS:
        return order.side().kept_off_book(name)
    found: dict[int, Order] = getattr(order.book, name)
    return found


def waiting_in(order: Order) -> str:
    if order.waiting_in is None:
        return ""
    lists = {name: getattr(order.book, name) for name in _BOOK_LISTS} | order.side().off_book
    return next(name for name, each in lists.items() if each is order.waiting_in)


def save(state: EngineState) -> SavedEngine:
    return SavedEngine(
        _take(DayFields, state),
        {symbol: _save_book(book) for symbol, book in state.books.items()},
        {mpid: _take(AccountFields, account) for mpid, account in state.accounts.items()},
        {mpid: list(account.recent_routes) for mpid, account in state.accounts.items()},
        {name: _take(PortFields, port) for name, port in state.ports.items()},
        [_save_order(order) for order in state.orders.values()],
    )


def _save_book(book: Book) -> SavedBook:
    # A reserve order's hidden rest shares its ref with its first slice, so it is stored negated.
    queue = [
        -resting.ref if isinstance(resting, Order) and resting.slices is not None else resting.ref
        for side in (book.bids, book.asks)
        for resting in side.entries()
    ]
    return SavedBook(
        _take(BookFields, book), _take(SideFields, book.bids), _take(SideFields, book.asks), queue
    )


def _save_order(order: Order) -> SavedOrder:
    slices = None
    if order.slices is not None:
        slices = [(piece.ref, piece.size, piece.display_price) for piece in order.slices]
    return SavedOrder(order.terms, _take(OrderFields, order), waiting_in(order), slices)


def restore(state: EngineState, saved: SavedEngine) -> None:
    """Into a state that is as its settings made it."""
    _give(saved.day, state)
    state.market_hours = state.phase is Phase.MARKET
    state.next_due = 0
    for name, port in saved.ports.items():
        _give(port, state.ports[name])
    for mpid, fields in saved.accounts.items():
        account = state.accounts[mpid]
        _give(fields, account)
        account.apply(account.risk)
        account.recent_routes = deque(saved.routes[mpid])
    places: Places = {}
    for order in saved.orders:
        _restore_order(state, order, places)
    for account in state.accounts.values():
        kill_switch.resume(state, account)
    for symbol, book in saved.books.items():
        _restore_book(state, state.books[symbol], book, places)


def _restore_order(state: EngineState, stored: SavedOrder, places: Places) -> None:
    terms, fields = stored.terms, stored.state
    book, account = state.books[terms.symbol], state.accounts[terms.mpid]
    order = registry.create(terms, book, account, state.ports[terms.port])
    _give(fields, order)
    order.sweeps = False
    lifecycle.open_order(state, order)
    lifecycle.expose(order)
    for time in {order.due, order.ready}:
        if time > state.now:
            state.set_timer(order, time)
    if stored.waiting_in:
        lifecycle.wait(order, _waiting_list(order, stored.waiting_in))
        if stored.waiting_in not in _BOOK_LISTS:
            placement.watch(order)
        return
    if stored.slices is None:
        places[order.ref] = order, order.open
    else:
        order.slices = []
        for ref, shares, display_price in stored.slices:
            order.slices.append(Slice(order, ref, display_price))
            places[ref] = order.slices[-1], shares
        places[-order.ref] = order, order.open - sum(shares for _, shares, _ in stored.slices)
    if not order.plain or order.slide:
        placement.watch(order)


def _restore_book(state: EngineState, book: Book, stored: SavedBook, places: Places) -> None:
    _give(stored.state, book)
    _give(stored.bids, book.bids)
    _give(stored.asks, book.asks)
    for ref in stored.queue:
        resting, shares = places[ref]
        order = resting.owner()
        order.side().add(resting, order.price, shares)
    if book.wake_time:
        state.wakes.add((book.wake_time, book.locate, book.symbol))
