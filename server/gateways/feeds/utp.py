"""The consolidated feed: each market's quote, the NBBO, sales, halts and LULD bands."""

from itertools import islice
from typing import Final

from ....config.calendar import epoch_of_midnight
from ....engine import events
from ....engine.commands import ReportSale
from ....engine.events import Event
from ....engine.kinds import Cross, Liquidity, Milestone, Side, TradingState
from ....engine.reasons import Reason
from ....engine.state.book import Book
from ....engine.state.levels import BookSide
from ....engine.state.whole import EngineState
from ....engine.trading import average_close
from ....engine.units import SECOND, beyond, round_lots
from ....protocols import utp as wire
from ...storage.records import Sales
from ...storage.streams import Stream
from . import utp_wire
from .itch import SHORT_SALE_ACTIONS, STATES, milestones_so_far
from .utp_wire import AWAY, FINER, OURS, SIP, National, Quote, pack, symbol_of

_CONTROLS: Final = {
    Milestone.DAY_START: ((wire.START_OF_DAY, SIP),),
    Milestone.SYSTEM_OPEN: ((wire.SESSION_OPEN, OURS),),
    Milestone.SYSTEM_CLOSE: ((wire.SESSION_CLOSE, OURS),),
    Milestone.DAY_END: ((wire.END_OF_DAY, SIP), (wire.END_OF_TRANSMISSIONS, SIP)),
}
_PRINTS: Final = {Cross.OPEN: b"@O X", Cross.HALT: b"@5 X", Cross.CLOSE: b"@6 X"}
_OFFICIAL: Final = {Cross.OPEN: b"@  Q", Cross.CLOSE: b"@  M"}
_CROSSES: Final = {
    Liquidity.OPEN: Cross.OPEN,
    Liquidity.OPEN_IMBALANCE_ONLY: Cross.OPEN,
    Liquidity.CLOSE: Cross.CLOSE,
    Liquidity.CLOSE_IMBALANCE_ONLY: Cross.CLOSE,
    Liquidity.HALT: Cross.HALT,
    Liquidity.IPO: Cross.HALT,
}
_OWN_NUMBERS: Final = 10**12  # and above, for sales that have no match number
_NO_QUOTE: Final[Quote] = (0, 0, 0, 0)
_MOST_SIZE: Final = 4_000_000_000
_COMMON: Final = frozenset((events.Accepted, events.Shown, events.Removed, events.Canceled))


class _Sent:
    """The last word on one symbol. Between batches it is what the engine has."""

    def __init__(self) -> None:
        self.ours = self.away = _NO_QUOTE
        self.national: National = (b" ", b" ", _NO_QUOTE)
        self.bands = (0, 0)
        self.no_bands = b"F"  # why it has none


def _size(side: BookSide, shares: int) -> int:
    return min(max(round_lots(shares, side.round_lot), side.round_lot), _MOST_SIZE)


def _ours(side: BookSide) -> tuple[int, int]:
    price = side.quote()
    return price, _size(side, side.quoted_shares()) if price else 0


def _away(side: BookSide) -> tuple[int, int]:
    return side.away, _size(side, side.away_shares) if side.away else 0


def _best(buy: bool, ours: tuple[int, int], away: tuple[int, int]) -> tuple[bytes, int, int]:
    """By price, and then by size."""
    larger = away[0] == ours[0] and away[1] > ours[1]
    if away[0] and (ours[0] == 0 or larger or beyond(buy, away[0], ours[0])):
        return AWAY, away[0], away[1]
    return OURS if ours[0] else b" ", ours[0], ours[1]


class UtpFeed:
    def __init__(
        self, state: EngineState, stream: Stream, sales: dict[str, dict[str, Sales]]
    ) -> None:
        self.stream = stream
        self.sales = sales
        self._state = state
        self._books: list[Book] = []
        self._sent: list[_Sent] = []
        self._midnight = 0
        self._settled: dict[int, Book] = {}
        state.settled = self._settled
        self.list_new_symbols(False)

    def _time(self, time: int) -> int:
        self._midnight = self._midnight or epoch_of_midnight(self._state.date) * SECOND
        return self._midnight + time

    def list_new_symbols(self, publish: bool) -> None:
        for book in islice(self._state.books.values(), len(self._books), None):
            self._books.append(book)
            self._sent.append(_Sent())
            if publish and self._state.now < self._state.last_message():
                self._list(book, self._state.now)
            elif not publish:
                self._follow(book, False)

    def picture(self) -> None:
        """For a feed that begins in the middle of a day."""
        state = self._state
        for time, milestone in milestones_so_far(state):
            self._announce(time, milestone)
        for book in self._books if state.now < state.last_message() else []:
            self._take(events.TradingAction(state.now, book.locate, book.state, book.halt_code))
            self._take(events.ShortSaleTest(state.now, book.locate, book.short_sale_days))
            self._sent[book.locate - 1] = _Sent()
            self._follow(book, True)

    def publish(self, told: list[Event]) -> None:
        """One command's events, and then the quotes as it has left them."""
        for event in told:
            if type(event) not in _COMMON:
                self._take(event, told)
        if self._settled:
            publish = self._state.now < self._state.last_message()
            for book in self._settled.values():
                self._follow(book, publish)
            self._settled.clear()

    def _take(self, event: Event, told: list[Event] | None = None) -> None:
        if isinstance(event, events.BookEvent):
            book = self._settled[event.locate] = self._books[event.locate - 1]
            self._take_news(event, book, self._time(event.time))
        elif isinstance(event, events.Executed):
            if event.liquidity is Liquidity.ROUTED:
                book = self._state.books[event.terms.symbol]
                condition = self._condition(book, event.time, event.shares)
                self._sale(
                    AWAY, book, event.time, event.match, event.price, event.shares, condition
                )
        elif isinstance(event, events.Broken):
            whole = [each.execution for each in told or () if isinstance(each, events.Broken)]
            if event.execution is whole[0]:
                self._cancel(whole)
        elif isinstance(event, events.SystemEvent):
            if event.milestone is Milestone.DAY_START:
                self.sales.clear()
                self._midnight = 0
            self._announce(event.time, event.milestone)
            self._settled.update({book.locate: book for book in self._books})

    def _take_news(self, event: events.BookEvent, book: Book, time: int) -> None:
        append, symbol = self.stream.append, symbol_of(book)
        if isinstance(event, events.Traded) and not event.in_cross:
            condition = self._condition(book, event.time, event.shares)
            self._sale(OURS, book, event.time, event.match, event.price, event.shares, condition)
        elif isinstance(event, events.Crossed) and event.shares:
            sale = (book, event.time, event.match, event.price, event.shares)
            self._sale(OURS, *sale, _PRINTS[event.cross])
            averaged = event.cross is Cross.CLOSE and average_close.applies(book, event.shares)
            if event.cross in _OFFICIAL and not averaged:
                self._sale(OURS, book, event.time, 0, *sale[3:], _OFFICIAL[event.cross])
        elif isinstance(event, events.OfficialClose):
            self._sale(OURS, book, event.time, 0, event.price, 0, _OFFICIAL[Cross.CLOSE])
        elif isinstance(event, events.TradingAction):
            fields = (symbol, STATES[event.state], 0, time, event.code.ljust(6).encode())
            append(pack(wire.TRADING_ACTION, OURS, time, *fields))
        elif isinstance(event, events.ShortSaleTest):
            append(
                pack(wire.REG_SHO_RESTRICTION, OURS, time, symbol, SHORT_SALE_ACTIONS[event.days])
            )
        elif isinstance(event, events.AuctionCollars):
            prices = (event.reference * FINER, event.upper * FINER, event.lower * FINER)
            count = min(event.extensions, 255)
            append(pack(wire.AUCTION_COLLAR, OURS, time, symbol, 0, *prices, count))

    def _announce(self, time: int, milestone: Milestone) -> None:
        for layout, market in _CONTROLS.get(milestone, ()):
            self.stream.append(pack(layout, market, self._time(time)))
        for book in self._books if milestone is Milestone.DAY_START else []:
            self._list(book, time)

    def _list(self, book: Book, time: int) -> None:
        listing, name = book.listing, book.symbol.ljust(30).encode()
        kind = (b"Q", b"I ") if listing.etp else (b"C", b"Z ")
        category = b"Q" if listing.tape == "C" else b" "
        fields = (b" " * 11, name, *kind, category, b"P", b"N", min(book.round_lot, 65_535), b"N")
        self.stream.append(
            pack(wire.SYMBOL_DIRECTORY, OURS, self._time(time), symbol_of(book), *fields)
        )

    # Quotes and bands

    def _follow(self, book: Book, publish: bool) -> None:
        state, sent = self._state, self._sent[book.locate - 1]
        in_force = state.market_hours and book.state is TradingState.TRADING
        bands = (book.lower_band, book.upper_band) if in_force else (0, 0)
        no_bands = b"" if in_force else b"D" if state.market_hours else b"F"
        new_bands = bands != sent.bands
        if new_bands and publish:
            kind = no_bands or (b"A" if sent.no_bands == b"F" else b"E" if sent.no_bands else b"B")
            time, prices = self._time(state.now), (bands[0] * FINER, bands[1] * FINER)
            self.stream.append(
                pack(wire.PRICE_BAND, SIP, time, symbol_of(book), kind, time, *prices)
            )
        bid, ask = _ours(book.bids), _ours(book.asks)
        away_bid, away_ask = _away(book.bids), _away(book.asks)
        ours = bid[0], bid[1], ask[0], ask[1]
        away = away_bid[0], away_bid[1], away_ask[0], away_ask[1]
        old_bands, sent.bands, sent.no_bands = sent.bands, bands, no_bands
        if ours == sent.ours and away == sent.away and not new_bands:
            return
        best_bid, best_ask = _best(True, bid, away_bid), _best(False, ask, away_ask)
        best = best_bid[1], best_bid[2], best_ask[1], best_ask[2]
        national = best_bid[0], best_ask[0], best
        luld = utp_wire.national_luld(best[0], best[2], bands[0], bands[1])
        due = [(AWAY, away)] if away != sent.away else []
        due += [(OURS, ours)] if ours != sent.ours else []
        sender = b" " if due else SIP
        if not due and luld != utp_wire.national_luld(best[0], best[2], *old_bands):
            due = [(OURS, ours)] if best != _NO_QUOTE else []
        for market, quote in due if publish else []:
            # Only the last has the NBBO, so that none is shown that never stood.
            news = national if market == due[-1][0] and national != sent.national else None
            codes = sender + utp_wire.own_luld(quote, bands[0], bands[1]) + luld
            time = self._time(state.now)
            self.stream.append(utp_wire.quote_message(market, time, book, quote, news, codes))
        sent.ours, sent.away, sent.national = ours, away, national

    # Sales

    def report(self, sale: ReportSale) -> None:
        book, now = self._state.books[sale.symbol], self._state.now
        shares = sale.shares or book.round_lot
        if now < self._state.last_message():
            self._sale(AWAY, book, now, 0, sale.price, shares, self._condition(book, now, shares))

    def _condition(self, book: Book, time: int, shares: int) -> bytes:
        regular = self._state.open <= time < self._state.close
        return b"@ " + (b" " if regular else b"T") + (b"I" if shares < book.round_lot else b" ")

    def _sales_of(self, book: Book, market: bytes) -> Sales:
        return self.sales.setdefault(book.symbol, {}).setdefault(market.decode(), Sales())

    def _sale(
        self,
        market: bytes,
        book: Book,
        time: int,
        match: int,
        price: int,
        shares: int,
        condition: bytes,
    ) -> None:
        everyone, own = self._sales_of(book, SIP), self._sales_of(book, market)
        own.count += 1
        changes = 0, 0
        if condition in _OFFICIAL.values():
            pass  # it repeats the cross
        elif b"T" in condition or b"I" in condition:
            everyone.volume, own.volume = everyone.volume + shares, own.volume + shares
        else:
            everyone.last_market = market.decode()
            changes = _add_sale(everyone, price, shares), _add_sale(own, price, shares)
        number = match or _OWN_NUMBERS + own.count
        sale = (number, price, shares, condition, changes)
        self.stream.append(utp_wire.trade_message(market, self._time(time), book, *sale))

    def _cancel(self, executions: list[events.Executed]) -> None:
        """The volume is put right. The prices stand, as the venue's own last sale does."""
        first = executions[0]
        book, cross = self._state.books[first.terms.symbol], _CROSSES.get(first.liquidity)
        market = AWAY if first.liquidity is Liquidity.ROUTED else OURS
        shares = sum([x.shares for x in executions if x.terms.side is Side.BUY]) or first.shares
        if first.why is not None and first.why.reason is Reason.RECORDED_CROSS:
            shares = first.why.figures[0]
        condition = _PRINTS[cross] if cross else self._condition(book, first.time, shares)
        everyone, own = self._sales_of(book, SIP), self._sales_of(book, market)
        everyone.volume, own.volume = max(everyone.volume - shares, 0), max(own.volume - shares, 0)
        sale = (first.match, first.price * FINER, shares * wire.VOLUME_SCALE, condition)
        self.stream.append(
            pack(
                *(wire.TRADE_CANCEL, market, self._time(self._state.now), 0, symbol_of(book), b"C"),
                *(*sale, utp_wire.exemption(condition), 0, *_totals(everyone), b"0"),
                *(everyone.last_market.encode(), *_totals(own)),
            )
        )


def _add_sale(sales: Sales, price: int, shares: int) -> int:
    """Returns which prices have changed: 1 for the last, 2 for the low and 4 for the high."""
    changed = (price != sales.last) + 2 * (not 0 < sales.low <= price) + 4 * (price > sales.high)
    sales.last, sales.volume = price, sales.volume + shares
    sales.low, sales.high = min(sales.low or price, price), max(sales.high, price)
    return int(changed)


def _totals(sales: Sales) -> tuple[int, int, int, int]:
    volume = sales.volume * wire.VOLUME_SCALE
    return sales.high * FINER, sales.low * FINER, sales.last * FINER, volume
