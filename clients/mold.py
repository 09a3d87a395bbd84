"""ITCH over MoldUDP64."""

import asyncio
import ipaddress
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass

from ..protocols import itch, mold
from ..protocols.layout import Message
from .connections.receiver import Receiver
from .errors import Disconnected

RETRY_SECONDS = 0.1
MAX_HELD = 100_000  # messages kept beyond a gap; later ones are asked for again
_MAX_COUNT = 65_534
_RECEIVE_BUFFER_BYTES = 1 << 22


class _Datagrams(asyncio.DatagramProtocol):
    def __init__(self, take: Callable[[bytes], None]) -> None:
        self._take = take

    def datagram_received(self, data: bytes, addr: object) -> None:
        self._take(data)


@dataclass(eq=False)
class MoldClient(Receiver[Message]):
    """Receives a feed sent to `host` and `port`, and delivers it in order as ItchClient does.

    `host` is a local IPv4 address, or a multicast group to join on `interface`. Port 0 is replaced
    by the one picked. Gaps are filled from the `rerequest` server; one that does not shrink for
    `timeout` seconds stops the client with Disconnected. `start` is the first message wanted, or 0
    for the first to arrive. A new session is followed from 1, once the old one's gaps are filled,
    unless `stop_at_end` is set.
    """

    host: str
    port: int
    _: KW_ONLY
    rerequest: tuple[str, int] | None = None
    interface: str = "127.0.0.1"
    start: int = 1
    stop_at_end: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.session = ""
        self.sequence = self.start
        self._past_sessions: set[str] = set()
        self._held: dict[int, bytes] = {}
        self._upcoming: mold.Packet | None = None  # of a new session, waiting for a gap to close
        self._published = 0  # one past the newest message known to exist
        self._ended = False
        self._listening = False

    async def connect(self) -> None:
        if not self._running:
            self._start(self._run())
        await self._until(lambda: self._listening)

    def _port_name(self) -> str:
        return f"udp:{self.port}"

    def _is_busy(self) -> bool:
        return not self._listening

    def _decode(self, data: bytes) -> Message:
        return itch.decode(data)

    def _open_socket(self) -> socket.socket:
        feed = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            address = ipaddress.IPv4Address(socket.gethostbyname(self.host))
            if address.is_multicast:
                feed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                membership = address.packed + socket.inet_aton(self.interface)
                feed.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            feed.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            feed.bind((str(address), self.port))
        except OSError as error:
            feed.close()
            raise Disconnected(f"cannot listen on {self.host}:{self.port}: {error}") from error
        self.port = feed.getsockname()[1]
        return feed

    async def _run(self) -> None:
        open_endpoint = asyncio.get_running_loop().create_datagram_endpoint
        datagrams: asyncio.Queue[bytes] = asyncio.Queue()
        listener = _Datagrams(datagrams.put_nowait)
        with ExitStack() as stack:
            feed, _ = await open_endpoint(lambda: listener, sock=self._open_socket())
            stack.callback(feed.abort)
            requests = None
            if self.rerequest is not None:
                # Its own socket: a multicast port may be shared, and the answer is for us alone.
                requests, _ = await open_endpoint(lambda: listener, remote_addr=self.rerequest)
                stack.callback(requests.abort)
            self._listening = True
            self._changed.set()
            try:
                await self._follow(datagrams, requests)
            finally:
                self._listening = False

    async def _follow(
        self, datagrams: asyncio.Queue[bytes], requests: asyncio.DatagramTransport | None
    ) -> None:
        gap = None
        opened = asked = 0.0
        while not (self.stop_at_end and self._ended and self.sequence >= self._published):
            try:
                async with asyncio.timeout(RETRY_SECONDS):
                    data = await datagrams.get()
            except TimeoutError:
                pass
            else:
                self._take(mold.parse_packet(data))
                if self._upcoming is not None:
                    self._take(self._upcoming)
                if self._lockstep is not None:
                    self._lockstep.check()
            if self.sequence >= self._published:
                continue
            now = time.monotonic()
            if gap != (self.session, self.sequence):
                gap, opened = (self.session, self.sequence), now
            elif now - opened > self.timeout:
                cause = "no answer from the" if requests else "there is no"
                raise Disconnected(
                    f"message {self.sequence} of session {self.session} is missing: "
                    f"{cause} re-request server"
                )
            elif now - asked < RETRY_SECONDS:
                continue
            asked = now
            if requests is not None:
                count = min(self._published - self.sequence, _MAX_COUNT)
                requests.sendto(mold.build_request(self.session, self.sequence, count))

    def _take(self, packet: mold.Packet) -> None:
        if packet.session in self._past_sessions:
            return
        if self.session and packet.session != self.session:
            if self.sequence < self._published or (self.stop_at_end and self._ended):
                self._upcoming = packet
                return
            self._upcoming = None
            self._past_sessions.add(self.session)
            self._held.clear()
            self.sequence = self._published = 1
            self._ended = False
        self.session = packet.session
        self.sequence = self.sequence or packet.sequence
        self._ended |= packet.end_of_session
        self._published = max(self._published, packet.sequence + len(packet.messages))
        for number, data in enumerate(packet.messages, packet.sequence):
            if self.sequence <= number < self.sequence + MAX_HELD:
                self._held[number] = data
        while self.sequence in self._held:
            message = self._decode(self._held.pop(self.sequence))
            self._deliver({"sequence": self.sequence, **message})
            self.sequence += 1
