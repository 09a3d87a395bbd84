"""The file in which a venue says that it is up, and where."""

import fcntl
import os
import stat
from contextlib import suppress
from pathlib import Path


class ReadyFile:
    """Its venue holds a lock on it, which tells it from one that a killed run has left behind."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._fd = -1

    def remove_if_stale(self) -> bool:
        """False if it is not a plain file. Raises `OSError`."""
        try:
            if not stat.S_ISREG(self.path.lstat().st_mode):
                return False
            with self.path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                self.path.unlink()
        except (FileNotFoundError, BlockingIOError):
            pass
        return True

    def write(self, content: bytes) -> None:
        """It appears whole. Raises `OSError`."""
        partial = self.path.with_name(f".{self.path.name}.{os.getpid()}")
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            fcntl.flock(file, fcntl.LOCK_EX)
            partial.replace(self.path)
            old, self._fd = self._fd, os.dup(file.fileno())
        if old >= 0:
            os.close(old)

    def close(self) -> None:
        if self._fd >= 0:
            with suppress(OSError):
                if os.path.samestat(os.fstat(self._fd), self.path.stat()):  # not a successor's
                    self.path.unlink()
            os.close(self._fd)
