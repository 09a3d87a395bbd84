"""The risk settings that each order is checked against (IM-6200-1)."""

from ..reasons import Reason, Why
from ..state.members import Account
from ..state.orders import Order
from ..state.whole import EngineState
from . import later_risk


def check_order(state: EngineState, order: Order) -> Why | None:
    why = _check_size_and_terms(order)
    if why is None and order.account.has_later_checks and state.rulebook.risk.rate_window:
        return later_risk.check(state, order)
    return why


def _check_size_and_terms(order: Order) -> Why | None:
    account = order.account
    shares: int = order.terms.shares
    if account.max_order_shares and shares > account.max_order_shares:
        return Why(Reason.MAX_ORDER_SHARES, (account.max_order_shares,))
    if account.max_order_notional:
        value = shares * order.share_value()
        if value > account.max_order_notional:
            return Why(Reason.MAX_ORDER_NOTIONAL, (value, account.max_order_notional))
    if order.plain:
        return None
    if order.sweeps and not account.risk.iso_allowed:
        return Why(Reason.ISO_CONTROL)
    most = account.risk.max_routed_order_shares
    if order.routable and most and shares > most:
        return Why(Reason.MAX_ROUTED_ORDER, (most,))
    return None


def is_duplicate(state: EngineState, order: Order) -> bool:
    """Ruling 25. An order that is no duplicate is remembered."""
    account, terms, now = order.account, order.terms, state.now
    key = (
        f"{terms.symbol} {terms.side} {terms.shares} {terms.price} {terms.type} {terms.tif}"
        f" {order.peg} {order.cross}"
    )
    if not order.plain:
        attributes = order.attributes()
        if attributes.lifetime:
            key += f" to {attributes.until}" if attributes.until else f" for {attributes.lifetime}"
        if attributes.offset and order.limit == 0:  # that is all the price it has
            key += f" {attributes.offset}"
    recent, window = account.recent_orders, state.rulebook.risk.window
    if now - recent.get(key, -window) < window:
        later_risk.uncount(order)
        return True
    # Forget once a window, since taking keys off a dict's front one at a time is quadratic.
    if recent and recent[next(reversed(recent))] // window != now // window:
        recent = {each: time for each, time in recent.items() if now - time < window}
        account.recent_orders = recent
    recent[key] = now
    return False


def may_route(state: EngineState, account: Account, shares: int) -> bool:
    """The Cumulative Order Volume Check. Shares that pass are counted."""
    recent, window = account.recent_routes, state.rulebook.risk.window
    while recent and state.now - recent[0][0] >= window:
        account.recently_routed -= recent.popleft()[1]
    if account.recently_routed + shares > state.rulebook.risk.max_routed_shares:
        return False
    recent.append((state.now, shares))
    account.recently_routed += shares
    return True
