"""The Kill Switch (Rule 6130) and the per-order risk settings (IM-6200-1)."""

from typing import Final

from . import cutoffs, lifecycle
from .events import RiskNotice
from .kinds import Exposure
from .market import Market
from .members import NEVER, Account
from .orders import Order
from .reasons import Reason, Refused, Why
from .settings import RiskSettings
from .units import SECOND, format_price

PERCENTAGES: Final = (50, 75, 85, 90, 95, 100)
NOTICES: Final = 5  # the last percentage is the breach
WINDOW: Final = 5 * SECOND
MAX_ROUTED_SHARES: Final = 9_500_000
MOST_NOTIFIED: Final = (1 << 63) - 1  # beyond any level, and all that a journaled event can hold


def check_order(order: Order) -> Why | None:
    account = order.account
    shares: int = order.terms.shares
    if account.max_order_shares and shares > account.max_order_shares:
        return Why(Reason.MAX_ORDER_SHARES, (account.max_order_shares,))
    if account.max_order_notional:
        value = shares * lifecycle.risk_price(order)
        if value > account.max_order_notional:
            return Why(Reason.MAX_ORDER_NOTIONAL, (value, account.max_order_notional))
    if order.plain:
        return None
    if order.iso and not account.risk.iso_allowed:
        return Why(Reason.ISO_CONTROL)
    most = account.risk.max_routed_order_shares
    if order.attributes().routing is not None and most and shares > most:
        return Why(Reason.MAX_ROUTED_ORDER, (most,))
    return None


def is_duplicate(market: Market, order: Order) -> bool:
    """Ruling 25. An order that is no duplicate is remembered."""
    account, terms, now = order.account, order.terms, market.now
    key = (
        f"{terms.symbol} {terms.side} {terms.shares} {terms.price} {terms.type} {terms.tif}"
        f" {order.peg} {order.cross}"
    )
    recent = account.recent_orders
    if now - recent.get(key, -WINDOW) < WINDOW:
        return True
    # Forget once a window, since taking keys off a dict's front one at a time is quadratic.
    if recent and recent[next(reversed(recent))] // WINDOW != now // WINDOW:
        recent = {each: time for each, time in recent.items() if now - time < WINDOW}
        account.recent_orders = recent
    recent[key] = now
    return False


def may_route(market: Market, account: Account, shares: int) -> bool:
    """The Cumulative Order Volume Check. Shares that pass are counted."""
    recent = account.recent_routes
    while recent and market.now - recent[0][0] >= WINDOW:
        account.recently_routed -= recent.popleft()[1]
    if account.recently_routed + shares > MAX_ROUTED_SHARES:
        return False
    recent.append((market.now, shares))
    account.recently_routed += shares
    return True


def review(market: Market, account: Account) -> None:
    """Called whenever exposure may have grown; nearly always two comparisons."""
    if (
        account.executed > account.executed_alarm
        or account.executed + account.unexecuted > account.notional_alarm
    ):
        _raise_alarms(market, account)


def _raise_alarms(market: Market, account: Account) -> None:
    account.executed_notices = _notify(market, account, Exposure.EXECUTED, account.executed_notices)
    account.notional_notices = _notify(market, account, Exposure.NOTIONAL, account.notional_notices)
    breached = _breached(account)
    if breached is not None and not account.killed:
        trip(market, account, breached)
    set_alarms(account)


def _measure(account: Account, exposure: Exposure) -> tuple[int, int]:
    """The exposure's value, and its level."""
    if exposure is Exposure.EXECUTED:
        return min(account.executed, MOST_NOTIFIED), account.risk.gross_executed
    return min(account.executed + account.unexecuted, MOST_NOTIFIED), account.risk.gross_notional


def _exceeded(account: Account, exposure: Exposure) -> int:
    """How many of the percentages are exceeded, strictly (ruling 21)."""
    value, level = _measure(account, exposure)
    return sum(1 for percent in PERCENTAGES if level and value * 100 > level * percent)


def _breached(account: Account) -> Exposure | None:
    for exposure in (Exposure.EXECUTED, Exposure.NOTIONAL):
        if _exceeded(account, exposure) > NOTICES:
            return exposure
    return None


def _notify(market: Market, account: Account, exposure: Exposure, done: int) -> int:
    value, level = _measure(account, exposure)
    due = min(_exceeded(account, exposure), NOTICES)
    for index in range(done, due):
        market.events.append(
            RiskNotice(
                market.now,
                account.mpid,
                account.clearing_member,
                exposure,
                PERCENTAGES[index],
                value,
                level,
            )
        )
    return max(done, due)


def set_alarms(account: Account) -> None:
    account.executed_alarm = _alarm(account, account.risk.gross_executed, account.executed_notices)
    account.notional_alarm = _alarm(account, account.risk.gross_notional, account.notional_notices)


def _alarm(account: Account, level: int, notices: int) -> int:
    """A killed MPID cannot breach again, but its locked-in orders can still pass a percentage."""
    if level == 0 or (account.killed and notices == NOTICES):
        return NEVER
    return level * PERCENTAGES[notices] // 100


def trip(market: Market, account: Account, exposure: Exposure | None) -> None:
    """6130(e): cancel all that no cross has locked in, and stop entry."""
    value, level = (0, 0) if exposure is None else _measure(account, exposure)
    account.killed = True
    set_alarms(account)
    why = Why(Reason.KILL_SWITCH)
    before = account.open_orders
    for order in [each for each in market.orders.values() if each.account is account]:
        if cutoffs.lock(market, order) is None:
            lifecycle.cancel(market, order, why)
            market.touch(order.book)
    market.events.append(
        RiskNotice(
            market.now,
            account.mpid,
            account.clearing_member,
            exposure,
            100,
            value,
            level,
            before - account.open_orders,
            account.open_orders,
        )
    )


def _rearm(account: Account, executed: bool, notional: bool) -> None:
    """Ruling 24: percentages that are not exceeded will be notified again."""
    if executed:
        exceeded = _exceeded(account, Exposure.EXECUTED)
        account.executed_notices = min(account.executed_notices, exceeded)
    if notional:
        exceeded = _exceeded(account, Exposure.NOTIONAL)
        account.notional_notices = min(account.notional_notices, exceeded)
    set_alarms(account)


def change_settings(market: Market, account: Account, risk: RiskSettings) -> None:
    old = account.risk
    account.apply(risk)
    _rearm(
        account,
        risk.gross_executed != old.gross_executed,
        risk.gross_notional != old.gross_notional,
    )
    review(market, account)


def reactivate(market: Market, account: Account) -> None:
    if not account.killed:
        raise Refused(f"{account.mpid} is active; its Kill Switch has not been triggered")
    breached = _breached(account)
    if breached is not None:
        value, level = _measure(account, breached)
        raise Refused(
            f"{account.mpid}'s {breached} exposure {format_price(value)} still exceeds its level"
            f" {format_price(level)}; raise the level first"
        )
    account.killed = False
    _rearm(account, True, True)
    review(market, account)


def start_day(account: Account) -> None:
    """The levels are daily. A triggered switch stays so until reactivation is requested."""
    account.executed = account.recently_routed = 0
    account.recent_orders.clear()
    account.recent_routes.clear()
    _rearm(account, True, True)
