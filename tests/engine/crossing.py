"""Orders for the crosses, and what came of them, in few words."""

from crossbook.engine import commands
from crossbook.engine.events import Canceled, Crossed, Executed, Imbalance
from crossbook.engine.kinds import Cross
from crossbook.engine.units import format_price

from .harness import Harness, at, px


class Day(Harness):
    """Orders are known by their client ids, on any port."""

    @property
    def book(self):
        return self.state.books[self.settings.listings[0].symbol]

    def order(self, id):
        (found,) = [each for each in self.state.orders.values() if each.terms.client_id == id]
        return found

    def open_ids(self):
        return {each.terms.client_id for each in self.state.orders.values()}

    def quote(self, bid, ask):
        """A round lot of our own on each side, called "bid" and "ask"."""
        for side, price, id in (("buy", bid, "bid"), ("sell", ask, "ask")):
            if price:
                self.enter(side, 100, price, id=id)
        return self

    def on_close(self, side, shares, price=None, type="price_to_comply", tif="ioc", **keywords):
        return self.enter(side, shares, price, type, tif, cross=Cross.CLOSE, **keywords)

    def on_open(self, side, shares, price=None, type="price_to_comply", tif="ioc", **keywords):
        return self.enter(side, shares, price, type, tif, cross=Cross.OPEN, **keywords)

    def cancel(self, id, **keywords):
        return self.apply(commands.Cancel(self.order(id).id, **keywords))

    def just_before(self, time):
        return self.apply(commands.Advance(at(time) - 1))

    def sale(self, price):
        return self.apply(commands.ReportSale(self.book.symbol, px(price)))


def only(kind, events):
    return [event for event in events if type(event) is kind]


def fills(events):
    return {each.terms.client_id: each.shares for each in only(Executed, events)}


def cancels(events):
    return {each.terms.client_id: each.why.reason for each in only(Canceled, events)}


def printed(events):
    """The shares and price of the one Cross Trade."""
    (event,) = only(Crossed, events)
    return event.shares, format_price(event.price)


def indicated(events):
    return only(Imbalance, events)[-1].indicator


def verdict(events):
    """The kind of the first event, and its reason."""
    why = getattr(events[0], "why", None)
    return type(events[0]).__name__, why and why.reason
