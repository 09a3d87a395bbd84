"""The background market's orders for the crosses."""

from typing import Final

from ....config.schema import MarketConfig
from ....engine.kinds import Cross, Tif
from ....engine.state.book import Book
from ....engine.state.whole import EngineState
from ....engine.terms import Attributes
from ....engine.units import MINUTE, round_lots, round_passive
from ..internal_port import InternalPort
from .keyed_random import KeyedRandom

# In multiples of `size`. Each side's limit orders together outweigh the largest imbalance.
PAIRED: Final = (50, 100)
IMBALANCE: Final = (25, 60)
RUNG: Final = 20
RUNGS: Final = 5
WIDEST_RUNG: Final = 100  # basis points, which keeps the price inside the cross's threshold


def on_open_from(state: EngineState) -> int:
    return state.open_cutoff() - 3 * MINUTE


def on_close_from(state: EngineState) -> int:
    return state.first_cutoff() - MINUTE


def accepting(state: EngineState) -> Cross | None:
    """The cross that we enter orders for at this time."""
    if on_open_from(state) <= state.now < state.open_cutoff():
        return Cross.OPEN
    return Cross.CLOSE if on_close_from(state) <= state.now < state.second_cutoff() else None


def _size(book: Book, config: MarketConfig) -> int:
    """In whole lots."""
    return round_lots(config.size, book.round_lot) or book.round_lot


def join(
    port: InternalPort,
    book: Book,
    cross: Cross,
    quote: tuple[int, int],
    config: MarketConfig,
    random: KeyedRandom,
) -> None:
    """Once for each cross: unequal market orders, and limit orders that price the difference."""
    name, flag = f"{book.symbol} {cross}", Attributes(cross=cross)
    if f"{name} buy" in port.orders:
        return

    size = _size(book, config)

    def between(least: int, most: int) -> int:
        lots = size // book.round_lot
        return (least * lots + random.below((most - least) * lots + 1)) * book.round_lot

    paired, imbalance, buyers_lead = between(*PAIRED), between(*IMBALANCE), random.flip()
    basis_points = min(max(config.volatility // 5, config.spread, 1), WIDEST_RUNG)
    for side, buy, price in (("buy", True, quote[0]), ("sell", False, quote[1])):
        shares = paired + (imbalance if buy == buyers_lead else 0)
        most = round_lots(port.state.max_shares, book.round_lot)
        port.enter(f"{name} {side}", book, buy, min(shares, most), 0, Tif.IOC, flag)
        gap = max(price * basis_points // 10_000, 1)
        for rung in range(RUNGS):
            price = round_passive(buy, price - gap if buy else price + gap)
            if price > 0:
                shares = RUNG * size
                port.enter(f"{name} {side} {rung}", book, buy, shares, price, Tif.IOC, flag)


def join_halt(port: InternalPort, book: Book, price: int, config: MarketConfig) -> None:
    """A pair of limit orders, so that the reopening has a price."""
    for side, buy in (("buy", True), ("sell", False)):
        name, flag = f"{book.symbol} halt {side}", Attributes(cross=Cross.HALT)
        order = port.orders.get(name)
        if order is not None and order.limit != price:
            port.cancel(order)
        port.enter(name, book, buy, RUNG * _size(book, config), price, Tif.IOC, flag)
