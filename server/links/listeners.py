"""All of a venue's ports."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial

from ...config.schema import PortConfig
from ...config.values import Address
from ..venue import Venue
from .endpoint import ConnectionCounts, Endpoint, Faults
from .fix import FixLink
from .latency import DelayedStream, Wires
from .mold import MoldPublisher
from .soup import SoupLink


class ListenError(Exception):
    """One line that names the port and the cause."""


class Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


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
        self.wires = Wires(venue)
        self.wires.on_landing = self._on_landing
        self.connections = ConnectionCounts()
        self.endpoints: dict[str, Endpoint] = {}
        self.mold: dict[str, MoldPublisher] = {}  # by port
        self._servers: dict[str, asyncio.Server] = {}
        self._awaited: dict[str, Endpoint] = {}  # bound, for ports that are about to be added
        venue.on_session_end.append(lambda: self.end_links("the session has ended", True))
        venue.on_session_start.append(self._begin_session)
        venue.on_addition.append(self._follow_config)

    async def start(self) -> None:
        for endpoint in list(self.endpoints.values()):
            await self._bind(endpoint)
            if endpoint.name in self.mold:
                self.mold[endpoint.name].begin_session(not self.venue.recovered)

    @asynccontextmanager
    async def adding(self, port: PortConfig) -> AsyncIterator[None]:
        """Bind its addresses first, so that a port that cannot listen is never added."""
        name = str(port.name)
        endpoint = self._awaited[name] = Endpoint(self.wires, port, self.connections)
        try:
            await self._bind(endpoint)
            yield
            if name in self.mold:
                self.mold[name].begin_session(False)
        finally:
            if self._awaited.pop(name, None):
                self._unbind(name)

    async def _bind(self, endpoint: Endpoint) -> None:
        config, name = endpoint.config, endpoint.name
        if config.mold is not None:
            with binding(f"port {name}'s Mold feed", config.mold.destination):
                publisher = self.mold[name] = MoldPublisher(endpoint, config.mold)
            with binding(f"port {name}'s Mold requests", config.mold.requests):
                await publisher.listen(config.mold.requests)
        with binding(f"port {name}", config.listen):
            host, port = config.listen.bind_host, config.listen.port
            self._servers[name] = server = await asyncio.get_running_loop().create_server(
                partial(self._accept, endpoint), host, port, backlog=512
            )
        endpoint.address = Address(*server.sockets[0].getsockname()[:2])

    def _accept(self, endpoint: Endpoint) -> asyncio.Protocol:
        if self.endpoints.get(endpoint.name) is not endpoint:
            return Refusal()
        return FixLink(endpoint) if endpoint.config.speaks_fix else SoupLink(endpoint)

    def _unbind(self, name: str) -> None:
        if name in self._servers:
            self._servers.pop(name).close()
        if name in self.mold:
            self.mold.pop(name).close()

    def _follow_config(self) -> None:
        """A new dictionary each time, since a reader in turns may be half way through the old."""
        dialects = {each.name: each for each in self.venue.blueprint.dialects}
        old, self.endpoints = self.endpoints, {}
        for rank, port in enumerate(self.venue.config.ports):
            name = str(port.name)
            endpoint = old.get(name) or self._awaited.pop(name, None)
            endpoint = self.endpoints[name] = endpoint or Endpoint(
                self.wires, port, self.connections
            )
            endpoint.follow(port, dialects[name])
            endpoint.follow_stream()
            endpoint.rank = rank
        for name in old.keys() - self.endpoints:
            self._unbind(name)
        streams = [each.stream for each in self.endpoints.values()]
        self.wires.delayed = [each for each in streams if isinstance(each, DelayedStream)]
        self.venue.one_time_a_batch = bool(self.wires.delayed)

    def _on_landing(self, port: str, message: bytes, fault: str) -> None:
        endpoint = self.endpoints.get(port)
        if endpoint is not None:
            endpoint.tell("received", [message])
            link = endpoint.holder
            if fault and link is not None:  # not in the middle of the venue's turn
                asyncio.get_running_loop().call_soon(link.guarded, link.refuse_message, fault)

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
            endpoint.hurry()
            for link in list(endpoint.links):
                link.end(reason, session_over)
        if session_over:
            for publisher in self.mold.values():
                publisher.end_session()

    def _begin_session(self) -> None:
        self._follow_config()
        for publisher in self.mold.values():
            publisher.begin_session(True)

    def stop(self) -> None:
        for server in self._servers.values():
            server.close()
        if self.venue.failure is None:
            # With a data directory the session goes on after a restart.
            self.end_links("the venue is stopping", self.venue.directory.path is None)
        for endpoint in self.endpoints.values():
            for link in list(endpoint.links):
                link.close("the venue has failed", by_venue=True)
        for publisher in self.mold.values():
            publisher.close()
