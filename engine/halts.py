"""Halts, IPOs and LULD pauses, and the Halt Cross that ends them (4120, 4753)."""

from typing import Final

from . import crosses, cutoffs, indicators, interest, luld, repricing
from .auction import Outcome
from .book import Book
from .events import AuctionCollars, IpoQuoting, TradingAction
from .kinds import Cross, Phase, TradingState
from .market import Market
from .reasons import Reason, Refused, Why
from .units import CENT, DOLLAR, MINUTE, SECOND, round_down, round_up

QUOTING_PERIOD: Final = 5 * MINUTE
IPO_QUOTING_PERIOD: Final = 10 * MINUTE
EXTENSION: Final = MINUTE
NEWSWIRE_AFTER: Final = 3 * MINUTE
IPO_NEWSWIRE_AGAIN_AFTER: Final = 13 * MINUTE
STEADY_MESSAGES: Final = 4  # the indicated price must be steady across this many


def _set_state(market: Market, book: Book, state: TradingState, code: str) -> None:
    book.state, book.halt_code = state, code
    book.trading = state is TradingState.TRADING
    book.limit_state_since = book.extensions = 0
    book.quoting_since = book.reopen_time = 0
    book.recent_prices = []
    book.shaken = True
    market.touch(book)
    market.events.append(TradingAction(market.now, book.locate, state, code))


def halt(market: Market, book: Book, code: str, ipo_price: int = 0) -> None:
    if book.state is TradingState.HALTED:
        raise Refused(f"{book.symbol} is already halted")
    book.ipo_price = ipo_price
    _set_state(market, book, TradingState.HALTED, code)


def start_quoting(market: Market, book: Book, duration: int) -> None:
    if book.state is not TradingState.HALTED:
        raise Refused(f"{book.symbol} is {book.state}; a quote-only period follows a halt")
    _require_open(market)
    _set_state(market, book, TradingState.QUOTING, "IPOQ" if book.ipo_price else "T3")
    _start_timer(
        market, book, duration or (IPO_QUOTING_PERIOD if book.ipo_price else QUOTING_PERIOD)
    )
    if book.ipo_price:
        market.events.append(IpoQuoting(market.now, book.locate, book.reopen_time, book.ipo_price))


def _require_open(market: Market) -> None:
    if market.phase is Phase.CLOSED:
        raise Refused("the exchange is outside System Hours")


def _start_timer(market: Market, book: Book, duration: int) -> None:
    book.quoting_since = market.now
    book.reopen_time = market.now + duration
    market.wake(book, min(market.now + SECOND, book.reopen_time))


def pause(market: Market, book: Book) -> None:
    if not (market.market_hours and book.trading):
        raise Refused(f"{book.symbol} must be trading in Market Hours to be paused")
    hit = luld.limit_band(market, book)
    reference = hit or book.last_price() or book.bids.national() or book.asks.national()
    if reference == 0:
        raise Refused(f"{book.symbol} has no price yet to set the auction collars from")
    _set_state(market, book, TradingState.PAUSED, "LUDP" if hit else "LUDS")
    book.collar_reference = reference
    book.lower_collar, book.upper_collar = (
        book.lower_band or reference,
        book.upper_band or reference,
    )
    _widen_collars(
        market, book, hit != book.upper_band or not hit, hit != book.lower_band or not hit
    )
    _start_timer(market, book, QUOTING_PERIOD)


def _widen_collars(market: Market, book: Book, down: bool, up: bool) -> None:
    reference = book.collar_reference
    step = reference * 5 // 100 if reference > 3 * DOLLAR else 15 * CENT
    if down:
        book.lower_collar = round_up(max(book.lower_collar - step, 1))
    if up:
        book.upper_collar = round_down(book.upper_collar + step)
    book.changed = True
    market.events.append(
        AuctionCollars(
            market.now,
            book.locate,
            reference,
            book.lower_collar,
            book.upper_collar,
            book.extensions,
        )
    )


def runs_into_close(market: Market, book: Book) -> bool:
    """4754(b)(6): a pause in the last ten minutes ends in the LULD Closing Cross."""
    return book.state is TradingState.PAUSED and market.now >= market.close - cutoffs.FIRST_CUTOFF


def expected_reopening(market: Market, book: Book) -> int:
    """When trading resumes unless the period is extended; 0 if no time has been set."""
    late = book.reopen_time >= market.close - cutoffs.FIRST_CUTOFF
    return market.close if late and book.state is TradingState.PAUSED else book.reopen_time


def on_timer(market: Market, book: Book) -> None:
    if book.trading:
        since = book.limit_state_since
        # The bands may have moved this very second.
        if since and market.now >= since + luld.LIMIT_STATE_LASTS and luld.limit_band(market, book):
            pause(market, book)
        return
    if book.reopen_time == 0 or runs_into_close(market, book):
        return
    due = market.now >= book.reopen_time
    if due and _try_reopening(market, book):
        return
    elapsed = market.now - book.quoting_since
    if due or elapsed % SECOND == 0:
        event = indicators.publish(market, book, Cross.HALT, False)
        book.recent_prices = [*book.recent_prices[1 - STEADY_MESSAGES :], event.indicator.reference]
        again = book.ipo_price != 0 and elapsed == IPO_NEWSWIRE_AGAIN_AFTER
        if due or again or elapsed == NEWSWIRE_AFTER:
            indicators.send_to_newswire(book, event)
    market.wake(book, min(market.now + SECOND - elapsed % SECOND, book.reopen_time))


def _try_reopening(market: Market, book: Book) -> bool:
    outcome = interest.clearing(book, Cross.HALT)
    price = outcome.price if outcome is not None and outcome.paired else 0
    up, down = _market_orders_left(book, outcome, True), _market_orders_left(book, outcome, False)
    if book.state is TradingState.PAUSED:
        up, down = up or price > book.upper_collar, down or 0 < price < book.lower_collar
        if up or down:
            book.extensions += 1
            book.reopen_time = market.now + QUOTING_PERIOD
            _widen_collars(market, book, down, up)
            return False
    elif up or down or _unsteady(book, price):
        book.extensions += 1
        book.reopen_time = market.now + EXTENSION
        if book.ipo_price:
            market.events.append(TradingAction(market.now, book.locate, book.state, "IPOE"))
        return False
    _reopen(market, book, outcome)
    return True


def _market_orders_left(book: Book, outcome: Outcome | None, buy: bool) -> bool:
    unpriced = sum(
        [each.open for each in book.on_halt.values() if each.buy == buy and not each.limit]
    )
    return unpriced > (0 if outcome is None else outcome.paired)


def _unsteady(book: Book, price: int) -> bool:
    tolerance = max(price * 5 // 100, 50 * CENT)
    return price != 0 and any(
        earlier != 0 and abs(price - earlier) > tolerance for earlier in book.recent_prices
    )


def resume(market: Market, book: Book) -> None:
    if book.trading:
        raise Refused(f"{book.symbol} is already trading")
    _require_open(market)
    _reopen(market, book, interest.clearing(book, Cross.HALT))


def _reopen(market: Market, book: Book, outcome: Outcome | None) -> None:
    waited = interest.waiting(book, Cross.HALT)
    price = crosses.execute(market, book, Cross.HALT, outcome)
    if market.market_hours:
        book.recent_sales.clear()
        paused_at = book.collar_reference if book.state is TradingState.PAUSED else 0
        luld.set_reference(market, book, price or paused_at or book.band_reference)
    end(market, book)
    repricing.settle(market, book)  # prices that went stale in the halt move before anything trades
    crosses.release(market, waited, Why(Reason.HALT_REMAINDER))


def end(market: Market, book: Book) -> None:
    book.ipo_price = 0
    _set_state(market, book, TradingState.TRADING, "")
