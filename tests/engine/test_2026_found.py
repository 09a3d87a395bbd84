"""Faults under the 2026 rulebook that a referee found."""

from crossbook.engine import commands
from crossbook.engine.kinds import Peg
from crossbook.engine.reasons import Reason
from crossbook.engine.rulebook import RULES_2026
from crossbook.engine.units import SECOND

from .crossing import Day, cancels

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
