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
from ..venue import Venue
from .access import Access
from .routing import Body, Call, route

MOST_DAYS = 366


class ClockChange(Body, frozen=True):
    to: TimeOfDay | None = None
    date: datetime.date | None = None  # of `to`, if it is a later trading day
    advance: Seconds | None = None
    speed: Annotated[float, Meta(ge=0, le=100_000)] | None = None


def clock_view(venue: Venue) -> dict[str, Any]:
    state = venue.state
    return {
        "date": state.date,
        "time": format_time(min(max(venue.clock.now(), state.now), DAY - 1)),
        "phase": state.phase,
        "close": format_time(state.close),
        "clock": "running" if venue.clock.speed else "manual",
        "speed": venue.clock.speed,
        "session": venue.session.name,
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
    return clock_view(call.venue)


@route("POST", "/v1/clock", ClockChange)
async def change_clock(call: Call, change: ClockChange) -> object:
    """Move the clock forward, firing all that is due on the way, or set its speed (0 stops it)."""
    venue, to, advance = call.venue, change.to, change.advance
    if to is not None and advance is not None:
        raise Invalid("", "give 'to' or 'advance', not both")
    if change.date is not None and to is None:
        raise Invalid("date", "needs 'to' as well")
    if to is not None:
        venue.move_clock(lambda now: _days_until(venue.state.date, change.date) * DAY + to)
    elif advance is not None:
        venue.move_clock(lambda now: now + advance)
    elif change.speed is None:
        raise Invalid("", 'give "to": "15:50:00", "advance": 2.5 or "speed": 1')
    if change.speed is not None:
        venue.set_speed(change.speed)
    return clock_view(venue)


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
    """Back to the config's start: empty books, new sessions, no faults."""
    call.parts.listeners.clear_faults()
    call.venue.reset()
    call.parts.notices.end_streams()
    return clock_view(call.venue)
