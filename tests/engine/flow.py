"""Seeded random commands over every continuous order type, with the market moving around them.

    flow = Flow(seed)
    for _ in range(500):
        events = flow.harness.apply(flow.command())

Each seed picks its own price range, port choices, firms and mix of orders, so that some runs are
thick with one rare kind of order. The engine never refuses a command, but rejects some orders.
"""

import random

from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.kinds import (
    Choice,
    OrderType,
    Peg,
    Prevention,
    Routing,
    Scope,
    Side,
    Tif,
    TradeNow,
)
from crossbook.engine.rulebook import FILINGS, RULES_2026
from crossbook.engine.settings import Listing, Participant, PortPolicy
from crossbook.engine.terms import Attributes, Terms
from crossbook.engine.units import CENT, DAY, DOLLAR, SECOND, round_down

from .harness import Harness

SYMBOL = "AAPL"
OWNERS = {"ALFA": "alfa-group", "ALFB": "alfa-group", "BRVO": "", "CHLY": ""}
FIXED, MANAGED = ("fixed0", "fixed1", "fixed2"), ("managed0", "managed1")
SIZES = (1, 30, 60, 100, 100, 100, 150, 200, 300, 500, 1200)
# The middle of the prices and the step between them. Wide steps reach the collars and LOP.
RANGES = (
    (11 * DOLLAR, CENT),
    (11 * DOLLAR, CENT),
    (4 * DOLLAR, 8 * CENT),
    (DOLLAR + CENT, CENT),
    (DOLLAR, 20),
    (DOLLAR // 2, 4),
    (6, 1),
)
STARTS = ("10:00", "10:00", "10:00", "09:29:20", "09:44:30", "15:34:30", "15:59:00", "08:00")
KINDS = (
    "limit",
    "attributable",
    "hidden",
    "post_only",
    "midpoint_post_only",
    "midpoint",
    "peg",
    "market",
    "supplemental",
    "market_maker_peg",
)
EXTRAS = ("iso", "min_qty", "reserve", "discretion", "trade_now", "routing", "ioc", "timed")
# What the rules keep apart, which the flow seldom asks for.
_SPECIAL = ("post_only", "midpoint_post_only", "supplemental", "market_maker_peg", "extended_life")
UNFIT = {
    "iso": {"midpoint_post_only", "midpoint", "peg", "market", "market_maker_peg"},
    "min_qty": {"post_only", "supplemental", "market_maker_peg"},
    "reserve": {*_SPECIAL, "hidden", "midpoint"},
    "discretion": {*_SPECIAL, "market"},
    "routing": {*_SPECIAL, "iso", "min_qty"},
    "ioc": {"supplemental", "market_maker_peg"},
}
ACTIONS = ("cancel", "replace", "modify", "trade_now", "quote", "sale", "bands", "restrict", "wait")
FILED_SCOPES = (Scope.NONE, Scope.MPID, Scope.OWNER)
FILED_PREVENTIONS = (Prevention.DECREMENT, Prevention.CANCEL_OLDEST, Prevention.CANCEL_NEWEST)


class Flow:
    def __init__(self, seed, rulebook=FILINGS):
        rng = self.rng = random.Random(seed)
        self.today = today = rulebook is RULES_2026
        self.middle, self.step = rng.choice(RANGES)
        self.kinds = [rng.choice((0, 1, 1, 4)) + (kind == "limit") for kind in KINDS]
        self.extended_life = rng.choice((0, 0.1, 0.4)) if today else 0
        self.extras = {name: rng.choice((0, 0.05, 0.1, 0.4)) for name in EXTRAS}
        self.actions = [each * rng.choice((0, 1, 1, 2)) for each in (12, 5, 5, 2, 12, 1, 2, 1, 4)]
        self.depth = rng.choice((2, 3, 8))  # the most steps from the middle
        self.halts = rng.random() < 0.2
        self.entered = 0
        scopes = rng.choice(([Scope.NONE], list(Scope) if today else FILED_SCOPES))
        preventions = list(Prevention) if today else FILED_PREVENTIONS
        lot = rng.choice((100, 100, 40)) if today else 100
        choices = [Choice.REMAIN, Choice.CANCEL]
        self.harness = Harness(
            rng.choice(STARTS),
            listings=[Listing(SYMBOL, self.middle, rng.choice((0, 0, 1, 2)), round_lot=lot)],
            participants=[
                Participant(mpid, owner, rng.choice(scopes), rng.choice(preventions))
                for mpid, owner in OWNERS.items()
            ],
            ports=[
                PortPolicy(
                    name,
                    tuple(OWNERS),
                    locked_quote=rng.choice(list(Choice)),
                    crossed_quote=rng.choice(choices),
                    book_change=rng.choice(choices),
                    never_slides=today and rng.random() < 0.3,
                    minimum_singly=today and rng.random() < 0.3,
                )
                for name in FIXED
            ]
            + [PortPolicy(name, tuple(OWNERS), managed=True) for name in MANAGED],
            rulebook=rulebook,
            seed=seed,
        )

    def command(self):
        """The next command, for the engine as it stands."""
        rng, market = self.rng, self.harness.state
        trading = market.books[SYMBOL].trading
        if rng.random() < (0.02 * self.halts if trading else 0.1):
            return commands.Halt(SYMBOL) if trading else commands.Resume(SYMBOL)
        (action,) = rng.choices(("enter", *ACTIONS), (50, *self.actions))
        match action:
            case "quote":
                return self._quote()
            case "sale":
                return commands.ReportSale(SYMBOL, self.price(True, -8, 8))
            case "bands":
                lower, upper = self.price(True, -8, 1), self.price(True, -1, 8)
                fixed = lower < upper and rng.random() < 0.8
                return commands.SetBands(SYMBOL, lower * fixed, upper * fixed)
            case "restrict":
                return commands.RestrictShortSales(SYMBOL, rng.random() < 0.7)
            case "wait" if self.today and rng.random() < 0.7:  # within a holding period, or a wait
                span = rng.choice((1, 2, 600)) * SECOND // 1000
                return commands.Advance(min(market.now + span, DAY - 1))
            case "wait":
                return commands.Advance(min(market.now + rng.randint(1, 8) * SECOND, DAY - 1))
        if action == "enter" or not market.orders:
            return commands.Enter(self.terms())
        return self._change(action, rng.choice(list(market.orders.values())))

    def price(self, buy, least=-5, most=3):
        """So many steps through the middle; negative is passive."""
        steps = self.rng.randint(max(least, -self.depth), min(most, self.depth))
        return max(round_down(self.middle + steps * self.step * (1 if buy else -1)), 1)

    def _quote(self):
        rng = self.rng
        self.middle = max(self.middle + rng.randint(-1, 1) * self.step, 3 * self.step)
        most = rng.choice((-1, -1, 0, 2))  # now and then locked or crossed
        bid, ask = (self.price(buy, -5, most) * (rng.random() < 0.93) for buy in (True, False))
        return commands.SetAwayQuote(SYMBOL, bid, ask, *rng.choices((0, 100, 300), k=2))

    def _change(self, action, order):
        rng, old = self.rng, order.terms
        if action == "cancel":
            return commands.Cancel(order.id, rng.choice((0, rng.choice(SIZES))))
        if action == "trade_now":
            return commands.TradeLocked(order.id)
        if action == "replace":
            terms = replace(self.terms(order.buy, old.port), mpid=old.mpid)
            return commands.Replace(order.id, terms, rng.random() < 0.5)
        shares = rng.choice((old.shares, rng.choice(SIZES)))
        return commands.Modify(order.id, replace(old, shares=shares, side=self._side(order.buy)))

    def _side(self, buy):
        sells = (Side.SELL, Side.SHORT, Side.SHORT, Side.SHORT_EXEMPT)
        return Side.BUY if buy else self.rng.choice(sells)

    def terms(self, buy=None, port=None):
        rng = self.rng
        buy = rng.random() < 0.5 if buy is None else buy
        (kind,) = rng.choices(KINDS, self.kinds)
        if self.extended_life and rng.random() < self.extended_life:
            kind = "extended_life"
        order_type, price, attributes = self._kind(kind, buy)
        shares, tif = rng.choice(SIZES), rng.choice((Tif.SDAY, Tif.SDAY, Tif.SDAY, Tif.MDAY))
        for name, chance in self.extras.items():
            unfit = UNFIT.get(name, set()) & {kind, *attributes}
            if rng.random() < (chance / 20 if unfit else chance):
                attributes |= self._extra(name, buy, shares)
                tif = {"ioc": Tif.IOC, "timed": Tif.SHEX}.get(name, tif)
        needs_managed = kind in ("peg", "market", "market_maker_peg") or "routing" in attributes
        self.entered += 1
        return Terms(
            port or rng.choice(MANAGED if needs_managed or rng.random() < 0.5 else FIXED),
            f"flow{self.entered}",
            rng.choice(list(OWNERS)),
            SYMBOL,
            self._side(buy),
            shares,
            price,
            order_type,
            tif,
            Attributes(**attributes) if attributes else None,
        )

    def _kind(self, kind, buy):
        rng, price = self.rng, self.price(buy)
        generous = self.price(buy, -1, 6)
        general = rng.choice((OrderType.PRICE_TO_COMPLY, OrderType.NON_DISPLAYED))
        match kind:
            case "limit":
                return OrderType.PRICE_TO_COMPLY, price, {}
            case "attributable":
                return OrderType.PRICE_TO_DISPLAY, price, {}
            case "hidden":
                return OrderType.NON_DISPLAYED, price, {}
            case "post_only":
                return OrderType.POST_ONLY, price, {"attributable": rng.random() < 0.3}
            case "midpoint_post_only":
                return OrderType.MIDPOINT_POST_ONLY, generous, {}
            case "midpoint":
                return general, rng.choice((0, generous)), {"peg": Peg.MIDPOINT}
            case "peg":
                peg = {"peg": rng.choice((Peg.PRIMARY, Peg.MARKET)), "offset": self._offset(buy)}
                order_type = rng.choice((general, general, OrderType.PRICE_TO_DISPLAY))
                return order_type, rng.choice((0, generous)), peg
            case "extended_life":
                both = (OrderType.EXTENDED_LIFE, OrderType.EXTENDED_LIFE_AND_BOOK)
                return rng.choice(both), rng.choice((0, generous)), {}
            case "market":
                return general, 0, {}
            case "supplemental":
                return OrderType.SUPPLEMENTAL, generous, {}
        return OrderType.MARKET_MAKER_PEG, generous, {"offset": self._offset(buy, 0)}

    def _offset(self, buy, most=1):
        step = self.step if self.middle < DOLLAR else max(self.step, CENT)
        return self.rng.choice((0, self.rng.randint(-3, most))) * step * (1 if buy else -1)

    def _extra(self, name, buy, shares):
        rng = self.rng
        match name:
            case "iso":
                return {"iso": True}
            case "min_qty":
                return {"min_qty": min(rng.choice((100, 200, 500)), shares)}
            case "reserve":
                return {
                    "display_shares": rng.choice((100, 200)),
                    "random_range": rng.choice((0, 100)),
                }
            case "discretion" if rng.random() < 0.3:
                return {"discretion_peg": rng.choice(list(Peg))}
            case "discretion":
                return {"discretion": self.price(buy, 0, 4)}
            case "trade_now":
                return {"trade_now": rng.choice(list(TradeNow))}
            case "routing":
                return {"routing": rng.choices(list(Routing), (4, 4, 1))[0]}
            case "timed":
                return {"lifetime": rng.randint(1, 20) * SECOND}
        return {}
