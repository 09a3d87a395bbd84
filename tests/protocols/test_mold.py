import random

import pytest

from crossbook.protocols import mold
from crossbook.protocols.layout import ProtocolError
from tests.protocols.samples import damage

SESSION = "000010059B"
AT_7 = b"000010059B\0\0\0\0\0\0\0\x07"


def test_data_packet():
    data = AT_7 + b"\0\x03" + b"\0\x02ab" + b"\0\0" + b"\0\x01c"
    assert mold.pack(SESSION, 7, [b"ab", b"", b"c"]) == [data]
    assert mold.parse_packet(data) == mold.Packet(SESSION, 7, [b"ab", b"", b"c"])
    assert mold.pack(SESSION, 7, []) == []


def test_heartbeat_and_end_of_session():
    assert mold.heartbeat(SESSION, 7) == AT_7 + b"\0\0"
    assert mold.end_of_session(SESSION, 7) == AT_7 + b"\xff\xff"
    assert mold.parse_packet(AT_7 + b"\0\0") == mold.Packet(SESSION, 7, [], False)
    assert mold.parse_packet(AT_7 + b"\xff\xff") == mold.Packet(SESSION, 7, [], True)


def test_request():
    assert mold.build_request(SESSION, 7, 258) == AT_7 + b"\x01\x02"
    assert mold.parse_request(AT_7 + b"\x01\x02") == mold.Request(SESSION, 7, 258)


def test_blocks_fill_1400_bytes_and_no_more():
    assert [len(p) for p in mold.pack(SESSION, 1, [bytes(698), bytes(698)])] == [1420]
    assert [len(p) for p in mold.pack(SESSION, 1, [bytes(698), bytes(699)])] == [720, 721]
    assert [len(p) for p in mold.pack(SESSION, 1, [bytes(1398)])] == [1420]


def test_messages_are_numbered_across_packets():
    rng = random.Random(1)
    messages = [rng.randbytes(rng.randrange(60)) for _ in range(500)]
    packets = mold.pack(SESSION, 7, messages)
    received = []
    for packet in map(mold.parse_packet, packets):
        assert packet.sequence == 7 + len(received)
        received += packet.messages
    assert received == messages
    assert mold.pack(SESSION, 7, messages, limit=1) == packets[:1]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: mold.pack(SESSION, 1, [bytes(1399)]), "1399 bytes does not fit"),
        (lambda: mold.heartbeat(SESSION + "X", 1), "session"),
        (lambda: mold.heartbeat(SESSION, 2**64), "sequence"),
        (lambda: mold.build_request(SESSION, 1, 65_536), "count"),
        (lambda: mold.parse_request(AT_7 + b"\0"), "20 bytes long, not 19"),
        (lambda: mold.parse_request(AT_7 + b"\0\0\0"), "20 bytes long, not 21"),
        (lambda: mold.parse_packet(AT_7 + b"\0"), "at least 20"),
        (lambda: mold.parse_packet(AT_7 + b"\0\x01\0"), "inside message 1 of 1"),
        (lambda: mold.parse_packet(AT_7 + b"\0\x02\0\x01a\0\x02b"), "inside message 2 of 2"),
        (lambda: mold.parse_packet(AT_7 + b"\0\0x"), "1 bytes after"),
    ],
)
def test_errors(action, message):
    with pytest.raises(ProtocolError, match=message):
        action()


def test_garbage_raises_only_protocol_errors():
    rng = random.Random(2)
    [packet] = mold.pack(SESSION, 1, [b"abc", b"", b"defgh"])
    refused = 0
    for _ in range(2000):
        try:
            mold.parse_packet(damage(packet, rng))
        except ProtocolError:
            refused += 1
    assert 0 < refused < 2000
