"""FLITE: FIX 4.2 text that behaves like OUCH."""

from typing import Final

from ....config.blueprint import Dialect
from ....engine import commands
from ....engine.events import Canceled, CancelPending, Modified, OrderEvent, Repriced, SystemEvent
from ....engine.kinds import Cross, Milestone
from ....engine.reasons import Reason, Why
from ....engine.state.orders import Order
from ....engine.terms import Terms
from ....protocols.fix import Message, msg_types, tags
from ....protocols.fix.errors import BAD_VALUE, FieldError, quote
from ....protocols.fix.values import format_price, parse_shares
from .. import codes
from ..base import Host
from ..ignored import EARLIER_SESSION
from ..ouch import ouch42
from ..ouch.common import cancel_code
from ..styles import Untranslatable
from . import reports
from .orders import MAX_ID, FixOrderGateway, Tags, same_place
from .resends import STALE, STALE_LETTER
from .styles import FixStyle, FliteStyle, checked

_REQUIRED: Final[dict[str, tuple[int, ...]]] = {
    msg_types.NEW_ORDER_SINGLE: (11, 21, 38, 40, 47, 54, 55, 9140),
    msg_types.ORDER_CANCEL_REQUEST: (41, 54, 55),
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: (11, 38, 40, 41, 54, 55),
}
_CHANGEABLE: Final = (18, 40, 59, 110, 9140)
_KEPT: Final = (47, 109, 9355, 20006)
_MAX_ID: Final = 14
_SESSION_STATUSES: Final = {Milestone.DAY_START: 2, Milestone.SYSTEM_CLOSE: 3}
# FLITE has no later edition, so its risk letters are OUCH 4.2's of 2018 under either rulebook.
_REJECTS: Final = ouch42.REJECTS | {
    Reason.BAD_ISO: b"I",
    Reason.HARD_TO_BORROW: b"b",
    Reason.RESTRICTED_STOCK: b"c",
    Reason.NO_PRE_MARKET: b"g",
    Reason.NO_POST_MARKET: b"h",
    Reason.NO_SHORT_SALES: b"i",
    Reason.NO_SHORT_EXEMPT: b"i",
}


class FliteGateway(FixOrderGateway):
    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number, _REQUIRED, _CHANGEABLE + _KEPT)
        self.sends_trans_type = self.names_refused_request = not self.strict

    def new_style(self, given: Tags, round_lot: int) -> FixStyle:
        return FliteStyle(given, self.dialect.mpids[0], self.strict, round_lot, self.rulebook)

    def act_on(self, message: Message) -> None:
        if message.fields.get(tags.CAPACITY, "A") not in ("A", "P", "R"):
            message.fields[tags.CAPACITY] = "O"  # any value will do, even one unfit to repeat
        super().act_on(message)

    def client_id(self, message: Message) -> str:
        name = message.fields[tags.CL_ORD_ID]
        if len(name) > _MAX_ID or not (name.isascii() and name.isalnum()):
            problem = f"{quote(name)} is not 1 to {_MAX_ID} letters and digits"
            raise FieldError(tags.CL_ORD_ID, BAD_VALUE, problem)
        return name

    def complete(self, terms: Terms, style: FixStyle, fields: Tags, order: Order | None) -> Terms:
        attributes = terms.attributes
        if style.given.get(tags.TIME_IN_FORCE) == "4" and (
            attributes is None or attributes.min_qty != parse_shares(fields[tags.ORDER_QTY])
        ):
            raise Untranslatable(Reason.BAD_MIN_QTY, "fill or kill needs tag 110 equal to tag 38")
        crosses = attributes is not None and attributes.cross is not None
        if terms.price == 0 and not crosses and terms.type not in codes.LATER_CROSSES:
            raise Untranslatable(Reason.BAD_PRICE, "a market order is only for a cross")
        if terms.price and attributes is not None and attributes.cross is Cross.HALT:
            raise Untranslatable(Reason.BAD_PRICE, "9355=H needs a market order")
        if order is not None:
            if fields.get(tags.DISPLAY) == "W":
                raise Untranslatable(Reason.BAD_DISPLAY, "a replace cannot have 9140=W")
            old = order.terms
            if _trades_now(fields) and not (
                terms.shares == order.used + order.open
                and (old.price, old.type, old.attributes) == (terms.price, terms.type, attributes)
            ):
                raise Untranslatable(Reason.BAD_CHANGE, "18=B leaves the order as it is")
        return terms

    def successor(self, old: FixStyle, fields: Tags) -> Tags:
        changed = {tag: fields[tag] for tag in _CHANGEABLE if tag in fields}
        if _trades_now(fields):  # a request, and no part of the order
            del changed[tags.EXEC_INST]
        return old.given | changed

    def keeps_priority(self, order: Order, terms: Terms, fields: Tags) -> bool:
        old, size = order.terms, order.used + order.open
        changed = terms.shares < size or not _same_but_for_size(old, terms)
        return (changed or _trades_now(fields)) and terms.shares <= size and same_place(old, terms)

    def modify(self, order: Order, terms: Terms, fields: Tags) -> None:
        super().modify(order, terms, fields)
        if _trades_now(fields) and terms.client_id in self.orders:
            self.engine.submit(commands.TradeLocked(order.id))

    def cancel(self, message: Message) -> None:
        name = checked(tags.ORIG_CL_ORD_ID, message.fields[tags.ORIG_CL_ORD_ID], MAX_ID)
        if self.stale(message.fields):  # FLITE has no reject for a cancel
            self.ignore("cancel", name, EARLIER_SESSION)
        else:
            self.cancel_to(name, 0)

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        return "", self.style_of(terms).given.get(tags.CAPACITY, ""), ""

    def announce(self, event: SystemEvent) -> None:
        status = _SESSION_STATUSES.get(event.milestone)
        if status is not None:
            name = None if self.strict else "INET"
            fields = {tags.TRADING_SESSION_ID: name, tags.TRAD_SES_STATUS: str(status)}
            self.send(msg_types.TRADING_SESSION_STATUS, fields)

    def execution(self, event: OrderEvent, state: str, more: str, previous_id: str = "") -> None:
        terms, price = event.terms, reports.price_of(event)
        if self.strict and type(event) is not Repriced:  # which has nothing else to tell
            price = terms.price
        if previous_id:
            more += f"41={previous_id}\x01"
        priced = f"44={format_price(price)}\x01" if price else ""
        header = f"50=INET\x0157={terms.client_id[:4]}\x01"
        rest = f"11={terms.client_id}\x01{priced}76=INET\x01{self.style_of(terms).repeated}{more}"
        self.write_report(event, header, state, self.side_code(event), terms.symbol, rest)

    def reject_letter(self, why: Why) -> str:
        if why == STALE:
            return STALE_LETTER
        return _REJECTS.get(why.reason, b"O").decode()

    def report_canceled(self, event: Canceled) -> None:
        letter = f"58={cancel_code(event).decode()}\x01"
        if event.leaves:
            self.execution(event, self.restated(event), reports.PARTIAL_CANCEL + letter)
        else:
            self.execution(event, reports.CANCELED, letter)

    def report_modified(self, event: Modified) -> None:
        previous = event.previous
        if event.removed and _same_but_for_size(previous, event.terms):
            self.execution(event, reports.CANCELED, "58=Partial\x01", previous.client_id)
        else:
            self.execution(event, self.restated(event), reports.MODIFY, previous.client_id)

    def report_pending(self, event: CancelPending) -> None:
        if not event.repeated:
            self.execution(event, reports.PENDING_CANCEL, "")


def _trades_now(fields: Tags) -> bool:
    return "B" in fields.get(tags.EXEC_INST, "").split()


def _same_but_for_size(old: Terms, new: Terms) -> bool:
    """Of terms that `same_place` has passed."""
    return (old.side, old.tif, old.attributes) == (new.side, new.tif, new.attributes)
