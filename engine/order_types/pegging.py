"""Primary, Market and Midpoint Pegging (4703(d))."""

from typing import Final

from .. import handlers
from ..checks import collars, order_protection
from ..handlers import CONTRA_QUOTE, OWN_QUOTE, AttributeHandler, Target, unfit
from ..kinds import Liquidity, Peg, Tif
from ..reasons import WAITING_LISTS, Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, placement
from ..units import CENT, DOLLAR, MAX_PRICE, beyond, capped, round_passive

_AT_MIDPOINT: Final = {
    Liquidity.ADDED_HIDDEN: Liquidity.ADDED_MIDPOINT,
    Liquidity.REMOVED: Liquidity.REMOVED_MIDPOINT,
}
_RECENT: Final = 251  # a prime, so that prices a tick apart have places of their own
_WHYS: Final = [Why(Reason.PEGGED, (0,))] * _RECENT


class Pegging(AttributeHandler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return attributes.peg is not None or attributes.offset != 0

    # For a type that is a peg of its own kind to change

    def peg_of(self, order: Order) -> Peg | None:
        return order.attributes().peg

    def fits(self, order: Order, peg: Peg) -> bool:
        return handlers.of_type(order).takes("peg")

    def check_offset(self, order: Order, offset: int) -> Why | None:
        if order.peg is None or order.peg is Peg.MIDPOINT:
            return unfit(Reason.BAD_PEG, "only Primary and Market Pegging take an offset")
        return None

    def pegged(self, state: EngineState, order: Order) -> Target:
        peg = order.peg
        assert peg is not None
        inside = reference(order, peg, order.displayed)
        crossed = _crossed(order) if peg is Peg.PRIMARY and state.pegs_wait else None
        if crossed is not None and self.may_wait(state, order, crossed):
            target = Target(0, crossed)
        elif inside == 0:
            target = _without_reference(order)
            if not target.from_quote and self.may_wait(state, order, Why(Reason.NO_QUOTE)):
                target = Target(0, Why(Reason.NO_QUOTE))
        else:
            price = offset_price(order.buy, peg, inside, order.attributes().offset, order.limit)
            target = Target(price, _pegged_to(inside))
        if peg is Peg.PRIMARY:
            target.most_updates = state.most_primary_peg_updates
        return target

    def may_wait(self, state: EngineState, order: Order, why: Why) -> bool:
        """For a price to peg to, off the book."""
        rests = order.managed and order.tif is not Tif.IOC and not order.routable
        no_price = why.reason is Reason.NO_QUOTE or why.reason is Reason.CROSSED_MARKET
        return rests and no_price and state.pegs_wait != 0

    # The hooks

    def shape(self, order: Order) -> None:
        peg = order.peg = self.peg_of(order)
        if peg is None:
            return
        offset = order.attributes().offset
        order.follows_quote = order.ends_at_close = True
        order.unfollowed = peg is Peg.MARKET
        order.at_market = order.at_market and peg is Peg.MARKET and offset == 0
        if peg is Peg.MIDPOINT or (peg is Peg.PRIMARY and offset != 0 and not order.attributed):
            order.displayed = False

    def check(self, order: Order) -> Why | None:
        attributes = order.attributes()
        peg, offset = attributes.peg, attributes.offset
        if peg is not None and not self.fits(order, peg):
            return unfit(Reason.BAD_PEG, f"a {order.type} order cannot be pegged")
        if peg is not None and peg is not Peg.MIDPOINT and not order.managed:
            return Why(Reason.PEG_NOT_ON_PORT)
        if offset == 0:
            return None
        inside = order.side().national() or order.contra().national() or order.limit
        off_tick = Why(Reason.OFF_TICK, (offset,)) if offset % CENT and inside >= DOLLAR else None
        return self.check_offset(order, offset) or off_tick

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        trading = order.book.trading
        if order.at_market and not (state.market_hours and trading):
            return None  # it waits for a cross
        if not state.market_hours:
            return Why(Reason.MARKET_HOURS_ONLY)
        if not trading:
            return Why(Reason.HALTED)
        target = self.pegged(state, order)
        if target.price == 0:
            return None if self.may_wait(state, order, target.why) else target.why
        is_market = order.limit == 0 and order.peg is Peg.MARKET  # whatever its offset (ruling 34)
        return order_protection.check_market_order(state, order) if is_market else None

    def furthest(self, state: EngineState, order: Order, price: int) -> int:
        # A Market Peg follows the quote that it takes, as far as its limit.
        walks = order.peg is Peg.MARKET and (order.limit == 0 or order.tif is not Tif.IOC)
        return price if walks or order.cross is not None else self.pegged(state, order).price

    def is_unprotected(self, order: Order) -> bool:
        return order.peg is not Peg.MIDPOINT or order.attributes().has_range()

    def price(self, state: EngineState, order: Order) -> Target | None:
        return self.pegged(state, order)

    def work(self, state: EngineState, order: Order) -> Target | None:
        """Taking can move the very quote the order is pegged to, so peg again until it stands."""
        order.collar = order.collar or collars.on_arrival(order)
        target = self.pegged(state, order)
        while target.price:
            if target.from_quote:
                order.target_price = target.price
            since = len(state.events)  # anti-internalization, too, can take the quote away
            placement.take(state, order, target.price)
            if order.open == 0 or order.tif is Tif.IOC:
                return target
            if len(state.events) == since or not order.managed:
                if placement.would_pass_collar(state, order, target.price):
                    lifecycle.cancel(state, order, Why(Reason.COLLAR, (order.collar,)))
                return target
            following = self.pegged(state, order)
            if following.price == 0 and not self.may_wait(state, order, following.why):
                lifecycle.cancel(state, order, following.why)
                return target
            target = following
        if self.may_wait(state, order, target.why):
            return Target(0, _wait_for_quote(state, order))
        lifecycle.cancel(state, order, target.why)
        return target

    def set_aside(self, state: EngineState, order: Order, why: Why) -> bool:
        if not self.may_wait(state, order, why):
            return False
        lifecycle.lift(state, order)
        lifecycle.note(state, order, _wait_for_quote(state, order))
        return True

    def on_timer(self, state: EngineState, order: Order) -> None:
        if order.due == state.now:
            target = self.pegged(state, order)
            lifecycle.cancel(state, order, Why(Reason.NO_QUOTE) if target.price else target.why)

    def liquidity(self, order: Order, usual: Liquidity) -> Liquidity:
        return _AT_MIDPOINT.get(usual, usual) if order.peg is Peg.MIDPOINT else usual

    def watches(self, order: Order) -> int:
        minds_crossing = order.peg is Peg.PRIMARY and order.book.rulebook.orders.pegs_wait != 0
        if order.peg is Peg.MIDPOINT or minds_crossing:
            return CONTRA_QUOTE | OWN_QUOTE
        return CONTRA_QUOTE if order.peg is Peg.MARKET else OWN_QUOTE

    def must_move(self, state: EngineState, order: Order) -> Why | None:
        """On OUCH and FLITE a midpoint order is priced once, and may not be left beyond it."""
        if order.managed:
            return None
        midpoint = order.book.midpoint(order.buy)
        if midpoint == 0:
            return _without_reference(order).why
        passed = beyond(order.buy, order.price, midpoint)
        return Why(Reason.MIDPOINT_MOVED, (midpoint,)) if passed else None


def _pegged_to(inside: int) -> Why:
    """Every peg on a side asks at each move of the quote, so they share the answer."""
    why = _WHYS[inside % _RECENT]
    if why.figures[0] != inside:
        why = _WHYS[inside % _RECENT] = Why(Reason.PEGGED, (inside,))
    return why


def _wait_for_quote(state: EngineState, order: Order) -> Why:
    lifecycle.wait(order, order.side().kept_off_book(WAITING_LISTS[Reason.WAITS_FOR_QUOTE]))
    order.price, order.slide, order.stepped_from = order.limit, 0, 0
    order.due = state.now + state.pegs_wait
    state.set_timer(order, order.due)
    placement.watch(order)
    return Why(Reason.WAITS_FOR_QUOTE, (order.due,))


def reference(order: Order, peg: Peg, displayed: bool) -> int:
    """The Inside Quotation for this kind of peg, or 0."""
    if peg is Peg.MIDPOINT:
        return order.book.midpoint(order.buy)
    if peg is Peg.MARKET:
        return order.contra().followed()
    # Where we alone set the best price, a displayed order pegs to the other markets; and where we
    # do not, theirs is the best price.
    return order.side().away if displayed else order.side().national()


def offset_price(buy: bool, peg: Peg, inside: int, offset: int, limit: int) -> int:
    price = min(max(inside + offset, 1), MAX_PRICE)
    return capped(buy, price if peg is Peg.MIDPOINT else round_passive(buy, price), limit)


def _crossed(order: Order) -> Why | None:
    bid, ask = order.book.bids.national(), order.book.asks.national()
    return Why(Reason.CROSSED_MARKET, (bid, ask)) if 0 < ask < bid else None


def _without_reference(order: Order) -> Target:
    may_stand_in = order.peg is Peg.MARKET or not order.displayed
    if order.peg is Peg.MIDPOINT:
        bid, ask = order.book.bids.national(), order.book.asks.national()
        if bid and ask:
            return Target(0, Why(Reason.CROSSED_MARKET, (bid, ask)))
    elif order.limit and not order.target_price and may_stand_in:
        target = Target(order.limit, Why(Reason.PEG_AT_LIMIT))  # ruling 8
        target.from_quote = False
        return target
    return Target(0, Why(Reason.NO_QUOTE))
