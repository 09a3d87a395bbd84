"""The other participants who take: in runs for their own reasons, or at a stale price."""

from typing import Final

from ....engine.commands import ReportSale
from ....engine.kinds import Tif
from ....engine.state.book import Book
from ....engine.units import beyond, capped, round_passive
from ..internal_port import SWEEP, InternalPort
from .draws import SIZE, Draws, pick
from .figures import STALE_TICKS, Figures, tick_at
from .memory import Memory

ELSEWHERE: Final = 0.6  # the chance that another market reports a sale with each taker
DIGGING: Final = 0.02  # the least chance that a taker goes past the best displayed price
BLOCK: Final = 0.03  # of the size on show
LEAST_BLOCK: Final = 3  # times a taker's mean
BLOCK_SECONDS: Final = 180.0  # between two, on average
EAGER_TAKERS: Final = 3  # at the least edge, a stale order meets this many takers' shares


class Takers:
    def __init__(self, port: InternalPort, book: Book, memory: Memory, figures: Figures) -> None:
        self._port, self._book, self._memory, self._figures = port, book, memory, figures
        self._name = f"{book.symbol} take"

    def take(self, buy: bool, draw: Draws) -> None:
        figures, book, memory = self._figures, self._book, self._memory
        wanted = figures.take_shares * pick(SIZE, draw())
        shares = int(wanted) + 1 if draw() < figures.odd_lots else figures.lots(wanted)
        shares, elsewhere = min(shares, self._port.state.max_shares), draw() < ELSEWHERE
        away = book.asks.away if buy else book.bids.away
        if book.quoted_by_hand:
            price = memory.ask if buy else memory.bid
            self._port.enter(self._name, book, buy, shares, price, Tif.IOC)
            return
        reach = int(figures.depth * memory.value)
        price = self._in_bands(buy, max(memory.ask + reach if buy else memory.bid - reach, 1))
        price = round_passive(buy, price)
        if draw() > DIGGING + (1 - figures.patience) * (1 - figures.patience) / 4:
            price = capped(buy, price, (book.asks if buy else book.bids).best_shown())
        self._port.enter(self._name, book, buy, shares, price, Tif.IOC, SWEEP)
        swept = book.last_trade_time == self._port.state.now and beyond(buy, book.last_trade, away)
        if away and (elsewhere or swept) and self._in_bands(buy, away) == away:
            self._port.apply(ReportSale(book.symbol, away, shares))

    def _in_bands(self, buy: bool, price: int) -> int:
        book = self._book
        band = book.upper_band if buy else book.lower_band
        return capped(buy, price, band) if self._port.state.market_hours else price

    def meet_size(self, shown: float, seconds: float, draw: Draws) -> None:
        """Size that is on show draws a block from the other side, which tells as any taker does.

        Without that risk, showing size to move the price would be free. `shown` is net of offers.
        """
        figures, memory, buy = self._figures, self._memory, shown < 0
        shares = min(figures.lots(BLOCK * abs(shown)), self._port.state.max_shares)
        if shares >= LEAST_BLOCK * figures.take_shares and draw() < seconds / BLOCK_SECONDS:
            reach = memory.value * figures.sight
            price = max(int(memory.value + reach if buy else memory.value - reach), 1)
            price = round_passive(buy, self._in_bands(buy, price))
            self._port.enter(self._name, self._book, buy, shares, price, Tif.IOC, SWEEP)
            memory.base *= 1 + figures.impact(shares if buy else -shares)

    def pick_off(self, buy: bool) -> bool:
        """Take the best order if it is priced through the value. Returns whether any traded.

        The further through, the more shares come, as the square-root law would have it.
        """
        book, memory, figures = self._book, self._memory, self._figures
        best = (book.asks if buy else book.bids).best
        if best is None or self._in_bands(buy, best.price) != best.price:
            return False
        sign = 1 if buy else -1
        edge = sign * (memory.value - best.price)
        if edge <= STALE_TICKS * tick_at(best.price):
            return False
        moves = edge / memory.value / figures.volatility
        supply = EAGER_TAKERS * figures.take_shares + figures.volume * moves * moves
        shares = int(min(supply - max(sign * memory.absorbed, 0.0), self._port.state.max_shares))
        if shares < min(figures.lot, best.shares):
            return False
        shares, before = min(shares, best.shares), self._port.state.last_match
        price = round_passive(not buy, best.price)  # a midpoint is off the tick
        self._port.enter(self._name, book, buy, shares, price, Tif.IOC, SWEEP)
        if self._port.state.last_match == before:
            return False
        memory.absorbed += sign * shares
        return True
