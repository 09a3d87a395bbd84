"""System Hours and Market Hours begin and end, for all symbols at once."""

from ..crosses import release
from ..events import SystemEvent
from ..kinds import Milestone, Phase, TradingState
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import lifecycle
from . import awaiting, closing, halts, opening


def announce(state: EngineState, milestone: Milestone) -> None:
    state.events.append(SystemEvent(state.now, milestone, state.date))


def _enter(state: EngineState, phase: Phase) -> None:
    state.phase = phase
    state.market_hours = phase is Phase.MARKET


def open_system(state: EngineState) -> None:
    _enter(state, Phase.PRE_MARKET)
    announce(state, Milestone.SYSTEM_OPEN)
    for book in state.books.values():
        for order in sorted(book.overnight.values(), key=lambda each: each.ref):
            offered = state.rulebook.orders.good_till_canceled_days != 0
            if order.open and (order.expiry < state.date.toordinal() or not offered):
                lifecycle.cancel(state, order, Why(Reason.EXPIRED))
            elif order.open:
                release.place_again(state, order)


def open_market(state: EngineState) -> None:
    _enter(state, Phase.MARKET)
    announce(state, Milestone.MARKET_OPEN)
    for book in state.books.values():
        if awaiting.begins_at_bell(state, book, book.trading):
            book.reprice_due = True
            state.touch(book)
        else:
            opening.run_cross(state, book)


def close_market(state: EngineState) -> None:
    announce(state, Milestone.MARKET_CLOSE)
    waited: list[tuple[Book, list[Order]]] = []
    for book in state.books.values():
        closing.before_cross(state, book)
        if not awaiting.begins_at_bell(state, book, closing.has_cross(book)):
            waited.append((book, closing.run_cross(state, book)))
    _enter(state, Phase.POST_MARKET)
    for order in list(state.orders.values()):
        if order.book.awaited is None:
            closing.end_market_hours(state, order)
    for book, orders in waited:
        closing.after_cross(state, book, orders)


def close_system(state: EngineState) -> None:
    _enter(state, Phase.CLOSED)
    for order in list(state.orders.values()):
        if order.good_till_canceled() and not order.cross_only():
            closing.hold_overnight(state, order)
        else:
            lifecycle.cancel(state, order, Why(Reason.EXPIRED))
    for book in state.books.values():
        if book.state is TradingState.QUOTING:  # no reopening today, so the halt goes on
            code = halts.IPO_NOT_TRADING if book.ipo_price else book.halt_code
            halts.halt(state, book, code, book.ipo_price)
        elif book.state is TradingState.PAUSED and not book.recorded_halt:
            halts.end(state, book)  # only an operational halt can have kept it so long
    announce(state, Milestone.SYSTEM_CLOSE)


def end_day(state: EngineState) -> None:
    announce(state, Milestone.DAY_END)
