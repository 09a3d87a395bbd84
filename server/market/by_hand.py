"""What either background market does about an away quote that the tester has set."""

from collections.abc import Callable

from ...config.blueprint import INTERNAL_MPIDS
from ...engine.state.book import Book
from ...engine.units import MAX_PRICE, on_tick, round_down, round_up, tick_behind
from .internal_port import InternalPort


def beside(book: Book, spread_at: Callable[[int], int]) -> tuple[int, int] | None:
    """Our best prices beside a quote that may lack a side, or be locked or crossed."""
    bid, ask = book.bids.away, book.asks.away
    if bid and ask:
        return min(bid, tick_behind(True, ask)), max(ask, tick_behind(False, bid))
    if bid:
        return bid, round_up(bid + spread_at(bid))
    return (round_down(ask - spread_at(ask)), ask) if ask else None


def make_way(port: InternalPort, book: Book, bid: int, ask: int) -> None:
    """Before the quote is set, which would reprice or cancel a member's hidden order."""
    if not (book.trading and all(on_tick(each) and each <= MAX_PRICE for each in (bid, ask))):
        return
    passed = (book.bids.entries(ask + 1) if ask else []) + (
        book.asks.entries(bid - 1) if bid > 1 else []
    )
    orders = (each.owner() for each in passed if not each.display_price)
    if any(x.terms.mpid not in INTERNAL_MPIDS and not x.follows_quote for x in orders):
        _sweep_to(port, book, bid, ask)


def sweep(port: InternalPort, book: Book) -> None:
    """The price has got there through every order that the quote crosses."""
    _sweep_to(port, book, book.bids.away, book.asks.away)


def _sweep_to(port: InternalPort, book: Book, bid: int, ask: int) -> None:
    if ask:
        port.sweep(book, False, tick_behind(False, ask))
    if bid:
        port.sweep(book, True, tick_behind(True, bid))
