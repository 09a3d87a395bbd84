"""The playback of a recorded market."""

from ..market.playback.player import Playback
from ..reports.tables import out_of_turn
from .routing import ApiError, Call, route


def _require_playback(call: Call) -> Playback:
    if call.parts.playback is None:
        raise ApiError(404, "the config has no [playback]")
    return call.parts.playback


@route("GET", "/v1/playback")
async def read_playback(call: Call) -> object:
    """How far the playback of a recorded day has come. With no [playback], it is a 404."""
    return _require_playback(call).progress()


@route("GET", "/v1/playback/out-of-turn")
async def list_out_of_turn(call: Call) -> object:
    """Today's recorded executions that did not take the order which our book had first.

    All are counted, and the first 10,000 listed. With no [playback], it is a 404.
    """
    _require_playback(call)
    back_office = call.venue.session.back_office
    rows = [out_of_turn(each) for each in back_office.out_of_turn]
    return {"count": back_office.out_of_turn_count, "executions": rows}
