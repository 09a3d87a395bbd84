"""One session of the venue with no sockets and no clock: inputs in, a batch for the journal out."""

from collections.abc import Callable
from typing import Final, cast

from ...config.blueprint import CONSOLE, Blueprint, Dialect
from ...engine.commands import Advance, Cancel, Command, Enter, ReportSale
from ...engine.engine import Engine
from ...engine.events import (
    Accepted,
    BookEvent,
    Canceled,
    CircuitBreaker,
    Event,
    Executed,
    Imbalance,
    OfficialClose,
    OrderEvent,
    Removed,
    RiskNotice,
    Shown,
    SystemEvent,
)
from ...engine.reasons import Reason
from ...engine.saving.saved import SavedEngine
from ...engine.state.orders import Order
from ...engine.terms import Terms
from ...protocols import fix
from ..gateways import registry
from ..gateways.base import REQUESTED, Gateway, Host
from ..gateways.feeds.itch import ItchFeed, milestones_so_far
from ..gateways.feeds.listings import is_of_reopening, listed_elsewhere
from ..gateways.feeds.utp import UtpFeed
from ..gateways.fix.reports import FixGateway
from ..storage.records import (
    Batch,
    Bookkeeping,
    Extend,
    FixSent,
    FixSequences,
    Received,
    Relayed,
    Sales,
    family,
)
from ..storage.streams import Stream, StreamFile
from ..turns import Turn
from .reconfiguring import extended

FEED: Final = "*itch"  # the name of the stream that all ITCH ports share; no port can have it
CONSOLIDATED: Final = "*utp"  # likewise
_ENDLESS: Final = Turn()
_REQUESTED: Final = Reason.REQUESTED
# Sets of exact types, since `isinstance` is slow on structs.
_ORDER_EVENTS: Final = frozenset(family(OrderEvent))
_BOOKKEEPING: Final = frozenset(family(Bookkeeping))
_COMMONEST: Final = frozenset((Accepted, Shown, Removed))


class Sequencer(Host):
    def __init__(
        self,
        blueprint: Blueprint,
        stream_file: StreamFile,
        saved: SavedEngine | None,
        sales: dict[str, dict[str, Sales]] | None = None,
    ) -> None:
        super().__init__(Engine(blueprint.settings, saved=saved))
        self.blueprint = blueprint
        self.stream_file = stream_file
        self.streams: dict[str, Stream] = {}
        self.fix_sequences: dict[str, FixSequences] = {}

        # The batch being gathered.
        self.inputs: list[Command] = []
        self.events: list[Event] = []
        self.notable: list[Event] = []  # its events, less the commonest, which nobody watches for
        self.written: list[Stream] = []
        self.requested_cancels = 0

        # For the reactive market: told of each execution, and of each cancel that is not routine.
        self.on_shares_gone: Callable[[OrderEvent], None] | None = None
        self.before_seal: list[Callable[[], None]] = []

        self.feed: ItchFeed | None = None
        self.utp: UtpFeed | None = None
        self.sales = sales or {}
        self._drops: dict[str, list[Gateway]] = {}  # by MPID
        self._indicated: list[Gateway] = []
        self._elsewhere = listed_elsewhere(self.engine.state)
        self._follow_blueprint()

    def _follow_blueprint(self) -> None:
        state = self.engine.state
        for symbol in state.books:
            self.symbols[symbol] = self.padded_symbols[symbol.ljust(8).encode()] = symbol
        self._drops = {}
        for number, dialect in enumerate(self.blueprint.dialects):
            gateway = self.gateways.get(dialect.name) or registry.create(self, dialect, number)
            if dialect.protocol == "utp":
                self.utp = self.utp or UtpFeed(state, self.add_stream(CONSOLIDATED), self.sales)
                continue
            if gateway is None:
                self.feed = self.feed or ItchFeed(state, self.add_stream(FEED))
                continue
            self.gateways[dialect.name], gateway.dialect = gateway, dialect
            if dialect.protocol == "drop":
                for mpid in dialect.mpids:
                    self._drops.setdefault(mpid, []).append(gateway)
        self._indicated = [each for each in self.gateways.values() if each.dialect.imbalances]
        self._elsewhere = listed_elsewhere(state)

    def _extend(self, more: Blueprint) -> None:
        """A port that comes late is first told what it has missed."""
        state, feed, known = self.engine.state, self.feed, len(self.gateways)
        self.blueprint, utp = extended(self.blueprint, more), self.utp
        self.engine.extend(self.blueprint.settings)
        self._follow_blueprint()
        for gateway in list(self.gateways.values())[known:]:
            for time, milestone in milestones_so_far(state):
                gateway.announce(SystemEvent(time, milestone, state.date))
        if feed is not None:
            feed.list_new_symbols(True)
        elif self.feed is not None:
            for message in self.feed.picture():
                self.feed.stream.append(message)
        if utp is not None:
            utp.list_new_symbols(True)
        elif self.utp is not None:
            self.utp.picture()
        self.dispatch()

    def stream_of(self, dialect: Dialect) -> Stream:
        """What the port's clients read."""
        shared = CONSOLIDATED if dialect.protocol == "utp" else FEED
        return self.streams[dialect.name if dialect.name in self.gateways else shared]

    def add_stream(self, name: str) -> Stream:
        stream = self.streams[name] = Stream(name, self.stream_file, self.written)
        return stream

    def receive(self, gateway: Gateway, messages: list[bytes], turn: Turn) -> int:
        """Until the turn is over. Returns how many were taken.

        If one raises `ProtocolError`, those before it stand and those after it are dropped.
        """
        done = 0
        try:
            for message in messages:
                gateway.receive(message)
                self.dispatch()
                done += 1
                if turn.is_over():
                    break
        finally:
            if done:
                taken = messages if done == len(messages) else messages[:done]
                self.inputs.append(Received(gateway.name, taken))
        return done

    def receive_fix(self, gateway: FixGateway, message: fix.Message) -> fix.FieldError | None:
        """One that its session has already parsed. Returns and raises as `FixGateway.handle`."""
        flaw = gateway.handle(message)
        self.dispatch()
        last = self.inputs[-1] if self.inputs else None
        if type(last) is Received and last.port == gateway.name:
            last.messages.append(message.raw)
        else:
            self.inputs.append(Received(gateway.name, [message.raw]))
        return flaw

    def advance(self, to: int) -> None:
        self.engine.advance(to)
        if self.engine.state.events or self.engine.state.settled:
            self.dispatch()
        self.inputs.append(Advance(to))

    def enter(self, terms: Terms) -> None:
        """A short cut of `apply`, for a caller who knows that the id is free."""
        self.engine.enter(terms)
        self.dispatch()
        self.inputs.append(Enter(terms))

    def cancel(self, order: Order, shares: int) -> None:
        """Likewise, for an order that is open."""
        self.engine.cancel(order, shares, REQUESTED)
        self.dispatch()
        self.inputs.append(Cancel(order.id, shares))

    def apply(self, command: Command) -> None:
        """Raises `Refused`, having changed nothing, if the command cannot be carried out."""
        if type(command) is Received:
            self.receive(self.gateways[command.port], command.messages, _ENDLESS)
            return
        if type(command) is FixSent:
            self.streams[command.port].append(fix.stamp(command.body, self.wall_time))
        elif type(command) is FixSequences:
            self.fix_sequences[command.port] = command
        elif type(command) is Extend:
            self._extend(command.more)
        elif type(command) is Relayed:
            if self.feed is not None:
                self.feed.stream.append(command.message)
        elif type(command) not in _BOOKKEEPING:
            self.engine.submit(command)
            if self.utp is not None and type(command) is ReportSale:
                self.utp.report(command)
            self.dispatch()
        self.inputs.append(command)

    def dispatch(self) -> None:
        events = self.engine.drain()
        if self.utp is not None:
            self.utp.publish(events)
        if len(events) == 2 and self._dispatch_routine(events[0], events[1]):
            return
        for event in events:
            kind = type(event)
            if kind in _ORDER_EVENTS:
                order_event = cast(OrderEvent, event)
                self._report(order_event, order_event.terms)
                if self.on_shares_gone is not None and (kind is Executed or kind is Canceled):
                    self.on_shares_gone(order_event)
            else:
                self._broadcast(event)
            if kind is Canceled and cast(Canceled, event).why.reason is _REQUESTED:
                self.requested_cancels += 1
            elif kind not in _COMMONEST:
                self.notable.append(event)
        self.events.extend(events)

    def _dispatch_routine(self, first: Event, second: Event) -> bool:
        """Most messages add or cancel one order that has no attributes, and do nothing else.

        The journal can do without the feed's event then: the order's own says it all.
        """
        feed = self.feed
        if type(second) is Shown and type(first) is Accepted:
            if not self._report_if_plain(first):
                return False
            if feed is not None:
                feed.stream.append(feed.add(second))
            return True
        if type(second) is Removed and type(first) is Canceled:
            if first.why.reason is not _REQUESTED or not self._report_if_plain(first):
                return False
            self.requested_cancels += 1
            if feed is not None:
                feed.stream.append(feed.delete(second))
            return True
        return False

    def _report_if_plain(self, event: OrderEvent) -> bool:
        terms = event.terms
        if terms.attributes is not None:
            return False
        self._report(event, terms)
        self.events.append(event)
        return True

    def _broadcast(self, event: Event) -> None:
        if type(event) is SystemEvent:
            if self.feed is not None:
                self.feed.announce(event)
            for gateway in self.gateways.values():
                gateway.announce(event)
        elif type(event) is CircuitBreaker:
            if self.feed is not None:
                self.feed.announce_breaker(event)
        elif type(event) is not RiskNotice and type(event) is not OfficialClose:
            news = cast(BookEvent, event)
            if self._elsewhere and is_of_reopening(news) and news.locate in self._elsewhere:
                return
            if self.feed is not None:
                self.feed.publish(news)
            if type(event) is Imbalance:
                for gateway in self._indicated:
                    gateway.indicate(event)

    def _report(self, event: OrderEvent, terms: Terms) -> None:
        gateway = self.gateways.get(terms.port)  # the background market has none
        if gateway is not None:
            gateway.report(event)
        elif terms.port == CONSOLE:  # not even a drop copy hears of it
            return
        # An order refused for naming another firm's MPID is none of that firm's business.
        if self._drops and (event.order_id or (gateway and terms.mpid in gateway.dialect.mpids)):
            for drop in self._drops.get(terms.mpid, ()):
                drop.report(event)

    def seal(self) -> Batch:
        """Close the batch. Its outputs reach no reader until `publish`."""
        for write_notes in self.before_seal:
            write_notes()
        claims = []
        for gateway in self.claimants:
            claims.append((gateway.name, gateway.claimed))
            gateway.claimed = []
        outputs = [stream.take() for stream in self.written]
        state = self.engine.state
        batch = Batch(
            self.wall_time,
            self.inputs,
            self.events,
            claims,
            outputs,
            state.last_ref,
            state.last_match,
        )
        self.inputs, self.events, self.notable = [], [], []
        if self.ignored:
            self.ignored = []
        self.claimants.clear()
        self.written.clear()
        return batch

    def publish(self, outputs: list[tuple[str, int, bytes]]) -> None:
        for name, count, packets in outputs:
            self.streams[name].publish(count, packets)
