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
    if not (related or grouped or account.affiliate):
        return None
    if incoming.book.rulebook.orders.self_match_by_level:
        return _by_level(incoming, resting, grouped)
    attributes = incoming.attributes()
    if attributes.scope is not None:
        if _covers(attributes.scope, account, resting.account):
            return attributes.prevention
        grouped = grouped and attributes.scope is not Scope.NONE
    elif not grouped and _covers(account.scope, account, resting.account):
        return account.prevention
    return port.policy.group_prevention if grouped else None


def _by_level(incoming: Order, resting: Order, grouped: bool) -> Prevention | None:
    """Both must name the level, unless one matches any. A port's group is a level too."""
    own, others = incoming.attributes(), resting.attributes()
    if own.self_match_group != others.self_match_group:
        return None
    level, other = _level(incoming), _level(resting)
    action = incoming.account.prevention if own.scope is None else own.prevention
    if grouped and own.scope is None and others.scope is None:
        action = incoming.port.policy.group_prevention
    elif not (level is other or level is Scope.ANY or other is Scope.ANY) or not _covers(
        other if level is Scope.ANY else level, incoming.account, resting.account
    ):
        return None
    return None if action is Prevention.USE_REMOVER else action


def _level(order: Order) -> Scope:
    return order.attributes().scope or order.account.scope


def _covers(scope: Scope, one: Account, other: Account) -> bool:
    if scope is Scope.AFFILIATE or scope is Scope.ANY:
        return one.firm == other.firm or (one.affiliate != "" and one.affiliate == other.affiliate)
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
    closest = Scope.MPID if incoming.account is resting.account else Scope.OWNER
    for order in losers:
        named = order.book.rulebook.orders.self_match_by_level and _level(order) is not Scope.NONE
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
                _level(order) if named else closest,
            )
        )
        lifecycle.reduce(state, order, shares)
