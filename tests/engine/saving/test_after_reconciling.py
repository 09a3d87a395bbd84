"""The rules go on from what members were told, though the rerun has rejected their orders."""

from copy import deepcopy

from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.engine import Engine
from crossbook.engine.events import Executed, Imbalance
from crossbook.engine.kinds import Peg, TradingState
from crossbook.engine.reasons import Reason
from crossbook.engine.rulebook import RULES_2026
from crossbook.engine.saving.reconcile import reconcile
from crossbook.engine.units import MINUTE, SECOND
from tests.engine.crossing import Day, cancels, only
from tests.engine.harness import px

from .test_reconcile import saved_from


class Journaled(Day):
    def __init__(self, start):
        self.told = []
        super().__init__(start, rulebook=RULES_2026)
        self.before, self.told = saved_from(self.engine), []

    def apply(self, command):
        events = super().apply(command)
        self.told += [command, *events]
        return events

    def recover(self, most_orders=0):
        """The rerun takes only the first `most_orders`."""
        stricter = replace(self.settings, max_open_orders=most_orders)
        rerun = Engine(stricter, RULES_2026, deepcopy(self.before))
        for step in self.told:
            if isinstance(step, commands.Command) and not hasattr(step, "order_id"):
                rerun.apply(step)
        saved = reconcile(self.before, self.told, saved_from(rerun), RULES_2026)
        self.engine = Engine(self.settings, RULES_2026, saved)
        self.state = self.engine.state


def test_a_modify_that_loses_priority_does_not_prolong_a_timed_order():
    day = Journaled("10:00")
    day.enter("buy", 100, "11.00", tif="shex", lifetime=10 * MINUTE, id="timed")
    day.advance("10:05")
    order = day.order("timed")
    day.apply(commands.Modify(order.id, replace(order.terms, shares=200)))
    day.recover()
    assert cancels(day.advance("10:10")) == {"timed": Reason.EXPIRED}


def test_a_correction_does_not_prolong_one_either():
    day = Journaled("15:45")
    day.on_close("buy", 100, "11.00", tif="shex", lifetime=20 * MINUTE, id="timed")
    day.advance("15:51")
    order = day.order("timed")
    day.apply(commands.Correct(order.id, replace(order.terms, shares=200)))
    day.recover()
    assert cancels(day.advance("16:05")) == {"timed": Reason.EXPIRED}


def test_a_pending_cancel_outlasts_a_correction():
    day = Journaled("15:45")
    day.on_close("buy", 100, "11.00", tif="sday", id="loc")
    day.advance("15:51")
    day.cancel("loc")
    order = day.order("loc")
    day.apply(commands.Correct(order.id, replace(order.terms, shares=200)))
    day.recover()
    assert cancels(day.advance("16:00")) == {"loc": Reason.REQUESTED}


def test_a_late_loo_is_capped_by_the_reference_price_that_was_published():
    day = Journaled("09:20").quote("11.10", "11.12")
    for side in ("buy", "sell"):
        day.on_open(side, 100)
    assert only(Imbalance, day.advance("09:28"))[-1].indicator.reference == px("11.11")
    day.advance("09:29")
    day.recover()
    assert day.on_open("buy", 100, "11.50")[0].price == px("11.11")


def test_an_ipo_has_no_collars_left_from_an_earlier_pause():
    day = Journaled("10:00")
    day.apply(commands.Pause("AAPL"))
    day.apply(commands.Resume("AAPL"))
    day.apply(commands.Halt("AAPL", "IPO1", px("20.00")))
    day.apply(commands.StartQuoting("AAPL", MINUTE))
    for side in ("buy", "sell"):
        day.enter(side, 100, "20.00")
    day.recover()
    assert {each.price for each in only(Executed, day.advance("10:01"))} == {px("20.00")}


def test_a_recorded_pause_keeps_the_collars_that_it_began_with():
    day = Journaled("10:00")
    day.apply(commands.RecordedState("AAPL", TradingState.PAUSED, "LUDP"))
    day.recover()
    assert day.book.collar_reference == day.book.prior_close


def test_a_peg_that_waits_for_a_quote_has_no_price_but_its_limit():
    day = Journaled("10:00")
    day.away("10.99", "11.01")
    day.enter("buy", 100, None, port="managed", peg=Peg.PRIMARY, id="peg")
    day.away(None, "11.01")
    day.recover()
    assert (day.order("peg").price, day.order("peg").due) == (0, day.state.now + SECOND)


def test_the_extended_trading_close_is_at_the_close_that_was_published():
    day = Journaled("15:45")
    for side in ("buy", "sell"):
        day.on_close(side, 100, "11.00")
    day.on_close("buy", 500, "11.05")
    day.on_close("sell", 500, "11.05")
    day.advance("16:01")
    day.recover(most_orders=2)
    day.enter("buy", 100, "11.10", "extended_close")
    traded = only(Executed, day.enter("sell", 100, "10.90", "extended_close"))
    assert {each.price for each in traded} == {px("11.05")}
