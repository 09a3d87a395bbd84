"""The other participants' resting orders in one symbol."""

from typing import Final

from ....engine.kinds import OrderType, Peg, Tif
from ....engine.state.book import Book
from ....engine.state.orders import Order
from ....engine.terms import Attributes
from ....engine.units import MAX_PRICE, beyond, capped, reaches, round_passive, tick_behind
from ..internal_port import InternalPort
from .draws import EXPONENTIAL, SIZE, Draws, pick
from .figures import STALE_TICKS, Figures, tick_at
from .memory import Memory

NEAR: Final = 1.5  # times the depth
FAR_OUT: Final = 0.08  # the part of orders that is placed four times as deep
FLEETING: Final = 0.55  # the part of makers' steps that adds an order soon to be pulled
_FLEETING_MARK: Final = " fleeting"  # ends its id
THINNER_OUTSIDE_HOURS: Final = 0.3
_MIDPOINT: Final = Attributes(peg=Peg.MIDPOINT)
_HIDDEN: Final = OrderType.NON_DISPLAYED


class Makers:
    """One side. Every field but the port and the book can be worked out again after a restart."""

    def __init__(
        self, port: InternalPort, book: Book, buy: bool, memory: Memory, figures: Figures
    ) -> None:
        self._port, self._book, self._buy = port, book, buy
        self._memory, self._figures = memory, figures
        self._side, self._contra = (book.bids, book.asks) if buy else (book.asks, book.bids)
        self._sign = 1 if buy else -1
        self._orders: list[Order] = []  # oldest first
        self.fleeting: list[Order] = []  # those that go at the next pull
        self._near = 0
        self._best = self._near_until = self._stale_beyond = 0
        self.stale: list[Order] = []  # priced through the value
        self.untidy = True  # an order may have gone, or the prices have changed

    def adopt(self, order: Order) -> None:
        """From before a restart."""
        self._note(order, order.terms.client_id.endswith(_FLEETING_MARK))

    def tidy(self) -> None:
        memory, buy = self._memory, self._buy
        self.untidy = False
        best = self._best = memory.bid if buy else memory.ask
        self._near_until = best - self._sign * int(NEAR * self._figures.depth * memory.value)
        slack = 0.6 * abs(memory.value - best) if tick_at(best) < abs(memory.value - best) else 0.0
        passed = memory.value + self._sign * STALE_TICKS * tick_at(best)
        self._stale_beyond = best + self._sign * int(slack) if slack else int(passed)
        if self.is_pinned() or beyond(buy, best, self._stale_beyond):
            self._stale_beyond = best
        orders, fleeting, at = self._orders, self.fleeting, 0  # both oldest first
        self._near, self._orders, self.stale, self.fleeting = 0, [], [], []
        for order in orders:
            is_fleeting = at < len(fleeting) and order is fleeting[at]
            at += is_fleeting
            if order.open:
                self._note(order, is_fleeting)

    def is_pinned(self) -> bool:
        """Whether its best price is given: by hand, or by a band that the value has passed."""
        book, memory = self._book, self._memory
        at_band = memory.bid == book.upper_band if self._buy else memory.ask == book.lower_band
        return book.quoted_by_hand or (at_band and self._port.state.market_hours)

    def _note(self, order: Order, is_fleeting: bool) -> None:
        self._orders.append(order)
        if is_fleeting:
            self.fleeting.append(order)
        elif reaches(self._buy, order.price, self._near_until):
            self._near += 1
        if beyond(self._buy, order.price, self._stale_beyond):
            self.stale.append(order)

    def _wanted(self) -> float:
        usual = self._figures.orders
        return usual if self._port.state.market_hours else max(usual * THINNER_OUTSIDE_HOURS, 2.0)

    def act(self, draw: Draws) -> None:
        """An add or a cancel: the thinner the side, the likelier an add."""
        wanted, count = self._wanted(), len(self._orders) - len(self.fleeting)
        chance = min(max(0.55 + (wanted - self._near) / wanted, 0.1), 0.95)
        if draw() < FLEETING:
            self._add(draw, _FLEETING_MARK)
        elif count == 0 or (count < 2.5 * wanted + 4 and draw() < chance):
            self._add(draw, "")
        else:
            first, second = (self._orders[int(draw() * len(self._orders))] for _ in range(2))
            self.cancel(second if beyond(self._buy, first.price, second.price) else first)

    def cancel(self, order: Order) -> None:
        self._orders.remove(order)
        if order in self.fleeting:
            self.fleeting.remove(order)
        elif reaches(self._buy, order.price, self._near_until):
            self._near -= 1
        if order in self.stale:
            self.stale.remove(order)
        self._port.cancel(order)

    def withdraw(self, stale_only: bool) -> None:
        for order in list(self.stale if stale_only else self._orders):
            if order.open:
                self._port.cancel(order)
        self.tidy()

    def stock(self, draw: Draws, part: float) -> None:
        """Fill the side at once to this part of its usual depth."""
        self.tidy()
        for _ in range(int(1.3 * (max(self._wanted() * part, 3.0) - self._near))):
            self._add(draw, "")
        quote = self._side.quote()
        if quote == 0 or (self.is_pinned() and quote != self._best):
            self._enter(self._passive(self._best), self._figures.lots(self._figures.order_shares))

    def improve(self, draw: Draws, displayed: bool, hidden: bool) -> None:
        """At or ahead of the best price that makers will usually pay."""
        if self.untidy:
            self.tidy()
        if displayed:
            keener = 0.8 * self._figures.patience * (self._stale_beyond - self._best)
            price = round_passive(self._buy, self._best + int(keener))
            self._enter(self._passive(price), self._shares(draw))
        if hidden:
            self._hide(self._shares(draw) + self._shares(draw))

    def _shares(self, draw: Draws) -> int:
        figures = self._figures
        if draw() < figures.odd_lots and figures.lot > 1:
            return 1 + int(draw() * (figures.lot - 1))
        return figures.lots(figures.order_shares * pick(SIZE, draw()))

    def _add(self, draw: Draws, mark: str) -> None:
        figures, kind, shares = self._figures, draw(), self._shares(draw)
        if kind < figures.hidden / 4 and not mark:
            self._hide(shares)
            return
        depth = figures.depth * self._memory.value * (4 if kind > 1 - FAR_OUT else 1)
        price = self._best - self._sign * int(depth * pick(EXPONENTIAL, draw()))
        price = round_passive(not self._buy, price)
        self._enter(self._passive(price), shares, mark)

    def _passive(self, price: int) -> int:
        shown = self._contra.best_shown()
        return capped(self._buy, price, tick_behind(self._buy, shown)) if shown else price

    def _hide(self, shares: int) -> None:
        """Ahead of the displayed orders, which in a spread of one tick is at the midpoint."""
        buy, book, shown = self._buy, self._book, self._side.best_shown()
        ahead = tick_behind(not buy, shown) if reaches(buy, shown, self._best) else self._best
        price, midpoint = self._passive(ahead if shown else self._best), book.midpoint(buy)
        if self.is_pinned():
            self._enter(self._passive(self._best), shares, "", _HIDDEN)
        elif price != shown and not beyond(buy, price, int(self._memory.value)):
            self._enter(price, shares, "", _HIDDEN)
        elif (
            self._port.state.market_hours
            and midpoint
            and reaches(buy, self._stale_beyond, midpoint)
        ):
            self._enter(round_passive(not buy, midpoint), shares, "", _HIDDEN, _MIDPOINT)

    def _enter(
        self,
        price: int,
        shares: int,
        mark: str = "",
        kind: OrderType = OrderType.PRICE_TO_COMPLY,
        attributes: Attributes | None = None,
    ) -> None:
        if not 0 < price <= MAX_PRICE:
            return
        port, book = self._port, self._book
        self._memory.entered += 1
        name = f"{book.symbol} {self._memory.entered}{mark}"
        port.enter(name, book, self._buy, shares, price, Tif.SDAY, attributes, kind)
        order = port.orders.get(name)
        if order is not None:
            self._note(order, mark == _FLEETING_MARK)

    def members_size(self) -> float:
        """The shares that members display here, each counting less the further it is."""
        value = self._memory.value
        reach = value * self._figures.sight
        ours: dict[int, int] = {}
        for order in self._orders:
            ours[order.display_price] = ours.get(order.display_price, 0) + order.open
        shares, level = 0.0, self._side.best
        while level is not None and (behind := self._sign * (value - level.price)) < reach:
            weight = min(1 - behind / reach, 1.0)
            shares += weight * (level.shown - ours.get(level.price, 0))
            level = level.worse
        return shares
