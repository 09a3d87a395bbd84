"""Reading the messages of FIX, FLITE and drop copy ports as reports."""

from decimal import Decimal
from typing import Any

from ...protocols.fix import FieldError, Message, msg_types, tags
from ...protocols.fix.dictionary import TAG_NAMES, TYPE_NAMES
from ...protocols.layout import ProtocolError
from ..report import Report, ReportKind
from .prices import from_wire

_KINDS: dict[str, ReportKind] = {
    "0": "accepted",
    "1": "executed",
    "2": "executed",
    "4": "canceled",
    "5": "replaced",
    "6": "cancel_pending",
    "8": "rejected",
}
_RESTATEMENTS: dict[str, ReportKind] = {"1": "modified", "3": "repriced", "5": "canceled"}
_PURGES: dict[str, ReportKind] = {"1": "mass_canceled", "2": "disabled", "3": "enabled"}
_PRICED = ("accepted", "replaced", "repriced")


def read_report(message: Message) -> Report:
    """As the wire has it: the shares of a cancel are left to those who know the order."""
    try:
        return _read(message)
    except (FieldError, KeyError) as error:
        raise ProtocolError(f"{message!r} cannot be read: {error}") from None


def named_fields(message: Message) -> dict[str, Any]:
    named = {TAG_NAMES.get(tag, str(tag)): value for tag, value in message.fields.items()}
    return {"type": TYPE_NAMES.get(message.type, "unknown"), **named}


def _read(message: Message) -> Report:
    given, fields = message.fields, named_fields(message)
    common: dict[str, Any] = {
        "id": given.get(tags.CL_ORD_ID),
        "previous_id": given.get(tags.ORIG_CL_ORD_ID),
        "symbol": given.get(tags.SYMBOL),
        "sequence": message.number(tags.MSG_SEQ_NUM),
        "fields": fields,
    }
    if message.type == msg_types.EXECUTION_REPORT:
        return _execution(message, common)
    if message.type == msg_types.ORDER_CANCEL_REJECT:
        reason = given.get(tags.TEXT, given.get(tags.CXL_REJ_REASON))
        return Report("cancel_rejected", reason=reason, **common)
    if message.type == msg_types.TRADING_SESSION_STATUS:
        return Report("system", reason=given[tags.TRAD_SES_STATUS], **common)
    if message.type == msg_types.PURGE_REPLY:
        if given[tags.PURGE_RESULT] == "0":
            return Report("rejected", reason=given.get(tags.PURGE_REJECT_TEXT), **common)
        return Report(_PURGES[given[tags.PURGE_ACTION]], **common)
    if message.type != msg_types.IMBALANCE:
        raise ProtocolError(f"{message!r} is of an unknown type")
    # As on the other protocols: numbers, with prices in ten-thousandths.
    for tag in (tags.PAIRED_SHARES, tags.IMBALANCE_SHARES):
        fields[TAG_NAMES[tag]] = message.shares(tag)
    for tag in (tags.REFERENCE_PRICE, tags.NEAR_PRICE, tags.FAR_PRICE):
        fields[TAG_NAMES[tag]] = message.price(tag)
    for tag in (tags.PRICE_VARIATION, tags.MARKET_SIDE):
        fields.setdefault(TAG_NAMES[tag], "")
    return Report("imbalance", **common)


def _execution(message: Message, common: dict[str, Any]) -> Report:
    given = message.fields
    leaves = message.shares(tags.LEAVES_QTY)
    common |= {"leaves": leaves, "order_ref": message.number(tags.ORDER_ID) or None}
    if tags.EXEC_REF_ID in given:
        reason = given.get(tags.TEXT, given.get(tags.LIQUIDITY_FLAG))
        return Report(
            "broken", match_number=_match_number(message, tags.EXEC_REF_ID), reason=reason, **common
        )
    if tags.EXEC_RESTATEMENT_REASON in given:
        kind = _RESTATEMENTS[given[tags.EXEC_RESTATEMENT_REASON]]
    else:
        kind = _KINDS[given[tags.EXEC_TYPE]]
    if kind == "executed":
        return Report(
            kind,
            shares=message.shares(tags.LAST_SHARES),
            price=from_wire(message.price(tags.LAST_PX)),
            liquidity=given.get(tags.LIQUIDITY_FLAG),
            match_number=_match_number(message, tags.EXEC_ID),
            **common,
        )
    shares = leaves if kind in ("accepted", "replaced", "modified") else None
    if kind == "canceled" and leaves == 0:
        shares = message.shares(tags.ORDER_QTY) - message.shares(tags.CUM_QTY)
    price = ranked_price(message) if kind in _PRICED else None
    return Report(kind, shares=shares, price=price, reason=given.get(tags.TEXT), **common)


def ranked_price(message: Message) -> Decimal | None:
    tag = tags.DISPLAY_PRICE if tags.DISPLAY_PRICE in message.fields else tags.PRICE
    return from_wire(message.price(tag)) if tag in message.fields else None


def _match_number(message: Message, tag: int) -> int | None:
    """In a cross, a dash and the order's number follow it."""
    digits = message.text(tag).partition("-")[0]
    return int(digits) if digits.isascii() and digits.isdigit() else None
