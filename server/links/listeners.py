"""All of a venue's ports."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...config.values import Address
from ..venue import Venue
from .endpoint import ConnectionCounts, Endpoint, Faults
from .fix import FixLink
from .mold import MoldPublisher
from .soup import SoupLink


class ListenError(Exception):
    """One line that names the port and the cause."""


@contextmanager
def binding(what: str, address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        number = error.errno or 0
        cause = os.strerror(number) if number > 0 else error.strerror or str(error)
        raise ListenError(
            f"{what} cannot use {address}: {cause}. Choose another address, or port 0 for any"
        ) from None


class Listeners:
    def __init__(self, venue: Venue) -> None:
        self.venue = venue
        self.connections = ConnectionCounts()
        self.endpoints = {
            str(port.name): Endpoint(venue, port, self.connections) for port in venue.config.ports
        }
        self.mold: dict[str, MoldPublisher] = {}  # by port
        self._servers: list[asyncio.Server] = []
        venue.on_session_end.append(lambda: self.end_links("the session has ended", True))
        venue.on_session_start.append(self._begin_session)

    async def start(self) -> None:
        loop = asyncio.get_running_loop()
        for endpoint in self.endpoints.values():
            config = endpoint.config
            link = partial(FixLink if config.speaks_fix else SoupLink, endpoint)
            with binding(f"port {endpoint.name}", config.listen):
                host, port = config.listen.bind_host, config.listen.port
                server = await loop.create_server(link, host, port, backlog=512)
            self._servers.append(server)
            endpoint.address = Address(*server.sockets[0].getsockname()[:2])
            if config.mold is not None:
                with binding(f"port {endpoint.name}'s Mold feed", config.mold.destination):
                    publisher = MoldPublisher(endpoint, config.mold)
                requests = config.mold.requests
                with binding(f"port {endpoint.name}'s Mold requests", requests):
                    await publisher.listen(requests)
                self.mold[endpoint.name] = publisher
                publisher.begin_session(not self.venue.recovered)

    def poll(self, now: float) -> None:
        for endpoint in self.endpoints.values():
            for link in list(endpoint.links):
                link.guarded(link.poll, now)
        for publisher in self.mold.values():
            publisher.poll(now)

    def clear_faults(self) -> None:
        for endpoint in self.endpoints.values():
            endpoint.faults = Faults()

    def end_links(self, reason: str, session_over: bool) -> None:
        for endpoint in self.endpoints.values():
            for link in list(endpoint.links):
                link.end(reason, session_over)
        if session_over:
            for publisher in self.mold.values():
                publisher.end_session()

    def _begin_session(self) -> None:
        for publisher in self.mold.values():
            publisher.begin_session(True)

    def stop(self) -> None:
        for server in self._servers:
            server.close()
        if self.venue.failure is None:
            # With a data directory the session goes on after a restart.
            self.end_links("the venue is stopping", self.venue.directory.path is None)
        for endpoint in self.endpoints.values():
            for link in list(endpoint.links):
                link.close("the venue has failed", by_venue=True)
        for publisher in self.mold.values():
            publisher.close()
