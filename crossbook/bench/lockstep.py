"""What a lockstep step costs, and what a day of them does to memory."""

import asyncio
import os
import socket
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

from ..clients import AdminClient, ItchBook, ItchClient, Ouch42Client, now, sleep
from ..clients.runs.algos import Coroutine
from ..clients.runs.conductor import RunOptions, conduct
from ..clients.venues.launch import VenueProcess
from .load import BenchError
from .sockets import resident_bytes, rig
from .wires import OuchWire, symbol_name, venue_config

_STEP = 1_000_000  # nanoseconds


def bare_steps(steps: int) -> list[int]:
    """Nanoseconds from each answer to the next step, for an algo that only asks to be woken."""

    async def call(path: str, body: object) -> dict[str, str]:
        async with AdminClient(venue.venue.admin) as admin:
            answer: dict[str, str] = await admin.call("POST", path, body)
            return answer

    with rig([OuchWire()]) as venue, ThreadPoolExecutor(1) as pool:
        host, _, port = asyncio.run(call("/v1/lockstep", {}))["address"].rpartition(":")
        with socket.create_connection((host, int(port))) as line:
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            at, times = int(line.recv(4096).split()[1]), []
            jump = pool.submit(asyncio.run, call("/v1/clock", {"advance": steps * _STEP / 1e9}))
            for _ in range(steps):
                answer = b"done %d p0=0 itch=0\n" % (at := at + _STEP)
                started = time.perf_counter_ns()
                line.sendall(answer)
                step = line.recv(4096)
                times.append(time.perf_counter_ns() - started)
                at = int(step.split()[1])
            line.sendall(b"bye\n")
        jump.exception()
    return times


def _run(venue: VenueProcess, algo: Callable[[], Awaitable[object]], to: str) -> None:
    async def play() -> str:
        async with AdminClient(venue.admin) as admin:
            return await conduct(admin, Coroutine(algo), RunOptions(to))

    if failure := asyncio.run(play()):
        raise BenchError(failure)


def client_steps(steps: int) -> list[int]:
    """The same through `sleep`, with two of our Python clients connected."""
    times: list[int] = []

    async def algo() -> None:
        async with (
            _feed(venue),
            Ouch42Client(*venue.ports["p0"], "", ""),
        ):
            for _ in range(steps):
                started = time.perf_counter_ns()
                await sleep(_STEP / 1e9)
                times.append(time.perf_counter_ns() - started)

    with VenueProcess(venue_config(["ouch42"], 1)) as venue:
        _run(venue, algo, "15:00")
    return times


def day_of_quoting(seconds: int) -> list[tuple[float, float]]:
    """The venue's and the algo's megabytes, a tenth of the way through and at the end."""
    sizes: list[tuple[float, float]] = []

    async def algo() -> None:
        async with (
            _feed(venue) as feed,
            Ouch42Client(*venue.ports["p0"], "", "") as orders,
        ):
            book, bid, start = ItchBook(), "", now()
            followers = asyncio.gather(_follow(feed, book), _follow(orders, None))
            for until in (seconds // 10, seconds):
                while now() < start + until:
                    await sleep(1)
                    if bid:
                        await orders.cancel(bid)
                    best = book.bids(symbol_name(0))[:1]
                    bid = (
                        await orders.enter("buy", 100, symbol_name(0), best[0].price)
                        if best
                        else ""
                    )
                pids = venue.process.pid, os.getpid()
                sizes.append((resident_bytes(pids[0]) / 1e6, resident_bytes(pids[1]) / 1e6))
        await followers

    config = venue_config(["ouch42"], 4).replace("10:00:00", "09:30:00") + "\n[market]\n"
    with VenueProcess(config) as venue:
        _run(venue, algo, "16:00:01")
    return sizes


def _feed(venue: VenueProcess) -> ItchClient:
    host, port = venue.ports["itch"]
    return ItchClient(host, port, "", "")


async def _follow(client: ItchClient | Ouch42Client, book: ItchBook | None) -> None:
    async for message in client:
        if book is not None and isinstance(message, dict):
            book.apply(message)
