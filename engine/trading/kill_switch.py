"""The Kill Switch (Rule 6130): exposure, its notices, and the trip."""

from typing import Final

from ..checks import cutoffs
from ..events import RiskNotice
from ..kinds import Exposure
from ..reasons import Reason, Refused, Why
from ..settings import RiskSettings
from ..state.members import NEVER, Account
from ..state.whole import EngineState
from ..units import format_price
from . import lifecycle

MOST_NOTIFIED: Final = (1 << 63) - 1  # beyond any level, and all that a journaled event can hold


def review(state: EngineState, account: Account) -> None:
    """Called whenever exposure may have grown; nearly always two comparisons."""
    if (
        account.executed > account.executed_alarm
        or account.executed + account.unexecuted > account.notional_alarm
    ):
        _raise_alarms(state, account)


def _raise_alarms(state: EngineState, account: Account) -> None:
    account.executed_notices = _notify(state, account, Exposure.EXECUTED, account.executed_notices)
    account.notional_notices = _notify(state, account, Exposure.NOTIONAL, account.notional_notices)
    breached = _breached(account)
    if breached is not None and not account.killed:
        trip(state, account, breached)
    set_alarms(state, account)


def _measure(account: Account, exposure: Exposure) -> tuple[int, int]:
    """The exposure's value, and its level."""
    if exposure is Exposure.EXECUTED:
        return min(account.executed, MOST_NOTIFIED), account.risk.gross_executed
    return min(account.executed + account.unexecuted, MOST_NOTIFIED), account.risk.gross_notional


def _exceeded(state: EngineState, account: Account, exposure: Exposure) -> int:
    """How many of the percentages are exceeded, strictly (ruling 21)."""
    value, level = _measure(account, exposure)
    percentages = state.rulebook.risk.notice_percentages
    return sum(1 for percent in percentages if level and value * 100 > level * percent)


def _breached(account: Account) -> Exposure | None:
    for exposure in (Exposure.EXECUTED, Exposure.NOTIONAL):
        value, level = _measure(account, exposure)
        if 0 < level < value:
            return exposure
    return None


def _notify(state: EngineState, account: Account, exposure: Exposure, done: int) -> int:
    value, level = _measure(account, exposure)
    due = _exceeded(state, account, exposure)
    for index in range(done, due):
        state.events.append(
            RiskNotice(
                state.now,
                account.mpid,
                account.clearing_member,
                exposure,
                state.rulebook.risk.notice_percentages[index],
                value,
                level,
            )
        )
    return max(done, due)


def set_alarms(state: EngineState, account: Account) -> None:
    account.executed_alarm = _alarm(
        state, account, account.risk.gross_executed, account.executed_notices
    )
    account.notional_alarm = _alarm(
        state, account, account.risk.gross_notional, account.notional_notices
    )


def _alarm(state: EngineState, account: Account, level: int, notices: int) -> int:
    """A killed MPID cannot breach again, but its locked-in orders can still pass a percentage."""
    percentages = state.rulebook.risk.notice_percentages
    if notices < len(percentages):
        return level * percentages[notices] // 100 if level else NEVER
    return NEVER if level == 0 or account.killed else level


def trip(state: EngineState, account: Account, exposure: Exposure | None) -> None:
    """6130(e): cancel all that no cross has locked in, and stop entry."""
    value, level = (0, 0) if exposure is None else _measure(account, exposure)
    account.killed = True
    set_alarms(state, account)
    why = Why(Reason.KILL_SWITCH)
    before = account.open_orders
    for order in [each for each in state.orders.values() if each.account is account]:
        if cutoffs.lock(state, order) is None:
            lifecycle.cancel(state, order, why)
            state.touch(order.book)
    state.events.append(
        RiskNotice(
            state.now,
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


def _rearm(state: EngineState, account: Account, executed: bool, notional: bool) -> None:
    """Ruling 24: percentages that are not exceeded will be notified again."""
    if executed:
        exceeded = _exceeded(state, account, Exposure.EXECUTED)
        account.executed_notices = min(account.executed_notices, exceeded)
    if notional:
        exceeded = _exceeded(state, account, Exposure.NOTIONAL)
        account.notional_notices = min(account.notional_notices, exceeded)
    set_alarms(state, account)


def change_settings(state: EngineState, account: Account, risk: RiskSettings) -> None:
    old = account.risk
    account.apply(risk)
    _rearm(
        state,
        account,
        risk.gross_executed != old.gross_executed,
        risk.gross_notional != old.gross_notional,
    )
    review(state, account)


def reactivate(state: EngineState, account: Account) -> None:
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
    _rearm(state, account, True, True)
    review(state, account)


def start_day(state: EngineState, account: Account) -> None:
    """The levels are daily. A triggered switch stays so until reactivation is requested."""
    account.executed = account.recently_routed = 0
    account.recent_orders.clear()
    account.recent_routes.clear()
    _rearm(state, account, True, True)
