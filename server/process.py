"""A venue with its listeners and admin API, from start-up to a clean stop."""

import asyncio
import gc
import os
import resource
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Final, Self

import structlog
from aiohttp import web
from msgspec import json

from ..config.schema import Config
from ..config.values import Address, is_loopback
from .admin import app
from .admin.routing import Parts
from .console.tape import Tape
from .links.listeners import Listeners, binding
from .market.background import BackgroundMarket
from .market.playback import Playback
from .metrics import Metrics
from .monitoring.activity import Activity
from .monitoring.logs import log_events, log_ignored
from .monitoring.notices import Notices
from .storage.directory import Directory
from .storage.journal import StorageError
from .venue import Stopped, Venue

log = structlog.get_logger()

TICK_SECONDS: Final = 0.01
MOST_ADMIN_CONNECTIONS: Final = 1000
POLL_EVERY: Final = 10  # ticks: heartbeats and timeouts need less precision than the clock


class Server:
    """An async context manager: inside it, every listener is up."""

    def __init__(self, config: Config, data_dir: Path | None = None) -> None:
        self.venue = Venue(config, Directory(data_dir, config.venue.fsync))
        market, playback, seed = config.market, config.playback, config.venue.seed
        self.market = BackgroundMarket(market, config.market_symbols, seed) if market else None
        self.playback = Playback(playback.file, config.playback_symbols) if playback else None
        # The market first: it knows a new session by its lack of orders, and playback enters some.
        self.venue.actors += [each for each in (self.market, self.playback) if each]
        self.listeners = Listeners(self.venue)
        self.activity = {
            dialect.name: Activity(self.listeners.endpoints[dialect.name], dialect)
            for dialect in self.venue.blueprint.dialects
        }
        self.notices = Notices(self.venue)
        self.tape = Tape(self.venue)
        self.metrics = Metrics(self.listeners, self.notices)
        self.admin: Address = config.admin.listen
        self.stopping = asyncio.Event()
        self.venue.on_failure = self.stopping.set
        self.venue.observers.append(partial(log_events, [str(x.symbol) for x in config.symbols]))
        self.venue.on_ignored += [log_ignored, lambda x: self.activity[x.port].note_ignored(x)]
        parts = Parts(
            *(self.venue, self.listeners, self.activity, self.notices),
            *(self.tape, self.metrics, self.market, self.playback),
        )
        self._runner = web.AppRunner(app.create(parts), access_log=None, shutdown_timeout=1)
        self._admin_server: asyncio.Server | None = None
        self._ticker: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        try:
            self.venue.open()
        except BaseException:
            self.venue.directory.unlock()
            raise
        try:
            await self.listeners.start()
            await self._runner.setup()
            with binding("the admin API", self.admin):
                self._admin_server = await asyncio.get_running_loop().create_server(
                    self._admit, self.admin.bind_host, self.admin.port, backlog=128
                )
        except BaseException:
            await self.__aexit__()
            raise
        self.admin = Address(*self._admin_server.sockets[0].getsockname()[:2])
        self._ticker = asyncio.create_task(self._tick())
        for port in self.venue.config.ports:
            if not is_loopback(port.listen.host) and (port.password is None or port.speaks_fix):
                log.warning("the port is beyond loopback and asks for no password", port=port.name)
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._ticker is not None:
            self._ticker.cancel()
        if self._admin_server is not None:
            self._admin_server.close()
        try:
            self.listeners.stop()
        except Stopped:
            pass  # the failure is the venue's to report
        await self.notices.close()
        await self._runner.cleanup()
        self.venue.close()
        if self.playback is not None:
            self.playback.close()

    def _admit(self) -> asyncio.BaseProtocol:
        server = self._runner.server
        if server is not None and len(server.connections) < MOST_ADMIN_CONNECTIONS:
            return server()
        reason = f"the admin API takes {MOST_ADMIN_CONNECTIONS} connections"
        log.warning("connection refused", reason=reason)
        return _Refusal()

    def addresses(self) -> dict[str, Any]:
        """What the ready file holds."""
        ports: dict[str, Any] = {}
        for name, endpoint in self.listeners.endpoints.items():
            ports[name] = _reachable(endpoint.address)
        for name, publisher in self.listeners.mold.items():
            ports[name]["mold_requests"] = _reachable(publisher.requests)
        return {"admin": f"http://{Address(**_reachable(self.admin))}", "ports": ports}

    async def _tick(self) -> None:
        loop, ticks = asyncio.get_running_loop(), 0
        try:
            while True:
                due = loop.time() + TICK_SECONDS
                await asyncio.sleep(TICK_SECONDS)
                now = loop.time()
                self.venue.timings.loop_lag.observe(max(int((now - due) * 1e9), 0), 1)
                self.venue.tick()
                ticks += 1
                # After a long stall, let waiting input be read before judging anyone silent.
                if ticks >= POLL_EVERY and now - due < 1:
                    ticks = 0
                    self.listeners.poll(now)
        except Exception as error:
            self.venue.fail(error)


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


def _allow_files(config: Config) -> None:
    """The usual limit of 1,024 would let connections leave no descriptor for the next journal."""
    wanted = config.limits.connections + MOST_ADMIN_CONNECTIONS + 4 * len(config.ports) + 1024
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _reachable(address: Address) -> dict[str, Any]:
    return {"host": address.connect_host, "port": address.port}


async def serve(
    config: Config,
    data_dir: Path | None,
    ready_file: Path | None,
    on_ready: Callable[[Server], None],
) -> None:
    """Until SIGTERM or SIGINT. Raises whatever made the venue fail."""
    _allow_files(config)
    server, loop = Server(config, data_dir), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, server.stopping.set)
    gc.disable()  # recovery makes millions of objects and no garbage
    async with server:
        _tune_collector(server)
        with _ready(ready_file, server):
            on_ready(server)
            await server.stopping.wait()
    if server.venue.failure is not None:
        raise server.venue.failure
    log.info("stopped")


@contextmanager
def _ready(path: Path | None, server: Server) -> Iterator[None]:
    if path is None:
        yield
        return
    partial_file = path.with_name(f".{path.name}.{os.getpid()}")
    # The pid lets whoever started us tell this file from one that a killed run left behind.
    content = json.encode(server.addresses() | {"pid": os.getpid()}) + b"\n"
    try:
        partial_file.write_bytes(content)
        partial_file.replace(path)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):
            if path.read_bytes() == content:  # a successor may have written its own
                path.unlink()


def _tune_collector(server: Server) -> None:
    """A full collection walks every resting order, so it runs only when a session ends.

    Trading makes no cycles; the young collections are there for the admin API's.
    """
    gc.freeze()
    gc.set_threshold(2000, 5, 2**31 - 1)
    gc.callbacks.append(server.venue.timings.on_collection)
    gc.enable()

    def collect_soon() -> None:
        asyncio.get_running_loop().call_soon(gc.collect)

    server.venue.on_session_start.append(collect_soon)
