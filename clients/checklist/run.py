"""Playing the checklist on one port."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from ..admin import AdminClient, AdminError
from ..port import Port
from .items import ITEMS, Item
from .probe import Failed, NotReached, Probe
from .program import Program
from .traffic import Entry, Traffic

MOST_EVIDENCE = 20  # entries for one item


@dataclass(frozen=True)
class Verdict:
    item: Item
    outcome: Literal["passed", "failed", "not reached", "skipped"]
    text: str
    seconds: float = 0.0
    evidence: list[Entry] = field(default_factory=list)

    @property
    def bad(self) -> bool:
        return self.outcome in ("failed", "not reached")


class Checklist:
    """`timeout` and `watch` are Probe's. `program` is started once the venue is ready for it."""

    def __init__(
        self,
        admin: AdminClient,
        port: Port,
        *,
        timeout: float,
        watch: float,
        skip: Collection[str] = (),
        program: Program | None = None,
    ) -> None:
        self.port = port
        self._done: list[Verdict] = []
        self._program = program
        traffic = Traffic(admin, port.name, lambda: self._ending() is not None)
        self._probe = Probe(admin, port, traffic, timeout, watch)
        self._skipped = dict.fromkeys(skip, "It was left out with --skip.")
        if port.protocol == "rash":
            self._skipped["replace"] = "RASH has no replace."

    def verdicts(self) -> list[Verdict]:
        """One for every item, even if the run was cut short."""
        rest = ITEMS[len(self._done) :]
        return self._done + [Verdict(each, "not reached", "The run was stopped.") for each in rest]

    async def play(
        self, on_start: Callable[[Item], None], on_verdict: Callable[[Verdict], None]
    ) -> None:
        probe, admin = self._probe, self._probe.admin
        await probe.traffic.begin()
        try:
            if "reject" not in self._skipped:  # now, since a client may order as it logs in
                await admin.set_faults(self.port.name, reject_next=1)
            if self._program is not None:
                self._program.start(self.port)
            for item in ITEMS:
                self._done.append(await self._judge(item, on_start))
                on_verdict(self._done[-1])
        finally:
            if self._program is not None:
                await self._program.stop()
            with suppress(AdminError):
                await admin.set_faults(self.port.name, reject_next=0)
                if probe.killed_mpid:
                    await admin.reactivate(probe.killed_mpid)

    def _ending(self) -> str | None:
        return self._program.ending() if self._program else None

    async def _judge(self, item: Item, on_start: Callable[[Item], None]) -> Verdict:
        probe, started = self._probe, time.monotonic()
        if item.name in self._skipped:
            return Verdict(item, "skipped", self._skipped[item.name])
        if item.name != "login" and probe.login is None:
            return Verdict(item, "not reached", "The client never logged in.")
        on_start(item)
        probe.evidence, start = [], len(probe.traffic.entries)
        gone = self._ending() is not None
        outcome: Literal["passed", "failed", "not reached"]
        try:
            outcome, text = "passed", await item.play(probe)
        except Failed as error:
            # A program that had already ended was never put to this item, unless the wire says so.
            outcome = "not reached" if gone and not probe.evidence else "failed"
            text = _sentence(error)
        except NotReached as error:
            outcome, text = "not reached", _sentence(error)
        except AdminError as error:
            if error.status not in (404, 409):
                raise
            outcome, text = "not reached", f"The venue could not play its part: {error}."
        start = min([start, *(each.position for each in probe.evidence)])
        lost = [each for each in probe.traffic.entries[start:] if each.kind == "lost"]
        if lost and outcome == "passed" and item.watches:
            outcome, text = "not reached", "Some of the port's traffic could not be seen."
            probe.evidence += lost
        if outcome != "passed":
            if any(each.kind == "lost" for each in probe.traffic.entries):
                text += " The port was too busy to follow, or the venue began a new session."
            if ending := self._ending():
                text += f" The program {ending}."
        evidence = sorted(probe.evidence, key=lambda entry: entry.position)[:MOST_EVIDENCE]
        return Verdict(item, outcome, text, time.monotonic() - started, evidence)


def _sentence(error: Exception) -> str:
    text = str(error)
    return f"{text[0].upper()}{text[1:]}."
