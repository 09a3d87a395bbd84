"""The latest traffic on each port, kept raw and decoded only when somebody looks."""

import time
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, Final

import structlog

from ...engine.units import format_time
from ...protocols import soup
from ..gateways.decoding import decode
from ..gateways.ignored import Ignored
from ..links.endpoint import Endpoint
from ..links.listeners import Listeners
from ..storage.streams import Stream

log = structlog.get_logger()

KEPT: Final = 1000  # messages and session events of each port; more would crowd the CPU's caches


class Activities:
    """Each port's, as ports come and go."""

    def __init__(self, listeners: Listeners) -> None:
        self.by_port: dict[str, Activity] = {}
        self._listeners = listeners
        listeners.venue.on_session_start.append(partial(self._follow_ports, True))
        listeners.venue.on_addition.append(partial(self._follow_ports, False))
        listeners.venue.on_ignored.append(self._note_ignored)

    def _follow_ports(self, new_session: bool) -> None:
        old, endpoints = self.by_port, self._listeners.endpoints
        self.by_port = {name: old.get(name) or Activity(each) for name, each in endpoints.items()}
        for name, activity in self.by_port.items():
            if new_session or name not in old:
                activity.begin_session()

    def _note_ignored(self, ignored: Ignored) -> None:
        self.by_port[ignored.port].note_ignored(ignored)


class Activity:
    """Entries are numbered for the life of the process. A new session forgets the old ones."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.last = 0
        self._endpoint = endpoint
        self._logged = endpoint.config.log_messages
        # First number, how many, wall time, venue time, kind, detail.
        self._recent: deque[tuple[int, int, float, int, str, Any]] = deque()
        self._stream: Stream | None = None
        endpoint.watchers.append(self._on_link)

    def begin_session(self) -> None:
        self._recent.clear()
        if self._endpoint.dialect.protocol != "glimpse":
            self._stream = stream = self._endpoint.source()
            stream.readers = [partial(self._on_sent, stream), *stream.readers]

    def _on_sent(self, stream: Stream, packets: bytes, count: int) -> None:
        self._add("sent", stream.count - count + 1, count)

    def _on_link(self, endpoint: Endpoint, kind: str, detail: Any) -> None:
        self._add(kind, detail, len(detail) if kind == "received" else 1)

    def note_ignored(self, ignored: Ignored) -> None:
        self._add("ignored", ignored, 1)

    def _add(self, kind: str, detail: object, count: int) -> None:
        first = self.last + 1
        self.last += count
        venue = self._endpoint.venue
        now = venue.state.now if kind in ("sent", "received", "ignored") else venue.now()
        recent = self._recent
        recent.append((first, count, time.time(), now, kind, detail))
        while recent[0][0] + recent[0][1] <= self.last - KEPT:
            recent.popleft()
        if self._logged and kind in ("sent", "received"):
            for entry in self._views(self._recent[-1], first):
                log.info(kind, port=self._endpoint.name, message=entry["message"], unrationed=True)

    def after(self, number: int, most: int) -> list[dict[str, Any]]:
        """The newest `most` entries among those numbered above `number`, oldest first."""
        first = max(number + 1, self.last - most + 1)
        wanted = [each for each in self._recent if each[0] + each[1] > first]
        return [view for each in wanted for view in self._views(each, first)]

    def _views(
        self, entry: tuple[int, int, float, int, str, Any], since: int
    ) -> Iterator[dict[str, Any]]:
        first, count, wall_time, now, kind, detail = entry
        common = {"kind": kind, "wall_time": wall_time, "time": format_time(now)}
        skipped = max(since - first, 0)
        if kind == "received":
            for number, message in enumerate(detail[skipped:], first + skipped):
                yield {
                    "number": number,
                    **common,
                    "message": decode(self._endpoint.dialect, True, message),
                }
        elif kind == "sent":
            assert self._stream is not None
            while skipped < count:
                packets, _ = self._stream.read(detail + skipped, detail + count - 1)
                for message in soup.payloads(packets):
                    decoded = decode(self._endpoint.dialect, False, message)
                    position = {"number": first + skipped, "sequence": detail + skipped}
                    yield {**position, **common, "message": decoded}
                    skipped += 1
        elif kind == "ignored":
            about = {"request": detail.request, "client_id": detail.client_id}
            why = {"reason": detail.reason, "detail": detail.explain()}
            yield {"number": first, **common, **about, **why}
        else:
            yield {"number": first, **common, "detail": detail}
