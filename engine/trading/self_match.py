"""Anti-internalization (4757(a)(4))."""

from ..events import SelfMatched
from ..kinds import Liquidity, Prevention, Scope
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from . import lifecycle


def prevention(incoming: Order, resting: Order) -> Prevention | None:
    """What keeps these two apart, if anything. The incoming order decides (ruling 2)."""
    account = incoming.account
    if account.firm != resting.account.firm:  # a group ID, too, belongs to its firm (ruling 3)
        return None
    attributes = incoming.attributes()
    if attributes.scope is not None:
        scope, action = attributes.scope, attributes.prevention
    elif incoming.port.group and incoming.port.group == resting.port.group:
        return incoming.port.policy.group_prevention
    else:
        scope, action = account.scope, account.prevention
    if scope is Scope.OWNER or (scope is Scope.MPID and account is resting.account):
        return action
    return None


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
