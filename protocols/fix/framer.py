"""Cuts a byte stream into FIX messages, skipping garbled ones."""

import re
from dataclasses import dataclass
from typing import Final

from .dictionary import BEGIN_STRING, BODY_LENGTH, HEAD
from .errors import quote
from .wire import TRAILER_BYTES, checksum, sound_frame

MAX_MESSAGE_BYTES: Final = 16_384  # from `8=` to the SOH that ends the checksum

_START: Final = b"8=FIX"
# For each leading field: its pattern, the pattern of its beginnings, and what is wrong otherwise.
_HEAD_FIELDS: Final = [
    (re.compile(whole), re.compile(beginning), reason)
    for whole, beginning, reason in (
        (BEGIN_STRING, rb"(8(=(F(I(X[!-~]{0,8})?)?)?)?)?", "the first field is not 8=FIX.n.m"),
        (BODY_LENGTH, rb"(9(=[0-9]{0,10})?)?", "the second field is not a BodyLength (9)"),
        (rb"35=", rb"(35?)?", "the third field is not MsgType (35)"),
    )
]


@dataclass(frozen=True)
class Garbled:
    """Bytes were skipped. They take no sequence number, so the next message shows a gap."""

    reason: str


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
        frame = sound_frame(self._buffer, self._position, self._max_message_bytes)
        if frame is None:
            return self._diagnose()
        self._position += len(frame)
        return frame

    def _diagnose(self) -> Garbled | None:
        """Why no sound message starts here. None while one still could."""
        buffer, start = self._buffer, self._position
        if start == len(buffer):
            return None
        head = HEAD.match(buffer, start)
        if head is None:
            return self._diagnose_head()
        body_length = int(head[1])
        trailer = head.end() + body_length
        end, limit = trailer + TRAILER_BYTES, self._max_message_bytes
        if end - start > limit:
            return self._skip(f"BodyLength {body_length} makes the message exceed {limit} bytes")
        if end > len(buffer):
            return None
        if not buffer.startswith(b"\x0110=", trailer - 1):
            return self._skip(f"BodyLength {body_length} does not lead to CheckSum (10)")
        # The length was right, so nothing inside the body is the start of a message.
        self._position = trailer
        stated = buffer[end - 4 : end].partition(b"\x01")[0].decode("latin-1")
        total = checksum(bytes(buffer[start:trailer]))
        return self._skip(f"CheckSum is {quote(stated)} but should be '{total:03}'")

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
