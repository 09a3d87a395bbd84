"""A file of market data, known by its content."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager

from . import captures, dbn, itch_files, lobster, lobster_rows, strangers
from .containers import Container, opened
from .messages import RecordingError, Unreadable


class Recording:
    def __init__(self, path: str, symbol: str | None = None) -> None:
        """`symbol` is for a file that does not say whose it is."""
        self.path = path
        self.percent: Callable[[], int] = lambda: 0  # of the file, while it is being read
        self._symbol = symbol

    @contextmanager
    def _opened(self) -> Iterator[Container]:
        try:
            with opened(self.path) as container:
                self.percent = container.percent
                try:
                    yield container
                finally:
                    last = container.percent()
                    self.percent = lambda: last
        except Unreadable as error:
            raise RecordingError(f"{self.path}: {error}") from None

    def messages(
        self, locates: dict[str, int] | None = None, by_name: bool = False
    ) -> Generator[bytes, None, None]:
        """These symbols' messages and those for everyone, or else all. Raises `RecordingError`."""
        with self._opened() as container:
            if by_name:
                yield from itch_files.relocated(self._read(container, None), locates)
            else:
                yield from self._read(container, None if locates is None else {*locates.values()})

    def _read(self, container: Container, locates: set[int] | None) -> Iterator[bytes]:
        contents = container.contents
        if contents.head.startswith(dbn.MAGIC):
            return dbn.read(contents, locates)
        if captures.PCAP.match(contents.head) or captures.PCAPNG.match(contents.head):
            return itch_files.read(captures.chunks(contents), itch_files.WITH_GAPS, locates)
        for framing in itch_files.FRAMINGS:
            if framing.fits(contents.head):
                return itch_files.read(contents.chunks(), framing, locates)
        if _is_lobster(contents.head):
            return lobster.read(container, self._symbol)
        raise Unreadable(strangers.describe(contents.head))

    def is_lobster(self) -> bool:
        with self._opened() as container:
            return _is_lobster(container.contents.head)

    def lobster_rows(self) -> Generator[lobster_rows.Row, None, None]:
        with self._opened() as container:
            yield from lobster_rows.rows(container.contents)


def _is_lobster(head: bytes) -> bool:
    return any(map(lobster_rows.row_of, lobster_rows.first_lines(head)))
