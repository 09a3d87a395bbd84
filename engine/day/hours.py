"""The trading day's clock: its start, its schedule, and the timers of orders and symbols."""

import datetime
from collections.abc import Callable
from typing import Final

from .. import handlers
from ..checks import cutoffs
from ..crosses import indicators
from ..events import OperationalHalt, ShortSaleTest, TradingAction
from ..kinds import Cross, Milestone, Phase, TradingState
from ..reasons import Reason, Why
from ..rulebook import Rulebook
from ..state.book import Book
from ..state.members import NEVER
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import average_close, extended_close, kill_switch, lifecycle, repricing
from . import awaiting, bands, breakers, collars, halts, phases

Step = Callable[[EngineState], None]

_schedules: Final[dict[tuple[Rulebook, int], list[tuple[int, Step]]]] = {}


def _schedule(state: EngineState) -> list[tuple[int, Step]]:
    key = state.rulebook, state.close
    return _schedules.get(key) or _schedules.setdefault(key, _plan(state))


def _plan(state: EngineState) -> list[tuple[int, Step]]:
    rules, close = state.rulebook, state.close
    steps: list[tuple[int, Step]] = [
        (rules.hours.system_open, phases.open_system),
        (state.open, phases.open_market),
        *[(time, _change_percentages) for time in rules.percentage_changes(close)],
        (close, phases.close_market),
        (state.system_close(), phases.close_system),
        (state.last_message(), phases.end_day),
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
        steps.insert(0, (ends, extended_close.end))  # first, should System Hours end with it
    return sorted(steps, key=lambda step: step[0])


def start(state: EngineState, date: datetime.date, close: int, now: int) -> None:
    state.date, state.close = date, close
    state.now = state.steps_done = state.next_due = 0
    state.breached, state.breaker_ends = -1, 0
    state.timers.clear()
    phases.announce(state, Milestone.DAY_START)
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
            if book.awaited_until:
                awaiting.on_timer(state, book)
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
    """4754(b)(6): for a pause that began before the first cut-off."""
    is_ours = book.trading_changed < state.now and not book.recorded_halt
    if is_ours and state.rulebook.crosses.paused_range_one_sided:
        collars.widen_for_close(state, book)


def _change_percentages(state: EngineState) -> None:
    """LULD bands, and some pegs' distances, are wider near the open or the close."""
    for book in state.books.values():
        bands.compute_bands(state, book)
        book.reprice_due = True
        state.touch(book)
