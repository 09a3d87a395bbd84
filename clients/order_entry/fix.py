"""What the FIX and FLITE clients have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ...protocols import fix
from ...protocols.fix import msg_types, tags
from ...protocols.fix.dictionary import TAG_NAMES
from ...protocols.layout import Message
from ..connections.fix import FixConnection
from ..errors import Unsupported
from ..orders import OrderClient
from ..report import Report, ReportKind
from .fix_reports import named_fields, ranked_price, read_report
from .order_tracker import Order, OrderTracker
from .prices import Price, to_wire

Tags = dict[int, str | int | None]

SIDES = {"buy": "1", "sell": "2", "short": "5", "short_exempt": "6"}
_UNDISCLOSED: Tags = {tags.SYMBOL: "[N/A]", tags.SIDE: 7}
_NUMBERS = {name: tag for tag, name in TAG_NAMES.items()}


@dataclass(eq=False)
class FixOrderClient(FixConnection, OrderClient):
    """An id is the order's ClOrdID.

    FIX reduces or modifies an order with a replace, under a new ClOrdID. The client keeps that one
    to itself, so that the order's id stays the same, as on the other protocols.
    """

    _fixed_at_entry: ClassVar[tuple[int, ...]]  # the tags that a replace cannot change

    def __post_init__(self) -> None:
        super().__post_init__()
        self._forget_ids()

    def _forget_ids(self) -> None:
        self._aliases: dict[str, tuple[str, ReportKind]] = {}  # the order's id, and what was asked
        self._asked: dict[str, str] = {}  # by an order's id: the ClOrdID it is about to have
        self._granted: dict[str, str] = {}  # and the one that it has
        self._replacing: dict[str, str] = {}  # unanswered replaces: ClOrdID to OrigClOrdID

    @abstractmethod
    def _spell(self, terms: Mapping[str, Any], before: Tags) -> Tags:
        """Tags for those of the given terms that differ between the dialects."""

    @abstractmethod
    def _cancel_tags(self, order: Tags, size: int) -> Tags:
        """What a Cancel Request needs besides the order's id, symbol and side."""

    # Requests

    def _tags(self, terms: Mapping[str, Any], before: Tags) -> Tags:
        """Tags for the terms given, and for no others."""
        plain = {"symbol": tags.SYMBOL, "shares": tags.ORDER_QTY, "min_qty": tags.MIN_QTY}
        wire: Tags = {tag: terms[key] for key, tag in plain.items() if key in terms}
        if "side" in terms:
            wire[tags.SIDE] = SIDES[terms["side"]]
        if "mpid" in terms:
            wire[tags.CLIENT_ID] = terms["mpid"] or None
        return wire | self._spell(terms, before)

    def _build(self, msg_type: str, wire: Tags, overrides: Mapping[Any, Any]) -> bytes:
        """Overrides name a tag by its number or its lower-case name. They are added to `wire`."""
        for key, value in overrides.items():
            tag = int(key) if str(key).isdigit() else _NUMBERS.get(key)
            if tag is None:
                raise Unsupported(f"{self.protocol} has no field {key!r}")
            wire[tag] = value
        try:
            return fix.build(msg_type, wire)
        except fix.FieldError as error:
            raise Unsupported(f"{self.protocol} cannot express this: {error}") from None

    def _enter(self, id: str | None, terms: Mapping[str, Any]) -> tuple[str, bytes, Message]:
        wire: Tags = {tags.CL_ORD_ID: self._new_id() if id is None else id, tags.HANDL_INST: 1}
        wire |= {tags.CAPACITY: "A"} | self._tags(terms, {})
        message = self._build(msg_types.NEW_ORDER_SINGLE, wire, terms.get("fields", {}))
        return str(wire[tags.CL_ORD_ID]), message, _kept_for_replace(wire, terms["shares"])

    def _replace(
        self, id: str, new_id: str | None, old: Order, changes: Mapping[str, Any]
    ) -> tuple[str, bytes, Message]:
        before = self._sent(id, old)
        changed = self._tags(changes, before)
        for tag in self._fixed_at_entry:
            if tag in changed and (changed[tag] or None) != (before.get(tag) or None):
                raise Unsupported(f"{self.protocol} cannot change {TAG_NAMES[tag]} in a replace")
        wire = before | changed
        wire[tags.CL_ORD_ID] = self._new_id() if new_id is None else new_id
        wire[tags.ORIG_CL_ORD_ID] = self._asked.get(id, id)
        kind = msg_types.ORDER_CANCEL_REPLACE_REQUEST
        message = self._build(kind, wire, changes.get("fields", {}))
        new_id = str(wire[tags.CL_ORD_ID])
        self._replacing[new_id] = str(wire[tags.ORIG_CL_ORD_ID])
        return new_id, message, _kept_for_replace(wire, changes["shares"])

    def _sent(self, id: str, order: Order) -> Tags:
        """What a replace repeats. Of an earlier login's order, the venue remembers the rest."""
        fields = order.fields
        if "tags" in fields:
            return dict(fields["tags"])
        if "symbol" not in fields:
            raise ValueError(
                f"this client has not seen order {id!r}, and {self.protocol} needs its symbol "
                "and side: log in with history=True"
            )
        order_type = fields.get("ord_type", "2" if "price" in fields else "1")
        sent: Tags = {tags.HANDL_INST: 1, tags.SYMBOL: fields["symbol"]}
        sent |= {tags.SIDE: fields["side"], tags.ORD_TYPE: order_type}
        if "display_price" in fields and order_type == "2":
            sent |= {tags.PRICE: fields["price"], tags.DISPLAY_PRICE: fields["display_price"]}
        return sent

    def _change_in_place(
        self, id: str, old: Order, changes: Mapping[str, Any], kind: ReportKind
    ) -> bytes:
        if "f" in instructions(self._sent(id, old)):
            # Repeated, the ISO mark could sweep (ruling 32). The venue keeps a tag left out.
            changes = {**changes, "fields": {tags.EXEC_INST: None, **changes["fields"]}}
        alias, message, _ = self._replace(id, None, old, changes)
        self._aliases[alias], self._asked[id] = (id, kind), alias
        return message

    def _cancel(self, id: str, shares: int, fields: Mapping[str, Any]) -> bytes:
        order = self._tracker.orders.get(id) or Order({}, 0)
        if shares:
            if order.fields and shares >= order.size:  # a replace would raise the size
                return b""
            changes = {"shares": shares, "fields": fields}
            return self._change_in_place(id, order, changes, "canceled")
        # The venue goes by the id alone, so an order that we never saw can still be canceled.
        known = self._sent(id, order) if order.fields else _UNDISCLOSED
        wire: Tags = {tags.ORIG_CL_ORD_ID: self._asked.get(id, id)}
        wire |= {tags.SYMBOL: known[tags.SYMBOL], tags.SIDE: known[tags.SIDE]}
        wire |= self._cancel_tags(known, order.size)
        return self._build(msg_types.ORDER_CANCEL_REQUEST, wire, fields)

    def _modify(self, id: str, old: Order, changes: Mapping[str, Any]) -> bytes:
        message = self._change_in_place(id, old, changes, "modified")
        if "side" in changes:
            old.fields["tags"] = self._sent(id, old) | {tags.SIDE: SIDES[changes["side"]]}
        return message

    def _send(self, message: bytes) -> None:
        if message:
            super()._send(message)

    # The session

    def _repeats(self) -> bool:
        return self.resend

    def _on_renumbered(self) -> None:
        for message in self._tracker.to_resend() if self.resend else ():
            self._send(message)

    def _on_session_end(self) -> None:
        super()._on_session_end()
        for id in self._tracker.unanswered_ids():
            self._deliver(Report("unanswered", id))
        self._tracker = OrderTracker()
        self._forget_ids()

    # Reports

    def _on_rejected(self, request: fix.Message, reject: fix.Message) -> None:
        report = Report(
            "rejected",
            id=request.fields.get(tags.CL_ORD_ID),
            previous_id=request.fields.get(tags.ORIG_CL_ORD_ID),
            reason=reject.fields.get(tags.TEXT),
            sequence=reject.number(tags.MSG_SEQ_NUM),
            fields=named_fields(reject),
        )
        if report.previous_id is not None:
            report = self._refused(report, request.type == "G")
        order = self._tracker.orders.get(report.id or "")
        if order is not None and order.leaves is not None and report.kind == "rejected":
            self._deliver(report)  # the id is a real order's, which stands
        elif report.kind == "rejected":
            self._report(replace(report, leaves=0))
            self._tracker.orders.pop(report.id or "", None)  # a session Reject leaves the id free
        else:
            self._report(report)

    def _on_message(self, message: fix.Message) -> None:
        report = read_report(message)
        if report.kind == "cancel_rejected":
            response_to = message.fields.get(tags.CXL_REJ_RESPONSE_TO)
            self._report(self._refused(report, response_to != "1"))
        elif message.type == msg_types.EXECUTION_REPORT:
            self._report(self._about_order(report, message))
        else:
            self._report(report)

    def _own_id(self, client_order_id: str | None) -> str:
        alias = self._aliases.get(client_order_id or "")
        return alias[0] if alias else client_order_id or ""

    def _refused(self, report: Report, of_replace: bool) -> Report:
        """A refused replace is a reject of its new id, as on OUCH."""
        id, request = self._own_id(report.previous_id), report.id
        if of_replace:
            pending = (new for new, old in self._replacing.items() if old == report.previous_id)
            request = request or next(pending, None)  # a strict FLITE port does not say
            self._replacing.pop(request or "", None)
            if request not in self._aliases:
                return replace(report, kind="rejected", id=request, previous_id=id, leaves=0)
            if self._asked.get(id) == request:
                self._asked[id] = self._granted.get(id, id)
        return replace(report, kind="cancel_rejected", id=id, previous_id=None)

    def _about_order(self, report: Report, message: fix.Message) -> Report:
        id, previous, leaves = report.id or "", report.previous_id, report.leaves or 0
        ours = self._replacing.pop(id, None) is not None
        if previous is None or previous == id:
            report = replace(report, id=self._own_id(id), previous_id=None)
        elif id in self._aliases:
            own, kind = self._aliases[id]
            self._granted[own] = id
            reason = "U" if kind == "canceled" else None
            report = replace(
                report, kind=kind, id=own, previous_id=None, shares=leaves, reason=reason
            )
        elif report.kind == "replaced" or ours or (leaves and report.kind != "cancel_pending"):
            report = replace(
                report,
                kind="replaced",
                previous_id=self._own_id(previous),
                shares=leaves,
                price=ranked_price(message),
                reason=None,
            )
        else:  # under a Cancel Request's own ClOrdID
            report = replace(report, id=self._own_id(previous), previous_id=None)
        order = self._tracker.orders.get(report.previous_id or report.id or "")
        if order is None:
            return report
        if leaves or report.kind != "broken":
            order.spent = message.shares(tags.CUM_QTY)
        if report.kind == "canceled" and order.leaves is not None:
            return replace(report, shares=order.leaves - leaves)
        return report


def instructions(wire: Tags) -> list[str]:
    """The letters of ExecInst."""
    return str(wire.get(tags.EXEC_INST) or "").split()


def price_text(price: Price | None) -> str | None:
    return None if price is None else fix.format_price(to_wire(price))


def _kept_for_replace(wire: Tags, shares: int) -> Message:
    ids = (tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID)
    repeated = {tag: value for tag, value in wire.items() if tag not in ids}
    return {"tags": repeated, "shares": shares, "symbol": wire[tags.SYMBOL]}
