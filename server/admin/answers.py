"""The shapes of the API's answers, for its OpenAPI description. Tests hold the handlers to them."""

import datetime
from typing import Annotated, Any, Literal, NotRequired, TypedDict

from msgspec import Meta

from ...config.schema import EventKind, Protocol, Rules
from ...engine import kinds
from ...engine.reasons import Reason

Decimal = Annotated[str, Meta(pattern=r"^-?[0-9]+\.[0-9]{2,}$", examples=["11.05"])]
Time = Annotated[
    str, Meta(pattern=r"^[0-9]{2,}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?$", description="US Eastern.")
]


class Refusal(TypedDict):
    error: str


class Health(TypedDict):
    status: Literal["ok"]


class Jump(TypedDict):
    date: datetime.date
    to: Time
    percent: float


class Clock(TypedDict):
    date: datetime.date
    time: Time
    phase: kinds.Phase
    close: Time
    clock: Literal["running", "manual"]
    speed: float
    session: str
    rules: Rules
    jump: NotRequired[Jump]


class Gap(TypedDict):
    time: Time
    first: int
    count: int


class OutOfTurn(TypedDict):
    time: Time
    symbol: str
    side: Literal["buy", "sell"]
    shares: int
    price: Decimal
    order_ref: int
    order_price: Decimal
    first_ref: int
    first_price: Decimal


class OutOfTurns(TypedDict):
    count: int
    executions: list[OutOfTurn]


class Playback(TypedDict):
    file: str
    symbols: list[str]
    state: Literal["playing", "stopped", "finished"]
    percent: int
    messages: int
    next_time: Time | None
    error: str | None
    in_turn: int
    out_of_turn: int
    missing: Annotated[int, Meta(description="Messages lost in a capture's gaps.")]
    gaps: list[Gap]
    warnings: list[str]


class Quote(TypedDict):
    bid: Decimal | None
    ask: Decimal | None


class SizedQuote(Quote):
    bid_size: int | None
    ask_size: int | None


class Luld(TypedDict):
    lower: Decimal | None
    upper: Decimal | None
    state: Literal["normal", "straddle", "limit"]


class Watched(TypedDict):
    symbol: str
    state: kinds.TradingState
    prior_close: Decimal | None
    last_sale: Decimal | None


class Halted(TypedDict):
    symbol: str
    state: kinds.TradingState
    halt_code: str | None
    reopen_time: Time | None
    operational_halt: bool


class Collars(TypedDict):
    reference: Decimal
    lower: Decimal
    upper: Decimal
    extensions: int


class CircuitBreaker(TypedDict):
    level: Annotated[int, Meta(description="The highest that has been breached today.")]
    halted: int


class SymbolState(Watched, Halted):
    nbbo: Quote
    quote: Quote
    away_quote: SizedQuote
    luld: Luld
    short_sale_restricted: bool
    round_lot: int
    collars: Collars | None
    average_daily_volume: int | None
    holding_period: Annotated[float | None, Meta(description="Seconds, of an M-ELO.")]
    official_open: Decimal | None
    official_close: Decimal | None


class RestingOrder(TypedDict):
    price: Decimal
    display_price: Annotated[Decimal | None, Meta(description="Null if it is hidden.")]
    shares: int


class Book(TypedDict):
    bids: list[RestingOrder]
    asks: list[RestingOrder]


class Level(TypedDict):
    price: Decimal
    displayed: Annotated[int, Meta(description="Shares ranked and displayed here.")]
    repriced: Annotated[int, Meta(description="Ranked here and displayed elsewhere.")]
    hidden: int
    shown: Annotated[int, Meta(description="Displayed here, wherever ranked.")]
    exact: Annotated[bool, Meta(description="If not, the split is an estimate.")]


class Depth(SymbolState):
    bids: list[Level]
    asks: list[Level]
    bid_levels: int
    ask_levels: int


class Trade(TypedDict):
    time: Time
    price: Decimal | None
    shares: int
    match_number: int
    kind: Literal["displayed", "hidden", "open", "close", "halt"]
    broken: bool


class _Imbalance(TypedDict):
    time: Time
    imbalance_shares: int
    direction: kinds.Direction
    near_price: Decimal | None
    reference_price: Decimal | None


class _Indicator(_Imbalance):
    early: bool
    paired_shares: int
    far_price: Decimal | None
    market_side: kinds.Direction | None


class Snapshot(_Imbalance):
    symbol: str
    cross: Literal["open", "close", "halt", "extended_close"]


class Indicator(Snapshot, _Indicator):
    near_percent_outside: Decimal | None
    far_percent_outside: Decimal | None
    first_reference_price: Decimal | None
    second_reference_price: Decimal | None


class IndicatorSpan(_Indicator):
    until: Annotated[Time, Meta(description="It went out unchanged until then.")]


class Indicators(TypedDict):
    cross: kinds.Cross | None
    indicators: list[IndicatorSpan]
    result: Trade | None


class Step(TypedDict):
    time: Time
    event: str
    client_id: str
    rule: str
    reason: Reason | None
    text: str
    open_shares: int
    order_ref: NotRequired[int]
    price: NotRequired[Decimal | None]
    display_price: NotRequired[Decimal | None]
    shares: NotRequired[int]
    liquidity: NotRequired[kinds.Liquidity]
    match_number: NotRequired[int]
    fee: NotRequired[Decimal]


class OrderName(TypedDict):
    port: str
    client_id: str


class Order(OrderName):
    order_id: int | None
    mpid: str
    symbol: str
    side: kinds.Side
    type: kinds.OrderType
    tif: kinds.Tif
    cross: kinds.Cross | None
    peg: kinds.Peg | None
    shares: int
    limit: Decimal | None
    state: Literal["open", "filled", "canceled", "rejected"]
    waiting: Annotated[str | None, Meta(description="What it waits for, off the book.")]
    price: Decimal | None
    display_price: Decimal | None
    open_shares: int
    executed_shares: int
    history: list[Step]


class BrokenTrade(TypedDict):
    match_number: int
    orders: list[OrderName]


class Faults(TypedDict):
    disconnect_after: int
    delay: float
    heartbeats: bool
    throttle: int
    sequence_gap: int
    lose_packets: int
    reorder_packets: int
    reject_next: int


class Port(TypedDict):
    name: str
    protocol: Protocol
    host: str
    port: int
    username: str | None
    comp_id: str | None
    wire: Literal["text", "binary"] | None
    version: Literal["1.1", "1.0"] | None
    mpids: list[str]
    connections: int
    next_sequence: int
    received: int
    open_orders: int
    faults: Faults


class Happening(TypedDict):
    number: int
    kind: Literal[
        "received", "sent", "login", "heartbeat", "resend", "rejected", "ignored", "disconnect"
    ]
    wall_time: float
    time: Time
    sequence: NotRequired[int]
    message: NotRequired[dict[str, Any]]
    detail: NotRequired[Any]
    request: NotRequired[str]
    client_id: NotRequired[str]
    reason: NotRequired[Literal["used_id", "unknown_order", "no_reduction", "earlier_session"]]


class Exposures(TypedDict):
    gross_executed: Decimal
    gross_notional: Decimal


class RiskState(TypedDict):
    mpid: str
    exposure: Exposures
    open_orders: int
    killed: bool
    designated_clearing_member: str | None


class AuditEntry(TypedDict):
    date: datetime.date
    time: Time
    by: str
    mpid: str
    action: str
    changes: dict[str, Any]


class Notification(TypedDict):
    id: int
    date: datetime.date
    time: Time
    mpid: str
    clearing_member: str | None
    kind: Literal["threshold", "breach", "tripped"]
    exposure: kinds.Exposure | None
    percent: int | None
    value: Decimal | None
    level: Decimal | None
    orders_canceled: int | None
    orders_open: int | None
    rule: str


class FeeLine(TypedDict):
    date: datetime.date
    mpid: str
    tape: str
    activity: str
    sub_dollar: bool
    executions: int
    shares: int
    value: Decimal
    rate: Decimal
    fee: Decimal


class CrossTier(TypedDict):
    qualifying_shares: int
    consolidated_volume: int | None
    earned: bool


class Statement(TypedDict):
    mpid: str
    period: str
    lines: list[FeeLine]
    total: Decimal
    cross_tier: CrossTier


class MonthVolume(TypedDict):
    month: str
    shares: int


class Lockstep(TypedDict):
    address: str | None
    algos: Annotated[int, Meta(description="Those that are there now.")]
    joined: Annotated[int, Meta(description="All that have joined.")]
    logins: Annotated[int, Meta(description="On all ports.")]
    inexact: Annotated[list[str], Meta(description="Why another run may differ.")]
    failure: str | None


class OpenOrder(TypedDict):
    port: str
    client_id: str
    order_id: int
    mpid: str
    symbol: str
    side: kinds.Side
    type: kinds.OrderType
    tif: kinds.Tif
    limit: Decimal | None
    price: Decimal | None
    display_price: Decimal | None
    open_shares: int
    executed_shares: int
    waiting: str | None
    shares_ahead: Annotated[
        int | None, Meta(description="At its price, hidden ones too. Null if it is off the book.")
    ]


class Holdings(TypedDict):
    mpid: str
    positions: Annotated[dict[str, int], Meta(description="Shares by symbol, if not flat.")]
    pnl: Decimal
    fees: Decimal
    net_pnl: Decimal
    rejects: int


class Positions(TypedDict):
    time: Time
    current: Annotated[bool, Meta(description="If not, they are as of `time`.")]
    mpids: list[Holdings]


class ScheduledEvent(TypedDict):
    kind: EventKind
    at: Time
    percent: float
    seconds: int | None
    symbols: list[str]
