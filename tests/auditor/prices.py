"""Tick arithmetic (Rule 612). A `sign` is 1 for a buy and -1 for a sell. A price of 0 is none."""

CENT = 100
DOLLAR = 10_000
SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE


def floor_tick(price):
    return price if price < DOLLAR else price // CENT * CENT


def ceil_tick(price):
    return price if price < DOLLAR else -(-price // CENT) * CENT


def passive(sign, price):
    """The price itself if it is on a tick, else the next less aggressive one."""
    return floor_tick(price) if sign > 0 else ceil_tick(price)


def behind(sign, price):
    """The next less aggressive tick."""
    return passive(sign, price - sign)


def reaches(sign, price, other):
    return sign * (price - other) >= 0


def beyond(sign, price, other):
    return sign * (price - other) > 0


def weaker(sign, price, other):
    """The less aggressive of two prices, either of which may be missing."""
    if not price or not other:
        return price or other
    return other if sign * (price - other) > 0 else price


def stronger(sign, price, other):
    return weaker(-sign, price, other)
