"""Snapshots in the background, so that a restart has few inputs to run again."""

from contextlib import closing
from functools import partial
from time import monotonic, sleep
from typing import Final

import structlog

from ..storage.copies import Copy
from ..storage.directory import Directory
from .session import Session

log = structlog.get_logger()

EVERY_BYTES: Final = 64 << 20  # of journal: about 200,000 messages
# Loading a saved order takes as long as running a message again, so a big book is saved less often.
BYTES_PER_ORDER: Final = 1000
SMALL_BYTES: Final = 16 << 20  # so little is always saved at a stop
LAST_SECONDS: Final = 0.8  # and more is given this long
_SLOWER: Final = "no snapshot taken; a restart will be slower"


class Snapshots:
    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._copy: Copy | None = None
        self._saved = ("", 0)  # session, journal size

    def poll(self, session: Session) -> None:
        if self._directory.path is None or not self._is_idle():
            return
        since = session.journal.size - (self._saved[1] if self._saved[0] == session.name else 0)
        if since >= max(EVERY_BYTES, BYTES_PER_ORDER * len(session.sequencer.engine.state.orders)):
            self._begin(session)

    def finish(self, session: Session) -> None:
        """At a clean stop: leave nothing to run again, unless that would hold up the stop."""
        if self._directory.path is None:
            return
        if self._copy is not None:
            self._copy.close()
        orders = len(session.sequencer.engine.state.orders)
        if session.journal.size + BYTES_PER_ORDER * orders < SMALL_BYTES:
            self._write(session)
            return
        self._begin(session)
        if self._copy is not None:
            deadline = monotonic() + LAST_SECONDS
            with closing(self._copy):
                while not self._is_idle():
                    if monotonic() > deadline:
                        log.info(_SLOWER, cause="the venue is too large to save at once")
                        return
                    sleep(0.002)

    def _begin(self, session: Session) -> None:
        self._saved, self._copy = (session.name, session.journal.size), None
        try:
            self._copy = Copy(partial(self._write, session), session.journal.fd)
        except OSError as error:
            log.warning(_SLOWER, cause=error.strerror)

    def _is_idle(self) -> bool:
        if self._copy is not None and self._copy.is_done():
            if self._copy.failure:
                log.warning(_SLOWER, cause=self._copy.failure)
            self._copy = None
        return self._copy is None

    def _write(self, session: Session) -> None:
        session.journal.sync()  # a snapshot must never be ahead of its journal
        Directory(self._directory.path).save_snapshot(session.snapshot())
