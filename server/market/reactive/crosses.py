"""The other participants' orders for the crosses, and their answers to the indicators."""

from math import sqrt
from typing import Final

from ....engine.events import Indicator
from ....engine.kinds import Cross, Direction, OrderType, Tif, TradingState
from ....engine.state.book import Book
from ....engine.terms import Attributes
from ....engine.units import MAX_PRICE, SECOND, round_passive
from ..internal_port import InternalPort
from .day import Curve, along
from .draws import NORMAL, SIZE, Draws, pick
from .figures import Figures
from .memory import Interest, Memory

EVERY: Final = 5 * SECOND
GATHERS_FOR: Final = 1800  # seconds
# The shares paired at the first indicator, as a part of a day's volume. Sizes below are in these.
_PAIRED: Final = {Cross.OPEN: 0.012, Cross.CLOSE: 0.05, Cross.HALT: 0.005}
# By seconds to the close: what is paired, and how much of the second wave has come.
_GROWTH: Final[Curve] = ((305, 2.0), (315, 1.75), (400, 1.1), (450, 1.01), (605, 1), (1800, 0))
_SECOND_WAVE: Final[Curve] = ((315, 1), (420, 0))
_IMBALANCES: Final[Curve] = ((0.08, 0), (0.25, 0.08), (0.5, 0.28), (0.75, 0.6), (1, 1.6))
# Limit orders on each side: the distance in days' volatilities, and the size.
_LADDER: Final[Curve] = ((0.25, 0.04), (0.5, 0.07), (0.8, 0.12), (1.2, 0.2), (2, 0.4), (4, 1))
_NEARER_BUT_FOR_THE_CLOSE: Final = 0.15
# By seconds to the close: what late limit orders ask, against what they will in the end.
_PATIENCE: Final[Curve] = ((125, 2), (245, 9), (300, 15))
PREMIUM: Final = 0.6  # of the impact that the imbalance would have if it were taken
MOST_PREMIUM: Final = 0.05


class Crosses:
    def __init__(
        self, port: InternalPort, book: Book, memory: Memory, figures: Figures, draw: Draws
    ) -> None:
        self._port, self._book, self._memory, self._figures = port, book, memory, figures
        self._state = port.state
        self._as_usual = 1 / sqrt(figures.activity)  # a cross's prices are as at the usual activity
        self._paired = {x: figures.volume * _PAIRED[x] * sqrt(pick(SIZE, draw())) for x in _PAIRED}
        self._imbalances = {
            cross: along(_IMBALANCES, draw()) * (1 if draw() < 0.5 else -1) for cross in _PAIRED
        }
        self._second_wave = 0.45 * pick(NORMAL, draw()) if self._imbalances[Cross.CLOSE] else 0.0

    def gather(self) -> None:
        """Every five seconds."""
        state = self._state
        if state.now < state.open:
            self._before_the_open((state.open - state.now) // SECOND)
        elif state.now < state.close:
            self._before_the_close((state.close - state.now) // SECOND)

    def _before_the_open(self, left: int) -> None:
        state, cross = self._state, Cross.OPEN
        if state.now >= state.open_cutoff():
            self._offset_imbalance(cross, 0.05, 0.005)
            self._lean(cross, 0.03, 0.0)
        elif left < GATHERS_FOR:
            last = (state.open - state.open_cutoff()) // SECOND + 5
            part = along(((last, 1), (GATHERS_FOR, 0)), left)
            self._enter_due(cross, part, part * self._imbalances[cross])
            if left <= last + 60:
                self._enter_ladder(cross, self._memory.interest, _NEARER_BUT_FOR_THE_CLOSE)

    def _before_the_close(self, left: int) -> None:
        state, cross = self._state, Cross.CLOSE
        if left >= GATHERS_FOR:
            return
        if state.now < state.second_cutoff():
            paired, wave = along(_GROWTH, left), along(_SECOND_WAVE, left)
            net = min(paired, 1.0) * self._imbalances[cross] + wave * self._second_wave
            self._enter_due(cross, paired, net)
            if left <= 605:
                self._enter_ladder(cross, self._memory.interest, 1.0)
            last_call = state.now + EVERY >= state.second_cutoff()
            self._offset_at_market(0.45 if last_call else 0.003)
        elif state.now < state.last_cutoff():
            self._offset_imbalance(cross, 0.015, 0.0012)
            self._enter_late_limits(along(_PATIENCE, left))
            self._lean(cross, 0.003, 0.0)
        else:
            self._lean(cross, 0.4, 2 * self._premium(self._imbalance(cross)))

    def _enter_due(self, cross: Cross, paired: float, net: float) -> None:
        """Market orders, up to these parts of the cross's size, once they come to a lot."""
        interest, size, lot = self._memory.interest, self._paired[cross], self._figures.lot
        more = int((size * net - interest.net) / lot) * lot
        interest.net += more
        self._enter_at_market(cross, more)
        more = int((size * paired - min(interest.bought, interest.sold)) / lot) * lot
        if more > 0:
            self._enter_at_market(cross, more)
            self._enter_at_market(cross, -more)

    def enter_unanswered(self, cross: Cross, shares: int) -> None:
        """A market order that the usual interest takes no account of."""
        self._enter(cross, shares, 0)

    def _enter_at_market(self, cross: Cross, shares: int) -> None:
        interest = self._memory.interest
        interest.bought += max(shares, 0)
        interest.sold += max(-shares, 0)
        self._enter(cross, shares, 0)

    def _enter_ladder(self, cross: Cross, interest: Interest, nearer: float) -> None:
        if not interest.ladder_at:
            value, figures = self._memory.value, self._figures
            interest.ladder_at = int(value)
            for distance, size in _LADDER:
                away = min(distance * nearer * figures.volatility * self._as_usual, 0.08)
                shares = figures.lots(size * self._paired[cross])
                self._enter(cross, shares, value * (1 - away))
                self._enter(cross, -shares, value * (1 + away))

    # Answers to what has been published, whoever's orders it came of

    def _indicator(self, cross: Cross) -> Indicator | None:
        indicator = self._book.indicator
        fresh = self._state.now - self._book.indicator_time <= 2 * EVERY
        return indicator if fresh and indicator is not None and indicator.cross is cross else None

    def _imbalance(self, cross: Cross) -> int:
        """Negative if it is to sell."""
        indicator = self._indicator(cross)
        if indicator is None:
            return 0
        shares: int = indicator.imbalance
        return shares if indicator.direction is Direction.BUY else -shares

    def _offered_against(self, imbalance: int, part: float, more: float) -> int:
        shares = min(int(abs(imbalance) * part + more), abs(imbalance))
        return -shares if imbalance > 0 else shares

    def _offset_at_market(self, part: float) -> None:
        imbalance = self._imbalance(Cross.CLOSE)
        self._enter(Cross.CLOSE, self._offered_against(imbalance, part, 0), 0)

    def _offset_imbalance(self, cross: Cross, part: float, more: float) -> None:
        shares = self._offered_against(self._imbalance(cross), part, more * self._paired[cross])
        limit = self._memory.value * (1.02 if shares > 0 else 0.98)
        self._enter(cross, shares, limit, OrderType.IMBALANCE_ONLY)

    def _premium(self, imbalance: int) -> float:
        return PREMIUM * abs(self._figures.impact(imbalance)) * self._as_usual

    def _enter_late_limits(self, patience: float) -> None:
        """Enough to clear the imbalance at today's asking price, if the Near price is beyond it."""
        book, imbalance, value = self._book, self._imbalance(Cross.CLOSE), self._memory.value
        indicator = book.indicator
        first = book.first_reference and book.first_reference.reference
        second = book.second_reference and book.second_reference.reference
        if imbalance and indicator:
            sign = 1 if imbalance > 0 else -1
            price = value * (1 + sign * min(self._premium(imbalance) * patience, MOST_PREMIUM))
            unmet = indicator.near == 0 or indicator.market_side is indicator.direction
            if unmet or sign * (indicator.near - price) > 0:
                late = int(imbalance / 3) if first or second else 0  # 4702(b)(12)(A)
                self._enter(Cross.CLOSE, -late, price)
                self._enter(Cross.CLOSE, late - imbalance, price, OrderType.IMBALANCE_ONLY)

    def _lean(self, cross: Cross, part: float, leeway: float) -> None:
        """The value goes this part of the way to within `leeway` of the Near price."""
        indicator, memory = self._indicator(cross), self._memory
        if indicator is not None and indicator.near and indicator.imbalance:
            distance = indicator.near / memory.value - 1
            move = part * min(max(abs(distance) - leeway, 0.0), MOST_PREMIUM)
            memory.base *= 1 + (move if distance > 0 else -move)

    def gather_in_halt(self) -> None:
        """Orders around the value, afresh if news moves it; then answers to the indicator."""
        book, memory, cross = self._book, self._memory, Cross.HALT
        interest, value = memory.halt_interest, memory.value
        if abs(interest.ladder_at - value) > 0.01 * value:
            for order in list(book.on_halt.values()):
                if self._port.orders.get(order.terms.client_id) is order:
                    self._port.cancel(order)
            interest.ladder_at, price = 0, round_passive(True, int(value))
            shares = self._figures.lots(self._paired[cross])
            self._enter(cross, shares, price)
            self._enter(cross, -shares, price)
            self._enter_ladder(cross, interest, 2 * _NEARER_BUT_FOR_THE_CLOSE)
            return
        imbalance, indicator = self._imbalance(cross), self._indicator(cross)
        closing = self._indicator(Cross.CLOSE)
        if closing is not None and book.state is TradingState.PAUSED:
            # 4754(b)(6). The on-close orders are priced for before, and cannot be canceled.
            error = closing.reference / value - 1
            if closing.reference and abs(error) > self._premium(closing.paired) / 2:
                shares = self._figures.lots(closing.paired / 4)
                self._enter(cross, -shares if error > 0 else shares, value)
        elif indicator is not None and imbalance:
            premium = self._premium(max(indicator.paired, abs(imbalance)))
            shares = self._offered_against(imbalance, 0.15, self._figures.lot)
            self._enter(cross, shares, value * (1 + (premium if imbalance > 0 else -premium)))

    def _enter(
        self, cross: Cross, shares: int, price: float, kind: OrderType = OrderType.PRICE_TO_COMPLY
    ) -> None:
        """A sale if `shares` is negative, and a market order if `price` is 0."""
        buy, left, flag = shares > 0, abs(shares), Attributes(cross=cross)
        limit = min(max(round_passive(buy, int(price)), 1), MAX_PRICE) if price else 0
        while left:
            self._memory.entered += 1
            name = f"{self._book.symbol} {self._memory.entered}"
            part = min(left, self._state.max_shares)
            self._port.enter(name, self._book, buy, part, limit, Tif.IOC, flag, kind)
            left -= part
