"""An append-only file of checksummed records."""

import os
import struct
import zlib
from collections.abc import Iterator
from typing import Final

MAGIC: Final = b"Crossbook journal\n"
# The record's length and checksum, then the checksum of those two: a damaged length must not
# pass for a record cut short.
_FRAME: Final = struct.Struct(">II")
_HEADER: Final = struct.Struct(">III")
HEADER_SIZE: Final = 12
_READ_SIZE: Final = 1 << 18


class StorageError(Exception):
    """One line that names the file and the cause."""


class TornTail(Exception):
    """The file ends in the middle of the record at `offset`."""

    def __init__(self, offset: int) -> None:
        super().__init__(offset)
        self.offset = offset


def framed(record: bytes) -> bytes:
    size, checksum = len(record), zlib.crc32(record)
    return _HEADER.pack(size, checksum, zlib.crc32(_FRAME.pack(size, checksum))) + record


def write_all(fd: int, data: bytes, offset: int) -> None:
    written = os.pwrite(fd, data, offset)
    while written < len(data):
        written += os.pwrite(fd, data[written:], offset + written)


class Journal:
    def __init__(self, fd: int, name: str, fsync: bool = False) -> None:
        self.fd = fd
        self.name = name
        self.fsync = fsync
        self.size: int = os.fstat(fd).st_size

    def append(self, record: bytes) -> None:
        """One write. If it fails, the file is as it was."""
        data = framed(record) if self.size else MAGIC + framed(record)
        try:
            write_all(self.fd, data, self.size)
            if self.fsync:
                os.fsync(self.fd)
        except OSError as error:
            self.truncate(self.size)
            raise StorageError(f"{self.name}: cannot be written: {error.strerror}") from None
        self.size += len(data)

    def fingerprint(self, end: int) -> int:
        """Of the last records before `end`, whose wall times tell one run's file from another's."""
        start = max(end - _READ_SIZE, 0)
        return zlib.crc32(os.pread(self.fd, end - start, start))

    def sync(self) -> None:
        try:
            os.fsync(self.fd)
        except OSError as error:
            raise StorageError(f"{self.name}: cannot be written: {error.strerror}") from None

    def truncate(self, size: int) -> None:
        try:
            os.ftruncate(self.fd, size)
        except OSError:
            pass  # the torn record is dropped at the next start
        self.size = size

    def close(self) -> None:
        os.close(self.fd)


def read(fd: int, name: str, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """Each record from offset `start` (0 is the first) to `end`, with its offset."""
    if start == 0:
        if _read_at(fd, name, len(MAGIC), 0) != MAGIC:
            raise StorageError(f"{name}: is not a Crossbook journal")
        start = len(MAGIC)
    buffer, at = b"", 0
    while start < end:
        if len(buffer) - at < HEADER_SIZE:
            buffer, at = _read_at(fd, name, _READ_SIZE, start), 0
        if min(end - start, len(buffer) - at) < HEADER_SIZE:
            raise TornTail(start)
        size, checksum, guard = _HEADER.unpack_from(buffer, at)
        if zlib.crc32(buffer[at : at + 8]) != guard:
            torn = _only_zeros(fd, start + HEADER_SIZE, end)
            raise TornTail(start) if torn else damaged(name, start)
        following = start + HEADER_SIZE + size
        if following > end:
            raise TornTail(start)
        if len(buffer) - at < HEADER_SIZE + size:
            buffer, at = _read_at(fd, name, max(_READ_SIZE, HEADER_SIZE + size), start), 0
        record = buffer[at + HEADER_SIZE : at + HEADER_SIZE + size]
        if zlib.crc32(record) != checksum:
            raise TornTail(start) if _only_zeros(fd, following, end) else damaged(name, start)
        yield start, record
        at += HEADER_SIZE + size
        start = following


def _read_at(fd: int, name: str, size: int, offset: int) -> bytes:
    try:
        return os.pread(fd, size, offset)
    except OSError as error:
        raise StorageError(f"{name}: cannot be read: {error.strerror}") from None


def _only_zeros(fd: int, start: int, end: int) -> bool:
    """What a power cut can leave where the last writes should be."""
    return not any(
        os.pread(fd, _READ_SIZE, at).strip(b"\0") for at in range(start, end, _READ_SIZE)
    )


def damaged(name: str, offset: int) -> StorageError:
    return StorageError(
        f"{name}: the record at byte {offset} is damaged. Nothing was changed; restore the file"
        f" from a copy, or cut it to {offset} bytes to give up what follows"
    )
