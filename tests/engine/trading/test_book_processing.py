"""Rule 4757(a): priority, decrementation, price improvement and anti-internalization."""

import pytest

from crossbook.engine import commands, events
from crossbook.engine.kinds import Peg, Prevention, Routing, Scope, Side
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import Participant, PortPolicy, RiskSettings
from crossbook.engine.units import DOLLAR, SECOND
from tests.engine.harness import Harness
from tests.engine.mirror import Mirror

HIDDEN = "non_displayed"


def test_the_better_price_goes_first(new_mirror, port):
    mirror = new_mirror(port, pivot="10.00")
    worse, better = mirror.buy("9.99"), mirror.buy("10.00", type=HIDDEN)
    assert mirror.sell("9.99", 150).fills == [(100, "10.00"), (50, "9.99")]
    assert (better.leaves, worse.leaves) == (0, 50)


def test_displayed_orders_go_by_time_and_then_hidden_ones_by_time(mirror):
    first_hidden, first = mirror.buy("11.00", 1, HIDDEN), mirror.buy("11.00", 2)
    second_hidden, second = (
        mirror.buy("11.00", 3, HIDDEN),
        mirror.buy("11.00", 4, "price_to_display"),
    )
    assert [shares for shares, _ in mirror.sell("11.00", 10).fills] == [2, 4, 1, 3]
    assert not any(each.leaves for each in (first, second, first_hidden, second_hidden))


def test_reserve_queues_with_hidden_orders_by_time(mirror):
    mirror.buy("11.00", 1, HIDDEN)
    mirror.buy("11.00", 300, display_shares=100)
    mirror.buy("11.00", 2, HIDDEN)
    mirror.buy("11.00", 3)
    assert [shares for shares, _ in mirror.sell("11.00", 306).fills] == [100, 3, 1, 200, 2]


def test_a_slid_order_queues_as_hidden_at_its_ranked_price(mirror):
    mirror.away("10.90", "11.00")
    mirror.buy("11.00", 1, HIDDEN)
    mirror.buy("11.00", 2)
    mirror.buy("11.00", 3, HIDDEN)
    assert mirror.sell("11.00", 10).fills == [(n, "11.00") for n in (1, 2, 3)]


def test_an_execution_reduces_both_orders_by_its_size(mirror):
    resting = mirror.buy("11.00", 500)
    assert mirror.sell("11.00", 120).leaves == 0
    assert resting.leaves == 380
    assert mirror.sell("11.00", 400).leaves == 20


def test_price_improvement_goes_to_the_taker(new_mirror, port):
    mirror = new_mirror(port, pivot="10.00")
    mirror.buy("10.00")
    assert mirror.sell("9.00", port=port).fills == [(100, "10.00")]


def test_an_ioc_takes_what_it_can_and_is_canceled(mirror):
    mirror.sell("11.00", 40)
    order = mirror.buy("11.00", tif="ioc")
    assert (order.fills, order.canceled) == ([(40, "11.00")], Reason.IOC)


def test_a_timed_order_ends_at_its_time_and_needs_one(mirror):
    order = mirror.buy("11.00", tif="shex", lifetime=5 * SECOND)
    mirror.advance("10:00:04.999999999")
    assert order.leaves == 100
    mirror.advance("10:00:05")
    assert order.canceled is Reason.EXPIRED
    assert mirror.buy("11.00", tif="shex").rejected is Reason.BAD_TIF


@pytest.mark.parametrize(
    ("price", "shares", "reason"),
    [
        ("1.00", 999_999, None),
        ("1.00", 1_000_000, Reason.BAD_SHARES),
        ("1.00", 0, Reason.BAD_SHARES),
        ("0.9999", 1, None),
        ("1.0001", 1, Reason.OFF_TICK),
        ("199999.99", 1, None),
        ("200000.00", 1, Reason.BAD_PRICE),
    ],
)
def test_sizes_and_ticks(price, shares, reason):
    assert Mirror(False, lop_table=()).buy(price, shares).rejected is reason


@pytest.mark.parametrize(
    ("change", "keeps_place"),
    [
        (lambda order: order.cancel(200), True),
        (lambda order: order.modify(shares=200), True),
        (lambda order: order.modify(shares=301), False),
        (lambda order: order.replace(shares=200), False),
    ],
)
def test_only_a_smaller_size_keeps_priority(mirror, change, keeps_place):
    first, _ = mirror.buy("11.00", 300), mirror.buy("11.00")
    change(first)
    mirror.sell("11.00")
    assert bool(first.fills) == keeps_place


def test_a_change_counts_the_shares_already_executed(mirror):
    order = mirror.buy("11.00", 500)
    mirror.sell("11.00")
    order.replace(shares=600)
    assert order.leaves == 500
    order.cancel(300)
    assert order.leaves == 200


def test_a_change_cannot_take_another_open_orders_id(mirror):
    order, other = mirror.buy("11.00"), mirror.buy("10.99", id="taken")
    for refusal in order.replace(client_id="taken") + order.modify(client_id="taken"):
        assert refusal.why.reason is Reason.BAD_CHANGE
    other.cancel()
    order.cancel()
    assert order.canceled is other.canceled is Reason.REQUESTED


def test_a_modify_that_only_reduces_is_no_new_order(mirror):
    order = mirror.buy("11.00", 300)
    mirror.apply(commands.AllowEntry(mirror.port, "ALFA", False))
    assert order.modify(shares=301)[0].why.reason is Reason.ENTRY_DISABLED
    order.modify(shares=299)
    assert order.leaves == 299


def test_a_sweep_goes_on_past_orders_that_a_kill_switch_removes(mirror):
    mirror.apply(commands.SetRisk("BRVO", RiskSettings(gross_executed=DOLLAR)))
    for price, mpid in [("11.00", "BRVO"), ("11.00", "BRVO"), ("11.00", "CHLY"), ("11.01", "BRVO")]:
        mirror.sell(price, mpid=mpid)
    mirror.sell("11.02", mpid="CHLY")
    assert mirror.buy("11.02", 500).fills == [(100, "11.00"), (100, "11.00"), (100, "11.02")]


def firms(new_mirror, scope=Scope.NONE, option=Prevention.DECREMENT):
    """ALFA and BRVO have one owner. Ports "one" and "two" are in a group."""
    owners = {"ALFA": "group", "BRVO": "group", "CHLY": ""}
    groups = {"fixed": "", "one": "A1", "two": "A1", "other": "B2"}
    return new_mirror(
        participants=[Participant(mpid, owner, scope, option) for mpid, owner in owners.items()],
        ports=[PortPolicy(n, tuple(owners), False, group, option) for n, group in groups.items()],
    )


@pytest.mark.parametrize(
    ("scope", "seller", "ports"),
    [
        (Scope.MPID, "ALFA", ("fixed", "other")),
        (Scope.OWNER, "BRVO", ("fixed", "other")),
        (Scope.NONE, "ALFA", ("one", "two")),
    ],
)
@pytest.mark.parametrize(
    ("option", "incoming", "left"),
    [
        (Prevention.DECREMENT, 200, (0, 0)),
        (Prevention.DECREMENT, 199, (1, 0)),
        (Prevention.DECREMENT, 201, (0, 1)),
        (Prevention.CANCEL_OLDEST, 100, (0, 100)),
        (Prevention.CANCEL_NEWEST, 300, (200, 0)),
    ],
)
def test_each_option_at_each_scope(new_mirror, scope, seller, ports, option, incoming, left):
    mirror = firms(new_mirror, scope, option)
    older = mirror.buy("11.00", 200, port=ports[0])
    newer = mirror.sell("11.00", incoming, port=ports[1], mpid=seller)
    assert (older.leaves, newer.leaves) == left
    assert older.fills == newer.fills == []


@pytest.mark.parametrize(
    ("scope", "seller", "ports"),
    [
        (Scope.NONE, "ALFA", ("fixed", "fixed")),
        (Scope.MPID, "BRVO", ("fixed", "fixed")),
        (Scope.OWNER, "CHLY", ("fixed", "fixed")),
        (Scope.NONE, "ALFA", ("one", "other")),
        (Scope.NONE, "CHLY", ("one", "two")),  # ruling 3
    ],
)
def test_orders_outside_the_scope_trade(new_mirror, scope, seller, ports):
    mirror = firms(new_mirror, scope)
    mirror.buy("11.00", port=ports[0])
    assert mirror.sell("11.00", port=ports[1], mpid=seller).fills == [(100, "11.00")]


def test_the_incoming_order_decides_and_earlier_fills_stand(mirror):
    mirror.sell("10.99")
    own = mirror.sell("11.00", mpid="ALFA", scope=Scope.MPID, prevention=Prevention.CANCEL_OLDEST)
    order = mirror.buy("11.00", 300, scope=Scope.MPID, prevention=Prevention.CANCEL_NEWEST)
    assert (order.fills, order.canceled) == ([(100, "10.99")], Reason.SELF_MATCH)
    assert mirror.buy("11.00").fills == own.fills == [(100, "11.00")]


def test_a_minimum_allows_for_all_that_a_decrement_takes(mirror):
    mirror.sell("11.00", 400, mpid="ALFA", display_shares=100)
    mirror.sell("11.00", 300)
    order = mirror.buy("11.00", 500, HIDDEN, "ioc", min_qty=300, scope=Scope.MPID)
    assert order.fills == []  # 400 would go by decrement, and leave 100 to execute


def test_adding_or_removing_a_minimum_keeps_priority():
    venue = Harness()
    first = venue.enter("buy", 300, "11.00", "non_displayed", id="first")[0]
    venue.enter("buy", 300, "11.00", "non_displayed")
    for attributes in ({"min_qty": 200}, {}):
        terms = venue.terms("buy", 300, "11.00", "non_displayed", id="first", **attributes)
        assert [type(x) for x in venue.apply(commands.Modify(first.order_id, terms))] == [
            events.Modified
        ]
    fills = [
        x for x in venue.enter("sell", 100, "11.00", mpid="BRVO") if isinstance(x, events.Executed)
    ]
    assert fills[0].order_id == first.order_id


def route(mirror, shares, price="10.90", **keywords):
    return mirror.sell(price, shares, tif="ioc", port="managed", routing=Routing.ONCE, **keywords)


def liquidity(order):
    return [each.liquidity for each in order.events(events.Executed)]


def test_supplemental_orders_trade_at_the_nbbo_after_the_book_and_before_routing(mirror):
    mirror.away("11.00", "11.06")
    later, sooner = (
        mirror.buy("11.00", 200, "supplemental"),
        mirror.buy("11.02", 100, "supplemental"),
    )
    last = mirror.buy("11.00", 100, "supplemental")
    mirror.buy("11.00", 50, HIDDEN)
    order = route(mirror, 350)
    assert order.fills == [(50, "11.00"), (100, "11.00"), (200, "11.00")]
    assert liquidity(sooner) == liquidity(later) == ["supplemental"]
    assert last.leaves == 100


@pytest.mark.parametrize(("shares", "met"), [(300, True), (301, False)])
def test_supplemental_interest_must_cover_what_is_left_of_the_order(mirror, shares, met):
    mirror.away("11.00", "11.06")
    mirror.buy("11.00")
    mirror.buy("10.99", 500, "supplemental")  # short of the NBBO, so it does not count
    mirror.buy("11.00", 200, "supplemental")
    assert liquidity(route(mirror, shares)) == ["removed", "removed" if met else "routed"]


@pytest.mark.parametrize(("offer", "met"), [("11.01", True), ("11.00", False), ("10.99", False)])
def test_supplemental_orders_sit_out_a_locked_or_crossed_nbbo(mirror, offer, met):
    order = mirror.buy("11.00", type="supplemental")
    mirror.away("11.00", offer)
    route(mirror, 100)
    assert bool(order.fills) == met


def test_supplemental_orders_meet_only_routable_orders_and_never_take(mirror):
    mirror.away("11.00", "11.06")
    mirror.sell("11.01")
    order = mirror.buy("11.02", type="supplemental")
    mirror.sell("11.00", tif="ioc")
    route(mirror, 100, "11.01")
    assert (order.fills, order.prices) == ([], ("11.02", None))


def test_supplemental_orders_trade_from_the_open_to_the_close(new_mirror, port):
    mirror = new_mirror(port, start="09:29:59")
    mirror.away("11.00", "11.06")
    order = mirror.buy("11.00", 200, "supplemental")
    assert liquidity(route(mirror, 100)) == ["routed"]
    mirror.advance("09:30")
    assert liquidity(route(mirror, 100)) == ["removed"]
    mirror.advance("16:00")
    assert order.canceled is Reason.MARKET_HOURS_ENDED
    assert mirror.buy("11.00", type="supplemental").rejected is Reason.MARKET_HOURS_ONLY


def test_supplemental_orders_hold_round_lots_only(mirror):
    mirror.away("11.00", "11.06")
    assert mirror.buy("11.00", 99, "supplemental").rejected is Reason.ODD_LOT
    assert mirror.buy("11.00", 100, "supplemental", "ioc").rejected is Reason.BAD_TIF
    assert mirror.buy("11.00", 100, "supplemental", peg=Peg.MIDPOINT).rejected is Reason.BAD_PEG
    order = mirror.buy("11.00", 250, "supplemental")
    assert order.leaves == 200
    route(mirror, 30)
    assert (order.fills, order.leaves) == ([(30, "11.00")], 100)


def test_remarking_a_sale_keeps_priority():
    mirror = Mirror(False)
    first, _ = mirror.sell("11.00"), mirror.sell("11.00")
    first.modify(side=Side.SHORT)
    mirror.buy("11.00")
    assert first.fills == [(100, "11.00")]
