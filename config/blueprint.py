"""The part of a config that decides what a venue says. It is stored in the journal: no secrets."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from ..engine.kinds import Choice, Prevention, Scope
from ..engine.rulebook import RULEBOOKS, Rulebook
from ..engine.settings import (
    PLAYBACK,
    FeeSchedule,
    Listing,
    LopBand,
    Participant,
    PortPolicy,
    Rate,
    RiskSettings,
    Settings,
)
from .schema import (
    ORDER_ENTRY,
    Config,
    FeesConfig,
    ParticipantConfig,
    PortConfig,
    PostOnlyChoices,
    RiskConfig,
    SymbolConfig,
)

# Ports with no gateway, and their MPIDs. No config can give a name that starts with a star.
MARKET_PORT = PortPolicy("*market", ("*MKT",), price_protected=False)
PLAYBACK_PORT = PortPolicy(PLAYBACK, ("*HST",), price_protected=False)
INTERNAL_MPIDS = MARKET_PORT.mpids + PLAYBACK_PORT.mpids
CONSOLE = "*console"  # for orders entered by hand, as any firm
_UNKNOWN = Listing("", round_lot=0)


class Dialect(Struct, frozen=True):
    """How one port speaks."""

    name: str
    protocol: str
    mpids: tuple[str, ...]
    imbalances: bool = False
    order_dead: bool = False
    version: str = "1.1"
    binary: bool = False
    strict: bool = False


class Blueprint(Struct, frozen=True):
    settings: Settings
    dialects: tuple[Dialect, ...]


def blueprint(config: Config, recorded: Mapping[str, Listing] | None = None) -> Blueprint:
    """`recorded` listings fill in what the config leaves out."""
    everyone = tuple(str(each.mpid) for each in config.participants)
    dialects = tuple(
        Dialect(
            str(port.name),
            port.protocol,
            tuple(map(str, port.mpids)) or everyone,
            port.imbalances,
            port.order_dead,
            port.version or "1.1",
            port.wire == "binary",
            port.strict,
        )
        for port in config.ports
    )
    rulebook, protection = RULEBOOKS[config.venue.rules], config.limit_order_protection
    tables = ((config.market, MARKET_PORT), (config.playback, PLAYBACK_PORT))
    internal = tuple(port for table, port in tables if table is not None)
    settings = Settings(
        tuple(
            _listing(x, (recorded or {}).get(x.symbol) or _UNKNOWN, rulebook)
            for x in config.symbols
        ),
        (*map(_participant, config.participants), *(Participant(x.mpids[0]) for x in internal)),
        tuple(
            _policy(port, dialect.mpids)
            for port, dialect in zip(config.ports, dialects, strict=True)
            if port.protocol in ORDER_ENTRY
        )
        + internal
        + ((PortPolicy(CONSOLE, everyone, managed=True),) if everyone else ()),
        tuple(
            LopBand(int(row.up_to or 0), int(row.percent), int(row.amount or 0))
            for row in (protection.table if protection.enabled else ())
        ),
        _fees(config.fees),
        config.limits.open_orders,
        config.venue.seed,
        config.venue.rules,
    )
    return Blueprint(settings, dialects)


def risk_value(given: Any) -> Any:
    """As the engine holds it."""
    if isinstance(given, tuple):
        return tuple(sorted(set(map(str, given))))
    return given if isinstance(given, bool) else int(given or 0)


def risk_settings(risk: RiskConfig) -> RiskSettings:
    return RiskSettings(**{key: risk_value(value) for key, value in asdict(risk).items()})


def _listing(symbol: SymbolConfig, usual: Listing, rulebook: Rulebook) -> Listing:
    close = int(symbol.prior_close or usual.prior_close)
    return Listing(
        str(symbol.symbol),
        close,
        symbol.luld_tier or 0,
        usual.tape if symbol.tape == "C" else symbol.tape,
        symbol.etp or usual.etp,
        symbol.round_lot or usual.round_lot or rulebook.round_lot_at(close),
        usual.directory,
        usual.close_is_guessed and not symbol.prior_close,
        symbol.average_daily_volume or 0,
        int(symbol.holding_period or 0),
    )


def _participant(participant: ParticipantConfig) -> Participant:
    guard = participant.anti_internalization
    return Participant(
        str(participant.mpid),
        participant.owner.strip(),
        Scope(guard.scope) if guard else Scope.NONE,
        guard.action if guard else Prevention.DECREMENT,
        participant.market_maker,
        risk_settings(participant.risk),
        str(participant.clearing_member) if participant.clearing_member_sets_risk else "",
        participant.affiliate.strip(),
        participant.post_only_on_entry == "cancel",
    )


def _policy(port: PortConfig, mpids: tuple[str, ...]) -> PortPolicy:
    group, choices = port.anti_internalization, port.post_only or PostOnlyChoices()
    return PortPolicy(
        str(port.name),
        mpids,
        managed=port.protocol in ("rash", "fix"),
        group=str(group.group) if group else "",
        group_prevention=group.action if group else Prevention.DECREMENT,
        locked_quote=Choice(choices.locked_quote),
        crossed_quote=Choice(choices.crossed_quote),
        book_change=Choice(choices.book_change),
        rejects_late_loc=port.late_loc == "reject",
        rejects_late_day_orders=port.protocol == "fix",
        corrects_errors=port.legitimate_errors,
        never_slides=port.post_only_on_entry == "cancel",
        minimum_singly=port.minimum_singly,
        keeps_locs_out=not port.extended_close,
    )


def _fees(fees: FeesConfig) -> FeeSchedule:
    rates = {}
    for name in FeeSchedule.__struct_fields__:
        given, usual = getattr(fees, name), getattr(FeeSchedule(), name)
        rates[name] = Rate(
            int(usual.per_share if given.per_share is None else given.per_share),
            int(usual.sub_dollar if given.sub_dollar is None else given.sub_dollar),
        )
    return FeeSchedule(**rates)
