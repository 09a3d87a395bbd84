"""What takes part in a cross, at what price, and the range that the cross must keep to."""

from crossbook.engine.kinds import Cross

from .auction import CONTINUOUS, IMBALANCE_ONLY, ON_CROSS, Interest
from .matching import locked_price
from .orders import RESTING
from .prices import DOLLAR, behind, ceil_tick, floor_tick, weaker
from .upkeep import LATE, LOO_CUTOFF


def sits_out(order, cross):
    if order.minimum or order.supplemental or order.pool:
        return True
    if cross is Cross.HALT:
        return False
    return order.midpoint_post_only or (order.post_only and order.port.managed)  # ruling 9


def gather(market, cross, paused=False):
    """`paused` is for the LULD and Hybrid Closing Crosses, which orders waiting on a halt join."""
    found = []
    for order in market.orders.values():
        if sits_out(order, cross):
            continue
        if order.state is RESTING:
            found += resting_interest(
                market, order, ON_CROSS if cross is Cross.HALT else CONTINUOUS
            )
        elif order.waits_for is cross or (paused and order.waits_for is Cross.HALT):
            found += waiting_interest(market, order, cross)
    # Display earns no priority in the LULD Closing Cross (4754(b)(6)).
    return (
        [entry._replace(hidden=False) for entry in found] if paused and not market.today else found
    )


def above_bid(market, order, price):
    """Rule 201 binds a cross too (ruling 30)."""
    bid = market.short_bid(order)
    return behind(-1, bid) if bid and price <= bid else price


def resting_interest(market, order, kind):
    sign, price = order.sign, order.price
    if locked_price(market, order):
        price = behind(sign, price)  # 4702(b)(5)(A)
    price = above_bid(market, order, price)
    for piece in order.pieces:
        at = min(price, piece.price) if sign < 0 else price
        yield Interest(order, sign, at, piece.shares, kind, at != piece.price, piece.ref, piece)
    if order.hidden_shares:
        yield Interest(order, sign, price, order.hidden_shares, kind, True, order.ref)


def waiting_interest(market, order, cross):
    sign, price, kind = order.sign, order.price, ON_CROSS
    late = cross is Cross.OPEN and order.entered >= LATE
    if market.today and order.attributes.cross is Cross.OPEN and price:
        late = late and order.entered >= LOO_CUTOFF
    if late and not price:
        return
    if late or order.imbalance_only:
        price, kind = weaker(sign, price, market.quote(sign, 1)), IMBALANCE_ONLY  # ruling 15
    elif order.waits_for is not cross:
        kind = CONTINUOUS
    by_display = cross is Cross.HALT or (market.today and kind == CONTINUOUS)
    hidden = not order.shown and kind != IMBALANCE_ONLY and by_display
    price = above_bid(market, order, price)
    yield Interest(order, sign, price, order.leaves, kind, hidden, order.ref)


def anchor(market):
    """The midpoint of our quote, or what stands in for it (ruling 17)."""
    bid, ask = market.quote(1), market.quote(-1)
    return (bid + ask + 1) // 2 if bid and ask else market.last_price


def threshold(market, cross, price):
    percent = 10
    if market.listing.etp:
        percent = 3 if cross is Cross.CLOSE and price > 50 * DOLLAR else 5
    return max(DOLLAR // 2, price * percent // 100)


def threshold_ranges(market, cross):
    """4754(b)(2) and ruling 17."""
    room = threshold(market, cross, anchor(market))
    bid, ask = (
        market.quote(sign) or market.national(sign) or market.last_price for sign in (1, -1)
    )
    edges = [(bid, ask)]
    if bid > ask:  # a stand-in for a missing side crosses the other, on which ruling 17 is silent
        edges += [(ask, bid), (bid, bid), (ask, ask)]
    return [(ceil_tick(max(1, low - room)), floor_tick(high + room)) for low, high in edges]


def passes_opening_tests(market, price):
    """4752(d)(2)."""
    prior, (time, sale) = market.listing.prior_close, market.own_sale
    recent = sale if time >= LATE - 13 * 60 * 10**9 else 0
    bases = [base for base in (prior, recent, market.quote(1 if price > prior else -1)) if base]
    return not bases or any(
        abs(price - base) <= threshold(market, Cross.OPEN, base) for base in bases
    )
