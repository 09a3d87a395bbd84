"""What either background market does about an away quote that the tester has set."""

from collections.abc import Callable

from ...engine.state.book import Book
from ...engine.units import round_down, round_up, tick_behind
from .internal_port import InternalPort


def beside(book: Book, spread_at: Callable[[int], int]) -> tuple[int, int] | None:
    """Our best prices beside a quote that may lack a side, or be locked or crossed."""
    bid, ask = book.bids.away, book.asks.away
    if bid and ask:
        return min(bid, tick_behind(True, ask)), max(ask, tick_behind(False, bid))
    if bid:
        return bid, round_up(bid + spread_at(bid))
    return (round_down(ask - spread_at(ask)), ask) if ask else None


def sweep(port: InternalPort, book: Book) -> None:
    """The price has got there through every order that the quote crosses."""
    bid, ask = book.bids.away, book.asks.away
    if ask:
        port.sweep(book, False, tick_behind(False, ask))
    if bid:
        port.sweep(book, True, tick_behind(True, bid))
