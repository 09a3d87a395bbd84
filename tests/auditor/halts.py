"""Halts and LULD pauses: the published state, and the auction collars."""

from crossbook.engine import events as ev
from crossbook.engine.kinds import TradingState

from .prices import CENT, DOLLAR, SECOND, ceil_tick, floor_tick
from .violation import require

RULE = "4120(c)(10)"


def nearest_tick(hundredths):
    """From hundredths of a price unit."""
    tick = CENT if hundredths >= DOLLAR * 100 else 1
    return max(1, (hundredths + tick * 50) // (tick * 100) * tick)


class Halts:
    def __init__(self, market, tape):
        self.market, self.tape = market, tape
        self.paused = False
        self.ipo_price = 0
        self.limit_since = None  # when the Limit State began
        self.reference = 0
        self.collars = {1: 0, -1: 0}

    def watch(self):
        market = self.market
        if market.halted or not market.limit_states():
            self.limit_since = None
        elif self.limit_since is None:
            self.limit_since = market.now

    def pause_due(self):
        waiting = self.limit_since is not None and self.market.market_hours
        return self.limit_since + 15 * SECOND if waiting else None

    def widened(self, sign, price):
        step = self.reference * 5 if self.reference > 3 * DOLLAR else 15 * CENT * 100
        return nearest_tick(price * 100 + sign * step)

    def pause(self, action):
        market, told = self.market, self.tape.peek()
        listed = market.listing.tape == "C"
        require(action.state is TradingState.PAUSED, "pause-state", "4120", "it must be paused")
        market.state, self.paused, self.limit_since = TradingState.PAUSED, True, None
        hits = market.limit_states() or [0]
        hit = hits[-1] if getattr(told, "reference", 0) == market.bands[-1] else hits[0]
        self.reference = market.bands[hit] if hit else market.last_price
        for sign in (1, -1):
            band = market.bands[sign] or self.reference
            self.collars[sign] = self.widened(sign, band) if hit in (0, sign) else band
        if type(told) is ev.AuctionCollars:
            self.check_collars(self.tape.take(), [self.collars])
        else:
            require(not listed, "auction-collars", RULE, "none are published")

    def extend(self, event):
        wider = [{**self.collars, sign: self.widened(sign, self.collars[sign])} for sign in (1, -1)]
        self.check_collars(event, wider)

    def check_collars(self, event, permitted):
        self.collars = {1: event.upper, -1: event.lower}
        right = self.collars in permitted and event.reference == self.reference
        require(right, "auction-collars", RULE, "{} around {} are due", permitted, self.reference)

    def closing_range(self):
        """4754(b)(6)."""
        least = DOLLAR if self.reference > DOLLAR else DOLLAR // 2
        room = max(least, self.reference // 10)
        return ceil_tick(max(1, self.collars[-1] - room)), floor_tick(self.collars[1] + room)
