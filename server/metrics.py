"""Prometheus metrics, read from the venue's own counters when they are scraped."""

from collections.abc import Iterator

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from .links.listeners import Listeners


class Metrics(Collector):
    def __init__(self, listeners: Listeners) -> None:
        self._listeners = listeners
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def collect(self) -> Iterator[Metric]:
        venue = self._listeners.venue
        yield GaugeMetricFamily("crossbook_open_orders", "Open orders.", len(venue.market.orders))
        logins = CounterMetricFamily("crossbook_logins", "Accepted logins.", labels=["port"])
        for endpoint in self._listeners.endpoints.values():
            logins.add_metric([endpoint.name], endpoint.logins)
        yield logins

    async def respond(self) -> web.Response:
        body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})
