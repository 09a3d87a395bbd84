"""Inbound messages that came ahead of their turn, and when to ask for the ones missing."""

from .parser import Message


class Gap:
    def __init__(self, max_queued: int, timeout_s: float) -> None:
        self._max_queued = max_queued
        self._timeout_s = timeout_s
        # None stands for a message that was acted on at once and now only takes up its number.
        self.queue: dict[int, Message | None] = {}
        self.highest = 0  # the highest number seen out of turn; 0 when there is no gap
        self._asked_through = 0
        self._waiting_for = 0
        self._waiting_since = 0.0

    def hold(self, seq: int, message: Message | None) -> None:
        self.highest = max(self.highest, seq)
        if len(self.queue) < self._max_queued:
            self.queue.setdefault(seq, message)

    def skip(self, first: int, end: int) -> None:
        """Forgets what a Sequence Reset jumped over, at a cost of the jump or the queue."""
        for seq in range(first, end) if end - first < len(self.queue) else list(self.queue):
            if seq < end:
                self.queue.pop(seq, None)

    def clear(self) -> None:
        self.queue.clear()
        self.highest = self._asked_through = self._waiting_for = 0

    def should_ask(self, next_in: int, now: float) -> bool:
        """Whether a Resend Request is due: none covers `next_in`, or its answer has stalled."""
        if next_in > self.highest:
            self.clear()
            return False
        if next_in != self._waiting_for:
            self._waiting_for, self._waiting_since = next_in, now
        if next_in <= self._asked_through and now < self._waiting_since + self._timeout_s:
            return False
        self._asked_through, self._waiting_since = self.highest, now
        return True
