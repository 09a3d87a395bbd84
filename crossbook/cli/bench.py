"""`crossbook bench`."""

import json
import os
import platform
import sys
from pathlib import Path
from statistics import median
from typing import Annotated, Any

import typer

from ..build import describe
from .common import fail

HEADLINE = ("throughput", "latency", "days")
ALL = (*HEADLINE, "depth", "width", "rules", "close", "neighbours", "stalls", "lockstep", "restart")
GROUPS = (*ALL, "soak", "recording", "tape")


def bench(
    groups: Annotated[
        list[str] | None,
        typer.Argument(
            help=f"Any of {', '.join(GROUPS)}; or all, which leaves out the last three.",
            show_default=" ".join(HEADLINE),
        ),
    ] = None,
    runs: Annotated[int, typer.Option(min=1, help="Report the median of this many.")] = 3,
    scale: Annotated[float, typer.Option(min=0.0001, help="Multiply every size by this.")] = 1.0,
    tape: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="A one-symbol ITCH 5.0 file.")
    ] = None,
    algo: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A Python algo for `days` to run."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Measure this installation and its peers, on seeded flow."""
    from ..bench.groups import Benchmarks
    from ..bench.load import BenchError
    from ..clients.venues.launch import LaunchError
    from ..protocols.layout import ProtocolError

    names = [each for name in groups or HEADLINE for each in (ALL if name == "all" else [name])]
    names = list(dict.fromkeys([*names, *(["tape"] * bool(tape)), *(["days"] * bool(algo))]))
    for name in names:
        if name not in GROUPS:
            fail(f"no benchmark is named {name!r}; use all or any of {', '.join(GROUPS)}", 2)
    if "tape" in names and tape is None:
        fail("the tape benchmark needs --tape FILE", 2)
    benchmarks, rows = Benchmarks(scale, tape, algo), []
    for name in names:
        results = []
        for run in range(1, runs + 1):
            print(f"{name}: run {run} of {runs}", file=sys.stderr)
            try:
                results.append(list(benchmarks.group(name)()))
            except (BenchError, LaunchError, ProtocolError, OSError) as error:
                fail(f"{name}: {error}")
        for figures in zip(*results, strict=True):
            first = figures[0]
            compared = [each for each in figures if each.other]
            rows.append(
                {
                    "measure": first.name,
                    "value": median(each.value for each in figures),
                    "unit": first.unit,
                    "against": first.against or None,
                    "other": median(x.other or 0 for x in compared) if compared else None,
                    "ratio": median(x.value / (x.other or 1) for x in compared)
                    if compared
                    else None,
                }
            )
    setting = f"{_machine()}; median of {runs}" + (f"; sizes times {scale:g}" if scale != 1 else "")
    if as_json:
        print(json.dumps({"setting": setting, "figures": rows}, indent=2))
    else:
        _print_table(setting, rows)


def _machine() -> str:
    hardware = f"{platform.machine()}, {os.cpu_count()} cores"
    return f"{hardware}, Python {platform.python_version()}, {describe()}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _print_table(setting: str, rows: list[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table("Measure", "Crossbook", "Against", "Ratio", box=box.SIMPLE_HEAD)
    for row in rows:
        against, ratio = row["against"] or "", row["ratio"]
        if against:
            against += f": {_number(row['other']) if ratio else 'not installed'}"
        value = f"{_number(row['value'])} {row['unit']}"
        table.add_row(row["measure"], value, against, f"{ratio:.2f}x" if ratio else "")
    console = Console(markup=False, highlight=False)
    console.width = max(console.width, 110)
    console.print(setting, table)
    if any(row["against"] and not row["ratio"] for row in rows):
        console.print("For the peers, install Crossbook's bench extra: pip install '.[bench]'")
