"""Follows an order from the moment it is placed until it rests, waits or is gone."""

from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, Liquidity, Routing
from crossbook.engine.reasons import Reason

from . import admission, matching, pricing, upkeep
from .exposure import share_value
from .orders import HOLDING, NEVER, PARKED, RESTING, WAITING, WORKING, Piece
from .prices import behind, beyond, reaches, stronger, weaker
from .violation import Violation, require

TAKING = (Liquidity.REMOVED, Liquidity.REMOVED_MIDPOINT)


class Turns:
    def __init__(self, market, tape, exposures):
        self.market, self.tape, self.exposures = market, tape, exposures
        self.starts_price_test = False
        self.stale = set()  # the pegs that were due to step back when this turn began

    def arrive(self, order, placed, iso=False, keeps_price=False):
        """A new order, or one with new terms."""
        market = self.market
        pool = order.pool or (order.state if order.apart else None)
        self.lift(order, placed)
        order.repriced, order.eligible = False, NEVER
        order.collar, order.followed, order.pegged_to = market.collar(order.sign), False, 0
        order.waits_for = admission.waits_for(market, order)
        if order.supplemental:
            self.join_supplemental(order)
        elif pool:
            self.join_pool(order, placed, pool)
        elif upkeep.has_ended(market, order):
            self.cancel(order, "must-cancel", "4703(a)")
        elif order.waits_for or admission.waits_overnight(market, order):
            self.wait(order, placed, keeps_price)
        elif market.halted or self.is_turned_away(order):
            self.cancel(order, "must-cancel", "4120")
        else:
            order.iso = iso
            self.work(order, placed)
            order.iso = False

    def is_turned_away(self, order):
        """A market order that has waited may be canceled where a new one may be rejected."""
        unprotected = order.market_order and any(admission.protections(self.market, order))
        return unprotected and self.tape.next_is(ev.Canceled, order)

    def lift(self, order, placed):
        market = self.market
        fresh = placed.ref > order.ref or (
            order.state is WAITING and type(placed) is not ev.Replaced
        )
        require(fresh, "timestamp", "4757(a)(1)", "{} keeps its timestamp", order)
        require(placed.leaves == order.leaves, "size", "ruling 26", "{}", order)
        self.stale = upkeep.stale_pegs(market)
        market.lift(order)
        self.stale &= upkeep.stale_pegs(market)
        if not (market.today and placed.ref == order.ref):  # a held order keeps its time of entry
            order.queued = next(market.turns)
        order.state, order.ref, order.surely_eligible = WORKING, placed.ref, NEVER
        order.value = share_value(market, order)

    def join_supplemental(self, order):
        if order.leaves % self.market.lot:
            event = self.tape.expect(ev.Canceled, order, "supplemental", "4702(b)(6)")
            self.market.reduce(order, event.shares)
        order.state, order.price = RESTING, order.limit
        self.exposures.look(order.mpid)

    def join_pool(self, order, placed, pool):
        require(not placed.display_price, "hidden", "4702(b)(14), (17)", "{} is displayed", order)
        order.state, order.price, order.waits_for = pool, order.limit, None
        at_once = pool is HOLDING and order.ioc and self.tape.next_is(ev.Canceled, order)
        if not (at_once and self.tape.peek().why.reason is Reason.IOC):  # ruling 22
            self.exposures.look(order.mpid)

    def park(self, order):
        self.market.lift(order)
        order.state, order.display, order.parked_at = PARKED, 0, self.market.now

    def wait(self, order, placed, keeps_price):
        market, price = self.market, order.limit
        if keeps_price and placed.price == order.price and order.waits_for is Cross.CLOSE:
            price = order.price
        elif admission.is_late_loc(market, order) or admission.is_late_loo(market, order):
            cap = admission.late_cap(market, order.sign, order.waits_for)
            price = weaker(order.sign, price, cap)
        told = (placed.price, placed.display_price)
        check = {Cross.CLOSE: "late-loc", Cross.OPEN: "late-loo"}.get(order.waits_for, "must-wait")
        require(told == (price, 0), check, "4702(b)(12)", "{} waits at {}", order, price)
        order.state, order.price, order.display = WAITING, price, 0
        self.exposures.look(order.mpid)

    def cancel(self, order, check, rule):
        event = self.tape.expect(ev.Canceled, order, check, rule)
        require(not event.leaves, check, rule, "{} is left open", order)
        self.market.reduce(order, order.leaves)

    def work(self, order, placed):
        """It takes all that it can, and then rests or is canceled."""
        market, own, price, collared = self.market, 0, None, False
        executed = order.executed
        # Its own executions can move the quote that it is pegged to, or that Rule 201 holds it to.
        while order.leaves and not collared:
            if upkeep.must_park(market, order):
                if self.tape.next_is(ev.Noted, order):
                    self.tape.take()
                self.park(order)
                self.exposures.look(order.mpid)
                return
            if not own or (order.managed and not order.ioc):
                own = order.pegged_to = pricing.own_price(market, order)
            if not own:
                self.cancel(order, "no-quote", "4703(d)")
                return
            if pricing.under_floor(order, own):
                self.cancel(order, "midpoint-floor", "4702(b)(5)(A)")
                return
            if price == (price := pricing.permitted(market, order, own)):
                break
            if order.peg and pricing.peg_reference(market, order, order.peg):
                order.followed = True
            collared = not market.halted and self.sweep(order, price)
            if not order.ioc:
                self.replenish_all()
        if order.leaves and order.ioc and order.has_discretion and not collared:
            self.replenish_all()  # the range is taken as by a second order
            further = stronger(order.sign, own, pricing.discretionary_price(market, order))
            price = pricing.permitted(market, order, further)
            collared = self.sweep(order, price)
        self.replenish_all()
        if not order.leaves:
            return
        if self.may_stop_at_collar(order, price):
            collared |= self.tape.next_is(ev.Canceled, order)
        if collared:
            self.cancel(order, "collar", "4703(d)")
        elif order.ioc or (order.market_order and order.peg is None):
            self.no_more_trades(order, price)
            self.cancel(order, "must-cancel", "4703(a)(1)")
        elif order.singly and order.executed > executed and self.is_stopped(order, price):
            self.cancel(order, "minimum-singly", "4703(e)")
        else:
            self.start_price_test()
            self.rest(order, placed, pricing.permitted(market, order, price))

    def is_stopped(self, order, price):
        """Whether an order within its reach is too small for it."""
        line = matching.queue(self.market, order, pricing.reach(self.market, order, price))
        return any(match.maker.leaves < order.needs for match in line)

    def may_stop_at_collar(self, order, price):
        """What it would have taken beyond its collar is away, or out of reach in a halt."""
        market, sign = self.market, order.sign
        if not (order.peg and order.collar and beyond(sign, price, order.collar)):
            return False
        contra = [other.price for other in market.resting(-sign)] if market.halted else []
        if order.attributes.routing and market.away[-sign]:
            contra.append(market.away[-sign])
        return any(reaches(sign, price, other) for other in contra)

    def sweep(self, order, price):
        """Returns whether the collar stopped it."""
        market, routing = self.market, order.attributes.routing
        collar = order.collar if order.peg or order.market_order else 0
        if order.minimum:
            reach = pricing.reach(market, order, price)
            within = weaker(order.sign, reach, collar)
            if matching.available(market, order, within, price) < order.needs:
                return matching.available(market, order, reach, price) >= order.needs
        while order.leaves:
            reach, match = pricing.reach(market, order, price), None
            if routing is not Routing.DIRECTED:
                match, _ = next(matching.matches(market, order, reach, price), (None, 0))
                if routing and not match:
                    match = matching.supplemental_match(market, order, reach)
            if match and collar and beyond(order.sign, match.price, collar):
                return True
            if match:
                fresh = match.maker not in self.stale or upkeep.allows(
                    market, match.maker, match.price
                )
                require(fresh, "stale-peg", "4703(d)", "{} has not followed its quote", match.maker)
                self.meet(order, match)
            elif routing and upkeep.routes(market, order, price):
                if type(self.tape.peek()) is ev.Replenished:  # our book has been left behind
                    self.replenish_all()
                    continue
                self.route(order)
            else:
                break
        return False

    def no_more_trades(self, order, price):
        """Names the rule that is broken if the order goes on to take what it may not."""
        tape, market = self.tape, self.market
        first, second = tape.peek(), tape.peek(1)
        if not tape.next_is(ev.Executed, order, 1) or second.liquidity not in TAKING:
            return
        maker, sign, paid = market.orders.get(first.order_id), order.sign, second.price
        if beyond(sign, paid, order.pegged_to):
            check, rule = "beyond-limit", "4757(a)(3)"
        elif beyond(sign, paid, price):
            check, rule = "band-or-short-sale", "4120(a)(12), Rule 201"
        elif beyond(sign, paid, pricing.reach(market, order, price)):
            check, rule = "trade-through", "Rule 611, ruling 32"
        elif order.post_only or order.midpoint_post_only:
            check, rule = "post-only-takes", "4702(b)(4)-(5)"
        elif maker and maker.supplemental:
            check, rule = "supplemental", "4757(a)(1)(D)"
        else:
            check, rule = "may-not-trade", "4757(a)"
        raise Violation(check, rule, f"{order} takes {maker} at {paid}")

    def rest(self, order, placed, price):
        market, sign = self.market, order.sign
        ranked, display, _ = pricing.resting_prices(market, order, price)
        if not (order.has_discretion or order.attributes.trade_now or order.minimum):
            self.no_more_trades(order, price)
        if self.is_canceled_for_sliding(order, placed, price, display):
            return
        if ranked <= 0 or pricing.under_floor(order, ranked):
            self.cancel(order, "midpoint-floor" if ranked > 0 else "must-cancel", "4702(b)")
            return
        told = (placed.price, placed.display_price)
        check = "peg-price" if order.follows_quotes else "resting-price"
        require(
            told == (ranked, display), check, "4702(b), 4703(d)",
            "{} rests at {}, not {}", order, told, (ranked, display),
        )  # fmt: skip
        order.state, order.price, order.display = RESTING, ranked, display
        order.obstacles = pricing.obstacles(market, order, price)
        if display:
            shares = self.piece_size(order, self.tape.shown.get(order.ref))
            market.show(order, Piece(order.ref, shares, display, order.queued))
        self.exposures.look(order.mpid)
        away = market.protected(sign)
        if order.iso and order.pieces and away and reaches(sign, display, away):
            market.opened[sign] = display

    def is_canceled_for_sliding(self, order, placed, price, display):
        """4702(b)(4)(A), for a member that would rather not have it adjusted on entry."""
        market = self.market
        chosen = order.port.never_slides or market.members[order.mpid].never_slides
        if not (market.today and order.post_only and chosen) or order.repriced or display == price:
            return False
        event = self.tape.peek()
        self.cancel(order, "post-only-slides", "4702(b)(4)(A)")
        contra, away = market.quote(-order.sign, 1), market.protected(order.sign)
        obstacle = {Reason.WOULD_SLIDE_FOR_BOOK: contra, Reason.WOULD_SLIDE_FOR_QUOTE: away}.get(
            event.why.reason
        )
        right = obstacle and reaches(order.sign, price, obstacle)
        require(right, "post-only-reason", "4702(b)(4)(A)", "that is not in the way")
        return True

    def piece_size(self, order, told):
        """4703(h)."""
        given, lot, left = order.attributes, self.market.lot, order.hidden_shares
        size = given.display_shares // lot * lot
        if not size:
            return left
        if not given.random_range or told is None:
            return min(size, left)
        most = size + given.random_range - lot
        right = told == left <= most or (size - given.random_range <= told <= min(most, left))
        require(right, "reserve", "4703(h)", "{} shows {}", order, told)
        return told

    def replenish_all(self):
        while type(self.tape.peek()) is ev.Replenished:
            self.replenish(self.tape.take())

    def replenish(self, event):
        market, order = self.market, self.market.orders[event.order_id]
        sign = order.sign
        due = order.display and order.leaves - order.hidden_shares < market.lot
        right = due and event.shares == self.piece_size(order, event.shares)
        require(right, "reserve", "4703(h)", "{} shows {} more", order, event.shares)
        # It may show where the last piece did, or come back to the order's own price.
        own = order.price if event.display_price == order.price else order.display
        price = weaker(sign, own, market.band(sign))
        bid = market.short_bid(order)
        price = behind(sign, bid) if price <= bid else pricing.slid(market, order, price)[1]
        right = event.display_price == price
        require(right, "reserve", "4703(h)", "{} must show its new piece at {}", order, price)
        market.show(order, Piece(event.ref, event.shares, price, next(market.turns)))
        order.display = price

    def meet(self, taker, match):
        option = matching.prevention(self.market, taker, match.maker)
        if option:
            self.prevent(taker, match.maker, option)
        else:
            self.trade(taker, match)

    def prevent(self, taker, maker, option):
        """4757(a)(4)."""
        rule = "4757(a)(4), rulings 2 and 3"
        for order, shares in matching.losses(taker, maker, option).items():
            event = self.tape.expect(ev.SelfMatched, order, "anti-internalization", rule)
            require(event.shares == shares, "anti-internalization", rule, "{} loses", order)
            self.market.reduce(order, shares)
            order.used += shares
        self.drop_odd_lot(maker)

    def trade(self, taker, match):
        market, tape, maker = self.market, self.tape, match.maker
        shares, price = min(taker.leaves, match.shares), match.price
        if not (tape.next_is(ev.Executed, maker) and tape.next_is(ev.Executed, taker, 1)):
            took = tape.next_is(ev.Executed, taker, 1)
            check = "priority" if took else "must-trade"
            raise tape.objection(check, "4757(a)", f"{taker} must take {maker} at {price}")
        added, removed = tape.take(), tape.take()
        printed = tape.prints.get(added.match)
        require(printed, "feed", "4757(a)", "match {} is not printed", added.match)
        for told in (added, removed, printed):
            require(told.price == price, "trade-price", "4757(a)(3)", "{} is due", price)
            require(told.shares == shares, "trade-size", "4757(a)(2)", "{} are due", shares)
        roles = removed.liquidity in TAKING and added.liquidity not in TAKING
        require(roles, "liquidity", "4757(a)(3)", "{} is the taker", taker)
        self.fill(maker, added, match.piece)
        self.fill(taker, removed)
        market.own_sale = (market.now, price)
        self.sale(price)
        self.drop_odd_lot(maker)
        self.exposures.look(maker.mpid, taker.mpid)

    def drop_odd_lot(self, maker):
        odd = maker.supplemental and maker.leaves % self.market.lot
        if odd and self.tape.next_is(ev.Canceled, maker) and self.tape.peek().shares == odd:
            self.market.reduce(maker, self.tape.take().shares)

    def route(self, order):
        market, side = self.market, -order.sign
        event = self.tape.expect(ev.Executed, order, "must-route", "4758")
        size = market.away_shares[side]
        due = (Liquidity.ROUTED, min(size or order.leaves, order.leaves), market.away[side])
        told = (event.liquidity, event.shares, event.price)
        require(told == due, "must-route", "4758", "{} is due for {}", due, order)
        if size:
            market.away_shares[side] -= event.shares
            if size == event.shares:
                market.away[side] = 0
        self.fill(order, event)
        self.sale(event.price)
        self.exposures.look(order.mpid)

    def fill(self, order, event, piece=None):
        self.market.reduce(order, event.shares, piece)
        order.executed += event.shares
        order.used += event.shares
        self.exposures.accounts[order.mpid].executed += event.shares * event.price
        told = (event.leaves, event.executed)
        require(told == (order.leaves, order.executed), "size", "4757(a)(2)", "{}", order)

    def sale(self, price):
        """A sale 10% under the prior close starts Rule 201, but a sweep ends as it began."""
        market, prior = self.market, self.market.listing.prior_close
        market.last_sale = price
        if market.market_hours and price * 10 <= prior * 9:
            self.starts_price_test = True

    def start_price_test(self):
        if self.starts_price_test:
            self.market.restricted, self.starts_price_test = True, False
