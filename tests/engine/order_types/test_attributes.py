"""Rule 4703: minimum quantity, routing, discretion, reserve and Trade Now; and market orders."""

import pytest

from crossbook.engine import commands, events
from crossbook.engine.kinds import Peg, Routing, TradeNow
from crossbook.engine.reasons import Reason
from crossbook.engine.units import CENT
from tests.engine.feed_book import FeedBook
from tests.engine.mirror import Mirror

HIDDEN = "non_displayed"


@pytest.mark.parametrize(("second", "executed"), [(100, 200), (99, 0)])
def test_a_minimum_is_met_on_entry_by_several_orders_together(mirror, second, executed):
    mirror.sell("10.99")
    mirror.sell("11.00", second)
    assert mirror.buy("11.00", 500, HIDDEN, min_qty=200).leaves == 500 - executed


def test_a_resting_minimum_needs_one_order_and_shrinks_to_the_remainder(mirror):
    order = mirror.buy("11.00", 350, HIDDEN, min_qty=200)
    for shares in (199, 200, 149, 150):
        mirror.sell("11.00", shares, tif="ioc")
    assert order.fills == [(200, "11.00"), (150, "11.00")]


def test_an_order_too_small_for_a_minimum_passes_on_to_the_next(mirror):
    mirror.buy("11.00", 500, HIDDEN, min_qty=500)
    mirror.buy("10.99")
    assert mirror.sell("10.99").fills == [(100, "10.99")]


def test_a_displayed_order_with_a_minimum_is_ioc(mirror):
    assert mirror.buy("11.00", 200, min_qty=100).canceled is Reason.IOC


def test_a_minimum_is_in_round_lots_unless_it_is_the_whole_order(mirror):
    assert mirror.buy("11.00", 200, HIDDEN, min_qty=99).rejected is Reason.BAD_MIN_QTY
    assert mirror.buy("11.00", 200, HIDDEN, min_qty=201).rejected is Reason.BAD_MIN_QTY
    mirror.sell("11.00", 149)
    assert mirror.buy("11.00", 150, tif="ioc", min_qty=150).fills == []
    assert mirror.buy("11.00", 200, tif="ioc", min_qty=199).fills == [(149, "11.00")]


def test_an_unmet_minimum_may_lock_the_book_but_not_cross_it(mirror):
    small = mirror.sell("11.00")
    assert mirror.buy("11.00", 500, HIDDEN, min_qty=500).prices == ("11.00", None)
    order = mirror.buy("11.02", 500, HIDDEN, min_qty=500)
    assert order.prices == ("10.99", None)
    small.cancel()
    assert order.prices == ("11.02" if mirror.port == "managed" else "10.99", None)


def test_a_minimum_that_stays_behind_the_book_keeps_its_timestamp(managed):
    managed.away("10.90", "11.02")
    managed.sell("11.00")
    order = managed.buy("11.05", 500, HIDDEN, min_qty=500)
    managed.away("10.90", "11.03")
    assert order.prices == ("10.99", None)
    assert order.events(events.Repriced) == []
    managed.sell("11.04", 400)
    managed.away("10.90", "11.04")
    assert order.fills == [(100, "11.00"), (400, "11.04")]


def test_a_crossed_minimum_does_not_trade_through_our_own_quote(mirror):
    order = mirror.buy("11.02", 500, HIDDEN, min_qty=500)
    mirror.sell("11.00")
    mirror.sell("10.99", 500)
    assert order.fills == [(500, "11.00")]


def fills_by_kind(order):
    executions = order.events(events.Executed)
    return [(*fill, each.liquidity) for fill, each in zip(order.fills, executions, strict=True)]


def test_a_routable_order_takes_our_book_then_routes_then_posts(managed):
    managed.away("10.90", "11.00", ask_shares=200)
    for price in ("11.00", "11.01", "11.03"):
        managed.sell(price)
    order = managed.buy("11.02", 500, routing=Routing.ONCE)
    assert fills_by_kind(order) == [
        (100, "11.00", "removed"),
        (200, "11.00", "routed"),
        (100, "11.01", "removed"),
    ]
    assert order.prices == ("11.02", "11.02")


def test_routing_uses_up_the_away_size_if_it_has_one(managed):
    for size, routed in ((0, [200, 200]), (300, [200, 100])):
        managed.away("10.90", "11.00", ask_shares=size)
        orders = [managed.buy("11.00", 200, tif="ioc", routing=Routing.ONCE) for _ in routed]
        assert [order.fills for order in orders] == [[(each, "11.00")] for each in routed]


@pytest.mark.parametrize(("routing", "leaves"), [(Routing.ONCE, 100), (Routing.REACTIVE, 0)])
def test_only_a_reactive_order_routes_again_when_locked(managed, routing, leaves):
    order = managed.buy("11.00", routing=routing)
    managed.away("10.90", "11.01")
    assert order.leaves == 100
    managed.away("10.90", "11.00")
    assert order.leaves == leaves


def test_a_directed_order_skips_our_book(managed):
    managed.away("10.90", "11.00")
    managed.sell("10.99")
    order = managed.buy("11.00", tif="ioc", routing=Routing.DIRECTED)
    assert fills_by_kind(order) == [(100, "11.00", "routed")]
    assert managed.buy("11.00", routing=Routing.DIRECTED).rejected is Reason.BAD_ROUTE


def test_what_cannot_route(managed):
    assert managed.buy("11.00", routing=Routing.ONCE, port="fixed").rejected is Reason.BAD_ROUTE
    assert managed.buy("11.00", routing=Routing.ONCE, iso=True).rejected is Reason.BAD_ISO
    assert managed.buy("11.00", routing=Routing.ONCE, min_qty=100).rejected is Reason.BAD_MIN_QTY


@pytest.mark.parametrize(("offer", "routed"), [("11.55", True), ("11.56", False)])
def test_routing_stops_at_the_collar(managed, offer, routed):
    managed.away("10.90", offer)
    managed.sell("11.00")
    assert managed.buy("11.60", 200, routing=Routing.ONCE).leaves == (0 if routed else 100)


def test_an_order_that_cannot_route_still_takes_our_book_before_the_open(new_mirror):
    mirror = new_mirror("managed", start="08:00")
    mirror.away("10.90", "11.56")
    mirror.sell("11.00")
    mirror.sell("11.58")
    assert mirror.buy("11.60", 200, routing=Routing.ONCE).fills == [(100, "11.00"), (100, "11.58")]


def test_discretion_takes_inside_its_range_and_keeps_its_place(mirror):
    order = mirror.buy("11.00", 300, discretion="11.02")
    stamp = order.stamp
    mirror.sell("11.03")
    mirror.sell("11.02")
    assert fills_by_kind(order) == [(100, "11.02", "removed")]
    assert (order.prices, order.stamp) == (("11.00", "11.00"), stamp)


def test_discretion_posts_first_and_ranks_after_resting_orders(mirror):
    mirror.sell("11.02", 40)
    order = mirror.buy("11.00", discretion="11.02")
    assert [type(each) for each in mirror.harness.log[-6:-4]] == [events.Accepted, events.Shown]
    hidden = mirror.buy("11.01", type=HIDDEN)
    mirror.sell("11.01")
    assert (order.fills, hidden.fills) == ([(40, "11.02")], [(100, "11.01")])


def test_discretion_does_not_trade_through(mirror):
    mirror.away("10.90", "11.01")
    order = mirror.buy("11.00", discretion="11.02")
    mirror.sell("11.02")
    assert order.fills == []
    mirror.away("10.90", "11.02")
    assert order.fills == [(100, "11.02")]


def test_an_ioc_uses_its_discretion(mirror):
    mirror.sell("11.02")
    assert mirror.buy("11.00", tif="ioc", discretion="11.02").fills == [(100, "11.02")]
    assert mirror.buy("11.00", discretion="10.99").rejected is Reason.BAD_DISCRETION


def test_a_discretionary_range_may_be_pegged(managed):
    managed.away("11.00", "11.06")
    managed.sell("11.03", type=HIDDEN)
    order = managed.buy("10.98", discretion_peg=Peg.PRIMARY, discretion_offset=2 * CENT)
    assert order.fills == []
    managed.away("11.01", "11.06")
    assert order.fills == [(100, "11.03")]


def test_discretion_sees_shares_that_arrive_behind_some_it_cannot_take(mirror):
    mirror.sell("11.01", 500, HIDDEN, min_qty=500)
    order = mirror.buy("11.00", discretion="11.02")
    mirror.sell("11.02", type=HIDDEN)
    assert order.fills == [(100, "11.02")]


def test_discretion_sees_a_released_order_at_a_price_it_has_just_cleared(mirror):
    mirror.buy("10.90", discretion="10.91")
    mirror.sell("11.02", type=HIDDEN)
    mirror.apply(commands.Halt("AAPL"))
    order = mirror.buy("11.00", 200, discretion="11.02")
    mirror.sell("11.02", 30, HIDDEN)
    mirror.apply(commands.Resume("AAPL"))
    assert order.fills == [(100, "11.02"), (30, "11.02")]


def displayed(mirror):
    """The buyers on the feed: (shares, price) in priority."""
    feed = FeedBook()
    for event in mirror.harness.log:
        feed.apply(event)
    return [(shares, mirror.text(price)) for price, shares, _ in feed.queue(not mirror.mirrored)]


def test_reserve_is_replenished_below_a_round_lot_with_a_new_timestamp(mirror):
    mirror.buy("11.00", 550, display_shares=200)
    mirror.buy("11.00", 7)
    mirror.sell("11.00", 100)
    assert displayed(mirror) == [(100, "11.00"), (7, "11.00")]
    mirror.sell("11.00", 1)
    assert displayed(mirror) == [(99, "11.00"), (7, "11.00"), (200, "11.00")]
    mirror.sell("11.00", 306)
    assert displayed(mirror) == [(150, "11.00")]


def test_the_full_size_of_a_reserve_order_takes_on_entry(mirror):
    mirror.sell("11.00", 500)
    assert mirror.buy("11.00", 600, display_shares=100).fills == [(500, "11.00")]


@pytest.mark.parametrize(("asked", "shown"), [(250, 200), (100, 100), (99, 500)])
def test_a_display_size_is_in_round_lots(mirror, asked, shown):
    mirror.buy("11.00", 500, display_shares=asked)
    assert displayed(mirror) == [(shown, "11.00")]


def test_what_reserve_needs(mirror):
    assert mirror.buy("11.00", 500, HIDDEN, display_shares=100).rejected is Reason.BAD_RESERVE
    for size, spread in ((100, 200), (-100, 0), (200, -100)):
        order = mirror.buy("11.00", 500, display_shares=size, random_range=spread)
        assert order.rejected is Reason.BAD_RESERVE


def test_a_partial_cancel_comes_out_of_the_reserve_first(mirror):
    mirror.buy("11.00", 500, display_shares=200).cancel(200)
    assert displayed(mirror) == [(200, "11.00")]


def test_random_reserve_draws_round_lots_from_its_range():
    mirror = Mirror(False)
    order = mirror.buy("11.00", 100_000, display_shares=600, random_range=200)
    for _ in range(60):
        mirror.sell("11.00", 700)
    assert {each.shares for each in order.events(events.Replenished)} == {400, 500, 600, 700}


def test_a_new_piece_does_not_lock_the_away_quote(fixed):
    fixed.buy("11.00", 500, display_shares=100)
    fixed.away("10.90", "11.00")
    fixed.sell("11.00")
    assert displayed(fixed) == [(100, "10.99")]
    fixed.away("10.90", "11.01")
    fixed.sell("11.00", 300)  # the reserve is older than the slid piece, so it goes first
    assert displayed(fixed) == [(100, "10.99")]


def test_a_later_piece_returns_to_the_orders_own_price(fixed):
    order = fixed.buy("11.00", 500, display_shares=100)
    fixed.away("10.90", "11.00")
    fixed.sell("11.00")
    fixed.away("10.90", "11.01")
    fixed.apply(commands.Fill(order.id, 100))
    assert displayed(fixed) == [(100, "11.00")]


def test_a_slid_piece_follows_the_quote_on_a_managed_port(managed):
    managed.buy("11.00", 500, display_shares=100)
    managed.away("10.90", "11.00")
    managed.sell("11.00")
    assert displayed(managed) == [(100, "10.99")]
    managed.away("10.90", "11.01")
    assert displayed(managed) == [(100, "11.00")]


def test_reserve_crossed_by_an_away_quote_trades_at_that_quote_in_its_turn(mirror):
    mirror.buy("11.00", 300, display_shares=100)
    mirror.buy("10.99", 1)
    mirror.buy("10.98", 2)
    mirror.buy("10.98", 3, HIDDEN)
    mirror.away("10.90", "10.98")
    assert mirror.sell("10.98", 306).fills == [
        (100, "11.00"),
        (1, "10.99"),
        (2, "10.98"),
        (200, "10.98"),
        (3, "10.98"),
    ]


def test_reserve_with_no_price_left_to_display_is_canceled():
    mirror = Mirror(False, pivot="0.0001")
    order = mirror.buy("0.0001", 300, display_shares=100)
    mirror.away(None, "0.0001")
    mirror.sell("0.0001")
    assert order.canceled is Reason.NO_PERMITTED_PRICE


def test_trade_now_takes_the_order_that_locks_it_and_keeps_its_place(mirror):
    order = mirror.buy("11.00", 300, HIDDEN, trade_now=TradeNow.ANY)
    stamp = order.stamp
    locking = mirror.sell("11.00", type="post_only")
    assert fills_by_kind(order) == [(100, "11.00", "removed")]
    assert fills_by_kind(locking) == [(100, "11.00", "added")]
    assert (order.leaves, order.stamp) == (200, stamp)


def test_trade_now_on_request(mirror):
    order = mirror.buy("11.00", type=HIDDEN)
    assert mirror.apply(commands.TradeLocked(order.id)) == []
    mirror.sell("11.00", type="post_only")
    assert order.fills == []
    mirror.apply(commands.TradeLocked(order.id))
    assert order.fills == [(100, "11.00")]


@pytest.mark.parametrize(("kind", "takes"), [("midpoint_post_only", True), ("post_only", False)])
def test_midpoint_trade_now_answers_only_a_midpoint_post_only(mirror, kind, takes):
    mirror.away("11.00", "11.06")
    order = mirror.buy("11.03", type=HIDDEN, trade_now=TradeNow.MIDPOINT)
    mirror.sell("11.03", type=kind)
    assert bool(order.fills) == takes


def test_a_market_order_takes_up_to_the_away_quote_and_does_not_rest(managed):
    managed.away("10.90", "11.01")
    for price in ("11.00", "11.01", "11.02"):
        managed.sell(price)
    order = managed.buy(None, 300)
    assert order.fills == [(100, "11.00"), (100, "11.01")]
    assert order.canceled is Reason.MARKET_REMAINDER
    assert managed.buy(None, routing=Routing.ONCE).fills == [(100, "11.01")]


def test_what_a_market_order_needs(managed):
    assert managed.buy(None).rejected is Reason.NO_QUOTE
    managed.sell("11.00")
    assert managed.buy(None, port="fixed").rejected is Reason.BAD_PRICE
    managed.advance("16:00")
    assert managed.buy(None).rejected is Reason.MARKET_HOURS_ONLY


@pytest.mark.parametrize("peg", [None, Peg.MARKET])
@pytest.mark.parametrize(
    ("inside", "edge", "past"), [("11.00", "11.55", "11.56"), ("4.00", "4.25", "4.26")]
)
def test_the_collar_is_the_greater_of_five_percent_and_a_quarter(
    new_mirror, peg, inside, edge, past
):
    mirror = new_mirror("managed", inside)
    for price in (inside, edge, past):
        mirror.sell(price)
    order = mirror.buy(None, 300, peg=peg)
    assert (order.fills, order.canceled) == ([(100, inside), (100, edge)], Reason.COLLAR)


def test_a_collared_peg_does_not_lock_the_book_past_shares_it_cannot_take(managed):
    managed.sell("11.00")
    managed.sell("11.01", 900, HIDDEN, min_qty=900)
    managed.sell("11.60")
    assert managed.buy(None, 300, peg=Peg.MARKET).canceled is Reason.COLLAR
