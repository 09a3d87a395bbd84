"""The members' open orders, each with its place in the queue."""

import sys
from collections.abc import Iterable
from heapq import nlargest, nsmallest
from itertools import islice
from operator import attrgetter
from typing import Any, Final

from aiohttp import web
from msgspec import json

from ...config.blueprint import CONSOLE
from ...engine.saving.snapshots import waiting_in
from ...engine.state.levels import Level
from ...engine.state.orders import Order
from ...engine.state.whole import EngineState
from .access import Access
from .orders import working_price
from .parameters import Number, Parameter
from .routing import ApiError, Call, price_or_none, route

MOST_SCANNED_IN_A_TURN: Final = 20_000  # open orders
MOST_POLLED: Final = 100
MOST_SCANNED_IN_A_POLL: Final = 5000  # open orders, and likewise places in queues

MPID: Final = Parameter("mpid", "Only this MPID's.")
PORT: Final = Parameter("port", "Only those entered on this port.")
SYMBOL: Final = Parameter("symbol", "Only those in this symbol.")
AFTER: Final = Number("after", "The `next` of the page before.")
LIMIT: Final = Number("limit", "The size of a page.", default=100, least=1, most=1000)


class _Queues:
    """Each level is walked once, however many of its orders are asked about."""

    def __init__(self, most_steps: int = sys.maxsize) -> None:
        self._ahead: dict[Level, dict[int, int]] = {}
        self._steps = most_steps

    def shares_ahead(self, order: Order) -> int | None:
        level = order.slices[0].level if order.slices else order.level
        if level is None:
            return None
        if level not in self._ahead:
            ahead, shares, resting = self._ahead.setdefault(level, {}), 0, level.first()
            while resting is not None and self._steps:
                self._steps -= 1
                ahead.setdefault(resting.owner().id, shares)
                shares, resting = shares + resting.size, level.after(resting)
        return self._ahead[level].get(order.id)


def _is_internal(name: str) -> bool:
    return name.startswith("*") and name != CONSOLE


def _view(order: Order, queues: _Queues) -> dict[str, Any]:
    terms = order.terms
    return {
        **{key: getattr(terms, key) for key in ("port", "client_id", "mpid", "symbol", "side")},
        "order_id": order.id,
        "type": terms.type,
        "tif": terms.tif,
        "limit": price_or_none(terms.price),
        "price": price_or_none(working_price(order)),
        "display_price": price_or_none(order.shown_price()),
        "open_shares": order.open,
        "executed_shares": order.executed,
        "waiting": waiting_in(order) or None,
        "shares_ahead": queues.shares_ahead(order),
    }


def _filters(call: Call, state: EngineState) -> tuple[str, str, str]:
    request = call.request
    mpid, symbol, port = (
        MPID.text(request).upper(),
        SYMBOL.text(request).upper(),
        PORT.text(request),
    )
    if mpid and not call.caller.reaches(mpid):
        raise ApiError(403, "this token does not reach that MPID")
    for what, name, known in (
        ("MPID", mpid, state.accounts),
        ("symbol", symbol, state.books),
        ("order-entry port", port, state.ports),
    ):
        if name and (name not in known or _is_internal(name)):
            raise ApiError(404, f"unknown {what} {name!r}")
    return mpid, symbol, port


@route("GET", "/v1/orders", access=Access.MEMBER, query=(MPID, PORT, SYMBOL, AFTER, LIMIT))
async def list_orders(call: Call) -> web.StreamResponse:
    """Open orders, oldest first, each with the shares ahead of it at its price."""
    call.venue.catch_up()
    state, caller = call.venue.state, call.caller
    mpid, symbol, port = _filters(call, state)
    after, limit = AFTER.read(call.request), LIMIT.read(call.request)

    def pieces() -> Iterable[bytes]:
        wanted = (
            order
            for name, each in state.ports.items()
            if port in ("", name) and not _is_internal(name)
            for order in each.orders.values()
            if order.id > after
            and mpid in ("", order.account.mpid)
            and symbol in ("", order.book.symbol)
            and caller.reaches(order.account.mpid)
        )
        page, queues = nsmallest(limit + 1, wanted, key=attrgetter("id")), _Queues()
        following = page[limit - 1].id if len(page) > limit else None
        yield json.encode({"orders": [_view(x, queues) for x in page[:limit]], "next": following})
        yield b"\n"

    return await call.json_in_pieces(pieces, len(state.orders) <= MOST_SCANNED_IN_A_TURN)


@route("GET", "/v1/symbols/{symbol}/orders")
async def list_latest_orders(call: Call) -> object:
    """The members' latest 100 open orders in a symbol, newest first, and whether that is all."""
    book, state = call.book(), call.venue.state
    held = [x.orders for name, x in state.ports.items() if x.orders and not _is_internal(name)]
    found: list[Order] = []
    left = MOST_SCANNED_IN_A_POLL
    for done, orders in enumerate(sorted(held, key=len)):  # so a crowded port hides no other's
        share = min(len(orders), max(left // (len(held) - done), 1))
        found += [each for each in islice(reversed(orders.values()), share) if each.book is book]
        left -= share
    latest, queues = nlargest(MOST_POLLED, found, attrgetter("id")), _Queues(MOST_SCANNED_IN_A_POLL)
    return {
        "orders": [_view(each, queues) for each in latest],
        "complete": len(found) <= MOST_POLLED and sum(map(len, held)) <= MOST_SCANNED_IN_A_POLL,
    }
