"""Randomness that depends on a key alone, so that there is no generator to save or to restore."""

from hashlib import blake2b
from typing import Final

_BELL_SIDES: Final = 1001
_BELL_DEVIATION: Final = (2 * (_BELL_SIDES**2 - 1) / 12) ** 0.5
_FINE: Final = 1 << 24


class KeyedRandom:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self._bits = 0

    def below(self, sides: int) -> int:
        """From 0 to `sides` - 1."""
        if self._bits < 1 << 64:
            self._key = blake2b(self._key).digest()
            self._bits = int.from_bytes(self._key)
        self._bits, result = divmod(self._bits, sides)
        return result

    def flip(self) -> bool:
        return self.below(2) == 0

    def chance(self, probability: float) -> bool:
        return self.below(_FINE) < probability * _FINE

    def stride(self, deviation: float) -> int:
        """A whole number with a mean of 0 and about this standard deviation."""
        if deviation < 1:
            return (1 if self.flip() else -1) if self.chance(deviation * deviation) else 0
        bell = self.below(_BELL_SIDES) - self.below(_BELL_SIDES)
        return round(bell / _BELL_DEVIATION * deviation)
