"""RASH 1.1 and 1.0 messages: fixed-width ASCII with zero-filled numbers.

Prices have four implied decimals, and timestamps are milliseconds since midnight. A name that ends
in `_10` is the 1.0 form of a message that differs; the length alone cannot tell versions apart.
"""

import re
from collections.abc import Mapping

from .layout import (
    CHAR,
    FIRM,
    SYMBOL,
    TOKEN,
    Digits,
    Field,
    Layout,
    Message,
    ProtocolError,
    Text,
    by_letter,
    decode_with,
)

TIMESTAMP = Digits(8)
SHARES = Digits(6)
PRICE = Digits(10)
IDENTIFIER = Digits(9)
TOTAL_SHARES = Digits(12)

_TERMS: dict[str, Field] = {
    "token": TOKEN,
    "side": CHAR,
    "shares": SHARES,
    "symbol": SYMBOL,
    "price": PRICE,
    "time_in_force": Digits(5),
    "firm": FIRM,
    "display": CHAR,
}
_TERMS_10: dict[str, Field] = {**_TERMS, "symbol": Text(6)}
_HANDLING: dict[str, Field] = {
    "min_qty": SHARES,
    "max_floor": SHARES,
    "peg_type": CHAR,
    "peg_sign": CHAR,
    "peg_difference": PRICE,
    "discretion_price": PRICE,
    "discretion_peg_type": CHAR,
    "discretion_peg_sign": CHAR,
    "discretion_peg_difference": PRICE,
    "capacity": CHAR,
    "random_reserve": SHARES,
    "route": Text(4),
    "customer_id": Text(32),
}
_HANDLING_WITH_CROSS: dict[str, Field] = {**_HANDLING, "iso": CHAR, "cross_type": CHAR}
_CUSTOMER_TYPE: dict[str, Field] = {"customer_type": CHAR}
_TRAILING: dict[str, Field] = {**_CUSTOMER_TYPE, "trade_now": CHAR}

ENTER_ORDER = Layout("enter_order", "O", _TERMS | _HANDLING | _TRAILING, optional=2)
ENTER_ORDER_10 = Layout("enter_order", "O", _TERMS_10 | _HANDLING | _CUSTOMER_TYPE, optional=1)
ENTER_ORDER_WITH_CROSS = Layout(
    "enter_order_with_cross", "Q", _TERMS | _HANDLING_WITH_CROSS | _TRAILING, optional=2
)
ENTER_ORDER_WITH_CROSS_10 = Layout(
    "enter_order_with_cross", "Q", _TERMS_10 | _HANDLING_WITH_CROSS | _TRAILING, optional=2
)
CANCEL_ORDER = Layout("cancel_order", "X", {"token": TOKEN, "shares": SHARES})

INBOUND = by_letter(ENTER_ORDER, ENTER_ORDER_WITH_CROSS, CANCEL_ORDER)
INBOUND_10 = by_letter(ENTER_ORDER_10, ENTER_ORDER_WITH_CROSS_10, CANCEL_ORDER)


def _outbound(name: str, letter: str, fields: Mapping[str, Field], optional: int = 0) -> Layout:
    """The timestamp comes first, ahead of the type letter."""
    wire: dict[str, Field] = {"timestamp": TIMESTAMP, **fields}
    return Layout(name, letter, wire, letter_index=1, optional=optional)


_ACCEPTED: dict[str, Field] = {**_TERMS, "order_ref": IDENTIFIER}
_ACCEPTED_10: dict[str, Field] = {**_TERMS_10, "order_ref": IDENTIFIER}
_EXECUTION: dict[str, Field] = {
    "token": TOKEN,
    "shares": SHARES,
    "price": PRICE,
    "liquidity": CHAR,
    "match_number": IDENTIFIER,
}

SYSTEM_EVENT = _outbound("system_event", "S", {"event_code": CHAR})
ACCEPTED = _outbound("accepted", "A", _ACCEPTED | _HANDLING)
ACCEPTED_WITH_CROSS = _outbound("accepted_with_cross", "R", _ACCEPTED | _HANDLING_WITH_CROSS)
# In 1.0 the customer type follows only for a retail order.
ACCEPTED_10 = _outbound("accepted", "A", _ACCEPTED_10 | _HANDLING | _CUSTOMER_TYPE, optional=1)
ACCEPTED_WITH_CROSS_10 = _outbound(
    "accepted_with_cross", "R", _ACCEPTED_10 | _HANDLING_WITH_CROSS | _CUSTOMER_TYPE, optional=1
)
CANCELED = _outbound("canceled", "C", {"token": TOKEN, "shares": SHARES, "reason": CHAR})
REJECTED = _outbound("rejected", "J", {"token": TOKEN, "reason": CHAR})
EXECUTED = _outbound("executed", "E", _EXECUTION)
BROKEN_TRADE = _outbound(
    "broken_trade", "B", {"token": TOKEN, "match_number": IDENTIFIER, "reason": CHAR}
)
EXECUTED_WITH_REFERENCE_PRICE = _outbound(
    "executed_with_reference_price",
    "G",
    {**_EXECUTION, "reference_price": PRICE, "reference_price_type": CHAR},
)
TRADE_CORRECTION = _outbound("trade_correction", "F", {**_EXECUTION, "reason": CHAR})
# Crossbook's own message, for ports that ask for imbalance indicators.
IMBALANCE = _outbound(
    "imbalance",
    "i",
    {
        "symbol": SYMBOL,
        "cross_type": CHAR,
        "paired_shares": TOTAL_SHARES,
        "imbalance_shares": TOTAL_SHARES,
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
    ACCEPTED_WITH_CROSS,
    CANCELED,
    REJECTED,
    EXECUTED,
    BROKEN_TRADE,
    EXECUTED_WITH_REFERENCE_PRICE,
    TRADE_CORRECTION,
    IMBALANCE,
)
OUTBOUND_10 = OUTBOUND | by_letter(ACCEPTED_10, ACCEPTED_WITH_CROSS_10)


def _pattern(field: Field) -> bytes:
    return (b"[0-9]{%d}" if isinstance(field, Digits) else b"[ -~]{%d}") % field.width


_WELL_FORMED = {
    layout: re.compile(layout.letter + b"".join(map(_pattern, layout.fields.values())))
    for layout in [*INBOUND.values(), *INBOUND_10.values()]
}


def inbound(version: str) -> dict[bytes, Layout]:
    return _for_version(version, INBOUND, INBOUND_10)


def check_inbound(data: bytes, version: str = "1.1") -> Layout:
    """The layout of a well-formed inbound message, found quickly enough to precede `struct`.

    Numbers must be all digits, since a price padded with spaces has no certain value. Text must be
    printable, since a line feed echoed over SoupTCP would start a packet of its own.
    """
    layout = inbound(version).get(data[:1])
    if layout is None:
        raise ProtocolError(f"unknown message type {data[:1]!r}" if data else "empty message")
    if not layout.min_size <= len(data) <= layout.size:
        layout.parse(data)  # raises, naming the lengths allowed
    padded = data.ljust(layout.size)
    if not _WELL_FORMED[layout].fullmatch(padded):
        for (key, field), raw in zip(
            layout.fields.items(), layout.struct.unpack(padded)[1:], strict=True
        ):
            if not re.fullmatch(_pattern(field), raw):
                kind = "zero-filled digits" if isinstance(field, Digits) else "printable ASCII"
                raise ProtocolError(f"{layout.name}: {key} must be {kind}, not {raw!r}")
    return layout


def decode_inbound(data: bytes, version: str = "1.1") -> Message:
    return decode_with(by_letter(check_inbound(data, version)), data)


def decode_outbound(data: bytes, version: str = "1.1") -> Message:
    return decode_with(_for_version(version, OUTBOUND, OUTBOUND_10), data, TIMESTAMP.width)


def _for_version(
    version: str, layouts_11: dict[bytes, Layout], layouts_10: dict[bytes, Layout]
) -> dict[bytes, Layout]:
    if version not in ("1.1", "1.0"):
        raise ValueError(f"the RASH version must be '1.1' or '1.0', not {version!r}")
    return layouts_11 if version == "1.1" else layouts_10
