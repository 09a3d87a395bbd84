"""One symbol: its book, the rest of the market, halts and imbalances."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, UnsetType, json

from ...config.schema import Positive
from ...config.values import Delay, Dollars, Seconds
from ...engine import commands
from ...engine.checks import protection
from ...engine.crosses import indicators
from ...engine.day import collars, halts
from ...engine.events import Indicator
from ...engine.kinds import Direction
from ...engine.state.book import Book
from ...engine.state.levels import BookSide
from ...engine.state.whole import EngineState
from ...engine.units import SECOND, format_price, format_time
from ..storage.copies import MOST_IN_A_TURN
from .access import Access
from .routing import ApiError, Body, Call, price_or_none, route


class AwayQuote(Body, frozen=True):
    """A side that is null or left out is no side."""

    bid: Dollars | None = None
    ask: Dollars | None = None
    bid_size: Positive | None = None
    ask_size: Positive | None = None


class Sale(Body, frozen=True):
    price: Dollars


class Bands(Body, frozen=True):
    lower: Dollars | None = None
    upper: Dollars | None = None


class ShortSaleRestriction(Body, frozen=True):
    restricted: bool = True


class Halt(Body, frozen=True):
    """The `code` is by default T1, or IPO1 with an `ipo_price`. It may be empty."""

    code: Annotated[str, Meta(pattern=r"\A[A-Z0-9]{0,4}\Z")] | None = None
    ipo_price: Dollars | None = None


class OperationalHalt(Body, frozen=True):
    halted: bool = True


class SymbolSettings(Body, frozen=True):
    """Keys left out stay; null goes back to none, or to the rulebook's."""

    average_daily_volume: Positive | UnsetType | None = UNSET
    holding_period: Delay | UnsetType | None = UNSET


class Breach(Body, frozen=True):
    """With no `level`, the levels are only published. They are worked out from `index_close`."""

    level: Literal[1, 2, 3] | None = None
    index_close: Dollars | None = None


class QuoteOnly(Body, frozen=True):
    """By default it lasts as long as the rulebook says."""

    seconds: Seconds | None = None


def _quote(bid: int, ask: int) -> dict[str, Any]:
    return {"bid": price_or_none(bid), "ask": price_or_none(ask)}


def _collars(book: Book) -> dict[str, Any]:
    return {
        "reference": format_price(book.collar_reference),
        "lower": format_price(book.lower_collar),
        "upper": format_price(book.upper_collar),
        "extensions": book.extensions,
    }


def _holding_period(book: Book) -> int:
    usual = book.rulebook.extended_life.holding_period
    return usual and (book.holding_period or usual)


def symbol_view(state: EngineState, book: Book) -> dict[str, Any]:
    bids, asks = book.bids, book.asks
    straddling = protection.straddles(state, book, True) or protection.straddles(state, book, False)
    luld = "limit" if protection.limit_band(state, book) else "straddle" if straddling else "normal"
    reopen_time = halts.expected_reopening(state, book)
    return {
        "symbol": book.symbol,
        "state": book.state,
        "halt_code": book.halt_code or None,
        "reopen_time": format_time(reopen_time) if reopen_time else None,
        "nbbo": _quote(bids.national(), asks.national()),
        "quote": _quote(bids.quote(), asks.quote()),
        "away_quote": _quote(bids.away, asks.away)
        | {"bid_size": bids.away_shares or None, "ask_size": asks.away_shares or None},
        "luld": {
            "lower": price_or_none(book.lower_band),
            "upper": price_or_none(book.upper_band),
            "state": luld,
        },
        "short_sale_restricted": book.short_sale_days > 0,
        "round_lot": book.round_lot,
        "operational_halt": book.operational_halt,
        "collars": _collars(book) if book.reopen_time and collars.hold(book) else None,
        "average_daily_volume": book.average_daily_volume or None,
        "holding_period": _holding_period(book) / SECOND or None,
        "prior_close": price_or_none(book.prior_close),
        "last_sale": price_or_none(book.last_sale),
        "official_open": price_or_none(book.official_open),
        "official_close": price_or_none(book.official_close),
    }


def _percent_outside(indicator: Indicator, price: int) -> str | None:
    if price == 0:
        return None
    distance, side = indicators.outside_quote(indicator, price)
    return f"{Decimal(100 * distance) / side:.2f}"


def indicator_view(time: int, indicator: Indicator) -> dict[str, Any]:
    market_side = indicator.market_side
    return {
        "symbol": indicator.symbol,
        "time": format_time(time),
        "cross": "extended_close" if indicator.extended else indicator.cross,
        "early": indicator.early,
        "reference_price": price_or_none(indicator.reference),
        "paired_shares": indicator.paired,
        "imbalance_shares": indicator.imbalance,
        "direction": indicator.direction,
        "near_price": price_or_none(indicator.near),
        "far_price": price_or_none(indicator.far),
        "near_percent_outside": _percent_outside(indicator, indicator.near),
        "far_percent_outside": _percent_outside(indicator, indicator.far),
        "market_side": None if market_side is Direction.NONE else market_side,
    }


def _entries(side: BookSide) -> Iterator[bytes]:
    """One for each order, where its first shares stand in the queue."""
    seen: set[int] = set()
    for resting in side.entries():
        order = resting.owner()
        if order.id not in seen:
            entry = {
                "price": format_price(order.price),
                "display_price": price_or_none(order.shown_price()),
                "shares": order.open,
            }
            yield (b"," if seen else b"") + json.encode(entry)
            seen.add(order.id)


def _book_json(book: Book) -> Iterator[bytes]:
    yield b'{"bids":['
    yield from _entries(book.bids)
    yield b'],"asks":['
    yield from _entries(book.asks)
    yield b"]}\n"


def _is_large(side: BookSide) -> bool:
    count, level = 0, side.best
    while level is not None and count <= MOST_IN_A_TURN:
        resting = level.first()
        while resting is not None and count <= MOST_IN_A_TURN:
            count, resting = count + 1, level.after(resting)
        level = level.worse
    return count > MOST_IN_A_TURN


def _apply(call: Call, command: commands.Command) -> object:
    call.venue.command(command)
    return symbol_view(call.venue.state, call.book())


@route("GET", "/v1/symbols")
async def list_symbols(call: Call) -> object:
    """The symbols traded here."""
    return {"symbols": list(call.venue.state.books)}


@route("GET", "/v1/symbols/{symbol}")
async def read_symbol(call: Call) -> object:
    """A symbol's state, quotes, bands and official prices."""
    return symbol_view(call.venue.state, call.book())


@route("GET", "/v1/symbols/{symbol}/book")
async def read_book(call: Call) -> object:
    """The resting orders in priority, hidden ones included."""
    book = call.book()
    small = not (_is_large(book.bids) or _is_large(book.asks))
    return await call.json_in_pieces(partial(_book_json, book), small)


@route(
    "PUT",
    "/v1/symbols/{symbol}/away-quote",
    AwayQuote,
    conflict="A price is off the tick or out of range.",
)
async def set_away_quote(call: Call, quote: AwayQuote) -> object:
    """Set the other markets' best quote. A side with no size is never used up."""
    bid, ask = int(quote.bid or 0), int(quote.ask or 0)
    sizes = (quote.bid_size or 0) if bid else 0, (quote.ask_size or 0) if ask else 0
    symbol = call.book().symbol
    if call.parts.market is not None:
        call.parts.market.make_way(call.venue, symbol, bid, ask)
    call.venue.command(commands.SetAwayQuote(symbol, bid, ask, *sizes, by_hand=True))
    if call.parts.market is not None:
        call.parts.market.follow_quote(call.venue, symbol)
    return symbol_view(call.venue.state, call.book())


@route("PUT", "/v1/symbols/{symbol}/last-sale", Sale, conflict="The price is out of range.")
async def report_sale(call: Call, sale: Sale) -> object:
    """Report a consolidated last sale from another market."""
    return _apply(call, commands.ReportSale(call.book().symbol, int(sale.price)))


@route(
    "PUT",
    "/v1/symbols/{symbol}/luld",
    Bands,
    conflict="One band is alone, or they are out of order or off the tick.",
)
async def set_bands(call: Call, bands: Bands) -> object:
    """Fix the LULD bands for the day. Two nulls hand them back to the symbol's tier."""
    lower, upper = int(bands.lower or 0), int(bands.upper or 0)
    return _apply(call, commands.SetBands(call.book().symbol, lower, upper))


@route(
    "PUT",
    "/v1/symbols/{symbol}/short-sale-restriction",
    ShortSaleRestriction,
    conflict="The day's messages have ended.",
)
async def restrict_short_sales(call: Call, body: ShortSaleRestriction) -> object:
    """Turn the Rule 201 price test on, for today and tomorrow, or off."""
    return _apply(call, commands.RestrictShortSales(call.book().symbol, body.restricted))


@route(
    "POST",
    "/v1/symbols/{symbol}/halt",
    Halt,
    conflict="It is halted already, the price is off the tick, or the day's messages have ended.",
)
async def halt(call: Call, body: Halt) -> object:
    """Halt trading. With an offering price, the symbol is an IPO that has not yet traded."""
    code = ("IPO1" if body.ipo_price else "T1") if body.code is None else body.code
    return _apply(call, commands.Halt(call.book().symbol, code, int(body.ipo_price or 0)))


@route(
    "PUT",
    "/v1/symbols/{symbol}/operational-halt",
    OperationalHalt,
    conflict="It is in that state already, or the day's messages have ended.",
)
async def halt_operations(call: Call, body: OperationalHalt) -> object:
    """Stop trading on this market alone, or begin again."""
    return _apply(call, commands.HaltOperations(call.book().symbol, body.halted))


@route(
    "PUT",
    "/v1/symbols/{symbol}/settings",
    SymbolSettings,
    conflict="The session is under the filings.",
)
async def set_symbol(call: Call, body: SymbolSettings) -> object:
    """Set the average daily volume for the ADV check, or the holding period of M-ELOs."""
    book, volume, period = call.book(), body.average_daily_volume, body.holding_period
    call.require_later_rules("these settings")
    volume = book.average_daily_volume if volume is UNSET else volume
    holding = book.holding_period if period is UNSET else period
    return _apply(call, commands.SetSymbol(book.symbol, volume or 0, int(holding or 0)))


@route(
    "POST",
    "/v1/circuit-breaker",
    Breach,
    conflict="It is outside Market Hours, too late in the day, or breached already.",
)
async def break_circuit(call: Call, body: Breach) -> object:
    """Halt every symbol under Rule 4121, or only publish the levels."""
    call.venue.command(commands.BreakCircuit(body.level or 0, int(body.index_close or 0)))
    state = call.venue.state
    halted = sum(not book.trading for book in state.books.values())
    return {"level": max(state.breached, 0), "halted": halted}


@route(
    "POST",
    "/v1/symbols/{symbol}/quote-only",
    QuoteOnly,
    conflict="It is not halted, it is outside System Hours, or a breaker has ended the day.",
)
async def start_quoting(call: Call, body: QuoteOnly) -> object:
    """Begin a halted symbol's quote-only period, which ends in the Halt Cross."""
    return _apply(call, commands.StartQuoting(call.book().symbol, int(body.seconds or 0)))


@route(
    "POST",
    "/v1/symbols/{symbol}/pause",
    Body,
    conflict="It is not trading in Market Hours, or has no price yet.",
)
async def pause(call: Call, _: Body) -> object:
    """Begin a five-minute LULD pause."""
    return _apply(call, commands.Pause(call.book().symbol))


@route(
    "POST",
    "/v1/symbols/{symbol}/resume",
    Body,
    conflict="It is trading, in an operational halt, outside System Hours, or ended by a breaker.",
)
async def resume(call: Call, _: Body) -> object:
    """Run the Halt Cross now and resume trading."""
    return _apply(call, commands.Resume(call.book().symbol))


@route("GET", "/v1/symbols/{symbol}/imbalance", access=Access.MEMBER)
async def read_imbalance(call: Call) -> object:
    """The latest imbalance indicator and both Reference Prices. Before the first, it is a 404."""
    book = call.book()
    if book.indicator is None:
        raise ApiError(404, f"no imbalance indicator has gone out for {book.symbol} today")
    first, second = book.first_reference, book.second_reference
    return indicator_view(book.indicator_time, book.indicator) | {
        "first_reference_price": price_or_none(first.reference if first else 0),
        "second_reference_price": price_or_none(second.reference if second else 0),
    }


@route("GET", "/v1/imbalance-snapshots", access=Access.MEMBER)
async def read_snapshots(call: Call) -> object:
    """Today's Order Imbalance Snapshots: the part of the indicators that newswires carry."""
    events = [event for book in call.venue.state.books.values() for event in book.newswire]
    views = [indicator_view(x.time, x.indicator) for x in sorted(events, key=lambda x: x.time)]
    keys = (
        "symbol",
        "time",
        "cross",
        "imbalance_shares",
        "direction",
        "near_price",
        "reference_price",
    )
    return {"snapshots": [{key: view[key] for key in keys} for view in views]}
