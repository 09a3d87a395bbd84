"""ITCH out of a pcap or pcapng capture of MoldUDP64: in sequence, once each, with gaps marked."""

import io
import re
import struct
from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Any, Final

from ....protocols import mold
from ....protocols.layout import ProtocolError
from . import itch_files, messages
from .containers import CHUNK_BYTES, Contents
from .messages import Unreadable

PCAP: Final = re.compile(b"\xa1\xb2(\xc3\xd4|<M|\xcd4)|(\xd4\xc3|M<|4\xcd)\xb2\xa1")
PCAPNG: Final = re.compile(b"\n\r\r\n")
# How long the other line, or a retransmission, may take to fill a gap.
HELD_SECONDS: Final = 1.0
MOST_HELD: Final = 50_000  # packets
_MOST_SEARCHED: Final = 200_000  # packets, for the first of ITCH
_LARGEST_RECORD: Final = 1 << 24


class _Records(io.BufferedReader):
    """The library believes any length, and passes over a cut."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= _LARGEST_RECORD:
            raise ValueError("a record has an impossible length")
        data = super().read(size)
        if 0 < len(data) < size:
            raise ValueError("it ends inside a record")
        return data


def _pcapng_frames(file: _Records) -> Iterator[tuple[float, int, bytes]]:
    """Time, link type and frame. The library knows one interface only, and no simple blocks."""
    order, time = "<", 0.0
    interfaces: list[tuple[int, float]] = []  # link type, and ticks a second
    while head := file.read(12):
        if PCAPNG.match(head):
            order, interfaces = "<" if head[8] == 0x4D else ">", []
        kind, size = struct.unpack_from(f"{order}II", head)
        body = head[8:] + file.read(size - 12)
        if len(body) != size - 8:
            raise ValueError("it ends inside a record")
        if kind == 1:
            interfaces.append((struct.unpack_from(f"{order}H", body)[0], _ticks(order, body[8:-4])))
        elif kind in (2, 6):
            number, high, low, kept = struct.unpack_from(
                f"{order}{'H2x' if kind == 2 else 'I'}III", body
            )
            time = (high << 32 | low) / interfaces[number][1]
            yield time, interfaces[number][0], body[20 : 20 + kept]
        elif kind == 3:
            yield time, interfaces[0][0], body[4:-4]


def _ticks(order: str, options: bytes) -> float:
    while len(options) > 4:
        code, size = struct.unpack_from(f"{order}HH", options)
        if code == 9:
            return float((2 if options[4] & 128 else 10) ** (options[4] & 127))
        options = options[4 + size + -size % 4 :]
    return 1e6


def _datagrams(contents: Contents) -> Iterator[tuple[float, bytes]]:
    import dpkt  # slow to import

    links: dict[int, Any] = {1: dpkt.ethernet.Ethernet, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
    links |= dict.fromkeys((0, 108), dpkt.loopback.Loopback)
    links |= dict.fromkeys((12, 101, 228), dpkt.ip.IP)
    count = 0
    try:
        file = _Records(contents)
        if PCAPNG.match(contents.head):
            frames = _pcapng_frames(file)
        else:
            reader = dpkt.pcap.Reader(file)
            frames = ((time, reader.datalink(), frame) for time, frame in reader)
        for time, link_type, frame in frames:
            count += 1
            try:
                layer = links[link_type](frame)
            except (dpkt.Error, ValueError, LookupError, AttributeError, struct.error):
                layer = None
            while isinstance(layer, dpkt.Packet) and not isinstance(layer, dpkt.udp.UDP):
                layer = layer.data
            is_udp = isinstance(layer, dpkt.udp.UDP)
            yield float(time), bytes(layer.data[: layer.ulen - 8]) if is_udp else b""
    except (dpkt.Error, ValueError, IndexError, struct.error, ArithmeticError) as error:
        problem = str(error) or "a record cannot be read"
        raise Unreadable(f"is a damaged capture after {count:,} packets: {problem}") from None


def _is_itch(message: bytes) -> bool:
    return itch_files.LENGTHS.sizes.get(message[0] if message else 0) == len(message)


class _Sequence:
    def __init__(self) -> None:
        self.out = bytearray()  # as a BinaryFILE
        self._next = 1
        self._held: list[tuple[int, float, list[bytes]]] = []
        self._time = 0

    def take(self, packet: mold.Packet, captured: float) -> None:
        if packet.sequence + len(packet.messages) > self._next:
            heappush(self._held, (packet.sequence, captured, packet.messages))
        self.release(captured - HELD_SECONDS)

    def release(self, captured_by: float) -> None:
        held = self._held
        while held and (
            held[0][0] <= self._next or held[0][1] < captured_by or len(held) > MOST_HELD
        ):
            first, _, found = heappop(held)
            if first > self._next:
                time = self._time or (messages.time_of(found[0]) if found else 0)
                self._write(messages.gap(time, self._next, first - self._next))
                self._next = first
            for message in found[self._next - first :]:
                self._write(message)
                self._next, self._time = self._next + 1, messages.time_of(message)

    def _write(self, message: bytes) -> None:
        self.out += len(message).to_bytes(2) + message


def chunks(contents: Contents) -> Iterator[bytes]:
    """For `itch_files.WITH_GAPS`. The session is the first that carries ITCH."""
    sequence, session, passed = _Sequence(), None, 0
    try:
        for captured, datagram in _datagrams(contents):
            try:
                packet = mold.parse_packet(datagram)
            except ProtocolError:
                packet = None
            is_itch = packet is not None and all(map(_is_itch, packet.messages))
            if packet is not None and is_itch and packet.messages and session is None:
                session = packet.session
            if packet is not None and is_itch and packet.session == session:
                sequence.take(packet, captured)
            passed += 1
            if session is None and passed > _MOST_SEARCHED:
                break
            if len(sequence.out) >= CHUNK_BYTES // 4:
                yield bytes(sequence.out)
                sequence.out.clear()
    except Unreadable:
        sequence.release(float("inf"))
        yield bytes(sequence.out)
        raise
    if session is None:
        raise Unreadable(f"is a capture with no ITCH 5.0 over MoldUDP64 in {passed:,} packets")
    sequence.release(float("inf"))
    yield bytes(sequence.out)
