"""What every client shares: a background task that fills an inbox, and ways to read it."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from ..errors import Disconnected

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
        if not self._inbox:
            try:
                async with asyncio.timeout(timeout):
                    await self._until(lambda: bool(self._inbox))
            except TimeoutError:
                raise TimeoutError(f"nothing was received in {timeout} s") from None
        return self._inbox.popleft()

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
        self._running = True
        self._error = None
        self._task = asyncio.create_task(work)
        self._task.add_done_callback(self._stopped)

    def _stopped(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        self._error = error if isinstance(error, Exception) else None
        self._running = False
        self._changed.set()

    def _deliver(self, item: T) -> None:
        self._inbox.append(item)
        self._changed.set()

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Wait for a condition, which is looked at again whenever `_changed` is set."""
        while not condition():
            if not self._running:
                raise self._error or Disconnected("the client is not connected")
            self._changed.clear()
            await self._changed.wait()
