"""Meetings away from the book, in a pool: the M-ELOs, or the Extended Trading Close."""

from crossbook.engine import events as ev

from .matching import losses, prevention
from .violation import require


def pairs(pool):
    orders = pool.orders()
    return [
        (buy, sell)
        for buy in orders
        if buy.sign > 0
        for sell in orders
        if sell.sign < 0 and (buy.apart or sell.apart)
    ]


def check_nothing_due(pool, order=None):
    """To anybody, or to this order."""
    for pair in pairs(pool):
        due = order in (None, *pair) and pool.is_due(*pair)
        require(not due, f"{pool.check}-must-trade", pool.rule, "{} must meet {}", *pair)


def passed_over(pool, pair):
    """An order that is ahead of one of the pair, and could have met the other."""
    for order, contra in (pair, pair[::-1]):
        for ahead in pool.orders():
            rival = ahead is not order and ahead.sign == order.sign
            rival = rival and pool.goes_before(ahead, order)
            if rival and pool.is_due(ahead, contra):
                return ahead
    return None


def roles(pool, pair):
    """The one that was there first, and the one that came to it. An order on the book was there."""
    return sorted(pair, key=lambda order: (order.apart, pool.rank(order)))


def trade(pool, turns):
    """Follows the next two events, and returns them by order."""
    market, tape, check, rule = turns.market, turns.tape, pool.check, pool.rule
    events = tape.take(), tape.take()
    pair = [market.orders.get(event.order_id) for event in events]
    right = tuple(pair) in pairs(pool) or tuple(pair[::-1]) in pairs(pool)
    require(right, f"{check}-contra", rule, "{} may not meet {}", *pair)
    price, shares = events[0].price, min(order.leaves for order in pair)
    obstacle = pool.obstacle(*pair, price)
    require(not obstacle, f"{check}-{obstacle}", rule, "{} may not meet {}", *pair)
    ahead = passed_over(pool, pair)
    require(not ahead, f"{check}-priority", rule, "{} goes first", ahead)
    maker, taker = roles(pool, pair)
    require(not prevention(market, taker, maker), "anti-internalization", "4757(a)(4)")
    for told in (*events, tape.prints.get(events[0].match)):
        right = told and (told.shares, told.price) == (shares, price)
        require(right, "trade-size", rule, "{} are due at {}", shares, price)
    for order, event in zip(pair, events, strict=True):
        right = not order.apart or event.liquidity == order.state
        require(right, "liquidity", rule, "{} has the wrong flag", order)
        turns.fill(order, event)
    market.own_sale = (market.now, price)
    turns.sale(price)
    turns.exposures.look(maker.mpid, taker.mpid)
    return shares


def prevent(pool, turns):
    """Follows the next events if they keep two of this pool apart. Returns whether they do."""
    tape = turns.tape
    for pair in pairs(pool):
        maker, taker = roles(pool, pair)
        option = prevention(turns.market, taker, maker)
        if not option or option is not tape.peek().prevention:
            continue
        due = enumerate(losses(taker, maker, option))
        told = all(tape.next_is(ev.SelfMatched, order, ahead) for ahead, order in due)
        if told and not pool.obstacle(*pair, tape.peek().price) and not passed_over(pool, pair):
            turns.prevent(taker, maker, option)
            return True
    return False
