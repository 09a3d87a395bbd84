"""How fast simulated and recorded days pass, with an ITCH reader attached."""

import asyncio
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from re import sub

from ..clients import AdminClient
from ..clients.venues.launch import VenueProcess
from .load import BenchError
from .recordings import playback_config
from .sockets import Rig
from .wires import Wire, venue_config

_FEED = "crossbook_feed_messages_total"


def _advance(venue: VenueProcess, **move: object) -> float:
    async def jump() -> None:
        async with AdminClient(venue.admin) as admin:
            await admin.call("POST", "/v1/clock", move)

    started = time.perf_counter()
    asyncio.run(jump())
    return time.perf_counter() - started


def _read_all(connection: socket.socket, into: Path) -> None:
    with into.open("wb") as file:
        while data := connection.recv(1 << 20):
            file.write(data)


def _rate(symbols: int, table: str, seconds: float, feed: Path) -> float:
    """ITCH messages a second. The whole feed is left in `feed`."""
    config = venue_config([], symbols).replace("running", "manual")
    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        rig = Rig(stack, [], f"{config}\n{table}")
        rig.itch.close()
        with socket.create_connection(rig.venue.ports["itch"]) as connection:
            connection.sendall(Wire().login(1))
            reader = pool.submit(_read_all, connection, feed)
            before = rig.metric(_FEED)
            taken = _advance(rig.venue, advance=seconds)
            sent = rig.metric(_FEED) - before
            rig.venue.stop()
            reader.result()
    return sent / taken


def reactive(symbols: int, seconds: float, feed: Path) -> float:
    return _rate(symbols, '[market]\nmodel = "reactive"\nprofile = "busy"\n', seconds, feed)


def playback(recording: Path, seconds: float) -> float:
    return _rate(1, playback_config(recording), seconds, recording.with_name("played"))


def default_day(algo: Path, to: str, folder: Path) -> tuple[float, float]:
    """Seconds from launch, for the default venue's day with this algo in lockstep, and alone."""
    command = [sys.executable, "-m", "crossbook", "run", "--out", str(folder / "out"), "--to", to]
    started = time.perf_counter()
    done = subprocess.run([*command, "--", sys.executable, algo], capture_output=True, check=False)
    in_lockstep = time.perf_counter() - started
    if done.returncode:
        raise BenchError(f"the run failed: {(done.stdout + done.stderr).decode()[-400:]}")
    config = files("crossbook.config").joinpath("default.toml").read_text("utf-8")
    config = sub(r"((?:listen|requests) = \S+:)\d+", r"\g<1>0", config)
    started = time.perf_counter()
    with VenueProcess(config.replace('"running"', '"manual"\ndate = 2026-03-02')) as venue:
        _advance(venue, to=to)
        return in_lockstep, time.perf_counter() - started
