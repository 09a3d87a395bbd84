"""What a venue keeps beyond its books.

That is fees, risk notices, the audit trail and broken trades; and what the rest of the server
needs again after a restart, such as additions, playback's place and the messages in flight.
"""

import datetime
from collections import deque

from ...engine.commands import Command, StartDay
from ...engine.events import Broken, Event, Executed, RiskNotice
from ...engine.settings import Settings
from ..storage.flights import Flights
from ..storage.records import (
    Audit,
    Books,
    Configured,
    Cut,
    Extend,
    Flight,
    Landed,
    MarketNote,
    Notice,
    OutOfTurn,
    PlaybackWarning,
    Played,
    SetAdditions,
    SetConsolidatedVolume,
    SetJoining,
    SetPlayed,
    SetSpeed,
    SetTickets,
)
from .fee_totals import FeeTotals

KEPT = 10_000  # of the notices, audit entries and executions out of turn; the journals hold all


class BackOffice:
    def __init__(self, settings: Settings, books: Books, date: datetime.date) -> None:
        self.tapes = {listing.symbol: listing.tape for listing in settings.listings}
        self.date = date
        self.fee_totals = FeeTotals(books.fee_totals)
        self.consolidated_volumes = books.consolidated_volumes
        self.notices = deque(books.notices, KEPT)
        self.audit = deque(books.audit, KEPT)
        self.breaks = books.breaks  # today's
        self.speed = books.speed
        self.additions = books.additions
        self.joining = books.joining
        self.played = books.played
        self.playback = books.playback
        self.playback_warnings = books.playback_warnings
        self.out_of_turn = books.out_of_turn  # today's first
        self.out_of_turn_count = books.out_of_turn_count
        self.configured = books.configured
        self.market = books.market
        self.flights = Flights(books.flights, books.last_flights)
        self.tickets = books.tickets

    def save(self) -> Books:
        return Books(
            self.fee_totals.lines(),
            self.consolidated_volumes,
            list(self.notices),
            list(self.audit),
            self.breaks,
            self.speed,
            self.additions,
            self.joining,
            self.played,
            self.playback,
            self.playback_warnings,
            self.out_of_turn,
            self.out_of_turn_count,
            self.configured,
            self.market,
            self.flights.save(),
            self.flights.last,
            self.tickets,
        )

    def note(self, command: Command) -> None:
        if isinstance(command, MarketNote):
            self.market[command.symbol] = command.note
        elif isinstance(command, Played):
            self.playback = command
        elif isinstance(command, OutOfTurn):
            self.out_of_turn_count += 1
            if len(self.out_of_turn) < KEPT:
                self.out_of_turn.append(command)
        elif isinstance(command, PlaybackWarning):
            self.playback_warnings.append(command.text)
        elif isinstance(command, Flight):
            self.flights.add(command)
        elif isinstance(command, Landed):
            self.flights.land()
        elif isinstance(command, Cut):
            self.flights.cut(command.port)
        elif isinstance(command, StartDay):
            self.date, self.breaks, self.flights = command.date, [], Flights([], {})
            self.market, self.playback, self.playback_warnings = {}, Played(), []
            self.out_of_turn, self.out_of_turn_count = [], 0
        elif isinstance(command, Audit):
            self.audit.append(command)
        elif isinstance(command, SetSpeed):
            self.speed = command.speed
        elif isinstance(command, SetTickets):
            self.tickets = command.count
        elif isinstance(command, SetConsolidatedVolume):
            self.consolidated_volumes[command.month] = command.shares
        elif isinstance(command, SetJoining):
            self.joining = command.joining
        elif isinstance(command, SetPlayed):
            self.played = command.symbols
        elif isinstance(command, Configured):
            self.configured = self.configured | command.keys
        elif isinstance(command, Extend):
            self.tapes.update({each.symbol: each.tape for each in command.more.settings.listings})
        elif isinstance(command, SetAdditions):
            gone = {*command.forgotten, *((x.table, x.name) for x in command.added)}
            kept = [x for x in self.additions if (x.table, x.name) not in gone]
            self.additions = [*kept, *command.added]

    def record(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Executed:
                self._post(event, 1)
            elif type(event) is Broken:
                self._post(event.execution, -1)
                self.breaks.append(event)
            elif type(event) is RiskNotice:
                self.notices.append(Notice(self.last_notice() + 1, self.date, event))

    def _post(self, execution: Executed, sign: int) -> None:
        terms = execution.terms
        self.fee_totals.post(self.date, terms.mpid, self.tapes[terms.symbol], execution, sign)

    def last_notice(self) -> int:
        return self.notices[-1].number if self.notices else 0
