"""Asyncio clients for Crossbook's ports. The names in `__all__` are the public API."""

from ..protocols.layout import ProtocolError
from .admin import AdminClient, AdminError
from .book import BookOrder, ItchBook
from .drop import DropClient
from .errors import BookError, Disconnected, LoginRefused, UnexpectedReport, Unsupported
from .fix import FixClient
from .flite import FliteClient
from .itch import ItchClient, Snapshot, snapshot
from .mold import MoldClient
from .orders import OrderClient
from .ouch42 import Ouch42Client
from .ouch50 import Ouch50Client
from .rash import RashClient
from .report import Report
from .terms import OrderTerms

__all__ = [
    "AdminClient",
    "AdminError",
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
    "ProtocolError",
    "RashClient",
    "Report",
    "Snapshot",
    "UnexpectedReport",
    "Unsupported",
    "snapshot",
]
