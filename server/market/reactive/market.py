"""The reactive market's symbols and events, in the order of their times."""

from heapq import heappop, heappush
from typing import Final

from msgspec import msgpack
from msgspec.structs import replace

from ....config import events, profiles
from ....config.blueprint import INTERNAL_MPIDS, MARKET_PORT
from ....config.profiles import Profile
from ....config.schema import MarketConfig, MarketEvent
from ....config.values import TimeOfDay
from ....engine.events import Executed, OrderEvent
from ....engine.kinds import Side
from ....engine.reasons import Refused
from ....engine.units import DAY, format_time
from ...storage.encoding import encode
from ...storage.records import MarketNote
from ...venue import Venue
from ..internal_port import InternalPort
from . import bad_days
from .agenda import Agenda, Planned
from .figures import Figures
from .memory import Memory, note_of, remembered
from .stock import Stock

MOST_PLANNED: Final = 1000
_LOCATES: Final = 1 << 16


def _turn(stock: Stock) -> int:
    """Its time and its symbol as one number, which a heap compares far sooner than a pair."""
    return stock.next_time() * _LOCATES + stock.book.locate


def _planned(event: MarketEvent) -> Planned:
    seconds = event.seconds or events.USUAL_SECONDS.get(event.kind, 0)
    symbols = [str(each) for each in event.symbols]
    return Planned(int(event.at or 0), event.kind, events.percent_of(event), seconds, symbols)


class ReactiveMarket:
    """One session's."""

    def __init__(
        self, venue: Venue, config: MarketConfig, seed: int, profile: Profile | None
    ) -> None:
        self._config, self._seed, self._profile = config, seed, profile
        self._session, self._state = venue.session, venue.state
        self._port = InternalPort(venue, MARKET_PORT)
        self._stocks: dict[str, Stock] = {}
        self._located: dict[int, Stock] = {}
        self._due: list[int] = []  # a heap of turns, in which a symbol may have old ones
        self._changed: dict[str, Stock] = {}  # since the journal last heard
        self._our_match = 0  # the latest
        note = venue.session.back_office.market.get("")
        self._agenda = msgpack.decode(note, type=Agenda) if note else Agenda(venue.state.now - 1)
        close = venue.state.close  # on a short day, some have no turn
        self._daily = [_planned(x) for x in config.events if not events.why_not_then(x, close)]
        self._next_event = DAY
        self._next_time = -1  # until it has been worked out
        self._follow_agenda(note is None)
        self.follow_config(venue)
        venue.sequencer.on_shares_gone = self._on_shares_gone
        venue.sequencer.before_seal.append(self._write_notes)

    def follow_config(self, venue: Venue) -> None:
        state, new = self._state, {}
        for symbol in venue.config.market_symbols:
            book = state.books[symbol]
            # A prior close that is given at a restart comes with the next session.
            if symbol not in self._stocks and book.prior_close:
                note = venue.session.back_office.market.get(symbol)
                fresh = Memory(float(book.last_price()), next_step=DAY, next_upkeep=state.now)
                memory = remembered(note) if note else fresh
                if min(memory.next_step, memory.next_upkeep) < state.now:  # it was left out a while
                    fresh.entered, memory = memory.entered, fresh
                profile = self._profile or profiles.suiting(book.listing.prior_close)
                figures = Figures(profile, self._config.activity, book.prior_close, book.round_lot)
                key = f"{self._seed} {state.date} {symbol}"
                new[symbol] = self._stocks[symbol] = Stock(self._port, book, memory, figures, key)
                self._located[book.locate] = new[symbol]
                self._note(new[symbol])
        for order in sorted(self._port.orders.values(), key=lambda each: each.id) if new else []:
            stock = new.get(order.terms.symbol)
            if stock is not None and order.attributes().cross is None:
                (stock.bids if order.buy else stock.asks).adopt(order)

    def _note(self, stock: Stock) -> None:
        self._changed[stock.book.symbol], self._next_time = stock, -1
        heappush(self._due, _turn(stock))

    def _write_notes(self) -> None:
        for symbol, stock in self._changed.items():
            self._session.apply(MarketNote(symbol, note_of(stock.memory)))
        self._changed.clear()

    def _on_shares_gone(self, event: OrderEvent) -> None:
        terms = event.terms
        stock = self._stocks.get(terms.symbol)
        if stock is None:
            return
        if terms.mpid in INTERNAL_MPIDS:
            (stock.bids if terms.side is Side.BUY else stock.asks).untidy = True
            self._our_match = event.match if isinstance(event, Executed) else self._our_match
        elif isinstance(event, Executed):
            stock.hear_of(event, event.match == self._our_match)  # the maker's comes first
            self._note(stock)

    def next_time(self) -> int:
        if self._next_time < 0:
            due = self._due
            while due and _turn(self._located[due[0] % _LOCATES]) != due[0]:
                heappop(due)
            self._next_time = min(due[0] // _LOCATES if due else DAY, self._next_event)
        return self._next_time

    def act(self, venue: Venue) -> None:
        if self._due and self._due[0] // _LOCATES <= self._state.now:
            stock = self._located[heappop(self._due) % _LOCATES]
            stock.act()
            self._note(stock)
        else:
            self._bring_about_events()

    def follow_quote(self, venue: Venue, symbol: str) -> None:
        stock = self._stocks.get(symbol)
        if stock is not None:
            stock.follow_quote()
            self._note(stock)

    # Events

    def schedule(self, venue: Venue, event: MarketEvent) -> MarketEvent:
        now = self._state.now
        event = replace(event, at=TimeOfDay(now)) if event.at is None else event
        planned = _planned(event)
        if planned.at < now:
            raise Refused(f"the clock is at {format_time(now)}, so that time has passed")
        if problem := events.why_not_then(event, self._state.close):
            raise Refused(problem)
        if len(self._agenda.planned) >= MOST_PLANNED:
            raise Refused(f"{MOST_PLANNED:,} events are waiting, which is the limit")
        self._agenda.planned.append(planned)
        self._follow_agenda(True)
        return event

    def _waiting(self) -> list[Planned]:
        agenda = self._agenda
        return [each for each in self._daily if each.at > agenda.done_until] + agenda.planned

    def _follow_agenda(self, changed: bool) -> None:
        self._next_event = min([each.at for each in self._waiting()], default=DAY)
        self._next_time = -1
        if changed:
            self._session.apply(MarketNote("", encode(self._agenda)))

    def _bring_about_events(self) -> None:
        now, agenda = self._state.now, self._agenda
        for event in self._waiting():
            if event.at == now:  # an earlier one is new in the config, and has missed its turn
                chosen = event.symbols or list(self._stocks)
                stocks = [self._stocks[x] for x in dict.fromkeys(chosen) if x in self._stocks]
                bad_days.bring_about(self._port, event, stocks)
                for stock in stocks:
                    self._note(stock)
        agenda.done_until = now
        agenda.planned = [each for each in agenda.planned if each.at > now]
        self._follow_agenda(True)
