"""Opening, resting, reducing and closing an order, keeping book, exposure and feed in step."""

from .events import Canceled, Executed, Moved, Noted, Reduced, Removed, RiskNotice, Shown
from .kinds import Liquidity, Tif
from .levels import UNSEEN, BookSide
from .market import Market
from .orders import Order, Resting
from .reasons import Why


def open_order(market: Market, order: Order) -> None:
    market.orders[order.id] = order.port.orders[order.terms.client_id] = order
    order.risk_price = risk_price(order)
    order.account.unexecuted += order.open * order.risk_price
    order.account.open_orders += 1
    if order.tif is not Tif.SDAY:
        start_timer(market, order)


def risk_price(order: Order) -> int:
    """What an open share counts for (ruling 23)."""
    return order.limit or order.contra().national() or order.book.last_price()


def start_timer(market: Market, order: Order) -> None:
    if order.tif is Tif.SHEX:
        order.expiry = order.expiry or market.now + order.attributes().lifetime
        market.expiries.add((order.expiry, order.id))
        market.next_due = min(market.next_due, order.expiry)
    elif order.good_till_canceled():
        order.expiry = order.expiry or market.date.toordinal() + 365


def stop_timer(market: Market, order: Order) -> None:
    market.expiries.discard((order.expiry, order.id))
    order.expiry = 0


def close_order(market: Market, order: Order) -> None:
    """Forget an order that is off the book and has no shares left."""
    del market.orders[order.id]
    del order.port.orders[order.terms.client_id]
    order.account.open_orders -= 1
    if order.expiry:
        stop_timer(market, order)
    unwatch(order)
    stop_waiting(order)


def watch_side(order: Order, side: BookSide) -> None:
    if side.seen != side.quotes(order.book.last_sale):
        side.seen = UNSEEN  # or a return to the quotes last seen would pass unnoticed
    side.watchers[order.id] = order
    order.watching = True


def unwatch(order: Order) -> None:
    if order.watching:
        order.watching = False
        order.book.bids.watchers.pop(order.id, None)
        order.book.asks.watchers.pop(order.id, None)
        order.side().aloof.pop(order.id, None)


def wait(order: Order, waiting_in: dict[int, Order]) -> None:
    order.display_price = 0
    order.waiting_in = waiting_in
    waiting_in[order.id] = order


def stop_waiting(order: Order) -> None:
    if order.waiting_in is not None:
        del order.waiting_in[order.id]
        order.waiting_in = None


def show(market: Market, resting: Resting, order: Order, shares: int) -> None:
    """Queue shares at the order's price, and publish them if they are displayed."""
    order.side().add(resting, order.price, shares)
    if resting.display_price:
        market.events.append(
            Shown(
                market.now,
                order.book.locate,
                resting.ref,
                order.buy,
                shares,
                resting.display_price,
                order.account.mpid if order.attributed() else "",
            )
        )


def withdraw(market: Market, resting: Resting, order: Order, shares: int) -> None:
    order.side().reduce(resting, shares)
    if not resting.display_price:
        return
    if resting.size:
        market.events.append(Reduced(market.now, order.book.locate, resting.ref, shares))
    else:
        mpid = order.account.mpid if order.attributed() else ""
        market.events.append(Removed(market.now, order.book.locate, resting.ref, mpid))


def trim(market: Market, order: Order, keep: int) -> None:
    """Take the order's shares on the book down to `keep`: reserve first, then newest first."""
    excess = order.size - keep
    slices = order.slices
    if slices is not None:
        for piece in slices:
            excess += piece.size
    if excess > 0 and order.size:
        shares = min(excess, order.size)
        withdraw(market, order, order, shares)
        excess -= shares
    while excess > 0 and slices:
        piece = slices[-1]
        shares = min(excess, piece.size)
        if shares:
            withdraw(market, piece, order, shares)
        excess -= shares
        if piece.size == 0:
            slices.pop()


def lift(market: Market, order: Order) -> None:
    """Take an order from wherever it is, leaving it open."""
    trim(market, order, 0)
    order.slices = None
    unwatch(order)
    stop_waiting(order)


def fuse_move(market: Market, since: int) -> None:
    """An order that left the book and simply came back is one Order Replace on the feed."""
    events = market.events
    last = since + 2  # after the removal and the member's notice comes the addition
    while last < len(events) and type(events[last]) is RiskNotice:
        last += 1
    if last != len(events) - 1:
        return
    removed, shown = events[since], events[last]
    if isinstance(removed, Removed) and isinstance(shown, Shown) and removed.mpid == shown.mpid:
        events[last] = Moved(
            shown.time, shown.locate, removed.ref, shown.ref, shown.shares, shown.price
        )
        del events[since]


def reduce(market: Market, order: Order, shares: int) -> None:
    """Take shares off an order. The caller tells the member."""
    order.open -= shares
    order.account.unexecuted -= shares * order.risk_price
    trim(market, order, order.open)
    if order.open == 0:
        order.slices = None
        close_order(market, order)


def cancel(market: Market, order: Order, why: Why, leave: int = 0) -> None:
    shares = order.open - leave
    market.events.append(
        Canceled(
            market.now, order.id, order.terms, leave, order.executed, order.notional, shares, why
        )
    )
    reduce(market, order, shares)


def fill(
    market: Market,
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
        market.now,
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
    market.events.append(event)
    reduce(market, order, shares)
    return event


def note(market: Market, order: Order, why: Why, price: int = 0) -> None:
    market.events.append(
        Noted(
            market.now,
            order.id,
            order.terms,
            order.open,
            order.executed,
            order.notional,
            why,
            price,
        )
    )
