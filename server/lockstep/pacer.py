"""When a jump must wait for the algos, and when it may go on."""

import asyncio
from collections import Counter
from time import monotonic
from typing import Final

import structlog

from ...config.values import Address, shown
from ...engine.units import DAY, SECOND, format_time
from ..commits import Stopped
from ..links.endpoint import Endpoint
from ..links.listeners import Listeners, binding
from ..storage.records import LockstepNote
from .algo import Algo, BadLine

log = structlog.get_logger()

MOST_STEPS_AN_INSTANT: Final = 10_000
LONGEST_UNPACED_STEP: Final = SECOND
NO_GAPS: Final = "sequence_gap and lockstep exclude each other: a step waits for every message"
LOST_AFTER_SECONDS: Final = 2.0  # longer than our clients wait before they dial again
_RECHECK_SECONDS: Final = 0.001  # for a connection to be seen to close


class Lockstep:
    """A `Pacer`, from `open` to `close`. `timeout` and `grace` are seconds on the wall clock."""

    def __init__(self, listeners: Listeners) -> None:
        self._listeners = listeners
        self._venue = listeners.venue
        self._wires = listeners.wires
        self._server: asyncio.Server | None = None
        self.address: Address | None = None
        self.algos: list[Algo] = []
        self.timeout = self.grace = 0.0
        self.lost_after = LOST_AFTER_SECONDS
        self.steps = 0
        self.waited = 0.0  # seconds, in the waits that have ended
        self.wait_began: float | None = None  # unlike `waiting`, only while something is owed
        self._reset()
        self._venue.on_session_end.append(self.close)

    def _reset(self) -> None:
        self.waiting = False
        self.joined = 0
        self.failure = ""
        self.doubts: list[str] = []  # why the result is not exact
        self._since = self._answered = self._grace_ends = 0.0
        self._owed: dict[Endpoint, int] = {}  # requests that the algos say they have sent
        self._followed: dict[Algo, frozenset[Endpoint]] = {}
        self._leaving: set[Endpoint] = set()
        self._unpaced: dict[Endpoint, int] = {}  # connections that belong to no algo
        self._changes = -1  # of connections, as last counted
        self._shown: dict[Endpoint, int] = {}  # how long those ports' streams were at the last hold
        self._next_hold = DAY
        self._instant = self._repeats = 0
        self._timer: asyncio.Handle | None = None

    async def open(self, address: Address, timeout: float, grace: float) -> None:
        with binding("lockstep", address):
            server = await asyncio.get_running_loop().create_server(
                lambda: Algo(self._find, self._join, self._answer, self._guarded_fail),
                *(address.bind_host, address.port),
            )
        self.close()
        self._reset()
        self._server, self.address = server, Address(*server.sockets[0].getsockname()[:2])
        self.timeout, self.grace = timeout, grace
        for port in self._listeners.endpoints.values():
            port.requests = port.cuts = 0
        self._venue.pacer, self._wires.gathering = self, True
        self._venue.set_speed(0)
        self._venue.apply(LockstepNote("begin"))

    def close(self, failure: str = "") -> None:
        """Tell the algos that it is over."""
        if self._server is None:
            return
        if failure:
            self._fail(failure)
        self._end_wait()
        self._server.close()
        if self._venue.is_held():
            self._venue.abandon_jump()
        self._dismiss(f"end {self._venue.state.now}")
        self._server = self.address = self._venue.pacer = None
        self._wires.gathering = self._wires.grounded = False
        if self._venue.failure is None:
            self._venue.apply(LockstepNote("end"))

    def _dismiss(self, line: str) -> None:
        algos, self.algos = self.algos, []
        for algo in algos:
            algo.close(line)

    # The jump's side

    def holds(self) -> bool:
        venue, now = self._venue, self._venue.state.now
        if venue.sequencer.written:
            venue.commit()
        for algo in self.algos:
            if algo.wake <= now or algo.has_news():
                algo.step(now)
                self.waiting = True
        if self._listeners.connections.changes != self._changes:
            self._count_unpaced()
        if self._unpaced and self._has_unpaced_news(now):
            self._grace_ends, self.waiting = monotonic() + self.grace, True
            self._look_later(self.grace)
        if self.waiting:
            self._begin_waiting(now)
        return self.waiting

    def next_time(self) -> int:
        due = self._next_hold if self._unpaced else DAY
        for algo in self.algos:
            due = min(due, algo.wake)
        return due

    def _begin_waiting(self, now: int) -> None:
        self._since, self.waiting, self._wires.grounded = monotonic(), True, True
        self.wait_began = self.wait_began or self._since
        self.steps += 1
        self._instant, self._repeats = now, self._repeats + 1 if now == self._instant else 0
        if self._repeats == MOST_STEPS_AN_INSTANT:
            cause = f"time cannot move: each of {self._repeats:,} steps has led to another"
            asyncio.get_running_loop().call_soon(self._guarded_fail, cause)

    def current_wait(self) -> float:
        return 0.0 if self.wait_began is None else monotonic() - self.wait_began

    def _end_wait(self) -> None:
        self.waited, self.wait_began = self.waited + self.current_wait(), None

    def _count_unpaced(self) -> None:
        self._changes = self._listeners.connections.changes
        followers = self._followers()
        ports = [x for x in self._listeners.endpoints.values() if x.config.protocol != "glimpse"]
        counts = {port: port.logged_in() - followers[port] for port in ports}
        self._unpaced = {port: count for port, count in counts.items() if count > 0}
        for port in self._unpaced:
            self._doubt(f"a client on port {port.name} was not in lockstep")

    def _followers(self) -> Counter[Endpoint]:
        return Counter(port for algo in self.algos for port in algo.ports.values())

    def _has_unpaced_news(self, now: int) -> bool:
        lengths = {port: port.stream.count for port in self._unpaced}
        if lengths == self._shown and now < self._next_hold:
            return False
        self._shown, self._next_hold = lengths, now + LONGEST_UNPACED_STEP
        return True

    # The algos' side

    def _find(self, name: str) -> Endpoint:
        listeners = self._listeners
        numbered = {str(each.address.port): each for each in listeners.endpoints.values()}
        numbered |= {
            f"udp:{x.config.destination.port}": x.endpoint for x in listeners.mold.values()
        }
        port = listeners.endpoints.get(name) or numbered.get(name)
        if port is None:
            raise BadLine(f"the venue has no port {shown(name)}")
        if port.config.protocol == "glimpse":
            raise BadLine("a GLIMPSE port has no steps; read its snapshot within one")
        return port

    def _join(self, algo: Algo) -> None:
        if self._server is None or self.failure:
            algo.close("error lockstep is over")
            return
        self.algos.append(algo)
        self.joined += 1
        algo.step(self._venue.state.now)
        self._begin_waiting(self._venue.state.now)

    def _answer(self, algo: Algo, sent: dict[Endpoint, int], leaving: bool) -> None:
        self._answered = monotonic()
        for port, count in sent.items():
            self._owed[port] = self._owed.get(port, 0) + count
        before, ports = self._followed.get(algo, frozenset()), frozenset(() if leaving else sent)
        if ports != before or leaving:
            self._followed[algo], self._changes = ports, -1
            self._leaving |= (before | sent.keys()) - ports
        if leaving:
            algo.close()
            self.algos.remove(algo)
            if not self.waiting:
                self._begin_waiting(self._venue.state.now)
            if not self.algos:  # so that whoever moves the clock can learn why it left
                self._venue.abandon_jump()
        self.look()

    def on_request(self) -> None:
        if self.waiting and self._owed and self._timer is None:
            self._look_later(0)

    def _look_later(self, seconds: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(seconds, self.look) if seconds else loop.call_soon(self.look)

    def look(self) -> None:
        """Go on, if there is nothing more to wait for."""
        self._timer = None
        if self._server is None or self.failure or self._obstacle():
            return
        self._end_wait()
        if self._venue.jump is None:
            return
        try:
            if self.waiting:
                self._count_off()
            self.waiting = self._wires.grounded = False
            self._venue.work()
        except Stopped:
            pass  # the failure is the venue's to report

    def _obstacle(self) -> str:
        for algo in self.algos:
            if algo.busy:
                return "an algo has not answered its step"
        for port, count in self._owed.items():
            if port.requests < count and self._may_yet_come(port):
                return f"{port.requests} of the {count} requests sent to port {port.name} have come"
        if self._leaving:
            followers = self._followers()
            for port in self._leaving:
                if port.logged_in() > followers[port] + self._unpaced.get(port, 0):
                    self._look_later(_RECHECK_SECONDS)
                    return f"an algo no longer names port {port.name}, but is still logged in there"
            self._leaving.clear()
        if self._grace_ends and (left := self._grace_ends - monotonic()) > 0:
            self._look_later(max(left, _RECHECK_SECONDS))
            return "the grace is not over"
        return ""

    def _may_yet_come(self, port: Endpoint) -> bool:
        """A missing request may have gone down with a dropped connection, or be on the next one."""
        if not port.cuts:
            return port.holder is not None
        left = self._answered + min(self.lost_after, self.timeout / 2) - monotonic()
        if left > 0:
            self._look_later(_RECHECK_SECONDS)
        return left > 0

    def _count_off(self) -> None:
        for port, count in self._owed.items():
            port.requests = max(port.requests - count, 0)
            if port.cuts:  # in which step the algo notices is chance, and so is what it loses
                self._doubt(f"the venue dropped a connection on port {port.name}")
            elif port.requests:
                self._doubt(f"requests came to port {port.name} outside a step")
        self._owed.clear()

    def poll(self) -> None:
        late = monotonic() - max(self._since, self._grace_ends) > self.timeout
        if self.waiting and late and self._venue.jump is not None and (cause := self._obstacle()):
            self._guarded_fail(f"after {self.timeout:g} s, {cause}")

    def _doubt(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)
            self._venue.session.apply(LockstepNote("inexact", text))
            log.warning("the result is not exact", cause=text)

    def _guarded_fail(self, cause: str) -> None:
        if self._server is not None and not self.failure and self._venue.failure is None:
            try:
                self._fail(cause)
            except Stopped:
                pass

    def _fail(self, cause: str) -> None:
        before = f"{self.failure}:" if self.failure else f"at {format_time(self._venue.state.now)},"
        self.failure, self.waiting = f"{before} {cause}", True
        self._end_wait()
        log.error("lockstep has failed", cause=self.failure)
        self._dismiss(f"error {' '.join(self.failure.split())}")
        self._venue.abandon_jump()
        self._venue.apply(LockstepNote("failure", self.failure))
