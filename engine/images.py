"""The engine's state as plain data, and back.

Images are stored by field name, so a later release adds a field by giving it a default.
"""

import datetime
from collections import deque
from typing import Any

from msgspec import Struct, field

from . import lifecycle, placement, risk
from .book import Book
from .engine import Engine
from .events import Imbalance, Indicator
from .kinds import Cross, Phase, TradingState
from .levels import UNSEEN, Quotes
from .market import Market
from .orders import Order, Slice
from .reasons import Reason
from .settings import RiskSettings, Settings
from .terms import Terms
from .units import MARKET_CLOSE


class Image(Struct, omit_defaults=True):
    """Fields are copied to and from the live object's attributes of the same name."""


class OrderImage(Image):
    id: int
    ref: int
    open: int
    price: int
    display_price: int = 0
    executed: int = 0
    notional: int = 0
    used: int = 0
    risk_price: int = 0
    cross: Cross | None = None
    slide: int = 0
    against: int = 0
    pegged: int = 0
    stepped_from: int = 0
    collar: int = 0
    updates: int = 0
    expiry: int = 0
    late: bool = False
    cancel_pending: bool = False
    cancel_refused: bool = False


class StoredOrder(Struct, omit_defaults=True):
    terms: Terms
    state: OrderImage
    waiting_in: str = ""  # one of WAITING, or blank if on the book
    slices: list[tuple[int, int, int]] | None = None  # ref, shares, display price


class SideImage(Image):
    away: int = 0
    away_shares: int = 0
    swept_to: int = 0
    seen: Quotes = UNSEEN


class BookImage(Image):
    quoted_by_hand: bool = False
    prior_close: int = 0
    last_sale: int = 0
    last_regular_sale: int = 0
    last_trade: int = 0
    last_trade_time: int = 0
    official_open: int = 0
    official_close: int = 0
    short_sale_days: int = 0
    shaken: bool = False
    indicator: Indicator | None = None
    indicator_time: int = 0
    first_reference: Indicator | None = None
    second_reference: Indicator | None = None
    newswire: list[Imbalance] = field(default_factory=list)
    lower_band: int = 0
    upper_band: int = 0
    bands_fixed: bool = False
    band_reference: int = 0
    band_reference_time: int = 0
    recent_sales: list[tuple[int, int, int]] = field(default_factory=list)
    limit_state_since: int = 0
    trading: bool = True
    state: TradingState = TradingState.TRADING
    halt_code: str = ""
    ipo_price: int = 0
    quoting_since: int = 0
    reopen_time: int = 0
    recent_prices: list[int] = field(default_factory=list)
    collar_reference: int = 0
    lower_collar: int = 0
    upper_collar: int = 0
    extensions: int = 0
    wake_time: int = 0


class StoredBook(Struct):
    state: BookImage
    bids: SideImage
    asks: SideImage
    queue: list[int]  # the refs on the book, in priority


class AccountImage(Image):
    risk: RiskSettings
    clearing_member: str = ""
    killed: bool = False
    executed: int = 0
    executed_notices: int = 0
    notional_notices: int = 0
    recent_orders: dict[str, int] = field(default_factory=dict)
    recently_routed: int = 0


class PortImage(Image):
    disabled: set[str] = field(default_factory=set)
    rejects_due: int = 0
    reject_reason: Reason = Reason.UNSUPPORTED


class MarketImage(Image):
    date: datetime.date
    close: int = MARKET_CLOSE
    now: int = 0
    phase: Phase = Phase.CLOSED
    last_ref: int = 0
    last_match: int = 0


class EngineImage(Struct):
    market: MarketImage
    books: dict[str, StoredBook]
    accounts: dict[str, AccountImage]
    routes: dict[str, list[tuple[int, int]]]
    ports: dict[str, PortImage]
    orders: list[StoredOrder]


WAITING = ("on_open", "on_close", "on_halt", "overnight", "supplemental")


def _take(kind: type[Image], live: object) -> Any:
    return kind(*[getattr(live, name) for name in kind.__struct_fields__])


def _give(image: Image, live: object) -> None:
    for name in image.__struct_fields__:
        setattr(live, name, getattr(image, name))


def _waiting_list(order: Order, name: str) -> dict[int, Order]:
    found: dict[int, Order] = getattr(order.side() if name == "supplemental" else order.book, name)
    return found


def waiting_in(order: Order) -> str:
    if order.waiting_in is None:
        return ""
    return next(name for name in WAITING if _waiting_list(order, name) is order.waiting_in)


def save(engine: Engine) -> EngineImage:
    """The image shares lists with the engine: encode it before the next command."""
    market = engine.market
    return EngineImage(
        _take(MarketImage, market),
        {symbol: _save_book(book) for symbol, book in market.books.items()},
        {mpid: _take(AccountImage, account) for mpid, account in market.accounts.items()},
        {mpid: list(account.recent_routes) for mpid, account in market.accounts.items()},
        {name: _take(PortImage, port) for name, port in market.ports.items()},
        [_save_order(order) for order in market.orders.values()],
    )


def _save_book(book: Book) -> StoredBook:
    # A reserve order's hidden rest shares its ref with its first slice, so it is stored negated.
    queue = [
        -resting.ref if isinstance(resting, Order) and resting.slices is not None else resting.ref
        for side in (book.bids, book.asks)
        for resting in side.entries()
    ]
    return StoredBook(
        _take(BookImage, book), _take(SideImage, book.bids), _take(SideImage, book.asks), queue
    )


def _save_order(order: Order) -> StoredOrder:
    slices = None
    if order.slices is not None:
        slices = [(piece.ref, piece.size, piece.display_price) for piece in order.slices]
    return StoredOrder(order.terms, _take(OrderImage, order), waiting_in(order), slices)


def restore(settings: Settings, image: EngineImage) -> Engine:
    engine = Engine(settings)
    market = engine.market
    _give(image.market, market)
    market.market_hours = market.phase is Phase.MARKET
    market.next_due = 0
    for name, port_image in image.ports.items():
        _give(port_image, market.ports[name])
    for mpid, account_image in image.accounts.items():
        account = market.accounts[mpid]
        _give(account_image, account)
        account.apply(account.risk)
        account.recent_routes = deque(image.routes[mpid])
        risk.set_alarms(account)
    places: dict[int, tuple[Order | Slice, int]] = {}
    for stored in image.orders:
        _restore_order(market, stored, places)
    for symbol, stored_book in image.books.items():
        _restore_book(market, market.books[symbol], stored_book, places)
    return engine


def _restore_order(
    market: Market, stored: StoredOrder, places: dict[int, tuple[Order | Slice, int]]
) -> None:
    terms, state = stored.terms, stored.state
    port = market.ports[terms.port]
    order = Order(terms, market.books[terms.symbol], market.accounts[terms.mpid], port)
    _give(state, order)
    order.iso = False
    lifecycle.open_order(market, order)
    if order.expiry <= market.now:  # it has fired, and a cross is keeping the order
        market.expiries.discard((order.expiry, order.id))
    if state.risk_price:
        order.account.unexecuted += order.open * (state.risk_price - order.risk_price)
        order.risk_price = state.risk_price
    if stored.waiting_in:
        lifecycle.wait(order, _waiting_list(order, stored.waiting_in))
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


def _restore_book(
    market: Market, book: Book, stored: StoredBook, places: dict[int, tuple[Order | Slice, int]]
) -> None:
    _give(stored.state, book)
    _give(stored.bids, book.bids)
    _give(stored.asks, book.asks)
    for ref in stored.queue:
        resting, shares = places[ref]
        order = resting.owner()
        order.side().add(resting, order.price, shares)
    if book.wake_time:
        market.wakes.add((book.wake_time, book.locate, book.symbol))
