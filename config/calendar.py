"""Trading days and early closes. Nasdaq keeps the same calendar as the NYSE."""

import datetime
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from ..engine.rulebook import FILINGS, Hours

EASTERN = ZoneInfo("America/New_York")
_ONE_DAY = datetime.timedelta(days=1)


@cache
def _days(year: int, category: str) -> frozenset[datetime.date]:
    return frozenset(holidays.financial_holidays("NYSE", years=year, categories=(category,)))


def is_trading_day(date: datetime.date) -> bool:
    return date.weekday() < 5 and date not in _days(date.year, "public")


def next_trading_day(date: datetime.date) -> datetime.date:
    date += _ONE_DAY
    return date if is_trading_day(date) else next_trading_day(date)


def latest_trading_day() -> datetime.date:
    date = datetime.datetime.now(EASTERN).date()
    while not is_trading_day(date):
        date -= _ONE_DAY
    return date


def close_of(date: datetime.date, hours: Hours = FILINGS.hours) -> int:
    return hours.early_close if date in _days(date.year, "half_day") else hours.market_close


@cache
def epoch_of_midnight(date: datetime.date) -> int:
    """Seconds. The clocks change on Sundays, so a trading day has one offset from UTC."""
    return int(datetime.datetime.combine(date, datetime.time(12), EASTERN).timestamp()) - 12 * 3600
