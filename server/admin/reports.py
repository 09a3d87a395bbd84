"""How each MPID's trading has gone today."""

from collections.abc import Callable
from typing import Any, Final

from aiohttp import web
from msgspec import json

from ...engine.units import format_time
from ..reports import summary
from ..reports.activity import Member
from .access import Access
from .parameters import Choice
from .routing import ApiError, Call, route

MOST_ROWS_IN_A_TURN: Final = 500  # fills and points of a series
MOST_READING_IN_A_POLL: Final = 0.2  # seconds
_PAGE_HEADERS: Final = {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
}
FORMAT: Final = Choice(
    "format", "HTML is one page that needs nothing else.", ("json", "html"), "json"
)


async def _respond(
    call: Call, members: list[Member], report: Callable[[], dict[str, Any]]
) -> web.StreamResponse:
    def page() -> list[bytes]:
        from ..reports.pages import day_page  # the plotting library is for the copy alone

        return [day_page(report()).encode()]

    if FORMAT.read(call.request) == "html":
        return await call.from_a_copy(page, _PAGE_HEADERS)
    symbols = [own for member in members for own in member.symbols.values()]
    small = sum(len(x.fills) + len(x.quotes.marks) for x in symbols) <= MOST_ROWS_IN_A_TURN
    return await call.json_in_pieces(lambda: [json.encode(report()), b"\n"], small)


@route("GET", "/v1/report", query=(FORMAT,))
async def read_whole_report(call: Call) -> web.StreamResponse:
    """Today's report for every MPID that has sent anything, as JSON or as a page."""
    day = await call.parts.reports.day()
    return await _respond(call, list(day.members.values()), lambda: summary.whole(day))


@route("GET", "/v1/mpids/{mpid}/report", access=Access.MEMBER, query=(FORMAT,))
async def read_report(call: Call) -> web.StreamResponse:
    """An MPID's positions, P&L, fees, fills and rejects today, as JSON or as a page."""
    mpid = call.account().mpid
    day = await call.parts.reports.day()
    if mpid not in day.members:
        raise ApiError(404, f"unknown MPID {mpid!r}")
    return await _respond(call, [day.members[mpid]], lambda: summary.of_member(day, mpid))


@route("GET", "/v1/positions")
async def read_positions(call: Call) -> object:
    """Each MPID's positions, P&L and rejects. After a long jump, a few calls catch up."""
    day, current = await call.parts.reports.day_so_far(MOST_READING_IN_A_POLL)
    return {"time": format_time(day.now), "current": current, "mpids": summary.positions(day)}
