"""Whether an order may be accepted."""

from typing import Final

from . import cutoffs, protection, risk
from .kinds import Cross, OrderType, Peg, Phase, Routing, Tif
from .market import Market
from .order_types import discretion, pegs
from .orders import Order
from .reasons import Reason, Why
from .terms import Terms
from .units import CENT, DOLLAR, MAX_PRICE, MAX_SHARES, ROUND_LOT, beyond, on_tick

# The types that take pegs, reserve, discretion, routing and a minimum, or may go unpriced.
GENERAL: Final = (OrderType.PRICE_TO_COMPLY, OrderType.PRICE_TO_DISPLAY, OrderType.NON_DISPLAYED)
NEVER_FLAGGED: Final = (
    OrderType.MIDPOINT_POST_ONLY,
    OrderType.SUPPLEMENTAL,
    OrderType.MARKET_MAKER_PEG,
)


def draft(market: Market, terms: Terms) -> Order | Why:
    """An order not yet open, if its terms name things that exist."""
    book = market.books.get(terms.symbol)
    if book is None:
        return Why(Reason.UNKNOWN_SYMBOL)
    port = market.ports[terms.port]
    account = port.accounts.get(terms.mpid)
    if account is None:
        return Why(Reason.FIRM_NOT_AUTHORIZED)
    return Order(terms, book, account, port)


def check(market: Market, order: Order, correcting: bool = False) -> Why | None:
    book = order.book
    if market.phase is Phase.CLOSED:
        return Why(Reason.CLOSED)
    if order.account.killed:
        return Why(Reason.KILL_SWITCH)
    if order.port.disabled and order.account.mpid in order.port.disabled:
        return Why(Reason.ENTRY_DISABLED)
    if not 0 < order.open <= MAX_SHARES:
        return Why(Reason.BAD_SHARES)
    why = _check_price(order.limit)
    if why is None and (not order.plain or order.tif is Tif.SHEX):
        why = _check_type(order) or _check_attributes(order) or _check_flag(order)
        if why is None and order.cross is not None:
            why = cutoffs.check_entry(market, order, correcting)
        why = why or _check_quote(market, order)
    if why is not None:
        return why
    if not market.market_hours and _is_late_day_order(market, order):
        return Why(Reason.AFTER_CLOSE)
    if not book.trading and book.listing.tape != "C":  # only the listing market takes orders
        return Why(Reason.HALTED)
    return protection.check_limit_order(market, order) or risk.check_order(order)


def _is_late_day_order(market: Market, order: Order) -> bool:
    late = market.phase is Phase.POST_MARKET and order.tif is Tif.MDAY
    return late and order.port.policy.rejects_late_day_orders


def _check_price(price: int) -> Why | None:
    if not 0 <= price <= MAX_PRICE:
        return Why(Reason.BAD_PRICE)
    return None if on_tick(price) else Why(Reason.OFF_TICK, (price,))  # ruling 28


def _unfit(reason: Reason, detail: str) -> Why:
    return Why(reason, detail=detail)


def _check_type(order: Order) -> Why | None:
    kind, tif, managed = order.type, order.terms.tif, order.port.managed
    if order.limit == 0 and kind not in GENERAL:
        return _unfit(Reason.BAD_PRICE, f"a {kind} order needs a limit price")
    if order.limit == 0 and order.peg is None and order.cross is None and not managed:
        return _unfit(Reason.BAD_PRICE, "on OUCH and FLITE only a cross takes unpriced orders")
    if order.attributed() and not order.account.market_maker:
        return Why(Reason.NOT_MARKET_MAKER)
    if order.attributed() and not order.displayed and kind is not OrderType.IMBALANCE_ONLY:
        return _unfit(Reason.BAD_DISPLAY, "an order that is not displayed cannot be attributable")
    if tif is Tif.SHEX and order.attributes().lifetime <= 0:
        return _unfit(Reason.BAD_TIF, "a timed order needs an expiry in the future")
    post_only = kind is OrderType.POST_ONLY or kind is OrderType.MIDPOINT_POST_ONLY
    if post_only and managed and tif is Tif.IOC:
        return Why(Reason.POST_ONLY_IOC)
    if kind is OrderType.SUPPLEMENTAL or kind is OrderType.MARKET_MAKER_PEG:
        if order.cross is None and (tif is Tif.IOC or order.good_till_canceled()):
            return _unfit(Reason.BAD_TIF, f"a {kind} order cannot be {tif.upper()}")
        if kind is OrderType.SUPPLEMENTAL and order.open < ROUND_LOT:
            return Why(Reason.ODD_LOT)
        if kind is OrderType.MARKET_MAKER_PEG and not managed:
            return _unfit(Reason.PEG_NOT_ON_PORT, "a Market Maker Peg needs a RASH or FIX port")
    return None


def _check_attributes(order: Order) -> Why | None:
    attributes, kind = order.attributes(), order.type
    general = kind in GENERAL
    if attributes.min_qty:
        if not general and kind is not OrderType.MIDPOINT_POST_ONLY:
            return _unfit(Reason.BAD_MIN_QTY, f"a {kind} order takes no minimum quantity")
        if not 0 < order.min_qty <= attributes.min_qty <= order.open:
            return _unfit(Reason.BAD_MIN_QTY, "the minimum must be from a round lot to the size")
        if attributes.routing is not None or order.cross is not None:
            return _unfit(Reason.BAD_MIN_QTY, "a minimum cannot be routed or join a cross")
    if attributes.display_shares < 0 or attributes.random_range < 0:
        return _unfit(Reason.BAD_RESERVE, "a display size or random range cannot be negative")
    if 0 < attributes.display_shares < order.open and not (general and order.displayed):
        return _unfit(Reason.BAD_RESERVE, "reserve needs a Price to Comply or Display order")
    if attributes.random_range and attributes.random_range > attributes.display_shares:
        return _unfit(Reason.BAD_RESERVE, "the random range cannot exceed the display size")
    if order.iso and (order.limit == 0 or order.is_pegged() or attributes.routing is not None):
        return _unfit(Reason.BAD_ISO, "an ISO is a limit order, neither pegged nor routed")
    if attributes.routing is not None:
        if not general or not order.port.managed:
            return _unfit(Reason.BAD_ROUTE, "this order type or port cannot route")
        if attributes.routing is Routing.DIRECTED and order.tif is not Tif.IOC:
            return _unfit(Reason.BAD_ROUTE, "a directed order must be IOC")
    return _check_peg(order) or _check_discretion(order)


def _check_peg(order: Order) -> Why | None:
    attributes, kind = order.attributes(), order.type
    peg, offset = attributes.peg, attributes.offset
    redundant = kind is OrderType.MIDPOINT_POST_ONLY and peg is Peg.MIDPOINT
    if peg is not None and kind not in GENERAL and not redundant:
        return _unfit(Reason.BAD_PEG, f"a {kind} order cannot be pegged")
    if peg is not None and peg is not Peg.MIDPOINT and not order.port.managed:
        return Why(Reason.PEG_NOT_ON_PORT)
    if offset == 0:
        return None
    if kind is OrderType.MARKET_MAKER_PEG:
        if beyond(order.buy, offset, 0):
            return _unfit(Reason.BAD_PEG, "a Market Maker Peg's offset must be passive")
    elif peg is None or peg is Peg.MIDPOINT:
        return _unfit(Reason.BAD_PEG, "only Primary and Market Pegging take an offset")
    inside = order.side().national() or order.contra().national() or order.limit
    return Why(Reason.OFF_TICK, (offset,)) if offset % CENT and inside >= DOLLAR else None


def _check_discretion(order: Order) -> Why | None:
    attributes = order.attributes()
    if attributes.discretion_offset and attributes.discretion_peg is None:
        return _unfit(Reason.BAD_DISCRETION, "a discretion offset needs a discretion peg")
    if not discretion.has_discretion(order):
        return None
    if order.type not in GENERAL or order.is_market():
        return _unfit(Reason.BAD_DISCRETION, "this order type takes no discretion")
    if attributes.discretion_peg is not None:
        if not order.port.managed:
            return _unfit(Reason.PEG_NOT_ON_PORT, "pegged discretion needs a RASH or FIX port")
    elif order.peg is None and beyond(order.buy, order.limit, attributes.discretion):
        return _unfit(Reason.BAD_DISCRETION, "the discretionary price is short of the limit")
    return _check_price(attributes.discretion)


def _check_flag(order: Order) -> Why | None:
    kind, cross = order.type, order.cross
    if kind is OrderType.IMBALANCE_ONLY and (cross is None or cross is Cross.HALT):
        return _unfit(Reason.BAD_CROSS, "an Imbalance Only order is for the open or the close")
    if cross is None:
        return None
    why = Why(Reason.NOT_FOR_CLOSING_CROSS if cross is Cross.CLOSE else Reason.BAD_CROSS)
    if kind in NEVER_FLAGGED:
        return why
    if order.peg is not None and not (order.cross_only() and (order.limit or order.is_market())):
        return why
    if kind is OrderType.POST_ONLY and (  # ruling 9
        order.port.managed or (cross is Cross.CLOSE and not order.cross_only())
    ):
        return why
    return None


def _check_quote(market: Market, order: Order) -> Why | None:
    """The checks for orders that take their price from the market."""
    if order.cross is not None:
        return None
    if order.type is OrderType.SUPPLEMENTAL and market.phase is Phase.POST_MARKET:
        return Why(Reason.MARKET_HOURS_ONLY)
    if order.is_market():
        if market.phase is Phase.POST_MARKET or (order.tif is Tif.IOC and not market.market_hours):
            return Why(Reason.MARKET_HOURS_ONLY)
        if not market.market_hours or not order.book.trading:
            return None  # it waits for a cross
        why = protection.check_market_order(market, order)
        if why is None and protection.collar(order) == 0:
            return _unfit(Reason.NO_QUOTE, "there is nothing on the other side for a market order")
        if why is not None or order.peg is None or order.tif is Tif.IOC:
            return why
    if order.is_pegged():
        if not market.market_hours:
            return Why(Reason.MARKET_HOURS_ONLY)
        if not order.book.trading:
            return Why(Reason.HALTED)
        price, why = pegs.price(market, order)
        return None if price else why
    return None
