"""Expected bytes are packed at the offsets that the UTP 3.0c specification gives."""

import random
import struct
from contextlib import suppress

import pytest

from crossbook.protocols import utp
from crossbook.protocols.layout import ProtocolError
from tests.protocols.samples import damage

HEADER = (
    "originator 3 1s, sub_market 4 1s, timestamp 5 Q, participant_timestamp 13 Q,"
    "participant_token 21 Q"
)
STOCK = HEADER + ", symbol 29 11s,"
LONG = HEADER + ", finra_timestamp 29 Q, symbol 37 11s,"
BOLO = (
    "bid_market 0 1s, bid_price 1 Q, bid_size 9 H, ask_market 11 1s, ask_price 12 Q, ask_size 20 H"
)
LEVEL = "market 0 1s, side 1 1s, price 2 Q, size 10 H"
# Name: the first bytes, the length, and each field's name, offset and format.
TABLES = {
    "quote_short": (b"1QC", 52, HEADER + """, symbol 29 5s, bid_price 34 H, bid_size 36 H,
        ask_price 38 H, ask_size 40 H, quote_condition 42 1s, sip_generated 43 1s,
        luld_bbo_indicator 44 1s, retail_interest 45 1s, nbbo_indicator 46 1s,
        luld_nbbo_indicator 47 1s, bolo_indicator 48 1s, odd_lot_type 49 1s, odd_lot_count 50 H"""),
    "quote_long": (b"1QD", 83, LONG + """bid_price 48 Q, bid_size 56 I, ask_price 60 Q,
        ask_size 68 I, quote_condition 72 1s, sip_generated 73 1s, luld_bbo_indicator 74 1s,
        retail_interest 75 1s, nbbo_indicator 76 1s, luld_nbbo_indicator 77 1s,
        adf_indicator 78 1s, bolo_indicator 79 1s, odd_lot_type 80 1s, odd_lot_count 81 H"""),
    "trade_short": (b"1TM", 67, HEADER + """, finra_timestamp 29 Q, symbol 37 5s, trade_id 42 Q,
        price 50 H, volume 52 Q, sale_condition 60 4s, trade_through_exempt 64 1s,
        consolidated_change 65 1s, participant_change 66 1s"""),
    "trade_long": (b"1TN", 81, LONG + """trade_id 48 Q, price 56 Q, volume 64 Q,
        sale_condition 72 4s, trade_through_exempt 76 1s, seller_days 77 H,
        consolidated_change 79 1s, participant_change 80 1s"""),
    "trade_cancel": (b"1TO", 146, LONG + """cancel_type 48 1s, trade_id 49 Q, price 57 Q,
        volume 65 Q, sale_condition 73 4s, trade_through_exempt 77 1s, seller_days 78 H,
        consolidated_high 80 Q, consolidated_low 88 Q, consolidated_last 96 Q,
        consolidated_volume 104 Q, consolidated_change 112 1s, consolidated_last_market 113 1s,
        participant_high 114 Q, participant_low 122 Q, participant_last 130 Q,
        participant_volume 138 Q"""),
    "trading_action": (b"1AH", 59, STOCK + """trading_state 40 1s, action_sequence 41 I,
        action_time 45 Q, reason 53 6s"""),
    "symbol_directory": (b"1AB", 90, STOCK + """old_symbol 40 11s, name 51 30s, issue_class 81 1s,
        issue_subtype 82 2s, market_category 84 1s, authenticity 85 1s, short_sale_threshold 86 1s,
        round_lot_size 87 H, financial_status 89 1s"""),
    "reg_sho_restriction": (b"1AV", 41, STOCK + "reg_sho_action 40 1s"),
    "price_band": (b"1AP", 65, STOCK + """band_indicator 40 1s, effective_time 41 Q,
        lower_band 49 Q, upper_band 57 Q"""),
    "auction_collar": (b"1AE", 69, STOCK + """action_sequence 40 I, reference_price 44 Q,
        upper_collar 52 Q, lower_collar 60 Q, extension_count 68 B"""),
    "start_of_day": (b"1CI", 29, HEADER),
    "session_open": (b"1CO", 29, HEADER),
    "session_close": (b"1CC", 29, HEADER),
    "end_of_day": (b"1CJ", 29, HEADER),
    "end_of_transmissions": (b"1CZ", 29, HEADER),
    "nbbo_short": (b"", 11, """quote_condition 0 1s, bid_market 1 1s, bid_price 2 H, bid_size 4 H,
        ask_market 6 1s, ask_price 7 H, ask_size 9 H"""),
    "nbbo_long": (b"", 27, """quote_condition 0 1s, bid_market 1 1s, bid_price 2 Q, bid_size 10 I,
        ask_market 14 1s, ask_price 15 Q, ask_size 23 I"""),
    "adf_mpids": (b"", 8, "bid_mpid 0 4s, ask_mpid 4 4s"),
    "bolo_short": (b"", 10, """bid_market 0 1s, bid_price 1 H, bid_size 3 H, ask_market 5 1s,
        ask_price 6 H, ask_size 8 H"""),
    "bolo_long": (b"", 22, BOLO),
    "bolo_mpid": (b"", 30, BOLO + ", bid_mpid 22 4s, ask_mpid 26 4s"),
    "odd_lot_short": (b"", 6, "market 0 1s, side 1 1s, price 2 H, size 4 H"),
    "odd_lot_long": (b"", 12, LEVEL),
    "odd_lot_mpid": (b"", 16, LEVEL + ", mpid 12 4s"),
}  # fmt: skip
MESSAGES = [name for name, (letter, _, _) in TABLES.items() if letter]
BARE = {
    "nbbo_indicator": "0",
    "adf_indicator": "",
    "bolo_indicator": "0",
    "odd_lot_type": "0",
    "odd_lot_count": 0,
}
NOTHING_ATTACHED = {"nbbo": None, "adf": None, "bolo": None, "odd_lots": []}


def sample(name, seed=1, **given):
    """Bytes, and the fields in them: random, except for `given` and a quote's indicators."""
    letter, size, table = TABLES[name]
    rng = random.Random(seed)
    data, fields = bytearray(letter.ljust(size, b"\0")), {}
    for key, offset, code in map(str.split, table.split(",")):
        width, text = struct.calcsize(">" + code), code.endswith("s")
        drawn = "".join(rng.choices("ABCDEFGHJKLMNPQRSTUVWXYZ", k=width))
        value = fields[key] = (BARE | given).get(key, drawn if text else rng.getrandbits(8 * width))
        packed = value.encode().ljust(width) if text else value
        struct.pack_into(">" + code, data, int(offset), packed)
    return bytes(data), fields


def attached(name, seed=1):
    data, fields = sample(name, seed)
    return data, {"type": name, **fields}


def test_every_message_has_a_table():
    assert sorted(layout.name for layout in utp.MESSAGES.values()) == sorted(MESSAGES)


@pytest.mark.parametrize("name", TABLES)
def test_both_ways_of_building(name):
    layout = getattr(utp, name.upper())
    data, fields = sample(name)
    assert layout.build(**fields) == data
    values = [each.encode() or b" " if isinstance(each, str) else each for each in fields.values()]
    assert layout.struct.pack(*[layout.letter] * (name in MESSAGES), *values) == data


@pytest.mark.parametrize("name", MESSAGES)
def test_decoding(name):
    data, fields = sample(name, symbol="ZVZ", sale_condition="@  I")
    extra = NOTHING_ATTACHED if name.startswith("quote") else {}
    assert utp.decode(data) == {"type": name, **fields, **extra}


@pytest.mark.parametrize("name", ["quote_short", "quote_long"])
@pytest.mark.parametrize(
    ("indicator", "form"), [("1", None), ("2", "nbbo_short"), ("3", "nbbo_long"), ("4", None)]
)
def test_either_quote_takes_either_national_appendage(name, indicator, form):
    data, fields = sample(name, nbbo_indicator=indicator)
    tail, nbbo = attached(form) if form else (b"", None)
    assert utp.decode(data + tail) == {"type": name, **fields, **NOTHING_ATTACHED, "nbbo": nbbo}


def full_quote(code, form):
    codes = {"bolo_indicator": code, "odd_lot_type": code, "odd_lot_count": 2}
    data, _ = sample("quote_long", nbbo_indicator="2", adf_indicator="2", **codes)
    names = ["nbbo_short", "adf_mpids", f"bolo_{form}", f"odd_lot_{form}", f"odd_lot_{form}"]
    tails, parts = zip(*(attached(name, seed) for seed, name in enumerate(names)), strict=True)
    return data + b"".join(tails), list(parts)


@pytest.mark.parametrize(("code", "form"), [("2", "short"), ("3", "long"), ("5", "mpid")])
def test_appendages_come_in_order(code, form):
    data, parts = full_quote(code, form)
    quote = utp.decode(data)
    assert [quote["nbbo"], quote["adf"], quote["bolo"], *quote["odd_lots"]] == parts


@pytest.mark.parametrize("name", MESSAGES)
def test_a_wrong_length_names_the_message(name):
    data, _ = sample(name)
    for wrong in (data[:-1], data + b" "):
        with pytest.raises(ProtocolError, match=f"{name} .*{len(data)} .* not {len(wrong)}"):
            utp.decode(wrong)


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"", "length 0 is too short"),
        (b"1Q", "length 2 is too short"),
        (b"1QE" + bytes(45), "unknown message type b'1QE'"),
        (b"2CI" + bytes(26), "unknown message type b'2CI'"),
        (sample("quote_short", nbbo_indicator="2")[0], "quote_short .* 63 bytes long, not 52"),
        (sample("quote_long", nbbo_indicator="7")[0], "quote_long: unknown nbbo_indicator '7'"),
        (sample("quote_short", odd_lot_count=1)[0], "quote_short: odd_lot_count is 1"),
    ],
)
def test_refusals(data, complaint):
    with pytest.raises(ProtocolError, match=complaint):
        utp.decode(data)


def test_a_price_too_high_for_the_short_form_is_not_built():
    _, fields = sample("trade_short")
    with pytest.raises(ProtocolError, match="trade_short: price"):
        utp.TRADE_SHORT.build(**fields | {"price": 65_536})


def test_damage_raises_nothing_but_protocol_errors():
    rng = random.Random(1)
    for data in [full_quote("5", "mpid")[0], *(sample(name)[0] for name in MESSAGES)]:
        for _ in range(100):
            with suppress(ProtocolError):
                utp.decode(damage(data, rng))
