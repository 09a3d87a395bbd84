"""Writes messages in three steps: `build` a body, `stamp` it into an entry, frame the entry.

A body is `35=x|`, any optional header fields, then the rest. An entry is the SendingTime followed
at once by the body. It names no version, CompID or sequence number, so it can be stored before
anyone has logged on.
"""

from collections.abc import Iterable, Mapping
from typing import Final

from . import msg_types, tags
from .dictionary import (
    ADMIN_TYPES,
    ENVELOPE_TAGS,
    FIX42,
    LENGTH_TAG_OF,
    LENGTH_TAGS,
    OPTIONAL_HEADER_TAGS,
    SECRET_TAGS,
    TAG_NAMES,
)
from .errors import BAD_FORMAT, EMPTY_VALUE, INVALID_TAG, FieldError, quote
from .parser import Message, parse, split_fields
from .values import format_timestamp
from .wire import enclose, frame

Fields = Mapping[int, str | int | None]

_COMPUTED_TAGS: Final = ENVELOPE_TAGS | LENGTH_TAGS
_PLAIN_PREFIXES: Final[dict[int, str]] = {
    tag: f"{tag}="
    for tag in TAG_NAMES
    if tag not in _COMPUTED_TAGS and tag not in OPTIONAL_HEADER_TAGS and tag not in LENGTH_TAG_OF
}
# Reject is the one admin message that FIX resends: it may be an order's only answer.
_GAP_FILLED: Final = frozenset(code.encode() for code in ADMIN_TYPES - {msg_types.REJECT})
_WHOLE_SECONDS: Final = len("YYYYMMDD-HH:MM:SS")


def build(msg_type: str, fields: Fields) -> bytes:
    """A body. None leaves a field out, header fields move to the front, and data gets its length.

    Raises `FieldError` for a value that is empty, is not Latin-1, or holds SOH outside a data
    field. A value from a message that parsed without fault is none of these, data apart.
    """
    header = _field(tags.MSG_TYPE, msg_type)
    parts = [""]
    for tag, value in fields.items():
        if value is None:
            continue
        text = str(value)
        prefix = _PLAIN_PREFIXES.get(tag)
        if prefix is not None and text and "\x01" not in text and text.isascii():
            parts.append(prefix + text)
        elif tag in _COMPUTED_TAGS or tag < 1:
            raise FieldError(tag, INVALID_TAG, "cannot be set by hand")
        elif tag in OPTIONAL_HEADER_TAGS:
            header = f"{header}\x01{_field(tag, text)}"
        else:
            parts.append(_field(tag, text))
    parts[0] = header
    parts.append("")
    return "\x01".join(parts).encode("latin-1")


def _field(tag: int, text: str) -> str:
    if not text:
        raise FieldError(tag, EMPTY_VALUE, "has no value")
    if not text.isascii() and max(text) > "\xff":
        raise FieldError(tag, BAD_FORMAT, f"{quote(text)} is not Latin-1")
    if tag in LENGTH_TAG_OF:
        return f"{LENGTH_TAG_OF[tag]}={len(text)}\x01{tag}={text}"
    if "\x01" in text:
        raise FieldError(tag, BAD_FORMAT, f"{quote(text)} holds the field delimiter")
    return f"{tag}={text}"


def stamp(body: bytes, epoch_ns: int) -> bytes:
    """The entry to store for a body first sent at this wall-clock time."""
    return format_timestamp(epoch_ns).encode() + body


class Envelope:
    """Turns stored entries into wire bytes for one direction of one session."""

    def __init__(self, begin_string: str, sender: str, target: str) -> None:
        self._begin = f"{_field(tags.BEGIN_STRING, begin_string)}\x019=".encode("latin-1")
        names = f"{_field(tags.SENDER_COMP_ID, sender)}\x01{_field(tags.TARGET_COMP_ID, target)}"
        self._names = f"\x01{names}\x0152=".encode("latin-1")
        self._millis = begin_string == FIX42
        self._time_size = _WHOLE_SECONDS + len(".mmm") * self._millis

    def frame(self, seq: int, entry: bytes) -> bytes:
        """The message as first sent."""
        return frame(self._begin, self._names, self._time_size, seq, entry)

    def frames(self, first_seq: int, entries: list[bytes]) -> bytes:
        return b"".join([self.frame(first_seq + at, each) for at, each in enumerate(entries)])

    def resend(self, first_seq: int, entries: Iterable[bytes], epoch_ns: int) -> bytes:
        """Consecutive entries as possible duplicates, each run of admin messages as a gap fill.

        A long range may be passed a chunk at a time; a run cut in two gives two gap fills.
        """
        now = format_timestamp(epoch_ns, self._millis).encode()
        frames: list[bytes] = []
        seq = unsent = first_seq
        for entry in entries:
            head, _, rest = entry.partition(b"\x01")
            time, _, msg_type = head.partition(b"35=")
            time = time[: self._time_size]
            if msg_type not in _GAP_FILLED:
                if unsent < seq:
                    frames.append(self._gap_fill(unsent, seq, now))
                # Peers refuse an OrigSendingTime after SendingTime, and a clock can step back.
                frames.append(self._duplicate(msg_type, seq, now, min(time, now), _unmarked(rest)))
                unsent = seq + 1
            seq += 1
        if unsent < seq:
            frames.append(self._gap_fill(unsent, seq, now))
        return b"".join(frames)

    def _gap_fill(self, seq: int, new_seq: int, now: bytes) -> bytes:
        return self._duplicate(b"4", seq, now, now, b"123=Y\x0136=%d\x01" % new_seq)

    def _duplicate(self, msg_type: bytes, seq: int, now: bytes, time: bytes, rest: bytes) -> bytes:
        return self.frame(seq, b"%b35=%b\x0143=Y\x01122=%b\x01%b" % (now, msg_type, time, rest))


def without_secrets(message: Message) -> Message:
    """The message as it may be stored or shown. Some engines put the password on every one."""
    for tag in SECRET_TAGS:
        if tag in message.fields:
            return _censored(message)
    return message


def _censored(message: Message) -> Message:
    dropped = {str(tag) for tag in (*SECRET_TAGS, tags.BEGIN_STRING, tags.BODY_LENGTH)}
    kept = [
        f"{tag}={value}\x01" for tag, value, _ in split_fields(message.raw) if tag not in dropped
    ]
    begin = f"8={message.fields[tags.BEGIN_STRING]}\x019=".encode("latin-1")
    return parse(enclose(begin, "".join(kept[:-1]).encode("latin-1")))


def _unmarked(rest: bytes) -> bytes:
    """Drops an entry's own 43 and 122, which a resend would otherwise repeat."""
    delimited = b"\x01" + rest
    if b"\x0143=" not in delimited and b"\x01122=" not in delimited:
        return rest
    kept = [
        f"{tag}={value}\x01" for tag, value, _ in split_fields(rest) if tag not in ("43", "122")
    ]
    return "".join(kept).encode("latin-1")
