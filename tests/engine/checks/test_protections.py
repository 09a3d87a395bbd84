"""Limit Order Protection, LULD, Market Order Protection and the short sale price test."""

import datetime

import pytest

from crossbook.engine import commands, events
from crossbook.engine.kinds import Cross, Peg, Routing, Side, TradingState
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import Listing, LopBand
from crossbook.engine.units import CENT
from tests.engine.harness import at, px
from tests.engine.mirror import Mirror, Ticket
from tests.engine.test_properties import restored

HIDDEN = "non_displayed"
LOP, STRADDLE = Reason.LIMIT_ORDER_PROTECTION, Reason.MARKET_ORDER_PROTECTION


def assert_threshold(mirror, edge, past, **keywords):
    assert mirror.buy(past, **keywords).rejected is LOP
    assert mirror.buy(edge, **keywords).rejected is None


@pytest.mark.parametrize("start", ["04:00", "10:00", "19:59"])
@pytest.mark.parametrize(
    ("bid", "offer", "edge", "past"),
    [
        ("10.90", "11.00", "12.10", "12.11"),
        ("10.90", "11.05", "12.15", "12.16"),
        ("2.90", "3.00", "3.50", "3.51"),
    ],
)
def test_lop_is_the_greater_of_ten_percent_and_fifty_cents(
    new_mirror, start, bid, offer, edge, past
):
    mirror = new_mirror(pivot=offer, start=start)
    mirror.away(bid, offer)
    assert_threshold(mirror, edge, past)


@pytest.mark.parametrize(
    "keywords",
    [{"iso": True}, {"type": "post_only"}, {"type": HIDDEN}, {"tif": "ioc"}],
)
def test_lop_applies_to_every_priced_order(mirror, keywords):
    mirror.away("10.90", "11.00")
    assert_threshold(mirror, "12.10", "12.11", **keywords)


def test_lop_leaves_passive_prices_and_market_orders_alone(managed):
    managed.away("10.90", "11.00")
    assert managed.buy("2.00").rejected is managed.buy(None).rejected is None


def test_lop_counts_our_own_quote_in_the_nbbo(mirror):
    mirror.away("10.90", "12.00")
    mirror.sell("11.00")
    assert_threshold(mirror, "12.10", "12.11")


@pytest.mark.parametrize("quote", [(None, None), ("10.00", None), (None, "12.00")])
def test_lop_falls_back_on_the_last_sale_and_then_the_prior_close(new_mirror, quote):
    mirror = new_mirror()
    mirror.away(*quote)
    assert_threshold(mirror, "12.10", "12.11", tif="ioc")
    mirror = new_mirror(listings=[Listing("AAPL", px("5.00"))])
    mirror.away(*quote)
    mirror.sale("11.00")
    assert_threshold(mirror, "12.10", "12.11", tif="ioc")


def test_lop_needs_a_reference_price(new_mirror):
    assert new_mirror(listings=[Listing("AAPL")]).buy("20.00").rejected is None


@pytest.mark.parametrize(
    ("close", "edge", "past"), [("10.00", "10.20", "10.21"), ("10.01", "10.51", "10.52")]
)
def test_the_lop_table_goes_by_price_band(new_mirror, close, edge, past):
    table = (LopBand(px("10.00"), 200, CENT), LopBand(0, 500, CENT))
    assert_threshold(new_mirror(pivot=close, lop_table=table), edge, past)


@pytest.mark.parametrize(
    ("close", "edge", "past"), [("11.00", "13.20", "13.21"), ("3.00", "4.00", "4.01")]
)
def test_lop_is_doubled_for_market_maker_pegs(new_mirror, close, edge, past):
    mirror = new_mirror("managed", close)
    mirror.sale(close)
    assert_threshold(mirror, edge, past, type="market_maker_peg")


@pytest.mark.parametrize("change", [Ticket.replace, Ticket.modify])
def test_lop_applies_to_changed_orders(mirror, change):
    order = mirror.buy("11.00", 200)
    (refusal,) = change(order, price="12.11")
    assert (refusal.why.reason, order.prices) == (LOP, ("11.00", "11.00"))
    change(order, price="12.10")
    assert order.prices == ("12.10", "12.10")
    mirror.sale("10.50")
    assert change(order, shares=100)[0].why.reason is LOP
    order.cancel(100)
    assert order.leaves == 100


def test_lop_is_off_for_the_crosses(new_mirror):
    mirror = new_mirror(start="09:00")
    for cross in (Cross.OPEN, Cross.CLOSE):
        assert mirror.buy("15.00", tif="ioc", cross=cross).rejected is None
    assert mirror.buy("15.00", cross=Cross.OPEN).rejected is LOP  # it would trade afterwards


@pytest.mark.parametrize("ipo_price", [0, px("11.00")])
def test_lop_is_off_in_halts_and_ipos(mirror, ipo_price):
    mirror.apply(commands.Halt("AAPL", ipo_price=ipo_price))
    assert mirror.buy("15.00").rejected is None


def bands(mirror):
    book = mirror.harness.state.books["AAPL"]
    return mirror.text(book.lower_band), mirror.text(book.upper_band)


@pytest.mark.parametrize(
    ("tier", "close", "usual", "late"),
    [
        (1, "11.00", ("10.45", "11.55"), ("9.90", "12.10")),
        (2, "11.00", ("9.90", "12.10"), ("9.90", "12.10")),
        (1, "3.01", ("2.86", "3.16"), ("2.71", "3.31")),
        (2, "3.00", ("2.40", "3.60"), ("1.80", "4.20")),
        (2, "0.75", ("0.60", "0.90"), ("0.45", "1.05")),
        (2, "0.74", ("0.59", "0.89"), ("0.44", "1.04")),
        (2, "0.12", ("0.03", "0.21"), ("0.0001", "0.30")),
        (0, "11.00", (None, None), (None, None)),
    ],
)
def test_bands_by_tier_and_their_doubling(tier, close, usual, late):
    mirror = Mirror(False, pivot=close, tier=tier, start="09:30")
    assert bands(mirror) == usual
    mirror.advance("15:34:59")
    assert bands(mirror) == usual
    mirror.advance("15:35")
    assert bands(mirror) == late


def test_the_first_reference_is_the_opening_price():
    mirror = Mirror(False, tier=1, start="09:00")
    mirror.buy("10.00", cross=Cross.OPEN)
    mirror.sell("10.00", cross=Cross.OPEN)
    mirror.advance("09:30")
    assert bands(mirror) == ("9.50", "10.50")


@pytest.mark.parametrize(("second", "lower"), [("10.14", "9.50"), ("10.15", "9.60")])
def test_the_reference_moves_to_a_mean_one_percent_away(second, lower):
    mirror = Mirror(False, pivot="10.00", tier=1)
    mirror.sale("10.05")
    mirror.sale(second)
    mirror.advance("10:00:01")
    assert bands(mirror)[0] == lower


def test_a_reference_stands_thirty_seconds_and_sales_count_five_minutes():
    mirror = Mirror(False, pivot="10.00", tier=1)
    mirror.sale("10.20")
    mirror.advance("10:00:01")
    mirror.sale("10.60")
    for time, upper in [
        ("10:00:30", "10.71"),
        ("10:00:31", "10.92"),
        ("10:05:00", "10.92"),
        ("10:05:01", "11.13"),
        ("11:00", "11.13"),
    ]:
        mirror.advance(time)
        assert bands(mirror)[1] == upper


def test_nothing_trades_or_rests_beyond_a_band(mirror):
    mirror.bands("10.50", "11.50")
    mirror.sell("11.50")
    mirror.sell("11.51")
    assert mirror.buy("11.60", 200, tif="ioc", iso=True).fills == [(100, "11.50")]
    assert mirror.buy("11.51").prices == ("11.50", "11.50")
    assert mirror.buy("10.40").prices == ("10.40", "10.40")


def test_nothing_routes_beyond_a_band(managed):
    managed.bands("10.50", "11.50")
    for offer in ("11.51", "10.49"):
        managed.away(None, offer)
        assert managed.buy("11.60", tif="ioc", routing=Routing.ONCE).fills == []


def test_a_band_that_moves_reprices_or_cancels(mirror):
    order = mirror.buy("11.40")
    mirror.bands("10.50", "11.40")
    assert order.prices == ("11.40", "11.40")
    mirror.bands("10.50", "11.39")
    if mirror.port == "fixed":
        assert order.canceled is Reason.PRICE_BAND
    else:
        assert order.prices == ("11.39", "11.39")
        mirror.bands("10.50", "11.50")
        assert order.prices == ("11.40", "11.40")


def test_an_order_leaves_a_price_beyond_the_band_before_it_routes_again(managed):
    managed.bands("11.10", "11.30")
    seller = managed.sell("10.90", port="managed")
    buyer = managed.buy("11.05", routing=Routing.REACTIVE)
    managed.away(None, "10.80")
    managed.bands("10.70", "10.85")
    assert (buyer.fills, seller.fills) == ([(100, "10.80")], [])


@pytest.mark.parametrize("start", ["09:00", "16:00"])
def test_bands_bind_in_market_hours_only(new_mirror, start):
    mirror = new_mirror(start=start)
    mirror.bands("10.50", "11.50")
    assert mirror.buy("11.60").prices == ("11.60", "11.60")


def paused(mirror):
    actions = [each for each in mirror.harness.log if isinstance(each, events.TradingAction)]
    return actions[-1].state is TradingState.PAUSED


def test_a_limit_state_pauses_trading_after_fifteen_seconds_unbroken(fixed):
    fixed.bands("10.50", "11.50")
    fixed.away("11.50", "11.52")
    fixed.advance("10:00:14")
    fixed.away("11.49", "11.52")
    fixed.advance("10:01")
    fixed.buy("11.50")
    fixed.advance("10:01:14.999999999")
    assert not paused(fixed)
    fixed.advance("10:01:15")
    assert paused(fixed)


@pytest.mark.parametrize("keywords", [{}, {"peg": Peg.MARKET}, {"peg": Peg.MARKET, "tif": "ioc"}])
@pytest.mark.parametrize(
    ("bid", "offer", "rejected"),
    [
        ("11.00", "11.50", None),
        ("11.00", "11.51", STRADDLE),
        ("10.49", "11.00", None),  # the other side straddles
        ("10.49", "11.51", STRADDLE),
        ("11.50", "11.51", None),  # a Limit State
    ],
)
def test_a_straddle_state_rejects_market_orders_on_its_side(
    managed, keywords, bid, offer, rejected
):
    managed.bands("10.50", "11.50")
    managed.away(bid, offer)
    assert managed.buy(None, **keywords).rejected is rejected


def test_a_straddle_state_leaves_priced_and_on_close_orders_alone(managed):
    managed.bands("10.50", "11.50")
    managed.away("11.00", "11.51")
    assert managed.buy(None, cross=Cross.CLOSE).rejected is None
    assert managed.buy("11.40", peg=Peg.MARKET).rejected is None


def short(
    mirror, price, shares=100, kind="price_to_comply", tif="sday", side="short", **attributes
):
    entered = mirror.harness.enter(side, shares, price, kind, tif, port=mirror.port, **attributes)
    return Ticket(mirror, entered[0])


@pytest.fixture
def restricted(port):
    mirror = Mirror(False, port)
    mirror.away("11.00", "11.06")
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    return mirror


@pytest.mark.parametrize(
    ("start", "sale", "days"), [("10:00", "9.90", 2), ("10:00", "9.91", 0), ("09:00", "9.90", 0)]
)
def test_a_ten_percent_fall_in_market_hours_triggers_the_price_test(start, sale, days):
    mirror = Mirror(False, start=start)
    mirror.sale(sale)
    assert [e.days for e in mirror.harness.log if isinstance(e, events.ShortSaleTest)][-1] == days


def test_the_price_test_lasts_through_the_next_day():
    mirror = Mirror(False, pivot="10.00")
    mirror.sale("9.00")
    for day, price in ((3, "9.01"), (4, "9.00")):
        mirror.advance("23:00")
        mirror.apply(commands.StartDay(datetime.date(2026, 3, day), at("16:00"), at("08:00")))
        mirror.away("9.00", "9.05")
        assert short(mirror, "9.00").prices == (price, price)


@pytest.mark.parametrize("attributes", [{}, {"iso": True}])
def test_a_short_sale_is_priced_above_the_bid(restricted, attributes):
    restricted.buy("11.00")
    order = short(restricted, "10.98", **attributes)
    assert (order.fills, order.prices) == ([], ("11.01", "11.01"))
    for side in ("sell", "short_exempt"):
        assert short(restricted, "11.00", 50, side=side).fills == [(50, "11.00")]


def test_a_short_sale_takes_hidden_bids_above_the_bid(restricted):
    restricted.buy("11.01", type=HIDDEN)
    restricted.buy("11.00", type=HIDDEN)
    assert short(restricted, "10.98", 200, tif="ioc").fills == [(100, "11.01")]


def test_a_short_sale_that_lowers_the_bid_takes_on_down_to_its_new_floor(restricted):
    restricted.away("10.90", "11.01")
    for price, shares in (("11.01", 100), ("11.00", 30), ("10.98", 100)):
        restricted.buy(price, shares)  # the first is displayed at 11.00, and is the best bid
    order = short(restricted, "10.97", 500)
    assert (order.fills, order.prices) == ([(100, "11.01"), (30, "11.00")], ("10.99", "10.99"))


def test_a_short_sale_may_rest_at_a_midpoint_above_the_bid(restricted):
    restricted.away("11.00", "11.01")
    assert short(restricted, "10.90", kind=HIDDEN, peg=Peg.MIDPOINT).prices == ("11.005", None)


def test_only_a_managed_port_follows_a_falling_bid(restricted):
    order = short(restricted, "10.98")
    for bid, price in (("10.99", "11.00"), ("10.90", "10.98")):
        restricted.away(bid, "11.06")
        assert order.prices[0] == (price if restricted.port == "managed" else "11.01")


def test_a_displayed_short_sale_stands_and_a_hidden_one_gives_way(restricted):
    shown, hidden = short(restricted, "11.02"), short(restricted, "11.02", kind=HIDDEN)
    restricted.away("11.02", "11.06")
    assert hidden.prices == (("11.03", None) if restricted.port == "managed" else None)
    restricted.buy("11.02")
    assert shown.fills == [(100, "11.02")]


def test_the_reserve_of_a_short_sale_does_not_trade_at_the_bid(restricted):
    order = short(restricted, "11.02", 300, display_shares=100)
    restricted.away("11.02", "11.06")
    restricted.buy("11.03", 300)
    assert order.fills == [(100, "11.02"), (200, "11.03")]


def test_a_short_sale_slid_before_the_trigger_trades_at_its_display_price(port):
    mirror = Mirror(False, port)
    mirror.away("11.00", "11.06")
    order = short(mirror, "11.00")
    assert order.prices == ("11.00", "11.01")
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    mirror.buy("11.01")
    assert order.fills == [(100, "11.01")]


def test_a_minimum_held_by_the_bid_in_place_of_the_book_follows_it_after_a_restore():
    mirror = Mirror(False, "managed")
    mirror.away("10.90", "11.06")
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    odd_lot = mirror.buy("11.00", 50)
    order = short(mirror, "10.95", 500, HIDDEN, min_qty=500)
    mirror.away("11.00", "11.06")
    odd_lot.cancel()
    assert order.prices == ("11.01", None)
    mirror.harness.engine = restored(mirror.harness)
    assert [each.price for each in mirror.away("10.90", "11.06")] == [px("10.95")]


def test_remarking_a_sale_moves_it_in_or_out_of_the_price_test(restricted):
    order = short(restricted, "11.00", kind=HIDDEN, side="sell")
    order.modify(side=Side.SHORT)
    assert order.prices == ("11.01", None)
    order.modify(side=Side.SELL)
    assert order.prices == ("11.00" if restricted.port == "managed" else "11.01", None)
