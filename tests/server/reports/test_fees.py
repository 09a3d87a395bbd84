"""Which line of the schedule an execution falls under, and which count for Section 118's tier."""

import datetime

import pytest

from crossbook.engine import commands
from crossbook.engine.events import Executed
from crossbook.engine.kinds import Cross, Peg, Routing
from crossbook.engine.settings import FeeSchedule, Rate
from crossbook.engine.units import DAY
from crossbook.server.reports import fees
from tests.engine.crossing import Day, only
from tests.engine.harness import DATE, at

IO = {"type": "imbalance_only", "tif": "ioc"}


def billed(events, id="ours"):
    (execution,) = [each for each in only(Executed, events) if each.terms.client_id == id]
    return fees.activity(execution), execution.cross_liquidity


@pytest.mark.parametrize(
    ("entered", "price", "terms", "activity", "counts"),
    [
        ("15:00", None, {"tif": "ioc", "cross": Cross.CLOSE}, "on_close", False),
        ("15:54:59.999999999", "11.00", {"tif": "ioc", "cross": Cross.CLOSE}, "on_close", False),
        ("15:55", "11.00", {"tif": "ioc", "cross": Cross.CLOSE}, "on_close", True),
        ("15:57:59.999999999", "11.50", {"tif": "ioc", "cross": Cross.CLOSE}, "on_close", True),
        ("15:00", "11.00", {"cross": Cross.CLOSE}, "on_close", False),
        ("15:00", "11.00", {**IO, "cross": Cross.CLOSE}, "other_cross", True),
        ("15:00", "11.00", {}, "other_cross", True),
        ("15:00", "11.00", {"type": "non_displayed"}, "other_cross", True),
        ("15:00", "11.00", {"tif": "sgtc"}, "other_cross", False),
        ("15:00", "11.00", {"tif": "mgtc"}, "other_cross", False),
    ],
)
def test_the_closing_cross(entered, price, terms, activity, counts):
    day = Day("15:00")
    day.on_close("buy", 100)
    day.on_close("sell", 200)
    day.advance(entered)
    day.enter("buy", 100, price, id="ours", **terms)
    assert billed(day.advance("16:00")) == (activity, counts)


@pytest.mark.parametrize(
    ("entered", "price", "terms", "activity", "counts"),
    [
        ("09:00", None, {"tif": "ioc", "cross": Cross.OPEN}, "on_open", False),
        ("09:00", "11.00", {"tif": "ioc", "cross": Cross.OPEN}, "on_open", False),
        ("09:00", "11.00", {**IO, "cross": Cross.OPEN}, "other_cross", True),
        ("09:00", "11.00", {"tif": "mday"}, "other_cross", True),
        ("09:00", "11.00", {"tif": "mgtc"}, "other_cross", False),
        ("09:28", "11.00", {"cross": Cross.OPEN}, "other_cross", True),  # too late to be a LOO
    ],
)
def test_the_opening_cross(entered, price, terms, activity, counts):
    day = Day("09:00")
    day.on_open("sell", 100)
    day.advance(entered)
    day.enter("buy", 100, price, id="ours", **terms)
    assert billed(day.advance("09:30")) == (activity, counts)


def test_a_flag_is_billed_for_one_cross_only():
    day = Day("15:00")
    day.on_close("buy", 100, "11.00", tif="sgtc", id="ours")
    day.apply(commands.Advance(DAY - 1))
    day.apply(commands.StartDay(DATE + datetime.timedelta(1), at("16:00"), at("15:00")))
    day.on_close("sell", 100)
    assert billed(day.advance("16:00")) == ("other_cross", False)


def test_a_halt_cross_counts_for_no_tier():
    day = Day()
    day.apply(commands.Halt("AAPL"))
    day.quote("11.00", "11.00")
    assert billed(day.apply(commands.Resume("AAPL")), "bid") == ("halt_cross", False)


@pytest.mark.parametrize(
    ("terms", "activity"),
    [
        ({}, "add_displayed"),
        ({"type": "non_displayed"}, "add_hidden"),
        ({"type": "non_displayed", "peg": Peg.MIDPOINT}, "add_midpoint"),
    ],
)
def test_continuous_trading(terms, activity):
    day = Day()
    day.away("10.95", "11.05")
    day.enter("buy", 100, "11.00", id="ours", **terms)
    events = day.enter("sell", 100, "11.00", id="taker")
    assert (billed(events), billed(events, "taker")) == ((activity, False), ("remove", False))
    routed = day.enter("sell", 100, "10.95", id="ours", port="managed", routing=Routing.ONCE)
    assert billed(routed) == ("routed", False)


@pytest.mark.parametrize(
    ("activity", "nasdaq_listed", "other", "sub_dollar"),
    [
        ("remove", 3000, 3000, 3000),
        ("add_displayed", -1500, -2000, 0),
        ("add_midpoint", -1000, -1400, 0),
        ("add_hidden", 0, 0, 0),
        ("on_open", 1500, 1500, 3000),
        ("on_close", 1600, 1600, 3000),
        ("other_cross", 1100, 1100, 3000),
        ("halt_cross", 1000, 1000, 3000),
        ("routed", 3000, 3000, 3000),
    ],
)
def test_the_default_schedule(activity, nasdaq_listed, other, sub_dollar):
    rates = [fees.rate_of(FeeSchedule(), activity, tape) for tape in "CAB"]
    assert rates == [Rate(each, sub_dollar) for each in (nasdaq_listed, other, other)]
