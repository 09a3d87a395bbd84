"""A venue with its listeners and admin API, from start-up to a clean stop."""

import asyncio
import gc
import os
import resource
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Final, Self

import structlog
from aiohttp import web
from msgspec import json

from ..config.overrides import Overrides
from ..config.schema import Config
from ..config.values import Address, is_loopback
from ..engine.units import DAY
from .admin import app
from .admin.routing import Parts
from .commits import Stopped
from .console.tape import Tape
from .links.listeners import Listeners, Refusal, binding
from .lockstep.pacer import Lockstep
from .market.background import BackgroundMarket
from .market.playback import files
from .market.playback.player import Playback
from .metrics import Metrics
from .monitoring.activity import Activities
from .monitoring.logs import log_events, log_ignored
from .monitoring.notices import Notices
from .monitoring.reports import LiveReport
from .ready_file import ReadyFile
from .storage.directory import Directory
from .storage.journal import StorageError
from .venue import Venue

log = structlog.get_logger()

TICK_SECONDS: Final = 0.01
MOST_ADMIN_CONNECTIONS: Final = 1000
POLL_EVERY: Final = 10  # ticks: heartbeats and timeouts need less precision than the clock


class Server:
    """An async context manager: inside it, every listener is up."""

    def __init__(
        self,
        config: Config,
        data_dir: Path | None = None,
        overrides: Overrides | None = None,
        on_progress: files.OnProgress = None,
    ) -> None:
        """Raises `RecordingError` if a recording will not do. Looking through one may take time."""
        config, recordings = files.of_config(config, on_progress)
        directory, market = Directory(data_dir, config.venue.fsync), config.market
        listings = recordings.listings() if recordings else ()
        venue = self.venue = Venue(config, directory, overrides, listings)
        self.market = BackgroundMarket(market, config.venue.seed) if market else None
        self.playback = Playback(recordings) if recordings else None
        venue.actors += [each for each in (self.market, self.playback) if each]
        if self.market is not None:
            venue.on_addition.append(partial(self.market.follow_config, venue))
        self.listeners = Listeners(venue)
        venue.actors.append(self.listeners.wires)
        self.listeners.wires.on_change = self._on_flight
        self.lockstep = Lockstep(self.listeners)
        self.activities = Activities(self.listeners)
        self.notices = Notices(venue)
        self.tape = Tape(venue)
        progress = self.playback.progress if self.playback else None
        self.metrics = Metrics(self.listeners, self.notices, self.lockstep, progress)
        self.admin: Address = config.admin.listen
        self.stopping = asyncio.Event()
        venue.on_failure = self.stopping.set
        venue.observers.append(partial(log_events, venue))
        venue.on_ignored.append(log_ignored)
        venue.on_addition.append(self._warn_of_open_ports)
        parts = Parts(
            venue,
            self.listeners,
            self.activities,
            self.notices,
            self.tape,
            self.metrics,
            self.lockstep,
            LiveReport(venue),
            self.market,
            self.playback,
        )
        self._warned: set[str] = set()
        self._working: asyncio.Handle | None = None
        self._landing: asyncio.TimerHandle | None = None
        self._runner = web.AppRunner(app.create(parts), access_log=None, shutdown_timeout=0.1)
        self._admin_server: asyncio.Server | None = None
        self._ticker: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        try:
            start = self.venue.open()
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
            self.admin = Address(*self._admin_server.sockets[0].getsockname()[:2])
            self._ticker = asyncio.create_task(self._tick())
            self._warn_of_open_ports()
            self.venue.on_behind = self._work_soon
            self._work_soon()
            await start.ended.wait()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    def stop(self) -> None:
        self.stopping.set()
        self.venue.abandon_jump()

    def _warn_of_open_ports(self) -> None:
        for port in self.venue.config.ports:
            unguarded = port.password is None or port.speaks_fix
            if unguarded and not is_loopback(port.listen.host) and port.name not in self._warned:
                log.warning("the port is beyond loopback and asks for no password", port=port.name)
                self._warned.add(port.name)

    def _on_flight(self) -> None:
        """A message is on its way, and may be due before the next tick."""
        if self.lockstep.address is not None:
            self.lockstep.on_request()
        elif self._landing is None and self.venue.clock.speed:
            self._landing = asyncio.get_running_loop().call_later(0.001, self._land)

    def _land(self) -> None:
        self._landing, venue = None, self.venue
        if not self.stopping.is_set():
            with suppress(Stopped):
                venue.tick()
            if self.listeners.wires.next_time() < DAY:
                self._on_flight()

    def _work_soon(self) -> None:
        """After whatever else is waiting."""
        if self._working is None and not self.stopping.is_set():
            self._working = asyncio.get_running_loop().call_soon(self._work)

    def _work(self) -> None:
        self._working = None
        try:
            if self.venue.behind and not (self.stopping.is_set() or self.venue.is_held()):
                self.venue.work()
        except Exception as error:
            self.venue.fail(error)

    async def __aexit__(self, *_: object) -> None:
        self.stop()
        if self._ticker is not None:
            self._ticker.cancel()
        if self._admin_server is not None:
            self._admin_server.close()
        try:
            self.lockstep.close()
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
        return Refusal()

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
                    self.lockstep.poll()
        except Exception as error:
            self.venue.fail(error)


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
    server: Server,
    ready_file: ReadyFile | None,
    on_progress: Callable[[float], None],
    on_ready: Callable[[Server], None],
) -> None:
    """Until SIGTERM or SIGINT. Raises whatever made the venue fail."""
    _allow_files(server.venue.config)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, server.stop)
    gc.disable()  # recovery makes millions of objects and no garbage
    watching = asyncio.create_task(_watch_start(server.venue, on_progress))
    async with server:
        watching.cancel()
        on_progress(100)
        _tune_collector(server)
        if not server.stopping.is_set():
            with _ready(ready_file, server):
                on_ready(server)
                await server.stopping.wait()
    gc.freeze()  # or the interpreter would take a large book apart on its way out
    if server.venue.failure is not None:
        raise server.venue.failure
    log.info("stopped")


async def _watch_start(venue: Venue, on_progress: Callable[[float], None]) -> None:
    while True:
        await asyncio.sleep(0.25)
        on_progress(venue.prepared)


@contextmanager
def _ready(file: ReadyFile | None, server: Server) -> Iterator[None]:
    if file is None:
        yield
        return
    written = b""

    def write() -> None:
        nonlocal written
        # The pid lets whoever started us tell this file from another run's.
        content = json.encode(server.addresses() | {"pid": os.getpid()}) + b"\n"
        if content != written:
            file.write(written := content)

    def write_again() -> None:
        try:
            write()
        except OSError as error:
            log.warning("the ready file cannot be written", cause=error.strerror)

    try:
        write()
    except OSError as error:
        raise StorageError(f"{file.path}: cannot be written: {error.strerror}") from None
    server.venue.on_addition.append(write_again)
    server.venue.on_session_start.append(write_again)
    with closing(file):
        yield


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
