"""INET FIX: the dialect with pegs, reserve, discretion and routing."""

from typing import Final

from msgspec.structs import replace as altered

from ....config.blueprint import Dialect
from ....engine import commands
from ....engine.events import Canceled, CancelPending, Executed, Modified, OrderEvent, Rejected
from ....engine.kinds import Liquidity, Request, Side, Tif
from ....engine.reasons import Reason, Why
from ....engine.state.orders import Order
from ....engine.terms import NO_ATTRIBUTES, Terms
from ....engine.units import DAY
from ....protocols.fix import Message, msg_types, tags
from ....protocols.fix.errors import BAD_VALUE, FieldError
from ....protocols.fix.values import format_price
from ....protocols.layout import ProtocolError
from .. import codes
from ..base import REQUESTED, Host
from ..styles import Untranslatable
from . import codes as fix_codes
from . import reports
from .orders import MAX_ID, FixOrderGateway, Tags, same_place
from .resends import STALE
from .styles import MAX_TEXT, FixStyle, InetStyle, checked, peg_letter

_REQUIRED: Final[dict[str, tuple[int, ...]]] = {
    msg_types.NEW_ORDER_SINGLE: (11, 21, 38, 40, 54, 55),
    msg_types.ORDER_CANCEL_REQUEST: (11, 38, 41, 54, 55),
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: (11, 21, 38, 40, 41, 54, 55),
    msg_types.PURGE_REQUEST: (1, 11, 109, 22202),
}
_CHANGEABLE: Final = (18, 40, 111, 9391, 9392)
_KEPT: Final = (1, 47, 59, 76, 109, 110, 126, 211, 8020, 9140, 9355, 9396, 20006, 20107)
_MAX_TEXT_BYTES: Final = 128
_LOCATES_ON_D: Final = frozenset(("N",))
_LOCATES_ON_G: Final = frozenset(("", "N", "Y"))
_CUT: Final = "150=D\x0139=0\x01"  # Nasdaq gives 39=0 here even after a fill


class InetGateway(FixOrderGateway):
    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number, _REQUIRED, _CHANGEABLE + _KEPT)

    def new_style(self, given: Tags, round_lot: int) -> FixStyle:
        return InetStyle(given, self.dialect.mpids[0], self.strict, round_lot, self.rulebook)

    def client_id(self, message: Message) -> str:
        return checked(tags.CL_ORD_ID, message.fields[tags.CL_ORD_ID], MAX_ID)

    def act_on(self, message: Message) -> None:
        fields = message.fields
        if len(fields.get(tags.TEXT, "")) > _MAX_TEXT_BYTES:
            raise ProtocolError(f"Text (58) is longer than {_MAX_TEXT_BYTES} bytes")
        if tags.SENDER_SUB_ID in fields:
            checked(tags.SENDER_SUB_ID, fields[tags.SENDER_SUB_ID], MAX_TEXT)
        if message.type == msg_types.PURGE_REQUEST:
            self._purge(message)
        else:
            super().act_on(message)

    def complete(self, terms: Terms, style: FixStyle, fields: Tags, order: Order | None) -> Terms:
        if terms.side is Side.SHORT or terms.side is Side.SHORT_EXEMPT:
            allowed = _LOCATES_ON_D if order is None else _LOCATES_ON_G
            if fields.get(tags.LOCATE_REQD, "") not in allowed:
                raise Untranslatable(Reason.NO_LOCATE, "a short sale needs 114=N")
        if terms.price and style.order_type == "1":
            raise Untranslatable(Reason.BAD_PRICE, "a market order takes no price")
        if order is not None:
            self._check_change(order, terms, style, fields)
        if style.discretionary:
            attributes = altered(style.attributes or NO_ATTRIBUTES, discretion=terms.price)
            if terms.price == 0 and attributes.discretion_peg is None:
                raise Untranslatable(Reason.BAD_DISCRETION, "discretion needs tag 44 or a peg")
            terms = altered(terms, price=style.shown_price or terms.price, attributes=attributes)
        return self._timed(terms, style, order) if style.tif is Tif.SHEX else terms

    def _timed(self, terms: Terms, style: FixStyle, order: Order | None) -> Terms:
        """The engine counts a lifetime from now, and a replace keeps the first expiry."""
        now, attributes = self.engine.state.now, terms.attributes or NO_ATTRIBUTES
        expiry = now + attributes.lifetime
        if order is not None:
            expiry = order.expiry
        elif style.expires_at:
            expiry = style.expires_at - self.epoch_ns(0)
        if expiry >= DAY:
            raise Untranslatable(Reason.BAD_TIF, "tag 126 is beyond today")
        until = expiry if style.expires_at else 0
        timed = altered(attributes, lifetime=max(expiry - now, 0), until=max(until, 0))
        return altered(terms, attributes=timed)

    def _check_change(self, order: Order, terms: Terms, style: FixStyle, fields: Tags) -> None:
        old = self.style_of(order.terms)
        if terms.side is not order.terms.side:
            raise Untranslatable(Reason.BAD_SIDE, "a replace cannot change the side")
        if peg_letter(old.given) not in ("", "N", peg_letter(style.given)):
            raise Untranslatable(Reason.BAD_PEG, "a pegged order keeps its peg type")
        if _leaves_peg(old, style, fields):
            raise Untranslatable(Reason.BAD_PEG, "a peg cannot become a market or limit order")
        as_before = (None, old.given.get(tags.DISPLAY, "Y"), old.reported()[tags.DISPLAY])
        if fields.get(tags.DISPLAY) not in as_before:
            raise Untranslatable(Reason.BAD_DISPLAY, "a replace cannot change tag 9140")

    def successor(self, old: FixStyle, fields: Tags) -> Tags:
        given = old.given | {tag: fields[tag] for tag in _CHANGEABLE if tag in fields}
        if peg_letter(old.given) and not peg_letter(given):
            given[tags.EXEC_INST] = f"{peg_letter(old.given)} {given[tags.EXEC_INST]}"
        return given

    def keeps_priority(self, order: Order, terms: Terms, fields: Tags) -> bool:
        return terms.shares < order.used + order.open and same_place(order.terms, terms)

    def cancel(self, message: Message) -> None:
        client_id, order = self.client_id(message), self.named_order(message)
        stale = self.stale(message.fields)
        if not self.admit("cancel", client_id, stale):
            return
        if order is None:
            self.refuse_finished(message)
        elif stale:
            self.engine.refuse(
                order, Request.CANCEL, altered(order.terms, client_id=client_id), STALE
            )
        else:
            self.engine.cancel(order, 0, REQUESTED)
            self.answer(message.fields)

    def _purge(self, message: Message) -> None:
        """The reply comes before the cancels."""
        fields, client_id = message.fields, self.client_id(message)
        reply: dict[int, str | int | None] = {tags.CL_ORD_ID: client_id}
        for tag in (1, 109, 22202, 55, 54, 20107):
            if tag in fields:
                reply[tag] = checked(tag, fields[tag], MAX_TEXT)
        action, side = fields[tags.PURGE_ACTION], fields.get(tags.SIDE)
        if action not in ("1", "2", "3"):
            raise FieldError(tags.PURGE_ACTION, BAD_VALUE, "must be 1, 2 or 3")
        group_id = message.number(tags.GROUP_ID) if tags.GROUP_ID in fields else None
        stale = self.stale(fields)
        if not self.admit("purge", client_id, stale):
            return
        mpid = fields[tags.CLIENT_ID].strip() or self.dialect.mpids[0]
        symbol, problem = fields.get(tags.SYMBOL, ""), None
        if stale:
            problem = STALE.detail
        elif mpid not in self.dialect.mpids:
            problem = Reason.FIRM_NOT_AUTHORIZED.text
        elif symbol and symbol not in self.host.symbols:
            problem = Reason.UNKNOWN_SYMBOL.text
        elif side is not None and side not in fix_codes.SIDES:
            problem = Reason.BAD_SIDE.text
        reply[tags.PURGE_RESULT], reply[tags.PURGE_REJECT_TEXT] = 0 if problem else 1, problem
        self.send(msg_types.PURGE_REPLY, reply)
        if problem:
            return
        if action == "1":
            sides = () if side is None else codes.SELLS if side == "2" else (fix_codes.SIDES[side],)
            self.engine.submit(commands.MassCancel(self.name, mpid, symbol, sides, group_id))
        else:
            self.engine.submit(commands.AllowEntry(self.name, mpid, action == "3"))

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        style = self.style_of(terms)
        return style.given.get(tags.ACCOUNT, ""), style.given.get(tags.CAPACITY, "A"), _route(style)

    def execution(self, event: OrderEvent, state: str, more: str, previous_id: str = "") -> None:
        terms = event.terms
        ids = f"{terms.client_id}\x0141={previous_id}" if previous_id else terms.client_id
        self._execution(event, state, ids, more)

    def _execution(self, event: OrderEvent, state: str, ids: str, more: str) -> None:
        terms = event.terms
        style, price = self.style_of(terms), reports.price_of(event)
        as_read = bool(self.request) and type(event) is Rejected  # `complete` never split its 44
        if style.discretionary and style.fault is None and not as_read:
            if price:
                more += f"9392={format_price(price)}\x01"
            price = (terms.attributes or NO_ATTRIBUTES).discretion
        elif self.strict:
            price = terms.price
        priced = f"44={format_price(price)}\x01" if price else ""
        rest = f"11={ids}\x01{priced}76={_route(style)}\x01{style.repeated}{more}"
        self.write_report(event, "", state, self.side_code(event), terms.symbol, rest)

    def _answer_cancel(self, event: OrderEvent, state: str, more: str) -> None:
        """Under the Cancel Request's own ClOrdID, if one is in hand for this order."""
        ids = event.terms.client_id
        if self.request.get(tags.ORIG_CL_ORD_ID) == ids:
            ids = f"{self.request[tags.CL_ORD_ID]}\x0141={ids}"
        self._execution(event, state, ids, more)

    def fill_tags(self, event: Executed) -> str:
        more = super().fill_tags(event)
        if event.liquidity is not Liquidity.ROUTED:
            return more
        route = _route(self.style_of(event.terms))
        market = fix_codes.CONTRA_BROKERS.get(route, fix_codes.USUAL_CONTRA_BROKER)
        return f"382=1\x01375={market}\x01{more}"

    def reject_letter(self, why: Why) -> str:
        return fix_codes.reject_letter(why)

    def reject_tags(self, why: Why) -> str:
        return f"{super().reject_tags(why)}22204={fix_codes.reject_number(why.reason)}\x01"

    def report_canceled(self, event: Canceled) -> None:
        letter = f"58={fix_codes.cancel_letter(event.why.reason)}\x01"
        if event.leaves:
            self.execution(event, _CUT, reports.PARTIAL_CANCEL + letter)
        else:
            self._answer_cancel(event, reports.CANCELED, letter)

    def report_modified(self, event: Modified) -> None:
        self.execution(event, _CUT, reports.PARTIAL_CANCEL, event.previous.client_id)

    def report_pending(self, event: CancelPending) -> None:
        if event.repeated and self.request:
            fields: dict[int, str | int | None] = {37: event.order_id, 39: 6, 102: 0}
            fields[tags.CLIENT_ID] = event.terms.mpid
            self.cancel_reject(self.request[tags.CL_ORD_ID], event.terms.client_id, False, fields)
        else:
            self._answer_cancel(event, reports.PENDING_CANCEL, "")


def _route(style: FixStyle) -> str:
    return style.given.get(tags.EXEC_BROKER) or "INET"


def _leaves_peg(old: FixStyle, new: FixStyle, fields: Tags) -> bool:
    """Whether a replace's tag 40 asks for a market or limit order in place of a peg."""
    if new.order_type in ("P", old.order_type):
        return False
    # An order that was pegged by tag 18 alone may say so again.
    return old.order_type == "P" or (
        peg_letter(old.given) not in ("", "N") and not peg_letter(fields)
    )
