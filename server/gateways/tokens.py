"""The client ids used so far in a session, at a few bytes each.

A set would cost over 100 bytes an id, and pause to grow. Each id is kept with a number: for an
order's id, the journal mark after which it was used.
"""

from bisect import bisect_right
from typing import Final

_BUCKETS: Final = 1 << 16
_BLOCK: Final = 32  # ids


class Table:
    """Any ids of any port. A bucket holds lines: a prefix, the id, a tab and the number."""

    def __init__(self) -> None:
        self.buckets: list[bytearray | None] = [None] * _BUCKETS

    def add(self, prefix: str, client_id: str, number: int) -> bool:
        """False if the id is there already."""
        key = f"{prefix}{client_id}\t".encode()
        index = hash(key) % len(self.buckets)
        bucket = self.buckets[index]
        if bucket is None:
            bucket = self.buckets[index] = bytearray()
        elif key in bucket:
            return False
        bucket += key + str(number).encode()
        return True

    def find(self, prefix: str, client_id: str) -> int | None:
        key = f"{prefix}{client_id}\t".encode()
        bucket = self.buckets[hash(key) % len(self.buckets)]
        at = -1 if bucket is None or not client_id.isprintable() else bucket.find(key)
        if bucket is None or at < 0:
            return None
        return int(bucket[at + len(key) :].partition(b"\n")[0])


class Run:
    """Ids of one length that came in rising order, end to end in blocks."""

    def __init__(self) -> None:
        self.last = b""
        self._blocks: list[bytes] = []
        self._firsts: list[bytes] = []  # of each
        self._newest: list[bytes] = []  # too few for a block
        self._numbers: list[int] = []  # they seldom change, so each is kept once
        self._since: list[bytes] = []  # the first id that had each

    def add(self, raw: bytes, number: int) -> None:
        self.last = raw
        if not self._numbers or number != self._numbers[-1]:
            self._numbers.append(number)
            self._since.append(raw)
        self._newest.append(raw)
        if len(self._newest) == _BLOCK:
            self._blocks.append(b"".join(self._newest))
            self._firsts.append(self._newest[0])
            self._newest = []

    def find(self, wanted: bytes) -> int | None:
        return self._numbers[bisect_right(self._since, wanted) - 1] if self.has(wanted) else None

    def has(self, wanted: bytes) -> bool:
        if self._newest and wanted >= self._newest[0]:
            return wanted in self._newest
        index = bisect_right(self._firsts, wanted) - 1
        at = self._blocks[index].find(wanted) if index >= 0 else -1
        while at > 0 and at % len(wanted):  # the end of one id and the start of the next
            at = self._blocks[index].find(wanted, at + 1)
        return at >= 0


class Tokens:
    """One port's. Most clients count upwards, and an id above all before it needs no search."""

    def __init__(self, table: Table, port_number: int) -> None:
        self.prefix = f"\n{port_number} "
        self._table = table  # for the ids that came out of order
        # By length and first letter, as clients keep several series.
        self._runs: dict[int, Run] = {}

    def claim(self, client_id: str, mark: int) -> bool:
        """Use the id up. False if it was used before."""
        raw = client_id.encode()
        shape = _shape(raw)
        run = self._runs.get(shape)
        if run is None:
            run = self._runs[shape] = Run()
        if raw > run.last:
            run.add(raw, mark)
            return True
        return not run.has(raw) and self._table.add(self.prefix, client_id, mark)

    def find(self, client_id: str) -> int | None:
        """The id's mark, if it has been used."""
        raw = client_id.encode()
        run = self._runs.get(_shape(raw))
        mark = None if run is None else run.find(raw)
        return self._table.find(self.prefix, client_id) if mark is None else mark


def _shape(raw: bytes) -> int:
    return len(raw) << 8 | raw[0] if raw else 0
