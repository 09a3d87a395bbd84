"""Getting risk notifications to participants and clearing members (6130(c))."""

import asyncio
from typing import Any, Final

import aiohttp
import structlog
from msgspec import json, to_builtins

from ...engine.events import Event, RiskNotice
from ...engine.rulebook import Rulebook
from ...engine.units import format_price, format_time
from ..storage.records import Notice
from ..venue import Venue

log = structlog.get_logger()

WEBHOOK_BACKLOG: Final = 1000
WEBHOOK_SECONDS: Final = 5.0
WEBHOOK_ATTEMPTS: Final = 3
KEEP_ALIVE_SECONDS: Final = 15.0


def kind_of(notice: RiskNotice) -> str:
    if notice.exposure is None:
        return "tripped"
    return "breach" if notice.percent == 100 else "threshold"


def notice_view(numbered: Notice, rulebook: Rulebook) -> dict[str, Any]:
    notice = numbered.notice
    breach, by_hand = notice.percent == 100, notice.exposure is None
    return {
        "id": numbered.number,
        "date": numbered.date,
        "time": format_time(notice.time),
        "mpid": notice.mpid,
        "clearing_member": notice.clearing_member or None,
        "kind": kind_of(notice),
        "exposure": notice.exposure,
        "percent": None if by_hand else notice.percent,
        "value": None if by_hand else format_price(notice.value),
        "level": None if by_hand else format_price(notice.level),
        "orders_canceled": notice.canceled if breach else None,
        "orders_open": notice.still_open if breach else None,
        "rule": rulebook.cite("6130(e)" if breach else "6130(c)"),
    }


def _log_notice(view: dict[str, Any]) -> None:
    fields = to_builtins(view)
    fields["limit"] = fields.pop("level")  # a log line's own level is its severity
    event = "risk level approached" if view["kind"] == "threshold" else "kill switch triggered"
    log.warning(event, unrationed=True, **fields)


class Webhook:
    """Each has its own queue and task, so a slow one holds up neither trading nor the others."""

    def __init__(self, owner: str, url: str) -> None:
        self.owner = owner
        self.failures = 0
        self._url = url  # never logged: it may hold a key
        self._queue: asyncio.Queue[bytes] = asyncio.Queue(WEBHOOK_BACKLOG)
        self._task: asyncio.Task[None] | None = None
        self._unsent = 0

    def post(self, body: bytes) -> None:
        self._task = self._task or asyncio.create_task(self._run())
        try:
            self._queue.put_nowait(body)
            self._unsent += 1
        except asyncio.QueueFull:
            self._fail(f"{WEBHOOK_BACKLOG} notifications are already waiting")

    def _fail(self, cause: str) -> None:
        self.failures += 1
        log.warning("webhook notification lost", owner=self.owner, cause=cause)

    async def _run(self) -> None:
        timeout = aiohttp.ClientTimeout(WEBHOOK_SECONDS)
        async with aiohttp.ClientSession(timeout=timeout) as http:
            while True:
                body, cause = await self._queue.get(), ""
                for attempt in range(WEBHOOK_ATTEMPTS):
                    await asyncio.sleep(attempt / 4)
                    cause = await self._attempt(http, body)
                    if not cause:
                        break
                else:
                    self._fail(cause)
                self._unsent -= 1

    async def _attempt(self, http: aiohttp.ClientSession, body: bytes) -> str:
        headers = {"Content-Type": "application/json"}
        try:
            async with http.post(
                self._url, data=body, headers=headers, allow_redirects=False
            ) as reply:
                return "" if reply.status < 300 else f"HTTP {reply.status}"
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return type(error).__name__

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)
        for _ in range(self._unsent):
            self._fail("the venue is stopping")


class Notices:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._participants: dict[str, Webhook] = {}
        self._clearing_members = {
            str(x.name): Webhook(x.name, x.webhook)
            for x in venue.config.clearing_members
            if x.webhook
        }
        self.webhooks = list(self._clearing_members.values())  # all that there have been
        self.posted = asyncio.Event()  # set, and replaced, at each change
        self.epoch = 0  # rises when the notices' numbers start again
        venue.observers.append(self._observe)
        venue.on_session_start.append(self._follow_config)
        venue.on_addition.append(self._follow_config)

    def _follow_config(self) -> None:
        old, self._participants = self._participants, {}
        for each in self._venue.config.participants:
            if each.webhook:
                mpid = str(each.mpid)
                self._participants[mpid] = old.get(mpid) or Webhook(mpid, each.webhook)
                if mpid not in old:
                    self.webhooks.append(self._participants[mpid])

    def _observe(self, events: list[Event]) -> None:
        count = sum([type(event) is RiskNotice for event in events])
        if count == 0:
            return
        for numbered in list(self._venue.session.back_office.notices)[-count:]:
            notice, view = numbered.notice, notice_view(numbered, self._venue.state.rulebook)
            _log_notice(view)
            for hook in (
                self._participants.get(notice.mpid),
                self._clearing_members.get(notice.clearing_member),
            ):
                if hook is not None:
                    hook.post(json.encode(view))
        self._wake()

    def _wake(self) -> None:
        self.posted.set()
        self.posted = asyncio.Event()

    def end_streams(self) -> None:
        self.epoch += 1
        self._wake()

    async def wait(self, posted: asyncio.Event) -> None:
        try:
            await asyncio.wait_for(posted.wait(), KEEP_ALIVE_SECONDS)
        except TimeoutError:
            pass

    async def close(self) -> None:
        self.end_streams()
        for hook in self.webhooks:
            await hook.close()
