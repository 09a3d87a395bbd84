"""Reserve Size (4703(h))."""

from random import Random

from .. import lifecycle, protection
from ..events import Replenished
from ..market import Market
from ..orders import CROSSED_QUOTE, LOCKED_QUOTE, RESTRICTED, Order, Slice
from ..reasons import Reason, Why
from ..units import MAX_PRICE, ROUND_LOT, reaches, round_lots, tick_behind


def has_reserve(order: Order) -> bool:
    """An odd-lot display size displays the whole order."""
    return order.displayed and ROUND_LOT <= order.attributes().display_shares < order.open


def post(market: Market, order: Order) -> None:
    piece = Slice(order, order.ref, order.display_price)
    order.slices = [piece]
    order.display_price = 0
    shares = min(_slice_size(market, order, piece.ref), order.open)
    lifecycle.show(market, piece, order, shares)
    if order.open > shares:
        lifecycle.show(market, order, order, order.open - shares)


def replenish(market: Market, order: Order) -> None:
    """Cut a new piece, with a new timestamp, once less than a round lot is displayed."""
    slices = order.slices
    if slices is None:
        return
    wanted = order.shown_price() if order.slide & (LOCKED_QUOTE | CROSSED_QUOTE) else order.price
    slices[:] = [piece for piece in slices if piece.size]
    if order.size == 0 or order.open - order.size >= ROUND_LOT:
        return
    display_price = _display_price(market, order, wanted)
    if not 0 < display_price <= MAX_PRICE:
        lifecycle.cancel(market, order, Why(Reason.NO_PERMITTED_PRICE), order.open - order.size)
        return
    if display_price != wanted and order.port.managed:  # from here on it follows the quote
        order.slide |= RESTRICTED
        order.book.shaken = True
        lifecycle.watch_side(order, order.contra())
    piece = Slice(order, market.next_ref(), display_price)
    shares = min(_slice_size(market, order, piece.ref), order.size)
    slices.append(piece)
    market.events.append(
        Replenished(
            market.now,
            order.id,
            order.terms,
            order.open,
            order.executed,
            order.notional,
            piece.ref,
            shares,
            display_price,
        )
    )
    lifecycle.show(market, piece, order, shares)
    order.side().reduce(order, shares)


def _display_price(market: Market, order: Order, wanted: int) -> int:
    """A new piece is a new quotation, so it may not lock what has arrived since the last one."""
    _, price, _ = protection.comply(market, order, protection.permitted(market, order, wanted))
    contra = order.contra().best_shown()
    return tick_behind(order.buy, contra) if contra and reaches(order.buy, price, contra) else price


def _slice_size(market: Market, order: Order, ref: int) -> int:
    attributes = order.attributes()
    nominal, spread = round_lots(attributes.display_shares), round_lots(attributes.random_range)
    if spread == 0:
        return nominal
    # Seeded by the piece, so there is no generator state to store.
    draw = Random(market.settings.seed << 64 | ref).random()
    lowest = max(nominal - spread, ROUND_LOT)
    return lowest + int(draw * ((nominal + spread - lowest) // ROUND_LOT)) * ROUND_LOT
