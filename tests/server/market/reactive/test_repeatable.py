"""The same bytes, however time passes and whatever else is listed."""

import shutil
from pathlib import Path
from random import Random

import pytest

from crossbook.config.loader import DEFAULT_VENUE
from crossbook.config.schema import MarketEvent
from crossbook.engine.events import Traded
from crossbook.engine.reasons import Refused
from crossbook.engine.units import MINUTE, SECOND
from crossbook.protocols import itch
from crossbook.server.sessions.replay import Query, replay
from tests.server.market.other_participants import dollars, driven, time_of
from tests.server.market.test_market_random import SYMBOLS, meddle
from tests.server.sessions.site import run
from tests.test_examples import default_venue
from tests.venue import running, until

from .studies import PRICES, config

BAD_DAY = """events = [
    { at = "09:33", kind = "flash_crash", percent = 12, seconds = 20 },
    { at = "09:46", kind = "halt", percent = 3, seconds = 30 },
    { at = "09:53", kind = "closing_imbalance" },
]"""
SHORT_DAY = config("busy", 3, "09:20", 0.1, BAD_DAY, ", luld_tier = 1").replace(
    "seed = 3", 'seed = 3, close = "10:00"'
)
UTP = '{ name = "md", protocol = "itch" }, { name = "sip", protocol = "utp" }'


@pytest.fixture(autouse=True)
def _with_utp(monkeypatch):
    from tests.server.market import other_participants as others

    monkeypatch.setattr(others, "MEMBER", others.MEMBER.replace(UTP.partition("}, ")[0] + "}", UTP))


def trade(venue):
    """A member takes, and leaves the rest showing, whenever the clock is at one of its times."""
    if venue.state.now in (time_of("09:31"), time_of("09:57")):
        venue.enter("buy", 3000, "AAPL", venue.state.books["AAPL"].asks.national())


def both_feeds(venue):
    return venue.feed(), venue.feed("*utp")


def test_stepping_jumping_and_restarting_give_the_same_bytes(tmp_path):
    stops = [time_of(each) for each in ("09:31", "09:57", "10:05")]
    with driven(SHORT_DAY) as venue:
        for stop in stops:
            venue.advance(stop - venue.state.now)
            trade(venue)
        jumped = both_feeds(venue)
    random = Random(1)
    for stop in sorted(stops + [random.randrange(time_of("09:20"), stops[-1]) for _ in range(25)]):
        if random.random() < 0.3:
            (tmp_path / "snapshot").unlink(missing_ok=True)
        with driven(SHORT_DAY, tmp_path) as venue:
            while venue.state.now < stop:
                venue.advance(min(stop - venue.state.now, random.randrange(3 * SECOND)))
            trade(venue)
            stepped = both_feeds(venue)
    assert len(jumped[0]) > 3000
    assert stepped == jumped


def test_a_day_with_both_feeds_replays(tmp_path):
    with driven(SHORT_DAY, tmp_path) as venue:
        venue.to("10:05")
    assert {each.difference for each in replay(tmp_path, Query(), None)} == {""}


async def test_so_does_a_running_clock():
    text = config("moderate") + '[[ports]]\nname = "md"\nprotocol = "itch"\n'
    with driven(config("moderate")) as venue:
        venue.advance(5 * MINUTE)
        jumped = venue.feed()
    async with running(text.replace('"manual"', '"running", speed = 300')) as venue:
        stream = venue.server.venue.sequencer.feed.stream
        await until(lambda: stream.count > len(jumped), 60)
        assert stream.read(1, 400)[0] == b"".join(
            (len(x) + 1).to_bytes(2) + b"S" + x for x in jumped[:400]
        )


def test_a_symbols_flow_does_not_depend_on_the_others():
    def flow(text):
        with driven(text) as venue:
            venue.advance(5 * MINUTE)
            locate = venue.state.books["AAPL"].locate
            messages = [itch.decode(each) for each in venue.feed()]
        keys = ("type", "timestamp", "side", "shares", "price")
        return [[x.get(key) for key in keys] for x in messages if x["locate"] == locate]

    alone = config("moderate")
    other = 'symbols = [{ symbol = "A", prior_close = "5" }, '
    assert flow(alone) == flow(alone.replace("symbols = [", other)) != flow(config("moderate", 1))


async def test_a_stored_session_keeps_the_simple_model_until_the_next(tmp_path):
    fixture = Path(__file__).parents[2] / "fixtures/format-1-default"
    old, counts = (fixture / "venue.toml").read_text(), []
    for name, text in (("old", old), ("new", default_venue())):
        folder = shutil.copytree(fixture, tmp_path / name)
        async with run(text, folder) as venue:
            await venue.call("POST", "/v1/clock", {"speed": 0})
            await venue.call("POST", "/v1/clock", {"to": "10:30"})
            counts.append(await venue.call("GET", "/v1/symbols/AAPL/book"))
            await venue.call("POST", "/v1/market/events", {"kind": "gap"}, 409)
            await venue.call("POST", "/v1/reset")
            await venue.call(
                "POST", "/v1/market/events", {"kind": "gap"}, 409 if name == "old" else 200
            )
    assert counts[0] == counts[1]
    assert 'model = "reactive"' in DEFAULT_VENUE.read_text()


@pytest.mark.parametrize("seed", range(12))
def test_whatever_members_and_the_operator_do_it_is_never_refused(seed):
    random = Random(seed)
    text = f"""{SYMBOLS}
        limits = {{ open_orders = {random.choice([30, 5000, 5000])} }}
        [venue]
        date = 2026-03-02
        clock = "manual"
        start = "{random.choice(["09:10", "09:27", "09:40"])}"
        close = "{random.choice(["09:45", "10:00"])}"
        [market]
        model = "reactive"
        seed = {seed}
        profile = "{random.choice(list(PRICES))}"
        activity = 0.05
    """
    kinds = ["gap", "flash_crash", "halt", "closing_imbalance", "circuit_breaker"]
    with driven(text) as venue:
        for _ in range(300):
            meddle(venue, random)
            if random.random() < 0.03:
                event = MarketEvent(random.choice(kinds), percent=random.choice([7, 13, 60]))
                try:
                    venue.server.market.schedule(venue.venue, event)
                except Refused:
                    pass
            venue.advance(random.randrange(20 * SECOND))
        assert venue.seen(Traded) or venue.state.breached == 3


def test_the_next_day_goes_on_from_the_close():
    with driven(config("illiquid", start="15:30")) as venue:
        venue.to("16:01")
        close = venue.state.books["AAPL"].official_close
        venue.advance(12 * 60 * MINUTE)
        assert venue.state.now == time_of("04:01")
        assert abs(venue.state.books["AAPL"].bids.quote() - close) < dollars("0.30")
