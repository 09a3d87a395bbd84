"""What the operator asks for. Each command is checked before it changes anything."""

from .. import commands, handlers
from ..day import bands, breakers, halts
from ..events import Broken, TradeBroken
from ..kinds import Liquidity
from ..reasons import Reason, Refused, Why
from ..state.book import Book
from ..state.members import Account, Port
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..trading import kill_switch, lifecycle, matching, sales
from ..units import MAX_PRICE, format_price, format_time, on_tick


def book_of(state: EngineState, symbol: str) -> Book:
    book = state.books.get(symbol)
    if book is None:
        raise Refused(f"unknown symbol {symbol!r}")
    state.touch(book)
    return book


def account_of(state: EngineState, mpid: str) -> Account:
    if mpid not in state.accounts:
        raise Refused(f"unknown MPID {mpid!r}")
    return state.accounts[mpid]


def port_of(state: EngineState, name: str) -> Port:
    if name not in state.ports:
        raise Refused(f"{name!r} is not an order-entry port")
    return state.ports[name]


def order_of(state: EngineState, order_id: int) -> Order:
    if order_id not in state.orders:
        raise Refused(f"order {order_id} is not open")
    return state.orders[order_id]


def _require_quotable(name: str, price: int) -> None:
    if not 0 <= price <= MAX_PRICE or not on_tick(price):
        raise Refused(f"{name} {format_price(price)} is not a permitted price")


def set_away_quote(state: EngineState, command: commands.SetAwayQuote) -> None:
    _require_quotable("bid", command.bid)
    _require_quotable("ask", command.ask)
    if command.bid_shares < 0 or command.ask_shares < 0:
        raise Refused("a size cannot be negative")
    book = book_of(state, command.symbol)
    book.bids.away, book.bids.away_shares = command.bid, command.bid_shares
    book.asks.away, book.asks.away_shares = command.ask, command.ask_shares
    book.quoted_by_hand = book.quoted_by_hand or command.by_hand
    book.bids.swept_to = book.asks.swept_to = 0  # fresh market data outranks an ISO's word
    book.reprice_due = True


def report_sale(state: EngineState, command: commands.ReportSale) -> None:
    if not 0 < command.price <= MAX_PRICE:
        raise Refused(f"price {format_price(command.price)} is out of range")
    sales.record_sale(state, book_of(state, command.symbol), command.price)


def set_bands(state: EngineState, command: commands.SetBands) -> None:
    _require_quotable("lower", command.lower)
    _require_quotable("upper", command.upper)
    fixed = command.lower != 0 or command.upper != 0
    if fixed and not 0 < command.lower < command.upper:
        raise Refused("give both bands, the lower below the upper, or neither")
    book = book_of(state, command.symbol)
    book.lower_band, book.upper_band, book.bands_fixed = command.lower, command.upper, fixed
    book.reprice_due = True
    bands.compute_bands(state, book)


def _require_feed(state: EngineState) -> None:
    """Nothing may follow the feed's End of Messages."""
    ended = state.last_message()
    if state.now >= ended:
        raise Refused(f"the day's messages ended at {format_time(ended)}")


def restrict_short_sales(state: EngineState, command: commands.RestrictShortSales) -> None:
    _require_feed(state)
    book = book_of(state, command.symbol)
    days = 1 if command.carried else 2
    sales.restrict_short_sales(state, book, days if command.restricted else 0)


def halt(state: EngineState, command: commands.Halt) -> None:
    _require_feed(state)
    _require_quotable("ipo_price", command.ipo_price)
    halts.halt(state, book_of(state, command.symbol), command.code, command.ipo_price)


def start_quoting(state: EngineState, command: commands.StartQuoting) -> None:
    book = book_of(state, command.symbol)
    if not breakers.keeps_halted(state, book):
        halts.start_quoting(state, book, command.duration)


def resume(state: EngineState, command: commands.Resume) -> None:
    book = book_of(state, command.symbol)
    if not breakers.keeps_halted(state, book):
        halts.resume(state, book)


def halt_operations(state: EngineState, command: commands.HaltOperations) -> None:
    _require_feed(state)
    halts.halt_operations(state, book_of(state, command.symbol), command.halted)


def break_circuit(state: EngineState, command: commands.BreakCircuit) -> None:
    _require_feed(state)
    breakers.trip(state, command.level, command.index_close)


def set_symbol(state: EngineState, command: commands.SetSymbol) -> None:
    book = book_of(state, command.symbol)
    book.average_daily_volume = command.average_daily_volume
    book.holding_period = command.holding_period


def trip(state: EngineState, mpid: str) -> None:
    account = account_of(state, mpid)
    if account.killed:
        raise Refused(f"{mpid}'s Kill Switch is already triggered")
    kill_switch.trip_by_hand(state, account)


def break_trade(state: EngineState, command: commands.BreakTrade) -> None:
    """The shares do not come back to the orders; only the exposure is undone."""
    _require_feed(state)
    for execution in command.executions:
        value = execution.shares * execution.price
        state.accounts[execution.terms.mpid].executed -= value
        order = state.orders.get(execution.order_id)
        if order is not None:
            order.executed -= execution.shares
            order.notional -= value
        state.events.append(
            Broken(
                state.now,
                execution.order_id,
                execution.terms,
                0 if order is None else order.open,
                0 if order is None else order.executed,
                0 if order is None else order.notional,
                execution,
                command.reason,
            )
        )
    first = command.executions[0]
    if first.liquidity is not Liquidity.ROUTED:  # another market printed that one
        locate = state.books[first.terms.symbol].locate
        state.events.append(TradeBroken(state.now, locate, first.match))


def fill(state: EngineState, order: Order, shares: int) -> None:
    if order.waiting_in is not None or not order.book.trading:
        raise Refused("only an order resting on a book that is trading can be filled")
    if not 0 < shares <= order.open:
        raise Refused(f"shares must be from 1 to the {order.open} that are open")
    price = order.price
    places: list[Resting] = [*(order.slices or ()), order]
    for resting in places:
        taken = min(shares, resting.size)
        if taken:
            shares -= taken
            liquidity = matching.added_liquidity(resting)
            match = matching.take_from(state, resting, taken, price)
            why = Why(Reason.FILLED_BY_OPERATOR)
            lifecycle.fill(state, order, taken, price, liquidity, match, why)
    matching.after_trade(state, order, order, price)
    handlers.resized(state, order)
    state.touch(order.book)
