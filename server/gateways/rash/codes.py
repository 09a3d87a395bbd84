"""RASH's reject and cancel letters and its routing codes, which INET FIX borrows."""

from typing import Final

from ....engine.kinds import Routing
from ....engine.reasons import Reason
from .. import codes

OTHER: Final = b"O"

_BOTH_VERSIONS: Final = codes.by_reason(
    {
        b"A": (Reason.UNSUPPORTED,),
        b"B": (Reason.NO_QUOTE,),
        b"C": (Reason.CLOSED, Reason.MARKET_HOURS_ONLY, Reason.AFTER_CLOSE),
        b"D": (Reason.BAD_DISPLAY, Reason.BAD_RESERVE, Reason.RETAIL, Reason.NOT_MARKET_MAKER),
        b"E": (Reason.BAD_PEG,),
        b"F": (
            Reason.BAD_CROSS,
            Reason.NOT_FOR_CLOSING_CROSS,
            Reason.ON_OPEN_CUTOFF,
            Reason.MOC_CUTOFF,
            Reason.LOC_CUTOFF,
            Reason.IO_CUTOFF,
            Reason.BAD_ISO,
            Reason.BAD_DISCRETION,
            Reason.POST_ONLY_IOC,
            Reason.MARKET_ORDER_PROTECTION,
        ),
        b"H": (Reason.HALTED,),
        b"I": (Reason.BAD_SIDE,),
        b"K": (Reason.BAD_MIN_QTY,),
        b"L": (Reason.FIRM_NOT_AUTHORIZED, Reason.ENTRY_DISABLED),
        b"N": (Reason.BAD_ROUTE,),
        b"P": (Reason.PEG_NOT_ON_PORT,),
        b"Q": (Reason.BAD_SHARES, Reason.ODD_LOT),
        b"S": (Reason.UNKNOWN_SYMBOL,),
        b"V": (Reason.BAD_TIF,),
        b"W": (Reason.UNKNOWN_ROUTE,),
        b"X": (
            Reason.BAD_PRICE,
            Reason.OFF_TICK,
            Reason.LIMIT_ORDER_PROTECTION,
            Reason.MIDPOINT_FLOOR,
            Reason.MARKET_MAKER_LIMIT,
        ),
        b"Z": (Reason.MAX_ROUTED_ORDER,),
        b"q": (Reason.CROSSED_MARKET,),
    }
)

# The versions give different meanings to the lower-case letters. Any other reason is `OTHER`.
_OWN: Final[dict[Reason, bytes]] = {
    **dict.fromkeys(codes.ORDER_TYPE_CHECKS, b"o"),
    Reason.RESTRICTED_STOCK: b"a",
    Reason.HARD_TO_BORROW: b"b",
    Reason.OVER_ADV: b"d",
    Reason.FAT_FINGER: b"e",
    Reason.MARKET_IMPACT: b"r",
    Reason.PORT_RATE: b"u",
    Reason.SYMBOL_RATE: b"v",
    Reason.NO_REFERENCE_PRICE: b"B",
    Reason.LATE_LOC: b"X",
    Reason.KILL_SWITCH: b"y",
    Reason.MAX_ORDER_SHARES: b"p",
    Reason.MAX_ORDER_NOTIONAL: b"n",
    Reason.DUPLICATE: b"w",
}
_OWN_10: Final[dict[Reason, bytes]] = {
    **dict.fromkeys((Reason.NO_SHORT_SALES, Reason.NO_SHORT_EXEMPT, Reason.HARD_TO_BORROW), b"d"),
    Reason.NO_PRE_MARKET: b"g",
    Reason.NO_POST_MARKET: b"h",
    Reason.FAT_FINGER: b"n",
    Reason.RESTRICTED_STOCK: b"{",
    Reason.NO_REFERENCE_PRICE: b"o",
    Reason.LATE_LOC: b"u",
    Reason.KILL_SWITCH: b"m",
    Reason.ISO_CONTROL: b"e",
    Reason.MAX_ORDER_SHARES: b"j",
    Reason.MAX_ORDER_NOTIONAL: b"k",
    Reason.DUPLICATE: b"U",
}
REJECTS: Final = codes.with_alike(_BOTH_VERSIONS | _OWN)
REJECTS_10: Final = codes.with_alike(_BOTH_VERSIONS | _OWN_10)


def cancel_code(reason: Reason) -> bytes:
    if reason is Reason.MINIMUM_NOT_MET:
        return b"q"
    return b"J" if reason is Reason.CROSSED_MARKET else codes.cancel_code(reason)


# Left out, since one away quote cannot stand in for them: ESCN (waits for 08:00), MIDP (midpoint
# only), QCST and QDRK (unprotected venues only), DOTD (rests away) and MOPB (all or nothing).
_STRATEGIES: Final = {
    Routing.ONCE: "CART DOTA DOTI DOTZ LIST LSTY MOPP QRTY QSAV QTFY RFTY SAVE SCAN SCAR SKIP TFTY",
    Routing.REACTIVE: "DOTM QSLV SKNY SOLV STGY",
    Routing.DIRECTED: (
        "IS24 ISAM ISBX ISBY ISBZ ISCB ISCN ISCX ISIX ISLT ISMI ISMX ISNA ISNX ISNY ISPA ISPX ISTX"
    ),
}

# A code that is not here is rejected with `Reason.UNKNOWN_ROUTE`.
ROUTES: Final[dict[str, Routing | None]] = {
    "": None,
    "INET": None,
    **{code: routing for routing, names in _STRATEGIES.items() for code in names.split()},
}
