"""Snapshots in the background, so that a restart has few inputs to run again."""

import gc
import os
import signal
import sys
from typing import Final

import structlog

from ..storage.directory import Directory
from .session import Session

log = structlog.get_logger()

EVERY_BYTES: Final = 64 << 20  # of journal: about 200,000 messages
# Loading a saved order takes as long as running a message again, so a big book is saved less often.
BYTES_PER_ORDER: Final = 1000


class Snapshots:
    """A forked child writes the copy of memory that it was born with, while trading goes on."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._child = 0
        self._saved = ("", 0)  # session, journal size

    def poll(self, session: Session) -> None:
        if self._directory.path is None or not self._reap(os.WNOHANG):
            return
        since = session.journal.size - (self._saved[1] if self._saved[0] == session.name else 0)
        if since < max(EVERY_BYTES, BYTES_PER_ORDER * len(session.sequencer.engine.state.orders)):
            return
        self._saved = (session.name, session.journal.size)
        try:
            self._child = os.fork()
        except OSError as error:
            log.warning("no snapshot taken; a restart will be slower", cause=error.strerror)
            return
        if self._child == 0:
            self._write_and_exit(session)

    def finish(self, session: Session) -> None:
        """At a clean stop: leave nothing to run again."""
        self._reap(0)
        if self._directory.path is not None:
            session.journal.sync()
            self._directory.save_snapshot(session.snapshot())

    def _reap(self, flags: int) -> bool:
        if self._child:
            done, status = os.waitpid(self._child, flags)
            if not done:
                return False
            self._child = 0
            if status:
                log.warning("a snapshot failed; a restart will be slower")
        return True

    def _write_and_exit(self, session: Session) -> None:
        status = 1
        try:
            # Neither a finalizer nor a signal may use a descriptor's number once it is reused.
            gc.disable()
            signal.set_wakeup_fd(-1)
            # Let go of the sockets and the directory's lock, which must die with the parent.
            fd = session.journal.fd
            os.closerange(3, fd)
            os.closerange(fd + 1, os.sysconf("SC_OPEN_MAX"))
            os.nice(10)
            session.journal.sync()  # a snapshot must never be ahead of its journal
            Directory(self._directory.path).save_snapshot(session.snapshot())
            status = 0
        except Exception as error:
            print(error, file=sys.stderr)
        finally:
            os._exit(status)
