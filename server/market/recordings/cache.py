"""Where what was learned from a large file is kept. All of it can be deleted at any time."""

import os
import tempfile
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Final

import structlog

from .... import __version__

log = structlog.get_logger()

MOST_BYTES: Final = 8 << 30  # beyond it, those used longest ago are deleted
_LAYOUT: Final = 1
_UNFINISHED: Final = ".part"


def place(recording: str, kind: str, *choices: object) -> Path | None:
    """None if there is to be no cache. A file that has changed gets another place."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = os.environ.get("CROSSBOOK_CACHE", os.path.join(home, "crossbook"))
        real = Path(recording).resolve()
        files = [real, *sorted(Path(recording).parent.glob("*orderbook*"))]
        marks = [(x.st_size, x.st_mtime_ns, x.st_ctime_ns) for x in map(os.stat, files)]
    except (OSError, RuntimeError):
        return None
    key = repr((__version__, _LAYOUT, str(real), os.path.basename(recording), marks, choices))
    return Path(folder, f"{sha256(key.encode()).hexdigest()[:32]}.{kind}") if folder else None


class Entry:
    """It appears whole or not at all. A failure to write it is no failure of playback."""

    def __init__(self, path: Path) -> None:
        self.failed = False
        self._path = path
        self._temporary = ""
        self._fd = -1

    def write(self, data: bytes) -> None:
        try:
            if self._fd < 0 and not self.failed:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._fd, self._temporary = tempfile.mkstemp(_UNFINISHED, dir=self._path.parent)
            while data and not self.failed:
                data = data[os.write(self._fd, data) :]
        except OSError as error:
            self._fail(error)

    def keep(self) -> None:
        try:
            if not self.failed:
                os.replace(self._temporary, self._path)
                _prune(self._path)
        except OSError as error:
            self._fail(error)
        self.close()

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1
            with suppress(OSError):
                os.unlink(self._temporary)

    def _fail(self, error: OSError) -> None:
        log.warning("nothing is cached", folder=str(self._path.parent), cause=error.strerror)
        self.failed = True
        self.close()


def _prune(newest: Path) -> None:
    with suppress(OSError):  # another venue may be at it too
        ours = (".extract", ".survey", _UNFINISHED)
        entries = [(x.stat(), x) for x in newest.parent.iterdir() if x.suffix in ours]
        total = 0
        for status, path in sorted(entries, key=lambda each: -each[0].st_mtime):
            total += status.st_size
            abandoned = time.time() - status.st_mtime > 86_400
            if abandoned if path.suffix == _UNFINISHED else total > MOST_BYTES and path != newest:
                path.unlink()
