"""Writing the page in short turns, so that trading goes on during a scrape.

A thread would be worse: the loop would wait for the interpreter's lock after every system call.
"""

import asyncio
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final

from prometheus_client import generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample

PREFIX: Final = "crossbook_"
STEP_SERIES: Final = 16
TURN_SECONDS: Final = 0.0005
LEAST_SHARE: Final = 0.1  # of a saturated loop, or the scrape would time out when it matters most

# Its labels' values, then its own.
Row = tuple[*tuple[str, ...], float]


def gauge(name: str, text: str, labels: str, rows: Iterable[Row]) -> Iterator[bytes]:
    return _family("gauge", PREFIX + name, text, labels.split(), rows)


def counter(name: str, text: str, labels: str, rows: Iterable[Row]) -> Iterator[bytes]:
    return _family("counter", PREFIX + name, text, labels.split(), rows)


def _family(
    kind: str, name: str, text: str, labels: list[str], rows: Iterable[Row]
) -> Iterator[bytes]:
    """Rows are read as they are written, so they must not come from anything that changes size."""
    metric = Metric(name.removesuffix("_total"), text, kind)
    header = exposed(metric)
    yield header
    samples = (Sample(name, dict(zip(labels, row[:-1], strict=True)), row[-1]) for row in rows)
    while step := list(islice(samples, STEP_SERIES)):
        metric.samples = step
        yield exposed(metric).removeprefix(header)


class _One(Collector):
    def __init__(self, metric: Metric) -> None:
        self._metric = metric

    def collect(self) -> list[Metric]:
        return [self._metric]


def exposed(metric: Metric) -> bytes:
    return generate_latest(_One(metric))


async def render(steps: Iterable[bytes]) -> bytes:
    """Others may have their turn after any step. One that only computes gives no bytes."""
    parts = []
    turn_ends = time.perf_counter() + TURN_SECONDS
    for step in steps:
        parts.append(step)
        paused = time.perf_counter()
        if paused >= turn_ends:
            await asyncio.sleep(0)
            now = time.perf_counter()
            turn_ends = now + max(TURN_SECONDS, (now - paused) * LEAST_SHARE)
    return b"".join(parts)
