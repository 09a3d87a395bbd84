"""The shape of a day."""

from typing import Final

from ....engine.state.whole import EngineState
from ....engine.units import MINUTE

Curve = tuple[tuple[float, float], ...]

# Activity against its mean over Market Hours, by minutes from the open and to the close.
_MORNING: Final[Curve] = ((0, 2.3), (10, 1.7), (30, 1.45), (60, 1.15), (180, 0.66))
_AFTERNOON: Final[Curve] = ((0, 2.9), (10, 1.8), (30, 1.2), (90, 0.85), (210, 0.66))
_BEFORE: Final[Curve] = ((0, 0.12), (90, 0.04), (330, 0.02))
_AFTER: Final[Curve] = ((0, 0.12), (30, 0.04), (240, 0.01))


def along(curve: Curve, at: float) -> float:
    """Straight between the points, and level beyond them."""
    x, y = curve[0]
    if at <= x:
        return y
    for next_x, next_y in curve:
        if at < next_x:
            return y + (next_y - y) * (at - x) / (next_x - x)
        x, y = next_x, next_y
    return y


def pace(state: EngineState, now: int) -> float:
    since, until = (now - state.open) / MINUTE, (state.close - now) / MINUTE
    if since < 0:
        return along(_BEFORE, -since)
    if until <= 0:
        return along(_AFTER, -until)
    return max(along(_MORNING, since), along(_AFTERNOON, until))
