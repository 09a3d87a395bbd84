"""ExecIDs for FIX 4.0, where they are integers.

A plain match number stays. Ours such as `E5` and `12-7` cannot be packed into 32 bits, so they give
way to the report's place in the port's stream, which a resend or a restart does not change.
"""

import re
from typing import Final

from ...protocols import soup
from ..storage.streams import Stream

_BASE: Final = 1_000_000_000  # above any match number
_TEXT_ID: Final = re.compile(rb"\x0117=\d*[^\d\x01][^\x01]*")
_CROSS_FILL: Final = re.compile(rb"\x0117=(\d+-\d+)\x01")
_CROSS_BREAK: Final = re.compile(rb"\x0119=(\d+-\d+)")


class IntegerExecIds:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._cross_fills: dict[bytes, int] = {}  # their places, read only when one is broken
        self._unread = 1

    def rewrite(self, entry: bytes, place: int) -> bytes:
        entry = _TEXT_ID.sub(b"\x0117=%d" % (_BASE + place), entry)
        broken = _CROSS_BREAK.search(entry)
        if broken is None:
            return entry
        fill = self._place_of(broken[1], place)
        # A port that never had the fill is given the cross's match number.
        number = _BASE + fill if fill else int(broken[1].partition(b"-")[0])
        return entry.replace(broken[0], b"\x0119=%d" % number)

    def _place_of(self, exec_id: bytes, before: int) -> int:
        while exec_id not in self._cross_fills and self._unread < before:
            packets, count = self._stream.read(self._unread, before - 1)
            if _CROSS_FILL.search(packets):
                for place, entry in enumerate(soup.payloads(packets), self._unread):
                    if fill := _CROSS_FILL.search(entry):
                        self._cross_fills[fill[1]] = place
            self._unread += count
        return self._cross_fills.get(exec_id, 0)
