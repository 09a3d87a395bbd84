"""The other participants: the background market and playback."""

from __future__ import annotations

from typing import TYPE_CHECKING

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from .routing import ApiError, Call, route

if TYPE_CHECKING:
    from ..service import Service


@route("GET", "/v1/playback")
async def read_playback(call: Call) -> object:
    """How far the playback of a recorded ITCH file has come."""
    if call.service.playback is None:
        raise ApiError(404, "the config has no [playback]")
    return call.service.playback.progress()


def yield_to_tester(service: Service) -> Middleware:
    """Once an away quote has been set through the API, the background market leaves it alone."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        response, resource = await handler(request), request.match_info.route.resource
        if service.market and resource and resource.canonical.endswith("/away-quote"):
            service.market.yield_quote(service.venue, request.match_info["symbol"].upper())
        return response

    return middleware
