"""The state of the market that others' trading leaves behind, as commands that would set it."""

from ..engine import commands
from ..engine.kinds import TradingState
from ..engine.state.book import Book
from ..engine.state.whole import EngineState

Reading = tuple[object, ...]

UNTOUCHED: Reading = ((0, 0, 0, 0), 0, (0, 0), False, TradingState.TRADING, False)


def reading(book: Book) -> Reading:
    return (
        (book.bids.away, book.asks.away, book.bids.away_shares, book.asks.away_shares),
        book.last_sale,
        (book.lower_band, book.upper_band),
        book.short_sale_days > 0,
        book.state,
        book.operational_halt,
    )


def setters(book: Book) -> list[commands.Command]:
    """One for each part of a reading."""
    symbol, bids, asks = book.symbol, book.bids, book.asks
    states: dict[TradingState, commands.Command] = {
        TradingState.TRADING: commands.Resume(symbol),
        TradingState.HALTED: commands.Halt(symbol, book.halt_code, book.ipo_price),
        TradingState.QUOTING: commands.StartQuoting(symbol),
        TradingState.PAUSED: commands.Pause(symbol),
    }
    return [
        commands.SetAwayQuote(symbol, bids.away, asks.away, bids.away_shares, asks.away_shares),
        commands.ReportSale(symbol, book.last_sale),
        commands.SetBands(symbol, book.lower_band, book.upper_band),
        commands.RestrictShortSales(symbol, book.short_sale_days > 0),
        states[book.state],
        commands.HaltOperations(symbol, book.operational_halt),
    ]


def holds(state: EngineState, command: commands.Command) -> bool:
    """Whether it would change nothing."""
    if isinstance(command, commands.Trip):
        return state.accounts[command.mpid].killed
    book = state.books.get(getattr(command, "symbol", ""))
    if book is None:
        return False
    if isinstance(command, commands.SetAwayQuote) and (book.bids.swept_to or book.asks.swept_to):
        return False
    if isinstance(command, commands.SetBands) and not book.bands_fixed:
        return False
    return command in setters(book)
