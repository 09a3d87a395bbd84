"""Printing what the venue says, and why it refused or canceled an order."""

import time
from collections.abc import Awaitable, Callable

from ...clients import Disconnected, OrderClient, Report
from ..common import warn
from ..printing import word

ANSWER_SECONDS = 2.0  # for a request's first reply; some requests rightly get none
QUIET_SECONDS = 0.25  # for more replies after that

_SHOWN = ("id", "symbol", "shares", "price", "leaves", "reason", "liquidity", "match_number")

Explain = Callable[[str], Awaitable[str]]  # from an order's id to the last step of its history


class Replies:
    def __init__(self, client: OrderClient, explain: Explain) -> None:
        self._client, self._explain = client, explain
        self.used_ids: set[str | None] = set()
        self.successors: dict[str, str] = {}  # of replaced orders

    async def catch_up(self, shown: bool) -> None:
        """With those that the login brought."""
        while report := await self._next(time.monotonic()):
            if shown:
                _print(report)

    async def about(self, *ids: str) -> list[Report]:
        """Print all that comes until the replies about `ids` stop, and return those."""
        replies, deadline = [], time.monotonic() + ANSWER_SECONDS
        while report := await self._next(deadline):
            _print(report)
            if report.id in [each.rstrip(" ") for each in ids]:
                replies.append(report)
                deadline = time.monotonic() + QUIET_SECONDS
        return replies

    async def follow(self) -> None:
        while True:
            if report := await self._next(None):
                _print(report)

    async def refusal(self, what: str, id: str) -> str:
        because = await self._explain(id)
        return f"{what} was refused{because and ': '}{because}"

    async def warn_if_canceled(self, id: str, replies: list[Report]) -> None:
        if replies[-1].kind == "canceled" and replies[-1].reason != "I":  # an IOC's is no news
            warn(f"order {id!r} {await self._explain(id) or 'was canceled'}")

    async def _next(self, deadline: float | None) -> Report | None:
        timeout = None if deadline is None else deadline - time.monotonic()
        try:
            report = await self._client.receive(timeout)
        except TimeoutError:
            return None
        except Disconnected as error:
            if error.__cause__ is None:  # nothing went wrong with the connection
                raise Disconnected("the venue has ended the session") from None
            raise
        if report.kind in ("accepted", "replaced", "rejected"):
            self.used_ids.add(report.id)
        if report.kind == "replaced" and report.id and report.previous_id:
            self.successors[report.previous_id] = report.id
        return report


def _print(report: Report) -> None:
    values = {key: getattr(report, key) for key in _SHOWN}
    if report.kind == "imbalance":
        values = {key: value for key, value in report.fields.items() if key != "type"}
    shown = [f"{key}={word(str(value))}" for key, value in values.items() if value is not None]
    print(f"{report.kind:<9}", *shown, flush=True)
