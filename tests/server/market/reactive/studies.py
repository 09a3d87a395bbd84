"""Experiments on the reactive market: `python -m tests.server.market.reactive.studies SEEDS`.

docs/guide/market.md has their results, and the tests run them on fewer seeds.
"""

import logging
import sys
from statistics import fmean, median, quantiles

import structlog

from crossbook.engine.commands import Cancel
from crossbook.engine.events import Imbalance, Traded
from crossbook.engine.kinds import Direction, OrderType, Routing, Tif
from crossbook.engine.terms import Attributes
from crossbook.engine.units import CENT, MINUTE, SECOND, format_time
from tests.server.market.other_participants import driven

PRICES = {"busy": "586.00", "deep": "31.00", "moderate": "60.00", "illiquid": "12.00"}
PRICES["penny"] = "0.60"
ROUTED = {"tif": Tif.IOC, "attributes": Attributes(routing=Routing.ONCE), "port": "fix"}


def config(profile="busy", seed=0, start="12:00", activity=1, more="", symbol=""):
    return (
        f'symbols = [{{ symbol = "AAPL", prior_close = "{PRICES[profile]}"{symbol} }}]\n'
        f'venue = {{ date = 2026-03-02, clock = "manual", start = "{start}", seed = {seed} }}\n'
        f'[market]\nmodel = "reactive"\nprofile = "{profile}"\nactivity = {activity}\n{more}\n'
    )


def middle(venue):
    book = venue.state.books["AAPL"]
    return (book.bids.national() + book.asks.national()) / 2


def sign(fill):
    return 1 if fill.terms.side == "buy" else -1


def buying(text, parts, slices=30):
    """For each part of ten minutes' volume: basis points against the same seed left alone, of the
    cost, the midpoint at the end, and the midpoint ten minutes later."""

    def play(shares):
        with driven(text) as venue:
            marks = []
            for number in range(1, slices + 1):
                venue.advance(10 * MINUTE // slices)
                marks.append(middle(venue))
                due = shares * number // slices - sum(x.shares for x in venue.fills("fix"))
                if due:
                    limit = int(marks[-1] * 1.02) // CENT * CENT + CENT
                    venue.enter("buy", due, "AAPL", limit, **ROUTED)
            volume = sum(each.shares for each in venue.seen(Traded))
            venue.advance(SECOND)
            end = middle(venue)
            venue.advance(10 * MINUTE)
            return venue.fills("fix"), marks, volume, end, middle(venue), venue.state.now

    _, marks, volume, end, later, now = play(0)
    began, results = now - 20 * MINUTE - SECOND, []
    for part in parts:
        fills, _, _, own_end, own_later, _ = play(int(part * volume))
        alone = [marks[(x.time - began) * slices // (10 * MINUTE) - 1] for x in fills]
        costs = [x.price / mark - 1 for x, mark in zip(fills, alone, strict=True)]
        cost = fmean(costs, [each.shares for each in fills])
        results.append([1e4 * x for x in (cost, own_end / end - 1, own_later / later - 1)])
    return results


def joining(text, minutes=10):
    """The markouts at 10 s, in cents, of a maker who joins the touch and never steps away."""
    with driven(text) as venue:
        book, marks = venue.state.books["AAPL"], {}
        for _ in range(60 * minutes + 10):
            sides = {order.buy for order in venue.state.ports["alfa"].orders.values()}
            for order in list(venue.state.ports["alfa"].orders.values()):
                if order.price != order.side().quote():  # it has been left behind
                    venue.venue.command(Cancel(order.id))
            for name, side in (("buy", book.bids), ("sell", book.asks)):
                if side.buy not in sides and side.quote():
                    venue.enter(name, 100, "AAPL", side.quote())
            venue.advance(SECOND)
            marks[venue.state.now // SECOND] = middle(venue)
        return markouts(venue, marks, 10)


def walling(text, sides, **terms):
    """The markouts at a minute of 500,000 shares that stay at their price for ten minutes."""
    with driven(text) as venue:
        book, marks = venue.state.books["AAPL"], {}
        for side in sides:
            price = (book.bids if side == "buy" else book.asks).quote()
            venue.enter(side, 500_000, "AAPL", price, **terms)
        for second in range(662):
            venue.advance(SECOND)
            marks[venue.state.now // SECOND] = middle(venue)
            for order in list(venue.state.ports["alfa"].orders.values()) if second == 600 else ():
                venue.venue.command(Cancel(order.id))
        return markouts(venue, marks, 60)


def markouts(venue, marks, seconds):
    """Cents and shares."""
    late = [(x, marks.get(x.time // SECOND + seconds)) for x in venue.fills()]
    return [(sign(x) * (mark - x.price) / CENT, x.shares) for x, mark in late if mark]


def mean(markouts):
    return fmean(*zip(*markouts, strict=True))


TIMES = ("15:50:00", "15:52:30", "15:54:50", "15:55:00", "15:56:00", "15:58:00", "15:59:00")


def closing(text):
    with driven(text) as venue:
        venue.to("15:59:00")
        by_time = {format_time(each.time): each.indicator for each in venue.seen(Imbalance)}
    return [by_time[time] for time in TIMES]


def last_ten_minutes(days):
    """For each time: imbalance over paired (quartiles), growth, balanced, opposite, Near in bp."""
    rows = {}
    for at, time in enumerate(TIMES):
        pairs = [(day[0], day[at]) for day in days]
        sided = [(x, y) for x, y in pairs if x.imbalance and y.imbalance]
        nears = [abs(2 * y.near / (y.bid + y.ask) - 1) * 1e4 for _, y in pairs if y.near]
        rows[time] = (
            *quantiles([y.imbalance / y.paired for _, y in pairs]),
            median(y.paired / x.paired for x, y in pairs),
            fmean(y.direction is Direction.NONE for _, y in pairs),
            fmean(x.direction is not y.direction for x, y in sided),
            median(nears or [0]),
        )
    return rows


def main(count, *wanted):
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))
    seeds = range(int(count))

    def show(label, figures):
        print(f"{label:28}", *(f"{each:10.3g}" for each in figures), flush=True)

    for profile in ("busy", "deep") if not wanted or "buying" in wanted else ():
        parts = (0.01, 0.05, 0.2)
        runs = [buying(config(profile, seed), parts) for seed in seeds]
        for at, part in enumerate(parts):
            show(
                f"{profile}, buying {part:.0%}",
                map(fmean, zip(*(x[at] for x in runs), strict=True)),
            )
    for profile in PRICES if not wanted or "joining" in wanted else ():
        for activity in (1, 0.1):
            fills = [
                x
                for seed in seeds
                for x in joining(
                    config(profile, seed, activity=activity), 10 if activity == 1 else 60
                )
            ]
            show(f"{profile} x{activity}, joining", (mean(fills), len(fills)))
    for profile in ("busy", "deep") if not wanted or "walling" in wanted else ():
        for label, ways, terms in (
            ("a wall", (["buy"], ["sell"]), {}),
            ("two walls", (["buy", "sell"],), {}),
            ("a hidden wall", (["buy"], ["sell"]), {"type": OrderType.NON_DISPLAYED}),
        ):
            runs = [walling(config(profile, seed), x, **terms) for seed in seeds for x in ways]
            fills = [each for run in runs for each in run]
            show(f"{profile}, {label}", (mean(fills), sum(x[1] for x in fills) / len(runs)))
    if not wanted or "closing" in wanted:
        days = [closing(config("busy", seed, "15:49", 1)) for seed in range(2 * len(seeds))]
        for time, row in last_ten_minutes(days).items():
            show(time, row)


if __name__ == "__main__":
    main(*sys.argv[1:])
