"""Which gateway serves which protocol."""

from ...config.blueprint import Dialect
from .base import Gateway, Host
from .fix.drop import DropGateway
from .fix.flite import FliteGateway
from .fix.inet import InetGateway
from .ouch.ouch42 import Ouch42Gateway
from .ouch.ouch50 import Ouch50Gateway
from .rash.gateway import RashGateway


def create(host: Host, dialect: Dialect, number: int) -> Gateway | None:
    """None for a market data port, which only reads the feed."""
    if dialect.protocol == "ouch42" or dialect.binary:
        return Ouch42Gateway(host, dialect, number)
    if dialect.protocol == "ouch50":
        return Ouch50Gateway(host, dialect, number)
    if dialect.protocol == "rash":
        return RashGateway(host, dialect, number)
    if dialect.protocol == "fix":
        return InetGateway(host, dialect, number)
    if dialect.protocol == "flite":
        return FliteGateway(host, dialect, number)
    if dialect.protocol == "drop":
        return DropGateway(host, dialect, number)
    return None
