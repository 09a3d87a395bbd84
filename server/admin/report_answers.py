"""The shape of the report, for the OpenAPI description."""

import datetime
from typing import Literal, TypedDict

from ...config.schema import Rules
from ...engine import kinds
from ...engine.reasons import Reason
from .answers import Decimal, Time

Heading = TypedDict(
    "Heading",
    {
        "date": datetime.date,
        "from": Time,
        "to": Time,
        "rulebook": Rules,
        "seed": int,
        "exact": bool,
        "inexact": list[str],
        "failure": str | None,
        "warnings": list[str],
    },
)
Markouts = TypedDict(
    "Markouts", {"1s": Decimal | None, "10s": Decimal | None, "60s": Decimal | None}
)


class Example(TypedDict):
    time: Time
    port: str
    client_id: str
    symbol: str
    text: str


class RuleCount(TypedDict):
    action: Literal["reject", "reprice", "cancel"]
    rule: str
    reason: Reason
    count: int
    example: Example


class Figures(TypedDict):
    pnl: Decimal
    fees: Decimal
    net_pnl: Decimal
    orders: int
    replaces: int
    cancels: int
    fills: int
    ordered_shares: int
    filled_shares: int
    fill_rate: float | None
    order_to_trade: float | None
    rules: list[RuleCount]


class Slippage(TypedDict):
    arrival: Decimal | None
    vwap: Decimal | None
    close: Decimal | None


class Point(TypedDict):
    time: Time
    mark: Decimal | None
    position: int
    pnl: Decimal
    net_pnl: Decimal


class ReportedFill(TypedDict):
    time: Time
    port: str
    client_id: str
    side: kinds.Side
    shares: int
    price: Decimal
    liquidity: kinds.Liquidity
    match_number: int
    fee: Decimal
    broken: bool


class InSymbol(Figures):
    symbol: str
    position: int
    mark: Decimal | None
    peak_position: int
    max_drawdown: Decimal
    bought: int
    sold: int
    added_shares: int
    removed_shares: int
    routed_shares: int
    crossed_shares: int
    market_volume: int
    recorded_volume: int | None
    recorded_share: float | None
    slippage: Slippage
    markouts: dict[Literal["all", "added", "removed"], Markouts]
    series: list[Point]
    executions: list[ReportedFill]


class Peak(TypedDict):
    peak: Decimal
    level: Decimal | None
    used: float | None


class OfMember(Figures):
    mpid: str
    rejects: int
    outsized: list[str]
    exposure: dict[kinds.Exposure, Peak]
    symbols: list[InSymbol]


class MemberReport(Heading, OfMember):
    pass


class Report(Heading):
    mpids: list[OfMember]
