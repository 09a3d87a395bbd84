"""The report's charts, as SVG. They hold no text of a user's."""

import io
from collections.abc import Sequence
from typing import Any, Final

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

BUY, SELL, INK, FAINT, LINE = "#0b7a55", "#c0392b", "#1f3a5f", "#8a94a3", "#e3e7ed"
MOST_MARKERS: Final = 2000  # of each side
_TIME_STEPS: Final = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 14_400)
_STYLE: Final[Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "crossbook",  # or its ids would differ from run to run
    "font.size": 9,
    "axes.edgecolor": FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": LINE,
    "legend.frameon": False,
}


def _seconds(time: str) -> float:
    hours, minutes, seconds = map(float, time.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return text.getvalue()[text.getvalue().index("<svg") :]


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)


def day(symbol: dict[str, Any]) -> str:
    """Price with fills, position, and P&L, on one time axis."""
    series, fills = symbol["series"], [each for each in symbol["executions"] if not each["broken"]]
    times = [_seconds(each["time"]) for each in series]
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(11, 5.6), layout="constrained")
        price, position, pnl = figure.subplots(3, sharex=True, height_ratios=(2.2, 1, 1.3))
        marks = [float(each["mark"] or "nan") for each in series]
        price.plot(times, marks, color=INK, linewidth=1, label="Midpoint")
        _mark_fills(price, fills)
        _plot_position(position, fills, times[0], times[-1])
        nets = [float(each["net_pnl"]) for each in series]
        gross = [float(each["pnl"]) for each in series]
        pnl.plot(times, gross, color=FAINT, linewidth=1, label="Before fees")
        pnl.plot(times, nets, color=INK, linewidth=1.3, label="After fees")
        for sign, colour in ((1, BUY), (-1, SELL)):
            where = [sign * each > 0 for each in nets]
            pnl.fill_between(times, nets, where=where, color=colour, alpha=0.15, interpolate=True)
        for axes, label in ((price, "Price"), (position, "Position"), (pnl, "P&L ($)")):
            axes.set_ylabel(label)
        if not fills:
            position.set_ylim(-100, 100)
            pnl.set_ylim(-1, 1)
        _legend(price)
        _legend(pnl)
        _label_times(pnl, times[0], times[-1])
        figure.align_ylabels()
        return _svg(figure)


def _mark_fills(axes: Axes, fills: list[dict[str, Any]]) -> None:
    for buy, label, marker, colour in ((True, "Bought", "^", BUY), (False, "Sold", "v", SELL)):
        own = [each for each in fills if (each["side"] == "buy") == buy]
        if own:
            every = -(-len(own) // MOST_MARKERS)
            label += f" (one in {every})" * (every > 1)
            times = [_seconds(each["time"]) for each in own[::every]]
            prices = [float(each["price"]) for each in own[::every]]
            size = 6 if len(own) < 100 else 3
            axes.plot(times, prices, marker, color=colour, markersize=size, alpha=0.7, label=label)


def _plot_position(axes: Axes, fills: list[dict[str, Any]], start: float, end: float) -> None:
    times, held = [start], [0]
    for each in fills:
        times.append(_seconds(each["time"]))
        held.append(held[-1] + each["shares"] * (1 if each["side"] == "buy" else -1))
    axes.step([*times, end], [*held, held[-1]], where="post", color=INK, linewidth=0.8)
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))


def _label_times(axes: Axes, start: float, end: float) -> None:
    span = max(end - start, 2)
    step = next((each for each in _TIME_STEPS if span / each <= 14), _TIME_STEPS[-1])

    def label(at: float, _: object) -> str:
        text = f"{int(at) // 3600:02}:{int(at) // 60 % 60:02}:{int(at) % 60:02}"
        return text if step < 60 else text[:5]

    axes.set_xlim(start - span / 100, start + span * 1.01)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(label))


def distribution(values: Sequence[float]) -> str:
    """Of the runs' P&L."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(11, 2.2), layout="constrained")
        axes = figure.subplots()
        gains, losses = [x for x in values if x >= 0], [x for x in values if x < 0]
        bins = min(max(len(values) // 3, 8), 40)
        axes.hist([losses, gains], bins, stacked=True, color=[SELL, BUY], rwidth=0.92, alpha=0.8)
        axes.set_xlabel("P&L after fees ($)")
        axes.set_ylabel("Runs")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        return _svg(figure)
