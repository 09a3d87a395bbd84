"""The keys of a venue's TOML file. docs/reference/configuration.md describes them."""

import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from ..engine.kinds import Prevention
from .values import (
    Address,
    BasisPoints,
    Delay,
    Dollars,
    FilePath,
    Millionths,
    Mpid,
    Name,
    Secret,
    Symbol,
    TimeOfDay,
)

Count = Annotated[int, Meta(ge=0, le=10**15)]
Positive = Annotated[int, Meta(ge=1, le=10**15)]
Timeout = Annotated[float, Meta(gt=0, le=86_400)]
Speed = Annotated[float, Meta(gt=0, le=100_000)]
Protocol = Literal["ouch42", "ouch50", "flite", "rash", "fix", "drop", "itch", "glimpse", "utp"]

Rules = Literal["filings", "2026"]

ORDER_ENTRY = ("ouch42", "ouch50", "flite", "rash", "fix")
FEEDS = ("itch", "glimpse", "utp")
ANY_PORT = Address("127.0.0.1", 0)


def _always(default: object) -> Any:
    """For a default that the API's JSON Schema has no way to write."""
    return field(default_factory=lambda: default)


class Table(Struct, frozen=True):
    pass


class VenueConfig(Table, frozen=True):
    date: datetime.date | None = None  # the latest trading day
    clock: Literal["running", "manual"] = "running"
    speed: Speed = 1.0
    start: TimeOfDay = TimeOfDay.parse("10:00")
    close: TimeOfDay | None = None
    seed: Count = 0
    fsync: bool = False
    keep_sessions: Positive | None = None  # every journal
    rules: Rules = "filings"


class AdminConfig(Table, frozen=True):
    listen: Address = ANY_PORT
    token: Secret | None = None


class Limits(Table, frozen=True):
    open_orders: Positive = 5_000_000
    connections: Positive = 1000
    pending_logins: Positive = 256
    request_bytes: Positive = 1_048_576


class SymbolConfig(Table, frozen=True):
    symbol: Symbol
    prior_close: Dollars | None = None
    luld_tier: Literal[1, 2] | None = None
    tape: Literal["A", "B", "C"] = "C"
    etp: bool = False
    round_lot: Annotated[int, Meta(ge=1, le=10_000)] | None = None
    average_daily_volume: Positive | None = None
    holding_period: Delay | None = None  # of an M-ELO


class AntiInternalization(Table, frozen=True):
    scope: Literal["mpid", "owner", "affiliate", "any"] = "mpid"
    action: Prevention = Prevention.DECREMENT


class RiskConfig(Table, frozen=True):
    gross_executed: Dollars | None = None
    gross_notional: Dollars | None = None
    max_order_notional: Dollars | None = None
    max_order_shares: Positive | None = None
    max_routed_order_shares: Positive | None = 25_000
    iso_allowed: bool = True
    duplication_control: bool = False
    restricted_symbols: tuple[Symbol, ...] = ()
    hard_to_borrow: tuple[Symbol, ...] = ()
    max_adv_percent: BasisPoints | None = None
    adv_floor: Positive | None = None
    fat_finger_percent: BasisPoints | None = None
    fat_finger_amount: Dollars | None = None
    market_impact_check: bool = False
    max_symbol_rate: Positive | None = None  # orders a second
    max_port_rate: Positive | None = None
    short_sales_allowed: bool = True
    short_exempt_allowed: bool = True
    pre_market_allowed: bool = True
    post_market_allowed: bool = True
    market_orders_allowed: bool = True
    ipo_market_buys_allowed: bool = True


class ParticipantConfig(Table, frozen=True):
    mpid: Mpid
    owner: str = ""
    anti_internalization: AntiInternalization | None = None
    market_maker: bool = True
    risk: RiskConfig = RiskConfig()
    clearing_member: Name | None = None
    clearing_member_sets_risk: bool = False
    token: Secret | None = None
    webhook: Secret | None = None  # a URL, which often carries a key
    affiliate: str = ""
    post_only_on_entry: Literal["slide", "cancel"] = "slide"


class ClearingMemberConfig(Table, frozen=True):
    name: Name
    token: Secret | None = None
    webhook: Secret | None = None


class PortGroup(Table, frozen=True):
    group: Name
    action: Prevention = Prevention.DECREMENT


class PostOnlyChoices(Table, frozen=True):
    locked_quote: Literal["remain", "cancel", "display"] = "remain"
    crossed_quote: Literal["remain", "cancel"] = "remain"
    book_change: Literal["remain", "cancel"] = "remain"


class MoldConfig(Table, frozen=True):
    destination: Address  # unicast or multicast
    requests: Address = _always(ANY_PORT)
    interface: str = "127.0.0.1"  # for multicast
    ttl: Annotated[int, Meta(ge=0, le=255)] = 1


class Latency(Table, frozen=True):
    """In venue time."""

    inbound: Delay | None = None
    outbound: Delay | None = None
    jitter: Delay | None = None  # up to this much more, each way


class PortConfig(Table, frozen=True):
    name: Name
    protocol: Protocol = "ouch42"
    listen: Address = _always(ANY_PORT)
    username: Name | None = None
    password: Secret | None = None
    mpids: tuple[Mpid, ...] = ()  # every participant
    anti_internalization: PortGroup | None = None
    post_only: PostOnlyChoices | None = None
    late_loc: Literal["reprice", "reject"] = "reprice"
    imbalances: bool = False
    cancel_on_disconnect: bool = False
    legitimate_errors: bool = False
    order_dead: bool = False
    version: Literal["1.1", "1.0"] | None = None  # RASH
    wire: Literal["text", "binary"] | None = None  # FLITE
    comp_id: Name = _always(Name("INET"))
    strict: bool = False
    mold: MoldConfig | None = None
    latency: Latency = Latency()
    idle_timeout: Timeout = 15.0
    login_timeout: Timeout = 30.0
    log_messages: bool = False
    post_only_on_entry: Literal["slide", "cancel"] = "slide"
    minimum_singly: bool = False
    extended_close: bool = True  # its unfilled LOCs go on to that

    @property
    def speaks_fix(self) -> bool:
        return self.protocol in ("fix", "drop", "flite") and self.wire != "binary"

    @property
    def client_comp_id(self) -> str:
        return str(self.username or self.name.upper())


class LopRow(Table, frozen=True):
    up_to: Dollars | None = None
    percent: BasisPoints = BasisPoints(1000)
    amount: Dollars | None = None


class LimitOrderProtection(Table, frozen=True):
    enabled: bool = True
    table: tuple[LopRow, ...] = (LopRow(amount=Dollars(5000)),)


class RateConfig(Table, frozen=True):
    """A fee; a credit is negative. Keys left out keep the default schedule's value."""

    per_share: Millionths | None = None
    sub_dollar: Millionths | None = None  # a fraction of the trade's value


class FeesConfig(Table, frozen=True):
    remove: RateConfig = RateConfig()
    add_displayed_tape_c: RateConfig = RateConfig()
    add_displayed: RateConfig = RateConfig()
    add_displayed_cross_tier: RateConfig = RateConfig()
    add_midpoint_tape_c: RateConfig = RateConfig()
    add_midpoint: RateConfig = RateConfig()
    add_hidden: RateConfig = RateConfig()
    on_open: RateConfig = RateConfig()
    on_close: RateConfig = RateConfig()
    other_cross: RateConfig = RateConfig()
    halt_cross: RateConfig = RateConfig()
    routed: RateConfig = RateConfig()
    extended_life: RateConfig = RateConfig()
    extended_close: RateConfig = RateConfig()
    consolidated_volume: Count = 0  # shares a month, unless the admin API gives that month's


EventKind = Literal["gap", "flash_crash", "halt", "closing_imbalance", "circuit_breaker"]


class MarketEvent(Table, frozen=True):
    kind: EventKind
    at: TimeOfDay | None = None  # through the API, now
    percent: Annotated[float, Meta(ge=-90, le=500)] | None = None
    seconds: Annotated[int, Meta(ge=1, le=57_600)] | None = None
    symbols: tuple[Symbol, ...] = ()  # all that the market trades


class MarketConfig(Table, frozen=True):
    model: Literal["simple", "reactive"] = "simple"
    symbols: tuple[Symbol, ...] = ()  # all that are not played back
    seed: Count | None = None  # the venue's
    interval: Annotated[float, Meta(ge=0.001, le=600)] = 5.0
    trade_chance: Annotated[float, Meta(ge=0, le=1)] = 0.4
    volatility: BasisPoints = BasisPoints(50)
    spread: BasisPoints = BasisPoints(2)
    depth: Annotated[int, Meta(ge=1, le=100)] = 5
    size: Annotated[int, Meta(ge=1, le=5000)] = 200
    profile: FilePath | None = None  # or a shipped one's name; by default, to suit each price
    activity: Annotated[float, Meta(ge=0.001, le=100)] = 1.0
    events: list[MarketEvent] = field(default_factory=list)


class PlaybackConfig(Table, frozen=True):
    file: FilePath | None = None
    symbols: tuple[Symbol, ...] = ()  # the config's, or else the file's
    files: tuple[FilePath, ...] = ()  # successive days

    @property
    def paths(self) -> tuple[FilePath, ...]:
        return self.files if self.file is None else (self.file,)


class Config(Table, frozen=True):
    venue: VenueConfig = VenueConfig()
    admin: AdminConfig = AdminConfig()
    limits: Limits = Limits()
    limit_order_protection: LimitOrderProtection = LimitOrderProtection()
    fees: FeesConfig = FeesConfig()
    symbols: list[SymbolConfig] = field(default_factory=list)
    participants: list[ParticipantConfig] = field(default_factory=list)
    clearing_members: list[ClearingMemberConfig] = field(default_factory=list)
    ports: list[PortConfig] = field(default_factory=list)
    market: MarketConfig | None = None
    playback: PlaybackConfig | None = None

    @property
    def playback_symbols(self) -> list[str]:
        if self.playback is None:
            return []
        chosen = set(self.playback.symbols)
        return [str(each.symbol) for each in self.symbols if not chosen or each.symbol in chosen]

    @property
    def market_symbols(self) -> list[str]:
        if self.market is None:
            return []
        listed = [str(each.symbol) for each in self.symbols]
        chosen = set(self.market.symbols) or set(listed) - set(self.playback_symbols)
        return [symbol for symbol in listed if symbol in chosen]
