"""Today's playback. All are gauges, since each day and each reset begins a file afresh."""

from collections.abc import Callable, Iterator
from typing import Any, Final

from .page import gauge

# The market is not ours to import, so we are handed what answers GET /v1/playback.
Progress = Callable[[], dict[str, Any]]

_STATES: Final = ("playing", "finished", "stopped")


def families(read: Progress) -> Iterator[bytes]:
    progress = read()
    yield from gauge(
        "playback_state",
        "1 for the present state. Only an error makes it stopped.",
        "state",
        ((state, state == progress["state"]) for state in _STATES),
    )
    yield from gauge(
        "playback_progress_ratio",
        "How much of today's file has been read.",
        "",
        [(progress["percent"] / 100,)],
    )
    yield from gauge(
        "playback_messages",
        "The played symbols' messages so far today.",
        "",
        [(progress["messages"],)],
    )
    yield from gauge(
        "playback_executions",
        "Today's recorded executions, by whether they took the order that our book had first.",
        "turn",
        [("in", progress["in_turn"]), ("out", progress["out_of_turn"])],
    )
    yield from gauge(
        "playback_gaps",
        "Gaps so far in the capture, as many as GET /v1/playback lists.",
        "",
        [(len(progress["gaps"]),)],
    )
    yield from gauge(
        "playback_missing_messages", "Messages lost in all its gaps.", "", [(progress["missing"],)]
    )
