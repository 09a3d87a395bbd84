"""`crossbook report`, and the headline figures that `crossbook run` prints too."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .common import fail
from .printing import MOST_ROWS, print_table, say


def report(
    data_dir: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="A data directory, as from serve --data-dir, or one of its journals.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write report.json and index.html here.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the whole report as JSON, not its headlines.")
    ] = False,
) -> None:
    """Report how each MPID did in a data directory's newest session."""
    from msgspec import json

    from ..server.reports import summary
    from ..server.sessions.reporting import read_day
    from ..server.storage.journal import StorageError

    try:
        day = summary.whole(read_day(data_dir))
    except StorageError as error:
        fail(error, 2)
    if out is not None:
        from ..server.reports.pages import day_page

        try:
            out.mkdir(parents=True, exist_ok=True)
            (out / "report.json").write_bytes(json.encode(day) + b"\n")
            (out / "index.html").write_text(day_page(day), "utf-8")
        except OSError as error:
            fail(f"{out}: cannot be written: {error.strerror}", 2)
    if as_json:
        typer.echo(json.encode(day))
    else:
        print_day(day)


def print_day(day: dict[str, Any]) -> None:
    from ..server.reports.figures import cents, money, percent

    exact = "exact" if day["exact"] else f"NOT EXACT: {'; '.join(day['inexact'])}"
    hours = f"{day['date']}, {day['from'][:8]} to {day['to'][:8]}"
    say(f"{hours}, rules {day['rulebook']}, seed {day['seed']}: {exact}")
    if day["failure"]:
        say(f"PARTIAL: {day['failure']}")
    for each in day["warnings"]:
        say(f"WARNING: {each}")
    rows = [
        [
            *(member["mpid"], each["symbol"], money(each["net_pnl"]), money(each["fees"])),
            *(f"{each['position']:,}", f"{each['fills']:,}", percent(each["fill_rate"])),
            cents(each["markouts"]["all"]["10s"]),
        ]
        for member in day["mpids"]
        for each in member["symbols"]
    ]
    heads = ["MPID", "Symbol", "P&L after fees", "Fees", "Position", "Fills", "Fill rate"]
    if rows:
        print_table([*heads, "10 s markout"], rows, 2)
    if not day["mpids"]:
        say("No member sent an order.")
    for member in day["mpids"]:
        for each in member["outsized"]:
            say(f"{member['mpid']}: history cannot react, and {each}")
        for rule in member["rules"]:
            if rule["action"] == "reject":
                say(f"{member['mpid']}: {rule['count']:,} x {rule['example']['text']}")


def print_runs(summary: dict[str, Any], out: Path) -> None:
    from ..server.reports.figures import money

    runs, worst = summary["runs"], summary["worst"]
    if len(runs) > 1:
        keys = ("mean", "deviation", "min", "median", "max")
        rows = [
            [x["mpid"], f"{x['runs']:,}", f"{x['losses']:,}"]
            + [money(x["figures"]["net_pnl"][key]) for key in keys]
            for x in summary["mpids"]
        ]
        heads = ["MPID", "Runs", "Lost", "Mean after fees", "Deviation", "Worst", "Median", "Best"]
        if rows:
            print_table(heads, rows, 1)
        if inexact := sum(not each["exact"] for each in runs):
            say(f"{inexact:,} of {len(runs):,} runs are NOT EXACT; each report says why.")
        if warned := sum(bool(each["warnings"]) for each in runs):
            say(f"{warned:,} of {len(runs):,} runs have warnings about playback; see each report.")
        say(f"The worst is {worst['name']}. To run it again:\n  {worst['command']}")
    failed = [each for each in runs if each["failures"]]
    for each in failed[:MOST_ROWS]:
        say(f"FAILED {each['name']}: {'; '.join(each['failures'])}")
    if len(failed) > MOST_ROWS:
        say(f"and {len(failed) - MOST_ROWS:,} more have failed")
    log = out / worst["name"] / "algo.log"
    if not worst["complete"] and log.exists() and log.stat().st_size:
        from ..clients.runs.algos import tail

        say("\n  ".join([f"{log} ends:", *tail(log).splitlines()[-8:]]))
    say(f"Report: {out / 'index.html'}")
