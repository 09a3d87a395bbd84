"""A venue's files: one journal for each session, and a snapshot of the latest."""

import fcntl
import os
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import msgspec
import structlog
from msgspec import Struct, json

from . import journal
from .journal import Journal, StorageError, TornTail
from .records import FORMAT_VERSION, Opening, Snapshot, encode_state

log = structlog.get_logger()


class _Versioned(Struct):
    format: int
    release: str = "?"


class Directory:
    """With no path, nothing outlives the process: the files have no names."""

    def __init__(self, path: Path | None, fsync: bool = False) -> None:
        self.path = path
        self.fsync = fsync and path is not None
        self._lock: int | None = None

    def lock(self) -> None:
        if self.path is None:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.unlock()
            raise StorageError(f"{self.path}: is in use by another Crossbook process") from None
        except OSError as error:
            raise StorageError(
                f"{self.path}: cannot be a data directory: {error.strerror}"
            ) from None
        for unfinished in self.path.glob("*.crossbook-partial"):
            unfinished.unlink(missing_ok=True)

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def journals(self) -> list[Path]:
        """Oldest first."""
        found = self.path.glob("*.journal") if self.path else ()
        return sorted((each for each in found if each.stem.isdecimal()), key=lambda x: int(x.stem))

    def prune(self, keep: int) -> None:
        """Delete all but the newest journals."""
        for old in self.journals()[:-keep]:
            try:
                for each in (*old.parent.glob(f"{old.name}.torn-*"), old):
                    each.unlink()
                log.info("deleted an old journal", file=old.name, keep_sessions=keep)
            except OSError as error:
                log.warning("an old journal cannot be deleted", file=old.name, cause=error.strerror)

    def scratch_file(self) -> int:
        try:
            with tempfile.TemporaryFile(dir=self.path) as file:
                return os.dup(file.fileno())
        except OSError as error:
            where = self.path or tempfile.gettempdir()
            raise StorageError(f"{where}: cannot be written: {error.strerror}") from None

    def create_journal(self, number: int, records: list[bytes]) -> Journal:
        if self.path is None:
            created = Journal(self.scratch_file(), f"the journal in {tempfile.gettempdir()}")
            for record in records:
                created.append(record)
            return created
        path = self.path / f"{number:06d}.journal"
        self._write_whole(path, records)
        return self.open_journal(path)

    def open_journal(self, path: Path, flags: int = os.O_RDWR) -> Journal:
        try:
            return Journal(os.open(path, flags), str(path), self.fsync)
        except OSError as error:
            raise StorageError(f"{path}: cannot be opened: {error.strerror}") from None

    def save_snapshot(self, snapshot: Snapshot) -> None:
        if self.path is not None:
            self._write_whole(self.path / "snapshot", [encode_state(snapshot)])

    def load_snapshot(self, session: str) -> Snapshot | None:
        """The session's snapshot, if there is a sound one."""
        if self.path is None or not (self.path / "snapshot").exists():
            return None
        try:
            with closing(self.open_journal(self.path / "snapshot", os.O_RDONLY)) as file:
                _, record = next(journal.read(file.fd, file.name, 0, file.size))
            snapshot = json.decode(record, type=Snapshot)
        except (StorageError, TornTail, StopIteration, msgspec.DecodeError):
            log.warning("the snapshot cannot be read; the whole journal is run again")
            return None
        fits = snapshot.session == session and snapshot.format <= FORMAT_VERSION
        return snapshot if fits else None

    def set_aside(self, file: Journal, offset: int) -> str:
        """Move a torn tail out of the journal into a file of its own, and name that."""
        names = (f"{file.name}.torn-{number}" for number in count(1))
        name = next(each for each in names if not os.path.lexists(each))
        try:
            Path(name).write_bytes(os.pread(file.fd, file.size - offset, offset))
        except OSError as error:
            raise StorageError(f"{name}: cannot be written: {error.strerror}") from None
        file.truncate(offset)
        return name

    def _write_whole(self, path: Path, records: list[bytes]) -> None:
        """A file that appears complete or not at all."""
        partial = path.with_name(f"{path.name}.{os.getpid()}.crossbook-partial")
        try:
            with partial.open("wb") as file:
                file.write(journal.MAGIC + b"".join(map(journal.framed, records)))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
            if self._lock is not None and self.fsync:
                os.fsync(self._lock)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise StorageError(f"{path}: cannot be written: {error.strerror}") from None


def read_opening(file: Journal) -> tuple[Opening, int]:
    """A journal's first record, and the offset of its second."""
    try:
        offset, record = next(journal.read(file.fd, file.name, 0, file.size))
        written = json.decode(record, type=_Versioned)
        if written.format > FORMAT_VERSION:
            raise StorageError(
                f"{file.name}: has format {written.format}, from Crossbook {written.release};"
                f" this release reads up to format {FORMAT_VERSION}, so upgrade it"
            )
        return json.decode(record, type=Opening), offset + journal.HEADER_SIZE + len(record)
    except (TornTail, StopIteration, msgspec.DecodeError, UnicodeDecodeError):
        raise StorageError(f"{file.name}: its first record is damaged") from None
