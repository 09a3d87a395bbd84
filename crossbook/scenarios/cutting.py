"""Finding a small part of the market that gives the chosen orders the same answers.

It starts from the contra orders, and takes in more around each answer that comes out wrong. Then
it leaves out whatever turns out not to matter.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

from ..engine.explain import explain
from ..engine.kinds import Side
from ..engine.rulebook import RULEBOOKS
from ..engine.terms import NO_ATTRIBUTES
from ..engine.units import reaches
from . import errors
from .choice import name_of
from .story import Answer, Other, Shrink, Step, Story
from .trial import Done, Part, Trials, Verdict

T = TypeVar("T")

# In steps, not seconds, so that a session always gives the same scenario.
MOST_WORK = 200_000


class Cut(NamedTuple):
    start: int
    done: list[Done]


def cut(trials: Trials) -> Cut:
    story, start = trials.story, trials.story.day.start
    kept = _enough(trials)
    trials.work = 0

    def passes(parts: Iterable[Part], without: Iterable[Step] = ()) -> bool:
        if trials.work > MOST_WORK:
            return False
        return trials.run(set(parts), start, set(without)).failed is None

    def used() -> list[Step]:
        return [each.step for each in trials.run(kept, start).done]

    contras = kept & story.contras
    for _ in range(2):  # an order that has gone may have been all that needed a quote
        spare = [x.deed for x in used() if isinstance(x.deed, Part) and x.deed not in contras]
        needed = _fewest(spare, lambda some: passes([*contras, *some]))
        if len(needed) == len(spare):
            break
        kept = {*contras, *needed}
    shrinks = [step for step in used() if isinstance(step.deed, Shrink)]
    wanted = _fewest(shrinks, lambda some: passes(kept, set(shrinks).difference(some)))
    without = set(shrinks).difference(wanted)
    done = trials.run(kept, start, without).done
    first = max(start, done[0].step.time)
    later = trials.run(kept, first, without)
    return Cut(start, done) if later.failed else Cut(first, later.done)


def _fewest(items: list[T], passes: Callable[[list[T]], bool]) -> list[T]:
    """Try without all of them, then each half, each quarter and so on."""
    size = len(items)
    while size:
        at = 0
        while at < len(items):
            rest = items[:at] + items[at + size :]
            if passes(rest):
                items = rest
            else:
                at += size
        size = min((size + 1) // 2, len(items)) if size > 1 else 0
    return items


def _enough(trials: Trials) -> set[Part]:
    story = trials.story
    market = _Market(story)
    kept = market.met(story.answers).union(story.earlier)
    widenings: dict[Answer, Iterator[set[Part]]] = {}
    while (verdict := trials.run(kept, story.day.start)).failed is not None:
        answer = verdict.failed
        if answer not in widenings:
            widenings[answer] = market.widenings(answer)
            if orders := next((x for x in answer.made_up if _mends(trials, kept, x, answer)), None):
                kept.update(orders)
                continue
        # Mending one answer at a time runs the earlier ones again and again.
        ahead = market.ahead_of(answer) if trials.work > MOST_WORK else set()
        more = next((each for each in widenings[answer] if not each <= kept), None)
        if more is None:
            raise _cannot(trials, verdict, answer)
        kept |= more | ahead
    return kept


def _mends(trials: Trials, kept: set[Part], orders: list[Other], answer: Answer) -> bool:
    failed = trials.run({*kept, *orders}, trials.story.day.start).failed
    return failed is None or failed.moment > answer.moment


class _Market:
    def __init__(self, story: Story) -> None:
        self.story = story
        self._ahead = 0

    def met(self, answers: list[Answer]) -> set[Part]:
        others = {x for each in answers for x in each.involved if x in self.story.contras}
        return self._in_their_market(others, [each.moment for each in answers])

    def widenings(self, answer: Answer) -> Iterator[set[Part]]:
        """More and more of the market, up to all that came before the answer."""
        story, now = self.story, answer.moment
        index = story.answers.index(answer)
        since = story.answers[index - 1].moment if index else 0
        moments = [*answer.placed, now]
        yield self._in_their_market(answer.involved, moments)
        yield self._in_their_market(self._at_the_quote(moments), moments)
        moments += [each for each in story.references if each < now][-2:]
        yield self._in_their_market(self._open_at(moments), moments)
        yield self._between(since, now)
        yield self._between(0, now)

    def ahead_of(self, answer: Answer) -> set[Part]:
        """For all later answers at once: first the quotes, and if that will not do, everything."""
        self._ahead += 1
        moments = [each.moment for each in self.story.answers if each.moment >= answer.moment]
        if self._ahead == 1:
            return self._in_their_market(self._at_the_quote(moments), moments)
        return self._between(answer.moment, moments[-1]) if self._ahead == 10 else set()

    def _open_at(self, moments: list[int]) -> Iterator[Other]:
        moments = sorted(moments)
        for other in self.story.others:
            at = bisect_right(moments, other.born - 1)
            if at < len(moments) and moments[at] <= other.gone:
                yield other

    def _at_the_quote(self, moments: list[int]) -> Iterator[Other]:
        moments = sorted(moments)
        for other in self._open_at(moments):
            quotes, buy = self.story.quotes[other.terms.symbol], other.terms.side is Side.BUY
            span = slice(bisect_right(moments, other.born - 1), bisect_right(moments, other.gone))
            for moment in {each - before for each in moments[span] for before in (0, 1)}:
                quote = quotes[bisect_right(quotes, moment, key=itemgetter(0)) - 1][1 if buy else 2]
                if not quote or reaches(buy, other.price, quote):
                    yield other
                    break

    def _between(self, first: int, last: int) -> set[Part]:
        others = [x for x in self.story.others if x.born <= last and x.gone >= first]
        series = self.story.conditions.values()
        during = {x for each in series for x in each if first <= x.born <= last}
        return self._in_their_market(others, [first, last]) | during

    def _in_their_market(self, others: Iterable[Other], moments: list[int]) -> set[Part]:
        """With the conditions at those moments, and at the entry of each order."""
        orders = set(others)
        parts = set[Part](orders)
        times = {each - before for each in moments for before in (0, 1)}
        times.update(each.born - 1 for each in orders)
        for series in self.story.conditions.values():
            for moment in times:
                if at := bisect_right(series, moment, key=attrgetter("born")):
                    parts.add(series[at - 1])
        return parts


def _cannot(trials: Trials, verdict: Verdict, answer: Answer) -> errors.NoScenario:
    rulebook = RULEBOOKS[trials.blueprint.settings.rules]
    triples = zip_longest(answer.told, verdict.instead, answer.gists, verdict.gists)
    was, now = next((was, now) for was, now, old, new in triples if old != new)
    event = was or now
    said = [explain(each, rulebook)[2] if each else "nothing" for each in (was, now)]
    cause = f"the session has '{said[0]}', but even with all that touched its symbol a scenario"
    cause += f" would have '{said[1]}'"
    terms = [each.terms for each in answer.told] + [each.terms for each in answer.involved]
    if any((each.attributes or NO_ATTRIBUTES).random_range for each in terms):
        cause += ". A random reserve size is drawn from order numbers, which a scenario changes"
    return errors.about(*name_of(event.terms), event.time, cause)
