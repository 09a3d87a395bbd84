"""The playback of a recorded market."""

from .routing import ApiError, Call, route


@route("GET", "/v1/playback")
async def read_playback(call: Call) -> object:
    """How far the playback of a recorded ITCH file has come."""
    if call.parts.playback is None:
        raise ApiError(404, "the config has no [playback]")
    return call.parts.playback.progress()
