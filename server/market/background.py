"""The background market: when each symbol's crowd takes a step."""

from heapq import heapify, heapreplace
from typing import Final
from zlib import crc32

from ...config.blueprint import MARKET_PORT
from ...config.schema import MarketConfig
from ...engine.kinds import Phase
from ...engine.units import DAY, MARKET_OPEN, SECOND, SYSTEM_OPEN
from ..venue import Venue
from . import auctions
from .crowd import Crowd
from .desk import Desk
from .dice import Dice

SLOWER_OUTSIDE_HOURS: Final = 5


class BackgroundMarket:
    """An `Actor`. All that it does follows from the seed, the time and the engine's state."""

    def __init__(self, config: MarketConfig, symbols: list[str], venue_seed: int) -> None:
        self._config = config
        self._symbols = symbols
        self._seed = venue_seed if config.seed is None else config.seed
        self._interval = round(config.interval * SECOND)
        self._crowds: dict[str, tuple[Crowd, bytes]] = {}  # with the day's key to their dice
        self._due: list[tuple[int, str]] = []  # a heap
        self._close = 0
        self._moments: list[int] = []  # at which every symbol steps

    def begin(self, venue: Venue) -> None:
        market, desk = venue.market, Desk(venue, MARKET_PORT)
        self._close = market.close
        self._moments = [
            *(SYSTEM_OPEN, auctions.ON_OPEN_FROM, MARKET_OPEN),
            *(market.close - auctions.ON_CLOSE_AHEAD, market.close, market.system_close()),
        ]
        self._crowds = {
            symbol: (
                Crowd(desk, market.books[symbol], self._config),
                f"{self._seed} {market.date} {symbol}".encode(),
            )
            for symbol in self._symbols
        }
        # A recovered session has taken its step for the present time; a new one has no orders.
        new = market.last_ref == 0 and market.phase is not Phase.CLOSED
        self._due = [
            (market.now if new else self._next_step(key, market.now), symbol)
            for symbol, (_, key) in self._crowds.items()
        ]
        heapify(self._due)

    def next_time(self) -> int:
        return self._due[0][0]

    def act(self, venue: Venue) -> None:
        now, symbol = self._due[0]
        crowd, key = self._crowds[symbol]
        crowd.step(Dice(b"%b %d" % (key, now)), venue.market.books[symbol].quoted_by_hand)
        heapreplace(self._due, (self._next_step(key, now), symbol))

    def follow_quote(self, venue: Venue, symbol: str) -> None:
        """The tester has set the away quote: move our orders to it at once."""
        if symbol not in self._crowds:
            return
        crowd, key = self._crowds[symbol]
        crowd.follow(Dice(b"%b %d by hand" % (key, venue.market.now)))
        venue.commit()

    def _next_step(self, key: bytes, after: int) -> int:
        """Time is cut into equal slots, and each has one step somewhere in its first half."""
        if not SYSTEM_OPEN <= after < self._moments[-1]:
            return SYSTEM_OPEN if after < SYSTEM_OPEN else DAY
        length = self._interval
        if not MARKET_OPEN <= after < self._close:
            length *= SLOWER_OUTSIDE_HOURS
        start = after - after % length
        while (time := start + (crc32(b"%b %d" % (key, start)) * length >> 33)) <= after:
            start += length
        for moment in self._moments:
            if after < moment < time:
                return moment
        return time
