"""The risk settings that Equity 6, Section 5 has added to those of IM-6200-1."""

from bisect import bisect_right

from ..kinds import Phase, Side, Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..units import beyond
from . import protection


def check(state: EngineState, order: Order) -> Why | None:
    """An order that passes is counted towards the rates."""
    reason = _forbidden(state, order)
    if reason is not None:
        return Why(reason)
    return _check_volume(order) or _check_price(state, order) or _check_rates(state, order)


def _forbidden(state: EngineState, order: Order) -> Reason | None:
    risk, side, book = order.account.risk, order.terms.side, order.book
    short, exempt = side is Side.SHORT, side is Side.SHORT_EXEMPT
    at_market = order.limit == 0 and order.at_market
    # An order that waits for a cross, or for Market Hours, trades in no other session.
    waits = order.cross is not None or order.tif is Tif.MDAY or order.ends_at_close
    for applies, reason in (
        (book.symbol in risk.restricted_symbols, Reason.RESTRICTED_STOCK),
        (short and not risk.short_sales_allowed, Reason.NO_SHORT_SALES),
        (exempt and not risk.short_exempt_allowed, Reason.NO_SHORT_EXEMPT),
        ((short or exempt) and book.symbol in risk.hard_to_borrow, Reason.HARD_TO_BORROW),
        (
            state.phase is Phase.PRE_MARKET and not (waits or risk.pre_market_allowed),
            Reason.NO_PRE_MARKET,
        ),
        (state.phase is Phase.POST_MARKET and not risk.post_market_allowed, Reason.NO_POST_MARKET),
        (
            at_market and order.buy and book.ipo_price != 0 and not risk.ipo_market_buys_allowed,
            Reason.NO_IPO_MARKET_BUYS,
        ),
        (
            at_market and order.cross is None and not risk.market_orders_allowed,
            Reason.NO_MARKET_ORDERS,
        ),
    ):
        if applies:
            return reason
    return None


def _check_volume(order: Order) -> Why | None:
    risk = order.account.risk
    volume = max(order.book.average_daily_volume, risk.adv_floor)
    most = volume * risk.max_adv_percent // 10_000
    is_set = volume != 0 and risk.max_adv_percent != 0
    return Why(Reason.OVER_ADV, (most,)) if is_set and order.terms.shares > most else None


def _check_price(state: EngineState, order: Order) -> Why | None:
    risk, buy, limit = order.account.risk, order.buy, order.limit
    if limit == 0 or order.cross_only() or not order.book.trading:
        return None
    quote = order.contra().national()
    widths = [risk.fat_finger_amount] if risk.fat_finger_amount else []
    widths += [quote * risk.fat_finger_percent // 10_000] if risk.fat_finger_percent else []
    if quote and widths:
        furthest = quote + min(widths) if buy else quote - min(widths)
        if beyond(buy, limit, furthest):
            return Why(Reason.FAT_FINGER, (furthest,))
    band = protection.band(state, order)
    if risk.market_impact_check and band and beyond(buy, limit, band):
        return Why(Reason.MARKET_IMPACT, (band,))
    return None


def _rates(order: Order) -> list[tuple[str, int, Reason]]:
    risk = order.account.risk
    return [
        (order.book.symbol, risk.max_symbol_rate, Reason.SYMBOL_RATE),
        (f"port {order.terms.port}", risk.max_port_rate, Reason.PORT_RATE),
    ]


def uncount(order: Order) -> None:
    """It has passed, and is rejected after all."""
    for key, most, _ in _rates(order):
        if most and order.account.recent_rates.get(key):
            order.account.recent_rates[key].pop()


def _check_rates(state: EngineState, order: Order) -> Why | None:
    account, since = order.account, state.now - state.rulebook.risk.rate_window
    counted: list[list[int]] = []
    for key, most, reason in _rates(order):
        if most:
            times = account.recent_rates.setdefault(key, [])
            del times[: bisect_right(times, since)]
            if len(times) >= most:
                return Why(reason, (most,))
            counted.append(times)
    for times in counted:
        times.append(state.now)
    return None
