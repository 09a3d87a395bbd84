"""A configured port at run time: who is connected, and which faults the tester has asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...config.schema import PortConfig
from ...config.values import Address

if TYPE_CHECKING:
    from ..venue import Venue
    from .link import Link
    from .mold import MoldPublisher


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


class Connections:
    """Counts across all ports, for the limits."""

    def __init__(self) -> None:
        self.open = 0
        self.pending = 0


class Endpoint:
    def __init__(self, venue: Venue, config: PortConfig, connections: Connections) -> None:
        self.venue = venue
        self.config = config
        self.name = str(config.name)
        self.address: Address = config.listen  # once bound, with the port that was picked
        self.connections = connections
        self.exclusive = config.protocol not in ("itch", "glimpse")  # one login at a time
        self.links: list[Link] = []
        self.holder: Link | None = None
        self.mold: MoldPublisher | None = None
        self.faults = Faults()
        self.logins = 0
        self.refused_logins = 0
        self.refused_connections = 0
        self.watchers: list[Watcher] = []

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
