"""An algo's clock: the venue's in lockstep, and otherwise the wall's, as in production."""

import asyncio
import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from .connections import lockstep


def now() -> float:
    """Seconds since midnight, US Eastern. In lockstep it stands still while the algo works."""
    paced = lockstep.current()
    if paced is not None:
        return paced.now / 10**9
    wall = datetime.datetime.now(ZoneInfo("America/New_York"))
    return 3600 * wall.hour + 60 * wall.minute + wall.second + wall.microsecond / 10**6


async def sleep(seconds: float | Decimal) -> None:
    """By the clock of `now`. Raises Disconnected if the run ends first."""
    paced = lockstep.current()
    if paced is None:
        await asyncio.sleep(float(seconds))
    else:
        await paced.sleep_until(paced.now + lockstep.nanoseconds(seconds))
