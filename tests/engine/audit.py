"""What must hold after every event of continuous trading, judged from the commands and events."""

from collections import Counter
from itertools import accumulate

from crossbook.engine import commands, events
from crossbook.engine.explain import explain
from crossbook.engine.kinds import Liquidity, Milestone, OrderType, Peg, Side
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import NO_ATTRIBUTES
from crossbook.engine.units import on_tick

from .feed_book import FeedBook

CROSSES = (Liquidity.OPEN, Liquidity.CLOSE, Liquidity.HALT, Liquidity.OPEN_IMBALANCE_ONLY)
TAKES = (Liquidity.REMOVED, Liquidity.REMOVED_MIDPOINT, Liquidity.ROUTED)


def past(buy, price, bound):
    """Whether there is a bound and the price is more aggressive than it."""
    return bool(bound) and (price > bound if buy else price < bound)


def best_of(buy, *prices):
    return (max if buy else min)(filter(None, prices), default=0)


def attributes_of(terms):
    return terms.attributes or NO_ATTRIBUTES


class Audit:
    """One symbol. The dictionaries of two are keyed by `buy`."""

    def __init__(self, harness):
        self.state = harness.state
        (self.book,) = self.state.books.values()
        self.lot = self.book.listing.round_lot
        self.feed = FeedBook()
        self.market_hours = self.state.market_hours
        self.away = {True: 0, False: 0}
        self.away_shares = {True: 0, False: 0}
        self.opened = {True: 0, False: 0}  # how far an ISO has swept that side's away quotes
        self.bands = self._bands()
        self.restricted = False
        self.latest = {}  # each open order's last event
        self.prices = {}  # and its ranked and displayed prices
        self.iso = None  # the terms of the ISO now arriving
        self.iso_ref = 0
        self.trade = None
        self.with_m_elos = set()  # the matches of this command that an M-ELO is in
        self.inside = (0, 0)  # the NBBO as the last trade found it

    def quote(self, buy):
        shown = Counter()
        for price, shares, _ in self.feed.queue(buy):
            shown[price] += shares
        if self.state.rulebook.orders.odd_lots_add_up:
            prices = sorted(shown, reverse=buy)
            shown = dict(zip(prices, accumulate(shown[price] for price in prices), strict=True))
        return best_of(buy, *[price for price, shares in shown.items() if shares >= self.lot])

    def national(self, buy):
        return best_of(buy, self.quote(buy), self.away[buy])

    def protected(self, buy):
        """The furthest a buy, or a sell, may trade."""
        return (self.opened[not buy] or self.away[not buy]) if self.market_hours else 0

    def _bands(self):
        return {True: self.book.upper_band, False: self.book.lower_band}

    def check(self, command, happened):
        if isinstance(command, commands.SetAwayQuote):
            self.away = {True: command.bid, False: command.ask}
            self.away_shares = {True: command.bid_shares, False: command.ask_shares}
            self.opened = {True: 0, False: 0}
        if isinstance(command, commands.RestrictShortSales):
            self.restricted = command.restricted
        before, self.bands = self.bands, self._bands()
        if isinstance(command, commands.Advance) and before != self.bands:
            self.bands = {True: 0, False: 0}  # they moved at some unknown point on the way
        terms = getattr(command, "terms", None)
        self.iso = terms if terms and attributes_of(terms).iso else None
        executions = [each for each in happened if isinstance(each, events.Executed)]
        self.with_m_elos = {x.match for x in executions if x.liquidity is Liquidity.EXTENDED_LIFE}
        for event in happened:
            if isinstance(event, events.OrderEvent):
                self._order_event(event)
            else:
                self._public_event(event)
        self._check_matches(happened)
        self._check_restamps(happened)
        self.bands = self._bands()
        self.restricted = bool(self.book.short_sale_days)
        self._check_book()

    def _public_event(self, event):
        if isinstance(event, events.SystemEvent):
            self.market_hours = event.milestone is Milestone.MARKET_OPEN
        if isinstance(event, events.Traded) and not event.in_cross:
            self.trade, self.inside = event, (self.national(True), self.national(False))
            if self.market_hours:
                for buy in (True, False):
                    assert not past(not buy, event.price, self.quote(buy)), "through our own quote"
        self.feed.apply(event)
        if isinstance(event, events.Shown | events.Moved):
            self._check_quotation(self.feed.orders[event.ref][0], event)

    def _check_quotation(self, buy, event):
        bid, offer = self.feed.best(True), self.feed.best(False)
        assert not offer or bid < offer, "the displayed book is locked or crossed"
        assert on_tick(event.price)
        away = self.away[not buy]
        if self.market_hours and away and not past(not buy, event.price, away):
            if self.iso and (self.iso.side is Side.BUY) == buy and event.ref == self.iso_ref:
                self.opened[not buy] = best_of(buy, event.price, self.opened[not buy])
            opened = self.opened[not buy]
            assert opened, "a new quotation locks or crosses a protected one"
            assert not past(buy, event.price, opened), "a quotation is beyond the opened level"

    def _order_event(self, event):
        _, rule, sentence = explain(event)
        assert rule
        assert sentence.endswith(rule)
        if isinstance(event, events.Rejected):
            return
        last = self.latest.get(event.order_id)
        assert (last is None) == isinstance(event, events.Accepted), "an event for no open order"
        if isinstance(event, events.Placed) and event.terms is self.iso:
            self.iso_ref = event.ref
        if isinstance(event, events.Executed):
            assert event.executed == last.executed + event.shares
            assert event.notional == last.notional + event.shares * event.price
            self._check_execution(event)
        if isinstance(event, events.Executed | events.Canceled):
            assert 0 < event.shares == last.leaves - event.leaves, "shares are not conserved"
        elif isinstance(event, events.Accepted | events.Replaced | events.Modified):
            assert 0 <= event.leaves <= max(event.terms.shares - event.executed, 0)
        else:
            assert event.leaves == last.leaves, "shares are not conserved"
        self.latest[event.order_id] = event
        if event.leaves == 0:
            del self.latest[event.order_id]

    def _check_execution(self, event):
        terms, price = event.terms, event.price
        buy, attributes = terms.side is Side.BUY, attributes_of(terms)
        if event.why and event.why.reason is Reason.DISCRETION:
            assert attributes.discretion or attributes.discretion_peg
            assert not past(buy, price, attributes.discretion), "beyond its discretion"
        else:
            assert not past(buy, price, terms.price), "beyond its limit"
        if event.liquidity in CROSSES:
            return
        if self.market_hours:
            assert not any(past(side, price, self.bands[side]) for side in self.bands), "the bands"
        routed = event.liquidity is Liquidity.ROUTED
        # A displayed order stands at its price whatever other markets quote afterwards.
        stands = event.liquidity is Liquidity.ADDED and self.trade.at_display_price
        if event.match in self.with_m_elos:  # these never meet a displayed order
            assert abs(2 * price - sum(self.inside)) <= 1, "an M-ELO away from the midpoint"
        elif event.liquidity not in TAKES:
            shown = self.feed.best(buy)
            assert not (shown and past(buy, shown, price)), "ahead of a better displayed order"
            assert shown != price or event.liquidity is Liquidity.ADDED, "hidden before displayed"
        if self.restricted and terms.side is Side.SHORT and not stands:
            assert price > (self.national(True) if routed else self.inside[0]), "Rule 201"
        if routed:
            self._use_away(not buy, event)
        elif not stands and terms is not self.iso:
            assert not past(buy, price, self.protected(buy)), "through a protected quote"

    def _use_away(self, side, event):
        assert event.price == self.away[side]
        if self.away_shares[side]:
            self.away_shares[side] -= event.shares
            assert self.away_shares[side] >= 0
            if self.away_shares[side] == 0:
                self.away[side] = self.opened[side] = 0

    def _check_matches(self, happened):
        """Each match has as many shares bought as sold, and each order gets its minimum."""
        net, taken, needed = Counter(), Counter(), {}
        for event in happened:
            if isinstance(event, events.Executed) and event.liquidity is not Liquidity.ROUTED:
                sign = 1 if event.terms.side is Side.BUY else -1
                net[event.match, event.price] += sign * event.shares
                minimum = attributes_of(event.terms).min_qty // self.lot * self.lot
                minimum = min(minimum, event.leaves + event.shares)
                if event.liquidity in TAKES:
                    taken[event.order_id] += event.shares
                    needed.setdefault(event.order_id, minimum)
                else:
                    assert event.shares >= minimum, "under its minimum"
        assert not any(net.values())
        assert all(taken[id] >= minimum for id, minimum in needed.items()), "under its minimum"

    def _check_restamps(self, happened):
        """The exchange takes an order's place only to give it a new price, or to trade it."""
        excused = set()
        for event in happened:
            if isinstance(event, events.Executed | events.Canceled | events.Modified):
                excused.add(event.order_id)
            if isinstance(event, events.SelfMatched):  # either order may have set out to trade
                excused.update(self.latest)
        tries = Counter()
        for event in happened:
            if isinstance(event, events.Noted) and event.why.reason is Reason.WAITS_FOR_QUOTE:
                self.prices[event.order_id] = None
            elif isinstance(event, events.Replenished):
                self.prices[event.order_id] = self.prices[event.order_id][0], event.display_price
            elif isinstance(event, events.Placed):
                id, prices = event.order_id, (event.price, event.display_price)
                if isinstance(event, events.Repriced) and prices == self.prices[id]:
                    # An order behind the book may try for its minimum once at a new price.
                    tries[id] += 1
                    tried = event.why.reason is Reason.MIN_QTY_CROSSES and tries[id] == 1
                    assert tried or id in excused, "restamped for nothing"
                waits = event.why and event.why.reason is Reason.WAITS_FOR_QUOTE
                self.prices[id] = None if waits else prices

    def _check_book(self):
        orders = self.state.orders
        assert {id: each.leaves for id, each in self.latest.items()} == {
            id: order.open for id, order in orders.items()
        }
        places = self.book.bids.entries() + self.book.asks.entries()
        assert {ref: tuple(each[:3]) for ref, each in self.feed.orders.items()} == {
            place.ref: (place.owner().buy, place.display_price, place.size)
            for place in places
            if place.display_price
        }, "the feed does not rebuild the book"
        resting = Counter()
        for place in places:
            resting[place.owner().id] += place.size
        assert resting == {id: each.open for id, each in orders.items() if each.waiting_in is None}
        if self.book.trading:
            inside = {buy: self.national(buy) for buy in (True, False)}
            for id in resting:
                self._check_price(orders[id], inside)

    def _check_price(self, order, inside):
        buy, price = order.buy, order.price
        assert price == self.prices[order.id][0], "the member was told another price"
        assert not past(buy, price, order.limit)
        assert not (self.market_hours and past(buy, price, self.bands[buy])), "beyond the band"
        short = self.restricted and order.terms.side is Side.SHORT
        if not order.displayed:
            assert not past(buy, price, self.protected(buy)), "hidden through a protected quote"
            assert not short or price > inside[True], "a hidden short sale at the bid"
        if order.peg is Peg.MIDPOINT:
            assert 0 < inside[True] <= inside[False], "there is no midpoint"
            midpoint = (inside[True] + inside[False] + (not buy)) // 2
            assert not past(buy, price, midpoint), "beyond the midpoint"
            if order.port.managed and not short and not order.attributes().min_qty:
                assert price == best_of(not buy, midpoint, order.limit, self.bands[buy])
        if order.type is OrderType.POST_ONLY:
            assert order.display_price, "a Post-Only is always displayed"
        elif order.type is not OrderType.MIDPOINT_POST_ONLY and order.port.managed:
            self._check_follows(order, short)

    def _check_follows(self, order, short):
        """A limit order on a managed port is at its limit unless something is in the way."""
        if not (short or order.follows_quote or order.attributes().min_qty):
            bounds = self.protected(order.buy), self.bands[order.buy] * self.market_hours
            if not any(bound and not past(not order.buy, order.limit, bound) for bound in bounds):
                assert order.price == order.limit, "it has not followed the quote"
