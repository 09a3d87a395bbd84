"""A session under a changed config: it takes on additions, and leaves the rest to the next."""

from collections.abc import Iterable, Iterator
from typing import Final, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from ...config.blueprint import CONSOLE, INTERNAL_MPIDS, Blueprint, Dialect
from ...engine.saving.saved import SavedEngine
from ...engine.settings import Listing, Participant, PortPolicy, Settings
from ...engine.terms import Terms

T = TypeVar("T", Listing, Participant, PortPolicy, Dialect)
P = TypeVar("P", PortPolicy, Dialect)

NOTHING: Final = Blueprint(Settings((), (), ()), ())
_NAMES: Final = ("symbol", "mpid", "name")
_KEYS: Final = {  # the config's words
    "settings": "",
    "dialects": "ports",
    "listings": "symbols",
    "lop_table": "limit_order_protection",
    "max_open_orders": "limits.open_orders",
    "seed": "venue.seed",
    "rules": "venue.rules",
    "never_slides": "post_only_on_entry",
    "keeps_locs_out": "extended_close",
    "binary": "wire",
    "scope": "anti_internalization",
    "prevention": "anti_internalization",
    "group": "anti_internalization",
    "group_prevention": "anti_internalization",
    "managed": "protocol",
    "rejects_late_day_orders": "protocol",
    "rejects_late_loc": "late_loc",
    "corrects_errors": "legitimate_errors",
    "basis_points": "percent",
}


def _name_of(item: object) -> str:
    return next((getattr(item, each) for each in _NAMES if hasattr(item, each)), "")


def _by_name(items: Iterable[T]) -> dict[str, T]:
    return {_name_of(each): each for each in items}


def _new(old: Iterable[T], wanted: Iterable[T]) -> tuple[T, ...]:
    known = _by_name(old)
    return tuple(each for each in wanted if _name_of(each) not in known)


def _widened(old: Iterable[P], wanted: Iterable[P]) -> tuple[P, ...]:
    """The old ports that gain MPIDs, with nothing else changed."""
    mpids = {each.name: each.mpids for each in wanted}
    wider = ((port, tuple(dict.fromkeys(port.mpids + mpids.get(port.name, ())))) for port in old)
    return tuple(replace(port, mpids=both) for port, both in wider if both != port.mpids)


def additions(old: Blueprint, wanted: Blueprint) -> Blueprint:
    """What a session can take on at once, for `extended`. `NOTHING` if that is nothing."""
    was, now = old.settings, wanted.settings
    known = _by_name(old.dialects)  # a port that only now takes orders has changed, and must wait
    dialects = _widened(old.dialects, wanted.dialects)
    ports = tuple(
        replace(port, mpids=dialect.mpids)
        for dialect in dialects
        for port in was.ports
        if port.name == dialect.name
    )
    ports += _widened((each for each in was.ports if each.name == CONSOLE), now.ports)
    ports += tuple(each for each in _new(was.ports, now.ports) if each.name not in known)
    return Blueprint(
        Settings(_new(was.listings, now.listings), _new(was.participants, now.participants), ports),
        dialects + _new(old.dialects, wanted.dialects),
    )


def _merged(old: Iterable[T], more: Iterable[T]) -> tuple[T, ...]:
    return tuple((_by_name(old) | _by_name(more)).values())


def extended(old: Blueprint, more: Blueprint) -> Blueprint:
    """Each symbol, firm and port of `more` takes its namesake's place, or else goes at the end."""
    settings = replace(
        old.settings,
        listings=_merged(old.settings.listings, more.settings.listings),
        participants=_merged(old.settings.participants, more.settings.participants),
        ports=_merged(old.settings.ports, more.settings.ports),
    )
    return Blueprint(settings, _merged(old.dialects, more.dialects))


def differences(old: object, new: object, key: str = "") -> Iterator[str]:
    """Where two blueprints part, in the config's words."""
    if old == new:
        return
    if isinstance(old, Struct):
        for field in old.__struct_fields__:
            inner = f"{_name_of(old) or key} {_KEYS.get(field, field)}".strip()
            yield from differences(getattr(old, field), getattr(new, field), inner)
    elif isinstance(old, tuple) and isinstance(new, tuple) and old and _name_of(old[0]):
        was, now = _by_name(old), _by_name(new)
        for name, each in was.items():
            if name.startswith("*"):  # the config has no words for these
                continue
            if name in now:
                yield from differences(each, now[name], key)
            else:
                yield f"{name} is gone from {key}"
        if key == "symbols" and [x for x in was if x in now] != list(now):
            yield "the order of symbols has changed"
    else:
        yield f"{key} has changed"


class Orphans:
    """The open orders that could not go on under another blueprint."""

    def __init__(self, old: Blueprint, new: Blueprint) -> None:
        self._old, self._new = old, new
        self._symbols = _by_name(new.settings.listings)
        self._firms = _by_name(new.settings.participants)
        self._was, self._now = _by_name(old.dialects), _by_name(new.dialects)

    def cause(self, terms: Terms) -> str:
        """Blank if it could."""
        if terms.mpid in INTERNAL_MPIDS:  # those end with the day
            return ""
        if terms.symbol not in self._symbols:
            return f"symbol {terms.symbol} is gone"
        if terms.port == CONSOLE:
            return "" if terms.mpid in self._firms else f"firm {terms.mpid} is gone"
        was, now = self._was[terms.port], self._now.get(terms.port)
        if now is None:
            return f"port {terms.port} is gone"
        if (was.protocol, was.version, was.binary) != (now.protocol, now.version, now.binary):
            return f"port {terms.port} has another protocol"
        return "" if terms.mpid in now.mpids else f"port {terms.port} has lost MPID {terms.mpid}"

    def sheltered(self, orphans: list[Terms]) -> Blueprint:
        """The new blueprint, but with what these orders need of the old."""
        old, new = self._old.settings, self._new.settings
        symbols, names = {x.symbol for x in orphans}, {x.port for x in orphans}
        dialects = tuple(each for each in self._old.dialects if each.name in names)
        by_hand = (*_by_name(new.participants), *(x.mpid for x in orphans if x.port == CONSOLE))
        firms = tuple(x for x in dict.fromkeys(by_hand) if x not in INTERNAL_MPIDS)
        ports = tuple(
            replace(each, mpids=firms) if each.name == CONSOLE else each
            for each in old.ports
            if each.name in names
        )
        mpids = {mpid for each in ports for mpid in each.mpids}
        needed = Settings(
            _new(new.listings, (each for each in old.listings if each.symbol in symbols)),
            _new(new.participants, (each for each in old.participants if each.mpid in mpids)),
            ports,
        )
        return extended(self._new, Blueprint(needed, dialects))


def carry_over(saved: SavedEngine, old: Settings, new: Settings) -> None:
    """Fit a day's last state to the next day's settings. Only a changed key overrides it."""
    listings, participants = _by_name(new.listings), _by_name(new.participants)
    for listing in old.listings:
        if listing.symbol not in listings:
            del saved.books[listing.symbol]
            continue
        book, wanted = saved.books[listing.symbol].state, listings[listing.symbol]
        if wanted.prior_close != listing.prior_close:
            book.prior_close, book.official_close = wanted.prior_close, 0
        for key in ("average_daily_volume", "holding_period"):
            if getattr(wanted, key) != getattr(listing, key):
                setattr(book, key, getattr(wanted, key))
    for was in old.participants:
        now, account = participants.get(was.mpid), saved.accounts[was.mpid]
        if now is None:
            del saved.accounts[was.mpid], saved.routes[was.mpid]
            continue
        keys = [
            x for x in now.risk.__struct_fields__ if getattr(now.risk, x) != getattr(was.risk, x)
        ]
        account.risk = replace(account.risk, **{key: getattr(now.risk, key) for key in keys})
        if now.clearing_member != was.clearing_member:
            account.clearing_member = now.clearing_member
    for name in saved.ports.keys() - _by_name(new.ports):
        del saved.ports[name]
