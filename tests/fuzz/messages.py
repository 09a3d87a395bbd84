"""Messages of the right shape, whose values are mostly tradable and now and then wild."""

from crossbook.protocols import ouch42, ouch50, rash
from crossbook.protocols.layout import Digits, Integer
from tests.protocols.fix_peer import wire

from .draw import Draw

SIZES = (100, 100, 200, 500, 30, 999_999)
PRICES = (110_000, 110_100, 109_900, 110_300, 109_700, 0x7FFFFFFF, 0, 5000, 1_999_999_900)
SOME = (0, 0, 0, 0, 0, 100, 200)
OFFSETS = (0, 0, 0, 0, 100, 5000)
# By a field's name. Bytes are the choices of a one-letter field.
USUAL = {
    "side": b"BSBSTE",
    "shares": SIZES,
    "symbol": (*[b"AAPL"] * 5, b"PENY", b"NEWCO", b""),
    "price": PRICES,
    "time_in_force": (99_999, 99_999, 99_999, 0, 99_998, 5, 99_960, 99_961, 99_991, 99_992),
    "firm": (b"", b"ALFA", b"BRVO"),
    "display": b"YYYYYANPLIMWmnZ",
    "capacity": b"APRO",
    "iso": b"NNNNNY",
    "cross_type": b"NNNNNNNOCHS",
    "customer_type": b"N R",
    "trade_now": b"N BY",
    "min_qty": SOME,
    "max_floor": SOME,
    "peg_type": b"NNNNNNMRPQ",
    "discretion_peg_type": b"NNNNNNNNMRP",
    "peg_sign": b"+-",
    "discretion_peg_sign": b"+-",
    "peg_difference": OFFSETS,
    "peg_offset": (0, 100, -100),
    "discretion_peg_offset": (0, 100, -100),
    "discretion_price": (0, 0, 0, 0, 0, 0, 110_200, 109_800),
    "discretion_peg_difference": (0, 0, 0, 0, 0, 0, 0, 100),
    "random_reserve": (0, 0, 0, 0, 0, 0, 100),
    "random_reserves": SOME,
    "route": (b"INET", b"INET", b"INET", b"SCAN", b"STGY", b"ISNY"),
    "price_type": b"LPMRQm",
    "discretion_price_type": b"LPMR",
    "post_only": b"PN",
    "expire_time": (5, 600),
    "handle_inst": b" IOTQBD",
    "shares_located": b"YN",
    "aiq_strategy": b"NYDOW012*y",
    "user_ref_idx": (0, 1, 255),
}
ALWAYS_VARIED = (
    "token",
    "previous_token",
    "user_ref",
    "previous_user_ref",
    "side",
    "shares",
    "price",
)
FIX_PRICES = ("11", "11.01", "10.99", "11.03", "10.97", "0.5", "199999.99")
FIX_USUAL = {
    21: "1",
    38: tuple(map(str, SIZES)),
    40: "222221P",
    44: FIX_PRICES,
    47: "AP",
    54: "121256",
    55: ("AAPL", "AAPL", "AAPL", "AAPL", "PENY", "NEWCO"),
    114: "N",
    9140: "YYYYYANPLIMWmn",
}
FIX_OPTIONAL = {
    1: ("account",),
    18: ("M", "R", "P", "Q", "f", "B", "b", "N", "R f", "f f", " "),
    50: ("trader",),
    58: ("text",),
    59: ("0", "1", "2", "3", "4", "5", "6", "7", "A", "30"),
    76: ("INET", "SCAN", "STGY", "ISNY"),
    109: ("ALFA", "BRVO", " "),
    110: ("100", "200"),
    111: ("100", "200"),
    126: ("5", "20260302-16:00:00", "99991231-23:59:60", "00010101-00:00:00"),
    211: ("0.01", "-0.01"),
    8020: ("100",),
    9355: "OCHSN",
    9391: "NMRPQ",
    9392: FIX_PRICES,
    9396: ("0.01", "-0.01"),
    20006: "RN",
    20107: ("1", "2"),
}
FIX_WILD = (
    *("0", "-0", "-1", "1.5", ".", "0.0001", "1e9", "9" * 14, "9" * 18, "-" + "9" * 14, "9" * 40),
    *("x" * 33, "x" * 200, "\xb2", "\xff", "\t", "\n", " ", "=", "{0}", "%s"),
)


def _value(draw, field, usual):
    wild = draw.one_in(40) or usual is None
    if isinstance(field, Integer):
        edges = (0, 1, 99, field.highest, field.highest // 2, field.lowest, 1_000_000)
        number = draw.choice(edges if wild else usual) % (1 << 8 * field.width)
        return draw.bytes(field.width) if wild and draw.one_in(3) else number.to_bytes(field.width)
    if isinstance(field, Digits):
        number = draw.choice((0, 1, -1, 99, 1_000_001) if wild else usual) % 10**field.width
        return b"%0*d" % (field.width, number)
    if wild:
        raw = draw.bytes(field.width)
        return raw if draw.one_in(4) else bytes(32 + each % 95 for each in raw)
    text = draw.choice(usual)
    return (bytes([text]) if isinstance(text, int) else text).ljust(field.width)[: field.width]


def _fixed(draw, layout, usual):
    """Few fields at a time are out of the ordinary, or nearly every order would be rejected."""
    names = list(layout.fields) or [""]
    varied = {*ALWAYS_VARIED, *(draw.choice(names) for _ in range(draw.choice((0, 2, 4, 20))))}
    values = [
        _value(draw if name in varied else Draw(b""), field, usual.get(name))
        for name, field in layout.fields.items()
    ]
    return layout.letter + b"".join(values)


def _named(number):
    """A new id, and those of recent requests."""
    recent = range(max(number - 12, 0), number + 1)
    return {
        "token": (b"%d" % number,),
        "previous_token": [b"%d" % each for each in recent],
        "user_ref": (number,),
        "previous_user_ref": recent,
    }


def _layout(draw, layouts, number, enters):
    """Half are new orders. The requests that use up no id name a recent one."""
    layout = draw.choice([*[layouts[b"O"]] * len(layouts), *layouts.values()])
    usual = USUAL | _named(number)
    if layout.letter not in enters:
        usual |= {"token": usual["previous_token"], "user_ref": usual["previous_user_ref"]}
    if layout.letter == b"X":
        usual["shares"] = SOME
    return layout, usual


def ouch42_message(draw, number):
    return _fixed(draw, *_layout(draw, ouch42.INBOUND, number, b"OU"))


def rash_message(draw, number, version="1.1"):
    return _fixed(draw, *_layout(draw, rash.inbound(version), number, b"OQ"))


def ouch50_message(draw, number):
    layout, usual = _layout(draw, ouch50.INBOUND, number, b"OUCDE")
    message, options = _fixed(draw, layout, usual | {"time_in_force": b"555036E"}), b""
    for _ in range(draw.choice((0, 0, 1, 1, 2, 4))):
        tag = ouch50.Tag(draw.choice(list(ouch50.TAGS) if draw.one_in(20) else sorted(layout.tags)))
        value = _value(draw, ouch50.TAGS[tag], usual.get(tag.name.lower()))
        options += bytes([len(value) + 1, tag]) + value
    return message + len(options).to_bytes(2) + options


def fix_message(draw, number, kinds="DDDDGGF"):
    kind = draw.choice(kinds)
    fields = {11: number, 41: max(number - draw.below(12), 0)}
    fields |= {tag: draw.choice(values) for tag, values in FIX_USUAL.items()}
    if kind not in "DGF":
        fields |= {1: "account", 109: "ALFA", 22202: draw.choice("1123")}
    for _ in range(draw.choice((0, 0, 1, 1, 2, 4))):
        tag = draw.choice(list(FIX_OPTIONAL))
        fields[tag] = draw.choice(FIX_OPTIONAL[tag])
    if fields[40] == "1" or draw.one_in(20):
        del fields[44]
    while draw.one_in(6):
        tag = draw.choice([*fields, *FIX_OPTIONAL])
        fields[tag] = draw.choice((None, *FIX_WILD))
    text = "".join(f"{tag}={value}|" for tag, value in fields.items() if value is not None)
    return wire(kind, number, text)
