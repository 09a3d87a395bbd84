"""A late start in a large recording, the first time and the second."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

from ..engine.units import MARKET_OPEN, SECOND
from ..server.market.recordings.messages import Writer
from .flow import MIDDLE
from .load import BenchError
from .sockets import Rig
from .wires import symbol_name, venue_config

_SECONDS = 23_400
_OTHERS = 99  # messages of other symbols, for each of the played one's


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """It is the cache too, for the venues that start meanwhile."""
    with (
        tempfile.TemporaryDirectory(prefix="crossbook-") as folder,
        patch.dict(os.environ, CROSSBOOK_CACHE=folder),
    ):
        yield Path(folder)


def _framed(*messages: bytes) -> bytes:
    return b"".join(len(each).to_bytes(2) + each for each in messages)


def day(messages: int, others: int) -> Iterator[bytes]:
    """Adds and deletes through Market Hours, which leave one played order in 200 resting."""
    ours, theirs = Writer(symbol_name(0), 1), Writer("OTHER", 2)
    for each in (ours, theirs):
        yield _framed(b"R" + each.listed()[1:] + b"QN\0\0\0dNCZ PN 2N\0\0\0\0N")
    yield _framed(ours.trade(MARKET_OPEN, 100, MIDDLE))
    pairs = max(messages // (others + 1) // 2, 1)
    for ref in range(1, pairs + 1):
        time = MARKET_OPEN + _SECONDS * SECOND * ref // pairs
        yield _framed(ours.add(time, ref, True, 100, MIDDLE))
        yield _framed(ours.delete(time, ref)) if ref % 200 else b""
        yield _framed(theirs.add(time, 0, True, 100, MIDDLE), theirs.delete(time, 0)) * others


def playback_config(path: Path) -> str:
    return f"[playback]\nfile = {json.dumps(str(path))}\nsymbols = [{json.dumps(symbol_name(0))}]\n"


def late_starts(messages: int) -> list[tuple[float, float]]:
    """Seconds until ready, and the most memory in MB, for each of two."""
    if not Path("/proc/self/status").exists():
        raise BenchError("it reads the venue's peak memory from /proc, which this system lacks")
    figures = []
    with scratch_folder() as folder:
        with (folder / "day.itch").open("wb") as file:
            file.writelines(day(messages, _OTHERS))
        config = venue_config([], 1).replace("10:00:00", "15:40:00")
        for _ in range(2):
            with ExitStack() as stack:
                venue = Rig(stack, [], f"{config}\n{playback_config(folder / 'day.itch')}")
                status = Path(f"/proc/{venue.venue.process.pid}/status").read_text()
                peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
                figures.append((venue.ready_seconds, peak / 1024))
    return figures
