"""The Kill Switch (Rule 6130): exposure, its notices, and the trip."""

from typing import Final

from ..checks import cutoffs
from ..events import RiskNotice
from ..kinds import Exposure
from ..reasons import Reason, Refused, Why
from ..rulebook import Rulebook
from ..settings import RiskSettings
from ..state.members import NEVER, Account
from ..state.whole import EngineState
from ..units import format_price
from . import lifecycle

MOST_NOTIFIED: Final = (1 << 63) - 1  # beyond any level, and all that a journaled event can hold
BREACH: Final = 100  # percent


def percentages(rulebook: Rulebook) -> tuple[int, ...]:
    return (*rulebook.risk.notice_percentages, BREACH)


def review(state: EngineState, account: Account) -> None:
    """Called whenever exposure may have grown; nearly always two comparisons."""
    if (
        account.executed > account.executed_alarm
        or account.executed + account.unexecuted > account.notional_alarm
    ):
        _raise_alarms(state, account)


def _raise_alarms(state: EngineState, account: Account) -> None:
    breaches: list[RiskNotice] = []  # ruling 22: each level gives its own
    account.executed_notices = _notify(
        state, account, Exposure.EXECUTED, account.executed_notices, breaches
    )
    account.notional_notices = _notify(
        state, account, Exposure.NOTIONAL, account.notional_notices, breaches
    )
    _set_alarms(state, account)
    if breaches:
        _trip(state, account, breaches)


def _measure(account: Account, exposure: Exposure) -> tuple[int, int]:
    """The exposure's value, and its level."""
    if exposure is Exposure.EXECUTED:
        return min(account.executed, MOST_NOTIFIED), account.risk.gross_executed
    return min(account.executed + account.unexecuted, MOST_NOTIFIED), account.risk.gross_notional


def _exceeded(state: EngineState, account: Account, exposure: Exposure) -> int:
    """How many of the percentages are exceeded, strictly (ruling 21)."""
    value, level = _measure(account, exposure)
    return sum(1 for each in percentages(state.rulebook) if level and value * 100 > level * each)


def _breached(account: Account) -> Exposure | None:
    for exposure in (Exposure.EXECUTED, Exposure.NOTIONAL):
        value, level = _measure(account, exposure)
        if 0 < level < value:
            return exposure
    return None


def _notify(
    state: EngineState, account: Account, exposure: Exposure, done: int, breaches: list[RiskNotice]
) -> int:
    """Send the notices that are due, but keep a breach's for later. Returns how many are done."""
    value, level = _measure(account, exposure)
    due = _exceeded(state, account, exposure)
    for percent in percentages(state.rulebook)[done:due]:
        notice = RiskNotice(
            state.now, account.mpid, account.clearing_member, exposure, percent, value, level
        )
        if percent == BREACH:
            breaches.append(notice)
        else:
            state.events.append(notice)
    return max(done, due)


def _set_alarms(state: EngineState, account: Account) -> None:
    risk = account.risk
    account.executed_alarm = _alarm(state, risk.gross_executed, account.executed_notices)
    account.notional_alarm = _alarm(state, risk.gross_notional, account.notional_notices)


def _alarm(state: EngineState, level: int, notices: int) -> int:
    left = percentages(state.rulebook)[notices:]
    return level * left[0] // 100 if level and left else NEVER


def resume(state: EngineState, account: Account) -> None:
    """For a restored account. Format 1 did not count a breach among the notices given."""
    if account.killed:
        executed = _exceeded(state, account, Exposure.EXECUTED)
        notional = _exceeded(state, account, Exposure.NOTIONAL)
        account.executed_notices = max(account.executed_notices, executed)
        account.notional_notices = max(account.notional_notices, notional)
    _set_alarms(state, account)


def trip_by_hand(state: EngineState, account: Account) -> None:
    notice = RiskNotice(state.now, account.mpid, account.clearing_member, None, BREACH, 0, 0)
    _trip(state, account, [notice])


def _trip(state: EngineState, account: Account, notices: list[RiskNotice]) -> None:
    """6130(e): cancel all that no cross has locked in, and stop entry."""
    account.killed = True
    why = Why(Reason.KILL_SWITCH)
    before = account.open_orders
    for order in [each for each in state.orders.values() if each.account is account]:
        if cutoffs.lock(state, order) is None:
            lifecycle.cancel(state, order, why)
            state.touch(order.book)
    for notice in notices:
        notice.canceled, notice.still_open = before - account.open_orders, account.open_orders
        state.events.append(notice)


def _rearm(state: EngineState, account: Account, executed: bool, notional: bool) -> None:
    """Ruling 24: percentages that are not exceeded will be notified again."""
    if executed:
        exceeded = _exceeded(state, account, Exposure.EXECUTED)
        account.executed_notices = min(account.executed_notices, exceeded)
    if notional:
        exceeded = _exceeded(state, account, Exposure.NOTIONAL)
        account.notional_notices = min(account.notional_notices, exceeded)
    _set_alarms(state, account)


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
    account.recent_rates.clear()
    _rearm(state, account, True, True)
