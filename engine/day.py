"""The trading day: its schedule, its timers, the open and the close."""

import datetime
from collections.abc import Callable
from functools import cache
from typing import Final

from . import crosses, cutoffs, halts, indicators, interest, lifecycle, luld, repricing, risk
from .book import Book
from .events import ShortSaleTest, SystemEvent, TradingAction
from .kinds import Cross, Milestone, OrderType, Phase, Tif, TradingState
from .market import Market
from .members import NEVER
from .order_types import pegs
from .orders import Order
from .reasons import Reason, Why
from .units import MARKET_OPEN, MINUTE, SECOND, SYSTEM_OPEN

LAST_MESSAGE_AFTER: Final = 5 * MINUTE
PRICE_TEST_TRADES_FROM: Final = MARKET_OPEN - 15 * MINUTE

Step = Callable[[Market], None]


@cache
def _schedule(close: int, system_close: int) -> list[tuple[int, Step]]:
    steps: list[tuple[int, Step]] = [
        (SYSTEM_OPEN, _open_system),
        (MARKET_OPEN, _open_market),
        (pegs.WIDE_UNTIL, _change_percentages),
        (max(close - luld.DOUBLED_FOR, MARKET_OPEN), _change_percentages),
        (close, _close_market),
        (system_close, _close_system),
        (system_close + LAST_MESSAGE_AFTER, _end_day),
    ]
    first, second = close - cutoffs.FIRST_CUTOFF, close - cutoffs.SECOND_CUTOFF
    times = [
        *range(cutoffs.OPEN_CUTOFF, MARKET_OPEN, SECOND),
        *range(first, second, 10 * SECOND),
        *range(second, close, SECOND),
    ]
    steps += [(time, _publish_indicators) for time in times]
    return sorted(steps, key=lambda step: step[0])


def start(market: Market, date: datetime.date, close: int, now: int) -> None:
    market.date, market.close = date, close
    market.now = market.steps_done = market.next_due = 0
    _announce(market, Milestone.DAY_START)
    for account in market.accounts.values():
        risk.start_day(account)
    for port in market.ports.values():
        port.disabled.clear()
    for book in market.books.values():
        _start_book(market, book)
    carried = Why(Reason.WAITS_FOR_NEXT_DAY, detail="it is carried from an earlier day")
    for order in market.orders.values():
        lifecycle.note(market, order, carried)  # so that its history has a beginning today
    advance(market, now, False)


def _start_book(market: Market, book: Book) -> None:
    book.prior_close = book.official_close or book.prior_close
    book.last_sale = book.last_regular_sale = book.last_trade = book.last_trade_time = 0
    book.official_open = book.official_close = 0
    book.indicator = book.first_reference = book.second_reference = None
    book.newswire = []
    book.recent_sales = []
    book.bands_fixed = book.quoted_by_hand = False
    luld.set_reference(market, book, 0)
    for side in (book.bids, book.asks):
        side.away = side.away_shares = side.swept_to = 0
    book.short_sale_days = max(book.short_sale_days - 1, 0)
    market.events.append(TradingAction(0, book.locate, book.state, book.halt_code))
    market.events.append(ShortSaleTest(0, book.locate, book.short_sale_days))


def advance(market: Market, to: int, with_indicators: bool = True) -> None:
    """Fire everything due up to and including `to`, each at its own time."""
    steps = _schedule(market.close, market.system_close())
    if market.steps_done < 0:
        market.steps_done = len([time for time, _ in steps if time <= market.now])
    while True:
        step_time = steps[market.steps_done][0] if market.steps_done < len(steps) else NEVER
        expiry_time: int = market.expiries[0][0] if market.expiries else NEVER
        wake_time: int = market.wakes[0][0] if market.wakes else NEVER
        market.next_due = min(step_time, min(expiry_time, wake_time))
        if market.next_due > to:
            market.now = to
            return
        market.now = market.next_due
        if expiry_time == market.now:
            _expire(market, market.orders[market.expiries.pop(0)[1]])
        elif wake_time == market.now:
            book = market.books[market.wakes.pop(0)[2]]
            book.wake_time = 0
            luld.follow_sales(market, book)
            halts.on_timer(market, book)
            if book.trading:
                market.touch(book)
        else:
            step = steps[market.steps_done][1]
            market.steps_done += 1
            if with_indicators or step is not _publish_indicators:
                step(market)
        repricing.settle_touched(market)


def _expire(market: Market, order: Order) -> None:
    if cutoffs.lock(market, order) is None:  # else the cross keeps it, and then lets it expire
        lifecycle.cancel(market, order, Why(Reason.EXPIRED))
        market.touch(order.book)


def _announce(market: Market, milestone: Milestone) -> None:
    market.events.append(SystemEvent(market.now, milestone, market.date))


def _enter_phase(market: Market, phase: Phase) -> None:
    market.phase = phase
    market.market_hours = phase is Phase.MARKET


def _open_system(market: Market) -> None:
    _enter_phase(market, Phase.PRE_MARKET)
    _announce(market, Milestone.SYSTEM_OPEN)
    for book in market.books.values():
        for order in sorted(book.overnight.values(), key=lambda each: each.ref):
            if order.open and order.expiry < market.date.toordinal():
                lifecycle.cancel(market, order, Why(Reason.EXPIRED))
            elif order.open:
                crosses.place_again(market, order)


def _publish_indicators(market: Market) -> None:
    opening = market.phase is Phase.PRE_MARKET
    left = (MARKET_OPEN if opening else market.close) - market.now
    for book in market.books.values():
        if not book.trading and not halts.runs_into_close(market, book):
            continue
        cross = Cross.OPEN if opening else Cross.CLOSE
        event = indicators.publish(market, book, cross, left > cutoffs.SECOND_CUTOFF)
        if left == cutoffs.FIRST_CUTOFF:
            book.first_reference = event.indicator
        elif left == cutoffs.SECOND_CUTOFF:
            book.second_reference = event.indicator
        if left == cutoffs.SECOND_CUTOFF or left == cutoffs.LAST_CUTOFF:
            indicators.send_to_newswire(book, event)


def _open_market(market: Market) -> None:
    _enter_phase(market, Phase.MARKET)
    _announce(market, Milestone.MARKET_OPEN)
    for book in market.books.values():
        _open_book(market, book)


def _open_book(market: Market, book: Book) -> None:
    waited = interest.waiting(book, Cross.OPEN)
    remainder = Why(Reason.HALTED_AT_CROSS)
    price = 0
    if book.trading:
        remainder = Why(Reason.OPEN_REMAINDER)
        outcome = interest.clearing(book, Cross.OPEN)
        if outcome is not None and outcome.paired and not _passes_price_test(book, outcome.price):
            failed, outcome = Why(Reason.OPENING_PRICE_TEST, (outcome.price,)), None
            for order in sorted(waited, key=lambda each: each.ref):
                if not order.late:
                    lifecycle.cancel(market, order, failed)
        price = crosses.execute(market, book, Cross.OPEN, outcome)
    luld.set_reference(market, book, price or book.prior_close)
    book.shaken = True  # the away quotes are protected from here on
    repricing.settle(market, book)
    crosses.release(market, waited, remainder)


def _passes_price_test(book: Book, price: int) -> bool:
    """Near the prior close, our last trade after 09:15, or our quote (4752(d)(2))."""
    references = [
        book.prior_close,
        book.last_trade if book.last_trade_time > PRICE_TEST_TRADES_FROM else 0,
        book.bids.quote() if price > book.prior_close else book.asks.quote(),
    ]
    known = [each for each in references if each]
    return not known or any(abs(price - each) <= interest.threshold(book, each) for each in known)


def _change_percentages(market: Market) -> None:
    """LULD bands and Market Maker Pegs are wider near the open or the close."""
    for book in market.books.values():
        luld.compute_bands(market, book)
        book.shaken = True
        market.touch(book)


def _close_market(market: Market) -> None:
    _announce(market, Milestone.MARKET_CLOSE)
    waited = [(book, _cross_at_close(market, book)) for book in market.books.values()]
    _enter_phase(market, Phase.POST_MARKET)
    for order in list(market.orders.values()):
        if not _ends_with_its_cross(order):
            _end_market_hours(market, order)
    for book, orders in waited:
        remainder = Why(Reason.CLOSE_REMAINDER if book.trading else Reason.HALTED_AT_CROSS)
        luld.set_reference(market, book, 0)  # computed bands end with Market Hours
        book.shaken = True
        repricing.settle(market, book)
        crosses.release(
            market, [each for each in orders if each.waiting_in is not book.overnight], remainder
        )


def _cross_at_close(market: Market, book: Book) -> list[Order]:
    """Returns the orders that were waiting for it."""
    waited = interest.waiting(book, Cross.CLOSE)
    for side in (book.bids, book.asks):
        for order in sorted(side.aloof.values(), key=lambda each: each.ref):
            if order.type is OrderType.MIDPOINT_POST_ONLY:
                detail = "it is canceled as the Closing Cross begins"
                lifecycle.cancel(market, order, Why(Reason.MIDPOINT_POST_ONLY, detail=detail))
    price = 0
    if book.trading or book.state is TradingState.PAUSED:
        price = crosses.execute(market, book, Cross.CLOSE, interest.clearing(book, Cross.CLOSE))
        if not book.trading:
            halts.end(market, book)
    book.official_close = price or book.last_regular_sale
    return waited


def _ends_with_its_cross(order: Order) -> bool:
    if order.cross is Cross.HALT and order.tif in cutoffs.UNTIL_THE_CLOSE:
        return False
    return order.cross_only() or order.cancel_pending


def _end_market_hours(market: Market, order: Order) -> None:
    if order.is_pegged() or order.type is OrderType.SUPPLEMENTAL or order.limit == 0:
        lifecycle.cancel(market, order, Why(Reason.MARKET_HOURS_ENDED))
    elif order.tif is Tif.MDAY or order.tif is Tif.GTMC:
        lifecycle.cancel(market, order, Why(Reason.EXPIRED))
    elif order.tif is Tif.MGTC and not order.account.killed:
        _hold_overnight(market, order)


def _hold_overnight(market: Market, order: Order) -> None:
    if order.waiting_in is not order.book.overnight:
        lifecycle.lift(market, order)
        order.cross = None
        order.slide = order.updates = order.collar = 0
        lifecycle.wait(order, order.book.overnight)
        lifecycle.note(market, order, Why(Reason.WAITS_FOR_NEXT_DAY))


def _close_system(market: Market) -> None:
    _enter_phase(market, Phase.CLOSED)
    for order in list(market.orders.values()):
        if order.good_till_canceled() and not order.cross_only():
            _hold_overnight(market, order)
        else:
            lifecycle.cancel(market, order, Why(Reason.EXPIRED))
    for book in market.books.values():
        if book.state is TradingState.QUOTING:  # no reopening today, so the halt goes on
            halts.halt(market, book, "IPO1" if book.ipo_price else book.halt_code, book.ipo_price)
    _announce(market, Milestone.SYSTEM_CLOSE)


def _end_day(market: Market) -> None:
    _announce(market, Milestone.DAY_END)
