"""A file's contents, from inside whatever compression is around them."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Final

from .messages import Unreadable

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

CHUNK_BYTES: Final = 1 << 16
HEAD_BYTES: Final = 4096
_MOST_LAYERS: Final = 4
_ZIP: Final = re.compile(b"PK(\x03\x04|\x05\x06)")
_CODECS: Final[tuple[tuple[str, re.Pattern[bytes], Callable[[Any], Any]], ...]] = (
    ("gzip", re.compile(b"\x1f\x8b"), lambda inner: gzip.GzipFile(fileobj=inner)),
    ("zstd", re.compile(b"\\(\xb5/\xfd|[P-_]\\*M\x18"), zstd.ZstdFile),
    ("xz", re.compile(b"\xfd7zXZ\0"), lzma.LZMAFile),
    ("bzip2", re.compile(b"BZh[1-9]"), bz2.BZ2File),
)
_DAMAGE: Final = (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)
_NOT_DATA: Final = re.compile(r"(^|/)(__MACOSX/|\.)|/$|read.?me|\.(json|md|pdf)$", re.IGNORECASE)


class Contents(io.RawIOBase):
    """`head` is its first bytes, which are still to be read."""

    def __init__(self, inner: Any, name: str, codec: str = "") -> None:
        self.name = name
        self._inner, self._codec = inner, codec
        self._failure: Unreadable | None = None
        self.head = b""
        while len(self.head) < HEAD_BYTES and (more := self._more()):
            self.head += more
        if self._failure and not self.head:
            raise self._failure
        self._unread = memoryview(self.head)

    def _more(self) -> bytes:
        """Unlike `read`, `read1` hands over all that precedes damage."""
        try:
            return b"" if self._failure else bytes(self._inner.read1(CHUNK_BYTES))
        except Unreadable as error:
            self._failure = error
        except _DAMAGE as error:
            problem = f"is a damaged {self._codec} file" if self._codec else "cannot be read"
            self._failure = Unreadable(f"{problem}: {error}")
        return b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(self._more())
        if self._failure and not self._unread:
            raise self._failure
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size

    def chunks(self) -> Iterator[bytes]:
        while chunk := self.read(CHUNK_BYTES):
            yield chunk


class Container:
    """An open file. It may be a zip of several."""

    def __init__(self, path: str, stack: ExitStack) -> None:
        self._path, self._stack = path, stack
        self._file = self._open(path)
        self._size = max(os.fstat(self._file.fileno()).st_size, 1)
        self._zip: zipfile.ZipFile | None = None
        self._span = 0, self._size
        if _ZIP.match(self._file.peek(4)):
            self._zip = self._open_zip(self._file)
            self.contents = self._member(self._zip, self._choose(self._zip))
        else:
            self.contents = self._unwrap(Contents(self._file, os.path.basename(path)))

    def percent(self) -> int:
        start, size = self._span
        return max(min(100 * (self._file.tell() - start) // size, 100), 0)

    def beside(self, stem: str) -> Contents | None:
        """The file or member whose name starts so, however that one is compressed."""
        if self._zip is not None:
            found = [x for x in self._zip.infolist() if _is_named(x.filename, stem)]
            return self._member(self._open_zip(self._open(self._path)), found[0]) if found else None
        folder = os.path.dirname(self._path) or "."
        names = sorted(each for each in os.listdir(folder) if _is_named(each, stem))
        return Container(os.path.join(folder, names[0]), self._stack).contents if names else None

    def _open(self, path: str) -> io.BufferedReader:
        if not stat.S_ISREG(os.stat(path).st_mode):  # a pipe could hang us, and is read only once
            raise Unreadable("is not a plain file")
        return self._stack.enter_context(open(path, "rb"))

    def _open_zip(self, file: io.BufferedReader) -> zipfile.ZipFile:
        try:
            return self._stack.enter_context(zipfile.ZipFile(file))
        except (*_DAMAGE, ValueError, NotImplementedError) as error:
            raise Unreadable(f"is a damaged zip file: {error}") from None

    def _choose(self, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise Unreadable("is a spreadsheet's own file; save it as CSV")
        members = [each for each in archive.infolist() if not _NOT_DATA.search(each.filename)]
        members = [x for x in members if "orderbook" not in x.filename.lower()] or members
        if len(members) != 1:
            names = ", ".join(ascii(each.filename) for each in members[:3])
            holds = f"{len(members):,} files ({names}); unzip it" if members else "no recording"
            raise Unreadable(f"is a zip file that holds {holds}")
        self._span = members[0].header_offset, max(members[0].compress_size, 1)
        return members[0]

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Contents:
        try:
            inner = self._stack.enter_context(archive.open(member))
        except (*_DAMAGE, ValueError, RuntimeError) as error:  # such as a password
            raise Unreadable(f"is a zip file that cannot be opened: {error}") from None
        return self._unwrap(Contents(inner, os.path.basename(member.filename), "zip"))

    def _unwrap(self, contents: Contents) -> Contents:
        for _ in range(_MOST_LAYERS):
            for codec, magic, opener in _CODECS:
                if magic.match(contents.head):
                    inner = self._stack.enter_context(opener(io.BufferedReader(contents)))
                    contents = Contents(inner, contents.name, codec)
                    break
        return contents


def _is_named(path: str, stem: str) -> bool:
    return os.path.basename(path).lower().partition(".csv")[0] == stem.lower()


@contextmanager
def opened(path: str) -> Iterator[Container]:
    """Raises `Unreadable`."""
    try:
        with ExitStack() as stack:
            yield Container(path, stack)
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror}") from None
