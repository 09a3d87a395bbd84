"""Orders entered by hand. They have a port of their own, which the exchange manages as on RASH."""

from typing import Annotated

from msgspec import Meta

from ...config.blueprint import CONSOLE
from ...config.convert import Invalid
from ...config.values import Dollars, Mpid, Offset, Seconds, Symbol
from ...engine.commands import Enter
from ...engine.kinds import Cross, OrderType, Peg, Routing, Side, Tif, TradeNow
from ...engine.terms import NO_ATTRIBUTES, Attributes, Terms
from ..storage.records import SetTickets
from .orders import order_view
from .routing import ApiError, Body, Call, route

Shares = Annotated[int, Meta(ge=0, lt=2**32)]  # what a wire could carry; the rules check the rest


class Ticket(Body, frozen=True):
    """With no `price` it is unpriced. The `tif` is by default sday, or ioc for a cross.

    `seconds` is the life of a shex order. Offsets are added to the peg, for buys and sells alike.
    `display_shares` makes the rest reserve, and `random_range` varies the size displayed.
    `discretion` is the furthest price of the range, or with a `discretion_peg` that peg's limit.
    """

    mpid: Mpid
    symbol: Symbol
    side: Side
    shares: Shares
    price: Dollars | None = None
    type: OrderType = OrderType.PRICE_TO_COMPLY
    tif: Tif | None = None
    seconds: Seconds | None = None
    cross: Cross | None = None
    peg: Peg | None = None
    offset: Offset | None = None
    min_qty: Shares = 0
    display_shares: Shares = 0
    random_range: Shares = 0
    discretion: Dollars | None = None
    discretion_peg: Peg | None = None
    discretion_offset: Offset | None = None
    routing: Routing | None = None
    attributable: bool = False
    iso: bool = False
    trade_now: bool = False


def _tif(ticket: Ticket) -> Tif:
    if ticket.seconds is not None:
        if ticket.tif not in (None, Tif.SHEX):
            raise Invalid("seconds", "is for a tif of shex")
        return Tif.SHEX
    return ticket.tif or (Tif.IOC if ticket.cross else Tif.SDAY)


def _terms(ticket: Ticket, client_id: str) -> Terms:
    attributes = Attributes(
        attributable=ticket.attributable,
        iso=ticket.iso,
        cross=ticket.cross,
        lifetime=int(ticket.seconds or 0),
        min_qty=ticket.min_qty,
        peg=ticket.peg,
        offset=int(ticket.offset or 0),
        display_shares=ticket.display_shares,
        random_range=ticket.random_range,
        discretion=int(ticket.discretion or 0),
        discretion_peg=ticket.discretion_peg,
        discretion_offset=int(ticket.discretion_offset or 0),
        trade_now=TradeNow.ANY if ticket.trade_now else None,
        routing=ticket.routing,
    )
    return Terms(
        CONSOLE,
        client_id,
        str(ticket.mpid),
        str(ticket.symbol),
        ticket.side,
        ticket.shares,
        int(ticket.price or 0),
        ticket.type,
        _tif(ticket),
        None if attributes == NO_ATTRIBUTES else attributes,
    )


@route("POST", "/v1/orders", Ticket)
async def enter_order(call: Call, ticket: Ticket) -> object:
    """Enter an order as a firm. None of its connections hears of it. A reject is an answer too."""
    venue = call.venue
    venue.catch_up()
    if ticket.mpid not in venue.state.accounts:
        raise ApiError(404, f"unknown MPID {ticket.mpid!r}")
    number = venue.session.back_office.tickets + 1
    terms = _terms(ticket, f"T{number}")
    venue.session.ticket_marks[terms.client_id] = venue.sequencer.mark
    venue.apply(Enter(terms), SetTickets(number))
    return await order_view(call, CONSOLE, terms.client_id)
