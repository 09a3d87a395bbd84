"""The chosen symbols' messages, from as near to a late start as can be.

The first late start in a large file keeps them in the cache as an extract: blocks of messages,
and now and then the whole record. Later starts read only that.
"""

import os
import struct
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any, Final

from msgspec import DecodeError, msgpack

from ....protocols.layout import ProtocolError
from ..recordings import cache, messages
from ..recordings.containers import zstd
from ..recordings.messages import RecordingError
from ..recordings.recording import Recording
from .record import Record

LARGE: Final = 1_000_000  # messages before the start, the other symbols' too
LEAST_PERCENT: Final = 10  # of the file before the start, or reading the rest is too much to ask
BLOCK: Final = 5000  # messages
RECORD_EVERY: Final = 50_000  # messages, or ten for each order if that is more
_PER_TICK: Final = 2000  # messages, or so
_HEADER: Final = struct.Struct(">cQBI")  # kind, time, percent of the file, length
_MESSAGES, _RECORD, _END = b"M", b"R", b"E"
_CHECKED: Final[dict[int, int]] = {zstd.CompressionParameter.checksum_flag: 1}

Start = tuple[Record, Iterator[bytes]]


class Source:
    def __init__(self, recording: Recording, locates: dict[str, int], by_name: bool) -> None:
        self.path = recording.path
        self.percent: Callable[[], int] = lambda: 0
        self._recording, self._locates, self._by_name = recording, locates, by_name
        self._extract = cache.place(self.path, "extract", sorted(locates))
        self._stream: Generator[bytes, None, None] | None = None

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()

    def before(self, time: int) -> Generator[float, None, Start]:
        """The record at some point before `time`, and the messages from there on."""
        extract = self._extract
        if extract is None:
            return Record(), self._from_file()
        start = self._load(extract, time)
        if start is None:
            with closing(cache.Entry(extract)) as entry, suppress(RecordingError, ProtocolError):
                start = yield from self._make(entry, time)
        return start or self._load(extract, time) or (Record(), self._from_file())

    def _from_file(self) -> Iterator[bytes]:
        self.close()
        self._stream = self._recording.messages(self._locates, self._by_name)
        self.percent = lambda: self._recording.percent()
        return self._stream

    def _make(self, entry: cache.Entry, start: int) -> Generator[float, None, Start | None]:
        """If an extract turns out not to be worth making, playback goes on from there."""
        record, stream = Record(), self._from_file()
        block: list[bytes] = []
        unwritten: list[bytes] = []
        work, saved_at, passed = 0, 0, False
        for count, message in enumerate(stream):
            time = messages.time_of(message)
            if not passed and max(time, record.time) >= start:
                if work < LARGE or self.percent() < LEAST_PERCENT or entry.failed:
                    return record, chain([message], stream)
                passed = True
            is_due = count - saved_at > max(RECORD_EVERY, 10 * len(record.orders))
            if len(block) >= BLOCK or (is_due and time > record.time):
                unwritten.append(self._part(_MESSAGES, record, block))
                block = []
                if is_due and time > record.time:
                    unwritten.append(self._part(_RECORD, record, record.save()))
                    saved_at = count
                if work >= LARGE:
                    entry.write(b"".join(unwritten))
                    unwritten = []
            record.time = max(time, record.time)
            record.take(message)
            block.append(message)
            is_tick = message[:1] == messages.TICK
            work += _PER_TICK if is_tick else 1
            if is_tick or count % 200 == 0:
                yield min(self.percent(), 99)
        if work >= LARGE:
            unwritten += [self._part(_MESSAGES, record, block), self._part(_END, record, None)]
            entry.write(b"".join(unwritten))
            entry.keep()
        return None if passed else (record, iter(()))

    def _part(self, kind: bytes, record: Record, content: object) -> bytes:
        data = zstd.compress(msgpack.encode(content), options=_CHECKED)
        return _HEADER.pack(kind, min(record.time, 1 << 48), self.percent(), len(data)) + data

    def _load(self, extract: Path, before: int) -> Start | None:
        self.close()
        stream, record = self._from_extract(extract, before), Record()
        try:
            saved = next(stream)
        except RecordingError:
            return None
        if saved is not None:
            record.restore(saved)
        self._stream = stream
        return record, stream

    def _from_extract(self, extract: Path, before: int) -> Generator[Any, None, None]:
        """First the last record that is early enough, if any, and then the messages after it."""
        try:
            with extract.open("rb") as file:
                at, kind = 0, b""
                while kind != _END:
                    kind, time, _, size = _HEADER.unpack(file.read(_HEADER.size))
                    if kind == _RECORD and time < before:
                        at = file.tell() - _HEADER.size
                    file.seek(size, os.SEEK_CUR)
                with suppress(OSError):
                    extract.touch()  # so that it is the last to be pruned
                file.seek(at)
                yield self._next_part(file)[1] if at else None
                while (part := self._next_part(file, _MESSAGES))[0] != _END:
                    yield from part[1]
        except (OSError, struct.error, zstd.ZstdError, DecodeError) as error:
            with suppress(OSError):
                extract.unlink()
            raise RecordingError(
                f"{self.path}: its extract {extract} was damaged, and is deleted; reset: {error}"
            ) from None

    def _next_part(self, file: Any, wanted: bytes = _RECORD) -> tuple[bytes, Any]:
        kind, _, percent, size = _HEADER.unpack(file.read(_HEADER.size))
        self.percent = lambda: percent
        data = file.read(size)
        return kind, msgpack.decode(zstd.decompress(data)) if kind == wanted else ()
