"""What every client shares: a background task that fills an inbox, and ways to read it."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from ..errors import Disconnected
from . import lockstep

T = TypeVar("T")


@dataclass(eq=False)
class Receiver(ABC, Generic[T]):
    """`timeout` bounds, in seconds, each wait that the client makes on its own account.

    Subclasses add their settings as dataclass fields and their state in `__post_init__`.
    """

    timeout: float = field(default=5.0, kw_only=True)

    def __post_init__(self) -> None:
        self._inbox: deque[T] = deque()
        self._changed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._running = False
        self._error: Exception | None = None
        self.sequence = 0
        self._paced = True  # in lockstep, if the process is
        self._lockstep: lockstep.Lockstep | None = None
        self._next_step: list[T] = []
        self._readers: list[asyncio.Future[None]] = []
        self._requests = 0

    @abstractmethod
    async def connect(self) -> None:
        """Start receiving. After `disconnect`, carry on from the first message not yet received."""

    async def disconnect(self) -> None:
        """Stop receiving. What has already arrived can still be read."""
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def receive(self, timeout: float | None = None) -> T:
        """The next message. Raises TimeoutError, or whatever stopped the client for good."""
        if not self._inbox and self._lockstep is not None:
            await self._receive_in_step(self._lockstep, timeout)
        elif not self._inbox:
            try:
                async with asyncio.timeout(timeout):
                    await self._until(lambda: bool(self._inbox))
            except TimeoutError:
                raise TimeoutError(f"nothing was received in {timeout} s") from None
        return self._inbox.popleft()

    async def _receive_in_step(self, paced: lockstep.Lockstep, timeout: float | None) -> None:
        deadline = None if timeout is None else paced.now + lockstep.nanoseconds(timeout)
        while not self._inbox:
            if paced.over or not self._running:
                raise self._stop_cause()
            reader = asyncio.get_running_loop().create_future()
            self._readers = [*(each for each in self._readers if not each.done()), reader]
            if deadline is not None:
                paced.wake_at(deadline, reader)
            await reader
            if not self._inbox and deadline is not None and paced.now >= deadline:
                raise TimeoutError(f"nothing was received in {timeout} s of venue time")

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.disconnect()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        try:
            return await self.receive()
        except Disconnected:
            if self._error is None:
                raise StopAsyncIteration from None
            raise

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            self._lockstep = lockstep.current() if self._paced else None
            if self._lockstep is not None:
                self._lockstep.join(self)
        except Disconnected:
            work.close()
            raise
        self._running = True
        self._error = None
        self._task = asyncio.create_task(work)
        self._task.add_done_callback(self._stopped)

    def _stopped(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        self._error = error if isinstance(error, Exception) else self._error
        self._running = False
        self._changed.set()
        if self._lockstep is not None:
            if self._lockstep.in_step:
                self._hand_over()
            self._lockstep.check()

    def _stop_cause(self) -> Exception:
        over = self._lockstep and self._lockstep.over
        return self._error or Disconnected(over or "the client is not connected")

    def _deliver(self, item: T) -> None:
        if self._lockstep is None:
            self._inbox.append(item)
            self._changed.set()
        else:
            self._next_step.append(item)

    # For lockstep

    @abstractmethod
    def _port_name(self) -> str:
        """As its lines have it."""

    @abstractmethod
    def _is_busy(self) -> bool:
        """Whether it waits for a socket, and not for the venue's time."""

    def _hand_over(self) -> None:
        if self._next_step or not self._running:
            self._inbox += self._next_step
            self._next_step.clear()
            self._wake_readers()

    def _wake_readers(self) -> None:
        for reader in self._readers:
            if not reader.done():
                reader.set_result(None)

    def _give_up(self, error: Disconnected | None) -> None:
        self._error = self._error or error
        self._hand_over()
        self._wake_readers()
        if self._task is not None:
            self._task.cancel()

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Wait for a condition, which is looked at again whenever `_changed` is set."""
        while not condition():
            if not self._running:
                raise self._stop_cause()
            self._changed.clear()
            await self._changed.wait()
        if self._lockstep is not None:
            await self._lockstep.until_step()
