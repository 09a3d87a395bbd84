"""FIX's byte loops against the careful parser. tests/compiled holds the C ones to these."""

from random import Random

from crossbook.protocols.fix import parser, wire

WORDS = (b"\x01", b"=", b"0", b"9", b"\xff", b"\x00", b"35=", b"55=X\x01", b"95=1\x01", b"9" * 9)
BODY = b"35=D\x0134=2\x0111=A=1\x0155=AAPL\x0120107=7\x0158=" + b"\xe9" * 300 + b"\x01"


def message(body):
    text = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
    return text + b"10=%03d\x01" % (sum(text) % 256)


def spoiled(data, rng):
    for _ in range(rng.randrange(3)):
        at = rng.choice([rng.randrange(40), max(len(data) - rng.randrange(12), 0)])
        data = data[:at] + rng.choice([b"", *WORDS]) + data[at + rng.choice([0, 1, 2, 999]) :]
    return data


def messages(seed):
    rng = Random(seed)
    return [spoiled(message(spoiled(BODY, rng)), rng) for _ in range(3000)]


def test_a_sound_message_is_cut_out_and_read():
    whole = message(BODY)
    assert wire.sound_frame(bytearray(b"xy" + whole + b"8="), 2, len(whole)) == whole
    assert wire.sound_frame(bytearray(whole), 0, len(whole) - 1) is None
    assert wire.sound_frame(bytearray(whole[:-1]), 0, 999) is None
    assert wire.plain_fields(b"35=D\x0111=A=1\x01") == {35: "D", 11: "A=1"}


def test_plain_fields_are_those_of_the_careful_parser():
    read = [(raw, fields) for raw in messages(1) if (fields := wire.plain_fields(raw)) is not None]
    assert 300 < len(read) < 2700
    for raw, fields in read:
        careful = parser._parse_with_care(raw)
        assert (list(fields.items()), None) == (list(careful.fields.items()), careful.fault)
