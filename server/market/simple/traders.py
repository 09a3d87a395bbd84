"""Everyone else who trades one symbol: the other markets, and the members on our book."""

from math import sqrt
from typing import Final

from ....config.schema import MarketConfig
from ....engine.commands import ReportSale, SetAwayQuote
from ....engine.kinds import OrderType, Phase, Tif, TradingState
from ....engine.state.book import Book
from ....engine.state.orders import Order
from ....engine.units import (
    CENT,
    DOLLAR,
    MAX_PRICE,
    SECOND,
    reaches,
    round_down,
    round_passive,
    round_up,
    tick_behind,
)
from .. import by_hand
from ..internal_port import SWEEP, InternalPort
from . import auctions
from .keyed_random import KeyedRandom

WIDER_OUTSIDE_HOURS: Final = 3
SWEEP_SIZES: Final = 10  # the most that a moving price takes in one step
AWAY_SIZES: Final = 3
HIDDEN: Final = OrderType.NON_DISPLAYED
# The price keeps within two fifths of the way from the LULD reference to each band. The reference
# moves only to a mean of such prices, so the new bands still hold the price.
LEEWAY: Final = 0.4


class Traders:
    """It remembers nothing: the price is the away quote's, and its orders have fixed ids."""

    def __init__(self, port: InternalPort, book: Book, config: MarketConfig) -> None:
        self._port = port
        self._state = port.state
        self._book = book
        self._config = config
        hours = book.rulebook.hours
        share_of_day = config.interval * SECOND / (hours.market_close - hours.market_open)
        self._deviation = config.volatility / 10_000 * sqrt(share_of_day)  # of one step
        self._taker = f"{book.symbol} take"
        # Each side's first id is its hidden order's.
        self._ids = {
            buy: [f"{book.symbol} {side} {number}" for number in range(2 * config.depth + 1)]
            for side, buy in (("bid", True), ("ask", False))
        }

    def step(self, random: KeyedRandom) -> None:
        book, closed = self._book, self._state.phase is Phase.CLOSED
        if closed or not book.trading:
            if not book.quoted_by_hand and (book.bids.away or book.asks.away):
                self._port.apply(SetAwayQuote(book.symbol, 0, 0))
            if closed:
                return
            bid, ask = self._withdraw(*self._around(self._reopening_price()))
        else:
            if random.chance(self._config.trade_chance):
                self._trade(random)
            given = book.quoted_by_hand
            bid, ask = self._withdraw(*self._given_quote()) if given else self._move(random)
        self._stock(bid, ask, random)
        if not book.trading:
            auctions.join_halt(self._port, book, self._reopening_price(), self._config)
        cross = auctions.accepting(self._state)
        if cross is not None:
            auctions.join(self._port, book, cross, (bid, ask), self._config, random)

    def follow(self, random: KeyedRandom) -> None:
        """Move to an away quote that has been set by hand, through all that is in the way."""
        if self._book.trading:
            bid, ask = self._withdraw(*self._given_quote())
            by_hand.sweep(self._port, self._book)
            self._stock(bid, ask, random)

    # Prices

    def _spread(self, price: int) -> int:
        times = 1 if self._state.market_hours else WIDER_OUTSIDE_HOURS
        return max(price * self._config.spread // 10_000, _tick(price)) * times

    def _around(self, price: int) -> tuple[int, int]:
        bid = round_down(price - self._spread(price) // 2)
        return bid, round_up(bid + self._spread(price))

    def _reopening_price(self) -> int:
        book = self._book
        paused_at = book.collar_reference if book.state is TradingState.PAUSED else 0
        return round_down(book.ipo_price or paused_at or book.last_price())

    def _given_quote(self) -> tuple[int, int]:
        return by_hand.beside(self._book, self._spread) or self._around(self._book.last_price())

    def _bands(self) -> tuple[int, int]:
        book = self._book
        if book.upper_band and book.trading and self._state.market_hours:
            return book.lower_band, min(book.upper_band, MAX_PRICE)
        return 1, MAX_PRICE

    def _range(self) -> tuple[int, int]:
        """Where the away quote may go."""
        book, (lower, upper) = self._book, self._bands()
        reference = book.band_reference
        if book.upper_band and self._state.market_hours and not book.bands_fixed:
            low = round_up(reference - int((reference - lower) * LEEWAY))
            high = round_down(reference + int((upper - reference) * LEEWAY))
            if lower <= low < high <= upper:
                return low, high
        return lower, upper

    def _move(self, random: KeyedRandom) -> tuple[int, int]:
        """One step of the away quote's walk. Returns the new quote."""
        book, apply = self._book, self._port.apply
        bids, asks = book.bids, book.asks
        start = max(bids.away or self._given_quote()[0], 1)
        tick, spread, (low, high) = _tick(start), self._spread(start), self._range()

        def quote_from(wanted: int) -> tuple[int, int]:
            bid = max(round_down(min(wanted, high - spread)), low)
            return bid, min(round_up(bid + spread), high)

        bid, ask = quote_from(start + tick * random.stride(start * self._deviation / tick))
        if (bid, ask) == (bids.away, asks.away):
            return bid, ask
        self._withdraw(bid, ask)
        most = SWEEP_SIZES * self._config.size
        for buy, price, resting in ((False, ask, bids), (True, bid, asks)):
            if resting.best is not None and reaches(buy, price, resting.best.price):
                self._port.enter(self._taker, book, buy, most, price, Tif.IOC, SWEEP)
        # What is still displayed holds the price: another market may not lock or cross it.
        if bids.quote() >= ask:
            held = round_up(tick_behind(False, bids.quote()) - spread)
            bid, ask = self._withdraw(*quote_from(held))
        elif 0 < asks.quote() <= bid:
            bid, ask = self._withdraw(*quote_from(tick_behind(True, asks.quote())))
        if bid >= ask:  # the bands leave no room for a quote
            apply(SetAwayQuote(book.symbol, 0, 0))
            return self._withdraw(tick_behind(True, low), tick_behind(False, high))
        sizes = self._shares(random, AWAY_SIZES), self._shares(random, AWAY_SIZES)
        apply(SetAwayQuote(book.symbol, bid, ask, *sizes))
        if random.chance(self._config.trade_chance / 2):
            apply(ReportSale(book.symbol, bid if random.flip() else ask))
        return bid, ask

    # Orders

    def _shares(self, random: KeyedRandom, sizes: int = 1) -> int:
        """Round lots, averaging `sizes` times the configured size."""
        lot = self._book.round_lot
        return lot * (1 + random.below(max(2 * sizes * self._config.size // lot - 1, 1)))

    def _trade(self, random: KeyedRandom) -> None:
        """Take whoever is first, up to the away quote."""
        book, buy, (low, high) = self._book, random.flip(), self._bands()
        price = self._given_quote()[1 if buy else 0]
        if low <= price <= high:
            self._port.enter(self._taker, book, buy, self._shares(random), price, Tif.IOC)

    def _resting(self, buy: bool) -> list[Order]:
        return [*filter(None, map(self._port.orders.get, self._ids[buy]))]

    def _gap(self, bid: int, ask: int) -> int:
        """Between price levels."""
        return max(min(ask - bid, self._spread(ask)) // 2, _tick(ask))

    def _withdraw(self, bid: int, ask: int) -> tuple[int, int]:
        """Cancel the orders that are better than this quote or far behind it, and return it."""
        reach = 3 * self._config.depth * self._gap(bid, ask)
        for buy, low, high in ((True, bid - reach, bid), (False, ask, ask + reach)):
            for order in self._resting(buy):
                if not low <= order.limit <= high:
                    self._port.cancel(order)
        return bid, ask

    def _stock(self, bid: int, ask: int, random: KeyedRandom) -> None:
        """On each side: a round lot at the quote, depth behind it, and one hidden order."""
        port, book, (low, high) = self._port, self._book, self._bands()
        depth = self._config.depth if self._state.market_hours else (self._config.depth + 1) // 2
        for buy, best in ((True, bid), (False, ask)):
            hidden_id, *ids = self._ids[buy]
            shown = [order for order in self._resting(buy) if order.displayed]
            prices = []
            if not any(order.limit == best and order.open >= book.round_lot for order in shown):
                prices.append(best)
                if len(shown) >= 2 * depth:
                    port.cancel(max(shown, key=lambda order: abs(order.limit - best)))
            while len(shown) + len(prices) < depth:
                behind = (1 + random.below(depth)) * self._gap(bid, ask)
                prices.append(round_passive(buy, best - behind if buy else best + behind))
            free = (each for each in ids if each not in port.orders)
            for price, client_id in zip(prices, free, strict=False):
                if low <= price <= high:
                    port.enter(client_id, book, buy, self._shares(random), price)
            if hidden_id not in port.orders and low <= best <= high:
                port.enter(hidden_id, book, buy, self._shares(random), best, kind=HIDDEN)


def _tick(price: int) -> int:
    return CENT if price >= DOLLAR else 1
