"""Standard output and error, made safe to write to whatever their reader does."""

import io
import os
import select
import stat
import threading
from collections import deque
from collections.abc import Callable
from typing import Final

MOST_WAITING: Final = 1 << 20  # bytes
LAST_SECONDS: Final = 0.25  # for the reader to take what is left


class Outlet(io.TextIOBase):
    """Writing never waits and never fails. What cannot go out is lost, and its lines counted.

    A file is written at once. A pipe, socket or terminal can stall, so a thread writes to those:
    its descriptor is shared with other processes, and is not ours to make non-blocking.
    """

    encoding = "utf-8"

    def __init__(self, fd: int, on_loss: Callable[[int], None]) -> None:
        self._fd = fd
        self._on_loss = on_loss
        self._waiting: deque[bytes] = deque()
        self._size = 0
        self._changed = threading.Condition()
        try:
            self._direct = stat.S_ISREG(os.fstat(fd).st_mode)
        except OSError:  # it is closed, and its number may come to mean something else
            self._fd, self._direct = -1, True
        if not self._direct:
            threading.Thread(target=self._drain, name="outlet", daemon=True).start()

    def isatty(self) -> bool:
        return os.isatty(self._fd)

    def fileno(self) -> int:
        return self._fd

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")
        if self._direct:
            self._send(data)
            return len(text)
        with self._changed:
            if self._size and self._size + len(data) > MOST_WAITING:
                self._on_loss(data.count(b"\n"))
            else:
                self._waiting.append(data)
                self._size += len(data)
                self._changed.notify_all()
        return len(text)

    def finish(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._size == 0, LAST_SECONDS)

    def _drain(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                data = b"".join(self._waiting)
                self._waiting.clear()
            self._send(data)
            with self._changed:
                self._size -= len(data)
                self._changed.notify_all()

    def _send(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._fd, data) :]
            except BlockingIOError:  # someone else has made it non-blocking
                select.select([], [self._fd], [])
            except OSError:
                self._on_loss(data.count(b"\n"))
                return
