"""Reading a journal for its report, a batch at a time."""

from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ..reports.follower import Follower
from ..storage.directory import read_opening
from ..storage.journal import HEADER_SIZE, Journal, TornTail, read
from .recovery import contents, stored_batch
from .replay import journals_in, open_to_read


class Reading:
    def __init__(self, file: Journal) -> None:
        opening, self.offset = read_opening(file)
        self.day = Follower(opening)

    def go_on(self, file: Journal) -> Iterator[None]:
        """To the end of the file, as it was when that was opened."""
        for offset, record in read(file.fd, file.name, self.offset, file.size):
            self.day.take(*contents(file, offset, stored_batch(file, offset, record)))
            self.offset = offset + HEADER_SIZE + len(record)
            yield


def open_newest(path: Path) -> closing[Journal]:
    """A journal, or a directory's newest. Nothing is locked or written."""
    return open_to_read(journals_in(path)[-1])


def read_day(path: Path) -> Follower:
    with open_newest(path) as file:
        reading = Reading(file)
        with suppress(TornTail):
            for _ in reading.go_on(file):
                pass
    return reading.day
