"""OUCH 4.2 messages, in the editions of 2018 and 2025. Prices have four implied decimals."""

from .layout import (
    CHAR,
    FIRM,
    SYMBOL,
    TOKEN,
    U32,
    U64,
    Field,
    Layout,
    Message,
    by_letter,
    decode_with,
)

PRICE = U32
MARKET_PRICE = 0x7FFFFFFF

# The customer type may be left off, which makes 48 bytes.
ENTER_ORDER = Layout(
    "enter_order",
    "O",
    {
        "token": TOKEN,
        "side": CHAR,
        "shares": U32,
        "symbol": SYMBOL,
        "price": PRICE,
        "time_in_force": U32,
        "firm": FIRM,
        "display": CHAR,
        "capacity": CHAR,
        "iso": CHAR,
        "min_qty": U32,
        "cross_type": CHAR,
        "customer_type": CHAR,
    },
    optional=1,
)
REPLACE_ORDER = Layout(
    "replace_order",
    "U",
    {
        "previous_token": TOKEN,
        "token": TOKEN,
        "shares": U32,
        "price": PRICE,
        "time_in_force": U32,
        "display": CHAR,
        "iso": CHAR,
        "min_qty": U32,
    },
)
CANCEL_ORDER = Layout("cancel_order", "X", {"token": TOKEN, "shares": U32})
MODIFY_ORDER = Layout("modify_order", "M", {"token": TOKEN, "side": CHAR, "shares": U32})
TRADE_NOW = Layout("trade_now", "N", {"token": TOKEN})

INBOUND = by_letter(ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, MODIFY_ORDER, TRADE_NOW)

_ORDER: dict[str, Field] = {"timestamp": U64, "token": TOKEN}
_TERMS: dict[str, Field] = {
    **_ORDER,
    "side": CHAR,
    "shares": U32,
    "symbol": SYMBOL,
    "price": PRICE,
    "time_in_force": U32,
    "firm": FIRM,
    "display": CHAR,
    "order_ref": U64,
    "capacity": CHAR,
    "iso": CHAR,
    "min_qty": U32,
    "cross_type": CHAR,
    "order_state": CHAR,
}
_EXECUTION: dict[str, Field] = {
    **_ORDER,
    "shares": U32,
    "price": PRICE,
    "liquidity": CHAR,
    "match_number": U64,
}

SYSTEM_EVENT = Layout("system_event", "S", {"timestamp": U64, "event_code": CHAR})
ACCEPTED = Layout("accepted", "A", {**_TERMS, "bbo_weight": CHAR})
REPLACED = Layout("replaced", "U", {**_TERMS, "previous_token": TOKEN, "bbo_weight": CHAR})
CANCELED = Layout("canceled", "C", {**_ORDER, "shares": U32, "reason": CHAR})
AIQ_CANCELED = Layout(
    "aiq_canceled",
    "D",
    {
        **_ORDER,
        "shares": U32,
        "reason": CHAR,
        "prevented_shares": U32,
        "price": PRICE,
        "liquidity": CHAR,
    },
)
AIQ_CANCELED_2025 = Layout("aiq_canceled", "D", {**AIQ_CANCELED.fields, "aiq_strategy": CHAR})
EXECUTED = Layout("executed", "E", _EXECUTION)
BROKEN_TRADE = Layout("broken_trade", "B", {**_ORDER, "match_number": U64, "reason": CHAR})
EXECUTED_WITH_REFERENCE_PRICE = Layout(
    "executed_with_reference_price",
    "G",
    {**_EXECUTION, "reference_price": PRICE, "reference_price_type": CHAR},
)
TRADE_CORRECTION = Layout("trade_correction", "F", {**_EXECUTION, "reason": CHAR})
REJECTED = Layout("rejected", "J", {**_ORDER, "reason": CHAR})
CANCEL_PENDING = Layout("cancel_pending", "P", _ORDER)
CANCEL_REJECT = Layout("cancel_reject", "I", _ORDER)
PRIORITY_UPDATE = Layout(
    "priority_update", "T", {**_ORDER, "price": PRICE, "display": CHAR, "order_ref": U64}
)
ORDER_MODIFIED = Layout("order_modified", "M", {**_ORDER, "side": CHAR, "shares": U32})
TRADE_NOW_ACCEPTED = Layout("trade_now_accepted", "N", _ORDER)
# Crossbook's own message, for ports that ask for imbalance indicators.
IMBALANCE = Layout(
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
)

OUTBOUND = by_letter(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    AIQ_CANCELED,
    EXECUTED,
    BROKEN_TRADE,
    EXECUTED_WITH_REFERENCE_PRICE,
    TRADE_CORRECTION,
    REJECTED,
    CANCEL_PENDING,
    CANCEL_REJECT,
    PRIORITY_UPDATE,
    ORDER_MODIFIED,
    TRADE_NOW_ACCEPTED,
    IMBALANCE,
)


def decode_inbound(data: bytes) -> Message:
    return decode_with(INBOUND, data)


def decode_outbound(data: bytes) -> Message:
    """Of either edition."""
    if data[:1] == AIQ_CANCELED_2025.letter and len(data) == AIQ_CANCELED_2025.size:
        return decode_with(by_letter(AIQ_CANCELED_2025), data)
    return decode_with(OUTBOUND, data)
