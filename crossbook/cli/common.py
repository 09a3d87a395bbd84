"""What the subcommands share."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, TypeVar

import typer

if TYPE_CHECKING:
    from collections.abc import Coroutine

    from ..clients.certify.junit import Result
    from ..config.overrides import Overrides
    from ..config.schema import Config

T = TypeVar("T")
ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A venue's TOML file.")
]


def fail(message: object, status: int = 1) -> NoReturn:
    print(f"crossbook: {message}", file=sys.stderr)
    raise typer.Exit(status)


def read_overrides(host: str | None, token_file: Path | None) -> Overrides:
    from ..config.convert import Invalid
    from ..config.overrides import TOKEN_VARIABLE, Overrides

    try:
        return Overrides.read(host, token_file, os.environ.get(TOKEN_VARIABLE, ""))
    except Invalid as error:
        fail(error, 2)


def load_config(path: Path | None, overrides: Overrides | None = None, text: str = "") -> Config:
    """`text`, from the environment, stands in for the default venue."""
    from ..config.loader import ConfigError, load, load_variable

    try:
        return load_variable(text, overrides) if text else load(path, overrides)
    except ConfigError as error:
        fail(error, 2)


def time_option(option: str, text: str | None) -> int | None:
    from ..config.values import TimeOfDay

    try:
        return None if text is None else int(TimeOfDay.parse(text))
    except ValueError as error:
        fail(f"{option}: {error}", 2)


def write_junit(path: Path, suite: str, results: list[Result]) -> None:
    from ..clients.certify import junit

    if path.suffix.lower() in (".yaml", ".yml", ".toml"):
        fail(f"{path}: --junit would overwrite it; give a name such as junit.xml", 2)
    try:
        junit.write(path, suite, results)
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}", 2)


def run_until_stopped(work: Coroutine[None, None, T]) -> T:
    """A CI server stops a job with SIGTERM, and a terminal with SIGHUP. Its venues must go too."""
    import asyncio
    import signal

    import uvloop

    async def until_stopped() -> T:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        return await task

    try:
        return uvloop.run(until_stopped())
    except asyncio.CancelledError:
        fail("stopped before the end", 128 + signal.SIGTERM)
