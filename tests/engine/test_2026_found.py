"""Faults under the 2026 rulebook that a referee found."""

import pytest
from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.events import ChangeRefused, Imbalance, Rejected, Repriced, SelfMatched
from crossbook.engine.kinds import Cross, Peg, Prevention, Scope, TradeNow
from crossbook.engine.reasons import Reason, Refused
from crossbook.engine.rulebook import RULES_2026
from crossbook.engine.settings import Listing, Participant, PortPolicy, RiskSettings
from crossbook.engine.units import SECOND

from .crossing import Day, cancels, fills, only
from .harness import MPIDS, px

MILLISECOND = SECOND // 1000


def venue(start="10:00", bid="10.99", ask="11.01", **settings):
    day = Day(start, rulebook=RULES_2026, **settings)
    day.away(bid, ask)
    return day


def wait(day, span):
    return day.apply(commands.Advance(day.state.now + span))


def test_a_primary_peg_waits_in_a_crossed_nbbo():
    day = venue()
    day.enter("buy", 100, None, port="managed", peg=Peg.PRIMARY, id="peg")
    day.away("10.99", "10.98")
    assert day.book.bids.quote() == 0
    assert cancels(wait(day, SECOND)) == {"peg": Reason.CROSSED_MARKET}


def test_a_replaced_m_elo_goes_behind_one_whose_period_ends_with_its_own():
    day = venue()
    day.enter("buy", 100, None, "extended_life", id="first")
    day.enter("buy", 100, None, "extended_life", id="second")
    day.apply(commands.Replace(day.order("first").id, day.terms("buy", 200, None, "extended_life")))
    day.enter("sell", 100, None, "extended_life", id="sell")
    assert fills(wait(day, SECOND)) == {"second": 100, "sell": 100}


@pytest.mark.parametrize("sides", [("buy", "sell"), ("sell", "buy")])
def test_the_later_of_two_such_m_elos_chooses_the_prevention(sides):
    day = venue()
    for side, action in zip(sides, (Prevention.DECREMENT, Prevention.CANCEL_OLDEST), strict=True):
        day.enter(side, 100, None, "extended_life", id=side, scope=Scope.MPID, prevention=action)
    assert [each.terms.client_id for each in only(SelfMatched, wait(day, SECOND))] == [sides[0]]


def test_a_slid_order_ranked_above_the_midpoint_blocks_m_elos():
    day = venue()
    day.enter("buy", 100, "11.01", id="slid")
    for side in ("buy", "sell"):
        day.enter(side, 100, None, "extended_life", id=side)
    assert fills(wait(day, SECOND)) == {}
    assert fills(day.cancel("slid")) == {"buy": 100, "sell": 100}


def test_an_unfinished_period_takes_12_ms_after_the_shortest_halt():
    day = venue()
    for side in ("buy", "sell"):
        day.enter(side, 100, None, "extended_life", id=side)
    day.apply(commands.Halt("AAPL"))
    day.apply(commands.Resume("AAPL"))
    assert fills(wait(day, 12 * MILLISECOND - 1)) == {}
    assert fills(wait(day, 1)) == {"buy": 100, "sell": 100}


def after_the_close():
    """A LOC to buy 300 at 11.00 has 200 left in the Extended Trading Close."""
    day = venue("15:45")
    day.on_close("buy", 300, "11.00", port="managed", id="loc")
    day.on_close("sell", 100)
    day.advance("16:01")
    return day


@pytest.mark.parametrize("type", ["extended_life", "extended_close"])
def test_a_minimum_that_has_shrunk_goes_back_to_the_order_it_passed_over(type):
    day = venue() if type == "extended_life" else after_the_close()
    if type == "extended_close":
        day.cancel("loc")
    for id, shares in (("small", 100), ("large", 200), ("last", 100)):
        day.enter("sell", shares, "11.00", type, id=id)
    day.enter("buy", 300, "11.00", type, min_qty=200)
    wait(day, SECOND)
    assert day.open_ids() == {"last"}


def test_a_short_m_elo_does_not_trade_at_a_midpoint_that_rounds_to_the_bid():
    day = venue(bid="0.5000", ask="0.5001", listings=[Listing("AAPL", px("0.50"))])
    day.apply(commands.RestrictShortSales("AAPL", True))
    for side in ("buy", "short"):
        day.enter(side, 100, None, "extended_life")
    assert fills(wait(day, SECOND)) == {}


def test_a_loc_that_has_gone_on_cannot_lose_its_limit():
    day = after_the_close()
    terms = day.terms("buy", 300, None, tif="ioc", port="managed", cross=Cross.CLOSE)
    (refusal,) = day.apply(commands.Replace(day.order("loc").id, terms))
    assert (type(refusal), refusal.why.reason) == (ChangeRefused, Reason.BAD_PRICE)


def test_a_post_only_that_cancels_on_entry_still_slides_when_it_is_repriced():
    day = venue(ports=[PortPolicy("fix", MPIDS, managed=True, never_slides=True)])
    day.apply(commands.SetBands("AAPL", px("10.00"), px("10.95")))
    day.enter("buy", 100, "11.01", "post_only", id="post")
    assert cancels(day.apply(commands.SetBands("AAPL", px("10.00"), px("12.00")))) == {}
    assert day.order("post").display_price == px("11.00")


def test_a_minimum_met_singly_does_not_pass_over_a_displayed_order():
    day = venue(ports=[PortPolicy("ouch", MPIDS, minimum_singly=True)])
    day.enter("sell", 100, "11.00", id="shown")
    day.enter("sell", 500, "11.00", "non_displayed", id="hidden")
    assert fills(day.enter("buy", 500, "11.00", "non_displayed", min_qty=500, id="buy")) == {}
    assert fills(day.cancel("shown")) == {"hidden": 500, "buy": 500}


def test_a_market_maker_peg_does_not_chase_a_quote_that_its_odd_lot_helps_to_make():
    day = venue()
    day.sale("11.00")
    day.enter("buy", 60, "11.00", "market_maker_peg", port="managed", id="peg")
    day.enter("buy", 40, "7.90")
    assert only(Repriced, day.away(None, "11.01")) == []
    assert day.order("peg").price == px("7.92")


def test_an_unpriced_market_peg_that_waits_does_not_come_back_in_a_halt():
    day = venue()
    day.enter("buy", 100, None, port="managed", peg=Peg.MARKET, id="peg")
    day.away("10.99", None)
    day.apply(commands.Halt("AAPL"))
    assert day.away("10.99", "11.01") == []
    assert cancels(wait(day, SECOND)) == {"peg": Reason.NO_QUOTE}


def test_a_pegs_unfinished_wait_for_an_m_elo_begins_again_after_a_halt():
    day = venue()
    day.enter("sell", 100, None, "extended_life_and_book", id="sell")
    wait(day, SECOND)
    day.enter("buy", 100, "11.00", peg=Peg.MIDPOINT, trade_now=TradeNow.MIDPOINT, id="peg")
    day.apply(commands.Halt("AAPL"))
    wait(day, SECOND)
    assert fills(day.apply(commands.Resume("AAPL"))) == {}
    assert fills(wait(day, 12 * MILLISECOND)) == {"peg": 100, "sell": 100}


def test_nothing_trades_after_the_last_breaker():
    day = venue(listings=[Listing(name, px("11.00")) for name in ("AAPL", "NEWS", "IPO")])
    day.apply(commands.Halt("NEWS", "T1"))
    day.apply(commands.Halt("IPO", "IPO1", px("11.00")))
    day.apply(commands.StartQuoting("IPO"))
    day.apply(commands.BreakCircuit(3))
    day.apply(commands.StartQuoting("NEWS"))
    day.engine.extend(replace(day.settings, listings=(*day.settings.listings, Listing("NEW"))))
    day.advance("19:00")
    for symbol in day.state.books:
        with pytest.raises(Refused, match="ended the day"):
            day.apply(commands.Resume(symbol))
    assert [book.halt_code for book in day.state.books.values()] == ["MWC3", "MWC3", "IPO1", "MWC3"]


def test_nothing_reopens_within_a_breakers_fifteen_minutes():
    day = venue(listings=[Listing(name, px("11.00")) for name in ("AAPL", "NEWS", "IPO")])
    day.apply(commands.Halt("NEWS", "T1"))
    day.apply(commands.Halt("IPO", "IPO1", px("11.00")))
    day.apply(commands.StartQuoting("IPO"))
    day.apply(commands.BreakCircuit(1))
    day.advance("10:01")
    day.apply(commands.StartQuoting("NEWS"))
    day.engine.extend(replace(day.settings, listings=(*day.settings.listings, Listing("NEW"))))
    day.just_before("10:15")
    assert not any(book.trading for book in day.state.books.values())
    day.advance("10:15")
    assert all(book.trading for book in day.state.books.values())


def test_a_pause_under_an_operational_halt_ends_with_the_day():
    day = venue()
    day.apply(commands.Pause("AAPL"))
    day.apply(commands.HaltOperations("AAPL", True))
    day.advance("20:00")
    assert only(Imbalance, day.advance("23:00")) == []
    assert (day.book.state, day.book.trading) == ("trading", False)


def test_a_disconnect_cancels_a_loc_that_has_gone_on_to_the_extended_close():
    day = venue()
    day.on_close("buy", 500, "11.00", port="managed", id="loc")
    day.on_close("sell", 100)
    day.advance("16:00:01")
    assert cancels(day.apply(commands.Disconnect("managed"))) == {"loc": Reason.DISCONNECTED}


def test_a_duplicate_does_not_count_towards_a_rate():
    risk = RiskSettings(duplication_control=True, max_port_rate=2)
    day = venue(participants=[Participant(mpid, risk=risk) for mpid in MPIDS])
    for shares in (100, 100, 200, 300):
        day.enter("buy", shares, "10.99")
    reasons = [each.why.reason for each in only(Rejected, day.log)]
    assert reasons == [Reason.DUPLICATE, Reason.PORT_RATE]
