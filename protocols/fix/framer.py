"""Cuts a byte stream into FIX messages, skipping garbled ones."""

import re
from dataclasses import dataclass
from typing import Final
from zlib import adler32

from .errors import quote

MAX_MESSAGE_BYTES: Final = 16_384  # from `8=` to the SOH that ends the checksum

_START: Final = b"8=FIX"
_BEGIN_STRING: Final = rb"8=FIX[!-~]{0,8}\x01"
_BODY_LENGTH: Final = rb"9=([0-9]{1,10})\x01"
_HEAD: Final = re.compile(_BEGIN_STRING + _BODY_LENGTH + rb"(?=35=)")
# For each leading field: its pattern, the pattern of its beginnings, and what is wrong otherwise.
_HEAD_FIELDS: Final = [
    (re.compile(whole), re.compile(beginning), reason)
    for whole, beginning, reason in (
        (_BEGIN_STRING, rb"(8(=(F(I(X[!-~]{0,8})?)?)?)?)?", "the first field is not 8=FIX.n.m"),
        (_BODY_LENGTH, rb"(9(=[0-9]{0,10})?)?", "the second field is not a BodyLength (9)"),
        (rb"35=", rb"(35?)?", "the third field is not MsgType (35)"),
    )
]
_TRAILER_BYTES: Final = len(b"10=000\x01")
TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


@dataclass(frozen=True)
class Garbled:
    """Bytes were skipped. They take no sequence number, so the next message shows a gap."""

    reason: str


def checksum(data: bytes) -> int:
    # Adler-32's low half is the sum of the bytes modulo 65521, which 256 bytes cannot reach.
    if len(data) <= 256:
        return adler32(data, 0) & 255
    total = 0
    for start in range(0, len(data), 256):
        total += adler32(data[start : start + 256], 0)
    return total & 255


class Framer:
    """`feed` it bytes, then call `next_frame` until that returns None.

    The results do not depend on how the stream was split into reads.
    """

    def __init__(self, max_message_bytes: int = MAX_MESSAGE_BYTES) -> None:
        self._max_message_bytes = max_message_bytes
        self._buffer = bytearray()
        self._position = 0
        self._searching = False

    def feed(self, data: bytes) -> None:
        del self._buffer[: self._position]
        self._position = 0
        self._buffer += data

    def next_frame(self) -> bytes | Garbled | None:
        if self._searching and not self._find_start():
            return None
        buffer, start = self._buffer, self._position
        if start == len(buffer):
            return None
        head = _HEAD.match(buffer, start)
        if head is None:
            return self._diagnose_head()
        body_length = int(head[1])
        end = head.end() + body_length + _TRAILER_BYTES
        if end - start > self._max_message_bytes:
            limit = self._max_message_bytes
            return self._skip(f"BodyLength {body_length} makes the message exceed {limit} bytes")
        if end > len(buffer):
            return None
        if not buffer.startswith(b"\x0110=", end - _TRAILER_BYTES - 1):
            return self._skip(f"BodyLength {body_length} does not lead to CheckSum (10)")
        frame = bytes(buffer[start:end])
        total = checksum(frame[:-_TRAILER_BYTES])
        if not frame.endswith(TRAILERS[total]):
            # The length was right, so nothing inside the body is the start of a message.
            self._position = end - _TRAILER_BYTES
            stated = frame[-4:].partition(b"\x01")[0].decode("latin-1")
            return self._skip(f"CheckSum is {quote(stated)} but should be '{total:03}'")
        self._position = end
        return frame

    def _diagnose_head(self) -> Garbled | None:
        """None while the first three fields could still come right."""
        position = self._position
        for whole, beginning, reason in _HEAD_FIELDS:
            match = whole.match(self._buffer, position)
            if match is None:
                return None if beginning.fullmatch(self._buffer, position) else self._skip(reason)
            position = match.end()
        raise AssertionError("a head that matches field by field matches as a whole")

    def _skip(self, reason: str) -> Garbled:
        self._position += 1
        self._searching = True
        return Garbled(reason)

    def _find_start(self) -> bool:
        found = self._buffer.find(_START, self._position)
        if found < 0:
            self._position = max(self._position, len(self._buffer) - len(_START) + 1)
            return False
        self._position = found
        self._searching = False
        return True
