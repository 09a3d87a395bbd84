"""Totals for the life of the process. The sequencer's own counters last only for a session."""

from collections import Counter
from itertools import compress, product
from typing import Final

from ...config.blueprint import INTERNAL_MPIDS
from ...engine.events import (
    Canceled,
    Crossed,
    Event,
    Executed,
    Imbalance,
    OperationalHalt,
    Rejected,
    RiskNotice,
    Traded,
    TradingAction,
)
from ...engine.kinds import Cross, Liquidity, TradingState
from ...engine.reasons import Reason
from ..monitoring.notices import kind_of
from ..sessions.sequencer import Sequencer
from ..venue import Venue

OPERATIONAL_HALT: Final = "operational_halt"  # a label beside the trading states

_ROUTED: Final = Liquidity.ROUTED
_TYPES: Final = range(256)


class Volume:
    __slots__ = ("executions", "shares", "notional")

    def __init__(self) -> None:
        self.executions = self.shares = self.notional = 0

    def add(self, event: Traded | Crossed | Executed) -> None:
        self.executions += 1
        self.shares += event.shares
        self.notional += event.shares * event.price


class Messages:
    """One direction of one port, by the byte of the message's type."""

    def __init__(self) -> None:
        self._earlier: dict[int, int] = {}
        self._live: list[int] = []

    def follow(self, live: list[int], recovered: bool) -> None:
        if live is self._live:
            return
        self._earlier, self._live = self.totals(), live
        if recovered:
            self._earlier = {kind: -count for kind, count in self.totals().items()}

    def totals(self) -> dict[int, int]:
        totals, live = dict(self._earlier), self._live
        for kind in compress(_TYPES, live):
            totals[kind] = totals.get(kind, 0) + live[kind]
        return totals


class Tally:
    """Each count is there from the start: Prometheus misses the rise that creates a series."""

    def __init__(self, venue: Venue) -> None:
        self.sessions = 0
        self.received: dict[str, Messages] = {}  # by port
        self.sent: dict[str, Messages] = {}
        self.feed = Messages()
        self.volumes = {str(kind): Volume() for kind in ("continuous", *Cross, "routed")}
        self.rejects = dict.fromkeys(Reason, 0)
        self.port_rejects: Counter[str] = Counter()
        self.halts = dict.fromkeys((TradingState.HALTED, TradingState.PAUSED, OPERATIONAL_HALT), 0)
        self.notices: dict[tuple[str, str], int] = {}  # by MPID and kind
        self._cancels = dict.fromkeys(Reason, 0)
        self._continuous = self.volumes["continuous"]
        self._venue = venue
        self._sequencer: Sequencer | None = None
        venue.observers.append(self._observe)
        venue.on_session_start.append(self._begin_session)
        venue.on_addition.append(self._follow_session)

    def cancels(self) -> dict[Reason, int]:
        requested = self._sequencer.requested_cancels if self._sequencer else 0
        return self._cancels | {Reason.REQUESTED: self._cancels[Reason.REQUESTED] + requested}

    def _begin_session(self) -> None:
        """Only now is the last session's count final: its end brings Logouts."""
        sequencer, recovered = self._venue.sequencer, self._venue.recovered
        self._cancels, self._sequencer = self.cancels(), sequencer
        self.sessions += 1
        if recovered:  # by running inputs again, which an earlier process has counted
            self._cancels[Reason.REQUESTED] -= sequencer.requested_cancels
        self._follow_session(recovered)

    def _follow_session(self, recovered: bool = False) -> None:
        """With new dictionaries, since a scrape may be half way through the old."""
        sequencer = self._venue.sequencer
        ports = [x.name for x in self._venue.config.ports if x.name in sequencer.gateways]
        self.received = {name: self.received.get(name) or Messages() for name in ports}
        self.sent = {name: self.sent.get(name) or Messages() for name in ports}
        for name in ports:
            gateway = sequencer.gateways[name]
            self.received[name].follow(gateway.received_by_type, recovered)
            self.sent[name].follow(gateway.stream.by_type, recovered)
        mpids = [mpid for mpid in self._venue.state.accounts if mpid not in INTERNAL_MPIDS]
        kinds = product(mpids, ("threshold", "breach", "tripped"))
        self.notices = {key: self.notices.get(key, 0) for key in kinds}
        if sequencer.feed is not None:
            self.feed.follow(sequencer.feed.stream.by_type, recovered)

    def _observe(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Executed:
                if event.liquidity is _ROUTED:  # the only kind that we do not print
                    self.volumes["routed"].add(event)
            elif type(event) is Traded:
                if not event.in_cross:
                    self._continuous.add(event)
            elif type(event) is not Imbalance:
                self._count_other(event)

    def _count_other(self, event: Event) -> None:
        if isinstance(event, Canceled):
            self._cancels[event.why.reason] += 1
        elif type(event) is Rejected:
            self.rejects[event.why.reason] += 1
            self.port_rejects[event.terms.port] += 1
        elif type(event) is Crossed and event.shares:
            self.volumes[event.cross].add(event)
        elif type(event) is TradingAction and event.state in self.halts:
            self.halts[event.state] += 1
        elif type(event) is OperationalHalt and event.halted:
            self.halts[OPERATIONAL_HALT] += 1
        elif type(event) is RiskNotice:
            self.notices[event.mpid, kind_of(event)] += 1
