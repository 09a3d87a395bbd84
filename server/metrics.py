"""Prometheus metrics, read from the venue's own counters when they are scraped."""

from collections import Counter
from collections.abc import Iterator

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..engine.events import Event, Rejected
from .links.listeners import Listeners


class Metrics(Collector):
    def __init__(self, listeners: Listeners) -> None:
        self._listeners = listeners
        self._registry = CollectorRegistry(auto_describe=False)
        self._rejects: Counter[str] = Counter()
        self._registry.register(self)
        listeners.venue.observers.append(self._observe)

    def _observe(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Rejected:
                self._rejects[event.why.reason] += 1

    def collect(self) -> Iterator[Metric]:
        venue = self._listeners.venue
        yield GaugeMetricFamily("crossbook_open_orders", "Open orders.", len(venue.market.orders))
        logins = CounterMetricFamily("crossbook_logins", "Accepted logins.", labels=["port"])
        for endpoint in self._listeners.endpoints.values():
            logins.add_metric([endpoint.name], endpoint.logins)
        yield logins
        rejects = CounterMetricFamily("crossbook_rejects", "Rejected orders.", labels=["reason"])
        for reason, count in self._rejects.items():
            rejects.add_metric([reason], count)
        yield rejects
        yield GaugeMetricFamily(
            "crossbook_gc_longest_pause_seconds",
            "The longest garbage collection so far.",
            venue.timings.longest_collection / 1e9,
        )

    async def respond(self) -> web.Response:
        body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})
