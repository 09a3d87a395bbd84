import random

import pytest

from crossbook.protocols.fix import (
    MAX_MESSAGE_BYTES,
    Envelope,
    FieldError,
    Framer,
    Garbled,
    build,
    decode,
    format_price,
    format_timestamp,
    parse,
    parse_price,
    parse_timestamp,
    stamp,
)

from .fix_peer import EPOCH_NS, TIME, order, soh, summaries, wire, wrap

ORDER = soh(
    "8=FIX.4.2|9=114|35=D|34=2|49=CLNT01|56=INET|52=20260105-14:30:00|11=ORD1|21=1|55=AAPL|54=1|"
    "38=100|40=2|44=150.25|59=0|9140=Y|47=A|10=049|"
)
FILL = soh(
    "8=FIX.4.2|9=204|35=8|34=3|49=INET|56=CLNT01|52=20260105-14:30:01|50=INET|57=ORD1|37=1|17=1|"
    "20=0|76=INET|150=2|39=2|55=AAPL|54=1|38=100|32=100|31=150.25|151=0|14=100|6=150.25|11=ORD1|"
    "44=150.25|60=20260105-14:30:01|9882=A|10=087|"
)
ENVELOPE = Envelope("FIX.4.2", "INET", "CLNT01")


def read(chunks):
    framer, found = Framer(), []
    for chunk in chunks:
        framer.feed(chunk)
        found += iter(framer.next_frame, None)
    return found


def frames(data):
    """What the framer finds, which must not depend on how the bytes arrive."""
    whole = read([data])
    assert read(data[i : i + 1] for i in range(len(data))) == whole
    assert read(data[i : i + 37] for i in range(0, len(data), 37)) == whole
    return whole


def test_builds_the_reference_order():
    fields = {11: "ORD1", 21: 1, 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: format_price(1502500)}
    body = build("D", fields | {59: 0, 9140: "Y", 47: "A"})
    assert Envelope("FIX.4.2", "CLNT01", "INET").frame(2, TIME.encode() + body) == ORDER


def test_builds_the_reference_fill_with_header_fields_moved_forward():
    time = "20260105-14:30:01"
    fields = {37: 1, 17: 1, 20: 0, 76: "INET", 150: 2, 39: 2, 55: "AAPL", 54: 1, 38: 100, 32: 100}
    fields |= {31: "150.25", 151: 0, 14: 100, 6: "150.25", 11: "ORD1", 41: None, 44: "150.25"}
    fields |= {60: time, 9882: "A", 50: "INET", 57: "ORD1"}
    assert ENVELOPE.frame(3, time.encode() + build("8", fields)) == FILL


def test_parses_the_reference_messages():
    message = parse(ORDER)
    assert (message.raw, message.type, message.fault) == (ORDER, "D", None)
    assert (message.text(11), message.number(34), message.shares(38)) == ("ORD1", 2, 100)
    assert (message.price(44), message.timestamp(52)) == (1502500, EPOCH_NS)
    assert soh("".join(f"{tag}={value}|" for tag, value in parse(FILL).fields.items())) == FILL


def test_decode_names_the_type_and_tags():
    assert decode(wire("8", 3, "11=A|150=2|9882=R|5999=x|")) == {
        "type": "execution_report",
        "begin_string": "FIX.4.2",
        "body_length": "74",
        "msg_type": "8",
        "msg_seq_num": "3",
        "sender_comp_id": "CLNT01",
        "target_comp_id": "INET",
        "sending_time": TIME,
        "cl_ord_id": "A",
        "exec_type": "2",
        "liquidity_flag": "R",
        "5999": "x",
        "checksum": wire("8", 3, "11=A|150=2|9882=R|5999=x|")[-4:-1].decode(),
    }


def test_decode_shows_a_flawed_message_whole():
    decoded = decode(wire("?", 3, "55=A|55=B|type=logon|"))
    assert (decoded["type"], decoded["'type'"]) == ("unknown", "logon")
    assert decoded["symbol"] == ["A", "B"]
    assert decoded["fault"] == "tag 55 (symbol): appears more than once"


def test_frames_merged_messages():
    assert frames(ORDER + FILL + ORDER) == [ORDER, FILL, ORDER]


@pytest.mark.parametrize(
    ("garbled", "reason"),
    [
        (ORDER.replace(b"10=049", b"10=050"), "CheckSum is '050' but should be '049'"),
        (ORDER.replace(b"10=049", b"10=49"), "CheckSum is '49'"),
        (ORDER.replace(b"10=049", b"10=0049"), "CheckSum is"),
        (ORDER.replace(b"9=114", b"9=113"), "BodyLength 113"),
        (ORDER.replace(b"9=114", b"9=115"), "BodyLength 115"),
        (ORDER.replace(b"9=114", b"9=400"), "BodyLength 400"),
        (ORDER.replace(b"9=114", b"9=0"), "BodyLength 0"),
        (ORDER.replace(b"9=114", b"9=99999999"), "exceed 16384 bytes"),
        (ORDER.replace(b"9=114", b"9=-114"), "second field"),
        (ORDER.replace(b"9=114", b"9="), "second field"),
        (ORDER.replace(b"9=114", b"9=" + b"1" * 50), "second field"),
        (ORDER[:60], "BodyLength 114"),
        (ORDER[:7], "first field"),
        (soh("8=FIX.4.2|35=0|9=5|10=000|"), "second field"),
        (wrap("34=2|35=0|"), "third field"),
        (ORDER.replace(b"8=FIX", b"8=FOX"), "first field"),
        (b"\r\n", "first field"),
        (b"8=FI", "first field"),
    ],
)
def test_skips_a_garbled_message_and_loses_no_other(garbled, reason):
    first, skipped, *rest = frames(ORDER + garbled + FILL * 3)
    assert reason in skipped.reason
    assert (first, rest) == (ORDER, [FILL] * 3)


def test_a_message_inside_a_data_field_is_never_taken_for_one():
    outer = wire("D", 2, f"354={len(ORDER)}|355={ORDER.decode()}|")
    assert frames(outer) == [outer]
    assert parse(outer).fields[355] == ORDER.decode()
    skipped, after = frames(outer.replace(b"34=2", b"34=3", 1) + FILL)
    assert (type(skipped), after) == (Garbled, FILL)


def test_size_limit():
    def sized(size):
        spare = size - len(wire("D", 2, f"58={'x' * 10_000}|"))
        return wire("D", 2, f"58={'x' * (10_000 + spare)}|")

    assert frames(sized(MAX_MESSAGE_BYTES)) == [sized(MAX_MESSAGE_BYTES)]
    skipped, after = frames(sized(MAX_MESSAGE_BYTES + 1) + ORDER)
    assert ("exceed" in skipped.reason, after) == (True, ORDER)


@pytest.mark.parametrize("junk", [b"x", b"8=FIX", soh("8=FIX.4.2|9=16000|35=")])
def test_junk_is_not_kept(junk):
    framer = Framer()
    for _ in range(200):
        framer.feed(junk * (1000 // len(junk)))
        assert all(isinstance(found, Garbled) for found in iter(framer.next_frame, None))
        assert len(framer._buffer) <= MAX_MESSAGE_BYTES + 1000


def test_checksum_of_high_bytes_at_every_length():
    for size in range(1, 800):
        message = wire("8", 1, f"58={'ÿ' * size}|", sender="INET", target="CLNT01")
        assert ENVELOPE.frame(1, TIME.encode() + build("8", {58: "ÿ" * size})) == message
        assert read([message]) == [message]


@pytest.mark.parametrize(
    ("rest", "tag", "reason"),
    [
        ("55=A|55=A|", 55, None),
        ("10=000|", 10, None),
        ("336=A|336=B|", 336, None),
        ("55=|", 55, 4),
        ("55|", 55, 4),
        ("55=|54=1|54=1|", 55, 4),
        ("x=1|", None, 0),
        ("=1|", None, 0),
        ("|", None, 0),
        ("-1=1|", None, 0),
        ("055=A|", None, 0),
        ("5²=A|", None, 0),
        ("9" * 5000 + "=A|", None, 0),
        ("0=1|", 0, 0),
        ("95=x|96=a|", 95, 6),
        ("95=2|96=abc|", 95, 5),
        ("95=999|96=abc|", 95, 5),
        ("95=15|96=abc|38=5|", 95, 5),  # would swallow the checksum
    ],
)
def test_reports_the_first_fault_and_reads_on(rest, tag, reason):
    message = parse(wire("D", 2, rest if rest.endswith("38=5|") else rest + "38=5|"))
    assert (message.fault.tag, message.fault.reason) == (tag, reason)
    assert (message.fields[34], message.fields[38]) == ("2", "5")


@pytest.mark.parametrize(
    ("rest", "tag", "value"),
    [
        ("95=6|96=a|55=b|", 96, "a\x0155=b"),
        ("354=1|355=||", 355, "\x01"),
        ("93=3|89=|||" + "|", 89, "\x01\x01\x01"),
        ("96=secret|", 96, "secret"),
        ("58=a=b|", 58, "a=b"),
        ("58=\xe9\n|", 58, "\xe9\n"),
        ("77777=x|", 77777, "x"),
        ("78=2|79=A|80=1|79=B|80=2|", 79, "A"),
        ("386=2|336=A|336=B|", 336, "A"),
    ],
)
def test_awkward_but_valid_fields(rest, tag, value):
    message = parse(wire("D", 2, rest))
    assert (message.fault, message.fields[tag], 55 in message.fields) == (None, value, False)


@pytest.mark.parametrize(
    ("reader", "value", "reason"),
    [
        ("text", None, 1),
        ("number", "+1", 6),
        ("number", "1_0", 6),
        ("number", "²", 6),
        ("number", "-1", 5),
        ("shares", "100.5", 5),
        ("shares", "1e3", 6),
        ("price", "1.00001", 5),
        ("timestamp", "noon", 6),
    ],
)
def test_field_readers_name_the_tag(reader, value, reason):
    message = parse(wire("D", 2, f"99={value}|" if value else ""))
    with pytest.raises(FieldError, match="tag 99") as caught:
        getattr(message, reader)(99)
    assert (caught.value.tag, caught.value.reason) == (99, reason)


def test_shares_may_be_written_as_a_decimal():
    assert parse(wire("D", 2, "38=0100.00|")).shares(38) == 100


@pytest.mark.parametrize("tag", [11, 57, 77777])
@pytest.mark.parametrize("value", ["A\x0154=2", "\x01", "", "€"])
def test_a_value_cannot_inject_a_field(tag, value):
    with pytest.raises(FieldError, match=f"tag {tag}"):
        build("8", {tag: value})


def test_nor_can_a_type_a_comp_id_or_a_length():
    with pytest.raises(FieldError, match="tag 35"):
        build("8\x0154=2", {})
    with pytest.raises(FieldError, match="tag 56"):
        Envelope("FIX.4.2", "INET", "A\x0154=2")
    for tag in (0, 8, 9, 10, 34, 35, 49, 52, 56, 95, 354):
        with pytest.raises(FieldError, match="by hand"):
            build("8", {tag: 1})
    assert build("A", {96: "a\x01b"}) == soh("35=A|95=3|96=a|b|")


@pytest.mark.parametrize(
    ("text", "price"),
    [("0", 0), ("100", 1000000), ("150.25", 1502500), ("0.0001", 1), ("-0.01", -100),
     ("199999.99", 1999999900), ("1.005", 10050), ("0.29", 2900)],
)  # fmt: skip
def test_prices(text, price):
    assert (parse_price(text), format_price(price)) == (price, text)


def test_other_spellings_of_a_price():
    spellings = ["1.", ".5", "001.50", "1.2500000000", "-0", "0" * 5000 + "1." + "0" * 5000]
    assert [parse_price(text) for text in spellings] == [10000, 5000, 15000, 12500, 0, 10000]


@pytest.mark.parametrize(
    "text",
    ["", ".", "-", "+1", " 1", "1\n", "1e2", "1,5", "1.2.3", "1_0", "NaN", "٣", "1.00005",
     "1.000010", "9" * 5000],
)  # fmt: skip
def test_bad_prices(text):
    with pytest.raises(FieldError):
        parse_price(text)


def test_timestamps():
    assert format_timestamp(EPOCH_NS + 7_999_999) == "20260105-14:30:00.007"
    assert format_timestamp(EPOCH_NS - 1, millis=False) == "20260105-14:29:59"
    assert parse_timestamp("20260105-14:30:00.007") == EPOCH_NS + 7_000_000
    assert parse_timestamp("20260105-14:30:00.000000007") == EPOCH_NS + 7
    assert parse_timestamp("20161231-23:59:60") == parse_timestamp("20170101-00:00:00")
    for text in ("20260230-14:30:00", "20260105-24:00:00", "20260105-14:30:61", TIME + ".", ""):
        with pytest.raises(FieldError):
            parse_timestamp(text)


def test_resend_marks_duplicates_and_keeps_the_first_time():
    entry = stamp(build("8", {57: "ORD1", 11: "ORD1"}), EPOCH_NS)
    assert ENVELOPE.resend(7, [entry], EPOCH_NS + 5 * 10**9) == wrap(
        f"35=8|34=7|49=INET|56=CLNT01|52=20260105-14:30:05.000|43=Y|122={TIME}.000|57=ORD1|11=ORD1|"
    )


def test_resend_never_dates_the_original_after_the_copy():
    fields = parse(ENVELOPE.resend(1, [stamp(build("8", {}), EPOCH_NS + 10**9)], EPOCH_NS)).fields
    assert fields[122] == fields[52] == f"{TIME}.000"


def test_resend_does_not_repeat_an_entrys_own_marks():
    body = build("8", {122: "20200101-00:00:00", 43: "N", 355: "\x0143=N"})
    message = parse(ENVELOPE.resend(1, [stamp(body, EPOCH_NS)], EPOCH_NS))
    assert (message.fault, message.fields[43], message.fields[355]) == (None, "Y", "\x0143=N")


def test_resend_merges_admin_runs_whole_or_in_chunks():
    entries = [
        stamp(build(kind, {}), EPOCH_NS) for kind in ["A", "0", "8", "3", *"1245", "AE", "0"]
    ]
    tail = ["AE 9 43=Y", "4 10 43=Y 123=Y 36=11"]
    head = ["4 1 43=Y 123=Y 36=3", "8 3 43=Y", "3 4 43=Y"]
    assert summaries(ENVELOPE.resend(1, entries, EPOCH_NS)) == [*head, "4 5 43=Y 123=Y 36=9", *tail]
    chunks = ENVELOPE.resend(1, entries[:6], EPOCH_NS) + ENVELOPE.resend(7, entries[6:], EPOCH_NS)
    assert summaries(chunks) == [*head, "4 5 43=Y 123=Y 36=7", "4 7 43=Y 123=Y 36=9", *tail]
    assert ENVELOPE.resend(1, [], EPOCH_NS) == b""


@pytest.mark.parametrize("seed", range(5))
def test_damage_to_some_messages_spares_the_rest(seed):
    rng = random.Random(seed)
    stream, intact = b"", []
    for seq in range(1, 150):
        message = order(seq)
        if rng.random() < 0.4:
            at = rng.randrange(len(message))
            message = message[:at] + rng.randbytes(rng.randrange(3)) + message[at + 3 :]
        else:
            intact.append(message)
        stream += message
    found = frames(stream + b"x" * MAX_MESSAGE_BYTES)
    assert [frame for frame in found if frame in intact] == intact


@pytest.mark.parametrize("seed", range(5))
def test_any_bytes_parse_and_what_parses_can_be_echoed(seed):
    rng = random.Random(seed)
    pieces = ["|", "|", "=", "|11=", "|58=", "|95=", "|96=", "1", "3", "0", "-", "\xb2", "\n", "\0"]
    echoed = 0
    for _ in range(2000):
        noise = "".join(rng.choices(pieces, k=rng.randrange(8)))
        assert "type" in decode(soh(noise))
        message = parse(wire("D", 1, f"1=a{noise}|"))
        if message.fault is None:
            fields = {tag: message.fields[tag] for tag in (1, 11, 58, 96) if tag in message.fields}
            echo = parse(ENVELOPE.frame(1, stamp(build("8", fields), EPOCH_NS)))
            assert echo.fault is None
            assert echo.fields.keys() - {8, 9, 10, 34, 35, 49, 52, 56, 95} == fields.keys()
            assert fields.items() <= echo.fields.items()
            echoed += 1
    assert echoed > 100
