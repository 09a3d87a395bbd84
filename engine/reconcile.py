"""Make an engine image agree with what members were told.

Running stored commands again under a corrected rule can end differently. The events that went out
are the truth, and each carries its order's whole state, so the open orders follow from them alone.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from .commands import Reactivate
from .events import (
    Broken,
    CancelPending,
    Crossed,
    Event,
    Executed,
    Moved,
    Noted,
    OrderEvent,
    Placed,
    Reduced,
    Removed,
    Replenished,
    RiskNotice,
    SelfMatched,
    Shown,
    Traded,
)
from .images import EngineImage, OrderImage, StoredOrder
from .kinds import Cross
from .reasons import Reason, Why

_WAITING = {
    Reason.WAITS_FOR_OPEN: "on_open",
    Reason.WAITS_FOR_CLOSE: "on_close",
    Reason.LATE_LOC: "on_close",
    Reason.WAITS_FOR_HALT_CROSS: "on_halt",
    Reason.WAITS_FOR_NEXT_DAY: "overnight",
    Reason.SUPPLEMENTAL: "supplemental",
}


class _Told:
    def __init__(self, before: EngineImage) -> None:
        self.image = before
        self.orders = {stored.state.id: stored for stored in before.orders}
        self.shown: dict[int, tuple[int, int]] = {}  # ref: shares, price; for reserve orders
        for stored in before.orders:
            self.shown.update({ref: (size, price) for ref, size, price in stored.slices or ()})

    def follow(self, event: Event | Reactivate) -> None:
        market, accounts = self.image.market, self.image.accounts
        if isinstance(event, Placed | Replenished):
            market.last_ref = max(market.last_ref, event.ref)
        if isinstance(event, Executed | Traded | Crossed):
            market.last_match = max(market.last_match, event.match)
        match event:
            case Executed():
                accounts[event.terms.mpid].executed += event.shares * event.price
            case Broken():
                accounts[event.terms.mpid].executed -= (
                    event.execution.shares * event.execution.price
                )
            case RiskNotice(percent=100):
                accounts[event.mpid].killed = True
            case Reactivate():
                accounts[event.mpid].killed = False
            case Shown() | Moved():
                self.shown[event.ref] = event.shares, event.price
                if isinstance(event, Moved):
                    self.shown.pop(event.old_ref, None)
            case Removed():
                self.shown.pop(event.ref, None)
            case Reduced() | Traded() if event.ref in self.shown:
                shares, price = self.shown.pop(event.ref)
                if shares > event.shares:
                    self.shown[event.ref] = shares - event.shares, price
        if isinstance(event, OrderEvent):
            self._follow_order(event)

    def _follow_order(self, event: OrderEvent) -> None:
        if event.leaves == 0:
            self.orders.pop(event.order_id, None)
            return
        stored = self.orders.get(event.order_id)
        if stored is None:
            stored = StoredOrder(event.terms, OrderImage(event.order_id, 0, 0, 0))
            self.orders[event.order_id] = stored
        state = stored.state
        stored.terms = event.terms
        state.open, state.executed, state.notional = event.leaves, event.executed, event.notional
        match event:
            case Placed():
                state.ref, state.price = event.ref, event.price
                state.display_price, state.risk_price = event.display_price, 0
                stored.slices = None
                self._wait(stored, event.why)
            case Noted(why=Why(reason=Reason.WAITS_FOR_NEXT_DAY)):
                stored.slices = None
                self._wait(stored, event.why)
            case Replenished():
                stored.slices = [*(stored.slices or [(state.ref, 0, 0)]), (event.ref, 0, 0)]
            case CancelPending():
                state.cancel_pending = True
            case Executed() | SelfMatched():
                state.used += event.shares

    def _wait(self, stored: StoredOrder, why: Why | None) -> None:
        stored.waiting_in = _WAITING.get(why.reason, "") if why else ""
        flag = stored.terms.attributes.cross if stored.terms.attributes else None
        stored.state.cross = flag if stored.waiting_in == f"on_{flag}" else None
        stored.state.late = (
            stored.state.cross is Cross.CLOSE and stored.state.price != stored.terms.price
        )

    def finish(self, stored: StoredOrder) -> StoredOrder:
        """Give a reserve order the displayed pieces that the feed shows for it."""
        state = stored.state
        if stored.slices is None and self.shown.get(state.ref, (state.open, 0))[0] < state.open:
            stored.slices = [(state.ref, 0, 0)]
        if stored.slices is not None:
            state.display_price = 0
            stored.slices = [
                (ref, *self.shown[ref]) for ref, _, _ in stored.slices if ref in self.shown
            ]
        return stored


def reconcile(
    before: EngineImage, told: Iterable[Event | Reactivate], rerun: EngineImage
) -> EngineImage:
    """`before` is the state from which the told events started, and `rerun` where ours ended.

    Quotes, halts, the clock and risk levels come from `rerun`; orders and exposures from `told`.
    """
    truth = _Told(before)
    for step in told:
        truth.follow(step)
    ours = {stored.state.id: stored for stored in rerun.orders}
    orders = []
    for stored in map(truth.finish, truth.orders.values()):
        twin = ours.get(stored.state.id)
        # Where the two agree, ours also knows how the order follows the quotes.
        orders.append(twin if twin is not None and _outline(twin) == _outline(stored) else stored)
    queues: dict[str, list[int]] = {symbol: [] for symbol in rerun.books}
    for stored in orders:
        queues[stored.terms.symbol] += _places(stored)
    for symbol, book in rerun.books.items():
        book.queue = sorted(queues[symbol], key=abs)
    for mpid, account in rerun.accounts.items():
        account.executed = before.accounts[mpid].executed
        account.killed = before.accounts[mpid].killed
    market = replace(
        rerun.market, last_ref=before.market.last_ref, last_match=before.market.last_match
    )
    return replace(rerun, market=market, orders=orders)


def _outline(stored: StoredOrder) -> tuple[object, ...]:
    state = stored.state
    prices = (state.price, 0 if stored.waiting_in else state.display_price)
    return stored.terms, state.ref, state.open, state.used, prices, stored.waiting_in, stored.slices


def _places(stored: StoredOrder) -> list[int]:
    if stored.waiting_in:
        return []
    if stored.slices is None:
        return [stored.state.ref]
    hidden = stored.state.open > sum(shares for _, shares, _ in stored.slices)
    return [ref for ref, _, _ in stored.slices] + ([-stored.state.ref] if hidden else [])
