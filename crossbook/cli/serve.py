"""`crossbook serve` and `crossbook check-config`."""

from __future__ import annotations

import stat
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import __version__
from ..build import describe
from .common import ConfigOption, fail, load_config

if TYPE_CHECKING:
    from ..server.process import Server


def serve(
    config: ConfigOption = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the venue here across restarts.")
    ] = None,
    ready_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the addresses here once all are up.")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            "--host",
            metavar="HOST",
            help="Move every listener here, and read the token from CROSSBOOK_ADMIN_TOKEN.",
        ),
    ] = None,
    admin_token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read the operator's token from here.")
    ] = None,
) -> None:
    """Run a venue: the default one, unless a config is given."""
    if ready_file is not None:
        _remove_stale(ready_file)  # before the slow imports

    import uvloop

    from ..server import process
    from ..server.links.listeners import ListenError
    from ..server.monitoring import logs
    from ..server.storage.journal import StorageError

    loaded = load_config(config, host, admin_token_file)
    logs.configure()
    try:
        uvloop.run(process.serve(loaded, data_dir, ready_file, partial(_greet, config is None)))
    except (ListenError, StorageError) as error:
        fail(error)


def _remove_stale(ready_file: Path) -> None:
    """A killed run leaves its ready file behind."""
    try:
        if not stat.S_ISREG(ready_file.lstat().st_mode):
            fail(f"{ready_file}: is not a plain file; give --ready-file another path", 2)
        ready_file.unlink()
    except FileNotFoundError:
        pass
    except OSError as error:
        fail(f"{ready_file}: cannot be written: {error.strerror}")


def _greet(default_venue: bool, server: Server) -> None:
    """Only the default venue's passwords are shown: they are in the README anyway."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from ..engine.units import SECOND, format_time

    venue = server.venue
    table = Table("Port", "Protocol", "Address", "Login", "Password", "MPIDs", box=box.SIMPLE_HEAD)
    for endpoint, dialect in zip(
        server.listeners.endpoints.values(), venue.blueprint.dialects, strict=True
    ):
        port = endpoint.config
        login = f"{port.client_comp_id} to {port.comp_id}" if port.speaks_fix else port.username
        password = port.password and (port.password if default_venue else "(in config)")
        mpids = " ".join(dialect.mpids) if endpoint.exclusive else ""
        row = (port.name, port.protocol, endpoint.address, login or "(any)", password or "", mpids)
        table.add_row(*map(str, row))
        mold = server.listeners.mold.get(endpoint.name)
        if mold is not None:
            table.add_row("", "mold to", str(mold.config.destination))
            table.add_row("", "requests", str(mold.requests))
    state, console = venue.state, Console(markup=False, highlight=False, emoji=False)
    console.width = 10_000  # a cut address or login is of no use; the table takes what it needs
    symbols = list(state.books)
    more = f" and {len(symbols) - 8:,} more" if len(symbols) > 8 else ""
    clock = f"running at {venue.clock.speed:g}x" if venue.clock.speed else "manual"
    time = format_time(state.now - state.now % SECOND)
    console.print(f"Crossbook {__version__}, {describe()}")
    console.print(f"Venue: {state.date} {time} US Eastern, clock {clock}")
    console.print(f"Symbols: {' '.join(symbols[:8]) or 'none'}{more}")
    console.print(table)
    console.print(f"Console and admin API: {server.addresses()['admin']}")


def check_config(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", show_default=False)] = None,
    config: ConfigOption = None,
) -> None:
    """Check a venue's TOML file without starting anything."""
    if file and config:
        fail("name the file once: as FILE or with --config", 2)
    loaded = load_config(file or config)
    counts = {
        "symbol": len(loaded.symbols),
        "participant": len(loaded.participants),
        "port": len(loaded.ports),
    }
    summary = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items())
    print(f"{file or config or 'the default venue'}: OK, {summary}")
