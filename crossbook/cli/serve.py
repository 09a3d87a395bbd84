"""`crossbook serve` and `crossbook check-config`."""

from __future__ import annotations

import os
import signal
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import __version__
from ..build import describe
from ..server.ready_file import ReadyFile
from .common import ConfigOption, RulesOption, fail, read_config, read_overrides
from .playback import RECORDING_HELP, SURVEYING, StartOption, SymbolsOption, with_options
from .printing import counted

if TYPE_CHECKING:
    from ..config.overrides import Overrides
    from ..config.schema import Config
    from ..server.process import Server

PlaybackOption = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help=f"A recorded day to play: {RECORDING_HELP} Repeat it for successive days.",
    ),
]


def serve(
    config: ConfigOption = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Journal the venue here, so that it survives a restart, and replay, report and"
            " export can read it. By default nothing is kept.",
        ),
    ] = None,
    ready_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the addresses here, as JSON, once all are up. A clean stop removes it.",
        ),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            "--host",
            metavar="HOST",
            help="Move every listener to this host, such as 0.0.0.0 in a container. Beyond loopback"
            " it needs an admin token. Only with --host are CROSSBOOK_ADMIN_TOKEN and"
            " CROSSBOOK_CONFIG_TOML (a config's text) read.",
        ),
    ] = None,
    admin_token_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Read the admin API's token from here, in place of CROSSBOOK_ADMIN_TOKEN or the"
            " config's admin.token.",
        ),
    ] = None,
    rules: RulesOption = None,
    playback: PlaybackOption = None,
    symbols: SymbolsOption = None,
    start: StartOption = None,
) -> None:
    """Run a venue: the default one, unless a config is given.

    It prints its ports and logins, logs to standard error, and runs until
    Ctrl-C or SIGTERM. Exits with 2 for a bad config, and with 1 for a busy port
    or an unusable data directory.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until the venue has its own handler
    ready = None if ready_file is None else _claim(ready_file)  # before the slow imports

    import uvloop

    from ..config.overrides import CONFIG_VARIABLE
    from ..server import process
    from ..server.links.listeners import ListenError
    from ..server.monitoring import logs
    from ..server.storage.journal import StorageError
    from .progress import bars

    overrides = read_overrides(host, admin_token_file, rules)
    text = os.environ.get(CONFIG_VARIABLE, "") if config is None and host is not None else ""
    loaded = _load(config, overrides, text, playback or [], symbols, start)
    logs.configure()

    async def run() -> None:
        with bars() as show:
            server = process.Server(loaded, data_dir, overrides, partial(show, SURVEYING))
            on_progress = partial(show, "Reading the recording up to the start")
            await process.serve(server, ready, on_progress, partial(_greet, not (config or text)))

    try:
        uvloop.run(run())
    except (ListenError, StorageError) as error:
        fail(error)


def _load(
    path: Path | None,
    overrides: Overrides | None,
    text: str,
    playback: list[Path],
    symbols: str | None,
    start: str | None,
) -> Config:
    from ..config import loader
    from ..config.convert import Invalid

    source, config = read_config(path, overrides, text)
    if not playback and symbols is None and start is None:
        return config
    changed = with_options(source.text, config, not (path or text), playback, symbols, start)
    try:
        return loader.load_text(changed, overrides, source.folder)
    except Invalid as error:
        fail(f"{source.name}: with these options, {error}", 2)


def _claim(path: Path) -> ReadyFile:
    ready = ReadyFile(path)
    try:
        if not ready.remove_if_stale():
            fail(f"{path}: is not a plain file; give --ready-file another path", 2)
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}")
    return ready


def _greet(default_venue: bool, server: Server) -> None:
    """Only the default venue's passwords are shown: they are in the README anyway."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from ..config.values import Digest
    from ..engine.units import SECOND, format_time

    venue = server.venue
    table = Table("Port", "Protocol", "Address", "Login", "Password", "MPIDs", box=box.SIMPLE_HEAD)
    for endpoint in server.listeners.endpoints.values():
        port = endpoint.config
        login = f"{port.client_comp_id} to {port.comp_id}" if port.speaks_fix else port.username
        public = default_venue and not isinstance(port.password, Digest)
        password = port.password and (port.password if public else "(in config)")
        mpids = " ".join(endpoint.dialect.mpids) if endpoint.exclusive else ""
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
    console.print(f"Rules: {state.settings.rules}")
    console.print(f"Symbols: {' '.join(symbols[:8]) or 'none'}{more}")
    console.print(table)
    console.print(f"Console and admin API: {server.addresses()['admin']}")


def _with_recordings(config: Config) -> Config:
    from ..server.market.playback import files
    from ..server.storage.journal import StorageError
    from .progress import bars

    try:
        with bars() as show:
            return files.of_config(config, partial(show, SURVEYING))[0]
    except StorageError as error:
        fail(error, 2)


def check_config(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The same as --config.", show_default=False),
    ] = None,
    config: ConfigOption = None,
    rules: RulesOption = None,
    playback: PlaybackOption = None,
    symbols: SymbolsOption = None,
) -> None:
    """Check a venue's TOML file, and its recordings, without starting anything.

    Exits with 2, and names the key and the fix, if it has a mistake.
    """
    if file and config:
        fail("name the file once: as FILE or with --config", 2)
    loaded = _load(
        file or config, read_overrides(None, None, rules), "", playback or [], symbols, None
    )
    if loaded.playback is not None:
        loaded = _with_recordings(loaded)
    counts = {
        "symbol": len(loaded.symbols),
        "participant": len(loaded.participants),
        "port": len(loaded.ports),
    }
    summary = ", ".join(counted(count, name) for name, count in counts.items())
    print(f"{file or config or 'the default venue'}: OK, {summary}")
