"""M-ELO and M-ELO+CB (4702(b)(14)-(15)): when a holding period ends, and who then meets whom."""

from crossbook.engine.kinds import OrderType, Peg

from .orders import HOLDING, NEVER, RESTING
from .prices import SECOND, beyond, reaches
from .violation import require

RULE = "4702(b)(14)-(15)"
USUAL, AFTER_HALT, STEP = 1_250_000, 12_000_000, 30 * SECOND


def is_open_to_them(order):
    """A midpoint peg that an M-ELO+CB may take."""
    pegged = order.peg is Peg.MIDPOINT and not order.midpoint_post_only
    return pegged and order.state is RESTING and order.attributes.trade_now is not None


class ExtendedLife:
    """An order may trade from `eligible`, and must from `surely_eligible`.

    The rule does not say whether repricing begins a peg's wait again, nor whether a midpoint
    counts that is gone within the same instant.
    """

    check, rule = "m-elo", RULE

    def __init__(self, market):
        self.market = market
        self.slow_until = 0
        self.was_halted = False

    def orders(self):
        orders = self.market.orders.values()
        return [order for order in orders if order.state is HOLDING or is_open_to_them(order)]

    def prices(self):
        """Half of the smallest tick may round either way."""
        market = self.market
        live = market.market_hours and not market.halted
        return {market.midpoint(1), market.midpoint(-1)} - {0} if live else set()

    def watch(self, settled=False):
        market = self.market
        if self.was_halted and not market.halted:
            self.slow_until = (market.now // STEP + 1) * STEP
        self.was_halted = market.halted
        usual = market.listing.holding_period or USUAL
        ends = market.now + (AFTER_HALT if market.now < self.slow_until else usual)
        for order in self.orders():
            if market.halted and order.eligible > market.now:
                order.eligible = NEVER
            if market.halted and order.surely_eligible > market.now:
                order.surely_eligible = NEVER
            midpoint = self.prices() and market.midpoint(order.sign)
            if midpoint and (not order.limit or reaches(order.sign, order.limit, midpoint)):
                if order.eligible == NEVER:
                    order.eligible = ends
                if order.surely_eligible == NEVER and settled:
                    order.eligible, order.surely_eligible = sorted((order.eligible, ends))

    def ripening(self, before):
        """The times from now until then at which a period ends."""
        times = {order.surely_eligible for order in self.orders()}
        return sorted(time for time in times if self.market.now < time < before)

    def is_spent(self, order):
        """An IOC has had its chance, or cannot have one."""
        return order.ioc and not self.market.now < order.eligible < NEVER

    def rank(self, order):
        return order.eligible, order.ref

    def goes_before(self, order, other):
        return (order.surely_eligible, order.ref) < self.rank(other) and not (
            order.eligible == other.eligible and order.state is not other.state
        )

    def obstacle(self, one, other, price):
        """What keeps the two from trading at this price now, if anything."""
        market, pair = self.market, (one, other)
        pegs = [order for order in pair if order.state is not HOLDING]
        if pegs and not any(order.type is OrderType.EXTENDED_LIFE_AND_BOOK for order in pair):
            return "contra"
        if price not in self.prices():
            return "price"
        for order in pair:
            sign, band = order.sign, market.band(order.sign)
            if order.eligible > market.now:
                return "holding-period"
            limit = order.price if order in pegs else order.limit
            if limit and beyond(sign, price, limit):
                return "limit"
            if (band and beyond(sign, price, band)) or price <= market.short_bid(order):
                return "band-or-short-sale"
            if order.needs > min(one.leaves, other.leaves):
                return "minimum"
            for resting in market.resting(sign):
                if beyond(sign, resting.price, price) and (pegs or resting.is_hidden):
                    return "blocked"
        return None

    def is_due(self, one, other):
        prices = self.prices()
        ripe = max(one.surely_eligible, other.surely_eligible) <= self.market.now
        return ripe and len(prices) == 1 and not self.obstacle(one, other, *prices)

    def settled(self):
        self.watch(settled=True)
        for order in self.orders():
            spent = order.state is HOLDING and self.is_spent(order)
            require(not spent, "m-elo-ioc", RULE, "{} must be canceled", order)
