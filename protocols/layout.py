"""Fixed-width message layouts, declared once with `construct`."""

import struct
from collections.abc import Mapping
from functools import cached_property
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


class _Field(construct.Adapter):  # type: ignore[type-arg]  # generic only in the stubs
    def __init__(self, width: int, format: str) -> None:
        super().__init__(construct.Bytes(width))
        self.width = width
        self.format = format  # for `struct`

    def read(self, name: str, raw: bytes) -> Any:
        raise NotImplementedError

    def write(self, name: str, value: object) -> bytes:
        raise NotImplementedError

    def _decode(self, obj: bytes, context: object, path: str) -> Any:
        return self.read(path.rpartition(" ")[2], obj)

    def _encode(self, obj: object, context: object, path: str) -> bytes:
        return self.write(path.rpartition(" ")[2], obj)


class Text(_Field):
    """ASCII, left-justified and padded with spaces."""

    def __init__(self, width: int) -> None:
        super().__init__(width, "c" if width == 1 else f"{width}s")

    def read(self, name: str, raw: bytes) -> str:
        return read_text(name, raw)

    def write(self, name: str, value: object) -> bytes:
        return pad_text(name, value, self.width)


class Digits(_Field):
    """A number in ASCII digits, right-justified."""

    def __init__(self, width: int, fill: bytes = b"0") -> None:
        super().__init__(width, f"{width}s")
        self.fill = fill

    def read(self, name: str, raw: bytes) -> int:
        return read_digits(name, raw)

    def write(self, name: str, value: object) -> bytes:
        return pad_digits(name, value, self.width, self.fill)


class Integer(_Field):
    """A big-endian integer. `struct` has no 6-byte code, so that width is a high H and a low I."""

    def __init__(self, width: int, *, signed: bool = False) -> None:
        code = {1: "B", 2: "H", 4: "I", 6: "HI", 8: "Q"}[width]
        super().__init__(width, code.lower() if signed else code)
        self.signed = signed
        self.lowest = -(1 << 8 * width - 1) if signed else 0
        self.highest = self.lowest + (1 << 8 * width) - 1

    def read(self, name: str, raw: bytes) -> int:
        return int.from_bytes(raw, "big", signed=self.signed)

    def write(self, name: str, value: object) -> bytes:
        if type(value) is not int or not self.lowest <= value <= self.highest:
            raise ProtocolError(
                f"{name} must be a whole number from {self.lowest} to {self.highest}, not {value!r}"
            )
        return value.to_bytes(self.width, "big", signed=self.signed)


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
    `build` and `parse` check everything. They agree with `construct`, and are far quicker.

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
        self._wire = wire
        self.struct = self.joined()
        self.size = self.struct.size
        self.min_size = self.size - optional
        # `struct` reads most integers by itself. The other fields it leaves as bytes.
        whole = {key for key, x in fields.items() if isinstance(x, Integer) and x.width != 6}
        formats = [
            x.format if key in whole else f"{x.width}{'s' if key in fields else 'x'}"
            for key, x in wire
        ]
        self._unpack = struct.Struct(">" + "".join(formats)).unpack
        self._readers = [(key, x.read) for key, x in fields.items() if key not in whole]

    def __repr__(self) -> str:
        return f"<Layout {self.name}>"

    @cached_property
    def construct(self) -> Any:
        return construct.Struct(*(key / field for key, field in self._wire))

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
            values["type"] = self.letter.decode()
            data = b"".join([field.write(key, values[key]) for key, field in self._wire])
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
        parsed = dict(zip(self.fields, self._unpack(data.ljust(self.size)), strict=True))
        try:
            for key, read in self._readers:
                parsed[key] = read(key, parsed[key])
        except ProtocolError as error:
            raise ProtocolError(f"{self.name}: {error}") from None
        return parsed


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
