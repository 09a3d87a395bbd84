"""The client ids used so far in a session, at a few bytes each.

A set would cost over 100 bytes an id, and pause to grow. Each id is kept with a number: for an
order's id, the journal mark after which it was used.
"""

from array import array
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
    """Ids of one length that came in rising order, end to end."""

    def __init__(self) -> None:
        self.last = b""
        self.ids = bytearray()
        self.numbers = array("I")
        self._firsts: list[bytes] = []  # of each block

    def add(self, raw: bytes, number: int) -> None:
        if len(self.numbers) % _BLOCK == 0:
            self._firsts.append(raw)
        self.last = raw
        self.ids += raw
        self.numbers.append(number)

    def find(self, wanted: bytes) -> int | None:
        size = len(wanted)
        end = bisect_right(self._firsts, wanted) * _BLOCK * size
        at = self.ids.find(wanted, end - _BLOCK * size, end) if end else -1
        while at > 0 and at % size:  # the end of one id and the start of the next
            at = self.ids.find(wanted, at + 1, end)
        return None if at < 0 else self.numbers[at // size]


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
        return run.find(raw) is None and self._table.add(self.prefix, client_id, mark)

    def find(self, client_id: str) -> int | None:
        """The id's mark, if it has been used."""
        raw = client_id.encode()
        run = self._runs.get(_shape(raw))
        mark = None if run is None else run.find(raw)
        return self._table.find(self.prefix, client_id) if mark is None else mark


def _shape(raw: bytes) -> int:
    return len(raw) << 8 | raw[0] if raw else 0
