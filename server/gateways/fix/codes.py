"""The values of FIX tags, and which of them a stock FIX 4.2 dictionary accepts."""

from typing import Final

from ....engine.kinds import Peg, Side
from ....engine.reasons import Reason, Why
from ..ouch import reject_codes
from ..rash import codes as rash_codes
from .resends import STALE, STALE_LETTER

SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SHORT, "6": Side.SHORT_EXEMPT}
SIDE_CODES: Final = {side: code for code, side in SIDES.items()}
OTHER_SIDES: Final = ("3", "4", "7", "8", "9")  # in FIX, but not at Nasdaq
PEGS: Final = {"M": Peg.MIDPOINT, "R": Peg.PRIMARY, "P": Peg.MARKET}
PEG_CODES: Final = {peg: code for code, peg in PEGS.items()}
LOCKS: Final = (Reason.LOCKED_FOR_OPEN, Reason.MOC_LOCKED, Reason.LOC_LOCKED, Reason.IO_LOCKED)

STOCK_TIMES_IN_FORCE: Final = frozenset("0123456")
STOCK_CAPACITIES: Final = frozenset("ABCDEFHIJKLMNOPRSTUWXYZ")
_NOT_STOCK_INSTRUCTIONS: Final = ("Q", "b", "f")

ROUTES: Final = {
    code: routing for code, routing in rash_codes.ROUTES.items() if code not in ("ISTX", "LSTY")
}
# One quote stands for all away markets, so only a directed order can tell them apart.
USUAL_CONTRA_BROKER: Final = "ARCX"
CONTRA_BROKERS: Final = {
    "ISAM": "XASE",
    "ISNY": "XNYS",
    "ISCX": "XCHI",
    "ISCN": "XCIS",
    "ISBX": "XBOS",
    "ISPX": "XPSX",
    "ISBZ": "BATS",
    "ISBY": "BATY",
    "ISNA": "EDGA",
    "ISNX": "EDGX",
    "ISIX": "IEXG",
    "ISLT": "LTSE",
    "ISMX": "MEMX",
    "ISMI": "EPRL",
    "IS24": "24EQ",
}

# FIX has no F or M, and gives U and Y meanings of its own.
_REJECTS: Final = {
    reason: code.decode() for reason, code in rash_codes.REJECTS.items() if code not in b"FMUY"
} | {Reason.BAD_ORDER_TYPE: "V", Reason.NO_LOCATE: "Y"}
_REJECT_NUMBERS: Final = {Reason.UNKNOWN_ROUTE: 0x1C, Reason.NO_LOCATE: 0x27}


def reject_letter(why: Why) -> str:
    return STALE_LETTER if why == STALE else _REJECTS.get(why.reason, "O")


def reject_number(reason: Reason) -> int:
    return _REJECT_NUMBERS.get(reason) or reject_codes.reject_code(reason)


def cancel_letter(reason: Reason) -> str:
    return "L" if reason is Reason.DISCONNECTED else rash_codes.cancel_code(reason).decode()


def exec_inst(letters: list[str], strict: bool) -> str | None:
    sent = [each for each in letters if strict or each not in _NOT_STOCK_INSTRUCTIONS]
    return " ".join(sent) or None


def written(fields: dict[int, str | None]) -> str:
    """Printable values as a run of fields, without those that are empty."""
    return "".join([f"{tag}={value}\x01" for tag, value in fields.items() if value])
