"""Prometheus metrics, read from the venue's own counters when they are scraped."""

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from ..links.listeners import Listeners
from ..lockstep.pacer import Lockstep
from ..monitoring.notices import Notices
from . import families
from .page import render
from .playback import Progress
from .tally import Tally


class Metrics:
    """Made before the venue opens, so that it sees every session begin."""

    def __init__(
        self, listeners: Listeners, notices: Notices, lockstep: Lockstep, progress: Progress | None
    ) -> None:
        self._listeners = listeners
        self._notices = notices
        self._lockstep = lockstep
        self._progress = progress
        self._tally = Tally(listeners.venue)

    async def respond(self) -> web.Response:
        body = await render(
            families.every(
                self._listeners, self._notices, self._lockstep, self._progress, self._tally
            )
        )
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})
