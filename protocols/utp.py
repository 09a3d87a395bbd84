"""UTP 3.0 output messages: the consolidated quotes (UQDF) and trades (UTDF).

A layout's letter is three bytes: version, category and type. Prices have two implied decimals in
the short forms and six elsewhere. A quote's sizes are shares, and a volume is millionths of a
share. Times are nanoseconds since the Unix epoch.
"""

from typing import Final

from .layout import (
    CHAR,
    FIRM,
    U8,
    U16,
    U32,
    U64,
    Field,
    Layout,
    Message,
    ProtocolError,
    Text,
    by_letter,
)

VOLUME_SCALE: Final = 1_000_000

SHORT_PRICE, PRICE, VOLUME = U16, U64, U64
SHORT_SYMBOL, SYMBOL = Text(5), Text(11)

_LETTER_SIZE = 3
_HEADER: dict[str, Field] = {
    "originator": CHAR,
    "sub_market": CHAR,
    "timestamp": U64,
    "participant_timestamp": U64,
    "participant_token": U64,
}
_STOCK: dict[str, Field] = {**_HEADER, "symbol": SYMBOL}
_LONG: dict[str, Field] = {**_HEADER, "finra_timestamp": U64, "symbol": SYMBOL}
_QUOTE_CODES: dict[str, Field] = {
    "quote_condition": CHAR,
    "sip_generated": CHAR,
    "luld_bbo_indicator": CHAR,
    "retail_interest": CHAR,
    "nbbo_indicator": CHAR,
    "luld_nbbo_indicator": CHAR,
}
_ODD_LOTS: dict[str, Field] = {"bolo_indicator": CHAR, "odd_lot_type": CHAR, "odd_lot_count": U16}
_CHANGES: dict[str, Field] = {"consolidated_change": CHAR, "participant_change": CHAR}


def _quote(price: Field, size: Field) -> dict[str, Field]:
    return {"bid_price": price, "bid_size": size, "ask_price": price, "ask_size": size}


def _best(price: Field, size: Field) -> dict[str, Field]:
    bid = {"bid_market": CHAR, "bid_price": price, "bid_size": size}
    return {**bid, "ask_market": CHAR, "ask_price": price, "ask_size": size}


def _level(price: Field) -> dict[str, Field]:
    return {"market": CHAR, "side": CHAR, "price": price, "size": U16}


def _sale(price: Field) -> dict[str, Field]:
    return {
        "trade_id": U64,
        "price": price,
        "volume": VOLUME,
        "sale_condition": Text(4),
        "trade_through_exempt": CHAR,
    }


QUOTE_SHORT = Layout(
    "quote_short",
    "1QC",
    {**_HEADER, "symbol": SHORT_SYMBOL, **_quote(SHORT_PRICE, U16), **_QUOTE_CODES, **_ODD_LOTS},
)
QUOTE_LONG = Layout(
    "quote_long",
    "1QD",
    {**_LONG, **_quote(PRICE, U32), **_QUOTE_CODES, "adf_indicator": CHAR, **_ODD_LOTS},
)
TRADE_SHORT = Layout(
    "trade_short",
    "1TM",
    {**_HEADER, "finra_timestamp": U64, "symbol": SHORT_SYMBOL, **_sale(SHORT_PRICE), **_CHANGES},
)
TRADE_LONG = Layout("trade_long", "1TN", {**_LONG, **_sale(PRICE), "seller_days": U16, **_CHANGES})
TRADE_CANCEL = Layout(
    "trade_cancel",
    "1TO",
    {
        **_LONG,
        "cancel_type": CHAR,
        **_sale(PRICE),
        "seller_days": U16,
        "consolidated_high": PRICE,
        "consolidated_low": PRICE,
        "consolidated_last": PRICE,
        "consolidated_volume": VOLUME,
        "consolidated_change": CHAR,
        "consolidated_last_market": CHAR,
        "participant_high": PRICE,
        "participant_low": PRICE,
        "participant_last": PRICE,
        "participant_volume": VOLUME,
    },
)
TRADING_ACTION = Layout(
    "trading_action",
    "1AH",
    {
        **_STOCK,
        "trading_state": CHAR,
        "action_sequence": U32,
        "action_time": U64,
        "reason": Text(6),
    },
)
SYMBOL_DIRECTORY = Layout(
    "symbol_directory",
    "1AB",
    {
        **_STOCK,
        "old_symbol": SYMBOL,
        "name": Text(30),
        "issue_class": CHAR,
        "issue_subtype": Text(2),
        "market_category": CHAR,
        "authenticity": CHAR,
        "short_sale_threshold": CHAR,
        "round_lot_size": U16,
        "financial_status": CHAR,
    },
)
REG_SHO_RESTRICTION = Layout("reg_sho_restriction", "1AV", {**_STOCK, "reg_sho_action": CHAR})
PRICE_BAND = Layout(
    "price_band",
    "1AP",
    {
        **_STOCK,
        "band_indicator": CHAR,
        "effective_time": U64,
        "lower_band": PRICE,
        "upper_band": PRICE,
    },
)
AUCTION_COLLAR = Layout(
    "auction_collar",
    "1AE",
    {
        **_STOCK,
        "action_sequence": U32,
        "reference_price": PRICE,
        "upper_collar": PRICE,
        "lower_collar": PRICE,
        "extension_count": U8,
    },
)
START_OF_DAY = Layout("start_of_day", "1CI", _HEADER)
SESSION_OPEN = Layout("session_open", "1CO", _HEADER)
SESSION_CLOSE = Layout("session_close", "1CC", _HEADER)
END_OF_DAY = Layout("end_of_day", "1CJ", _HEADER)
END_OF_TRANSMISSIONS = Layout("end_of_transmissions", "1CZ", _HEADER)

MESSAGES = by_letter(
    QUOTE_SHORT,
    QUOTE_LONG,
    TRADE_SHORT,
    TRADE_LONG,
    TRADE_CANCEL,
    TRADING_ACTION,
    SYMBOL_DIRECTORY,
    REG_SHO_RESTRICTION,
    PRICE_BAND,
    AUCTION_COLLAR,
    START_OF_DAY,
    SESSION_OPEN,
    SESSION_CLOSE,
    END_OF_DAY,
    END_OF_TRANSMISSIONS,
)

# A quote's appendages have no letter: its indicators say which follow. BOLO is the best odd lot.
_MPIDS: dict[str, Field] = {"bid_mpid": FIRM, "ask_mpid": FIRM}
NBBO_SHORT = Layout("nbbo_short", "", {"quote_condition": CHAR, **_best(SHORT_PRICE, U16)})
NBBO_LONG = Layout("nbbo_long", "", {"quote_condition": CHAR, **_best(PRICE, U32)})
ADF_MPIDS = Layout("adf_mpids", "", _MPIDS)
BOLO_SHORT = Layout("bolo_short", "", _best(SHORT_PRICE, U16))
BOLO_LONG = Layout("bolo_long", "", _best(PRICE, U16))
BOLO_MPID = Layout("bolo_mpid", "", {**_best(PRICE, U16), **_MPIDS})
ODD_LOT_SHORT = Layout("odd_lot_short", "", _level(SHORT_PRICE))
ODD_LOT_LONG = Layout("odd_lot_long", "", _level(PRICE))
ODD_LOT_MPID = Layout("odd_lot_mpid", "", {**_level(PRICE), "mpid": FIRM})

_ANNOUNCED: dict[str, dict[str, Layout | None]] = {
    "nbbo_indicator": {"0": None, "1": None, "2": NBBO_SHORT, "3": NBBO_LONG, "4": None},
    "adf_indicator": {"": None, "0": None, "1": None, "2": ADF_MPIDS},
    "bolo_indicator": {"0": None, "1": None, "2": BOLO_SHORT, "3": BOLO_LONG, "5": BOLO_MPID},
    "odd_lot_type": {"0": None, "2": ODD_LOT_SHORT, "3": ODD_LOT_LONG, "5": ODD_LOT_MPID},
}
_APPENDAGES = {"nbbo": "nbbo_indicator", "adf": "adf_indicator", "bolo": "bolo_indicator"}


def decode(data: bytes) -> Message:
    """A quote also has "nbbo", "adf" and "bolo", each a message or None, and a list "odd_lots"."""
    if len(data) < _LETTER_SIZE:
        raise ProtocolError(f"a message of length {len(data)} is too short to have a type")
    layout = MESSAGES.get(data[:_LETTER_SIZE])
    if layout is None:
        raise ProtocolError(f"unknown message type {data[:_LETTER_SIZE]!r}")
    if layout in (QUOTE_SHORT, QUOTE_LONG):
        return _decode_quote(layout, data)
    return _parse(layout, data)


def _parse(layout: Layout, data: bytes) -> Message:
    return {"type": layout.name, **layout.parse(data)}


def _announced(quote: Message, indicator: str) -> Layout | None:
    code = quote.get(indicator, "")  # the short form has no ADF indicator
    if code not in _ANNOUNCED[indicator]:
        raise ProtocolError(f"{quote['type']}: unknown {indicator} {code!r}")
    return _ANNOUNCED[indicator][code]


def _decode_quote(layout: Layout, data: bytes) -> Message:
    quote = _parse(layout, data[: layout.size])
    parts = [(key, part) for key, code in _APPENDAGES.items() if (part := _announced(quote, code))]
    count = quote["odd_lot_count"]
    if level := _announced(quote, "odd_lot_type"):
        parts += [("odd_lots", level)] * count
    elif count:
        raise ProtocolError(f"{layout.name}: odd_lot_count is {count}, but odd_lot_type is '0'")
    size = layout.size + sum(part.size for _, part in parts)
    if len(data) != size:
        raise ProtocolError(
            f"{layout.name} with these indicators must be {size} bytes long, not {len(data)}"
        )
    quote |= {**dict.fromkeys(_APPENDAGES), "odd_lots": []}
    start = layout.size
    for key, part in parts:
        fields = _parse(part, data[start : start + part.size])
        start += part.size
        if part is level:
            quote[key].append(fields)
        else:
            quote[key] = fields
    return quote
