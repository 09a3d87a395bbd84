"""Market Maker Peg Orders (4702(b)(7))."""

from ..checks import cutoffs, validation
from ..handlers import AttributeHandler, Target, TypeHandler, unfit
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..terms import Attributes
from ..units import DOLLAR, MAX_PRICE, beyond, round_passive
from .pegging import Pegging


class _DistancePegging(Pegging):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        return True

    def shape(self, order: Order) -> None:
        super().shape(order)
        order.follows_quote = order.ends_at_close = True

    def check_offset(self, order: Order, offset: int) -> Why | None:
        if beyond(order.buy, offset, 0):
            return unfit(Reason.BAD_PEG, "a Market Maker Peg's offset must be passive")
        return None

    def is_unprotected(self, order: Order) -> bool:
        return True

    def may_wait(self, state: EngineState, order: Order, why: Why) -> bool:
        return False

    def furthest(self, state: EngineState, order: Order, price: int) -> int:
        return price  # its own price is always passive, so 4757(c)(ii) can only mean its limit

    def pegged(self, state: EngineState, order: Order) -> Target:
        target = _distant_price(state, order)
        target.most_updates = state.rulebook.orders.most_primary_peg_updates
        return target


class MarketMakerPeg(TypeHandler):
    def own_attributes(self) -> list[AttributeHandler]:
        return [_DistancePegging()]

    def shape(self, order: Order) -> None:
        order.attributed = True

    def check(self, order: Order) -> Why | None:
        why = validation.check_lasts_the_day(order)
        if why is None and not order.managed:
            return unfit(Reason.PEG_NOT_ON_PORT, "a Market Maker Peg needs a RASH or FIX port")
        return why

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        return cutoffs.refuse_flag(order)

    def protection_multiple(self, state: EngineState) -> int:
        return state.rulebook.market_maker_pegs.protection_multiple


def _designated(state: EngineState, order: Order, inside: int) -> int:
    rules = state.rulebook.market_maker_pegs
    if order.book.listing.luld_tier != 1:
        return rules.tier_2 if inside >= DOLLAR else rules.tier_2_sub_dollar
    narrow = state.open + rules.wide_after_open <= state.now < state.close - rules.wide_before_close
    return rules.tier_1 if narrow else rules.tier_1_wide


def _distant_price(state: EngineState, order: Order) -> Target:
    side, current, rules = order.side(), order.target_price, state.rulebook.market_maker_pegs
    inside = side.national() or order.book.last_sale
    if inside == 0:
        return Target(0, Why(Reason.NO_QUOTE))
    why = Why(Reason.MARKET_MAKER_PEG, (inside,))
    shown_at = order.display_price if order.slide else current
    if current and side.away != inside and inside in (shown_at, order.display_price):
        return Target(inside, why)  # it is the best price itself, and must not chase itself
    adds_up = state.rulebook.orders.odd_lots_add_up and order.level is not None
    ours_alone = adds_up and side.away != inside == side.quote()
    if ours_alone and side.best_shown_without(order.shown_shares(), side.round_lot) != inside:
        return Target(current, why)  # nor a price that its odd lot helps to make
    designated = _designated(state, order, inside)
    width = inside * designated // 1000
    offset = abs(order.attributes().offset)
    if offset:
        width = min(width, offset)
    elif current:
        distance = (inside - current if order.buy else current - inside) * 1000
        if inside * rules.too_close < distance < inside * (designated + rules.defined_limit_margin):
            return Target(current, why)
    required = round_passive(not order.buy, inside - width if order.buy else inside + width)
    if beyond(order.buy, required, order.limit) or required > MAX_PRICE:
        return Target(0, Why(Reason.MARKET_MAKER_LIMIT, (required,)))
    return Target(required, why)
