"""The day's hours (4701), the times-in-force (4703(a)) and the next day."""

import datetime

import pytest
from msgspec.structs import replace

from crossbook.config import calendar
from crossbook.engine import commands
from crossbook.engine.events import Canceled, Shown, SystemEvent
from crossbook.engine.units import DAY, HOUR, MINUTE, format_time
from tests.engine.crossing import Day, cancels, fills, only, verdict
from tests.engine.harness import DATE, at, px


def roll(day, days=1):
    day.apply(commands.Advance(DAY - 1))
    return day.apply(commands.StartDay(DATE + datetime.timedelta(days), at("16:00")))


@pytest.mark.parametrize(("close", "end"), [("16:00", "20"), ("13:00", "17")])
def test_system_events(close, end):
    day = Day("00:00", close)
    day.advance("23:59")
    assert [(x.milestone, format_time(x.time)[:5]) for x in only(SystemEvent, day.log)] == [
        ("day_start", "00:00"),
        ("system_open", "04:00"),
        ("market_open", "09:30"),
        ("market_close", close),
        ("system_close", f"{end}:00"),
        ("day_end", f"{end}:05"),
    ]


@pytest.mark.parametrize(("close", "end"), [("16:00", "20:00"), ("13:00", "17:00")])
def test_orders_are_taken_in_system_hours_only(close, end):
    day = Day("03:00", close)
    for time, outcomes in (("04:00", ["Rejected", "Accepted"]), (end, ["Accepted", "Rejected"])):
        day.just_before(time)
        before = day.enter("buy", 100, "11.00")
        day.advance(time)
        assert [verdict(before)[0], verdict(day.enter("buy", 100, "11.00"))[0]] == outcomes


@pytest.mark.parametrize(("close", "end"), [("16:00", "20:00"), ("13:00", "17:00")])
@pytest.mark.parametrize(
    ("tif", "hours", "starts", "ends", "expires"),
    [
        ("sday", 0, "08:00", "end", True),
        ("sgtc", 0, "08:00", "end", False),
        ("mday", 0, "09:30", "close", True),
        ("mgtc", 0, "09:30", "close", False),
        ("gtmc", 0, "08:00", "close", True),
        ("shex", 3, "08:00", "11:00", True),
        ("shex", 15, "08:00", "end", True),
    ],
)
def test_each_time_in_force_is_on_the_book_for_its_hours(
    close, end, tif, hours, starts, ends, expires
):
    day = Day("08:00", close)
    ends = {"close": close, "end": end}.get(ends, ends)
    day.enter("buy", 100, "11.00", tif=tif, id="order", lifetime=hours * HOUR)
    day.just_before(ends)
    assert [x.time for x in only(Shown, day.log)] == [at(starts)]
    assert day.book.bids.quote() == px("11.00")
    assert cancels(day.advance(ends)) == ({"order": "expired"} if expires else {})
    assert day.book.bids.quote() == 0


def test_an_ioc_trades_in_any_session_and_never_rests():
    for start in ("08:00", "12:00", "18:00"):
        day = Day(start).quote(None, "11.00")
        events = day.enter("buy", 300, "11.00", tif="ioc", id="ioc")
        assert (fills(events)["ioc"], cancels(events)) == (100, {"ioc": "ioc"})


def test_market_hours_orders_that_arrive_after_the_close():
    day = Day("16:00").quote(None, "11.00")
    for tif in ("mday", "gtmc"):
        assert cancels(day.enter("buy", 100, "11.00", tif=tif, id=tif)) == {tif: "after_close"}
    assert verdict(day.enter("buy", 100, "11.00", tif="mgtc")) == ("Accepted", "waits_for_next_day")


def test_an_expiry_is_stamped_with_its_own_time():
    day = Day()
    day.enter("buy", 100, "11.00", tif="shex", lifetime=MINUTE + 7)
    assert [x.time for x in only(Canceled, day.advance("12:00"))] == [at("10:01") + 7]


def test_the_next_day_has_the_gtc_orders_and_the_closing_price():
    day = Day("15:00")
    for tif in ("mgtc", "sgtc", "sday"):
        day.enter("buy", 200, "10.50", tif=tif, id=tif)
    day.on_close("sell", 100)
    day.away("10.40", "10.60")
    roll(day)
    assert day.open_ids() == {"mgtc", "sgtc"}
    assert (day.book.prior_close, day.book.last_sale, day.book.asks.away) == (px("10.50"), 0, 0)
    assert day.state.accounts["ALFA"].executed == 0
    shown = [(x.time, x.shares) for x in only(Shown, day.advance("10:00"))]
    assert shown == [(at("04:00"), 200), (at("09:30"), 100)]


@pytest.mark.parametrize(("days", "canceled"), [(365, {}), (366, {"gtc": "expired"})])
def test_good_till_canceled_lasts_a_year(days, canceled):
    day = Day()
    day.enter("buy", 100, "11.00", tif="sgtc", id="gtc")
    roll(day, days)
    assert cancels(day.advance("04:00")) == canceled


def test_a_halt_lasts_overnight():
    day = Day("19:58")
    day.apply(commands.Halt("AAPL"))
    day.apply(commands.StartQuoting("AAPL"))
    roll(day)
    day.advance("12:00")
    assert day.book.state == "halted"


@pytest.mark.parametrize(
    ("date", "following", "close"),
    [
        ("2026-03-06", "2026-03-09", 16),  # a weekend, and the clocks change
        ("2026-04-02", "2026-04-06", 16),  # Good Friday
        ("2026-06-18", "2026-06-22", 16),  # Juneteenth
        ("2026-07-01", "2026-07-02", 16),  # the 3rd is the holiday, so no early close
        ("2025-07-02", "2025-07-03", 13),
        ("2026-10-09", "2026-10-12", 16),  # Columbus Day is a trading day
        ("2026-11-25", "2026-11-27", 13),  # Thanksgiving
        ("2026-12-23", "2026-12-24", 13),
        ("2026-12-31", "2027-01-04", 16),
    ],
)
def test_the_calendar(date, following, close):
    found = calendar.next_trading_day(datetime.date.fromisoformat(date))
    assert (str(found), calendar.close_of(found)) == (following, close * HOUR)


def test_a_carried_order_cannot_be_made_larger_while_the_exchange_is_closed():
    day = Day()
    day.enter("buy", 500, "11.00", tif="mgtc", id="gtc")
    day.cancel("gtc", shares=100)
    day.advance("20:00")
    order = day.order("gtc")
    events = day.apply(commands.Modify(order.id, replace(order.terms, shares=200)))
    assert verdict(events) == ("ChangeRefused", "closed")
