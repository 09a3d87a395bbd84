"""Runs a seed under the auditor, and shrinks one that fails."""

from itertools import zip_longest
from random import Random

from msgspec import msgpack
from msgspec.structs import replace

from crossbook.engine import commands as cmd
from crossbook.engine import events as ev
from crossbook.engine.engine import Engine
from crossbook.engine.reasons import Refused
from crossbook.engine.saving.saved import SavedEngine

from .auditor import Auditor
from .flow import Flow
from .transcript import fields, line
from .violation import Violation, require


class Run:
    """An engine and its auditor. `history` has each command with its events, or None if refused."""

    def __init__(self, settings):
        self.settings = settings
        self.engine, self.auditor = Engine(settings), Auditor(settings)
        self.twin, self.moments = None, Random(settings.seed)
        self.history = []
        self.violation = None

    def apply_to_both(self, command):
        """Under 2026 a twin, restored from the engine at random moments, must say the same."""
        if self.settings.rules == "2026" and self.history and self.moments.random() < 0.15:
            saved = msgpack.decode(msgpack.encode(self.engine.save()), type=SavedEngine)
            self.twin = Engine(self.settings, saved=saved)
        events = list(self.engine.apply(command))
        if self.twin:
            for ours, its in zip_longest(events, self.twin.apply(command)):
                require(ours == its, "restored", "no rule", "{} became {}", ours, its)
        return events

    def apply(self, command):
        events = None
        try:
            try:
                events = self.apply_to_both(command)
            except Refused:
                self.auditor.refused(command)
            except Violation:
                raise
            except Exception as error:
                raise Violation("engine-error", "no rule", repr(error)) from error
            else:
                self.auditor.check(command, events)
        except Violation as violation:
            self.violation = violation
        self.history.append((command, events))
        return events or []


def run_seed(seed, rules="filings"):
    flow = Flow(seed, rules)
    run = Run(flow.settings)
    for command in flow.commands():
        flow.hear(run.apply(command))
        if run.violation:
            break
    return run


def accepted_id(events):
    return next((event.order_id for event in events or () if type(event) is ev.Accepted), 0)


def replay(settings, history):
    """Order ids shift when commands are dropped, so each is looked up afresh."""
    run, ids = Run(settings), {}
    for command, before in history:
        if hasattr(command, "order_id"):
            if command.order_id not in ids:
                continue
            command = replace(command, order_id=ids[command.order_id])
        events = run.apply(command)
        if type(command) is cmd.Enter and accepted_id(events):
            ids[accepted_id(before)] = accepted_id(events)
        if run.violation:
            break
    return run


def shrink(run):
    """Drops commands for as long as the same check still fails."""
    span = len(run.history) // 2
    while span:
        size, end = len(run.history), len(run.history) - 1
        while end > 1:
            start = max(1, end - span)
            shorter = replay(run.settings, run.history[:start] + run.history[end:])
            if shorter.violation and shorter.violation.check == run.violation.check:
                run = shorter
            end = min(start, len(run.history) - 1)
        if span > 1 or len(run.history) == size:
            span //= 2
    return run


def story(run):
    """The lines of a run: the settings that it used, and then each command with its events."""
    settings = run.settings
    used = [command.terms for command, _ in run.history if hasattr(command, "terms")]
    yield fields(settings.listings[0])
    if settings.fees != type(settings.fees)():
        yield fields(settings.fees)
    for member in settings.participants:
        if any(terms.mpid == member.mpid for terms in used):
            yield fields(member)
    for port in settings.ports:
        if any(terms.port == port.name for terms in used):
            yield fields(port, ("mpids",))
    for command, events in run.history:
        yield line(command) + (" (refused)" if events is None else "")
        last = None
        for text in map(line, events or ()):
            if text != last:
                yield f"    {text}"
            last = text
    yield str(run.violation or "No objection")
