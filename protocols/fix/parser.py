"""Reads a framed message. Values are Latin-1 text, so every byte survives a round trip."""

from collections.abc import Iterator
from typing import Final

from . import tags
from .dictionary import COUNT_TAG_OF, LENGTH_TAG_OF, LENGTH_TAGS, TAG_NAMES, TYPE_NAMES
from .errors import BAD_FORMAT, BAD_VALUE, EMPTY_VALUE, INVALID_TAG, TAG_MISSING, FieldError, quote
from .values import is_number, parse_price, parse_shares, parse_timestamp
from .wire import plain_fields

_MAX_TAG_DIGITS: Final = 9


class Message:
    """`fields` maps each tag to its first value, in wire order. `fault` is the first flaw found.

    The methods read a required field and raise `FieldError`, ready for `Session.reject`.
    """

    __slots__ = ("raw", "fields", "type", "fault")

    def __init__(self, raw: bytes, fields: dict[int, str], fault: FieldError | None) -> None:
        self.raw = raw
        self.fields = fields
        self.type = fields.get(tags.MSG_TYPE, "")
        self.fault = fault

    def __repr__(self) -> str:
        return f"Message({self.raw!r})"

    def text(self, tag: int) -> str:
        value = self.fields.get(tag)
        if value is None:
            raise FieldError(tag, TAG_MISSING, "required tag missing")
        return value

    def number(self, tag: int) -> int:
        """A whole number, zero or more."""
        value = self.text(tag)
        if is_number(value):
            return int(value)
        if value.startswith("-") and is_number(value[1:]):
            raise FieldError(tag, BAD_VALUE, f"{quote(value)} is negative")
        raise FieldError(tag, BAD_FORMAT, f"{quote(value)} is not a whole number")

    def shares(self, tag: int) -> int:
        return parse_shares(self.text(tag), tag)

    def price(self, tag: int) -> int:
        return parse_price(self.text(tag), tag)

    def timestamp(self, tag: int) -> int:
        return parse_timestamp(self.text(tag), tag)


def parse(raw: bytes) -> Message:
    """Never raises: a flaw goes into `fault`, and the fields around it are still read.

    Nasdaq never rejects a message over a tag that it does not support, so a tag that we have no
    name for may be empty or repeated.
    """
    fields = plain_fields(raw)
    return _parse_with_care(raw) if fields is None else Message(raw, fields, None)


def _parse_with_care(raw: bytes) -> Message:
    fields: dict[int, str] = {}
    first_fault: FieldError | None = None
    for name, value, fault in split_fields(raw):
        if _is_tag(name) and value:
            tag = int(name)
            if tag not in fields:
                fields[tag] = value
            elif tag in TAG_NAMES and COUNT_TAG_OF.get(tag) not in fields:
                fault = FieldError(tag, None, "appears more than once")
        if first_fault is None:
            first_fault = fault
    return Message(raw, fields, first_fault)


def split_fields(raw: bytes) -> Iterator[tuple[str, str, FieldError | None]]:
    """Every field in order: its tag as written, its value, and what is wrong with it."""
    text = raw.decode("latin-1")
    lengths: dict[int, int] = {}
    position = 0
    while position < len(text):
        end = text.find("\x01", position)
        if end < 0:
            end = len(text)
        name, _, value = text[position:end].partition("=")
        fault: FieldError | None = None
        if not _is_tag(name):
            problem = f"invalid tag number {quote(name)}"
            fault = FieldError(0 if name == "0" else None, INVALID_TAG, problem)
        else:
            tag = int(name)
            length_tag = LENGTH_TAG_OF.get(tag, 0)
            if length_tag in lengths:
                start = position + len(name) + 1
                data_end = start + lengths.pop(length_tag)
                if _ends_data(text, data_end):
                    value, end = text[start:data_end], data_end
                else:
                    fault = FieldError(length_tag, BAD_VALUE, f"is not the length of tag {tag}")
            if not value:
                if tag in TAG_NAMES and tag != tags.CLIENT_ID:  # a blank MPID is the default one
                    fault = FieldError(tag, EMPTY_VALUE, "specified without a value")
            elif tag in LENGTH_TAGS:
                if is_number(value):
                    lengths[tag] = int(value)
                else:
                    fault = FieldError(tag, BAD_FORMAT, f"{quote(value)} is not a length")
        yield name, value, fault
        position = end + 1


def _is_tag(name: str) -> bool:
    return is_number(name) and len(name) <= _MAX_TAG_DIGITS and not name.startswith("0")


def _ends_data(text: str, index: int) -> bool:
    """Data ends at an SOH, and in a whole message it leaves the checksum alone."""
    limit = len(text) - 1 if text.startswith("8=") else len(text)
    return index < limit and text[index] == "\x01"


def decode(raw: bytes) -> dict[str, str | list[str]]:
    """A message for people to read, with values as on the wire.

    A tag without a name keeps its number, a repeated one gives a list, and a flaw is described
    under `fault`.
    """
    message = parse(raw)
    values: dict[str, list[str]] = {}
    for name, value, _ in split_fields(raw):
        # Quoted, an invalid tag cannot pass for the name of a real one.
        key = TAG_NAMES.get(int(name), name) if _is_tag(name) else ascii(name)
        values.setdefault(key, []).append(value)
    decoded: dict[str, str | list[str]] = {"type": TYPE_NAMES.get(message.type, "unknown")}
    for key, found in values.items():
        decoded[key] = found[0] if len(found) == 1 else found
    if message.fault is not None:
        decoded["fault"] = str(message.fault)
    return decoded
