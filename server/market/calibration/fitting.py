"""Fitting a profile: simulate, compare the facts, move each figure by its own fact, and again."""

from collections.abc import Callable, Iterator
from contextlib import closing
from math import log, sqrt
from pathlib import Path
from typing import Final

from msgspec.structs import asdict

from ....config import loader, profiles
from ....config.profiles import Profile
from ....engine.engine import Engine
from ....engine.rulebook import FILINGS
from ....engine.settings import Settings
from ....engine.state.whole import EngineState
from ....engine.units import CENT, DOLLAR, MINUTE, SECOND, format_price, format_time, round_down
from ....protocols import soup
from ...sessions.sequencer import FEED
from ...storage.directory import Directory
from ...venue import Venue
from ..background import BackgroundMarket
from ..reactive import day
from ..reactive.figures import DAY_SECONDS, tick_at
from . import rows
from .facts import BANDS, Tally, TooLittle

Facts = dict[str, float]

ROUNDS: Final = 12
AVERAGED: Final = 6  # the last rounds, whose mean is the result
MOST_MESSAGES: Final = 70_000  # in a round, unless that would leave too few seconds
LEAST_SECONDS: Final = 300
_CONFIG: Final = """
venue = {{ date = 2026-03-02, clock = "manual", start = "{start}", seed = {seed} }}
symbols = [{{ symbol = "FIT", prior_close = "{price}" }}]
ports = [{{ name = "itch", protocol = "itch" }}]
market.model = "reactive"
"""


def measure(
    path: Path,
    symbol: str | None,
    start: int | None,
    end: int | None,
    on_progress: Callable[[float], None],
) -> tuple[Facts, int, int]:
    """A recording's facts, and their hours: by default Market Hours, if it has any."""
    hours = FILINGS.hours
    usual, widest = (hours.market_open, hours.market_close), (hours.system_open, hours.system_close)
    for first, last in (usual, widest):
        since, until = first if start is None else start, last if end is None else end
        tally = Tally(max(since, widest[0]), min(until, widest[1]))
        with closing(rows.read(path, symbol, on_progress)) as flow:
            tally.take(flow)
        if tally.first >= 0:
            break
    return tally.facts(), tally.first - tally.first % SECOND, tally.last + -tally.last % SECOND


def simulate(profile: Profile, start: int, end: int, seed: int) -> Facts:
    """The facts of a whole venue's ITCH feed. Raises `TooLittle`."""
    price = format_price(max(round_down(round(profile.price * DOLLAR)), 1))
    config = loader.parse(_CONFIG.format(start=format_time(start), seed=seed, price=price))
    assert config.market is not None
    venue = Venue(config, Directory(None))
    venue.actors.append(BackgroundMarket(config.market, seed, profile))
    with closing(venue):
        for jump in (venue.open, lambda: venue.start_jump(lambda _: end)):
            ended = jump().ended
            while not ended.is_set():
                venue.work()
        tally = Tally(start + 1, end)
        tally.take(rows.from_itch(_feed(venue)))
    return tally.facts()


def _feed(venue: Venue) -> Iterator[bytes]:
    stream, first = venue.sequencer.streams[FEED], 1
    while first <= stream.count:
        packets, count = stream.read(first, stream.count)
        first += count
        yield from soup.payloads(packets)


def _mean_pace(state: EngineState, start: int, end: int) -> float:
    return sum(day.pace(state, start + (end - start) * at // 100) for at in range(100)) / 100


def sample_of(real: Facts, start: int, end: int) -> tuple[int, int]:
    """The hours to simulate: these, or of too many, a part that is as busy as the whole."""
    length = int(max(MOST_MESSAGES / real["messages"], LEAST_SECONDS)) * SECOND
    if length >= end - start:
        return start, end
    state = Engine(Settings((), (), ())).state
    pace = _mean_pace(state, start, end)
    starts = range(start, end - length + 1, MINUTE)
    first = min(starts, key=lambda each: abs(_mean_pace(state, each, each + length) - pace))
    return first, first + length


def _first_guess(real: Facts, pace: float) -> Facts:
    price, persistence = real["price"] * DOLLAR, min(max(real["persistence"], 0), 0.9)
    tick = 10_000 * tick_at(price) / price
    spread, per_day = real["spread"] * tick, sqrt(DAY_SECONDS / 1800 / pace)
    return {
        "price": real["price"],
        "volume": real["volume"] * DAY_SECONDS / pace,
        "volatility": 100 * real["volatility"] * per_day,
        "actions": 0.55 * real["messages"] / pace,
        "bursts": real["bursts"],
        "orders": min(max(3 * real["touch"] / max(real["order_shares"], 1), 12), 200),
        "order_life": real["life"] * pace,
        "order_shares": real["order_shares"],
        "odd_lots": real["odd_lots"],
        "hidden": real["hidden"],
        "edge": max(0.3 * (spread - tick), 0.02 * tick),
        "depth": max(1.2 * spread, 2 * tick),
        "runs": real["takers"] / real["messages"] * (1 - persistence),
        "persistence": persistence,
        "take_shares": real["volume"] / real["takers"],
        "patience": 0.5,
        "take_move": max(_loss(real), 0) * (1 - persistence),
        "noise": 30 * real["volatility"] * per_day,
    }


def _loss(facts: Facts) -> float:
    """A maker's, in basis points."""
    return facts["earned"] * facts["gone"] * CENT / facts["price"]


def _adjusted(old: Facts, real: Facts, ours: Facts, gain: float) -> Facts:
    def ratio(name: str, power: float = 1.0) -> float:
        """The real over ours."""
        both = max(real[name], 1e-9) / max(ours[name], 1e-9)
        return float(min(max(both, 0.3), 3.0) ** (gain * power))

    def more(name: str) -> float:
        return gain * (real[name] - ours[name])

    new = dict(old)
    new["actions"] *= ratio("messages")
    new["runs"] /= ratio("deletes")
    new["order_life"] *= ratio("life")
    for name in ("odd_lots", "bursts", "persistence"):
        new[name] += more(name)
    new["hidden"] = max(old["hidden"], 1e-4) * ratio("hidden") if real["hidden"] else 0.0
    new["take_shares"] *= ratio("volume", 0.5) * ratio("deletes", 0.5)
    new["orders"] = min(max(old["orders"] * ratio("touch", 0.6), 10), 200)
    new["order_shares"] *= ratio("touch", 0.3)
    # The spread and what makers earn pull on the same figures, and takers' patience parts them.
    skew = ratio("spread") / ratio("earned")
    new["patience"] += log(skew)
    if real["spread"] < 3:
        new["edge"] *= ratio("spread") * ratio("earned", 0.4)
        new["depth"] *= ratio("spread", 0.5)
    else:
        new["edge"] *= ratio("spread", 0.6) * ratio("earned", 0.4) / skew
        new["depth"] *= ratio("spread", 0.8) * sqrt(skew)
    # Takers may not give the price more volatility than the band allows.
    room = 1.5 * real["volatility"] / max(ours["volatility"], 1e-9)
    move = old["take_move"] + gain * (_loss(real) - _loss(ours)) * (1 - old["persistence"])
    new["take_move"] = min(move, max(old["take_move"], 0.1 * move) * min(room, 2.0))
    lacking = 1 - 1 / ratio("volatility", 2)
    new["noise"] = sqrt(max(old["noise"] ** 2 + old["volatility"] ** 2 * max(lacking, -1), 0))
    return new


def fit(real: Facts, start: int, end: int, on_progress: Callable[[float], None]) -> Profile:
    pace = _mean_pace(Engine(Settings((), (), ())).state, start, end)
    start, end = sample_of(real, start, end)
    profile = profiles.bounded(_first_guess(real, pace))
    late: list[Facts] = []
    for number in range(ROUNDS):
        on_progress(100 * number / ROUNDS)
        figures = asdict(profile)
        try:
            ours = simulate(profile, start, end, 1000 + number)
            figures = _adjusted(figures, real, ours, 0.8 if number < ROUNDS // 2 else 0.5)
        except TooLittle:
            figures["runs"] *= 2
        profile = profiles.bounded(figures)
        late = [*late, asdict(profile)][-AVERAGED:]
    return profiles.bounded({name: sum(x[name] for x in late) / len(late) for name in late[0]})


def misses(real: Facts, ours: Facts) -> list[str]:
    return [name for name, band in BANDS.items() if not band.holds(real[name], ours[name])]
