"""The report as one page that needs nothing else."""

from functools import cache
from typing import Any, Final

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from . import charts
from .figures import cents, money, number, percent

MOST_CHARTS: Final = 12  # for each MPID: the symbols that it traded most


def _tone(amount: str | float | None, gain: int = 1) -> str:
    value = gain * float(amount or 0)
    return "gain" if value > 0 else "loss" if value < 0 else ""


@cache
def _templates() -> Environment:
    loader = PackageLoader("crossbook.server.reports")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.trim_blocks = templates.lstrip_blocks = True
    templates.filters |= {"money": money, "cents": cents, "number": number, "percent": percent}
    templates.filters["tone"] = _tone
    templates.globals |= {
        "most_charts": MOST_CHARTS,
        "day_chart": lambda symbol: Markup(charts.day(symbol)),
        "distribution_chart": lambda values: Markup(charts.distribution([*map(float, values)])),
    }
    return templates


def day_page(report: dict[str, Any], summary: dict[str, Any] | None = None) -> str:
    """The whole report or one MPID's. With a `summary` of many runs, it is the worst one's."""
    members = report.get("mpids", [report] if report else [])
    page = _templates().get_template("report.html")
    return page.render(report=report, members=members, summary=summary)
