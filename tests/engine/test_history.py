"""An order's history gives the rule and the numbers for each step."""

from crossbook.engine import commands
from crossbook.engine.kinds import Peg, Routing, Scope

from .mirror import Mirror, Ticket


def test_a_post_only_from_entry_to_its_limit(managed):
    managed.away("10.90", "11.00")
    order = managed.buy("11.02", type="post_only")
    managed.away("10.90", "11.01")
    managed.away("10.90", "11.05")
    managed.sell("11.02", 40)
    order.cancel()
    assert order.history == [
        "accepted: ranked 11.00, displayed 10.99,"
        " since it would cross the protected offer 11.00, 4702(b)(4)(A)",
        "repriced: ranked 11.01, displayed 11.00,"
        " since the offer it was adjusted against is now 11.01, 4702(b)(4)(B)",
        "repriced: ranked 11.02, displayed 11.02,"
        " since its limit no longer locks or crosses a displayed offer, 4702(b)(4)(B)",
        "executed 40 at 11.02,"
        " since it was first among the displayed orders at its price, 4757(a)(1)(B)",
        "canceled 60, since the member asked, 4756(a)(3)",
    ]


def test_a_post_only_that_locks_a_protected_quote(mirror):
    mirror.away("10.90", "11.00")
    order = mirror.buy("11.00", type="post_only")
    mirror.sell("11.00")
    assert order.history == [
        "accepted: ranked 11.00, displayed 10.99,"
        " since it would lock the protected offer 11.00, 4702(b)(4)(A)",
        "executed 100 at 11.00, since it was next at its non-displayed price, 4757(a)(1)(C)",
    ]


def test_a_post_only_that_takes_and_then_locks_our_book(mirror):
    mirror.sell("11.01")
    mirror.sell("11.02")
    assert mirror.buy("11.02", 200, "post_only").history == [
        "accepted: ranked 11.01, displayed 11.01,"
        " since it would lock or cross the displayed offer 11.02 on our book, 4702(b)(4)(A)",
        "executed 100 at 11.01,"
        " since its price improvement on the limit 11.02 pays for taking, 4702(b)(4)(A)",
    ]


def test_an_order_that_fills_as_it_is_repriced_is_told_the_price_it_had(managed):
    managed.away("10.90", "11.00")
    managed.sell("11.01", 200, "non_displayed")
    post_only, comply = managed.buy("11.03", type="post_only"), managed.buy("11.03")
    managed.away("10.90", "11.01")
    moved = "repriced: ranked 11.01, displayed 11.00, since "
    assert post_only.history[1] == (
        f"{moved}the offer it was adjusted against is now 11.01, 4702(b)(4)(B)"
    )
    assert comply.history[1] == f"{moved}it would cross the protected offer 11.01, 4702(b)(1)-(3)"


def test_an_ioc_is_told_what_kept_it_from_trading(mirror):
    mirror.away("10.90", "11.00")
    mirror.sell("11.01")
    assert mirror.buy("11.01", tif="ioc").history == [
        "accepted: priced 11.01, 4757(a)(1)",
        "noted, since it would have traded through the protected offer 11.00, Regulation NMS 611",
        "canceled 100, since it is Immediate or Cancel, 4703(a)(1)",
    ]


def test_a_slid_order_that_trades_at_its_display_price(mirror):
    mirror.away("10.90", "11.00")
    order = mirror.buy("11.00")
    mirror.away("10.90", "10.99")
    mirror.sell("10.99")
    assert order.history[1] == (
        "executed 100 at 10.99,"
        " since its ranked price 11.00 would trade through a better offer, Regulation NMS 611"
    )


def test_a_midpoint_peg_on_a_fixed_port(fixed):
    fixed.away("11.00", "11.06")
    order = fixed.buy(None, peg=Peg.MIDPOINT)
    fixed.away("11.00", "11.05")
    assert order.history == [
        "accepted: ranked 11.03, not displayed, since it is pegged to 11.03, 4703(d)",
        "canceled 100, since the midpoint 11.025 moved through its price, 4703(d)",
    ]


def test_a_peg_that_takes_the_quote_it_was_pegged_to(managed):
    managed.sell("11.00")
    assert managed.buy("11.05", 200, "non_displayed", peg=Peg.MARKET).history == [
        "accepted: ranked 11.00, not displayed, since it is pegged to 11.00, 4703(d)",
        "executed 100 at 11.00, since it took the resting order's price, 4757(a)(3)",
        "canceled 100, since there is no price to peg to, 4703(d)",
    ]


def test_the_protections(managed):
    managed.bands("10.50", "10.95")
    managed.away("10.90", "11.00")
    assert managed.buy("12.11").history + managed.buy(None).history == [
        "rejected, since its price is beyond the threshold 12.10"
        " for the reference price 11.00, 4757(c)",
        "rejected, since the offer 11.00 is in a Straddle State, outside the band 10.95, 4757(d)",
    ]
    assert managed.buy("10.96").history == [
        "accepted: ranked 10.95, displayed 10.95,"
        " since its price is beyond the LULD band 10.95, 4120(a)(12)"
    ]


def test_a_short_sale():
    mirror = Mirror(False)
    mirror.away("11.00", "11.06")
    mirror.apply(commands.RestrictShortSales("AAPL", True))
    assert Ticket(mirror, mirror.harness.enter("short", 100, "11.00")[0]).history == [
        "accepted: ranked 11.01, displayed 11.01,"
        " since a short sale must be priced above the best bid 11.00, 4763"
    ]


def test_a_self_match_a_route_and_a_replenishment(managed):
    managed.away("10.90", "11.00", ask_shares=100)
    managed.sell("10.99", mpid="ALFA")
    order = managed.buy("11.00", 500, scope=Scope.MPID, routing=Routing.ONCE, display_shares=100)
    managed.sell("11.00")
    history = order.history
    assert [history[1], history[2], history[4]] == [
        "canceled 100 by decrement,"
        " since it would have traded at 10.99 with an order of the same firm, 4757(a)(4)",
        "executed 100 at 11.00, since it was routed to the away quote, 4758",
        "displayed 100 more at 11.00, since less than a round lot was displayed, 4703(h)",
    ]
