"""The venue's quotes and sales as UTP 3.0 messages."""

from typing import Final

from ....engine.state.book import Book
from ....engine.units import CENT
from ....protocols import utp as wire
from ....protocols.layout import Layout
from ....protocols.packing import packer

OURS: Final = b"Q"
AWAY: Final = b"P"  # UTP has no code for other markets at large, so one of them stands for all
SIP: Final = b"E"
FINER: Final = 100  # the long forms' prices, against the engine's
_MOST_SHORT_PRICE: Final = 65_535 * CENT
_MOST_SHORT_SIZE: Final = 65_534
_RUNS: Final = (("type", "sub_market"), ("quote_condition", "odd_lot_count"))
_pack_short_quote: Final = packer(wire.QUOTE_SHORT.joined(*_RUNS))
_pack_long_quote: Final = packer(wire.QUOTE_LONG.joined(*_RUNS))

Quote = tuple[int, int, int, int]  # the bid and its size, the offer and its size
National = tuple[bytes, bytes, Quote]  # the bid's market, the offer's, and the two


def pack(layout: Layout, market: bytes, time: int, *fields: object) -> bytes:
    own_time = 0 if market == SIP else time
    return layout.struct.pack(layout.letter, market, b" ", time, own_time, 0, *fields)


def symbol_of(book: Book) -> bytes:
    return book.symbol.ljust(11).encode()


def _is_short(quote: Quote) -> bool:
    bid, bid_size, ask, ask_size = quote
    if bid % CENT or ask % CENT:
        return False
    return max(bid, ask) <= _MOST_SHORT_PRICE and max(bid_size, ask_size) <= _MOST_SHORT_SIZE


def _condition(quote: Quote) -> bytes:
    return b"R" if quote[0] and quote[2] else b"Y" if quote[0] or quote[2] else b"L"


def _appendage(market: bytes, quote: Quote, national: National | None) -> tuple[bytes, bytes]:
    if national is None:
        return b"0", b""
    bid_market, ask_market, best = national
    bid, bid_size, ask, ask_size = best
    if not (bid or ask):
        return b"1", b""
    if best == quote and bid_market == market and ask_market == market:
        return b"4", b""
    if _is_short(best):
        sides = (bid_market, bid // CENT, bid_size, ask_market, ask // CENT, ask_size)
        return b"2", wire.NBBO_SHORT.struct.pack(_condition(best), *sides)
    sides = (bid_market, bid * FINER, bid_size, ask_market, ask * FINER, ask_size)
    return b"3", wire.NBBO_LONG.struct.pack(_condition(best), *sides)


def own_luld(quote: Quote, lower: int, upper: int) -> bytes:
    high, low = 0 < upper < quote[0], 0 < quote[2] < lower
    return b"C" if high and low else b"A" if high else b"B" if low else b" "


def national_luld(bid: int, ask: int, lower: int, upper: int) -> bytes:
    if upper == 0:
        return b" "
    low, high = 0 < bid < lower, ask > upper
    if bid >= upper:
        return b"I" if 0 < ask <= lower else b"G" if high else b"E"
    if 0 < ask <= lower:
        return b"H" if low else b"F"
    return b"D" if low and high else b"B" if low else b"C" if high else b"A"


def quote_message(
    market: bytes, time: int, book: Book, quote: Quote, national: National | None, luld: bytes
) -> bytes:
    """`national` if it has changed. `luld` is three codes: who sends it, and the two indicators."""
    indicator, appendage = _appendage(market, quote, national)
    codes = _condition(quote) + luld[:2] + b" " + indicator + luld[2:]
    bid, bid_size, ask, ask_size = quote
    message: bytes
    if len(book.symbol) <= 5 and _is_short(quote):
        message = _pack_short_quote(
            *(b"1QC" + market + b" ", time, time, 0, book.symbol.ljust(5).encode()),
            *(bid // CENT, bid_size, ask // CENT, ask_size, codes + b"00\0\0"),
        )
    else:
        message = _pack_long_quote(
            *(b"1QD" + market + b" ", time, time, 0, 0, symbol_of(book)),
            *(bid * FINER, bid_size, ask * FINER, ask_size, codes + b" 00\0\0"),
        )
    return message + appendage


def trade_message(
    market: bytes,
    time: int,
    book: Book,
    number: int,
    price: int,
    shares: int,
    condition: bytes,
    changes: tuple[int, int],
) -> bytes:
    exempt, volume = exemption(condition), shares * wire.VOLUME_SCALE
    digits = b"%d" % changes[0], b"%d" % changes[1]
    if len(book.symbol) <= 5 and _is_short((price, 0, 0, 0)):
        sale = (book.symbol.ljust(5).encode(), number, price // CENT, volume, condition, exempt)
        return pack(wire.TRADE_SHORT, market, time, 0, *sale, *digits)
    sale = (symbol_of(book), number, price * FINER, volume, condition, exempt)
    return pack(wire.TRADE_LONG, market, time, 0, *sale, 0, *digits)


def exemption(condition: bytes) -> bytes:
    """A cross is exempt from Rule 611."""
    return b" " if condition[1:2] == b" " else b"X"
