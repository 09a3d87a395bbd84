"""Rules 4702(b)(8)-(10) and 4752, as they stood when the cut-offs were at 09:28."""

import pytest
from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.events import Executed, Imbalance, Shown
from crossbook.engine.settings import Listing
from crossbook.engine.units import SECOND
from tests.engine.crossing import Day, cancels, fills, indicated, only, printed, verdict
from tests.engine.harness import at, px

KINDS = {
    "moo": {},
    "loo": {"price": "11.00"},
    "oio": {"price": "11.00", "type": "imbalance_only"},
}


@pytest.fixture
def day():
    return Day("09:00").quote("10.95", "11.05")


@pytest.mark.parametrize(("kind", "cutoff"), [("moo", "09:28"), ("loo", "09:28"), ("oio", "09:30")])
def test_on_open_entry_ends_at_its_cut_off(day, kind, cutoff):
    day.just_before(cutoff)
    assert verdict(day.on_open("buy", 100, **KINDS[kind])) == ("Accepted", "waits_for_open")
    day.advance(cutoff)
    assert verdict(day.on_open("buy", 100, **KINDS[kind])) == ("Rejected", "on_open_cutoff")


@pytest.mark.parametrize("kind", KINDS)
def test_on_open_changes_end_at_09_28(day, kind):
    for id in "ab":
        day.on_open("buy", 100, id=id, **KINDS[kind])
    day.just_before("09:28")
    assert verdict(day.cancel("a")) == ("Canceled", "requested")
    day.advance("09:28")
    order = day.order("b")
    events = day.apply(commands.Replace(order.id, replace(order.terms, shares=200)))
    assert verdict(events) == ("ChangeRefused", "locked_for_open")
    assert verdict(day.cancel("b", correction=True)) == ("CancelPending", "locked_for_open")


def test_opening_indicators_go_out_every_second_from_09_28(day):
    day.on_open("buy", 300)
    day.enter("sell", 100, "10.90", tif="mday")  # an early order counts as a LOO
    events = day.advance("10:00")
    assert [x.time for x in only(Imbalance, events)] == [*range(at("09:28"), at("09:30"), SECOND)]
    each = indicated(events)
    assert (each.cross, each.paired, each.imbalance, each.direction) == ("open", 100, 200, "buy")
    assert (each.reference, each.near) == (px("11.00"), px("11.05"))


def test_the_open_fills_cancels_and_releases(day):
    day.on_open("buy", 300, id="moo")
    day.on_open("buy", 100, "10.90", id="loo")
    day.on_open("sell", 100, "11.00", "imbalance_only", id="oio")
    day.enter("sell", 300, "11.05", tif="mday", id="early")
    day.on_open("buy", 100, "10.91", tif="sday", id="continuing")
    events = day.advance("09:30")
    assert printed(events) == (300, "11.05")
    assert [(x.terms.client_id, x.shares, x.liquidity) for x in only(Executed, events)] == [
        ("moo", 300, "open"),
        ("ask", 100, "open"),
        ("oio", 100, "open_imbalance_only"),
        ("early", 100, "open"),
    ]
    assert cancels(events) == {"loo": "open_remainder"}
    shown = [(x.shares, x.price) for x in only(Shown, events)]
    assert shown == [(200, px("11.05")), (100, px("10.91"))]
    assert day.book.official_open == px("11.05")


def test_the_cancel_of_an_early_order_is_held_until_after_the_cross(day):
    day.enter("buy", 300, "11.00", tif="mday", id="early")
    day.on_open("sell", 100, id="moo")
    day.advance("09:28")
    day.cancel("early")
    events = day.advance("09:30")
    assert (fills(events)["early"], cancels(events)) == (100, {"early": "requested"})


def test_late_market_hours_orders_only_offset_an_imbalance(day):
    day.on_open("sell", 300, id="moo")
    day.advance("09:28")
    day.enter("buy", 500, "11.00", tif="mday", id="late limit")
    day.enter("buy", 100, None, tif="mday", port="managed", id="late market")
    day.enter("buy", 100, "11.00", tif="mday", id="thought better")
    assert verdict(day.cancel("thought better")) == ("Canceled", "requested")
    events = day.advance("09:30")
    assert printed(events) == (300, "10.95")
    assert [(x.terms.client_id, x.shares, x.liquidity) for x in only(Executed, events)] == [
        ("bid", 100, "open"),
        ("late limit", 200, "open"),
        ("moo", 300, "open"),
        ("ask", 100, "added"),
        ("late market", 100, "removed"),
    ]
    assert day.book.bids.quote() == px("11.00")


def test_with_no_cross_the_first_trade_is_the_official_open(day):
    assert printed(day.advance("09:30")) == (0, "0.00")
    day.enter("buy", 100, "11.05")
    day.enter("sell", 100, "10.95")
    assert day.book.official_open == px("11.05")


@pytest.mark.parametrize(
    ("price", "setting", "passes"),
    [
        ("12.10", None, True),
        ("12.11", None, False),
        ("11.55", "etp", True),
        ("11.56", "etp", False),
        ("14.30", "trade at 09:16", True),
        ("14.31", "trade at 09:16", False),
        ("14.30", "trade at 09:14", False),
        ("14.30", "bid", True),
        ("14.31", "bid", False),
        ("8.10", "offer", True),
        ("8.09", "offer", False),
    ],
)
def test_opening_price_tests(price, setting, passes):
    day = Day("09:14", listings=[Listing("AAPL", px("11.00"), etp=setting == "etp")], lop_table=())
    if setting and setting.startswith("trade"):
        day.advance(setting[-5:])
        day.quote("13.00", "13.00")
    day.quote("13.00" if setting == "bid" else None, "9.00" if setting == "offer" else None)
    day.away(price, price)  # so that the price is inside the threshold range
    continuous = day.open_ids()
    day.on_open("buy", 100, price, id="loo")
    day.enter("sell", 100, price, tif="mday", id="early")
    assert indicated(day.just_before("09:30")).near == px(price) * passes  # ruling 30
    events = day.advance("09:30")
    assert printed(events) == ((100, price) if passes else (0, "0.00"))
    assert cancels(events) == (
        {} if passes else dict.fromkeys(("loo", "early"), "opening_price_test")
    )
    assert day.open_ids() == continuous
