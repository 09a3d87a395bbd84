"""Reading a few symbols out of an ITCH 5.0 BinaryFILE of any size."""

import gzip
import os
import re
import stat
import zlib
from collections.abc import Collection, Generator
from contextlib import closing
from itertools import takewhile
from typing import Final

from ...protocols import itch
from ..storage.journal import StorageError

CHUNK_BYTES: Final = 1 << 16
_GZIP: Final = b"\x1f\x8b"
_END_MARKER: Final = b"\0\0"
_SIZES: Final = {layout.letter: layout.size for layout in itch.MESSAGES.values()}
_LONGEST: Final = 2 + max(_SIZES.values())
_ORDER_LETTERS: Final = b"ADUEXFC"  # commonest first


class RecordingError(StorageError):
    """The file cannot be played, or played further. The message starts with its name."""


def _skipper(locates: Collection[int]) -> re.Pattern[bytes]:
    """Matches a run of sound records for other symbols, several times faster than a loop."""
    wanted = b"|".join(re.escape(locate.to_bytes(2)) for locate in locates)
    unwanted = b"(?!%b)" % wanted if wanted else b""
    records = [
        b"%b%b.{%d}"
        % (re.escape(_SIZES[letter].to_bytes(2) + letter), unwanted, _SIZES[letter] - 1)
        for letter in sorted(_SIZES, key=lambda each: _ORDER_LETTERS.find(each) % 256)
    ]
    return re.compile(b"(?:%b)*" % b"|".join(records), re.DOTALL)


class Recording:
    def __init__(self, path: str) -> None:
        self.path = path
        self.percent = 0  # of the file that has been read

    def head(self) -> bytes:
        with closing(self._chunks()) as chunks:
            return next(chunks, b"")[:256]

    def only_symbol(self) -> str:
        """Of a file that lists just one."""
        with closing(self.messages(None)) as messages:
            ahead = takewhile(lambda each: each[:1] not in _ORDER_LETTERS, messages)
            listed = {x[11:19] for x in ahead if x[:1] == itch.STOCK_DIRECTORY.letter}
        if len(listed) > 1:
            raise RecordingError(
                f"{self.path}: has {len(listed):,} symbols; name one with --symbol"
            )
        return listed.pop().decode("latin-1").rstrip() if listed else "?"

    def locates(self, symbols: list[str]) -> dict[int, str]:
        """The file's numbers for the symbols, from the Stock Directory ahead of its first order."""
        missing, found, listed = set(symbols), {}, 0
        with closing(self.messages(None)) as messages:
            for message in messages:
                if message[:1] == itch.STOCK_DIRECTORY.letter:
                    _, locate, _, _, _, padded, *_ = itch.STOCK_DIRECTORY.struct.unpack(message)
                    symbol, listed = padded.decode("latin-1").rstrip(), listed + 1
                    if symbol in missing:
                        missing.remove(symbol)
                        found[locate] = symbol
                if not missing or message[:1] in _ORDER_LETTERS:
                    break
        if not listed:
            raise RecordingError(
                f"{self.path}: has no ITCH 5.0 Stock Directory ahead of its orders"
            )
        if missing:
            raise RecordingError(
                f"{self.path}: has no symbol {min(missing)} among the {listed:,} in its Stock"
                " Directory; name those to play in playback.symbols"
            )
        return found

    def messages(self, locates: Collection[int] | None) -> Generator[bytes, None, None]:
        """These symbols' messages, or with None everyone's.

        Each chunk's first message comes too, whatever its symbol, so that a reader who waits for
        timestamps is never held up by a long search.
        """
        skip = None if locates is None else _skipper(locates).match
        buffer, consumed = b"", 0
        with closing(self._chunks()) as chunks:
            for chunk in chunks:
                buffer, at = buffer + chunk, 0
                while size := _SIZES.get(buffer[at + 2 : at + 3]):
                    end = at + 2 + size
                    if end > len(buffer) or buffer[at] or buffer[at + 1] != size:
                        break
                    yield buffer[at + 2 : end]
                    run = skip(buffer, end) if skip else None
                    at = run.end() if run else end
                buffer, consumed = buffer[at:], consumed + at
                if len(buffer) >= _LONGEST:
                    break
        if buffer not in (b"", _END_MARKER):
            problem = f"is damaged or cut short at byte {consumed:,} of its messages"
            if consumed == 0:
                problem = "is not an ITCH 5.0 BinaryFILE, plain or gzip"
            raise RecordingError(f"{self.path}: {problem}")

    def _chunks(self) -> Generator[bytes, None, None]:
        self.percent = 0
        try:
            status = os.stat(self.path)
            if not stat.S_ISREG(status.st_mode):  # a pipe could hang us, and cannot be read twice
                raise RecordingError(f"{self.path}: is not a plain file")
            with open(self.path, "rb") as file:
                zipped = file.peek(2)[:2] == _GZIP
                # Unlike `read`, `read1` hands over all that precedes damage.
                read = gzip.GzipFile(fileobj=file).read1 if zipped else file.read
                while chunk := read(CHUNK_BYTES):
                    yield chunk
                    self.percent = 100 * file.tell() // max(status.st_size, file.tell())
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise RecordingError(f"{self.path}: is a damaged gzip file: {error}") from None
        except OSError as error:
            raise RecordingError(f"{self.path}: cannot be read: {error.strerror}") from None
