"""What the fields after the price in a RASH order ask of the engine."""

from typing import Final

from msgspec.structs import replace as altered

from ....engine.kinds import Cross, OrderType, Peg, Tif, TradeNow
from ....engine.reasons import Reason
from ....engine.rulebook import Rulebook
from ....engine.terms import Attributes
from ....engine.units import SECOND
from .. import codes
from ..base import field_text
from ..styles import Later, Style, Untranslatable
from .codes import ROUTES

Fields = dict[str, bytes]  # by their names in the layout

_FIRST_SPECIAL_TIF: Final = 99_960
_TIFS: Final[dict[int, tuple[Tif, Cross | None]]] = {
    0: (Tif.IOC, None),
    99_960: (Tif.SGTC, None),
    99_961: (Tif.MGTC, None),
    99_991: (Tif.IOC, Cross.OPEN),
    99_992: (Tif.IOC, Cross.CLOSE),
    99_998: (Tif.MDAY, None),
    99_999: (Tif.SDAY, None),
}
_CROSSES: Final[dict[bytes, Cross | None]] = {b"N": None, b"O": Cross.OPEN, b"C": Cross.CLOSE}
_PEGS: Final[dict[bytes, Peg | None]] = {
    b"N": None,
    b"M": Peg.MIDPOINT,
    b"R": Peg.PRIMARY,
    b"P": Peg.MARKET,
}
_DISPLAYS_10_ONLY: Final = (b"m", b"n")


def translate(fields: Fields, version: str, default_mpid: str, rulebook: Rulebook) -> Style:
    """The echo is the acceptance's type letter and all after its price but the reference number."""
    style = Style(field_text(fields["firm"]) or default_mpid, b"")
    try:
        later = Later(rulebook)
        _read(style, _without(later, fields, version), version)
        later.finish(style, fields["customer_type"] == b"R")
    except Untranslatable as error:
        style.fault = error.why
    echo = dict(fields)
    echo["firm"] = style.mpid.ljust(4).encode()
    if style.becomes_ioc():
        echo["time_in_force"] = b"00000"
    if fields["capacity"] not in (b"A", b"P", b"R"):
        echo["capacity"] = b"O"
    echo["customer_type"] = b"R" if version == "1.0" and fields["customer_type"] == b"R" else b""
    echo["trade_now"] = b""
    style.echo = (b"R" if "cross_type" in fields else b"A") + b"".join(echo.values())
    return style


def _without(later: Later, fields: Fields, version: str) -> Fields:
    usual, is_old = dict(fields), version == "1.0"  # which has no Extended Trading Close
    if later.take_book(fields["display"] == b"B"):
        usual["display"] = b"N"
    if later.take_until_extended_close(fields["time_in_force"] == b"99996" and not is_old):
        usual["time_in_force"] = b"99999"
    if "cross_type" in fields and not (is_old and fields["cross_type"] == b"A"):
        usual["cross_type"] = later.take_cross(fields["cross_type"])
    return usual


def _read(style: Style, fields: Fields, version: str) -> None:
    display, iso = fields["display"], fields.get("iso", b"N")
    customer, trade_now = fields["customer_type"], fields.get("trade_now", b" ")
    route = field_text(fields["route"])
    if display in codes.RETAIL_DISPLAYS or fields.get("cross_type") == b"R":
        raise Untranslatable(Reason.RETAIL, "the retail programme is not offered")
    if display not in codes.DISPLAYS or (display in _DISPLAYS_10_ONLY and version != "1.0"):
        raise Untranslatable(Reason.BAD_DISPLAY, f"display {display!r} is not offered")
    if iso not in (b"Y", b"N"):
        raise Untranslatable(Reason.BAD_ISO, f"ISO eligibility {iso!r} is not offered")
    if customer not in (b"R", b"N", b" "):
        raise Untranslatable(Reason.BAD_FIELD, f"customer type {customer!r} is not R, N or blank")
    if trade_now not in (b"B", b"N", b" "):
        raise Untranslatable(Reason.BAD_FIELD, f"Trade Now {trade_now!r} is not B, N or blank")
    if route not in ROUTES:
        raise Untranslatable(Reason.UNKNOWN_ROUTE, f"route destination {route!r} is not offered")
    style.type, attributes = codes.DISPLAYS[display]
    attributes = altered(
        _read_pegs(style, fields, _read_times(style, fields, attributes)),
        iso=iso == b"Y",
        min_qty=int(fields["min_qty"]),
        display_shares=int(fields["max_floor"]),
        random_range=int(fields["random_reserve"]),
        discretion=int(fields["discretion_price"]),
        trade_now=TradeNow.ANY if trade_now == b"B" else attributes.trade_now,
        routing=ROUTES[route],
    )
    style.set_attributes(attributes)


def _read_times(style: Style, fields: Fields, attributes: Attributes) -> Attributes:
    seconds, flag = int(fields["time_in_force"]), fields.get("cross_type", b"N")
    if flag not in _CROSSES:
        raise Untranslatable(Reason.BAD_CROSS, f"cross type {flag!r} is not offered")
    flagged = _CROSSES[flag]
    if 0 < seconds < _FIRST_SPECIAL_TIF:
        style.tif = Tif.SHEX
        return altered(attributes, cross=flagged, lifetime=seconds * SECOND)
    if seconds not in _TIFS:
        raise Untranslatable(Reason.BAD_TIF, f"time in force {seconds} is not offered")
    style.tif, implied = _TIFS[seconds]
    if implied is not None and flagged is not None and implied is not flagged:
        detail = f"time in force {seconds} and cross type {flag!r} name different crosses"
        raise Untranslatable(Reason.BAD_CROSS, detail)
    return altered(attributes, cross=implied or flagged)


def _read_pegs(style: Style, fields: Fields, attributes: Attributes) -> Attributes:
    peg: Peg | None = None
    if fields["peg_type"] != b"Q":
        peg = _peg(fields, "peg")
    elif style.type is OrderType.PRICE_TO_DISPLAY:
        style.type = OrderType.MARKET_MAKER_PEG
    else:
        raise Untranslatable(Reason.BAD_DISPLAY, "a Market Maker Peg takes display A")
    if peg is not None and attributes.peg is not None and peg is not attributes.peg:
        raise Untranslatable(Reason.BAD_PEG, f"a midpoint display cannot take a {peg} peg")
    return altered(
        attributes,
        peg=peg or attributes.peg,
        offset=_offset(fields, "peg"),
        discretion_peg=_peg(fields, "discretion_peg"),
        discretion_offset=_offset(fields, "discretion_peg"),
    )


def _peg(fields: Fields, name: str) -> Peg | None:
    code = fields[f"{name}_type"]
    if code not in _PEGS:
        detail = f"{name.replace('_', ' ')} type {code!r} is not offered"
        raise Untranslatable(Reason.BAD_PEG, detail)
    return _PEGS[code]


def _offset(fields: Fields, name: str) -> int:
    sign = fields[f"{name}_sign"]
    if sign not in (b"+", b"-"):
        detail = f"{name.replace('_', ' ')} difference sign {sign!r} is not + or -"
        raise Untranslatable(Reason.BAD_PEG, detail)
    return int(sign + fields[f"{name}_difference"])
