"""Rewrites an acceptor's entries, which are stored as FIX 4.2, for a peer on FIX 4.0 or 4.1."""

from typing import Final

from . import msg_types, tags
from .dictionary import FIX40, FIX41, OPTIONAL_HEADER_TAGS

MAX_INT: Final = 2**31 - 1  # engines read FIX's int into 32 bits

_FIRST_USER_TAG: Final = 5000
_REPORT_40: Final = frozenset(
    (
        *(1, 6, 11, 14, 17, 18, 19, 20, 29, 30, 31, 32, 37, 38, 39, 40, 44, 47, 54, 55, 58, 59),
        *(60, 65, 75, 76, 99, 103, 109, 126),
    )
)
_CANCEL_REJECT_40: Final = frozenset((11, 37, 58, 76, 102, 109))
_REJECT: Final = frozenset((45, 58))
_LOGON_40: Final = frozenset((98, 108))
# Of the standard tags that Nasdaq uses, those that each message has. Other types lose none.
BODY_TAGS: Final[dict[str, dict[str, frozenset[int]]]] = {
    FIX40: {"3": _REJECT, "8": _REPORT_40, "9": _CANCEL_REJECT_40, "A": _LOGON_40},
    FIX41: {
        "3": _REJECT,
        "8": _REPORT_40 | {41, 150, 151, 211},
        "9": _CANCEL_REJECT_40 | {39, 41},
        "A": _LOGON_40 | {141},
    },
}
SIDES: Final = {FIX40: frozenset("123456"), FIX41: frozenset("12345678")}
CAPACITIES: Final = {FIX40: frozenset("ACDIJKMNUWY"), FIX41: frozenset("ABCDEFHIJKLMNOPRSTUWXYZ")}
_INSTRUCTIONS: Final = ("M", "R", "P", "B", "N")  # the most telling first
_REFUSED_SIDE: Final = "3"  # buy minus: every version has it, and Nasdaq takes it in none
_TIMES: Final = (tags.TRANSACT_TIME, tags.EXPIRE_TIME)
_APPLICATION: Final = (msg_types.EXECUTION_REPORT, msg_types.ORDER_CANCEL_REJECT)


def rewrite(entry: bytes, version: str, strict: bool) -> bytes:
    """The entry in that version's terms, but for its ExecIDs. It must hold no data field.

    Nasdaq documents one layout for all versions, so with `strict` a report keeps its tags.
    """
    time, _, body = entry.decode("latin-1").partition("35=")
    parts = body.split("\x01")
    msg_type = parts[0]
    if msg_type == msg_types.BUSINESS_MESSAGE_REJECT:  # stored while the port spoke FIX 4.2
        msg_type = msg_types.REJECT
    known = None if strict and msg_type in _APPLICATION else BODY_TAGS[version].get(msg_type)
    fields: dict[int, str] = {}
    for part in parts[1:-1]:
        name, _, value = part.partition("=")
        tag = int(name)
        if known is None or tag in known or tag >= _FIRST_USER_TAG or tag in OPTIONAL_HEADER_TAGS:
            fields[tag] = value.partition(".")[0] if tag in _TIMES else value
    if msg_type == msg_types.EXECUTION_REPORT and not strict:
        if "\x01150=D\x01" in body:
            _as_replace(fields)
        _fit_values(fields, version)
    rest = "".join([f"{tag}={value}\x01" for tag, value in fields.items()])
    return f"{time}35={msg_type}\x01{rest}".encode("latin-1")


def _as_replace(fields: dict[int, str]) -> None:
    """Restatements came with FIX 4.2. Before it, an order whose terms changed was replaced."""
    if tags.EXEC_TYPE in fields:
        fields[tags.EXEC_TYPE] = "5"
    if fields[tags.ORD_STATUS] != "6":  # a pending cancel outranks it
        fields[tags.ORD_STATUS] = "5"


def _fit_values(fields: dict[int, str], version: str) -> None:
    if fields.get(tags.CAPACITY, "A") not in CAPACITIES[version]:
        del fields[tags.CAPACITY]
    if tags.EXEC_INST in fields:  # the stock dictionaries allow one letter
        given = fields[tags.EXEC_INST].split()
        letters = [each for each in _INSTRUCTIONS if each in given]
        if letters:
            fields[tags.EXEC_INST] = letters[0]
        else:
            del fields[tags.EXEC_INST]
    # Only a rejected order can have these two faults, and its report must have both tags.
    if fields[tags.SIDE] not in SIDES[version]:
        fields[tags.SIDE] = _REFUSED_SIDE
    if abs(int(fields[tags.ORDER_QTY])) > MAX_INT:
        fields[tags.ORDER_QTY] = str(MAX_INT)
