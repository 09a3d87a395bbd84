"""MoldUDP64 packets. One datagram is one packet."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final

from .layout import ProtocolError, pad_text, read_text

MAX_BLOCK_BYTES: Final = 1_400

_HEADER: Final = struct.Struct(">10sQH")
_HEADER_SIZE: Final = 20
_END_OF_SESSION: Final = 0xFFFF


@dataclass(frozen=True)
class Packet:
    session: str
    sequence: int  # of the first message, or of the next one to come if there are none
    messages: list[bytes]
    end_of_session: bool = False


@dataclass(frozen=True)
class Request:
    session: str
    sequence: int
    count: int


def _header(session: str, sequence: int, count: int) -> bytes:
    if not 0 <= sequence < 1 << 64:
        raise ProtocolError(f"sequence {sequence} does not fit in 8 bytes")
    if not 0 <= count <= 0xFFFF:
        raise ProtocolError(f"count {count} does not fit in 2 bytes")
    return _HEADER.pack(pad_text("session", session, 10), sequence, count)


def pack(session: str, sequence: int, payloads: Iterable[bytes], limit: int = 0) -> list[bytes]:
    """Fill packets with messages numbered from `sequence`.

    A non-zero `limit` stops at that many packets: a re-request is answered with one.
    """
    packets: list[bytes] = []
    blocks: list[bytes] = []
    room = MAX_BLOCK_BYTES
    for payload in payloads:
        size = len(payload)
        if size + 2 > MAX_BLOCK_BYTES:
            raise ProtocolError(f"a message of {size} bytes does not fit in a packet")
        if size + 2 > room:
            packets.append(_header(session, sequence, len(blocks)) + b"".join(blocks))
            if len(packets) == limit:
                return packets
            sequence += len(blocks)
            blocks = []
            room = MAX_BLOCK_BYTES
        blocks.append(size.to_bytes(2, "big") + payload)
        room -= size + 2
    if blocks:
        packets.append(_header(session, sequence, len(blocks)) + b"".join(blocks))
    return packets


def heartbeat(session: str, next_sequence: int) -> bytes:
    return _header(session, next_sequence, 0)


def end_of_session(session: str, next_sequence: int) -> bytes:
    return _header(session, next_sequence, _END_OF_SESSION)


def parse_packet(data: bytes) -> Packet:
    size = len(data)
    if size < _HEADER_SIZE:
        raise ProtocolError(f"a packet must be at least {_HEADER_SIZE} bytes long, not {size}")
    session, sequence, count = _HEADER.unpack_from(data)
    ended = count == _END_OF_SESSION
    messages: list[bytes] = []
    at = _HEADER_SIZE
    for index in range(0 if ended else count):
        end = at + 2 + int.from_bytes(data[at : at + 2], "big")
        if end > size:
            raise ProtocolError(f"the packet ends inside message {index + 1} of {count}")
        messages.append(data[at + 2 : end])
        at = end
    if at != size:
        raise ProtocolError(f"the packet has {size - at} bytes after its last message")
    return Packet(read_text("session", session).strip(), sequence, messages, ended)


def build_request(session: str, sequence: int, count: int) -> bytes:
    return _header(session, sequence, count)


def parse_request(data: bytes) -> Request:
    if len(data) != _HEADER_SIZE:
        raise ProtocolError(f"a request must be {_HEADER_SIZE} bytes long, not {len(data)}")
    session, sequence, count = _HEADER.unpack(data)
    return Request(read_text("session", session).strip(), sequence, count)
