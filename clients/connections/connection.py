"""A TCP login that is made again when it is lost, whatever the session protocol."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

from ..errors import Disconnected, LoginRefused
from .receiver import Receiver, T

TICK_SECONDS = 0.1
FIRST_RETRY_SECONDS = 0.01
LONGEST_RETRY_SECONDS = 1.0


class Redial(Exception):
    """Raised by a session to log in again at once, on different terms."""


class SessionEnded(Exception):
    """Raised by a session that the venue ended in good order."""


@dataclass(eq=False)
class Connection(Receiver[T]):
    """With `reconnect`, a connection that was once up is retried until `disconnect`.

    A session protocol fills in the four hooks. It calls `_on_accepted` when a login is accepted,
    and sets `_ready` when requests may be sent.
    """

    host: str
    port: int
    username: str
    password: str = field(repr=False)
    _: KW_ONLY
    reconnect: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._writer: asyncio.StreamWriter | None = None
        self._ready = False
        self._retrying = False
        self._leaving = False
        self._logged_in = False

    @abstractmethod
    def _on_open(self, now: float) -> None:
        """The socket is up: write the login."""

    @abstractmethod
    def _on_bytes(self, data: bytes, now: float) -> None:
        """Bytes arrived."""

    @abstractmethod
    def _on_tick(self, now: float) -> None:
        """Write a heartbeat if one is due; raise Disconnected if the venue has gone quiet."""

    @abstractmethod
    def _log_out(self) -> None:
        """Write the logout."""

    @property
    def connected(self) -> bool:
        """Whether the client is logged in at this moment."""
        return self._ready and not (self._lockstep and self._lockstep.over)

    async def connect(self) -> None:
        if not self._running:
            self._retrying = self._leaving = False
            self._start(self._run())
        try:
            # A short session can be over before we wake. Its messages are still there to read.
            await self._wait(
                lambda: self._ready or (self._retrying and not self._running), "no login"
            )
        except BaseException:
            await self.disconnect(logout=False)
            raise

    async def disconnect(self, *, logout: bool = True) -> None:
        """Log out, or with `logout=False` just drop the connection."""
        self._leaving = True
        try:
            if logout and self._ready and self._task is not None:
                self._ready = False
                self._log_out()
                # Once the venue has closed its end, a new login cannot count as a second one.
                await asyncio.wait([self._task], timeout=self.timeout)
        finally:
            await super().disconnect()

    async def _until_ready(self) -> None:
        if not self._ready:
            await self._wait(lambda: self._ready, "no login")

    async def _wait(self, condition: Callable[[], bool], failure: str) -> None:
        try:
            # In lockstep an answer can wait for other algos, and the venue keeps the time.
            async with asyncio.timeout(None if self._lockstep else self.timeout):
                await self._until(condition)
        except TimeoutError:
            raise Disconnected(f"{self._address}: {failure} within {self.timeout} s") from None

    @property
    def _address(self) -> str:
        return f"{self.host}:{self.port}"

    def _port_name(self) -> str:
        return str(self.port)

    def _is_busy(self) -> bool:
        writer = self._writer
        if writer is None or self._leaving or not self._logged_in:
            return True
        return writer.transport.get_write_buffer_size() > 0

    def _on_accepted(self) -> None:
        self._retrying = self._logged_in = True
        if self._lockstep is not None:
            self._lockstep.again = True  # it may be sent what it has missed

    def _write(self, data: bytes) -> None:
        if self._writer is not None and not self._writer.is_closing():
            self._writer.write(data)

    async def _drain(self) -> None:
        if self._writer is not None:
            try:
                await self._writer.drain()
            except OSError:
                pass  # The reading task meets the same loss, and reconnects or reports it.

    async def _run(self) -> None:
        delay = FIRST_RETRY_SECONDS
        while not self._leaving:
            started = time.monotonic()
            try:
                await self._serve()
            except Redial:
                continue
            except SessionEnded:
                if not self.reconnect:
                    return
            except LoginRefused:
                raise
            except OSError as error:
                if self._leaving:
                    return
                if not (self.reconnect and self._retrying):
                    raise Disconnected(f"{self._address}: {error}") from error
            if time.monotonic() - started > LONGEST_RETRY_SECONDS:
                delay = FIRST_RETRY_SECONDS
            await asyncio.sleep(delay)
            delay = min(delay * 2, LONGEST_RETRY_SECONDS)

    async def _serve(self) -> None:
        reader, writer = await asyncio.open_connection(self.host, self.port)
        self._writer = writer
        self._tick_later(reader)
        try:
            self._on_open(time.monotonic())
            while data := await reader.read(1 << 16):
                self._on_bytes(data, time.monotonic())
                self._changed.set()
                if self._lockstep is not None:
                    self._lockstep.check()
                self._on_tick(time.monotonic())
            raise Disconnected("the venue closed the connection")
        finally:
            self._ready = self._logged_in = False
            self._writer = None
            self._ticker.cancel()
            writer.transport.abort()

    def _tick_later(self, reader: asyncio.StreamReader) -> None:
        """One timer, since a timeout around each read would cost more than the read."""
        self._ticker = asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick, reader)

    def _tick(self, reader: asyncio.StreamReader) -> None:
        try:
            self._on_tick(time.monotonic())
        except Exception as error:
            reader.set_exception(error)
        else:
            self._tick_later(reader)
