"""The numeric reject codes of OUCH 5.0, which FIX repeats in tag 22204."""

from typing import Final

from ....engine.reasons import Reason
from ..codes import with_alike

_TABLE: Final = {
    0x01: (Reason.NO_QUOTE,),
    0x02: (Reason.CLOSED, Reason.AFTER_CLOSE),
    0x03: (Reason.BAD_DISPLAY, Reason.NOT_MARKET_MAKER),
    0x04: (Reason.BAD_RESERVE,),
    0x05: (Reason.BAD_PEG,),
    0x06: (Reason.LIMIT_ORDER_PROTECTION,),
    0x07: (Reason.HALTED,),
    0x08: (Reason.BAD_ISO,),
    0x09: (Reason.BAD_SIDE,),
    0x0C: (Reason.FIRM_NOT_AUTHORIZED, Reason.ENTRY_DISABLED),
    0x0D: (Reason.BAD_MIN_QTY,),
    0x0E: (Reason.NO_REFERENCE_PRICE,),
    0x11: (Reason.PEG_NOT_ON_PORT, Reason.MARKET_HOURS_ONLY),
    0x12: (Reason.CROSSED_MARKET,),
    0x13: (Reason.BAD_SHARES, Reason.ODD_LOT),
    0x14: (
        Reason.BAD_CROSS,
        Reason.NOT_FOR_CLOSING_CROSS,
        Reason.ON_OPEN_CUTOFF,
        Reason.MOC_CUTOFF,
        Reason.LOC_CUTOFF,
        Reason.IO_CUTOFF,
    ),
    0x15: (
        Reason.BAD_CHANGE,
        Reason.LOCKED_FOR_OPEN,
        Reason.MOC_LOCKED,
        Reason.LOC_LOCKED,
        Reason.IO_LOCKED,
    ),
    0x16: (Reason.BAD_ROUTE,),
    0x17: (Reason.UNKNOWN_SYMBOL,),
    0x19: (Reason.LATE_LOC,),
    0x1A: (Reason.RETAIL,),
    0x1B: (Reason.MIDPOINT_FLOOR,),
    0x1D: (Reason.BAD_PRICE, Reason.OFF_TICK, Reason.BAD_DISCRETION, Reason.MARKET_MAKER_LIMIT),
    0x1E: (Reason.MAX_ROUTED_ORDER,),
    0x20: (Reason.KILL_SWITCH,),
    0x21: (Reason.MARKET_IMPACT,),
    0x22: (Reason.RESTRICTED_STOCK,),
    0x23: (Reason.HARD_TO_BORROW,),
    0x24: (Reason.ISO_CONTROL,),
    0x25: (Reason.OVER_ADV,),
    0x26: (Reason.FAT_FINGER,),
    0x28: (Reason.SYMBOL_RATE,),
    0x29: (Reason.PORT_RATE,),
    0x2A: (Reason.DUPLICATE,),
    0x2B: (Reason.NO_SHORT_SALES,),
    0x2C: (Reason.MARKET_ORDER_PROTECTION, Reason.NO_MARKET_ORDERS),
    0x2D: (Reason.NO_PRE_MARKET,),
    0x2E: (Reason.NO_POST_MARKET,),
    0x2F: (Reason.NO_SHORT_EXEMPT,),
    0x30: (Reason.MAX_ORDER_NOTIONAL,),
    0x31: (Reason.MAX_ORDER_SHARES,),
    0x33: (Reason.NO_IPO_MARKET_BUYS,),
    0x40: (Reason.BAD_SELF_MATCH,),
}
_CODES: Final = with_alike({x: code for code, reasons in _TABLE.items() for x in reasons})
_OTHER: Final = 0x0F


def reject_code(reason: Reason) -> int:
    return _CODES.get(reason, _OTHER)
