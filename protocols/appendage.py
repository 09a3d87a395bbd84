"""The options that follow the fixed part of an OUCH 5.0 message."""

from collections.abc import Container, Iterable, Mapping
from enum import Enum, IntEnum
from typing import Any

from .layout import CHAR, FIRM, I32, U8, U16, U32, U64, Field, Layout, Message, ProtocolError, Text


class Tag(IntEnum):
    """Option tags. In lower case, the names are the options' keys in `build` and `parse`."""

    SECONDARY_ORDER_REF = 1
    FIRM = 2
    MIN_QTY = 3
    CUSTOMER_TYPE = 4
    MAX_FLOOR = 5
    PRICE_TYPE = 6
    PEG_OFFSET = 7
    DISCRETION_PRICE = 9
    DISCRETION_PRICE_TYPE = 10
    DISCRETION_PEG_OFFSET = 11
    POST_ONLY = 12
    RANDOM_RESERVES = 13
    ROUTE = 14
    EXPIRE_TIME = 15
    TRADE_NOW = 16
    HANDLE_INST = 17
    BBO_WEIGHT = 18
    DISPLAY_SHARES = 22
    DISPLAY_PRICE = 23
    GROUP_ID = 24
    SHARES_LOCATED = 25
    LOCATE_BROKER = 26
    SIDE = 27
    USER_REF_IDX = 28
    AIQ_STRATEGY = 29
    AIQ_GROUP_ID = 30


TAGS: dict[int, Field] = {
    Tag.SECONDARY_ORDER_REF: U64,
    Tag.FIRM: FIRM,
    Tag.MIN_QTY: U32,
    Tag.CUSTOMER_TYPE: CHAR,
    Tag.MAX_FLOOR: U32,
    Tag.PRICE_TYPE: CHAR,
    Tag.PEG_OFFSET: I32,
    Tag.DISCRETION_PRICE: U64,
    Tag.DISCRETION_PRICE_TYPE: CHAR,
    Tag.DISCRETION_PEG_OFFSET: I32,
    Tag.POST_ONLY: CHAR,
    Tag.RANDOM_RESERVES: U32,
    Tag.ROUTE: Text(4),
    Tag.EXPIRE_TIME: U32,
    Tag.TRADE_NOW: CHAR,
    Tag.HANDLE_INST: CHAR,
    Tag.BBO_WEIGHT: CHAR,
    Tag.DISPLAY_SHARES: U32,
    Tag.DISPLAY_PRICE: U64,
    Tag.GROUP_ID: U16,
    Tag.SHARES_LOCATED: CHAR,
    Tag.LOCATE_BROKER: FIRM,
    Tag.SIDE: CHAR,
    Tag.USER_REF_IDX: U8,
    Tag.AIQ_STRATEGY: CHAR,
    Tag.AIQ_GROUP_ID: Text(2),
}

_WIDTHS = {int(tag): field.width for tag, field in TAGS.items()}
_NAMES = {int(tag): tag.name.lower() for tag in Tag}
_BY_NAME = {name: tag for tag, name in _NAMES.items()}


def _check_option(tag: int, width: int) -> None:
    expected = _WIDTHS.get(tag)
    if expected is None:
        raise ProtocolError(f"unknown option tag {tag}")
    if width != expected:
        raise ProtocolError(f"option {_NAMES[tag]} (tag {tag}) has size {width}, not {expected}")


def parse_options(data: bytes, offset: int, allowed: Container[int] = _WIDTHS) -> dict[int, bytes]:
    """Read the appendage whose two-byte length is at `offset`; it may be absent altogether.

    Pass a layout's `tags` as `allowed` to refuse options that belong to other messages.
    """
    options: dict[int, bytes] = {}
    size = len(data)
    if size == offset:
        return options
    at = offset + 2
    if size < at:
        raise ProtocolError(f"the message has length {size} and ends before its appendage length")
    declared = data[offset] << 8 | data[offset + 1]
    if declared != size - at:
        raise ProtocolError(f"appendage length is {declared} but {size - at} bytes follow")
    while at < size:
        length = data[at]
        end = at + 1 + length
        if length == 0 or end > size:
            raise ProtocolError(f"the option at byte {at} has an impossible length of {length}")
        tag = data[at + 1]
        _check_option(tag, length - 1)
        if tag in options:
            raise ProtocolError(f"option {_NAMES[tag]} (tag {tag}) is repeated")
        if tag not in allowed:
            raise ProtocolError(f"option {_NAMES[tag]} (tag {tag}) is not for this message")
        options[tag] = data[at + 2 : end]
        at = end
    return options


def build_options(options: Mapping[int, bytes]) -> bytes:
    """An appendage with its two-byte length, the options in the order given."""
    body = b""
    for tag, value in options.items():
        _check_option(tag, len(value))
        body += bytes((len(value) + 1, tag)) + value
    return len(body).to_bytes(2, "big") + body


class Appendage(Enum):
    """When a message carries the two-byte appendage length."""

    ALWAYS = "always"
    OPTIONAL = "optional"
    IF_IDX = "if-idx"  # only with a non-zero UserRefIdx
    NEVER = "never"


class Ouch50Layout(Layout):
    """`struct` and `size` cover the fixed part; `build` and `parse` also take options, by name."""

    def __init__(
        self,
        name: str,
        letter: str,
        fields: Mapping[str, Field],
        appendage: Appendage,
        tags: Iterable[int] = (),
    ) -> None:
        super().__init__(name, letter, fields)
        self.appendage = appendage
        everywhere = () if appendage is Appendage.NEVER else (Tag.USER_REF_IDX,)
        self.tags = frozenset(int(tag) for tag in (*tags, *everywhere))

    def build(self, **fields: Any) -> bytes:
        options: dict[int, bytes] = {}
        for name in list(fields):
            tag = _BY_NAME.get(name, 0)
            if tag in self.tags:
                options[tag] = (name / TAGS[tag]).build(fields.pop(name))
        fixed = super().build(**fields)
        if self.appendage is Appendage.IF_IDX and not _has_index(options):
            if options.keys() - {Tag.USER_REF_IDX}:
                raise ProtocolError(f"{self.name} has options only with a non-zero user_ref_idx")
            return fixed
        if options or self.appendage is Appendage.ALWAYS:
            return fixed + build_options(options)
        return fixed

    def parse(self, data: bytes) -> Message:
        if self.appendage is Appendage.NEVER:
            return super().parse(data)
        shortest = self.size + (2 if self.appendage is Appendage.ALWAYS else 0)
        if len(data) < shortest:
            raise ProtocolError(
                f"{self.name} must be at least {shortest} bytes long, not {len(data)}"
            )
        message = super().parse(data[: self.size])
        try:
            options = parse_options(data, self.size, self.tags)
            for tag, value in options.items():
                message[_NAMES[tag]] = (_NAMES[tag] / TAGS[tag]).parse(value)
        except ProtocolError as error:
            raise ProtocolError(f"{self.name}: {error}") from None
        if self.appendage is Appendage.IF_IDX and len(data) > self.size and not _has_index(options):
            raise ProtocolError(f"{self.name} has an appendage only with a non-zero user_ref_idx")
        return message


def _has_index(options: Mapping[int, bytes]) -> bool:
    return options.get(Tag.USER_REF_IDX, b"\0") != b"\0"
