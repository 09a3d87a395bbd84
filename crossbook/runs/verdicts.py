"""How a set of runs went: each against the thresholds, and their distributions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean, quantiles, stdev
from typing import Any

from ..server.reports.fees import dollars
from .jobs import Job

Json = dict[str, Any]


def _most(key: str) -> Callable[[Json], Decimal]:
    return lambda member: max((Decimal(x[key]) for x in member["symbols"]), default=Decimal(0))


# Each figure's label and unit, and how to find it in an MPID's report.
_FIGURES: dict[str, tuple[str, str, Callable[[Json], Any]]] = {
    "net_pnl": ("P&L after fees", "$", lambda member: member["net_pnl"]),
    "fees": ("Fees", "$", lambda member: member["fees"]),
    "max_drawdown": ("Largest drawdown in a symbol", "$", _most("max_drawdown")),
    "peak_position": ("Largest position", "", _most("peak_position")),
    "fills": ("Fills", "", lambda member: member["fills"]),
    "fill_rate": ("Fill rate", "%", lambda member: member["fill_rate"] or 0),
    "rejects": ("Rejects", "", lambda member: member["rejects"]),
}


@dataclass(frozen=True)
class Thresholds:
    """For each MPID in each run."""

    min_pnl: Decimal | None = None
    max_drawdown: Decimal | None = None
    max_position: int | None = None
    max_rejects: int | None = None
    min_fills: int | None = None
    exact: bool = False

    def breaches(self, report: Json) -> Iterator[str]:
        if self.exact and not report["exact"]:
            yield f"it is not exact: {'; '.join(report['inexact'])}"
        idle = {"mpid": "the algo", "net_pnl": 0, "fills": 0, "rejects": 0, "symbols": []}
        for member in report["mpids"] or [idle]:
            for option, key, bound in (
                ("--min-pnl", "net_pnl", self.min_pnl),
                ("--max-drawdown", "max_drawdown", self.max_drawdown),
                ("--max-position", "peak_position", self.max_position),
                ("--max-rejects", "rejects", self.max_rejects),
                ("--min-fills", "fills", self.min_fills),
            ):
                value = Decimal(_FIGURES[key][2](member))
                if bound is not None and (value < bound if "min" in option else value > bound):
                    yield f"{member['mpid']} has {key} {value}, against {option} {bound}"


def summarize(
    command: str, results: Iterable[tuple[Job, str, Json | None]], thresholds: Thresholds
) -> Json:
    """Each result is a job, what went wrong with it, and its report. They are not kept."""
    runs: list[Json] = []
    figures: dict[str, dict[str, list[float]]] = {}
    for job, failure, report in results:
        members = report["mpids"] if report else []
        failures = [failure] if failure else []
        runs.append(
            {
                "name": job.name,
                "command": job.rerun,
                "rulebook": report and report["rulebook"],
                "complete": report is not None and not report["failure"],
                "exact": report is not None and report["exact"],
                "warnings": [
                    *(report["warnings"] if report else ()),
                    *(f"{x['mpid']}: {text}" for x in members for text in x["outsized"]),
                ],
                "failures": failures + list(thresholds.breaches(report) if report else ()),
                "net_pnl": dollars(sum((Decimal(x["net_pnl"]) for x in members), Decimal(0))),
                "fills": sum(each["fills"] for each in members),
                "rejects": sum(each["rejects"] for each in members),
            }
        )
        for member in members if runs[-1]["complete"] else ():  # a part of a day would mislead
            own = figures.setdefault(member["mpid"], {key: [] for key in _FIGURES})
            for key, (_, _, find) in _FIGURES.items():
                own[key].append(float(find(member)))
    return {
        "command": command,
        "passed": not any(each["failures"] for each in runs),
        "worst": min(runs, key=lambda run: (run["complete"], Decimal(run["net_pnl"]))),
        "mpids": [_member(mpid, figures[mpid]) for mpid in sorted(figures)],
        "runs": runs,
    }


def _member(mpid: str, figures: dict[str, list[float]]) -> Json:
    return {
        "mpid": mpid,
        "runs": len(figures["net_pnl"]),
        "losses": sum(each < 0 for each in figures["net_pnl"]),
        "figures": {key: _distribution(key, values) for key, values in figures.items()},
    }


def _distribution(key: str, values: list[float]) -> Json:
    many = len(values) > 1
    cuts = quantiles(values, n=20, method="inclusive") if many else values * 19
    found = {"mean": fmean(values), "deviation": stdev(values) if many else 0, "min": min(values)}
    found |= {"p5": cuts[0], "p25": cuts[4], "median": cuts[9], "p75": cuts[14], "p95": cuts[18]}
    found["max"] = max(values)
    label, unit, _ = _FIGURES[key]
    rounded = {name: round(value, 4) for name, value in found.items()}
    return {"label": label, "unit": unit, **rounded, "values": values}
