"""The trading day: its schedule, its timers, the open and the close."""

import datetime
from collections.abc import Callable
from typing import Final

from .. import handlers
from ..checks import cutoffs
from ..crosses import allocation, indicators, interest, release
from ..events import OfficialClose, OperationalHalt, ShortSaleTest, SystemEvent, TradingAction
from ..kinds import Cross, Milestone, Phase, Tif, TradingState
from ..reasons import Reason, Why
from ..rulebook import Rulebook
from ..state.book import Book
from ..state.members import NEVER
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import average_close, extended_close, kill_switch, lifecycle, repricing
from ..units import MINUTE
from . import bands, breakers, collars, halts

Step = Callable[[EngineState], None]

LONGEST_WAIT: Final = MINUTE  # for a recorded cross, should its playback have stopped


_schedules: Final[dict[tuple[Rulebook, int], list[tuple[int, Step]]]] = {}


def _schedule(state: EngineState) -> list[tuple[int, Step]]:
    key = state.rulebook, state.close
    return _schedules.get(key) or _schedules.setdefault(key, _plan(state))


def _plan(state: EngineState) -> list[tuple[int, Step]]:
    rules, close = state.rulebook, state.close
    steps: list[tuple[int, Step]] = [
        (rules.hours.system_open, _open_system),
        (state.open, _open_market),
        *[(time, _change_percentages) for time in rules.percentage_changes(close)],
        (close, _close_market),
        (state.system_close(), _close_system),
        (state.last_message(), _end_day),
    ]
    interval, early = rules.crosses.indicator_interval, rules.crosses.early_indicator_interval
    times = [
        *range(state.open_lock(), state.open_cutoff(), early),
        *range(state.open_cutoff(), state.open, interval),
        *range(state.first_cutoff(), state.second_cutoff(), early),
        *range(state.second_cutoff(), close, interval),
    ]
    steps += [(time, _publish_indicators) for time in times]
    if rules.crosses.etp_average_from:
        steps.append((close - rules.crosses.etp_average_from, average_close.begin))
        steps.append((close - rules.crosses.etp_average_until, average_close.end))
    if rules.extended_close.lasts:
        every, ends = rules.extended_close.indicator_interval, extended_close.ends(state)
        steps += [(x, extended_close.publish_indicators) for x in range(close + every, ends, every)]
        steps.insert(0, (ends, extended_close.end))
    return sorted(steps, key=lambda step: step[0])


def start(state: EngineState, date: datetime.date, close: int, now: int) -> None:
    state.date, state.close = date, close
    state.now = state.steps_done = state.next_due = 0
    state.breached, state.breaker_ends = -1, 0
    state.timers.clear()
    _announce(state, Milestone.DAY_START)
    for account in state.accounts.values():
        kill_switch.start_day(state, account)
    for port in state.ports.values():
        port.disabled.clear()
    for book in state.books.values():
        start_book(state, book)
    carried = Why(Reason.WAITS_FOR_NEXT_DAY, detail="it is carried from an earlier day")
    for order in state.orders.values():
        lifecycle.note(state, order, carried)  # so that its history has a beginning today
    advance(state, now, False)


def start_book(state: EngineState, book: Book) -> None:
    book.prior_close = book.official_close or book.prior_close
    book.last_sale = book.last_regular_sale = book.last_trade = book.last_trade_time = 0
    book.official_open = book.official_close = 0
    book.indicator = book.opening_reference = book.first_reference = book.second_reference = None
    book.trading_changed = book.average_close = 0
    book.newswire = []
    book.recent_sales = []
    book.bands_fixed = book.quoted_by_hand = False
    bands.set_reference(state, book, book.prior_close if state.market_hours else 0)
    for side in (book.bids, book.asks):
        side.away = side.away_shares = side.swept_to = 0
    # The next recording will say whether its halt goes on.
    if book.recorded_halt or book.halt_code == breakers.ENDS_THE_DAY:
        book.operational_halt = book.operational_halt and not book.recorded_halt
        book.state, book.halt_code, book.ipo_price = TradingState.TRADING, "", 0
        book.trading, book.recorded_halt = not book.operational_halt, False
    book.recorded_indicators = book.awaited = None
    book.awaited_until = 0
    book.short_sale_days = max(book.short_sale_days - 1, 0)
    if state.now < state.last_message():
        state.events.append(TradingAction(state.now, book.locate, book.state, book.halt_code))
        state.events.append(ShortSaleTest(state.now, book.locate, book.short_sale_days))
        if book.operational_halt:
            state.events.append(OperationalHalt(state.now, book.locate, True))


def advance(state: EngineState, to: int, with_indicators: bool = True) -> None:
    """Fire everything due up to and including `to`, each at its own time."""
    steps = _schedule(state)
    if state.steps_done < 0:
        state.steps_done = len([time for time, _ in steps if time <= state.now])
    while True:
        step_time = steps[state.steps_done][0] if state.steps_done < len(steps) else NEVER
        expiry_time: int = state.expiries[0][0] if state.expiries else NEVER
        wake_time: int = state.wakes[0][0] if state.wakes else NEVER
        timer_time: int = state.timers[0][0] if state.timers else NEVER
        state.next_due = min(min(step_time, timer_time), min(expiry_time, wake_time))
        if state.next_due > to:
            state.now = to
            return
        state.now = state.next_due
        if expiry_time == state.now:
            # All of them first, or one could trade as another's going moves the quote.
            while state.expiries and state.expiries[0][0] == state.now:
                _expire(state, state.orders[state.expiries.pop(0)[1]])
        elif wake_time == state.now:
            book = state.books[state.wakes.pop(0)[2]]
            book.wake_time = 0
            if book.awaited_until > state.now:
                state.wake(book, book.awaited_until)
            elif book.awaited_until:
                cross_without_recording(state, book)
            bands.follow_sales(state, book)
            halts.on_timer(state, book)
            if book.trading:
                state.touch(book)
        elif timer_time == state.now and step_time != state.now:
            _on_timer(state, state.orders.get(state.timers.pop(0)[1]))
        else:
            step = steps[state.steps_done][1]
            state.steps_done += 1
            if with_indicators or step is not _publish_indicators:
                step(state)
        repricing.settle_touched(state)


def _on_timer(state: EngineState, order: Order | None) -> None:
    if order is not None:
        state.touch(order.book)
        for handler in handlers.of(order):
            if order.open:
                handler.on_timer(state, order)


def _expire(state: EngineState, order: Order) -> None:
    if cutoffs.lock(state, order) is None:  # else the cross keeps it, and then lets it expire
        lifecycle.cancel(state, order, Why(Reason.EXPIRED))
        state.touch(order.book)


def _announce(state: EngineState, milestone: Milestone) -> None:
    state.events.append(SystemEvent(state.now, milestone, state.date))


def _enter_phase(state: EngineState, phase: Phase) -> None:
    state.phase = phase
    state.market_hours = phase is Phase.MARKET


def _open_system(state: EngineState) -> None:
    _enter_phase(state, Phase.PRE_MARKET)
    _announce(state, Milestone.SYSTEM_OPEN)
    for book in state.books.values():
        for order in sorted(book.overnight.values(), key=lambda each: each.ref):
            offered = state.rulebook.orders.good_till_canceled_days != 0
            if order.open and (order.expiry < state.date.toordinal() or not offered):
                lifecycle.cancel(state, order, Why(Reason.EXPIRED))
            elif order.open:
                release.place_again(state, order)


def _publish_indicators(state: EngineState) -> None:
    opening, now = state.phase is Phase.PRE_MARKET, state.now
    cross = Cross.OPEN if opening else Cross.CLOSE
    early = now < (state.open_cutoff() if opening else state.second_cutoff())
    snapshots = state.newswire_times()
    first, second = now == state.first_cutoff(), now == state.second_cutoff()
    for book in state.books.values():
        if first and book.state is TradingState.PAUSED:
            _set_closing_range(state, book)
        halted = not book.trading and not halts.runs_into_close(state, book)
        if halted or book.recorded_indicators is cross:
            continue
        event = indicators.publish(state, book, cross, early)
        if first:
            book.first_reference = event.indicator
        elif second:
            book.second_reference = event.indicator
        elif now == state.open_cutoff():
            book.opening_reference = event.indicator
        if now in snapshots:
            indicators.send_to_newswire(book, event)


def _set_closing_range(state: EngineState, book: Book) -> None:
    """Of a pause that began earlier."""
    is_ours = book.trading_changed < state.now and not book.recorded_halt
    if is_ours and state.rulebook.crosses.paused_range_one_sided:
        collars.widen_for_close(state, book)


def _open_market(state: EngineState) -> None:
    _enter_phase(state, Phase.MARKET)
    _announce(state, Milestone.MARKET_OPEN)
    for book in state.books.values():
        if _begins_to_wait(state, book, book.trading):
            book.reprice_due = True
            state.touch(book)
        else:
            _open_book(state, book)


def _begins_to_wait(state: EngineState, book: Book, has_cross: bool) -> bool:
    """At the bell: whether the symbol's cross is a recorded one, which has yet to come."""
    if book.awaited is Cross.HALT:
        cross_without_recording(state, book)
    if book.awaited is not None and has_cross:
        await_cross(state, book, book.awaited)
    else:
        book.awaited = None
    return book.awaited is not None


def await_cross(state: EngineState, book: Book, cross: Cross) -> None:
    book.awaited = cross
    book.awaited_until = max(min(state.now + LONGEST_WAIT, state.system_close() - 1), state.now)
    state.wake(book, book.awaited_until)


def cross_without_recording(state: EngineState, book: Book) -> None:
    """Run the awaited cross as our own."""
    cross, book.awaited, book.awaited_until = book.awaited, None, 0
    if cross is Cross.OPEN:
        _open_book(state, book)
    elif cross is Cross.CLOSE:
        after_late_close(state, book, _cross_at_close(state, book))
    elif book.state is TradingState.TRADING and not book.operational_halt:
        halts.reopen(state, book, interest.clearing(book, Cross.HALT))


def _open_book(state: EngineState, book: Book) -> None:
    waited = interest.waiting(book, Cross.OPEN)
    remainder = Why(Reason.HALTED_AT_CROSS)
    price = 0
    if book.trading:
        remainder = Why(Reason.OPEN_REMAINDER)
        outcome = interest.clearing(book, Cross.OPEN)
        if (
            outcome is not None
            and outcome.paired
            and not interest.passes_price_test(book, outcome.price)
        ):
            failed, outcome = Why(Reason.OPENING_PRICE_TEST, (outcome.price,)), None
            for order in sorted(waited, key=lambda each: each.ref):
                if not order.late:
                    lifecycle.cancel(state, order, failed)
        price = allocation.execute(state, book, Cross.OPEN, outcome)
    after_open(state, book, waited, price, remainder)


def after_open(
    state: EngineState, book: Book, waited: list[Order], price: int, remainder: Why
) -> None:
    bands.set_reference(state, book, price or book.prior_close)
    book.reprice_due = True  # the away quotes are protected from here on
    repricing.settle(state, book)
    release.after_cross(state, waited, remainder)


def _change_percentages(state: EngineState) -> None:
    """LULD bands, and some pegs' distances, are wider near the open or the close."""
    for book in state.books.values():
        bands.compute_bands(state, book)
        book.reprice_due = True
        state.touch(book)


def _close_market(state: EngineState) -> None:
    _announce(state, Milestone.MARKET_CLOSE)
    waited: list[tuple[Book, list[Order]]] = []
    for book in state.books.values():
        _cancel_before_close(state, book)
        if not _begins_to_wait(state, book, _has_close(book)):
            waited.append((book, _cross_at_close(state, book)))
    _enter_phase(state, Phase.POST_MARKET)
    for order in list(state.orders.values()):
        if order.book.awaited is None and not _ends_with_its_cross(order):
            _end_market_hours(state, order)
    for book, orders in waited:
        _after_close(state, book, orders)


def after_late_close(state: EngineState, book: Book, waited: list[Order]) -> None:
    """Market Hours end for a symbol whose cross has followed the bell."""
    ports = [port for port in state.ports.values() if not port.recorded]
    orders = [x for port in ports for x in port.orders.values() if x.book is book]
    for order in sorted(orders, key=lambda each: each.id):
        if not _ends_with_its_cross(order):
            _end_market_hours(state, order)
    _after_close(state, book, waited)


def _after_close(state: EngineState, book: Book, waited: list[Order]) -> None:
    remainder = Why(Reason.CLOSE_REMAINDER if _has_close(book) else Reason.HALTED_AT_CROSS)
    bands.set_reference(state, book, 0)  # computed bands end with Market Hours
    if book.extended_price:
        extended_close.begin(state, book, waited)
    book.reprice_due = True
    repricing.settle(state, book)
    release.after_cross(
        state, [each for each in waited if each.waiting_in is not book.overnight], remainder
    )


def _has_close(book: Book) -> bool:
    return book.trading or book.reopens_in_close()


def _cancel_before_close(state: EngineState, book: Book) -> None:
    for side in (book.bids, book.asks):
        for order in sorted(side.conditional.values(), key=lambda each: each.ref):
            why = handlers.of_type(order).canceled_at_close
            if why is not None:
                lifecycle.cancel(state, order, why)


def _cross_at_close(state: EngineState, book: Book) -> list[Order]:
    """Returns the orders that were waiting for it."""
    waited = interest.waiting(book, Cross.CLOSE)
    price = shares = 0
    last_sale = (interest.is_hybrid(book) and book.last_trade) or book.last_regular_sale
    if _has_close(book):
        outcome = interest.clearing(book, Cross.CLOSE)
        price = allocation.execute(state, book, Cross.CLOSE, outcome)
        shares = 0 if outcome is None else outcome.paired
        if not book.trading:
            halts.end(state, book)
    make_official(state, book, price or last_sale, shares)
    return waited


def make_official(state: EngineState, book: Book, price: int, crossed: int) -> None:
    book.official_close = price
    if not (crossed or book.average_close) and price != book.last_regular_sale:
        state.events.append(OfficialClose(state.now, book.locate, price))
    average_close.make_official(state, book, crossed)
    if crossed and book.listing.tape == "C" and state.now < extended_close.ends(state):
        book.extended_price = book.official_close


def _ends_with_its_cross(order: Order) -> bool:
    if order.cross is Cross.HALT and order.tif in cutoffs.UNTIL_THE_CLOSE:
        return False
    return order.cross_only() or order.cancel_pending


def _end_market_hours(state: EngineState, order: Order) -> None:
    if order.ends_at_close:
        lifecycle.cancel(state, order, Why(Reason.MARKET_HOURS_ENDED))
    elif order.tif is Tif.MDAY or order.tif is Tif.GTMC:
        lifecycle.cancel(state, order, Why(Reason.EXPIRED))
    elif order.tif is Tif.MGTC and not order.account.killed:
        _hold_overnight(state, order)


def _hold_overnight(state: EngineState, order: Order) -> None:
    if order.waiting_in is not order.book.overnight:
        lifecycle.lift(state, order)
        order.cross = None
        order.slide = order.updates = order.collar = 0
        lifecycle.wait(order, order.book.overnight)
        lifecycle.note(state, order, Why(Reason.WAITS_FOR_NEXT_DAY))


def _close_system(state: EngineState) -> None:
    _enter_phase(state, Phase.CLOSED)
    for order in list(state.orders.values()):
        if order.good_till_canceled() and not order.cross_only():
            _hold_overnight(state, order)
        else:
            lifecycle.cancel(state, order, Why(Reason.EXPIRED))
    for book in state.books.values():
        if book.state is TradingState.QUOTING:  # no reopening today, so the halt goes on
            halts.halt(state, book, "IPO1" if book.ipo_price else book.halt_code, book.ipo_price)
        elif book.state is TradingState.PAUSED and not book.recorded_halt:
            halts.end(state, book)  # only an operational halt can have kept it so long
    _announce(state, Milestone.SYSTEM_CLOSE)


def _end_day(state: EngineState) -> None:
    _announce(state, Milestone.DAY_END)
