"""Minimum Quantity (4703(e))."""

from .. import handlers
from ..handlers import CONDITIONAL, AttributeHandler, Places, Spot, unfit
from ..kinds import Cross, Prevention, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, matching, placement, self_match
from ..units import beyond, reaches, round_lots, tick_behind


class MinimumQuantity(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.min_qty != 0

    def shape(self, order: Order) -> None:
        if order.displayed and _minimum(order):
            order.tif = Tif.IOC

    def check(self, order: Order) -> Why | None:
        if not handlers.of_type(order).takes("min_qty"):
            return unfit(Reason.BAD_MIN_QTY, f"a {order.type} order takes no minimum quantity")
        if not 0 < _minimum(order) <= order.attributes().min_qty <= order.open:
            return unfit(Reason.BAD_MIN_QTY, "the minimum must be from a round lot to the size")
        if order.routable or order.cross is not None:
            return unfit(Reason.BAD_MIN_QTY, "a minimum cannot be routed or join a cross")
        return None

    def keeps_priority(self, order: Order, modified: Order) -> bool:
        """Not if it becomes IOC, or has shares in reach that it must be tried against."""
        if (_minimum(modified) == 0) == (_minimum(order) == 0):
            return True
        offered = order.contra().best_price()
        in_reach = offered != 0 and reaches(order.buy, order.price, offered)
        return not (order.displayed or order.stepped_from or in_reach)

    def adjust(self, state: EngineState, order: Order, spot: Spot) -> None:
        if order.level is not None:
            if _stays_behind(state, order, spot.ranked):
                spot.ranked = order.price
            return
        clear = _clear_of_book(order, spot.ranked)
        order.stepped_from = 0 if clear == spot.ranked else spot.ranked
        if order.stepped_from:
            spot.ranked = clear
            spot.why = Why(Reason.MIN_QTY_CROSSES, (order.contra().best_price(),))

    def may_take(self, state: EngineState, order: Order, reach: int) -> bool:
        return _is_met(state, order, reach)

    def narrow(self, state: EngineState, order: Order, places: Places) -> Places:
        return _until_too_small(state, order, places) if _is_single(order) else places

    def stops_at(self, order: Order, maker: Order) -> bool:
        too_small = _is_single(order) and not self.trades_with(order, maker, maker.open)
        return too_small and handlers.trades_with(maker, order, order.open)

    def obstacle(self) -> Why | None:
        return Why(Reason.MIN_QTY_CROSSES, detail="too few shares were on offer for its minimum")

    def trades_with(self, order: Order, incoming: Order, shares: int) -> bool:
        return shares >= min(_minimum(order), order.open)

    def least(self, order: Order) -> int:
        return order.attributes().min_qty

    def watches(self, order: Order) -> int:
        return CONDITIONAL

    def joins(self, order: Order, cross: Cross) -> bool:
        return False


def _minimum(order: Order) -> int:
    """A mixed lot rounds down, unless it is the whole order (fill or kill)."""
    asked = order.attributes().min_qty
    return asked if asked == order.terms.shares else round_lots(asked, order.book.round_lot)


def _is_single(order: Order) -> bool:
    return order.port.policy.minimum_singly and order.book.rulebook.orders.minimum_may_be_single


def _until_too_small(state: EngineState, order: Order, places: Places) -> Places:
    """It may not pass over an order that is too small, and ends at one if it has traded."""
    executed, large = order.executed, set[int]()
    for resting, price in places:
        maker = resting.owner()
        if resting.size == 0 or not handlers.trades_with(maker, order, order.open):
            continue
        if maker.id not in large and maker.open < min(_minimum(order), order.open):
            if order.executed > executed:
                lifecycle.cancel(state, order, Why(Reason.MINIMUM_NOT_MET))
            return
        large.add(maker.id)
        yield resting, price


def _is_met(state: EngineState, incoming: Order, reach: int) -> bool:
    """Whether the resting orders together, or the first alone, would fill its minimum."""
    needed, left = min(_minimum(incoming), incoming.open), incoming.open
    decremented: set[int] = set()
    for resting, _ in matching.in_priority(state, incoming, reach):
        maker = resting.owner()
        if not handlers.trades_with(maker, incoming, left):
            continue
        if _is_single(incoming):
            return maker.open >= needed
        action = self_match.prevention(incoming, maker)
        if action is None:
            needed -= min(left, resting.size)
            left -= resting.size
        elif action is Prevention.DECREMENT:
            if maker.id not in decremented:  # the whole order at once, hidden part included
                decremented.add(maker.id)
                left -= maker.open
        elif self_match.loser(incoming, maker, action) is incoming:
            break
        if needed <= 0 or left <= 0:
            break
    return needed <= 0


def _clear_of_book(order: Order, price: int) -> int:
    """An order whose minimum is not met may lock the book, but not cross it."""
    offered = order.contra().best_price()
    crosses = offered and beyond(order.buy, price, offered)
    return tick_behind(order.buy, offered) if crosses else price


def _stays_behind(state: EngineState, order: Order, ranked: int) -> bool:
    """Whether shares too few for its minimum keep a resting order from moving up to `ranked`."""
    if not beyond(order.buy, ranked, order.price):
        order.stepped_from = 0
        return False
    if beyond(order.buy, _clear_of_book(order, ranked), order.price):
        return False
    if ranked != order.stepped_from:
        if _is_met(state, order, ranked):
            return False
        order.stepped_from = ranked
        placement.watch(order)
    return True
