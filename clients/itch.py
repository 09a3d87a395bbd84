"""ITCH and GLIMPSE over SoupBinTCP.

Messages are dictionaries: "type" is the layout's name, "sequence" the message's number, and prices
are the wire's integers.
"""

from dataclasses import KW_ONLY, dataclass

from ..protocols import itch
from ..protocols.layout import Message
from .connections import lockstep
from .connections.soup import SoupConnection


@dataclass(eq=False)
class ItchClient(SoupConnection[Message]):
    """Receives the feed from message `start`, or only new messages if that is 0."""

    _: KW_ONLY
    start: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self.sequence = self.start

    def _decode(self, data: bytes) -> Message:
        return itch.decode(data)

    def _on_message(self, data: bytes, sequence: int) -> None:
        # End of Snapshot has a sequence of its own, which is the one that its reader wants.
        self._deliver({"sequence": sequence, **self._decode(data)})


@dataclass(frozen=True)
class Snapshot:
    messages: list[Message]
    sequence: int  # the first message of the live feed to apply after these


async def snapshot(
    host: str,
    port: int,
    username: str,
    password: str,
    *,
    timeout: float = 5.0,
) -> Snapshot:
    """Fetch the state of the market from a GLIMPSE port. `timeout` is for each message."""
    messages = []
    feed = ItchClient(host, port, username, password, reconnect=False, timeout=timeout)
    feed._paced = False
    with lockstep.standing_still():
        patience = None if lockstep.current() else timeout  # there, the venue keeps the time
        async with feed:
            while (message := await feed.receive(patience))["type"] != itch.END_OF_SNAPSHOT.name:
                messages.append(message)
    return Snapshot(messages, message["sequence"])
