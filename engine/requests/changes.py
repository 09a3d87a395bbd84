"""Cancels, replaces, modifies and corrections of open orders."""

from .. import handlers
from ..checks import cutoffs, order_protection, protection, risk, validation
from ..events import CancelPending, ChangeRefused, Modified, Replaced
from ..kinds import Request, Tif
from ..reasons import Reason, Refused, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Terms
from ..trading import lifecycle, placement, repricing
from . import entry


def refuse(
    state: EngineState, order: Order, request: Request, why: Why, proposed: Terms | None = None
) -> ChangeRefused:
    event = ChangeRefused(
        state.now,
        order.id,
        order.terms,
        order.open,
        order.executed,
        order.notional,
        request,
        why,
        proposed,
    )
    state.events.append(event)
    return event


def lock(state: EngineState, order: Order, correction: bool = False) -> Why | None:
    if order.waiting_in is None:
        return None
    return cutoffs.lock(state, order, correction or order.port.policy.corrects_errors)


def cancel(state: EngineState, order: Order, shares: int, why: Why, correction: bool) -> None:
    """Reduce the chain to `shares`, which include those already executed (ruling 26)."""
    leave = max(shares - order.used, 0)
    if leave >= order.open:
        return
    if order.waiting_in is not None:
        locked = lock(state, order, correction)
        if locked is not None:
            _hold_cancel(state, order, leave, locked)
            return
        if cutoffs.lock(state, order) is not None:
            why = Why(Reason.ERROR_CORRECTED)
    lifecycle.cancel(state, order, why, leave)
    if leave:
        handlers.resized(state, order)
    repricing.settle(state, order.book)


def _hold_cancel(state: EngineState, order: Order, leave: int, why: Why) -> None:
    if leave:
        refuse(state, order, Request.CANCEL, why).repeated = order.cancel_refused
        order.cancel_refused = True
        return
    state.events.append(
        CancelPending(
            state.now,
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


def cancel_all(state: EngineState, orders: list[Order], why: Why) -> None:
    """Orders that a cross has locked in are passed over."""
    for order in sorted(orders, key=lambda each: each.id):
        if cutoffs.lock(state, order) is None:
            lifecycle.cancel(state, order, why)
            state.touch(order.book)


def _successor(
    state: EngineState, order: Order, terms: Terms, correction: bool, modifying: bool = False
) -> Order | Why:
    """The order as it would be under new terms, checked as a new one is."""
    new = entry.draft(state, terms)
    if not isinstance(new, Order):
        return new
    if modifying or correction:  # ruling 32: neither has an ISO mark of its own
        new.sweeps = False
    correcting = order.waiting_in is order.book.on_close and cutoffs.lock(state, order) is not None
    if not correction and (new.buy != order.buy or new.book is not order.book):
        return Why(Reason.BAD_CHANGE, detail="a change cannot turn the side or switch the symbol")
    if new.port.orders.get(terms.client_id, order) is not order:
        return Why(Reason.BAD_CHANGE, detail="another open order has the new ID")
    if order.cross is None and new.cross is not None and order.attributes().cross is new.cross:
        new.cross = None  # the chain has been through its cross
    new.extended = order.extended and new.cross is order.cross
    if new.extended and new.limit == 0:
        return Why(Reason.BAD_PRICE, detail="an order in the Extended Trading Close needs a limit")
    if modifying and terms.shares == 0:
        return new
    reduces = terms.shares < order.open + order.used
    if modifying and not correcting and reduces and terms.only_resizes(order.terms):
        # No new order, so no entry check applies but the one that names modified orders.
        checked = state.rulebook.protections.lop_on_reductions
        return (order_protection.check_limit_order(state, new) if checked else None) or new
    why = validation.check(state, new, order if correcting else None)
    if why is not None and why.reason is Reason.LIMIT_ORDER_PROTECTION and modifying:
        leave = terms.shares - order.used
        checked = state.rulebook.protections.lop_on_reductions
        if not checked and _keeps_priority(state, order, new, leave):
            why = risk.check_order(state, new)
    return why or new


def replace(state: EngineState, order: Order, terms: Terms, cancel_if_invalid: bool) -> None:
    locked = lock(state, order)
    new = locked or _successor(state, order, terms, False)
    if isinstance(new, Order):
        _replace_with(state, order, new)
    elif cancel_if_invalid and locked is None:
        cancel_invalid(state, order, new)
    else:
        refuse(state, order, Request.REPLACE, new, terms)


def correct(state: EngineState, order: Order, terms: Terms) -> None:
    new = lock(state, order, True) or _successor(state, order, terms, True)
    if not isinstance(new, Order):
        raise Refused(f"{new.explain(order.buy)}, {state.rulebook.cite(new.reason.rule)}")
    lifecycle.note(state, order, Why(Reason.ERROR_CORRECTED))
    _keep_expiry(order, new)
    _replace_with(state, order, new)


def _replace_with(state: EngineState, order: Order, new: Order) -> None:
    terms = new.terms
    since = len(state.events)
    _succeed(state, order, new)
    new.ref = state.next_ref()
    event = Replaced(
        state.now,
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
    placement.announce(state, new, event)
    event.dead, event.weight = new.open == 0 and new.used == order.used, new.weight
    if new.book is order.book and new.buy == order.buy:
        lifecycle.fuse_move(state, since)
    state.touch(order.book)
    state.touch(new.book)


def cancel_invalid(state: EngineState, order: Order, why: Why) -> None:
    """OUCH: a replace with invalid terms takes the order off the book."""
    detail = f"its replacement was invalid: {why.explain(order.buy)}"
    lifecycle.note(state, order, Why(why.reason, why.figures, detail))
    lifecycle.cancel(state, order, Why(Reason.INVALID_REPLACE))
    state.touch(order.book)


def _succeed(state: EngineState, order: Order, new: Order) -> None:
    """Hand the chain from one order to the next."""
    new.id, new.used = order.id, order.used
    new.executed, new.notional = order.executed, order.notional
    new.cancel_pending = order.cancel_pending
    new.open = max(new.open - order.used, 0)
    lifecycle.reduce(state, order, order.open)
    if new.open:
        lifecycle.open_order(state, new)


def modify(state: EngineState, order: Order, terms: Terms) -> None:
    new = lock(state, order) or _successor(state, order, terms, False, True)
    if not isinstance(new, Order):
        refuse(state, order, Request.MODIFY, new, terms)
        return
    leave, previous = max(terms.shares - order.used, 0), order.terms
    state.events.append(
        Modified(
            state.now,
            order.id,
            terms,
            leave,
            order.executed,
            order.notional,
            previous,
            max(order.open - leave, 0),
        )
    )
    state.touch(order.book)
    if leave and not _keeps_priority(state, order, new, leave):
        since = len(state.events)
        _keep_expiry(order, new)
        _succeed(state, order, new)
        placement.restamp(state, new, Why(Reason.PRIORITY_LOST))
        lifecycle.fuse_move(state, since)
        return
    same_life = previous.life() == terms.life()
    del order.port.orders[previous.client_id]
    order.port.orders[terms.client_id] = order
    order.terms = terms
    if leave and not same_life:
        lifecycle.stop_timer(state, order)
        order.tif = new.tif
        lifecycle.start_timer(state, order)
    order.plain, order.handlers = order.plain and new.plain, new.handlers
    if not order.plain and order.waiting_in is None:
        lifecycle.unwatch(order)
        placement.watch(order)
    if order.watching:  # its new terms can free it with no quote moving
        order.book.reprice_due = True
    lifecycle.reduce(state, order, order.open - leave)
    handlers.resized(state, order)


def _keep_expiry(order: Order, new: Order) -> None:
    """Only a replace, or another time-in-force, starts an order's life again."""
    if order.terms.life() == new.terms.life():
        new.expiry = order.expiry


def _keeps_priority(state: EngineState, order: Order, new: Order, leave: int) -> bool:
    """4756(a)(3): a smaller size, a re-marked sale, or another time-in-force, among others."""
    if leave > order.open or (new.limit, new.type) != (order.limit, order.type):
        return False
    if not new.attributes().same_place(order.attributes()):
        return False
    if not all(each.keeps_priority(order, new) for each in handlers.of(order) + handlers.of(new)):
        return False
    if new.tif is not order.tif and (new.tif is Tif.IOC or not state.market_hours):
        return False  # it may have to leave the book, or join it
    remarked = new.terms.side is not order.terms.side
    return not remarked or order.price >= protection.short_sale_floor(new)
