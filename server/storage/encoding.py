"""Records as MessagePack.

A compiled install has encoding.pyx in place of this module, which is its fallback and its referee.
"""

from typing import Final

from msgspec import msgpack

encode: Final = msgpack.Encoder().encode
