"""Anti-internalization (4757(a)(4))."""

from ..events import SelfMatched
from ..kinds import Liquidity, Prevention, Scope
from ..reasons import Reason, Why
from ..state.members import Account
from ..state.orders import Order
from ..state.whole import EngineState
from . import lifecycle


def prevention(incoming: Order, resting: Order) -> Prevention | None:
    """What keeps these two apart, if anything. The incoming order decides (ruling 2)."""
    account, port = incoming.account, incoming.port
    related = account.firm == resting.account.firm
    # Ruling 3: a group ID covers its own port whole, and on other ports only its own firm.
    grouped = port.group != "" and port.group == resting.port.group
    grouped = grouped and (related or port is resting.port)
    if not (related or grouped):
        return None
    attributes = incoming.attributes()
    if attributes.scope is not None:
        if _covers(attributes.scope, account, resting.account):
            return attributes.prevention
        grouped = grouped and attributes.scope is not Scope.NONE
    elif not grouped and _covers(account.scope, account, resting.account):
        return account.prevention
    return port.policy.group_prevention if grouped else None


def _covers(scope: Scope, one: Account, other: Account) -> bool:
    return one.firm == other.firm if scope is Scope.OWNER else scope is Scope.MPID and one is other


def loser(incoming: Order, resting: Order, action: Prevention) -> Order:
    """An order that takes from its place in the book can be the older of the two."""
    resting_is_older = resting.ref < incoming.ref
    return resting if resting_is_older == (action is Prevention.CANCEL_OLDEST) else incoming


def prevent(
    state: EngineState, incoming: Order, resting: Order, action: Prevention, price: int
) -> None:
    prevented = min(incoming.open, resting.open)
    decrement = action is Prevention.DECREMENT
    losers = [resting, incoming] if decrement else [loser(incoming, resting, action)]
    for order in losers:
        shares = prevented if decrement else order.open
        order.used += shares
        state.events.append(
            SelfMatched(
                state.now,
                order.id,
                order.terms,
                order.open - shares,
                order.executed,
                order.notional,
                shares,
                Why(Reason.SELF_MATCH, (price,)),
                prevented,
                price,
                Liquidity.REMOVED if order is incoming else Liquidity.ADDED,
                action,
                Scope.MPID if incoming.account is resting.account else Scope.OWNER,
            )
        )
        lifecycle.reduce(state, order, shares)
