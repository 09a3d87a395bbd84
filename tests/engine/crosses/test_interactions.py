"""Where a cross meets another rule. The prior close is 40.00."""

import pytest
from msgspec.structs import replace

from crossbook.engine import commands, events
from crossbook.engine.kinds import Cross, Peg, Side
from crossbook.engine.reasons import Reason, Refused
from crossbook.engine.settings import Listing, PortPolicy
from tests.engine.crossing import Day, indicated, only, printed
from tests.engine.harness import MPIDS, px

CLOSE, IO = {"cross": Cross.CLOSE, "tif": "ioc"}, "imbalance_only"


@pytest.fixture
def late(new_mirror):
    return new_mirror("fixed", "40.00", start="15:40", lop_table=())


def day_at(start, **settings):
    return Day(start, listings=[Listing("AAPL", px("40.00"))], **settings)


def close(mirror):
    """The shares and price of the cross, which the last Near price must have foretold."""
    near = only(events.Imbalance, mirror.advance("15:59:59.9"))[-1].indicator.near
    (cross,) = only(events.Crossed, mirror.advance("16:00"))
    assert near == cross.price
    return cross.shares, mirror.text(cross.price)


@pytest.mark.parametrize("kind", [{"type": IO, **CLOSE}, CLOSE, {"type": "non_displayed"}], ids=str)
def test_an_order_that_cannot_execute_sets_no_price(late, kind):
    late.sell("40.02", 600)
    late.buy(None, 900, **CLOSE)
    late.sell(None, 300, **CLOSE)
    late.sell("44.00", 1, **kind)
    assert close(late) == (900, "40.02")


def test_nor_does_it_in_a_symbol_with_no_price_to_go_by():
    day = Day("15:40", listings=[Listing("AAPL")])
    day.on_close("buy", 100)
    day.on_close("sell", 100, "40.00")
    day.on_close("sell", 1, "4000.00")
    assert printed(day.advance("16:00")) == (100, "40.00")


@pytest.mark.parametrize(
    ("away", "edge", "past"),
    [(None, "44.00", "44.01"), ("41.00", "45.00", "45.01")],
)
def test_a_side_with_no_quote_still_has_a_threshold(late, away, edge, past):
    late.away(None, away)
    late.buy(None, 900, **CLOSE)
    late.sell(edge, 100, **CLOSE)
    late.sell(past, 800, **CLOSE)
    assert close(late) == (100, edge)


def test_that_threshold_is_from_the_last_sale_before_the_prior_close():
    day = day_at("15:40")
    day.sale("50.00")
    day.on_close("buy", 900)
    day.on_close("sell", 100, "55.00")
    day.on_close("sell", 800, "4000.00")
    assert printed(day.advance("16:00")) == (100, "55.00")


def test_an_io_order_works_at_an_odd_lot_bid(late):
    late.buy("39.98", 99)
    order = late.buy("45.00", 500, IO, **CLOSE)
    late.sell("40.00", 500, **CLOSE)
    assert close(late) == (0, None)
    assert order.fills == []


@pytest.mark.parametrize("halted", [False, True])
@pytest.mark.parametrize(("limit", "expected"), [("40.00", (0, "0.00")), ("40.01", (100, "40.01"))])
@pytest.mark.parametrize("reserve", [{}, {"display_shares": 100}], ids=str)
def test_a_slid_short_sale_stays_above_the_bid_in_a_cross(halted, limit, expected, reserve):
    day = day_at("15:40")
    day.away("40.00", "40.10")
    assert day.enter("short", 300, "40.00", **reserve)[0].display_price == px("40.01")
    day.apply(commands.RestrictShortSales("AAPL", True))
    if halted:
        day.apply(commands.Halt("AAPL"))
        day.enter("buy", 100, limit)
        assert printed(day.apply(commands.Resume("AAPL"))) == expected
    else:
        day.on_close("buy", 100, limit)
        assert printed(day.advance("16:00")) == expected


def test_a_displayed_short_sale_stands_in_a_cross_but_its_reserve_does_not():
    day = day_at("15:40")
    day.apply(commands.RestrictShortSales("AAPL", True))
    day.enter("short", 300, "40.00", display_shares=100)
    day.away("40.00", "40.10")
    day.on_close("buy", 300, "40.00")
    assert printed(day.advance("16:00")) == (100, "40.00")


def test_offsetting_shares_with_nobody_to_meet_do_not_excuse_passing_over_a_limit(late):
    """Ruling 16. Above 39.97 the hidden offer is left unfilled at a better price."""
    late.sell("39.95", **CLOSE)
    late.sell("39.97", 50, type="non_displayed")
    late.buy("79.00", 200, type=IO, **CLOSE)
    assert close(late) == (100, "39.97")


def test_the_near_price_shows_a_locked_book_with_no_on_close_orders(late):
    late.sell("40.00", type="non_displayed")
    late.buy("40.00", type="post_only")
    assert close(late) == (100, "40.00")


def test_so_does_a_halts_indicator():
    day = day_at("11:00")
    day.enter("sell", 100, "40.00", "non_displayed")
    day.enter("buy", 100, "40.00", "post_only")
    day.apply(commands.Halt("AAPL"))
    day.apply(commands.StartQuoting("AAPL"))
    shown = indicated(day.advance("11:01"))
    assert (shown.paired, shown.reference, shown.near) == (100, px("40.00"), px("40.00"))


@pytest.mark.parametrize(("tape", "lower"), [("A", "57.00"), ("C", "38.00")])
def test_the_listing_markets_reopening_sets_the_bands(tape, lower):
    day = Day("11:00", listings=[Listing("AAPL", px("40.00"), 1, tape)])
    day.apply(commands.Halt("AAPL"))
    day.apply(commands.StartQuoting("AAPL"))
    day.advance("11:04:59")
    day.apply(commands.ReportSale("AAPL", px("60.00")))
    day.advance("11:05")
    assert day.state.books["AAPL"].lower_band == px(lower)


def test_auction_collars_round_to_the_nearest_cent():
    """As Nasdaq's feed had them."""
    for band, quote, expected in [
        (("10.92", "13.34"), ("13.34", "13.40"), ("10.92", "14.01")),
        (("3.12", "3.82"), ("3.82", "3.90"), ("3.12", "4.01")),
        (("6.44", "7.88"), ("7.88", "7.90"), ("6.44", "8.27")),
        (("27.02", "33.02"), ("27.00", "27.02"), ("25.67", "33.02")),
    ]:
        day = day_at("11:00")
        day.apply(commands.SetBands("AAPL", *map(px, band)))
        day.away(*quote)
        (collars,) = only(events.AuctionCollars, day.advance("11:00:15"))
        assert (collars.lower, collars.upper) == tuple(map(px, expected))


# Ruling 31


def correct(day, id, by_wire=False, **changes):
    order = day.order(id)
    terms = replace(order.terms, **changes)
    return day.apply((commands.Replace if by_wire else commands.Correct)(order.id, terms))


def test_a_correction_cannot_make_an_moc_after_its_cut_off():
    day = day_at("15:40", ports=[PortPolicy("one", MPIDS, corrects_errors=True)])
    day.on_close("buy", 100, "40.00", id="loc")
    day.on_close("buy", 100, id="moc")
    day.advance("15:57")
    with pytest.raises(Refused, match="MOC entry ended"):
        correct(day, "loc", price=0)
    assert correct(day, "loc", True, price=0)[0].why.reason is Reason.MOC_CUTOFF
    correct(day, "moc", shares=200, side=Side.SELL)
    assert (day.order("loc").limit, day.order("moc").open) == (px("40.00"), 200)


def test_a_correction_needs_no_reference_price():
    day = day_at("15:40")
    day.on_close("buy", 100, "40.00", id="loc")
    day.advance("15:57")
    correct(day, "loc", price=px("40.05"))
    assert day.order("loc").price == px("40.05")


@pytest.mark.parametrize(("entered", "counts"), [("15:54", False), ("15:56", True)])
def test_a_corrected_order_keeps_its_time_of_entry_for_the_fee_tier(entered, counts):
    day = day_at("15:40").quote("39.95", "40.05")
    day.on_close("buy", 100)
    day.on_close("sell", 500)
    day.advance(entered)
    day.on_close("buy", 100, "39.90", id="loc")
    day.advance("15:57")
    correct(day, "loc", price=px("45.00"))
    assert day.order("loc").price == px("40.00")  # the reference price, as for a late LOC
    executions = only(events.Executed, day.advance("16:00"))
    assert [x.cross_liquidity for x in executions if x.terms.client_id == "loc"] == [counts]


@pytest.mark.parametrize("peg", list(Peg))
def test_an_unpriced_day_peg_is_not_billed_as_an_moc(peg):
    day = day_at("15:40")
    day.away("40.00", "40.10")
    day.enter("buy", 100, None, tif="mday", port="managed", peg=peg, id="peg")
    day.on_close("sell", 100, id="moc")
    executions = only(events.Executed, day.advance("16:00"))
    assert {x.terms.client_id: (x.on_cross, x.cross_liquidity) for x in executions} == {
        "peg": (False, True),
        "moc": (True, False),
    }
