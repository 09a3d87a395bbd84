"""What the subcommands share."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from ..config.overrides import Overrides
    from ..config.schema import Config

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
