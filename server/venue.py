"""The running venue: its time, its sessions, and the moment at which each input acts."""

import re
import time
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Final, Protocol

import structlog

from ..config.additions import Addition
from ..config.blueprint import Blueprint
from ..config.overrides import Overrides
from ..config.schema import Config
from ..engine.commands import Command
from ..engine.reasons import Refused
from ..engine.state.whole import EngineState
from ..engine.units import DAY, SECOND, format_time
from ..protocols.layout import ProtocolError
from .clock import Clock, Jump
from .commits import Committer, Stopped
from .gateways.base import Gateway
from .sessions import recovery
from .sessions.session import Session
from .sessions.setup import RecordedDays, Setup
from .sessions.snapshots import Snapshots
from .storage.copies import Copier
from .storage.directory import Directory
from .storage.records import SetAdditions, SetSpeed
from .turns import Turn

log = structlog.get_logger()

MOST_LAG: Final = SECOND // 4  # of real time. Beyond it a running clock slips
LAST_TURN_SECONDS: Final = 0.5  # at a stop, to finish what is due at the present instant


class Actor(Protocol):
    """Something that enters commands as the venue's clock passes, such as a background market."""

    def begin(self, venue: "Venue") -> Iterator[float]:
        """A session has begun, or has been recovered: carry on from the market's present time.

        Returns what it must do before time may pass, in steps that each give the percentage done.
        """

    def next_time(self) -> int:
        """When it next acts, as a time of day; `DAY` or more if it has no more to do today."""

    def act(self, venue: "Venue") -> None:
        """The clock is at `next_time`. Use `venue.sequencer.apply`; the venue commits."""


class Pacer(Protocol):
    """Something that a jump must wait for."""

    waiting: bool  # when that ends, it calls `work`

    def holds(self) -> bool:
        """All that is due at the present instant is done: whether it is now `waiting`."""

    def next_time(self) -> int:
        """The next instant at which it must be asked, whatever else is due."""


class Venue(Committer):
    def __init__(
        self,
        config: Config,
        directory: Directory,
        overrides: Overrides | None = None,
        recorded: RecordedDays = (),
    ) -> None:
        super().__init__()
        self.setup = Setup(config, overrides or Overrides(), directory, recorded)
        self.directory = directory
        self.copier = Copier(directory)
        self.clock = Clock()
        self.turn = Turn()
        self.actors: list[Actor] = []
        self.on_session_end: list[Callable[[], None]] = []
        self.on_session_start: list[Callable[[], None]] = []
        self.on_addition: list[Callable[[], None]] = []
        self.on_behind: Callable[[], None] = lambda: None  # should see that `work` is called
        self.recovered = False  # whether an earlier process began the present session
        self.behind = False  # the last turn left something undone that is due
        self.jump: Jump | None = None
        self.pacer: Pacer | None = None
        self.one_time_a_batch = False  # for those who must know when each message was sent
        self.prepared = 100.0  # percent
        self.unready: re.Pattern[bytes] | None = None  # input that must wait until it is prepared
        self._preparing: Iterator[float] | None = None
        self._snapshots = Snapshots(directory)
        self.state: EngineState

    @property
    def config(self) -> Config:
        return self.setup.config

    @property
    def blueprint(self) -> Blueprint:
        return self.sequencer.blueprint

    def open(self) -> Jump:
        """Go on from the data directory, or start afresh. It is ready when the jump has ended."""
        try:
            self._open()
            return self._start_jump(self.state.now)
        except Stopped:
            assert self.failure is not None
            raise self.failure from None

    def _open(self) -> None:
        self.directory.lock()
        journals = self.directory.journals()
        if not journals:
            self._enter(self.setup.first_day(1))
            return
        session = recovery.recover(self.directory, journals[-1])
        try:
            commands = self.setup.resume(session)
        except BaseException:
            session.close()
            raise
        session.sequencer.wall_time = time.time_ns()
        for command in commands:
            session.apply(command)
        self._enter(session, True)
        log.info("recovered", date=str(self.state.date), time=format_time(self.state.now))

    def close(self) -> None:
        try:
            if self.failure is None:
                if not self.behind:
                    self.catch_up()
                if self._preparing is None:
                    self.turn.begin(LAST_TURN_SECONDS)
                    self._advance(self.state.now)
                    self.commit()
                self._snapshots.finish(self.session)
        except Stopped:
            pass  # `failure` has the cause
        finally:
            self.session.close()
            self.directory.unlock()

    # Inputs

    def receive(
        self, gateway: Gateway, messages: list[bytes], heard: Callable[[list[bytes]], None]
    ) -> int:
        """A turn's worth of application messages, which go to `heard`. Returns how many.

        Raises `ProtocolError` at one that is malformed.
        """
        started = time.perf_counter_ns()
        self.sync()
        if gateway.host is not self.sequencer:  # midnight has just ended their session
            self.commit()
            return len(messages)
        try:
            done = self.sequencer.receive(gateway, messages, self.turn)
        except ProtocolError:
            heard(messages)
            self.commit()
            raise
        except Exception as error:
            raise self.fail(error) from error
        heard(messages if done == len(messages) else messages[:done])
        self.commit()
        self.timings.processing.observe(time.perf_counter_ns() - started, done)
        return done

    def command(self, *commands: Command) -> None:
        self.sync()
        self.apply(*commands)

    def catch_up(self) -> None:
        """Before looking at the engine to decide what to `apply`."""
        self.sync()
        self.commit()

    def add(self, addition: Addition, config: Config) -> None:
        """`config` is the present one with the addition."""
        self.catch_up()
        try:
            for command in (*self.setup.extension(self.session, config), SetAdditions((addition,))):
                self.session.apply(command)
            self.setup.config = config
            for callback in self.on_addition:
                callback()
        except Exception as error:
            raise self.fail(error) from error
        self.commit()

    def fail(self, error: BaseException) -> Stopped:
        if self.failure is None and not isinstance(error, Stopped):
            self.abandon_jump()
        return super().fail(error)

    # Time

    def now(self) -> int:
        """The time to show: the clock's, but never past something that has yet to happen."""
        now = self.state.now
        return now if self.behind else max(now, min(self.clock.now(), self.next_due(), DAY - 1))

    def next_due(self) -> int:
        due = min(self.state.next_due, DAY)
        for actor in self.actors:
            due = min(due, actor.next_time())
        return due

    def sync(self) -> None:
        """Begin a batch: bring the engine up to the clock, unless `work` is busy with that."""
        self._begin_turn()
        if self.clock.speed and not self.behind:
            self._keep_up()

    def _begin_turn(self) -> None:
        if self.failure is not None:
            raise Stopped
        if not self.sequencer.written:
            self.sequencer.wall_time = time.time_ns()
        self.turn.begin()

    def tick(self) -> None:
        """Called often. An idle venue journals its time once a second."""
        now, speed = self.clock.now(), self.clock.speed
        if speed and (now >= self.next_due() or now - self.state.now >= SECOND * speed):
            self.catch_up()
        if self.failure is None:
            self.commit()
            self._snapshots.poll(self.session)

    def work(self) -> None:
        """One turn of what is due."""
        self._begin_turn()
        jump = self.jump
        if jump is None:
            self._keep_up()
        else:
            self._advance(jump.to)
        if self.sequencer.events or self.sequencer.written or not self.is_held():
            self.commit()  # but time alone can wait for the next tick
        if jump is not None and not self.behind:
            self.jump = None
            self.clock.set(self.state.now, self.clock.speed)
            jump.ended.set()

    def is_held(self) -> bool:
        return self.jump is not None and self.pacer is not None and self.pacer.waiting

    def _keep_up(self) -> None:
        clock = self.clock
        self._advance(max(clock.now(), self.state.now))
        if self.behind and self._preparing is None:
            lost = clock.now() - self.state.now - int(MOST_LAG * clock.speed)
            if lost > 0 and clock.speed:  # too much to keep up with: let it slip
                clock.set(clock.now() - lost, clock.speed)
                self.timings.slipped += lost / clock.speed / SECOND

    def start_jump(self, target: Callable[[int], int]) -> Jump:
        """To `target(now)`, which may lie in a later trading day. The last must have ended."""
        self.catch_up()
        now = self.state.now
        to = target(now)
        if to < now:
            raise Refused(f"the clock is at {format_time(now)} and never goes backwards")
        return self._start_jump(to)

    def _start_jump(self, to: int) -> Jump:
        jump = self.jump = Jump(self.state.now, to)
        self.work()
        return jump

    def abandon_jump(self) -> None:
        self.behind = self.behind and not self.is_held()
        jump, self.jump = self.jump, None
        if jump is not None:
            jump.stopped = True
            jump.ended.set()
            self.clock.set(self.state.now, self.clock.speed)

    def set_speed(self, speed: float) -> None:
        self.command(SetSpeed(speed))
        self.clock.set(self.state.now, speed)

    def _advance(self, to: int) -> None:
        """As far as the turn allows."""
        try:
            while (
                arrived := self._prepare() and self._advance_today(min(to, DAY - 1))
            ) and to >= DAY:
                self.commit()
                to -= DAY
                self._move_on(self.setup.next_day(self.session))
                if self.jump is None:
                    self.clock.set(to, self.clock.speed)
                else:
                    self.jump.to = to
        except Exception as error:
            raise self.fail(error) from error
        self.behind = not arrived
        if self.behind and not self.is_held():
            self.on_behind()

    def _prepare(self) -> bool:
        if self._preparing is None:
            return True
        for percent in self._preparing:
            self.prepared = percent
            if self.turn.is_over():
                self.clock.set(self.state.now, self.clock.speed)  # no time passes meanwhile
                return False
        self._preparing, self.unready, self.prepared = None, None, 100.0
        return True

    def _advance_today(self, to: int) -> bool:
        sequencer, state, turn = self.sequencer, self.state, self.turn
        pacer = None if self.jump is None else self.pacer
        if pacer is not None and pacer.waiting:
            return False
        step = began = state.now
        while True:
            if step > state.now or step >= state.next_due:
                sequencer.advance(step)
            for actor in self.actors:
                while actor.next_time() <= state.now:
                    actor.act(self)
                    if turn.is_over():
                        return False
            if self.one_time_a_batch and sequencer.written:
                self.commit()
            step = self.next_due()
            if step > state.now:
                if pacer is not None:
                    if pacer.holds():
                        return False
                    step = min(step, pacer.next_time())
                if state.now >= to:
                    return True
                if state.now > began and turn.is_over():
                    return False
            step = max(min(step, to), state.now)

    # Sessions

    def reset(self) -> Jump:
        """Back to the config's start, with a new engine. It is ready when the jump has ended."""
        self.catch_up()
        self.abandon_jump()
        try:
            self._move_on(self.setup.first_day(self.session.number + 1))
        except Exception as error:
            raise self.fail(error) from error
        return self._start_jump(self.state.now)

    def _move_on(self, following: Session) -> None:
        """Its journal exists by now, so no restart goes back to a session that has ended."""
        for callback in self.on_session_end:
            callback()
        self.commit()
        self.session.close()
        self._enter(following)

    def _enter(self, session: Session, recovered: bool = False) -> None:
        self.recovered = recovered
        self.session, self.sequencer = session, session.sequencer
        self.state = session.sequencer.engine.state
        self.clock.set(self.state.now, session.back_office.speed)
        for callback in self.on_session_start:
            callback()
        self.unready = None
        self._preparing = chain(*[actor.begin(self) for actor in self.actors])
        self.sequencer.wall_time = time.time_ns()
