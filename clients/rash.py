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
from .terms import spell, type_of

_FRAMINGS = {
    "binary": soup.Framing.BINARY,
    "lines": soup.Framing.LINES_2,
    "lines3": soup.Framing.LINES_3,
}
_TIMES_IN_FORCE = {"ioc": 0, "sgtc": 99_960, "mgtc": 99_961, "mday": 99_998, "sday": 99_999}
_CROSS_TYPES = {None: "N", "open": "O", "close": "C"}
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
}
_DEFAULTS: Message = {
    "discretion_peg_type": "N",
    "discretion_peg_sign": "+",
    "discretion_peg_difference": 0,
    "capacity": "A",
    "customer_id": "",
}
_KINDS: dict[str, ReportKind] = {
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
        if terms.get("group_id"):
            raise Unsupported(f"{self.protocol} cannot express group_id")
        kind, attributable = handling = type_of(terms)
        tif, cross, offset = terms["tif"], terms["cross"], to_wire(terms.get("offset") or 0)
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
            "random_reserve": terms.get("random_range", 0),
            "route": terms.get("route", ""),
        }
        if wire["price"] == 0 and terms["price"] is not None and terms.get("peg"):
            raise Unsupported(f"{self.protocol} reads a peg's limit of 0 as no limit at all")
        if cross:
            wire["cross_type"] = spell(self.protocol, _CROSS_TYPES, cross, f"cross={cross!r}")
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
            return "P"  # how RASH spells a market order
        return _PEG_TYPES[peg]

    def _known(self, id: str, given: Mapping[str, Any], *needed: str) -> Order:
        # Only a replace or a modify asks, and no knowledge of the order would make either possible.
        raise Unsupported(f"{self.protocol} has no replace or modify: cancel and enter anew")

    def _cancel(self, id: str, shares: int, fields: Mapping[str, Any]) -> bytes:
        return self._build(rash.CANCEL_ORDER, {"token": id, "shares": shares, **fields})

    def _on_message(self, data: bytes, sequence: int) -> None:
        message = rash.decode_outbound(data, self.version)
        kind, price = _KINDS[message["type"]], message.get("price")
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
