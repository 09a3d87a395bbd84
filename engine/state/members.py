"""The running state of each MPID and each port."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Final

from ..kinds import Choice, Prevention, Scope
from ..reasons import Reason
from ..settings import PLAYBACK, Participant, PortPolicy, RiskSettings, later_checks

if TYPE_CHECKING:
    from .orders import Order

NEVER: Final = 1 << 61


class Account:
    def __init__(self, participant: Participant) -> None:
        self.mpid: str = participant.mpid
        # The prefix keeps an owner's name from ever equalling an unrelated MPID.
        self.firm: str = f"owner {participant.owner}" if participant.owner else participant.mpid
        self.affiliate: str = participant.affiliate
        self.never_slides: bool = participant.never_slides
        self.scope: Scope = participant.scope
        self.prevention: Prevention = participant.prevention
        self.market_maker: bool = participant.market_maker
        self.clearing_member: str = participant.clearing_member
        self.killed = False

        self.open_orders = 0
        self.executed = 0  # Gross Executed Risk Exposure
        self.unexecuted = 0  # with `executed`, the Gross Notional Risk Exposure
        self.executed_notices = 0  # how many of the percentages have been notified
        self.notional_notices = 0
        self.executed_alarm = NEVER  # the exposure above which the next notice is due
        self.notional_alarm = NEVER

        self.recent_orders: dict[str, int] = {}  # Duplication Control: terms to entry time
        self.recent_routes: deque[tuple[int, int]] = deque()  # time, shares
        self.recently_routed = 0
        self.recent_rates: dict[str, list[int]] = {}  # orders' times, by symbol and by port

        self.risk = participant.risk
        self.max_order_notional = 0
        self.max_order_shares = 0
        self.duplication_control = False
        self.has_later_checks = False
        self.apply(participant.risk)

    def apply(self, risk: RiskSettings) -> None:
        """Copy out the settings that every order is checked against."""
        self.risk = risk
        self.max_order_notional = risk.max_order_notional
        self.max_order_shares = risk.max_order_shares
        self.duplication_control = risk.duplication_control
        self.has_later_checks = len(later_checks(risk)) > 0


class Port:
    def __init__(self, policy: PortPolicy, accounts: dict[str, Account]) -> None:
        self.policy = policy
        self.recorded = policy.name == PLAYBACK
        self.managed: bool = policy.managed
        self.group: str = policy.group
        self.price_protected: bool = policy.price_protected
        self.accounts = {mpid: accounts[mpid] for mpid in policy.mpids}
        self.orders: dict[str, Order] = {}  # open ones, by client id
        self.disabled: set[str] = set()
        self.rejects_due = 0  # an injected fault
        self.reject_reason = Reason.UNSUPPORTED

    def quote_choice(self, locked: bool) -> Choice:
        return self.policy.locked_quote if locked else self.policy.crossed_quote
