"""What a config must satisfy beyond its types."""

from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import urlsplit

from msgspec.structs import astuple

from ..engine.kinds import Prevention
from ..engine.rulebook import FILINGS
from ..engine.settings import LATER_RISK_SETTINGS
from ..engine.units import HOUR, MAX_PRICE, MINUTE, SECOND
from .convert import Invalid
from .events import check_event, why_not_then
from .schema import (
    ORDER_ENTRY,
    AntiInternalization,
    ClearingMemberConfig,
    Config,
    MarketConfig,
    ParticipantConfig,
    PortConfig,
    RiskConfig,
    SymbolConfig,
)
from .values import Digest, ip_version, is_loopback

MAX_SYMBOLS = 65_535  # ITCH's stock locate is two bytes

# The protocols on which a port key means something.
_APPLIES_TO = {
    "anti_internalization": ("ouch42", "ouch50"),
    "post_only": ("ouch42", "ouch50", "flite"),
    "late_loc": ORDER_ENTRY,
    "imbalances": ORDER_ENTRY,
    "cancel_on_disconnect": ORDER_ENTRY,
    "legitimate_errors": ORDER_ENTRY,
    "order_dead": ("ouch42", "ouch50", "flite"),
    "version": ("rash",),
    "wire": ("flite",),
    "comp_id": ("flite", "fix", "drop"),
    "strict": ("flite", "fix", "drop"),
    "post_only_on_entry": ORDER_ENTRY,
    "minimum_singly": ORDER_ENTRY,
    "extended_close": ("rash", "fix"),
    "mold": ("itch", "utp"),
}


_MODEL_KEYS = {
    "simple": ("interval", "trade_chance", "volatility", "spread", "depth", "size"),
    "reactive": ("profile", "activity", "events"),
}


def check(config: Config) -> None:
    _unique("symbols", "symbol", (each.symbol for each in config.symbols))
    _unique("participants", "mpid", (each.mpid for each in config.participants))
    _unique("clearing_members", "name", (each.name for each in config.clearing_members))
    _unique("ports", "name", (each.name for each in config.ports))
    _unique("ports", "listen", (each.listen.port and each.listen for each in config.ports))
    if len(config.symbols) > MAX_SYMBOLS:
        raise Invalid("symbols", f"ITCH can number at most {MAX_SYMBOLS:,} symbols")
    for at, symbol in enumerate(config.symbols):
        if (symbol.prior_close or 0) > MAX_PRICE:
            raise Invalid(f"symbols[{at}].prior_close", "must be at most 199999.99")
    if config.venue.date is not None and not 2000 <= config.venue.date.year <= 2099:
        raise Invalid("venue.date", "must be in the years 2000 to 2099")
    close = config.venue.close
    if close is not None and (
        close % SECOND or not FILINGS.hours.market_open + 15 * MINUTE <= close < 20 * HOUR
    ):
        raise Invalid("venue.close", "must be a whole second from 09:45 to before 20:00")
    if config.admin.token is None and not is_loopback(config.admin.listen.host):
        raise Invalid("admin.token", f"is required to listen on {config.admin.listen}; add one")
    if config.fees.add_displayed_cross_tier.sub_dollar is not None:
        key = "fees.add_displayed_cross_tier.sub_dollar"
        raise Invalid(key, "the tier is for prices of $1.00 and above; remove it")
    if config.venue.rules == "filings":
        for key in _of_later_rules(config):
            raise Invalid(key, 'needs rules = "2026" in [venue]; add that, or remove it')
    _check_lop(config)
    _check_members(config)
    _check_other_participants(config)
    for at, port in enumerate(config.ports):
        _check_port(config, port, f"ports[{at}]")


def _of_later_rules(config: Config) -> Iterator[str]:
    """The keys in use that the filings have no place for."""

    def changed(key: str, table: Any, usual: Any, names: Iterable[str]) -> Iterator[str]:
        return (f"{key}.{x}" for x in names if getattr(table, x) != getattr(usual, x))

    for at, symbol in enumerate(config.symbols):
        names = ("average_daily_volume", "holding_period")
        yield from changed(f"symbols[{at}]", symbol, SymbolConfig(symbol.symbol), names)
    for at, firm in enumerate(config.participants):
        key, guard = f"participants[{at}]", firm.anti_internalization or AntiInternalization()
        yield from changed(
            key, firm, ParticipantConfig(firm.mpid), ("affiliate", "post_only_on_entry")
        )
        yield from changed(f"{key}.risk", firm.risk, RiskConfig(), LATER_RISK_SETTINGS)
        if guard.scope in ("affiliate", "any") or guard.action is Prevention.USE_REMOVER:
            yield f"{key}.anti_internalization"
    for at, port in enumerate(config.ports):
        key, group = f"ports[{at}]", port.anti_internalization
        yield from changed(
            key, port, PortConfig(port.name), ("post_only_on_entry", "minimum_singly")
        )
        if group is not None and group.action is Prevention.USE_REMOVER:
            yield f"{key}.anti_internalization.action"


def _unique(table: str, key: str, values: Iterable[object]) -> None:
    seen: dict[object, int] = {}
    for at, value in enumerate(values):
        if value and seen.setdefault(value, at) != at:
            raise Invalid(
                f"{table}[{at}].{key}", f"{value} is also in {table}[{seen[value]}]; change one"
            )


def _check_lop(config: Config) -> None:
    *rows, last = config.limit_order_protection.table or (None,)
    bounds = [row.up_to or 0 for row in rows if row]
    if last is None or last.up_to is not None or 0 in bounds or bounds != sorted(set(bounds)):
        raise Invalid(
            "limit_order_protection.table",
            "give rows in rising order of up_to, ending with one that has no up_to",
        )


def _check_members(config: Config) -> None:
    names = [each.name for each in config.clearing_members]
    for at, participant in enumerate(config.participants):
        key = f"participants[{at}].clearing_member"
        if participant.clearing_member is None and participant.clearing_member_sets_risk:
            raise Invalid(key, "is needed with clearing_member_sets_risk; add it")
        if participant.clearing_member not in (None, *names):
            raise Invalid(key, f"add a [[clearing_members]] named {participant.clearing_member}")
    holders: list[tuple[str, ParticipantConfig | ClearingMemberConfig]] = [
        *((f"participants[{at}]", each) for at, each in enumerate(config.participants)),
        *((f"clearing_members[{at}]", each) for at, each in enumerate(config.clearing_members)),
    ]
    # One firm's MPIDs may share a token; nobody else may.
    taken = [config.admin.token] + [each.token for each in config.clearing_members]
    for key, holder in holders:
        allowed = 1 if isinstance(holder, ClearingMemberConfig) else 0
        if holder.token is not None and taken.count(holder.token) > allowed:
            raise Invalid(
                f"{key}.token", "is also the operator's or a clearing member's; change it"
            )
        if holder.webhook is not None and not _is_url(holder.webhook):
            raise Invalid(f"{key}.webhook", "expected an http:// or https:// URL")


def _check_other_participants(config: Config) -> None:
    listed = {str(each.symbol): at for at, each in enumerate(config.symbols)}
    playback = config.playback
    if playback is not None and bool(playback.file) == bool(playback.files):
        problem = "give it or files, not both" if playback.file else "is missing; add it"
        raise Invalid("playback.file", problem)
    if config.market is None:
        return
    for named in config.market.symbols:
        if named not in listed:
            raise Invalid("market.symbols", f'add a [[symbols]] with symbol = "{named}"')
    if not config.market_symbols:
        raise Invalid("market", "has no symbol to trade; add a [[symbols]] for it")
    for name, percent in (("volatility", 20), ("spread", 1)):
        if getattr(config.market, name) > percent * 100:
            raise Invalid(f"market.{name}", f"is a percentage and must be at most {percent}")
    for model, names in _MODEL_KEYS.items():
        for name in names if model != config.market.model else ():
            if getattr(config.market, name) != getattr(MarketConfig(), name):
                raise Invalid(f"market.{name}", f'is for model = "{model}"; set that, or remove it')
    for at, event in enumerate(config.market.events):
        if event.at is None:
            raise Invalid(f"market.events[{at}].at", 'is missing; add a time such as "14:30"')
        close = config.venue.close or FILINGS.hours.market_close
        check_event(event, config.market_symbols, f"market.events[{at}].")
        if problem := why_not_then(event, close):
            raise Invalid(f"market.events[{at}].at", problem)
    played = set(config.playback_symbols)
    for symbol in config.market_symbols:
        if symbol in played:
            raise Invalid("market.symbols", f"{symbol} is played back; remove it from one table")
        if config.symbols[listed[symbol]].prior_close is None:
            raise Invalid(
                f"symbols[{listed[symbol]}].prior_close",
                f"is where [market] starts {symbol}; add it, or leave it out of market.symbols",
            )


def _is_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0
    except ValueError:
        return False


def _check_port(config: Config, port: PortConfig, key: str) -> None:
    defaults = PortConfig(port.name)
    for name, protocols in _APPLIES_TO.items():
        value = getattr(port, name)
        harmless = name == "post_only" and value == type(value)()
        if value != getattr(defaults, name) and port.protocol not in protocols and not harmless:
            raise Invalid(f"{key}.{name}", f"is for {', '.join(protocols)} ports only; remove it")
    if port.latency.inbound and port.protocol not in ORDER_ENTRY:
        raise Invalid(f"{key}.latency.inbound", "is for ports that take orders; remove it")
    if port.protocol == "glimpse" and any(astuple(port.latency)):
        raise Invalid(f"{key}.latency", "a snapshot is not delayed; put it on the ITCH port")
    if not port.speaks_fix:
        if len(port.username or "") > 6:
            raise Invalid(f"{key}.username", "a Soup login holds 6 characters; shorten it")
        if len(port.password or "") > 10 and not isinstance(port.password, Digest):
            raise Invalid(f"{key}.password", "a Soup login holds 10 characters; shorten it")
    if port.mold is not None and port.mold.destination.port == 0:
        raise Invalid(f"{key}.mold.destination", "needs the port that receivers listen on")
    if port.mold is not None and ip_version(port.mold.interface) != 4:
        raise Invalid(f"{key}.mold.interface", 'expected an IPv4 address such as "127.0.0.1"')
    if port.listen.port and port.listen == config.admin.listen:
        raise Invalid(f"{key}.listen", f"{port.listen} is also admin.listen; change one")
    known = [each.mpid for each in config.participants]
    for mpid in port.mpids:
        if port.mpids.count(mpid) > 1:
            raise Invalid(f"{key}.mpids", f"has {mpid} twice; remove one")
        if mpid not in known:
            raise Invalid(f"{key}.mpids", f'add a [[participants]] with mpid = "{mpid}"')
    if not known and port.protocol in ORDER_ENTRY:
        raise Invalid(key, 'has nobody to trade for; add a [[participants]] with mpid = "ALFA"')
