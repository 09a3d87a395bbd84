"""Asyncio clients for Crossbook's ports and admin API. Start with `order_client`.

The names in `__all__` are the public API, to be imported from here: the submodules are internal.
Each is loaded on first use, since pytest imports this package at every start to reach the plugin.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..protocols.layout import ProtocolError
    from .admin import AdminClient, AdminError
    from .blocking import BlockingAdminClient
    from .book import BookOrder, ItchBook
    from .clock import now, sleep
    from .drop import DropClient
    from .errors import BookError, Disconnected, LoginRefused, UnexpectedReport, Unsupported
    from .factory import order_client
    from .fix import FixClient
    from .fixture import VenueFixture
    from .flite import FliteClient
    from .itch import ItchClient, Snapshot, snapshot
    from .mold import MoldClient
    from .orders import OrderClient
    from .ouch42 import Ouch42Client
    from .ouch50 import Ouch50Client
    from .port import Port
    from .rash import RashClient
    from .report import Report
    from .terms import OrderTerms
    from .utp import UtpClient, UtpMoldClient
else:
    _HOMES = {
        "..protocols.layout": ("ProtocolError",),
        ".admin": ("AdminClient", "AdminError"),
        ".blocking": ("BlockingAdminClient",),
        ".book": ("BookOrder", "ItchBook"),
        ".clock": ("now", "sleep"),
        ".drop": ("DropClient",),
        ".errors": ("BookError", "Disconnected", "LoginRefused", "UnexpectedReport", "Unsupported"),
        ".factory": ("order_client",),
        ".fix": ("FixClient",),
        ".fixture": ("VenueFixture",),
        ".flite": ("FliteClient",),
        ".itch": ("ItchClient", "Snapshot", "snapshot"),
        ".mold": ("MoldClient",),
        ".orders": ("OrderClient",),
        ".ouch42": ("Ouch42Client",),
        ".ouch50": ("Ouch50Client",),
        ".port": ("Port",),
        ".rash": ("RashClient",),
        ".report": ("Report",),
        ".terms": ("OrderTerms",),
        ".utp": ("UtpClient", "UtpMoldClient"),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = found = getattr(import_module(home, __name__), name)
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "AdminClient",
    "AdminError",
    "BlockingAdminClient",
    "BookError",
    "BookOrder",
    "Disconnected",
    "DropClient",
    "FixClient",
    "FliteClient",
    "ItchBook",
    "ItchClient",
    "LoginRefused",
    "MoldClient",
    "OrderClient",
    "OrderTerms",
    "Ouch42Client",
    "Ouch50Client",
    "Port",
    "ProtocolError",
    "RashClient",
    "Report",
    "Snapshot",
    "UnexpectedReport",
    "Unsupported",
    "UtpClient",
    "UtpMoldClient",
    "VenueFixture",
    "now",
    "order_client",
    "sleep",
    "snapshot",
]
