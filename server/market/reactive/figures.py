"""A profile, scaled to one symbol's price and the venue's activity."""

from math import sqrt
from typing import Final

from ....config.profiles import Profile
from ....engine.units import CENT, DOLLAR, SECOND, round_lots

DAY_SECONDS: Final = 23_400
BURST_GAP: Final = 400_000  # nanoseconds, at most
LULL_GAP: Final = 1_000_000  # at least
STALE_TICKS: Final = 0.35  # through the value, before a queue is given up
STIRRED_STEPS: Final = 20  # after a taker
NEWS_CHANCE: Final = 0.04  # at each step


def tick_at(price: float) -> int:
    return CENT if price >= DOLLAR else 1


def _calm_part(profile: Profile) -> float:
    """About the part of steps that come when no taker has stirred the market."""
    calm = 1.0
    for _ in range(STIRRED_STEPS):
        calm *= 1 - min(profile.runs, 0.1)
    part: float = calm / (1 + 2.5 * profile.runs / (1 - profile.persistence))
    return part


class Figures:
    """Distances are parts of the price. Twice the activity is the same market at twice the pace."""

    def __init__(self, profile: Profile, activity: float, price: int, lot: int) -> None:
        size = min(max(sqrt(profile.price * DOLLAR / price), 0.1), 10.0)
        self.lot = lot
        self.activity = activity
        self.volume: float = profile.volume * size * activity
        self.volatility: float = profile.volatility / 100 * sqrt(activity)
        self.bursts: float = profile.bursts
        gap = SECOND / (profile.actions * max(activity, 1.0))
        self.stirred_lull: float = max(gap - self.bursts * BURST_GAP / 2, gap / 10) / (
            1 - self.bursts
        )
        # A slower market rests longer. It answers a taker as fast, or it would pay any maker.
        self.lull: float = self.stirred_lull * (
            1 + max(1 / activity - 1, 0.0) / _calm_part(profile)
        )
        self.orders: float = profile.orders
        self.order_life: float = profile.order_life * SECOND / max(activity, sqrt(activity))
        self.order_shares: float = profile.order_shares * size
        self.odd_lots: float = profile.odd_lots
        self.hidden: float = profile.hidden
        self.edge: float = profile.edge / 10_000
        self.depth: float = max(profile.depth / 10_000, 1.5 * tick_at(price) / price)
        self.sight: float = 2 * self.depth + 0.1 * self.volatility  # within which size is noticed
        self.runs: float = profile.runs
        self.persistence: float = profile.persistence
        self.take_shares: float = profile.take_shares * size
        self.patience: float = profile.patience
        self.take_move: float = profile.take_move / 10_000
        self.news: float = profile.noise / 100 / sqrt(profile.actions * DAY_SECONDS * NEWS_CHANCE)

    def lots(self, shares: float) -> int:
        """The nearest whole lots, and at least one."""
        return max(round_lots(int(shares + self.lot / 2), self.lot), self.lot)

    def impact(self, shares: float) -> float:
        """The square-root law, with the sign of `shares`."""
        move = min(self.volatility * sqrt(abs(shares) / self.volume), 0.4)
        return move if shares > 0 else -move
