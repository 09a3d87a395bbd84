"""The report, as plain data. docs/reference/report.md says what each figure means."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import accumulate
from typing import Any, Final

from ...engine.explain import explain
from ...engine.kinds import Liquidity
from ...engine.reasons import Reason
from ...engine.settings import FeeSchedule
from ...engine.units import DOLLAR, SECOND, format_price, format_time
from . import fees
from .activity import Fill, InSymbol, Member, Rulings
from .fees import dollars
from .follower import HORIZONS, Follower

Json = dict[str, Any]

OUTSIZED: Final = 0.05  # of the recorded volume
_REMOVED: Final = (Liquidity.REMOVED, Liquidity.REMOVED_MIDPOINT)
_ADDED: Final = (
    *(Liquidity.ADDED, Liquidity.ADDED_HIDDEN, Liquidity.ADDED_RESERVE),
    *(Liquidity.ADDED_MIDPOINT, Liquidity.SUPPLEMENTAL),
)
_COUNTS: Final = ("orders", "replaces", "cancels", "fills", "ordered_shares", "filled_shares")


def whole(day: Follower) -> Json:
    """With every MPID that has sent anything."""
    active = [mpid for mpid, member in day.members.items() if member.symbols or member.rulings]
    return _heading(day) | {"mpids": [_member(day, mpid) for mpid in active]}


def of_member(day: Follower, mpid: str) -> Json:
    return _heading(day) | _member(day, mpid)


def positions(day: Follower) -> list[Json]:
    """Each MPID's headline figures, at a cost that does not grow with its fills."""
    rows = []
    for mpid, member in day.members.items():
        traded = {symbol: own for symbol, own in member.symbols.items() if own.fills}
        pnl = _halved(
            sum(x.position * x.quotes.twice_mark() - 2 * x.spent for x in traded.values())
        )
        paid = sum((own.fees for own in traded.values()), Decimal(0))
        rejects = (x.count for (action, _), x in member.rulings.items() if action == "reject")
        held = {symbol: own.position for symbol, own in sorted(traded.items()) if own.position}
        figures = {"pnl": dollars(pnl), "fees": dollars(paid), "net_pnl": dollars(pnl - paid)}
        rows.append({"mpid": mpid, "positions": held, **figures, "rejects": sum(rejects)})
    return rows


def _heading(day: Follower) -> Json:
    day.take_in_instant()
    return {
        "date": day.date,
        "from": format_time(day.start),
        "to": format_time(day.now),
        "rulebook": day.settings.rules,
        "seed": day.settings.seed,
        "exact": not day.doubts,
        "inexact": sorted(day.doubts),
        "failure": day.failure or None,
        "warnings": day.warnings,
    }


def _member(day: Follower, mpid: str) -> Json:
    member = day.members[mpid]
    symbols = [_symbol(day, member.symbols[each]) for each in sorted(member.symbols)]
    totals: Json = {"mpid": mpid}
    for key in ("pnl", "fees", "net_pnl"):
        totals[key] = dollars(sum((Decimal(each[key]) for each in symbols), Decimal(0)))
    totals |= {key: sum(each[key] for each in symbols) for key in _COUNTS}
    rules = _rules(day, member.rulings)
    return (
        totals
        | _ratios(totals)
        | {
            "rejects": sum(each["count"] for each in rules if each["action"] == "reject"),
            "outsized": [
                text for each in symbols for text in _outsized(member.symbols[each["symbol"]], each)
            ],
            "exposure": _exposure(member),
            "rules": rules,
            "symbols": symbols,
        }
    )


def _outsized(own: InSymbol, figures: Json) -> Iterator[str]:
    """Where history would have answered the member, had it been able to."""
    symbol, share = figures["symbol"], figures["recorded_share"]
    if figures["filled_shares"] and own.quotes.recorded_volume == 0:
        yield f"it traded {figures['filled_shares']:,} shares of {symbol}, and the recording none"
    elif share is not None and share >= OUTSIZED:
        yield f"its fills in {symbol} are {share:.0%} of the recorded volume"
    for time in own.too_large:
        yield f"its orders were too large for the recorded cross in {symbol} at {format_time(time)}"


def _ratios(counts: Json) -> Json:
    requests = counts["orders"] + counts["replaces"] + counts["cancels"]
    return {
        "fill_rate": _ratio(counts["filled_shares"], counts["ordered_shares"]),
        "order_to_trade": _ratio(requests, counts["fills"]),
    }


def _ratio(part: int, of: int) -> float | None:
    return round(part / of, 4) if of else None


def _exposure(member: Member) -> Json:
    peaks = {
        "gross_executed": max(member.peak_executed, member.executed),
        "gross_notional": max(member.peak_notional, member.executed + member.unexecuted),
    }
    levels = {name: getattr(member.risk, name) for name in peaks}
    return {
        name: {
            "peak": format_price(peak),
            "level": format_price(levels[name]) if levels[name] else None,
            "used": _ratio(peak, levels[name]),
        }
        for name, peak in peaks.items()
    }


def _rules(day: Follower, rulings: Rulings) -> list[Json]:
    rows = []
    for (action, reason), cases in sorted(rulings.items(), key=lambda x: (-x[1].count, x[0])):
        event, terms = cases.example, cases.example.terms
        example = {
            "time": format_time(event.time),
            "port": terms.port,
            "client_id": terms.client_id,
        }
        example |= {"symbol": terms.symbol, "text": explain(event, day.rulebook)[2]}
        about = {"action": action, "rule": day.rulebook.cite(Reason(reason).rule), "reason": reason}
        rows.append(about | {"count": cases.count, "example": example})
    return rows


def _halved(twice: int) -> Decimal:
    return Decimal(twice) / (2 * DOLLAR)


def _a_share(amounts: Iterable[tuple[Decimal, int]]) -> str | None:
    """The mean of dollars a share, weighted by shares, to a millionth."""
    total, shares = Decimal(0), 0
    for amount, weight in amounts:
        total, shares = total + amount * weight, shares + weight
    return dollars(round(total / shares, 6)) if shares else None


def _price(fill: Fill) -> Decimal:
    return Decimal(fill.event.price) / DOLLAR


def _fee(schedule: FeeSchedule, own: InSymbol, fill: Fill) -> Decimal:
    return fees.of_execution(schedule, own.quotes.listing.tape, fill.event)


def _symbol(day: Follower, own: InSymbol) -> Json:
    quotes, fills = own.quotes, [each for each in own.fills if not each.broken]
    positions = [0, *accumulate(each.sign * each.event.shares for each in fills)]
    spent = [0, *accumulate(each.sign * each.event.shares * each.event.price for each in fills)]
    charges = [_fee(day.settings.fees, own, each) for each in fills]
    paid, times = [Decimal(0), *accumulate(charges)], [each.event.time for each in fills]
    series = []
    for time, twice_mark in (dict(quotes.marks) | {day.now: quotes.twice_mark()}).items():
        done = bisect_right(times, time)
        pnl = _halved(positions[done] * twice_mark - 2 * spent[done])
        series.append((time, _halved(twice_mark), positions[done], pnl, pnl - paid[done]))
    _, mark, position, pnl, net = series[-1]
    nets = [Decimal(0), *(each[4] for each in series)]

    def shares(wanted: Iterable[Fill]) -> int:
        return sum(each.event.shares for each in wanted)

    added = [each for each in fills if each.event.liquidity in _ADDED]
    removed = [each for each in fills if each.event.liquidity in _REMOVED]
    routed = shares(each for each in fills if each.event.liquidity is Liquidity.ROUTED)
    counts = {"orders": own.orders, "replaces": own.replaces, "cancels": own.cancels}
    counts |= {"fills": len(fills), "ordered_shares": own.ordered_shares}
    counts["filled_shares"] = shares(fills)
    return {
        "symbol": quotes.listing.symbol,
        "position": position,
        "pnl": dollars(pnl),
        "fees": dollars(paid[-1]),
        "net_pnl": dollars(net),
        "mark": dollars(mark) if mark else None,
        "peak_position": max(map(abs, positions)),
        "max_drawdown": dollars(
            max(x - y for x, y in zip(accumulate(nets, max), nets, strict=True))
        ),
        **counts,
        **_ratios(counts),
        "bought": shares(each for each in fills if each.sign > 0),
        "sold": shares(each for each in fills if each.sign < 0),
        "added_shares": shares(added),
        "removed_shares": shares(removed),
        "routed_shares": routed,
        "crossed_shares": shares(fills) - shares(added) - shares(removed) - routed,
        "market_volume": quotes.volume,
        "recorded_volume": quotes.recorded_volume,
        "recorded_share": _ratio(counts["filled_shares"], quotes.recorded_volume or 0),
        "slippage": _slippage(own, fills),
        "markouts": {
            "all": _markouts(fills),
            "added": _markouts(added),
            "removed": _markouts(removed),
        },
        "rules": _rules(day, own.rulings),
        "series": [
            {"time": format_time(time), "mark": dollars(mark) if mark else None, "position": held}
            | {"pnl": dollars(gross), "net_pnl": dollars(net)}
            for time, mark, held, gross, net in series
        ],
        "executions": [execution(day, own, each) for each in own.fills],
    }


def _slippage(own: InSymbol, fills: list[Fill]) -> Json:
    """A cost is positive."""

    def against(price: Decimal | None) -> str | None:
        if not price:
            return None
        return _a_share((each.sign * (_price(each) - price), each.event.shares) for each in fills)

    volume, value = (y - x for x, y in zip(own.interval_start, own.interval_end, strict=True))
    arrivals = [(each, _halved(each.twice_arrival)) for each in fills if each.twice_arrival]
    return {
        "arrival": _a_share((x.sign * (_price(x) - mark), x.event.shares) for x, mark in arrivals),
        "vwap": against(Decimal(value) / (volume * DOLLAR) if volume else None),
        "close": against(Decimal(own.quotes.close) / DOLLAR),
    }


def _markouts(fills: list[Fill]) -> Json:
    """A gain is positive."""
    return {
        f"{horizon // SECOND}s": _a_share(
            (each.sign * (_halved(each.twice_marks[at]) - _price(each)), each.event.shares)
            for each in fills
            if len(each.twice_marks) > at
        )
        for at, horizon in enumerate(HORIZONS)
    }


def execution(day: Follower, own: InSymbol, fill: Fill) -> Json:
    event, terms = fill.event, fill.event.terms
    return {
        "time": format_time(event.time),
        "port": terms.port,
        "client_id": terms.client_id,
        "side": terms.side.value,
        "shares": event.shares,
        "price": format_price(event.price),
        "liquidity": event.liquidity.value,
        "match_number": event.match,
        "fee": dollars(_fee(day.settings.fees, own, fill)),
        "broken": fill.broken,
    }
