"""What the subcommands share."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from ..config.schema import Config

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A venue's TOML file.")
]


def fail(message: object, status: int = 1) -> NoReturn:
    print(f"crossbook: {message}", file=sys.stderr)
    raise typer.Exit(status)


def load_config(path: Path | None) -> Config:
    from ..config.loader import ConfigError, load

    try:
        return load(path)
    except ConfigError as error:
        fail(error, 2)
