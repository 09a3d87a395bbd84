"""The venue's time of day: stopped, or running at some multiple of real time."""

import asyncio
import time


class Clock:
    def __init__(self) -> None:
        self.speed = 0.0
        self._base = 0
        self._since = 0

    def set(self, now: int, speed: float) -> None:
        self._base, self._since, self.speed = now, time.monotonic_ns(), speed

    def now(self) -> int:
        """Nanoseconds since the current day's midnight, which may be more than a day."""
        if self.speed == 0.0:
            return self._base
        return self._base + int((time.monotonic_ns() - self._since) * self.speed)


class Jump:
    """A move of the clock, which takes as many turns as it needs."""

    def __init__(self, now: int, to: int) -> None:
        self.to = to  # since the present day's midnight
        self.length = to - now
        self.stopped = False
        self.ended = asyncio.Event()

    def percent(self, now: int) -> float:
        return 100 - 100 * (self.to - now) / self.length if self.length else 0.0

    def stop(self, now: int) -> None:
        """It ends once all that is due at this instant is done."""
        self.stopped = self.stopped or now < self.to or self.length == 0
        self.to = now
