"""A configured port at run time: who is connected, and which faults the tester has asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import structlog
from msgspec.structs import replace

from ...config.blueprint import Dialect
from ...config.schema import FEEDS, ORDER_ENTRY, PortConfig
from ...config.values import Address
from ..storage.streams import Stream
from .latency import DelayedStream, Wires

log = structlog.get_logger()


@dataclass
class Faults:
    """These act on connections alone, so they are not journaled. Counts run down to 0."""

    disconnect_after: int = 0  # outbound messages
    delay: float = 0.0  # seconds, outbound
    heartbeats: bool = True
    throttle: int = 0  # inbound messages a second
    sequence_gap: int = 0  # FIX: outbound messages to lose
    lose_packets: int = 0  # Mold
    reorder_packets: int = 0  # Mold: packets to send after the one that follows them


class ConnectionCounts:
    """Counts across all ports, for the limits."""

    def __init__(self) -> None:
        self.open = 0
        self.pending = 0
        self.changes = 0  # logins and their ends
        self.warned_of_speed = False


class Connection(Protocol):
    """What a port needs of each of its links."""

    closed: bool
    logged_in: bool

    def poll(self, now: float) -> None: ...
    def guarded(self, action: Callable[..., object], *arguments: object) -> None: ...
    def release(self) -> None: ...
    def cut(self, reason: str) -> None: ...
    def refuse_message(self, fault: str) -> None: ...
    def backlog(self) -> int: ...
    def buffered(self) -> int: ...
    def end(self, reason: str, session_over: bool) -> None: ...
    def close(self, reason: str, trouble: bool = False, by_venue: bool = False) -> None: ...


class Endpoint:
    def __init__(self, wires: Wires, config: PortConfig, connections: ConnectionCounts) -> None:
        self.wires = wires
        self.venue = wires.venue
        self.config = config
        self.name = str(config.name)
        self.address: Address = config.listen  # once bound, with the port that was picked
        self.connections = connections
        self.dialect: Dialect
        self.rank = 0  # its place in the config
        self.stream: Stream | DelayedStream  # what has reached its clients
        self.requests = 0  # that have become flights, for lockstep to count off
        self.cuts = 0  # connections that the venue has dropped, for lockstep likewise
        self._source: Stream | None = None
        self.links: list[Connection] = []
        self.holder: Connection | None = None
        self.faults = Faults()
        self.logins = 0
        self.refused_logins = 0
        self.refused_connections = 0
        self.watchers: list[Watcher] = []

    def follow(self, wanted: PortConfig, dialect: Dialect) -> None:
        """Until the next session, a port speaks as the session has it, whatever the config says."""
        self.dialect = dialect
        self.config = replace(
            wanted,
            protocol=dialect.protocol,
            version=dialect.version if dialect.protocol == "rash" else None,
            wire="binary" if dialect.binary else None,
            strict=dialect.strict,
        )

    def source(self) -> Stream:
        """All that has been sent, wherever it has got to."""
        return self.venue.sequencer.stream_of(self.dialect)

    def follow_stream(self) -> None:
        source, latency = self.source(), self.config.latency
        if source is not self._source:
            self.stream = self._source = source
            if latency.outbound or latency.jitter:
                self.stream = DelayedStream(source, self.config, self.wires)

    def hurry(self) -> None:
        """Let all that is on its way out arrive now."""
        if isinstance(self.stream, DelayedStream):
            self.stream.release()

    def send_on(self, message: bytes) -> None:
        """A request has come from the client, and is not to reach the engine at once."""
        self.requests += bool(message)
        self.wires.send(self.config, self.rank, message)

    def warn_of_speed(self) -> None:
        """Once for the whole venue."""
        if self.config.protocol in ORDER_ENTRY and not self.connections.warned_of_speed:
            self.connections.warned_of_speed = True
            speed = self.venue.clock.speed
            log.warning(
                "a fast clock multiplies a client's delay",
                port=self.name,
                effect=f"each millisecond that it takes is {speed / 1000:g} s of venue time",
                fix="use lockstep, as in crossbook run",
            )

    def logged_in(self) -> int:
        """An exclusive port is held until its cancel-on-disconnect is under way."""
        return int(self.holder is not None) or sum(link.logged_in for link in self.links)

    @property
    def exclusive(self) -> bool:
        """Whether it takes one login at a time."""
        return self.config.protocol not in FEEDS

    def set_faults(self, faults: Faults) -> None:
        self.faults = faults
        for link in self.links:
            link.release()

    def tell(self, what: str, detail: object = None) -> None:
        for watcher in self.watchers:
            watcher(self, what, detail)


# Told "login" (the sequence asked for), "heartbeat", "received" (a list of application messages),
# "resend" (FIX: the first and last numbers asked for), "rejected" (FIX: the client's Reject) and
# "disconnect" (why).
Watcher = Callable[[Endpoint, str, object], None]
