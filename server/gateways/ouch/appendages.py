"""An OUCH 5.0 order's instructions: five one-byte fields and its appendage."""

from typing import Final

from ....engine.kinds import OrderType, Peg, Prevention, Tif, TradeNow, Weight
from ....engine.reasons import Reason
from ....engine.rulebook import Rulebook
from ....engine.terms import Attributes
from ....engine.units import SECOND
from ....protocols import ouch50 as wire
from ....protocols.layout import ProtocolError
from ....protocols.ouch50 import Tag
from .. import codes
from ..base import field_text
from ..styles import Later, Style, Untranslatable
from .strategies import STRATEGIES, WITHOUT_LEVELS

FLAGS: Final = 5  # time-in-force, display, capacity, ISO and cross type

_TIFS: Final = {b"0": Tif.MDAY, b"3": Tif.IOC, b"5": Tif.SDAY, b"6": Tif.SHEX}
_PEGS: Final = {b"P": Peg.MARKET, b"M": Peg.MIDPOINT, b"m": Peg.MIDPOINT, b"R": Peg.PRIMARY}


class Ouch50Style(Style):
    def __init__(self, key: bytes, default_mpid: str, round_lot: int, rulebook: Rulebook) -> None:
        super().__init__(default_mpid, key)
        self._later = Later(rulebook)
        self.round_lot = round_lot
        self.tif_code, self.display, self.capacity, self.iso, self.cross = [
            key[at : at + 1] for at in range(FLAGS)
        ]
        self.index = channel(key, FLAGS)
        self.options: dict[int, bytes] = {}
        try:
            self.options = wire.parse_options(key, FLAGS, wire.ENTER_ORDER.tags)
            self._read()
        except ProtocolError as error:
            self.fault = Untranslatable(Reason.BAD_FIELD, str(error)).why
        except Untranslatable as error:
            self.fault = error.why
        if self.becomes_ioc():
            self.tif_code = b"3"
        if self.display == b"Y" and self._is_hidden_by_peg():
            self.display = b"N"
        self.if_index = index_appendage(self.index)
        self.always = self.if_index or b"\0\0"
        self.accepted = self.appendage(wire.ACCEPTED.tags)

    def appendage(self, tags: frozenset[int], weight: Weight | None = None) -> bytes:
        more = {} if weight is None else {int(Tag.BBO_WEIGHT): codes.WEIGHTS[weight]}
        return echo_options(self.options | more, tags)

    def _is_hidden_by_peg(self) -> bool:
        """4703(d): at the midpoint, or a Primary Peg with an offset."""
        peg = _PEGS.get(self.options.get(Tag.PRICE_TYPE, b""))
        return peg is Peg.MIDPOINT or (peg is Peg.PRIMARY and self._number(Tag.PEG_OFFSET) != 0)

    def _number(self, tag: int, signed: bool = False) -> int:
        return int.from_bytes(self.options.get(tag, b""), "big", signed=signed)

    def _choice(self, tag: Tag, allowed: bytes, reason: Reason) -> bytes:
        """The option's one-byte value; the first of `allowed` is its default."""
        value = self.options.get(tag, allowed[:1])
        if value not in allowed:
            raise Untranslatable(reason, f"{tag.name.lower()} {value!r} is not offered")
        return value

    def _read(self) -> None:
        self.mpid = field_text(self.options.get(Tag.FIRM, b"")) or self.mpid
        later, rules = self._later, self._later.rulebook
        tif = b"5" if later.take_until_extended_close(self.tif_code == b"E") else self.tif_code
        self._check_flags(tif, later.take_cross(self.cross))
        self.tif = _TIFS[tif]
        price_type = self._choice(Tag.PRICE_TYPE, b"LPMRQm", Reason.BAD_PEG)
        peg = _PEGS.get(price_type)
        self.type = self._order_type(price_type, peg)
        self._choice(Tag.CUSTOMER_TYPE, b" RN", Reason.BAD_FIELD)
        self._choice(Tag.SHARES_LOCATED, b"NY", Reason.BAD_FIELD)
        seconds = self._number(Tag.EXPIRE_TIME)
        if self.tif is Tif.SHEX and not 0 < seconds < 86_400:
            raise Untranslatable(Reason.BAD_TIF, "time-in-force 6 needs 1 to 86,399 s in tag 15")
        if seconds and self.tif is not Tif.SHEX:
            raise Untranslatable(Reason.BAD_TIF, "an expiry in tag 15 needs time-in-force 6")
        if self._number(Tag.MIN_QTY) % self.round_lot:
            raise Untranslatable(Reason.BAD_MIN_QTY, "the minimum quantity must be in round lots")
        if self.options.get(Tag.ROUTE, b"").strip() not in (b"", b"INET"):
            raise Untranslatable(Reason.BAD_ROUTE, "OUCH orders are not routed")
        group, by_level = self.options.get(Tag.AIQ_GROUP_ID, b""), rules.orders.self_match_by_level
        if group.strip() and not by_level:
            raise Untranslatable(Reason.BAD_SELF_MATCH, "set the group on the port, not in tag 30")
        offered = b"".join(STRATEGIES) if by_level else WITHOUT_LEVELS
        strategy = self._choice(Tag.AIQ_STRATEGY, b"*" + offered, Reason.BAD_SELF_MATCH)
        scope, prevention = STRATEGIES.get(strategy) or (None, Prevention.DECREMENT)
        trades_now = self._choice(Tag.TRADE_NOW, b" YN", Reason.BAD_FIELD) == b"Y"
        discretion_type = self._choice(Tag.DISCRETION_PRICE_TYPE, b"LPMR", Reason.BAD_DISCRETION)
        self.set_attributes(
            Attributes(
                attributable=self.display == b"A" and self.type is not OrderType.PRICE_TO_DISPLAY,
                iso=self.iso == b"Y",
                cross=codes.CROSSES.get(self.cross),
                lifetime=seconds * SECOND,
                min_qty=self._number(Tag.MIN_QTY),
                peg=None if self.type is OrderType.MIDPOINT_POST_ONLY else peg,
                offset=self._number(Tag.PEG_OFFSET, True),
                display_shares=self._number(Tag.MAX_FLOOR),
                random_range=self._number(Tag.RANDOM_RESERVES),
                discretion=self._number(Tag.DISCRETION_PRICE),
                discretion_peg=_PEGS.get(discretion_type),
                discretion_offset=self._number(Tag.DISCRETION_PEG_OFFSET, True),
                trade_now=TradeNow.ANY if trades_now else None,
                group_id=self._number(Tag.GROUP_ID),
                scope=scope,
                prevention=prevention,
                managed=rules.wire.later_editions
                and (price_type in b"PMRQ" or discretion_type != b"L"),
                self_match_group=group.strip().decode("latin-1"),
            )
        )
        later.finish(self, self.options.get(Tag.CUSTOMER_TYPE) == b"R")

    def _check_flags(self, tif: bytes, cross: bytes) -> None:
        if self.cross == b"R":
            raise Untranslatable(Reason.RETAIL, "the retail programme is not offered")
        if tif not in _TIFS:
            raise Untranslatable(Reason.BAD_TIF, f"time-in-force {self.tif_code!r} is not offered")
        if self.display not in b"YNA":
            raise Untranslatable(Reason.BAD_DISPLAY, f"display {self.display!r} is not Y, N or A")
        if self.capacity not in b"APRO":
            raise Untranslatable(Reason.BAD_FIELD, f"capacity {self.capacity!r} is not offered")
        if self.iso not in b"YN":
            raise Untranslatable(Reason.BAD_ISO, f"ISO eligibility {self.iso!r} is not Y or N")
        if cross not in b"NS" and cross not in codes.CROSSES:
            raise Untranslatable(Reason.BAD_CROSS, f"cross type {self.cross!r} is not offered")

    def _order_type(self, price_type: bytes, peg: Peg | None) -> OrderType:
        special = []
        if self._choice(Tag.POST_ONLY, b"NP", Reason.BAD_DISPLAY) == b"P":
            if peg is not Peg.MIDPOINT and self.display == b"N":
                raise Untranslatable(Reason.BAD_DISPLAY, "a Post-Only Order is always displayed")
            midpoint = peg is Peg.MIDPOINT
            special.append(OrderType.MIDPOINT_POST_ONLY if midpoint else OrderType.POST_ONLY)
        with_book = self._later.take_book(self.options.get(Tag.HANDLE_INST) == b"B")
        if not with_book and self._choice(Tag.HANDLE_INST, b" I", Reason.UNSUPPORTED) == b"I":
            special.append(OrderType.IMBALANCE_ONLY)
        if self.cross == b"S":
            special.append(OrderType.SUPPLEMENTAL)
        if price_type == b"Q":
            special.append(OrderType.MARKET_MAKER_PEG)
        if len(special) > 1:
            raise Untranslatable(
                Reason.BAD_FIELD, f"it cannot be both {special[0]} and {special[1]}"
            )
        return special[0] if special else codes.DISPLAYS[self.display][0]


def channel(data: bytes, offset: int) -> int:
    """The UserRefIdx of the appendage at `offset`, even if its other options are faulty."""
    at = offset + 2
    while at + 2 < len(data):
        if data[at] == 2 and data[at + 1] == Tag.USER_REF_IDX:
            return data[at + 2]
        at += data[at] + 1
    return 0


def index_appendage(index: int) -> bytes:
    return wire.build_options({Tag.USER_REF_IDX: bytes([index])}) if index else b""


def echo_options(options: dict[int, bytes], tags: frozenset[int]) -> bytes:
    """Those of `options` that the reply may carry. An index of 0 is as good as none."""
    return wire.build_options(
        {
            tag: value
            for tag, value in options.items()
            if tag in tags and (tag, value) != (Tag.USER_REF_IDX, b"\0")
        }
    )
