"""A place in a recording, and a look at what comes next."""

from collections import deque
from collections.abc import Iterator
from typing import Final

from ....engine.units import DAY
from ..recordings import messages
from ..recordings.messages import RecordingError

MOST_AHEAD: Final = 1_000_000  # messages


class Cursor:
    """A message is due at its own time, or with the one before if that is later."""

    def __init__(self, path: str, stream: Iterator[bytes], start: int, end: int) -> None:
        self.next_time = DAY  # and so at the end
        self.done = 0  # messages that were due at `next_time` too
        self.error: str | None = None  # it stands after all that was read
        self._path, self._stream = path, stream
        self._time, self._end = start, end
        self._ahead: deque[tuple[int, bytes]] = deque()
        self._ended = False
        self._move()

    def pop(self) -> bytes:
        message = self._ahead.popleft()[1]
        self._move()
        return message

    def _move(self) -> None:
        time = self._ahead[0][0] if self._ahead or self._read() else DAY
        self.done = self.done + 1 if time == self.next_time else 0
        self.next_time = time

    def _read(self) -> bool:
        try:
            message = b"" if self._ended else next(self._stream, b"")
        except RecordingError as error:
            message, self.error = b"", str(error)
        time = messages.time_of(message) if message else 0
        if time >= DAY:
            self.error = f"{self._path}: is damaged: a timestamp is past midnight"
        self._ended = not message or time >= self._end
        if not self._ended:
            self._time = max(self._time, time)
            self._ahead.append((self._time, message))
        return not self._ended

    def until(self, end: int) -> Iterator[bytes]:
        """Nothing may be popped meanwhile."""
        for time, message in self._ahead:
            if time > end:
                return
            yield message
        while len(self._ahead) < MOST_AHEAD and self._read() and self._time <= end:
            yield self._ahead[-1][1]
