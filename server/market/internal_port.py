"""Order entry from inside the venue, on a port that has no gateway."""

from typing import Final

from ...engine.commands import Replace
from ...engine.kinds import OrderType, Phase, Side, Tif
from ...engine.settings import PortPolicy
from ...engine.state.book import Book
from ...engine.state.orders import Order
from ...engine.terms import Attributes, Terms
from ...engine.units import MAX_PRICE, capped, on_tick, reaches
from ..venue import Venue

SWEEP: Final = Attributes(iso=True)  # the other markets' quote is being taken as well
MOST_SWEEPS: Final = 100  # of the largest order each


class InternalPort:
    """Good for one session. It holds back any order that the engine would not accept."""

    def __init__(self, venue: Venue, policy: PortPolicy) -> None:
        self.state = venue.state
        self._sequencer = venue.sequencer
        self.apply = venue.sequencer.apply
        self.orders = venue.state.ports[policy.name].orders  # open ones, by client id
        self._name = policy.name
        self._mpid = policy.mpids[0]

    def enter(
        self,
        client_id: str,
        book: Book,
        buy: bool,
        shares: int,
        price: int,
        tif: Tif = Tif.SDAY,
        attributes: Attributes | None = None,
        kind: OrderType = OrderType.PRICE_TO_COMPLY,
    ) -> None:
        """Only an order for a cross may be unpriced."""
        unpriced = price == 0 and (attributes is None or attributes.cross is None)
        if unpriced or not self._acceptable(client_id, book, shares, price):
            return
        side = Side.BUY if buy else Side.SELL
        port, mpid = self._name, self._mpid
        self._sequencer.enter(
            Terms(port, client_id, mpid, book.symbol, side, shares, price, kind, tif, attributes)
        )

    def sweep(self, book: Book, buy: bool, price: int) -> None:
        """Take all that rests as far as `price`, or as the LULD band allows."""
        if self.state.market_hours:
            price = capped(buy, price, book.upper_band if buy else book.lower_band)
        side, name = book.asks if buy else book.bids, f"{book.symbol} take"
        for _ in range(MOST_SWEEPS):
            shares, level, matches = 0, side.best, self.state.last_match
            while level is not None and reaches(buy, price, level.price):
                shares, level = shares + level.shares, level.worse
            self.enter(name, book, buy, min(shares, self.state.max_shares), price, Tif.IOC, SWEEP)
            if self.state.last_match == matches:
                return

    def replace(self, order: Order, client_id: str, shares: int, price: int) -> None:
        """With a plain order for `shares` more. If that cannot be, the old one is canceled."""
        old, total = order.terms, order.used + shares
        if price and self._acceptable(client_id, order.book, total, price):
            terms = Terms(old.port, client_id, old.mpid, old.symbol, old.side, total, price)
            self.apply(Replace(order.id, terms))
        else:
            self.cancel(order)

    def cancel(self, order: Order, leave: int = 0) -> None:
        if leave < order.open:
            self._sequencer.cancel(order, order.used + leave if leave else 0)

    def _acceptable(self, client_id: str, book: Book, shares: int, price: int) -> bool:
        state = self.state
        return (
            0 < shares <= state.max_shares
            and 0 <= price <= MAX_PRICE
            and on_tick(price)
            and client_id not in self.orders
            and state.phase is not Phase.CLOSED
            and (book.trading or book.listing.tape == "C")
            and len(state.orders) < state.max_open_orders
        )
