"""Random numbers that need no stored state, and are the same on every machine.

The model does only arithmetic and square roots, which IEEE 754 fixes. Each distribution is a table
of quantiles, rounded so that no library's last digit shows.
"""

from array import array
from collections.abc import Callable
from itertools import repeat, starmap
from math import exp, log
from random import Random
from statistics import NormalDist
from typing import Final

_SIZE: Final = 1024
_WIDTH: Final = 13  # draws for each step
_BLOCK: Final = 64  # steps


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
    """Each numbered step has its own, however many the steps before it used."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._block = -1
        self._values = array("d")  # packed, so that many symbols' fit the processor's cache
        self._at = 0

    def begin(self, step: int) -> None:
        if step // _BLOCK != self._block:
            self._block = step // _BLOCK
            random = Random(f"{self._key} {self._block}").random
            self._values = array("d", starmap(random, repeat((), _WIDTH * _BLOCK)))
        self._at = step % _BLOCK * _WIDTH

    def next(self) -> float:
        self._at += 1
        return self._values[self._at - 1]

    def aside(self, purpose: str) -> Callable[[], float]:
        """Any number more, for something rare."""
        return Random(f"{self._key} {purpose}").random
