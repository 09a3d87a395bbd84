"""A client's own record of its orders, and of the requests not yet answered."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

from ..report import Report

SELF_MATCH = "Q"
KEPT_RETIRED = 2000


@dataclass(slots=True)
class Order:
    """One link of a replace chain."""

    fields: dict[str, Any]  # wire values as sent, or as accepted if an earlier login sent them
    size: int  # the chain's total, as a replace states it
    handling: dict[str, Any] = field(default_factory=dict)
    leaves: int | None = None  # None until the venue answers
    spent: int = 0  # executed or lost to self-match prevention, over the whole chain
    order_ref: int | None = None


@dataclass(frozen=True, slots=True)
class _Request:
    id: str
    message: bytes
    cancel_to: int | None  # None for a request that uses up a new id


class OrderTracker:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self._requests: deque[_Request] = deque()
        self._awaited: set[str] = set()
        self._retired: deque[str] = deque()

    def requested(self, id: str, message: bytes, order: Order | None = None) -> None:
        """Note a request that uses up `id`, which makes the venue ignore a second copy."""
        known = self.orders.get(id)
        if known is not None and known.leaves is not None:
            return
        if order is not None:
            self.orders[id] = order
        self._requests.append(_Request(id, message, None))
        self._awaited.add(id)

    def cancel_requested(self, id: str, message: bytes, size: int) -> None:
        self._requests.append(_Request(id, message, size))
        if size:
            self._reduce(id, size)

    def modify_requested(self, id: str, size: int) -> None:
        """A modify is never sent twice: a stale copy could raise a size that was since cut."""
        self._reduce(id, size)
        # Nor may an earlier partial cancel, sent again, undo it.
        self._requests = deque(
            request
            for request in self._requests
            if not (request.id == id and 0 < (request.cancel_to or 0) < size)
        )

    def to_resend(self) -> list[bytes]:
        return [request.message for request in self._requests if self._is_open(request)]

    def unanswered_ids(self) -> list[str]:
        return list(dict.fromkeys(r.id for r in self._requests if r.id in self._awaited))

    def apply(self, report: Report) -> Report:
        """Take in a report, and add what the client knows and the wire left out."""
        if report.id is None:
            return report
        kind = report.kind
        if kind in ("accepted", "replaced", "rejected", "mass_canceled", "disabled", "enabled"):
            self._answered(report.id)
        if kind in ("accepted", "replaced"):
            self._open(report.id, report)
        order = self.orders.get(report.id)
        if order is None:
            return report
        if report.leaves is not None:
            order.leaves = report.leaves
        elif kind in ("executed", "canceled") and order.leaves is not None:
            shares = report.shares or 0
            order.leaves -= shares
            if kind == "executed" or report.reason == SELF_MATCH:
                order.spent += shares
        if order.leaves:
            size = order.spent + order.leaves
            order.size = size if kind in ("modified", "cancel_rejected") else min(order.size, size)
        order.order_ref = report.order_ref or order.order_ref
        symbol = order.fields.get("symbol")
        return replace(report, leaves=order.leaves, order_ref=order.order_ref, symbol=symbol)

    def retire(self, report: Report) -> None:
        """In time, forget an order that this report leaves ended with nothing executed."""
        for id in (report.id, report.previous_id):
            order = self.orders.get(id or "")
            if id and order is not None and order.leaves == 0 and not order.spent:
                self._retired.append(id)
        while len(self._retired) > KEPT_RETIRED:
            self.orders.pop(self._retired.popleft(), None)

    def _open(self, id: str, report: Report) -> None:
        previous = self.orders.get(report.previous_id or "")
        spent = previous.spent if previous else 0
        if previous:
            previous.leaves = 0
        order = self.orders.setdefault(id, Order({}, spent + (report.shares or 0)))
        order.fields = {**report.fields, **order.fields}
        order.spent = spent

    def _reduce(self, id: str, size: int) -> None:
        # At once, so that a replace sent right behind does not bring the old size back.
        if order := self.orders.get(id):
            order.size = min(order.size, size)

    def _answered(self, id: str) -> None:
        # A port works in order, so it has also dealt with everything sent before this.
        while id in self._awaited:
            request = self._requests.popleft()
            if request.cancel_to is None:
                self._awaited.discard(request.id)

    def _is_open(self, request: _Request) -> bool:
        order = self.orders.get(request.id)
        if order is None or order.leaves is None:
            return True
        if request.cancel_to is None:
            return False
        return order.leaves > 0 and order.spent + order.leaves > request.cancel_to
