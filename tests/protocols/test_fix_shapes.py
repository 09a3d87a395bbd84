"""A list of tags that has become familiar is read by a short cut, which must change nothing."""

import random

from crossbook.protocols import fix

ORDER = b"8=FIX.4.2\x019=5\x0135=D\x0111=A=1\x0155=AAPL\x019999=x\x0110=000\x01"


def outcome(raw):
    message = fix.parse(raw)
    return list(message.fields.items()), str(message.fault)


def test_a_familiar_shape_reads_as_it_did_the_first_time():
    rng = random.Random(1)
    variants = [ORDER.replace(b"9999=x", b"9999=%c" % byte) for byte in b"x\n\x01\xe9"]
    for _ in range(40):
        at = rng.randrange(len(ORDER))
        variants.append(ORDER[:at] + rng.choice([b"", b"=", b"\x01", b"5"]) + ORDER[at + 1 :])
    at_first = [outcome(each) for each in variants]
    fields = [(8, "FIX.4.2"), (9, "5"), (35, "D"), (11, "A=1"), (55, "AAPL"), (9999, "x")]
    for _ in range(200):
        assert outcome(ORDER) == ([*fields, (10, "000")], "None")
    assert [outcome(each) for each in variants] == at_first
