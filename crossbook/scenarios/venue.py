"""The `venue` of a scenario: the session's settings as config keys, and ports for the others."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import asdict

from ..config import calendar
from ..config.blueprint import Dialect
from ..engine.kinds import Choice, Scope
from ..engine.rulebook import RULEBOOKS
from ..engine.settings import Listing, LopBand, Participant, PortPolicy, RiskSettings, Settings
from . import crosses
from .story import Story
from .text import Time, dollars

Keys = dict[str, Any]

_DOLLAR_KEYS = ("gross_executed", "gross_notional", "max_order_notional", "fat_finger_amount")
_PERCENT_KEYS = ("max_adv_percent", "fat_finger_percent")
_NO_LIMIT = 999_999  # a config cannot take a usual limit away, but no order is larger than this
_STANDARD_FIRMS = ("ALFA", "BRVO", "CHRL")


class StandIn(NamedTuple):
    """The scenario's port for the orders of one of the session's that were not chosen."""

    port: str
    dialect: Dialect
    mpids: Mapping[str, str]  # in place of those that no config can have

    @property
    def replaces(self) -> bool:
        return self.dialect.protocol != "rash"

    @property
    def speaks_fix(self) -> bool:
        return self.dialect.protocol in ("fix", "flite") and not self.dialect.binary


def stand_ins(story: Story) -> dict[str, StandIn]:
    """Never a chosen order's port, whose every message is expected."""
    settings, found = story.blueprint.settings, {}
    dialects = {each.name: each for each in story.blueprint.dialects}
    names, firms = set(dialects), {each.mpid for each in settings.participants}
    sources = {each.terms.port for each in story.others} | {crosses.PORT.name}
    for policy in (each for each in settings.ports if each.name in sources):
        name, dialect = policy.name, dialects.get(policy.name)
        if dialect is None:
            dialect = Dialect(name, "rash" if policy.managed else "ouch42", policy.mpids)
            name = _unused(name.lstrip("*"), names, 64)
        elif name in story.ports:
            name = _unused(f"{name[:50]}-others", names, 64)
        mpids = {x: _unused(x[1:], firms, 4) for x in policy.mpids if x.startswith("*")}
        found[policy.name] = StandIn(name, dialect, mpids)
    return found


def _unused(wanted: str, taken: set[str], longest: int) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted[: longest - len(str(number))]}{number}"
    taken.add(name)
    return name


def keys(
    story: Story,
    start: int,
    others: Mapping[str, StandIn],
    mpids: Collection[str],
    dropping: Collection[str] = (),
) -> Keys:
    """`mpids` are those that orders name, and `dropping` the ports that cancel on disconnect."""
    settings, day = story.blueprint.settings, story.day
    venue: Keys = {"date": day.date, "start": Time(start)}
    if day.close != calendar.close_of(day.date):
        venue["close"] = Time(day.close)
    if settings.seed:
        venue["seed"] = settings.seed
    if settings.max_open_orders != Settings((), (), ()).max_open_orders:
        venue["limits"] = {"open_orders": settings.max_open_orders}
    if settings.lop_table != (LopBand(),):
        table = [_lop_row(row) for row in settings.lop_table]
        venue["limit_order_protection"] = {"table": table} if table else {"enabled": False}
    own = {
        x.name: StandIn(x.name, x, {}) for x in story.blueprint.dialects if x.name in story.ports
    }
    policies, ports = {each.name: each for each in settings.ports}, {}
    renamed: dict[str, str] = {}
    for source, (name, dialect, new_mpids) in (*own.items(), *others.items()):
        firms = [x for x in dialect.mpids if x in mpids or x == dialect.mpids[0]]
        ports[name] = _port(dialect, policies[source], [new_mpids.get(x, x) for x in firms])
        ports[name] |= {"cancel_on_disconnect": True} if name in dropping else {}
        renamed |= {x: new_mpids.get(x, x) for x in firms}
    participants = {
        renamed[each.mpid]: _participant(each)
        for each in settings.participants
        if each.mpid in renamed
    }
    tables = {
        "symbols": {
            x.symbol: _symbol(x, settings) for x in settings.listings if x.symbol in story.symbols
        },
        "participants": {k: v for k, v in participants.items() if v or k not in _STANDARD_FIRMS},
        "ports": ports,
    }
    return venue | {key: table for key, table in tables.items() if table}


def risk_keys(risk: RiskSettings, before: RiskSettings) -> Keys:
    """Those that differ. None is no limit."""
    changed: Keys = {}
    for key, value in asdict(risk).items():
        if value == getattr(before, key):
            continue
        if isinstance(value, bool | tuple):
            changed[key] = value
        elif key in _PERCENT_KEYS:
            changed[key] = Decimal(value) / 100 or None
        else:
            changed[key] = dollars(value) if key in _DOLLAR_KEYS else value or None
    return changed


def given(**keys: Any) -> Keys:
    return {key: value for key, value in keys.items() if value}


def _lop_row(row: LopBand) -> Keys:
    percent = {"percent": Decimal(row.basis_points) / 100}
    return given(up_to=dollars(row.up_to), amount=dollars(row.amount)) | percent


def _symbol(listing: Listing, settings: Settings) -> Keys:
    usual_lot = RULEBOOKS[settings.rules].round_lot_at(listing.prior_close)
    return given(
        prior_close=dollars(listing.prior_close),
        luld_tier=listing.luld_tier,
        tape=listing.tape != "C" and listing.tape,
        etp=listing.etp,
        round_lot=listing.round_lot != usual_lot and listing.round_lot,
        average_daily_volume=listing.average_daily_volume,
        holding_period=listing.holding_period and f"{listing.holding_period}ns",
    )


def _participant(firm: Participant) -> Keys:
    risk = risk_keys(firm.risk, RiskSettings())
    return given(
        owner=firm.owner,
        affiliate=firm.affiliate,
        anti_internalization=firm.scope is not Scope.NONE
        and {"scope": firm.scope, "action": firm.prevention},
        risk={key: _NO_LIMIT if value is None else value for key, value in risk.items()},
        post_only_on_entry=firm.never_slides and "cancel",
    ) | ({} if firm.market_maker else {"market_maker": False})


def _port(dialect: Dialect, policy: PortPolicy, mpids: list[str]) -> Keys:
    choices = {
        key: getattr(policy, key) for key in ("locked_quote", "crossed_quote", "book_change")
    }
    return given(
        protocol=dialect.protocol,
        mpids=mpids,
        version=dialect.version != "1.1" and dialect.version,
        wire=dialect.binary and "binary",
        strict=dialect.strict,
        order_dead=dialect.order_dead,
        anti_internalization=policy.group
        and {"group": policy.group, "action": policy.group_prevention},
        post_only={key: value for key, value in choices.items() if value is not Choice.REMAIN},
        late_loc=policy.rejects_late_loc and "reject",
        legitimate_errors=policy.corrects_errors,
        post_only_on_entry=policy.never_slides and "cancel",
        minimum_singly=policy.minimum_singly,
    ) | ({"extended_close": False} if policy.keeps_locs_out else {})
