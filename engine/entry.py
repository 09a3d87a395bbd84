"""What members ask for: enter, cancel, replace and modify."""

from msgspec.structs import replace as altered

from . import cutoffs, lifecycle, placement, protection, repricing, risk, validation
from .events import Accepted, CancelPending, ChangeRefused, Modified, Rejected, Replaced
from .kinds import Cross, OrderType, Request, Tif
from .market import Market
from .order_types import routing
from .orders import Order
from .reasons import Reason, Refused, Why
from .terms import Terms
from .units import reaches


def enter(market: Market, terms: Terms) -> None:
    order = validation.draft(market, terms)
    if not isinstance(order, Order):
        reject(market, terms, order)
        return
    why = _check_new(market, order)
    if why is not None:
        reject(market, terms, why)
        return
    order.id = order.ref = market.next_ref()
    lifecycle.open_order(market, order)
    price = order.limit
    event = Accepted(market.now, order.id, terms, order.open, 0, 0, order.ref, price, price, None)
    placement.announce(market, order, event)
    if order.open == 0 and order.used == 0:
        event.dead = True
    repricing.settle(market, order.book)


def _check_new(market: Market, order: Order) -> Why | None:
    port = order.port
    if port.rejects_due:
        port.rejects_due -= 1
        return Why(port.reject_reason, detail="the operator asked for this reject")
    if len(market.orders) >= market.max_open_orders:
        return Why(Reason.TOO_MANY_ORDERS, (market.max_open_orders,))
    why = validation.check(market, order)
    if why is None and order.account.duplication_control and risk.is_duplicate(market, order):
        return Why(Reason.DUPLICATE)
    return why


def reject(market: Market, terms: Terms, why: Why) -> None:
    market.events.append(Rejected(market.now, 0, terms, 0, 0, 0, why))


def refuse(
    market: Market, order: Order, request: Request, why: Why, proposed: Terms | None = None
) -> ChangeRefused:
    event = ChangeRefused(
        market.now,
        order.id,
        order.terms,
        order.open,
        order.executed,
        order.notional,
        request,
        why,
        proposed,
    )
    market.events.append(event)
    return event


def lock(market: Market, order: Order, correction: bool = False) -> Why | None:
    if order.waiting_in is None:
        return None
    return cutoffs.lock(market, order, correction or order.port.policy.corrects_errors)


def cancel(market: Market, order: Order, shares: int, why: Why, correction: bool) -> None:
    """Reduce the chain to `shares`, which include those already executed (ruling 26)."""
    leave = max(shares - order.used, 0)
    if leave >= order.open:
        return
    if order.waiting_in is not None:
        locked = lock(market, order, correction)
        if locked is not None:
            _hold_cancel(market, order, leave, locked)
            return
        if cutoffs.lock(market, order) is not None:
            why = Why(Reason.ERROR_CORRECTED)
    lifecycle.cancel(market, order, why, leave)
    if leave and order.type is OrderType.SUPPLEMENTAL:
        routing.keep_round_lots(market, order)
    repricing.settle(market, order.book)


def _hold_cancel(market: Market, order: Order, leave: int, why: Why) -> None:
    if leave:
        refuse(market, order, Request.CANCEL, why).repeated = order.cancel_refused
        order.cancel_refused = True
        return
    market.events.append(
        CancelPending(
            market.now,
            order.id,
            order.terms,
            order.open,
            order.executed,
            order.notional,
            why,
            order.cancel_pending,
        )
    )
    order.cancel_pending = True


def cancel_all(market: Market, orders: list[Order], why: Why) -> None:
    """Orders that a cross has locked in are passed over."""
    for order in sorted(orders, key=lambda each: each.id):
        if cutoffs.lock(market, order) is None:
            lifecycle.cancel(market, order, why)
            market.touch(order.book)


def _successor(
    market: Market, order: Order, terms: Terms, correction: bool, modifying: bool = False
) -> Order | Why:
    """The order as it would be under new terms, checked as a new one is."""
    new = validation.draft(market, terms)
    if not isinstance(new, Order):
        return new
    correcting = order.waiting_in is order.book.on_close and cutoffs.lock(market, order) is not None
    if not correction and (new.buy != order.buy or new.book is not order.book):
        return Why(Reason.BAD_CHANGE, detail="a change cannot turn the side or switch the symbol")
    if new.port.orders.get(terms.client_id, order) is not order:
        return Why(Reason.BAD_CHANGE, detail="another open order has the new ID")
    if order.cross is None and new.cross is not None and order.attributes().cross is new.cross:
        new.cross = None  # the chain has been through its cross
    if modifying and terms.shares == 0:
        return new
    if modifying and not correcting and _only_reduces(order, terms):
        # No new order, so no entry check applies but the one that names modified orders.
        return protection.check_limit_order(market, new) or new
    why = validation.check(market, new, correcting)
    if why is None and correcting and new.limit and new.type is not OrderType.IMBALANCE_ONLY:
        if (new.limit, new.buy, new.book) == (order.limit, order.buy, order.book):
            new.price, new.late = order.price, order.late
        elif market.now >= market.close - cutoffs.SECOND_CUTOFF and new.cross is Cross.CLOSE:
            why = cutoffs.price_late_loc(new)
    return new if why is None else why


def _only_reduces(order: Order, terms: Terms) -> bool:
    old = order.terms
    smaller = max(order.attributes().min_qty, 1) <= terms.shares < order.open + order.used
    return smaller and old == altered(
        terms, shares=old.shares, client_id=old.client_id, echo=old.echo
    )


def replace(market: Market, order: Order, terms: Terms, cancel_if_invalid: bool) -> None:
    locked = lock(market, order)
    new = locked or _successor(market, order, terms, False)
    if isinstance(new, Order):
        _replace_with(market, order, new)
    elif cancel_if_invalid and locked is None:
        cancel_invalid(market, order, new)
    else:
        refuse(market, order, Request.REPLACE, new, terms)


def correct(market: Market, order: Order, terms: Terms) -> None:
    new = lock(market, order, True) or _successor(market, order, terms, True)
    if not isinstance(new, Order):
        raise Refused(f"{new.explain(order.buy)}, {new.reason.rule}")
    lifecycle.note(market, order, Why(Reason.ERROR_CORRECTED))
    _replace_with(market, order, new)


def _replace_with(market: Market, order: Order, new: Order) -> None:
    terms = new.terms
    since = len(market.events)
    _succeed(market, order, new)
    new.ref = market.next_ref()
    event = Replaced(
        market.now,
        new.id,
        terms,
        new.open,
        new.executed,
        new.notional,
        new.ref,
        new.limit,
        new.limit,
        None,
        order.terms,
    )
    placement.announce(market, new, event)
    event.dead = new.open == 0 and new.used == order.used
    if new.book is order.book and new.buy == order.buy:
        lifecycle.fuse_move(market, since)
    market.touch(order.book)
    market.touch(new.book)


def cancel_invalid(market: Market, order: Order, why: Why) -> None:
    """OUCH: a replace with invalid terms takes the order off the book."""
    detail = f"its replacement was invalid: {why.explain(order.buy)}"
    lifecycle.note(market, order, Why(why.reason, why.figures, detail))
    lifecycle.cancel(market, order, Why(Reason.INVALID_REPLACE))
    market.touch(order.book)


def _succeed(market: Market, order: Order, new: Order) -> None:
    """Hand the chain from one order to the next."""
    new.id, new.used = order.id, order.used
    new.executed, new.notional = order.executed, order.notional
    new.open = max(new.open - order.used, 0)
    lifecycle.reduce(market, order, order.open)
    if new.open:
        lifecycle.open_order(market, new)


def modify(market: Market, order: Order, terms: Terms) -> None:
    new = lock(market, order) or _successor(market, order, terms, False, True)
    if not isinstance(new, Order):
        refuse(market, order, Request.MODIFY, new, terms)
        return
    leave, previous = max(terms.shares - order.used, 0), order.terms
    market.events.append(
        Modified(
            market.now,
            order.id,
            terms,
            leave,
            order.executed,
            order.notional,
            previous,
            max(order.open - leave, 0),
        )
    )
    market.touch(order.book)
    if leave and not _keeps_priority(market, order, new, leave):
        since = len(market.events)
        _succeed(market, order, new)
        placement.restamp(market, new, Why(Reason.PRIORITY_LOST))
        lifecycle.fuse_move(market, since)
        return
    del order.port.orders[previous.client_id]
    order.port.orders[terms.client_id] = order
    order.terms = terms
    if leave and (order.tif, order.attributes().lifetime) != (new.tif, _lifetime(previous)):
        lifecycle.stop_timer(market, order)
        order.tif = new.tif
        lifecycle.start_timer(market, order)
    order.plain = order.plain and new.plain
    if order.min_qty != new.min_qty:
        order.min_qty = new.min_qty
        if order.waiting_in is None:
            lifecycle.unwatch(order)
            placement.watch(order)
    if order.watching:  # a new marking or minimum can free it with no quote moving
        order.book.shaken = True
    lifecycle.reduce(market, order, order.open - leave)
    if leave and order.type is OrderType.SUPPLEMENTAL:
        routing.keep_round_lots(market, order)


def _lifetime(terms: Terms) -> int:
    return terms.attributes.lifetime if terms.attributes else 0


def _keeps_priority(market: Market, order: Order, new: Order, leave: int) -> bool:
    """4756(a)(3): a smaller size, a re-marked sale, or another minimum or time-in-force."""
    if leave > order.open or (new.limit, new.type) != (order.limit, order.type):
        return False
    if altered(new.attributes(), min_qty=0, lifetime=0) != altered(
        order.attributes(), min_qty=0, lifetime=0
    ):
        return False
    if (new.min_qty == 0) != (order.min_qty == 0):
        offered = order.contra().best_price()
        if (
            order.displayed
            or order.stepped_from
            or (offered and reaches(order.buy, order.price, offered))
        ):
            return False  # it becomes IOC, or has shares in reach that it must be tried against
    if new.tif is not order.tif and (new.tif is Tif.IOC or not market.market_hours):
        return False  # it may have to leave the book, or join it
    remarked = new.terms.side is not order.terms.side
    return not remarked or order.price >= protection.short_sale_floor(new)
