"""The venue's time of day: stopped, or running at some multiple of real time."""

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
