"""The RASH client."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from ..protocols import rash, soup
from ..protocols.layout import Message
from .errors import Unsupported
from .order_entry.order_tracker import Order
from .order_entry.ouch import SIDES
from .order_entry.prices import from_wire, to_wire
from .order_entry.soup import SoupOrderClient
from .report import Report, ReportKind
from .terms import EXTENDED_LIFE, SELF_MATCH_TERMS, cross_type, refuse, spell, type_of

_FRAMINGS = {
    "binary": soup.Framing.BINARY,
    "lines": soup.Framing.LINES_2,
    "lines3": soup.Framing.LINES_3,
}
_TIMES_IN_FORCE = {
    "ioc": 0,
    "sgtc": 99_960,
    "mgtc": 99_961,
    "mday": 99_998,
    "sday": 99_999,
    "etc": 99_996,
}
_PEG_TYPES = {None: "N", "midpoint": "M", "primary": "R", "market": "P"}
# By type and attributable.
DISPLAYS = {
    ("price_to_comply", False): "Y",
    ("price_to_display", True): "A",
    ("market_maker_peg", True): "A",
    ("non_displayed", False): "N",
    ("post_only", False): "P",
    ("post_only", True): "L",
    ("midpoint_post_only", False): "W",
    ("imbalance_only", False): "I",
    ("extended_life", False): "N",
    ("extended_life_and_book", False): "B",
    ("extended_close", False): "N",
}
_DEFAULTS: Message = {"capacity": "A", "customer_id": ""}
KINDS: dict[str, ReportKind] = {
    "system_event": "system",
    "accepted": "accepted",
    "accepted_with_cross": "accepted",
    "canceled": "canceled",
    "rejected": "rejected",
    "executed": "executed",
    "executed_with_reference_price": "executed",
    "broken_trade": "broken",
    "trade_correction": "corrected",
    "imbalance": "imbalance",
}


@dataclass(eq=False)
class RashClient(SoupOrderClient):
    """An id is the order's token: up to 14 printable characters.

    `version` must be the port's. `framing` is SoupBinTCP ("binary"), SoupTCP 2.0 ("lines") or
    SoupTCP 3.0 ("lines3"). RASH has no replace and no modify.
    """

    protocol = "RASH"

    _: KW_ONLY
    version: Literal["1.1", "1.0"] = "1.1"
    framing: Literal["binary", "lines", "lines3"] = "binary"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.framing not in _FRAMINGS:
            choices = ", ".join(_FRAMINGS)
            raise ValueError(f"framing must be one of {choices}, not {self.framing!r}")
        self._framing = _FRAMINGS[self.framing]
        self._layouts = rash.inbound(self.version)

    def _enter(self, id: str | None, terms: Mapping[str, Any]) -> tuple[str, bytes, Message]:
        wire = _DEFAULTS | self._spell(terms) | {"token": self._new_id() if id is None else id}
        wire |= terms.get("fields", {})
        layout = self._layouts[b"O"]
        if wire.keys() - layout.fields.keys():
            layout, wire = self._layouts[b"Q"], {"iso": "N", "cross_type": "N"} | wire
        message = self._build(layout, wire)
        return wire["token"].rstrip(" "), message, wire

    def _spell(self, terms: Mapping[str, Any]) -> Message:
        refuse(self.protocol, terms, "group_id", *SELF_MATCH_TERMS)
        kind, attributable = handling = type_of(terms)
        tif, offset = terms["tif"], to_wire(terms.get("offset") or 0)
        reach = to_wire(terms.get("discretion_offset") or 0)
        if self.version == "1.0" and (kind == "extended_close" or tif == "etc"):
            raise Unsupported(f"{self.protocol} 1.0 has no Extended Trading Close")
        wire: Message = {
            "side": SIDES[terms["side"]],
            "shares": terms["shares"],
            "symbol": terms["symbol"],
            "price": 0 if terms["price"] is None else to_wire(terms["price"]),
            "time_in_force": terms.get("seconds")
            or spell(self.protocol, _TIMES_IN_FORCE, tif, f"tif={tif!r}"),
            "firm": terms.get("mpid", ""),
            "display": spell(
                self.protocol, DISPLAYS, handling, f"type={kind!r} with {attributable=}"
            ),
            "min_qty": terms.get("min_qty", 0),
            "max_floor": terms.get("display_shares", 0),
            "peg_type": self._peg_type(kind, terms),
            "peg_sign": "-" if offset < 0 else "+",
            "peg_difference": abs(offset),
            "discretion_price": to_wire(terms.get("discretion") or 0),
            "discretion_peg_type": _PEG_TYPES[terms.get("discretion_peg")],
            "discretion_peg_sign": "-" if reach < 0 else "+",
            "discretion_peg_difference": abs(reach),
            "random_reserve": terms.get("random_range", 0),
            "route": terms.get("route", ""),
        }
        if wire["price"] == 0 and terms["price"] is not None and terms.get("peg"):
            raise Unsupported(f"{self.protocol} reads a peg's limit of 0 as no limit at all")
        if cross := cross_type(self.protocol, terms, "OCEA"):
            wire["cross_type"] = cross
        if terms.get("iso"):
            wire["iso"] = "Y"
        if terms.get("trade_now"):
            wire |= {"customer_type": "N", "trade_now": "B"}
        return wire

    def _peg_type(self, kind: str, terms: Mapping[str, Any]) -> str:
        peg = terms.get("peg")
        if kind == "market_maker_peg":
            if peg:
                raise Unsupported(f"{self.protocol} cannot add a {peg} peg to a Market Maker Peg")
            return "Q"
        if peg is None and terms["price"] is None and kind != "midpoint_post_only":
            if to_wire(terms.get("offset") or 0):
                raise Unsupported(f"{self.protocol} cannot give a market order an offset")
            return "M" if kind in EXTENDED_LIFE else "P"  # only a peg may have no price
        return spell(self.protocol, _PEG_TYPES, peg, f"{peg=}")

    def _known(self, id: str, given: Mapping[str, Any], *needed: str) -> Order:
        # Only a replace or a modify asks, and no knowledge of the order would make either possible.
        raise Unsupported(f"{self.protocol} has no replace or modify: cancel and enter anew")

    def _cancel(self, id: str, shares: int, fields: Mapping[str, Any]) -> bytes:
        return self._build(rash.CANCEL_ORDER, {"token": id, "shares": shares, **fields})

    def _on_message(self, data: bytes, sequence: int) -> None:
        message = rash.decode_outbound(data, self.version)
        kind, price = KINDS[message["type"]], message.get("price")
        self._report(
            Report(
                kind,
                id=message.get("token"),
                symbol=message.get("symbol"),
                shares=message.get("shares"),
                price=from_wire(price) if price else None,
                leaves={"accepted": message.get("shares"), "rejected": 0}.get(kind),
                reason=message.get("reason", message.get("event_code")),
                liquidity=message.get("liquidity"),
                match_number=message.get("match_number"),
                order_ref=message.get("order_ref"),
                sequence=sequence,
                fields=message,
            )
        )
