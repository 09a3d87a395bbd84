"""Giving each script a venue: one that is launched for it and its like, or a running one."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urlsplit

from ..admin import AdminClient, Answer
from ..venues.launch import VenueProcess, launched
from .junit import Result
from .player import PlayableScript, Player
from .settings import ORDER_ENTRY, RULEBOOKS, Settings, Tables, as_toml, behaviour

# Where to reach a port, by its name or its own number. A blank host is the admin API's.
Places: TypeAlias = dict[str, tuple[str, int]]

MOST_PORTS = 16  # in one launched venue, since each port adds to the cost of a reset
VENUES_AT_ONCE = 2
_OWN_CONFIG = "give its own file as --config"


class WrongVenue(Exception):
    """A running venue is not the one that the config describes."""


@dataclass
class Run:
    timeout: float
    on_result: Callable[[PlayableScript, Result], None]
    on_progress: Callable[[str, float], None]  # of a long move of the clock


@dataclass
class _Batch:
    """Scripts that differ only in their ports. One venue has the ports of them all."""

    tables: Tables
    ports: Tables = field(default_factory=dict)
    port_maps: dict[PlayableScript, dict[str, str]] = field(default_factory=dict)
    _names: dict[str, str] = field(default_factory=dict)

    def admit(self, script: PlayableScript) -> bool:
        wanted = {name: repr((name, script.tables["ports"][name])) for name in script.ports}
        new = set(wanted.values()) - self._names.keys()
        if script.tables | {"ports": {}} != self.tables:
            return False
        if self.port_maps and new and len(self.ports) + len(new) > MOST_PORTS:
            return False
        for name, key in wanted.items():
            if key in new:
                real = name if name not in self.ports else f"{name[:50]}.{len(self.ports)}"
                self._names[key], self.ports[real] = real, script.tables["ports"][name]
        self.port_maps[script] = {name: self._names[key] for name, key in wanted.items()}
        return True


def _playable(scripts: Sequence[PlayableScript], run: Run) -> list[PlayableScript]:
    """The others are reported as skipped."""
    for script in scripts:
        if script.skipped:
            run.on_result(script, Result(script.title, _classname(script), skipped=script.skipped))
    return [script for script in scripts if not script.skipped]


async def run_launched(scripts: Sequence[PlayableScript], run: Run) -> None:
    """Raises LaunchError if a venue does not start."""
    batches: list[_Batch] = []
    for script in sorted(_playable(scripts, run), key=lambda each: each.protocol or ORDER_ENTRY[0]):
        if not any(batch.admit(script) for batch in batches):
            batches.append(_Batch(script.tables | {"ports": {}}))
            batches[-1].admit(script)
    waiting = sorted(batches, key=lambda batch: len(batch.port_maps))

    async def work() -> None:
        while waiting:
            await _run_batch(waiting.pop(), run)

    workers = [asyncio.create_task(work()) for _ in range(VENUES_AT_ONCE)]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            if not worker.cancelling():
                worker.cancel()
        await asyncio.wait(workers)


async def _run_batch(batch: _Batch, run: Run) -> None:
    config = as_toml(batch.tables | {"ports": batch.ports})
    async with (
        launched(config) as venue,
        AdminClient(venue.admin, on_progress=run.on_progress) as admin,
    ):
        addresses = await _addresses(admin, batch.ports, {})
        for script, port_map in batch.port_maps.items():
            own_addresses = {name: addresses[real] for name, real in port_map.items()}
            run.on_result(script, await _play(script, admin, own_addresses, run.timeout, venue))


async def run_on(
    admin: AdminClient,
    settings: Settings,
    places: Places,
    scripts: Sequence[PlayableScript],
    run: Run,
) -> None:
    """Resets the venue before each script. Raises AdminError or WrongVenue before the first."""
    addresses = await _addresses(admin, settings.base["ports"], places)
    if (await admin.call("GET", "/v1/symbols"))["symbols"] != list(settings.base["symbols"]):
        raise WrongVenue(f"its symbols are not the config's; {_OWN_CONFIG}")
    if (rules := (await admin.clock()).get("rules", RULEBOOKS[0])) != settings.rules:
        raise WrongVenue(f"its rulebook is {rules}, not {settings.rules}; give --rules {rules}")
    for script in _playable(scripts, run):
        port_map = _map_ports(script, settings.base)
        if isinstance(port_map, str):
            run.on_result(script, Result(script.title, _classname(script), skipped=port_map))
        else:
            own_addresses = {name: addresses[real] for name, real in port_map.items()}
            run.on_result(script, await _play(script, admin, own_addresses, run.timeout))


def _map_ports(script: PlayableScript, base: Tables) -> dict[str, str] | str:
    """A running venue's port for each of the script's, or why the script cannot run there."""
    for key in sorted(script.tables.keys() - {"ports"}):
        if script.tables[key] != base.get(key):
            return f"it needs other [{key}] settings than the running venue has"
    port_map: dict[str, str] = {}
    wanted = {name: behaviour(script.tables["ports"][name]) for name in script.ports}
    ports = {name: behaviour(port) for name, port in base["ports"].items()}
    for name in sorted(wanted, key=lambda name: ports.get(name) != wanted[name]):
        free = (
            x for x in (name, *ports) if ports.get(x) == wanted[name] and x not in port_map.values()
        )
        if (real := next(free, None)) is None:
            return f"the running venue has no {wanted[name]['protocol']} port set up like {name}"
        port_map[name] = real
    return port_map


async def _addresses(admin: AdminClient, ports: Tables, places: Places) -> dict[str, Answer]:
    """The venue's view of each port, with its password, and with the address that we reach."""
    views = {view["name"]: view for view in await admin.ports()}
    for name, port in ports.items():
        if views.get(name, {}).get("protocol") != port["protocol"]:
            raise WrongVenue(f"it has no {port['protocol']} port named {name}; {_OWN_CONFIG}")
    known = {*views, *(str(view["port"]) for view in views.values())}
    for key in places:
        if key not in known:
            raise WrongVenue(f"it has no port with the name or number {key}; correct --map")
    addresses = {}
    for name, port in ports.items():
        inner = views[name]["port"]
        host, number = places.get(name) or places.get(str(inner)) or ("", inner)
        place = {"host": host or urlsplit(admin.url).hostname, "port": number}
        addresses[name] = views[name] | place | {"password": port.get("password", "").strip()}
    return addresses


async def _play(
    script: PlayableScript,
    admin: AdminClient,
    own_addresses: dict[str, Answer],
    timeout: float,
    venue: VenueProcess | None = None,
) -> Result:
    started = time.perf_counter()
    failure = await Player(script, admin, own_addresses, timeout).play()
    if failure and venue and venue.process.poll() is not None:
        log = venue.log_file.read_text(errors="replace").splitlines()[-3:]
        failure = "\n".join([failure, "the venue has stopped. Its log ends:", *log])
    return Result(script.title, _classname(script), time.perf_counter() - started, failure)


def _classname(script: PlayableScript) -> str:
    return Path(script.file).stem
