"""What the subcommands share."""

from __future__ import annotations

import os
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


def load_config(
    path: Path | None, host: str | None = None, token_file: Path | None = None
) -> Config:
    from ..config.convert import Invalid
    from ..config.loader import ConfigError, load
    from ..config.overrides import TOKEN_VARIABLE, Overrides

    try:
        return load(path, Overrides.read(host, token_file, os.environ.get(TOKEN_VARIABLE, "")))
    except (ConfigError, Invalid) as error:
        fail(error, 2)
