"""When each symbol's traders take a step."""

from heapq import heappush, heapreplace
from typing import Final
from zlib import crc32

from ....config.blueprint import MARKET_PORT
from ....config.schema import MarketConfig
from ....engine.kinds import Phase
from ....engine.units import DAY, SECOND
from ...venue import Venue
from ..internal_port import InternalPort
from . import auctions
from .keyed_random import KeyedRandom
from .traders import Traders

SLOWER_OUTSIDE_HOURS: Final = 5


class SimpleMarket:
    """One session's. All that it does follows from the seed, the time and the engine's state."""

    def __init__(self, venue: Venue, config: MarketConfig, seed: int) -> None:
        state = venue.state
        self._config, self._seed = config, seed
        self._interval = round(config.interval * SECOND)
        self._traders: dict[str, tuple[Traders, bytes]] = {}  # with the key to their randomness
        self._due: list[tuple[int, str]] = []  # a heap
        self._system_open = state.rulebook.hours.system_open
        self._open, self._close = state.open, state.close
        self._moments = [  # at which every symbol steps
            *(self._system_open, auctions.on_open_from(state), self._open),
            *(auctions.on_close_from(state), state.close, state.system_close()),
        ]
        # A recovered session has taken its step for the present time; a new one has no orders.
        self.follow_config(venue, state.last_ref == 0 or venue.session.back_office.joining)

    def follow_config(self, venue: Venue, at_once: bool = True) -> None:
        """Begin to trade the symbols that are new."""
        state, port = venue.state, InternalPort(venue, MARKET_PORT)
        at_once = at_once and state.phase is not Phase.CLOSED
        for symbol in venue.config.market_symbols:
            # A prior close that is given at a restart comes with the next session.
            if symbol not in self._traders and state.books[symbol].last_price():
                key = f"{self._seed} {state.date} {symbol}".encode()
                self._traders[symbol] = Traders(port, state.books[symbol], self._config), key
                first = state.now if at_once else self._next_step(key, state.now)
                heappush(self._due, (first, symbol))

    def next_time(self) -> int:
        return self._due[0][0] if self._due else DAY

    def act(self, venue: Venue) -> None:
        now, symbol = self._due[0]
        traders, key = self._traders[symbol]
        traders.step(KeyedRandom(b"%b %d" % (key, now)))
        heapreplace(self._due, (self._next_step(key, now), symbol))

    def follow_quote(self, venue: Venue, symbol: str) -> None:
        """The tester has set the away quote: move our orders to it at once."""
        if symbol in self._traders and venue.state.books[symbol].quoted_by_hand:
            traders, key = self._traders[symbol]
            traders.follow(KeyedRandom(b"%b %d by hand" % (key, venue.state.now)))

    def _next_step(self, key: bytes, after: int) -> int:
        """Time is cut into equal slots, and each has one step somewhere in its first half."""
        if not self._system_open <= after < self._moments[-1]:
            return self._system_open if after < self._system_open else DAY
        length = self._interval
        if not self._open <= after < self._close:
            length *= SLOWER_OUTSIDE_HOURS
        start = after - after % length
        while (time := start + (crc32(b"%b %d" % (key, start)) * length >> 33)) <= after:
            start += length
        for moment in self._moments:
            if after < moment < time:
                return moment
        return time
