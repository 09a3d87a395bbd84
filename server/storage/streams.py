"""Each port's numbered outbound messages. They belong to the port, not to any socket."""

import os
from bisect import bisect_right
from collections.abc import Callable
from typing import Final

from ...protocols.packing import sequenced
from .journal import StorageError, write_all

CHUNK_BYTES: Final = 1 << 16


class StreamFile:
    """One file of chunks for all streams. It is rebuilt from the journal at each start."""

    def __init__(self, fd: int) -> None:
        self.fd = fd
        self.size = 0

    def store(self, chunk: bytes) -> int:
        offset = self.size
        try:
            write_all(self.fd, chunk, offset)
        except OSError as error:
            raise StorageError(
                f"the outbound history cannot be written: {error.strerror}"
            ) from None
        self.size += len(chunk)
        return offset


class Stream:
    """Messages are kept as SoupBinTCP packets, which most readers can be sent as they are."""

    def __init__(self, name: str, file: StreamFile, written: "list[Stream]") -> None:
        self.name = name
        self.count = 0  # journaled, and so fit to be sent
        self.type_offset = 0  # where in a message its type letter is
        self.by_type = [0] * 256
        self.readers: list[Callable[[bytes, int], None]] = []  # told of new packets and how many
        self._file = file
        self._written = written  # the streams that have something for the next batch
        self._pending: list[bytes] = []
        self._firsts = [1]  # each chunk's first sequence number; the last is the tail's
        self._chunks: list[tuple[int, int]] = []  # offset, size
        self._tail = bytearray()

    def append(self, message: bytes) -> None:
        if not self._pending:
            self._written.append(self)
        self._pending.append(message)

    def next_sequence(self) -> int:
        return self.count + len(self._pending) + 1

    def take(self) -> tuple[str, int, bytes]:
        """What has been appended, for the journal."""
        pending, self._pending = self._pending, []
        return self.name, len(pending), sequenced(pending, self.type_offset, self.by_type)

    def publish(self, count: int, packets: bytes) -> None:
        """Once they are in the journal."""
        first = self.count + 1
        self.count += count
        self._tail += packets
        if len(self._tail) >= CHUNK_BYTES:
            self._spill(first, packets)
        for reader in self.readers:
            reader(packets, count)

    def _spill(self, first: int, packets: bytes) -> None:
        """Move the tail to disk, in chunks small enough to send in one turn of the loop."""
        tail = bytes(self._tail)
        offset, start = self._file.store(tail), 0
        if len(packets) > 2 * CHUNK_BYTES:
            at = len(tail) - len(packets)
            while at < len(tail):
                if at - start >= CHUNK_BYTES:
                    self._chunks.append((offset + start, at - start))
                    self._firsts.append(first)
                    start = at
                at = skip(tail, at, 1)
                first += 1
        self._chunks.append((offset + start, len(tail) - start))
        self._firsts.append(self.count + 1)
        self._tail = bytearray()

    def read(self, first: int, last: int) -> tuple[bytes, int]:
        """Packets from number `first`, to `last` or the end of their chunk; and how many."""
        index = bisect_right(self._firsts, first) - 1
        if index < len(self._chunks):
            offset, size = self._chunks[index]
            packets, end = os.pread(self._file.fd, size, offset), self._firsts[index + 1] - 1
        else:
            packets, end = bytes(self._tail), self.count
        start = skip(packets, 0, first - self._firsts[index])
        if last >= end:
            return packets[start:], end - first + 1
        return packets[start : skip(packets, start, last - first + 1)], last - first + 1

    def detach(self) -> int:
        """Stay readable after the session has closed. Returns a descriptor to close when done."""
        self._file = StreamFile(os.dup(self._file.fd))
        return self._file.fd


def skip(packets: bytes, at: int, count: int) -> int:
    for _ in range(count):
        at += 2 + (packets[at] << 8 | packets[at + 1])
    return at
