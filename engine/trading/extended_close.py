"""The Extended Trading Close (4755): orders meet each other, in turn, at the official close."""

from .. import handlers
from ..checks import protection
from ..events import Imbalance, Indicator
from ..kinds import Cross, Direction, Liquidity
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import beyond, reaches
from . import lifecycle, matching


def begin(state: EngineState, book: Book, waited: list[Order]) -> None:
    """The LOCs that go on are taken out of `waited`."""
    for order in sorted(waited, key=lambda each: each.ref):
        if order.open and _goes_on(order) and reaches(order.buy, order.price, book.extended_price):
            lifecycle.stop_waiting(order)
            order.extended = True
            lifecycle.note(state, order, join(state, order))
    waited[:] = [order for order in waited if not order.extended]


def _goes_on(order: Order) -> bool:
    is_loc = order.cross is Cross.CLOSE and order.limit != 0 and not order.offsets
    by_default = order.port.managed and not order.port.policy.keeps_locs_out
    stays = is_loc and order.cross_only() and not (order.cancel_pending or order.account.killed)
    return stays and (by_default or order.attributes().extends)


def ends(state: EngineState) -> int:
    return min(state.close + state.rulebook.extended_close.lasts, state.system_close())


def join(state: EngineState, order: Order) -> Why:
    lifecycle.wait(order, order.book.on_extended)
    state.touch(order.book)
    return Why(Reason.IN_EXTENDED_CLOSE, (order.book.extended_price,))


def match(state: EngineState, book: Book) -> None:
    if len(book.on_extended) < 2 or _is_suspended(state, book):
        return
    while _pair_off(state, book):
        pass


def _pair_off(state: EngineState, book: Book) -> bool:
    """True if it stopped because an order now asks for less, which those passed over may meet."""
    willing, price = _willing(state, book), book.extended_price
    older: tuple[list[Order], list[Order]] = [], []  # sells and buys
    for order in willing:
        for other in older[not order.buy]:
            if matching.can_pair(other, order):
                traded = matching.pair(state, other, order, price, Liquidity.EXTENDED_CLOSE)
                book.extended_paired += traded
                if matching.asks_for_less(order) or matching.asks_for_less(other):
                    return True
            if order.open == 0:
                break
        older[order.buy].append(order)
    return False


def _willing(state: EngineState, book: Book) -> list[Order]:
    price = book.extended_price
    return [
        order
        for order in book.on_extended.values()
        if reaches(order.buy, order.price, price)
        and protection.permitted(state, order, price) == price
    ]


def _is_suspended(state: EngineState, book: Book) -> bool:
    price, rules = book.extended_price, state.rulebook.extended_close
    width = max(price * rules.away_basis_points // 10_000, rules.away_amount)
    if not book.trading or (
        book.last_sale != book.last_trade and abs(book.last_sale - price) > width
    ):
        return True
    for side, limit in ((book.bids, price + width), (book.asks, price - width)):
        if side.best is not None and beyond(side.buy, side.best.price, price):
            return True
        if side.away and beyond(side.buy, side.away, limit):
            return True
    return False


def publish_indicators(state: EngineState) -> None:
    for book in state.books.values():
        if book.extended_price and book.recorded_indicators is not Cross.CLOSE:
            counted = [x for x in _willing(state, book) if handlers.least(x) == 0]
            net = sum([x.open if x.buy else -x.open for x in counted])
            side = Direction.NONE if net == 0 else Direction.BUY if net > 0 else Direction.SELL
            if not (counted or book.extended_paired):
                side = Direction.NO_ORDERS
            figures = (side, book.extended_paired, abs(net), book.extended_price)
            indicator = Indicator(book.symbol, Cross.CLOSE, False, *figures, extended=True)
            book.indicator, book.indicator_time = indicator, state.now
            state.events.append(Imbalance(state.now, book.locate, indicator))


def end(state: EngineState) -> None:
    for book in state.books.values():
        book.extended_price = book.extended_paired = 0
        for order in list(book.on_extended.values()):
            lifecycle.cancel(state, order, Why(Reason.EXTENDED_CLOSE_ENDED))
