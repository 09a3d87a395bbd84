"""The best levels of one side of a book, at a cost that does not grow with the book."""

from collections import Counter
from dataclasses import dataclass
from typing import Final

from ...engine.state.levels import BookSide

MOST_WALKED: Final = 500  # places in a side's non-displayed queues


@dataclass(slots=True)
class Rung:
    """`displayed`, `repriced` and `hidden` add up to the shares ranked at the price."""

    price: int
    displayed: int
    repriced: int  # displayed at another price
    hidden: int
    shown: int  # displayed at this price, wherever they are ranked
    exact: bool  # if not, the split is an estimate; its sum and `shown` are still right


def ladder(side: BookSide, levels: int) -> list[Rung]:
    """A level's totals cannot tell repriced shares from hidden ones, so that queue is walked."""
    rungs: list[Rung] = []
    from_better: Counter[int] = Counter()  # repriced shares, by where they are displayed
    level, steps = side.best, MOST_WALKED
    while level is not None and len(rungs) < levels:
        resting, repriced, hidden = level.hidden.first, 0, 0
        while resting is not None and steps:
            if resting.display_price:
                repriced += resting.size
                from_better[resting.display_price] += resting.size
            else:
                hidden += resting.size
            resting, steps = resting.behind, steps - 1
        displayed = level.shares - repriced - hidden
        if resting is not None:
            displayed = min(displayed, level.shown - from_better[level.price])
            hidden = level.shares - repriced - displayed
        _claim(rungs, level.shown - displayed - from_better[level.price])
        rungs.append(Rung(level.price, displayed, repriced, hidden, level.shown, resting is None))
        level = level.worse
    return rungs


def _claim(better: list[Rung], unexplained: int) -> None:
    """Shares that are displayed here but were never walked are ranked just above, most likely."""
    for rung in reversed(better):
        if unexplained and not rung.exact:
            moved = min(unexplained, rung.hidden)
            rung.hidden -= moved
            rung.repriced += moved
            unexplained -= moved
