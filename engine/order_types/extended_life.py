"""Midpoint Extended Life Orders, M-ELO and M-ELO+CB (4702(b)(14), (15))."""

from typing import Final

from ..checks import cutoffs, protection
from ..handlers import CONTRA_QUOTE, OWN_QUOTE, AttributeHandler, TypeHandler, unfit
from ..kinds import Liquidity, OrderType, Peg, Phase, Tif
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.levels import UNSEEN, BookSide
from ..state.orders import Order, Resting
from ..state.whole import EngineState
from ..terms import Attributes
from ..trading import lifecycle, matching, placement
from ..units import beyond, reaches

_LIST: Final = OrderType.EXTENDED_LIFE.value  # both kinds wait in it


class ExtendedLife(TypeHandler):
    def __init__(self) -> None:
        self.may_be_unpriced = True
        self.also_takes = ("min_qty",)

    def shape(self, order: Order) -> None:
        order.displayed = order.at_market = False
        order.ends_at_close = True

    def check(self, order: Order) -> Why | None:
        if order.book.rulebook.extended_life.holding_period == 0:
            return Why(Reason.BAD_ORDER_TYPE)
        if order.sweeps or order.attributes().trade_now is not None:
            return unfit(Reason.BAD_ORDER_TYPE, "an M-ELO takes neither ISO nor Trade Now")
        return None

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        return cutoffs.refuse_flag(order)

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        return Why(Reason.MARKET_HOURS_ONLY) if state.phase is Phase.POST_MARKET else None

    def furthest(self, state: EngineState, order: Order, price: int) -> int:
        return 0  # whatever its limit, it trades at the midpoint

    def keeps_priority(self, order: Order, modified: Order) -> bool:
        return order.tif is modified.tif and order.attributes() == modified.attributes()

    def wait(self, state: EngineState, order: Order) -> Why | None:
        lifecycle.wait(order, order.side().kept_off_book(_LIST))
        placement.watch(order)
        _begin_period(state, order)
        return Why(Reason.EXTENDED_LIFE)

    def watches(self, order: Order) -> int:
        return CONTRA_QUOTE | OWN_QUOTE

    def look(self, state: EngineState, order: Order) -> None:
        _begin_period(state, order)
        if _is_eligible(state, order):
            _match(state, order.book)

    def resized(self, state: EngineState, order: Order) -> None:
        order.side().seen = UNSEEN  # fewer shares may now be all that a minimum asks

    def on_timer(self, state: EngineState, order: Order) -> None:
        if order.ready == state.now:
            _match(state, order.book)
            if order.open and order.tif is Tif.IOC:
                lifecycle.cancel(state, order, Why(Reason.IOC))


class MeetsExtendedLife(AttributeHandler):
    """A midpoint peg with Trade Now, which an M-ELO+CB may take once it has rested as long."""

    def applies(self, order: Order, attributes: Attributes) -> bool:
        offered = order.book.rulebook.extended_life.holding_period != 0
        return offered and attributes.peg is Peg.MIDPOINT and attributes.trade_now is not None

    def act(self, state: EngineState, order: Order) -> None:
        if order.level is not None:
            _begin_period(state, order)

    def while_halted(self, state: EngineState, order: Order) -> None:
        self.act(state, order)

    def on_timer(self, state: EngineState, order: Order) -> None:
        if order.ready == state.now:
            _match(state, order.book)


def _can_trade(state: EngineState, order: Order) -> bool:
    """Whether the market is open, with a midpoint inside the order's limit."""
    midpoint = order.book.midpoint(order.buy) if state.market_hours and order.book.trading else 0
    return midpoint != 0 and (order.limit == 0 or reaches(order.buy, order.limit, midpoint))


def _begin_period(state: EngineState, order: Order) -> None:
    if order.ready > state.now and not order.book.trading:
        order.ready = 0  # it begins again after the halt, however short that is
    if order.ready:
        return
    if not _can_trade(state, order):
        if order.tif is Tif.IOC:
            detail = "it is IOC, and its holding period cannot begin"
            lifecycle.cancel(state, order, Why(Reason.IOC, detail=detail))
        return
    book, rules = order.book, state.rulebook.extended_life
    period, resumed = book.holding_period or rules.holding_period, book.trading_changed
    if resumed >= state.open and resumed // rules.step == state.now // rules.step:
        period = max(period, rules.after_halt)
    order.ready = state.now + period
    state.set_timer(order, order.ready)
    if order.waiting_in is not None:
        lifecycle.note(state, order, Why(Reason.HOLDING_PERIOD, (order.ready,)))


def _is_eligible(state: EngineState, order: Order) -> bool:
    if not (0 < order.ready <= state.now and _can_trade(state, order)):
        return False
    midpoint = order.book.midpoint(order.buy)
    return protection.permitted(state, order, midpoint) == midpoint


def _eligible(state: EngineState, book: Book, side: BookSide) -> list[Order]:
    orders = list(side.kept_off_book(_LIST).values())
    level = side.levels.get(book.midpoint(side.buy))
    peg = None if level is None else level.hidden.first
    while peg is not None:
        orders.append(peg.owner())
        peg = peg.behind
    orders = [each for each in orders if _is_eligible(state, each)]
    return sorted(orders, key=_rank)


def _rank(order: Order) -> tuple[int, int]:
    return order.ready, order.ref


def _match(state: EngineState, book: Book) -> None:
    if not (book.bids.kept_off_book(_LIST) or book.asks.kept_off_book(_LIST)):
        return
    buys, sells = _eligible(state, book, book.bids), _eligible(state, book, book.asks)
    if not (buys and sells and protection.inside_bands(state, book, book.midpoint(True))):
        return
    ahead = [
        x.owner()
        for x in _better_than_midpoint(book.bids, book) + _better_than_midpoint(book.asks, book)
    ]
    if any(each.display_price != each.price for each in ahead):
        book.bids.seen = UNSEEN  # that order can go without moving any quote
        return
    while _pair_off(state, book, buys, sells, len(ahead) > 0):
        pass


def _pair_off(
    state: EngineState, book: Book, buys: list[Order], sells: list[Order], is_bettered: bool
) -> bool:
    """True if it stopped because a minimum shrank, which those passed over may now meet."""
    for buy in buys:
        for sell in sells:
            if matching.can_pair(buy, sell) and _may_meet(buy, sell, is_bettered):
                older, newer = (buy, sell) if _rank(buy) < _rank(sell) else (sell, buy)
                if newer.waiting_in is None:  # the peg is on the book, and so gives the liquidity
                    older, newer = newer, older
                price = book.midpoint(older.buy)
                in_limit = newer.limit == 0 or reaches(newer.buy, newer.limit, price)
                if in_limit and protection.permitted(state, newer, price) == price:
                    matching.pair(state, older, newer, price, Liquidity.EXTENDED_LIFE)
                    state.touch(book)
                    if matching.asks_for_less(buy) or matching.asks_for_less(sell):
                        return True
    return False


def _better_than_midpoint(side: BookSide, book: Book) -> list[Resting]:
    midpoint = book.midpoint(side.buy)
    return [x for x in side.entries(midpoint) if beyond(side.buy, x.owner().price, midpoint)]


def _may_meet(one: Order, other: Order, is_bettered: bool) -> bool:
    if one.waiting_in is not None and other.waiting_in is not None:
        return True
    return not is_bettered and OrderType.EXTENDED_LIFE_AND_BOOK in (one.type, other.type)
