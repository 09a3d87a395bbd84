"""What one MPID has done in a session. `summary.py` turns it into figures."""

from decimal import Decimal

from ...engine.events import Executed, OrderEvent
from ...engine.kinds import Side
from ...engine.settings import RiskSettings
from .quotes import Quotes


class Fill:
    def __init__(self, event: Executed, fee: Decimal, twice_arrival: int) -> None:
        self.event = event
        self.fee = fee
        self.sign = 1 if event.terms.side is Side.BUY else -1
        self.twice_arrival = twice_arrival  # the mark as its order came in
        self.twice_marks: list[int] = []  # at each horizon that has passed since
        self.broken = False


class Holding:
    """What some fills in a symbol add up to."""

    def __init__(self) -> None:
        self.position = self.cost = 0
        self.fees = Decimal(0)

    def post(self, fill: Fill, sign: int) -> None:
        """A sign of -1 takes a broken trade out again."""
        bought = sign * fill.sign * fill.event.shares
        self.position += bought
        self.cost += bought * fill.event.price
        self.fees += sign * fill.fee

    def twice_pnl(self, twice_mark: int) -> int:
        """Before fees."""
        return self.position * twice_mark - 2 * self.cost


class RuleCount:
    """The times that one rule did one thing, and the first of them."""

    def __init__(self, example: OrderEvent) -> None:
        self.example = example
        self.count = 0


RuleCounts = dict[tuple[str, str], RuleCount]  # by what was done, and the reason


class InSymbol:
    def __init__(self, quotes: Quotes) -> None:
        self.quotes = quotes
        self.orders = self.replaces = self.cancels = self.ordered_shares = 0
        self.fills: list[Fill] = []
        self.holding = Holding()  # of the fills that stand
        self.too_large: list[int] = []  # the times of recorded crosses that had no room for it
        self.rules: RuleCounts = {}
        # The symbol's volume and value, before its first order and after its last fill.
        self.interval_start = self.interval_end = quotes.volume, quotes.value


class Member:
    def __init__(self, risk: RiskSettings) -> None:
        self.risk = risk
        self.symbols: dict[str, InSymbol] = {}
        self.rules: RuleCounts = {}  # in all symbols, and in those that do not exist
        self.executed = self.unexecuted = 0
        self.peak_executed = self.peak_notional = 0

    def note_peaks(self) -> None:
        self.peak_executed = max(self.peak_executed, self.executed)
        self.peak_notional = max(self.peak_notional, self.executed + self.unexecuted)
