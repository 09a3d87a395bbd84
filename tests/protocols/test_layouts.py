import random
import re
from struct import pack

import pytest

from crossbook.protocols import itch, ouch42, ouch50
from crossbook.protocols.layout import (
    CHAR,
    I32,
    U8,
    U48,
    Digits,
    Layout,
    ProtocolError,
    Text,
    by_letter,
    decode_with,
)
from tests.protocols.samples import damage, random_fields, shared

TABLES = {
    "ouch42-in": (ouch42.INBOUND, ouch42.decode_inbound, "ouch42.md", "2. Inbound"),
    "ouch42-out": (ouch42.OUTBOUND, ouch42.decode_outbound, "ouch42.md", "3. Outbound"),
    "ouch50-in": (ouch50.INBOUND, ouch50.decode_inbound, "ouch50.md", "3. Inbound"),
    "ouch50-out": (ouch50.OUTBOUND, ouch50.decode_outbound, "ouch50.md", "4. Outbound"),
    "itch": (itch.MESSAGES, itch.decode, "itch50.md", "1. Messages"),
}
LAYOUTS = [
    pytest.param(layout, decode, id=f"{key}-{layout.name}")
    for key, (table, decode, *_) in TABLES.items()
    for layout in table.values()
]
# Our name for each field that is not simply the specification's name in snake case.
SYNONYMS = {
    "symbol": "Stock",
    "shares": "Quantity QuantityOpen SharesOpen DecrementShares SharesRemoved",
    "price": "IPOPrice",
    "firm": "MPID",
    "token": "ReplacementToken",
    "previous_token": "ExistingToken",
    "user_ref": "UserRefNum",
    "previous_user_ref": "OrigUserRefNum",
    "next_user_ref": "NextUserRefNum",
    "client_order_id": "ClOrdID",
    "order_ref": "NewOrderRef",
    "previous_order_ref": "OldOrderRef",
    "prevented_shares": "QuantityPrevented",
    "liquidity": "LiquidityFlag",
    "near_price": "NearExecutionPrice",
    "near_time": "NearExecutionTime",
}


@pytest.mark.parametrize("key", TABLES)
def test_every_field_is_where_the_reference_puts_it(key):
    table, _, page, heading = TABLES[key]
    section = shared(f"reference/{page}").read_text().split(f"## {heading}")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(.)` \|[^|]+\| (\d+) \|([^|]+)\|(?: (\S+) \|)?$", section, re.M)
    assert {row[0].encode() for row in rows} == table.keys() - {b"i", b"G" * (key == "itch")}
    for letter, size, cells, appendage in rows:
        layout = table[letter.encode()]
        if key == "itch":
            cells = "1:2 u Locate; 3:2 u TrackingNumber; 5:6 u Timestamp;" + cells
        listed = re.findall(r"(\d+):(\d+) (\w+) (\w+)", cells)
        at = 1
        for (name, field), (offset, width, kind, theirs) in zip(
            layout.fields.items(), listed, strict=True
        ):
            assert (at, field.width, isinstance(field, Text)) == (
                int(offset),
                int(width),
                kind == "a",
            )
            assert name.replace("_", "") == theirs.lower() or theirs in SYNONYMS[name].split()
            at += field.width
        assert layout.size == at == int(size)
        if "ouch50" in key:
            assert layout.appendage.value == appendage


@pytest.mark.parametrize(("layout", "decode"), LAYOUTS)
def test_struct_and_construct_agree(layout, decode):
    rng = random.Random(1)
    for _ in range(10):
        fields = random_fields(layout, rng)
        values = [layout.letter]
        for name, field in layout.fields.items():
            if isinstance(field, Text):
                values.append(fields[name].encode().ljust(field.width))
            elif isinstance(field, Digits):
                values.append(b"%20d" % fields[name])
            else:
                values += divmod(fields[name], 1 << 32) if field is U48 else [fields[name]]
        data = layout.build(**fields)
        assert data[: layout.size] == layout.struct.pack(*values)
        assert decode(data) == {"type": layout.name, **fields}
        parsed = layout.construct.parse(data[: layout.size])
        assert {name: parsed[name] for name in layout.fields}.items() <= fields.items()
        assert layout.construct.build(parsed) == data[: layout.size]


@pytest.mark.parametrize(("layout", "decode"), LAYOUTS)
def test_a_wrong_length_is_refused(layout, decode):
    data = layout.build(**random_fields(layout, random.Random(2)))
    extra = 2 if layout is ouch42.AIQ_CANCELED else 1  # the 2025 edition has a byte more
    for wrong in (data[: layout.min_size - 1], data + bytes(extra)):
        with pytest.raises(ProtocolError, match=r"bytes|length"):
            decode(wrong)


@pytest.mark.parametrize("key", TABLES)
def test_garbage_raises_only_protocol_errors(key):
    table, decode, *_ = TABLES[key]
    rng = random.Random(3)
    refused = 0
    for layout in rng.choices(list(table.values()), k=600):
        try:
            decode(damage(layout.build(**random_fields(layout, rng)), rng))
        except ProtocolError:
            refused += 1
    assert 0 < refused < 600


@pytest.mark.parametrize(
    ("field", "fits", "wire", "too_much"),
    [
        (U8, 255, b"\xff", 256),
        (U8, 0, b"\0", -1),
        (U8, 1, b"\1", True),
        (U8, 1, b"\1", 1.0),
        (U48, 2**48 - 1, b"\xff" * 6, 2**48),
        (I32, 2**31 - 1, b"\x7f\xff\xff\xff", 2**31),
        (I32, -(2**31), b"\x80\0\0\0", -(2**31) - 1),
        (Text(3), "ABC", b"ABC", "ABCD"),
        (Text(3), " A", b" A ", "A\n"),
        (Text(3), "", b"   ", "é"),
        (CHAR, "A", b"A", b"A"),
        (Digits(3), 999, b"999", 1000),
        (Digits(3), 0, b"000", -1),
    ],
)
def test_values_at_and_past_a_limit(field, fits, wire, too_much):
    layout = Layout("probe", "P", {"value": field})
    assert layout.build(value=fits) == b"P" + wire
    assert layout.parse(b"P" + wire) == {"value": fits}
    with pytest.raises(ProtocolError, match="probe: value"):
        layout.build(value=too_much)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: ouch42.CANCEL_ORDER.build(token="A"), "cancel_order needs shares"),
        (lambda: ouch42.TRADE_NOW.build(token="A", size=1), "trade_now has no field size"),
        (lambda: ouch42.TRADE_NOW.parse(b"X" * 15), "trade_now has type b'N', not b'X'"),
        (lambda: ouch42.decode_inbound(b"N" + b"\xff" * 14), "trade_now: token is not ASCII"),
        (lambda: ouch42.decode_inbound(b"?"), "unknown message type"),
        (lambda: itch.decode(b"G" + b"1_0".rjust(20)), "sequence is not a number"),
    ],
)
def test_errors_name_the_cause(action, message):
    with pytest.raises(ProtocolError, match=message):
        action()


def test_the_type_letter_need_not_come_first():
    layout = Layout("event", "S", {"timestamp": Digits(8), "code": CHAR}, letter_index=1)
    assert layout.build(timestamp=5, code="E") == b"00000005SE"
    assert layout.struct.unpack(b"00000005SE") == (b"00000005", b"S", b"E")
    decoded = decode_with(by_letter(layout), b"00000005SE", layout.letter_offset)
    assert decoded == {"type": "event", "timestamp": 5, "code": "E"}


def test_ouch42_enter_order_with_and_without_customer_type():
    short = b"OT1            B\0\0\0\x64AAPL    \x77\x35\x93\x9c\0\x01\x86\x9fALFAYAN\0\0\0\0N"
    fields = {
        "token": "T1", "side": "B", "shares": 100, "symbol": "AAPL", "price": 1_999_999_900,
        "time_in_force": 99_999, "firm": "ALFA", "display": "Y", "capacity": "A", "iso": "N",
        "min_qty": 0, "cross_type": "N",
    }  # fmt: skip
    assert len(short) == 48
    assert ouch42.ENTER_ORDER.build(**fields) == short
    assert ouch42.ENTER_ORDER.build(**fields, customer_type="R") == short + b"R"
    assert ouch42.ENTER_ORDER.parse(short) == fields | {"customer_type": ""}
    assert ouch42.ENTER_ORDER.parse(short + b"R") == fields | {"customer_type": "R"}


@pytest.mark.parametrize(("module", "price"), [(ouch42, "I"), (ouch50, "Q")])
def test_imbalance_extension(module, price):
    data = pack(f">cQ8scQQc3{price}cc", b"i", 1, b"AAPL    ", b"C", 2, 3, b"B", 4, 5, 6, b"L", b" ")
    assert module.decode_outbound(data) == {
        "type": "imbalance", "timestamp": 1, "symbol": "AAPL", "cross_type": "C",
        "paired_shares": 2, "imbalance_shares": 3, "direction": "B", "reference_price": 4,
        "near_price": 5, "far_price": 6, "price_variation": "L", "market_side": "",
    }  # fmt: skip
