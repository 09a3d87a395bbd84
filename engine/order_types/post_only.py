"""Post-Only Orders (4702(b)(4))."""

from typing import Final

from ..checks import cutoffs, protection
from ..handlers import CONDITIONAL, Spot, TypeHandler
from ..kinds import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, Cross, Tif
from ..reasons import Reason, Why
from ..settings import Rate
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import matching
from ..units import DOLLAR, reaches, tick_behind

MILLION: Final = 1_000_000

_ON_ENTRY: Final = {
    Reason.LOCKS_QUOTE: Reason.POST_ONLY_LOCKS_QUOTE,
    Reason.CROSSES_QUOTE: Reason.POST_ONLY_CROSSES_QUOTE,
}
_AFTER_ENTRY: Final = {
    Reason.AT_LIMIT: Reason.POST_ONLY_AT_LIMIT,
    Reason.POST_ONLY_LOCKS_QUOTE: Reason.POST_ONLY_FOLLOWS,
    Reason.POST_ONLY_CROSSES_QUOTE: Reason.POST_ONLY_FOLLOWS,
    Reason.POST_ONLY_LOCKS_BOOK: Reason.POST_ONLY_FOLLOWS,
}


class PostOnly(TypeHandler):
    def check(self, order: Order) -> Why | None:
        return refuse_managed_ioc(order)

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        outlives_close = order.cross is Cross.CLOSE and not order.cross_only()  # ruling 9
        return cutoffs.refuse_flag(order) if order.port.managed or outlives_close else None

    def adjust(self, state: EngineState, order: Order, spot: Spot) -> None:
        """Behind any displayed order that the adjusted price would lock."""
        contra = order.contra().best_shown()
        cancels = order.port.policy.never_slides or order.account.never_slides
        on_entry = order.level is None and order.updates == 0
        cancels = cancels and on_entry and state.rulebook.orders.post_only_may_cancel
        if cancels and spot.slide & (LOCKED_QUOTE | CROSSED_QUOTE):
            quote = protection.protected_quote(state, order)
            spot.refusal = Why(Reason.WOULD_SLIDE_FOR_QUOTE, (quote,))
        if contra == 0 or not reaches(order.buy, order.limit, contra):
            return
        spot.slide |= LOCKED_BOOK  # 4702(b)(4)(B) goes by the original limit
        if reaches(order.buy, spot.ranked, contra):
            spot.ranked = spot.shown = tick_behind(order.buy, contra)
            spot.why = Why(Reason.POST_ONLY_LOCKS_BOOK, (contra,))
            spot.refusal = Why(Reason.WOULD_SLIDE_FOR_BOOK, (contra,)) if cancels else None

    def reword(self, why: Why, repriced: bool) -> Why:
        own = (_AFTER_ENTRY if repriced else _ON_ENTRY).get(why.reason)
        return why if own is None else Why(own, why.figures)

    def take(self, state: EngineState, order: Order, price: int) -> bool:
        """While the improvement on the original limit pays for it (ruling 6)."""
        adjusted, _, _ = protection.comply(state, order, price)
        reach = 0
        taken: dict[int, int] = {}  # displayed shares, by price
        for resting, offered in matching.in_priority(state, order, adjusted):
            if not _pays(state, order, offered, _posting_price(order, adjusted, taken)):
                break
            reach, shown = offered, resting.display_price
            taken[shown] = taken.get(shown, 0) + resting.size
        if reach:
            matching.match(state, order, reach, Why(Reason.POST_ONLY_TAKES, (order.limit,)))
        return True

    def would_take(self, state: EngineState, order: Order, price: int) -> bool:
        return _pays(state, order, price, order.price)

    def obstacle(self) -> Why | None:
        return Why(Reason.POST_ONLY_LOCKS_BOOK, detail="too little price improvement to take")

    def watches(self, order: Order) -> int:
        return CONDITIONAL if order.port.managed else 0

    def joins(self, order: Order, cross: Cross) -> bool:
        """4702(b)(4)(C): the open and the close through OUCH and FLITE only."""
        return cross is Cross.HALT or not order.port.managed


def refuse_managed_ioc(order: Order) -> Why | None:
    refused = order.port.managed and order.terms.tif is Tif.IOC
    return Why(Reason.POST_ONLY_IOC) if refused else None


def _posting_price(order: Order, adjusted: int, taken: dict[int, int]) -> int:
    contra = order.contra().best_shown_without(taken)
    locks = contra != 0 and reaches(order.buy, adjusted, contra)
    return tick_behind(order.buy, contra) if locks else adjusted


def _pays(state: EngineState, order: Order, price: int, posts_at: int) -> bool:
    improvement = abs(order.limit - price)
    if order.limit >= DOLLAR:
        return improvement >= state.rulebook.orders.post_only_improvement
    fees = state.settings.fees
    add = fees.add_displayed_tape_c if order.book.listing.tape == "C" else fees.add_displayed
    rebate = max(-_per_share(add, posts_at), 0)
    return improvement * MILLION >= _per_share(fees.remove, price) + rebate


def _per_share(rate: Rate, price: int) -> int:
    """In millionths of a price unit, which keeps the test exact."""
    return rate.per_share * DOLLAR if price >= DOLLAR else rate.sub_dollar * price
