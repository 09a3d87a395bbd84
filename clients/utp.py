"""The UTP feed over SoupBinTCP or MoldUDP64.

Messages are dictionaries, as ITCH's are. Prices and volumes are the wire's integers.
"""

from ..protocols import utp
from ..protocols.layout import Message
from .itch import ItchClient
from .mold import MoldClient


class UtpClient(ItchClient):
    """Receives the UTP feed from message `start`, or only new messages if that is 0."""

    def _decode(self, data: bytes) -> Message:
        return utp.decode(data)


class UtpMoldClient(MoldClient):
    """Receives the UTP feed in order, filling gaps as MoldClient does."""

    def _decode(self, data: bytes) -> Message:
        return utp.decode(data)
