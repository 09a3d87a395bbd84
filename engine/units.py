"""Prices in ten-thousandths of a dollar, times in nanoseconds since midnight.

A price of 0 means "none". The rules are written for a buy; the helpers that take `buy` mirror them.
"""

from typing import Final

CENT: Final = 100
DOLLAR: Final = 10_000
MAX_PRICE: Final = 1_999_999_900
ROUND_LOT: Final = 100  # unless a symbol has its own
MAX_SHARES: Final = 999_999

SECOND: Final = 1_000_000_000
MILLISECOND: Final = SECOND // 1000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
DAY: Final = 24 * HOUR
# The usual hours. The engine goes by its rulebook's.
SYSTEM_OPEN: Final = 4 * HOUR
MARKET_OPEN: Final = 9 * HOUR + 30 * MINUTE
MARKET_CLOSE: Final = 16 * HOUR


def on_tick(price: int) -> bool:
    return price < DOLLAR or price % CENT == 0  # Rule 612


def round_down(price: int) -> int:
    return price if price < DOLLAR else price - price % CENT


def round_up(price: int) -> int:
    return price if price < DOLLAR else price + -price % CENT


def round_nearest(price: int) -> int:
    """Half a tick rounds up."""
    return price if price < DOLLAR else round_down(price + CENT // 2)


def round_passive(buy: bool, price: int) -> int:
    return round_down(price) if buy else round_up(price)


def tick_behind(buy: bool, price: int) -> int:
    """The nearest permitted price that is less aggressive than `price`."""
    return round_down(price - 1) if buy else round_up(price + 1)


def reaches(buy: bool, price: int, other: int) -> bool:
    """Whether `price` is at least as aggressive as `other`."""
    return price >= other if buy else price <= other


def beyond(buy: bool, price: int, other: int) -> bool:
    """Whether `price` is more aggressive than `other`."""
    return price > other if buy else price < other


def capped(buy: bool, price: int, cap: int) -> int:
    """`price`, held back to `cap` if there is one."""
    return cap if cap and beyond(buy, price, cap) else price


def round_lots(shares: int, lot: int = ROUND_LOT) -> int:
    return shares - shares % lot


def format_price(price: int) -> str:
    """Dollars with two to four decimals."""
    dollars, fraction = divmod(abs(price), DOLLAR)
    decimals = f"{fraction:04d}".rstrip("0").ljust(2, "0")
    return f"{'-' if price < 0 else ''}{dollars}.{decimals}"


def format_time(time: int) -> str:
    seconds, fraction = divmod(time, SECOND)
    text = f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return f"{text}.{fraction:09d}".rstrip("0") if fraction else text
