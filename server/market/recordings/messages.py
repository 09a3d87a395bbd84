"""What every reader yields: ITCH 5.0 messages, and four kinds of our own with the same header."""

import datetime
from typing import Final

from ....protocols import itch
from ....protocols.layout import Layout
from ...storage.journal import StorageError

TICK: Final = b"."  # the file has come to this time, so that a long search holds nobody up
GAP: Final = b"!"  # the first missing sequence number, and how many are missing
LISTED: Final = b"r"  # a symbol, in a format that has no Stock Directory
DATE: Final = b"d"
GAP_SIZE: Final = 27

EVERYONE: Final = 0  # the locate of a message that is for no one symbol
ORDER_LETTERS: Final = b"ADUEXFC"  # commonest first
# Where a message names its symbol.
SYMBOL_AT: Final = {
    **dict.fromkeys((b"R", b"H", b"Y", b"J", b"h", b"K", b"N", b"O", LISTED), 11),
    **{b"L": 15, b"Q": 19, b"A": 24, b"F": 24, b"P": 24, b"I": 28},
}


class RecordingError(StorageError):
    """The file cannot be played, or played further. The message starts with its name."""


class Unreadable(Exception):
    """The same, from a reader that does not know the name."""


def locate_of(message: bytes) -> int:
    return message[1] << 8 | message[2]


def number_at(message: bytes, at: int) -> int:
    """Of four bytes. Compiled, this is far quicker than `int.from_bytes`."""
    return message[at] << 24 | message[at + 1] << 16 | message[at + 2] << 8 | message[at + 3]


def time_of(message: bytes) -> int:
    return (message[5] << 8 | message[6]) << 32 | number_at(message, 7)


def ref_of(message: bytes) -> int:
    """Negative for the shares of an opening book, which so rank ahead of all the rest."""
    high = number_at(message, 11)
    return (high - (high >> 31 << 32)) << 32 | number_at(message, 15)


def symbol_of(message: bytes) -> str:
    at = SYMBOL_AT[message[:1]]
    return message[at : at + 8].decode("latin-1").rstrip()


def _header(letter: bytes, locate: int, time: int) -> bytes:
    return letter + locate.to_bytes(2) + b"\0\0" + time.to_bytes(6)


def tick(time: int) -> bytes:
    return _header(TICK, EVERYONE, time)


def gap(time: int, first: int, count: int) -> bytes:
    return _header(GAP, EVERYONE, time) + first.to_bytes(8) + count.to_bytes(8)


def date(day: datetime.date) -> bytes:
    return _header(DATE, EVERYONE, 0) + day.toordinal().to_bytes(4)


class Writer:
    """One symbol's messages, for the formats that are not ITCH."""

    def __init__(self, symbol: str, locate: int) -> None:
        self.locate = locate
        self._symbol = symbol.encode("latin-1", "replace").ljust(8)[:8]

    def _pack(self, layout: Layout, time: int, *fields: object) -> bytes:
        return layout.struct.pack(layout.letter, self.locate, 0, *divmod(time, 1 << 32), *fields)

    def listed(self) -> bytes:
        return _header(LISTED, self.locate, 0) + self._symbol

    def add(self, time: int, ref: int, buy: bool, shares: int, price: int) -> bytes:
        side = b"B" if buy else b"S"
        return self._pack(itch.ADD_ORDER, time, ref % 2**64, side, shares, self._symbol, price)

    def cancel(self, time: int, ref: int, shares: int) -> bytes:
        return self._pack(itch.ORDER_CANCEL, time, ref % 2**64, shares)

    def delete(self, time: int, ref: int) -> bytes:
        return self._pack(itch.ORDER_DELETE, time, ref % 2**64)

    def execute(self, time: int, ref: int, shares: int) -> bytes:
        return self._pack(itch.ORDER_EXECUTED, time, ref % 2**64, shares, 0)

    def execute_at(self, time: int, ref: int, shares: int, price: int, printed: bool) -> bytes:
        fields = (ref % 2**64, shares, 0, b"Y" if printed else b"N", price)
        return self._pack(itch.ORDER_EXECUTED_WITH_PRICE, time, *fields)

    def trade(self, time: int, shares: int, price: int) -> bytes:
        return self._pack(itch.TRADE, time, 0, b"B", shares, self._symbol, price, 0)

    def cross(self, time: int, shares: int, price: int, kind: bytes) -> bytes:
        return self._pack(itch.CROSS_TRADE, time, shares, self._symbol, price, 0, kind)

    def action(self, time: int, state: bytes) -> bytes:
        return self._pack(itch.TRADING_ACTION, time, self._symbol, state, b" ", b"    ")
