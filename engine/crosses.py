"""Running a cross: allocation, prints, and what becomes of the orders that waited for it."""

from . import interest, lifecycle, luld, matching, placement, risk
from .auction import CONTINUOUS, IMBALANCE_ONLY, ON_CROSS, Outcome, Shares
from .book import Book
from .events import Crossed, Released, Repriced
from .kinds import Cross, Liquidity, OrderType, Tif, TradingState
from .market import Market
from .order_types import reserve
from .orders import Order, Resting
from .reasons import Reason, Why
from .units import reaches


def execute(market: Market, book: Book, cross: Cross, outcome: Outcome | None) -> int:
    """Fill and print. Returns the cross price, or 0 if nothing traded."""
    if outcome is None or outcome.paired == 0:
        market.events.append(Crossed(market.now, book.locate, cross, 0, 0, market.next_match()))
        return 0
    price = outcome.price
    # Both sides before any fill, since a fill moves the quote that some prices follow.
    allocated = _allocate(book, cross, outcome, True) + _allocate(book, cross, outcome, False)
    filled: dict[int, int] = {}
    for resting, shares in allocated:
        order_id = resting.owner().id
        filled[order_id] = filled.get(order_id, 0) + shares
    orders = [market.orders[order_id] for order_id in filled]
    for order in orders:
        _note_price(market, order, cross)
    for resting, shares in allocated:
        if resting.display_price:
            matching.take_from(market, resting, shares, price, True)
        elif resting.level is not None:
            resting.owner().side().reduce(resting, shares)
    match = market.next_match()
    for order in orders:
        liquidity, counts = _liquidity(order, cross), _is_cross_liquidity(order, cross)
        event = lifecycle.fill(market, order, filled[order.id], price, liquidity, match)
        event.cross_liquidity, event.on_cross = counts, order.cross is cross or order.limit == 0
    market.events.append(Crossed(market.now, book.locate, cross, outcome.paired, price, match))
    luld.record_trade(market, book, price)
    for order in orders:
        risk.review(market, order.account)
    for order in orders:
        reserve.replenish(market, order)
    return price


def _allocate(book: Book, cross: Cross, outcome: Outcome, buy: bool) -> list[tuple[Resting, int]]:
    """4754(b)(3): in priority, each as far as the other side has shares it may trade with."""
    contra: Shares = outcome.sells if buy else outcome.buys
    left = outcome.paired
    for_imbalance_only = contra.on_cross
    for_continuous = contra.on_cross + contra.continuous  # shared with Imbalance Only
    allocated: list[tuple[Resting, int]] = []
    for resting, kind in _in_priority(book, cross, outcome.price, buy):
        shares = min(left, resting.owner().open if resting.level is None else resting.size)
        if kind == IMBALANCE_ONLY:
            shares = min(shares, min(for_imbalance_only, for_continuous))
            for_imbalance_only -= shares
        if kind != ON_CROSS:
            shares = min(shares, for_continuous)
            for_continuous -= shares
        if shares:
            allocated.append((resting, shares))
            left -= shares
            if left == 0:
                break
    return allocated


def _in_priority(book: Book, cross: Cross, price: int, buy: bool) -> list[tuple[Resting, int]]:
    entries: list[Resting] = [order for order in interest.waiting(book, cross) if order.buy == buy]
    entries += (book.bids if buy else book.asks).entries()
    by_time_alone = cross is Cross.CLOSE and book.state is TradingState.PAUSED
    ranked: list[tuple[bool, int, bool, int, int, int]] = []
    for index, resting in enumerate(entries):
        order = resting.owner()
        kind = interest.kind_of(order, cross)
        own = interest.price_in(order, kind)
        if not interest.takes_part(order, cross) or (own and not reaches(buy, own, price)):
            continue
        if resting.level is not None:
            hidden = resting.display_price != own
        else:
            hidden = (cross is Cross.HALT or kind == CONTINUOUS) and not order.displayed
        # At the open and the close, display matters only at the cross price itself.
        hidden = hidden and not by_time_alone and (cross is Cross.HALT or own == price)
        ranked.append((own != 0, -own if buy else own, hidden, resting.ref, index, kind))
    ranked.sort()
    return [(entries[rank[4]], rank[5]) for rank in ranked]


def _note_price(market: Market, order: Order, cross: Cross) -> None:
    """Tell the history of an order that the cross took at a price other than its own."""
    kind = interest.kind_of(order, cross)
    price = interest.price_in(order, kind)
    if price == order.price:
        return
    if order.type is OrderType.MIDPOINT_POST_ONLY:
        why = Why(Reason.MIDPOINT_POST_ONLY, detail="it locks an older order")
    elif kind == IMBALANCE_ONLY and price == order.side().quote():
        why = Why(Reason.IMBALANCE_ONLY, (price,))
    else:
        why = Why(Reason.SHORT_SALE, (order.book.bids.national(),))
    lifecycle.note(market, order, why, price)


def _liquidity(order: Order, cross: Cross) -> Liquidity:
    imbalance_only = order.type is OrderType.IMBALANCE_ONLY
    if cross is Cross.OPEN:
        return Liquidity.OPEN_IMBALANCE_ONLY if imbalance_only else Liquidity.OPEN
    if cross is Cross.CLOSE:
        return Liquidity.CLOSE_IMBALANCE_ONLY if imbalance_only else Liquidity.CLOSE
    return Liquidity.IPO if order.book.ipo_price else Liquidity.HALT


def _is_cross_liquidity(order: Order, cross: Cross) -> bool:
    """Equity 7 Section 118(a): not on-open, on-close, GTC or IOC orders, but for a late LOC."""
    if cross is Cross.HALT or order.good_till_canceled():
        return False
    if order.type is OrderType.IMBALANCE_ONLY:
        return True
    if order.cross is cross:
        return cross is Cross.CLOSE and order.late
    return order.tif is not Tif.IOC and order.limit != 0


def release(market: Market, orders: list[Order], remainder: Why) -> None:
    """After a cross, in time order: cancel what was for the cross alone, and place the rest."""
    for order in sorted(orders, key=lambda each: each.ref):
        if order.open == 0:
            continue
        if order.cancel_pending:
            lifecycle.cancel(market, order, Why(Reason.REQUESTED))
        elif order.cross_only() or (order.limit == 0 and not order.late and order.book.trading):
            lifecycle.cancel(market, order, remainder)
        elif order.tif is Tif.SHEX and order.expiry <= market.now:
            lifecycle.cancel(market, order, Why(Reason.EXPIRED))
        elif order.account.killed:
            lifecycle.cancel(market, order, Why(Reason.KILL_SWITCH))
        else:
            order.cross = None
            place_again(market, order)


def place_again(market: Market, order: Order) -> None:
    """Place an order that has been waiting. Its member hears only if its price has to change."""
    lifecycle.stop_waiting(order)
    told, order.price = order.price, order.limit
    order.late = order.cancel_refused = False
    at = len(market.events)
    event = Released(
        market.now,
        order.id,
        order.terms,
        order.open,
        order.executed,
        order.notional,
        order.ref,
        order.limit,
        order.limit,
        Why(Reason.RELEASED),
    )
    placement.announce(market, order, event)
    if order.open and order.waiting_in is None and (order.slide or order.price != told):
        market.events[at] = Repriced(
            event.time,
            event.order_id,
            event.terms,
            event.leaves,
            event.executed,
            event.notional,
            event.ref,
            event.price,
            event.display_price,
            event.why,
        )
    market.touch(order.book)
