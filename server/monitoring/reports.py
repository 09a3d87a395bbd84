"""The report of a running venue. It reads the journal when asked, and costs trading nothing."""

import asyncio
import math
import os
import time
from contextlib import closing

from ..reports.follower import Follower
from ..sessions.reporting import Reading
from ..sessions.session import Session
from ..storage.journal import Journal
from ..turns import Turn
from ..venue import Venue


class LiveReport:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._lock = asyncio.Lock()
        self._reading: tuple[Session, Reading] | None = None
        venue.on_session_end.append(self._forget)

    def _forget(self) -> None:
        self._reading = None

    async def day(self) -> Follower:
        return (await self.day_so_far(math.inf))[0]

    async def day_so_far(self, seconds: float) -> tuple[Follower, bool]:
        """It goes on from where the last call ended, for so long. And whether that is all of it."""
        async with self._lock:
            deadline = time.monotonic() + seconds
            self._venue.catch_up()
            session, turn = self._venue.session, Turn()
            turn.begin()
            with closing(Journal(os.dup(session.journal.fd), session.journal.name)) as file:
                if self._reading is None or self._reading[0] is not session:
                    self._reading = session, Reading(file)
                reading = self._reading[1]
                for _ in reading.go_on(file):
                    await turn.give_way()
                    if time.monotonic() > deadline:
                        break
                return reading.day, reading.offset >= file.size
