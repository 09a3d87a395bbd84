"""Each protocol's messages as a scenario sees them: a kind, and fields with prices in dollars."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, get_args

from ...protocols import appendage, itch, ouch42, ouch50, rash
from ...protocols.fix.dictionary import TAG_NAMES
from ...protocols.layout import Field, Layout, Message, Text
from .. import rash as rash_client
from ..order_entry import ouch
from ..order_entry.prices import from_wire, to_wire
from ..report import Report, ReportKind
from . import values
from .document import Node, Reader

DISCONNECTED = "disconnected"  # not a message, but it has its place among them
FEEDS = ("itch", "glimpse")
REPORT_KINDS = [kind for kind in get_args(ReportKind) if kind != "unanswered"]
FEED_LAYOUTS = {layout.name: layout for layout in itch.MESSAGES.values()}
KINDS = list(dict.fromkeys([*REPORT_KINDS, *FEED_LAYOUTS, DISCONNECTED]))

_OUCH42 = ouch42.OUTBOUND | {b"D": ouch42.AIQ_CANCELED_2025}  # with the fields of both editions
_OUTBOUND = {"ouch42": _OUCH42, "ouch50": ouch50.OUTBOUND, "rash": rash.OUTBOUND_10}
_INBOUND = {"ouch42": ouch42.INBOUND, "ouch50": ouch50.INBOUND, "rash": rash.INBOUND}
_PRICES = ("price", "_collar")
_AMOUNTS = ("peg_offset", "peg_difference")
_FIX_PRICES = ("price", "_px")
_SIDED = ("side", "direction", "market_side")


def _code(node: Node) -> str | int:
    """OUCH 5.0's reject reasons are numbers, which its tables give in hexadecimal."""
    return values.whole(node) if values.text(node)[:1].isdigit() else values.text(node)


_COMMON: dict[str, Reader] = {
    "symbol": values.capitals,
    "shares": values.optional(values.whole),
    "price": values.price,
    "leaves": values.optional(values.whole),
    "reason": values.optional(_code),
    "liquidity": values.optional(values.text),
    "match_number": values.optional(values.whole),
    "order_ref": values.optional(values.whole),
    "sequence": values.whole,
}


@dataclass
class Received:
    """`fields` has all that can be expected of it, and `summary` what is worth printing."""

    kind: str
    order: str | None = None
    summary: Message = field(default_factory=dict)
    fields: Message = field(default_factory=dict)

    def __str__(self) -> str:
        return values.shown({self.kind: self.order or "any", **self.summary})


def dialect(port: Mapping[str, Any]) -> str:
    """Whose messages a port of the config carries."""
    protocol: str = port["protocol"]
    return "ouch42" if port.get("wire") == "binary" else protocol


def kinds_on(wire: str) -> list[str]:
    return [*(FEED_LAYOUTS if wire in FEEDS else REPORT_KINDS), DISCONNECTED]


@cache
def readers_for(wire: str, kind: str) -> dict[str, Reader]:
    """The fields that can be expected of a kind of message."""
    if kind == DISCONNECTED:
        return {}
    if wire in FEEDS:
        readers = _layout_readers(FEED_LAYOUTS[kind])
        if kind == "trade":
            readers["side"] = values.text  # always B, whichever side was hidden
        return readers | {"symbol": values.capitals, "sequence": values.whole}
    if wire not in _OUTBOUND:
        readers = {name: _fix_reader(name) for name in TAG_NAMES.values()}
        readers |= {str(tag): readers[name] for tag, name in TAG_NAMES.items()}
        origin = {"mpid": values.capitals} if wire == "drop" else {}
        return readers | {"type": values.text} | origin | _COMMON
    kinds = rash_client.KINDS if wire == "rash" else ouch.KINDS
    readers = {"type": values.text}
    for layout in _OUTBOUND[wire].values():
        if kinds.get(layout.name) == kind:
            readers |= _layout_readers(layout)
    return readers | _COMMON


@cache
def raw_readers(wire: str) -> dict[str, Reader]:
    """The fields that a request may set by hand. The client refuses those of another message."""
    if wire not in _INBOUND:
        names = [*TAG_NAMES.values(), *map(str, TAG_NAMES)]
        return dict.fromkeys(names, values.optional(values.text))
    return {
        name: values.text if isinstance(kind, Text) else _units if _is_money(name) else values.whole
        for layout in _INBOUND[wire].values()
        for name, kind in _layout_fields(layout).items()
    }


def of_report(report: Report, order: str | None, previous: str | None, wire: str) -> Received:
    fields = _readable(report.fields, 10**3 if wire == "rash" else 10**9)
    if wire not in _OUTBOUND:
        fields |= {str(tag): fields[name] for tag, name in TAG_NAMES.items() if name in fields}
    common = {key: getattr(report, key) for key in _COMMON} | {"previous": previous}
    summary = {
        k: v for k, v in common.items() if v is not None and k not in ("sequence", "order_ref")
    }
    if report.kind == "imbalance":
        summary |= {key: fields[key] for key in ouch42.IMBALANCE.fields if key in fields}
    return Received(report.kind, order, summary, fields | common)


def of_feed(message: Message, symbol: str | None) -> Received:
    fields = {"symbol": symbol} | _readable(message, 10**9)
    unsaid = ("type", "locate", "tracking_number", "sequence")
    summary = {
        key: value for key, value in fields.items() if key not in unsaid and value is not None
    }
    return Received(message["type"], None, summary, fields)


def _readable(message: Mapping[str, Any], per_second: int) -> Message:
    fields = {
        key: from_wire(value) if isinstance(value, int) and _is_money(key) else value
        for key, value in message.items()
    }
    if "timestamp" in fields:
        whole, part = divmod(fields["timestamp"] * 10**9 // per_second, 10**9)
        time = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{part:09}"
        fields["timestamp"] = time.rstrip("0").rstrip(".")
    return fields


def _is_money(name: str) -> bool:
    return name.endswith(_PRICES + _AMOUNTS)


def _units(node: Node) -> int:
    try:
        return to_wire(values.number(node))
    except ValueError as error:
        raise node.mistake(str(error)) from None


def _layout_fields(layout: Layout) -> dict[str, Field]:
    tags = layout.tags if isinstance(layout, appendage.Ouch50Layout) else ()
    return layout.fields | {appendage.Tag(tag).name.lower(): appendage.TAGS[tag] for tag in tags}


def _layout_readers(layout: Layout) -> dict[str, Reader]:
    readers: dict[str, Reader] = {}
    for name, kind in _layout_fields(layout).items():
        if isinstance(kind, Text):
            reader: Reader = values.sided if name in _SIDED else values.text
        elif _is_money(name):
            reader = values.price if name.endswith(_PRICES) else values.number
        else:
            reader = values.time_of_day if name == "timestamp" else values.whole
        readers[name] = values.optional(reader)
    return readers


def _fix_reader(name: str) -> Reader:
    if name.endswith(_FIX_PRICES):
        return values.price
    return values.optional(values.sided if name in _SIDED else values.text)
