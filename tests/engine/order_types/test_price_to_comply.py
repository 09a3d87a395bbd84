"""Price to Comply, Price to Display and Non-Displayed Orders (4702(b)(1)-(3)), and ISOs."""

import pytest

from crossbook.engine import events
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import Participant
from tests.engine.harness import MPIDS

COMPLY, DISPLAY, HIDDEN = "price_to_comply", "price_to_display", "non_displayed"


@pytest.mark.parametrize(
    ("kind", "limit", "prices"),
    [
        (COMPLY, "10.99", ("10.99", "10.99")),
        (COMPLY, "11.00", ("11.00", "10.99")),
        (COMPLY, "11.02", ("11.00", "10.99")),
        (DISPLAY, "11.00", ("10.99", "10.99")),
        (DISPLAY, "11.02", ("10.99", "10.99")),
        (HIDDEN, "11.00", ("11.00", None)),
        (HIDDEN, "11.02", ("11.00", None)),
    ],
)
def test_prices_on_entry_against_a_protected_quote(mirror, kind, limit, prices):
    mirror.away("10.90", "11.00")
    assert mirror.buy(limit, type=kind).prices == prices


def test_the_tick_below_a_dollar_is_a_hundredth_of_a_cent(new_mirror, port):
    mirror = new_mirror(port, pivot="0.50")
    mirror.away("0.49", "0.50")
    assert mirror.buy("0.50").prices == ("0.50", "0.4999")


@pytest.mark.parametrize(
    ("kind", "tif", "taken"),
    [(COMPLY, "sday", 2), (HIDDEN, "sday", 2), (DISPLAY, "sday", 1), (DISPLAY, "ioc", 2)],
)
def test_no_order_trades_through_a_protected_quote(mirror, kind, tif, taken):
    mirror.away("10.90", "11.00")
    for price in ("10.99", "11.00", "11.01"):
        mirror.sell(price)
    assert mirror.buy("11.02", 300, kind, tif).fills == [(100, "10.99"), (100, "11.00")][:taken]


@pytest.mark.parametrize("start", ["09:29:59", "16:00"])
def test_away_quotes_are_not_protected_outside_market_hours(new_mirror, port, start):
    mirror = new_mirror(port, start=start)
    mirror.away("10.90", "11.00")
    mirror.sell("11.01")
    order = mirror.buy("11.02", 200)
    assert (order.fills, order.prices) == ([(100, "11.01")], ("11.02", "11.02"))


def test_price_to_display_is_attributed_and_for_market_makers(new_mirror):
    mirror = new_mirror(participants=[Participant(m, market_maker=m == "ALFA") for m in MPIDS])
    mirror.buy("11.00", type=DISPLAY)
    mirror.buy("11.00")
    mirror.buy("11.00", type=HIDDEN)
    assert [e.mpid for e in mirror.harness.log if isinstance(e, events.Shown)] == ["ALFA", ""]
    assert mirror.sell("11.05", type=DISPLAY).rejected is Reason.NOT_MARKET_MAKER
    assert mirror.buy("11.00", type=HIDDEN, attributable=True).rejected is Reason.BAD_DISPLAY


@pytest.mark.parametrize(
    ("kind", "next_up", "at_limit"),
    [
        (COMPLY, ("11.01", "11.00"), ("11.02", "11.02")),
        (DISPLAY, ("11.00", "11.00"), ("11.02", "11.02")),
        (HIDDEN, ("11.01", None), ("11.02", None)),
    ],
)
def test_a_managed_port_follows_the_quote_up_to_the_limit(managed, kind, next_up, at_limit):
    managed.away("10.90", "11.00")
    order = managed.buy("11.02", type=kind)
    for offer, prices in (("11.01", next_up), ("11.05", at_limit)):
        stamp = order.stamp
        managed.away("10.90", offer)
        assert order.prices == prices
        assert order.stamp > stamp


@pytest.mark.parametrize("kind", [COMPLY, DISPLAY, HIDDEN])
def test_a_fixed_port_remains_or_cancels_as_it_chose(new_mirror, kind):
    for choice, canceled in (("remain", None), ("cancel", Reason.QUOTE_CLEARED)):
        mirror = new_mirror(choices={"crossed_quote": choice})
        mirror.away("10.90", "11.00")
        order = mirror.buy("11.02", type=kind)
        mirror.away("10.90", "11.01")
        assert order.canceled is canceled
        assert order.events(events.Repriced) == []


def test_a_fixed_port_may_have_a_locking_order_displayed(new_mirror):
    mirror = new_mirror(choices={"locked_quote": "display"})
    mirror.away("10.90", "11.00")
    order = mirror.buy("11.00")
    mirror.away("10.90", "11.01")
    assert order.prices == ("11.00", "11.00")


def test_a_displayed_order_stands_when_another_market_crosses_it(mirror):
    order = mirror.buy("11.00")
    mirror.away("10.90", "10.98")
    assert order.prices == ("11.00", "11.00")
    assert mirror.sell("10.95").fills == [(100, "11.00")]


def test_a_slid_order_locked_at_its_display_price_trades_there(mirror):
    mirror.away("10.90", "11.00")
    order = mirror.buy("11.00")
    mirror.away("10.90", "10.99")
    assert mirror.sell("11.00", tif="ioc").fills == []
    assert order.prices == ("11.00", "10.99")
    assert mirror.sell("10.99").fills == [(100, "10.99")]


def test_a_hidden_order_that_the_quote_moves_through_is_repriced_or_canceled(mirror):
    order = mirror.buy("11.00", type=HIDDEN)
    mirror.away("10.90", "11.00")
    assert order.prices == ("11.00", None)
    mirror.away("10.90", "10.99")
    assert order.prices == (("10.99", None) if mirror.port == "managed" else None)


def test_orders_step_back_before_others_step_forward(managed):
    managed.away("11.00", "11.05")
    seller = managed.sell("10.90", type=HIDDEN, port="managed")
    buyer = managed.buy("10.99", type=HIDDEN)
    managed.away("10.92", "10.95")
    assert buyer.fills == seller.fills == [(100, "10.95")]


def test_orders_that_follow_a_quote_keep_their_order(managed):
    managed.away("10.90", "11.00")
    for shares, kind in ((1, COMPLY), (2, HIDDEN), (3, COMPLY)):
        managed.buy("11.05", shares, kind)
    managed.away("10.90", "11.01")
    assert managed.sell("11.01").fills == [(1, "11.01"), (2, "11.01"), (3, "11.01")]


def test_an_iso_trades_through_the_away_quote(mirror):
    mirror.away("10.90", "11.00")
    mirror.sell("11.02")
    assert mirror.buy("11.02", tif="ioc", iso=True).fills == [(100, "11.02")]
    assert mirror.buy("11.00").prices == ("11.00", "10.99")  # an IOC opens nothing


def test_a_displayed_iso_opens_its_level_until_the_next_away_quote(mirror):
    mirror.away("10.90", "11.00")
    iso = mirror.buy("11.01", iso=True)
    assert iso.prices == ("11.01", "11.01")
    iso.cancel()
    assert mirror.buy("11.01").prices == mirror.buy("11.02").prices == ("11.01", "11.01")
    mirror.away("10.90", "11.00")
    assert mirror.buy("11.01").prices == ("11.00", "10.99")


def test_a_hidden_iso_opens_nothing(mirror):
    mirror.away("10.90", "11.00")
    assert mirror.buy("11.01", type=HIDDEN, iso=True).prices == ("11.00", None)
    assert mirror.buy("11.00").prices == ("11.00", "10.99")
