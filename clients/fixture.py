"""The venue that the pytest plugin hands to a test, and the processes behind it."""

import asyncio
import hashlib
import json
import os
import tomllib
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .admin import AdminClient, AdminError, Answer
from .blocking import BlockingAdminClient
from .factory import order_client
from .orders import OrderClient
from .port import Port, described
from .runs.algos import Command, Coroutine, environment, tail
from .runs.conductor import RunOptions, conduct
from .venues.launch import LaunchError, VenueProcess

QUIET_VENUE = Path(__file__).parent / "venues" / "quiet.toml"
MOST_VENUES = 8  # kept running by one pytest process
_MOST_READ = 16 << 20  # more than a venue takes
_BUSY = "Address already in use"


class _Ports(dict[str, Port]):
    def __missing__(self, name: str) -> Port:
        raise KeyError(f"the venue has no port {name!r}; it has {', '.join(self) or 'none'}")


class VenueFixture:
    """What the `crossbook` fixture gives: a venue as its config starts it.

    `ports` has each port's address and login by name, and `admin` makes blocking admin calls.
    """

    def __init__(self, config: str | Path) -> None:
        self._process = process = VenueProcess(config)
        self._log_start = 0
        self._clients: list[OrderClient] = []
        try:
            self._token, passwords = _secrets(config)
            self.admin = BlockingAdminClient(process.admin, self._token)
            self.ports: dict[str, Port] = _Ports()
            for view in self.admin.ports():
                name = view["name"]
                self.ports[name] = described(view, process.ports[name][0], passwords[name])
        except BaseException:
            process.stop(kill=True)
            raise

    def client(self, port: str, **options: Any) -> OrderClient:
        """For `async with`: our client for an order-entry port. `options` go to its class."""
        at = self.ports[port]
        options = {"wire": at.wire, "version": at.version, "comp_id": at.comp_id} | options
        self._clients.append(order_client(at.protocol, *at.login, **options))
        return self._clients[-1]

    def admin_client(self) -> AdminClient:
        """For `async with`: the calls of `admin`, to be awaited."""
        return AdminClient(self.admin.url, self._token)

    def run(
        self,
        algo: Callable[[], Awaitable[object]] | Sequence[str | os.PathLike[str]],
        to: str | None = None,
        *,
        timeout: float = 30.0,
    ) -> Answer:
        """Play an algo in lockstep until `to`, by default just after the close. Returns the report.

        It is an async function, or a command's words. If it fails or hangs, so does the test.
        """
        if isinstance(algo, str):
            raise TypeError("give a command as a list of words, as in [sys.executable, 'algo.py']")
        with ThreadPoolExecutor(1) as thread:  # the test's own may be running an event loop
            return thread.submit(
                asyncio.run, self._run(algo, RunOptions(to, timeout=timeout))
            ).result()

    async def _run(
        self,
        algo: Callable[[], Awaitable[object]] | Sequence[str | os.PathLike[str]],
        terms: RunOptions,
    ) -> Answer:
        if callable(algo):
            running: Command | Coroutine = Coroutine(algo)
        else:
            variables = environment(self.admin.url, self._token, self.ports)
            log_file = self._process.log_file.with_name("algo.log")
            running = Command([os.fspath(each) for each in algo], variables, log_file, None)
        async with self.admin_client() as admin:
            failure = await conduct(admin, running, terms)
            if isinstance(running, Coroutine) and running.error is not None:
                raise running.error
            if failure:
                printed = tail(running.log_file) if isinstance(running, Command) else ""
                raise AssertionError(f"the run failed {failure}\n{printed}".rstrip())
            report: Answer = await admin.call("GET", "/v1/report")
            return report

    def log(self) -> str:
        """What the venue has logged during this test, as JSON lines."""
        with self._process.log_file.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def _mark_log(self) -> None:
        self._log_start = self._process.log_file.stat().st_size


def _secrets(config: str | Path) -> tuple[str | None, dict[str, str]]:
    """The operator's token and each port's password, from a config that the venue has accepted."""
    if isinstance(config, Path):
        raw = config.read_bytes()
        config = raw.decode(json.detect_encoding(raw))  # any Unicode encoding, as the venue takes
    tables = tomllib.loads(config.replace("\r\n", "\n").replace("\r", "\n"))
    ports = tables.get("ports", [])
    passwords = {str(each["name"]).strip(): each.get("password", "").strip() for each in ports}
    return tables.get("admin", {}).get("token", "").strip() or None, passwords


class Venues:
    """One pytest process's venues, by config: a file, or TOML text."""

    def __init__(self) -> None:
        self._idle: dict[object, VenueFixture] = {}  # the longest unused first
        self._lent: dict[VenueFixture, object] = {}

    def lend(self, config: str | Path) -> VenueFixture:
        # A file that has been rewritten is another config.
        key = (config, _digest(config)) if isinstance(config, Path) else config
        venue = self._idle.pop(key, None)
        if venue is None or not _reset(venue):
            venue = self._launch(config)
        self._lent[venue] = key
        venue._mark_log()
        return venue

    def take_back(self, venue: VenueFixture) -> int | None:
        """Returns the venue's exit status if it has died."""
        while venue._clients:
            venue._clients.pop().reconnect = False  # one left open must not join the next test
        self._idle[self._lent.pop(venue)] = venue
        return venue._process.process.poll()

    def _launch(self, config: str | Path) -> VenueFixture:
        self._keep(MOST_VENUES - 1)
        try:
            return VenueFixture(config)
        except LaunchError as error:
            if _BUSY not in str(error) or not self._idle:
                raise
        self._keep(0)  # another config of ours may name the same address
        return VenueFixture(config)

    def _keep(self, most: int) -> None:
        while len(self._idle) > most:
            self._idle.pop(next(iter(self._idle)))._process.stop(kill=True)

    def close(self) -> None:
        self._keep(0)


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.sha256(file.read(_MOST_READ)).digest()


def _reset(venue: VenueFixture) -> bool:
    """A venue that cannot be reset is stopped."""
    clean = False
    try:
        clean = venue._process.process.poll() is None and bool(venue.admin.reset())
    except AdminError:
        pass
    finally:
        if not clean:
            venue._process.stop(kill=True)
    return clean
