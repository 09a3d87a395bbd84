"""The official close, where it is neither the cross price nor the last sale (4754(b)(4), (7))."""

from .prices import MINUTE, SECOND


class AverageClose:
    """The time-weighted midpoint of the NBBO from 15:58:00 to 15:59:55."""

    def __init__(self, market):
        self.market = market
        self.until = self.span = self.doubled = 0

    def run_to(self, time):
        """The NBBO has stood as it is until this time."""
        market = self.market
        start = max(self.until, market.close - 2 * MINUTE)
        span, self.until = min(time, market.close - 5 * SECOND) - start, time
        if span > 0 and not market.halted:
            bid, ask = market.national(1), market.national(-1)
            if 0 < bid <= ask and (ask - bid) * 20 <= bid + ask:
                self.span += span
                self.doubled += span * (bid + ask)

    def price(self, crossed_shares):
        market = self.market
        applies = market.today and market.listing.etp and market.listing.tape == "C"
        if not (applies and self.span) or crossed_shares >= market.lot:
            return 0
        return (self.doubled + self.span) // (2 * self.span)
