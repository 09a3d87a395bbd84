"""Rule 4754: the indicators, the price, the allocation and the official close."""

import pytest

from crossbook.engine import commands
from crossbook.engine.crosses import indicators
from crossbook.engine.events import Crossed, Executed, Imbalance, Traded
from crossbook.engine.kinds import Peg
from crossbook.engine.settings import Listing
from crossbook.engine.units import MINUTE, SECOND
from tests.engine.crossing import Day, cancels, fills, indicated, only, printed
from tests.engine.harness import at, px


@pytest.fixture
def day():
    return Day("15:00").quote("10.95", "11.05")


@pytest.mark.parametrize("close", ["16:00", "13:00"])
def test_early_indicators_every_ten_seconds_then_full_ones_every_second(close):
    day = Day("12:00", close).quote("10.95", "11.05")
    day.on_close("buy", 300)
    day.on_close("sell", 100)
    sent = only(Imbalance, day.advance("19:00"))
    first, second = at(close) - 10 * MINUTE, at(close) - 5 * MINUTE
    assert [x.time for x in sent] == [
        *range(first, second, 10 * SECOND),
        *range(second, at(close), SECOND),
    ]
    for event in sent:
        each = event.indicator
        assert (each.reference, each.paired, each.imbalance) == (px("11.00"), 100, 200)
        indicative = (px("11.05"), px("11.00"), "buy") if event.time >= second else (0, 0, "none")
        assert (each.near, each.far, each.market_side) == indicative


def test_a_symbol_with_no_on_close_orders_says_so(day):
    each = indicated(day.advance("15:55"))
    assert (each.direction, each.reference, each.paired, each.near) == ("no_orders", 0, 0, 0)


@pytest.mark.parametrize(
    ("orders", "reference", "paired", "imbalance", "direction"),
    [
        pytest.param(
            [("buy", 300, "11.03"), ("sell", 100, "10.97"), ("sell", 200, "11.03")],
            *("11.03", 300, 0, "none"),
            id="(i) most shares",
        ),
        pytest.param(
            [("buy", 300, "11.20"), ("sell", 100, "11.05"), ("sell", 200, "11.10")],
            *("11.05", 100, 200, "buy"),
            id="(i) inside our quote",
        ),
        pytest.param(
            [("buy", 100, "11.04"), ("buy", 200, "11.02"), ("sell", 100, "10.96")],
            *("11.03", 100, 0, "none"),
            id="(ii) least imbalance",
        ),
        pytest.param(
            [("buy", 100, "11.04"), ("sell", 300, "10.97")],
            *("10.97", 100, 200, "sell"),
            id="(iii) shares remain",
        ),
        pytest.param(
            [("buy", 100, "11.04"), ("sell", 100, "10.97")],
            *("11.00", 100, 0, "none"),
            id="(iv) nearest the midpoint",
        ),
        pytest.param([("sell", 100, None)], None, 0, 100, "sell", id="nothing paired"),
    ],
)
def test_current_reference_price(day, orders, reference, paired, imbalance, direction):
    for order in orders:
        day.on_close(*order)
    each = indicated(day.advance("15:50"))
    assert (each.reference, each.paired) == (px(reference), paired)
    assert (each.imbalance, each.direction) == (imbalance, direction)


def test_io_shares_offset_an_imbalance_and_never_make_one(day):
    day.on_close("buy", 300)
    day.on_close("sell", 1000, "11.00", "imbalance_only")
    each = indicated(day.advance("15:50"))
    assert (each.reference, each.paired, each.imbalance) == (px("11.05"), 300, 0)


def test_near_and_far_prices_and_how_far_outside_the_quote_they_are(day):
    day.enter("sell", 600, "11.10", "non_displayed")
    day.on_close("buy", 500)
    day.on_close("sell", 500, "12.00")
    each = indicated(day.advance("15:55"))
    assert (each.near, each.far, each.market_side) == (px("11.10"), px("12.00"), "none")
    assert indicators.outside_quote(each, each.far) == (px("0.95"), px("11.05"))
    assert indicators.outside_quote(each, px("10.90")) == (px("0.05"), px("10.95"))
    assert indicators.outside_quote(each, px("11.05"))[0] == 0


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_market_buy_and_sell_indicator(day, side):
    day.on_close(side, 500)
    assert indicated(day.advance("15:55")).market_side == side


def test_an_io_with_nobody_to_meet_is_not_marketable():
    day = Day("15:00").quote(None, "11.02")
    day.on_close("buy", 100, "11.08", "imbalance_only")
    assert indicated(day.advance("15:55")).market_side == "none"


def test_an_indicator_follows_each_change(day):
    day.on_close("buy", 300)
    day.on_close("sell", 100)
    assert indicated(day.advance("15:56")).reference == px("11.00")
    day.enter("buy", 100, "11.03")
    assert indicated(day.advance("15:56:01")).reference == px("11.04")


@pytest.mark.parametrize(("shares", "times"), [(49_999, []), (50_000, ["15:55", "15:58"])])
def test_the_snapshot_reports_large_imbalances(day, shares, times):
    day.on_close("buy", shares)
    day.advance("16:00")
    assert [each.time for each in day.book.newswire] == [at(time) for time in times]


@pytest.mark.parametrize("tif", ["sday", "sgtc", "mday", "mgtc", "shex", "gtmc"])
def test_close_eligible_interest(day, tif):
    day.enter("sell", 100, "11.01", tif=tif, id=tif, lifetime=90 * MINUTE * (tif == "shex"))
    day.on_close("buy", 100, id="moc")
    assert fills(day.advance("16:00")) == {tif: 100, "moc": 100}


@pytest.mark.parametrize(
    ("etp", "bid", "ask", "furthest", "too_far"),
    [
        (False, "1.99", "2.01", "2.51", "2.52"),  # $0.50
        (False, "19.99", "20.01", "22.01", "22.02"),  # 10%
        (True, "19.99", "20.01", "21.01", "21.02"),  # 5%
        (True, "99.99", "100.01", "103.01", "103.02"),  # 3%
    ],
)
def test_the_price_stays_in_the_threshold_range(etp, bid, ask, furthest, too_far):
    day = Day("15:00", listings=[Listing("AAPL", px(bid), etp=etp)]).quote(bid, ask)
    day.on_close("buy", 1000, id="moc")
    day.on_close("sell", 100, furthest)
    day.on_close("sell", 800, too_far)
    each = indicated(day.just_before("16:00"))
    assert (each.near, each.far, each.market_side) == (px(furthest), px(too_far), "buy")
    assert printed(day.advance("16:00")) == (200, furthest)


def test_excess_moc_shares_are_no_reason_to_pass_over_a_better_limit():
    day = Day("15:00").quote("11.00", "11.10")
    day.enter("buy", 100, "11.05", "non_displayed")
    day.enter("buy", 100, "11.09", "non_displayed")
    day.on_close("buy", 1000)
    day.on_close("sell", 100, "11.00")
    day.cancel("ask")
    assert printed(day.advance("16:00")) == (100, "11.09")


def test_a_book_level_that_the_cross_does_not_touch_does_not_set_its_price(day):
    """From 11.05 to 11.20 as many shares trade, and 11.05 is nearest the midpoint."""
    day.enter("sell", 100, "11.20")
    day.on_close("buy", 100)
    assert printed(day.advance("16:00")) == (100, "11.05")


def test_a_balanced_close_prints_at_the_midpoint():
    day = Day("15:00").quote("11.00", "11.05")
    day.on_close("buy", 500)
    day.on_close("sell", 500)
    assert printed(day.advance("16:00")) == (500, "11.025")


def test_an_io_with_nobody_to_meet_is_no_reason_to_pass_over_a_better_limit():
    day = Day("15:00")
    day.enter("sell", 300, "10.97")
    day.enter("sell", 100, "11.00")
    day.on_close("buy", 200)
    day.on_close("buy", 100, "10.98", "imbalance_only")
    assert printed(day.advance("16:00")) == (200, "10.97")


PRIORITY = ["moc", "better", "better loc", "reserve", "loc", "io", "displayed", "hidden", "reserve"]


@pytest.mark.parametrize("lots", range(3, 10))
def test_allocation_priority(lots):
    day = Day("15:00")
    day.enter("buy", 100, "11.00", "non_displayed", id="hidden")
    day.enter("buy", 200, "11.00", display_shares=100, id="reserve")
    day.on_close("buy", 100, "11.00", id="loc")
    day.on_close("buy", 100, "11.00", "imbalance_only", id="io")
    day.enter("buy", 100, "11.00", id="displayed")
    day.on_close("buy", 100, "11.01", id="better loc")
    day.enter("buy", 100, "11.02", "non_displayed", id="better")
    day.on_close("buy", 100, id="moc")
    day.on_close("sell", lots * 100 + (lots == 3), "11.00", id="seller")
    expected = {id: 100 * PRIORITY[:lots].count(id) for id in PRIORITY[:lots]}
    expected |= {"reserve": 1, "seller": 301} if lots == 3 else {"seller": lots * 100}
    assert fills(day.advance("16:00")) == expected


def test_the_feed_gets_unprinted_executions_and_one_cross_trade(day):
    day.enter("sell", 300, "11.05", display_shares=100, id="reserve")
    day.enter("sell", 100, "11.04", "non_displayed", id="hidden")
    day.on_close("buy", 450, id="moc")
    refs = [day.order("ask").ref, day.order("reserve").ref]
    events = day.advance("16:00")
    traded, (crossed,) = only(Traded, events), only(Crossed, events)
    assert [(x.ref, x.shares, x.in_cross) for x in traded] == [(ref, 100, True) for ref in refs]
    assert traded[0].match < traded[1].match < crossed.match
    assert fills(events) == {"moc": 450, "hidden": 100, "ask": 100, "reserve": 250}
    assert [(x.match, x.liquidity) for x in only(Executed, events)] == [
        (crossed.match, "close")
    ] * 4
    assert day.book.asks.best_shown() == px("11.05")  # the last 50 of the reserve


def test_who_sits_out_the_close(day):
    day.enter("sell", 100, "10.90", "midpoint_post_only", id="midpoint post-only")
    day.enter("sell", 100, "10.90", "non_displayed", peg=Peg.MIDPOINT, id="midpoint")
    day.enter("sell", 100, "11.01", "non_displayed", min_qty=100, id="minimum")
    day.enter("sell", 100, "11.05", "supplemental", id="supplemental")
    day.enter("sell", 100, "11.05", "post_only", port="managed", id="managed")
    day.enter("sell", 100, "11.05", "post_only", port="fixed", id="fixed")
    day.on_close("buy", 1000, id="moc")
    events = day.advance("16:00")
    assert fills(events) == {"moc": 300, "midpoint": 100, "ask": 100, "fixed": 100}
    assert cancels(events) == {
        "midpoint post-only": "midpoint_post_only",
        "supplemental": "market_hours_ended",
        "moc": "close_remainder",
    }


def test_a_restricted_short_sale_is_priced_above_the_bid(day):
    day.apply(commands.RestrictShortSales("AAPL", True))
    day.on_close("short", 100, id="short")
    day.on_close("short_exempt", 100, id="exempt")
    day.on_close("buy", 100, "10.95")
    assert "short" not in fills(day.advance("16:00"))


def test_the_cross_sets_the_official_close(day):
    day.sale("11.30")
    day.on_close("buy", 100)
    day.advance("16:00")
    day.sale("12.00")
    assert day.book.official_close == px("11.05")


def test_with_no_cross_the_close_is_the_last_sale_of_market_hours():
    day = Day("09:00")
    day.sale("15.00")
    assert printed(day.advance("09:30")) == printed(day.advance("16:00")) == (0, "0.00")
    assert day.book.official_close == 0

    day = Day("15:00")
    day.sale("11.30")
    day.advance("16:00")
    assert day.book.official_close == px("11.30")
