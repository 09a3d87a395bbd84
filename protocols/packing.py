"""Packing and unpacking for the commonest messages.

A compiled install has packing.pyx in place of this module, which is its fallback and its referee.
"""

from collections.abc import Callable
from struct import Struct
from typing import Any


def packer(layout: Struct) -> Callable[..., bytes]:
    return layout.pack


def unpacker(layout: Struct) -> Callable[[bytes], tuple[Any, ...]]:
    """It reads the start of a message, which may be longer."""
    return layout.unpack_from


def sequenced(messages: list[bytes], type_offset: int, by_type: list[int]) -> bytes:
    """As SoupBinTCP packets. Each is counted in `by_type`, under its byte at `type_offset`."""
    for message in messages:
        by_type[message[type_offset]] += 1
    return b"".join([(len(each) + 1).to_bytes(2, "big") + b"S" + each for each in messages])
