"""Seeded orders of every type and attribute, and changes to them."""

from itertools import count

from msgspec.structs import replace

from crossbook.engine.kinds import (
    Cross,
    OrderType,
    Peg,
    Prevention,
    Routing,
    Scope,
    Side,
    Tif,
    TradeNow,
)
from crossbook.engine.terms import NO_ATTRIBUTES, Attributes, Terms

from .prices import CENT, DOLLAR, SECOND, floor_tick

SYMBOL = "TEST"
MANAGED_ONLY = {"primary_peg", "market_peg", "maker_peg", "market", "routed"}
TYPES = {
    "display": OrderType.PRICE_TO_DISPLAY,
    "hidden": OrderType.NON_DISPLAYED,
    "midpoint": OrderType.NON_DISPLAYED,
    "minimum": OrderType.NON_DISPLAYED,
    "post_only": OrderType.POST_ONLY,
    "midpoint_post_only": OrderType.MIDPOINT_POST_ONLY,
    "maker_peg": OrderType.MARKET_MAKER_PEG,
    "supplemental": OrderType.SUPPLEMENTAL,
    "imbalance_only": OrderType.IMBALANCE_ONLY,
    "midpoint_trade_now": OrderType.NON_DISPLAYED,
    "m_elo": OrderType.EXTENDED_LIFE,
    "m_elo_and_book": OrderType.EXTENDED_LIFE_AND_BOOK,
    "etc": OrderType.EXTENDED_CLOSE,
}
PEGS = {"primary_peg", "market_peg"}
SCOPES = {False: (Scope.NONE, Scope.MPID, Scope.OWNER), True: tuple(Scope)}  # by `today`
PREVENTIONS = {
    False: (Prevention.DECREMENT, Prevention.CANCEL_OLDEST, Prevention.CANCEL_NEWEST),
    True: tuple(Prevention),
}
MAY_HIDE = {"primary_peg", "market_peg", "discretion", "iso", "trade_now", "routed"}
SELLS = (Side.SELL, Side.SHORT, Side.SHORT_EXEMPT)
LASTING = (Tif.MDAY, Tif.MGTC, Tif.SGTC, Tif.GTMC, Tif.SHEX, Tif.SHEX)


class OrderFlow:
    def __init__(self, random, mix, ports, lot, today):
        self.today = today
        self.extended_close = 0.005 * today  # how often an order is for that
        self.random, self.ports, self.lot = random, ports, lot
        self.centre, self.step, self.width = mix.prior_close, mix.step, mix.width
        self.weights, self.wild, self.odd = mix.weights, mix.wild, mix.odd
        self.shorts = 0.8 if "price_test" in mix.themes else 0.1
        self.scoped = random.choice((0, 0.3)) if "self_match" in mix.themes else 0
        self.cross = Cross.CLOSE
        self.names = count(1)

    def chance(self, probability):
        return self.random.random() < probability

    def near(self, steps):
        """A price this many steps from the centre. Above $1 a step is at least a cent."""
        price = self.centre + steps * self.step
        if price > DOLLAR and self.step < CENT:
            price = DOLLAR + -(-(price - DOLLAR) // (2 * self.step)) * CENT
        return max(1, floor_tick(price))

    def price(self, sign):
        if self.chance(self.wild):
            percent = self.random.choice((10, 45, 89, 90, 94, 106, 110, 111, 160, 200, 1000))
            return max(1, floor_tick(self.near(0) * percent // 100))
        return self.near(self.random.randint(-self.width, self.width) - sign)

    def shares(self):
        if self.chance(self.odd):
            return self.random.choice((1, self.lot // 2, self.lot - 1, self.lot * 3 // 2)) or 1
        return self.lot * self.random.choice((1, 1, 1, 2, 2, 3, 5, 9))

    def side(self):
        if self.chance(0.5):
            return Side.BUY
        short = self.chance(self.shorts)
        return self.random.choice((*SELLS, Side.SHORT)[1:]) if short else Side.SELL

    def order(self):
        random = self.random
        (kind,) = random.choices(list(self.weights), self.weights.values())
        if self.today and self.chance(self.extended_close):
            kind = "etc"
        anywhere = kind not in MANAGED_ONLY or (self.today and kind in PEGS)
        port = random.choice([port for port in self.ports if port.managed or anywhere])
        side = self.side()
        sign = 1 if side is Side.BUY else -1
        order = {"shares": self.shares(), "price": self.price(sign), "tif": Tif.SDAY}
        order["type"] = TYPES.get(kind, OrderType.PRICE_TO_COMPLY)
        if kind in MAY_HIDE and self.chance(0.45):
            order["type"] = OrderType.NON_DISPLAYED
        if self.chance(0.3) and kind not in ("maker_peg", "supplemental"):
            order["tif"] = Tif.IOC if self.chance(0.45) else random.choice(LASTING)
        given = self.attributes(kind, order, sign, port)
        if self.today:
            given |= self.later_attributes(kind, order, sign, port)
        if order["tif"] is Tif.SHEX:
            given["lifetime"] = random.choice((2, 30, 3600)) * SECOND
        if self.chance(self.scoped):
            given |= {
                "scope": random.choice(SCOPES[self.today]),
                "prevention": random.choice(PREVENTIONS[self.today]),
            }
        attributes = Attributes(**given) if given else None
        mpid = random.choice(port.mpids)
        return Terms(port.name, self.name(), mpid, SYMBOL, side, attributes=attributes, **order)

    def name(self):
        return str(next(self.names))

    def attributes(self, kind, order, sign, port):
        """The attributes for this kind of order, whose other terms are made to fit."""
        random, chance, lot, given = self.random, self.chance, self.lot, {}
        if kind in ("midpoint", "primary_peg", "market_peg"):
            given["peg"] = Peg(kind.removesuffix("_peg"))
            if port.managed and chance(0.6):
                order["price"] = 0
            if kind != "midpoint" and chance(0.5):
                given["offset"] = random.choice((-3, -2, -1, 1, 2, 500 * chance(self.wild))) * CENT
        if kind == "midpoint_post_only" and chance(0.6):
            order["price"] = self.near(sign * self.width)
        if kind in ("midpoint", "midpoint_post_only") and chance(0.15):
            given["min_qty"] = min(order["shares"], 2 * lot)
        if kind == "market":
            order |= {"price": 0, "tif": random.choice((Tif.IOC, Tif.SDAY))}
        if kind in ("maker_peg", "supplemental"):
            order["price"] = self.near(sign * random.randint(0, self.width))
        if kind == "routed" or (kind in ("market", "market_peg") and port.managed and chance(0.2)):
            given["routing"] = random.choice((Routing.ONCE, Routing.ONCE, Routing.REACTIVE))
            if kind == "routed" and order["tif"] is Tif.IOC and chance(0.3):
                given["routing"] = Routing.DIRECTED
        if kind == "minimum":
            order["shares"] = max(order["shares"], lot)
            given["min_qty"] = min(order["shares"], lot * random.randint(2, 6) // 2)
        if kind == "reserve":
            order["shares"] += 3 * lot
            given["display_shares"] = lot * random.choice((1, 1, 2))
            if given["display_shares"] > lot and chance(0.4):
                given["random_range"] = lot
        if kind == "discretion" or (kind == "primary_peg" and order["price"] and chance(0.2)):
            further = self.price(-sign) if chance(0.5) else self.near(sign * self.width)
            if sign * (further - order["price"]) > 0:
                given["discretion"] = further
            elif port.managed:
                given |= {"discretion_peg": Peg.PRIMARY, "discretion_offset": sign * 2 * CENT}
        if kind == "iso" or (kind == "post_only" and chance(0.15)):
            given["iso"] = True
        if kind == "post_only" and chance(0.2):
            given["attributable"] = True
        if kind == "trade_now":
            given["trade_now"] = random.choice(list(TradeNow))
        if kind == "imbalance_only":
            given["cross"] = Cross.OPEN if self.cross is Cross.OPEN else Cross.CLOSE
            order["tif"] = Tif.IOC
        if kind == "on_cross":
            given["cross"] = self.cross
            order["tif"] = Tif.IOC if chance(0.8) else random.choice((Tif.SDAY, Tif.MDAY, Tif.SGTC))
            if order["tif"] is Tif.IOC and chance(0.35):
                order["price"] = 0
        return given

    def later_attributes(self, kind, order, sign, port):
        random, chance, given = self.random, self.chance, {}
        if order["tif"] in (Tif.SGTC, Tif.MGTC) and chance(0.9):
            order["tif"] = Tif.SDAY
        if kind == "midpoint_trade_now":
            given |= {"peg": Peg.MIDPOINT, "trade_now": random.choice(list(TradeNow))}
        if not port.managed and (kind in PEGS or kind in ("midpoint", "midpoint_trade_now")):
            given["managed"] = chance(0.9 if kind in PEGS else 0.5)
        if kind in ("m_elo", "m_elo_and_book", "midpoint_trade_now", "etc") and chance(0.6):
            order["price"] = self.near(sign * self.width)
        if kind in ("m_elo", "m_elo_and_book") and chance(0.2):
            order["price"] = 0
        if kind == "etc":
            order["tif"] = Tif.SDAY
        if kind in ("m_elo", "m_elo_and_book", "etc") and chance(0.2):
            given["min_qty"] = order["shares"] // self.lot * self.lot and self.lot * random.randint(
                1, order["shares"] // self.lot
            )
        if kind == "on_cross" and self.cross is Cross.CLOSE and order["tif"] is Tif.IOC:
            given["extends"] = order["price"] > 0 and chance(0.4)
        if chance(self.scoped / 2):
            given["self_match_group"] = random.choice("AB")
        return given

    def again(self, terms):
        """The same order, or one that differs only in how long it lives."""
        given = terms.attributes
        if terms.tif is Tif.SHEX:
            given = replace(given, lifetime=self.random.choice((30, 3600)) * SECOND)
        return replace(terms, client_id=self.name(), attributes=given)

    def resized(self, terms):
        given = terms.attributes or NO_ATTRIBUTES
        shares = max(
            self.shares(), given.min_qty, given.display_shares + self.lot * self.chance(0.5)
        )
        return replace(terms, shares=shares)

    def modified(self, terms):
        if terms.side is not Side.BUY and self.chance(0.25):
            return replace(terms, side=self.random.choice(SELLS))
        return self.resized(terms)

    def replaced(self, terms):
        given = terms.attributes or NO_ATTRIBUTES
        terms = replace(terms, client_id=self.name())
        if self.chance(0.5):
            terms = self.resized(terms)
        if terms.price and not given.discretion and self.chance(0.7):
            terms = replace(terms, price=self.price(1 if terms.side is Side.BUY else -1))
        if given.iso and self.chance(0.6):
            terms = replace(terms, attributes=replace(given, iso=False))
        return terms

    def corrected(self, terms):
        terms = self.replaced(terms)
        plain = terms.type is OrderType.PRICE_TO_COMPLY and terms.tif is Tif.IOC
        if plain and self.chance(0.35):
            terms = replace(terms, price=0 if terms.price else self.price(1))
        return replace(terms, side=self.side()) if self.chance(0.2) else terms
