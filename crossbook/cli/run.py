"""`crossbook run`."""

from __future__ import annotations

import os
import re
import shlex
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import (
    ConfigOption,
    RulesOption,
    fail,
    option,
    read_config,
    read_overrides,
    run_until_stopped,
    time_option,
    write_junit,
)
from .playback import RECORDING_HELP, StartOption, SymbolsOption, with_options

if TYPE_CHECKING:
    from ..clients.runs.conductor import RunOptions
    from ..runs.jobs import Job
    from ..runs.verdicts import Thresholds

MOST_RUNS = 100_000


def _threshold(metavar: str, text: str, **more: Any) -> Any:
    return option(
        metavar,
        text,
        rich_help_panel="Thresholds that each MPID must keep in each run; by default, none",
        **more,
    )


def run(
    command: Annotated[
        list[str],
        typer.Argument(
            metavar="-- COMMAND",
            help="The algo. It finds the venue in CROSSBOOK_PORT_NAME, CROSSBOOK_USERNAME_NAME and"
            " CROSSBOOK_PASSWORD_NAME, where NAME is a port's in capitals.",
        ),
    ],
    out: Annotated[
        Path, option("DIR", "Write index.html, summary.json and a folder for each run here.")
    ],
    config: ConfigOption = None,
    rules: RulesOption = None,
    seeds: Annotated[
        str | None,
        option(
            "LIST",
            "A run for each seed, as in 7, 1-100 or 1,5-9. By default, market.seed or venue.seed.",
        ),
    ] = None,
    playback: Annotated[
        list[Path] | None,
        option("FILE", f"A recorded day to run on: {RECORDING_HELP} Repeat it for more days."),
    ] = None,
    symbols: SymbolsOption = None,
    start: StartOption = None,
    to: Annotated[
        str | None, option("TIME", "End at this time. By default, just after the close.")
    ] = None,
    jobs: Annotated[
        int | None,
        option("N", "How many runs at once on this machine. By default, one for each core.", min=1),
    ] = None,
    scheduler: Annotated[
        str | None,
        option("URL", "Run on this Dask cluster, not on this machine. It needs the dask extra."),
    ] = None,
    algos: Annotated[
        int, option("N", "How many processes join lockstep. COMMAND must start them all.", min=1)
    ] = 1,
    logins: Annotated[
        int, option("N", "Start only when this many connections are logged in.", min=0)
    ] = 0,
    timeout: Annotated[
        float,
        option(
            "SECONDS",
            "Fail a run whose algo takes longer than this to connect, or over one step.",
            min=0.01,
            max=86_400,
        ),
    ] = 30.0,
    grace: Annotated[
        float,
        option(
            "SECONDS",
            "How long each step waits for a client that is not in lockstep.",
            min=0,
            max=60,
        ),
    ] = 0.002,
    junit: Annotated[Path | None, option("FILE", "Write each run's verdict as JUnit XML.")] = None,
    min_pnl: Annotated[
        str | None, _threshold("DOLLARS", "The least P&L after fees, such as -500.")
    ] = None,
    max_drawdown: Annotated[
        str | None,
        _threshold(
            "DOLLARS", "The furthest that P&L after fees in one symbol may fall from its peak."
        ),
    ] = None,
    max_position: Annotated[
        int | None,
        _threshold("SHARES", "The largest position in one symbol, long or short.", min=0),
    ] = None,
    max_rejects: Annotated[
        int | None, _threshold("N", "The most orders and changes that may be refused.", min=0)
    ] = None,
    min_fills: Annotated[
        int | None, _threshold("N", "The fewest fills, over all symbols.", min=0)
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Fail a run in which a client was not in lockstep.")
    ] = False,
) -> None:
    """Run an algo in lockstep with a venue, and report how it did.

    Each run has a venue of its own, whose time moves only when the algo has
    dealt with all that it was sent. Exits with 1 if a run fails or breaks a
    threshold, and with 2 for a mistake in the options.

    Example: crossbook run --seeds 1-20 --out out -- python algo.py
    """
    from ..clients.certify.junit import Result
    from ..clients.runs.conductor import RunOptions
    from ..runs.verdicts import Thresholds

    amounts = _dollars("--min-pnl", min_pnl), _dollars("--max-drawdown", max_drawdown)
    if (amounts[1] or 0) < 0:
        fail(f"--max-drawdown: a drawdown is never negative, unlike {max_drawdown}", 2)
    thresholds = Thresholds(*amounts, max_position, max_rejects, min_fills, exact)
    terms = RunOptions(to, algos, timeout, grace, logins)
    planned = _plan(command, config, rules, seeds, playback or [], symbols, start, terms)
    if junit is not None:  # an earlier report must not pass for this run's
        write_junit(junit, "crossbook run", [Result("run", failure="it did not finish")])
    failures = _play(planned, out, jobs or os.cpu_count() or 1, scheduler)
    summary = _write_up(shlex.join(command), planned, failures, out, thresholds)
    if junit is not None:
        results = [
            Result(
                x["name"],
                failure="\n".join([*x["failures"], x["command"]]) if x["failures"] else None,
            )
            for x in summary["runs"]
        ]
        write_junit(junit, "crossbook run", results)
    raise typer.Exit(0 if summary["passed"] else 1)


def _dollars(flag: str, text: str | None) -> Decimal | None:
    try:
        amount = None if text is None else Decimal(text)
        if amount is None or amount.is_finite():
            return amount
    except InvalidOperation:
        pass
    fail(f"{flag}: expected dollars such as -250 or 99.50, not {text!r}", 2)


def _seeds(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        bounds = re.fullmatch(r"\s*([0-9]{1,15})(?:-([0-9]{1,15}))?\s*", part)
        span = range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1) if bounds else range(0)
        if not 0 < len(span) <= MOST_RUNS - len(found):
            fail(f"--seeds: expected up to {MOST_RUNS:,}, as in 7, 1-100 or 1,5-9; not {text!r}", 2)
        found += span
    return list(dict.fromkeys(found))


def _prefixes(days: list[Path]) -> dict[str, Path | None]:
    """How the names of each recorded day's runs begin."""
    found: dict[str, Path | None] = {}
    for day in days:
        prefix = (re.sub(r"[^\w.-]", "_", day.name, flags=re.ASCII) + "-").lstrip("-")
        if not day.is_file():
            fail(f"--playback {day}: is not a file", 2)
        if found.get(prefix) == day:
            fail(f"--playback {day}: is given twice", 2)
        if prefix in found:
            clash = f"its reports would have the same folder as those of {found[prefix]}"
            fail(f"--playback {day}: {clash}; give the files different names", 2)
        found[prefix] = day
    return found or {"": None}


def _plan(
    words: list[str],
    path: Path | None,
    rules: str | None,
    seeds: str | None,
    days: list[Path],
    symbols: str | None,
    start: str | None,
    terms: RunOptions,
) -> list[Job]:
    from ..runs.jobs import Job, config_for

    source, config = read_config(path, read_overrides(None, None, rules))
    market_seed = config.market.seed if config.market else None
    usual = config.venue.seed if market_seed is None else market_seed
    numbers = [usual] if seeds is None else _seeds(seeds)
    prefixes = _prefixes(days)
    options = {
        "--config": path,
        "--rules": rules,
        "--symbols": symbols,
        "--from": start,
        "--to": terms.to,
    }
    for key in ("algos", "logins", "timeout", "grace"):
        if getattr(terms, key) != getattr(type(terms), key):
            options[f"--{key}"] = getattr(terms, key)
    planned = []
    for prefix, recording in prefixes.items():
        files = [recording] if recording else []
        own_text = with_options(source.text, config, path is None, files, symbols, start)
        own_terms = replace(terms, to=_end(config_for(own_text, source.folder, 0, rules), terms.to))
        for seed in numbers:
            own = options | {"--playback": recording, "--seeds": seed, "--out": "again"}
            given = [str(x) for pair in own.items() if pair[1] is not None for x in pair]
            job = Job(
                f"{prefix}seed-{seed}",
                config_for(own_text, source.folder, seed, rules),
                tuple(words),
                os.getcwd(),
                own_terms,
                shlex.join(["crossbook", "run", *given, "--", *words]),
                with_page=len(numbers) * max(len(days), 1) > 1,
            )
            planned.append(job)
    return planned


def _end(text: str, to: str | None) -> str:
    from ..config import calendar, loader
    from ..config.convert import Invalid
    from ..engine.units import SECOND, format_time
    from ..server.market.playback.news import AFTER_BELL

    try:
        config = loader.parse(text)
    except Invalid as error:
        fail(f"with these options, {error}", 2)
    venue = config.venue
    assert venue.date is not None
    end = (venue.close or calendar.close_of(venue.date)) + SECOND
    end += AFTER_BELL if config.playback else 0  # a recorded cross follows the bell
    end = end if to is None else time_option("--to", to) or 0
    if end <= venue.start:
        times = f"from {format_time(venue.start)} to {format_time(end)}"
        fail(f"there is nothing to play {times}; give an earlier --from or a later --to", 2)
    return format_time(end)


def _play(planned: list[Job], out: Path, at_once: int, scheduler: str | None) -> list[str]:
    from functools import partial

    from ..runs import spreading
    from .progress import bars

    try:
        spreading.clear(out, planned)
        with bars() as show:
            what = planned[0].name if len(planned) == 1 else f"{len(planned):,} runs"
            progress = partial(show, f"Playing {what}")
            progress(0)
            if scheduler is None:
                return run_until_stopped(spreading.on_cores(planned, out, at_once, progress))
            return run_until_stopped(spreading.on_cluster(planned, out, scheduler, progress))
    except* spreading.SchedulerError as errors:
        trouble = str(errors.exceptions[0])
    except* OSError as errors:
        trouble = f"{out}: cannot be written: {errors.exceptions[0]}"
    fail(trouble, 2)  # before Python 3.11.4, an exit from within `except*` becomes a group


def _write_up(
    command: str, planned: list[Job], failures: list[str], out: Path, thresholds: Thresholds
) -> dict[str, Any]:
    from msgspec import json

    from ..runs.verdicts import summarize
    from ..server.reports.pages import day_page
    from .report import print_day, print_runs

    def report_of(name: str) -> Any:
        path = out / name / "report.json"
        return json.decode(path.read_bytes()) if path.exists() else None

    results = zip(planned, failures, (report_of(job.name) for job in planned), strict=True)
    summary = summarize(command, results, thresholds)
    worst = report_of(summary["worst"]["name"])
    (out / "summary.json").write_bytes(json.format(json.encode(summary)) + b"\n")
    (out / "index.html").write_text(day_page(worst or {}, summary), "utf-8")
    if len(planned) == 1 and worst:
        print_day(worst)
    print_runs(summary, out)
    return summary
