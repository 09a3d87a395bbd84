"""What `--playback`, `--symbols` and `--from` make of a config."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import fail, symbols_option, time_option

if TYPE_CHECKING:
    from ..config.schema import Config

SymbolsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="Play only these symbols of the recording. By default the config's, or else all.",
    ),
]
StartOption = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="TIME",
        help="Start at this US Eastern time, such as 15:50. By default the config's venue.start;"
        " for a recording with no --config, its first order.",
    ),
]
RECORDING_HELP = "ITCH 5.0, a pcap of MoldUDP64, LOBSTER or Databento DBN, compressed or not."
SURVEYING = "Looking through the recording"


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
        _add_playback(tables, config, is_default, paths, symbols_option(symbols))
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
