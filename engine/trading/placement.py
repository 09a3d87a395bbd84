"""Putting an accepted order to work: wait, or take what it can and rest the remainder."""

from typing import Final

from .. import handlers
from ..checks import collars, protection
from ..events import Placed, Repriced
from ..handlers import CONDITIONAL, CONTRA_QUOTE, FINISHED, OWN_QUOTE, Spot, Target
from ..kinds import (
    CROSSED_QUOTE,
    LOCKED_BOOK,
    LOCKED_QUOTE,
    RESTRICTED,
    Choice,
    Cross,
    Phase,
    Tif,
    Weight,
)
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import MAX_PRICE, beyond, capped, reaches, tick_behind
from . import extended_close, kill_switch, lifecycle, matching

_WEIGHTS: Final = (Weight.NEAREST, Weight.NEAR, Weight.FAR, Weight.FURTHEST)


def announce(state: EngineState, order: Order, event: Placed) -> None:
    """Place the order. The member hears first, but of prices known only afterwards."""
    state.events.append(event)
    lifecycle.value_at(order, order.share_value())  # afresh each time it is placed (ruling 23)
    if order.open:
        why = _place_and_weigh(state, order) if state.weighs else _place(state, order)
        if why is not None or not order.plain:
            event.price, event.display_price = order.price, order.shown_price()
            event.why = why or event.why
        if order.waiting_in is not None:
            _expose(state, order)
    order.sweeps = False


def _expose(state: EngineState, order: Order) -> bool:
    """False if its shares have tripped the Kill Switch, and are canceled."""
    lifecycle.expose(order)
    kill_switch.review(state, order.account)
    return order.open != 0


def restamp(state: EngineState, order: Order, why: Why) -> Repriced:
    """Give an order a new timestamp and treat it as newly entered."""
    since = len(state.events)
    lifecycle.lift(state, order)
    order.ref = state.next_ref()
    event = Repriced(
        state.now,
        order.id,
        order.terms,
        order.open,
        order.executed,
        order.notional,
        order.ref,
        order.limit,
        order.limit,
        why,
    )
    announce(state, order, event)
    lifecycle.fuse_move(state, since)
    return event


def _place_and_weigh(state: EngineState, order: Order) -> Why | None:
    side = order.side()
    ours, national = side.quote(), side.national()
    why = _place(state, order)
    shown = order.shown_price() if order.open and order.waiting_in is None else 0
    order.weight = None
    if shown and shown == side.quote() == side.national() and shown != ours:
        order.weight = Weight.SETS if shown == national else Weight.IMPROVES
    elif shown and national:
        behind = max(national - shown if order.buy else shown - national, 0) * 10_000
        limits = state.rulebook.wire.weight_basis_points
        order.weight = _WEIGHTS[len([each for each in limits if behind > each * national])]
    return why


def _place(state: EngineState, order: Order) -> Why | None:
    """Returns the reason, if the order is anywhere but on the book at its limit."""
    book, tif = order.book, order.tif
    if order.plain and state.market_hours and book.trading:
        return _work(state, order)
    if order.extended:
        return extended_close.join(state, order)
    if order.cross is not None:
        return _wait_for(state, order, order.cross)
    if state.phase is Phase.POST_MARKET:
        if tif is Tif.MGTC:
            lifecycle.wait(order, book.overnight)
            return Why(Reason.WAITS_FOR_NEXT_DAY)
        if tif is Tif.MDAY or tif is Tif.GTMC:
            lifecycle.cancel(state, order, Why(Reason.AFTER_CLOSE))
            return None
    why = handlers.of_type(order).wait(state, order)
    if why is not None:
        return why
    market_hours_only = tif is Tif.MDAY or tif is Tif.MGTC or order.at_market
    if state.phase is Phase.PRE_MARKET and market_hours_only:
        return _wait_for(state, order, Cross.OPEN)
    if book.trading or (order.follows_quote and (order.target_price or not order.at_market)):
        return _work(state, order)  # in a halt it only takes its new price (ruling 30)
    if tif is Tif.IOC:
        lifecycle.cancel(state, order, Why(Reason.IOC, detail="it is IOC and the symbol is halted"))
        return None
    return _wait_for(state, order, Cross.HALT)


def _wait_for(state: EngineState, order: Order, cross: Cross) -> Why:
    lifecycle.wait(order, order.book.waiting_for(cross))
    if cross is Cross.HALT:
        return Why(Reason.WAITS_FOR_HALT_CROSS)
    if cross is Cross.OPEN:
        if order.cross is None:
            order.late = state.now >= state.open_cutoff()
        elif order.price != order.limit:
            return Why(Reason.LATE_LOO, (order.price,))
        return Why(Reason.WAITS_FOR_OPEN)
    if order.price != order.limit:
        return Why(Reason.LATE_LOC, (order.price,))
    return Why(Reason.WAITS_FOR_CLOSE)


def _work(state: EngineState, order: Order) -> Why | None:
    wanted = order.limit
    why: Why | None = None
    target = None if order.plain else _work_by_handler(state, order)
    if target is None:
        take(state, order, wanted)
    else:
        wanted, why = target.price, None if target is FINISHED else target.why
    if order.open and order.tif is Tif.IOC:
        if not order.plain:
            handlers.act(state, order)
        if order.open:
            cancel_remainder(state, order, wanted, Reason.IOC)
    if order.open == 0 or order.waiting_in is not None:
        return why
    return _rest(state, order, wanted) or why


def _work_by_handler(state: EngineState, order: Order) -> Target | None:
    for handler in handlers.of(order):
        target = handler.work(state, order)
        if target is not None:
            return target
    return None


def take(state: EngineState, order: Order, wanted: int) -> None:
    """Trade with all that the order may, up to `wanted`."""
    order.price = wanted
    order.display_price = wanted if order.displayed else 0
    if not order.book.trading:
        return
    price = protection.permitted(state, order, wanted)
    if price == wanted:
        _take_to(state, order, price)
        return
    while True:
        order.price = price  # as makers see it
        _take_to(state, order, price)
        # A short sale that takes the best bid at its hidden price has lowered its own floor.
        price = protection.permitted(state, order, wanted)
        if order.open == 0 or not beyond(order.buy, price, order.price):
            break
    order.price = wanted


def _take_to(state: EngineState, order: Order, price: int) -> None:
    if not order.plain:
        for handler in handlers.of(order):
            if handler.take(state, order, price):
                return
        price = collars.held(order, price)
        if order.attributed and order.tif is not Tif.IOC:  # repricing comes first
            price, _, _ = protection.comply(state, order, price)
    matching.match(state, order, capped(order.buy, price, protection.trade_limit(state, order)))


def take_in_place(state: EngineState, order: Order, reach: int, seen_at: int, why: Why) -> None:
    """Have a resting order take up to `reach`. Makers see it as priced at `seen_at`."""
    reach = collars.held(order, protection.permitted(state, order, reach))
    reach = capped(order.buy, reach, protection.protected_quote(state, order))
    ranked, order.price = order.price, seen_at and protection.permitted(state, order, seen_at)
    matching.match(state, order, reach, why)
    order.price = ranked


def would_pass_collar(state: EngineState, order: Order, wanted: int) -> bool:
    """Whether the collar alone keeps the order from shares that it would take (4703(d))."""
    if not collars.binds_on_our_book(order):
        return False
    buy, away = order.buy, order.contra().away
    reach = protection.permitted(state, order, wanted)
    if not order.routable:
        reach = capped(buy, reach, protection.protected_quote(state, order))
    elif away and reaches(buy, reach, away) and beyond(buy, away, order.collar):
        return True
    if not (beyond(buy, reach, order.collar) and handlers.may_take(state, order, reach)):
        return False
    return any(
        beyond(buy, price, order.collar)
        and handlers.would_take(state, order, price)
        and handlers.trades_with(resting.owner(), order, order.open)
        for resting, price in matching.in_priority(state, order, reach)
    )


def cancel_remainder(state: EngineState, order: Order, wanted: int, reason: Reason) -> None:
    why = Why(reason)
    if would_pass_collar(state, order, wanted):
        why = Why(Reason.COLLAR, (order.collar,))
    else:
        # The wire says only "IOC"; the history says what kept it from shares it was priced for.
        offered = order.contra().best_price()
        if offered and reaches(order.buy, wanted, offered):
            obstacle = _obstacle(state, order, wanted, offered)
            if obstacle is not None:
                lifecycle.note(state, order, obstacle)
    lifecycle.cancel(state, order, why)


def _obstacle(state: EngineState, order: Order, wanted: int, offered: int) -> Why | None:
    price = protection.permitted(state, order, wanted)
    if not reaches(order.buy, price, offered):
        return protection.why_restricted(state, order, price)
    quote = protection.trade_limit(state, order)
    if quote and beyond(order.buy, offered, quote):
        return Why(Reason.TRADE_THROUGH, (quote,))
    why: Why | None = None
    for handler in handlers.of(order):
        why = why or handler.obstacle()
    return why


def spot_for(state: EngineState, order: Order, wanted: int) -> Spot:
    """Where the order would be ranked and displayed now."""
    price = protection.permitted(state, order, wanted)
    ranked, shown, slide = protection.comply(state, order, price)
    spot = Spot(ranked, shown, slide if price == wanted else slide | RESTRICTED)
    if not order.plain:
        for handler in handlers.of(order):
            handler.adjust(state, order, spot)
    if spot.shown and not order.book.trading:
        contra = order.contra().best_shown()
        if contra and reaches(order.buy, spot.shown, contra):  # it cannot take, and may not lock
            spot.shown, spot.slide = tick_behind(order.buy, contra), spot.slide | RESTRICTED
            spot.why = Why(Reason.LOCKS_IN_HALT, (contra,))
    return spot


def _is_clear(state: EngineState, order: Order, price: int) -> bool:
    """Whether no quote or band is in the way of resting at `price`."""
    quote = protection.protected_quote(state, order)
    if quote and reaches(order.buy, price, quote):
        return False
    return protection.permitted(state, order, price) == price


def _rest(state: EngineState, order: Order, wanted: int) -> Why | None:
    if order.plain and _is_clear(state, order, wanted):
        order.slide = 0
        if _expose(state, order):
            lifecycle.show(state, order, order, order.open)
        return None
    spot = spot_for(state, order, wanted)
    ranked, shown, slide, why = spot.ranked, spot.shown, spot.slide, spot.why
    priced = 0 < ranked <= MAX_PRICE and (0 < shown <= MAX_PRICE or not order.displayed)
    if spot.refusal is not None or not priced:
        lifecycle.cancel(state, order, spot.refusal or Why(Reason.NO_PERMITTED_PRICE))
        return None
    order.price, order.display_price, order.slide = ranked, shown, slide
    if slide and why is None:
        why = why_adjusted(state, order, wanted, slide)
    if not _expose(state, order):
        return why
    order.against = protection.protected_quote(state, order)
    if not any(handler.post(state, order) for handler in handlers.of(order)):
        lifecycle.show(state, order, order, order.open)
    handlers.act(state, order)
    if order.open:  # last, so that it is signed up from the quotes as it left them
        watch(order)
    return why


def why_adjusted(state: EngineState, order: Order, wanted: int, slide: int) -> Why:
    if not slide & (LOCKED_QUOTE | CROSSED_QUOTE):
        return protection.why_restricted(state, order, protection.permitted(state, order, wanted))
    reason = Reason.LOCKS_QUOTE if slide & LOCKED_QUOTE else Reason.CROSSES_QUOTE
    return handlers.reworded(order, Why(reason, (protection.protected_quote(state, order),)), False)


def watch(order: Order) -> None:
    """Sign a resting order up for the quotes it reacts to, and no others."""
    port, slide = order.port, order.slide
    if order.managed:
        slid = slide != 0 or order.stepped_from != 0
    else:
        slid = (slide & LOCKED_BOOK != 0 and port.policy.book_change is Choice.CANCEL) or (
            slide & (LOCKED_QUOTE | CROSSED_QUOTE) != 0
            and port.quote_choice(slide & LOCKED_QUOTE != 0) is not Choice.REMAIN
        )
    watched = CONTRA_QUOTE if slid else 0
    for handler in handlers.of(order):
        watched |= handler.watches(order)
    if watched & CONTRA_QUOTE:
        lifecycle.watch_side(order, order.contra())
    if watched & OWN_QUOTE:
        lifecycle.watch_side(order, order.side())
    if watched & CONDITIONAL and order.waiting_in is None:
        order.watching = True
        order.side().conditional[order.id] = order
