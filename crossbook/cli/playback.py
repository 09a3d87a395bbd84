"""What `--playback` makes of a config, and `crossbook check-priority`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import check_destinations, fail, time_option, write_whole

if TYPE_CHECKING:
    from ..config.schema import Config

SymbolsOption = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Play only these. By default, the config's or the file's."),
]
SURVEYING = "Looking through the recording"


def _symbols(text: str | None) -> list[str]:
    from ..config.values import Symbol

    try:
        named = [] if text is None else [str(Symbol.parse(each)) for each in text.split(",")]
    except ValueError as error:
        fail(f"--symbols: {error}", 2)
    return list(dict.fromkeys(named))


def with_options(
    text: str,
    config: Config,
    is_default: bool,
    paths: Sequence[Path],
    symbols: str | None,
    start: str | None,
) -> str:
    """A valid config's text, with the options in it. The default venue leaves more to the file."""
    import tomllib
    from decimal import Decimal

    import tomli_w

    time_option("--from", start)
    tables = tomllib.loads(text, parse_float=Decimal)
    if paths or config.playback is not None:
        _add_playback(tables, config, is_default, paths, _symbols(symbols))
    elif symbols is not None:
        fail("--symbols chooses among a recording's; give --playback too", 2)
    if start is not None:
        tables.setdefault("venue", {})["start"] = start
    return tomli_w.dumps(tables)


def _add_playback(
    tables: dict[str, Any],
    config: Config,
    is_default: bool,
    given: Sequence[Path],
    named: list[str],
) -> None:
    from ..engine.units import SECOND, SYSTEM_OPEN, format_time
    from ..server.market.playback.files import Files
    from ..server.storage.journal import StorageError
    from .progress import bars

    playback, venue = config.playback, tables.setdefault("venue", {})
    paths = [str(x.absolute()) for x in given] or list(playback.paths if playback else ())
    listed = [] if is_default else [str(each.symbol) for each in config.symbols]
    named = named or ([*map(str, playback.symbols)] or listed if playback else [])
    try:
        with bars() as show:
            files = Files(paths, named or listed, partial(show, SURVEYING))
            if not named:  # those of the config's that the file has, or else all of its own
                named = [each for each in listed if each in files.known]
                files = Files(paths, named, partial(show, SURVEYING)) if listed else files
        files.require_all()
    except StorageError as error:
        fail(error, 2)
    tables["playback"] = {"files": paths, "symbols": named}
    first = files.surveys[0]
    if first.date and 2000 <= first.date.year <= 2099:
        venue.setdefault("date", first.date)
    if is_default:
        del tables["symbols"], tables["market"]
        time = max((first.first_order or 0) - 1, SYSTEM_OPEN)
        venue["start"] = format_time(time - time % SECOND)
    else:
        tables["playback"]["symbols"] = files.symbols
        _leave_to_market(tables, [x for x in config.market_symbols if x not in files.symbols])


def _leave_to_market(tables: dict[str, Any], symbols: list[str]) -> None:
    if symbols:
        tables["market"]["symbols"] = symbols
    else:
        tables.pop("market", None)


def check_priority(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any file that playback reads.")],
    symbols: SymbolsOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all that were out of turn, as CSV.")
    ] = None,
) -> None:
    """Play a recording, and count the executions that took the order which our book had first."""
    from ..server.market.playback import priority
    from ..server.reports import tables
    from ..server.storage.journal import StorageError
    from .progress import bars
    from .report import print_table

    check_destinations([out] if out else [], [file])
    try:
        with bars() as show:
            found = priority.check(str(file), _symbols(symbols), partial(show, f"Playing {file}"))
    except StorageError as error:
        fail(error, 2)
    rows = [tables.out_of_turn(each) for each in found.out_of_turn]
    if rows:
        cells = [[str(each) for each in row.values()] for row in rows]
        print_table([x.replace("_", " ").capitalize() for x in rows[0]], cells, 3)
    total = found.in_turn + len(rows)
    print(f"{found.in_turn:,} of {total:,} executions took the order that our book had first.")
    for each in found.warnings:
        print(f"WARNING: {each}")
    if out is not None:
        write_whole(out, tables.as_csv(tables.OUT_OF_TURN_COLUMNS, rows))
    if found.error:
        fail(found.error)
