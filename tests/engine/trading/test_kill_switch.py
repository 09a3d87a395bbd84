"""The Kill Switch (Rule 6130, rulings 21 to 24)."""

import datetime

import pytest
from msgspec import msgpack

from crossbook.engine import commands
from crossbook.engine.engine import Engine
from crossbook.engine.events import (
    Accepted,
    Canceled,
    Crossed,
    Executed,
    Moved,
    Rejected,
    Replaced,
    Repriced,
    RiskNotice,
)
from crossbook.engine.kinds import Cross, Exposure, Peg, Routing
from crossbook.engine.reasons import Reason, Refused
from crossbook.engine.saving.saved import SavedEngine
from crossbook.engine.settings import Listing, Participant, RiskSettings
from crossbook.engine.units import HOUR, SECOND
from tests.engine.harness import DATE, Harness, at, px

EXECUTED, NOTIONAL = Exposure.EXECUTED, Exposure.NOTIONAL
PERCENTAGES = [50, 75, 85, 90, 95]  # 6130(c)
LISTINGS = [Listing("AAPL", px("10.00")), Listing("MSFT", px("20.00")), Listing("PENY", px("0.50"))]


def levels(executed=None, notional=None):
    return RiskSettings(px(executed), px(notional))


def venue(executed=None, notional=None, start="10:00"):
    """ALFA has the levels."""
    alfa = Participant("ALFA", risk=levels(executed, notional))
    firms = [alfa, Participant("BRVO"), Participant("CHLY")]
    return Harness(start, listings=LISTINGS, participants=firms)


def only(kind, events):
    return [event for event in events if type(event) is kind]


def percents(events):
    return [notice.percent for notice in only(RiskNotice, events)]


def killed(events):
    """The client ids that the switch canceled."""
    return [x.terms.client_id for x in only(Canceled, events) if x.why.reason is Reason.KILL_SWITCH]


def exposures(h, mpid="ALFA"):
    account = h.state.accounts[mpid]
    return account.executed, account.executed + account.unexecuted


def trade(h, shares, price, symbol="AAPL"):
    """ALFA buys from BRVO."""
    h.enter("sell", shares, price, mpid="BRVO", symbol=symbol)
    return h.enter("buy", shares, price, symbol=symbol)


def next_day(h):
    h.advance("23:59:59")
    return h.apply(commands.StartDay(DATE + datetime.timedelta(1), at("16:00"), at("10:00")))


# 6130(a): the two exposures


def test_without_levels_nothing_is_notified_or_stopped():
    h = venue()
    trade(h, 999_999, "10.00")
    assert only(Accepted, h.enter("buy", 999_999, "10.00"))
    assert percents(h.log) == []


def test_buys_and_sells_add_up_across_symbols_and_ports():
    h = venue()
    trade(h, 100, "10.00")
    h.enter("buy", 50, "20.00", mpid="BRVO", symbol="MSFT")
    h.enter("short", 80, "20.00", symbol="MSFT", port="managed")
    h.enter("buy", 1000, "0.4999", symbol="PENY")
    assert exposures(h) == (px("2000"), px("3099.90"))


def test_open_orders_do_not_count_as_executed():
    h = venue(executed="1000")
    assert percents(h.enter("buy", 5000, "10.00")) == []


def test_an_open_order_counts_at_its_limit_and_a_fill_at_its_price():
    h = venue()
    h.away("9.90", "10.05")
    h.enter("sell", 100, "10.00", mpid="BRVO")
    h.enter("buy", 300, "10.50")  # the rest slides to the away offer
    assert exposures(h) == (px("1000"), px("3100"))


@pytest.mark.parametrize(
    ("side", "quote", "sale", "value"),
    [
        ("buy", ("9.90", "10.10"), "10.30", "1010"),
        ("sell", ("9.90", "10.10"), "10.30", "990"),
        ("buy", ("9.90", None), "10.30", "1030"),
        ("sell", (None, "10.10"), None, "1000"),
    ],
)
def test_an_unpriced_order_counts_at_the_far_side_then_last_sale_then_prior_close(
    side, quote, sale, value
):
    h = venue()
    h.away(*quote)
    if sale:
        h.apply(commands.ReportSale("AAPL", px(sale)))
    h.enter(side, 100, None, tif="ioc", cross=Cross.CLOSE)
    h.away("9.00", "11.00")  # it is not repriced, so it keeps its value
    assert exposures(h) == (0, px(value))


def test_an_unpriced_order_is_valued_again_when_its_wait_ends():
    h = venue(start="9:29")
    h.away("9.90", "10.10")
    h.enter("buy", 100, None, port="managed", peg=Peg.MARKET)
    h.away("10.20", "10.40")
    h.advance("9:30")
    assert exposures(h) == (0, px("1040"))


def test_a_trade_with_oneself_counts_on_both_sides():
    h = venue()
    h.enter("sell", 100, "10.00")
    h.enter("buy", 100, "10.00")
    assert exposures(h) == (px("2000"), px("2000"))


def test_a_broken_trade_leaves_both_exposures():
    h = venue()
    h.apply(commands.BreakTrade(tuple(only(Executed, trade(h, 100, "10.00")))))
    assert exposures(h) == exposures(h, "BRVO") == (0, 0)


def test_the_levels_are_daily_and_overnight_orders_carry_over():
    h = venue(executed="1000")
    assert percents(trade(h, 60, "10.00")) == [50]
    h.enter("buy", 100, "9.00", tif="sgtc")
    h.enter("buy", 100, "8.00")
    next_day(h)
    assert exposures(h) == (0, px("900"))
    assert percents(trade(h, 60, "10.00")) == [50]


# 6130(b) and ruling 24: setting and changing levels


def test_levels_belong_to_one_mpid():
    h = venue(notional="1000")
    assert percents(h.enter("buy", 5000, "10.00", mpid="BRVO")) == []


def test_a_level_can_be_set_before_the_day_begins():
    h = venue(start="3:00")
    h.apply(commands.SetRisk("ALFA", levels(notional="1000")))
    h.advance("4:00")
    assert killed(h.enter("buy", 101, "10.00", id="a")) == ["a"]


def test_raising_a_level_rearms_only_the_percentages_not_exceeded():
    h = venue(notional="1000")
    assert percents(h.enter("buy", 96, "10.00")) == PERCENTAGES
    assert percents(h.apply(commands.SetRisk("ALFA", levels(notional="1200")))) == []  # 80%
    assert percents(h.enter("buy", 13, "10.00")) == [85, 90]


def test_changing_one_level_does_not_rearm_the_other():
    h = venue(notional="1000")
    h.apply(commands.Cancel(h.enter("buy", 60, "10.00")[0].order_id))
    h.apply(commands.SetRisk("ALFA", levels(executed="5000", notional="1000")))
    assert percents(h.enter("buy", 60, "10.00")) == []


def test_lowering_a_level_to_the_exposure_notifies_and_under_it_trips():
    h = venue(notional="5000")
    h.enter("buy", 100, "10.00", id="a")
    assert percents(h.apply(commands.SetRisk("ALFA", levels(notional="1000")))) == PERCENTAGES
    events = h.apply(commands.SetRisk("ALFA", levels(notional="999.9999")))
    assert (percents(events), killed(events)) == ([100], ["a"])


def test_removing_a_level_ends_its_checks():
    h = venue(notional="1000")
    h.apply(commands.SetRisk("ALFA", levels()))
    assert percents(h.enter("buy", 5000, "10.00")) == []


# 6130(c) and ruling 21: notifications


@pytest.mark.parametrize("percent", [*PERCENTAGES, 100])
@pytest.mark.parametrize("exposure", [EXECUTED, NOTIONAL])
def test_each_threshold_at_it_and_just_past_it(exposure, percent):
    h = venue(executed="1000") if exposure is EXECUTED else venue(notional="1000")
    assert percents(trade(h, percent, "10.00")) == [x for x in PERCENTAGES if x < percent]
    notices = only(RiskNotice, trade(h, 1, "0.0001", "PENY"))
    assert [(x.mpid, x.exposure, x.percent, x.value, x.level) for x in notices] == [
        ("ALFA", exposure, percent, percent * px("10") + 1, px("1000"))
    ]
    assert h.state.accounts["ALFA"].killed == (percent == 100)


def test_a_percentage_that_falls_between_two_price_units():
    h = venue(notional="0.0007")  # half is 0.00035
    assert percents(h.enter("buy", 3, "0.0001", symbol="PENY")) == []
    assert percents(h.enter("buy", 1, "0.0001", symbol="PENY")) == [50]


def test_each_percentage_is_notified_once():
    h = venue(notional="1000")
    h.apply(commands.Cancel(h.enter("buy", 80, "10.00")[0].order_id))
    h.enter("buy", 80, "10.00")
    assert percents(h.log) == [50, 75]


def test_each_level_has_its_own_notifications():
    h = venue(executed="1000", notional="1100")
    notices = only(RiskNotice, trade(h, 80, "10.00"))
    assert [(x.exposure, x.percent) for x in notices] == [
        (EXECUTED, 50),
        (EXECUTED, 75),
        (NOTIONAL, 50),
    ]


def test_notifications_name_the_clearing_member_only_while_it_is_designated():
    h = venue(notional="1000")
    h.enter("buy", 51, "10.00")
    h.apply(commands.Designate("ALFA", "bank"))
    h.enter("buy", 25, "10.00")
    h.apply(commands.Designate("ALFA", ""))
    h.enter("buy", 10, "10.00")
    assert [x.clearing_member for x in only(RiskNotice, h.log)] == ["", "bank", ""]


def test_a_notification_does_not_show_on_the_feed():
    h = venue(notional="1000")
    order = h.enter("buy", 10, "10.00")[0].order_id
    events = h.apply(commands.Replace(order, h.terms("buy", 80, "10.00")))
    assert [type(event) for event in events] == [Replaced, RiskNotice, RiskNotice, Moved]


def test_locked_in_orders_still_bring_notifications_after_the_switch_trips():
    h = venue(executed="1000")
    h.enter("buy", 80, "10.00", tif="ioc", cross=Cross.CLOSE)
    h.enter("sell", 80, "10.00", mpid="BRVO", tif="ioc", cross=Cross.CLOSE)
    h.advance("15:50")
    h.apply(commands.Trip("ALFA"))
    assert percents(h.advance("16:00")) == [50, 75]


# 6130(e) and ruling 22: the breach


def test_the_breaching_order_is_accepted_and_canceled_before_it_rests():
    h = venue(notional="1000")
    events = h.enter("buy", 101, "10.00")
    assert [type(x) for x in events] == [Accepted, *[RiskNotice] * 5, Canceled, RiskNotice]
    assert events[-1] == RiskNotice(
        at("10:00"), "ALFA", "", NOTIONAL, 100, px("1010"), px("1000"), 1, 0
    )


def test_orders_of_every_type_and_duration_are_canceled_on_every_port():
    h = venue(executed="1000")
    h.away("9.90", "10.10")
    h.apply(commands.Halt("MSFT"))
    orders = {
        "day": {},
        "gtc": {"tif": "sgtc"},
        "timed": {"tif": "shex", "lifetime": HOUR},
        "hidden": {"type": "non_displayed"},
        "post only": {"type": "post_only"},
        "supplemental": {"type": "supplemental"},
        "reserve": {"display_shares": 100, "port": "managed"},
        "peg": {"peg": Peg.PRIMARY, "port": "managed"},
        "routable": {"routing": Routing.REACTIVE, "port": "managed"},
        "loc": {"tif": "ioc", "cross": Cross.CLOSE},
        "halted": {"symbol": "MSFT"},
    }
    for name, terms in orders.items():
        h.enter("buy", 300, "9.50", id=name, **terms)
    h.enter("buy", 100, "9.50", mpid="CHLY", id="another firm")
    events = trade(h, 101, "10.00")
    assert killed(events) == list(orders)
    breach = only(RiskNotice, events)[-1]
    assert (breach.canceled, breach.still_open) == (len(orders), 0)
    assert [x.terms.client_id for x in h.state.orders.values()] == ["another firm"]
    assert len(h.state.books["AAPL"].bids.entries()) == 1


def test_a_taker_that_breaches_in_a_sweep_stops_there():
    h = venue(executed="1500")
    for price in ("10.00", "10.01", "10.02"):
        h.enter("sell", 100, price, mpid="BRVO")
    events = h.enter("buy", 300, "10.02")
    fills = [x.price for x in only(Executed, events) if x.terms.mpid == "ALFA"]
    assert fills == [px("10.00"), px("10.01")]
    assert [(x.shares, x.why.reason) for x in only(Canceled, events)] == [(100, Reason.KILL_SWITCH)]


def test_a_maker_that_breaches_in_a_sweep_leaves_the_taker_to_the_others():
    h = venue(executed="1500")
    for name, mpid, price in [
        ("a", "ALFA", "10.00"),
        ("b", "ALFA", "10.00"),
        ("c", "ALFA", "10.00"),
        ("d", "CHLY", "10.00"),
        ("e", "ALFA", "10.01"),
        ("f", "CHLY", "10.02"),
    ]:
        h.enter("sell", 100, price, id=name, mpid=mpid)
    events = h.enter("buy", 400, "10.02", mpid="BRVO")
    assert [x.terms.client_id for x in only(Executed, events)][::2] == ["a", "b", "d", "f"]
    assert killed(events) == ["c", "e"]


def test_a_reserve_order_that_breaches_is_not_replenished():
    h = venue(executed="500")
    h.enter("sell", 1000, "10.00", display_shares=100, port="managed")
    events = h.enter("buy", 300, "10.00", mpid="BRVO")
    assert [x.shares for x in only(Executed, events)] == [100, 100]
    assert [x.shares for x in only(Canceled, events)] == [900]
    assert h.state.books["AAPL"].asks.entries() == []


def test_price_improvement_can_breach_a_sellers_notional_level():
    h = venue(notional="2000")
    h.enter("buy", 100, "10.01", mpid="BRVO")
    events = h.enter("sell", 200, "10.00", id="a")
    assert (len(only(Executed, events)), killed(events)) == (2, ["a"])
    assert only(RiskNotice, events)[-1].value == px("2001")


def test_a_routed_execution_can_breach():
    h = venue(executed="1000")
    h.away("9.90", "10.10", ask_shares=100)
    events = h.enter("buy", 300, "10.10", port="managed", routing=Routing.ONCE, id="a")
    assert ([x.shares for x in only(Executed, events)], killed(events)) == ([100], ["a"])


def test_a_replace_that_breaches_is_accepted_and_canceled():
    h = venue(notional="1000")
    order = h.enter("buy", 100, "10.00")[0].order_id
    assert killed(h.apply(commands.Replace(order, h.terms("buy", 100, "10.00")))) == []
    events = h.apply(commands.Replace(order, h.terms("buy", 100, "10.01", id="b")))
    assert (len(only(Replaced, events)), killed(events)) == (1, ["b"])


def test_a_breach_during_repricing_cancels_the_orders_still_to_be_repriced():
    h = venue(notional="2020")
    h.away("9.90", "10.10")
    for name, mpid in (("a", "ALFA"), ("b", "ALFA"), ("c", "BRVO")):
        h.enter("buy", 100, None, id=name, mpid=mpid, port="managed", peg=Peg.PRIMARY)
    events = h.away("9.91", "10.11")
    assert [x.terms.client_id for x in only(Repriced, events)] == ["a", "c"]
    assert killed(events) == ["a", "b"]


def test_other_firms_pegs_follow_the_quote_that_a_breach_takes_away():
    h = venue()
    h.away("19.00", "21.00", symbol="MSFT")
    h.enter("buy", 100, "20.00", symbol="MSFT")
    h.enter("buy", 100, None, symbol="MSFT", mpid="CHLY", port="managed", peg=Peg.MIDPOINT)
    h.apply(commands.SetRisk("ALFA", levels(executed="1")))
    assert [x.price for x in only(Repriced, trade(h, 1, "10.00"))] == [px("20.00")]


@pytest.mark.parametrize("cross", list(Cross))
def test_a_cross_stands_whole_and_then_the_switch_trips(cross):
    h = venue(executed="1500", start="9:00" if cross is Cross.OPEN else "10:00")
    if cross is Cross.HALT:
        h.apply(commands.Halt("AAPL"))
    h.enter("buy", 100, "0.40", symbol="PENY", id="elsewhere")
    for _ in range(3):
        h.enter("buy", 100, "10.00", cross=cross)
    h.enter("sell", 300, "10.00", mpid="BRVO", cross=cross)
    if cross is Cross.HALT:
        events = h.apply(commands.Resume("AAPL"))
    else:
        events = h.advance("9:30" if cross is Cross.OPEN else "16:00")
    assert only(Crossed, events)[0].shares == 300
    assert killed(events) == ["elsewhere"]
    assert only(RiskNotice, events)[-1].value == px("3000")


@pytest.mark.parametrize(
    ("cross", "start", "locked_from"),
    [(Cross.OPEN, "9:00", "9:28"), (Cross.CLOSE, "15:00", "15:50")],
)
@pytest.mark.parametrize("locked", [False, True])
def test_orders_that_a_cross_has_locked_in_are_spared(cross, start, locked_from, locked):
    h = venue(start=start)
    h.enter("buy", 100, None, tif="ioc", cross=cross, id="market")
    h.enter("buy", 100, "10.00", tif="ioc", cross=cross, id="limit")
    h.enter("buy", 100, "9.00", "imbalance_only", "ioc", cross=cross, id="imbalance only")
    h.enter("buy", 100, "9.00", id="continuous")
    h.enter("sell", 200, "10.00", tif="ioc", cross=cross, mpid="BRVO")
    h.apply(commands.Advance(at(locked_from) - (0 if locked else 1)))
    notice = only(RiskNotice, h.apply(commands.Trip("ALFA")))[0]
    assert (notice.canceled, notice.still_open) == ((1, 3) if locked else (4, 0))
    h.advance("16:00")
    assert exposures(h) == ((px("2000"), px("2000")) if locked else (0, 0))


@pytest.mark.parametrize("tif", ["sday", "sgtc", "mgtc"])
@pytest.mark.parametrize(
    ("cross", "locked", "crossed"), [(Cross.OPEN, "9:29", "9:30"), (Cross.CLOSE, "15:51", "16:00")]
)
def test_a_spared_order_does_not_outlive_its_cross(cross, locked, crossed, tif):
    h = venue(start="9:00")
    h.enter("buy", 100, "10.00", tif=tif, cross=cross, id="a")
    h.advance(locked)
    assert killed(h.apply(commands.Trip("ALFA"))) == []
    assert killed(h.advance(crossed)) == ["a"]


def test_all_entry_is_refused_through_that_mpid_alone():
    h = venue()
    h.away("9.90", "10.10")
    h.apply(commands.Trip("ALFA"))
    for port in ("fixed", "managed"):
        for terms in ({}, {"tif": "ioc"}, {"cross": Cross.CLOSE}, {"peg": Peg.MIDPOINT}):
            (event,) = h.enter("buy", 100, "10.00", port=port, **terms)
            assert (type(event), event.why.reason.rule) == (Rejected, "6130(e)")
        assert only(Accepted, h.enter("buy", 100, "10.00", port=port, mpid="BRVO"))


def test_a_spared_order_cannot_be_corrected_into_a_new_one():
    h = venue()
    order = h.enter("buy", 100, "10.00", tif="ioc", cross=Cross.CLOSE)[0].order_id
    h.advance("15:51")
    h.apply(commands.Trip("ALFA"))
    larger = h.terms("buy", 900, "10.00", tif="ioc", cross=Cross.CLOSE)
    with pytest.raises(Refused, match="6130"):
        h.apply(commands.Correct(order, larger))


def test_only_a_request_reactivates():
    h = venue(executed="1000")
    trade(h, 101, "10.00")
    h.apply(commands.SetRisk("ALFA", levels()))
    next_day(h)
    assert only(Rejected, h.enter("buy", 1, "10.00"))
    h.apply(commands.Reactivate("ALFA"))
    assert only(Accepted, h.enter("buy", 1, "10.00"))


def test_reactivation_is_refused_while_a_level_is_exceeded():
    h = venue(executed="1000")
    trade(h, 101, "10.00")
    h.apply(commands.SetRisk("ALFA", levels(executed="1009.9999")))
    with pytest.raises(Refused, match=r"1010\.00 still exceeds its level 1009\.9999"):
        h.apply(commands.Reactivate("ALFA"))
    h.apply(commands.SetRisk("ALFA", levels(executed="1010")))
    assert h.apply(commands.Reactivate("ALFA")) == []
    assert percents(trade(h, 1, "10.00")) == [100]


def test_reactivation_rearms_the_percentages_not_exceeded():
    h = venue(notional="1000")
    trade(h, 60, "10.00")
    h.enter("buy", 41, "10.00")
    assert percents(h.apply(commands.Reactivate("ALFA"))) == []
    assert percents(h.enter("buy", 30, "10.00")) == [75, 85]


def test_tripping_twice_and_reactivating_an_active_mpid_are_refused():
    h = venue()
    with pytest.raises(Refused, match="is active"):
        h.apply(commands.Reactivate("ALFA"))
    h.apply(commands.Trip("ALFA"))
    with pytest.raises(Refused, match="already triggered"):
        h.apply(commands.Trip("ALFA"))


def test_a_snapshot_keeps_what_has_been_notified_and_the_duplicate_window():
    h = venue()
    h.apply(commands.SetRisk("ALFA", RiskSettings(0, px("1000"), duplication_control=True)))
    h.enter("buy", 60, "10.00")
    image = msgpack.decode(msgpack.encode(h.engine.save()), type=SavedEngine)
    h.engine = Engine(h.settings, saved=image)
    h.apply(commands.Advance(at("10:00") + SECOND))
    assert h.enter("buy", 60, "10.00")[0].why.reason is Reason.DUPLICATE
    assert percents(h.enter("buy", 20, "10.00")) == [75]


@pytest.mark.parametrize("terms", [{"tif": "ioc"}, {"min_qty": 100}], ids=str)
def test_the_shares_of_an_ioc_that_never_execute_are_no_exposure(terms):
    h = venue(notional="1000")
    assert only(RiskNotice, h.enter("buy", 300, "10.00", **terms)) == []
    h.enter("sell", 100, "9.20", mpid="BRVO")
    assert percents(h.enter("buy", 300, "9.20", **terms)) == [50, 75, 85, 90]


def test_what_an_order_takes_counts_at_the_price_it_pays():
    h = venue(notional="1000")
    h.enter("sell", 100, "9.50", mpid="BRVO")
    assert percents(h.enter("buy", 100, "10.40")) == [50, 75, 85, 90]


@pytest.mark.parametrize(("start", "cross"), [("15:59", Cross.CLOSE), ("09:29", Cross.OPEN)])
def test_a_breaching_order_that_a_cross_locks_in_stays(start, cross):
    h = venue(notional="1000", start=start)
    events = h.enter("buy", 101, "10.00", "imbalance_only", "ioc", cross=cross)
    assert (events[-1].percent, events[-1].canceled, events[-1].still_open) == (100, 0, 1)


def test_a_second_level_gives_its_own_notice_of_a_breach():
    h = venue(executed="2000", start="15:40")
    h.enter("buy", 300, None, cross=Cross.CLOSE)
    h.enter("sell", 300, "10.00", cross=Cross.CLOSE, mpid="BRVO")
    h.advance("15:51")
    first = only(RiskNotice, h.apply(commands.SetRisk("ALFA", levels("2000", "1000"))))[-1]
    second = only(RiskNotice, h.advance("16:00"))[-1]
    assert [(x.exposure, x.percent) for x in (first, second)] == [(NOTIONAL, 100), (EXECUTED, 100)]


def test_one_execution_can_breach_both_levels():
    h = venue(executed="1000", notional="1000")
    breaches = [x for x in only(RiskNotice, trade(h, 101, "10.00")) if x.percent == 100]
    assert [x.exposure for x in breaches] == [EXECUTED, NOTIONAL]
