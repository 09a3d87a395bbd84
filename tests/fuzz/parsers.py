"""Each parser takes any bytes, and either reads them or raises its own kind of error."""

import io
import tempfile
from contextlib import suppress
from pathlib import Path

from crossbook.config import loader, profiles, schema
from crossbook.config.blueprint import blueprint
from crossbook.config.convert import Invalid
from crossbook.protocols import fix, itch, mold, ouch42, ouch50, rash, soup
from crossbook.protocols.layout import ProtocolError
from crossbook.server.sessions.recovery import recover
from crossbook.server.sessions.replay import Query, replay
from crossbook.server.storage.directory import Directory
from crossbook.server.storage.journal import StorageError
from crossbook.server.storage.records import encode_state
from tests.protocols.fix_peer import Owner, logon, soh, wire, wrap
from tests.server.fixtures.make_format_1 import FOLDER
from tests.server.links.soup_peer import login, login_accepted, packet
from tests.server.market.other_participants import driven
from tests.server.sessions.site import latest, records

from . import messages
from .draw import Draw


def soup_sessions(data):
    """However the bytes are split, the same comes of them."""
    draw = Draw(data)
    server, lines = not draw.one_in(3), draw.one_in(3)
    first = login("alfa")[2:] if server else login_accepted(1)
    kinds = (b"Uorder", b"R", b"+note", b"O", first) if server else (b"Sreply", b"H", b"Z", b"JA")
    bodies = [first, *(draw.choice(kinds) for _ in range(draw.below(6)))]
    stream = draw.spoiled(b"".join(x + b"\n" if lines else packet(x[:1], x[1:]) for x in bodies))

    def read(pieces):
        framing = soup.Framing.LINES_3 if lines else soup.Framing.BINARY
        session = soup.ClientSession(0, framing=framing)
        session = soup.ServerSession(0, allow_lines=True) if server else session
        return [item for piece in pieces for item in session.receive(piece, 0)]

    assert read([stream]) == read(draw.pieces(stream))
    with suppress(ProtocolError):
        assert b"".join(map(soup.sequenced, soup.payloads(data))) == data


def mold_packets(data):
    draw = Draw(data)
    payloads = [draw.bytes(draw.below(9)) for _ in range(draw.below(4))]
    (whole,) = mold.pack("SESSION", 7, payloads) or [mold.heartbeat("SESSION", 7)]
    assert mold.parse_packet(whole).messages == payloads
    spoiled = draw.spoiled(whole)
    with suppress(ProtocolError):
        assert sum(len(x) + 2 for x in mold.parse_packet(spoiled).messages) == len(spoiled) - 20
    with suppress(ProtocolError):
        assert mold.parse_request(spoiled).count == int.from_bytes(spoiled[18:])


def _shaped(draw, layouts):
    """Digits, which suit a field of any kind, under one of the type letters."""
    layout = draw.choice(list(layouts.values()))
    digits = b"1" * (layout.size - 1)
    return digits[: layout.letter_offset] + layout.letter + digits[layout.letter_offset :]


def _decodes(draw, decode, message):
    with suppress(ProtocolError):
        assert decode(draw.spoiled(message))["type"]


def ouch_messages(data):
    draw = Draw(data)
    _decodes(draw, ouch42.decode_inbound, messages.ouch42_message(draw, 1))
    _decodes(draw, ouch50.decode_inbound, messages.ouch50_message(draw, 1))
    _decodes(draw, ouch42.decode_outbound, _shaped(draw, ouch42.OUTBOUND))
    appendage = draw.choice((b"", b"\0\0", b"\0\3\2\x1c\1"))
    _decodes(draw, ouch50.decode_outbound, _shaped(draw, ouch50.OUTBOUND) + appendage)


def rash_messages(data):
    draw = Draw(data)
    version = draw.choice(("1.1", "1.0"))
    inbound = messages.rash_message(draw, 1, version)
    _decodes(draw, lambda raw: rash.decode_inbound(raw, version), inbound)
    _decodes(draw, lambda raw: rash.decode_outbound(raw, version), _shaped(draw, rash.OUTBOUND_10))


def itch_file(data):
    draw = Draw(data)
    stored = [_shaped(draw, itch.MESSAGES) for _ in range(draw.below(4))]
    file, read = draw.spoiled(b"".join(len(x).to_bytes(2) + x for x in stored)), b""
    with suppress(ProtocolError):
        for message in itch.read_binary_file(io.BytesIO(file)):
            read += len(message).to_bytes(2) + message
            _decodes(draw, itch.decode, message)
    assert file.startswith(read)


FIX_WORDS = [
    soh(each)
    for each in (
        "|",
        "=",
        "8=FIX.4.2|9=",
        "|10=",
        "|95=3|96=a|b|",
        "|554=word|",
        "|43=Y|",
        "9" * 18,
    )
]


def fix_codec(data):
    draw = Draw(data)
    stream = draw.spoiled(b"".join(messages.fix_message(draw, n) for n in (1, 2)), FIX_WORDS)

    def frames(pieces):
        framer = fix.Framer()
        for piece in pieces:
            framer.feed(piece)
            yield from iter(framer.next_frame, None)

    assert list(frames([stream])) == list(frames(draw.pieces(stream)))
    assert fix.decode(stream)["type"]
    body = draw.spoiled(b"35=D\x0111=A\x01554=word\x01", FIX_WORDS).decode("latin-1")
    if body.startswith("35=") and body.endswith("\x01"):
        assert 554 not in fix.without_secrets(fix.parse(wrap(body))).fields


def _session_message(draw, expected):
    def number():
        return draw.choice((expected, expected, expected + 2, expected - 1, 1, 0, 10**18 - 1, "x"))

    kind, rest = draw.choice(
        (
            ("D", "11=A|"),
            ("0", ""),
            ("1", "112=T|"),
            ("2", f"7={number()}|16={number()}|"),
            ("3", f"45={number()}|"),
            ("4", f"123={draw.choice('YNx')}|36={number()}|"),
            ("A", f"98=0|108={number()}|141={draw.choice('YN')}|"),
            ("5", ""),
            ("z", ""),
        )
    )
    rest = draw.choice(("", "", "43=Y|122=20260105-14:30:00|")) + rest
    if draw.one_in(4):
        rest = draw.spoiled(soh(rest), FIX_WORDS).decode("latin-1") + "|"
    message = wire(kind, number(), rest)
    return draw.spoiled(message, FIX_WORDS) if draw.one_in(10) else message


def fix_session(data):
    """It also never says anything that is not itself a sound message."""
    draw, owner = Draw(data), Owner(msg_types=frozenset("D"))
    first = logon()
    while draw.more():
        owner.receive(_session_message(draw, owner.session.next_in) if draw.one_in(8) else first)
        while draw.more() and owner.closed is None:
            owner.receive(_session_message(draw, owner.session.next_in))
            if owner.closed is None:
                owner.at(owner.now + draw.choice((0, 0, 0, 11, 31)))
        framer = fix.Framer()
        framer.feed(owner.take())
        assert all(fix.parse(each).fault is None for each in iter(framer.next_frame, None))
        assert 0 < owner.session.next_in < 2**63  # it is journaled
        owner.connect()
        first = logon(owner.session.next_in)


CONFIG_LINES = loader.DEFAULT_VENUE.read_bytes().splitlines()
CONFIG_VALUES = (
    *(b"0", b"-1", b"1.5", b"1e999", b"nan", b"9" * 30, b"true", b"[]", b"[[1]]", b"{}", b"{a=1}"),
    *(b'""', b'" "', b'"\\u0000"', b'"\xc2\xb2"', b'"[::"', b'"25:61"', b'"1e-999999"', b'"NaN"'),
    *(b"1979-05-27T07:32:00Z", b"0001-01-01", b"23:59:59.999999", b'"http://["', b'"a:b:99999"'),
)
CONFIG_KEYS = sorted(
    name.encode() for table in schema.Table.__subclasses__() for name in table.__struct_fields__
)


def config_file(data):
    draw, lines = Draw(data), list(CONFIG_LINES)
    for _ in range(draw.below(4)):
        at, value = draw.below(len(lines)), draw.choice(CONFIG_VALUES)
        key = draw.choice(CONFIG_KEYS) if draw.one_in(2) else lines.pop(at).partition(b"=")[0]
        lines.insert(at, key + b"=" + (draw.spoiled(value) if draw.one_in(4) else value))
    raw = b"\n".join(lines)
    if draw.one_in(8):
        raw = raw.decode("latin-1").encode(draw.choice(("utf-16", "utf-16-be", "utf-32")))
    try:
        config = loader.parse(loader.decode(draw.spoiled(raw) if draw.one_in(3) else raw))
    except Invalid as error:
        message = str(error)
    else:
        message = encode_state(blueprint(config)).decode()
    assert "\n" not in message


PROFILE_LINES = profiles.as_toml(profiles.load("busy")).encode().splitlines()
PROFILE_VALUES = (b"0", b"1", b"0.001", b"0.9", b"100", b"1e6", b"nan", b"inf", b"-1", b"true")


def profile_file(data):
    """One that is not refused must make a market."""
    draw, lines = Draw(data), list(PROFILE_LINES)
    for _ in range(draw.below(4)):
        at = draw.below(len(lines))
        lines[at] = lines[at].partition(b"=")[0] + b"=" + draw.choice(PROFILE_VALUES)
    with tempfile.TemporaryDirectory() as folder:
        path, raw = Path(folder, "profile.toml"), b"\n".join(lines)
        path.write_bytes(draw.spoiled(raw) if draw.one_in(3) else raw)
        try:
            profiles.load(str(path))
        except Invalid:
            return
        with driven(
            'venue = { clock = "manual", start = "10:00" }\n'
            'symbols = [{ symbol = "AAPL", prior_close = "40.00" }]\n'
            f'market = {{ model = "reactive", profile = "{path}" }}'
        ) as venue:
            venue.to("10:00:01")


JOURNAL = latest(FOLDER).read_bytes()
RECORDS = [record for _, record in records(latest(FOLDER))]
PLAN = blueprint(loader.load(FOLDER / "venue.toml"))


def journal_file(data):
    """It gives back the first of the records that were written, and never anything else."""
    draw = Draw(data)
    spoiled = draw.spoiled(JOURNAL)[: len(JOURNAL) - draw.choice((0, 1, 12, 300))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / "000001.journal"
        path.write_bytes(spoiled + bytes(draw.choice((0, 0, 5, 600))))
        (folder / "snapshot").write_bytes(draw.spoiled((FOLDER / "snapshot").read_bytes()))
        with suppress(StorageError):
            assert [each.difference for each in replay(folder, Query(), None)] == [""]
        before = path.read_bytes()
        try:
            recover(Directory(folder), path).close()
        except StorageError:
            assert path.read_bytes() == before
        else:
            found = [record for _, record in records(path)]
            assert found == RECORDS[: len(found)]


HARNESSES = {
    each.__name__: each
    for each in (
        *(soup_sessions, mold_packets, ouch_messages, rash_messages, itch_file),
        *(fix_codec, fix_session, config_file, profile_file, journal_file),
    )
}
