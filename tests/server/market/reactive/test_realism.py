"""It reacts as a real market does. The bounds are from measured facts and the square-root law."""

from statistics import fmean

import pytest

from crossbook.engine.commands import MassCancel
from crossbook.engine.events import Crossed, Imbalance, Traded
from crossbook.engine.kinds import Cross, OrderType, Tif
from crossbook.engine.terms import Attributes
from crossbook.engine.units import MINUTE
from tests.server.market.other_participants import driven

from . import studies
from .studies import config, mean, middle

pytestmark = pytest.mark.timeout(600)


def test_buying_more_costs_more_but_less_than_in_proportion_and_partly_for_good():
    runs = [studies.buying(config("moderate", seed), (0.01, 0.05, 0.2)) for seed in range(10)]
    small, medium, large = ([fmean(x[at][n] for x in runs) for n in range(3)] for at in range(3))
    assert 0 < small[0] < medium[0] < 5 * small[0]
    assert medium[0] < large[0] < 4 * medium[0]
    assert 0.5 * large[1] < large[2] < 0.9 * large[1]


@pytest.mark.parametrize(("profile", "activity"), [("busy", 1), ("deep", 1), ("busy", 0.1)])
def test_a_maker_who_never_steps_away_is_losing_ten_seconds_later(profile, activity):
    texts = [config(profile, seed, activity=activity) for seed in range(5)]
    assert mean([x for text in texts for x in studies.joining(text, int(10 / activity))]) < 0


@pytest.mark.parametrize("kind", [OrderType.PRICE_TO_COMPLY, OrderType.NON_DISPLAYED])
def test_a_huge_resting_order_loses(kind):
    ways = [(seed, sides) for seed in range(4) for sides in (["buy"], ["sell"], ["buy", "sell"])]
    fills = [studies.walling(config("moderate", seed), sides, type=kind) for seed, sides in ways]
    assert mean([each for run in fills for each in run]) < 0


def test_showing_size_moves_the_price_away_concavely():
    def after(seed, shares):
        with driven(config("busy", seed, activity=0.3)) as venue:
            if shares:
                venue.enter("buy", shares, "AAPL", venue.state.books["AAPL"].bids.quote() - 2000)
            venue.advance(MINUTE)
            return middle(venue)

    moves = [fmean(after(x, shares) - after(x, 0) for x in range(40)) for shares in (10**4, 10**5)]
    assert 0 < moves[0] < moves[1] < 10 * moves[0]


def test_spoofing_loses():
    made = []
    for seed in range(10):
        with driven(config("busy", seed, activity=0.1)) as venue:
            book = venue.state.books["AAPL"]
            venue.enter("buy", 1000, "AAPL", book.asks.national() + 10_000, **studies.ROUTED)
            venue.enter("buy", 999_999, "AAPL", book.bids.national() - 3000)
            venue.advance(90 * 10**9)
            venue.enter("sell", 1000, "AAPL", book.bids.national() - 10_000, **studies.ROUTED)
            venue.venue.command(MassCancel("alfa"))
            venue.advance(MINUTE)
            fills = venue.fills() + venue.fills("fix")
            made.append(sum(studies.sign(x) * x.shares * (middle(venue) - x.price) for x in fills))
    assert fmean(made) < 0


def test_a_wash_trade_moves_nothing():
    def value_after(shares):
        with driven(config("busy", activity=0.1)) as venue:
            price = venue.state.books["AAPL"].bids.national() + 100
            for side in ("sell", "buy") if shares else ():
                venue.enter(side, shares, "AAPL", price, type=OrderType.NON_DISPLAYED)
            assert sum(each.shares for each in venue.fills()) >= 1.99 * shares
            venue.advance(MINUTE)
            return middle(venue)

    assert value_after(900_000) == pytest.approx(value_after(0), rel=0.0005)


def test_the_last_ten_minutes_are_like_nasdaqs():
    days = [studies.closing(config("busy", seed, "15:49", 0.2)) for seed in range(60)]
    ours = studies.last_ten_minutes(days)
    # Median imbalance over paired, growth of paired, and the Near price's distance in bp.
    for time, imbalance, growth, near in [
        ("15:50:00", 0.28, 1.0, 0),
        ("15:52:30", 0.26, 1.03, 0),
        ("15:54:50", 0.20, 1.8, 0),
        ("15:55:00", 0.09, 2.2, 92),
        ("15:56:00", 0.07, 2.3, 49),
        ("15:58:00", 0.03, 2.5, 4.5),
    ]:
        _, ratio, _, paired, _, _, distance = ours[time]
        assert imbalance / 2 <= ratio <= 2 * imbalance, time
        assert paired == pytest.approx(growth, rel=0.15), time
        assert near / 2.5 <= distance <= 2.5 * near, time
    assert 0.1 < ours["15:55:00"][5] < 0.4  # have changed sides


def close_with(seed, shares):
    with driven(config("busy", seed, "15:45", 0.2)) as venue:
        if shares:
            venue.enter(
                "buy", shares, "AAPL", 0, tif=Tif.IOC, attributes=Attributes(cross=Cross.CLOSE)
            )
        venue.to("15:59:59")
        last, quote = venue.seen(Imbalance)[-1].indicator, middle(venue)
        venue.to("16:00")
        bought = sum(each.shares for each in venue.fills())
        return last.imbalance, quote, venue.state.books["AAPL"].official_close, bought


@pytest.mark.parametrize("seed", range(3))
def test_a_members_imbalance_draws_the_other_side_and_the_quote_leans(seed):
    _, usual_quote, usual_close, _ = close_with(seed, 0)
    imbalance, quote, close, bought = close_with(seed, 900_000)
    assert (bought, imbalance < 450_000) == (900_000, True)
    assert usual_quote < quote
    assert usual_close < close < 1.05 * usual_close


@pytest.mark.parametrize("profile", ["illiquid", "penny"])
def test_a_day_is_u_shaped_with_thin_ends_and_two_crosses(profile):
    with driven(config(profile, start="03:00", symbol=", luld_tier = 2")) as venue:
        venue.to("20:01")
        hours = [
            int.from_bytes(each[5:11]) / (60 * MINUTE) for each in venue.feed() if each[0] == 65
        ]
        crosses = {each.cross: each.shares for each in venue.seen(Crossed)}
        volume = sum(each.shares for each in venue.seen(Traded) if not each.in_cross)
    # Orders an hour. An illiquid stock's quiet half hour is too few to tell by.
    early, opening, noon, closing, late = (
        sum(start <= each < end for each in hours) / (end - start)
        for start, end in ((5, 8), (9.5, 10), (12, 13.5), (15.5, 16), (17, 20))
    )
    assert 0 < 5 * max(early, late) < noon < min(opening, closing) / 1.5
    assert 0 < crosses[Cross.OPEN] < crosses[Cross.CLOSE]
    assert 0.03 < crosses[Cross.CLOSE] / volume < 0.3
