"""TotalView-ITCH 5.0 and GLIMPSE 5.0 messages, and the BinaryFILE container.

Prices have four implied decimals; the circuit breaker levels have eight.
"""

import struct
from collections.abc import Iterator
from io import BufferedIOBase, RawIOBase
from typing import IO

from .layout import (
    CHAR,
    FIRM,
    SYMBOL,
    U16,
    U32,
    U48,
    U64,
    Digits,
    Field,
    Layout,
    Message,
    ProtocolError,
    Text,
    by_letter,
    decode_with,
)

PRICE = U32

_HEADER: dict[str, Field] = {"locate": U16, "tracking_number": U16, "timestamp": U48}
HEADER = struct.Struct(">" + "".join(field.format for field in _HEADER.values()))
_STOCK: dict[str, Field] = {**_HEADER, "symbol": SYMBOL}
_ORDER: dict[str, Field] = {**_HEADER, "order_ref": U64}
_ADD: dict[str, Field] = {**_ORDER, "side": CHAR, "shares": U32, "symbol": SYMBOL, "price": PRICE}
_EXECUTION: dict[str, Field] = {**_ORDER, "shares": U32, "match_number": U64}

SYSTEM_EVENT = Layout("system_event", "S", {**_HEADER, "event_code": CHAR})
STOCK_DIRECTORY = Layout(
    "stock_directory",
    "R",
    {
        **_STOCK,
        "market_category": CHAR,
        "financial_status": CHAR,
        "round_lot_size": U32,
        "round_lots_only": CHAR,
        "issue_class": CHAR,
        "issue_subtype": Text(2),
        "authenticity": CHAR,
        "short_sale_threshold": CHAR,
        "ipo_flag": CHAR,
        "luld_tier": CHAR,
        "etp_flag": CHAR,
        "etp_leverage": U32,
        "inverse": CHAR,
    },
)
TRADING_ACTION = Layout(
    "trading_action", "H", {**_STOCK, "trading_state": CHAR, "reserved": CHAR, "reason": Text(4)}
)
REG_SHO_RESTRICTION = Layout("reg_sho_restriction", "Y", {**_STOCK, "reg_sho_action": CHAR})
PARTICIPANT_POSITION = Layout(
    "participant_position",
    "L",
    {
        **_HEADER,
        "firm": FIRM,
        "symbol": SYMBOL,
        "primary_market_maker": CHAR,
        "market_maker_mode": CHAR,
        "participant_state": CHAR,
    },
)
CIRCUIT_BREAKER_LEVELS = Layout(
    "circuit_breaker_levels", "V", {**_HEADER, "level_1": U64, "level_2": U64, "level_3": U64}
)
CIRCUIT_BREAKER_STATUS = Layout("circuit_breaker_status", "W", {**_HEADER, "breached_level": CHAR})
IPO_QUOTING_PERIOD = Layout(
    "ipo_quoting_period", "K", {**_STOCK, "release_time": U32, "qualifier": CHAR, "price": PRICE}
)
LULD_AUCTION_COLLAR = Layout(
    "luld_auction_collar",
    "J",
    {
        **_STOCK,
        "reference_price": PRICE,
        "upper_collar": PRICE,
        "lower_collar": PRICE,
        "extension_count": U32,
    },
)
OPERATIONAL_HALT = Layout(
    "operational_halt", "h", {**_STOCK, "market_code": CHAR, "halt_action": CHAR}
)
ADD_ORDER = Layout("add_order", "A", _ADD)
ADD_ORDER_ATTRIBUTED = Layout("add_order_attributed", "F", {**_ADD, "firm": FIRM})
ORDER_EXECUTED = Layout("order_executed", "E", _EXECUTION)
ORDER_EXECUTED_WITH_PRICE = Layout(
    "order_executed_with_price", "C", {**_EXECUTION, "printable": CHAR, "price": PRICE}
)
ORDER_CANCEL = Layout("order_cancel", "X", {**_ORDER, "shares": U32})
ORDER_DELETE = Layout("order_delete", "D", _ORDER)
ORDER_REPLACE = Layout(
    "order_replace",
    "U",
    {**_HEADER, "previous_order_ref": U64, "order_ref": U64, "shares": U32, "price": PRICE},
)
TRADE = Layout("trade", "P", {**_ADD, "match_number": U64})
CROSS_TRADE = Layout(
    "cross_trade",
    "Q",
    {
        **_HEADER,
        "shares": U64,
        "symbol": SYMBOL,
        "price": PRICE,
        "match_number": U64,
        "cross_type": CHAR,
    },
)
BROKEN_TRADE = Layout("broken_trade", "B", {**_HEADER, "match_number": U64})
IMBALANCE = Layout(
    "imbalance",
    "I",
    {
        **_HEADER,
        "paired_shares": U64,
        "imbalance_shares": U64,
        "direction": CHAR,
        "symbol": SYMBOL,
        "far_price": PRICE,
        "near_price": PRICE,
        "reference_price": PRICE,
        "cross_type": CHAR,
        "price_variation": CHAR,
    },
)
RETAIL_INTEREST = Layout("retail_interest", "N", {**_STOCK, "interest_flag": CHAR})
DIRECT_LISTING_PRICE_DISCOVERY = Layout(
    "direct_listing_price_discovery",
    "O",
    {
        **_STOCK,
        "open_eligible": CHAR,
        "min_price": PRICE,
        "max_price": PRICE,
        "near_price": PRICE,
        "near_time": U64,
        "lower_collar": PRICE,
        "upper_collar": PRICE,
    },
)
# GLIMPSE only. The sequence is that of the first ITCH message to apply after the snapshot.
END_OF_SNAPSHOT = Layout("end_of_snapshot", "G", {"sequence": Digits(20, fill=b" ")})

MESSAGES = by_letter(
    SYSTEM_EVENT,
    STOCK_DIRECTORY,
    TRADING_ACTION,
    REG_SHO_RESTRICTION,
    PARTICIPANT_POSITION,
    CIRCUIT_BREAKER_LEVELS,
    CIRCUIT_BREAKER_STATUS,
    IPO_QUOTING_PERIOD,
    LULD_AUCTION_COLLAR,
    OPERATIONAL_HALT,
    ADD_ORDER,
    ADD_ORDER_ATTRIBUTED,
    ORDER_EXECUTED,
    ORDER_EXECUTED_WITH_PRICE,
    ORDER_CANCEL,
    ORDER_DELETE,
    ORDER_REPLACE,
    TRADE,
    CROSS_TRADE,
    BROKEN_TRADE,
    IMBALANCE,
    RETAIL_INTEREST,
    DIRECT_LISTING_PRICE_DISCOVERY,
    END_OF_SNAPSHOT,
)


def decode(data: bytes) -> Message:
    return decode_with(MESSAGES, data)


def read_binary_file(file: IO[bytes] | BufferedIOBase | RawIOBase) -> Iterator[bytes]:
    """Yield each undecoded message of a BinaryFILE, up to its end marker or a plain end of file."""
    buffer = b""
    consumed = 0
    while chunk := file.read(1 << 16):
        buffer += chunk
        start = 0
        while start + 2 <= len(buffer):
            end = start + 2 + (buffer[start] << 8 | buffer[start + 1])
            if end == start + 2:
                return
            if end > len(buffer):
                break
            yield buffer[start + 2 : end]
            start = end
        buffer = buffer[start:]
        consumed += start
    if buffer:
        raise ProtocolError(f"the file ends inside the record that starts at byte {consumed}")
