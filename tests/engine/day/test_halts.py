"""Halts, IPOs, LULD pauses and their crosses (4120, 4753, 4754(b)(6)), and broken trades."""

import pytest

from crossbook.engine import commands
from crossbook.engine.events import (
    AuctionCollars,
    Broken,
    Crossed,
    Executed,
    Imbalance,
    IpoQuoting,
    TradeBroken,
    TradingAction,
)
from crossbook.engine.kinds import Cross
from crossbook.engine.reasons import Refused
from crossbook.engine.settings import Listing
from crossbook.engine.units import SECOND, format_price, format_time
from tests.engine.crossing import Day, cancels, fills, indicated, only, printed, verdict
from tests.engine.harness import at, px

HALT, QUOTE = commands.Halt("AAPL"), commands.StartQuoting("AAPL")
PAUSE, RESUME = commands.Pause("AAPL"), commands.Resume("AAPL")


def actions(events):
    return [(format_time(x.time), x.state, x.code) for x in only(TradingAction, events)]


def collars(events):
    return [
        (*map(format_price, (x.reference, x.lower, x.upper)), x.extensions)
        for x in only(AuctionCollars, events)
    ]


def limit_up(start):
    """Bands of 9.50 and 10.50, with our bid at the upper one."""
    day = Day(start, listings=[Listing("AAPL", px("10.00"))], lop_table=())
    day.apply(commands.SetBands("AAPL", px("9.50"), px("10.50")))
    return day.quote("10.50", None)


def test_a_halt_a_quote_only_period_and_the_reopening():
    day = Day().quote("10.95", "11.05")
    assert actions(day.apply(HALT)) == [("10:00:00", "halted", "T1")]
    assert verdict(day.enter("buy", 300, "11.10", id="buy")) == ("Accepted", "waits_for_halt_cross")
    assert cancels(day.enter("buy", 100, "11.10", tif="ioc", id="ioc")) == {"ioc": "ioc"}
    day.enter("buy", 100, "11.00", tif="ioc", cross=Cross.HALT, id="flagged")
    assert day.advance("11:00") == []
    assert actions(day.apply(QUOTE)) == [("11:00:00", "quoting", "T3")]
    events = day.just_before("11:05")
    assert [x.time for x in events] == [*range(at("11:00:01"), at("11:05"), SECOND)]
    each = indicated(events)
    assert (each.cross, each.paired, each.imbalance, each.direction) == ("halt", 100, 200, "buy")
    assert each.reference == each.near == each.far == px("11.10")
    events = day.advance("11:05")
    assert printed(events) == (100, "11.10")
    assert {x.liquidity for x in only(Executed, events)} == {"halt"}
    assert cancels(events) == {"flagged": "halt_remainder"}
    assert actions(events) == [("11:05:00", "trading", "")]
    assert day.book.bids.quote() == px("11.10")
    assert [each.time for each in day.book.newswire] == [at("11:03")]


@pytest.mark.parametrize(("sale", "price"), [(None, "11.00"), ("11.07", "11.07"), ("12", "11.10")])
def test_the_halt_cross_is_nearest_the_last_sale(sale, price):
    day = Day()
    if sale:
        day.sale(sale)
    day.apply(HALT)
    day.quote("11.10", "10.90")
    assert printed(day.apply(RESUME)) == (100, price)


def test_the_halt_cross_allocates_by_price_display_and_time():
    day = Day()
    day.enter("buy", 100, "11.00", "non_displayed", id="hidden")
    day.apply(HALT)
    day.enter("buy", 100, "11.00", id="displayed")
    day.enter("buy", 100, "11.01", "non_displayed", id="better")
    day.enter("buy", 100, None, port="managed", id="market")
    day.enter("sell", 350, "11.00", id="sell")
    expected = {"market": 100, "better": 100, "displayed": 100, "hidden": 50, "sell": 350}
    assert fills(day.apply(RESUME)) == expected


def test_a_locking_midpoint_post_only_takes_its_deemed_price():
    """The exhibit's example: locking a hidden sell at $11.03, it is deemed to be at $11.02."""
    for limit, expected in (("11.03", {}), ("11.02", {"midpoint": 100, "sell": 100})):
        day = Day()
        day.away("11.00", "11.06")
        day.enter("sell", 100, "11.03", "non_displayed")
        day.enter("buy", 100, "11.10", "midpoint_post_only", id="midpoint")
        day.apply(HALT)
        day.enter("sell", 100, limit, tif="ioc", cross=Cross.HALT, id="sell")
        assert fills(day.apply(RESUME)) == expected


def test_market_orders_left_over_extend_the_period_by_a_minute():
    day = Day()
    day.apply(HALT)
    day.apply(QUOTE)
    day.enter("buy", 200, None, port="managed")
    day.enter("sell", 100, "11.00")
    assert not only(Crossed, day.advance("10:05:30"))
    day.enter("sell", 100, "11.00")
    assert actions(day.advance("10:10")) == [("10:06:00", "trading", "")]
    assert [each.time for each in day.book.newswire] == [at("10:03"), at("10:05")]


@pytest.mark.parametrize(("price", "reopens"), [("11.50", "10:05:00"), ("11.70", "10:06:00")])
def test_a_late_jump_in_price_extends_the_period(price, reopens):
    day = Day()
    day.apply(HALT)
    day.apply(QUOTE)
    day.quote("11.00", "11.00")
    day.advance("10:04:58")
    day.enter("buy", 500, price)
    assert actions(day.advance("10:10")) == [(reopens, "trading", "")]


def test_only_the_listing_market_takes_orders_in_a_halt():
    day = Day(listings=[Listing("AAPL", px("11.00"), tape="A")])
    day.apply(HALT)
    assert verdict(day.enter("buy", 100, "11.00")) == ("Rejected", "halted")


def test_an_ipo():
    day = Day("08:00", listings=[Listing("AAPL")])
    day.apply(commands.Halt("AAPL", "IPO1", px("20.00")))
    day.enter("buy", 200, None, tif="mday", port="managed", id="market")
    day.enter("sell", 100, "19.00", tif="mday", id="first")
    day.on_open("buy", 100, id="moo")
    events = day.advance("11:00")
    assert (only(Crossed, events), cancels(events)) == ([], {"moo": "halted_at_cross"})
    (period,) = only(IpoQuoting, day.apply(QUOTE))
    assert (period.release_time, period.price) == (at("11:10"), px("20.00"))
    assert actions(day.advance("11:10")) == [("11:10:00", "quoting", "IPOE")]
    day.enter("sell", 100, "19.50", id="second")
    events = day.advance("11:11")
    assert printed(events) == (200, "20.00")
    assert {x.liquidity for x in only(Executed, events)} == {"ipo"}
    assert day.book.official_open == px("20.00")


def test_fifteen_seconds_in_a_limit_state_pause_the_symbol():
    day = limit_up("11:00")
    assert day.just_before("11:00:15") == []
    events = day.advance("11:00:15")
    assert actions(events) == [("11:00:15", "paused", "LUDP")]
    assert collars(events) == [("10.50", "9.50", "11.03", 0)]
    assert actions(day.advance("11:05:15"))[0] == ("11:05:15", "trading", "")


def test_a_limit_state_that_clears_in_time_pauses_nothing():
    day = limit_up("11:00")
    day.just_before("11:00:15")
    day.cancel("bid")
    assert day.advance("11:10") == []


def test_a_price_beyond_the_collar_extends_the_pause_and_widens_that_collar():
    day = limit_up("11:00")
    day.advance("11:01")
    day.enter("buy", 100, "12.00")
    day.enter("sell", 100, "12.00")
    day.cancel("bid")
    events = day.just_before("11:15:15")
    assert collars(events) == [("10.50", "9.50", "11.56", 1), ("10.50", "9.50", "12.09", 2)]
    assert printed(day.advance("11:15:15")) == (100, "12.00")


def test_collars_move_fifteen_cents_at_three_dollars_or_less():
    day = Day(listings=[Listing("AAPL", px("2.50"), 2)]).quote(None, "2.00")
    assert collars(day.advance("10:00:15")) == [("2.00", "1.85", "3.00", 0)]


@pytest.mark.parametrize(("close", "hour"), [("16:00", 15), ("13:00", 12)])
def test_a_pause_that_lasts_to_ten_minutes_before_the_close_ends_in_it(close, hour):
    for early, reopens in ((1, f"{hour}:49:59.999999999"), (0, f"{close}:00")):
        day = Day("12:00", close)
        day.apply(commands.Advance(at(f"{hour}:45") - early))
        day.apply(PAUSE)
        assert actions(day.advance(close)) == [(reopens, "trading", "")]


def test_the_luld_closing_cross():
    day = limit_up("15:48")
    day.advance("15:49")
    day.enter("sell", 100, "12.08", "non_displayed", id="hidden")
    day.enter("sell", 100, "12.08", id="displayed")
    day.on_close("sell", 500, "12.09", id="too far")  # the collar 11.03, plus 10% of 10.50
    day.on_close("buy", 150, id="moc")
    day.on_close("buy", 500, "12.09", id="loc")
    events = day.just_before("16:00")
    assert {x.indicator.cross for x in only(Imbalance, events) if x.time >= at("15:50")} == {
        "close"
    }
    each = indicated(events)
    assert (each.reference, each.near, each.far) == (px("12.08"), px("12.08"), px("12.09"))
    day.cancel("displayed", shares=90)
    events = day.advance("16:00")
    assert printed(events) == (190, "12.08")
    assert fills(events) == {"moc": 150, "loc": 40, "hidden": 100, "displayed": 90}
    assert (day.book.official_close, day.book.trading) == (px("12.08"), True)


def test_a_halt_at_the_close_has_no_cross():
    day = Day("15:40")
    day.on_close("buy", 100, id="moc")
    day.on_close("sell", 100, "11.00", tif="sday", id="extended")
    day.apply(HALT)
    day.enter("buy", 100, None, tif="mday", cross=Cross.HALT, id="day")
    events = day.advance("16:00")
    assert not only(Crossed, events) + only(Imbalance, events)
    assert cancels(events) == {"moc": "halted_at_cross", "day": "market_hours_ended"}
    late = day.enter("buy", 100, "11.00", tif="mday", cross=Cross.HALT, id="late")
    assert cancels(late) == {"late": "after_close"}
    day.enter("buy", 100, "11.00", id="buy")
    assert fills(day.apply(RESUME)) == {"buy": 100, "extended": 100}


@pytest.mark.parametrize(
    ("start", "before", "command", "message"),
    [
        ("10:00", [HALT], HALT, "already halted"),
        ("10:00", [], QUOTE, "follows a halt"),
        ("10:00", [], RESUME, "already trading"),
        ("10:00", [HALT], PAUSE, "must be trading"),
        ("09:00", [], PAUSE, "Market Hours"),
        ("20:00", [HALT], RESUME, "outside System Hours"),
        ("20:05", [], HALT, "messages ended at 20:05"),
    ],
)
def test_operations_that_make_no_sense_are_refused(start, before, command, message):
    day = Day(start)
    for each in before:
        day.apply(each)
    with pytest.raises(Refused, match=message):
        day.apply(command)
    assert day.engine.drain() == []


def test_a_broken_trade_undoes_exposure_but_returns_no_shares():
    day = Day()
    day.enter("buy", 300, "11.00", id="maker")
    executions = only(Executed, day.enter("sell", 100, "11.00", mpid="BRVO"))
    events = day.apply(commands.BreakTrade(tuple(executions)))
    assert [x.execution for x in only(Broken, events)] == executions
    assert [x.match for x in only(TradeBroken, events)] == [executions[0].match]
    assert (day.order("maker").open, day.order("maker").executed) == (200, 0)
    assert [day.state.accounts[mpid].executed for mpid in ("ALFA", "BRVO")] == [0, 0]
