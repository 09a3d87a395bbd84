"""The report, as plain data. docs/reference/report.md says what each figure means."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import accumulate
from typing import Any, Final

from ...engine.explain import explain
from ...engine.kinds import Liquidity
from ...engine.reasons import Reason
from ...engine.units import DOLLAR, SECOND, format_price, format_time
from .activity import Fill, Holding, InSymbol, Member, RuleCounts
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
    active = [mpid for mpid, member in day.members.items() if member.symbols or member.rules]
    return _heading(day) | {"mpids": [_member(day, mpid) for mpid in active]}


def of_member(day: Follower, mpid: str) -> Json:
    return _heading(day) | _member(day, mpid)


def positions(day: Follower) -> list[Json]:
    """Each MPID's headline figures, at a cost that does not grow with its fills."""
    rows = []
    for mpid, member in day.members.items():
        traded = {symbol: own for symbol, own in member.symbols.items() if own.fills}
        held = {
            x: own.holding.position for x, own in sorted(traded.items()) if own.holding.position
        }
        figures = _pnl(traded.values())
        rows.append({"mpid": mpid, "positions": held, **figures, "rejects": _rejects(member)})
    return rows


def _pnl(symbols: Iterable[InSymbol]) -> Json:
    pnl = paid = Decimal(0)
    for own in symbols:
        pnl += _halved(own.holding.twice_pnl(own.quotes.twice_mark()))
        paid += own.holding.fees
    return {"pnl": dollars(pnl), "fees": dollars(paid), "net_pnl": dollars(pnl - paid)}


def _rejects(member: Member) -> int:
    return sum(each.count for (action, _), each in member.rules.items() if action == "reject")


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
    totals: Json = {"mpid": mpid, **_pnl(member.symbols.values())}
    totals |= {key: sum(each[key] for each in symbols) for key in _COUNTS}
    return (
        totals
        | _ratios(totals)
        | {
            "rejects": _rejects(member),
            "outsized": [
                text for each in symbols for text in _outsized(member.symbols[each["symbol"]], each)
            ],
            "exposure": _exposure(member),
            "rules": _rules(day, member.rules),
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


def _rules(day: Follower, counts: RuleCounts) -> list[Json]:
    rows = []
    for (action, reason), found in sorted(counts.items(), key=lambda x: (-x[1].count, x[0])):
        event, terms = found.example, found.example.terms
        example = {
            "time": format_time(event.time),
            "port": terms.port,
            "client_id": terms.client_id,
        }
        example |= {"symbol": terms.symbol, "text": explain(event, day.rulebook)[2]}
        about = {"action": action, "rule": day.rulebook.cite(Reason(reason).rule), "reason": reason}
        rows.append(about | {"count": found.count, "example": example})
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


def _series(day: Follower, own: InSymbol, fills: list[Fill]) -> Iterator[Json]:
    holding, done = Holding(), 0
    for time, twice_mark in (dict(own.quotes.marks) | {day.now: own.quotes.twice_mark()}).items():
        while done < len(fills) and fills[done].event.time <= time:
            holding.post(fills[done], 1)
            done += 1
        pnl = _halved(holding.twice_pnl(twice_mark))
        yield {
            "time": format_time(time),
            "mark": dollars(_halved(twice_mark)) if twice_mark else None,
            "position": holding.position,
            "pnl": dollars(pnl),
            "net_pnl": dollars(pnl - holding.fees),
        }


def _symbol(day: Follower, own: InSymbol) -> Json:
    quotes, fills = own.quotes, [each for each in own.fills if not each.broken]
    positions = accumulate(each.sign * each.event.shares for each in fills)
    series = list(_series(day, own, fills))
    nets = [Decimal(0), *(Decimal(each["net_pnl"]) for each in series)]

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
        "position": own.holding.position,
        **_pnl([own]),
        "mark": series[-1]["mark"],
        "peak_position": max(map(abs, positions), default=0),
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
        "rules": _rules(day, own.rules),
        "series": series,
        "executions": [execution(each) for each in own.fills],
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


def execution(fill: Fill) -> Json:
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
        "fee": dollars(fill.fee),
        "broken": fill.broken,
    }
