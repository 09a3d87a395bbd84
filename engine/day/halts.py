"""Halts, IPOs and LULD pauses, and the Halt Cross that ends them (4120, 4753)."""

from typing import Final

from ..checks import protection
from ..crosses import allocation, indicators, interest, release
from ..crosses.price import Outcome
from ..events import IpoQuoting, OperationalHalt, TradingAction
from ..kinds import Cross, Phase, TradingState
from ..reasons import Reason, Refused, Why
from ..state.book import Book
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import repricing
from ..units import SECOND
from . import bands, collars

IPO_NOT_TRADING: Final = "IPO1"


def set_state(state: EngineState, book: Book, to: TradingState, code: str) -> None:
    book.state, book.halt_code = to, code
    _follow_state(state, book)
    if to is TradingState.HALTED or to is TradingState.QUOTING:
        book.collar_reference = 0
    book.recorded_halt = False
    book.limit_state_since = book.extensions = 0
    book.quoting_since = book.reopen_time = 0
    book.recent_prices = []
    book.reprice_due = True
    state.touch(book)
    state.events.append(TradingAction(state.now, book.locate, to, code))


def _follow_state(state: EngineState, book: Book) -> None:
    trading = book.state is TradingState.TRADING and not book.operational_halt
    trading = trading and book.awaited is not Cross.HALT
    if trading != book.trading:
        book.trading, book.trading_changed = trading, state.now


def halt(state: EngineState, book: Book, code: str, ipo_price: int = 0) -> None:
    if book.state is TradingState.HALTED:
        raise Refused(f"{book.symbol} is already halted")
    book.ipo_price = ipo_price
    set_state(state, book, TradingState.HALTED, code)


def start_quoting(state: EngineState, book: Book, duration: int, breaker: bool = False) -> None:
    if book.state is not TradingState.HALTED:
        raise Refused(f"{book.symbol} is {book.state}; a quote-only period follows a halt")
    _require_open(state)
    code = collars.AFTER_BREAKER if breaker else "IPOQ" if book.ipo_price else "T3"
    set_state(state, book, TradingState.QUOTING, code)
    rules = state.rulebook.halts
    if breaker or (rules.news_collar_percents and not book.ipo_price):
        collars.begin(state, book, book.last_trade or book.prior_close)
    usual = rules.ipo_quoting_period if book.ipo_price else rules.quoting_period
    _start_timer(state, book, duration or usual)
    if book.ipo_price:
        state.events.append(IpoQuoting(state.now, book.locate, book.reopen_time, book.ipo_price))


def _require_open(state: EngineState) -> None:
    if state.phase is Phase.CLOSED:
        raise Refused("the exchange is outside System Hours")


def _start_timer(state: EngineState, book: Book, duration: int) -> None:
    book.quoting_since = state.now
    book.reopen_time = max(state.now + duration, state.breaker_ends)
    state.wake(book, min(state.now + SECOND, book.reopen_time))


def pause(state: EngineState, book: Book) -> None:
    if not (state.market_hours and book.trading):
        raise Refused(f"{book.symbol} must be trading in Market Hours to be paused")
    hit = protection.limit_band(state, book)
    reference = hit or book.last_price() or book.bids.national() or book.asks.national()
    if reference == 0:
        raise Refused(f"{book.symbol} has no price yet to set the auction collars from")
    set_state(state, book, TradingState.PAUSED, "LUDP" if hit else "LUDS")
    collars.begin_pause(state, book, reference, hit)
    _start_timer(state, book, state.rulebook.halts.quoting_period)


def runs_into_close(state: EngineState, book: Book) -> bool:
    """4754(b)(6), (7): in the last ten minutes, it reopens in the Closing Cross."""
    return book.reopens_in_close() and state.first_cutoff() <= state.now < state.close


def expected_reopening(state: EngineState, book: Book) -> int:
    """When trading resumes unless the period is extended; 0 if no time has been set."""
    late = book.reopen_time >= state.first_cutoff() and state.now < state.close
    return state.close if late and book.reopens_in_close() else book.reopen_time


def on_timer(state: EngineState, book: Book) -> None:
    if book.trading:
        since, lasts = book.limit_state_since, state.rulebook.bands.limit_state_lasts
        # The bands may have moved this very second.
        if since and state.now >= since + lasts and protection.limit_band(state, book):
            pause(state, book)
        return
    if book.reopen_time == 0 or runs_into_close(state, book):
        return
    if book.operational_halt:
        book.reopen_time = max(book.reopen_time, state.now + SECOND)
    due = state.now >= book.reopen_time
    elapsed, rules = state.now - book.quoting_since, state.rulebook.halts
    eager = collars.hold(book) and 0 < rules.reopens_at_once_after <= book.extensions
    if (due or (eager and not book.operational_halt)) and _try_reopening(state, book, due):
        return
    if due or elapsed % SECOND == 0:
        event = indicators.publish(state, book, Cross.HALT, False)
        prices = [*book.recent_prices, event.indicator.reference]
        book.recent_prices = prices[-rules.steady_indicators :]
        again = book.ipo_price != 0 and elapsed == rules.ipo_snapshot_again_after
        if due or again or elapsed == rules.snapshot_after:
            indicators.send_to_newswire(book, event)
    state.wake(book, min(state.now + SECOND - elapsed % SECOND, book.reopen_time))


def _try_reopening(state: EngineState, book: Book, due: bool) -> bool:
    outcome = interest.clearing(book, Cross.HALT)
    price = outcome.price if outcome is not None and outcome.paired else 0
    paired = 0 if outcome is None else outcome.paired
    up, down = (indicators.unpriced_in_halt(book, buy) > paired for buy in (True, False))
    if collars.hold(book):
        up, down = up or price > book.upper_collar, down or 0 < price < book.lower_collar
        if up or down:
            if due:
                book.extensions += 1
                book.reopen_time = state.now + state.rulebook.halts.quoting_period
                collars.widen(state, book, down, up)
            return False
    elif up or down or _unsteady(book, price):
        book.extensions += 1
        book.reopen_time = state.now + state.rulebook.halts.extension
        if book.ipo_price:
            state.events.append(TradingAction(state.now, book.locate, book.state, "IPOE"))
        return False
    _run_cross(state, book, outcome)
    return True


def _unsteady(book: Book, price: int) -> bool:
    tolerance = book.rulebook.halts.steady_within.at(price)
    return price != 0 and any(
        earlier != 0 and abs(price - earlier) > tolerance for earlier in book.recent_prices
    )


def resume(state: EngineState, book: Book) -> None:
    if book.trading:
        raise Refused(f"{book.symbol} is already trading")
    if book.operational_halt:
        raise Refused(f"{book.symbol} is in an operational halt; lift that first")
    _require_open(state)
    reopen(state, book)


def reopen(state: EngineState, book: Book) -> None:
    """Run the Halt Cross now, whatever its price."""
    _run_cross(state, book, interest.clearing(book, Cross.HALT))


def _run_cross(state: EngineState, book: Book, outcome: Outcome | None) -> None:
    waited = interest.waiting(book, Cross.HALT)
    after_cross(state, book, waited, allocation.execute(state, book, Cross.HALT, outcome))


def after_cross(
    state: EngineState, book: Book, waited: list[Order], price: int, code: str = ""
) -> None:
    if state.market_hours:
        price = price or _reopened_elsewhere_at(book)
        book.recent_sales.clear()
        paused_at = book.collar_reference if book.state is TradingState.PAUSED else 0
        bands.set_reference(state, book, price or paused_at or book.band_reference)
    if book.awaited is Cross.HALT:
        book.awaited, book.awaited_until = None, 0
    if book.state is not TradingState.TRADING:
        end(state, book, code)
    _follow_state(state, book)
    book.recorded_halt = book.recorded_halt and not book.trading
    book.reprice_due = True
    repricing.settle(state, book)  # resting orders move before those that waited are placed
    release.after_cross(state, waited, Why(Reason.HALT_REMAINDER))


def _reopened_elsewhere_at(book: Book) -> int:
    """A sale in the quote-only period can only be the listing market's auction."""
    sales, since = book.recent_sales, book.quoting_since
    is_new = since != 0 and len(sales) > 0 and sales[-1][0] * SECOND > since
    return book.last_sale if is_new and book.listing.tape != "C" else 0


def end(state: EngineState, book: Book, code: str = "") -> None:
    book.ipo_price = 0
    set_state(state, book, TradingState.TRADING, code)


def halt_operations(state: EngineState, book: Book, halted: bool) -> None:
    """4120(c). If orders have come to wait meanwhile, it ends with a Halt Cross."""
    if halted == book.operational_halt:
        raise Refused(f"{book.symbol} is {'already' if halted else 'not'} in an operational halt")
    book.operational_halt, book.reprice_due = halted, True
    _follow_state(state, book)
    book.limit_state_since = 0
    state.events.append(OperationalHalt(state.now, book.locate, halted))
    if book.trading and book.on_halt and state.phase is not Phase.CLOSED:
        reopen(state, book)
