"""The part of an order that its gateway translates once, whatever the protocol."""

from typing import Final

from msgspec.structs import replace as altered

from ...engine.kinds import Cross, OrderType, Peg, Tif
from ...engine.reasons import Reason, Why
from ...engine.rulebook import Rulebook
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
        return codes.becomes_ioc(self.type, self.attributes)


class Untranslatable(Exception):
    """An order asks for something that we cannot do. It gets its protocol's reject."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.why = Why(reason, detail=detail)


class Later:
    """What an order asks for that only a later rulebook has. Each protocol has its own spelling.

    The gateway translates the rest as it always has, and `finish` then changes the result.
    """

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self._cross = b""
        self._with_book = self._until_extended_close = False

    def take_cross(self, cross: bytes) -> bytes:
        rules = self.rulebook
        if (cross == b"E" and rules.extended_life.holding_period) or (
            cross == b"A" and rules.extended_close.lasts
        ):
            self._cross = cross
            return b"N"
        return cross

    def take_book(self, asked: bool) -> bool:
        """M-ELO+CB."""
        self._with_book = asked and self.rulebook.extended_life.holding_period != 0
        return self._with_book

    def take_until_extended_close(self, asked: bool) -> bool:
        """The gateway then reads the order as one for System Hours."""
        self._until_extended_close = asked and self.rulebook.extended_close.lasts != 0
        return self._until_extended_close

    def finish(self, style: Style, retail: bool) -> None:
        attributes = style.attributes or NO_ATTRIBUTES
        if retail and self.rulebook.wire.weight_basis_points:  # it has a liquidity flag
            attributes = altered(attributes, retail=True)
        if self._until_extended_close and attributes.cross is Cross.CLOSE:
            style.tif, attributes = Tif.IOC, altered(attributes, extends=True)
        elif self._cross == b"A" or self._until_extended_close:
            _become(style, OrderType.EXTENDED_CLOSE)
            style.tif = Tif.SDAY if style.tif is Tif.MDAY or style.tif is Tif.GTMC else style.tif
        if self._cross == b"E" or self._with_book:
            _become(
                style,
                OrderType.EXTENDED_LIFE_AND_BOOK if self._with_book else OrderType.EXTENDED_LIFE,
            )
            if attributes.peg is Peg.MIDPOINT:  # as it always is
                attributes = altered(attributes, peg=None, managed=False)
        style.set_attributes(attributes)


def _become(style: Style, kind: OrderType) -> None:
    if style.type is not OrderType.PRICE_TO_COMPLY and style.type is not OrderType.NON_DISPLAYED:
        raise Untranslatable(Reason.BAD_DISPLAY, f"it cannot be both {style.type} and {kind}")
    style.type = kind
