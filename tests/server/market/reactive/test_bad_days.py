"""Market events, and away quotes that are set by hand."""

import pytest

from crossbook.clients import AdminClient, AdminError, Ouch42Client
from crossbook.config.convert import Invalid
from crossbook.config.loader import parse
from crossbook.engine.events import Crossed, Imbalance, TradingAction
from crossbook.engine.kinds import Cross, Direction, OrderType
from crossbook.engine.units import format_time
from tests.server.market.other_participants import dollars, driven
from tests.server.sessions.site import run
from tests.venue import BASE, port, running

from .studies import config, middle


def day_with(event, start="11:00", at="11:01", tape="C", seed=1):
    more = f'events = [{{ at = "{at}", {event} }}]'
    return driven(config("moderate", seed, start, 0.5, more, f', luld_tier = 1, tape = "{tape}"'))


def states(venue):
    return [(format_time(x.time)[:8], x.state.value, x.code) for x in venue.seen(TradingAction)]


def test_a_flash_crash_trades_through_every_bid_pauses_reopens_and_recovers():
    with day_with('kind = "flash_crash", percent = 15') as venue:
        prices = [dollars(each) for each in ("59.00", "57.50", "55.00", "52.00")]
        for price in (*prices, dollars("50.00")):
            venue.enter("buy", 20_000, "AAPL", price)
        venue.to("12:00")
        bought = dict.fromkeys(prices, 0)
        for fill in venue.fills():
            bought[fill.terms.price] += fill.shares
            assert fill.price <= fill.terms.price
        assert set(bought.values()) == {20_000}
        assert [each[1:] for each in states(venue)[:2]] == [("paused", "LUDP"), ("trading", "")]
        assert all(each.shares for each in venue.seen(Crossed))
        assert venue.state.books["AAPL"].trading
        assert middle(venue) == pytest.approx(dollars("60"), rel=0.03)


@pytest.mark.parametrize(("percent", "side"), [(-3, "buy"), (3, "sell")])
def test_a_gap_takes_what_is_in_its_way_at_its_own_price(percent, side):
    with day_with(f'kind = "gap", percent = {percent}') as venue:
        price = dollars("60") + percent * dollars("0.30")
        venue.enter(side, 900_000, "AAPL", price, type=OrderType.NON_DISPLAYED)
        venue.to("11:01:05")
        assert [(x.shares, x.price, format_time(x.time)) for x in venue.fills()] == [
            (900_000, price, "11:01:00")
        ]
        assert middle(venue) == pytest.approx(dollars("60") * (1 + percent / 100), rel=0.006)


def test_a_news_halt_reopens_with_interest_at_the_new_price():
    with day_with('kind = "halt", percent = -20, seconds = 120') as venue:
        venue.to("11:20")
        assert states(venue) == [
            ("11:01:00", "halted", "T1"),
            ("11:03:00", "quoting", "T3"),
            ("11:08:00", "trading", ""),
        ]
        (cross,) = venue.seen(Crossed)
        assert (cross.shares > 0, cross.price) == (True, pytest.approx(dollars("48"), rel=0.01))


@pytest.mark.parametrize(("percent", "direction"), [(30, Direction.BUY), (-30, Direction.SELL)])
def test_a_closing_imbalance_is_published(percent, direction):
    with day_with(f'kind = "closing_imbalance", percent = {percent}') as venue:
        venue.to("15:50")
        first = venue.seen(Imbalance)[0].indicator
    assert (first.cross, first.direction) == (Cross.CLOSE, direction)
    assert first.imbalance == pytest.approx(0.3 * 330_000 * 0.5, rel=0.25)


@pytest.mark.parametrize(("percent", "level"), [(7, 1), (13, 2), (20, 3)])
def test_a_circuit_breaker_halts_until_the_collars_fit_or_for_the_day(percent, level):
    with day_with(f'kind = "circuit_breaker", percent = {percent}') as venue:
        venue.to("12:00")
        assert [each[11:] for each in venue.feed() if each[:1] == b"W"] == [b"%d" % level]
        assert states(venue)[0] == ("11:01:00", "halted", f"MWC{level}")
        reopens = {1: ["11:21:00"], 2: ["11:26:00"], 3: []}[level]  # the collars reach 10%, 15%
        assert states(venue)[2:] == [(at, "trading", "") for at in reopens]
        for cross in venue.seen(Crossed):
            assert cross.price == pytest.approx(dollars("60") * (1 - percent / 100), rel=0.01)


def test_the_day_after_the_last_level_opens_as_usual():
    with day_with('kind = "circuit_breaker", percent = 20') as venue:
        venue.advance(23 * 3600 * 10**9)
        assert venue.state.books["AAPL"].trading
        assert venue.state.books["AAPL"].bids.quote()


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_through_the_band_soon_pauses(seed):
    """After 15 s in a limit state, which begins again if the gap's own sales move the band."""
    with day_with('kind = "gap", percent = -40', seed=seed) as venue:
        venue.to("11:01:30")
        assert [each[1:] for each in states(venue)] == [("paused", "LUDP")]


@pytest.mark.parametrize("seed", range(3))
def test_a_pause_into_the_close_prints_near_the_new_price(seed):
    with day_with('kind = "gap", percent = -12', "15:40", "15:52", seed=seed) as venue:
        venue.to("16:00")
        assert venue.state.books["AAPL"].official_close == pytest.approx(dollars("52.80"), rel=0.02)


def test_a_symbol_listed_elsewhere_reopens_at_its_listing_markets_price():
    with day_with('kind = "halt", percent = 50', tape="A") as venue:
        venue.to("11:15")
        book = venue.state.books["AAPL"]
        assert [each[1] for each in states(venue)] == ["halted", "quoting", "trading"]
        assert dollars("84") < book.lower_band < book.bids.national() < book.upper_band


VENUE = BASE.replace('"11.00"', '"190.00"\nluld_tier = 1') + port("alfa", "ouch42")
REACTIVE = VENUE + '[market]\nmodel = "reactive"\nactivity = 0.2\n'


async def test_an_event_from_the_api_happens_now_or_at_its_time_after_a_restart(tmp_path):
    async with run(REACTIVE, tmp_path) as venue, AdminClient(venue.admin) as admin:
        answer = await admin.market_event("halt", symbols=["peny"])
        assert (answer["at"], answer["seconds"], answer["symbols"]) == ("10:00:00", 300, ["PENY"])
        assert (await admin.symbol("PENY"))["state"] == "halted"
        await admin.market_event("gap", at="10:02", percent=2, symbols=["AAPL"])
        for keys, status, error in [
            ({"at": "09:59"}, 409, "that time has passed"),
            ({"at": "20:00"}, 409, "to before 20:00:00"),
            ({"symbols": ["NONE"]}, 400, "does not trade NONE"),
            ({"seconds": 5}, 400, "is for a flash_crash or a halt"),
        ]:
            with pytest.raises(AdminError, match=error) as refused:
                await admin.market_event("gap", **keys)
            assert refused.value.status == status
    async with run(REACTIVE, tmp_path) as venue, AdminClient(venue.admin) as admin:
        await admin.set_clock("10:02:01")
        assert 193 < float((await admin.symbol("AAPL"))["nbbo"]["bid"]) < 194.6


@pytest.mark.parametrize("text", [REACTIVE, VENUE + "[market]\n"], ids=["reactive", "simple"])
@pytest.mark.parametrize("kind", ["price_to_comply", "non_displayed"])
async def test_a_quote_set_below_the_band_hits_bids_on_its_way_and_can_be_handed_back(text, kind):
    async with (
        running(text) as venue,
        AdminClient(venue.admin) as admin,
        Ouch42Client(*venue.login("alfa")) as client,
    ):
        for price, terms in (("185.00", {"type": kind}), ("180.00", {})):  # the band is at 180.50
            await client.enter("buy", 5000, "AAPL", price, **terms)
            await client.expect("accepted")
        await admin.set_away_quote("AAPL", "175.00", "175.05")
        await client.expect("executed", shares=5000, price="185.00")
        await admin.advance(16)
        assert (await admin.symbol("AAPL"))["state"] == "paused"
        await admin.advance(1200)
        assert (await admin.symbol("AAPL"))["away_quote"]["bid"] == "175.00"
        await admin.release_away_quote("AAPL")
        await admin.advance(300)
        bid = float((await admin.symbol("AAPL"))["away_quote"]["bid"])
        assert 0 < abs(bid - 175) < 3


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ('events = [{ kind = "gap" }]', r"events\[0\].at: is missing"),
        ('events = [{ at = "10:00", kind = "crash" }]', "did you mean 'flash_crash'"),
        (
            'events = [{ at = "10:00", kind = "flash_crash", percent = -5 }]',
            "how far the price falls",
        ),
        ('events = [{ at = "15:25", kind = "circuit_breaker" }]', "to before 15:25:00"),
        ('events = [{ at = "15:55", kind = "closing_imbalance" }]', "to before 15:55:00"),
        ('events = [{ at = "19:57", kind = "halt" }]', "to before 19:50:00"),
        ("interval = 1", 'market.interval: is for model = "simple"'),
    ],
)
def test_a_mistake_in_the_config_is_named(keys, error):
    with pytest.raises(Invalid, match=error):
        parse(REACTIVE + keys)
