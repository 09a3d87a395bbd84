"""Measurements of a whole venue over TCP. Each function is one run, on a venue of its own."""

import mmap
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..clients.venues.launch import VenueProcess
from . import peers
from .flow import Flow, Step
from .load import BenchError, Line, blast, paced, round_trips
from .wires import FixWire, OuchWire, Wire, token, venue_config

RESTING = 5000


class Rig:
    """A venue with a data directory, an ITCH reader and a connection to each order-entry port."""

    def __init__(self, stack: ExitStack, wires: list[Wire], config: str) -> None:
        self.config = config
        self.data_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="crossbook-")))
        started = time.perf_counter()
        self.venue = VenueProcess(config, self.data_dir, 600)
        self.ready_seconds = time.perf_counter() - started
        stack.callback(self.venue.stop, kill=True)
        self._stack = stack
        self.itch = self.connect("itch", Wire())
        self.lines = [self.connect(f"p{number}", wire) for number, wire in enumerate(wires)]

    def connect(self, port: str, wire: Wire, sequence: int = 0) -> Line:
        return self._stack.enter_context(closing(Line(self.venue.ports[port], wire, sequence)))

    def send(self, steps: list[Step]) -> float:
        """Each order and its cancel go to one of the connections. Returns messages a second."""
        shares: list[list[Step]] = [[] for _ in self.lines]
        for step in steps:
            shares[step.number % len(shares)].append(step)
        rate = len(steps) / blast(list(zip(self.lines, shares, strict=True)), (self.itch,))
        if self.metric("crossbook_rejects_total"):
            raise BenchError(f"orders were rejected: {self.venue.log_file.read_text()[-400:]}")
        return rate

    def metric(self, name: str) -> float:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{self.venue.admin}/metrics") as page:
            text = page.read().decode()
        if f"# TYPE {name} " not in text:
            raise BenchError(f"the venue has no metric {name}")
        values = re.findall(rf"^{name}(?:{{.*}})? (\S+)$", text, re.MULTILINE)
        return sum(map(float, values))

    def memory(self) -> int:
        return resident_bytes(self.venue.process.pid)


def resident_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/statm")
    if status.exists():
        return int(status.read_text().split()[1]) * mmap.PAGESIZE
    return 1024 * int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)]))


@contextmanager
def rig(wires: list[Wire], symbols: int = 1, prior_close: str | None = "100") -> Iterator[Rig]:
    with ExitStack() as stack:
        yield Rig(stack, wires, venue_config([x.protocol for x in wires], symbols, prior_close))


@contextmanager
def quick_threads() -> Iterator[None]:
    """Or a timed thread would wait 5 ms for our own other one."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(0.0001)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


def percentile(times: list[int], percent: int) -> float:
    """In microseconds."""
    return sorted(times)[len(times) * percent // 100] / 1000


def throughput(wire: Wire, resting: list[Step], steps: list[Step]) -> float:
    with rig([wire]) as venue:
        venue.send(resting)
        return venue.send(steps)


def tape_throughput(steps: list[Step]) -> float:
    with rig([OuchWire()], prior_close=None) as venue:
        return venue.send(steps)


def quickfix_throughput(steps: list[Step]) -> float:
    with peers.server("quickfix") as address, closing(Line(address, FixWire())) as line:
        return len(steps) / blast([(line, steps)])


def _requests(steps: list[Step]) -> list[tuple[bytes, bytes]]:
    return [(OuchWire().encode(step), token(step.number)) for step in steps]


def acknowledgement_times(resting: list[Step], steps: list[Step]) -> list[int]:
    with rig([OuchWire()]) as venue:
        venue.send(resting)
        times = round_trips(venue.lines[0].socket, _requests(steps))
    return [taken for taken, step in zip(times, steps, strict=True) if step.shares]


def echo_times(steps: list[Step]) -> list[int]:
    with peers.server("echo") as address, socket.create_connection(address) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return round_trips(connection, _requests(steps))


def steady_load(resting: list[Step], steps: list[Step], rate: int) -> tuple[list[int], float]:
    """Acknowledgement times, and the venue's longest garbage collection in seconds."""
    with rig([OuchWire()]) as venue:
        venue.send(resting)
        times = paced(venue.lines[0], steps, rate, (venue.itch,))
        return times, venue.metric("crossbook_gc_longest_pause_seconds")


def deep_book(resting: list[Step], steps: list[Step]) -> tuple[float, float]:
    """Messages a second, and bytes of memory for each resting order."""
    with rig([OuchWire()]) as venue:
        empty = venue.memory()
        venue.send(resting)
        each = (venue.memory() - empty) / len(resting)
        return venue.send(steps), each


def wide_venue(
    ports: int, symbols: int, resting: list[Step], steps: list[Step]
) -> tuple[float, float]:
    """Messages a second, and the seconds that the venue took to be ready."""
    with rig([OuchWire() for _ in range(ports)], symbols) as venue:
        venue.send(resting)
        return venue.send(steps), venue.ready_seconds


def restart_seconds(resting: list[Step], steps: list[Step]) -> float:
    with rig([OuchWire()]) as venue:
        venue.send(resting + steps)
        open_orders = venue.metric("crossbook_open_orders")
        venue.venue.stop(kill=True)
        started = time.perf_counter()
        with VenueProcess(venue.config, venue.data_dir, 600) as venue.venue:
            seconds = time.perf_counter() - started
            if venue.metric("crossbook_open_orders") != open_orders:
                raise BenchError("the book came back different")
        return seconds


def soak(messages: int, parts: int = 20) -> tuple[float, float, float]:
    """Megabytes after the first part and after the last, and the growth for each token used."""
    flow = Flow()
    with rig([OuchWire()]) as venue:
        venue.send(flow.fill(RESTING) + flow.steps(messages // parts))
        first, tokens = venue.memory(), 0
        for _ in range(parts - 1):
            steps = flow.steps(messages // parts)
            tokens += sum(1 for step in steps if step.shares)
            venue.send(steps)
        last = venue.memory()
    return first / 1e6, last / 1e6, (last - first) / tokens


@quick_threads()
def quiet_client_p99(neighbour: str, history: int, orders: int) -> float:
    """Microseconds, for a client sending 500 orders a second beside a difficult neighbour."""
    flow, begun, done = Flow(), threading.Event(), threading.Event()
    with rig([OuchWire(), OuchWire()]) as venue, ThreadPoolExecutor(1) as pool:
        busy, quiet = venue.lines
        blast([(busy, flow.fill(RESTING) + flow.steps(history))], (venue.itch,))

        def misbehave() -> None:
            if neighbour == "flood":
                blast([(busy, flow.steps(history))], (venue.itch,), begun.set)
                return
            if neighbour == "stalled":  # asks for the whole day, and reads none of it
                venue.connect("itch", Wire(), 1)
            begun.set()
            while neighbour == "replay" and not done.is_set():
                _replay(venue, history * 20)
            done.wait()

        other = pool.submit(misbehave)
        other.add_done_callback(lambda _: begun.set())
        times: list[int] = []
        try:
            begun.wait()
            for number in range(10**9, 10**9 + orders):
                times += round_trips(quiet.socket, _requests([Step(number, True, 100, 100, True)]))
                time.sleep(0.002)
            too_soon = other.done()
        finally:
            done.set()
        other.result()
    if too_soon:
        raise BenchError("the flood ended before the measurement did")
    return percentile(times, 99)


def _replay(venue: Rig, size: int) -> None:
    buffer = bytearray(1 << 20)
    with closing(Line(venue.venue.ports["itch"], Wire(), 1)) as line:
        while size > 0:
            size -= line.socket.recv_into(buffer) or size
