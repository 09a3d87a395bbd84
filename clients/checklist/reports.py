"""The verdicts as JUnit results, and as one HTML page that needs nothing else."""

import datetime
from collections import Counter
from collections.abc import Sequence
from html import escape

from ... import __version__
from ..certify.junit import Result, printable
from ..port import Port
from .run import Verdict
from .traffic import Entry

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: .3rem }
h2 { font-size: 1.05rem; margin: 0 }
p { margin: .35rem 0 }
section { border-top: 1px solid #d5dae2; padding: .8rem 0 }
nav { margin: 1rem 0; display: flex; flex-wrap: wrap; gap: .3rem }
.mark { border-radius: 3px; padding: .1rem .5rem; font-size: .85rem; font-weight: 600;
  white-space: nowrap; text-decoration: none }
.passed { background: #d9f2df; color: #14592a }
.failed { background: #b3261e; color: #fff }
.not-reached { background: #ffe2ad; color: #6b4100 }
.skipped { background: #e6e9ee; color: #444c59 }
.note, th { color: #596273; font-size: .85rem }
table { border-collapse: collapse; width: 100%; margin-top: .5rem; table-layout: fixed }
th, td { text-align: left; vertical-align: top; padding: .15rem .5rem }
th:nth-child(1) { width: 6.5rem } th:nth-child(2) { width: 3.2rem } th:nth-child(3) { width: 24% }
td { font: 12.5px/1.5 ui-monospace, monospace; border-top: 1px solid #fff; background: #f3f5f8 }
"""


def summary(verdicts: Sequence[Verdict]) -> str:
    counts = Counter[str](each.outcome for each in verdicts)
    order = ("passed", "failed", "not reached", "skipped")
    word = "Not certified" if any(each.bad for each in verdicts) else "Certified"
    return f"{word}: " + ", ".join(f"{counts[each]} {each}" for each in order if counts[each])


def rulebook(port: Port, rules: str) -> str:
    """It decides the edition of OUCH 4.2, whose risk rejects reuse the other's letters."""
    if port.protocol != "ouch42" and port.wire != "binary":
        return f"Rulebook: {rules}"
    return f"Rulebook: {rules}, with OUCH 4.2's {2018 if rules == 'filings' else 2025} edition"


def row(entry: Entry) -> tuple[str, ...]:
    """The time in UTC, who, what and the details, each on one line."""
    when = datetime.datetime.fromtimestamp(entry.wall_time, datetime.UTC)
    return (f"{when:%H:%M:%S.%f}"[:-3], *map(one_line, entry.describe()))


def one_line(text: str) -> str:
    return printable(text).replace("\n", r"\n")


def results(port: Port, verdicts: Sequence[Verdict]) -> list[Result]:
    """An item that was not reached is a failure, so that no CI server takes it for a pass."""

    def failure(verdict: Verdict) -> str:
        first = one_line(f"{verdict.outcome}: {verdict.text}")
        return "\n".join([first, *("  ".join(row(entry)) for entry in verdict.evidence)])

    return [
        Result(
            each.item.name,
            f"certify-client.{port.name}",
            each.seconds,
            failure(each) if each.bad else None,
            each.text if each.outcome == "skipped" else None,
        )
        for each in verdicts
    ]


def _text(text: str) -> str:
    return escape(one_line(text))


def _mark(verdict: Verdict) -> str:
    return f'class="mark {verdict.outcome.replace(" ", "-")}"'


def _section(verdict: Verdict) -> str:
    item = verdict.item
    lines = [
        f'<section id="{item.name}">',
        f"<h2>{item.title} <span {_mark(verdict)}>{verdict.outcome}</span></h2>",
        f"<p>{_text(verdict.text)}</p>",
    ]
    if verdict.outcome == "passed" and item.limits:
        lines.append(f'<p class="note">{_text(item.limits)}</p>')
    elif verdict.bad:
        lines.append(f'<p class="note">The client was to {_text(item.prompt)}.</p>')
    if verdict.evidence:
        lines.append("<table><tr><th>Time, UTC<th>From<th>What<th>Fields, as on the wire")
        for entry in verdict.evidence:
            lines.append("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row(entry)))
        lines.append("</table>")
    return "\n".join([*lines, "</section>"])


def page(
    port: Port, verdicts: Sequence[Verdict], when: datetime.datetime, rules: str = "filings"
) -> str:
    protocol = " ".join(filter(None, (port.protocol, port.wire, port.version)))
    about = f"Port {port.name} ({protocol}), login {port.username}, {when:%Y-%m-%d %H:%M} UTC."
    links = [f'<a href="#{x.item.name}" {_mark(x)}>{x.item.name}</a>' for x in verdicts]
    sections = "\n".join(map(_section, verdicts))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Client certification: {_text(port.name)}</title>
<style>{_STYLE}</style>
<h1>{summary(verdicts)}</h1>
<p>{_text(about)} {_text(rulebook(port, rules))}.</p>
<p class="note">Crossbook {__version__} client certification. Each verdict rests only on what
crossed the wire. Crossbook is a simulator: this is not a certification by Nasdaq.</p>
<nav>{"".join(links)}</nav>
{sections}
</html>
"""
