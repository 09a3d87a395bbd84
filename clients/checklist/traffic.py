"""A port's activity as the admin API reports it, in the same words for every protocol."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Any

from ..admin import AdminClient, Answer

POLL_SECONDS = 0.1
_MOST_ENTRIES = 500  # in one answer

_FROM_CLIENT = ("login", "heartbeat", "received", "resend", "rejected")
_REQUESTS = {
    "enter_order": "enter",
    "enter_order_with_cross": "enter",
    "new_order_single": "enter",
    "replace_order": "replace",
    "order_cancel_replace_request": "replace",
    "cancel_order": "cancel",
    "order_cancel_request": "cancel",
}
_REPLIES = {
    "accepted_with_cross": "accepted",
    "executed_with_reference_price": "executed",
    "broken_trade": "broken",
    "order_cancel_reject": "cancel_reject",
}
_EXEC_TYPES = {
    "0": "accepted",
    "1": "executed",
    "2": "executed",
    "4": "canceled",
    "5": "replaced",
    "8": "rejected",
    "D": "restated",
}


@dataclass(frozen=True)
class Entry:
    """A message or a session event. The kind "lost" stands for `detail` that went by unread."""

    position: int  # in Traffic.entries
    kind: str
    wall_time: float  # by the venue's machine, so only for comparing entries
    seen: float  # by our monotonic clock
    message: Answer
    detail: Any

    @property
    def from_client(self) -> bool:
        return self.kind in _FROM_CLIENT

    @property
    def request(self) -> str | None:
        """Enter, replace or cancel."""
        return _REQUESTS.get(self.message["type"]) if self.kind == "received" else None

    @property
    def reply(self) -> str | None:
        """What the venue sent: accepted, rejected, executed, broken, logon and so on."""
        if self.kind != "sent":
            return None
        if self.message.get("exec_trans_type") == "1":
            return "broken"
        name: str = self.message["type"]
        return _EXEC_TYPES.get(self.message.get("exec_type", ""), _REPLIES.get(name, name))

    @property
    def id(self) -> str | None:
        """The order's id, or a replace's new one. A FIX cancel, and its answer, have their own."""
        message = self.message
        if "user_ref" in message:
            channel = message.get("user_ref_idx")
            return f"{channel}:{message['user_ref']}" if channel else str(message["user_ref"])
        id = message.get("token", message.get("cl_ord_id"))
        return None if id is None else str(id).rstrip(" ")

    @property
    def ids(self) -> set[str]:
        """With FIX's OrigClOrdID."""
        return {str(each) for each in (self.id, self.message.get("orig_cl_ord_id")) if each}

    def describe(self) -> tuple[str, str, str]:
        """Who, what, and the details."""
        if self.message:
            fields = [f"{key}={value}" for key, value in self.message.items() if key != "type"]
            return "client" if self.from_client else "venue", self.message["type"], " ".join(fields)
        detail = "" if self.detail is None else str(self.detail)
        if self.kind == "login":
            detail = f"sequence={detail}"
        elif self.kind == "resend":
            detail = "first={} last={}".format(*self.detail)
        elif self.kind == "lost":
            detail += " entries went by too fast to be read"
        return "client" if self.from_client else "", self.kind, detail


class Traffic:
    """`over` says whether the firm's program has ended, which ends every wait."""

    def __init__(self, admin: AdminClient, port: str, over: Callable[[], bool]) -> None:
        self.entries: list[Entry] = []
        self.over = over
        self._admin, self._port = admin, port
        self._last = 0

    async def begin(self) -> None:
        """Leave out all that came before."""
        self._last = (await self._admin.activity(self._port, limit=1))["last"]

    async def read(self) -> int:
        """Catch up. Returns the position that the next entry will have."""
        answer = await self._admin.activity(self._port, self._last, _MOST_ENTRIES)
        views = answer["activity"]
        if lost := answer["last"] - self._last - len(views):
            wall_time = views[0]["wall_time"] if views else time.time()
            views.insert(0, {"kind": "lost", "wall_time": wall_time, "detail": lost})
        self._last = answer["last"]
        for view in views:
            when = (view["wall_time"], time.monotonic())
            what = (view.get("message", {}), view.get("detail"))
            self.entries.append(Entry(len(self.entries), view["kind"], *when, *what))
        return len(self.entries)

    async def follow(self, start: int, deadline: Callable[[], float]) -> AsyncIterator[Entry]:
        """Entries from `start` on, until a deadline on the monotonic clock, which may move."""
        final = False
        while True:
            while start < len(self.entries):
                yield self.entries[start]
                start += 1
            if final and (self.over() or time.monotonic() > deadline()):
                return
            # Decided before the read, so that whatever happened in time is still seen.
            final = self.over() or time.monotonic() > deadline()
            if await self.read() == start and not final:
                await asyncio.sleep(POLL_SECONDS)

    def within(self, start: int, seconds: float) -> AsyncIterator[Entry]:
        deadline = time.monotonic() + seconds
        return self.follow(start, lambda: deadline)
