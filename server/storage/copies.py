"""Reading all of a large venue at one instant, while trading goes on: a forked copy does it."""

import asyncio
import gc
import os
import signal
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import closing
from itertools import islice
from typing import Final, NoReturn

from . import journal
from .directory import Directory
from .journal import Journal, StorageError

MOST_IN_A_TURN: Final = 1000  # orders; for more, a copy is worth its making
_PIECES_IN_A_CHUNK: Final = 1000
_POLL_SECONDS: Final = 0.005


class Copy:
    """A child process that does `job` with the memory that it was born with, and with `fd`."""

    def __init__(self, job: Callable[[], None], fd: int) -> None:
        self.failure = ""
        self._causes, write_end = os.pipe()
        try:
            self._pid = os.fork()
            if self._pid == 0:
                _work_and_exit(job, fd, write_end)
        except OSError:
            os.close(self._causes)
            raise
        finally:
            os.close(write_end)

    def is_done(self, flags: int = os.WNOHANG) -> bool:
        if self._pid:
            done, status = os.waitpid(self._pid, flags)
            if not done:
                return False
            if status:
                cause = os.read(self._causes, 1000).decode(errors="replace")
                self.failure = cause or "its process was killed"
            os.close(self._causes)
            self._pid = 0
        return True

    def close(self) -> None:
        if self._pid:
            os.kill(self._pid, signal.SIGKILL)
            self.is_done(0)


def _work_and_exit(job: Callable[[], None], fd: int, causes: int) -> NoReturn:
    status = 1
    try:
        # Neither a finalizer nor a signal may use a descriptor's number once it is reused.
        gc.disable()
        signal.set_wakeup_fd(-1)
        # Let go of the sockets and the locks, which must die with the parent.
        low, high = sorted((fd, causes))
        for first, end in ((0, low), (low + 1, high), (high + 1, os.sysconf("SC_OPEN_MAX"))):
            os.closerange(first, end)
        os.nice(10)
        job()
        status = 0
    except Exception as error:
        os.write(causes, (str(error) or type(error).__name__).encode(errors="replace")[:1000])
    finally:
        os._exit(status)


class Copier:
    """One copy at a time, since each can come to take as much memory as the venue."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._lock = asyncio.Lock()

    async def read(self, pieces: Callable[[], Iterable[bytes]]) -> AsyncGenerator[bytes, None]:
        """What `pieces` gives in a copy, in chunks of whole pieces. Raises `StorageError`."""
        with closing(Journal(self._directory.scratch_file(), "a temporary file")) as file:

            def write() -> None:
                left = iter(pieces())
                while chunk := b"".join(islice(left, _PIECES_IN_A_CHUNK)):
                    file.append(chunk)

            async with self._lock:
                await _in_a_copy(write, file.fd)
            for _, chunk in journal.read(file.fd, file.name, 0, os.fstat(file.fd).st_size):
                yield chunk
                await asyncio.sleep(0)


async def _in_a_copy(job: Callable[[], None], fd: int) -> None:
    try:
        copy = Copy(job, fd)
    except OSError as error:
        raise StorageError(f"the venue's memory cannot be copied: {error.strerror}") from None
    with closing(copy):
        while not copy.is_done():  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)
    if copy.failure:
        raise StorageError(f"the copy of the venue failed: {copy.failure}")
