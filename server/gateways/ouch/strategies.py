"""The letters of anti-internalization strategies."""

from typing import Final

from ....engine.events import SelfMatched
from ....engine.kinds import Prevention, Scope

_ACTIONS: Final = (Prevention.DECREMENT, *Prevention)  # the first reports no details
_LEVELS: Final = {
    Scope.MPID: b"YDOWR",
    Scope.OWNER: b"ydowr",
    Scope.AFFILIATE: b"ZEPXS",
    Scope.ANY: b"01245",
}
STRATEGIES: Final = {b"N": (Scope.NONE, Prevention.DECREMENT)} | {
    bytes([letter]): (scope, action)
    for scope, letters in _LEVELS.items()
    for letter, action in zip(letters, _ACTIONS, strict=True)
}
WITHOUT_LEVELS: Final = b"NYDOWydow"  # where the incoming order alone decides
WITHOUT_DETAILS: Final = (b"Y", b"y", b"Z", b"0")
_CODES: Final = {each: letter for letter, each in STRATEGIES.items()}


def strategy_code(event: SelfMatched) -> bytes:
    return _CODES[event.scope, event.prevention]
