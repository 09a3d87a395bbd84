"""The one-letter codes that Nasdaq's protocols have in common."""

from typing import Final, TypeVar

from ...engine.events import Executed, Indicator
from ...engine.kinds import (
    BreakReason,
    Cross,
    Direction,
    Liquidity,
    Milestone,
    OrderType,
    Peg,
    Side,
    Tif,
    TradeNow,
    Weight,
)
from ...engine.reasons import Reason
from ...engine.state.whole import EngineState
from ...engine.terms import Attributes

T = TypeVar("T")

SIDES: Final = {b"B": Side.BUY, b"S": Side.SELL, b"T": Side.SHORT, b"E": Side.SHORT_EXEMPT}
SIDE_CODES: Final = {side: code for code, side in SIDES.items()}
SELLS: Final = (Side.SELL, Side.SHORT, Side.SHORT_EXEMPT)
CROSS_CODES: Final = {Cross.OPEN: b"O", Cross.CLOSE: b"C", Cross.HALT: b"H"}
CROSSES: Final = {code: cross for cross, code in CROSS_CODES.items()}
LATER_CROSSES: Final = {
    OrderType.EXTENDED_LIFE: b"E",
    OrderType.EXTENDED_LIFE_AND_BOOK: b"E",
    OrderType.EXTENDED_CLOSE: b"A",
}
DAY_EVENTS: Final = {Milestone.DAY_START: b"S", Milestone.SYSTEM_CLOSE: b"E"}

# The Display field of OUCH 4.2, FLITE, RASH and FIX.
DISPLAYS: Final = {
    b"Y": (OrderType.PRICE_TO_COMPLY, Attributes()),
    b"A": (OrderType.PRICE_TO_DISPLAY, Attributes()),
    b"N": (OrderType.NON_DISPLAYED, Attributes()),
    b"P": (OrderType.POST_ONLY, Attributes()),
    b"L": (OrderType.POST_ONLY, Attributes(attributable=True)),
    b"I": (OrderType.IMBALANCE_ONLY, Attributes()),
    b"M": (OrderType.NON_DISPLAYED, Attributes(peg=Peg.MIDPOINT)),
    b"W": (OrderType.MIDPOINT_POST_ONLY, Attributes()),
    b"m": (OrderType.NON_DISPLAYED, Attributes(peg=Peg.MIDPOINT, trade_now=TradeNow.MIDPOINT)),
    b"n": (OrderType.NON_DISPLAYED, Attributes(trade_now=TradeNow.MIDPOINT)),
}
RETAIL_DISPLAYS: Final = (b"O", b"T", b"Q")
_DISPLAYED_TYPES: Final = (OrderType.PRICE_TO_COMPLY, OrderType.PRICE_TO_DISPLAY)

LIQUIDITY: Final = {
    Liquidity.ADDED: b"A",
    Liquidity.ADDED_HIDDEN: b"J",
    Liquidity.ADDED_RESERVE: b"u",
    Liquidity.ADDED_MIDPOINT: b"k",
    Liquidity.SUPPLEMENTAL: b"0",
    Liquidity.REMOVED: b"R",
    Liquidity.REMOVED_MIDPOINT: b"m",
    Liquidity.ROUTED: b"X",
    Liquidity.OPEN: b"O",
    Liquidity.OPEN_IMBALANCE_ONLY: b"M",
    Liquidity.CLOSE: b"C",
    Liquidity.CLOSE_IMBALANCE_ONLY: b"L",
    Liquidity.HALT: b"K",
    Liquidity.IPO: b"H",
    Liquidity.EXTENDED_LIFE: b"n",
    Liquidity.EXTENDED_CLOSE: b"i",
}
_PRE_MARKET: Final = {b"A": b"2", b"8": b"2", b"R": b"3", b"7": b"5", b"J": b"9"}
_BY_WEIGHT: Final[dict[Weight | None, bytes]] = {Weight.IMPROVES: b"7", Weight.SETS: b"8"}
WEIGHTS: Final[dict[Weight | None, bytes]] = {
    None: b" ",
    **dict(zip(Weight, (b"N", b"S", b"0", b"1", b"2", b"3"), strict=True)),
}


def liquidity(event: Executed, state: EngineState, pre_market: bool = True) -> bytes:
    """The finer flags come with the BBO weight."""
    flag = LIQUIDITY[event.liquidity]
    if not state.weighs:
        return flag
    attributes = event.terms.attributes
    if flag == b"A":
        retail = attributes is not None and attributes.retail
        flag = b"e" if retail else _BY_WEIGHT.get(event.weight, flag)
    return _PRE_MARKET.get(flag, flag) if pre_market and event.time < state.open else flag


def cross_of(indicator: Indicator) -> bytes:
    return b"A" if indicator.extended else CROSS_CODES[indicator.cross]


BREAKS: Final = {
    BreakReason.ERRONEOUS: b"E",
    BreakReason.CONSENT: b"C",
    BreakReason.SUPERVISORY: b"S",
    BreakReason.EXTERNAL: b"X",
}

DIRECTIONS: Final = {
    Direction.BUY: b"B",
    Direction.SELL: b"S",
    Direction.NONE: b"N",
    Direction.NO_ORDERS: b"O",
}


# No protocol tells these from the others.
_ALIKE: Final = {
    Reason.LOO_CUTOFF: Reason.ON_OPEN_CUTOFF,
    Reason.NO_OPENING_REFERENCE: Reason.NO_REFERENCE_PRICE,
    Reason.LATE_LOO: Reason.LATE_LOC,
    Reason.NO_EXTENDED_CLOSE: Reason.BAD_CROSS,
    Reason.WOULD_SLIDE_FOR_QUOTE: Reason.QUOTE_CLEARED,
    Reason.WOULD_SLIDE_FOR_BOOK: Reason.BOOK_CLEARED,
    Reason.EXTENDED_CLOSE_ENDED: Reason.EXPIRED,
}
ORDER_TYPE_CHECKS: Final[tuple[Reason, ...]] = (
    *(Reason.NO_SHORT_SALES, Reason.NO_SHORT_EXEMPT, Reason.NO_PRE_MARKET, Reason.NO_POST_MARKET),
    *(Reason.NO_MARKET_ORDERS, Reason.NO_IPO_MARKET_BUYS, Reason.ISO_CONTROL),
)


def by_reason(table: dict[bytes, tuple[Reason, ...]]) -> dict[Reason, bytes]:
    return with_alike({reason: code for code, reasons in table.items() for reason in reasons})


def with_alike(table: dict[Reason, T]) -> dict[Reason, T]:
    return {new: table[old] for new, old in _ALIKE.items() if old in table} | table


_CANCELS: Final = by_reason(
    {
        b"U": (
            Reason.REQUESTED,
            Reason.ERROR_CORRECTED,
            Reason.MASS_CANCEL,
            Reason.INVALID_REPLACE,
        ),
        b"I": (Reason.IOC, Reason.MARKET_REMAINDER),
        b"T": (Reason.EXPIRED, Reason.MARKET_HOURS_ENDED),
        b"S": (Reason.SUPERVISORY, Reason.KILL_SWITCH),
        b"D": (Reason.PRICE_BAND, Reason.SHORT_SALE, Reason.CROSSES_QUOTE),
        b"Q": (Reason.SELF_MATCH,),
        b"C": (Reason.OPEN_REMAINDER, Reason.CLOSE_REMAINDER, Reason.HALT_REMAINDER),
        b"K": (Reason.COLLAR,),
        b"H": (Reason.HALTED_AT_CROSS,),
        b"X": (Reason.OPENING_PRICE_TEST,),
        b"E": (Reason.AFTER_CLOSE,),
        b"F": (Reason.QUOTE_CLEARED,),
        b"G": (Reason.BOOK_CLEARED,),
    }
)


def cancel_code(reason: Reason) -> bytes:
    return _CANCELS.get(reason, b"Z")  # "system"; the order's history has the rest


def becomes_ioc(kind: OrderType, attributes: Attributes | None) -> bool:
    """4703(e): a displayed order with a minimum. Some pegs are hidden whatever they ask."""
    if attributes is None or attributes.min_qty == 0 or kind not in _DISPLAYED_TYPES:
        return False
    if attributes.peg is Peg.PRIMARY and attributes.offset:
        return kind is OrderType.PRICE_TO_DISPLAY
    return attributes.peg is not Peg.MIDPOINT


def tif_in_seconds(seconds: int, market_hours: Tif) -> Tif:
    """OUCH 4.2's and RASH's time-in-force; they differ on whether 99998 trades before the open."""
    if seconds == 0:
        return Tif.IOC
    if seconds == 99_998:
        return market_hours
    return Tif.SHEX if seconds < 99_998 else Tif.SDAY


def price_variation(indicator: Indicator) -> bytes:
    """The gap between the near price and the reference price."""
    if indicator.variation:
        return indicator.variation.encode("latin-1")
    if indicator.near == 0 or indicator.reference == 0:
        return b" "
    percent = abs(indicator.near - indicator.reference) * 100 // indicator.reference
    if percent < 10:
        return b"%d" % percent if percent else b"L"
    return b"A" if percent < 20 else b"B" if percent < 30 else b"C"


def market_side(indicator: Indicator) -> bytes:
    return b" " if indicator.market_side is Direction.NONE else DIRECTIONS[indicator.market_side]
