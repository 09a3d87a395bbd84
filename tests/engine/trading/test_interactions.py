"""Where two rules of continuous trading meet. The prior close is 40.00 unless given."""

import pytest
from msgspec.structs import replace

from crossbook.engine import commands, events
from crossbook.engine.kinds import Cross, Liquidity, Peg, Prevention, Routing, Scope
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import PortPolicy
from crossbook.engine.units import CENT, DOLLAR, SECOND
from tests.engine.harness import MPIDS
from tests.engine.mirror import Mirror, Ticket

HIDDEN, LOP = "non_displayed", Reason.LIMIT_ORDER_PROTECTION


@pytest.fixture
def forty(new_mirror, port):
    return new_mirror(port, "40.00")


@pytest.fixture
def fix(new_mirror):
    return new_mirror("managed", "40.00")


def took(order):
    return [each.liquidity for each in order.events(events.Executed)] == [Liquidity.REMOVED]


# Ruling 32


@pytest.mark.parametrize("kind", [HIDDEN, "price_to_comply", "post_only"])
def test_an_iso_mark_is_spent_on_entry(forty, kind):
    forty.away("40.00", "40.10")
    order = forty.buy("40.15", type=kind, iso=True)
    forty.away("40.00", "40.10")
    if kind == HIDDEN:
        forty.sell("40.14")
    order.modify(shares=500)
    assert order.fills == []
    assert order.prices == ("40.10", None if kind == HIDDEN else "40.09")


def test_a_replace_is_an_iso_if_its_own_terms_say_so(forty):
    forty.away("40.00", "40.10")
    order = forty.buy("40.15", type=HIDDEN, iso=True)
    forty.sell("40.14")
    order.replace(shares=500)
    assert order.fills == [(100, "40.14")]


# Ruling 33


def test_a_post_only_takes_a_hidden_order_that_another_crosses(new_mirror, port):
    mirror = new_mirror(port, "0.50")
    mirror.sell("0.50", type=HIDDEN)
    assert mirror.buy("0.5005", type="post_only").fills == []
    assert mirror.buy("0.52", type="post_only").fills == [(100, "0.5005")]


@pytest.mark.parametrize("kind", ["price_to_comply", HIDDEN])
def test_when_the_post_only_goes_the_orders_behind_it_trade(new_mirror, port, kind):
    mirror = new_mirror(port, "0.50")
    hidden = mirror.sell("0.50", type=HIDDEN)
    post_only = mirror.buy("0.5010", type="post_only")
    newer = mirror.buy("0.5005", type=kind)
    assert newer.fills == []
    post_only.cancel()
    assert newer.fills == hidden.fills == [(100, "0.50")]
    assert took(newer)


def test_a_post_onlys_lock_lasts(forty):
    hidden = forty.sell("40.00", type=HIDDEN)
    forty.buy("40.00", type="post_only")
    forty.buy("39.00").cancel()
    assert hidden.fills == []


def test_when_a_minimum_shrinks_the_orders_that_it_held_apart_trade(forty):
    older = forty.buy("40.00", 500, HIDDEN, min_qty=500)
    newer = forty.sell("40.00", 300)
    assert older.fills == []
    older.cancel(300)
    assert newer.fills == [(300, "40.00")]
    assert took(newer)


def test_when_a_midpoint_post_only_stops_locking_it_trades_with_a_newer_order(forty):
    forty.away("40.00", "40.10")
    locked = forty.sell("40.05", type=HIDDEN)
    midpoint = forty.buy("40.10", type="midpoint_post_only")
    newer = forty.sell("40.05", type=HIDDEN)
    assert midpoint.fills == []
    locked.cancel()
    assert newer.fills == [(100, "40.05")]
    assert [each.liquidity for each in midpoint.events(events.Executed)] == ["added_midpoint"]


def test_anti_internalization_acts_when_the_obstacle_goes(forty):
    older = forty.buy("40.00", 500, HIDDEN, min_qty=500)
    forty.sell("40.00", 300, mpid="ALFA", scope=Scope.MPID, prevention=Prevention.CANCEL_OLDEST)
    older.cancel(300)
    assert (older.fills, older.canceled) == ([], Reason.SELF_MATCH)


# Ruling 34


@pytest.mark.parametrize("tif", ["ioc", "sday"])
@pytest.mark.parametrize(
    "terms", [{}, {"peg": Peg.MARKET}, {"peg": Peg.MARKET, "offset": CENT}], ids=str
)
def test_a_market_order_needs_a_quote(fix, tif, terms):
    hidden = fix.sell("70.00", type=HIDDEN)
    fix.sell("71.00", 99)
    assert fix.buy(None, tif=tif, **terms).rejected is Reason.NO_QUOTE
    assert hidden.fills == []


def test_a_market_order_that_waited_for_the_open_needs_one_too(new_mirror):
    mirror = new_mirror("managed", "40.00", start="09:29")
    mirror.sell("70.00", type=HIDDEN)
    order = mirror.buy(None, tif="mday")
    mirror.advance("09:30")
    assert (order.fills, order.canceled) == ([], Reason.NO_QUOTE)


def test_a_market_peg_with_an_offset_meets_market_order_protection(fix):
    fix.bands("38.00", "42.00")
    fix.away("40.00", "42.01")
    order = fix.buy(None, peg=Peg.MARKET, offset=-CENT)
    assert order.rejected is Reason.MARKET_ORDER_PROTECTION


@pytest.mark.parametrize(
    ("edge", "past"),
    [
        ({"discretion": "44.00"}, {"discretion": "44.01"}),
        *[
            [{"discretion_peg": peg, "discretion_offset": offset + more} for more in (0, CENT)]
            for peg, offset in ((Peg.MARKET, 4 * DOLLAR), (Peg.PRIMARY, 410 * CENT))
        ],
        [{"discretion_peg": Peg.MARKET, "discretion": limit} for limit in ("44.00", "44.01")],
    ],
)
def test_limit_order_protection_includes_discretion(fix, edge, past):
    fix.away("39.90", "40.00")
    assert fix.buy("39.95", **past).rejected is LOP
    assert fix.buy("39.95", **edge).rejected is None


@pytest.mark.parametrize("limit", [None, "70.00"])
def test_a_peg_meets_limit_order_protection_at_its_pegged_price(fix, limit):
    fix.away("39.90", "40.00")
    assert fix.buy(limit, peg=Peg.PRIMARY, offset=411 * CENT).rejected is LOP
    assert fix.buy(limit, peg=Peg.PRIMARY, offset=410 * CENT).rejected is None
    assert fix.buy(limit, peg=Peg.MIDPOINT).rejected is None


def test_a_range_pegged_to_the_offer_stops_at_the_collar(fix):
    for price in ("40.00", "42.00", "42.01"):
        fix.sell(price)
    order = fix.buy("39.00", 300, discretion_peg=Peg.MARKET)
    assert order.fills == [(100, "40.00"), (100, "42.00")]


# Ruling 35


def test_a_market_peg_steps_back_when_only_the_quote_that_it_follows_has_moved(fix):
    fix.away("39.02", "39.02")
    fix.buy("39.99", 300, peg=Peg.MARKET, offset=-CENT)
    offer = fix.sell(None, type=HIDDEN, port="managed", peg=Peg.MARKET, offset=2 * CENT)
    fix.buy("40.07", type="price_to_display")
    fix.buy("39.99", 500)
    fix.away("39.96", "39.98")
    assert (offer.fills, offer.prices) == ([], ("39.99", None))


def test_orders_that_expire_together_do_not_answer_one_anothers_going(fix):
    fix.away("39.90", "40.10")
    brief = {"tif": "shex", "lifetime": SECOND}
    fix.sell("40.05", **brief)
    fix.sell("40.07", type=HIDDEN)
    order = fix.buy(None, type=HIDDEN, peg=Peg.MARKET, offset=-CENT, **brief)
    fix.advance("10:00:01")
    assert (order.fills, order.canceled) == ([], Reason.EXPIRED)


def test_market_pegs_do_not_follow_one_another(fix):
    fix.away("40.00", None)
    offer = fix.sell(None, port="managed", peg=Peg.MARKET, offset=2 * CENT)
    assert fix.buy(None, peg=Peg.MARKET, offset=-CENT).rejected is Reason.NO_QUOTE
    fix.away("40.00", "40.10")
    bid = fix.buy(None, peg=Peg.MARKET, offset=-9 * CENT)
    assert (bid.prices, offer.prices) == (("40.01", "40.01"), ("40.02", "40.02"))
    assert offer.events(events.Repriced) == []


def test_a_market_peg_follows_a_quote_that_another_hides(fix):
    fix.away("40.00", "40.20")
    other = fix.sell("40.10")
    fix.sell(None, port="managed", peg=Peg.MARKET, offset=8 * CENT)
    bid = fix.buy(None, type=HIDDEN, peg=Peg.MARKET, offset=-15 * CENT)
    assert bid.prices == ("39.95", None)
    other.cancel()
    assert bid.prices == ("40.05", None)


# Ruling 30


@pytest.mark.parametrize("kind", [{"peg": Peg.MIDPOINT}, {"type": "midpoint_post_only"}], ids=str)
def test_a_midpoint_order_keeps_to_its_terms_in_a_halt(forty, kind):
    forty.away("40.00", "40.10")
    order = forty.buy("41.00", **kind)
    forty.apply(commands.Halt("AAPL"))
    forty.away("39.00", "39.10")
    if forty.port == "managed":
        assert order.prices == ("39.05", None)
    else:
        assert order.canceled is Reason.MIDPOINT_MOVED
    forty.sell("39.50")
    forty.apply(commands.Resume("AAPL"))
    assert order.fills == []


def test_a_peg_that_loses_its_quote_in_a_halt_is_canceled(fix):
    fix.away("40.00", "40.10")
    order = fix.buy(None, peg=Peg.PRIMARY)
    fix.apply(commands.Halt("AAPL"))
    fix.away(None, None)
    assert order.canceled is Reason.NO_QUOTE


def test_a_peg_follows_in_a_halt_without_trading_or_locking_the_feed(fix):
    fix.away("40.00", "40.20")
    fix.sell("40.10")
    order = fix.buy(None, peg=Peg.PRIMARY)
    fix.apply(commands.Halt("AAPL"))
    fix.away("40.10", "40.20")
    assert (order.prices, order.fills) == (("40.10", "40.09"), [])
    fix.apply(commands.Resume("AAPL"))
    assert [(x.price, x.liquidity) for x in order.events(events.Executed)] == [
        (fix.px("40.10"), Liquidity.HALT)
    ]


# Ruling 3


@pytest.mark.parametrize("own", [{}, {"scope": Scope.MPID}], ids=str)
@pytest.mark.parametrize(("other_port", "prevented"), [("one", True), ("two", False)])
def test_a_group_covers_unrelated_mpids_on_its_own_port_only(
    new_mirror, other_port, prevented, own
):
    ports = [PortPolicy(name, MPIDS, group="G") for name in ("one", "two")]
    mirror = new_mirror("one", "40.00", ports=ports)
    mirror.sell("40.00", port=other_port)
    order = mirror.buy("40.00", **own)
    assert order.canceled is (Reason.SELF_MATCH if prevented else None)
    assert len(order.fills) == (not prevented)


# Around a dollar


@pytest.mark.parametrize(
    ("limit", "takes"), [("0.9965", False), ("0.9956", False), ("0.9955", True)]
)
def test_a_post_only_weighs_the_rebate_where_it_would_post(port, limit, takes):
    # The fee is 0.0030, and at 1.01 the rebate is 0.0015.
    mirror = Mirror(False, pivot="1.00")
    mirror.buy("1.00")
    order = mirror.sell(limit, type="post_only", port=port)
    assert order.fills == [(100, "1.00")] * takes
    assert order.prices == (None if takes else ("1.01", "1.01"))


def test_a_post_only_weighs_it_again_for_each_order(port):
    # Behind 0.9999 it would post at 1.00, and earn 0.0015. Behind 0.9998 it would earn nothing.
    mirror = Mirror(False, pivot="1.00")
    for price in ("1.01", "0.9999", "0.9998"):
        mirror.buy(price)
    order = mirror.sell("0.9960", 300, "post_only", port=port)
    assert (order.fills, order.prices) == ([(100, "1.01")], ("1.00", "1.00"))


def test_a_band_at_a_dollar_leaves_no_midpoint_post_only(port):
    mirror = Mirror(False, port, "1.02")
    mirror.away("1.00", "1.04")
    order = mirror.buy("1.10", type="midpoint_post_only")
    mirror.bands("0.80", "1.00")
    assert order.leaves == 0
    assert mirror.buy("1.10", type="midpoint_post_only").rejected is Reason.MIDPOINT_FLOOR


def test_a_minimum_cannot_step_a_midpoint_post_only_back_to_a_dollar(port):
    mirror = Mirror(False, port, "1.02")
    mirror.away("1.00", "1.04")
    mirror.sell("1.01", type=HIDDEN)
    order = mirror.buy("1.10", 500, "midpoint_post_only", min_qty=500)
    assert order.canceled is Reason.MIDPOINT_FLOOR


# Supplemental Orders


@pytest.mark.parametrize("prevention", list(Prevention))
def test_a_firms_own_supplemental_shares_are_not_available_to_it(fix, prevention):
    fix.away("40.00", "40.10")
    other = fix.sell("40.10", 100, "supplemental")
    own = fix.sell("40.10", 200, "supplemental", mpid="ALFA")
    order = fix.buy("40.10", 300, routing=Routing.ONCE, scope=Scope.MPID, prevention=prevention)
    assert [each.liquidity for each in order.events(events.Executed)] == [Liquidity.ROUTED]
    assert (other.leaves, own.leaves) == (100, 200)


# A collar cancels only what would execute beyond it (4703(d))


def test_a_peg_whose_minimum_is_not_met_is_not_collared(fix):
    fix.away("39.90", "40.10")
    order = fix.buy(None, 900, type=HIDDEN, peg=Peg.MIDPOINT, min_qty=200)
    fix.sell("44.98", type=HIDDEN, port="managed")
    fix.away("44.90", "45.10")
    assert (order.fills, order.prices) == ([], ("44.97", None))


def test_a_pegs_fixed_range_stops_at_its_collar(fix):
    fix.away("39.90", "40.00")
    order = fix.buy(None, 200, type=HIDDEN, peg=Peg.PRIMARY, discretion="42.50")
    fix.away("41.90", "43.00")
    for price in ("42.00", "42.01"):
        fix.sell(price)
    assert order.fills == [(100, "42.00")]


def test_a_peg_that_is_unlocked_takes_nothing_beyond_its_collar(fix):
    fix.away("39.90", "40.10")
    fix.sell("41.00", type=HIDDEN, port="managed", peg=Peg.MIDPOINT)
    order = fix.buy(None, 500, type=HIDDEN, peg=Peg.MIDPOINT, min_qty=200)
    fix.away("44.90", "45.10")
    fix.sell("45.00", 400)
    assert order.fills == [(400, "45.00")]


def test_a_minimum_that_is_unlocked_takes_a_reserves_displayed_shares_first(fix):
    fix.away("40.01", "40.05")
    order = fix.sell("40.00", 500, type=HIDDEN, port="managed", min_qty=200)
    fix.buy("40.00", 600, port="fixed", display_shares=100)
    fix.away("39.90", "39.95")
    fix.away("39.90", "40.05")
    assert order.fills == [(100, "40.00"), (400, "40.00")]


def test_a_range_that_goes_no_further_than_the_price_takes_nothing(fix):
    fix.buy("39.97")
    order = fix.buy("39.99", type=HIDDEN, discretion_peg=Peg.PRIMARY, discretion_offset=2 * CENT)
    locking = fix.sell("39.99", type="post_only")
    assert (order.fills, locking.prices) == ([], ("39.99", "39.99"))


def test_a_market_maker_peg_does_not_take_anothers_quote_for_its_own():
    fix = Mirror(False, "managed", "1.00")
    fix.away("1.00", "1.01")
    fix.sell("1.00", type="market_maker_peg", port="managed", mpid="ALFA")
    best = fix.sell("1.01")
    fix.away("1.51", "1.53")
    order = fix.sell("1.00", type="market_maker_peg", port="managed", mpid="ALFA")
    best.cancel()
    assert order.prices == ("1.65", "1.65")  # 28% from the first one's 1.29


def test_a_midpoint_post_only_that_only_locks_is_not_collared(fix):
    fix.away("39.90", "40.10")
    order = fix.buy("50.00", type="midpoint_post_only")
    fix.sell("45.00", type=HIDDEN)
    fix.away("44.90", "45.10")
    assert (order.fills, order.prices) == ([], ("45.00", None))


def test_a_peg_is_not_collared_by_a_price_at_which_nothing_would_trade(fix):
    fix.away("37.00", "37.02")
    order = fix.buy(None, type=HIDDEN, peg=Peg.PRIMARY, offset=-2 * CENT)
    fix.away("40.00", "39.99")
    fix.sell("40.00")  # ranked there, but displayed at 40.01
    fix.away("40.02", "40.03")
    assert (order.fills, order.prices) == ([], ("40.00", None))


# Rule 201


def restricted():
    mirror = Mirror(False, "managed", "40.00")
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    return mirror


def short(mirror, price, **keywords):
    terms = mirror.harness.terms("short", 100, price, port="managed", mpid="BRVO", **keywords)
    return Ticket(mirror, mirror.apply(commands.Enter(terms))[0])


def test_an_ioc_short_sale_goes_on_once_it_has_taken_the_bid_that_held_it():
    mirror = restricted()
    mirror.away("39.90", "40.01")
    mirror.buy("40.05", 40)
    mirror.buy("40.05", 60)  # both are ranked at 40.01, and make a bid of 40.00
    mirror.buy("39.95", type=HIDDEN)
    terms = mirror.harness.terms("short", 200, "39.95", tif="ioc", port="managed", mpid="BRVO")
    order = Ticket(mirror, mirror.apply(commands.Enter(terms))[0])
    assert order.fills == [(40, "40.01"), (60, "40.01"), (100, "39.95")]


def test_a_displayed_short_sale_stands_after_the_close_too():
    mirror = restricted()
    mirror.advance("16:30:00")
    mirror.away("40.00", "40.10")
    order = short(mirror, "39.99")
    mirror.away("40.05", "40.10")
    assert order.prices == ("40.01", "40.01")


def test_a_short_sale_held_to_a_locked_midpoint_is_not_priced_better_than_it():
    mirror = restricted()
    mirror.away("40.00", "40.02")
    mirror.sell("40.01", type=HIDDEN)
    locking = mirror.buy("40.01", type="midpoint_post_only")
    short(mirror, "39.90", tif="ioc")
    assert locking.fills == []


def test_nor_is_its_discretion():
    mirror = restricted()
    mirror.away("40.00", "40.02")
    mirror.sell("40.01", type=HIDDEN)
    locking = mirror.buy("40.01", type="midpoint_post_only")
    short(mirror, "40.01", type=HIDDEN, discretion=399_000)
    assert locking.fills == []


# Others


def test_a_midpoint_post_only_takes_nothing_beyond_its_collar(fix):
    fix.away("39.90", "40.10")
    order = fix.buy("50.00", type="midpoint_post_only")
    fix.sell("44.99", type=HIDDEN)
    fix.away("44.90", "45.10")
    assert (order.fills, order.canceled) == ([], Reason.COLLAR)


def test_a_hidden_order_gives_a_collar_nothing_to_start_from(fix):
    fix.away("39.90", None)
    fix.sell("80.00", type=HIDDEN)
    order = fix.buy(None, type=HIDDEN, peg=Peg.PRIMARY)
    fix.away("39.91", "40.00")  # the collar starts here
    fix.sell("45.00", type=HIDDEN, port="managed")
    fix.away("45.00", "45.10")
    assert (order.fills, order.canceled) == ([], Reason.COLLAR)


def test_a_larger_size_does_not_start_a_timed_orders_life_again(forty):
    order = forty.buy("39.00", tif="shex", lifetime=30 * SECOND)
    forty.advance("10:00:20")
    order.modify(shares=500)
    forty.advance("10:00:30")
    assert order.canceled is Reason.EXPIRED


def test_a_correction_keeps_an_orders_expiry_and_its_pending_cancel(forty):
    flag = {"tif": "shex", "lifetime": 390 * 60 * SECOND, "cross": Cross.CLOSE}  # until 16:30
    timed, canceled = forty.buy("39.00", **flag), forty.buy("39.00", **flag)
    forty.advance("15:52:00")
    canceled.cancel()
    for order in (timed, canceled):
        forty.apply(commands.Correct(order.id, replace(order.first.terms, shares=200)))
    forty.advance("16:00:00")
    assert (timed.leaves, canceled.canceled) == (200, Reason.REQUESTED)
    forty.advance("16:30:00")
    assert timed.canceled is Reason.EXPIRED


def test_a_quote_that_leaves_an_opened_price_frees_nothing(new_mirror):
    mirror = new_mirror("fixed", "40.00", {"crossed_quote": "cancel"})
    mirror.away("39.90", "40.00")
    mirror.buy("40.00", iso=True)
    order = mirror.buy("40.05", type="price_to_display")
    mirror.away("39.90", "40.01")
    assert order.prices == ("40.00", "40.00")
