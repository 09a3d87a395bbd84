"""What the other participants think a symbol is worth, and what members do to that."""

from typing import Final

from ....engine.events import Executed
from ....engine.kinds import Liquidity, Side
from ....engine.units import MAX_PRICE
from .figures import Figures
from .memory import Memory

# The lasting part hangs on the day's net buying alone, so no round trip leaves a gain from it.
LASTING: Final = 0.6
PASSING: Final = 0.4
PASSING_SECONDS: Final = 300.0
SHOWN: Final = 0.2  # of the impact that the shares would have if they were taken
LEAN_SECONDS: Final = 30.0
ABSORBED_SECONDS: Final = 10.0
# Of a share that was bought without taking. Such fills keep about half of what showing them did:
# more, and a large order would gain on paper from being run over.
RESTING_WEIGHT: Final = 0.01
CROSS_WEIGHT: Final = 0.3
_TAKING: Final = (Liquidity.REMOVED, Liquidity.REMOVED_MIDPOINT)
_IN_A_CROSS: Final = (Liquidity.OPEN, Liquidity.CLOSE, Liquidity.HALT, Liquidity.IPO)


def _members_part(memory: Memory, figures: Figures) -> float:
    if not (memory.taken or memory.lately_taken or memory.lean):
        return 1.0
    lasting, passing = figures.impact(memory.taken), figures.impact(memory.lately_taken)
    return 1.0 + LASTING * lasting + PASSING * passing + memory.lean


def current(memory: Memory, figures: Figures) -> float:
    memory.base = min(max(memory.base, 3.0), MAX_PRICE * 0.9)
    return min(max(memory.base * _members_part(memory, figures), 3.0), MAX_PRICE * 0.95)


def move_to(memory: Memory, figures: Figures, price: float) -> None:
    memory.base = price / _members_part(memory, figures)


def note_fill(memory: Memory, fill: Executed, from_us: bool) -> None:
    """Of a member's. A trade between members nets to nothing, or a wash would move the price."""
    took = fill.liquidity is Liquidity.ROUTED or (from_us and fill.liquidity in _TAKING)
    weight = CROSS_WEIGHT if fill.liquidity in _IN_A_CROSS else RESTING_WEIGHT
    shares = fill.shares * (1.0 if took else weight)
    shares = shares if fill.terms.side is Side.BUY else -shares
    memory.taken += shares
    memory.lately_taken += shares


def let_time_pass(memory: Memory, figures: Figures, seconds: float, shown: float) -> None:
    """`shown` is the members' displayed bids less their offers."""
    memory.lately_taken = _faded(memory.lately_taken, seconds / PASSING_SECONDS)
    memory.absorbed = _faded(memory.absorbed, seconds / ABSORBED_SECONDS)
    wanted = SHOWN * figures.impact(shown)
    memory.lean += (wanted - memory.lean) * seconds / (seconds + LEAN_SECONDS)
    if not wanted and abs(memory.lean) < 1e-7:
        memory.lean = 0.0


def _faded(shares: float, lives: float) -> float:
    return shares / (1 + lives) if abs(shares) >= 1 else 0.0
