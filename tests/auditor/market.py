"""The auditor's own picture of one symbol: the book, the quotes and the state of trading."""

from itertools import accumulate, count

from crossbook.engine.kinds import Peg, Phase, TradingState

from .orders import RESTING
from .prices import CENT, DOLLAR, MINUTE, passive, reaches, stronger


class Market:
    """Whatever has a bid side and an offer side is keyed by sign."""

    def __init__(self, settings):
        (self.listing,) = settings.listings
        self.settings = settings
        self.today = settings.rules == "2026"
        self.lot = self.listing.round_lot
        self.ports = {port.name: port for port in settings.ports}
        self.members = {member.mpid: member for member in settings.participants}
        self.now = self.close = 0
        self.phase = Phase.CLOSED
        self.state = TradingState.TRADING
        self.halted_at = 0
        self.operations_halted = False
        self.closing_price = 0  # of a Closing Cross that has an Extended Trading Close
        self.orders = {}
        self.turns = count(1)
        self.away = {1: 0, -1: 0}
        self.away_shares = {1: 0, -1: 0}
        self.opened = {1: 0, -1: 0}  # by a displayed ISO, 4702(b)(4)(C)
        self.bands = {1: 0, -1: 0}  # the highest price for a buy, and the lowest for a sell
        self.restricted = False  # Rule 201
        self.last_sale = 0
        self.own_sale = (0, 0)  # the time and price of our own last trade
        self.references = []  # the indicators that gave the First and Second Reference Prices
        self.quotes = {}

    @property
    def market_hours(self):
        return self.phase is Phase.MARKET

    @property
    def halted(self):
        return self.state is not TradingState.TRADING or self.operations_halted

    @property
    def in_extended_close(self):
        return self.closing_price > 0 and self.now < self.close + 5 * MINUTE

    @property
    def last_price(self):
        return self.last_sale or self.listing.prior_close

    def resting(self, sign):
        return [
            order
            for order in self.orders.values()
            if order.sign == sign and order.state is RESTING and not order.supplemental
        ]

    def quote(self, sign, lot=0, without=()):
        """Our best displayed price that has a round lot, or `lot` shares (4756(c)(2))."""
        key = (sign, lot, without)
        if key not in self.quotes:
            sizes = {}
            for order in self.orders.values():
                if order.pieces and order.sign == sign and order not in without:
                    for piece in order.pieces:
                        sizes[piece.price] = sizes.get(piece.price, 0) + piece.shares
            if self.today:
                prices = sorted(sizes, reverse=sign > 0)
                sizes = dict(zip(prices, accumulate(map(sizes.get, prices)), strict=True))
            prices = [price for price, size in sizes.items() if size >= (lot or self.lot)]
            self.quotes[key] = (max if sign > 0 else min)(prices, default=0)
        return self.quotes[key]

    def national(self, sign, without=()):
        """Ruling 5."""
        return stronger(sign, self.away[sign], self.quote(sign, 0, without))

    def without_market_pegs(self, sign):
        """Ruling 35."""
        pegs = tuple(order for order in self.orders.values() if order.peg is Peg.MARKET)
        return self.national(sign, pegs)

    def midpoint(self, sign):
        """Ruling 7. Half of the smallest tick rounds away from the other side."""
        bid, ask = self.national(1), self.national(-1)
        return (bid + ask + (sign < 0)) // 2 if 0 < bid <= ask else 0

    def protected(self, sign):
        """The away price that an order with this sign may not trade through."""
        away, opened = self.away[-sign] if self.market_hours else 0, self.opened[sign]
        return away and stronger(sign, away, opened)

    def band(self, sign):
        return self.bands[sign] if self.market_hours else 0

    def short_bid(self, order):
        """The bid that this order must stay above (Rule 201), if any."""
        return self.national(1) if order.short and self.restricted else 0

    def limit_states(self):
        """The signs of the sides whose best price is at its band. A crossed NBBO can have both."""
        sides = ((sign, self.band(sign), self.national(sign)) for sign in (1, -1))
        return [sign for sign, band, best in sides if band and best and reaches(sign, best, band)]

    def collar(self, sign):
        far = self.national(-sign)
        return far and max(1, passive(sign, far + sign * max(DOLLAR // 4, far * 5 // CENT)))

    def show(self, order, piece):
        order.pieces.append(piece)
        self.quotes.clear()

    def lift(self, order):
        if order.pieces:
            order.pieces = []
            self.quotes.clear()

    def reduce(self, order, shares, piece=None):
        """Shares come out of the given piece, else the reserve and then the newest piece."""
        order.leaves -= shares
        if piece:
            piece.shares -= shares
        if order.pieces:
            for newest in reversed(order.pieces):
                newest.shares -= min(newest.shares, max(0, -order.hidden_shares))
            order.pieces = [left for left in order.pieces if left.shares]
            self.quotes.clear()
        if not order.leaves:
            del self.orders[order.id]
