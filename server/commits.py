"""Journal before reply: nothing is said of an input until it is safe."""

import time
from collections.abc import Callable

from ..engine.commands import Command
from ..engine.events import Event
from ..engine.reasons import Refused
from .gateways.ignored import Ignored
from .sessions.sequencer import Sequencer
from .sessions.session import Session
from .timings import Timings


class Stopped(Exception):
    """The venue has failed, and takes no more input."""


class Committer:
    def __init__(self) -> None:
        self.timings = Timings()
        # Observers get each batch's notable events once they are journaled and sent.
        self.observers: list[Callable[[list[Event]], None]] = []
        self.on_ignored: list[Callable[[Ignored], None]] = []  # never told of a batch run again
        self.on_failure: Callable[[], None] = lambda: None
        self.failure: BaseException | None = None
        self.session: Session
        self.sequencer: Sequencer

    def apply(self, *commands: Command) -> None:
        """At the engine's present time. Only the first may be refused; the rest is bookkeeping."""
        try:
            for command in commands:
                self.session.apply(command)
        except Refused:
            self.commit()
            raise
        except Exception as error:
            raise self.fail(error) from error
        self.commit()

    def commit(self) -> None:
        if not self.sequencer.inputs:
            return
        if self.failure is not None:
            raise Stopped
        ignored = self.sequencer.ignored
        try:
            started = time.perf_counter_ns()
            outputs, notable = self.session.write()
            self.timings.journal.observe(time.perf_counter_ns() - started, 1)
            self.sequencer.publish(outputs)
        except Exception as error:
            raise self.fail(error) from error
        if notable:
            for observer in self.observers:
                observer(notable)
        for request in ignored:
            for callback in self.on_ignored:
                callback(request)

    def fail(self, error: BaseException) -> Stopped:
        """Stop at once: memory may be ahead of the journal, and nothing more may be said of it."""
        if self.failure is None and not isinstance(error, Stopped):
            self.failure = error
            self.on_failure()
        return Stopped()
