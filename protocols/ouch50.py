"""OUCH 5.0 messages. Prices have four implied decimals."""

from .appendage import TAGS as TAGS
from .appendage import Appendage as Appendage
from .appendage import Ouch50Layout as Ouch50Layout
from .appendage import Tag as Tag
from .appendage import build_options as build_options
from .appendage import parse_options as parse_options
from .layout import CHAR, FIRM, SYMBOL, TOKEN, U16, U32, U64, Field, Message, by_letter, decode_with

PRICE = U64
MARKET_PRICE = 0x7FFFFFFF

_LOCATE_TAGS = {Tag.SHARES_LOCATED, Tag.LOCATE_BROKER}
_TERMS_TAGS = {
    Tag.MIN_QTY,
    Tag.MAX_FLOOR,
    Tag.PRICE_TYPE,
    Tag.POST_ONLY,
    Tag.EXPIRE_TIME,
    Tag.TRADE_NOW,
    Tag.HANDLE_INST,
    Tag.AIQ_STRATEGY,
    Tag.AIQ_GROUP_ID,
}
# Route on Enter, and customer type and group on Replace, come from the April 2023 edition.
_REQUEST_TAGS = {
    *_TERMS_TAGS,
    *_LOCATE_TAGS,
    Tag.CUSTOMER_TYPE,
    Tag.PEG_OFFSET,
    Tag.DISCRETION_PRICE,
    Tag.DISCRETION_PRICE_TYPE,
    Tag.DISCRETION_PEG_OFFSET,
    Tag.RANDOM_RESERVES,
    Tag.GROUP_ID,
}

ENTER_ORDER = Ouch50Layout(
    "enter_order",
    "O",
    {
        "user_ref": U32,
        "side": CHAR,
        "shares": U32,
        "symbol": SYMBOL,
        "price": PRICE,
        "time_in_force": CHAR,
        "display": CHAR,
        "capacity": CHAR,
        "iso": CHAR,
        "cross_type": CHAR,
        "client_order_id": TOKEN,
    },
    Appendage.ALWAYS,
    _REQUEST_TAGS | {Tag.FIRM, Tag.ROUTE},
)
REPLACE_ORDER = Ouch50Layout(
    "replace_order",
    "U",
    {
        "previous_user_ref": U32,
        "user_ref": U32,
        "shares": U32,
        "price": PRICE,
        "time_in_force": CHAR,
        "display": CHAR,
        "iso": CHAR,
        "client_order_id": TOKEN,
    },
    Appendage.ALWAYS,
    _REQUEST_TAGS | {Tag.SIDE},
)
CANCEL_ORDER = Ouch50Layout(
    "cancel_order", "X", {"user_ref": U32, "shares": U32}, Appendage.OPTIONAL
)
MODIFY_ORDER = Ouch50Layout(
    "modify_order",
    "M",
    {"user_ref": U32, "side": CHAR, "shares": U32},
    Appendage.OPTIONAL,
    _LOCATE_TAGS,
)
MASS_CANCEL = Ouch50Layout(
    "mass_cancel",
    "C",
    {"user_ref": U32, "firm": FIRM, "symbol": SYMBOL},
    Appendage.ALWAYS,
    {Tag.GROUP_ID, Tag.SIDE},
)
DISABLE_ORDER_ENTRY = Ouch50Layout(
    "disable_order_entry", "D", {"user_ref": U32, "firm": FIRM}, Appendage.ALWAYS
)
ENABLE_ORDER_ENTRY = Ouch50Layout(
    "enable_order_entry", "E", {"user_ref": U32, "firm": FIRM}, Appendage.ALWAYS
)
ACCOUNT_QUERY = Ouch50Layout("account_query", "Q", {}, Appendage.OPTIONAL)

INBOUND = by_letter(
    ENTER_ORDER,
    REPLACE_ORDER,
    CANCEL_ORDER,
    MODIFY_ORDER,
    MASS_CANCEL,
    DISABLE_ORDER_ENTRY,
    ENABLE_ORDER_ENTRY,
    ACCOUNT_QUERY,
)

_ORDER: dict[str, Field] = {"timestamp": U64, "user_ref": U32}
_TERMS: dict[str, Field] = {
    "side": CHAR,
    "shares": U32,
    "symbol": SYMBOL,
    "price": PRICE,
    "time_in_force": CHAR,
    "display": CHAR,
    "order_ref": U64,
    "capacity": CHAR,
    "iso": CHAR,
    "cross_type": CHAR,
    "order_state": CHAR,
    "client_order_id": TOKEN,
}

SYSTEM_EVENT = Ouch50Layout(
    "system_event", "S", {"timestamp": U64, "event_code": CHAR}, Appendage.NEVER
)
ACCEPTED = Ouch50Layout(
    "accepted",
    "A",
    {**_ORDER, **_TERMS},
    Appendage.ALWAYS,
    (ENTER_ORDER.tags | {Tag.BBO_WEIGHT}) - {Tag.LOCATE_BROKER},
)
REPLACED = Ouch50Layout(
    "replaced",
    "U",
    {"timestamp": U64, "previous_user_ref": U32, "user_ref": U32, **_TERMS},
    Appendage.ALWAYS,
    _TERMS_TAGS | {Tag.FIRM, Tag.BBO_WEIGHT},
)
CANCELED = Ouch50Layout(
    "canceled", "C", {**_ORDER, "shares": U32, "reason": CHAR}, Appendage.IF_IDX
)
AIQ_CANCELED = Ouch50Layout(
    "aiq_canceled",
    "D",
    {
        **_ORDER,
        "shares": U32,
        "reason": CHAR,
        "prevented_shares": U32,
        "price": PRICE,
        "liquidity": CHAR,
        "aiq_strategy": CHAR,
    },
    Appendage.IF_IDX,
)
EXECUTED = Ouch50Layout(
    "executed",
    "E",
    {**_ORDER, "shares": U32, "price": PRICE, "liquidity": CHAR, "match_number": U64},
    Appendage.ALWAYS,
)
BROKEN_TRADE = Ouch50Layout(
    "broken_trade",
    "B",
    {**_ORDER, "match_number": U64, "reason": CHAR, "client_order_id": TOKEN},
    Appendage.IF_IDX,
)
REJECTED = Ouch50Layout(
    "rejected", "J", {**_ORDER, "reason": U16, "client_order_id": TOKEN}, Appendage.IF_IDX
)
CANCEL_PENDING = Ouch50Layout("cancel_pending", "P", _ORDER, Appendage.IF_IDX)
CANCEL_REJECT = Ouch50Layout("cancel_reject", "I", _ORDER, Appendage.IF_IDX)
PRIORITY_UPDATE = Ouch50Layout(
    "priority_update",
    "T",
    {**_ORDER, "price": PRICE, "display": CHAR, "order_ref": U64},
    Appendage.IF_IDX,
)
ORDER_MODIFIED = Ouch50Layout(
    "order_modified", "M", {**_ORDER, "side": CHAR, "shares": U32}, Appendage.IF_IDX, _LOCATE_TAGS
)
RESTATED = Ouch50Layout(
    "restated",
    "R",
    {**_ORDER, "reason": CHAR},
    Appendage.ALWAYS,
    {Tag.SECONDARY_ORDER_REF, Tag.DISPLAY_SHARES, Tag.DISPLAY_PRICE},
)
MASS_CANCEL_RESPONSE = Ouch50Layout(
    "mass_cancel_response",
    "X",
    {**_ORDER, "firm": FIRM, "symbol": SYMBOL},
    Appendage.ALWAYS,
    MASS_CANCEL.tags,
)
DISABLE_ENTRY_RESPONSE = Ouch50Layout(
    "disable_entry_response", "G", {**_ORDER, "firm": FIRM}, Appendage.ALWAYS
)
ENABLE_ENTRY_RESPONSE = Ouch50Layout(
    "enable_entry_response", "K", {**_ORDER, "firm": FIRM}, Appendage.ALWAYS
)
ACCOUNT_QUERY_RESPONSE = Ouch50Layout(
    "account_query_response", "Q", {"timestamp": U64, "next_user_ref": U32}, Appendage.IF_IDX
)
# Crossbook's own message, for ports that ask for imbalance indicators.
IMBALANCE = Ouch50Layout(
    "imbalance",
    "i",
    {
        "timestamp": U64,
        "symbol": SYMBOL,
        "cross_type": CHAR,
        "paired_shares": U64,
        "imbalance_shares": U64,
        "direction": CHAR,
        "reference_price": PRICE,
        "near_price": PRICE,
        "far_price": PRICE,
        "price_variation": CHAR,
        "market_side": CHAR,
    },
    Appendage.NEVER,
)

OUTBOUND = by_letter(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    AIQ_CANCELED,
    EXECUTED,
    BROKEN_TRADE,
    REJECTED,
    CANCEL_PENDING,
    CANCEL_REJECT,
    PRIORITY_UPDATE,
    ORDER_MODIFIED,
    RESTATED,
    MASS_CANCEL_RESPONSE,
    DISABLE_ENTRY_RESPONSE,
    ENABLE_ENTRY_RESPONSE,
    ACCOUNT_QUERY_RESPONSE,
    IMBALANCE,
)


def decode_inbound(data: bytes) -> Message:
    return decode_with(INBOUND, data)


def decode_outbound(data: bytes) -> Message:
    return decode_with(OUTBOUND, data)
