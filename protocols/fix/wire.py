"""The loops over a sound message's bytes. Whatever is unsound, they leave to their callers.

A compiled install has wire.pyx in place of this module, which is its fallback and its referee.
"""

import re
from typing import Final
from zlib import adler32

from .dictionary import DATA_TAGS, HEAD

TRAILER_BYTES: Final = len(b"10=000\x01")
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_FIELDS: Final = re.compile(r"(?:[1-9][0-9]{0,8}=[^\x01]+\x01)*+")
_FIELD: Final = re.compile(r"([0-9]+)=([^\x01]+)\x01")


def checksum(data: bytes) -> int:
    # Adler-32's low half is the sum of the bytes modulo 65521, which 256 bytes cannot reach.
    if len(data) <= 256:
        return adler32(data, 0) & 255
    return sum(adler32(data[at : at + 256], 0) for at in range(0, len(data), 256)) & 255


def sound_frame(buffer: bytearray, start: int, most: int) -> bytes | None:
    """The message at `start`, if it is all there, within `most` bytes, and its checksum holds."""
    head = HEAD.match(buffer, start)
    if head is None:
        return None
    end = head.end() + int(head[1]) + TRAILER_BYTES
    if end - start > most or end > len(buffer):
        return None
    frame = bytes(buffer[start:end])
    trailer = b"\x01" + _TRAILERS[checksum(frame[:-TRAILER_BYTES])]
    return frame if frame.endswith(trailer) else None


def plain_fields(raw: bytes) -> dict[int, str] | None:
    """If every field has a tag and a value, none is repeated, and none is data or its length."""
    text = raw.decode("latin-1")
    if not _FIELDS.fullmatch(text):
        return None
    pairs = _FIELD.findall(text)
    fields = {int(tag): value for tag, value in pairs}
    return fields if len(fields) == len(pairs) and DATA_TAGS.isdisjoint(fields) else None


def enclose(begin: bytes, body: bytes) -> bytes:
    """`begin` runs up to the BodyLength's value."""
    message = b"%b%d\x01%b" % (begin, len(body), body)
    return message + _TRAILERS[checksum(message)]


def frame(begin: bytes, names: bytes, time_size: int, seq: int, entry: bytes) -> bytes:
    """An entry's message. `names` runs from after MsgSeqNum up to the SendingTime's value."""
    head, _, rest = entry.partition(b"\x01")
    start = head.index(b"35=")
    time = head[: min(start, time_size)]
    return enclose(begin, b"%b\x0134=%d%b%b\x01%b" % (head[start:], seq, names, time, rest))
