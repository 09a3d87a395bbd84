"""A configured port at run time: who is connected, and which faults the tester has asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from msgspec.structs import replace

from ...config.blueprint import Dialect
from ...config.schema import PortConfig
from ...config.values import Address
from ..venue import Venue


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


class Connection(Protocol):
    """What a port needs of each of its links."""

    closed: bool
    logged_in: bool

    def poll(self, now: float) -> None: ...
    def guarded(self, action: Callable[..., object], *arguments: object) -> None: ...
    def release(self) -> None: ...
    def backlog(self) -> int: ...
    def buffered(self) -> int: ...
    def end(self, reason: str, session_over: bool) -> None: ...
    def close(self, reason: str, trouble: bool = False, by_venue: bool = False) -> None: ...


class Endpoint:
    def __init__(self, venue: Venue, config: PortConfig, connections: ConnectionCounts) -> None:
        self.venue = venue
        self.config = config
        self.name = str(config.name)
        self.address: Address = config.listen  # once bound, with the port that was picked
        self.connections = connections
        self.dialect: Dialect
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

    @property
    def exclusive(self) -> bool:
        """Whether it takes one login at a time."""
        return self.config.protocol not in ("itch", "glimpse")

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
