"""`crossbook replay`."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common import check_destinations, fail, run_until_stopped, write_whole
from .printing import word

if TYPE_CHECKING:
    from ..server.sessions.replay import Entry, Outcome, Query


def replay(
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="DIR",
            help="A data directory, as from serve --data-dir, or one of its journals.",
            show_default=False,
        ),
    ] = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
    port: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this port's messages; *console is the orders entered by hand. It"
            " can be repeated.",
        ),
    ] = None,
    symbol: Annotated[
        str,
        typer.Option(
            "--symbol",
            metavar="SYMBOL",
            help="Only this symbol's orders, market data and commands.",
        ),
    ] = "",
    order: Annotated[
        str,
        typer.Option(
            metavar="[PORT/]ID",
            help="Only the order with this client id, and its whole replace chain.",
        ),
    ] = "",
    as_json: Annotated[
        bool,
        typer.Option(
            "--json", help="Print one JSON object a line, and the verdicts to standard error."
        ),
    ] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print only each session's verdict.")
    ] = False,
    scenario: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Instead, write the chosen orders as a YAML scenario for certify."
        ),
    ] = None,
) -> None:
    """Run a venue's journals again, print their messages, and confirm the same output.

    Filters combine, and choose only what is printed: everything is compared.
    The venue may be running. Exits with 1 if the output differs, and with 2 if
    the journals cannot be read.
    """
    from ..server.sessions import replay as replaying
    from ..server.storage.journal import StorageError

    source = path or data_dir
    if source is None or (path and data_dir):
        fail("name the data directory once: as DIR or with --data-dir", 2)
    query = replaying.Query(port or (), symbol, order)
    if scenario is not None:
        if as_json:
            fail("--scenario prints no messages; leave out --json", 2)
        _write_scenario(source, query, scenario)
        return
    show = None if quiet else _print_json if as_json else _print_text
    differed = 0
    try:
        for outcome in replaying.replay(source, query, show):
            differed += bool(outcome.difference)
            print(_verdict(outcome), file=sys.stderr if as_json else sys.stdout)
    except StorageError as error:
        fail(error, 2)
    if differed:
        raise typer.Exit(1)


def _write_scenario(source: Path, query: Query, file: Path) -> None:
    import structlog

    from ..clients.certify.junit import printable
    from ..scenarios import export
    from ..scenarios.errors import NoScenario
    from ..server.storage.journal import StorageError

    if file.suffix.lower() not in (".yaml", ".yml"):
        fail(f"{file}: give --scenario a name such as orders.yaml", 2)
    check_destinations([file], [source])
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())  # of the check's venue
    try:
        found = run_until_stopped(export.scenarios(source, query))
    except StorageError as error:
        fail(error, 2)
    except NoScenario as error:
        fail(f"{printable(str(error))}\nNothing was written.")
    write_whole(file, [export.whole_file(found).encode()])
    for each in found:
        others = f"{each.others:,} of {each.all_others:,} other orders"
        print(f"{file}: session {each.session} in {each.steps:,} steps, with {others}; it passes")
        if each.widened:
            print("Those orders would not do alone, so it has all members' in their symbols.")


def _verdict(outcome: Outcome) -> str:
    counts = f"{outcome.received:,} messages in, {outcome.sent:,} out"
    result = f"DIFFERENT: {outcome.difference}" if outcome.difference else "byte-identical"
    torn = ", a torn last record left out" if outcome.torn else ""
    return f"{outcome.journal}: session {outcome.session}, {counts}{torn}: {result}"


def _print_json(entry: Entry) -> None:
    print(json.dumps({name: getattr(entry, name) for name in entry.__struct_fields__}))


def _print_text(entry: Entry) -> None:
    fields = dict(entry.message)
    way = f"{entry.direction} {entry.sequence or ''}"
    words = [f"{entry.time:18} {entry.port or '-':10} {way:10} {fields.pop('type')}"]
    words += [f"{word(name)}={word(value)}" for name, value in fields.items() if value != ""]
    print(*words)
