"""The client ids used so far in a session, at a few bytes each.

A set would cost over 100 bytes an id and pause to grow. This is a fixed table of byte strings, in
which an entry is a line: the port's number, the id, a tab, and the part of the journal it is in.
"""

from typing import Final

_BUCKETS: Final = 1 << 16


class Tokens:
    def __init__(self) -> None:
        self.mark = b"0"  # of the journal, as digits
        self._buckets: list[bytearray | None] = [None] * _BUCKETS

    def claim(self, prefix: str, client_id: str) -> bool:
        """Use the id up. False if it was used before."""
        key = f"{prefix}{client_id}\t".encode()
        index = hash(key) & (_BUCKETS - 1)
        bucket = self._buckets[index]
        if bucket is None:
            bucket = self._buckets[index] = bytearray()
        elif key in bucket:
            return False
        bucket += key + self.mark
        return True

    def find(self, prefix: str, client_id: str) -> int | None:
        """The journal mark after which the id was used, if it was."""
        key = f"{prefix}{client_id}\t".encode()
        bucket = self._buckets[hash(key) & (_BUCKETS - 1)]
        at = -1 if bucket is None or not client_id.isprintable() else bucket.find(key)
        if bucket is None or at < 0:
            return None
        return int(bucket[at + len(key) :].partition(b"\n")[0])


def prefix_for(port_number: int) -> str:
    return f"\n{port_number} "
