"""From a data directory to the text of a scenario file that is known to pass."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ..clients.certify.document import MOST_BYTES
from ..clients.certify.loader import Mistakes
from ..clients.certify.player import PlayableScript
from ..config.blueprint import CONSOLE, Blueprint, blueprint
from ..server.sessions import replay
from ..server.sessions.replay import Query
from ..server.sessions.session import build
from ..server.storage.directory import read_opening
from ..server.storage.journal import Journal
from ..server.storage.records import Opening
from ..server.storage.streams import StreamFile
from . import checking, reading, text, venue
from .choice import Choice
from .cutting import cut
from .errors import NoScenario
from .moments import events_in, moments
from .story import Story
from .trial import Trials
from .venue import StandIn
from .writing import Writer

_NAME = "scenario.yaml"
_PREFACE = """\
# Written by crossbook replay. Each expectation is a reply that the session sent.
# Other participants' orders and the market's conditions are cut down to what these orders met.
"""


class Written(NamedTuple):
    session: str
    text: str
    steps: int
    others: int  # of other participants' orders, those kept
    all_others: int
    widened: bool = False  # the chosen orders would not do alone


async def scenarios(path: Path, query: Query) -> list[Written]:
    """One for each session that has chosen orders. Raises `NoScenario` or `StorageError`."""
    found: list[Written] = []
    ports: dict[str, None] = {}
    by_hand = False
    for journal in replay.journals_in(path):
        with replay.open_to_read(journal) as file:
            opening, start = read_opening(file)
            whole = replay.with_additions(file, opening, start)
            ports |= dict.fromkeys(each.name for each in whole.blueprint.dialects)
            choice = Choice(whole, query, events_in(file, start))
            by_hand |= choice.by_hand
            if choice.names:
                found.append(await _of_session(file, whole, choice, _title(whole.session, query)))
    replay.require_ports(path, query, ports)
    if not found and (by_hand or CONSOLE in query.ports):
        raise NoScenario(
            f"{path}: orders entered by hand get no replies for a scenario to expect; choose a"
            " member's order, and those that it met come with it"
        )
    if not found:
        fits = " that fits those filters" if query != Query() else ""
        raise NoScenario(f"{path}: has no member's order{fits}")
    if len(whole_file(found).encode()) > MOST_BYTES:
        raise NoScenario("that is more than a scenario file may hold; choose fewer orders")
    return found


def whole_file(found: list[Written]) -> str:
    return _PREFACE + "---\n".join(each.text for each in found)


def _title(session: str, query: Query) -> str:
    filters = [query.order and f"order {query.order}", query.symbol.upper(), *query.ports]
    return ", ".join([f"Session {session}", *filter(None, filters)])


async def _of_session(file: Journal, whole: Opening, choice: Choice, title: str) -> Written:
    try:
        return await _written(file, whole, choice, title)
    except NoScenario as error:
        # Others' orders are written from their terms. Their own messages may do better.
        with suppress(NoScenario):
            if choice.widen():
                title += ", with all members' orders in those symbols"
                return (await _written(file, whole, choice, title))._replace(widened=True)
        raise error from None


async def _written(file: Journal, whole: Opening, choice: Choice, title: str) -> Written:
    opening, start = read_opening(file)
    sequencer, _ = build(opening.blueprint, StreamFile(-1), opening.state)
    story = reading.read(whole, choice, sequencer, moments(file, start, sequencer, choice.ports))
    stand_ins = venue.stand_ins(story)
    writer = Writer(story, stand_ins, cut(Trials(story, _venue(story, stand_ins), stand_ins)))
    scenario = writer.text(title)
    if failure := await checking.failure(_loaded(scenario)):
        _, line, problem = failure.split(":", 2)
        raise NoScenario(_at(scenario, int(line), "does not do as the session did", problem))
    others = sum(not isinstance(each, tuple) for each in writer.ids)
    return Written(story.session, scenario, len(writer.steps), others, len(story.others))


def _venue(story: Story, stand_ins: dict[str, StandIn]) -> Blueprint:
    """As `certify` will make it, for the largest cut. The others' ports need no gateway."""
    settings = story.blueprint.settings
    keys = venue.keys(story, story.day.start, stand_ins, {x.mpid for x in settings.participants})
    head = {"name": story.session, "rules": settings.rules}
    script = _loaded(text.document(head, keys, [("silence", [])]))
    whole = blueprint(checking.config_of(script, list(keys["ports"])))
    listings = tuple(each for each in whole.settings.listings if each.symbol in story.symbols)
    dialects = tuple(each for each in whole.dialects if each.name in story.ports)
    return Blueprint(replace(whole.settings, listings=listings), dialects)


def _loaded(scenario: str) -> PlayableScript:
    try:
        return checking.load(scenario, _NAME)
    except Mistakes as error:
        first = error.mistakes[0]
        if not first.line:
            raise NoScenario("that is more than a scenario may hold; choose fewer orders") from None
        problem = str(first).split(":", 2)[2]
        raise NoScenario(_at(scenario, first.line, "cannot be said", problem)) from None


def _at(scenario: str, line: int, verdict: str, problem: str) -> str:
    """The line names the order."""
    return f"a scenario's `{scenario.splitlines()[line - 1].strip(' -')}` {verdict}:{problem}"
