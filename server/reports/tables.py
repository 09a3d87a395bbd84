"""Rows for a spreadsheet: members' fills, and recorded executions that were out of turn."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any, Final

from ...engine.units import format_price, format_time
from ..storage.records import OutOfTurn
from . import summary
from .follower import Follower

FILL_COLUMNS: Final = (
    *("date", "time", "mpid", "port", "client_id", "symbol", "side", "shares", "price"),
    *("liquidity", "fee", "match_number", "broken"),
)
OUT_OF_TURN_COLUMNS: Final = (
    *("time", "symbol", "side", "shares", "price"),
    *("order_ref", "order_price", "first_ref", "first_price"),
)
_FREE_TEXT: Final = "client_id"


def fills(day: Follower) -> list[dict[str, Any]]:
    found = [
        (fill, mpid, own)
        for mpid, member in day.members.items()
        for own in member.symbols.values()
        for fill in own.fills
    ]
    found.sort(key=lambda each: (each[0].event.time, each[0].event.match))
    return [
        {"date": day.date, "mpid": mpid, "symbol": own.quotes.listing.symbol}
        | summary.execution(fill)
        for fill, mpid, own in found
    ]


def out_of_turn(each: OutOfTurn) -> dict[str, Any]:
    values = (
        *(format_time(each.time), each.symbol, "buy" if each.buy else "sell", each.shares),
        *(format_price(each.price), each.ref, format_price(each.order_price)),
        *(each.first_ref, format_price(each.first_price)),
    )
    return dict(zip(OUT_OF_TURN_COLUMNS, values, strict=True))


def as_csv(columns: tuple[str, ...], rows: Iterable[dict[str, Any]]) -> Iterator[bytes]:
    yield _line(columns)
    for row in rows:
        yield _line(_as_text(row[x]) if x == _FREE_TEXT else _plain(row[x]) for x in columns)


def _plain(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


def _as_text(text: str) -> str:
    """A spreadsheet would run a member's id that begins as a formula does."""
    return f"'{text}" if text.lstrip(" ")[:1] in tuple("=+-@\t\r\n'") else text


def _line(cells: Iterable[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode()
