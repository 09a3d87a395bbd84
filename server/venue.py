"""The running venue: every input passes through here, to the journal and then to the sockets."""

import datetime
import time
from collections.abc import Callable
from typing import Final, Protocol

import structlog

from ..config import calendar
from ..config.blueprint import blueprint
from ..config.schema import Config
from ..engine.commands import Command, Disconnect, StartDay
from ..engine.events import Event
from ..engine.reasons import Refused
from ..engine.state.whole import EngineState
from ..engine.units import DAY, SECOND, format_time
from ..protocols.layout import ProtocolError
from .clock import Clock
from .gateways.base import Gateway
from .gateways.ignored import Ignored
from .sessions import recovery
from .sessions.sequencer import Sequencer
from .sessions.session import Session, begin
from .sessions.snapshots import Snapshots
from .storage.directory import Directory
from .storage.records import SetSpeed
from .timings import Timings

log = structlog.get_logger()

MAX_BATCH_EVENTS: Final = 5000  # a long move of the clock is journaled in parts
MOST_LAG: Final = SECOND // 20  # of real time


class Stopped(Exception):
    """The venue has failed, and takes no more input."""


class Actor(Protocol):
    """Something that enters commands as the venue's clock passes, such as a background market."""

    def begin(self, venue: "Venue") -> None:
        """A session has begun, or has been recovered: carry on from the market's present time."""

    def next_time(self) -> int:
        """When it next acts, as a time of day; `DAY` or more if it has no more to do today."""

    def act(self, venue: "Venue") -> None:
        """The clock is at `next_time`. Use `venue.sequencer.apply`; the venue commits."""


class Venue:
    def __init__(self, config: Config, directory: Directory) -> None:
        self.config = config
        self.blueprint = blueprint(config)
        self.directory = directory
        self.clock = Clock()
        self.timings = Timings()
        self.actors: list[Actor] = []
        # Observers get each batch's notable events once they are journaled and sent.
        self.observers: list[Callable[[list[Event]], None]] = []
        self.on_ignored: list[Callable[[Ignored], None]] = []  # never told of a batch run again
        self.on_session_end: list[Callable[[], None]] = []
        self.on_session_start: list[Callable[[], None]] = []
        self.on_failure: Callable[[], None] = lambda: None
        self.failure: BaseException | None = None
        self.recovered = False  # whether an earlier process began the present session
        self._first_date = config.venue.date or calendar.latest_trading_day()
        self._snapshots = Snapshots(directory)
        self.session: Session
        self.sequencer: Sequencer
        self.state: EngineState

    def open(self) -> None:
        """Go on from the data directory, or start afresh."""
        try:
            self._open()
        except Stopped:
            assert self.failure is not None
            raise self.failure from None

    def _open(self) -> None:
        self.directory.lock()
        journals = self.directory.journals()
        if not journals:
            self._enter(self._fresh_session(1))
            return
        self._enter(recovery.recover(self.directory, journals[-1], self.blueprint), True)
        for port in self.config.ports:
            if port.cancel_on_disconnect:  # the stop cut every connection
                self.command(Disconnect(str(port.name)))
        log.info("recovered", date=str(self.state.date), time=format_time(self.state.now))

    def close(self) -> None:
        try:
            if self.failure is None:
                self.catch_up()
                self._snapshots.finish(self.session)
        except Stopped:
            pass  # `failure` has the cause
        finally:
            self.session.close()
            self.directory.unlock()

    # Inputs

    def receive(self, gateway: Gateway, messages: list[bytes]) -> None:
        """One read's application messages. Raises `ProtocolError` at one that is malformed."""
        started = time.perf_counter_ns()
        self.sync()
        if gateway.host is not self.sequencer:  # midnight has just ended their session
            self.commit()
            return
        try:
            self.sequencer.receive(gateway, messages)
        except ProtocolError:
            self.commit()
            raise
        except Exception as error:
            raise self.fail(error) from error
        self.commit()
        self.timings.processing.observe(time.perf_counter_ns() - started, len(messages))

    def command(self, *commands: Command) -> None:
        self.sync()
        self.apply(*commands)

    def catch_up(self) -> None:
        """Before looking at the engine to decide what to `apply`."""
        self.sync()
        self.commit()

    def apply(self, *commands: Command) -> None:
        """At the engine's present time. Only the first may be refused; the rest is bookkeeping."""
        try:
            for command in commands:
                self.sequencer.apply(command)
                self.session.back_office.note(command)
        except Refused:
            self.commit()
            raise
        except Exception as error:
            raise self.fail(error) from error
        self.commit()

    def commit(self) -> None:
        """Journal before reply."""
        if not self.sequencer.inputs:
            return
        if self.failure is not None:
            raise Stopped
        ignored = self.sequencer.ignored
        try:
            started = time.perf_counter_ns()
            outputs, notable = self.session.write()
            self.timings.journal.observe(time.perf_counter_ns() - started, 1)
            self.sequencer.publish(outputs)
        except Exception as error:
            raise self.fail(error) from error
        if notable:
            for observer in self.observers:
                observer(notable)
        for request in ignored:
            for callback in self.on_ignored:
                callback(request)

    def fail(self, error: BaseException) -> Stopped:
        """Stop at once: memory may be ahead of the journal, and nothing more may be said of it."""
        if self.failure is None and not isinstance(error, Stopped):
            self.failure = error
            self.on_failure()
        return Stopped()

    # Time

    def sync(self) -> None:
        """Begin a batch: bring the engine up to the clock."""
        if self.failure is not None:
            raise Stopped
        if not self.sequencer.inputs:
            self.sequencer.wall_time = time.time_ns()
        speed = self.clock.speed
        if speed:
            self._advance(self.clock.now())
            if speed > 1 and self.clock.now() - self.state.now > MOST_LAG * speed:
                self.clock.set(self.state.now, speed)  # too fast to keep up with: let it slip

    def tick(self) -> None:
        """Called often. An idle venue journals its time once a second."""
        now, state = self.clock.now(), self.state
        due = min([state.next_due, DAY, *(actor.next_time() for actor in self.actors)])
        speed = self.clock.speed
        if speed and (now >= due or now - state.now >= SECOND * speed):
            self.catch_up()
        if (
            self.failure is None and not self.sequencer.inputs
        ):  # memory holds only what is journaled
            self._snapshots.poll(self.session)

    def move_clock(self, target: Callable[[int], int]) -> None:
        """To `target(now)`, which may lie in a later trading day."""
        self.sync()
        now = self.state.now
        to = target(now)
        if to < now:
            self.commit()
            raise Refused(f"the clock is at {format_time(now)} and never goes backwards")
        self._advance(to)
        self.commit()
        self.clock.set(self.state.now, self.clock.speed)

    def set_speed(self, speed: float) -> None:
        self.command(SetSpeed(speed))
        self.clock.set(self.state.now, speed)

    def _advance(self, to: int) -> None:
        try:
            while to >= DAY:
                self._advance_today(DAY - 1)
                self.commit()
                to -= DAY
                self._roll()
                self.clock.set(to, self.clock.speed)
            self._advance_today(to)
        except Exception as error:
            raise self.fail(error) from error

    def _advance_today(self, to: int) -> None:
        sequencer, state = self.sequencer, self.state
        while True:
            step = min(to, max(state.next_due, state.now))
            for actor in self.actors:
                step = min(step, max(actor.next_time(), state.now))
            if step > state.now or step >= state.next_due:
                sequencer.advance(step)
            for actor in self.actors:
                while actor.next_time() <= step:
                    actor.act(self)
            if step == to:
                return
            if len(sequencer.events) >= MAX_BATCH_EVENTS:
                self.commit()

    # Sessions

    def reset(self) -> None:
        """Back to the config's start, with a new engine."""
        self.catch_up()
        try:
            self._move_on(self._fresh_session(self.session.number + 1))
        except Exception as error:
            raise self.fail(error) from error

    def _move_on(self, following: Session) -> None:
        """Its journal exists by now, so no restart goes back to a session that has ended."""
        for callback in self.on_session_end:
            callback()
        self.commit()
        self.session.close()
        self._enter(following)

    def _roll(self) -> None:
        day = self._day(calendar.next_trading_day(self.state.date), 0)
        number, state = self.session.number + 1, self.session.save()
        self._move_on(begin(self.directory, number, self.blueprint, state, day, self.clock.speed))

    def _fresh_session(self, number: int) -> Session:
        venue = self.config.venue
        speed = venue.speed if venue.clock == "running" else 0.0
        day = self._day(self._first_date, int(venue.start))
        return begin(self.directory, number, self.blueprint, None, day, speed)

    def _day(self, date: datetime.date, start: int) -> StartDay:
        return StartDay(date, int(self.config.venue.close or calendar.close_of(date)), start)

    def _enter(self, session: Session, recovered: bool = False) -> None:
        self.recovered = recovered
        self.session, self.sequencer = session, session.sequencer
        self.state = session.sequencer.engine.state
        self.clock.set(self.state.now, session.back_office.speed)
        for callback in self.on_session_start:
            callback()
        for actor in self.actors:
            actor.begin(self)
        self.sequencer.wall_time = time.time_ns()
        self._advance_today(self.state.now)
        self.commit()
