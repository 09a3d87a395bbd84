"""Pegging (4703(d)), Midpoint Peg Post-Only (4702(b)(5)) and Market Maker Pegs (4702(b)(7))."""

import pytest

from crossbook.engine import commands, events
from crossbook.engine.kinds import Peg, Prevention, Routing, Scope
from crossbook.engine.reasons import Reason
from crossbook.engine.units import CENT
from tests.engine.mirror import Mirror

DISPLAYED, HIDDEN = "price_to_comply", "non_displayed"
MIDPOINT_POST_ONLY, MARKET_MAKER = "midpoint_post_only", "market_maker_peg"


def quoted(mirror):
    mirror.away("11.00", "11.06")
    return mirror


def midpoint(mirror, kind, limit="11.10", **keywords):
    return mirror.buy(limit, type=kind, peg=Peg.MIDPOINT, **keywords)


both_midpoints = pytest.mark.parametrize("kind", [HIDDEN, MIDPOINT_POST_ONLY])


def test_example_primary_and_market_pegging(managed):
    quoted(managed)
    assert managed.buy(None, peg=Peg.PRIMARY).prices == ("11.00", "11.00")
    assert managed.buy(None, type=HIDDEN, peg=Peg.MARKET).prices == ("11.06", None)
    assert managed.buy(None, peg=Peg.MARKET).prices == ("11.06", "11.05")


@pytest.mark.parametrize("kind", [DISPLAYED, HIDDEN, MIDPOINT_POST_ONLY])
def test_example_the_midpoint_is_never_displayed(mirror, kind):
    assert midpoint(quoted(mirror), kind).prices == ("11.03", None)


@pytest.mark.parametrize(("cents", "price"), [(-5, "10.95"), (2, "11.02")])
def test_example_offsets_hide_a_primary_peg_unless_attributable(managed, cents, price):
    peg = {"peg": Peg.PRIMARY, "offset": cents * CENT}
    assert quoted(managed).buy(None, **peg).prices == (price, None)
    assert managed.buy(None, attributable=True, **peg).prices == (price, price)


def test_a_market_peg_with_an_offset_is_displayed(managed):
    assert quoted(managed).buy(None, peg=Peg.MARKET, offset=-2 * CENT).prices == ("11.04", "11.04")


def test_offsets_are_whole_ticks_on_primary_and_market_pegs(managed):
    quoted(managed)
    assert managed.buy(None, peg=Peg.MIDPOINT, offset=CENT).rejected is Reason.BAD_PEG
    assert managed.buy(None, peg=Peg.PRIMARY, offset=CENT // 2).rejected is Reason.OFF_TICK


def test_a_displayed_primary_peg_ignores_a_best_price_that_is_ours_alone(managed):
    quoted(managed).buy("11.02", mpid="CHLY")
    assert managed.buy(None, peg=Peg.PRIMARY).prices == ("11.00", "11.00")
    assert managed.buy(None, type=HIDDEN, peg=Peg.PRIMARY).prices == ("11.02", None)


def test_a_displayed_primary_peg_does_not_hold_itself_up(managed):
    order = quoted(managed).buy(None, peg=Peg.PRIMARY)
    managed.away("10.98", "11.06")
    assert order.prices == ("10.98", "10.98")


@pytest.mark.parametrize(("shares", "price"), [(99, "11.03"), (100, "11.04")])
def test_our_round_lots_are_part_of_the_nbbo(mirror, shares, price):
    quoted(mirror).buy("11.02", shares - 50)
    mirror.buy("11.02", 50)
    assert midpoint(mirror, HIDDEN).prices == (price, None)


@both_midpoints
def test_a_midpoint_order_executes_in_sub_pennies(mirror, kind):
    mirror.away("11.00", "11.01")
    midpoint(mirror, kind)
    assert mirror.sell("11.00").fills == [(100, "11.005")]


def test_below_a_dollar_half_a_tick_rounds_away_from_the_other_side(new_mirror):
    mirror = new_mirror(pivot="0.50")
    mirror.away("0.50", "0.5003")
    assert midpoint(mirror, HIDDEN, None).prices == ("0.5001", None)


@pytest.mark.parametrize("start", ["09:29:59", "16:00"])
def test_pegging_is_for_market_hours_only(new_mirror, port, start):
    mirror = quoted(new_mirror(port, start=start))
    orders = [midpoint(mirror, HIDDEN), midpoint(mirror, MIDPOINT_POST_ONLY)]
    orders += [mirror.buy("11.10", peg=peg, port="managed") for peg in (Peg.PRIMARY, Peg.MARKET)]
    assert {each.rejected for each in orders} == {Reason.MARKET_HOURS_ONLY}


@both_midpoints
def test_pegs_end_with_market_hours(new_mirror, port, kind):
    mirror = quoted(new_mirror(port, start="15:59:59"))
    order = midpoint(mirror, kind)
    mirror.advance("16:00")
    assert order.canceled


def test_a_peg_stops_at_its_limit_and_may_fall_back_from_it(managed):
    order = quoted(managed).buy("11.01", peg=Peg.PRIMARY)
    for bid, price in [("11.02", "11.01"), ("11.03", "11.01"), ("10.99", "10.99")]:
        before, stamp = order.prices, order.stamp
        managed.away(bid, "11.06")
        assert order.prices == (price, price)
        assert (order.stamp > stamp) == (order.prices != before)


def test_discretion_reaches_beyond_a_pegs_limit(managed):
    order = quoted(managed).buy("11.00", peg=Peg.PRIMARY, discretion="11.03")
    managed.sell("11.03")
    assert order.fills == [(100, "11.03")]


def test_a_market_peg_takes_the_inside_quotation_at_once(managed):
    quoted(managed)
    for price in ("11.04", "11.05"):
        managed.sell(price)
    order = managed.buy("11.10", 300, peg=Peg.MARKET)
    assert (order.fills, order.prices) == ([(100, "11.04"), (100, "11.05")], ("11.06", "11.05"))


def test_a_peg_that_cancels_the_quote_it_was_pegged_to_pegs_again_at_once(managed):
    quoted(managed).sell("11.02", mpid="ALFA")
    oldest = {"scope": Scope.MPID, "prevention": Prevention.CANCEL_OLDEST}
    order = managed.buy(None, peg=Peg.MARKET, **oldest)
    assert (order.prices, order.events(events.Repriced)) == (("11.06", "11.05"), [])


@pytest.mark.parametrize(
    ("kind", "peg", "prices"),
    [
        (DISPLAYED, Peg.PRIMARY, None),
        (DISPLAYED, Peg.MARKET, ("11.00", "11.00")),
        (HIDDEN, Peg.PRIMARY, ("11.00", None)),
        (HIDDEN, Peg.MARKET, ("11.00", None)),
        (HIDDEN, Peg.MIDPOINT, None),
    ],
)
def test_with_no_price_to_peg_to_some_pegs_take_their_limit(managed, kind, peg, prices):
    assert managed.buy(None, type=kind, peg=peg).rejected is Reason.NO_QUOTE
    order = managed.buy("11.00", type=kind, peg=peg)
    assert (order.prices, order.rejected) == (prices, None if prices else Reason.NO_QUOTE)


@pytest.mark.parametrize(("peg", "price"), [(Peg.PRIMARY, "10.90"), (Peg.MARKET, "10.95")])
def test_a_peg_that_loses_its_price_is_canceled(managed, peg, price):
    order = managed.buy("11.00", type=HIDDEN, peg=peg)
    managed.away("10.90", "10.95")
    assert order.prices == (price, None)
    managed.away(None, None)
    assert order.canceled is Reason.NO_QUOTE


@both_midpoints
def test_a_locked_nbbo_prices_the_midpoint_at_the_lock(mirror, kind):
    mirror.away("11.00", "11.00")
    assert midpoint(mirror, kind).prices == ("11.00", None)


def test_in_a_locked_nbbo_a_midpoint_peg_executes_and_a_post_only_one_posts(mirror):
    mirror.away("11.00", "11.00")
    mirror.sell("11.00", type=HIDDEN)
    assert midpoint(mirror, MIDPOINT_POST_ONLY).fills == []
    assert midpoint(mirror, HIDDEN).fills == [(100, "11.00")]


@both_midpoints
@pytest.mark.parametrize(
    ("bid", "offer", "reason"),
    [
        ("11.07", "11.06", Reason.CROSSED_MARKET),
        (None, "11.06", Reason.NO_QUOTE),
        ("11.00", None, Reason.NO_QUOTE),
        (None, None, Reason.NO_QUOTE),
    ],
)
def test_a_crossed_or_missing_nbbo_cancels_and_rejects_midpoints(mirror, kind, bid, offer, reason):
    resting = midpoint(quoted(mirror), kind)
    mirror.away(bid, offer)
    assert resting.canceled is midpoint(mirror, kind).rejected is reason


def test_a_peg_that_is_about_to_move_does_not_cross_the_nbbo(managed):
    hidden = midpoint(quoted(managed), HIDDEN)
    managed.buy(None, peg=Peg.PRIMARY)
    managed.away("10.90", "10.96")
    assert hidden.prices == ("10.93", None)
    assert len(hidden.events(events.Repriced)) == 1


def test_nothing_trades_at_a_midpoint_that_has_passed(managed):
    managed.away("11.00", "11.10")
    managed.buy(None, peg=Peg.MARKET, offset=-12 * CENT)
    seller = managed.sell("11.06", type=HIDDEN, peg=Peg.MIDPOINT, port="managed")
    buyer = midpoint(managed, HIDDEN, "11.20")
    managed.away("11.00", "11.20")  # our bid follows to 11.08
    assert buyer.fills == seller.fills == [(100, "11.14")]


@pytest.mark.parametrize("peg", [Peg.PRIMARY, Peg.MARKET])
def test_a_fixed_port_has_no_primary_or_market_pegs(fixed, peg):
    assert quoted(fixed).buy("11.00", peg=peg).rejected is Reason.PEG_NOT_ON_PORT


@both_midpoints
def test_a_fixed_port_prices_a_midpoint_once_and_cancels_when_it_is_passed(fixed, kind):
    free, limited = midpoint(quoted(fixed), kind), midpoint(fixed, kind, "11.02")
    for offer in ("11.10", "11.06"):
        fixed.away("11.00", offer)
        assert (free.prices, limited.prices) == (("11.03", None), ("11.02", None))
    fixed.away("11.00", "11.05")
    assert (free.canceled, limited.canceled) == (Reason.MIDPOINT_MOVED, None)
    fixed.away("11.00", "11.03")
    assert limited.canceled is Reason.MIDPOINT_MOVED


@both_midpoints
def test_a_managed_port_follows_the_midpoint_with_new_timestamps(managed, kind):
    order = midpoint(quoted(managed), kind, "11.04")
    for offer, price in [("11.05", "11.025"), ("11.10", "11.04"), ("11.02", "11.01")]:
        stamp = order.stamp
        managed.away("11.00", offer)
        assert order.prices == (price, None)
        assert order.stamp > stamp


def test_a_repriced_peg_executes_and_routes_as_a_new_order_would(managed):
    quoted(managed).sell("11.04", type=HIDDEN)
    order = managed.buy(None, 200, peg=Peg.PRIMARY, offset=2 * CENT, routing=Routing.ONCE)
    managed.away("11.03", "11.05")
    assert order.fills == [(100, "11.04"), (100, "11.05")]


def test_a_market_peg_has_ten_thousand_updates():
    mirror = quoted(Mirror(False, "managed"))
    order = mirror.buy(None, peg=Peg.MARKET, offset=-2 * CENT)
    for offer in ("11.07", "11.06") * 5000:
        mirror.away("11.00", offer)
    assert order.leaves == 100
    mirror.away("11.00", "11.07")
    assert order.canceled is Reason.UPDATE_LIMIT


def test_a_primary_peg_has_a_thousand_updates(managed):
    order = quoted(managed).buy(None, peg=Peg.PRIMARY)
    for bid in ("11.01", "11.00") * 500:
        managed.away(bid, "11.06")
    assert order.leaves == 100
    managed.away("11.01", "11.06")
    assert order.canceled is Reason.UPDATE_LIMIT


@pytest.mark.parametrize(("offer", "fills"), [("11.02", [(100, "11.02")]), ("11.03", [])])
def test_example_midpoint_post_only_takes_only_a_better_price(mirror, offer, fills):
    quoted(mirror).sell(offer, type=HIDDEN)
    order = mirror.buy("11.10", type=MIDPOINT_POST_ONLY)
    assert (order.fills, order.prices) == (fills, None if fills else ("11.03", None))


def test_midpoint_post_only_takes_for_half_a_cent(mirror):
    mirror.away("11.00", "11.05")
    mirror.sell("11.02", type=HIDDEN)
    assert mirror.buy("11.10", type=MIDPOINT_POST_ONLY).fills == [(100, "11.02")]


def test_example_a_locking_midpoint_post_only_needs_a_better_priced_order(mirror):
    locked = quoted(mirror).sell("11.03", type=HIDDEN)
    mirror.buy("11.10", 200, MIDPOINT_POST_ONLY)
    assert mirror.sell("11.03", tif="ioc").fills == []
    assert mirror.sell("11.02").fills == [(100, "11.03")]
    locked.cancel()
    assert mirror.sell("11.03").fills == [(100, "11.03")]


@pytest.mark.parametrize(("offer", "fills"), [("11.03", []), ("11.02", [(100, "11.02")])])
def test_example_a_locking_midpoint_post_only_is_deemed_a_tick_back_in_a_cross(
    mirror, offer, fills
):
    quoted(mirror).sell("11.03", type=HIDDEN)
    order = mirror.buy("11.10", type=MIDPOINT_POST_ONLY)
    mirror.apply(commands.Halt("AAPL"))
    mirror.sell(offer, type=HIDDEN)
    mirror.apply(commands.Resume("AAPL"))
    assert order.fills == fills


def test_midpoint_post_only_ioc(fixed):
    quoted(fixed).sell("11.02", 40, HIDDEN)
    order = fixed.buy("11.10", 100, MIDPOINT_POST_ONLY, "ioc")
    assert (order.fills, order.canceled) == ([(40, "11.02")], Reason.IOC)
    assert fixed.buy("11.10", 100, MIDPOINT_POST_ONLY, "ioc", port="managed").rejected


def test_midpoint_post_only_needs_a_limit(mirror):
    assert quoted(mirror).buy(None, type=MIDPOINT_POST_ONLY).rejected is Reason.BAD_PRICE


def test_midpoint_post_only_must_be_priced_above_a_dollar(port):
    mirror = Mirror(False, port, "1.00")
    mirror.away("1.00", "1.01")
    assert mirror.buy("1.00", type=MIDPOINT_POST_ONLY).rejected is Reason.MIDPOINT_FLOOR
    order = mirror.buy("1.05", type=MIDPOINT_POST_ONLY)
    assert order.prices == ("1.005", None)
    mirror.away("0.99", "1.01")
    assert order.canceled
    assert mirror.buy("1.05", type=MIDPOINT_POST_ONLY).rejected is Reason.MIDPOINT_FLOOR
    assert mirror.sell("0.99", type=MIDPOINT_POST_ONLY).rejected is Reason.MIDPOINT_FLOOR


@pytest.mark.parametrize(
    ("tier", "start", "pivot", "price"),
    [
        (1, "09:44:59", "10.00", "8.00"),
        (1, "09:45", "10.00", "9.20"),
        (1, "15:34:59", "10.01", "9.21"),  # 9.2092, rounded towards the reference
        (1, "15:35", "10.00", "8.00"),
        (2, "10:00", "10.00", "7.20"),
        (2, "10:00", "0.50", "0.35"),
    ],
)
def test_a_market_maker_peg_stands_the_designated_percentage_away(
    new_mirror, tier, start, pivot, price
):
    mirror = new_mirror("managed", pivot, tier=tier, start=start)
    mirror.bands("0.0001", "0.9999") if pivot == "0.50" else mirror.bands("1.00", "19.00")
    mirror.away(pivot, None)
    assert mirror.buy(pivot, type=MARKET_MAKER).prices == (price, price)
    assert mirror.harness.log[-1].mpid == "ALFA"


@pytest.mark.parametrize(
    ("side", "reference", "price"),
    [
        ("buy", "10.16", "9.20"),  # 9.45% away
        ("buy", "10.17", "9.36"),  # 9.54%
        ("buy", "9.59", "9.20"),  # 4.07%
        ("buy", "9.58", "8.82"),  # 3.97%
        ("sell", "9.87", "10.80"),  # 9.42%
        ("sell", "9.86", "10.64"),  # 9.53%
        ("sell", "10.38", "10.80"),  # 4.05%
        ("sell", "10.39", "11.22"),  # 3.95%
    ],
)
def test_a_market_maker_peg_resets_at_the_defined_limit_or_when_too_near(side, reference, price):
    mirror = Mirror(False, "managed", "10.00", tier=1)
    way = 1 if side == "buy" else -1
    mirror.away(*("10.00", None)[::way])
    order = getattr(mirror, side)("10.00", type=MARKET_MAKER, port="managed")
    mirror.away(*(reference, None)[::way])
    assert order.prices == (price, price)


def test_a_market_maker_peg_narrows_at_a_quarter_to_ten(new_mirror):
    mirror = new_mirror("managed", "10.00", tier=1, start="09:44:59")
    mirror.away("10.00", "10.02")
    order = mirror.buy("10.00", type=MARKET_MAKER)
    mirror.advance("09:45")
    assert order.prices == ("9.20", "9.20")


def test_a_market_maker_peg_may_keep_a_tighter_offset(managed):
    order = quoted(managed).buy("11.00", type=MARKET_MAKER, offset=-5 * CENT)
    managed.away("11.05", "11.06")
    assert order.prices == ("11.00", "11.00")
    managed.away("11.06", "11.07")
    assert order.canceled is Reason.MARKET_MAKER_LIMIT


def test_a_market_maker_peg_falls_back_on_the_last_sale_only(managed):
    assert managed.buy("11.00", type=MARKET_MAKER).rejected is Reason.NO_QUOTE
    managed.sale("11.00")
    assert managed.buy("7.91", type=MARKET_MAKER).rejected is Reason.MARKET_MAKER_LIMIT
    assert managed.buy("7.92", type=MARKET_MAKER).prices == ("7.92", "7.92")


def test_a_market_maker_peg_does_not_chase_a_quote_that_it_helps_to_make():
    mirror = Mirror(False, "managed")
    mirror.sale("11.00")
    mirror.away("11.04", None)
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    mirror.sell("11.05", 60)
    mirror.harness.enter("short", 60, "11.00", MARKET_MAKER, port="managed", offset=2 * CENT)
    assert mirror.harness.log[-1].price == mirror.px("11.05")
    assert mirror.away("11.04", None) == []


def test_a_slid_market_maker_peg_that_is_left_as_the_best_bid_stays_put(managed):
    managed.away("11.05", "11.01")
    order = managed.buy("11.05", type=MARKET_MAKER, offset=-2 * CENT)
    managed.away(None, "11.06")
    assert (order.prices, order.events(events.Repriced)) == (("11.00", "11.00"), [])


def test_what_a_market_maker_peg_needs(managed):
    quoted(managed)
    assert managed.buy(None, type=MARKET_MAKER).rejected is Reason.BAD_PRICE
    assert managed.buy("11.00", 100, MARKET_MAKER, "ioc").rejected is Reason.BAD_TIF
    assert managed.buy("11.00", 100, MARKET_MAKER, port="fixed").rejected is Reason.PEG_NOT_ON_PORT
    assert managed.buy("11.00", 100, MARKET_MAKER, offset=CENT).rejected is Reason.BAD_PEG
