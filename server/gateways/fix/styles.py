"""The tags of a FIX or FLITE order, other than its ids, symbol, side, size and price."""

from typing import Final

from msgspec.structs import replace as altered

from ....engine.kinds import Cross, OrderType, Peg, Tif, TradeNow
from ....engine.reasons import Reason
from ....engine.rulebook import Rulebook
from ....engine.terms import NO_ATTRIBUTES, Attributes
from ....engine.units import SECOND
from ....protocols.fix import tags
from ....protocols.fix.errors import BAD_FORMAT, BAD_VALUE, FieldError, quote
from ....protocols.fix.values import is_number, parse_price, parse_shares, parse_timestamp
from .. import codes
from ..styles import Later, Style, Untranslatable
from . import codes as fix_codes

MAX_TEXT: Final = 32  # Nasdaq's limit for Account, and ample for any code or number

_INET_TIFS: Final = {
    "0": Tif.MDAY,
    "1": Tif.SDAY,
    "2": Tif.IOC,
    "3": Tif.IOC,
    "5": Tif.SDAY,
    "6": Tif.SHEX,
    "7": Tif.IOC,
    "A": Tif.SDAY,
}
_CROSS_BY_TIF: Final = {"2": Cross.OPEN, "7": Cross.CLOSE}
_FLITE_TIFS: Final = {"0": Tif.GTMC, "1": Tif.SDAY, "3": Tif.IOC, "4": Tif.IOC, "6": Tif.SDAY}
_PEG_LETTERS: Final = ("N", "M", "R", "P", "Q", "I")
_MAX_GROUP_ID: Final = 32_767


def checked(tag: int, value: str, longest: int) -> str:
    """Text that will be repeated in other messages."""
    if not (value.isascii() and value.isprintable()):
        raise FieldError(tag, BAD_FORMAT, f"{quote(value)} is not printable ASCII")
    if len(value) > longest:
        raise FieldError(tag, BAD_VALUE, f"is longer than {longest} characters")
    return value


def amount(tag: int, text: str, in_dollars: bool, reason: Reason) -> int:
    """Only what is no number is the session's to refuse. A bad number rejects the order."""
    try:
        return parse_price(text, tag) if in_dollars else parse_shares(text, tag)
    except FieldError as error:
        if error.reason == BAD_FORMAT:
            raise
        raise Untranslatable(reason, str(error)) from None  # ruling 28


def tags_in(echo: bytes) -> dict[int, str]:
    fields = [field.partition("=") for field in echo.decode().split("\x01")[:-1]]
    return {int(tag): value for tag, _, value in fields}


def peg_letter(given: dict[int, str]) -> str:
    letters = [each for each in given.get(tags.EXEC_INST, "").split() if each in _PEG_LETTERS]
    return letters[0] if letters else ""


class FixStyle(Style):
    """Its echo is the tags as they came. Raises `FieldError` if one of them is malformed."""

    def __init__(
        self,
        given: dict[int, str],
        default_mpid: str,
        strict: bool,
        round_lot: int,
        rulebook: Rulebook,
    ) -> None:
        echo = fix_codes.written({tag: checked(tag, text, MAX_TEXT) for tag, text in given.items()})
        super().__init__(given.get(tags.CLIENT_ID, "").strip() or default_mpid, echo.encode())
        self.given = given
        self.strict = strict
        self.round_lot = round_lot
        self.in_lots = tags.MIN_QTY in given or tags.MAX_FLOOR in given
        self.order_type = given.get(tags.ORD_TYPE, "")
        self.instructions = given.get(tags.EXEC_INST, "").split()
        self.display = given.get(tags.DISPLAY, "Y")
        self.discretionary = False  # tag 44 is the furthest price, and not the one shown
        self.shown_price = 0
        self.expires_at = 0  # nanoseconds since 1970
        # What every report of the order repeats. A reject repeats only whose it was.
        self.repeated = fix_codes.written(
            {tags.ACCOUNT: given.get(tags.ACCOUNT), tags.CLIENT_ID: given.get(tags.CLIENT_ID)}
        )
        try:
            self._read_with(Later(rulebook))
            self.repeated += fix_codes.written(self.reported())
        except Untranslatable as error:
            self.fault = error.why

    def _read_with(self, later: Later) -> None:
        given, usual = self.given, dict(self.given)
        if later.take_book(self.display == "B"):
            usual[tags.DISPLAY] = "N"
        if later.take_until_extended_close(given.get(tags.TIME_IN_FORCE) == "E"):
            usual[tags.TIME_IN_FORCE] = "1"  # System Hours, in both dialects
        if tags.CROSS_TYPE in given:
            usual[tags.CROSS_TYPE] = later.take_cross(given[tags.CROSS_TYPE].encode()).decode()
        self.given = usual
        try:
            self.read()
        finally:
            self.given = given
        later.finish(self, given.get(tags.CUSTOMER_TYPE) == "R")

    def read(self) -> None:
        raise NotImplementedError

    def reported(self) -> dict[int, str | None]:
        raise NotImplementedError

    def suits(self, round_lot: int) -> bool:
        return round_lot == self.round_lot or not self.in_lots

    def number(self, tag: int, reason: Reason, in_dollars: bool = False) -> int:
        value = amount(tag, self.given.get(tag, "0"), in_dollars, reason)
        if value < 0:
            raise Untranslatable(reason, f"tag {tag} is negative")
        return value

    def choice(self, tag: int, allowed: str, reason: Reason) -> str:
        """The tag's one-letter value; the first of `allowed` is its default."""
        value = self.given.get(tag, allowed[0])
        if len(value) != 1 or value not in allowed:
            raise Untranslatable(reason, f"{tag}={value} is not offered")
        return value

    def read_shared(self, displays: str, instructions: tuple[str, ...]) -> Attributes:
        """What the two dialects spell alike."""
        if self.display.encode() in codes.RETAIL_DISPLAYS:
            raise Untranslatable(Reason.RETAIL, "the retail programme is not offered")
        display = self.choice(tags.DISPLAY, displays, Reason.BAD_DISPLAY)
        if self.given.get(tags.TIME_IN_FORCE) == "E":
            raise Untranslatable(Reason.UNSUPPORTED, "the Extended Trading Close is not offered")
        if "y" in self.instructions:
            raise Untranslatable(Reason.BAD_ISO, "the trade-at ISO is not offered")
        for letter in self.instructions:
            if letter not in instructions:
                raise Untranslatable(Reason.BAD_FIELD, f"18={letter} is not offered")
        self.choice(tags.CUSTOMER_TYPE, "NR", Reason.BAD_FIELD)
        self.type, attributes = codes.DISPLAYS[display.encode()]
        min_qty = self.number(tags.MIN_QTY, Reason.BAD_MIN_QTY)
        return altered(attributes, iso="f" in self.instructions, min_qty=min_qty)

    def time_in_force(self) -> str | None:
        return "3" if self.becomes_ioc() else self.given.get(tags.TIME_IN_FORCE)


class FliteStyle(FixStyle):
    def read(self) -> None:
        self.choice(tags.ORD_TYPE, "21", Reason.BAD_ORDER_TYPE)
        attributes = self.read_shared("YANPIMWmn", ("f",))
        cross = self.choice(tags.CROSS_TYPE, "NOCHS", Reason.BAD_CROSS)
        if cross == "S":
            self.choice(tags.DISPLAY, "NY", Reason.BAD_DISPLAY)
            self.type = OrderType.SUPPLEMENTAL
        code, lifetime = self.given.get(tags.TIME_IN_FORCE, "0"), 0
        if code in _FLITE_TIFS:
            self.tif = _FLITE_TIFS[code]
        elif is_number(code):
            self.tif = codes.tif_in_seconds(int(code), Tif.GTMC)
            lifetime = int(code) * SECOND if self.tif is Tif.SHEX else 0
        else:
            raise Untranslatable(Reason.BAD_TIF, f"59={code} is neither a code nor seconds")
        self.set_attributes(
            altered(attributes, cross=codes.CROSSES.get(cross.encode()), lifetime=lifetime)
        )

    def reported(self) -> dict[int, str | None]:
        code = self.time_in_force()
        if code and not self.strict and code not in fix_codes.STOCK_TIMES_IN_FORCE:
            code = {Tif.IOC: "3", Tif.GTMC: "0"}.get(self.tif, "6")
        return {tags.TIME_IN_FORCE: code, tags.DISPLAY: self.display}


class InetStyle(FixStyle):
    def read(self) -> None:
        self.choice(tags.ORD_TYPE, "21P", Reason.BAD_ORDER_TYPE)
        attributes = self.read_shared("YANPLIMWmn", (*_PEG_LETTERS, "f", "B", "b"))
        if self.given.get(tags.CAPACITY, "A") not in fix_codes.STOCK_CAPACITIES:
            raise FieldError(tags.CAPACITY, BAD_VALUE, "is not a FIX 4.2 capacity")
        route = self.given.get(tags.EXEC_BROKER, "INET")
        if route not in fix_codes.ROUTES:
            raise Untranslatable(Reason.UNKNOWN_ROUTE, f"76={route} is not offered")
        group_id = self.number(tags.GROUP_ID, Reason.BAD_FIELD)
        if group_id > _MAX_GROUP_ID:
            raise Untranslatable(Reason.BAD_FIELD, f"tag 20107 is over {_MAX_GROUP_ID}")
        display_shares = self.number(tags.MAX_FLOOR, Reason.BAD_RESERVE)
        if display_shares % self.round_lot:
            raise Untranslatable(Reason.BAD_RESERVE, "tag 111 must be in round lots")
        if attributes.min_qty % self.round_lot:
            raise Untranslatable(Reason.BAD_MIN_QTY, "tag 110 must be in round lots")
        trade_now = TradeNow.ANY if "B" in self.instructions else attributes.trade_now
        attributes = altered(
            attributes,
            display_shares=display_shares,
            random_range=self.number(tags.DISPLAY_RANGE, Reason.BAD_RESERVE),
            trade_now=None if "b" in self.instructions else trade_now,
            routing=fix_codes.ROUTES[route],
            group_id=group_id,
        )
        self.set_attributes(self._read_pegs(self._read_time(attributes)))

    def _read_time(self, attributes: Attributes) -> Attributes:
        code = self.choice(tags.TIME_IN_FORCE, "".join(_INET_TIFS), Reason.BAD_TIF)
        flag = codes.CROSSES.get(self.choice(tags.CROSS_TYPE, "NOC", Reason.BAD_CROSS).encode())
        cross = _CROSS_BY_TIF.get(code, flag)
        if flag is not None and flag is not cross:
            raise Untranslatable(Reason.BAD_CROSS, "tags 59 and 9355 name different crosses")
        self.tif, lifetime = _INET_TIFS[code], 0
        if self.tif is Tif.SHEX:
            expiry = self.given.get(tags.EXPIRE_TIME)
            if expiry is None:
                raise Untranslatable(Reason.BAD_TIF, "59=6 needs tag 126")
            if is_number(expiry) and not self.strict:  # a client cannot see the venue's clock
                lifetime = min(int(expiry), 86_400) * SECOND
            else:
                self.expires_at = max(parse_timestamp(expiry, tags.EXPIRE_TIME), 1)
        return altered(attributes, cross=cross, lifetime=lifetime)

    def _read_pegs(self, attributes: Attributes) -> Attributes:
        """With a display price or peg, tags 44, 18 and 211 give the far end of the discretion."""
        if len([each for each in self.instructions if each in _PEG_LETTERS]) > 1:
            raise Untranslatable(Reason.BAD_PEG, "tag 18 has more than one peg")
        letter = peg_letter(self.given) or "N"
        offset = amount(
            tags.PEG_DIFFERENCE, self.given.get(tags.PEG_DIFFERENCE, "0"), True, Reason.BAD_PEG
        )
        shown_letter = self.choice(tags.DISPLAY_EXEC_INST, "NMRPQ", Reason.BAD_PEG)
        shown_offset = amount(
            tags.DISPLAY_PEG_DIFFERENCE,
            self.given.get(tags.DISPLAY_PEG_DIFFERENCE, "0"),
            True,
            Reason.BAD_PEG,
        )
        self.shown_price = self.number(tags.DISPLAY_PRICE, Reason.BAD_DISCRETION, True)
        self.discretionary = self.shown_price != 0 or shown_letter != "N" or shown_offset != 0
        if letter == "I":
            raise Untranslatable(Reason.BAD_PEG, "the INAV peg is not offered")
        if self.order_type == "P" and letter == shown_letter == "N":
            raise Untranslatable(Reason.BAD_PEG, "40=P needs a peg in tag 18")
        if self.discretionary:
            if letter == "Q":
                raise Untranslatable(Reason.BAD_DISCRETION, "discretion cannot be pegged with 18=Q")
            peg = fix_codes.PEGS.get(letter)
            attributes = altered(attributes, discretion_peg=peg, discretion_offset=offset)
            letter, offset = shown_letter, shown_offset
        if attributes.peg is not None and letter not in ("N", "M"):
            raise Untranslatable(Reason.BAD_PEG, f"9140={self.display} is itself a midpoint peg")
        if letter == "Q":
            if self.display != "A":
                raise Untranslatable(Reason.BAD_DISPLAY, "a Market Maker Peg needs 9140=A")
            self.type = OrderType.MARKET_MAKER_PEG
        if letter == "M" and self.display in ("Y", "N"):
            self.type, self.display = OrderType.NON_DISPLAYED, "M"
        return altered(attributes, peg=attributes.peg or fix_codes.PEGS.get(letter), offset=offset)

    def reported(self) -> dict[int, str | None]:
        given, code = self.given, self.time_in_force()
        cross = None
        if code and not self.strict and code not in fix_codes.STOCK_TIMES_IN_FORCE:
            code, cross = ("3", "C") if code == "7" else ("5", None)
        if self.type in codes.LATER_CROSSES:
            cross = codes.LATER_CROSSES[self.type].decode()
        attributes = self.attributes or NO_ATTRIBUTES
        hidden = attributes.peg is Peg.PRIMARY and attributes.offset != 0 and self.display == "Y"
        return {
            tags.ORD_TYPE: self.order_type,
            tags.TIME_IN_FORCE: code,
            tags.EXEC_INST: fix_codes.exec_inst(self.instructions, self.strict),
            tags.PEG_DIFFERENCE: given.get(tags.PEG_DIFFERENCE),
            tags.CAPACITY: given.get(tags.CAPACITY, "A"),
            tags.MAX_FLOOR: given.get(tags.MAX_FLOOR),
            tags.DISPLAY: "N" if hidden else self.display,
            tags.CROSS_TYPE: cross,
            tags.CUSTOMER_TYPE: "R" if given.get(tags.CUSTOMER_TYPE) == "R" else None,
            tags.GROUP_ID: given.get(tags.GROUP_ID),
        }
