"""Follows a journal for the report. Nothing that it finds depends on where the batches end."""

from collections import deque
from typing import Final, cast

from ...config.blueprint import INTERNAL_MPIDS, Blueprint
from ...engine import commands, events
from ...engine.commands import Command
from ...engine.events import Event, OrderEvent
from ...engine.kinds import Cross, Liquidity, Milestone, Side, Tif
from ...engine.reasons import SET_ASIDE, Reason, Why
from ...engine.rulebook import RULEBOOKS
from ...engine.units import SECOND
from ..storage.records import (
    Extend,
    LockstepNote,
    Opening,
    PlaybackWarning,
    Received,
    SetTickets,
    family,
)
from . import fees
from .activity import Fill, InSymbol, Member, RuleCount, RuleCounts
from .quotes import Quotes

HORIZONS: Final = (SECOND, 10 * SECOND, 60 * SECOND)  # of the markouts
SAMPLE_EVERY: Final = 30 * SECOND
NOT_IN_LOCKSTEP: Final = "orders came while the venue was not in lockstep"

_ORDER_EVENTS: Final = frozenset(family(OrderEvent))
_PLACINGS: Final = frozenset(family(events.Placed))
_ASKED_FOR: Final = (Reason.REQUESTED, Reason.MASS_CANCEL)
# Shares that end so have never rested, and so were never exposure (ruling 22).
_NEVER_RESTED: Final = (Reason.IOC, Reason.MARKET_REMAINDER, Reason.AFTER_CLOSE)


class _Open:
    def __init__(self, quotes: Quotes, buy: bool) -> None:
        self.side = quotes.bids if buy else quotes.asks
        self.leaves = self.display_price = self.share_value = self.twice_arrival = 0


class Follower:
    def __init__(self, opening: Opening) -> None:
        self.settings = opening.blueprint.settings
        self.rulebook = RULEBOOKS[self.settings.rules]
        self.quotes: dict[str, Quotes] = {}
        self.members: dict[str, Member] = {}
        self.date = ""
        self.start = self.now = 0
        self.doubts: list[str] = []
        self.failure = ""
        self.warnings: list[str] = []
        self._by_locate: list[Quotes] = []
        self._port_mpids: dict[str, tuple[str, ...]] = {}
        self._open: dict[int, _Open] = {}
        self._sampled: list[Quotes] = []
        self._next_sample = 0
        self._unmarked: list[deque[tuple[Fill, Quotes]]] = [deque() for _ in HORIZONS]
        self._just_filled: list[InSymbol] = []
        self._market_hours = self._in_lockstep = False
        self._extend(opening.blueprint)
        if opening.state is not None:
            for symbol, book in opening.state.engine.books.items():
                self.quotes[symbol].last_sale = book.state.official_close or book.state.prior_close
            for mpid, account in opening.state.engine.accounts.items():
                if mpid in self.members:
                    self.members[mpid].risk = account.risk

    def _extend(self, more: Blueprint) -> None:
        for listing in more.settings.listings:
            self.quotes[listing.symbol] = Quotes(listing, self.rulebook.orders.odd_lots_add_up)
        self._by_locate = list(self.quotes.values())
        for participant in more.settings.participants:
            if participant.mpid not in INTERNAL_MPIDS:
                self.members[participant.mpid] = Member(participant.risk)
        self._port_mpids.update({port.name: port.mpids for port in more.settings.ports})

    def take(self, inputs: list[Command], told: list[Event]) -> None:
        """A batch. At each instant its inputs are taken to have come before its events."""
        at = 0
        for command in inputs:
            if isinstance(command, commands.Advance):
                at = self._take_before(command.to, told, at)
                self._move_to(command.to)
            elif isinstance(command, commands.StartDay):
                self.date, self.start = command.date.isoformat(), command.start
                at = self._take_before(command.start, told, at)
                self._move_to(command.start)
            else:
                self._take_input(command)
        self._take_before(self.now + 1, told, at)

    def _take_before(self, time: int, told: list[Event], at: int) -> int:
        while at < len(told) and told[at].time < time:
            event = told[at]
            self._move_to(event.time)
            if type(event) in _ORDER_EVENTS:
                self._take_order_event(cast(OrderEvent, event))
            else:
                self._take_news(event)
            at += 1
        return at

    def _move_to(self, time: int) -> None:
        """All that happened at the present instant has been taken."""
        if time <= self.now:
            return
        self.take_in_instant()
        self._just_filled.clear()
        for horizon, waiting in zip(HORIZONS, self._unmarked, strict=True):
            while waiting and waiting[0][0].event.time + horizon < time:
                fill, quotes = waiting.popleft()
                fill.twice_marks.append(quotes.twice_mark())
        if self._next_sample < time:
            times = range(self._next_sample, time, SAMPLE_EVERY)
            self._next_sample = times[-1] + SAMPLE_EVERY
            for quotes in self._sampled:
                mark = quotes.twice_mark()
                quotes.marks += [(each, mark) for each in times]
        self.now = time

    def take_in_instant(self) -> None:
        """The trades of the present instant, so far."""
        for each in self._just_filled:
            each.interval_end = each.quotes.volume, each.quotes.value

    def _take_input(self, command: Command) -> None:
        if isinstance(command, commands.SetAwayQuote):
            quotes = self.quotes[command.symbol]
            quotes.bids.away, quotes.bids.away_shares = command.bid, command.bid_shares
            quotes.asks.away, quotes.asks.away_shares = command.ask, command.ask_shares
        elif isinstance(command, commands.ReportSale):
            if self.quotes[command.symbol].traded_at < self.now:
                self._sale(self.quotes[command.symbol], command.price)
        elif isinstance(command, commands.Recorded):
            self._take_recorded(command)
        elif isinstance(command, PlaybackWarning):
            self.warnings.append(command.text)
        elif isinstance(command, Received):
            if not self._in_lockstep:
                self._doubt(NOT_IN_LOCKSTEP)
        elif isinstance(command, SetTickets):
            self._doubt("an order was entered by hand")
        elif isinstance(command, commands.SetRisk):
            self.members[command.mpid].risk = command.risk
        elif isinstance(command, Extend):
            self._extend(command.more)
        elif isinstance(command, LockstepNote):
            self._in_lockstep = command.kind != "end"
            if command.kind == "inexact":
                self._doubt(command.text)
            elif command.kind == "failure":
                self.failure = command.text

    def _take_recorded(self, command: commands.Recorded) -> None:
        if isinstance(command, commands.RecordedOrder):
            self._add_recorded(command.terms.symbol, 0)
        elif isinstance(command, commands.RecordedExecution):
            self._add_recorded(command.symbol, 0 if command.in_cross else command.shares)
        elif isinstance(command, commands.RecordedTrade | commands.RecordedCross):
            self._add_recorded(command.symbol, command.shares)
        elif isinstance(command, commands.RecordedPrices):
            quotes = self.quotes[command.symbol]
            quotes.last_sale, quotes.last_regular_sale = (
                command.last_sale,
                command.last_regular_sale,
            )
            quotes.close = command.official_close

    def _add_recorded(self, symbol: str, shares: int) -> None:
        quotes = self.quotes[symbol]
        quotes.recorded_volume = (quotes.recorded_volume or 0) + shares

    def _doubt(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)

    def _sale(self, quotes: Quotes, price: int) -> None:
        quotes.last_sale = price
        if self._market_hours:
            quotes.last_regular_sale = price

    def _take_news(self, event: Event) -> None:
        if isinstance(event, events.Traded):
            if not event.in_cross:
                self._trade(self._by_locate[event.locate - 1], event.shares, event.price)
        elif isinstance(event, events.Crossed):
            quotes = self._by_locate[event.locate - 1]
            if event.shares:
                self._trade(quotes, event.shares, event.price)
            if event.cross is Cross.CLOSE and event.shares:
                quotes.close = event.price
        elif isinstance(event, events.OfficialClose):
            self._by_locate[event.locate - 1].close = event.price
        elif isinstance(event, events.SystemEvent):
            self._market_hours = event.milestone is Milestone.MARKET_OPEN
            if event.milestone is Milestone.MARKET_CLOSE:
                for each in self._by_locate:
                    each.close = each.last_regular_sale

    def _trade(self, quotes: Quotes, shares: int, price: int) -> None:
        quotes.volume += shares
        quotes.value += shares * price
        quotes.traded_at = self.now
        self._sale(quotes, price)

    def _take_order_event(self, event: OrderEvent) -> None:
        terms, kind = event.terms, type(event)
        if kind is events.Rejected:
            self._reject(cast(events.Rejected, event))
            return
        quotes, member = self.quotes[terms.symbol], self.members.get(terms.mpid)
        order = self._open.get(event.order_id)
        if member is not None:
            self._note_for(member, event, quotes, order)
        if kind is events.Broken:
            return
        if order is not None:
            self._count(order, member, -1)
        if order is None or kind is events.Replaced:  # a correction may even change the symbol
            order = _Open(quotes, terms.side is Side.BUY)
            if member is not None:
                order.twice_arrival = quotes.twice_mark()
        if kind in _PLACINGS or kind is events.Replenished:
            order.display_price = cast(events.Placed, event).display_price
        elif isinstance(event, events.Noted) and event.why.reason in SET_ASIDE:
            order.display_price = 0
        if member is not None and (kind in _PLACINGS or order.share_value == 0):
            order.share_value = _share_value(event, quotes)
        order.leaves = event.leaves
        if event.leaves:
            self._open[event.order_id] = order
            self._count(order, member, 1)
        else:
            self._open.pop(event.order_id, None)

    def _count(self, order: _Open, member: Member | None, sign: int) -> None:
        if order.display_price:
            order.side.show(order.display_price, sign * order.leaves)
        if member is not None:
            member.unexecuted += sign * order.leaves * order.share_value

    def _in_symbol(self, member: Member, quotes: Quotes) -> InSymbol:
        found = member.symbols.get(quotes.listing.symbol)
        if found is None:
            found = member.symbols[quotes.listing.symbol] = InSymbol(quotes)
            if not quotes.marks:
                quotes.marks.append((self.now, quotes.twice_mark()))
                self._sampled.append(quotes)
        return found

    def _reject(self, event: events.Rejected) -> None:
        """One for naming another firm's MPID is the port's own affair."""
        terms = event.terms
        mpids = self._port_mpids[terms.port]
        member = self.members.get(terms.mpid if terms.mpid in mpids else mpids[0])
        if member is not None:
            quotes = self.quotes.get(terms.symbol)
            own = None if quotes is None else self._in_symbol(member, quotes)
            _count_rule(member, own, "reject", event.why, event)

    def _note_for(
        self, member: Member, event: OrderEvent, quotes: Quotes, order: _Open | None
    ) -> None:
        own = self._in_symbol(member, quotes)
        if isinstance(event, events.Executed):
            self._fill(member, own, event, order.twice_arrival if order else 0)
            return
        if not (isinstance(event, events.Canceled) and event.why.reason in _NEVER_RESTED):
            member.note_peaks()  # between commands, or just before shares go
        if order is None and not isinstance(event, events.Broken):  # new, or from an earlier day
            own.orders += 1
            own.ordered_shares += event.leaves
        elif isinstance(event, events.Replaced | events.Modified):
            own.replaces += 1
            own.ordered_shares += max(event.leaves - (order.leaves if order else 0), 0)
        elif isinstance(event, events.Canceled):
            if event.why.reason in _ASKED_FOR:
                own.cancels += 1
            else:
                _count_rule(member, own, "cancel", event.why, event)
        elif isinstance(event, events.ChangeRefused):
            _count_rule(member, own, "reject", event.why, event)
        elif isinstance(event, events.Noted) and event.why.reason is Reason.TOO_LARGE_FOR_CROSS:
            own.too_large += [] if event.time in own.too_large else [event.time]
        elif isinstance(event, events.Broken):
            for fill in own.fills:
                if fill.event == event.execution:
                    fill.broken = True
                    _post(member, own, fill, -1)
        if isinstance(event, events.Placed) and event.why is not None and _is_repriced(event):
            _count_rule(member, own, "reprice", event.why, event)

    def _fill(self, member: Member, own: InSymbol, event: events.Executed, arrival: int) -> None:
        quotes = own.quotes
        fill = Fill(
            event, fees.of_execution(self.settings.fees, quotes.listing.tape, event), arrival
        )
        own.fills.append(fill)
        self._just_filled.append(own)
        for waiting in self._unmarked:
            waiting.append((fill, quotes))
        _post(member, own, fill, 1)
        if event.liquidity is Liquidity.ROUTED:
            (quotes.asks if fill.sign > 0 else quotes.bids).route(event.shares)
            self._sale(quotes, event.price)


def _post(member: Member, own: InSymbol, fill: Fill, sign: int) -> None:
    member.executed += sign * fill.event.shares * fill.event.price
    own.holding.post(fill, sign)


def _share_value(event: OrderEvent, quotes: Quotes) -> int:
    """Rulings 22 and 23."""
    terms = event.terms
    if terms.tif is Tif.IOC and (terms.attributes is None or terms.attributes.cross is None):
        return 0
    far = quotes.asks if terms.side is Side.BUY else quotes.bids
    value: int = terms.price or far.national() or quotes.last_sale
    return value


def _is_repriced(event: events.Placed) -> bool:
    """By the exchange: after entry, or on entry to somewhere other than its limit or its peg."""
    if event.why is not None and event.why.reason is Reason.PRIORITY_LOST:
        return False
    if isinstance(event, events.Repriced):
        return True
    pegged = event.why is not None and event.why.reason is Reason.PEGGED
    limit = event.terms.price
    return (
        not pegged
        and limit != 0
        and (event.price != limit or event.display_price not in (0, limit))
    )


def _count_rule(
    member: Member, own: InSymbol | None, action: str, why: Why, event: OrderEvent
) -> None:
    tables: list[RuleCounts] = [member.rules] if own is None else [member.rules, own.rules]
    key = action, why.reason.value
    for counts in tables:
        found = counts.get(key)
        if found is None:
            found = counts[key] = RuleCount(event)
        found.count += 1
