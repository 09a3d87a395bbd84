"""Random numbers that need no stored state, and are the same on every machine.

The model does only arithmetic and square roots, which IEEE 754 fixes. Each distribution is a table
of quantiles, rounded so that no library's last digit shows.
"""

from collections.abc import Callable
from hashlib import blake2b
from math import exp, log
from statistics import NormalDist
from typing import Final

_SIZE: Final = 1024
_DIGEST_SIZE: Final = 64


def _table(quantile: Callable[[float], float], mean: float | None = None) -> list[float]:
    values = [quantile((at + 0.5) / _SIZE) for at in range(_SIZE)]
    scale = 1.0 if mean is None else mean * _SIZE / sum(values)
    return [float(f"{each * scale:.5g}") for each in values]


_normal: Final = NormalDist().inv_cdf
NORMAL: Final = _table(_normal)
EXPONENTIAL: Final = _table(lambda u: -log(1 - u), 1.0)
GAP: Final = _table(lambda u: (-log(1 - u)) ** 1.6, 1.0)  # Weibull: lulls and flurries
SIZE: Final = _table(lambda u: exp(_normal(u)), 1.0)
LIFE: Final = _table(lambda u: exp(0.9 * _normal(u)))  # with a median of 1


def pick(table: list[float], draw: float) -> float:
    return table[int(draw * _SIZE)]


class Draws:
    """Call it for the next number from 0 up to 1. They follow from `key` alone.

    Each step, taker and piece of news has its own, however many those before it used.
    """

    def __init__(self, key: str) -> None:
        self._bits = key.encode()
        self._at = _DIGEST_SIZE

    def __call__(self) -> float:
        if self._at == _DIGEST_SIZE:
            self._bits, self._at = blake2b(self._bits).digest(), 0
        bits, at = self._bits, self._at
        self._at += 4
        return (bits[at] << 24 | bits[at + 1] << 16 | bits[at + 2] << 8 | bits[at + 3]) * 2.0**-32
