import io
import random
from collections import Counter

import pytest
from itch.messages import messages as peer_messages

from crossbook.protocols import itch
from crossbook.protocols.layout import ProtocolError
from tests.protocols.samples import random_fields, shared


class Trickle(io.BytesIO):
    def read(self, size):
        return super().read(1)


def peer_values(data):
    """What itchfeed reads, in wire order."""
    fields = dict(vars(peer_messages[data[:1]](data)))
    timestamp = fields.pop("timestamp")
    values = [v.decode().rstrip() if isinstance(v, bytes) else v for v in fields.values()]
    return [*values[:2], timestamp, *values[2:]]


@pytest.mark.parametrize("letter", sorted(itch.MESSAGES.keys() - {b"G"}))
def test_itchfeed_reads_what_we_build(letter):
    layout = itch.MESSAGES[letter]
    fields = random_fields(layout, random.Random(1))
    assert peer_values(layout.build(**fields)) == list(fields.values())


def test_real_feed():
    with shared("data/aapl-premarket.itch").open("rb") as file:
        records = list(itch.read_binary_file(file))
    assert Counter(chr(record[0]) for record in records) == {
        "A": 4758, "D": 4083, "E": 849, "P": 240, "L": 52, "U": 7, "X": 6, "F": 2,
        "R": 1, "H": 1, "Y": 1,
    }  # fmt: skip
    for record in records:
        assert list(itch.decode(record).values())[1:] == peer_values(record)


def test_end_of_snapshot():
    assert itch.END_OF_SNAPSHOT.build(sequence=42) == b"G" + b" " * 18 + b"42"
    for digits in (b"42".rjust(20), b"42".ljust(20), b"42".zfill(20)):
        assert itch.decode(b"G" + digits) == {"type": "end_of_snapshot", "sequence": 42}


@pytest.mark.parametrize("opener", [io.BytesIO, Trickle])
class TestBinaryFile:
    @pytest.mark.parametrize("ending", [b"", b"\0\0", b"\0\0\0\x01x"])
    def test_reads_to_the_marker_or_the_end(self, opener, ending):
        file = opener(b"\0\x01a\xff\xff" + b"b" * 65_535 + b"\0\x02cd" + ending)
        assert list(itch.read_binary_file(file)) == [b"a", b"b" * 65_535, b"cd"]

    @pytest.mark.parametrize("torn", [b"\0", b"\0\x02", b"\0\x02c"])
    def test_a_torn_record_is_an_error_after_the_whole_ones(self, opener, torn):
        records = itch.read_binary_file(opener(b"\0\x01a" + torn))
        assert next(records) == b"a"
        with pytest.raises(ProtocolError, match="starts at byte 3"):
            next(records)
