"""TotalView-ITCH 5.0, and the GLIMPSE snapshot in the same messages."""

from collections.abc import Iterator
from itertools import islice
from typing import Final

from ....engine.events import (
    AuctionCollars,
    BookEvent,
    CircuitBreaker,
    Crossed,
    Imbalance,
    IpoQuoting,
    Moved,
    OperationalHalt,
    Reduced,
    Removed,
    ShortSaleTest,
    Shown,
    SystemEvent,
    TradeBroken,
    Traded,
    TradingAction,
)
from ....engine.kinds import Milestone, TradingState
from ....engine.state.book import Book
from ....engine.state.whole import EngineState
from ....engine.units import SECOND
from ....protocols import itch as wire
from ....protocols.layout import Layout
from ....protocols.packing import packer
from ...storage.streams import Stream
from .. import codes
from .listings import listed_elsewhere

_LOW: Final = 0xFFFFFFFF  # a timestamp is packed as its high two bytes and its low four
_HEADER: Final = ("locate", "timestamp")
_pack_header: Final = packer(wire.HEADER)
_pack_add: Final = packer(wire.ADD_ORDER.joined(_HEADER))
_pack_delete: Final = packer(wire.ORDER_DELETE.joined(_HEADER))
_pack_executed: Final = packer(wire.ORDER_EXECUTED.joined(_HEADER))

_EVENTS: Final = {
    Milestone.DAY_START: b"O",
    Milestone.SYSTEM_OPEN: b"S",
    Milestone.MARKET_OPEN: b"Q",
    Milestone.MARKET_CLOSE: b"M",
    Milestone.SYSTEM_CLOSE: b"E",
    Milestone.DAY_END: b"C",
}
STATES: Final = {
    TradingState.TRADING: b"T",
    TradingState.HALTED: b"H",
    TradingState.QUOTING: b"Q",
    TradingState.PAUSED: b"P",
}
_CATEGORIES: Final = {"A": b"N", "B": b"P", "C": b"Q"}
SHORT_SALE_ACTIONS: Final = (b"0", b"2", b"1")  # by days left


def _pack(layout: Layout, locate: int, time: int, *fields: object) -> bytes:
    return layout.struct.pack(layout.letter, locate, 0, time >> 32, time & _LOW, *fields)


class ItchFeed:
    def __init__(self, state: EngineState, stream: Stream) -> None:
        self.stream = stream
        self._state = state
        self._symbols = [b""]
        self._elsewhere = listed_elsewhere(state)
        self._time = self._locate = -1
        self._last_header = b""
        self.list_new_symbols(False)
        # An indicator that has not changed needs only a new timestamp.
        self._indicators: dict[int, tuple[object, bytes]] = {}

    def list_new_symbols(self, publish: bool) -> None:
        state = self._state
        self._elsewhere = listed_elsewhere(state)
        for book in islice(state.books.values(), len(self._symbols) - 1, None):
            self._symbols.append(book.symbol.ljust(8).encode())
            if publish and state.now < state.last_message():
                self.stream.append(self._directory(book, state.now))

    def announce(self, event: SystemEvent) -> None:
        self.stream.append(_pack(wire.SYSTEM_EVENT, 0, event.time, _EVENTS[event.milestone]))
        if event.milestone is Milestone.DAY_START:
            for book in self._state.books.values():
                self.stream.append(self._directory(book))

    def announce_breaker(self, event: CircuitBreaker) -> None:
        if event.level:
            self.stream.append(
                _pack(wire.CIRCUIT_BREAKER_STATUS, 0, event.time, b"%d" % event.level)
            )
        else:
            levels = [each * 10_000 for each in event.prices]  # with eight decimals
            self.stream.append(_pack(wire.CIRCUIT_BREAKER_LEVELS, 0, event.time, *levels))

    def publish(self, event: BookEvent) -> None:
        self.stream.append(self._encode(event))

    def _header(self, locate: int, time: int) -> bytes:
        """What follows the type letter. The messages of a batch mostly share it."""
        if time != self._time or locate != self._locate:
            self._time, self._locate = time, locate
            self._last_header = _pack_header(locate, 0, time >> 32, time & _LOW)
        return self._last_header

    def add(self, event: Shown) -> bytes:
        time, locate = event.time, event.locate
        side, symbol = b"B" if event.buy else b"S", self._symbols[locate]
        if event.mpid:
            firm = event.mpid.ljust(4).encode()
            order = (event.ref, side, event.shares, symbol, event.price, firm)
            return _pack(wire.ADD_ORDER_ATTRIBUTED, locate, time, *order)
        message: bytes = _pack_add(
            b"A", self._header(locate, time), event.ref, side, event.shares, symbol, event.price
        )
        return message

    def delete(self, event: Removed) -> bytes:
        message: bytes = _pack_delete(b"D", self._header(event.locate, event.time), event.ref)
        return message

    def _encode(self, event: BookEvent) -> bytes:
        if type(event) is Traded:
            if event.ref and event.at_display_price and not event.in_cross:
                message: bytes = _pack_executed(
                    b"E",
                    self._header(event.locate, event.time),
                    event.ref,
                    event.shares,
                    event.match,
                )
                return message
        elif type(event) is Shown:
            return self.add(event)
        elif type(event) is Removed:
            return self.delete(event)
        elif type(event) is Imbalance:
            return self._imbalance(event)
        return self._rare(event, event.locate, event.time, self._symbols[event.locate])

    def _imbalance(self, event: Imbalance) -> bytes:
        indicator, locate = event.indicator, event.locate
        known = self._indicators.get(locate)
        if known is not None and known[0] is indicator:
            return known[1][:5] + event.time.to_bytes(6, "big") + known[1][11:]
        message = _pack(
            *(wire.IMBALANCE, locate, event.time, indicator.paired, indicator.imbalance),
            *(codes.DIRECTIONS[indicator.direction], self._symbols[locate]),
            *(indicator.far, indicator.near, indicator.reference),
            *(codes.cross_of(indicator), codes.price_variation(indicator)),
        )
        self._indicators[locate] = indicator, message
        return message

    def _rare(self, event: BookEvent, locate: int, time: int, symbol: bytes) -> bytes:
        if isinstance(event, Moved):
            refs = (event.old_ref, event.ref)
            return _pack(wire.ORDER_REPLACE, locate, time, *refs, event.shares, event.price)
        if isinstance(event, Reduced):
            return _pack(wire.ORDER_CANCEL, locate, time, event.ref, event.shares)
        if isinstance(event, Traded) and event.ref:
            printable = b"N" if event.in_cross else b"Y"
            fill = (event.ref, event.shares, event.match, printable, event.price)
            return _pack(wire.ORDER_EXECUTED_WITH_PRICE, locate, time, *fill)
        if isinstance(event, Traded):  # always reference 0 and side B, whichever side rested
            trade = (0, b"B", event.shares, symbol, event.price, event.match)
            return _pack(wire.TRADE, locate, time, *trade)
        if isinstance(event, Crossed):
            cross = (event.shares, symbol, event.price, event.match, codes.CROSS_CODES[event.cross])
            return _pack(wire.CROSS_TRADE, locate, time, *cross)
        if isinstance(event, TradeBroken):
            return _pack(wire.BROKEN_TRADE, locate, time, event.match)
        if isinstance(event, TradingAction):
            code, reason = STATES[event.state], event.code.ljust(4).encode()
            if event.state is TradingState.PAUSED and locate in self._elsewhere:
                code = b"H"  # P is for Nasdaq's own listings
            return _pack(wire.TRADING_ACTION, locate, time, symbol, code, b" ", reason)
        if isinstance(event, OperationalHalt):
            action = b"H" if event.halted else b"T"
            return _pack(wire.OPERATIONAL_HALT, locate, time, symbol, b"Q", action)
        if isinstance(event, ShortSaleTest):
            action = SHORT_SALE_ACTIONS[event.days]
            return _pack(wire.REG_SHO_RESTRICTION, locate, time, symbol, action)
        if isinstance(event, AuctionCollars):
            collars = (event.reference, min(event.upper, _LOW), event.lower, event.extensions)
            return _pack(wire.LULD_AUCTION_COLLAR, locate, time, symbol, *collars)
        assert isinstance(event, IpoQuoting)
        release = event.release_time // SECOND
        return _pack(wire.IPO_QUOTING_PERIOD, 0, time, symbol, release, b"A", event.price)

    def _directory(self, book: Book, time: int = 0) -> bytes:
        listing = book.listing
        own = listing.tape == "C"
        if listing.directory:
            return self._recorded(book, time)
        return _pack(
            *(wire.STOCK_DIRECTORY, book.locate, time, self._symbols[book.locate]),
            *(_CATEGORIES[listing.tape], b"N" if own else b" ", book.round_lot, b"N"),
            *((b"Q", b"I ") if listing.etp else (b"C", b"Z ")),
            *(b"P", b"N", b"N" if own else b" "),
            b"%d" % listing.luld_tier if listing.luld_tier else b" ",
            *(b"Y" if listing.etp else b"N", 1 if listing.etp else 0, b"N"),
        )

    def _recorded(self, book: Book, time: int) -> bytes:
        """The recorded day's directory, but for a round lot or a tier that the config has set."""
        fields, tier = book.listing.directory, book.listing.luld_tier
        return b"".join(
            [
                *(b"R", self._header(book.locate, time), self._symbols[book.locate], fields[:2]),
                *(book.round_lot.to_bytes(4, "big"), fields[6:13]),
                *(b"%d" % tier if tier else fields[13:14], fields[14:]),
            ]
        )

    def snapshot(self) -> Iterator[bytes]:
        """GLIMPSE: the state now, ending with the ITCH sequence number to go on from."""
        yield from self.picture()
        yield wire.END_OF_SNAPSHOT.build(sequence=self.stream.count + 1)

    def picture(self) -> Iterator[bytes]:
        """All that a reader needs who has heard nothing of the day."""
        state = self._state
        for time, milestone in milestones_so_far(state):
            yield _pack(wire.SYSTEM_EVENT, 0, time, _EVENTS[milestone])
        books, now = state.books.values(), state.now
        for book in books:
            yield self._directory(book)
        for book in books:
            yield self._encode(TradingAction(now, book.locate, book.state, book.halt_code))
            yield self._encode(ShortSaleTest(now, book.locate, book.short_sale_days))
            if book.operational_halt:
                yield self._encode(OperationalHalt(now, book.locate, True))
        for book in books:
            for each in book.bids.entries() + book.asks.entries():  # in priority
                if each.display_price:
                    order = each.owner()
                    mpid = order.account.mpid if order.attributed else ""
                    shown = (each.ref, order.buy, each.size, each.display_price, mpid)
                    yield self._encode(Shown(now, book.locate, *shown))


def milestones_so_far(state: EngineState) -> list[tuple[int, Milestone]]:
    day = [
        (0, Milestone.DAY_START),
        (state.rulebook.hours.system_open, Milestone.SYSTEM_OPEN),
        (state.open, Milestone.MARKET_OPEN),
        (state.close, Milestone.MARKET_CLOSE),
        (state.system_close(), Milestone.SYSTEM_CLOSE),
        (state.last_message(), Milestone.DAY_END),
    ]
    return [(time, milestone) for time, milestone in day if time <= state.now]
