"""Follows each command's events, and checks the market once they have settled."""

from msgspec.structs import replace

from crossbook.engine import commands as cmd
from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, Liquidity, Milestone, Phase, Tif, TradingState

from . import pools, pricing, takers, upkeep
from .crosses import IN_CROSS, Crosses
from .exposure import Exposures
from .extended_close import ExtendedClose
from .extended_life import ExtendedLife
from .halts import Halts
from .market import Market
from .official_close import AverageClose
from .orders import EXTENDED, HOLDING, PARKED, RESTING, WAITING
from .prices import MINUTE, SECOND
from .requests import Requests
from .tape import Tape
from .turns import Turns
from .upkeep import CANCEL, LATE, MOVE, STAY
from .violation import require

PHASES = {
    Milestone.SYSTEM_OPEN: Phase.PRE_MARKET,
    Milestone.MARKET_OPEN: Phase.MARKET,
    Milestone.MARKET_CLOSE: Phase.POST_MARKET,
    Milestone.SYSTEM_CLOSE: Phase.CLOSED,
}


class Auditor:
    """For one symbol and one day."""

    def __init__(self, settings):
        self.market = market = Market(settings)
        self.tape = tape = Tape()
        self.exposures = Exposures(market, tape)
        self.turns = Turns(market, tape, self.exposures)
        self.requests = Requests(market, tape, self.turns, self.exposures)
        self.halts = Halts(market, tape)
        self.crosses = Crosses(market, tape, self.turns, self.halts)
        self.life, self.extended = ExtendedLife(market), ExtendedClose(market)
        self.average = AverageClose(market)
        self.official_close = 0  # one that is due to be published
        self.command = None
        self.indicated = []  # the indicators found right since anything last changed
        self.crossed = set()  # the crosses whose leftover orders are being dealt with

    def check(self, command, events):
        """Raises `Violation` unless the events are a right answer to the command."""
        market, tape = self.market, self.tape
        self.command, self.indicated = command, []
        was_restricted = market.restricted
        tests = [event for event in events if type(event) is ev.ShortSaleTest]
        tape.load(event for event in events if type(event) is not ev.ShortSaleTest)
        self.obey(command)
        changed = True
        while event := tape.peek():
            if event.time != market.now:
                if changed:
                    self.settled()
                self.average.run_to(event.time)
                self.move_clock(event.time)
                changed = False
            if type(event) is ev.Imbalance:
                self.indicator(tape.take().indicator)
            else:
                self.turns.start_price_test()
                if market.today:
                    self.life.watch()
                self.follow(event)
                changed, self.indicated = True, []
        if changed:
            self.settled()
        if type(command) is cmd.Advance:
            self.average.run_to(command.to)
            self.move_clock(command.to + 1)
            market.now = command.to
        elif type(command) is cmd.StartDay:
            market.now = command.start
        published = bool(tests[-1].days) if tests else was_restricted
        require(published == market.restricted, "price-test", "Rule 201", "the feed is wrong")
        self.check_feed()

    def refused(self, command):
        """The engine refused an operator's command."""
        if type(command) is cmd.Reactivate and self.exposures.accounts[command.mpid].killed:
            over = any(percent == 100 for _, percent in self.exposures.exceeded(command.mpid))
            require(over, "reactivation", "ruling 24", "no level is exceeded")
        elif type(command) is cmd.BreakCircuit:
            require(not self.may_break(command.level), "circuit-breaker", "4121", "it must trip")
        elif type(command) is cmd.Correct and command.order_id in self.market.orders:
            self.requests.correction_refused(command)
        elif type(command) in (cmd.Cancel, cmd.Replace, cmd.Modify):
            is_open = command.order_id in self.market.orders
            require(not is_open, "unanswered", "4756", "order {} is open", command.order_id)

    def may_break(self, level):
        market = self.market
        in_time = level == 3 or market.now < market.close - 35 * MINUTE
        return market.market_hours and in_time and level > max(self.halts.breached, default=0)

    def break_circuit(self, level):
        tape, halts = self.tape, self.halts
        require(self.may_break(level), "circuit-breaker", "4121", "level {} may not trip", level)
        halts.breached.add(level)
        halts.all_halted_until = self.market.now + 15 * MINUTE
        while type(tape.peek()) is ev.CircuitBreaker and not tape.peek().level:
            tape.take()
        told = tape.take() if type(tape.peek()) is ev.CircuitBreaker else None
        require(told and told.level == level, "circuit-breaker", "4121", "it is not published")

    def obey(self, command):
        market, exposures, requests = self.market, self.exposures, self.requests
        match command:
            case cmd.Enter():
                requests.enter(command)
            case cmd.Cancel():
                requests.cancel(command)
            case cmd.Replace():
                requests.replace(command)
            case cmd.Modify():
                requests.modify(command)
            case cmd.Correct():
                requests.correct(command)
            case cmd.SetAwayQuote():
                market.away = {1: command.bid, -1: command.ask}
                market.away_shares = {1: command.bid_shares, -1: command.ask_shares}
                market.opened = {1: 0, -1: 0}
            case cmd.ReportSale():
                self.turns.sale(command.price)
            case cmd.SetSymbol():
                market.listing = replace(
                    market.listing,
                    average_daily_volume=command.average_daily_volume,
                    holding_period=command.holding_period,
                )
            case cmd.BreakCircuit():
                self.break_circuit(command.level)
            case cmd.SetBands():
                market.bands = {1: command.upper, -1: command.lower}
            case cmd.RestrictShortSales():
                market.restricted = command.restricted
            case cmd.SetRisk():
                exposures.set_levels(command.mpid, command.risk)
            case cmd.Trip():
                exposures.trip(command.mpid)
            case cmd.Reactivate():
                over = any(percent == 100 for _, percent in exposures.exceeded(command.mpid))
                require(not over, "reactivation", "ruling 24", "a level is still exceeded")
                exposures.reactivate(command.mpid)
            case cmd.TradeLocked():
                takers.trade_now(self.turns, market.orders[command.order_id])
            case cmd.StartDay():
                market.close = command.close

    def move_clock(self, time):
        """Nothing may have been due before this time."""
        due = self.halts.pause_due()
        require(due is None or due >= time, "limit-state", "4120(a)(12)", "a pause was due")
        due = self.halts.judgement_due()
        require(due is None or due >= time, "must-reopen", "4120", "or else be extended")
        right = self.extended.indicated >= self.extended.indicators_due(time - 1)
        require(right, "etc-indicator", "4755", "one was due")
        for ripens in self.life.ripening(time):
            self.market.now = ripens
            self.check_pools()
        self.market.now = time - 1
        for order in self.market.orders.values():
            if 0 < order.expires < time or order.state in (PARKED, EXTENDED):
                require(not upkeep.has_ended(self.market, order), "expiry", "4703(a)", "{}", order)
        self.market.now = time

    def indicator(self, told):
        market = self.market
        if told.extended:
            self.extended.indicator(told)
            return
        if told.cross is Cross.OPEN:
            early = market.now < LATE
            on_time = not early or (market.today and market.now >= LATE - 3 * MINUTE)
            on_time &= told.early == early and not market.now % ((10 if early else 1) * SECOND)
            require(on_time, "indicator", "4752(d)(1)", "none of the kind is due")
            if market.now == LATE and told.reference:
                market.references.append(told)
        if told not in self.indicated:
            self.crosses.indicator(told)
            self.indicated.append(told)
        sets_reference = market.close - market.now in (10 * MINUTE, 5 * MINUTE)
        if told.cross is Cross.CLOSE and sets_reference and told.reference:
            market.references.append(told)

    def follow(self, event):
        """Something that the exchange did of its own accord."""
        kind, tape = type(event), self.tape
        if kind is ev.Crossed or (kind is ev.Executed and event.liquidity in IN_CROSS):
            cross = event.cross if kind is ev.Crossed else IN_CROSS[event.liquidity]
            lifted = type(self.command) is cmd.HaltOperations and Cross.HALT in self.crossed
            right = cross is Cross.HALT and (self.market.halted or lifted)
            require(right, "stray-cross", "4753", "no {} cross is due", cross)
            if type(self.command) is cmd.Advance:
                self.halts.check_reopening(self.crosses.pressures())
            self.cross(cross)
        elif kind in (ev.Executed, ev.SelfMatched):
            self.meeting(event)
        elif kind is ev.OperationalHalt:
            asked = self.command == cmd.HaltOperations(self.market.listing.symbol, event.halted)
            require(asked, "stray-halt", "4120", "nobody asked for it")
            if not self.market.halted:
                self.market.halted_at = self.market.now
            self.market.operations_halted = tape.take().halted
            self.halts.lifted = self.market.now + SECOND
            if not self.market.halted:
                self.crossed.add(Cross.HALT)
        elif kind is ev.OfficialClose:
            due, self.official_close = self.official_close, 0
            require(tape.take().price == due, "official-close", "4754(b)(4)", "{} is due", due)
        elif kind is ev.SystemEvent:
            self.milestone(tape.take().milestone)
        elif kind is ev.TradingAction:
            self.trading_action(tape.take())
        elif kind is ev.AuctionCollars:
            self.halts.extend(tape.take(), self.crosses.pressures())
        elif kind in (ev.Repriced, ev.Released, ev.Canceled, ev.Replenished, ev.Noted):
            order = self.market.orders.get(event.order_id)
            require(order, "not-open", "4756", "order {} is not open", event.order_id)
            self.upkeep(order, tape.take())
        elif kind is ev.RiskNotice:
            raise tape.objection("risk-notice-stray", "6130, ruling 22", "no notice is due")
        else:
            raise tape.objection("stray-event", "4756", "nothing of the kind is due")

    def meeting(self, event):
        flags = {getattr(self.tape.peek(ahead), "liquidity", None) for ahead in (0, 1)}
        if type(event) is ev.SelfMatched:
            if not any(pools.prevent(pool, self.turns) for pool in (self.life, self.extended)):
                takers.follow(self.turns)
        elif Liquidity.EXTENDED_LIFE in flags:
            pools.trade(self.life, self.turns)
        elif Liquidity.EXTENDED_CLOSE in flags:
            self.extended.matched += pools.trade(self.extended, self.turns)
        else:
            takers.follow(self.turns)

    def upkeep(self, order, event):
        market, turns, kind = self.market, self.turns, type(event)
        if kind is ev.Replenished:
            turns.replenish(event)
        elif kind is ev.Noted:
            require(
                upkeep.must_park(market, order), "peg-waits", "4703(d)", "{} has a price", order
            )
            turns.park(order)
        elif kind is ev.Canceled:
            spent = order.state is HOLDING and self.life.is_spent(order)
            if spent:
                pools.check_nothing_due(self.life, order)
            elif not self.is_left_over(order, CANCEL):
                allowed = CANCEL in upkeep.fates(market, order)[0] or self.asked_to_cancel(order)
                require(allowed, f"stray-cancel:{event.why.reason}", "4756", "{} must stay", order)
            market.reduce(order, event.shares)
        elif order.state is WAITING:
            require(self.is_left_over(order, MOVE), "must-wait", "4703(a)", "{} must wait", order)
            turns.arrive(order, event)
        else:
            allowed = MOVE in upkeep.fates(market, order)[0]
            require(allowed, "stray-repricing", "4757(a)(1)", "{} must keep its place", order)
            if not order.collar:
                order.collar = market.collar(order.sign)  # it arrived with no quote to measure from
            turns.lift(order, event)
            order.repriced = True
            turns.work(order, event)

    def asked_to_cancel(self, order):
        command = self.command
        return type(command) is cmd.MassCancel and order.terms.port == command.port

    def is_left_over(self, order, fate):
        """Whether the order's cross is over, and this is what becomes of it."""
        if order.state is not WAITING or order.waits_for not in self.crossed:
            return False
        ends = (
            order.cross_only or order.cancel_pending or self.exposures.accounts[order.mpid].killed
        )
        return fate is CANCEL if ends else fate is MOVE or not order.limit

    def milestone(self, milestone):
        market, tape = self.market, self.tape
        if milestone is Milestone.MARKET_OPEN:
            market.phase = Phase.MARKET
            self.scheduled_cross(Cross.OPEN)
        elif milestone is Milestone.MARKET_CLOSE:
            while type(tape.peek()) is ev.Canceled:
                order = market.orders.get(tape.peek().order_id)
                if not order or not order.midpoint_post_only:
                    break
                self.turns.cancel(order, "must-cancel", "4702(b)(5)(A)")
            self.scheduled_cross(Cross.CLOSE)
            for order in market.orders.values():
                if order.terms.tif is Tif.MGTC and order.waits_for is not Cross.CLOSE:
                    market.lift(order)
                    order.state, order.waits_for, order.display = WAITING, None, 0
        market.phase = PHASES.get(milestone, market.phase)

    def scheduled_cross(self, cross):
        market = self.market
        halts, self.crosses.shares = self.halts, 0
        hybrid = cross is Cross.CLOSE and halts.hybrid
        reopens = hybrid or (cross is Cross.CLOSE and halts.paused)
        if not market.halted or (reopens and not market.operations_halted):
            self.cross(cross)
        self.crossed.add(cross)
        if cross is Cross.CLOSE and market.today:
            self.after_the_close(hybrid)

    def after_the_close(self, hybrid):
        market, shares = self.market, self.crosses.shares
        self.official_close = self.average.price(shares)
        if hybrid and not shares and market.own_sale[1] != market.last_sale:
            self.official_close = self.official_close or market.own_sale[1]
        if shares and market.listing.tape == "C":
            market.closing_price = self.official_close or market.own_sale[1]
        for order in market.orders.values():
            ends = order.cancel_pending or self.exposures.accounts[order.mpid].killed
            if self.extended.goes_on(order) and not ends:
                order.state, order.waits_for = EXTENDED, None

    def cross(self, cross):
        traders = self.crosses.run(cross)
        self.turns.replenish_all()
        self.exposures.look(*traders)
        self.turns.replenish_all()
        self.crossed.add(cross)

    def trading_action(self, action):
        market, halts, command = self.market, self.halts, self.command
        if 3 in halts.breached:
            is_halt = action.state is TradingState.HALTED
            require(is_halt, "circuit-breaker", "4121", "the last level ends the day")
            halts.stop(action.state, breaker=True)
        elif type(command) is cmd.Pause or halts.pause_due() == market.now:
            halts.pause(action)
        elif action.state is TradingState.TRADING:
            halts.stop(action.state)
            self.crossed.add(Cross.HALT)
        elif type(command) is cmd.Halt:
            require(action.state is TradingState.HALTED, "halt-state", "4120")
            halts.stop(action.state, ipo_price=command.ipo_price)
        elif type(command) is cmd.BreakCircuit:
            halted = action.state is TradingState.HALTED
            right = action.code == f"MWC{command.level if halted else 'Q'}"
            require(right and (halted or command.level < 3), "circuit-breaker", "4121")
            if halted:
                halts.stop(action.state, breaker=True)
            else:
                halts.start_quoting(15 * MINUTE)
        elif type(command) is cmd.StartQuoting:
            halts.breaker = False
            halts.start_quoting(command.duration)
        else:
            require(market.halted, "stray-halt", "4120", "nothing stops trading")
            market.state = action.state

    def settled(self):
        market = self.market
        self.turns.start_price_test()
        for order in market.orders.values():
            fates, check, rule = upkeep.fates(market, order)
            require(STAY in fates, check, rule, "{} must {}", order, fates[0])
            if order.state is RESTING:
                upkeep.note_stay(market, order)
            if order.peg and order.state is RESTING and not order.followed:
                order.followed = pricing.peg_reference(market, order, order.peg) > 0
            if order.state is WAITING and order.waits_for in self.crossed:
                right = order.terms.tif is Tif.MGTC
                require(right, "still-waiting", "4703(a)", "{} has had its cross", order)
                order.waits_for = None
            if order.display and order.attributes.display_shares and not market.halted:
                low = order.hidden_shares and order.leaves - order.hidden_shares < market.lot
                require(not low, "reserve", "4703(h)", "{} must show more", order)
        takers.check_settled(market)
        if market.today:
            self.check_pools()
        require(not self.official_close, "official-close", "4754(b)(4)", "it is not published")
        self.crossed.clear()
        self.halts.watch()

    def check_pools(self):
        self.life.settled()
        pools.check_nothing_due(self.life)
        pools.check_nothing_due(self.extended)

    def check_feed(self):
        due = {
            piece.ref: (order.sign, piece.shares, piece.price)
            for order in self.market.orders.values()
            for piece in order.pieces
        }
        require(due == self.tape.depth, "feed", "4703(k)", "{}, not {}", self.tape.depth, due)
