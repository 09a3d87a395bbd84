"""One run, from a venue's start to its report. It is the same here and on a Dask worker."""

import asyncio
import socket
import tempfile
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w
from msgspec import json

from ..clients.admin import AdminClient, AdminError
from ..clients.port import described
from ..clients.runs.algos import Command, environment, variable
from ..clients.runs.conductor import RunOptions, conduct
from ..clients.venues.launch import LaunchError, VenueProcess, launched
from ..config import profiles

Tables = dict[str, Any]

USUAL_DATE = "2026-03-02"  # the latest trading day would be another market tomorrow
FILES = ("report.json", "index.html", "algo.log", "venue.log")
_ANY_PORT = "127.0.0.1:0"
_LONGEST = 86_400  # seconds, for a late start in a large recording, or for an idle client


@dataclass(frozen=True)
class Job:
    name: str
    config: str  # from `config_for`
    words: tuple[str, ...]
    cwd: str
    terms: RunOptions
    rerun: str  # the command for this run alone
    with_page: bool


def config_for(text: str, folder: Path, seed: int, rules: str | None) -> str:
    """A valid config, changed so that many can run side by side and none heeds the wall clock."""
    tables = tomllib.loads(text, parse_float=Decimal)
    venue = {"date": USUAL_DATE} | tables.get("venue", {}) | {"clock": "manual", "seed": seed}
    tables["venue"] = venue | {"fsync": False} | ({"rules": rules} if rules else {})
    tables["admin"] = tables.get("admin", {}) | {"listen": _ANY_PORT}
    market = tables.get("market", {})
    market.pop("seed", None)
    if "profile" in market:
        market["profile"] = profiles.find(market["profile"], folder)
    for holder in (*tables.get("participants", ()), *tables.get("clearing_members", ())):
        holder.pop("webhook", None)
    for port in tables.get("ports", ()):
        port |= {"listen": _ANY_PORT, "idle_timeout": _LONGEST}
    return tomli_w.dumps(tables)


def _free_udp_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def play(job: Job, folder: Path, on_progress: Callable[[float], None]) -> str:
    """Writes `FILES` and the data directory in `folder`. Returns what went wrong, or blank."""
    tables = tomllib.loads(job.config, parse_float=Decimal)
    for port in tables.get("ports", ()):
        if "mold" in port:
            port["mold"] = {"destination": f"127.0.0.1:{_free_udp_port()}"}
    try:
        async with launched(tomli_w.dumps(tables), folder / "data", _LONGEST) as venue:
            try:
                return await _play_on(venue, tables, job, folder, on_progress)
            finally:
                (folder / "venue.log").write_bytes(venue.log_file.read_bytes())
    except LaunchError as error:
        return str(error)
    except AdminError as error:
        return f"the venue failed, and venue.log may say why: {error}"


async def _play_on(
    venue: VenueProcess,
    tables: Tables,
    job: Job,
    folder: Path,
    on_progress: Callable[[float], None],
) -> str:
    token = tables["admin"].get("token", "").strip() or None
    async with AdminClient(
        venue.admin, token, timeout=3600, on_progress=lambda _, percent: on_progress(percent)
    ) as admin:
        variables = await _variables(admin, token, venue, tables)
        algo = Command(job.words, variables, folder / "algo.log", job.cwd)
        failure = await conduct(admin, algo, job.terms)
        report = json.encode(await admin.call("GET", "/v1/report"))
        (folder / "report.json").write_bytes(report + b"\n")
        if job.with_page:
            page = await admin.call("GET", "/v1/report?format=html")
            (folder / "index.html").write_text(page, "utf-8")
    return failure


async def _variables(
    admin: AdminClient, token: str | None, venue: VenueProcess, tables: Tables
) -> dict[str, str]:
    given = {each["name"].strip(): each for each in tables.get("ports", ())}
    ports = {
        view["name"]: described(view, view["host"], given[view["name"]].get("password", "").strip())
        for view in await admin.ports()
    }
    variables = environment(admin.url, token, ports)
    for name, requests in venue.mold_requests.items():
        variables[variable("MOLD", name)] = given[name]["mold"]["destination"]
        variables[variable("MOLD_REQUESTS", name)] = f"{requests['host']}:{requests['port']}"
    return variables | {"CROSSBOOK_SEED": str(tables["venue"]["seed"])}


def play_remotely(job: Job) -> tuple[str, dict[str, bytes]]:
    """For a worker: what went wrong, and the files. The data directory is too large to send."""
    with tempfile.TemporaryDirectory(prefix="crossbook-") as name:
        failure = asyncio.run(play(job, Path(name), lambda percent: None))
        found = (Path(name, each) for each in FILES)
        return failure, {each.name: each.read_bytes() for each in found if each.exists()}
