"""The venue that the pytest plugin hands to a test, and the processes behind it."""

import hashlib
import json
import tomllib
from pathlib import Path
from typing import Any

from .admin import AdminClient, AdminError
from .blocking import BlockingAdminClient
from .factory import order_client
from .orders import OrderClient
from .port import Port, described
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
