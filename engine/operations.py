"""What the operator asks for. Each command is checked before it changes anything."""

from . import commands, day, halts, lifecycle, luld, matching, risk
from .book import Book
from .events import Broken, TradeBroken
from .kinds import Liquidity
from .market import Market
from .members import Account, Port
from .order_types import reserve
from .orders import Order, Resting
from .reasons import Reason, Refused, Why
from .units import MAX_PRICE, format_price, format_time, on_tick


def book_of(market: Market, symbol: str) -> Book:
    book = market.books.get(symbol)
    if book is None:
        raise Refused(f"unknown symbol {symbol!r}")
    market.touch(book)
    return book


def account_of(market: Market, mpid: str) -> Account:
    if mpid not in market.accounts:
        raise Refused(f"unknown MPID {mpid!r}")
    return market.accounts[mpid]


def port_of(market: Market, name: str) -> Port:
    if name not in market.ports:
        raise Refused(f"{name!r} is not an order-entry port")
    return market.ports[name]


def order_of(market: Market, order_id: int) -> Order:
    if order_id not in market.orders:
        raise Refused(f"order {order_id} is not open")
    return market.orders[order_id]


def _require_quotable(name: str, price: int) -> None:
    if not 0 <= price <= MAX_PRICE or not on_tick(price):
        raise Refused(f"{name} {format_price(price)} is not a permitted price")


def set_away_quote(market: Market, command: commands.SetAwayQuote) -> None:
    _require_quotable("bid", command.bid)
    _require_quotable("ask", command.ask)
    if command.bid_shares < 0 or command.ask_shares < 0:
        raise Refused("a size cannot be negative")
    book = book_of(market, command.symbol)
    book.bids.away, book.bids.away_shares = command.bid, command.bid_shares
    book.asks.away, book.asks.away_shares = command.ask, command.ask_shares
    book.quoted_by_hand = book.quoted_by_hand or command.by_hand
    book.bids.swept_to = book.asks.swept_to = 0  # fresh market data outranks an ISO's word
    book.shaken = True


def report_sale(market: Market, command: commands.ReportSale) -> None:
    if not 0 < command.price <= MAX_PRICE:
        raise Refused(f"price {format_price(command.price)} is out of range")
    luld.record_sale(market, book_of(market, command.symbol), command.price)


def set_bands(market: Market, command: commands.SetBands) -> None:
    _require_quotable("lower", command.lower)
    _require_quotable("upper", command.upper)
    fixed = command.lower != 0 or command.upper != 0
    if fixed and not 0 < command.lower < command.upper:
        raise Refused("give both bands, the lower below the upper, or neither")
    book = book_of(market, command.symbol)
    book.lower_band, book.upper_band, book.bands_fixed = command.lower, command.upper, fixed
    book.shaken = True
    luld.compute_bands(market, book)


def _require_feed(market: Market) -> None:
    """Nothing may follow the feed's End of Messages."""
    ended = market.system_close() + day.LAST_MESSAGE_AFTER
    if market.now >= ended:
        raise Refused(f"the day's messages ended at {format_time(ended)}")


def restrict_short_sales(market: Market, command: commands.RestrictShortSales) -> None:
    _require_feed(market)
    book = book_of(market, command.symbol)
    luld.restrict_short_sales(market, book, 2 if command.restricted else 0)


def halt(market: Market, command: commands.Halt) -> None:
    _require_feed(market)
    _require_quotable("ipo_price", command.ipo_price)
    halts.halt(market, book_of(market, command.symbol), command.code, command.ipo_price)


def trip(market: Market, mpid: str) -> None:
    account = account_of(market, mpid)
    if account.killed:
        raise Refused(f"{mpid}'s Kill Switch is already triggered")
    risk.trip(market, account, None)


def break_trade(market: Market, command: commands.BreakTrade) -> None:
    """The shares do not come back to the orders; only the exposure is undone."""
    _require_feed(market)
    for execution in command.executions:
        value = execution.shares * execution.price
        market.accounts[execution.terms.mpid].executed -= value
        order = market.orders.get(execution.order_id)
        if order is not None:
            order.executed -= execution.shares
            order.notional -= value
        market.events.append(
            Broken(
                market.now,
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
        locate = market.books[first.terms.symbol].locate
        market.events.append(TradeBroken(market.now, locate, first.match))


def fill(market: Market, order: Order, shares: int) -> None:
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
            match = matching.take_from(market, resting, taken, price)
            why = Why(Reason.FILLED_BY_OPERATOR)
            lifecycle.fill(market, order, taken, price, liquidity, match, why)
    matching.after_trade(market, order, order, price)
    reserve.replenish(market, order)
    market.touch(order.book)
