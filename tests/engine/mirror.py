"""Scenarios written once for a buy, and played for a sell in a mirror.

In the mirror a buy is a sell, a bid is an offer, and each price lies as far on the other side of
the pivot. Prices go in and come out as the text of the buy's version.
"""

import re

from msgspec.structs import replace

from crossbook.engine import commands, events
from crossbook.engine.explain import explain
from crossbook.engine.kinds import Choice
from crossbook.engine.settings import Listing, PortPolicy
from crossbook.engine.units import format_price

from .harness import MPIDS, Harness, px


class Mirror:
    """`buy` is ALFA's order through the port under test; `sell` is BRVO's, through a fixed one."""

    def __init__(self, mirrored, port="fixed", pivot="11.00", choices=None, tier=0, **settings):
        self.mirrored, self.port, self.pivot = mirrored, port, px(pivot)
        chosen = {name: Choice(choice) for name, choice in (choices or {}).items()}
        ports = [PortPolicy("fixed", MPIDS, **chosen), PortPolicy("managed", MPIDS, True)]
        defaults = {"ports": ports, "listings": [Listing("AAPL", self.pivot, tier)]}
        self.harness = Harness(**defaults | settings)
        self.apply, self.advance = self.harness.apply, self.harness.advance

    def px(self, text):
        return self._reflect(px(text))

    def text(self, price):
        return format_price(self._reflect(price)) if price else None

    def _reflect(self, price):
        return 2 * self.pivot - price if price and self.mirrored else price

    def words(self, sentence):
        if not self.mirrored:
            return sentence
        sentence = re.sub(r"\d+\.\d+", lambda found: self.text(px(found[0])), sentence)
        swapped = {"bid": "offer", "offer": "bid"}
        return re.sub(r"\b(bid|offer)\b", lambda found: swapped[found[0]], sentence)

    def buy(self, price, shares=100, type="price_to_comply", tif="sday", **keywords):
        keywords = {"port": self.port, "mpid": "ALFA"} | keywords
        return self._enter(True, price, shares, type, tif, keywords)

    def sell(self, price, shares=100, type="price_to_comply", tif="sday", **keywords):
        return self._enter(False, price, shares, type, tif, {"mpid": "BRVO"} | keywords)

    def _enter(self, buy, price, shares, type, tif, keywords):
        for name in keywords.keys() & {"offset", "discretion_offset"}:
            keywords[name] *= -1 if self.mirrored else 1
        if "discretion" in keywords:
            keywords["discretion"] = self.px(keywords["discretion"])
        side = "buy" if buy != self.mirrored else "sell"
        terms = self.harness.terms(side, shares, None, type, tif, **keywords)
        return Ticket(self, self.apply(commands.Enter(replace(terms, price=self.px(price))))[0])

    def away(self, bid, ask, bid_shares=0, ask_shares=0):
        way = -1 if self.mirrored else 1
        prices, sizes = (self.px(bid), self.px(ask))[::way], (bid_shares, ask_shares)[::way]
        return self.apply(commands.SetAwayQuote("AAPL", *prices, *sizes))

    def bands(self, lower, upper):
        return self.apply(commands.SetBands("AAPL", *sorted([self.px(lower), self.px(upper)])))

    def sale(self, price):
        return self.apply(commands.ReportSale("AAPL", self.px(price)))


class Ticket:
    """One order, as its member knows it."""

    def __init__(self, mirror, first):
        self.mirror, self.first, self.id = mirror, first, first.order_id

    def events(self, kind=events.OrderEvent):
        own = [each for each in self.mirror.harness.log if getattr(each, "order_id", 0) == self.id]
        return [each for each in (own if self.id else [self.first]) if isinstance(each, kind)]

    @property
    def prices(self):
        """Ranked and displayed, or None once the order is gone."""
        if not self.leaves:
            return None
        told, order = self.events(events.Placed)[-1], self.mirror.harness.state.orders[self.id]
        assert told.price == order.price
        assert order.slices or told.display_price == order.display_price
        return self.mirror.text(told.price), self.mirror.text(told.display_price)

    @property
    def leaves(self):
        return self.events()[-1].leaves

    @property
    def stamp(self):
        return self.events(events.Placed)[-1].ref

    @property
    def fills(self):
        return [
            (each.shares, self.mirror.text(each.price)) for each in self.events(events.Executed)
        ]

    @property
    def rejected(self):
        return self.first.why.reason if isinstance(self.first, events.Rejected) else None

    @property
    def canceled(self):
        last = self.events()[-1]
        return last.why.reason if isinstance(last, events.Canceled) else None

    @property
    def history(self):
        return [self.mirror.words(explain(each)[2]) for each in self.events()]

    def cancel(self, shares=0):
        return self.mirror.apply(commands.Cancel(self.id, shares))

    def replace(self, **changes):
        return self.mirror.apply(commands.Replace(self.id, self._terms(changes)))

    def modify(self, **changes):
        return self.mirror.apply(commands.Modify(self.id, self._terms(changes)))

    def _terms(self, changes):
        if "price" in changes:
            changes["price"] = self.mirror.px(changes["price"])
        return replace(self.events()[-1].terms, **changes)
