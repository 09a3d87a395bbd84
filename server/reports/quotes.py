"""A symbol's NBBO and sales, worked out from a journal's events and not by running it again."""

from ...engine.settings import Listing


class QuoteSide:
    def __init__(self, buy: bool, round_lot: int, adds_up: bool) -> None:
        self.away = self.away_shares = 0
        self._sign = 1 if buy else -1
        self._round_lot = round_lot
        self._adds_up = adds_up  # odd lots, across prices
        self._shown: dict[int, int] = {}  # shares, by price
        self._best = 0  # -1 if it must be found again

    def show(self, price: int, shares: int) -> None:
        """Fewer, if `shares` is negative."""
        left = self._shown[price] = self._shown.get(price, 0) + shares
        if left == 0:
            del self._shown[price]
        if self._adds_up:
            if self._best <= 0 or self._sign * (price - self._best) >= 0:
                self._best = -1
        elif left < self._round_lot:
            if price == self._best:
                self._best = -1
        elif self._best == 0 or (self._best > 0 and self._sign * (price - self._best) > 0):
            self._best = price

    def route(self, shares: int) -> None:
        if self.away_shares:
            self.away_shares -= shares
            self.away = self.away if self.away_shares else 0

    def _quote(self) -> int:
        needed = self._round_lot
        for price in sorted(self._shown, reverse=self._sign > 0):
            if self._shown[price] >= needed:
                return price
            needed -= self._shown[price] if self._adds_up else 0
        return 0

    def national(self) -> int:
        """Ruling 5."""
        sign = self._sign
        if self._best < 0:
            self._best = self._quote()
        if self._best == 0 or self.away == 0:
            return self._best + self.away
        return sign * max(sign * self._best, sign * self.away)


class Quotes:
    def __init__(self, listing: Listing, adds_up: bool) -> None:
        self.listing = listing
        self.bids = QuoteSide(True, listing.round_lot, adds_up)
        self.asks = QuoteSide(False, listing.round_lot, adds_up)
        self.last_sale = listing.prior_close
        self.traded_at = -1  # the time of our own last trade, which outranks a report of that time
        self.last_regular_sale = self.close = 0
        self.volume = self.value = 0  # of our own trades
        self.recorded_volume: int | None = None  # in playback, what the file has had meanwhile
        self.marks: list[tuple[int, int]] = []  # time and twice the mark, once a member is in it

    def twice_mark(self) -> int:
        """The NBBO's midpoint, else the last sale; doubled, to keep half a tick."""
        bid, ask = self.bids.national(), self.asks.national()
        return bid + ask if 0 < bid <= ask else 2 * self.last_sale
