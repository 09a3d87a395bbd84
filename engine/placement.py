"""Putting an accepted order to work: wait, or take what it can and rest the remainder."""

from . import cutoffs, lifecycle, matching, protection, risk
from .events import Placed, Repriced
from .kinds import Choice, Cross, OrderType, Peg, Phase, Routing, Tif
from .market import Market
from .order_types import discretion, pegs, post_only, reserve, routing
from .orders import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, RESTRICTED, Order
from .reasons import Reason, Why
from .units import MAX_PRICE, beyond, capped, reaches, tick_behind


def announce(market: Market, order: Order, event: Placed) -> None:
    """Place the order. The member hears first, but of prices known only afterwards."""
    market.events.append(event)
    if order.limit == 0:  # valued afresh each time it is placed (ruling 23)
        price = lifecycle.risk_price(order)
        order.account.unexecuted += order.open * (price - order.risk_price)
        order.risk_price = price
    risk.review(market, order.account)  # ruling 22: accepted, and then the switch trips
    if order.open:
        why = _place(market, order)
        if why is not None or not order.plain:
            event.price, event.display_price = order.price, order.shown_price()
            event.why = why or event.why
    order.iso = False


def restamp(market: Market, order: Order, why: Why) -> Repriced:
    """Give an order a new timestamp and treat it as newly entered."""
    since = len(market.events)
    lifecycle.lift(market, order)
    order.ref = market.next_ref()
    event = Repriced(
        market.now,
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
    announce(market, order, event)
    lifecycle.fuse_move(market, since)
    return event


def _place(market: Market, order: Order) -> Why | None:
    """Returns the reason, if the order is anywhere but on the book at its limit."""
    book, tif = order.book, order.tif
    if order.plain and market.market_hours and book.trading:
        return _work(market, order)
    if order.cross is not None:
        return _wait_for(market, order, order.cross)
    if market.phase is Phase.POST_MARKET:
        if tif is Tif.MGTC:
            lifecycle.wait(order, book.overnight)
            return Why(Reason.WAITS_FOR_NEXT_DAY)
        if tif is Tif.MDAY or tif is Tif.GTMC:
            lifecycle.cancel(market, order, Why(Reason.AFTER_CLOSE))
            return None
    if order.type is OrderType.SUPPLEMENTAL:
        lifecycle.wait(order, order.side().supplemental)
        routing.keep_round_lots(market, order)
        return Why(Reason.SUPPLEMENTAL)
    market_hours_only = tif is Tif.MDAY or tif is Tif.MGTC or order.is_market()
    if market.phase is Phase.PRE_MARKET and market_hours_only:
        return _wait_for(market, order, Cross.OPEN)
    if book.trading:
        return _work(market, order)
    if tif is Tif.IOC:
        lifecycle.cancel(
            market, order, Why(Reason.IOC, detail="it is IOC and the symbol is halted")
        )
        return None
    return _wait_for(market, order, Cross.HALT)


def _wait_for(market: Market, order: Order, cross: Cross) -> Why:
    lifecycle.wait(order, order.book.waiting_for(cross))
    if cross is Cross.HALT:
        return Why(Reason.WAITS_FOR_HALT_CROSS)
    if cross is Cross.OPEN:
        order.late = order.cross is None and market.now >= cutoffs.OPEN_CUTOFF
        return Why(Reason.WAITS_FOR_OPEN)
    if order.price != order.limit:
        return Why(Reason.LATE_LOC, (order.price,))
    return Why(Reason.WAITS_FOR_CLOSE)


def _work(market: Market, order: Order) -> Why | None:
    why: Why | None = None
    wanted = order.limit
    if order.plain:
        _take(market, order, wanted)
    elif order.is_market() and (order.peg is None or order.tif is Tif.IOC):
        order.collar = protection.collar(order)
        wanted = MAX_PRICE if order.buy else 1
        _take(market, order, wanted)
        order.price = order.display_price = 0
        if order.open:
            _cancel_remainder(market, order, wanted, Reason.MARKET_REMAINDER)
        return None
    elif order.is_pegged():
        wanted, why = _take_pegged(market, order)
    else:
        if order.attributes().routing is not None:
            order.collar = order.collar or protection.collar(order)
        _take(market, order, wanted)
    if order.open and order.tif is Tif.IOC:
        if not order.plain and discretion.has_discretion(order):
            discretion.take(market, order)
        if order.open:
            _cancel_remainder(market, order, wanted, Reason.IOC)
    if order.open == 0:
        return why
    return _rest(market, order, wanted) or why


def _take(market: Market, order: Order, wanted: int) -> None:
    order.price = wanted
    order.display_price = wanted if order.displayed else 0
    price = protection.permitted(market, order, wanted)
    _take_to(market, order, price)
    while price != wanted and order.open and order.tif is not Tif.IOC:
        # A short sale that takes the best bid at its hidden price has lowered its own floor.
        held_at, price = price, protection.permitted(market, order, wanted)
        if not beyond(order.buy, price, held_at):
            return
        _take_to(market, order, price)


def _take_to(market: Market, order: Order, price: int) -> None:
    if order.plain:
        quote = protection.protected_quote(market, order)
        matching.match(market, order, capped(order.buy, price, quote))
    elif order.type is OrderType.POST_ONLY:
        post_only.take(market, order, price)
    elif order.type is OrderType.MIDPOINT_POST_ONLY:
        post_only.take_at_midpoint(market, order, price)
    else:
        if order.peg is not None or order.limit == 0:
            price = capped(order.buy, price, order.collar)
        if order.attributes().routing is not None:
            routing.take(market, order, price)
            return
        if order.attributed() and order.tif is not Tif.IOC:  # repricing comes first
            price, _, _ = protection.comply(market, order, price)
        elif not order.iso:
            price = capped(order.buy, price, protection.protected_quote(market, order))
        matching.match(market, order, price)


def _take_pegged(market: Market, order: Order) -> tuple[int, Why]:
    """Taking can move the very quote the order is pegged to, so peg again until it stands."""
    order.collar = order.collar or protection.collar(order)
    wanted, why = pegs.price(market, order)
    while wanted:
        if why.reason is not Reason.PEG_AT_LIMIT:
            order.pegged = wanted
        since = len(market.events)  # anti-internalization, too, can take the quote away
        _take(market, order, wanted)
        if order.open == 0 or order.tif is Tif.IOC:
            return wanted, why
        if len(market.events) == since or not order.port.managed:
            if _stopped_by_collar(market, order, wanted):
                lifecycle.cancel(market, order, Why(Reason.COLLAR, (order.collar,)))
            return wanted, why
        wanted, next_why = pegs.price(market, order)
        if wanted == 0:
            lifecycle.cancel(market, order, next_why)
            return wanted, why
        why = next_why
    lifecycle.cancel(market, order, why)
    return wanted, why


def _stopped_by_collar(market: Market, order: Order, wanted: int) -> bool:
    if order.collar == 0 or (order.peg is None and order.limit):
        return False
    contra = order.contra()
    price = protection.permitted(market, order, wanted)
    routable = order.attributes().routing is not None
    if not routable:
        price = capped(order.buy, price, protection.protected_quote(market, order))
    for offered in (contra.best_price(), contra.best_shown(), contra.away if routable else 0):
        if (
            offered
            and reaches(order.buy, price, offered)
            and beyond(order.buy, offered, order.collar)
        ):
            return True
    return False


def _cancel_remainder(market: Market, order: Order, wanted: int, reason: Reason) -> None:
    why = Why(reason)
    if _stopped_by_collar(market, order, wanted):
        why = Why(Reason.COLLAR, (order.collar,))
    else:
        # The wire says only "IOC"; the history says what kept it from shares it was priced for.
        offered = order.contra().best_price()
        if offered and reaches(order.buy, wanted, offered):
            obstacle = _obstacle(market, order, wanted, offered)
            if obstacle is not None:
                lifecycle.note(market, order, obstacle)
    lifecycle.cancel(market, order, why)


def _obstacle(market: Market, order: Order, wanted: int, offered: int) -> Why | None:
    price = protection.permitted(market, order, wanted)
    if not reaches(order.buy, price, offered):
        return protection.why_restricted(market, order, price)
    quote = protection.protected_quote(market, order)
    if quote and not order.iso and beyond(order.buy, offered, quote):
        return Why(Reason.TRADE_THROUGH, (quote,))
    if order.min_qty:
        return Why(Reason.MIN_QTY_CROSSES, detail="too few shares were on offer for its minimum")
    if order.type is OrderType.POST_ONLY:
        return Why(Reason.POST_ONLY_LOCKS_BOOK, detail="too little price improvement to take")
    return None


def resting_prices(market: Market, order: Order, wanted: int) -> tuple[int, int, int]:
    """Where the order would be ranked and displayed now, and what keeps it from `wanted`."""
    price = protection.permitted(market, order, wanted)
    if order.type is OrderType.POST_ONLY:
        ranked, shown, slide = post_only.resting_prices(market, order, price)
    else:
        ranked, shown, slide = protection.comply(market, order, price)
    return ranked, shown, slide if price == wanted else slide | RESTRICTED


def _rest(market: Market, order: Order, wanted: int) -> Why | None:
    ranked, shown, slide = resting_prices(market, order, wanted)
    why = why_adjusted(market, order, wanted, slide) if slide else None
    if order.min_qty:
        clear = clear_of_book(order, ranked)
        order.stepped_from = 0 if clear == ranked else ranked
        if order.stepped_from:
            ranked, why = clear, Why(Reason.MIN_QTY_CROSSES, (order.contra().best_price(),))
    if not 0 < ranked <= MAX_PRICE or (order.displayed and not 0 < shown <= MAX_PRICE):
        lifecycle.cancel(market, order, Why(Reason.NO_PERMITTED_PRICE))
        return None
    order.price, order.display_price, order.slide = ranked, shown, slide
    if order.plain and slide == 0:
        lifecycle.show(market, order, order, order.open)
        return None
    order.against = protection.protected_quote(market, order)
    if reserve.has_reserve(order):
        reserve.post(market, order)
    else:
        lifecycle.show(market, order, order, order.open)
    if order.iso:
        protection.open_level(market, order)
    if discretion.can_take(order):  # it posts first
        discretion.take(market, order)
    if order.open:  # last, so that it is signed up from the quotes as it left them
        watch(order)
    return why


def clear_of_book(order: Order, price: int) -> int:
    """4703(e): an order whose minimum is not met may lock the book, but not cross it."""
    offered = order.contra().best_price()
    crosses = offered and beyond(order.buy, price, offered)
    return tick_behind(order.buy, offered) if crosses else price


def why_adjusted(market: Market, order: Order, wanted: int, slide: int) -> Why:
    price = protection.permitted(market, order, wanted)
    if slide & LOCKED_BOOK:
        shown = order.contra().best_shown()
        if reaches(order.buy, protection.comply(market, order, price)[0], shown):
            return Why(Reason.POST_ONLY_LOCKS_BOOK, (shown,))
    if not slide & (LOCKED_QUOTE | CROSSED_QUOTE):
        return protection.why_restricted(market, order, price)
    locked = slide & LOCKED_QUOTE
    if order.type is OrderType.POST_ONLY:
        reason = Reason.POST_ONLY_LOCKS_QUOTE if locked else Reason.POST_ONLY_CROSSES_QUOTE
    else:
        reason = Reason.LOCKS_QUOTE if locked else Reason.CROSSES_QUOTE
    return Why(reason, (protection.protected_quote(market, order),))


def watch(order: Order) -> None:
    """Sign a resting order up for the quotes it reacts to, and no others."""
    attributes, peg, port, slide = order.attributes(), order.peg, order.port, order.slide
    if port.managed:
        slid = slide != 0 or order.stepped_from != 0
    else:
        slid = (slide & LOCKED_BOOK != 0 and port.policy.book_change is Choice.CANCEL) or (
            slide & (LOCKED_QUOTE | CROSSED_QUOTE) != 0
            and port.quote_choice(slide & LOCKED_QUOTE != 0) is not Choice.REMAIN
        )
    if (
        slid
        or peg is Peg.MARKET
        or peg is Peg.MIDPOINT
        or attributes.routing is Routing.REACTIVE
        or discretion.can_take(order)
    ):
        lifecycle.watch_side(order, order.contra())
    if (order.is_pegged() and peg is not Peg.MARKET) or attributes.discretion_peg is not None:
        lifecycle.watch_side(order, order.side())
    if order.min_qty or order.type is OrderType.MIDPOINT_POST_ONLY or sits_out_crosses(order):
        order.watching = True
        order.side().aloof[order.id] = order


def sits_out_crosses(order: Order) -> bool:
    """4702(b)(4)(C): a Post-Only joins the open and the close through OUCH and FLITE only."""
    return order.type is OrderType.POST_ONLY and order.port.managed
