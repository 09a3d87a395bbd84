"""The part of an order that its gateway translates once, whatever the protocol."""

from typing import Final

from ...engine.kinds import OrderType, Tif
from ...engine.reasons import Reason, Why
from ...engine.terms import NO_ATTRIBUTES, Attributes
from . import codes

MAX_STYLES: Final = 1024


class Style:
    """All of an order but its id, side, size, symbol and price.

    A client uses a few styles again and again, so each is translated once.
    """

    def __init__(self, mpid: str, echo: bytes) -> None:
        self.mpid = mpid
        self.echo = echo
        self.type = OrderType.PRICE_TO_COMPLY
        self.tif = Tif.SDAY
        self.attributes: Attributes | None = None
        self.fault: Why | None = None

    def set_attributes(self, attributes: Attributes) -> None:
        self.attributes = None if attributes == NO_ATTRIBUTES else attributes

    def becomes_ioc(self) -> bool:
        """4703(e): a displayed order with a minimum."""
        attributes = self.attributes
        minimum = attributes is not None and attributes.min_qty != 0 and attributes.peg is None
        return minimum and self.type in codes.DISPLAYED_TYPES


class Untranslatable(Exception):
    """An order asks for something that we cannot do. It gets its protocol's reject."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.why = Why(reason, detail=detail)
