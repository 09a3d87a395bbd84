"""A symbol's own round lot, here 40, wherever a rule speaks of round lots."""

import pytest

from crossbook.engine.events import Shown
from crossbook.engine.kinds import Peg, Routing
from crossbook.engine.reasons import Reason
from crossbook.engine.settings import Listing

from .harness import px


@pytest.fixture
def forty(new_mirror):
    mirror = new_mirror("managed", listings=[Listing("AAPL", px("11.00"), round_lot=40)])
    mirror.away("10.90", "11.10")
    return mirror


@pytest.mark.parametrize(("shares", "midpoint"), [(39, "11.00"), (40, "11.05")])
def test_a_lot_makes_our_quote(forty, shares, midpoint):
    forty.buy("11.00", shares)
    assert forty.buy(None, type="non_displayed", peg=Peg.MIDPOINT).prices == (midpoint, None)


def test_reserve_displays_whole_lots_and_refreshes_under_one(forty):
    forty.buy("11.00", 400, display_shares=100)
    forty.sell("11.00", 40)
    assert [each.shares for each in forty.harness.log if type(each) is Shown] == [80]
    forty.sell("11.00", 1)
    assert [each.shares for each in forty.harness.log if type(each) is Shown] == [80, 80]


def test_a_minimum_rounds_down_to_lots(forty):
    assert forty.buy("11.00", 400, "non_displayed", min_qty=39).rejected is Reason.BAD_MIN_QTY
    order = forty.buy("11.00", 400, "non_displayed", min_qty=90)
    forty.sell("11.00", 79, tif="ioc")
    forty.sell("11.00", 80, tif="ioc")
    assert order.fills == [(80, "11.00")]


def test_a_supplemental_order_holds_lots(forty):
    assert forty.sell("11.10", 39, "supplemental").rejected is Reason.ODD_LOT
    order = forty.sell("11.10", 130, "supplemental")
    assert order.leaves == 120
    forty.buy("11.10", 50, routing=Routing.ONCE)
    assert (order.fills, order.leaves) == ([(50, "11.10")], 40)
