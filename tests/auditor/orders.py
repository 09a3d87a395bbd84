"""An order, as its owner knows it."""

from dataclasses import dataclass

from crossbook.engine.kinds import OrderType, Peg, Side, Tif
from crossbook.engine.terms import NO_ATTRIBUTES

WORKING, RESTING, WAITING = "working", "resting", "waiting"
PARKED = "parked"  # a peg that waits for a price
HOLDING, EXTENDED = "extended_life", "extended_close"  # in a pool, by its liquidity flag
NEVER = 10**18
POOLS = {
    OrderType.EXTENDED_LIFE: HOLDING,
    OrderType.EXTENDED_LIFE_AND_BOOK: HOLDING,
    OrderType.EXTENDED_CLOSE: EXTENDED,
}
SHOWN_TYPES = {
    OrderType.PRICE_TO_COMPLY,
    OrderType.PRICE_TO_DISPLAY,
    OrderType.POST_ONLY,
    OrderType.MARKET_MAKER_PEG,
}
ENDS_AT_CLOSE = {Tif.IOC, Tif.MDAY, Tif.GTMC}


@dataclass(slots=True, eq=False)
class Piece:
    """Displayed shares. An order with Reserve Size can have two pieces."""

    ref: int
    shares: int
    price: int
    queued: int


class Order:
    def __init__(self, terms, market):
        self.id = self.ref = self.queued = 0
        self.leaves, self.executed = terms.shares, 0
        self.used = 0  # executed or decremented, which a change's size includes (ruling 26)
        self.price = self.display = 0
        self.pieces = []
        self.state = WORKING
        self.repriced = False  # if so it has rested, and counts as exposure while it works
        self.entered = market.now  # kept through a correction (ruling 31)
        self.expires = 0
        self.waits_for = None  # a cross, or None for the next day
        self.collar = 0
        self.value = 0  # what a share counts for in Gross Notional Risk Exposure
        self.pegged_to = 0  # its own price when it was last placed, before any adjustment
        self.followed = False  # it has had a price to peg to
        self.obstacles = {}  # what its limit locked or crossed, for a fixed port's choices
        self.iso = False  # the mark is spent on entry (ruling 32)
        self.cancel_pending = False
        self.parked_at = 0
        self.eligible = self.surely_eligible = NEVER  # when its holding period ends
        self.adopt(terms, market)

    def adopt(self, terms, market):
        self.terms = terms
        self.attributes = given = terms.attributes or NO_ATTRIBUTES
        self.port = market.ports[terms.port]
        self.managed = self.port.managed or given.managed
        self.pool = POOLS.get(terms.type)
        self.mpid, self.limit, self.type = terms.mpid, terms.price, terms.type
        self.sign = 1 if terms.side is Side.BUY else -1
        self.short = terms.side is Side.SHORT
        self.post_only = self.type is OrderType.POST_ONLY
        self.midpoint_post_only = self.type is OrderType.MIDPOINT_POST_ONLY
        self.supplemental = self.type is OrderType.SUPPLEMENTAL
        self.maker_peg = self.type is OrderType.MARKET_MAKER_PEG
        self.imbalance_only = self.type is OrderType.IMBALANCE_ONLY
        self.peg = Peg.MIDPOINT if self.midpoint_post_only else given.peg
        self.attributable = (
            given.attributable or self.maker_peg or self.type is OrderType.PRICE_TO_DISPLAY
        )
        self.shown = (
            self.type in SHOWN_TYPES
            and self.peg is not Peg.MIDPOINT
            and not (self.peg is Peg.PRIMARY and given.offset and not self.attributable)
        )
        self.minimum = given.min_qty
        if given.min_qty < terms.shares:
            self.minimum -= given.min_qty % market.lot
        self.ioc = terms.tif is Tif.IOC or (self.shown and self.minimum > 0)
        unpriced = not self.limit and not self.pool
        self.market_order = unpriced and self.peg in (None, Peg.MARKET)  # rulings 12 and 34
        self.singly = market.today and self.port.minimum_singly and self.minimum > 0
        self.has_discretion = bool(given.discretion or given.discretion_peg)
        self.follows_quotes = bool(self.peg or self.maker_peg)
        self.may_park = bool(
            market.today and self.peg and self.managed and not (self.ioc or given.routing)
        )

    @property
    def apart(self):
        return self.state in (HOLDING, EXTENDED)

    @property
    def is_hidden(self):
        return self.display != self.price

    @property
    def hidden_shares(self):
        return self.leaves - sum(piece.shares for piece in self.pieces)

    @property
    def needs(self):
        """The minimum, which shrinks to what is left."""
        return min(self.minimum, self.leaves)

    @property
    def cross_only(self):
        """It can trade in the cross it is flagged for, and nowhere else."""
        cross, tif = self.attributes.cross, self.terms.tif
        if cross is None:
            return False
        return self.imbalance_only or tif is Tif.IOC or (cross == "close" and tif in ENDS_AT_CLOSE)

    def __repr__(self):
        return f"order {self.id}"
