"""What one resting order does about the quotes as they are now."""

from typing import Final

from .. import handlers
from ..checks import protection
from ..kinds import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, Choice
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import beyond, reaches
from . import lifecycle, placement

# Verdicts, in the order in which they are carried out.
CANCEL: Final = 0
RETREAT: Final = 1
ADVANCE: Final = 4
STAY: Final = 5

AT_LIMIT: Final = Why(Reason.AT_LIMIT)


def verdict(state: EngineState, order: Order) -> tuple[int, Why]:
    if order.waiting_in is not None:  # it comes back when the quotes give it a price
        is_held = order.at_market and not order.book.trading
        target = None if is_held else handlers.target(state, order)
        return (ADVANCE, target.why) if target is not None and target.price else (STAY, AT_LIMIT)
    if not order.managed:
        objection = _objection(state, order)
        return _hold(state, order) if objection is None else (CANCEL, objection)
    found, why = _follow(state, order)
    objection = _objection(state, order) if found == STAY else None
    return (found, why) if objection is None else (ADVANCE, objection)


def _objection(state: EngineState, order: Order) -> Why | None:
    for handler in handlers.of(order):
        why = handler.must_move(state, order)
        if why is not None:
            return why
    return None


def _follow(state: EngineState, order: Order) -> tuple[int, Why]:
    """RASH and FIX: the exchange keeps the order as near its wanted price as it may be."""
    buy, shown = order.buy, order.shown_price()
    wanted, why, retargeted = order.limit, AT_LIMIT, False
    target = handlers.target(state, order)
    if target is not None:
        wanted, why = target.price, target.why
        if wanted == 0:
            return CANCEL, why
        retargeted = target.from_quote and wanted != order.target_price
    band = protection.band(state, order)
    outside_band = band != 0 and beyond(buy, order.price, band)
    if shown and not retargeted and not outside_band:
        quote = protection.protected_quote(state, order)
        reached = (quote and reaches(buy, shown, quote)) or shown < protection.short_sale_floor(
            order
        )
        if order.slide == 0 or reached:
            return STAY, why  # once displayed, it is for the other market to move
    spot = placement.spot_for(state, order, wanted)
    if spot.refusal is not None:
        return CANCEL, spot.refusal
    if spot.ranked == order.price and spot.shown == shown:
        if retargeted:
            order.target_price = wanted
        if spot.slide != order.slide:  # the same prices for another reason, so other quotes matter
            order.slide = spot.slide
            placement.watch(order)
        return STAY, why
    return RETREAT if beyond(buy, order.price, spot.ranked) else ADVANCE, why


def _hold(state: EngineState, order: Order) -> tuple[int, Why]:
    """OUCH and FLITE: priced once, then left, canceled or displayed as the port chose."""
    buy, port = order.buy, order.port
    band = protection.band(state, order)
    if band and beyond(buy, order.price, band):
        return CANCEL, Why(Reason.PRICE_BAND, (band,))
    quote = protection.protected_quote(state, order)
    if not order.displayed:
        if quote and beyond(buy, order.price, quote):
            return CANCEL, Why(Reason.CROSSES_QUOTE, (quote,))
        if protection.permitted(state, order, order.price) != order.price:
            return CANCEL, Why(Reason.SHORT_SALE, (order.book.bids.national(),))
    if order.slide & LOCKED_BOOK and port.policy.book_change is Choice.CANCEL:
        offered = order.contra().best_price()
        if offered == 0 or not reaches(buy, order.limit, offered):
            return CANCEL, Why(Reason.BOOK_CLEARED)
    cleared = state.market_hours and (quote == 0 or beyond(buy, quote, order.against))
    if cleared and order.slide & (LOCKED_QUOTE | CROSSED_QUOTE) and _could_be_closer(state, order):
        choice = port.quote_choice(order.slide & LOCKED_QUOTE != 0)
        if choice is Choice.CANCEL:
            return CANCEL, Why(Reason.QUOTE_CLEARED, (order.against,))
        may_display = choice is Choice.DISPLAY and order.displayed and not order.attributed
        if may_display and placement.spot_for(state, order, order.limit).shown == order.limit:
            return ADVANCE, AT_LIMIT
    return STAY, AT_LIMIT


def _could_be_closer(state: EngineState, order: Order) -> bool:
    """Not if a sweep had opened the price that the quote has now left."""
    ranked, shown, _ = protection.comply(state, order, order.limit)
    return beyond(order.buy, ranked, order.price) or beyond(order.buy, shown, order.shown_price())


def carry_out(state: EngineState, order: Order, decided: int, why: Why) -> None:
    if decided == CANCEL:
        if not any(handler.set_aside(state, order, why) for handler in handlers.of(order)):
            lifecycle.cancel(state, order, why)
        return
    wanted, most = order.limit, state.most_updates
    target = handlers.target(state, order)
    if target is not None:
        wanted, most = target.price, target.most_updates or most
    if order.updates >= most:
        lifecycle.cancel(state, order, Why(Reason.UPDATE_LIMIT, (order.updates,)))
        return
    order.updates += 1
    _reprice(state, order, wanted, why)
    if not order.managed:  # 4702(b)(4)(B): not adjusted thereafter
        order.slide = 0


def _reprice(state: EngineState, order: Order, wanted: int, why: Why) -> None:
    price = protection.permitted(state, order, wanted)
    ranked, shown, slide = protection.comply(state, order, price)
    adjusted = None
    if (slide or price != wanted) and not order.routable:
        adjusted = placement.why_adjusted(state, order, wanted, slide)
    event = placement.restamp(state, order, why)
    if adjusted is not None and order.open == 0 and event.price == wanted:
        # It never came to rest, so these are the prices it traded from.
        event.price, event.display_price, event.why = ranked, shown, adjusted
    event.why = handlers.reworded(order, event.why or why, True)
