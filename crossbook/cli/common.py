"""What the subcommands share."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeVar, cast

import typer

if TYPE_CHECKING:
    from asyncio import Future
    from collections.abc import Coroutine, Iterable

    from ..clients.certify.junit import Result
    from ..config.loader import Source
    from ..config.overrides import Overrides
    from ..config.schema import Config, Rules

T = TypeVar("T")
ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="The venue's TOML file. Without it, the default venue: config/default.toml.",
    ),
]
RulesOption = Annotated[
    str | None,
    typer.Option(
        "--rules",
        metavar="NAME",
        help="The rulebook: filings, or 2026 for today's rules. By default the config's"
        " venue.rules, or else filings.",
    ),
]


def option(metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **more)


def warn(message: object) -> None:
    print(f"crossbook: {message}", file=sys.stderr)


def fail(message: object, status: int = 1) -> NoReturn:
    warn(message)
    raise typer.Exit(status)


def _rules(text: str | None) -> Rules | None:
    if text not in (None, "filings", "2026"):
        fail(f"--rules: expected filings or 2026, not {text!r}", 2)
    return cast("Rules | None", text)


def read_overrides(
    host: str | None, token_file: Path | None, rules: str | None = None
) -> Overrides:
    from msgspec.structs import replace

    from ..config.convert import Invalid
    from ..config.overrides import TOKEN_VARIABLE, Overrides

    try:
        overrides = Overrides.read(host, token_file, os.environ.get(TOKEN_VARIABLE, ""))
        return replace(overrides, rules=_rules(rules))
    except Invalid as error:
        fail(error, 2)


def read_config(
    path: Path | None, overrides: Overrides | None = None, variable: str = ""
) -> tuple[Source, Config]:
    """The text of `variable`, from the environment, stands in for the default venue."""
    from ..config import loader

    try:
        source = loader.read_variable(variable) if variable else loader.read(path)
        return source, source.load(overrides)
    except loader.ConfigError as error:
        fail(error, 2)


def load_config(path: Path | None, overrides: Overrides | None = None) -> Config:
    return read_config(path, overrides)[1]


def time_option(flag: str, text: str | None) -> int | None:
    from ..config.values import TimeOfDay

    try:
        return None if text is None else int(TimeOfDay.parse(text))
    except ValueError as error:
        fail(f"{flag}: {error}", 2)


def symbols_option(text: str | None) -> list[str]:
    from ..config.values import Symbol

    try:
        named = [] if text is None else [str(Symbol.parse(each)) for each in text.split(",")]
    except ValueError as error:
        fail(f"--symbols: {error}", 2)
    return list(dict.fromkeys(named))


def check_report_name(flag: str, path: Path, example: str) -> None:
    """A scenario, config or program after the option is a slip, as its value was left out."""
    if path.suffix.lower() in (".yaml", ".yml", ".toml", ".py"):
        fail(f"{path}: {flag} would overwrite it; give a name such as {example}", 2)


def write_junit(path: Path, suite: str, results: list[Result], rules: str = "") -> None:
    from ..clients.certify import junit

    check_report_name("--junit", path, "junit.xml")
    try:
        junit.write(path, suite, results, rules)
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}", 2)


def check_destinations(paths: list[Path], sources: list[Path]) -> None:
    """Before any work is done."""
    from ..server.storage.journal import MAGIC

    taken = {Path(os.path.realpath(each)) for each in sources}
    for path in paths:
        if os.path.islink(os.path.realpath(path)):
            fail(f"{path}: its symbolic links go round in a circle", 2)
        if path.resolve() in taken or path.is_dir() or not path.parent.is_dir():
            fail(f"{path}: give each output a file of its own, in a folder that exists", 2)
        taken.add(path.resolve())
        if path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as file:
                if file.read(len(MAGIC)) == MAGIC:
                    fail(f"{path}: is part of a data directory, and would be overwritten", 2)


def write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    """A file that is there already stays as it is unless all goes well."""
    import gzip

    target = path.resolve()
    in_place = path.exists() and not path.is_file()  # such as a pipe
    draft = path if in_place else target.with_name(f".{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            if path.suffix == ".gz":
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as zipped:
                    zipped.writelines(chunks)
            else:
                file.writelines(chunks)
        if not in_place:
            draft.replace(target)
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}", 2)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def cancel_when_stopped(task: Future[T]) -> None:
    """A CI server stops a job with SIGTERM, and a terminal with SIGHUP."""
    import signal

    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            task.get_loop().add_signal_handler(number, task.cancel)


def run_until_stopped(work: Coroutine[None, None, T]) -> T:
    """The work gets the chance to stop its venues."""
    import asyncio
    import signal

    import uvloop

    async def until_stopped() -> T:
        task = asyncio.ensure_future(work)
        cancel_when_stopped(task)
        return await task

    try:
        return uvloop.run(until_stopped())
    except asyncio.CancelledError:
        fail("stopped before the end", 128 + signal.SIGTERM)
