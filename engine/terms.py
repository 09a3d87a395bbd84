"""What a member asked for. Terms never change; a replace or modify brings new ones.

Journals store `Terms` by position: add fields at the end only, with defaults.
"""

from msgspec import Struct
from msgspec.structs import replace as altered

from .kinds import Cross, OrderType, Peg, Prevention, Routing, Scope, Side, Tif, TradeNow


class Attributes(Struct, frozen=True, omit_defaults=True, gc=False):
    """Rule 4703's order attributes. A plain order has none, and pays for none."""

    attributable: bool = False
    iso: bool = False
    cross: Cross | None = None
    lifetime: int = 0  # SHEX: nanoseconds from entry
    min_qty: int = 0
    peg: Peg | None = None
    offset: int = 0  # added to the reference price, for buys and sells alike
    display_shares: int = 0
    random_range: int = 0
    discretion: int = 0  # the furthest price; with a discretion peg, that peg's limit
    discretion_peg: Peg | None = None
    discretion_offset: int = 0
    trade_now: TradeNow | None = None
    routing: Routing | None = None
    group_id: int = 0  # the member's own grouping, for mass cancels
    scope: Scope | None = None  # anti-internalization for this order alone
    prevention: Prevention = Prevention.DECREMENT
    until: int = 0  # SHEX: the time of day, if that is how the member gave the lifetime
    managed: bool = False  # the exchange reprices it, though its port is a fixed one
    extends: bool = False  # a LOC that asks for the Extended Trading Close
    self_match_group: str = ""
    retail: bool = False

    def has_range(self) -> bool:
        """Whether the order has discretion (4703(g))."""
        return self.discretion != 0 or self.discretion_peg is not None

    def same_place(self, other: "Attributes") -> bool:
        """4756(a)(3): whether the two differ only in what may change without losing priority."""
        return self == altered(
            other, min_qty=self.min_qty, lifetime=self.lifetime, until=self.until
        )


NO_ATTRIBUTES = Attributes()


class Terms(Struct, frozen=True, array_like=True, gc=False):
    port: str
    client_id: str
    mpid: str
    symbol: str
    side: Side
    shares: int  # for the whole chain, earlier fills included
    price: int  # the limit; 0 is unpriced
    type: OrderType = OrderType.PRICE_TO_COMPLY
    tif: Tif = Tif.SDAY
    attributes: Attributes | None = None
    echo: bytes = b""  # the gateway's own notes, never read by the engine

    def life(self) -> tuple[Tif, int, int]:
        """All that says when the order ends."""
        attributes = self.attributes or NO_ATTRIBUTES
        return self.tif, attributes.lifetime, attributes.until

    def only_resizes(self, old: "Terms") -> bool:
        """Whether these are `old` but for a size, and one that its attributes allow."""
        least = max((old.attributes or NO_ATTRIBUTES).min_qty, 1)
        resized = altered(self, shares=old.shares, client_id=old.client_id, echo=old.echo)
        return self.shares >= least and resized == old
