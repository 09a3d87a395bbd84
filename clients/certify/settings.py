"""The venue that a scenario needs: a config's tables, with the scenario's own laid over them.

The clients do not import the config package, so the caller hands in its schema and its checker.
"""

import re
import tomllib
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w
from msgspec import inspect

from . import values
from .document import Node, Reader, table

Tables: TypeAlias = dict[str, Any]

STANDARD_VENUE = Path(__file__).with_name("standard.toml")
ORDER_ENTRY = ("ouch42", "ouch50", "flite", "rash", "fix")
RULEBOOKS = ("filings", "2026")
SHIPPED_PROFILES = ("deep", "busy", "moderate", "illiquid", "penny")

# Lists of tables, which a scenario writes as mappings by this key.
_NAMED = {"symbols": "symbol", "participants": "mpid", "clearing_members": "name", "ports": "name"}
_IN_CAPITALS = ("symbols", "participants")
# A test must neither take the real venue's addresses nor call its listeners.
_ADDRESS_KEYS = ("listen", "mold", "webhook")
_LOGIN = ("username", "password", "comp_id")
_OF_ONE_PROTOCOL = (*_LOGIN, "wire", "version", "strict")


class Settings:
    """`config` is the valid text of a file in `folder`.

    `check` takes such a text, and raises ValueError("key: problem") if it does not fit `schema`.
    `citations` turn a rule's number into each rulebook's. `rules` is the one to follow.
    """

    def __init__(
        self,
        config: str,
        folder: Path,
        schema: type,
        check: Callable[[str], object],
        citations: Mapping[str, Callable[[str], str]],
        rules: str,
    ) -> None:
        raw = _with_absolute_paths(tomllib.loads(config, parse_float=Decimal), folder)
        self.token: str | None = raw.pop("admin", {}).get("token", "").strip() or None
        raw["venue"] = raw.get("venue", {}) | {"clock": "manual", "rules": rules}
        for kind, key in _NAMED.items():
            raw[kind] = {
                _name(kind, row[key]): {
                    k: v for k, v in row.items() if k not in (key, *_ADDRESS_KEYS)
                }
                for row in raw.get(kind, [])
            }
        for port in raw["ports"].values():
            port["protocol"] = port.get("protocol", "ouch42").strip().lower()
            if "mpids" in port:
                port["mpids"] = [_name("participants", mpid) for mpid in port["mpids"]]
        self.base: Tables = raw
        self.rules = rules
        self.citations = citations
        self._check = check
        self._checked: set[str] = set()
        tables = _fields(inspect.type_info(schema))
        self._own = _fields(tables.pop("venue"))
        del tables["admin"], self._own["clock"], self._own["speed"]
        self._readers = {
            key: _named_reader(key, info) if key in _NAMED else _reader(info)
            for key, info in (tables | self._own).items()
        }

    def read(self, node: Node) -> Tables:
        """A scenario's `venue`, in which the keys of [venue] stand beside the other tables."""
        if "rules" in node.mapping():
            raise node.keys["rules"].mistake("'rules' stands beside the scenario's name; move it")
        given = table(node, self._readers)
        own = {key: given.pop(key) for key in self._own if key in given}
        return _with_absolute_paths(given, Path(node.file).parent) | {"venue": own}

    def tables(self, overlay: Tables, protocol: str | None) -> Tables:
        """Order-entry ports take `protocol`, unless the scenario has given them their own."""
        ports, given = {}, overlay.get("ports", {})
        for name in self.base["ports"] | given:
            port, own = self.base["ports"].get(name, {"protocol": "ouch42"}), given.get(name, {})
            usual = protocol if protocol and port["protocol"] in ORDER_ENTRY else port["protocol"]
            wanted = own.get("protocol", usual)
            if wanted != port["protocol"]:
                port = {key: value for key, value in port.items() if key not in _OF_ONE_PROTOCOL}
            ports[name] = merged(port, own) | {"protocol": wanted}
        return merged(self.base, overlay) | {"ports": ports}

    def check(self, tables: Tables, blame: Node) -> None:
        """Raises a Mistake at the part of `blame` that the config's checker objects to."""
        if repr(tables) in self._checked:
            return
        try:
            self._check(as_toml(tables))
        except ValueError as error:
            key, _, problem = str(error).partition(": ")
            path = re.findall(r"\w+", key.removeprefix("venue."))
            if len(path) > 1 and path[0] in _NAMED:
                path[1] = list(tables[path[0]])[int(path[1])]
            for part in path:
                members = blame.value if isinstance(blame.value, dict) else {}
                blame = next((v for k, v in members.items() if k.lower() == part.lower()), blame)
            raise blame.mistake(f"{'.'.join(path)}: {problem}") from None
        self._checked.add(repr(tables))


def rules_of(tables: Tables) -> str:
    rules: str = tables["venue"]["rules"]
    return rules


def merged(under: Tables, over: Tables) -> Tables:
    both = {
        key: merged(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return under | over | both


def behaviour(port: Tables) -> Tables:
    """What two ports must share for one to stand in for the other."""
    return {key: value for key, value in port.items() if key not in _LOGIN}


def as_toml(tables: Tables) -> str:
    rows = {
        kind: [{key: name} | row for name, row in tables[kind].items()]
        for kind, key in _NAMED.items()
    }
    return tomli_w.dumps(tables | rows)


def _with_absolute_paths(tables: Tables, folder: Path) -> Tables:
    """A launched venue's config is written elsewhere, so a relative path would be lost."""
    playback = tables.get("playback", {})
    for key in {"file", "files"}.intersection(playback):
        given = playback[key]
        if isinstance(given, list):
            playback[key] = [str(folder.absolute() / each) for each in given]
        else:
            playback[key] = str(folder.absolute() / given)
    market = tables.get("market", {})
    if "profile" in market and market["profile"].strip().lower() not in SHIPPED_PROFILES:
        market["profile"] = str(folder.absolute() / market["profile"])
    return tables


def _name(kind: str, name: str) -> str:
    return name.strip().upper() if kind in _IN_CAPITALS else name.strip()


def _fields(info: inspect.Type) -> dict[str, inspect.Type]:
    assert isinstance(info, inspect.StructType)
    return {each.name: each.type for each in info.fields if each.name not in _ADDRESS_KEYS}


def _named_reader(kind: str, info: inspect.Type) -> Reader:
    assert isinstance(info, inspect.CollectionType)
    fields = _fields(info.item_type)
    readers = {key: _reader(each) for key, each in fields.items() if key != _NAMED[kind]}
    if kind == "ports":
        readers["mpids"] = values.each(values.capitals)

    def read(node: Node) -> Tables:
        if isinstance(node.value, list):
            raise node.mistake(f"write {kind} by name, as in {kind}: {{NAME: {{key: value}}}}")
        return {_name(kind, name): table(row, readers) for name, row in node.mapping().items()}

    return read


def _reader(info: inspect.Type) -> Reader:
    """How to read a value of one of the schema's types. Those with a parser take text."""
    match info:
        case inspect.UnionType():
            return _reader(next(x for x in info.types if not isinstance(x, inspect.NoneType)))
        case inspect.StructType():
            readers = {key: _reader(each) for key, each in _fields(info).items()}
            return lambda node: table(node, readers)
        case inspect.CollectionType():
            return values.each(_reader(info.item_type))
        case inspect.LiteralType():
            return values.choice(map(str, info.values))
        case inspect.BoolType():
            return values.flag
        case inspect.IntType():
            return values.whole
        case inspect.FloatType():
            return values.number
        case inspect.DateType():
            return values.date
    return values.text
