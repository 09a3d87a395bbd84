"""The drop copy client."""

from dataclasses import replace

from ..protocols import fix
from .connections.fix import FixConnection
from .order_entry.fix_reports import read_report


class DropClient(FixConnection):
    """Receives the order events of a drop copy port's MPIDs, and sends no orders.

    An id is the one the order has on its own port, which is in the field `port`. The field `mpid`
    says whose order it is.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._leaves: dict[int | None, int] = {}  # of open orders, to size a partial cancel

    def _on_session_end(self) -> None:
        super()._on_session_end()
        self._leaves.clear()

    def _on_message(self, message: fix.Message) -> None:
        report = read_report(message)
        if report.leaves is not None:
            before = self._leaves.pop(report.order_ref, None)
            if report.leaves:
                self._leaves[report.order_ref] = report.leaves
            if report.kind == "canceled" and before is not None:
                report = replace(report, shares=before - report.leaves)
        origin = {
            "port": message.fields.get(fix.tags.DELIVER_TO_COMP_ID),
            "mpid": message.fields.get(fix.tags.CLIENT_ID),
        }
        self._deliver(replace(report, fields={**report.fields, **origin}))
