import random

import pytest

from crossbook.protocols import rash
from crossbook.protocols.layout import Digits, ProtocolError


def spaced(text):
    return text.replace("_", " ").encode()


ORDER = spaced(
    "QORD1__________B000100AAPL____000150250099999FIRMY000000000000N+00000000000000000000N+"
    "0000000000A000000INET________________________________NN"
)
ACCEPTED = spaced(
    "34200000RORD1__________B000100AAPL____000150250099999FIRMY000000001000000000000N+"
    "00000000000000000000N+0000000000A000000INET________________________________NN"
)
EXECUTED = spaced("34200001EORD1__________0001000001502500A000000001")
ORDER_10 = ORDER.replace(b"AAPL    ", b"AAPL  ")
TERMS = {
    "token": "ORD1", "side": "B", "shares": 100, "symbol": "AAPL", "price": 1502500,
    "time_in_force": 99999, "firm": "FIRM", "display": "Y", "min_qty": 0, "max_floor": 0,
    "peg_type": "N", "peg_sign": "+", "peg_difference": 0, "discretion_price": 0,
    "discretion_peg_type": "N", "discretion_peg_sign": "+", "discretion_peg_difference": 0,
    "capacity": "A", "random_reserve": 0, "route": "INET", "customer_id": "", "iso": "N",
    "cross_type": "N",
}  # fmt: skip


def test_reference_order():
    assert rash.ENTER_ORDER_WITH_CROSS.build(**TERMS) == ORDER
    decoded = {"type": "enter_order_with_cross", **TERMS, "customer_type": "", "trade_now": ""}
    assert rash.decode_inbound(ORDER) == rash.decode_inbound(ORDER_10, "1.0") == decoded


def test_reference_acceptance():
    fields = {"timestamp": 34200000, "order_ref": 1, **TERMS}
    assert rash.ACCEPTED_WITH_CROSS.build(**fields) == ACCEPTED
    assert rash.decode_outbound(ACCEPTED) == {"type": "accepted_with_cross", **fields}
    retail = ACCEPTED.replace(b"AAPL    ", b"AAPL  ") + b"R"
    assert rash.ACCEPTED_WITH_CROSS_10.build(**fields, customer_type="R") == retail
    assert rash.decode_outbound(retail, "1.0")["customer_type"] == "R"


def test_reference_fill():
    fields = {"timestamp": 34200001, "token": "ORD1", "shares": 100, "price": 1502500}
    fields |= {"liquidity": "A", "match_number": 1}
    assert rash.EXECUTED.build(**fields) == EXECUTED
    for version in ("1.1", "1.0"):
        assert rash.decode_outbound(EXECUTED, version) == {"type": "executed", **fields}


def test_imbalance():
    data = spaced("57300000iAAPL____C000000001000000000000200B000011000000001101000000110200LS")
    assert rash.decode_outbound(data) == {
        "type": "imbalance", "timestamp": 57300000, "symbol": "AAPL", "cross_type": "C",
        "paired_shares": 1000, "imbalance_shares": 200, "direction": "B",
        "reference_price": 110000, "near_price": 110100, "far_price": 110200,
        "price_variation": "L", "market_side": "S",
    }  # fmt: skip


ENTER = "1 15 16 22 30 40 45 49 50 56 62 63 64 74 84 85 86 96 97 103 107"
ENTER_10 = "1 15 16 22 28 38 43 47 48 54 60 61 62 72 82 83 84 94 95 101 105"
ACCEPT = "0 9 23 24 30 38 48 53 57 58 67 73 79 80 81 91 101 102 103 113 114 120 124"
ACCEPT_10 = "0 9 23 24 30 36 46 51 55 56 65 71 77 78 79 89 99 100 101 111 112 118 122"


@pytest.mark.parametrize(
    ("layouts", "letter", "offsets", "lengths"),
    [
        (rash.INBOUND, b"O", f"{ENTER} 139 140", [139, 140, 141]),
        (rash.INBOUND, b"Q", f"{ENTER} 139 140 141 142", [141, 142, 143]),
        (rash.INBOUND, b"X", "1 15", [21]),
        (rash.INBOUND_10, b"O", f"{ENTER_10} 137", [137, 138]),
        (rash.INBOUND_10, b"Q", f"{ENTER_10} 137 138 139 140", [139, 140, 141]),
        (rash.INBOUND_10, b"X", "1 15", [21]),
        (rash.OUTBOUND, b"A", ACCEPT, [156]),
        (rash.OUTBOUND, b"R", f"{ACCEPT} 156 157", [158]),
        (rash.OUTBOUND_10, b"A", f"{ACCEPT_10} 154", [154, 155]),
        (rash.OUTBOUND_10, b"R", f"{ACCEPT_10} 154 155 156", [156, 157]),
        (rash.OUTBOUND, b"S", "0 9", [10]),
        (rash.OUTBOUND, b"C", "0 9 23 29", [30]),
        (rash.OUTBOUND, b"J", "0 9 23", [24]),
        (rash.OUTBOUND, b"E", "0 9 23 29 39 40", [49]),
        (rash.OUTBOUND, b"B", "0 9 23 32", [33]),
        (rash.OUTBOUND, b"G", "0 9 23 29 39 40 49 59", [60]),
        (rash.OUTBOUND, b"F", "0 9 23 29 39 40 49", [50]),
    ],
)
def test_published_offsets_and_lengths(layouts, letter, offsets, lengths):
    layout, starts = layouts[letter], [int(offset) for offset in offsets.split()]
    outbound = starts[0] == 0
    decode = rash.decode_outbound if outbound else rash.decode_inbound
    version = "1.1" if layouts in (rash.INBOUND, rash.OUTBOUND) else "1.0"
    data = bytearray(random.Random(1).choices(b"123456789", k=lengths[-1] + 1))
    data[8 if outbound else 0] = letter[0]
    data = bytes(data)
    decoded = decode(data[:-1], version)
    for (key, field), start in zip(layout.fields.items(), starts, strict=True):
        raw = data[start : start + field.width]
        assert decoded[key] == (int(raw) if isinstance(field, Digits) else raw.decode())
    assert b"".join(layout.struct.unpack(data[:-1])) == data[:-1]
    assert {decode(data[:length], version)["type"] for length in lengths} == {layout.name}
    for length in (lengths[0] - 1, lengths[-1] + 1):
        with pytest.raises(ProtocolError, match=f"bytes long, not {length}"):
            decode(data[:length], version)


def test_trailing_bytes():
    decoded = rash.decode_inbound(ORDER + b"RB")
    assert (decoded["customer_type"], decoded["trade_now"]) == ("R", "B")


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (b"", "empty message"),
        (b"Z" + ORDER[1:], "unknown message type b'Z'"),
        (ORDER.replace(b"B000100", b"B00x100"), "shares must be zero-filled digits"),
        (ORDER.replace(b"B000100", b"B-00100"), "shares must be"),
        (ORDER.replace(b"0001502500", b"150       "), "price must be"),
        (ORDER.replace(b"ORD1", b"O\nS1"), "token must be printable"),
        (ORDER.replace(b"INET ", b"INET\x01"), "customer_id must be printable"),
        (ORDER + b"R\xff", "trade_now must be printable"),
        (b"XORD1          " + b" " * 6, "cancel_order: shares"),
    ],
)
def test_errors_name_the_field(data, error):
    for read in (rash.check_inbound, rash.decode_inbound):
        with pytest.raises(ProtocolError, match=error):
            read(data)


def test_what_does_not_fit_is_not_built():
    with pytest.raises(ProtocolError, match="shares"):
        rash.CANCEL_ORDER.build(token="A", shares=1_000_000)
    with pytest.raises(ProtocolError, match="token"):
        rash.REJECTED.build(timestamp=0, token="A\nS", reason="X")
    with pytest.raises(ProtocolError, match="symbol"):
        rash.ENTER_ORDER_WITH_CROSS_10.build(**TERMS | {"symbol": "SEVENCH"})


def test_unknown_version():
    with pytest.raises(ValueError, match=r"'1\.2'"):
        rash.decode_outbound(EXECUTED, "1.2")


def test_a_damaged_order_is_refused_or_builds_back_exactly():
    rng = random.Random(2)
    refused = 0
    for _ in range(500):
        data = bytearray(ORDER + b"NN")
        data[rng.randrange(1, len(data))] = rng.randrange(256)
        try:
            fields = rash.decode_inbound(bytes(data))
        except ProtocolError:
            refused += 1
        else:
            del fields["type"]
            assert rash.ENTER_ORDER_WITH_CROSS.build(**fields) == data
    assert 0 < refused < 500
