"""What a recording says of itself: its symbols, their prices, its date and its first order."""

import datetime
import re
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Final

import msgspec
from msgspec import Struct, field

from ....config.values import Symbol
from ....engine.units import MAX_PRICE, round_down
from . import cache, messages
from .messages import EVERYONE, ORDER_LETTERS, SYMBOL_AT, RecordingError
from .recording import Recording

MOST_READ: Final = 200_000  # messages after the first order, in search of each symbol's price
MOST_TICKS: Final = 1000  # and then this far, for a few symbols alone
_FEW: Final = 50
_SYMBOL: Final = re.compile(Symbol.pattern)


class Security(Struct, array_like=True):
    locate: int
    directory: bytes = b""  # the Stock Directory's fields after the symbol
    traded_at: int = 0  # the first trade's price
    bid: int = 0  # the best that were added before that
    ask: int = 0

    def first_price(self) -> int:
        quoted = (self.bid + self.ask) // 2 if 0 < self.ask < 2 * self.bid else 0
        return round_down(min(self.traded_at or quoted, MAX_PRICE))


class Survey(Struct):
    securities: dict[str, Security] = field(default_factory=dict)
    by_name: bool = False  # its locates mean nothing
    date: datetime.date | None = None
    first_order: int | None = None  # the time


def survey(
    recording: Recording, wanted: Sequence[str], on_progress: Callable[[float], None] | None = None
) -> Survey:
    """It may stop once it knows the `wanted` symbols, if there are any. Raises `RecordingError`."""
    path = cache.place(recording.path, "survey", sorted(wanted))
    if path is not None:
        with suppress(OSError, msgspec.DecodeError):
            return msgspec.msgpack.decode(path.read_bytes(), type=Survey)
    search = _Search(recording, wanted, on_progress or (lambda _: None))
    search.run(False)
    if search.found.by_name:
        search.run(True)
    if path is not None and search.count > MOST_READ:
        entry = cache.Entry(path)
        entry.write(msgspec.msgpack.encode(search.found))
        entry.keep()
    return search.found


class _Search:
    def __init__(
        self, recording: Recording, wanted: Sequence[str], on_progress: Callable[[float], None]
    ) -> None:
        self._recording, self._wanted, self._on_progress = recording, set(wanted), on_progress
        self.found = Survey()
        self.count = 0

    def run(self, by_name: bool) -> None:
        self.found, self.count = Survey(by_name=by_name), 0
        self._by_locate: dict[int, Security] = {}
        self._prices: dict[int, int] = {}  # of the orders of symbols that have not traded
        self._listed = self._has_gaps = False
        try:
            self._read_head(by_name)
            if self.count > MOST_READ and self.found.by_name == by_name:
                self._read_for_prices()
        except RecordingError:  # playback will come to it, and go as far as that
            known = self.found.securities.keys()
            if not known or not (self._listed or known >= self._wanted):
                raise
        self._on_progress(100)

    def _read_head(self, by_name: bool) -> None:
        found, since_first = self.found, 0
        with closing(self._recording.messages(None, by_name)) as stream:
            for message in stream:
                self._take(message)
                self.count += 1
                since_first += found.first_order is not None
                if found.by_name != by_name:
                    return
                if since_first and since_first % 1000 == 0:
                    self._on_progress(min(self._recording.percent(), 99))
                    if self._knows_symbols() and (since_first > MOST_READ or not self._unpriced()):
                        return

    def _knows_symbols(self) -> bool:
        has_all = self._wanted and self.found.securities.keys() >= self._wanted
        return bool(has_all or (self._listed and not self._has_gaps))

    def _unpriced(self) -> dict[str, int]:
        known = self.found.securities
        names = self._wanted.intersection(known) if self._wanted else known
        return {name: known[name].locate for name in names if not known[name].traded_at}

    def _read_for_prices(self) -> None:
        locates, ticks = self._unpriced(), 0
        if not 0 < len(locates) <= _FEW:
            return
        with closing(self._recording.messages(locates, self.found.by_name)) as stream:
            for count, message in enumerate(stream):
                self._take(message)
                ticks += message[:1] == messages.TICK
                if ticks > MOST_TICKS or count > MOST_READ or not self._unpriced():
                    return

    def _take(self, message: bytes) -> None:
        letter, locate, found = message[:1], messages.locate_of(message), self.found
        if letter in SYMBOL_AT and letter != b"K":
            self._name(messages.symbol_of(message), locate, message)
        elif letter == messages.DATE:
            found.date = datetime.date.fromordinal(int.from_bytes(message[11:]))
        elif letter == messages.GAP and found.first_order is None:
            self._has_gaps = True
        is_order = letter in ORDER_LETTERS or letter == b"P"
        if found.first_order is None and is_order and messages.ref_of(message) >= 0:
            found.first_order = messages.time_of(message)
        security = self._by_locate.get(locate)
        if security is not None and not security.traded_at:
            self._price(security, letter, message)

    def _name(self, symbol: str, locate: int, message: bytes) -> None:
        security = self.found.securities.get(symbol)
        if security is None and _SYMBOL.fullmatch(symbol) and symbol == symbol.upper():
            security = self.found.securities[symbol] = Security(locate)
            if locate == EVERYONE or self._by_locate.setdefault(locate, security) is not security:
                self.found.by_name = True
        if security is not None and message[:1] in (b"R", messages.LISTED):
            security.directory = security.directory or message[19:]
            self._listed |= self.found.first_order is None

    def _price(self, security: Security, letter: bytes, message: bytes) -> None:
        if letter in b"AF" and self.count <= 2 * MOST_READ:
            price = self._prices[messages.ref_of(message)] = int.from_bytes(message[32:36])
            if message[19:20] == b"B":
                security.bid = max(security.bid, price)
            else:
                security.ask = min(security.ask or price, price)
        elif letter == b"E":
            security.traded_at = self._prices.get(messages.ref_of(message), 0)
        elif letter in b"PC":
            security.traded_at = int.from_bytes(message[32:36])
        elif letter == b"Q" and any(message[11:19]):
            security.traded_at = int.from_bytes(message[27:31])
