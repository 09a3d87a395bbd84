"""Symbols, firms and ports that are added to a running venue's config."""

import re
from decimal import Decimal
from typing import Any, Final

from msgspec import Struct, json
from msgspec.structs import replace

from .checks import check
from .convert import Invalid, convert
from .overrides import Overrides
from .schema import Config, ParticipantConfig, PortConfig, SymbolConfig
from .values import Digest

Row = SymbolConfig | ParticipantConfig | PortConfig

# Each table's kind of row, the key that names a row, and the key of its secret.
_TABLES: Final[dict[str, tuple[type[Row], str, str]]] = {
    "symbols": (SymbolConfig, "symbol", ""),
    "participants": (ParticipantConfig, "mpid", "token"),
    "ports": (PortConfig, "name", "password"),
}
_read_json: Final = json.Decoder(float_hook=Decimal).decode
_write_json: Final = json.Encoder(decimal_format="number").encode


class Addition(Struct, frozen=True, omit_defaults=True):
    """A row as it is stored: with no secret."""

    table: str
    name: str
    keys: str  # JSON
    digest: str = ""  # of its password or token
    had_webhook: bool = False


def place_of(row: Row) -> tuple[str, str]:
    """Its table and its name."""
    table = next(name for name, (kind, _, _) in _TABLES.items() if isinstance(row, kind))
    return table, str(getattr(row, _TABLES[table][1]))


def is_in(config: Config, table: str, name: str) -> bool:
    return any(getattr(row, _TABLES[table][1]) == name for row in getattr(config, table))


def stored(row: Row, given: dict[str, Any]) -> Addition:
    """`given` is the data that the row was read from."""
    table, name = place_of(row)
    secret_key = _TABLES[table][2]
    keys = {key: value for key, value in given.items() if key not in (secret_key, "webhook")}
    secret = getattr(row, secret_key, None)
    any_case = isinstance(row, PortConfig) and not row.speaks_fix  # as a Soup login is
    digest = str(Digest.of(secret, any_case)) if secret else ""
    return Addition(table, name, _write_json(keys).decode(), digest, bool(given.get("webhook")))


def restored(addition: Addition) -> Row:
    kind, _, secret_key = _TABLES[addition.table]
    row: Row = convert(_read_json(addition.keys), kind)
    return replace(row, **{secret_key: Digest(addition.digest)}) if addition.digest else row


def with_rows(config: Config, rows: list[Row], overrides: Overrides) -> Config:
    """Raises `Invalid`. An added symbol is never played back."""
    if config.playback is not None and not config.playback.symbols:
        played = tuple(each.symbol for each in config.symbols)
        config = replace(config, playback=replace(config.playback, symbols=played))
    for row in rows:
        table = place_of(row)[0]
        moved = overrides.port(row) if isinstance(row, PortConfig) else row
        config = replace(config, **{table: [*getattr(config, table), moved]})
    check(config)
    return config


def with_row(config: Config, row: Row, overrides: Overrides) -> Config:
    """The same, with errors that name the row's own keys."""
    try:
        return with_rows(config, [row], overrides)
    except Invalid as error:
        raise Invalid("", own_words(error)) from None


def own_words(error: Invalid) -> str:
    """Without the row's place in a file that it is not in."""
    return re.sub(r"^\w+\[\d+\](\.|: )", "", str(error))
