"""A seeded venue and day. Each seed has its own mix, so that some are thick with a rare thing."""

import datetime
from random import Random

from crossbook.engine import commands as cmd
from crossbook.engine import events as ev
from crossbook.engine.kinds import Choice, Cross, Scope, TradingState
from crossbook.engine.settings import (
    FeeSchedule,
    Listing,
    Participant,
    PortPolicy,
    Rate,
    RiskSettings,
    Settings,
)

from .mixes import choose_mix
from .order_flow import PREVENTIONS, SCOPES, SYMBOL, OrderFlow
from .prices import CENT, HOUR, MINUTE, SECOND

MPIDS = ("ALFA", "ALTO", "BRAV", "CHAR")
OWNERS = {"ALFA": "alpha", "ALTO": "alpha", "BRAV": "bravo"}
AFFILIATES = {"ALFA": "sponsor", "CHAR": "sponsor"}
OPEN = 9 * HOUR + 30 * MINUTE
MILLISECOND = SECOND // 1000
LATER_RISK = (
    {"hard_to_borrow": (SYMBOL,)},
    {"max_adv_percent": 100, "adv_floor": 20_000},
    {"fat_finger_amount": 2 * CENT},
    {"fat_finger_percent": 5},
    {"market_impact_check": True},
    {"short_sales_allowed": False},
    {"short_exempt_allowed": False},
)


class Flow:
    def __init__(self, seed, rules="filings"):
        self.rules, self.today = rules, rules == "2026"
        self.random = random = Random(seed)
        self.mix = mix = choose_mix(random, self.today)
        self.disrupted = seed % 8 == 5  # by circuit breakers and operational halts
        self.operations_halted = False
        self.themes, self.prior_close = mix.themes, mix.prior_close
        self.lot = random.choice((100, 100, 100, 100, 40, 10) + (40, 1) * self.today)
        self.settings = self.venue()
        self.orders = OrderFlow(random, mix, self.settings.ports, self.lot, self.today)
        self.now = 0
        self.open_orders = {}
        self.last_order = None
        self.halted = False

    def venue(self):
        random = self.random
        careful = "self_match" in self.themes
        tape, etp = random.choice("CCCCA"), random.random() < (0.3 if self.today else 0.1)
        listing = Listing(SYMBOL, self.prior_close, tape=tape, etp=etp, round_lot=self.lot)
        members = tuple(
            Participant(
                mpid,
                OWNERS.get(mpid, ""),
                random.choice(SCOPES[self.today]) if careful else Scope.NONE,
                random.choice(PREVENTIONS[self.today]),
                risk=self.risk(),
                affiliate=AFFILIATES.get(mpid, "") if self.today else "",
                never_slides=self.later(0.15),
            )
            for mpid in MPIDS
        )
        ports = tuple(self.port(name, careful) for name in ("fix1", "fix2", "ouch1", "ouch2"))
        fees = FeeSchedule()
        if random.random() < 0.2:
            fees = FeeSchedule(add_displayed_tape_c=Rate(-2500, -2000))
        seed = random.randrange(1000)
        return Settings((listing,), members, ports, fees=fees, seed=seed, rules=self.rules)

    def later(self, probability):
        """A chance that only the 2026 rulebook gives."""
        return self.today and self.random.random() < probability

    def port(self, name, careful):
        random, managed = self.random, name.startswith("fix")
        return PortPolicy(
            name,
            tuple(random.sample(MPIDS, random.randint(2, 4))),
            managed,
            group=random.choice(("", "G1", "G1", "G2")) if careful and not managed else "",
            group_prevention=random.choice(PREVENTIONS[self.today]),
            locked_quote=random.choice(list(Choice)),
            crossed_quote=random.choice((Choice.REMAIN, Choice.CANCEL)),
            book_change=random.choice((Choice.REMAIN, Choice.CANCEL)),
            rejects_late_loc=random.random() < 0.3,
            corrects_errors=random.random() < 0.25,
            never_slides=self.later(0.2),
            minimum_singly=self.later(0.4),
            keeps_locs_out=self.later(0.3),
        )

    def risk(self):
        random, settings = self.random, {"duplication_control": "duplicates" in self.themes}
        if "risk" in self.themes:
            lot_value = self.lot * self.prior_close
            settings["gross_executed"] = lot_value * random.choice((0, 0, 3, 6, 12, 25))
            settings["gross_notional"] = lot_value * random.choice((0, 6, 12, 25, 40))
            settings["max_order_notional"] = lot_value * random.choice((0, 0, 0, 5))
            settings["max_order_shares"] = self.lot * random.choice((0, 0, 0, 5))
            settings["iso_allowed"] = random.random() < 0.9
            if self.later(0.3):
                settings |= random.choice(LATER_RISK)
        return RiskSettings(**settings)

    def hear(self, events):
        for event in events:
            if type(event) is ev.TradingAction:
                self.halted = event.state is not TradingState.TRADING
            elif type(event) is ev.OperationalHalt:
                self.operations_halted = event.halted
            elif isinstance(event, ev.OrderEvent) and event.order_id:
                self.open_orders[event.order_id] = event.terms
                if not event.leaves:
                    del self.open_orders[event.order_id]

    def stages(self, close):
        """The times at which the day's stretches begin, and how many commands each has."""
        day, size = self.mix.day, self.random.choice((6, 15, 40))
        if day == "market":
            return [(10 * HOUR, 120)]
        if day == "early":
            return [(8 * HOUR, 70)]
        if day == "open" and self.today:
            marks = ((600, size), (300, size // 3), (120, size // 2), (30, size // 3), (0, 25))
            return [(OPEN - seconds * SECOND, commands) for seconds, commands in marks]
        if day == "open":
            return [(OPEN - 10 * MINUTE, size), (OPEN - 2 * MINUTE, size // 2), (OPEN, 25)]
        marks = ((12, size), (10, size // 3), (5, size // 2), (2, size // 4), (0, 8))
        if self.today:
            marks += ((-1, 20), (-5, 2))
        return [(close - minutes * MINUTE, commands) for minutes, commands in marks]

    def commands(self):
        close = self.random.choice((16, 16, 16, 13)) * HOUR
        stages = self.stages(close)
        yield cmd.StartDay(datetime.date(2026, 3, 2), close, stages[0][0])
        self.now = stages[0][0]
        yield self.quote()
        for time, commands in stages:
            if time > self.now:
                yield self.advance(time - self.now)
            for _ in range(commands):
                self.orders.cross = Cross.OPEN if self.now < OPEN else Cross.CLOSE
                if self.today and self.now >= close:
                    self.orders.extended_close = 0.6
                if self.halted and self.random.random() < 0.4:
                    self.orders.cross = Cross.HALT
                yield self.command()

    def command(self):
        themes, random = self.themes, self.random
        weights = {
            self.enter: 60,
            self.quote: 25 if "quotes" in themes else 9,
            self.change: 35 if "changes" in themes else 14,
            self.wait: 2,
            self.sale: 0.7,
            self.bands: 4 * ("bands" in themes or "pause" in themes),
            self.price_test: 4 * ("price_test" in themes),
            self.risk_change: 5 * ("risk" in themes),
            self.repeat: 12 * ("duplicates" in themes),
            self.stop: 0 if self.halted else 3 * ("halt" in themes or "pause" in themes),
            self.restart: 9 * self.halted,
            self.moment: self.today * (20 if self.mix.weights.get("m_elo", 0) > 1 else 3),
            self.symbol_change: 0.5 * self.today,
            self.disrupt: 25 if self.operations_halted else 2 * self.disrupted,
        }
        return random.choices(list(weights), weights.values())[0]()

    def enter(self):
        self.last_order = self.orders.order()
        return cmd.Enter(self.last_order)

    def repeat(self):
        return cmd.Enter(self.orders.again(self.last_order)) if self.last_order else self.enter()

    def quote(self):
        random, orders = self.random, self.orders
        low = random.randint(-orders.width - 1, orders.width - 1)
        spread = random.choice((-1, 0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 10, 10))
        if orders.chance(self.mix.wild):
            low += random.choice((-100, 100, 300))
        bid, ask = (
            0 if orders.chance(self.mix.gaps) else max(orders.near(steps), 2)
            for steps in (low, low + spread)
        )
        sizes = (self.lot * random.choice((0, 0, 1, 3)) * bool(price) for price in (bid, ask))
        return cmd.SetAwayQuote(SYMBOL, bid, ask, *sizes)

    def change(self):
        if not self.open_orders:
            return self.enter()
        random, orders = self.random, self.orders
        order_id, terms = random.choice(list(self.open_orders.items()))
        on_close = terms.attributes and terms.attributes.cross is Cross.CLOSE
        roll = random.random()
        if on_close and random.random() < 0.6:
            if roll < 0.2:
                return cmd.Cancel(order_id, correction=True)
            return cmd.Correct(order_id, orders.corrected(terms))
        if roll < 0.35:
            return cmd.Cancel(order_id)
        if roll < 0.43:
            return cmd.Cancel(order_id, orders.shares())
        if roll < 0.47:
            return cmd.TradeLocked(order_id)
        if roll < 0.72:
            return cmd.Replace(order_id, orders.replaced(terms))
        return cmd.Modify(order_id, orders.modified(terms))

    def advance(self, span):
        self.now += span
        return cmd.Advance(self.now)

    def wait(self):
        return self.advance(self.random.choice((1, 1, 2, 4, 5, 15)) * SECOND)

    def moment(self):
        """On the scale of a holding period, or of a peg's wait."""
        return self.advance(self.random.choice((1, 4, 5, 5, 8, 47, 48, 2400)) * MILLISECOND // 4)

    def symbol_change(self):
        volume, period = self.random.choice((0, 40_000)), self.random.choice((0, 1, 2))
        return cmd.SetSymbol(SYMBOL, volume, period * MILLISECOND)

    def disrupt(self):
        if self.operations_halted or self.random.random() < 0.5:
            return cmd.HaltOperations(SYMBOL, not self.operations_halted)
        return cmd.BreakCircuit(self.random.choice((1, 1, 1, 2, 2, 3)))

    def sale(self):
        return cmd.ReportSale(SYMBOL, self.orders.price(0))

    def bands(self):
        random, orders = self.random, self.orders
        if random.random() < 0.1:
            return cmd.SetBands(SYMBOL, 0, 0)
        lower = orders.near(random.randint(-2 * orders.width, 0))
        upper = orders.near(random.randint(0, 2 * orders.width))
        return cmd.SetBands(SYMBOL, lower, upper if upper > lower else orders.near(9))

    def price_test(self):
        return cmd.RestrictShortSales(SYMBOL, self.random.random() < 0.85)

    def risk_change(self):
        mpid, roll = self.random.choice(MPIDS), self.random.random()
        if roll < 0.4:
            return cmd.SetRisk(mpid, self.risk())
        return cmd.Trip(mpid) if roll < 0.47 else cmd.Reactivate(mpid)

    def stop(self):
        if "pause" in self.themes and ("halt" not in self.themes or self.random.random() < 0.5):
            return cmd.Pause(SYMBOL)
        return cmd.Halt(SYMBOL)

    def restart(self):
        roll = self.random.random()
        if roll < 0.25:
            return cmd.StartQuoting(SYMBOL, self.random.choice((3, 20)) * SECOND)
        if self.today and self.mix.day == "close" and roll < 0.9:
            return self.wait()
        if roll < (0.7 if self.today or self.disrupted else 0.28) and self.now // HOUR == 10:
            return self.advance(5 * MINUTE)
        return self.wait() if roll < 0.55 else cmd.Resume(SYMBOL)
