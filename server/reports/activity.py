"""What one MPID has done in a session. `summary.py` turns it into figures."""

from decimal import Decimal

from ...engine.events import Executed, OrderEvent
from ...engine.kinds import Side
from ...engine.settings import RiskSettings
from .quotes import Quotes


class Fill:
    def __init__(self, event: Executed, twice_arrival: int) -> None:
        self.event = event
        self.sign = 1 if event.terms.side is Side.BUY else -1
        self.twice_arrival = twice_arrival  # the mark as its order came in
        self.twice_marks: list[int] = []  # at each horizon that has passed since
        self.broken = False


class Cases:
    """The times that one rule did one thing, and the first of them."""

    def __init__(self, example: OrderEvent) -> None:
        self.example = example
        self.count = 0


Rulings = dict[tuple[str, str], Cases]  # by what was done, and the reason


class InSymbol:
    def __init__(self, quotes: Quotes) -> None:
        self.quotes = quotes
        self.orders = self.replaces = self.cancels = self.ordered_shares = 0
        self.fills: list[Fill] = []
        self.position = self.spent = 0  # of the fills that stand, as are the fees
        self.fees = Decimal(0)
        self.too_large: list[int] = []  # the times of recorded crosses that had no room for it
        self.rulings: Rulings = {}
        # The symbol's volume and value, before its first order and after its last fill.
        self.interval_start = self.interval_end = quotes.volume, quotes.value


class Member:
    def __init__(self, risk: RiskSettings) -> None:
        self.risk = risk
        self.symbols: dict[str, InSymbol] = {}
        self.rulings: Rulings = {}  # in all symbols, and in those that do not exist
        self.executed = self.unexecuted = 0
        self.peak_executed = self.peak_notional = 0

    def note_peaks(self) -> None:
        self.peak_executed = max(self.peak_executed, self.executed)
        self.peak_notional = max(self.peak_notional, self.executed + self.unexecuted)
