"""Histograms cheap enough for the hot path. The metrics page reads them when it is scraped."""

import time
from typing import Final

# Upper bounds in nanoseconds: 10 µs, doubling to 1.3 s.
BOUNDS: Final = [10_000 << doubling for doubling in range(18)]


class Histogram:
    def __init__(self) -> None:
        self.counts = [0] * (len(BOUNDS) + 1)
        self.total = 0

    def observe(self, nanoseconds: int, times: int) -> None:
        bucket = ((nanoseconds - 1) // 10_000).bit_length() if nanoseconds > 0 else 0
        self.counts[min(bucket, 18)] += times
        self.total += nanoseconds * times


class Timings:
    def __init__(self) -> None:
        self.processing = Histogram()  # from a message's read to its replies' write
        self.journal = Histogram()  # encoding and writing one batch
        self.loop_lag = Histogram()
        self.slipped = 0.0  # real seconds' worth that a running clock has lost
        self.longest_collection = 0
        self._collection_began = 0

    def on_collection(self, phase: str, info: dict[str, int]) -> None:
        """For `gc.callbacks`."""
        if phase == "start":
            self._collection_began = time.perf_counter_ns()
        else:
            pause = time.perf_counter_ns() - self._collection_began
            self.longest_collection = max(self.longest_collection, pause)
