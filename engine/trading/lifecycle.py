"""Opening, resting, reducing and closing an order, keeping book, exposure and feed in step."""

from ..events import Canceled, Executed, Moved, Noted, Reduced, Removed, RiskNotice, Shown
from ..kinds import Liquidity, Tif
from ..reasons import Why
from ..state.levels import UNSEEN, BookSide
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..units import reaches


def open_order(state: EngineState, order: Order) -> None:
    state.orders[order.id] = order.port.orders[order.terms.client_id] = order
    order.account.open_orders += 1
    if order.tif is not Tif.SDAY:
        start_timer(state, order)


def value_at(order: Order, price: int) -> None:
    if order.exposed:
        order.account.unexecuted += order.open * (price - order.risk_price)
    order.risk_price = price


def expose(order: Order) -> None:
    """Ruling 22: open shares count as exposure once they rest or wait."""
    if not order.exposed:
        order.exposed = True
        order.account.unexecuted += order.open * order.risk_price


def start_timer(state: EngineState, order: Order) -> None:
    if order.tif is Tif.SHEX:
        order.expiry = order.expiry or state.now + order.attributes().lifetime
        if order.expiry > state.now:  # or else it has fired, and a cross is keeping the order
            state.expiries.add((order.expiry, order.id))
            state.next_due = min(state.next_due, order.expiry)
    elif order.good_till_canceled():
        days = state.rulebook.orders.good_till_canceled_days
        order.expiry = order.expiry or state.date.toordinal() + days


def stop_timer(state: EngineState, order: Order) -> None:
    state.expiries.discard((order.expiry, order.id))
    order.expiry = 0


def close_order(state: EngineState, order: Order) -> None:
    """Forget an order that is off the book and has no shares left."""
    del state.orders[order.id]
    del order.port.orders[order.terms.client_id]
    order.account.open_orders -= 1
    if order.expiry:
        stop_timer(state, order)
    unwatch(order)
    stop_waiting(order)


def watch_side(order: Order, side: BookSide) -> None:
    if side.seen != side.quotes(order.book.last_sale):
        side.seen = UNSEEN  # or a return to the quotes last seen would pass unnoticed
    side.watchers[order.id] = order
    order.watching = True


def keep_looking(order: Order, price: int) -> None:
    """Past shares that a watcher could not take, the next to arrive need not move any quote."""
    contra = order.contra()
    if order.open and contra.best is not None and reaches(order.buy, price, contra.best.price):
        contra.seen = UNSEEN


def unwatch(order: Order) -> None:
    if order.watching:
        order.watching = False
        order.book.bids.watchers.pop(order.id, None)
        order.book.asks.watchers.pop(order.id, None)
        if order.side().conditional:
            order.side().conditional.pop(order.id, None)


def wait(order: Order, waiting_in: dict[int, Order]) -> None:
    order.display_price = 0
    order.waiting_in = waiting_in
    waiting_in[order.id] = order


def stop_waiting(order: Order) -> None:
    if order.waiting_in is not None:
        del order.waiting_in[order.id]
        order.waiting_in = None
        order.due = 0


def show(state: EngineState, resting: Resting, order: Order, shares: int) -> None:
    """Queue shares at the order's price, and publish them if they are displayed."""
    order.side().add(resting, order.price, shares)
    if resting.display_price:
        state.events.append(
            Shown(
                state.now,
                order.book.locate,
                resting.ref,
                order.buy,
                shares,
                resting.display_price,
                order.account.mpid if order.attributed else "",
            )
        )


def withdraw(state: EngineState, resting: Resting, order: Order, shares: int) -> None:
    order.side().reduce(resting, shares)
    if not resting.display_price:
        return
    if resting.size:
        state.events.append(Reduced(state.now, order.book.locate, resting.ref, shares))
    else:
        mpid = order.account.mpid if order.attributed else ""
        state.events.append(Removed(state.now, order.book.locate, resting.ref, mpid))


def trim(state: EngineState, order: Order, keep: int) -> None:
    """Take the order's shares on the book down to `keep`: hidden first, then newest first."""
    excess = order.size - keep
    slices = order.slices
    if slices is not None:
        for piece in slices:
            excess += piece.size
    if excess > 0 and order.size:
        shares = min(excess, order.size)
        withdraw(state, order, order, shares)
        excess -= shares
    while excess > 0 and slices:
        piece = slices[-1]
        shares = min(excess, piece.size)
        if shares:
            withdraw(state, piece, order, shares)
        excess -= shares
        if piece.size == 0:
            slices.pop()


def lift(state: EngineState, order: Order) -> None:
    """Take an order from wherever it is, leaving it open."""
    trim(state, order, 0)
    order.slices = None
    unwatch(order)
    stop_waiting(order)


def fuse_move(state: EngineState, since: int) -> None:
    """An order that left the book and simply came back is one Order Replace on the feed."""
    events = state.events
    last = since + 2  # after the removal and the member's notice comes the addition
    while last < len(events) and type(events[last]) is RiskNotice:
        last += 1
    if last != len(events) - 1:
        return
    removed, shown = events[since], events[last]
    if type(removed) is Removed and type(shown) is Shown and removed.mpid == shown.mpid:
        events[last] = Moved(
            shown.time, shown.locate, removed.ref, shown.ref, shown.shares, shown.price
        )
        del events[since]


def reduce(state: EngineState, order: Order, shares: int) -> None:
    """Take shares off an order. The caller tells the member."""
    order.open -= shares
    if order.exposed:
        order.account.unexecuted -= shares * order.risk_price
    trim(state, order, order.open)
    if order.open == 0:
        order.slices = None
        close_order(state, order)


def cancel(state: EngineState, order: Order, why: Why, leave: int = 0) -> None:
    shares = order.open - leave
    state.events.append(
        Canceled(
            state.now, order.id, order.terms, leave, order.executed, order.notional, shares, why
        )
    )
    reduce(state, order, shares)


def fill(
    state: EngineState,
    order: Order,
    shares: int,
    price: int,
    liquidity: Liquidity,
    match: int,
    why: Why | None = None,
) -> Executed:
    """Decrementation (4757(a)(2)). The caller has already taken a maker's shares from its queue."""
    order.executed += shares
    order.used += shares
    order.notional += shares * price
    order.account.executed += shares * price
    event = Executed(
        state.now,
        order.id,
        order.terms,
        order.open - shares,
        order.executed,
        order.notional,
        shares,
        price,
        liquidity,
        match,
        why,
    )
    state.events.append(event)
    reduce(state, order, shares)
    return event


def note(state: EngineState, order: Order, why: Why, price: int = 0) -> None:
    state.events.append(
        Noted(
            state.now,
            order.id,
            order.terms,
            order.open,
            order.executed,
            order.notional,
            why,
            price,
        )
    )
