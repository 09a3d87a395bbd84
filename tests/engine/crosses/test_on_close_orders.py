"""Rule 4702(b)(11)-(13), sentence by sentence, on a normal day and on an early close."""

import pytest
from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.events import Executed, Noted, Replaced, Shown
from crossbook.engine.kinds import Peg, Side
from crossbook.engine.reasons import Refused
from crossbook.engine.settings import Listing, PortPolicy
from crossbook.engine.units import MINUTE
from tests.engine.crossing import Day, cancels, fills, only, printed, verdict
from tests.engine.harness import MPIDS, px

PORTS = [
    PortPolicy("fixed", MPIDS),
    PortPolicy("managed", MPIDS, True),
    PortPolicy("rejecting", MPIDS, rejects_late_loc=True),
    PortPolicy("correcting", MPIDS, corrects_errors=True),
]
KINDS = {
    "moc": {},
    "loc": {"price": "11.00"},
    "io": {"price": "11.00", "type": "imbalance_only"},
    "extended": {"price": "11.00", "tif": "sday"},
}
ACCEPTED = ("Accepted", "waits_for_close")


class Closing(Day):
    def minutes_left(self, minutes, nanoseconds=0):
        return self.apply(commands.Advance(self.state.close - minutes * MINUTE + nanoseconds))

    def pair(self):
        """On-close shares that pair at any price, so that there is a reference price."""
        self.on_close("buy", 100, id="paired buy")
        self.on_close("sell", 100, id="paired sell")
        return self

    def requote(self, bid, ask):
        self.cancel("bid")
        self.cancel("ask")
        self.quote(bid, ask)

    def change(self, command, id, **terms):
        order = self.order(id)
        return self.apply(command(order.id, replace(order.terms, **terms)))


@pytest.fixture(params=["16:00", "13:00"])
def day(request):
    return Closing("12:00", request.param, ports=PORTS).quote("10.99", "11.01")


@pytest.mark.parametrize("kind", KINDS)
def test_entry_begins_at_four(kind):
    day = Closing("03:00")
    day.just_before("04:00")
    assert verdict(day.on_close("buy", 100, **KINDS[kind])) == ("Rejected", "closed")
    day.advance("04:00")
    assert verdict(day.on_close("buy", 100, **KINDS[kind])) == ACCEPTED


@pytest.mark.parametrize(
    ("kind", "minutes", "reason"),
    [
        ("moc", 5, "moc_cutoff"),
        ("loc", 2, "loc_cutoff"),
        ("extended", 2, "loc_cutoff"),
        ("io", 0, "io_cutoff"),
    ],
)
def test_entry_ends_at_its_cut_off(day, kind, minutes, reason):
    day.pair().minutes_left(minutes, -1)
    assert verdict(day.on_close("buy", 100, **KINDS[kind])) == ACCEPTED
    day.minutes_left(minutes)
    assert verdict(day.on_close("buy", 100, **KINDS[kind])) == ("Rejected", reason)


@pytest.mark.parametrize("kind", KINDS)
def test_free_changes_end_ten_minutes_before_the_close(day, kind):
    for id in "abcd":
        day.on_close("buy", 300, id=id, **KINDS[kind])
    day.minutes_left(10, -1)
    assert verdict(day.cancel("a")) == ("Canceled", "requested")
    assert verdict(day.change(commands.Replace, "b", shares=400))[0] == "Replaced"
    assert verdict(day.change(commands.Modify, "c", shares=200))[0] == "Modified"
    day.minutes_left(10)
    locked = f"{kind.replace('extended', 'loc')}_locked"
    assert verdict(day.cancel("d", shares=100)) == ("ChangeRefused", locked)
    assert verdict(day.cancel("d")) == ("CancelPending", locked)
    assert verdict(day.change(commands.Replace, "b", shares=500)) == ("ChangeRefused", locked)
    assert verdict(day.change(commands.Modify, "c", shares=100)) == ("ChangeRefused", locked)
    assert [day.order(id).open for id in "bcd"] == [400, 200, 300]


@pytest.mark.parametrize("kind", KINDS)
def test_legitimate_errors_are_corrected_until_two_minutes_before(day, kind):
    for id in "abc":
        day.on_close("buy", 300, id=id, **KINDS[kind])
        day.on_close("buy", 300, id=f"wire {id}", port="correcting", **KINDS[kind])
    day.minutes_left(2, -1)
    assert verdict(day.cancel("a", correction=True)) == ("Canceled", "error_corrected")
    assert verdict(day.cancel("wire a")) == ("Canceled", "error_corrected")
    assert only(Replaced, day.change(commands.Correct, "b", shares=500))[0].leaves == 500
    assert verdict(day.change(commands.Replace, "wire b", shares=500))[0] == "Replaced"
    assert verdict(day.change(commands.Modify, "wire c", shares=200))[0] == "Modified"
    day.minutes_left(2)
    assert verdict(day.cancel("c", correction=True))[0] == "CancelPending"
    assert verdict(day.cancel("wire c"))[0] == "CancelPending"
    assert verdict(day.change(commands.Replace, "wire b", shares=600))[0] == "ChangeRefused"
    with pytest.raises(Refused, match="locked in the Closing Cross"):
        day.change(commands.Correct, "b", shares=600)
    assert [day.order(id).open for id in ("b", "c", "wire b", "wire c")] == [500, 300, 500, 200]


def test_a_correction_may_change_side_and_symbol():
    day = Closing("15:00", listings=[Listing("AAPL", px("11")), Listing("MSFT", px("20"))])
    day.on_close("buy", 100, id="wrong")
    day.on_close("buy", 100, id="contra", symbol="MSFT")
    day.advance("15:56")
    day.change(commands.Correct, "wrong", side=Side.SELL, symbol="MSFT")
    assert {(x.terms.client_id, x.price) for x in only(Executed, day.advance("16:00"))} == {
        ("wrong", px("20")),
        ("contra", px("20")),
    }


def test_a_price_corrected_after_the_second_reference_is_held_to_it(day):
    day.pair().on_close("buy", 100, "10.50", id="loc")
    day.minutes_left(4)
    day.change(commands.Correct, "loc", price=px("11.50"))
    assert day.order("loc").price == px("11.00")


def test_an_ordinary_cancel_leaves_a_locked_order_in_the_cross(day):
    day.on_close("buy", 300, "11.00", tif="sday", id="locked")
    day.on_close("sell", 100, id="contra")
    day.minutes_left(9)
    day.cancel("locked")
    events = day.minutes_left(0)
    assert fills(events) == {"locked": 100, "contra": 100}
    assert cancels(events) == {"locked": "requested"}


@pytest.mark.parametrize("kind", KINDS)
def test_they_execute_nowhere_before_the_cross(day, kind):
    events = day.on_close("buy", 100, **KINDS[kind]) + day.enter("sell", 500, "10.90", tif="ioc")
    assert set(fills(events)) == {"bid", events[1].terms.client_id}
    assert not only(Shown, events)


def test_a_loc_executes_only_at_its_limit_or_better(day):
    day.on_close("sell", 300, "11.00", id="sell")
    for price in ("10.99", "11.00", "11.01"):
        day.on_close("buy", 100, price, id=price)
    events = day.minutes_left(0)
    assert printed(events) == (200, "11.00")
    assert fills(events) == {"11.01": 100, "11.00": 100, "sell": 200}
    assert cancels(events) == {"sell": "close_remainder", "10.99": "close_remainder"}


def test_a_late_loc_needs_a_reference_price(day):
    day.minutes_left(5, -1)
    assert verdict(day.on_close("buy", 100, "11.05")) == ACCEPTED
    day.minutes_left(5)
    assert verdict(day.on_close("buy", 100, "11.00")) == ("Rejected", "no_reference_price")
    day.on_close("sell", 100, "11.00", "imbalance_only")  # a price now comes too late
    day.minutes_left(4)
    assert verdict(day.on_close("buy", 100, "11.00")) == ("Rejected", "no_reference_price")


def test_a_loc_is_late_from_five_minutes_before(day):
    day.pair().minutes_left(5, -1)
    assert day.on_close("buy", 100, "11.50")[0].price == px("11.50")
    day.minutes_left(5)
    assert day.on_close("buy", 100, "11.50")[0].price == px("11.00")


def test_either_reference_price_is_enough(day):
    day.minutes_left(10)
    day.pair().minutes_left(5)
    assert day.on_close("buy", 100, "11.50")[0].price == px("11.00")

    day = Closing("15:00").quote("10.99", "11.01").pair()
    day.minutes_left(10)
    day.cancel("paired buy", correction=True)
    day.minutes_left(5)
    assert day.on_close("sell", 100, "10.50")[0].price == px("11.00")


@pytest.mark.parametrize("rising", [True, False])
@pytest.mark.parametrize(
    ("side", "limit", "price"),
    [
        ("buy", "11.05", "11.05"),
        ("buy", "11.10", "11.10"),
        ("buy", "11.11", "11.10"),
        ("sell", "11.05", "11.05"),
        ("sell", "11.00", "11.00"),
        ("sell", "10.99", "11.00"),
    ],
)
def test_a_late_loc_is_held_to_the_more_aggressive_reference(day, rising, side, limit, price):
    first, second = sorted([("10.99", "11.01"), ("11.09", "11.11")], reverse=not rising)
    day.pair().requote(*first)
    day.minutes_left(10)
    day.requote(*second)
    day.minutes_left(5)
    day.requote("10.00", "12.00")
    day.minutes_left(3)
    (accepted,) = day.on_close(side, 100, limit)
    assert (accepted.price, accepted.terms.price) == (px(price), px(limit))
    expected = ACCEPTED if limit == price else ("Rejected", "late_loc")
    assert verdict(day.on_close(side, 100, limit, port="rejecting")) == expected


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize(
    ("imbalance", "price"), [(None, "11.01"), ("buy", "11.01"), ("sell", "11.00")]
)
def test_a_half_cent_reference_is_rounded_by_the_imbalance(day, side, imbalance, price):
    day.pair().requote("11.00", "11.01")
    if imbalance:
        day.on_close(imbalance, 500)
    day.minutes_left(5)
    assert day.book.second_reference.reference == px("11.005")
    assert day.on_close(side, 100, "11.50" if side == "buy" else "10.50")[0].price == px(price)


def test_rounding_follows_the_message_that_gave_the_price(day):
    day.pair().requote("11.00", "11.01")
    day.on_close("sell", 500)
    day.minutes_left(10)  # 11.005, with a sell imbalance
    day.on_close("buy", 2000)
    day.requote("10.90", "10.92")
    day.minutes_left(5)  # 10.91, with a buy imbalance
    assert day.on_close("buy", 100, "11.50")[0].price == px("11.00")


def test_a_repriced_late_loc_does_not_pay_more_than_its_new_price(day):
    day.pair().minutes_left(4)
    day.on_close("buy", 100, "11.50", id="late")
    day.requote("11.19", "11.21")
    assert "late" not in fills(day.minutes_left(0))


@pytest.mark.parametrize("tif", ["ioc", "sday"])
@pytest.mark.parametrize("type", ["midpoint_post_only", "supplemental", "market_maker_peg"])
def test_types_that_may_not_be_flagged(day, type, tif):
    port = "managed" if type == "market_maker_peg" else "fixed"
    events = day.on_close("buy", 100, "11.00", type, tif, port=port)
    assert verdict(events) == ("Rejected", "not_for_closing_cross")


def test_a_post_only_may_be_a_loc_but_not_an_extended_hours_order(day):
    assert verdict(day.on_close("buy", 100, "11.00", "post_only")) == ACCEPTED
    for port in ("fixed", "managed"):
        events = day.on_close("buy", 100, "11.00", "post_only", "sday", port=port)
        assert verdict(events) == ("Rejected", "not_for_closing_cross")


@pytest.mark.parametrize("peg", Peg)
def test_an_extended_hours_order_may_not_be_pegged(day, peg):
    events = day.on_close("buy", 100, "11.00", tif="sday", port="managed", peg=peg)
    assert verdict(events) == ("Rejected", "not_for_closing_cross")


def test_an_extended_hours_order_goes_on_as_its_own_type(day):
    day.on_close("buy", 300, "11.00", tif="sday", id="shown")
    day.on_close("buy", 100, "10.95", "non_displayed", "sgtc", id="hidden")
    day.on_close("buy", 100, "10.95", tif="mday", id="market hours")
    day.on_close("sell", 100, id="moc")
    events = day.minutes_left(0)
    assert fills(events) == {"shown": 100, "moc": 100}
    assert cancels(events) == {"market hours": "close_remainder"}
    assert [(x.shares, x.price) for x in only(Shown, events)] == [(200, px("11.00"))]
    taken = fills(day.enter("sell", 400, "10.95", id="taker"))
    assert (taken["shown"], taken["hidden"]) == (200, 100)


@pytest.mark.parametrize("port", ["fixed", "managed"])
def test_after_the_cross_the_flag_is_ignored_unless_the_order_is_ioc(day, port):
    day.minutes_left(0, -1)
    extended = {"price": "11.00", "tif": "sday", "port": port}
    assert verdict(day.on_close("buy", 100, **extended)) == ("Rejected", "loc_cutoff")
    day.minutes_left(0)
    assert len(only(Shown, day.on_close("buy", 100, **extended))) == 1
    assert verdict(day.on_close("buy", 100, "11.00", port=port)) == ("Rejected", "loc_cutoff")
    assert verdict(day.on_close("buy", 100, port=port)) == ("Rejected", "moc_cutoff")


def test_a_timed_order_that_runs_out_while_locked_expires_after_the_cross(day):
    day.minutes_left(15)
    day.on_close("buy", 100, "11.00", tif="shex", lifetime=4 * MINUTE, id="in time")
    day.on_close("buy", 300, "11.00", tif="shex", lifetime=5 * MINUTE, id="locked")
    day.on_close("sell", 100, id="moc")
    events = day.minutes_left(0)
    assert fills(events) == {"locked": 100, "moc": 100}
    assert cancels(events) == {"in time": "expired", "locked": "expired"}


@pytest.mark.parametrize(
    ("bid", "price"), [("10.99", "10.99"), ("10.98", "10.98"), ("11.01", "11.00"), (None, "11.00")]
)
def test_an_io_follows_our_bid_up_to_its_limit(bid, price):
    """The exhibit's example: a buy at $11."""
    day = Closing("15:00").quote("10.99", "11.05")
    day.on_close("buy", 500, "11.00", "imbalance_only", id="io")
    day.on_close("sell", 300)
    day.minutes_left(1)
    day.requote(bid, "11.05")
    events = day.minutes_left(0)
    assert printed(events) == (300, price)
    assert [x.price for x in only(Noted, events)] == ([] if price == "11.00" else [px(price)])
    assert cancels(events) == {"io": "close_remainder"}


def test_an_io_executes_only_against_moc_and_loc():
    day = Closing("15:00")
    day.on_close("buy", 500, "11.05", "imbalance_only", id="io buy")
    day.on_close("sell", 500, "11.00", "imbalance_only", id="io sell")
    day.enter("sell", 500, "11.00", "non_displayed", id="book")
    assert fills(day.minutes_left(0)) == {}

    day = Closing("15:00")
    day.on_close("buy", 500, "11.00", "imbalance_only", id="io buy")
    day.on_close("sell", 500, "11.00", "imbalance_only", id="io sell")
    day.on_close("sell", 200, "11.00", id="loc")
    events = day.minutes_left(0)
    assert fills(events) == {"io buy": 200, "loc": 200}  # the older IO sell has nobody to meet
    assert [x.liquidity for x in only(Executed, events)] == ["close_imbalance_only", "close"]
