"""Orders and trades: an order's history, and what the exchange can do to one."""

from typing import Any

from msgspec.structs import replace as altered

from ...config.blueprint import CONSOLE
from ...config.schema import Count, Positive
from ...config.values import Dollars, Symbol
from ...engine import commands
from ...engine.crosses import interest
from ...engine.events import (
    Canceled,
    Executed,
    OrderEvent,
    Placed,
    Rejected,
)
from ...engine.explain import explain
from ...engine.kinds import BreakReason, Side
from ...engine.reasons import Reason, Refused, Why
from ...engine.saving.snapshots import waiting_in
from ...engine.state.orders import Order
from ...engine.state.whole import EngineState
from ...engine.units import format_price, format_time
from ..reports import fees
from ..sessions import lookup
from .parameters import whole_number
from .routing import ApiError, Body, Call, price_or_none, route

ORDER = "/v1/ports/{name}/orders/{client_id}"


class Cancel(Body, frozen=True):
    """`shares` is the size to reduce to. A `legitimate_error` is the member's (ruling 19)."""

    shares: Count = 0
    legitimate_error: bool = False


class Correction(Body, frozen=True):
    """Keys left out stay."""

    side: Side | None = None
    shares: Positive | None = None
    symbol: Symbol | None = None
    price: Dollars | None = None


class Fill(Body, frozen=True):
    shares: Positive


class Break(Body, frozen=True):
    reason: BreakReason = BreakReason.ERRONEOUS


def _named(call: Call) -> tuple[str, str]:
    name = CONSOLE if call.request.match_info["name"] == CONSOLE else call.endpoint().name
    if name not in call.venue.state.ports:
        raise ApiError(404, f"port {name!r} takes no orders")
    return name, call.request.match_info["client_id"].rstrip(" ")


def _open_order(call: Call) -> Order:
    call.venue.catch_up()
    port, client_id = _named(call)
    order = call.venue.state.ports[port].orders.get(client_id)
    if order is None:
        raise ApiError(404, f"port {port} has no open order {client_id!r}")
    return order


def _step_view(state: EngineState, event: OrderEvent) -> dict[str, Any]:
    name, rule, text = explain(event, state.rulebook)
    why: Why | None = getattr(event, "why", None)
    step: dict[str, Any] = {
        "time": format_time(event.time),
        "event": name,
        "client_id": event.terms.client_id,
        "rule": rule,
        "reason": why and why.reason,
        "text": text,
        "open_shares": event.leaves,
    }
    if isinstance(event, Placed):
        step |= {"order_ref": event.ref, "price": price_or_none(event.price)}
        step["display_price"] = price_or_none(event.display_price)
    elif isinstance(event, Canceled):
        step["shares"] = event.shares
    elif isinstance(event, Executed):
        tape = state.books[event.terms.symbol].listing.tape
        fee = fees.of_execution(state.settings.fees, tape, event)
        step |= {"shares": event.shares, "price": format_price(event.price)}
        step |= {
            "liquidity": event.liquidity,
            "match_number": event.match,
            "fee": fees.dollars(fee),
        }
    return step


def _state(history: list[OrderEvent]) -> str:
    last = next(event for event in history if event.leaves == 0)
    if isinstance(last, Rejected):
        return "rejected"
    return "filled" if isinstance(last, Executed) else "canceled"


def working_price(order: Order) -> int:
    if order.cross is None:
        return order.price
    return interest.price_in(order, interest.kind_of(order, order.cross))


@route("GET", ORDER)
async def read_order(call: Call) -> object:
    """An order's state and today's history, each step with its rule. Any id of a chain finds it."""
    call.venue.catch_up()
    return await order_view(call, *_named(call))


async def order_view(call: Call, port: str, client_id: str) -> dict[str, Any]:
    state = call.venue.state
    history = await lookup.order_history(call.venue.session, port, client_id)
    if not history:
        raise ApiError(404, f"port {port} has no order {client_id!r} in this session")
    # A broken trade may come after the end, and says nothing of the order's terms or totals.
    last = next((event for event in history if event.leaves == 0), history[-1])
    live = state.orders.get(last.order_id) if last.leaves else None
    terms = last.terms
    return {
        "port": port,
        "client_id": terms.client_id,
        "order_id": last.order_id or None,
        "mpid": terms.mpid,
        "symbol": terms.symbol,
        "side": terms.side,
        "type": terms.type,
        "tif": terms.tif,
        "cross": terms.attributes and terms.attributes.cross,
        "peg": terms.attributes and terms.attributes.peg,
        "shares": terms.shares,
        "limit": price_or_none(terms.price),
        "state": "open" if last.leaves else _state(history),
        "waiting": (live and waiting_in(live)) or None,
        "price": live and price_or_none(working_price(live)),
        "display_price": live and price_or_none(live.shown_price()),
        "open_shares": last.leaves,
        "executed_shares": last.executed,
        "history": [_step_view(state, event) for event in history],
    }


def _refuse_if_locked(call: Call, order: Order, correction: bool) -> None:
    why = call.venue.sequencer.engine.locked(order, correction)
    if why is not None:
        raise Refused(
            f"{why.explain(order.buy)}, {call.venue.state.rulebook.cite(why.reason.rule)}"
        )


@route("POST", ORDER + "/cancel", Cancel, conflict="The order is locked into a cross.")
async def cancel(call: Call, body: Cancel) -> object:
    """Cancel or reduce an order as the exchange, or for a member correcting a legitimate error."""
    order = _open_order(call)
    _refuse_if_locked(call, order, body.legitimate_error)
    why = Why(Reason.ERROR_CORRECTED if body.legitimate_error else Reason.SUPERVISORY)
    call.venue.apply(commands.Cancel(order.id, body.shares, why, body.legitimate_error))
    return await read_order(call)


@route(
    "POST",
    ORDER + "/correct",
    Correction,
    conflict="It is not an on-close order, it is too late, or the terms are the same or invalid.",
)
async def correct(call: Call, body: Correction) -> object:
    """Correct a legitimate error in an on-close order's side, size, symbol or price."""
    order = _open_order(call)
    if order.waiting_in is not order.book.on_close:
        raise Refused("only an order that waits for the Closing Cross can be corrected")
    old = order.terms
    terms = altered(
        old,
        side=body.side or old.side,
        shares=body.shares or old.shares,
        symbol=str(body.symbol or old.symbol),
        price=int(body.price or old.price),
    )
    if terms == old:
        raise Refused("give a new side, shares, symbol or price")
    call.venue.apply(commands.Correct(order.id, terms))
    return await read_order(call)


@route(
    "POST",
    ORDER + "/fill",
    Fill,
    conflict="It does not rest on a book that is trading, or has fewer shares.",
)
async def fill(call: Call, body: Fill) -> object:
    """Execute part or all of a resting order at its own price, with no other side."""
    call.venue.apply(commands.Fill(_open_order(call).id, body.shares))
    return await read_order(call)


@route(
    "POST",
    "/v1/trades/{match_number}/break",
    Break,
    conflict="It is broken already, or the day's messages have ended.",
)
async def break_trade(call: Call, body: Break) -> object:
    """Break one of today's trades. A cross has one match number, so it is broken whole."""
    match = whole_number(call.request.match_info["match_number"], "the match number")
    venue, session = call.venue, call.venue.session
    executions = await lookup.executions(session, match)
    venue.catch_up()
    if not executions or session is not venue.session:
        raise ApiError(404, f"no order was executed with match number {match} in this session")
    if any(each.execution.match == match for each in session.back_office.breaks):
        raise Refused(f"match {match} is already broken")
    venue.apply(commands.BreakTrade(tuple(executions), body.reason))
    orders = [{"port": each.terms.port, "client_id": each.terms.client_id} for each in executions]
    return {"match_number": match, "orders": orders}
