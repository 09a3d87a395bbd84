"""How long each kind of heavy load keeps a bystander, the health check and SIGTERM waiting."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from itertools import count
from typing import NamedTuple

from ..protocols import itch
from . import recordings
from .flow import MIDDLE, TICK, Flow, Step
from .load import BenchError, Line, blast, round_trips
from .sockets import Rig, quick_threads
from .wires import OuchWire, RashWire, Wire, symbol_name, token, venue_config

WATCHED_SECONDS = 8.0  # at most


class Stall(NamedTuple):
    """The worst of each, in seconds."""

    round_trip: float
    health: float
    stop: float = 0.0


def _call(venue: Rig, method: str, path: str, body: object = None) -> None:
    with closing(HTTPConnection(venue.venue.admin.removeprefix("http://"), timeout=600)) as http:
        http.request(method, path, None if body is None else json.dumps(body))
        reply = http.getresponse()
        while reply.read(1 << 16):
            pass
        if reply.status not in (200, 404):
            raise BenchError(f"{method} {path} answered {reply.status}")


def _timed(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


class _Bystander:
    """It sends an order every few milliseconds on a port and in a symbol of its own."""

    def __init__(self, venue: Rig, symbol: int) -> None:
        self._venue, self._symbol, self._numbers = venue, symbol, count(10**9)
        self._line = venue.lines[0]

    def order(self) -> None:
        step = Step(next(self._numbers), True, 100, TICK, True, self._symbol)
        request = [(OuchWire().encode(step), token(step.number))]
        try:
            round_trips(self._line.socket, request)
        except (BenchError, ConnectionError):  # a new session, whose login is part of the wait
            self._line = self._venue.connect("p0", OuchWire())

    def watch(self, load: Callable[[], None], then_stop: bool = True) -> Stall:
        trip = health = stop = 0.0
        with quick_threads(), ThreadPoolExecutor(1) as pool:
            running, deadline = pool.submit(load), time.monotonic() + WATCHED_SECONDS
            while not trip or (not running.done() and time.monotonic() < deadline):
                trip = max(trip, _timed(self.order))
                health = max(health, _timed(lambda: _call(self._venue, "GET", "/healthz")))
                time.sleep(0.002)
            if running.done() or not then_stop:
                running.result()
            if then_stop:
                running = pool.submit(load) if running.done() else running
                time.sleep(0.05)
                stop = _timed(self._venue.venue.stop)
                with suppress(BenchError, OSError, HTTPException):
                    running.result()
                if self._venue.venue.process.returncode:
                    raise BenchError("the venue did not stop cleanly")
        return Stall(trip, health, stop)


@contextmanager
def _venue(
    symbols: int, extra: str = "", start: str = "10:00:00"
) -> Iterator[tuple[Rig, _Bystander]]:
    """The last symbol is the bystander's."""
    wires = [OuchWire(), RashWire()]
    config = venue_config([each.protocol for each in wires], symbols + 1).replace("10:00:00", start)
    config += f'\n[[ports]]\nname = "glimpse"\nprotocol = "glimpse"\n{extra}'
    with ExitStack() as stack:
        venue = Rig(stack, wires, config)
        yield venue, _Bystander(venue, symbols)


def _traded(symbols: int) -> str:
    return f"symbols = {json.dumps([symbol_name(number) for number in range(symbols)])}\n"


def hasty_market(symbols: int) -> Stall:
    with _venue(symbols, f"[market]\ninterval = 0.001\n{_traded(symbols)}") as (venue, bystander):

        def until_stopped() -> None:
            venue.venue.process.wait()

        return bystander.watch(until_stopped)


def jump(symbols: int, start: str, to: dict[str, str]) -> Stall:
    with _venue(symbols, f"[market]\n{_traded(symbols)}", start) as (venue, bystander):
        return bystander.watch(lambda: _call(venue, "POST", "/v1/clock", to))


def repricing(pegs: int, pairs: int) -> Stall:
    with _venue(1) as (venue, bystander):
        _call(venue, "PUT", f"/v1/symbols/{symbol_name(0)}/away-quote", {"bid": 99.9, "ask": 100.1})
        line, numbers = venue.lines[1], count(1)
        line.wire = RashWire(midpoint=True)
        blast([(line, [Step(next(numbers), True, 100, 2 * MIDDLE) for _ in range(pegs)])])
        line.wire = RashWire()
        if venue.metric("crossbook_open_orders") != pegs:
            raise BenchError("the pegs are not resting")

        def move_the_quote() -> None:
            adds = [Step(next(numbers), True, 100, MIDDLE) for _ in range(pairs)]
            blast([(line, [step for add in adds for step in (add, Step(add.number))])])

        return bystander.watch(move_the_quote)


def large_book(orders: int) -> tuple[Stall, Stall, Stall]:
    """A GLIMPSE snapshot, the book call, and the search for an id that was never used."""
    with _venue(1) as (venue, bystander):
        blast([(venue.lines[1], Flow().fill(orders))], (venue.itch,))

        def glimpse() -> None:
            with closing(Line(venue.venue.ports["glimpse"], Wire(), 1)) as line:
                left = orders * itch.ADD_ORDER.size
                while left > 4096 and (size := len(line.socket.recv(1 << 20))):
                    left -= size

        def book() -> None:
            _call(venue, "GET", f"/v1/symbols/{symbol_name(0)}/book")

        def all_three() -> None:
            with ThreadPoolExecutor(3) as pool:
                for each in [pool.submit(load) for load in loads]:
                    each.result()

        loads = (glimpse, book, lambda: _call(venue, "GET", "/v1/ports/p1/orders/0"))
        first, second, third = (bystander.watch(load, False) for load in loads)
        stop = bystander.watch(all_three).stop
        return first._replace(stop=stop), second._replace(stop=stop), third._replace(stop=stop)


def late_start(messages: int) -> Stall:
    """A reset reads the file up to the start again."""
    with recordings.scratch_folder() as folder:
        with (folder / "day.itch").open("wb") as file:
            file.writelines(recordings.day(messages, 0))
        playback = recordings.playback_config(folder / "day.itch")
        with _venue(1, playback, "15:40:00") as (venue, bystander):
            for extract in folder.glob("*.extract"):
                extract.unlink()
            return bystander.watch(lambda: _call(venue, "POST", "/v1/reset"))
