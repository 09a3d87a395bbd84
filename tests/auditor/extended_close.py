"""The Extended Trading Close (4755): who joins it, when it matches, and its indicator."""

from crossbook.engine.kinds import Cross, Direction

from .orders import EXTENDED, WAITING
from .prices import CENT, SECOND, beyond, reaches
from .violation import require

RULE = "4755"


class ExtendedClose:
    check, rule = "etc", RULE

    def __init__(self, market):
        self.market = market
        self.matched = 0
        self.indicated = 0  # how many indicators have gone out

    def orders(self):
        return [order for order in self.market.orders.values() if order.state is EXTENDED]

    def goes_on(self, order):
        """Whether what is left of an order for the Closing Cross alone joins."""
        market, port = self.market, order.port
        is_loc = order.waits_for is Cross.CLOSE and order.limit and not order.imbalance_only
        return (
            market.in_extended_close
            and order.state is WAITING
            and is_loc
            and order.cross_only
            and (order.attributes.extends or (port.managed and not port.keeps_locs_out))
            and reaches(order.sign, order.price, market.closing_price)
        )

    def rank(self, order):
        return order.ref

    def goes_before(self, order, other):
        return order.ref < other.ref

    def is_suspended(self):
        market, close = self.market, self.market.closing_price
        away_sale = market.last_sale if market.last_sale != market.own_sale[1] else 0
        for sign in (1, -1):
            if any(beyond(sign, order.price, close) for order in market.resting(sign)):
                return True
            for price in (market.away[sign], away_sale):
                gap = price and sign * (price - close)
                if gap > CENT and gap * 200 > close:
                    return True
        return market.halted

    def obstacle(self, one, other, price):
        market = self.market
        if not market.in_extended_close or price != market.closing_price:
            return "price"
        if self.is_suspended():
            return "suspended"
        for order in (one, other):
            if beyond(order.sign, price, order.price):
                return "limit"
            if price <= market.short_bid(order):
                return "short-sale"
            if order.needs > min(one.leaves, other.leaves):
                return "minimum"
        return None

    def is_due(self, one, other):
        return not self.obstacle(one, other, self.market.closing_price)

    def indicators_due(self, time):
        """How many should have gone out by then, leaving aside one at the very end."""
        market = self.market
        return min(59, (time - market.close) // (5 * SECOND)) if market.closing_price else 0

    def indicator(self, told):
        market, close = self.market, self.market.closing_price
        self.indicated += 1
        on_time = close and market.now == market.close + self.indicated * 5 * SECOND
        require(on_time and self.indicated <= 60, "etc-indicator", RULE, "none is due")
        imbalance = sum(
            order.sign * order.leaves
            for order in self.orders()
            if not order.minimum
            and reaches(order.sign, order.price, close)
            and close > market.short_bid(order)
        )
        sign = {Direction.BUY: 1, Direction.SELL: -1}.get(told.direction, 0)
        due = (self.matched, imbalance, close)
        right = (told.paired, sign * told.imbalance, told.reference) == due
        require(right, "etc-indicator", RULE, "{} are due", due)
