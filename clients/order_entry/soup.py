"""What the OUCH and RASH clients share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...protocols.layout import Layout, ProtocolError
from ..connections.soup import SoupConnection
from ..errors import Unsupported
from ..orders import OrderClient
from ..report import Report
from .order_tracker import OrderTracker


@dataclass(eq=False)
class SoupOrderClient(SoupConnection[Report], OrderClient):
    """Order entry with fixed layouts over Soup."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.sequence = 0
        self._history_wanted = self.history
        self._history_end = 0

    async def connect(self) -> None:
        await super().connect()
        if not self._history_wanted:
            return
        # Nothing marks the end of a replay. The first login, at the newest end, found where it is.
        self._history_wanted = False
        if self.sequence > 1:
            self._history_end = self.sequence
            await self.disconnect()
            self._inbox.clear()
            self._tracker = OrderTracker()
            self.sequence = 1
            await super().connect()
            await self._until(lambda: self.sequence >= self._history_end)

    def _on_login(self) -> None:
        if self.resend:
            for message in self._tracker.to_resend():
                self._send(message)
        super()._on_login()

    def _on_session_end(self) -> None:
        super()._on_session_end()
        self._history_end = 0
        for id in self._tracker.unanswered_ids():
            self._deliver(Report("unanswered", id))
        self._tracker = OrderTracker()

    def _build(self, layout: Layout, fields: Mapping[str, Any]) -> bytes:
        try:
            return layout.build(**fields)
        except ProtocolError as error:
            raise Unsupported(f"{self.protocol} cannot express this: {error}") from None
