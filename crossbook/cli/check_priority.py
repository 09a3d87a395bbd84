"""`crossbook check-priority`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .common import check_destinations, fail, symbols_option, write_whole
from .playback import RECORDING_HELP
from .printing import print_table, say


def check_priority(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=f"A recording: {RECORDING_HELP}")],
    symbols: Annotated[
        str | None, typer.Option(metavar="A,B", help="Check only these symbols. By default, all.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write all the executions that were out of turn, as CSV."
        ),
    ] = None,
) -> None:
    """Check our book's priority against a recording.

    It counts the recorded executions that took the order which our book had
    first, and lists the first 20 that did not.
    """
    from ..server.market.playback import priority
    from ..server.reports import tables
    from ..server.storage.journal import StorageError
    from .progress import bars

    check_destinations([out] if out else [], [file])
    try:
        with bars() as show:
            found = priority.check(
                str(file), symbols_option(symbols), partial(show, f"Playing {file}")
            )
    except StorageError as error:
        fail(error, 2)
    rows = [tables.out_of_turn(each) for each in found.out_of_turn]
    if rows:
        cells = [[str(each) for each in row.values()] for row in rows]
        print_table([x.replace("_", " ").capitalize() for x in rows[0]], cells, 3)
    total = found.in_turn + len(rows)
    say(f"{found.in_turn:,} of {total:,} executions took the order that our book had first.")
    for each in found.warnings:
        say(f"WARNING: {each}")
    if out is not None:
        write_whole(out, tables.as_csv(tables.OUT_OF_TURN_COLUMNS, rows))
    if found.error:
        fail(found.error)
