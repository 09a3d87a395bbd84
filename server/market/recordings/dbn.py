"""Databento's DBN, schema `mbo`, as ITCH.

An execution is a trade, a fill and a cancel, and one in a cross has no trade. A hidden trade and
a cross are both a trade alone.
"""

import datetime
from collections.abc import Collection, Iterator
from typing import Any, Final

from ....config import calendar
from ....engine.units import DAY, HOUR, MARKET_OPEN, SECOND
from . import messages
from .containers import Contents
from .messages import Unreadable, Writer

MAGIC: Final = b"DBN"
CROSS_WITHIN: Final = 2 * SECOND  # of a bell
CROSS_SHARES: Final = 5000  # or more, if no displayed order shows that it was a cross
_FINER: Final = 100_000  # its prices have nine decimals
_SNAPSHOT: Final = 32  # a flag
_TICK_EVERY: Final = 2000


def _records(contents: Contents) -> Iterator[Any]:
    try:
        import databento_dbn
    except ImportError:
        raise Unreadable(
            "is a DBN file, which needs the package databento-dbn; install it, or Crossbook"
            " with its extra `dbn`"
        ) from None
    decoder = databento_dbn.DBNDecoder()
    try:
        for chunk in contents.chunks():
            decoder.write(chunk)
            yield from decoder.decode()
    except BaseException as error:  # the library's panics have no class that can be imported
        panicked = type(error).__name__ == "PanicException"
        if not (panicked or isinstance(error, databento_dbn.DBNError | ValueError)):
            raise
        raise Unreadable(f"is a damaged DBN file: {error}") from None
    if decoder.buffer():
        raise Unreadable("is a DBN file that is cut short")


def read(contents: Contents, locates: Collection[int] | None) -> Iterator[bytes]:
    records = _records(contents)
    metadata = next(records, None)
    if metadata is None:
        raise Unreadable("is a DBN file that is cut short")
    if str(metadata.schema) != "mbo":
        held = f"schema {metadata.schema}" if metadata.schema else "mixed schemas"
        raise Unreadable(f"is a DBN file of {held}; playback needs mbo, which has each order")
    if metadata.dataset.partition(".")[2] != "ITCH":
        raise Unreadable(f"is a DBN file of dataset {metadata.dataset!a}; playback needs XNAS.ITCH")
    if not metadata.mappings:
        raise Unreadable("is a DBN file that does not map its instruments to symbols")
    day: _Day | None = None
    for count, record in enumerate(records):
        if type(record).__name__ != "MBOMsg":
            continue
        if day is None:
            day = _Day(metadata, record, locates)
            yield from day.opening
        yield from day.take(record, count % _TICK_EVERY == 0)
    if day is not None:
        yield from day.finish()


def _date_of(metadata: Any, first: Any) -> datetime.date:
    """A file for one day in UTC begins with the evening before."""
    try:
        time = datetime.datetime.fromtimestamp(first.ts_recv // SECOND, calendar.EASTERN)
    except (ValueError, OverflowError, OSError):
        raise Unreadable("is a DBN file whose first record has no time") from None
    goes_on = (metadata.end or 0) - first.ts_recv > 9 * HOUR
    return calendar.next_trading_day(time.date()) if time.hour >= 19 and goes_on else time.date()


class _Instrument:
    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.orders: dict[int, tuple[int, int]] = {}  # shares and price
        self.filled: dict[int, int] = {}  # shares whose cancel is still to come
        self.unprinted: set[int] = set()  # the prices of such fills, since the bell


class _Day:
    def __init__(self, metadata: Any, first: Any, locates: Collection[int] | None) -> None:
        date = _date_of(metadata, first)
        self._midnight = calendar.epoch_of_midnight(date) * SECOND
        self._bells = [(MARKET_OPEN, b"O"), (calendar.close_of(date), b"C")]
        self._instruments: dict[int, _Instrument] = {}
        self.opening = [messages.date(date)]
        for locate, (name, spans) in enumerate(sorted(metadata.mappings.items())[:0xFFFF], 1):
            today = [x["symbol"] for x in spans if x["start_date"] <= date < x["end_date"]]
            other = (today or [x["symbol"] for x in spans] or [""])[0]
            symbol, number = (name, other) if other.isdecimal() else (other, name)
            if number.isdecimal() and len(symbol) <= 8:
                writer = Writer(symbol, locate)
                self.opening.append(writer.listed())
                if locates is None or locate in locates:
                    self._instruments[int(number)] = _Instrument(writer)
        self._out: list[bytes] = []
        self._trade: tuple[_Instrument, int, int, int, bool] | None = None  # with no fill so far
        self._largest: dict[_Instrument, tuple[int, int, int, int]] = {}  # since the bell

    def take(self, record: Any, ticks: bool) -> list[bytes]:
        time, action = record.ts_event - self._midnight, str(record.action)
        if record.flags & _SNAPSHOT:
            time = (
                max(record.ts_recv - self._midnight, 0) if self._midnight <= record.ts_recv else -1
            )
        if time >= DAY:
            raise Unreadable("holds more than one day; split it, and give the files as a list")
        own = self._instruments.get(record.instrument_id) if time >= 0 else None
        if own is not None and action != "F":
            self._end_trade()
        while self._bells and time >= self._bells[0][0] + CROSS_WITHIN:
            self._end_trade()
            self._mark_crosses()
        if own is not None:
            self._follow(own, action, time, record)
        elif ticks and time >= 0:
            self._end_trade()
            self._out.append(messages.tick(time))
        # Held until the crosses are known, even if a later record has a time before the bell.
        if self._largest or (self._bells and time >= self._bells[0][0]):
            return []
        out, self._out = self._out, []
        return out

    def finish(self) -> list[bytes]:
        self._end_trade()
        if self._bells:
            self._mark_crosses()
        return self._out

    def _follow(self, own: _Instrument, action: str, time: int, record: Any) -> None:
        ref, shares, price = record.order_id, record.size, record.price // _FINER
        writer, out, side = own.writer, self._out, str(record.side)
        if action == "R":
            out += [writer.delete(time, each) for each in own.orders]
            own.orders.clear()
        elif action == "C":
            shares -= own.filled.pop(ref, 0)
            if ref in own.orders and shares > 0:
                left = self._reduce(own, ref, shares)
                out.append(writer.cancel(time, ref, shares) if left else writer.delete(time, ref))
        elif not 0 < price < 1 << 32:
            return
        elif action == "T":
            self._trade = own, time, shares, price, side == "N"
        elif action == "F" and shares:
            self._fill(own, time, ref, shares, price)
        elif action in "AM" and side != "N":
            had, was_at = own.orders.get(ref, (0, 0))
            own.filled.pop(ref, None)
            if action == "M" and was_at == price and 0 < shares <= had:
                out += [writer.cancel(time, ref, had - shares)] if shares < had else []
            else:
                out += [writer.delete(time, ref)] if had else []
                out += [writer.add(time, ref, side == "B", shares, price)] if shares else []
            own.orders[ref] = shares, price
            self._reduce(own, ref, 0)

    def _reduce(self, own: _Instrument, ref: int, shares: int) -> int:
        had, price = own.orders.pop(ref, (0, 0))
        if had > shares:
            own.orders[ref] = had - shares, price
        return max(had - shares, 0)

    def _fill(self, own: _Instrument, time: int, ref: int, shares: int, price: int) -> None:
        trade = self._trade
        printed = trade is not None and trade[0] is own and trade[3] == price and trade[2] > 0
        # A cross's own trade may come just before its fills, but is larger, and has no side.
        printed = printed and trade is not None and not (trade[4] and trade[2] > shares)
        if trade is not None and printed:
            self._trade = own, trade[1], max(trade[2] - shares, 0), price, trade[4]
        else:
            self._end_trade()
            own.unprinted.add(price)
        if printed and own.orders.get(ref, (0, 0))[1] == price:
            self._out.append(own.writer.execute(time, ref, shares))
        else:
            self._out.append(own.writer.execute_at(time, ref, shares, price, printed))
        self._reduce(own, ref, shares)
        own.filled[ref] = own.filled.get(ref, 0) + shares

    def _end_trade(self) -> None:
        if self._trade is not None and self._trade[2]:
            own, time, shares, price, sideless = self._trade
            after_bell = self._bells and time >= self._bells[0][0]
            if after_bell and sideless and shares > self._largest.get(own, (0,))[0]:
                self._largest[own] = shares, price, time, len(self._out)
            self._out.append(own.writer.trade(time, shares, price))
        self._trade = None

    def _mark_crosses(self) -> None:
        _, kind = self._bells.pop(0)
        for own, (shares, price, time, at) in self._largest.items():
            if shares >= CROSS_SHARES or price in own.unprinted:
                self._out[at] = own.writer.cross(time, shares, price, kind)
            own.unprinted.clear()
        self._largest.clear()
