"""The venue as a whole: health, metrics, the clock and reset."""

import datetime
from typing import Annotated, Any

from aiohttp import web
from msgspec import Meta

from ...config import calendar
from ...config.convert import Invalid
from ...config.values import Seconds, TimeOfDay
from ...engine.reasons import Refused
from ...engine.units import DAY, format_time
from ..clock import Jump
from ..commits import Stopped
from ..venue import Venue
from .access import Access
from .routing import Body, Call, route

MOST_DAYS = 366


class ClockChange(Body, frozen=True):
    """Give `to` or `advance` in seconds, a `speed`, or both a move and a speed.

    A `date` goes with `to`, for a later trading day. The speed is a multiple of real time.
    """

    to: TimeOfDay | None = None
    date: datetime.date | None = None
    advance: Seconds | None = None
    speed: Annotated[float, Meta(ge=0, le=100_000)] | None = None


def _jump_view(venue: Venue, jump: Jump) -> dict[str, Any]:
    date = venue.state.date
    for _ in range(jump.to // DAY):
        date = calendar.next_trading_day(date)
    percent = jump.percent(venue.state.now) if jump.length else venue.prepared
    return {"date": date, "to": format_time(jump.to % DAY), "percent": round(percent, 1)}


async def _wait_for(venue: Venue, jump: Jump) -> None:
    await jump.ended.wait()
    if venue.failure is not None:
        raise Stopped
    if jump.stopped:
        at = f"{venue.state.date} {format_time(venue.state.now)}"
        raise Refused(f"the jump was stopped; the clock is at {at}")


def _clock_view(venue: Venue) -> dict[str, Any]:
    state = venue.state
    return ({} if venue.jump is None else {"jump": _jump_view(venue, venue.jump)}) | {
        "date": state.date,
        "time": format_time(venue.now()),
        "phase": state.phase,
        "close": format_time(state.close),
        "clock": "running" if venue.clock.speed else "manual",
        "speed": venue.clock.speed,
        "session": venue.session.name,
        "rules": state.settings.rules,
    }


@route("GET", "/healthz", access=Access.PUBLIC)
async def health(call: Call) -> object:
    """Whether the venue is up."""
    return {"status": "ok"}


@route("GET", "/metrics")
async def metrics(call: Call) -> web.Response:
    """Prometheus metrics."""
    return await call.parts.metrics.respond()


@route("GET", "/v1/clock")
async def read_clock(call: Call) -> object:
    """The venue's date, time and phase."""
    return _clock_view(call.venue)


@route(
    "POST",
    "/v1/clock",
    ClockChange,
    conflict="It is backwards, to no trading day, over a year ahead, stopped, or against lockstep.",
)
async def change_clock(call: Call, change: ClockChange) -> object:
    """Move the clock forward, firing all that is due on the way, or set its speed (0 stops it)."""
    venue, to, advance = call.venue, change.to, change.advance
    if to is not None and advance is not None:
        raise Invalid("", "give 'to' or 'advance', not both")
    if change.date is not None and to is None:
        raise Invalid("date", "needs 'to' as well")

    lockstep = call.parts.lockstep
    if lockstep.address is not None and (change.speed or lockstep.failure):
        raise Refused(lockstep.failure or "in lockstep the clock moves only by 'to' or 'advance'")

    def target(now: int) -> int:
        if to is None:
            return now + (advance or 0)
        return _days_until(venue.state.date, change.date) * DAY + to

    if to is not None or advance is not None:
        while venue.jump is not None:
            await _wait_for(venue, venue.jump)  # and if that is stopped, so is this
        jump = venue.start_jump(target)
        lockstep.look()
        await _wait_for(venue, jump)
    elif change.speed is None:
        raise Invalid("", 'give "to": "15:50:00", "advance": 2.5 or "speed": 1')
    if change.speed is not None:
        venue.set_speed(change.speed)
    return _clock_view(venue)


@route("DELETE", "/v1/clock/jump")
async def stop_jump(call: Call) -> object:
    """Stop a move of the clock where it has got to. All that has happened stands."""
    jump = call.venue.jump
    if call.venue.is_held():
        call.venue.abandon_jump()
    elif jump is not None:
        jump.stop(call.venue.state.now)
        await jump.ended.wait()
    return _clock_view(call.venue)


def _days_until(today: datetime.date, date: datetime.date | None) -> int:
    """In trading days, which are the only ones the clock has."""
    days = 0
    if date is not None and (date - today).days > MOST_DAYS:
        raise Refused(f"{date} is more than a year ahead")
    while date is not None and today < date:
        today, days = calendar.next_trading_day(today), days + 1
    if date not in (None, today):
        raise Refused(f"{date} is {'not a trading day' if days else 'in the past'}")
    return days


@route("POST", "/v1/reset", Body)
async def reset(call: Call, _: Body) -> object:
    """Back to the config's start: empty books, new sessions, no faults, no additions."""
    call.parts.listeners.clear_faults()
    start = call.venue.reset()
    call.parts.notices.end_streams()
    await start.ended.wait()
    if call.venue.failure is not None:
        raise Stopped
    return _clock_view(call.venue)
