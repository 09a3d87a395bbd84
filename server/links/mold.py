"""The ITCH feed over MoldUDP64, and its re-request server."""

import asyncio
import ipaddress
import os
import socket
from typing import Final, NamedTuple, cast

import structlog

from ...config.schema import MoldConfig
from ...config.values import Address
from ...protocols import mold, soup
from ...protocols.layout import ProtocolError
from ..storage.streams import Stream
from .endpoint import Endpoint
from .latency import DelayedStream

log = structlog.get_logger()

MOST_IN_A_PACKET: Final = 120  # of the shortest ITCH messages
LINGER_SECONDS: Final = 10.0  # for which a session that has ended can still be asked for
MOST_LINGERING: Final = 8


class _Ended(NamedTuple):
    stream: Stream | DelayedStream
    fd: int
    until: float


class MoldPublisher(asyncio.DatagramProtocol):
    """Data goes out once and is never queued: a receiver that misses it asks again."""

    transport: asyncio.DatagramTransport | None = None
    stream: Stream | DelayedStream

    def __init__(self, endpoint: Endpoint, config: MoldConfig) -> None:
        self.endpoint = endpoint
        self.config = config
        self.requests: Address = config.requests
        self._loop = asyncio.get_running_loop()
        self._session = ""
        self._last_sent = 0.0
        self._held: list[bytes] = []
        self._ended: dict[str, _Ended] = {}  # by session, oldest first
        target = config.destination
        found = socket.getaddrinfo(target.bind_host, target.port, type=socket.SOCK_DGRAM)[0]
        family, self._destination = found[0], found[4]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        if family == socket.AF_INET and ipaddress.ip_address(self._destination[0]).is_multicast:
            interface = socket.inet_aton(config.interface)
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, config.ttl)

    async def listen(self, address: Address) -> None:
        local = (address.bind_host, address.port)
        await self._loop.create_datagram_endpoint(lambda: self, local_addr=local)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.DatagramTransport, transport)
        self.requests = Address(*transport.get_extra_info("sockname")[:2])

    def begin_session(self, new: bool) -> None:
        """A new session's first messages go out now. A recovered one has sent its own before."""
        venue = self.endpoint.venue
        if self.endpoint.dialect.protocol not in ("itch", "utp"):  # not until the next session
            return
        self._session, self.stream = venue.session.name, self.endpoint.stream
        self.stream.readers = [*self.stream.readers, self._deliver]
        if new:
            for packet in mold.pack(self._session, 1, _messages(self.stream, 1, self.stream.count)):
                self._send(packet)
        else:
            self._send(mold.heartbeat(self._session, self.stream.count + 1))

    def end_session(self) -> None:
        if not self._session:
            return
        self._release_held()
        for _ in range(3):  # nothing later would show that it was lost
            self._send(mold.end_of_session(self._session, self.stream.count + 1))
        self._forget(MOST_LINGERING - 1)
        until = self._loop.time() + LINGER_SECONDS
        self._ended[self._session] = _Ended(self.stream, self.stream.detach(), until)

    def _forget(self, keep: int) -> None:
        while len(self._ended) > keep:
            os.close(self._ended.pop(next(iter(self._ended))).fd)

    def close(self) -> None:
        self._forget(0)
        if self.transport is not None:
            self.transport.close()
        self._socket.close()

    def _deliver(self, packets: bytes, count: int) -> None:
        faults = self.endpoint.faults
        for packet in mold.pack(
            self._session, self.stream.count - count + 1, soup.payloads(packets)
        ):
            if faults.lose_packets:
                faults.lose_packets -= 1
            elif faults.reorder_packets:
                faults.reorder_packets -= 1
                self._held.append(packet)
            else:
                self._send(packet)
                self._release_held()

    def _release_held(self) -> None:
        while self._held:
            self._send(self._held.pop())

    def _send(self, packet: bytes) -> None:
        self._last_sent = self._loop.time()
        try:
            self._socket.sendto(packet, self._destination)
        except OSError:
            pass  # as good as lost on the way

    def poll(self, now: float) -> None:
        self._forget(sum(now < each.until for each in self._ended.values()))
        due = self._session and now - self._last_sent >= soup.HEARTBEAT_SECONDS
        if due and self.endpoint.faults.heartbeats:
            self._send(mold.heartbeat(self._session, self.stream.count + 1))
            self._release_held()

    def datagram_received(self, data: bytes, addr: tuple[str | int, ...]) -> None:
        try:
            request = mold.parse_request(data)
        except ProtocolError as error:
            log.warning("Mold request ignored", port=self.endpoint.name, reason=str(error))
            return
        session, first = request.session, request.sequence
        ended = self._ended.get(session)
        if self.transport is None or not session or (ended is None and session != self._session):
            return
        stream = self.stream if ended is None else ended.stream
        last = min(first + min(request.count, MOST_IN_A_PACKET) - 1, stream.count)
        busy = self.transport.get_write_buffer_size()  # type: ignore[attr-defined]
        if 1 <= first <= last and not busy:
            answer = mold.pack(session, first, _messages(stream, first, last), 1)[0]
            self.transport.sendto(answer, addr)


def _messages(stream: Stream | DelayedStream, first: int, last: int) -> list[bytes]:
    messages: list[bytes] = []
    while first + len(messages) <= last:
        messages += soup.payloads(stream.read(first + len(messages), last)[0])
    return messages
