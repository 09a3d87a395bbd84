"""Everything the exchange knows about one symbol."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..events import Imbalance, Indicator
from ..kinds import Cross, TradingState
from ..rulebook import Rulebook
from ..settings import Listing
from .levels import BookSide

if TYPE_CHECKING:
    from .orders import Order


class Book:
    def __init__(self, listing: Listing, locate: int, rulebook: Rulebook) -> None:
        self.listing = listing
        self.symbol: str = listing.symbol
        self.locate = locate
        self.rulebook = rulebook
        self.round_lot: int = listing.round_lot
        self.bids = BookSide(True, self.round_lot, rulebook.orders.odd_lots_add_up)
        self.asks = BookSide(False, self.round_lot, rulebook.orders.odd_lots_add_up)
        self.reprice_due = False  # something other than our own quote has moved

        # Orders that are open but not on the book, in time order.
        self.on_open: dict[int, Order] = {}
        self.on_close: dict[int, Order] = {}
        self.on_halt: dict[int, Order] = {}
        self.on_extended: dict[int, Order] = {}
        self.overnight: dict[int, Order] = {}

        self.quoted_by_hand = False
        self.average_daily_volume: int = listing.average_daily_volume
        self.holding_period: int = listing.holding_period
        self.prior_close: int = listing.prior_close
        self.last_sale = 0  # consolidated
        self.last_regular_sale = 0  # the same, in Market Hours
        self.last_trade = 0  # ours
        self.last_trade_time = 0
        self.official_open = 0
        self.official_close = 0
        self.short_sale_days = 0  # of the Rule 201 price test, today included

        self.indicator: Indicator | None = None
        self.indicator_time = 0
        self.changed = True  # since `indicator` was computed
        self.opening_reference: Indicator | None = None
        self.first_reference: Indicator | None = None
        self.second_reference: Indicator | None = None
        self.newswire: list[Imbalance] = []  # today's Order Imbalance Snapshots

        self.extended_price = 0  # while its Extended Trading Close runs
        self.extended_paired = 0
        # While its close is being averaged: since when twice the midpoint has stood, and the sums.
        self.averaging: list[int] | None = None
        self.average_close = 0

        self.lower_band = 0
        self.upper_band = 0
        self.bands_fixed = False  # set by the operator, not computed
        self.band_reference = 0
        self.band_reference_time = 0
        self.recent_sales: list[tuple[int, int, int]] = []  # second, sum of prices, count
        self.limit_state_since = 0

        self.trading = True
        self.state = TradingState.TRADING
        self.trading_changed = 0  # when it last stopped or began
        self.halt_code = ""
        self.ipo_price = 0
        self.quoting_since = 0
        self.reopen_time = 0
        self.recent_prices: list[int] = []  # of the latest halt indicators
        self.collar_reference = 0
        self.lower_collar = 0
        self.upper_collar = 0
        self.extensions = 0
        self.widened = (False, False)  # which collars were last moved: the lower, the upper

        self.operational_halt = False  # on this market alone, whatever the state

        # What a recorded day supplies in place of our own.
        self.recorded_halt = False
        self.recorded_indicators: Cross | None = None
        self.awaited: Cross | None = None
        self.awaited_until = 0  # 0 until that cross is due

        self.wake_time = 0  # when this symbol's own timer is next due

    def waiting_for(self, cross: Cross) -> dict[int, Order]:
        if cross is Cross.CLOSE:
            return self.on_close
        return self.on_open if cross is Cross.OPEN else self.on_halt

    def reopens_in_close(self) -> bool:
        """Whether the Closing Cross would end its pause (4754(b)(6)) or its halt (4754(b)(7))."""
        if self.state is TradingState.QUOTING and self.rulebook.crosses.hybrid_close:
            own = self.listing.tape == "C" and self.ipo_price == 0 and self.collar_reference != 0
            in_file = not self.recorded_halt or self.awaited is Cross.CLOSE
            return own and in_file and not self.operational_halt
        return self.state is TradingState.PAUSED and not self.operational_halt

    def last_price(self) -> int:
        return self.last_sale or self.prior_close

    def locked(self) -> bool:
        """Whether any resting orders lock or cross, at the prices where they are ranked."""
        bid, ask = self.bids.best, self.asks.best
        return bid is not None and ask is not None and bid.price >= ask.price

    def midpoint(self, buy: bool) -> int:
        """The NBBO's midpoint, or 0 when it is crossed or lacks a side (ruling 7)."""
        bid, ask = self.bids.national(), self.asks.national()
        if bid == 0 or bid > ask:
            return 0
        # Below $1 half a tick cannot be written, so each side takes the passive neighbour.
        return (bid + ask) // 2 if buy else (bid + ask + 1) // 2
