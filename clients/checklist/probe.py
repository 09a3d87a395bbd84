"""What the items share: the port, what has been seen on it, and the ways to wait for more."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..admin import AdminClient, AdminError, Answer
from ..port import Port
from .traffic import POLL_SECONDS, Entry, Traffic

# What a client sends this soon after a message of ours may have crossed it on the wire.
CROSSING_SECONDS = 0.5
_MOST_FILLED = 100  # of a partial fill
_FILL_TRIES = 10  # a client may replace or cancel an order just as we pick it


class Failed(Exception):
    """The client was seen to do the wrong thing, or did not do the right one in time."""


class NotReached(Exception):
    """The item could not be put to the client, or its answer could not be seen."""


@dataclass
class Probe:
    """`timeout` bounds each wait for the client. `watch` is how long silence must last to count."""

    admin: AdminClient
    port: Port
    traffic: Traffic
    timeout: float
    watch: float
    evidence: list[Entry] = field(default_factory=list)  # of the item in hand
    login: Entry | None = None
    heartbeats: bool = False  # whether the client has been seen to send them
    match_number: int | None = None  # of the partial fill
    killed_mpid: str | None = None

    @property
    def speaks_fix(self) -> bool:
        return self.port.comp_id is not None

    @property
    def interval(self) -> int:
        """The seconds of silence after which the client owes a heartbeat."""
        if not self.speaks_fix:
            return 1
        logons = [each for each in self.traffic.entries if each.reply == "logon"]
        return int(logons[-1].message["heart_bt_int"])

    def cite(self, entry: Entry) -> Entry:
        if entry not in self.evidence:
            self.evidence.append(entry)
        return entry

    async def find(self, start: int, wanted: Callable[[Entry], object]) -> Entry | None:
        async for entry in self.traffic.within(start, self.timeout):
            if wanted(entry):
                return self.cite(entry)
        return None

    async def sent(self, start: int, reply: str) -> Entry:
        """The message that an admin call has just made the venue send."""
        await self.traffic.read()
        for entry in self.traffic.entries[start:]:
            if entry.reply == reply:
                return self.cite(entry)
        raise NotReached(f"the venue's {reply} message could not be found in the port's activity")

    async def connected(self) -> int:
        """Wait for the client to be logged in. Returns the position of what happens next."""
        start = await self.traffic.read()
        if (await self.admin.port(self.port.name))["connections"]:
            return start
        if login := await self.find(start, lambda entry: entry.kind == "login"):
            return login.position + 1
        raise NotReached("the client is not logged in")

    async def resting_order(self, shares: int, patience: float | None = None) -> Answer:
        """The client's newest order that rests with at least these shares, once there is one."""
        deadline, ended = time.monotonic() + (patience or self.timeout), set[str]()
        while True:
            await self.traffic.read()
            for entry in reversed(self.traffic.entries):
                if entry.reply in ("accepted", "replaced") and entry.id and entry.id not in ended:
                    order = await self.admin.order(self.port.name, entry.id)
                    if order["state"] != "open":
                        ended.add(entry.id)
                    elif order["open_shares"] >= shares and not order["waiting"]:
                        return order
            if time.monotonic() > deadline or self.traffic.over():
                size = f" of {shares} shares or more" if shares > 1 else ""
                raise NotReached(f"the client left no order{size} resting on the book")
            await asyncio.sleep(POLL_SECONDS)

    async def fill_part(self) -> Answer:
        """Fill part of a resting order now. Returns the fill's step in the order's history."""
        for _ in range(_FILL_TRIES):
            order = await self.resting_order(2, CROSSING_SECONDS)
            shares = max(min(order["open_shares"] // 3, _MOST_FILLED), 1)
            try:
                after = await self.admin.fill(self.port.name, order["client_id"], shares)
            except AdminError as error:
                if error.status != 404:
                    raise
            else:
                step: Answer = [each for each in after["history"] if "match_number" in each][-1]
                return step
        raise NotReached("each of the client's orders ended before it could be filled")

    async def survives(self, trigger: Entry, what: str) -> str:
        """That the session goes on is all that the wire shows of a client taking a message."""
        patience = self.interval + self.timeout if self.heartbeats else self.watch
        async for entry in self.traffic.within(trigger.position + 1, patience):
            if entry.kind == "disconnect":
                self.cite(entry)
                raise Failed(f"the connection ended after {what}: {entry.detail}")
            if entry.kind == "rejected" or entry.message.get("ref_msg_type") == "Q":
                self.cite(entry)
                raise Failed(f"the client refused a message after {what}")
            later = entry.wall_time - trigger.wall_time
            if entry.from_client and later > CROSSING_SECONDS:
                self.cite(entry)
                return f"It stayed logged in after {what}, and was heard from {later:.1f} s later."
        if self.traffic.over():
            raise Failed(f"the program ended after {what}")
        if self.heartbeats:
            raise Failed(f"the client fell silent after {what}: no heartbeat in {patience:g} s")
        return (
            f"It stayed logged in for {patience:g} s after {what}. With no heartbeats to go by,"
            " a client that had hung would look the same."
        )
