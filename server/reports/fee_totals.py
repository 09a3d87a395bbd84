"""The totals that fee statements are made from.

Totals rather than executions: fees are linear, and a tier is known only at the month's end.
"""

import datetime

from ...engine.events import Executed
from ...engine.units import DOLLAR
from ..storage.records import Line
from .fees import activity


class Totals:
    def __init__(
        self, executions: int = 0, shares: int = 0, notional: int = 0, cross_liquidity: int = 0
    ) -> None:
        self.executions = executions
        self.shares = shares
        self.notional = notional
        self.cross_liquidity = cross_liquidity


class FeeTotals:
    def __init__(self, lines: list[Line]) -> None:
        self._totals = {
            (x.date, x.mpid, x.tape, x.activity, x.sub_dollar): Totals(
                x.executions, x.shares, x.notional, x.cross_liquidity
            )
            for x in lines
        }

    def post(
        self, date: datetime.date, mpid: str, tape: str, execution: Executed, sign: int
    ) -> None:
        """A sign of -1 takes a broken trade out again."""
        shares, price = sign * execution.shares, execution.price
        key = (date, mpid, tape, activity(execution), price < DOLLAR)
        totals = self._totals.get(key)
        if totals is None:
            totals = self._totals[key] = Totals()
        totals.executions += sign
        totals.shares += shares
        totals.notional += shares * price
        if execution.cross_liquidity:
            totals.cross_liquidity += shares

    def lines(self) -> list[Line]:
        return [
            Line(*key, x.executions, x.shares, x.notional, x.cross_liquidity)
            for key, x in sorted(self._totals.items())
        ]

    def of_month(self, mpids: set[str], month: str) -> list[Line]:
        return [
            line
            for line in self.lines()
            if line.mpid in mpids and line.executions and line.date.isoformat().startswith(month)
        ]
