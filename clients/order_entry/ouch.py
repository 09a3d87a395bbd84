"""What the two versions of OUCH have in common."""

from abc import abstractmethod
from collections.abc import Container, Mapping
from typing import Any, ClassVar

from ...protocols.layout import Layout, Message
from ...protocols.ouch42 import MARKET_PRICE
from ..errors import Unsupported
from ..report import Report, ReportKind
from ..terms import HANDLING, cross_type
from .order_tracker import Order
from .prices import Price, from_wire, to_wire
from .soup import SoupOrderClient

SIDES = {"buy": "B", "sell": "S", "short": "T", "short_exempt": "E"}
_FIXED_AT_ENTRY = ("cross_type", "firm", "route", "group_id")
KINDS: dict[str, ReportKind] = {
    "system_event": "system",
    "accepted": "accepted",
    "replaced": "replaced",
    "canceled": "canceled",
    "aiq_canceled": "canceled",
    "executed": "executed",
    "executed_with_reference_price": "executed",
    "broken_trade": "broken",
    "trade_correction": "corrected",
    "rejected": "rejected",
    "cancel_pending": "cancel_pending",
    "cancel_reject": "cancel_rejected",
    "priority_update": "repriced",
    "order_modified": "modified",
    "restated": "restated",
    "trade_now_accepted": "trade_now",
    "mass_cancel_response": "mass_canceled",
    "disable_entry_response": "disabled",
    "enable_entry_response": "enabled",
    "imbalance": "imbalance",
}


class OuchClient(SoupOrderClient):
    _layouts: ClassVar[Mapping[bytes, Layout]]
    _defaults: ClassVar[Message]  # for the fields of Enter Order that no term set
    _market_prices: ClassVar[Container[int]] = (MARKET_PRICE,)

    @abstractmethod
    def _id_fields(self, id: str, prefix: str = "") -> Message:
        """The wire fields that carry an id."""

    @abstractmethod
    def _id_in(self, message: Mapping[str, Any], prefix: str = "") -> str | None:
        """The id that a message carries."""

    @abstractmethod
    def _spell(self, terms: Mapping[str, Any]) -> Message:
        """Wire values for those of the given terms that differ between the versions."""

    def _wire(self, terms: Mapping[str, Any]) -> Message:
        """Wire values for the terms given, and for no others."""
        wire = {key: terms[key] for key in ("shares", "symbol", "min_qty") if key in terms}
        if "side" in terms:
            wire["side"] = SIDES[terms["side"]]
        if "price" in terms:
            wire["price"] = self._price(terms["price"])
        if "iso" in terms:
            wire["iso"] = "Y" if terms["iso"] else "N"
        if "mpid" in terms:
            wire["firm"] = terms["mpid"]
        if HANDLING & terms.keys():
            wire["cross_type"] = cross_type(self.protocol, terms) or "N"
        return wire | self._spell(terms)

    def _price(self, price: Price | None) -> int:
        if price is None:
            return MARKET_PRICE
        units = to_wire(price)
        if units in self._market_prices:
            raise Unsupported(f"{self.protocol} reads a price of {price} as no limit at all")
        return units

    def _finish(
        self, letter: bytes, wire: Message, overrides: Mapping[str, Any]
    ) -> tuple[str, bytes, Message]:
        wire = {**wire, **overrides}
        message = self._build(self._layouts[letter], wire)
        return self._id_in(wire) or "", message, wire

    def _enter(self, id: str | None, terms: Mapping[str, Any]) -> tuple[str, bytes, Message]:
        fixed = self._layouts[b"O"].fields
        # An option at its default need not be sent.
        wire = {
            key: value
            for key, value in (self._defaults | self._wire(terms)).items()
            if key in fixed or value != self._defaults.get(key)
        }
        wire |= self._id_fields(self._new_id() if id is None else id)
        return self._finish(b"O", wire, terms.get("fields", {}))

    def _replace(
        self, id: str, new_id: str | None, old: Order, changes: Mapping[str, Any]
    ) -> tuple[str, bytes, Message]:
        before = self._defaults | old.fields
        if before.get("display") == "Z":  # how the venue echoes a displayed order that it hid
            before["display"] = "Y"
        wire = {key: before[key] for key in self._layouts[b"U"].fields if key in before}
        # The venue keeps the options that a replace leaves out, except for these.
        wire |= {key: before[key] for key in ("shares_located", "locate_broker") if key in before}
        for key, value in self._wire(changes).items():
            if key not in _FIXED_AT_ENTRY:
                wire[key] = value
            elif value != before.get(key):
                raise Unsupported(f"{self.protocol} cannot change {key} in a replace")
        previous = self._id_fields(id, "previous_")
        successor = self._id_fields(self._successor(id) if new_id is None else new_id)
        if previous.get("user_ref_idx") != successor.get("user_ref_idx"):
            raise Unsupported(f"{self.protocol} cannot change an order's channel in a replace")
        wire |= previous | successor
        new_id, message, wire = self._finish(b"U", wire, changes.get("fields", {}))
        return new_id, message, old.fields | wire

    def _successor(self, id: str) -> str:
        """A fresh id for the order that replaces `id`."""
        return self._new_id()

    def _cancel(self, id: str, shares: int, fields: Mapping[str, Any]) -> bytes:
        return self._finish(b"X", self._id_fields(id) | {"shares": shares}, fields)[1]

    def _modify(self, id: str, old: Order, changes: Mapping[str, Any]) -> bytes:
        wire = {"side": old.fields.get("side")} | self._wire(changes) | self._id_fields(id)
        _, message, wire = self._finish(b"M", wire, changes["fields"])
        old.fields["side"] = wire["side"]
        return message

    def _take(self, message: Message, sequence: int) -> None:
        kind = KINDS[message["type"]]
        shares = message.get("shares", message.get("display_shares"))
        price = message.get("price", message.get("display_price"))
        leaves = None
        if kind == "rejected" or message.get("order_state") == "D":
            leaves = 0
        elif kind in ("accepted", "replaced", "modified"):
            leaves = shares
        self._report(
            Report(
                kind,
                id=self._id_in(message),
                previous_id=self._id_in(message, "previous_"),
                symbol=message.get("symbol"),
                shares=shares,
                price=None if price is None or price in self._market_prices else from_wire(price),
                leaves=leaves,
                reason=message.get("reason", message.get("event_code")),
                liquidity=message.get("liquidity"),
                match_number=message.get("match_number"),
                order_ref=message.get("order_ref"),
                sequence=sequence,
                fields=message,
            )
        )
