"""Which client speaks to which port."""

from typing import Any, Literal

from .fix import FixClient
from .flite import FliteClient
from .orders import OrderClient
from .ouch42 import Ouch42Client
from .ouch50 import Ouch50Client
from .rash import RashClient


def order_client(
    protocol: str,
    host: str,
    port: int,
    username: str,
    password: str = "",
    *,
    wire: str | None = None,
    version: Literal["1.1", "1.0"] | None = None,
    comp_id: str | None = None,
    **options: Any,
) -> OrderClient:
    """A client, not yet connected. `options`, such as `history`, go to its class.

    `protocol`, `wire`, `version` and `comp_id` are the port's keys in the venue's config.
    """
    login = (host, port, username, password)
    if protocol == "ouch42" or (protocol, wire) == ("flite", "binary"):
        return Ouch42Client(*login, **options)
    if protocol == "ouch50":
        return Ouch50Client(*login, **options)
    if protocol == "rash":
        return RashClient(*login, version=version or "1.1", **options)
    if protocol in ("fix", "flite"):
        dialect = FixClient if protocol == "fix" else FliteClient
        return dialect(*login, comp_id=comp_id or "INET", **options)
    raise ValueError(f"protocol must be ouch42, ouch50, flite, rash or fix, not {protocol!r}")
