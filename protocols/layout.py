"""Fixed-width message layouts, declared once with `construct`."""

import struct
from collections.abc import Mapping
from typing import Any, TypeAlias

import construct

Message: TypeAlias = dict[str, Any]


class ProtocolError(ValueError):
    """Bytes or values that the protocol does not allow."""


def pad_text(name: str, value: object, width: int) -> bytes:
    """Left-justify text in its field, refusing what would not arrive as given."""
    if not (isinstance(value, str) and value.isascii() and value.isprintable()):
        raise ProtocolError(f"{name} must be printable ASCII text, not {value!r}")
    if len(value) > width:
        raise ProtocolError(f"{name} {value!r} is longer than its {width}-byte field")
    return value.encode().ljust(width)


def read_text(name: str, raw: bytes) -> str:
    if not raw.isascii():
        raise ProtocolError(f"{name} is not ASCII: {raw!r}")
    return raw.decode().rstrip(" ")


def pad_digits(name: str, value: object, width: int, fill: bytes = b" ") -> bytes:
    """Right-justify a number as ASCII digits."""
    if type(value) is not int or not 0 <= value < 10**width:
        raise ProtocolError(f"{name} must be a whole number of up to {width} digits, not {value!r}")
    return str(value).encode().rjust(width, fill)


def read_digits(name: str, raw: bytes) -> int:
    digits = raw.strip(b" ")
    if not digits.isdigit():
        raise ProtocolError(f"{name} is not a number: {raw!r}")
    return int(digits)


def _field_name(path: str) -> str:
    return path.rpartition(" ")[2]


class Text(construct.Adapter):  # type: ignore[type-arg]  # generic only in the stubs
    """ASCII, left-justified and padded with spaces."""

    def __init__(self, width: int) -> None:
        super().__init__(construct.Bytes(width))
        self.width = width
        self.format = "c" if width == 1 else f"{width}s"

    def _decode(self, obj: bytes, context: object, path: str) -> str:
        return read_text(_field_name(path), obj)

    def _encode(self, obj: object, context: object, path: str) -> bytes:
        return pad_text(_field_name(path), obj, self.width)


class Digits(construct.Adapter):  # type: ignore[type-arg]
    """A number in ASCII digits, right-justified."""

    def __init__(self, width: int, fill: bytes = b"0") -> None:
        super().__init__(construct.Bytes(width))
        self.width = width
        self.fill = fill
        self.format = f"{width}s"

    def _decode(self, obj: bytes, context: object, path: str) -> int:
        return read_digits(_field_name(path), obj)

    def _encode(self, obj: object, context: object, path: str) -> bytes:
        return pad_digits(_field_name(path), obj, self.width, self.fill)


class Integer(construct.Adapter):  # type: ignore[type-arg]
    """A big-endian integer. `struct` has no 6-byte code, so that width is a high H and a low I."""

    def __init__(self, width: int, *, signed: bool = False) -> None:
        super().__init__(construct.BytesInteger(width, signed=signed))
        self.width = width
        self.lowest = -(1 << 8 * width - 1) if signed else 0
        self.highest = self.lowest + (1 << 8 * width) - 1
        code = {1: "B", 2: "H", 4: "I", 6: "HI", 8: "Q"}[width]
        self.format = code.lower() if signed else code

    def _decode(self, obj: int, context: object, path: str) -> int:
        return obj

    def _encode(self, obj: object, context: object, path: str) -> int:
        if type(obj) is not int or not self.lowest <= obj <= self.highest:
            raise ProtocolError(
                f"{_field_name(path)} must be a whole number from {self.lowest} to {self.highest}, "
                f"not {obj!r}"
            )
        return obj


Field: TypeAlias = Text | Digits | Integer

CHAR = Text(1)
U8, U16, U32, U48, U64 = (Integer(width) for width in (1, 2, 4, 6, 8))
I32 = Integer(4, signed=True)
SYMBOL = Text(8)
FIRM = Text(4)
TOKEN = Text(14)


class Layout:
    """One message type: its letter and its fields in wire order.

    `struct` packs and unpacks the whole fixed part, type byte included, and checks nothing.
    `build` and `parse` go through `construct` and check everything.

    `letter_index` is the number of fields ahead of the type letter. The last `optional` fields are
    one-byte text that a sender may leave off: `data.ljust(layout.size)` readies those for `struct`.

    `letter` is several characters where the type takes several, and empty for an appendage.
    """

    def __init__(
        self,
        name: str,
        letter: str,
        fields: Mapping[str, Field],
        *,
        letter_index: int = 0,
        optional: int = 0,
    ) -> None:
        self.name = name
        self.letter = letter.encode()
        self.fields = dict(fields)
        wire = list(fields.items())
        self.letter_offset = sum(field.width for _, field in wire[:letter_index])
        self._optional = list(fields)[len(fields) - optional :]
        if letter:
            wire.insert(letter_index, ("type", Text(len(letter))))
        self.construct = construct.Struct(*(key / field for key, field in wire))
        self._wire = wire
        self.struct = self.joined()
        self.size = self.struct.size
        self.min_size = self.size - optional

    def __repr__(self) -> str:
        return f"<Layout {self.name}>"

    def joined(self, *runs: tuple[str, str]) -> "struct.Struct":
        """Like `struct`, but each run of fields, first to last, is a single `bytes`.

        Packing costs by the field, so the hot path keeps ready what does not change.
        """
        formats, last_of, last, width = [], dict(runs), None, 0
        for key, field in self._wire:
            last = last or last_of.get(key)
            if last is None:
                formats.append(field.format)
                continue
            width += field.width
            if key == last:
                formats.append(f"{width}s")
                last, width = None, 0
        return struct.Struct(">" + "".join(formats))

    def build(self, **fields: Any) -> bytes:
        """Encode a message. Optional fields after the last one given are left off."""
        if unknown := fields.keys() - self.fields.keys():
            raise ProtocolError(f"{self.name} has no field {', '.join(sorted(unknown))}")
        values = dict.fromkeys(self._optional, "") | fields
        if missing := [key for key in self.fields if key not in values]:
            raise ProtocolError(f"{self.name} needs {', '.join(missing)}")
        try:
            data = self.construct.build(values | {"type": self.letter.decode()})
        except ProtocolError as error:
            raise ProtocolError(f"{self.name}: {error}") from None
        given = [count for count, key in enumerate(self._optional, 1) if key in fields]
        return data[: self.min_size + max(given, default=0)]

    def parse(self, data: bytes) -> Message:
        """Decode a message into its fields. Optional fields that were left off read as blank."""
        if not self.min_size <= len(data) <= self.size:
            sizes = f"{self.min_size} to {self.size}" if self._optional else self.size
            raise ProtocolError(f"{self.name} must be {sizes} bytes long, not {len(data)}")
        letter = data[self.letter_offset : self.letter_offset + len(self.letter)]
        if letter != self.letter:
            raise ProtocolError(f"{self.name} has type {self.letter!r}, not {letter!r}")
        try:
            parsed = self.construct.parse(data.ljust(self.size))
        except ProtocolError as error:
            raise ProtocolError(f"{self.name}: {error}") from None
        return {key: parsed[key] for key in self.fields}


def by_letter(*layouts: Layout) -> dict[bytes, Layout]:
    return {layout.letter: layout for layout in layouts}


def decode_with(layouts: Mapping[bytes, Layout], data: bytes, letter_offset: int = 0) -> Message:
    """Decode whichever of `layouts` the type letter names; "type" holds that layout's name."""
    letter = data[letter_offset : letter_offset + 1]
    if not letter:
        raise ProtocolError(f"a message of length {len(data)} is too short to have a type")
    layout = layouts.get(letter)
    if layout is None:
        raise ProtocolError(f"unknown message type {letter!r}")
    return {"type": layout.name, **layout.parse(data)}
