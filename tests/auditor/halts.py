"""Halts, LULD pauses and circuit breakers: the published state, and the auction collars."""

from crossbook.engine import events as ev
from crossbook.engine.kinds import TradingState

from .prices import CENT, DOLLAR, MINUTE, SECOND, beyond, ceil_tick, floor_tick
from .violation import require

RULE = "4120(c)(10)"
PERIOD = 5 * MINUTE


def nearest_tick(hundredths):
    """From hundredths of a price unit."""
    tick = CENT if hundredths >= DOLLAR * 100 else 1
    return max(1, (hundredths + tick * 50) // (tick * 100) * tick)


class Halts:
    def __init__(self, market, tape):
        self.market, self.tape = market, tape
        self.paused = False
        self.breaker = False  # a circuit breaker began this halt
        self.breached = set()  # its levels so far
        self.all_halted_until = 0  # 4121: fifteen minutes, for every symbol
        self.ipo_price = 0
        self.limit_since = None  # when the Limit State began
        self.reference = 0
        self.collars = {1: 0, -1: 0}
        self.ends = 0  # when quoting that has collars is next judged
        self.lifted = 0  # an operational halt puts that off until a second after its end
        self.extensions = 0
        self.moved = (1, -1)  # the collars that moved last

    def watch(self):
        market = self.market
        if market.halted or not market.limit_states():
            self.limit_since = None
        elif self.limit_since is None:
            self.limit_since = market.now

    def pause_due(self):
        waiting = self.limit_since is not None and self.market.market_hours
        return self.limit_since + 15 * SECOND if waiting else None

    def is_late(self, time):
        return self.market.close - 10 * MINUTE <= time <= self.market.close

    @property
    def hybrid(self):
        """4754(b)(7): whether the symbol is bound for the Hybrid Closing Cross."""
        market = self.market
        quoting = market.state is TradingState.QUOTING and market.listing.tape == "C"
        return market.today and quoting and not self.paused and self.is_late(market.now)

    def judgement_due(self):
        """When it must reopen or be extended, unless the close will see to it."""
        market = self.market
        to_close = self.is_late(self.ends) and (self.paused or market.today)
        ours = market.listing.tape == "C" and not market.operations_halted
        return max(self.ends, self.lifted) if ours and self.ends and not to_close else None

    def stop(self, state, breaker=False, ipo_price=0):
        market = self.market
        if not market.halted:
            market.halted_at = market.now
        market.state, self.paused, self.breaker, self.ipo_price = state, False, breaker, ipo_price
        self.ends = self.extensions = 0

    def least(self):
        return DOLLAR if self.reference > DOLLAR else DOLLAR // 2

    def step(self):
        """In hundredths of a price unit."""
        if self.paused or self.breaker:
            return self.reference * 5 if self.reference > 3 * DOLLAR else 15 * CENT * 100
        return max(self.least() * 100, self.reference * (10 if self.extensions < 2 else 20))

    def widened(self, sign, price):
        return nearest_tick(price * 100 + sign * self.step())

    def pause(self, action):
        market, told = self.market, self.tape.peek()
        require(action.state is TradingState.PAUSED, "pause-state", "4120", "it must be paused")
        self.stop(TradingState.PAUSED)
        self.paused, self.limit_since = True, None
        self.ends = max(market.now + PERIOD, self.all_halted_until)
        hits = market.limit_states() or [0]
        hit = hits[-1] if getattr(told, "reference", 0) == market.bands[-1] else hits[0]
        self.reference = market.bands[hit] if hit else market.last_price
        self.moved = (hit,) if hit else (1, -1)
        from_band = market.today and self.is_late(market.now)
        for sign in (1, -1):
            band = market.bands[sign] or self.reference
            moves = sign in self.moved and not from_band
            self.collars[sign] = self.widened(sign, band) if moves else band
        self.published(self.closing_collars() if from_band else self.collars)

    def start_quoting(self, duration):
        """4120(b)(4)(A)(i)a and 4121."""
        market = self.market
        market.state = TradingState.QUOTING
        if self.paused or self.ipo_price or not (market.today or self.breaker):
            self.ends = 0
            return
        self.ends = max(market.now + (duration or PERIOD), self.all_halted_until)
        self.extensions = 0
        self.reference = market.own_sale[1] or market.listing.prior_close
        self.collars = {sign: self.widened(sign, self.reference) for sign in (1, -1)}
        self.published(self.collars)

    def published(self, due):
        if type(self.tape.peek()) is ev.AuctionCollars:
            self.check_collars(self.tape.take(), due)
        else:
            require(self.market.listing.tape != "C", "auction-collars", RULE, "none are published")

    def pressure(self, outcome, unpriced):
        """The sides that keep it from reopening. `unpriced` has those with market orders left."""
        price = outcome.price
        outside = [sign for sign in (1, -1) if price and beyond(sign, price, self.collars[sign])]
        return {*unpriced, *outside}

    def extend(self, event, sides):
        """`sides` has the pressure at each price that the Halt Cross might have."""
        market = self.market
        if market.today and self.paused and self.is_late(market.now):
            self.check_collars(event, self.closing_collars())
            return
        due = self.is_time() and any(sides)
        require(due, "stray-extension", RULE, "no extension is due")
        self.ends, self.extensions = market.now + PERIOD, self.extensions + 1
        self.moved = tuple(max(sides, key=len)) if self.paused or self.breaker else (1, -1)
        for sign in self.moved:
            self.collars[sign] = self.widened(sign, self.collars[sign])
        self.check_collars(event, self.collars)

    def is_time(self):
        return self.ends <= self.market.now <= max(self.ends, self.lifted)

    def may_reopen_early(self):
        return self.market.today and self.extensions >= 2

    def must_reopen_if_it_can(self):
        """It is looked at each second, beginning a second after the extension."""
        now = self.market.now
        heeded = self.judgement_due() and not (self.is_late(now) or self.market.operations_halted)
        return self.may_reopen_early() and heeded and now > self.ends - PERIOD

    def check_reopening(self, sides):
        """Of its own accord."""
        market = self.market
        if self.ends and market.listing.tape == "C":
            on_time = self.is_time() or self.may_reopen_early()
            late = self.is_late(market.now) and (self.paused or market.today)
            require(on_time and not late, "reopens-early", RULE, "quoting must go on")
            require(not all(sides), "must-extend", RULE, "the collars are {}", self.collars)

    def check_collars(self, event, due):
        right = {1: event.upper, -1: event.lower} == due and event.reference == self.reference
        require(right, "auction-collars", RULE, "{} around {} are due", due, self.reference)
        right = event.extensions == self.extensions
        require(right, "auction-collars", RULE, "{} extensions", self.extensions)

    def closing_collars(self):
        return dict(zip((-1, 1), self.closing_range(), strict=True))

    def closing_range(self):
        """4754(b)(6) and (7)."""
        room = max(self.least(), self.reference // 10)
        sides = self.moved if self.paused and self.market.today else (1, -1)
        low, high = (self.collars[sign] + sign * room * (sign in sides) for sign in (-1, 1))
        if self.paused and self.market.today:  # these are published, as collars are
            return nearest_tick(low * 100), nearest_tick(high * 100)
        return ceil_tick(max(1, low)), floor_tick(high)
