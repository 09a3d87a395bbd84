"""Post-Only Orders, 4702(b)(4). Tests named `example` have the rule's own figures."""

import pytest

from crossbook.engine.kinds import Cross, Peg, Routing
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import FeeSchedule, Rate
from tests.engine.mirror import Mirror

DISPLAYED, HIDDEN = "price_to_comply", "non_displayed"


def post(mirror, price, shares=100, tif="sday", **attributes):
    return mirror.buy(price, shares, "post_only", tif, **attributes)


@pytest.mark.parametrize("limit", ["11.00", "11.01"])
@pytest.mark.parametrize(("attributable", "ranked"), [(False, "11.00"), (True, "10.99")])
def test_example_locking_a_protected_quote(mirror, limit, attributable, ranked):
    mirror.away("10.90", "11.00")
    assert post(mirror, limit, attributable=attributable).prices == (ranked, "10.99")


@pytest.mark.parametrize("resting", [DISPLAYED, HIDDEN])
def test_example_improvement_is_measured_from_the_original_limit(mirror, resting):
    mirror.away("10.90", "11.00")
    mirror.sell("11.00", type=resting)
    assert post(mirror, "11.01").fills == [(100, "11.00")]


@pytest.mark.parametrize(("resting", "ranked"), [(DISPLAYED, "10.99"), (HIDDEN, "11.00")])
def test_an_adjusted_price_that_locks_the_book_without_improvement(mirror, resting, ranked):
    mirror.away("10.90", "11.00")
    mirror.sell("11.00", type=resting)
    order = post(mirror, "11.00")
    assert (order.fills, order.prices) == ([], (ranked, "10.99"))


def test_an_attributable_order_meets_the_book_at_its_adjusted_price(mirror):
    mirror.away("10.90", "11.00")
    mirror.sell("10.99")
    mirror.sell("11.00")
    order = post(mirror, "11.01", 200, attributable=True)
    assert (order.fills, order.prices) == ([(100, "10.99")], ("10.99", "10.99"))


@pytest.mark.parametrize(("resting", "posted"), [(DISPLAYED, "11.01"), (HIDDEN, "11.02")])
def test_example_locking_the_book_alone(mirror, resting, posted):
    mirror.away("10.90", "11.04")
    mirror.sell("11.02", type=resting)
    assert post(mirror, "11.02").prices == (posted, posted)
    assert post(mirror, "11.03").fills == [(100, "11.02")]


def test_it_takes_while_the_test_holds_and_posts_the_rest(mirror):
    for price in ("11.01", "11.02", "11.03"):
        mirror.sell(price)
    order = post(mirror, "11.03", 300)
    assert (order.fills, order.prices) == ([(100, "11.01"), (100, "11.02")], ("11.02", "11.02"))


def test_half_a_cent_is_too_little_improvement(mirror):
    mirror.away("11.00", "11.05")
    mirror.sell("11.00", type=HIDDEN, peg=Peg.MIDPOINT, port="managed")
    order = post(mirror, "11.03")
    assert (order.fills, order.prices) == ([], ("11.03", "11.03"))


def test_it_is_repriced_off_the_displayed_price_not_the_ranked_one(mirror):
    mirror.away("11.00", "11.10")
    assert mirror.sell("11.00").prices == ("11.00", "11.01")
    assert post(mirror, "11.00").prices == ("11.00", "11.00")


def test_a_displayed_odd_lot_counts_as_a_displayed_order(mirror):
    mirror.sell("11.00", 1)
    assert post(mirror, "11.00").prices == ("10.99", "10.99")


@pytest.mark.parametrize(("resting", "posted"), [(DISPLAYED, "0.4999"), (HIDDEN, "0.5014")])
def test_below_a_dollar_the_improvement_must_cover_the_fee(new_mirror, port, resting, posted):
    mirror = new_mirror(port, pivot="0.50")  # 0.30% of 0.50 is 0.0015, and there is no rebate
    mirror.sell("0.50", type=resting)
    assert post(mirror, "0.5014").prices == (posted, posted)
    mirror = new_mirror(port, pivot="0.50")
    mirror.sell("0.50", type=resting)
    assert post(mirror, "0.5015").fills == [(100, "0.50")]


@pytest.mark.parametrize(("limit", "takes"), [("0.5019", False), ("0.5020", True)])
def test_below_a_dollar_the_rebate_forgone_counts_too(port, limit, takes):
    # A fee of 0.0015, and a rebate of 0.1% of 0.4999, where it would post: 0.0019999 in all.
    fees = FeeSchedule(add_displayed_tape_c=Rate(-1500, -1000))
    mirror = Mirror(False, port, "0.50", fees=fees)
    mirror.sell("0.50")
    assert bool(post(mirror, limit).fills) == takes


@pytest.mark.parametrize(
    ("limit", "offer", "takes"),
    [("1.00", "0.99", True), ("1.00", "0.9901", False), ("0.9999", "0.9901", True)],
)
def test_the_cent_test_starts_at_a_dollar(port, limit, offer, takes):
    mirror = Mirror(False, port, "1.00")
    mirror.sell(offer)
    assert bool(post(mirror, limit).fills) == takes


def test_a_hidden_order_it_crosses_does_not_trade_through_it(new_mirror, port):
    mirror = new_mirror(port, pivot="0.50")
    mirror.sell("0.50", type=HIDDEN)
    post(mirror, "0.5010")
    assert mirror.buy("0.5009", tif="ioc").fills == []
    assert mirror.buy("0.5010", tif="ioc").fills == [(100, "0.501")]


def test_an_ioc_takes_or_is_canceled(fixed):
    fixed.sell("11.02")
    locking = post(fixed, "11.02", tif="ioc")
    assert (locking.fills, locking.canceled) == ([], Reason.IOC)
    crossing = post(fixed, "11.03", 300, "ioc")
    assert (crossing.fills, crossing.canceled) == ([(100, "11.02")], Reason.IOC)


def test_an_ioc_is_rejected_on_a_managed_port(managed):
    assert post(managed, "11.00", tif="ioc").rejected is Reason.POST_ONLY_IOC


def test_with_nothing_in_the_way_it_posts_at_its_limit(mirror):
    mirror.away("10.90", "11.01")
    mirror.sell("11.01")
    assert post(mirror, "11.00").prices == ("11.00", "11.00")


@pytest.mark.parametrize("start", ["09:29:59", "16:00"])
def test_outside_market_hours_only_our_book_counts(new_mirror, port, start):
    mirror = new_mirror(port, start=start)
    mirror.away("10.90", "11.00")
    mirror.sell("11.02")
    assert post(mirror, "11.01").prices == post(mirror, "11.02").prices == ("11.01", "11.01")
    assert post(mirror, "11.03").fills == [(100, "11.02")]


def test_example_repricing_on_a_managed_port(managed):
    managed.away("10.90", "11.00")
    order = post(managed, "11.02")
    assert order.prices == ("11.00", "10.99")
    for offer, prices in [
        ("11.01", ("11.01", "11.00")),
        ("11.00", ("11.01", "11.00")),  # the other market locks it
        ("10.98", ("11.01", "11.00")),
        ("11.02", ("11.02", "11.01")),
        ("11.03", ("11.02", "11.02")),
        ("11.02", ("11.02", "11.02")),  # and not thereafter
        ("11.05", ("11.02", "11.02")),
    ]:
        before, stamp = order.prices, order.stamp
        managed.away("10.90", offer)
        assert order.prices == prices
        assert (order.stamp > stamp) == (prices != before)


@pytest.mark.parametrize("start", ["08:00", "10:00"])
def test_a_managed_port_follows_our_book_too(new_mirror, start):
    mirror = new_mirror("managed", "0.50", start=start)
    first, second = mirror.sell("0.50"), mirror.sell("0.5003")
    order = post(mirror, "0.5005")
    assert order.prices == ("0.4999", "0.4999")
    first.cancel()
    assert order.prices == ("0.5002", "0.5002")
    mirror.buy("0.5003", mpid="CHLY")
    assert (second.leaves, order.prices) == (0, ("0.5005", "0.5005"))


def test_a_new_timestamp_puts_it_behind_orders_already_there(managed):
    offer = managed.sell("11.00")
    order = post(managed, "11.00")
    managed.buy("11.00", 150, mpid="CHLY")
    assert (offer.leaves, order.prices) == (0, ("11.00", "11.00"))
    assert [shares for shares, _ in managed.sell("11.00", 60).fills] == [50, 10]


def test_a_repriced_order_takes_if_that_pays(managed):
    managed.away("10.90", "11.00")
    managed.sell("11.01", type=HIDDEN)
    order = post(managed, "11.02")
    managed.away("10.90", "11.01")
    assert order.fills == [(100, "11.01")]


@pytest.mark.parametrize(
    ("limit", "attributable", "choices", "prices"),
    [
        ("11.02", False, {}, ("11.00", "10.99")),
        ("11.02", False, {"crossed_quote": "cancel"}, None),
        ("11.02", False, {"locked_quote": "cancel"}, ("11.00", "10.99")),
        ("11.00", False, {}, ("11.00", "10.99")),
        ("11.00", False, {"locked_quote": "cancel"}, None),
        ("11.00", False, {"locked_quote": "display"}, ("11.00", "11.00")),
        ("11.00", False, {"crossed_quote": "cancel"}, ("11.00", "10.99")),
        ("11.02", True, {}, ("10.99", "10.99")),
        ("11.02", True, {"crossed_quote": "cancel"}, None),
        ("11.00", True, {"locked_quote": "cancel"}, None),
        ("11.00", True, {"locked_quote": "display"}, ("10.99", "10.99")),
    ],
)
def test_a_fixed_ports_choices_when_the_quote_clears(
    new_mirror, limit, attributable, choices, prices
):
    mirror = new_mirror(choices=choices)
    mirror.away("10.90", "11.00")
    order = post(mirror, limit, attributable=attributable)
    posted, stamp = order.prices, order.stamp
    for offer in ("10.99", "11.00"):
        mirror.away("10.91", offer)
        assert order.prices == posted
    mirror.away("10.90", "11.01")
    assert order.prices == prices
    assert (order.stamp > stamp) == (prices == ("11.00", "11.00"))


@pytest.mark.parametrize("start", ["08:00", "10:00"])
@pytest.mark.parametrize("executed", [False, True])
@pytest.mark.parametrize(("choice", "prices"), [("remain", ("10.99", "10.99")), ("cancel", None)])
def test_example_a_fixed_ports_choice_when_the_book_clears(
    new_mirror, start, executed, choice, prices
):
    mirror = new_mirror(choices={"book_change": choice}, start=start)
    offer = mirror.sell("11.00")
    order = post(mirror, "11.00")
    assert order.prices == ("10.99", "10.99")
    if executed:
        mirror.buy("11.00", mpid="CHLY")
    else:
        offer.cancel()
    assert order.prices == prices


def test_the_book_has_not_cleared_while_a_hidden_order_locks_the_limit(new_mirror):
    mirror = new_mirror(choices={"book_change": "cancel"})
    displayed, hidden = mirror.sell("11.00"), mirror.sell("11.00", type=HIDDEN)
    order = post(mirror, "11.00")
    displayed.cancel()
    assert order.leaves == 100
    hidden.cancel()
    assert order.canceled is Reason.BOOK_CLEARED


def test_the_book_choice_goes_by_the_original_limit(new_mirror):
    mirror = new_mirror(choices={"book_change": "cancel"})
    mirror.away("10.90", "11.00")
    offer = mirror.sell("11.00")
    order = post(mirror, "11.00", attributable=True)
    assert "the protected offer 11.00" in order.history[0]
    offer.cancel()
    assert order.canceled is Reason.BOOK_CLEARED


def test_example_an_iso_posts_at_the_protected_quote_and_opens_the_level(mirror):
    mirror.away("10.90", "11.00")
    assert post(mirror, "11.00", iso=True).prices == ("11.00", "11.00")
    assert post(mirror, "11.00").prices == ("11.00", "11.00")


@pytest.mark.parametrize("opened_by", ["market data", "displayed iso"])
def test_example_an_adjusted_iso_does_not_open_its_limit(mirror, opened_by):
    mirror.away("10.90", "11.00")
    offer = mirror.sell("11.00")
    assert post(mirror, "11.00", iso=True).prices == ("10.99", "10.99")
    offer.cancel()
    assert mirror.buy("11.00").prices == ("11.00", "10.99")
    if opened_by == "market data":
        mirror.away("10.90", "11.01")
    else:
        mirror.buy("11.00", iso=True)
    assert mirror.buy("11.00").prices == ("11.00", "11.00")


def test_an_adjusted_iso_opens_its_adjusted_level(mirror):
    mirror.away("10.90", "11.00")
    mirror.sell("11.02")
    assert post(mirror, "11.02", iso=True).prices == ("11.01", "11.01")
    assert mirror.buy("11.01").prices == ("11.01", "11.01")


def test_an_iso_takes_through_the_protected_quote_if_that_pays(mirror):
    mirror.away("10.90", "11.00")
    mirror.sell("11.02")
    assert post(mirror, "11.03", iso=True).fills == [(100, "11.02")]


@pytest.mark.parametrize(
    ("start", "cross", "time"), [("09:00", Cross.OPEN, "09:30"), ("15:00", Cross.CLOSE, "16:00")]
)
def test_it_joins_the_crosses_through_a_fixed_port_only(new_mirror, port, start, cross, time):
    mirror = new_mirror(port, start=start)
    order = post(mirror, "11.00")
    mirror.sell(None, cross=cross)
    mirror.advance(time)
    assert order.fills == ([(100, "11.00")] if port == "fixed" else [])


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ({"peg": Peg.MIDPOINT}, Reason.BAD_PEG),
        ({"min_qty": 100}, Reason.BAD_MIN_QTY),
        ({"display_shares": 100}, Reason.BAD_RESERVE),
        ({"discretion": "11.02"}, Reason.BAD_DISCRETION),
        ({"routing": Routing.ONCE}, Reason.BAD_ROUTE),
    ],
)
def test_attributes_it_does_not_take(mirror, attributes, reason):
    assert post(mirror, "11.00", 200, **attributes).rejected is reason
