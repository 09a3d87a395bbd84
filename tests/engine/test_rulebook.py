"""The engine goes by the rulebook that it is given, and the manual lists its figures."""

import re
from pathlib import Path

import pytest
from msgspec.structs import asdict, replace

from crossbook.engine import commands
from crossbook.engine.engine import Engine
from crossbook.engine.events import Accepted, Crossed, Imbalance, RiskNotice, SystemEvent
from crossbook.engine.reasons import Reason
from crossbook.engine.rulebook import FILINGS, RULES_2026, Width
from crossbook.engine.settings import Participant, RiskSettings
from crossbook.engine.units import HOUR, MINUTE, SECOND

from .crossing import Day, only, verdict
from .harness import at, px

ROOT = Path(__file__).parents[2]


def figures_of(rulebook):
    groups = {x: y for x, y in asdict(rulebook).items() if x != "renumbered"}
    return {
        f"{x}.{name}": value or 0 for x, y in groups.items() for name, value in asdict(y).items()
    }


FIGURES = figures_of(FILINGS)


def under(group, start="10:00", participants=None, **figures):
    rulebook = replace(FILINGS, **{group: replace(getattr(FILINGS, group), **figures)})
    return Day(start, rulebook=rulebook, participants=participants)


def read(text):
    """A figure as the manual writes it."""
    if text in ("yes", "no", "none"):
        return text == "yes"
    if ": " in text:
        return tuple(tuple(map(read, each.split(": "))) for each in text.split("; "))
    if text.endswith(" ms"):
        return int(float(text[:-3]) * 1_000_000)
    if found := re.fullmatch(r"(\d+)% (?:or \$([\d.]+)|alone)", text):
        return Width(int(found[1]), px(found[2]))
    if found := re.fullmatch(r"(\d+) (s|min|h)", text):
        return int(found[1]) * {"s": SECOND, "min": MINUTE, "h": HOUR}[found[2]]
    if text.startswith("$"):
        return px(text[1:])
    if ":" in text:
        return at(text)
    numbers = tuple(int(each.rstrip("%").replace(",", "")) for each in text.split(", "))
    return numbers if len(numbers) > 1 else numbers[0]


def test_the_manual_lists_every_figure_as_it_is():
    page = (ROOT / "docs/rules/rulebook.md").read_text("utf-8")
    listed = {name: read(text) for name, text in re.findall(r"\| `([\w.]+)` \| (.+?) \|", page)}
    later = figures_of(RULES_2026)
    assert listed == {name: value for name, value in FIGURES.items() if later[name] == value}
    page = (ROOT / "docs/rules/2026.md").read_text("utf-8").partition("## The figures")[2]
    rows = re.findall(r"\| `([\w.]+)` \| (.+?) \| (.+?) \|", page)
    assert {name: (read(old), read(new)) for name, old, new in rows} == {
        name: (value, later[name]) for name, value in FIGURES.items() if later[name] != value
    }


def test_every_figure_is_read():
    paths = [
        *ROOT.glob("engine/**/*.py"),
        *ROOT.glob("server/gateways/**/*.py"),
        ROOT / "config/calendar.py",
    ]
    source = "".join(path.read_text("utf-8") for path in paths)
    assert [name for name in FIGURES if not re.search(rf"\.{name.split('.')[1]}\b", source)] == []


def test_the_hours_move_the_open_with_its_cut_off_and_indicators():
    day = under("hours", "08:50", market_open=at("09:00"))
    day.on_open("buy", 100, "11.00")
    day.on_open("sell", 100, "11.00")
    events = day.advance("08:58")
    assert [each.time for each in only(Imbalance, events)] == [at("08:58")]
    assert verdict(day.on_open("buy", 100)) == ("Rejected", Reason.ON_OPEN_CUTOFF)
    events = day.advance("09:30")
    assert [each.time for each in only(SystemEvent, events) + only(Crossed, events)] == [
        at("09:00")
    ] * 2


def test_the_closing_cut_offs_are_the_rulebooks():
    day = under("crosses", "15:52", second_cutoff=9 * MINUTE)
    assert verdict(day.on_close("buy", 100)) == ("Rejected", Reason.MOC_CUTOFF)


def test_the_notices_are_at_the_rulebooks_percentages():
    firms = [Participant("ALFA", risk=RiskSettings(gross_notional=px("1000")))]
    day = under("risk", participants=firms, notice_percentages=(10, 99))
    assert [each.percent for each in only(RiskNotice, day.enter("buy", 95, "11.00"))] == [
        10,
        99,
        100,
    ]


@pytest.mark.parametrize("chosen", [True, False])
def test_the_protections_choices(chosen):
    day = under("protections", lop_without_nbbo=chosen)
    assert (type(day.enter("buy", 100, "20.00")[0]) is Accepted) is not chosen

    day = under("protections", straddle_rejects_market_orders=chosen)
    day.apply(commands.SetBands("AAPL", px("10.50"), px("11.50")))
    day.away("11.00", "11.60")
    assert (type(day.enter("buy", 100, None, port="managed")[0]) is Accepted) is not chosen

    day = under("protections", lop_on_reductions=chosen)
    terms = day.enter("buy", 200, "11.00", id="one")[0].terms
    day.sale("9.00")
    events = day.apply(commands.Modify(day.order("one").id, replace(terms, shares=100)))
    assert verdict(events)[0] == ("ChangeRefused" if chosen else "Modified")


def test_the_state_keeps_its_released_name():
    engine = Engine(Day().settings)
    assert engine.market is engine.state
