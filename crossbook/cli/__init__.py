"""The `crossbook` command. Each subcommand imports what it needs, so that all start quickly."""

import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..build import describe
from . import (
    bench,
    calibrate,
    certify,
    certify_client,
    check_priority,
    export,
    replay,
    report,
    run,
    serve,
)
from .common import warn
from .send.command import send

app = typer.Typer(
    help="Crossbook: a Nasdaq equities exchange simulator. Not affiliated with Nasdaq.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve.serve)
app.command()(run.run)
app.command()(report.report)
app.command()(export.export)
app.command()(check_priority.check_priority)
app.command()(calibrate.calibrate)
app.command()(send)
app.command()(replay.replay)
app.command()(certify.certify)
app.command()(serve.check_config)
app.command()(certify_client.certify_client)
app.command()(bench.bench)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"crossbook {__version__}, {describe()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _fill_standard_streams() -> None:
    """A closed one would give its number to a journal or a socket."""
    while (fd := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(fd, True)
    os.close(fd)


def main() -> None:
    _fill_standard_streams()
    try:
        app(prog_name="crossbook")
    except OSError as error:
        if error.filename is None:
            raise
        warn(f"{error.filename}: {error.strerror}")  # a path that cannot even be looked at
        sys.exit(2)
