"""Reserve Size (4703(h))."""

from random import Random

from .. import handlers
from ..checks import protection
from ..events import Replenished
from ..handlers import AttributeHandler, unfit
from ..kinds import CROSSED_QUOTE, LOCKED_QUOTE, RESTRICTED, Liquidity
from ..reasons import Reason, Why
from ..state.orders import Order, Slice
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle
from ..units import MAX_PRICE, reaches, round_lots, tick_behind


class Reserve(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.display_shares != 0 or attributes.random_range != 0

    def check(self, order: Order) -> Why | None:
        attributes = order.attributes()
        if attributes.display_shares < 0 or attributes.random_range < 0:
            return unfit(Reason.BAD_RESERVE, "a display size or random range cannot be negative")
        fits = order.displayed and handlers.of_type(order).takes("display_shares")
        if 0 < attributes.display_shares < order.open and not fits:
            return unfit(Reason.BAD_RESERVE, "reserve needs a Price to Comply or Display order")
        if attributes.random_range > attributes.display_shares:
            return unfit(Reason.BAD_RESERVE, "the random range cannot exceed the display size")
        return None

    def post(self, state: EngineState, order: Order) -> bool:
        """An odd-lot display size displays the whole order."""
        asked = order.attributes().display_shares
        if not (order.displayed and order.book.round_lot <= asked < order.open):
            return False
        piece = Slice(order, order.ref, order.display_price)
        order.slices = [piece]
        order.display_price = 0
        shares = min(_slice_size(state, order, piece.ref), order.open)
        lifecycle.show(state, piece, order, shares)
        if order.open > shares:
            lifecycle.show(state, order, order, order.open - shares)
        return True

    def liquidity(self, order: Order, usual: Liquidity) -> Liquidity:
        in_reserve = usual is Liquidity.ADDED_HIDDEN and order.slices is not None
        return Liquidity.ADDED_RESERVE if in_reserve else usual

    def resized(self, state: EngineState, order: Order) -> None:
        _replenish(state, order)


def _replenish(state: EngineState, order: Order) -> None:
    """Cut a new piece, with a new timestamp, once less than a round lot is displayed."""
    slices = order.slices
    if slices is None:
        return
    wanted = order.shown_price() if order.slide & (LOCKED_QUOTE | CROSSED_QUOTE) else order.price
    slices[:] = [piece for piece in slices if piece.size]
    if order.size == 0 or order.open - order.size >= order.book.round_lot:
        return
    display_price = _display_price(state, order, wanted)
    if not 0 < display_price <= MAX_PRICE:
        lifecycle.cancel(state, order, Why(Reason.NO_PERMITTED_PRICE), order.open - order.size)
        return
    if display_price != wanted and order.managed:  # from here on it follows the quote
        order.slide |= RESTRICTED
        order.book.reprice_due = True
        lifecycle.watch_side(order, order.contra())
    piece = Slice(order, state.next_ref(), display_price)
    shares = min(_slice_size(state, order, piece.ref), order.size)
    slices.append(piece)
    state.events.append(
        Replenished(
            state.now,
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
    lifecycle.show(state, piece, order, shares)
    order.side().reduce(order, shares)


def _display_price(state: EngineState, order: Order, wanted: int) -> int:
    """A new piece is a new quotation, so it may not lock what has arrived since the last one."""
    _, price, _ = protection.comply(state, order, protection.permitted(state, order, wanted))
    contra = order.contra().best_shown()
    return tick_behind(order.buy, contra) if contra and reaches(order.buy, price, contra) else price


def _slice_size(state: EngineState, order: Order, ref: int) -> int:
    attributes, lot = order.attributes(), order.book.round_lot
    nominal = round_lots(attributes.display_shares, lot)
    spread = round_lots(attributes.random_range, lot)
    if spread == 0:
        return nominal
    # Seeded by the piece, so there is no generator state to store.
    draw = Random(state.settings.seed << 64 | ref).random()
    lowest = max(nominal - spread, lot)
    return lowest + int(draw * ((nominal + spread - lowest) // lot)) * lot
