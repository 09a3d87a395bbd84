"""Supplemental Orders (4702(b)(6), 4757(a)(1)(D))."""

from ..checks import cutoffs, protection, validation
from ..handlers import TypeHandler
from ..kinds import Liquidity, OrderType, Phase
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import lifecycle, matching, self_match
from ..units import reaches, round_lots


class Supplemental(TypeHandler):
    def shape(self, order: Order) -> None:
        order.displayed = False
        order.ends_at_close = True

    def check(self, order: Order) -> Why | None:
        why = validation.check_lasts_the_day(order)
        return why or (Why(Reason.ODD_LOT) if order.open < order.book.round_lot else None)

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        return cutoffs.refuse_flag(order)

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        return Why(Reason.MARKET_HOURS_ONLY) if state.phase is Phase.POST_MARKET else None

    def wait(self, state: EngineState, order: Order) -> Why | None:
        lifecycle.wait(order, order.side().kept_off_book(order.type))
        self.resized(state, order)
        return Why(Reason.SUPPLEMENTAL)

    def resized(self, state: EngineState, order: Order) -> None:
        lots = round_lots(order.open, order.book.round_lot)
        if order.open != lots:
            lifecycle.cancel(state, order, Why(Reason.SUPPLEMENTAL_ODD_LOT), lots)

    def meet(self, state: EngineState, incoming: Order, price: int) -> None:
        book, contra = incoming.book, incoming.contra()
        inside = contra.national()
        bid, ask = book.bids.national(), book.asks.national()
        if not state.market_hours or inside == 0 or 0 < ask <= bid:
            return
        if not reaches(incoming.buy, price, inside):
            return
        if not protection.inside_bands(state, book, inside):
            return
        offered = [
            each
            for each in contra.kept_off_book(OrderType.SUPPLEMENTAL).values()
            if reaches(each.buy, protection.permitted(state, each, each.limit), inside)
        ]
        available = [each.open for each in offered if not self_match.prevention(incoming, each)]
        if incoming.open > sum(available):  # ruling 4
            return
        offered.sort(key=lambda each: -each.limit if each.buy else each.limit)
        for maker in offered:
            if incoming.open and maker.open:
                _trade(state, incoming, maker, inside)
                self.resized(state, maker)


def _trade(state: EngineState, incoming: Order, maker: Order, price: int) -> None:
    action = self_match.prevention(incoming, maker)
    if action is not None:
        self_match.prevent(state, incoming, maker, action, price)
        return
    shares = min(incoming.open, maker.open)
    match = matching.take_from(state, maker, shares, price)
    lifecycle.fill(state, maker, shares, price, Liquidity.SUPPLEMENTAL, match)
    why = Why(Reason.SUPPLEMENTAL, detail="it met a Supplemental Order at the NBBO")
    lifecycle.fill(state, incoming, shares, price, Liquidity.REMOVED, match, why)
    matching.after_trade(state, maker, incoming, price)
