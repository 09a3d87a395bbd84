import random
import re

import pytest

from crossbook.protocols import ouch50
from crossbook.protocols.layout import I32, ProtocolError, Text
from crossbook.protocols.ouch50 import TAGS, Tag, build_options, parse_options
from tests.protocols.samples import damage, random_fields, random_value, shared

FIRM_ABCD = bytes.fromhex("00 06 05 02 41 42 43 44")
INDEX_7 = bytes.fromhex("00 03 02 1c 07")
CANCEL = b"X\0\0\0\x01\0\0\0\0"
CANCEL_PENDING = b"P" + bytes(8) + b"\0\0\0\x01"


def test_tags_match_the_reference():
    page = shared("reference/ouch50.md").read_text()
    rows = re.findall(r"^\| (\d+) \|[^|]+\| (\d) ([uaps]) \|([^|]*)\|([^|]*)\|", page, re.M)
    assert {int(row[0]) for row in rows} == TAGS.keys()
    from_2023 = {14: {"O"}, 4: {"U"}, 24: {"U"}}
    for number, width, kind, inbound, outbound in rows:
        tag = int(number)
        field = TAGS[tag]
        assert (field.width, isinstance(field, Text), field is I32) == (
            int(width),
            kind == "a",
            kind == "s",
        )
        if tag == 28:
            inbound, outbound = "O U X M C D E Q", "A U C D E B J P I T M R X G K Q"
        assert carriers(ouch50.INBOUND, tag) == set(inbound.split()) | from_2023.get(tag, set())
        assert carriers(ouch50.OUTBOUND, tag) == set(outbound.split())


def carriers(table, tag):
    return {letter.decode() for letter, layout in table.items() if tag in layout.tags}


def test_firm_alone():
    assert build_options({Tag.FIRM: b"ABCD"}) == FIRM_ABCD
    assert parse_options(b"xyz" + FIRM_ABCD, 3) == {2: b"ABCD"}


def test_no_options():
    assert build_options({}) == b"\0\0"
    assert parse_options(b"Q", 1) == parse_options(b"Q\0\0", 1) == {}


@pytest.mark.parametrize(
    ("appendage", "message"),
    [
        ("00", "ends before its appendage length"),
        ("00 04 02 1c 07", "appendage length is 4 but 3 bytes follow"),
        ("00 02 02 1c 07", "appendage length is 2 but 3 bytes follow"),
        ("00 01 00", "impossible length of 0"),
        ("00 03 03 1c 07", "impossible length of 3"),
        ("00 03 02 08 07", "unknown option tag 8"),
        ("00 04 03 1c 07 07", r"user_ref_idx \(tag 28\) has size 2, not 1"),
        ("00 02 01 1c", "has size 0, not 1"),
        ("00 06 02 1c 07 02 1c 07", "repeated"),
        ("00 06 05 02 41 42 43 44", r"firm \(tag 2\) is not for this message"),
    ],
)
def test_bad_appendages(appendage, message):
    with pytest.raises(ProtocolError, match=f"cancel_order: .*{message}"):
        ouch50.decode_inbound(CANCEL + bytes.fromhex(appendage))


@pytest.mark.parametrize("options", [{8: b"x"}, {2: b"ABC"}, {2: b"ABCDE"}])
def test_bad_options_are_not_built(options):
    with pytest.raises(ProtocolError, match="tag"):
        build_options(options)


def test_always():
    fixed = b"D\0\0\0\x01ALFA"
    assert ouch50.DISABLE_ORDER_ENTRY.build(user_ref=1, firm="ALFA") == fixed + b"\0\0"
    with pytest.raises(ProtocolError, match="at least 11 bytes"):
        ouch50.decode_inbound(fixed)


def test_optional():
    fields = {"user_ref": 1, "shares": 0}
    assert ouch50.CANCEL_ORDER.build(**fields) == CANCEL
    assert (
        ouch50.CANCEL_ORDER.parse(CANCEL) == ouch50.CANCEL_ORDER.parse(CANCEL + b"\0\0") == fields
    )
    assert ouch50.CANCEL_ORDER.parse(CANCEL + INDEX_7) == fields | {"user_ref_idx": 7}


def test_if_idx():
    build = ouch50.CANCEL_PENDING.build
    assert build(timestamp=0, user_ref=1, user_ref_idx=0) == CANCEL_PENDING
    assert build(timestamp=0, user_ref=1, user_ref_idx=7) == CANCEL_PENDING + INDEX_7
    with pytest.raises(ProtocolError, match="non-zero user_ref_idx"):
        ouch50.decode_outbound(CANCEL_PENDING + b"\0\0")
    with pytest.raises(ProtocolError, match="non-zero user_ref_idx"):
        ouch50.ORDER_MODIFIED.build(timestamp=0, user_ref=1, side="T", shares=1, shares_located="Y")


def test_never():
    with pytest.raises(ProtocolError, match="must be 10 bytes"):
        ouch50.decode_outbound(b"S" + bytes(8) + b"S\0\0")
    with pytest.raises(ProtocolError, match="no field user_ref_idx"):
        ouch50.SYSTEM_EVENT.build(timestamp=0, event_code="S", user_ref_idx=1)


def test_peg_offset_is_signed():
    fields = random_fields(ouch50.ENTER_ORDER, random.Random(1))
    data = ouch50.ENTER_ORDER.build(**fields, peg_offset=-100)
    assert data[45:] == bytes.fromhex("00 06 05 07 ff ff ff 9c")


def test_named_options_survive_a_round_trip_and_damage_raises_only_protocol_errors():
    rng = random.Random(2)
    layout = ouch50.ENTER_ORDER
    refused = 0
    for _ in range(300):
        fields = random_fields(layout, rng)
        for tag in rng.sample(sorted(layout.tags), rng.randint(0, len(layout.tags))):
            fields[Tag(tag).name.lower()] = random_value(TAGS[tag], rng)
        data = layout.build(**fields)
        assert layout.parse(data) == fields
        try:
            layout.parse(data[:47] + damage(data[47:], rng))
        except ProtocolError:
            refused += 1
    assert refused
