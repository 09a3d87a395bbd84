"""Why the exchange did something, with the rule that says so.

A reason's value is its lower-case name. Values are stored in journals, so names never change.
"""

from enum import StrEnum
from typing import Final, Self

from msgspec import Struct

from .kinds import CROSSED_QUOTE, LOCKED_BOOK, LOCKED_QUOTE, RESTRICTED, Liquidity, OrderType
from .units import format_price, format_time

_RISK: Final = "Equity 6 Section 5"


class Reason(StrEnum):
    rule: str
    text: str

    def __new__(cls, value: str, rule: str = "", text: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_, member.rule, member.text = value, rule, text
        return member

    # Rejects
    CLOSED = "closed", "4701(g)", "the exchange is outside System Hours"
    UNKNOWN_SYMBOL = "unknown_symbol", "4701(d)", "the symbol is not traded here"
    FIRM_NOT_AUTHORIZED = "firm_not_authorized", "4611", "the port does not trade for this MPID"
    ENTRY_DISABLED = (
        "entry_disabled",
        "4756",
        "the member has disabled order entry for this MPID on this port",
    )
    BAD_SIDE = "bad_side", "4703", "the side is not valid"
    BAD_SHARES = "bad_shares", "4703(b)", "the size must be 1 to 999,999 shares"
    BAD_PRICE = "bad_price", "4703(c)", "the price must be above zero and at most 199,999.99"
    OFF_TICK = "off_tick", "4701(k)", "{0:$} is not a permitted price increment"
    BAD_DISPLAY = "bad_display", "4703(k)", "the display instruction does not fit this order"
    BAD_TIF = "bad_tif", "4703(a)", "the time-in-force does not fit this order"
    BAD_MIN_QTY = "bad_min_qty", "4703(e)", "the minimum quantity does not fit this order"
    BAD_RESERVE = "bad_reserve", "4703(h)", "the reserve size does not fit this order"
    BAD_DISCRETION = "bad_discretion", "4703(g)", "the discretionary range does not fit this order"
    BAD_PEG = "bad_peg", "4703(d)", "the pegging does not fit this order"
    BAD_ROUTE = "bad_route", "4703(f)", "the routing does not fit this order"
    UNKNOWN_ROUTE = "unknown_route", "4758", "the routing destination is not offered"
    BAD_ISO = "bad_iso", "4703(j)", "the ISO designation does not fit this order"
    BAD_SELF_MATCH = (
        "bad_self_match",
        "4757(a)(4)",
        "the anti-internalization instruction is not supported",
    )
    BAD_CROSS = "bad_cross", "4703(l)", "the order cannot be flagged for this cross"
    BAD_ORDER_TYPE = "bad_order_type", "4702", "the order type is not offered"
    NO_LOCATE = "no_locate", "Regulation SHO 203(b)", "a short sale must state that it is located"
    BAD_FIELD = "bad_field", "4756", "a field is not valid"
    UNSUPPORTED = "unsupported", "4702", "Crossbook does not offer this"
    RETAIL = "retail", "4780", "Crossbook does not offer the retail programme"
    NOT_MARKET_MAKER = (
        "not_market_maker",
        "4702(b)",
        "only a market maker may enter this order type",
    )
    ODD_LOT = "odd_lot", "4702(b)(6)", "a Supplemental Order must be at least a round lot"
    HALTED = "halted", "4120", "the symbol is halted"
    MARKET_HOURS_ONLY = (
        "market_hours_only",
        "4703(d)",
        "this order is available in Market Hours only",
    )
    PEG_NOT_ON_PORT = (
        "peg_not_on_port",
        "4703(d)",
        "Primary and Market Pegging are available through RASH and FIX only",
    )
    POST_ONLY_IOC = (
        "post_only_ioc",
        "4702(b)(4)(C)",
        "a Post-Only IOC may not be entered through RASH or FIX",
    )
    NO_QUOTE = "no_quote", "4703(d)", "there is no price to peg to"
    CROSSED_MARKET = "crossed_market", "4703(d)", "the NBBO is crossed: {0:$} bid, {1:$} offered"
    MIDPOINT_FLOOR = (
        "midpoint_floor",
        "4702(b)(5)(A)",
        "it would be priced at {0:$}, which is $1 or less",
    )
    MARKET_MAKER_LIMIT = (
        "market_maker_limit",
        "4702(b)(7)",
        "its required price {0:$} is beyond its limit",
    )
    LIMIT_ORDER_PROTECTION = (
        "limit_order_protection",
        "4757(c)",
        "its price is beyond the threshold {0:$} for the reference price {1:$}",
    )
    MARKET_ORDER_PROTECTION = (
        "market_order_protection",
        "4757(d)",
        "the {contra} {0:$} is in a Straddle State, outside the band {1:$}",
    )
    ON_OPEN_CUTOFF = (
        "on_open_cutoff",
        "4702(b)(8)-(10)",
        "entry for the Opening Cross ended at {0:t}",
    )
    MOC_CUTOFF = "moc_cutoff", "4702(b)(11)", "MOC entry ended at {0:t}"
    LOC_CUTOFF = "loc_cutoff", "4702(b)(12)", "LOC entry ended at {0:t}"
    IO_CUTOFF = "io_cutoff", "4702(b)(13)", "IO entry ended with the Closing Cross at {0:t}"
    NOT_FOR_CLOSING_CROSS = (
        "not_for_closing_cross",
        "4702(b)(12)(B)",
        "this order type or attribute may not be flagged for the close",
    )
    NO_REFERENCE_PRICE = (
        "no_reference_price",
        "4702(b)(12)(A)",
        "a late LOC needs a First or Second Reference Price",
    )
    LATE_LOC = (
        "late_loc",
        "4702(b)(12)(A)",
        "it is a late LOC priced through the reference price {0:$}",
    )
    KILL_SWITCH = "kill_switch", "6130(e)", "the MPID's Kill Switch has been triggered"
    MAX_ORDER_SHARES = (
        "max_order_shares",
        "IM-6200-1(a)",
        "the size is over the MPID's limit of {0} shares",
    )
    ISO_CONTROL = "iso_control", "IM-6200-1(b)", "the MPID may not enter ISOs"
    MAX_ROUTED_ORDER = (
        "max_routed_order",
        "IM-6200-1(g)",
        "the size is over the limit of {0} shares for a routable order",
    )
    MAX_ORDER_NOTIONAL = (
        "max_order_notional",
        "IM-6200-1(h)",
        "its value {0:$} is over the MPID's limit of {1:$}",
    )
    DUPLICATE = (
        "duplicate",
        "IM-6200-1(j)",
        "it duplicates an order entered in the prior five seconds",
    )
    TOO_MANY_ORDERS = (
        "too_many_orders",
        "Crossbook limit",
        "the venue holds its limit of {0} open orders (limits.open_orders)",
    )

    LOO_CUTOFF = "loo_cutoff", "4702(b)(9)", "LOO entry ended at {0:t}"
    NO_OPENING_REFERENCE = (
        "no_opening_reference",
        "4702(b)(9)",
        "a late LOO needs a prior close or an opening reference price",
    )
    LATE_LOO = "late_loo", "4702(b)(9)", "it is a late LOO priced through the reference price {0:$}"
    NO_EXTENDED_CLOSE = (
        "no_extended_close",
        "4702(b)(17)",
        "the symbol is not in an Extended Trading Close",
    )
    RESTRICTED_STOCK = "restricted_stock", _RISK, "the symbol is on the MPID's restricted list"
    HARD_TO_BORROW = "hard_to_borrow", _RISK, "the symbol is on the MPID's hard-to-borrow list"
    OVER_ADV = "over_adv", _RISK, "the size is over the MPID's {0} shares of the daily volume"
    FAT_FINGER = "fat_finger", _RISK, "its price is beyond the MPID's limit of {0:$}"
    MARKET_IMPACT = "market_impact", _RISK, "its price is beyond the LULD band {0:$}"
    SYMBOL_RATE = "symbol_rate", _RISK, "the MPID is at its rate of {0} orders in the symbol"
    PORT_RATE = "port_rate", _RISK, "the MPID is at its rate of {0} orders on the port"
    NO_SHORT_SALES = "no_short_sales", _RISK, "the MPID may not sell short"
    NO_SHORT_EXEMPT = "no_short_exempt", _RISK, "the MPID may not sell short exempt"
    NO_PRE_MARKET = "no_pre_market", _RISK, "the MPID may not trade before the open"
    NO_POST_MARKET = "no_post_market", _RISK, "the MPID may not trade after the close"
    NO_MARKET_ORDERS = "no_market_orders", _RISK, "the MPID may not enter market orders"
    NO_IPO_MARKET_BUYS = "no_ipo_market_buys", _RISK, "the MPID may not buy an IPO at the market"

    # Changes refused
    LOCKED_FOR_OPEN = "locked_for_open", "4752", "on-open orders are locked from {0:t}"
    MOC_LOCKED = "moc_locked", "4702(b)(11)(A)", "it is locked in the Closing Cross from {0:t}"
    LOC_LOCKED = "loc_locked", "4702(b)(12)(A)", "it is locked in the Closing Cross from {0:t}"
    IO_LOCKED = "io_locked", "4702(b)(13)(A)", "it is locked in the Closing Cross from {0:t}"
    BAD_CHANGE = "bad_change", "4756(a)(3)", "the order cannot be changed in this way"

    # Cancels
    REQUESTED = "requested", "4756(a)(3)", "the member asked"
    ERROR_CORRECTED = (
        "error_corrected",
        "4702(b)(11)-(13)",
        "the member asked to correct a legitimate error",
    )
    INVALID_REPLACE = "invalid_replace", "4756(a)(3)", "it was replaced with invalid terms"
    MASS_CANCEL = "mass_cancel", "4756(a)(3)", "the member asked for a mass cancel"
    SUPERVISORY = "supervisory", "4756", "the operator canceled it"
    DISCONNECTED = "disconnected", "IM-6200-1(c)", "the port disconnected"
    IOC = "ioc", "4703(a)(1)", "it is Immediate or Cancel"
    MARKET_REMAINDER = "market_remainder", "4703(d)", "a market order does not rest"
    EXPIRED = "expired", "4703(a)", "its time-in-force ended"
    MARKET_HOURS_ENDED = "market_hours_ended", "4703(d)", "this order does not outlive Market Hours"
    AFTER_CLOSE = (
        "after_close",
        "4703(a)",
        "it is a Market Hours order that arrived after the close",
    )
    SELF_MATCH = (
        "self_match",
        "4757(a)(4)",
        "it would have traded at {0:$} with an order of the same firm",
    )
    COLLAR = "collar", "4703(d)", "it would have traded beyond its collar {0:$}"
    TRADE_THROUGH = (
        "trade_through",
        "Regulation NMS 611",
        "it would have traded through the protected {contra} {0:$}",
    )
    NO_PERMITTED_PRICE = "no_permitted_price", "4701(k)", "no permitted price is left to rest at"
    QUOTE_CLEARED = (
        "quote_cleared",
        "4702(b)(4)(B)",
        "the protected {contra} {0:$} has moved away, and the port chose cancel",
    )
    BOOK_CLEARED = (
        "book_cleared",
        "4702(b)(4)(B)",
        "its limit no longer locks the book, and the port chose cancel",
    )
    MIDPOINT_MOVED = "midpoint_moved", "4703(d)", "the midpoint {0:$} moved through its price"
    UPDATE_LIMIT = "update_limit", "4703(d)", "it reached the limit of {0} price updates"
    SUPPLEMENTAL_ODD_LOT = (
        "supplemental_odd_lot",
        "4702(b)(6)",
        "a Supplemental Order holds round lots only",
    )
    ROUTED_VOLUME = (
        "routed_volume",
        "IM-6200-1(i)",
        "the MPID would route over 9.5 million shares in five seconds",
    )
    WOULD_SLIDE_FOR_QUOTE = (
        "would_slide_for_quote",
        "4702(b)(4)(A)",
        "it would lock or cross the protected {contra} {0:$}, and the member chose cancel",
    )
    WOULD_SLIDE_FOR_BOOK = (
        "would_slide_for_book",
        "4702(b)(4)(A)",
        "it would lock or cross the displayed {contra} {0:$}, and the member chose cancel",
    )
    MINIMUM_NOT_MET = "minimum_not_met", "4703(e)", "the next order is smaller than its minimum"
    EXTENDED_CLOSE_ENDED = "extended_close_ended", "4755", "the Extended Trading Close ended"
    OPEN_REMAINDER = "open_remainder", "4752(d)", "the Opening Cross left it unexecuted"
    CLOSE_REMAINDER = "close_remainder", "4754(b)(3)", "the Closing Cross left it unexecuted"
    HALT_REMAINDER = "halt_remainder", "4753(b)", "the Halt Cross left it unexecuted"
    HALTED_AT_CROSS = "halted_at_cross", "4120", "the symbol was halted when its cross was due"
    OPENING_PRICE_TEST = (
        "opening_price_test",
        "4752(d)(2)",
        "the opening price {0:$} failed every price test",
    )

    # Prices other than the limit
    LOCKS_QUOTE = "locks_quote", "4702(b)(1)-(3)", "it would lock the protected {contra} {0:$}"
    CROSSES_QUOTE = "crosses_quote", "4702(b)(1)-(3)", "it would cross the protected {contra} {0:$}"
    POST_ONLY_LOCKS_QUOTE = (
        "post_only_locks_quote",
        "4702(b)(4)(A)",
        "it would lock the protected {contra} {0:$}",
    )
    POST_ONLY_CROSSES_QUOTE = (
        "post_only_crosses_quote",
        "4702(b)(4)(A)",
        "it would cross the protected {contra} {0:$}",
    )
    POST_ONLY_LOCKS_BOOK = (
        "post_only_locks_book",
        "4702(b)(4)(A)",
        "it would lock or cross the displayed {contra} {0:$} on our book",
    )
    POST_ONLY_FOLLOWS = (
        "post_only_follows",
        "4702(b)(4)(B)",
        "the {contra} it was adjusted against is now {0:$}",
    )
    POST_ONLY_AT_LIMIT = (
        "post_only_at_limit",
        "4702(b)(4)(B)",
        "its limit no longer locks or crosses a displayed {contra}",
    )
    AT_LIMIT = "at_limit", "4702(b)(1)-(3)", "its limit is permitted again"
    LOCKS_IN_HALT = (
        "locks_in_halt",
        "4703(d)",
        "it would lock or cross the displayed {contra} {0:$} while nothing can trade",
    )
    PRICE_BAND = "price_band", "4120(a)(12)", "its price is beyond the LULD band {0:$}"
    SHORT_SALE = "short_sale", "4763", "a short sale must be priced above the best bid {0:$}"
    MIN_QTY_CROSSES = (
        "min_qty_crosses",
        "4703(e)",
        "its minimum is not met, and it would cross the {contra} {0:$}",
    )
    PEGGED = "pegged", "4703(d)", "it is pegged to {0:$}"
    PEG_AT_LIMIT = "peg_at_limit", "4703(d)", "there is no price to peg to, so it takes its limit"
    MIDPOINT_POST_ONLY = "midpoint_post_only", "4702(b)(5)(A)", "it is pegged to the midpoint {0:$}"
    MARKET_MAKER_PEG = (
        "market_maker_peg",
        "4702(b)(7)",
        "it keeps its distance from the reference price {0:$}",
    )
    ROUTES_AGAIN = "routes_again", "4758", "the away {contra} {0:$} has locked or crossed it"
    PRIORITY_LOST = "priority_lost", "4756(a)(3)", "the change costs it its place in the queue"
    IMBALANCE_ONLY = "imbalance_only", "4702(b)(13)(A)", "its price follows our best {same} {0:$}"

    # Waiting
    WAITS_FOR_OPEN = "waits_for_open", "4752", "it waits for the Opening Cross"
    WAITS_FOR_CLOSE = "waits_for_close", "4754", "it waits for the Closing Cross"
    WAITS_FOR_HALT_CROSS = "waits_for_halt_cross", "4753", "it waits for trading to resume"
    WAITS_FOR_NEXT_DAY = "waits_for_next_day", "4703(a)", "it waits for the next trading day"
    SUPPLEMENTAL = (
        "supplemental",
        "4757(a)(1)(D)",
        "it trades only with routable orders, at the NBBO",
    )
    WAITS_FOR_QUOTE = "waits_for_quote", "4703(d)", "it waits until {0:t} for a price to peg to"
    EXTENDED_LIFE = (
        "extended_life",
        "4702(b)(14)",
        "it trades at the midpoint with its like, after a holding period",
    )
    HOLDING_PERIOD = "holding_period", "4702(b)(14)", "its holding period runs until {0:t}"
    IN_EXTENDED_CLOSE = (
        "in_extended_close",
        "4755",
        "it trades at the official close {0:$} in the Extended Trading Close",
    )
    RELEASED = "released", "4703(a)", "its wait is over"

    # Executions
    RANKED_HIDDEN = "ranked_hidden", "4757(a)(1)(C)", "it was next at its non-displayed price"
    RANKED_THROUGH = (
        "ranked_through",
        "Regulation NMS 611",
        "its ranked price {0:$} would trade through a better {contra}",
    )
    POST_ONLY_TAKES = (
        "post_only_takes",
        "4702(b)(4)(A)",
        "its price improvement on the limit {0:$} pays for taking",
    )
    MIDPOINT_POST_ONLY_TAKES = (
        "midpoint_post_only_takes",
        "4702(b)(5)(A)",
        "its price {0:$} is better than the resting order's",
    )
    DISCRETION = "discretion", "4703(g)", "the price is within its discretionary range, to {0:$}"
    TRADE_NOW = "trade_now", "4703(m)", "a locking order let it trade now"
    UNLOCKED = "unlocked", "4757(a)(1)", "nothing holds it apart from an older order any more"
    FILLED_BY_OPERATOR = "filled_by_operator", "Crossbook fault", "the operator filled it"
    PRINTED_THROUGH = (
        "printed_through",
        "4757(a)(1)",
        "it ranks ahead of the shares that traded at {0:$} on the recorded day",
    )
    RECORDED_CROSS = (
        "recorded_cross",
        "Crossbook playback",
        "it joined a recorded cross, of {0} shares in all",
    )
    TOO_LARGE_FOR_CROSS = (
        "too_large_for_cross",
        "Crossbook playback",
        "the recorded cross at {0:$} has room for only {1} more shares",
    )


# The rule and the words for an execution that has no reason of its own.
EXECUTIONS: Final = {
    Liquidity.ADDED: ("4757(a)(1)(B)", "it was first among the displayed orders at its price"),
    Liquidity.ADDED_HIDDEN: ("4757(a)(1)(C)", "it was next in the non-displayed queue"),
    Liquidity.ADDED_RESERVE: ("4757(a)(1)(C)", "its reserve was next in the non-displayed queue"),
    Liquidity.ADDED_MIDPOINT: ("4757(a)(1)(C)", "it was next in the non-displayed queue"),
    Liquidity.SUPPLEMENTAL: ("4757(a)(1)(D)", "a routable order reached it at the NBBO"),
    Liquidity.REMOVED: ("4757(a)(3)", "it took the resting order's price"),
    Liquidity.REMOVED_MIDPOINT: ("4757(a)(3)", "it took a resting midpoint order's price"),
    Liquidity.ROUTED: ("4758", "it was routed to the away quote"),
    Liquidity.OPEN: ("4752(d)", "it was allocated in the Opening Cross"),
    Liquidity.OPEN_IMBALANCE_ONLY: ("4752(d)", "it offset the Opening Cross's imbalance"),
    Liquidity.CLOSE: ("4754(b)", "it was allocated in the Closing Cross"),
    Liquidity.CLOSE_IMBALANCE_ONLY: ("4754(b)", "it offset the Closing Cross's imbalance"),
    Liquidity.HALT: ("4753(b)", "it was allocated in the Halt Cross"),
    Liquidity.IPO: ("4753(b)", "it was allocated in the IPO Cross"),
    Liquidity.EXTENDED_LIFE: ("4702(b)(14)", "its holding period was over, and it was next"),
    Liquidity.EXTENDED_CLOSE: ("4755", "it was next in the Extended Trading Close"),
}

# What the reason for an order's price says of where the order is. The lists' names are stored.
WAITING_LISTS: Final = {
    Reason.WAITS_FOR_OPEN: "on_open",
    Reason.WAITS_FOR_CLOSE: "on_close",
    Reason.LATE_LOC: "on_close",
    Reason.WAITS_FOR_HALT_CROSS: "on_halt",
    Reason.WAITS_FOR_NEXT_DAY: "overnight",
    Reason.SUPPLEMENTAL: OrderType.SUPPLEMENTAL.value,
    Reason.LATE_LOO: "on_open",
    Reason.IN_EXTENDED_CLOSE: "on_extended",
    Reason.EXTENDED_LIFE: OrderType.EXTENDED_LIFE.value,
    Reason.WAITS_FOR_QUOTE: "pegs",
}
# An order that is noted so has left the book, or its cross, for that list.
SET_ASIDE: Final = (Reason.WAITS_FOR_NEXT_DAY, Reason.WAITS_FOR_QUOTE, Reason.IN_EXTENDED_CLOSE)
SLIDES: Final = {
    Reason.LOCKS_QUOTE: LOCKED_QUOTE,
    Reason.POST_ONLY_LOCKS_QUOTE: LOCKED_QUOTE,
    Reason.CROSSES_QUOTE: CROSSED_QUOTE,
    Reason.POST_ONLY_CROSSES_QUOTE: CROSSED_QUOTE,
    Reason.POST_ONLY_LOCKS_BOOK: LOCKED_BOOK,
    Reason.POST_ONLY_FOLLOWS: RESTRICTED,
    Reason.LOCKS_IN_HALT: RESTRICTED,
    Reason.PRICE_BAND: RESTRICTED,
    Reason.SHORT_SALE: RESTRICTED,
}
STEPPED_BACK: Final = Reason.MIN_QTY_CROSSES
NO_TARGET: Final = Reason.PEG_AT_LIMIT
# A Market Hours order that is late for the open is priced as an Imbalance Only Order is.
OFFSETS_AT_QUOTE: Final = Reason.IMBALANCE_ONLY


class _Figure(int):
    """Formats as a price with `$`, and as a time of day with `t`."""

    def __format__(self, spec: str) -> str:
        if spec == "$":
            return format_price(self)
        return format_time(self) if spec == "t" else f"{int(self):,}"


class Why(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    reason: Reason
    figures: tuple[int, ...] = ()
    detail: str = ""  # words that stand in for the reason's own

    def explain(self, buy: bool) -> str:
        if self.detail:
            return self.detail
        same, contra = ("bid", "offer") if buy else ("offer", "bid")
        return self.reason.text.format(*map(_Figure, self.figures), same=same, contra=contra)


class Refused(Exception):
    """An operator's command that cannot be carried out. Nothing has changed."""
