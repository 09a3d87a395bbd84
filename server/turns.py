"""One thread serves everyone, so a long job is done in turns, and gives way between them."""

import asyncio
from math import inf
from time import monotonic
from typing import Final

TURN_SECONDS: Final = 0.004


class Turn:
    """Where a job stops changes when it is done, never what it does. Unbegun, it is endless."""

    def __init__(self) -> None:
        self._ends = inf

    def begin(self, seconds: float = TURN_SECONDS) -> None:
        self._ends = monotonic() + seconds

    def is_over(self) -> bool:
        return monotonic() >= self._ends

    async def give_way(self) -> None:
        """Call it after each step of a job."""
        if self.is_over():
            await asyncio.sleep(0)
            self.begin()
