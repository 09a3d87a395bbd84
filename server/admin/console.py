"""The console's files, and the summaries that it polls. Each costs little however big the venue."""

from bisect import bisect_left
from functools import lru_cache
from itertools import islice
from typing import Any

from aiohttp import web

from ...engine.day import halts
from ...engine.events import Crossed, Indicator, Traded
from ...engine.kinds import Cross
from ...engine.state.book import Book
from ...engine.state.levels import BookSide
from ...engine.state.whole import EngineState
from ...engine.units import format_price, format_time
from ..console import page
from ..console.depth import ladder
from ..console.tape import MOST_SPANS
from .access import Access
from .parameters import Choice, Number, Parameter
from .routing import ApiError, Call, price_or_none, route
from .symbols import indicator_view, symbol_view

MOST_LISTED = 50

LEVELS = Number("levels", "How many on each side.", default=10, most=50)
CROSS = Choice("cross", "By default the latest.", tuple(Cross))
PREFIX = Parameter("prefix", "How the symbols begin, in any case.")


def _file(name: str) -> web.Response:
    response = page.response(name)
    if response is None:
        raise ApiError(404, f"the console has no file {name!r}")
    return response


@route("GET", "/", access=Access.PUBLIC)
async def read_console(call: Call) -> web.Response:
    """The console. The page holds no data, and asks for the token if its calls need one."""
    return _file("index.html")


@route("GET", "/console/{file}", access=Access.PUBLIC)
async def read_console_file(call: Call) -> web.Response:
    """One of the console's scripts, styles or images."""
    return _file(call.request.match_info["file"])


def _levels_view(side: BookSide, levels: int) -> list[dict[str, Any]]:
    return [
        {
            "price": format_price(rung.price),
            "displayed": rung.displayed,
            "repriced": rung.repriced,
            "hidden": rung.hidden,
            "shown": rung.shown,
            "exact": rung.exact,
        }
        for rung in ladder(side, levels)
    ]


@route("GET", "/v1/symbols/{symbol}/depth", query=(LEVELS,))
async def read_depth(call: Call) -> object:
    """A symbol's state and its best price levels, with displayed, repriced and hidden shares."""
    book, levels = call.book(), LEVELS.read(call.request)
    return symbol_view(call.venue.state, book) | {
        "bids": _levels_view(book.bids, levels),
        "asks": _levels_view(book.asks, levels),
        "bid_levels": len(book.bids.levels),
        "ask_levels": len(book.asks.levels),
    }


def _trade_view(trade: Traded | Crossed, broken: set[int]) -> dict[str, Any]:
    kind = trade.cross if isinstance(trade, Crossed) else "displayed" if trade.ref else "hidden"
    return {
        "time": format_time(trade.time),
        "price": price_or_none(trade.price),
        "shares": trade.shares,
        "match_number": trade.match,
        "kind": kind,
        "broken": trade.match in broken,
    }


@route("GET", "/v1/symbols/{symbol}/trades")
async def read_trades(call: Call) -> object:
    """The latest 200 trades on our book, oldest first. A cross is one trade."""
    tape = call.parts.tape
    trades = tape.trades.get(call.book().locate, ())
    return {"trades": [_trade_view(each, tape.broken) for each in trades]}


@lru_cache(4 * MOST_SPANS)  # from one poll to the next, only the last span changes
def _span_view(indicator: Indicator, time: int, until: int) -> dict[str, Any]:
    view = indicator_view(time, indicator) | {"until": format_time(until)}
    left_out = ("symbol", "cross", "near_percent_outside", "far_percent_outside")
    return {key: value for key, value in view.items() if key not in left_out}


@route("GET", "/v1/symbols/{symbol}/imbalances", query=(CROSS,))
async def read_imbalances(call: Call) -> object:
    """The indicators that have led to a cross, by default the latest, and then its result."""
    tape, locate, asked = call.parts.tape, call.book().locate, CROSS.read(call.request)
    run = tape.latest_run.get(locate) if asked is None else tape.runs.get((locate, Cross(asked)))
    if run is None:
        return {"cross": asked, "indicators": [], "result": None}
    return {
        "cross": run.cross,
        "indicators": [_span_view(each.indicator, each.time, each.until) for each in run.spans],
        "result": run.result and _trade_view(run.result, tape.broken),
    }


def _watched(book: Book) -> dict[str, Any]:
    return {
        "symbol": book.symbol,
        "state": book.state,
        "prior_close": price_or_none(book.prior_close),
        "last_sale": price_or_none(book.last_sale),
    }


@route("GET", "/v1/watchlist", query=(PREFIX,))
async def read_watchlist(call: Call) -> object:
    """How many symbols begin with `prefix`, and the first 50 in alphabetical order."""
    symbols, prefix = call.parts.tape.symbols, PREFIX.text(call.request).upper()
    first, end = bisect_left(symbols, prefix), bisect_left(symbols, prefix + "\x7f")
    listed = symbols[first : min(end, first + MOST_LISTED)]
    return {"count": end - first, "symbols": [_watched(call.venue.state.books[x]) for x in listed]}


def _halted(state: EngineState, book: Book) -> dict[str, Any]:
    reopening = halts.expected_reopening(state, book)
    return {
        "symbol": book.symbol,
        "state": book.state,
        "halt_code": book.halt_code,
        "reopen_time": format_time(reopening) if reopening else None,
        "operational_halt": book.operational_halt,
    }


@route("GET", "/v1/halts")
async def read_halts(call: Call) -> object:
    """How many symbols are not trading, and the 50 that stopped last."""
    state, halted = call.venue.state, call.parts.tape.halted
    listed = islice(reversed(halted.values()), MOST_LISTED)
    return {"count": len(halted), "halts": [_halted(state, state.books[x]) for x in listed]}
