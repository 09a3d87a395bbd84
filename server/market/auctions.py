"""The background market's orders for the crosses."""

from typing import Final

from ...config.schema import MarketConfig
from ...engine import cutoffs
from ...engine.book import Book
from ...engine.kinds import Cross, Tif
from ...engine.market import Market
from ...engine.terms import Attributes
from ...engine.units import MARKET_OPEN, MINUTE, ROUND_LOT, round_passive
from .desk import Desk
from .dice import Dice

ON_OPEN_FROM: Final = MARKET_OPEN - 5 * MINUTE
ON_CLOSE_AHEAD: Final = cutoffs.FIRST_CUTOFF + MINUTE

# In multiples of `size`. Each side's limit orders together outweigh the largest imbalance.
PAIRED: Final = (50, 100)
IMBALANCE: Final = (25, 60)
RUNG: Final = 20
RUNGS: Final = 5
WIDEST_RUNG: Final = 100  # basis points, which keeps the price inside the cross's threshold


def accepting(market: Market) -> Cross | None:
    """The cross that we enter orders for at this time."""
    if ON_OPEN_FROM <= market.now < cutoffs.OPEN_CUTOFF:
        return Cross.OPEN
    left = market.close - market.now
    return Cross.CLOSE if cutoffs.SECOND_CUTOFF < left <= ON_CLOSE_AHEAD else None


def join(
    desk: Desk, book: Book, cross: Cross, quote: tuple[int, int], config: MarketConfig, dice: Dice
) -> None:
    """Once for each cross: unequal market orders, and limit orders that price the difference."""
    name, flag = f"{book.symbol} {cross}", Attributes(cross=cross)
    if f"{name} buy" in desk.orders:
        return

    def between(least: int, most: int) -> int:
        lots = config.size // ROUND_LOT
        return (least * lots + dice.roll((most - least) * lots + 1)) * ROUND_LOT

    paired, imbalance, buyers_lead = between(*PAIRED), between(*IMBALANCE), dice.flip()
    basis_points = min(max(config.volatility // 5, config.spread, 1), WIDEST_RUNG)
    for side, buy, price in (("buy", True, quote[0]), ("sell", False, quote[1])):
        shares = paired + (imbalance if buy == buyers_lead else 0)
        desk.enter(f"{name} {side}", book, buy, shares, 0, Tif.IOC, flag)
        gap = max(price * basis_points // 10_000, 1)
        for rung in range(RUNGS):
            price = round_passive(buy, price - gap if buy else price + gap)
            if price > 0:
                shares = RUNG * config.size
                desk.enter(f"{name} {side} {rung}", book, buy, shares, price, Tif.IOC, flag)


def join_halt(desk: Desk, book: Book, price: int, config: MarketConfig) -> None:
    """A pair of limit orders, so that the reopening has a price."""
    for side, buy in (("buy", True), ("sell", False)):
        name, flag = f"{book.symbol} halt {side}", Attributes(cross=Cross.HALT)
        order = desk.orders.get(name)
        if order is not None and order.limit != price:
            desk.cancel(order)
        desk.enter(name, book, buy, RUNG * config.size, price, Tif.IOC, flag)
