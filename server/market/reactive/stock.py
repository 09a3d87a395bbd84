"""One symbol's other participants, and when each of them acts.

The times of the steps, the takers and the news follow from the seed alone. So two runs of one seed
differ only by what their members did, and by the answers to that.
"""

from contextlib import suppress
from math import sqrt
from typing import Final

from ....engine.commands import ReportSale, StartQuoting
from ....engine.events import Executed
from ....engine.kinds import Phase, TradingState
from ....engine.reasons import Refused
from ....engine.state.book import Book
from ....engine.units import DAY, SECOND, round_down, round_up, tick_behind
from .. import by_hand
from ..internal_port import InternalPort
from . import crosses, day, value
from .away import AwayMarkets
from .crosses import Crosses
from .draws import GAP, LIFE, NORMAL, Draws, pick
from .figures import BURST_GAP, LULL_GAP, NEWS_CHANCE, STIRRED_STEPS, Figures, tick_at
from .makers import Makers
from .memory import Interest, Memory
from .takers import Takers

REACTION: Final = 90_000  # nanoseconds from one maker's stepping away to the next's
RUN_GOES_ON: Final = 0.6  # the chance at each step
WIDER_OUTSIDE_HOURS: Final = 4.0
MOOD_KEEPS: Final = 0.85  # at each piece of news
_FRESH_MOOD: Final = sqrt(1 - MOOD_KEEPS * MOOD_KEEPS)


class Stock:
    def __init__(
        self, port: InternalPort, book: Book, memory: Memory, figures: Figures, key: str
    ) -> None:
        self.book, self.memory, self.figures = book, memory, figures
        self._port, self._state = port, port.state
        self._key = key
        self.bids = Makers(port, book, True, memory, figures)
        self.asks = Makers(port, book, False, memory, figures)
        self._takers = Takers(port, book, memory, figures)
        self._away = AwayMarkets(port, book, memory, figures)
        self.crosses = Crosses(port, book, memory, figures, self._draws("crosses", 0))

    def next_time(self) -> int:
        memory = self.memory
        time: int = min(memory.next_step, memory.next_upkeep)
        return min(time, min(memory.next_reaction or DAY, memory.next_pull or DAY))

    def act(self) -> None:
        memory, now = self.memory, self._state.now
        if now >= memory.next_upkeep or self._situation() != memory.state:
            self._keep_up()
        elif now >= memory.next_step:
            self._step()
        elif 0 < memory.next_pull <= now:
            self._pull()
        else:
            self._react()

    def hear_of(self, fill: Executed, from_us: bool) -> None:
        """A member's."""
        value.note_fill(self.memory, fill, from_us)
        self._react_soon()

    def _draws(self, purpose: str, number: int) -> Draws:
        return Draws(f"{self._key} {purpose} {number}")

    def _situation(self) -> str:
        phase = self._state.phase
        return "halted" if phase is not Phase.CLOSED and not self.book.trading else str(phase)

    def _is_trading(self) -> bool:
        return self.book.trading and self._state.phase is not Phase.CLOSED

    # The flow

    def _step(self) -> None:
        memory, figures, draw = self.memory, self.figures, self._draws("step", self.memory.step)
        memory.step += 1
        burst, gap, kind, side = draw() < figures.bursts, draw(), draw(), draw()
        moved = draw() < NEWS_CHANCE
        if moved:
            self._hear_news()
        chance = RUN_GOES_ON if memory.run else figures.runs * _swing(-0.5 * memory.caution)
        if memory.waited or kind < chance:
            self._take(side < 0.5)
            moved = True
        else:
            makers = self.bids if side < 0.5 else self.asks
            if makers.untidy:
                makers.tidy()
            makers.act(draw)
            if makers.fleeting and not memory.next_pull:
                life = figures.order_life / memory.pace * pick(LIFE, draw())
                memory.next_pull = self._state.now + int(life) + 1
        if moved:
            self._revalue()
        self._away.follow(moved)
        memory.next_step += 5000 + int(gap * BURST_GAP) if burst else self._lull(gap)
        memory.stirred = max(memory.stirred - 1, 0)

    def _lull(self, draw: float) -> int:
        memory, figures = self.memory, self.figures
        usual = figures.stirred_lull if memory.stirred else figures.lull
        lull = usual / memory.pace * _swing(-0.4 * memory.heat) * pick(GAP, draw)
        return int(max(lull, LULL_GAP) if usual > LULL_GAP else lull) + 1

    def _pull(self) -> None:
        """The fleeting orders go together, one after another."""
        self.memory.next_pull = 0
        for makers in (self.bids, self.asks):
            if makers.untidy:
                makers.tidy()
            if makers.fleeting:
                makers.cancel(makers.fleeting[0])
                self.memory.next_pull = self._state.now + REACTION
                return
        self._away.follow(False)

    def _hear_news(self) -> None:
        memory, draw = self.memory, self._draws("news", self.memory.step)
        memory.heat = MOOD_KEEPS * memory.heat + _FRESH_MOOD * pick(NORMAL, draw())
        memory.caution = MOOD_KEEPS * memory.caution + _FRESH_MOOD * pick(NORMAL, draw())
        memory.base *= 1 + self.figures.news * pick(NORMAL, draw())

    def _take(self, buy: bool) -> None:
        """`buy` is for a new run."""
        memory, draw = self.memory, self._draws("take", self.memory.step)
        memory.stirred = STIRRED_STEPS
        if memory.run == 0:
            length = 1
            while draw() < self.figures.persistence:
                length += 1
            memory.run = length if buy else -length
        sign = 1 if memory.run > 0 else -1
        displayed, unseen = draw() < self.figures.patience, draw()
        hidden, alone = unseen < self.figures.hidden, unseen + 1 < self.figures.hidden
        displayed = displayed and not alone
        if not memory.waited and (displayed or hidden):
            memory.waited = True
            (self.asks if sign > 0 else self.bids).improve(draw, displayed, hidden)
            return
        memory.run, memory.waited = memory.run - sign, False
        self._takers.take(sign > 0, draw)
        memory.base *= 1 + sign * self.figures.take_move

    def _revalue(self) -> None:
        """Set the makers' prices by the value, and have those that it has passed answer."""
        memory, book, state = self.memory, self.book, self._state
        given = by_hand.beside(book, self._spread_at) if book.quoted_by_hand else None
        if given is not None:
            bid, ask = given
            value.move_to(memory, self.figures, (max(bid, 1) + ask) / 2)
        elif book.bands_fixed and state.market_hours and not memory.drifts:
            margin = (book.upper_band - book.lower_band) / 10
            now = value.current(memory, self.figures)
            inside = min(max(now, book.lower_band + margin), book.upper_band - margin)
            if inside != now:
                value.move_to(memory, self.figures, inside)
        worth = memory.value = value.current(memory, self.figures)
        if given is None:
            edge = self._edge_at(worth)
            bid, ask = round_down(int(worth - edge)), round_up(int(worth + edge) + 1)
        if book.upper_band and state.market_hours:
            bid, ask = min(bid, book.upper_band), max(ask, book.lower_band)
        memory.bid, memory.ask = bid, ask
        self.bids.untidy = self.asks.untidy = True
        if book.bids.best_price() > bid or 0 < book.asks.best_price() < ask:
            self._react_soon()

    def _edge_at(self, price: float) -> float:
        edge = price * self.figures.edge * _swing(0.5 * self.memory.caution)
        if not self._state.market_hours:
            edge = WIDER_OUTSIDE_HOURS * edge + tick_at(price)
        return min(edge, price / 2)

    def _spread_at(self, price: int) -> int:
        return max(int(2 * self._edge_at(price)), tick_at(price))

    def _react_soon(self) -> None:
        if not self.memory.next_reaction and self._is_trading():
            self.memory.next_reaction = self._state.now + REACTION

    def _react(self) -> None:
        """Makers step away one by one. What is then left at a stale price is picked off."""
        memory = self.memory
        if value.current(memory, self.figures) != memory.value:
            self._revalue()
        memory.next_reaction = 0
        for makers, buy in ((self.bids, False), (self.asks, True)):
            if makers.untidy:
                makers.tidy()
            if makers.stale:
                makers.cancel(makers.stale[-1])
                self._react_soon()
            elif not self.book.quoted_by_hand and self._takers.pick_off(buy):
                self._react_soon()
        if not memory.next_reaction:
            self._away.follow(True)
            if not (self.book.bids.best_shown() and self.book.asks.best_shown()):
                self.restock(0.2, False)

    # Every few seconds

    def _keep_up(self) -> None:
        memory, state, now = self.memory, self._state, self._state.now
        seconds, memory.last_upkeep = (now - memory.last_upkeep) / SECOND, now
        memory.pace = day.pace(state, now)
        due, situation = now >= memory.next_upkeep, self._situation()
        if situation != memory.state:
            self._begin(situation)
        if self._is_trading():
            self._keep_trading(seconds, due)
        elif state.phase is not Phase.CLOSED:
            self._keep_halted()
        if due and now % crosses.EVERY == 0 and state.phase is not Phase.CLOSED:
            self.crosses.gather()
        memory.next_upkeep = self._next_upkeep()

    def _begin(self, situation: str) -> None:
        memory, now = self.memory, self._state.now
        if now >= self._state.open > memory.state_since:
            memory.interest = Interest()
        memory.state, memory.state_since = situation, now
        memory.halt_interest = Interest()
        if self._is_trading():
            memory.next_step, memory.quoting_at = now + 1, 0
            self._revalue()
            self.restock(1.0, False)
        else:
            memory.next_step, memory.next_reaction, memory.next_pull = DAY, 0, 0
            self.bids.withdraw(False)
            self.asks.withdraw(False)
            self._away.withdraw()

    def _keep_trading(self, seconds: float, due: bool) -> None:
        memory, state = self.memory, self._state
        shown = 0.0
        if len(state.orders) > len(self._port.orders):
            shown = self.bids.members_size() - self.asks.members_size()
        value.let_time_pass(memory, self.figures, seconds, shown)
        if shown and not self.book.quoted_by_hand:
            self._takers.meet_size(shown, seconds, self._draws("block", state.now))
        if memory.drifts and due:
            move, left = memory.drifts.pop(0)
            memory.drifts[:0] = [(move, left - 1)] if left > 1 else []
            self.jump_by(move)
        else:
            self._revalue()
            self._away.follow(True)

    def _keep_halted(self) -> None:
        memory, book = self.memory, self.book
        if book.ipo_price:
            value.move_to(memory, self.figures, book.ipo_price)
        memory.value = value.current(memory, self.figures)
        if 0 < memory.quoting_at <= self._state.now:
            memory.quoting_at = 0
            if book.state is TradingState.HALTED:
                with suppress(Refused):  # a circuit breaker has ended the day
                    self._port.apply(StartQuoting(book.symbol))
        if book.listing.tape != "C":
            if 0 < book.reopen_time - self._state.now <= SECOND:  # the listing market's auction
                price = round_down(int(memory.value))
                self._port.apply(
                    ReportSale(book.symbol, price, self.figures.lots(self.figures.volume / 200))
                )
        elif self._state.now % crosses.EVERY == 0 or not memory.halt_interest.ladder_at:
            self.crosses.gather_in_halt()

    def _next_upkeep(self) -> int:
        memory, state, now = self.memory, self._state, self._state.now
        opens, closes = state.rulebook.hours.system_open, state.system_close()
        if not opens <= now < closes:
            return opens if now < opens else DAY
        every = crosses.EVERY
        if memory.drifts or memory.lean or memory.absorbed or not self.book.trading:
            every = SECOND
        elif not state.open - crosses.GATHERS_FOR * SECOND <= now < state.close:
            every *= 6
        time = min(now - now % every + every, closes)
        return state.close if now < state.close < time else time

    # Sudden moves

    def jump_by(self, move: float) -> None:
        """The price trades through everything on its way."""
        self.memory.base += move
        if self._is_trading() and self._situation() == self.memory.state:
            self._revalue()
            self.restock(0.2, True)

    def follow_quote(self) -> None:
        """The tester has set the away quote, or handed it back."""
        if self._is_trading() and self._situation() == self.memory.state:
            self._revalue()
            self.restock(1.0, False)

    def restock(self, part: float, sweeping: bool) -> None:
        memory, book, port = self.memory, self.book, self._port
        if sweeping and not book.quoted_by_hand:
            port.sweep(book, False, round_up(int(memory.value) + 1))
            port.sweep(book, True, tick_behind(True, int(memory.value)))
        for makers in (self.bids, self.asks):
            makers.tidy()
            makers.withdraw(True)
        if book.quoted_by_hand:
            by_hand.sweep(port, book)
        self._away.follow(True)
        draw = self._draws("stock", self._state.now)
        self.bids.stock(draw, part)
        self.asks.stock(draw, part)
        self._away.follow(True)


def _swing(by: float) -> float:
    """Near e to this power, over its mean."""
    root = max(1 + by / 2, 0.2)
    return root * root / 1.05
