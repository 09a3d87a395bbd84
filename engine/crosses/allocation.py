"""Running a cross: who is filled, and the prints."""

from .. import handlers
from ..events import Crossed
from ..kinds import Cross, Liquidity, Tif
from ..reasons import OFFSETS_AT_QUOTE, Reason, Why
from ..state.book import Book
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..trading import kill_switch, lifecycle, matching, sales
from ..units import reaches
from . import interest
from .price import CONTINUOUS, OFFSETTING, ON_CROSS, Outcome, Shares


def execute(state: EngineState, book: Book, cross: Cross, outcome: Outcome | None) -> int:
    """Fill and print. Returns the cross price, or 0 if nothing traded."""
    if outcome is None or outcome.paired == 0:
        state.events.append(Crossed(state.now, book.locate, cross, 0, 0, state.next_match()))
        return 0
    # Both sides before any fill, since a fill moves the quote that some prices follow.
    allocated = _allocate(book, cross, outcome, True) + _allocate(book, cross, outcome, False)
    fill(state, book, cross, allocated, outcome.paired, outcome.price)
    return outcome.price


def fill(
    state: EngineState,
    book: Book,
    cross: Cross,
    allocated: list[tuple[Resting, int]],
    printed: int,
    price: int,
) -> None:
    filled: dict[int, int] = {}
    first_places: dict[int, Resting] = {}
    for resting, shares in allocated:
        order_id = resting.owner().id
        first_places.setdefault(order_id, resting)
        filled[order_id] = filled.get(order_id, 0) + shares
    orders = [state.orders[order_id] for order_id in filled]
    for order in orders:
        _note_price(state, first_places[order.id], cross, price)
    for resting, shares in allocated:
        if resting.display_price:
            matching.take_from(state, resting, shares, price, True)
        elif resting.level is not None:
            resting.owner().side().reduce(resting, shares)
    match = state.next_match()
    for order in orders:
        liquidity, on_cross = _liquidity(order, cross), _is_on_cross(order, cross)
        counts = _is_cross_liquidity(order, cross, on_cross)
        event = lifecycle.fill(state, order, filled[order.id], price, liquidity, match)
        event.cross_liquidity, event.on_cross = counts, on_cross
    state.events.append(Crossed(state.now, book.locate, cross, printed, price, match))
    sales.record_trade(state, book, price)
    for order in orders:
        kill_switch.review(state, order.account)
    for order in orders:
        if order.open:
            handlers.resized(state, order)


def _allocate(book: Book, cross: Cross, outcome: Outcome, buy: bool) -> list[tuple[Resting, int]]:
    """4754(b)(3): in priority, each as far as the other side has shares it may trade with."""
    contra: Shares = outcome.sells if buy else outcome.buys
    left = outcome.paired
    for_offsetting = contra.on_cross
    for_continuous = contra.on_cross + contra.continuous  # shared with offsetting
    allocated: list[tuple[Resting, int]] = []
    for resting, kind in in_priority(book, cross, outcome.price, buy):
        shares = min(left, size_of(resting))
        if kind == OFFSETTING:
            shares = min(shares, min(for_offsetting, for_continuous))
            for_offsetting -= shares
        if kind != ON_CROSS:
            shares = min(shares, for_continuous)
            for_continuous -= shares
        if shares:
            allocated.append((resting, shares))
            left -= shares
            if left == 0:
                break
    return allocated


def in_priority(book: Book, cross: Cross, price: int, buy: bool) -> list[tuple[Resting, int]]:
    entries: list[Resting] = [order for order in interest.waiting(book, cross) if order.buy == buy]
    entries += (book.bids if buy else book.asks).entries()
    rules, reopens = book.rulebook.crosses, cross is Cross.HALT or book.reopens_in_close()
    by_time_alone = reopens and cross is Cross.CLOSE and not rules.paused_by_display
    ranked: list[tuple[bool, bool, int, bool, int, int, int]] = []
    for index, resting in enumerate(entries):
        order = resting.owner()
        kind = interest.kind_of(order, cross)
        own = interest.price_in(resting, kind, price)
        if not interest.takes_part(order, cross) or (own and not reaches(buy, own, price)):
            continue
        if resting.level is not None:
            hidden = resting.display_price != own
        else:
            hidden = (cross is Cross.HALT or kind == CONTINUOUS) and not order.displayed
        shows_nothing = hidden and (resting.display_price == 0 or own == price)
        last = rules.displayed_first and not reopens and shows_nothing
        # Otherwise, at the open and the close, display matters only at the cross price itself.
        hidden = hidden and not by_time_alone and (reopens or own == price)
        ranked.append((own != 0, last, -own if buy else own, hidden, resting.ref, index, kind))
    ranked.sort()
    return [(entries[rank[5]], rank[6]) for rank in ranked]


def size_of(place: Resting) -> int:
    return place.owner().open if place.level is None else place.size


def _note_price(state: EngineState, place: Resting, cross: Cross, cross_price: int) -> None:
    """Tell the history of an order that the cross took at a price other than its own."""
    order = place.owner()
    kind = interest.kind_of(order, cross)
    price = interest.price_in(place, kind, cross_price)
    if price == order.price:
        return
    deemed = interest.deemed(order)
    if deemed is not None and price == deemed.price:
        why = deemed.why
    elif kind == OFFSETTING and interest.is_hybrid(order.book) and price == cross_price:
        why = Why(OFFSETS_AT_QUOTE, detail="it stands at the price of a Hybrid Closing Cross")
    elif kind == OFFSETTING and price == order.side().best_shown():
        why = Why(OFFSETS_AT_QUOTE, (price,))
    else:
        why = Why(Reason.SHORT_SALE, (order.book.bids.national(),))
    lifecycle.note(state, order, why, price)


def _liquidity(order: Order, cross: Cross) -> Liquidity:
    if cross is Cross.HALT:
        return Liquidity.IPO if order.book.ipo_price else Liquidity.HALT
    return handlers.liquidity(order, Liquidity.OPEN if cross is Cross.OPEN else Liquidity.CLOSE)


def _is_on_cross(order: Order, cross: Cross) -> bool:
    """A MOO, LOO, MOC or LOC. A market order that waited for the open is a MOO."""
    if cross is Cross.HALT or order.offsets or (cross is Cross.OPEN and order.late):
        return False
    return order.cross is cross or (order.limit == 0 and order.waiting_in is order.book.on_open)


def _is_cross_liquidity(order: Order, cross: Cross, on_cross: bool) -> bool:
    """Equity 7 Section 118(a): not on-open, on-close, GTC or IOC orders, but for a late LOC."""
    if cross is Cross.HALT or order.good_till_canceled():
        return False
    if order.offsets:
        return True
    return cross is Cross.CLOSE and order.late if on_cross else order.tif is not Tif.IOC
