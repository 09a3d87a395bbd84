"""The market's vocabulary. The values are stored in journals, so they never change."""

from enum import StrEnum
from typing import Final


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "short"
    SHORT_EXEMPT = "short_exempt"


class OrderType(StrEnum):
    """Rule 4702(b). On-open and on-close orders are any of these, flagged for a cross."""

    PRICE_TO_COMPLY = "price_to_comply"
    PRICE_TO_DISPLAY = "price_to_display"
    NON_DISPLAYED = "non_displayed"
    POST_ONLY = "post_only"
    MIDPOINT_POST_ONLY = "midpoint_post_only"
    SUPPLEMENTAL = "supplemental"
    MARKET_MAKER_PEG = "market_maker_peg"
    IMBALANCE_ONLY = "imbalance_only"
    EXTENDED_LIFE = "extended_life"
    EXTENDED_LIFE_AND_BOOK = "extended_life_and_book"
    EXTENDED_CLOSE = "extended_close"


class Tif(StrEnum):
    """Rule 4703(a)."""

    IOC = "ioc"
    MDAY = "mday"
    MGTC = "mgtc"
    SDAY = "sday"
    SGTC = "sgtc"
    SHEX = "shex"
    GTMC = "gtmc"


class Peg(StrEnum):
    PRIMARY = "primary"
    MARKET = "market"
    MIDPOINT = "midpoint"


class Cross(StrEnum):
    OPEN = "open"
    CLOSE = "close"
    HALT = "halt"


class Routing(StrEnum):
    ONCE = "once"  # take our book, route, post the rest
    REACTIVE = "reactive"  # and route again when later locked or crossed
    DIRECTED = "directed"  # skip our book


class TradeNow(StrEnum):
    """Which locking orders a resting order takes from (4703(m))."""

    ANY = "any"
    MIDPOINT = "midpoint"


class Scope(StrEnum):
    """Whose orders anti-internalization keeps apart (4757(a)(4))."""

    NONE = "none"
    MPID = "mpid"
    OWNER = "owner"
    AFFILIATE = "affiliate"
    ANY = "any"


class Prevention(StrEnum):
    DECREMENT = "decrement"
    CANCEL_OLDEST = "cancel_oldest"
    CANCEL_NEWEST = "cancel_newest"
    USE_REMOVER = "use_remover"  # whatever the incoming order chooses


class Weight(StrEnum):
    """Where a displayed order stood against the NBBO as it was placed."""

    IMPROVES = "improves"
    SETS = "sets"  # our own best price, joining the NBBO
    NEAREST = "nearest"
    NEAR = "near"
    FAR = "far"
    FURTHEST = "furthest"


class Choice(StrEnum):
    """What a fixed port wants done with an adjusted order once the obstacle has gone."""

    REMAIN = "remain"
    CANCEL = "cancel"
    DISPLAY = "display"


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    MARKET = "market"
    POST_MARKET = "post_market"


class Milestone(StrEnum):
    DAY_START = "day_start"
    SYSTEM_OPEN = "system_open"
    MARKET_OPEN = "market_open"
    MARKET_CLOSE = "market_close"
    SYSTEM_CLOSE = "system_close"
    DAY_END = "day_end"


class TradingState(StrEnum):
    TRADING = "trading"
    HALTED = "halted"
    QUOTING = "quoting"
    PAUSED = "paused"


class Liquidity(StrEnum):
    ADDED = "added"
    ADDED_HIDDEN = "added_hidden"
    ADDED_RESERVE = "added_reserve"
    ADDED_MIDPOINT = "added_midpoint"
    SUPPLEMENTAL = "supplemental"
    REMOVED = "removed"
    REMOVED_MIDPOINT = "removed_midpoint"
    ROUTED = "routed"
    OPEN = "open"
    OPEN_IMBALANCE_ONLY = "open_imbalance_only"
    CLOSE = "close"
    CLOSE_IMBALANCE_ONLY = "close_imbalance_only"
    HALT = "halt"
    IPO = "ipo"
    EXTENDED_LIFE = "extended_life"
    EXTENDED_CLOSE = "extended_close"


class Direction(StrEnum):
    """The side of an imbalance."""

    BUY = "buy"
    SELL = "sell"
    NONE = "none"
    NO_ORDERS = "no_orders"


class Request(StrEnum):
    CANCEL = "cancel"
    REPLACE = "replace"
    MODIFY = "modify"


class BreakReason(StrEnum):
    ERRONEOUS = "erroneous"
    CONSENT = "consent"
    SUPERVISORY = "supervisory"
    EXTERNAL = "external"


class Exposure(StrEnum):
    """Rule 6130(a)."""

    EXECUTED = "gross_executed"
    NOTIONAL = "gross_notional"


# Why an order is not at the price it wants: bits of `Order.slide`.
LOCKED_QUOTE: Final = 1
CROSSED_QUOTE: Final = 2
LOCKED_BOOK: Final = 4
RESTRICTED: Final = 8  # by a LULD band or the short sale price test, or as it was replenished
