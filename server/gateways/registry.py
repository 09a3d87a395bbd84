"""Which gateway serves which protocol."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...config.blueprint import Dialect
from .base import Gateway
from .drop import DropGateway
from .fix import InetGateway
from .flite import FliteGateway
from .ouch42 import Ouch42Gateway
from .ouch50 import Ouch50Gateway
from .rash import RashGateway

if TYPE_CHECKING:
    from ..exchange import Exchange


def create(exchange: Exchange, dialect: Dialect, number: int) -> Gateway | None:
    """None for a market data port, which only reads the feed."""
    if dialect.protocol == "ouch42" or dialect.binary:
        return Ouch42Gateway(exchange, dialect, number)
    if dialect.protocol == "ouch50":
        return Ouch50Gateway(exchange, dialect, number)
    if dialect.protocol == "rash":
        return RashGateway(exchange, dialect, number)
    if dialect.protocol == "fix":
        return InetGateway(exchange, dialect, number)
    if dialect.protocol == "flite":
        return FliteGateway(exchange, dialect, number)
    if dialect.protocol == "drop":
        return DropGateway(exchange, dialect, number)
    return None
