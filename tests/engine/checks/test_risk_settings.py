"""The risk settings of IM-6200-1, and ruling 25."""

import pytest

from crossbook.engine import commands
from crossbook.engine.events import Accepted, Canceled, ChangeRefused, Executed, Rejected
from crossbook.engine.kinds import Cross, Peg, Routing
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import Participant, RiskSettings
from crossbook.engine.units import SECOND
from tests.engine.harness import Harness, at, px
from tests.engine.trading.test_kill_switch import LISTINGS, only

ROUTED = {"port": "managed", "routing": Routing.ONCE}


def venue(**settings):
    """Both firms have the settings."""
    firms = [Participant(mpid, risk=RiskSettings(**settings)) for mpid in ("ALFA", "BRVO")]
    h = Harness(listings=LISTINGS, participants=firms)
    h.away("9.90", "10.10")
    return h


def verdict(events):
    """The rule that rejected the order, or None."""
    return None if type(events[0]) is Accepted else events[0].why.reason.rule


def after(h, nanoseconds):
    h.apply(commands.Advance(at("10:00") + nanoseconds))


def routed(events):
    return sum(each.shares for each in only(Executed, events))


def test_share_size_control():
    h = venue(max_order_shares=500)
    assert verdict(h.enter("buy", 500, "10.00")) is None
    assert verdict(h.enter("buy", 501, "10.00")) == "IM-6200-1(a)"


def test_iso_control():
    assert verdict(venue().enter("buy", 100, "10.00", iso=True)) is None
    h = venue(iso_allowed=False)
    assert verdict(h.enter("buy", 100, "10.00", iso=True)) == "IM-6200-1(b)"
    assert verdict(h.enter("buy", 100, "10.00", "non_displayed")) is None


def test_cancel_on_disconnect_spares_cross_and_good_till_canceled_orders():
    h = venue()
    h.enter("buy", 100, "10.00", id="day")
    h.enter("buy", 100, "10.00", tif="sgtc")
    h.enter("buy", 100, "10.00", tif="mgtc")
    h.enter("buy", 100, "10.00", tif="ioc", cross=Cross.CLOSE)
    h.enter("buy", 100, "10.00", port="managed")
    canceled = only(Canceled, h.apply(commands.Disconnect("fixed")))
    assert [(x.terms.client_id, x.why.reason.rule) for x in canceled] == [("day", "IM-6200-1(c)")]


def test_limit_order_protection():
    h = venue()  # 10% through the offer of 10.10
    assert verdict(h.enter("buy", 100, "11.11", tif="ioc")) is None
    assert verdict(h.enter("buy", 100, "11.12", tif="ioc")) == "4757(c)"


@pytest.mark.parametrize(
    ("ours", "limit", "away", "shares"),
    [
        ("10.00", "10.90", "10.50", 100),  # 5%
        ("10.00", "10.90", "10.51", 0),
        ("2.00", "2.40", "2.25", 100),  # $0.25
        ("2.00", "2.40", "2.26", 0),
    ],
)
def test_the_price_collar_stops_routing(ours, limit, away, shares):
    h = venue()
    h.away("1.00", away)
    h.enter("sell", 100, ours, mpid="BRVO")
    fills = only(Executed, h.enter("buy", 200, limit, **ROUTED))
    assert sum(x.shares for x in fills if x.price == px(away)) == shares


def test_the_maximum_order_volume_is_for_routable_orders_and_can_be_raised():
    h = venue()
    assert verdict(h.enter("buy", 25_000, "10.00", **ROUTED)) is None
    assert verdict(h.enter("buy", 25_001, "10.00", **ROUTED)) == "IM-6200-1(g)"
    assert verdict(h.enter("buy", 25_001, "10.00", "non_displayed", port="managed")) is None
    h.apply(commands.SetRisk("ALFA", RiskSettings(max_routed_order_shares=25_001)))
    assert verdict(h.enter("buy", 25_001, "10.00", **ROUTED)) is None


@pytest.mark.parametrize(("limit", "rule"), [("1010", None), ("1009.9999", "IM-6200-1(h)")])
@pytest.mark.parametrize("price", ["10.10", None])
def test_maximum_single_order_notional(price, limit, rule):
    h = venue(max_order_notional=px(limit))
    assert verdict(h.enter("buy", 100, price, tif="ioc", port="managed")) == rule


@pytest.mark.parametrize("change", [commands.Replace, commands.Modify])
@pytest.mark.parametrize("setting", [{"max_order_shares": 100}, {"max_order_notional": px("1000")}])
def test_a_change_cannot_take_an_order_past_a_per_order_limit(setting, change):
    h = venue(**setting)
    order = h.enter("buy", 100, "10.00")[0].order_id
    (event,) = h.apply(change(order, h.terms("buy", 101, "10.00")))
    assert (type(event), event.why.reason, event.leaves) == (ChangeRefused, *setting, 100)


def route_the_most(h, orders=19):
    """19 of these are 9.5 million shares. Buys and sells count alike."""
    for number in range(orders):
        side, price = ("buy", "10.10") if number % 2 else ("sell", "9.90")
        assert routed(h.enter(side, 500_000, price, **ROUTED)) == 500_000


def test_cumulative_order_volume_at_and_past_its_limit():
    h = venue(max_routed_order_shares=0)
    route_the_most(h)
    events = h.enter("buy", 1, "10.10", **ROUTED)
    assert [type(event) for event in events] == [Accepted, Canceled]
    assert events[1].why.reason.rule == "IM-6200-1(i)"
    assert routed(h.enter("buy", 1, "10.10", mpid="BRVO", **ROUTED)) == 1


def test_cumulative_order_volume_leaves_our_own_book_open():
    h = venue(max_routed_order_shares=0)
    route_the_most(h)
    h.enter("sell", 100, "10.00", mpid="BRVO")
    events = h.enter("buy", 300, "10.10", **ROUTED)
    assert [x.shares for x in only(Executed, events)] == [100, 100]
    assert [(x.shares, x.why.reason) for x in only(Canceled, events)] == [
        (200, Reason.ROUTED_VOLUME)
    ]


def test_the_cumulative_window_rolls_and_blocked_shares_do_not_count():
    h = venue(max_routed_order_shares=0)
    route_the_most(h, 1)
    after(h, 3 * SECOND)
    route_the_most(h, 18)
    after(h, 5 * SECOND - 1)
    assert routed(h.enter("buy", 1, "10.10", **ROUTED)) == 0
    after(h, 5 * SECOND)
    route_the_most(h, 1)
    assert routed(h.enter("buy", 1, "10.10", **ROUTED)) == 0


def test_duplication_control_is_off_unless_configured():
    h = venue()
    assert [verdict(h.enter("buy", 100, "10.00")) for _ in range(2)] == [None, None]


@pytest.mark.parametrize(
    ("change", "duplicate"),
    [
        ({}, True),
        ({"port": "fixed"}, True),
        ({"display_shares": 100}, True),
        ({"mpid": "BRVO"}, False),
        ({"symbol": "MSFT"}, False),
        ({"side": "sell"}, False),
        ({"shares": 201}, False),
        ({"price": "10.01"}, False),
        ({"type": "non_displayed"}, False),
        ({"peg": Peg.PRIMARY}, False),
        ({"cross": Cross.CLOSE}, False),
        ({"tif": "ioc"}, False),
    ],
    ids=str,
)
def test_what_makes_a_duplicate(change, duplicate):
    h = venue(duplication_control=True)
    terms = {"side": "buy", "shares": 200, "price": "10.00", "port": "managed"}
    h.enter(**terms)
    assert verdict(h.enter(**terms | change)) == ("IM-6200-1(j)" if duplicate else None)


@pytest.mark.parametrize("first", [0, 1, 4 * SECOND, 5 * SECOND - 1])
def test_the_duplicate_window_rolls_from_the_accepted_order(first):
    h = venue(duplication_control=True)
    verdicts = []
    for number, time in enumerate((0, 5 * SECOND - 1, 5 * SECOND, 10 * SECOND - 1, 10 * SECOND)):
        after(h, first + time)
        h.enter("buy", number + 1, "9.00")
        verdicts.append(verdict(h.enter("buy", 100, "10.00")))
    assert verdicts == [None, "IM-6200-1(j)", None, "IM-6200-1(j)", None]


def test_only_accepted_orders_count_as_originals():
    h = venue(duplication_control=True, max_order_shares=50)
    assert verdict(h.enter("buy", 100, "10.00")) == "IM-6200-1(a)"
    h.apply(commands.SetRisk("ALFA", RiskSettings(duplication_control=True)))
    h.apply(commands.Cancel(h.enter("buy", 100, "10.00")[0].order_id))
    assert verdict(h.enter("buy", 100, "10.00")) == "IM-6200-1(j)"


def test_duplication_control_forgets_old_orders():
    h = venue(duplication_control=True)
    for second in range(100):
        after(h, second * SECOND)
        h.enter("buy", second + 1, "10.00", tif="ioc")
    assert len(h.state.accounts["ALFA"].recent_orders) <= 10


def test_timed_orders_are_duplicates_only_with_the_same_time_in_force():
    h = Harness(participants=[Participant("ALFA", risk=RiskSettings(duplication_control=True))])

    def rejected(seconds, until=0):
        events = h.enter("buy", 100, "11.00", tif="shex", lifetime=seconds * SECOND, until=until)
        return type(events[0]) is Rejected

    assert [rejected(30), rejected(3600), rejected(30)] == [False, False, True]
    assert not rejected(60, at("10:01"))
    h.advance("10:00:01")
    assert rejected(59, at("10:01"))  # FIX gives the time of day
