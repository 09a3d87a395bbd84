"""What `crossbook bench` measures, and what each figure is set against."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..engine.units import HOUR, SECOND, format_time
from ..protocols import itch
from . import days, in_process, lockstep, peers, recordings, sockets, stalls
from .flow import Flow, Step, from_tape
from .sockets import RESTING, percentile
from .stalls import Stall
from .wires import FixWire, OuchWire, RashWire


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    against: str = ""
    other: float | None = None  # None if the peer is not installed


class Benchmarks:
    """Each public method is one run of a group, in which we and the peer take turns."""

    def __init__(self, scale: float, tape: Path | None, algo: Path | None = None) -> None:
        self._scale = scale
        self._tape = tape
        self._algo = algo

    def _size(self, full: int) -> int:
        return max(int(full * self._scale), 10)

    def _flow(self, resting: int, steps: int, symbols: int = 1) -> tuple[list[Step], list[Step]]:
        flow = Flow(symbols=symbols)
        return flow.fill(self._size(resting)), flow.steps(self._size(steps))

    @cached_property
    def _usual(self) -> tuple[list[Step], list[Step]]:
        return self._flow(RESTING, 200_000)

    def _liquibook(self) -> float | None:
        resting, steps = self._usual
        if not peers.installed("liquibook"):
            return None
        return len(steps) / peers.liquibook_seconds(resting, steps)

    def days(self) -> Iterator[Figure]:
        liquibook, seconds = self._liquibook(), min(self._size(20_000), 20_000)
        with recordings.scratch_folder() as folder:
            one = days.reactive(1, seconds, folder / "one")
            yield Figure("Reactive market", one, "msg/s", "Liquibook", liquibook)
            played = days.playback(folder / "one", seconds)
            yield Figure("Playback of its day", played, "msg/s", "Liquibook", liquibook)
            many = days.reactive(50, max(seconds // 50, 1), folder / "many")
            yield Figure("Reactive, 50 symbols", 1e6 / many, "µs a message", "one", 1e6 / one)
            if self._algo is not None:
                to = format_time(10 * HOUR + min(self._size(21_601), 21_601) * SECOND)
                together, alone = days.default_day(self._algo, to, folder)
                yield Figure("A day with the algo in lockstep", together, "s", "alone", alone)

    def throughput(self) -> Iterator[Figure]:
        resting, steps = self._usual
        liquibook, quickfix = self._liquibook(), None
        alone = len(steps) / in_process.plain_flow(resting, steps)
        yield Figure("Engine alone", alone, "msg/s", "Liquibook", liquibook)
        ouch = sockets.throughput(OuchWire(), resting, steps)
        yield Figure("OUCH, socket to socket", ouch, "msg/s", "Liquibook", liquibook)
        if peers.installed("quickfix"):
            quickfix = sockets.quickfix_throughput(steps[: len(steps) // 10])
        for name, wire in (("FIX", FixWire()), ("RASH", RashWire())):
            rate = sockets.throughput(wire, resting, steps[: len(steps) // 2])
            yield Figure(f"{name}, socket to socket", rate, "msg/s", "QuickFIX", quickfix)

    def latency(self) -> Iterator[Figure]:
        resting, steps = self._usual
        few = steps[: len(steps) // 10]
        ours, echo = sockets.acknowledgement_times(resting, few), sockets.echo_times(few)
        for percent in (50, 99):
            value, other = percentile(ours, percent), percentile(echo, percent)
            yield Figure(f"Round trip p{percent}", value, "µs", "uvloop echo", other)
        times, pause = sockets.steady_load(resting, steps[: len(steps) // 2], 20_000)
        yield Figure("p99 at 20,000 msg/s", percentile(times, 99), "µs")
        yield Figure("Longest garbage collection", pause * 1000, "ms")

    def depth(self) -> Iterator[Figure]:
        shallow, _ = sockets.deep_book(*self._flow(10_000, 200_000))
        deep, each = sockets.deep_book(*self._flow(1_000_000, 200_000))
        yield Figure("1,000,000 resting", deep, "msg/s", "10,000 resting", shallow)
        yield Figure("Memory for a resting order", each, "bytes")
        count = self._size(50_000)
        books = ((count, 1), (count, 500), (100, 1))
        long, spread, short = (
            count / in_process.queue_cancels(x, count, prices) for x, prices in books
        )
        yield Figure("Cancels in a queue of 50,000", long, "msg/s", "500 queues of 100", spread)
        yield Figure("The same cancels", long, "msg/s", "one queue of 100", short)

    def width(self) -> Iterator[Figure]:
        ports, symbols = self._size(200), self._size(8000)
        narrow, _ = sockets.wide_venue(1, 1, *self._flow(16_000, 200_000))
        wide, ready = sockets.wide_venue(ports, symbols, *self._flow(16_000, 200_000, symbols))
        yield Figure("200 ports, 8,000 symbols", wide, "msg/s", "one of each", narrow)
        yield Figure("Ready with 8,000 symbols", ready, "s")

    def rules(self) -> Iterator[Figure]:
        resting, steps = self._usual
        checked, bare = (
            len(steps) / in_process.plain_flow(resting, steps, on) for on in (True, False)
        )
        yield Figure("Engine with risk levels", checked, "msg/s", "without", bare)
        count = self._size(50_000)
        pegged = count / in_process.pegged_flow(count)
        yield Figure("Pegs and Post-Only, engine", pegged, "msg/s", "plain flow", checked)
        count = self._size(5000)
        many, few = (in_process.quote_changes(self._size(n), count) / count for n in (100_000, 100))
        yield Figure("Quote change, 100,000 resting", many * 1e6, "µs", "100 resting", few * 1e6)

    def close(self) -> Iterator[Figure]:
        changed, unchanged = in_process.indicator_rounds(self._size(1000), 100)
        yield Figure("Indicators, 1,000 symbols changed", changed, "s")
        yield Figure("The same, unchanged", unchanged, "s", "all changed", changed)
        tenfold, _ = in_process.indicator_rounds(self._size(1000), 1000)
        yield Figure("The same, 1,000 orders each", tenfold, "s", "100 each", changed)
        cross = in_process.closing_cross(self._size(100_000))
        yield Figure("Cross of 100,000 orders", cross, "s")
        tenfold = in_process.closing_cross(self._size(1_000_000))
        yield Figure("Cross of 1,000,000 orders", tenfold, "s", "100,000", cross)

    def neighbours(self) -> Iterator[Figure]:
        history, orders = max(self._size(600_000), 50_000), self._size(500)
        alone = sockets.quiet_client_p99("none", history, orders)
        for kind, words in (
            ("stalled", "a stalled reader"),
            ("replay", "a replay"),
            ("flood", "a flood"),
        ):
            p99 = sockets.quiet_client_p99(kind, history, orders)
            yield Figure(f"Quiet client's p99 beside {words}", p99, "µs", "alone", alone)

    def stalls(self) -> Iterator[Figure]:
        for times in (1, 10):
            for load, stall in self._stalls(times):
                for what, seconds in zip(("order", "/healthz", "SIGTERM"), stall, strict=True):
                    yield Figure(f"{load}: {what}", seconds * 1000, "ms")

    def _stalls(self, times: int) -> Iterator[tuple[str, Stall]]:
        def size(full: int) -> int:
            return max(int(full * times * self._scale), 2)

        yield f"{50 * times} symbols, interval 0.001", stalls.hasty_market(size(50))
        late = stalls.jump(size(100), "15:40:00", {"to": "15:50:00"})
        yield f"Jump to 15:50, {100 * times:,} symbols", late
        year = stalls.jump(size(5), "10:00:00", {"to": "10:00:00", "date": "2027-03-01"})
        yield f"Jump of a year, {5 * times} symbols", year
        yield f"2,000 pegs, {128 * times:,} pairs", stalls.repricing(size(2000) // times, size(128))
        if times > 1:
            yield (
                f"{2000 * times:,} pegs, 128 pairs",
                stalls.repricing(size(2000), size(128) // times),
            )
        loads = ("GLIMPSE", "Book call", "Unused id")
        for load, stall in zip(loads, stalls.large_book(size(100_000)), strict=True):
            yield f"{load}, {100_000 * times:,} orders", stall
        yield f"Late start, {500_000 * times:,} messages", stalls.late_start(size(500_000))

    def lockstep(self) -> Iterator[Figure]:
        count = self._size(20_000)
        echo = percentile(sockets.echo_times(Flow().fill(count)), 50)
        for name, steps in (
            ("bare", lockstep.bare_steps),
            ("Python clients", lockstep.client_steps),
        ):
            yield Figure(
                f"Lockstep step, {name}", percentile(steps(count), 50), "µs", "uvloop echo", echo
            )
        early, late = lockstep.day_of_quoting(min(self._size(23_400), 23_400))
        for whose, first, last in zip(("Venue", "Algo"), early, late, strict=True):
            yield Figure(
                f"{whose}'s memory at the close", last, "MB", "after a tenth of the day", first
            )

    def restart(self) -> Iterator[Figure]:
        seconds = sockets.restart_seconds(*self._flow(RESTING, 1_000_000))
        yield Figure("Restart after kill -9, 1,000,000 messages", seconds, "s")

    def soak(self) -> Iterator[Figure]:
        first, last, each = sockets.soak(max(self._size(10_000_000), 200))
        yield Figure("Memory after 10,000,000 messages", last, "MB", "after 500,000", first)
        yield Figure("Growth for each token used", each, "bytes")

    def recording(self) -> Iterator[Figure]:
        (first, most), (second, less) = recordings.late_starts(self._size(100_000_000))
        name = "Second start at 15:40 in 100,000,000 messages"
        yield Figure(name, second, "s", "the first", first)
        yield Figure("Its most memory", less, "MB", "the first's", most)

    def tape(self) -> Iterator[Figure]:
        assert self._tape is not None
        with self._tape.open("rb") as file:
            steps = from_tape(itch.read_binary_file(file), self._size(200_000))
        yield Figure("Real tape, socket to socket", sockets.tape_throughput(steps), "msg/s")

    def group(self, name: str) -> Callable[[], Iterator[Figure]]:
        method: Callable[[], Iterator[Figure]] = getattr(self, name)
        return method
