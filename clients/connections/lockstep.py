"""The algo's side of lockstep: one for the process, shared by all its clients.

Messages are held until a step's are all in, and are then handed over in a fixed order. The step is
done when no task can run.
"""

import asyncio
import atexit
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from decimal import Decimal
from functools import cache
from heapq import heappop, heappush
from itertools import count
from typing import Any, Protocol

from ..errors import Disconnected

VARIABLE = "CROSSBOOK_LOCKSTEP"
RUN_IS_OVER = "the run is over"
_BUSY_SECONDS = 0.0005
_QUIET_TURNS = 10  # on a loop that does not show what it has ready
_WALL_CLOCK_WAITS = (asyncio.sleep.__code__, asyncio.to_thread.__code__)


def nanoseconds(seconds: float | Decimal) -> int:
    return round(min(max(seconds, 0), 86_400) * 10**9)


class Member(Protocol):
    """A client, as lockstep sees it."""

    sequence: int
    _running: bool
    _requests: int  # sent since the last step was done

    def _port_name(self) -> str: ...
    def _is_busy(self) -> bool: ...
    def _hand_over(self) -> None: ...
    def _give_up(self, error: Disconnected | None) -> None: ...


class Lockstep:
    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        self.now = 0
        self.in_step = False
        self.again = False  # there is more to come at this instant
        self.over = ""
        self.joined = 0
        self._members: list[Member] = []
        self._busy = self._quiet = 0
        self._timers: list[tuple[int, int, asyncio.Future[None]]] = []
        self._numbers = count()
        self._coming: tuple[int, dict[str, int]] | None = None
        self._input = b""
        self._loop: asyncio.AbstractEventLoop | None = None
        try:
            self._socket = socket.create_connection((host.strip("[]"), int(port)))
        except (OSError, ValueError, OverflowError) as error:
            raise Disconnected(f"{VARIABLE}={address}: {error}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while not (self.in_step or self.over):
            self._read()

    def bind(self) -> None:
        """To the running loop."""
        loop = asyncio.get_running_loop()
        if loop is not self._loop and not self.over:
            self._loop, self._timers = loop, []
            loop.add_reader(self._socket, self._read)
            loop.call_soon(self._watch)

    def join(self, member: Member) -> None:
        if self.over:
            raise Disconnected(self.over)
        if member not in self._members:
            self._members.append(member)
            self.joined += 1

    @contextmanager
    def busy(self) -> Iterator[None]:
        """Time stands still meanwhile."""
        self._busy += 1
        try:
            yield
        finally:
            self._busy -= 1

    def wake_at(self, time: int, waiter: asyncio.Future[None]) -> None:
        heappush(self._timers, (time, next(self._numbers), waiter))

    async def sleep_until(self, time: int) -> None:
        if not self.over:
            waiter = asyncio.get_running_loop().create_future()
            self.wake_at(time, waiter)
            await waiter
        if self.now < time:
            raise Disconnected(self.over)

    async def until_step(self) -> None:
        if not (self.in_step or self.over):
            waiter = asyncio.get_running_loop().create_future()
            self.wake_at(0, waiter)
            await waiter

    # A step's beginning

    def _read(self) -> None:
        data = b""
        with suppress(OSError):
            data = self._socket.recv(1 << 16)
        *lines, self._input = (self._input + data).split(b"\n")
        for line in lines if data else [b"error the venue has gone"]:
            word, _, rest = line.decode().partition(" ")
            if word == "step":
                time, *ports = rest.split()
                last = (each.partition("=") for each in ports)
                self._coming = int(time), {name: int(number) for name, _, number in last}
                self.check()
            elif word == "end":
                self.now = int(rest)
                self._end(None)
            else:
                self._end(Disconnected(f"lockstep has failed: {rest}"))

    def check(self) -> None:
        """Begin the step, if all its messages are in."""
        if self._coming is None:
            return
        time, last = self._coming
        for member in self._members:
            if member._running and member.sequence <= last.get(member._port_name(), -1):
                return
        self.now, self._coming, self.in_step = time, None, True
        for member in self._members:
            member._hand_over()
        self._wake(time)
        if self._loop is not None:
            self._loop.call_soon(self._watch)

    def _wake(self, until: float) -> None:
        while self._timers and self._timers[0][0] <= until:
            waiter = heappop(self._timers)[2]
            if not waiter.done():
                waiter.set_result(None)

    def _end(self, error: Disconnected | None) -> None:
        self.over, self.in_step = str(error or RUN_IS_OVER), False
        self._close()
        for member in self._members:
            member._give_up(error)
        self._wake(float("inf"))

    # Its end

    def _watch(self) -> None:
        loop = self._loop
        if loop is None or not self.in_step:
            return
        if self._can_run(loop):
            loop.call_soon(self._watch)
            return
        while self._timers and self._timers[0][2].done():
            heappop(self._timers)
        # With nothing left that could wake it, the algo is on its way out.
        awaits = self._timers or any(member._running for member in self._members)
        if self._busy or not awaits or self._waits_for_the_wall_clock(loop):
            loop.call_later(_BUSY_SECONDS, self._watch)
            return
        closed = any(not member._running for member in self._members)
        wake = self.now if self.again or closed else self._timers[0][0] if self._timers else "-"
        self.in_step = self.again = False
        self._say(f"done {wake}")

    def _can_run(self, loop: asyncio.AbstractEventLoop) -> bool:
        ready = getattr(loop, "_ready", None)
        if ready is not None:
            return bool(ready)
        waiters = (getattr(task, "_fut_waiter", None) for task in asyncio.all_tasks(loop))
        stirring = any(each is None or each.done() for each in waiters)
        self._quiet = 0 if stirring or self._quiet == _QUIET_TURNS else self._quiet + 1
        return self._quiet < _QUIET_TURNS

    def _waits_for_the_wall_clock(self, loop: asyncio.AbstractEventLoop) -> bool:
        if any(member._running and member._is_busy() for member in self._members):
            return True
        for task in asyncio.all_tasks(loop):
            inner: Any = task.get_coro()
            while hasattr(awaited := getattr(inner, "cr_await", None), "cr_await"):
                inner = awaited
            if getattr(inner, "cr_code", None) in _WALL_CLOCK_WAITS:
                return True
        return False

    def _say(self, words: str) -> None:
        sent: dict[str, int] = {}
        for member in self._members:
            if member._running or member._requests:
                name = member._port_name()
                sent[name] = sent.get(name, 0) + member._requests
            member._requests = 0
        self._members = [member for member in self._members if member._running]
        line = words + "".join(f" {name}={number}" for name, number in sent.items())
        with suppress(OSError):  # the next read will say so
            self._socket.sendall(f"{line}\n".encode())

    def leave(self, cleanly: bool) -> None:
        if not self.over:
            if cleanly:
                self._say("bye")
            self.over, self.in_step = RUN_IS_OVER, False
            self._close()

    def _close(self) -> None:
        if self._loop is not None and not self._loop.is_closed():
            self._loop.remove_reader(self._socket)
        self._socket.close()


# For an algo that runs inside a test's own process.
IN_CONTEXT: ContextVar[Lockstep | None] = ContextVar("lockstep", default=None)


@cache
def _of_process(address: str, pid: int) -> Lockstep:
    lockstep = Lockstep(address)

    def leave() -> None:
        if os.getpid() == pid:
            lockstep.leave(cleanly=not hasattr(sys, "last_value"))  # an uncaught exception sets it

    atexit.register(leave)
    return lockstep


def current() -> Lockstep | None:
    """It joins on the first call, if the environment says where."""
    address = os.environ.get(VARIABLE)
    lockstep = IN_CONTEXT.get() or (_of_process(address, os.getpid()) if address else None)
    if lockstep is not None:
        with suppress(RuntimeError):  # there is no loop yet
            lockstep.bind()
    return lockstep


@contextmanager
def standing_still() -> Iterator[None]:
    """Around a call that has no steps."""
    lockstep = current()
    if lockstep is None:
        yield
    else:
        with lockstep.busy():
            yield
