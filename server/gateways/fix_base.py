"""What the FIX, FLITE and drop copy gateways share with their connections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from ...config.blueprint import Dialect
from ...protocols import fix
from ...protocols.fix.builder import Fields
from .base import Gateway

if TYPE_CHECKING:
    from ..exchange import Exchange

_TYPE_OFFSET: Final = len("YYYYMMDD-HH:MM:SS.mmm35=")


class FixGateway(Gateway):
    """Its stream holds entries: the SendingTime and the body, without the session's header."""

    def __init__(self, exchange: Exchange, dialect: Dialect, number: int) -> None:
        super().__init__(exchange, dialect, number)
        self.stream.type_offset = _TYPE_OFFSET

    def msg_types(self) -> frozenset[str]:
        """The application messages it takes. The session refuses any other."""
        raise NotImplementedError

    def handle(self, message: fix.Message) -> None:
        """Act on an application message. A faulty one gets a reject; nothing is raised."""
        raise NotImplementedError

    def receive(self, message: bytes) -> None:
        self.handle(fix.parse(message))

    def send(self, msg_type: str, fields: Fields) -> None:
        self.stream.append(fix.stamp(fix.build(msg_type, fields), self.exchange.wall_time))
