"""The other markets' quote, which keeps at or just behind ours."""

from ....engine.commands import SetAwayQuote
from ....engine.state.book import Book
from ....engine.state.levels import BookSide
from ....engine.units import MAX_PRICE, beyond, capped, round_passive, tick_behind
from ..internal_port import InternalPort
from .figures import Figures
from .memory import Memory


class AwayMarkets:
    def __init__(self, port: InternalPort, book: Book, memory: Memory, figures: Figures) -> None:
        self._port, self._book, self._memory, self._figures = port, book, memory, figures
        self._shares = figures.lots(3 * figures.order_shares)

    def _price(self, side: BookSide, contra: BookSide, best: int) -> int:
        """`best` is the most that makers will pay. Our own book may be thin, but not theirs."""
        buy, reach = side.buy, int(self._figures.depth * self._memory.value)
        furthest = round_passive(buy, max(best - reach, 1) if buy else best + reach)
        band = self._book.upper_band if buy else self._book.lower_band
        price = best if best == band else capped(buy, best, side.quote())
        price = furthest if beyond(buy, furthest, price) else price
        shown = contra.best_shown()  # Rule 610(d)
        price = capped(buy, price, tick_behind(buy, shown)) if shown else price
        return price if 0 < price <= MAX_PRICE else 0

    def follow(self, closely: bool) -> None:
        """Unless `closely`, only so as not to stand in the way of our own quote."""
        book, memory = self._book, self._memory
        if book.quoted_by_hand:
            return
        bids, asks = book.bids, book.asks
        if not closely and 0 < bids.away <= bids.quote() and 0 < asks.quote() <= asks.away:
            return
        bid, ask = self._price(bids, asks, memory.bid), self._price(asks, bids, memory.ask)
        if bid != bids.away or ask != asks.away:
            sizes = self._shares if bid else 0, self._shares if ask else 0
            self._port.apply(SetAwayQuote(book.symbol, bid, ask, sizes[0], sizes[1]))

    def withdraw(self) -> None:
        book = self._book
        if not book.quoted_by_hand and (book.bids.away or book.asks.away):
            self._port.apply(SetAwayQuote(book.symbol, 0, 0))
