"""Checks the indicators, the crosses, their allocation and their fee classes."""

from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, Direction, Liquidity, Tif

from . import auction, interest
from .auction import CONTINUOUS, IMBALANCE_ONLY, NO_CROSS, ON_CROSS
from .prices import MINUTE, behind, weaker
from .violation import require

RULE = "4754(b), rulings 15-17, 29 and 30"
IN_CROSS = {
    Liquidity.OPEN: Cross.OPEN,
    Liquidity.OPEN_IMBALANCE_ONLY: Cross.OPEN,
    Liquidity.CLOSE: Cross.CLOSE,
    Liquidity.CLOSE_IMBALANCE_ONLY: Cross.CLOSE,
    Liquidity.HALT: Cross.HALT,
    Liquidity.IPO: Cross.HALT,
}


def prices(outcomes):
    return sorted({outcome.price for outcome in outcomes})


class Crosses:
    def __init__(self, market, tape, turns, halts):
        self.market, self.tape, self.turns, self.halts = market, tape, turns, halts
        self.may_fail_to_open = False
        self.shares = 0  # of the last cross

    def outcomes(self, cross):
        """The interest in a cross run now, and what it may do."""
        market, halts = self.market, self.halts
        paused = cross is Cross.CLOSE and halts.paused
        hybrid = cross is Cross.CLOSE and halts.hybrid
        entries = interest.gather(market, cross, paused or hybrid)
        if hybrid:
            return entries, self.hybrid_outcomes(entries, *halts.closing_range())
        if cross is Cross.HALT:
            anchor = halts.ipo_price or market.last_price
            return entries, auction.best(entries, 0, 0, anchor, by_display=True)
        if paused:
            limits = (*halts.closing_range(), halts.reference)
            return entries, auction.best(entries, *limits, by_display=market.today)
        anchor = interest.anchor(market)
        outcomes = [
            outcome
            for low, high in interest.threshold_ranges(market, cross)
            for outcome in auction.best(entries, low, high, anchor)
        ]
        if cross is Cross.OPEN:
            passes = [
                not x.shares or interest.passes_opening_tests(market, x.price) for x in outcomes
            ]
            self.may_fail_to_open = not all(passes)
            outcomes = [x if right else NO_CROSS for x, right in zip(outcomes, passes, strict=True)]
        return entries, outcomes

    def hybrid_outcomes(self, entries, low, high):
        """4754(b)(7)."""
        reference = self.halts.reference

        def with_io_at(price_for):
            return [
                entry._replace(price=self.io_price(entry.order, price_for(entry.sign)))
                if entry.kind == IMBALANCE_ONLY
                else entry
                for entry in entries
            ]

        choosing = with_io_at(lambda sign: behind(sign, reference))
        chosen = auction.best(choosing, low, high, reference, by_display=True, to_edge=True)
        return [
            auction.Outcome(with_io_at(lambda _, at=at: at.price), at.price) if at.shares else at
            for at in chosen
        ]

    def io_price(self, order, price):
        return interest.above_bid(self.market, order, weaker(order.sign, order.limit, price))

    def pressures(self):
        """What keeps a halted symbol from reopening, at each price that its cross might have."""
        entries, outcomes = self.outcomes(Cross.HALT)
        return [self.halts.pressure(at, auction.unpriced_left(entries, at)) for at in outcomes]

    def halt_indicator(self, told, entries, outcome):
        """Returns whether market orders would be left, which is then all that it has to say."""
        halts = self.halts
        if halts.must_reopen_if_it_can():
            require(any(self.pressures()), "must-reopen", "4120(b)(4)", "nothing is in the way")
        left = auction.unpriced_left(entries, outcome)
        if not (self.market.today and left and halts.ends) or halts.paused:
            return False
        due = [(0, left[sign], Direction.BUY if sign > 0 else Direction.SELL) for sign in left]
        right = (told.reference, told.imbalance, told.direction) in due
        require(right, "indicator", "4120(b)(4)", "{} is due", due)
        return True

    def indicator(self, told):
        """4754(a)(7)."""
        market = self.market
        quote = (market.quote(1), market.quote(-1))
        require((told.bid, told.ask) == quote, "indicator", RULE, "our quote is {}", quote)
        entries, near = self.outcomes(told.cross)
        if told.cross is Cross.HALT:
            if self.halt_indicator(told, entries, near[0]):
                return
            reference = far = near
        elif told.cross is Cross.CLOSE and (self.halts.paused or self.halts.hybrid):
            reference, far = near, None
        else:
            entries = [entry for entry in entries if entry.kind != CONTINUOUS]
            anchor = interest.anchor(market)
            reference = auction.best(entries, *quote, anchor, reference=True)
            far = [NO_CROSS] if told.early else auction.best(entries, 0, 0, anchor)
        for check, price, due in (
            ("reference-price", told.reference, reference),
            ("near-price", told.near, [NO_CROSS] if told.early else near),
            ("far-price", told.far, far),
        ):
            if due is not None:
                require(price in prices(due), check, RULE, "told {}, not {}", price, prices(due))
        if told.reference:
            due = next(outcome for outcome in reference if outcome.price == told.reference)
            sign = {Direction.BUY: 1, Direction.SELL: -1}.get(told.direction, 0)
            right = (told.paired, sign * told.imbalance) == (due.shares, due.imbalance)
            require(right, "indicator", RULE, "{} pair, leaving {}", due.shares, due.imbalance)

    def run(self, cross):
        market, tape = self.market, self.tape
        entries, outcomes = self.outcomes(cross)
        while cross is Cross.OPEN and self.may_fail_to_open and type(tape.peek()) is ev.Canceled:
            order = market.orders[tape.take().order_id]
            require(order.waits_for is cross, "opening-test", "4752(d)(2)", "{} must stay", order)
            market.reduce(order, order.leaves)
        executions = []
        while type(tape.peek()) is ev.Executed and tape.peek().liquidity in IN_CROSS:
            executions.append(tape.take())
        if type(tape.peek()) is not ev.Crossed or tape.peek().cross is not cross:
            raise tape.objection("cross-missing", RULE, f"the {cross} cross is due")
        crossed = tape.take()
        price, due = crossed.price, prices(outcomes)
        require(price in due, "cross-price", RULE, "it prints at {}, not {}", price, due)
        outcome = next(outcome for outcome in outcomes if outcome.price == price)
        shares = self.shares = outcome.shares
        require(crossed.shares == shares, "cross-size", RULE, "{} shares must cross", shares)
        require(all(event.price == price for event in executions), "cross-price", RULE)
        if outcome is NO_CROSS:
            require(not executions, "cross-size", RULE, "nothing crosses")
            return set()
        for entry, shares in self.allocation(cross, outcome, executions):
            if entry.piece:
                entry.piece.shares -= shares
        for event in executions:
            order = market.orders[event.order_id]
            if cross is not Cross.HALT:
                self.fee_class(cross, order, event, entries)
            self.turns.fill(order, event)
        market.own_sale = (market.now, price)
        self.turns.sale(price)
        return {event.terms.mpid for event in executions}

    def allocation(self, cross, outcome, executions):
        """4754(b)(3). IO shares can upset the order, since they meet only MOC and LOC shares."""
        got, fills = {event.order_id: event.shares for event in executions}, {1: [], -1: []}
        today, stopped = self.market.today, self.halts.paused or self.halts.hybrid
        by_display = cross is Cross.HALT or (today and stopped)
        order = (outcome.price, by_display, today and not by_display)
        for sign, side in outcome.sides.items():
            for entry in sorted(side, key=lambda entry: entry.rank(*order)):
                shares = min(entry.shares, got.get(entry.order.id, 0))
                got[entry.order.id] = got.get(entry.order.id, 0) - shares
                fills[sign].append((entry, shares))
        stray = [order_id for order_id, shares in got.items() if shares]
        require(not stray, "cross-eligibility", RULE, "orders {} may not execute so", stray)
        done = {
            (sign, kind): sum(shares for entry, shares in side if entry.kind == kind)
            for sign, side in fills.items()
            for kind in (ON_CROSS, IMBALANCE_ONLY)
        }
        for sign, side in fills.items():
            total = sum(shares for _, shares in side)
            require(total == outcome.shares, "cross-size", RULE, "one side has {}", total)
            io_room = done[-sign, ON_CROSS] - done[sign, IMBALANCE_ONLY]
            require(io_room >= 0, "imbalance-only", "4702(b)(13)", "IO meets other interest")
            needed = done[sign, ON_CROSS] == done[-sign, IMBALANCE_ONLY]
            passed = []
            for entry, shares in side:
                for ahead in passed if shares else ():
                    no_room = ahead.kind == IMBALANCE_ONLY != entry.kind and not io_room
                    for_io = entry.kind == ON_CROSS != ahead.kind and needed
                    require(
                        no_room or for_io or ahead.order is entry.order, "cross-priority",
                        "4754(b)(3)", "{} goes before {}", ahead.order, entry.order,
                    )  # fmt: skip
                if shares < entry.shares:
                    passed.append(entry)
        return fills[1] + fills[-1]

    def fee_class(self, cross, order, event, entries):
        """Equity 7 Section 118(a)."""
        kind = next(entry.kind for entry in entries if entry.order is order)
        flagged = order.attributes.cross is cross or (cross is Cross.OPEN and not order.limit)
        on_cross = kind == ON_CROSS and flagged
        if kind != IMBALANCE_ONLY:
            right = event.on_cross == on_cross
            require(right, "fee-class", "Section 118", "{} on_cross is {}", order, on_cross)
        if order.terms.tif in (Tif.SGTC, Tif.MGTC):
            qualifies = False
        elif order.imbalance_only:
            qualifies = True
        elif on_cross:
            late = order.entered >= self.market.close - 5 * MINUTE
            qualifies = cross is Cross.CLOSE and order.limit > 0 and late
        else:
            qualifies = order.terms.tif is not Tif.IOC
        right = event.cross_liquidity == qualifies
        require(right, "fee-tier", "Section 118, ruling 31", "{} qualifies: {}", order, qualifies)
