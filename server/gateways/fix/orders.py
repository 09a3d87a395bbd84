"""Order entry as INET FIX and FLITE have it in common: new orders, replaces and their reports."""

from typing import Final

from ....config.blueprint import Dialect
from ....engine import commands
from ....engine.events import (
    Accepted,
    Broken,
    Canceled,
    CancelPending,
    ChangeRefused,
    Executed,
    Imbalance,
    Modified,
    OrderEvent,
    Rejected,
    Replaced,
    Repriced,
)
from ....engine.kinds import Request, Side
from ....engine.reasons import Reason, Why
from ....engine.state.orders import Order
from ....engine.terms import NO_ATTRIBUTES, Terms
from ....protocols import fix
from ....protocols.fix import admin, msg_types, tags
from ....protocols.fix.dictionary import FIX42
from ....protocols.fix.errors import BAD_VALUE, FieldError, quote
from ....protocols.fix.values import format_price
from .. import codes
from ..base import Host, shared
from ..ignored import USED_ID
from ..styles import MAX_STYLES, Untranslatable
from . import codes as fix_codes
from . import reports
from .reports import FixGateway
from .resends import STALE, STALE_LETTER, is_stale
from .styles import MAX_TEXT, FixStyle, amount, checked, tags_in

MAX_ID: Final = 64
Tags = dict[int, str]


class FixOrderGateway(FixGateway):
    """A message is read whole before its ClOrdID is claimed, so a session Reject uses none up."""

    def __init__(
        self,
        host: Host,
        dialect: Dialect,
        number: int,
        required: dict[str, tuple[int, ...]],
        style_tags: tuple[int, ...],
    ) -> None:
        super().__init__(host, dialect, number)
        self._required = {kind: sorted(each) for kind, each in required.items()}
        self._style_tags = style_tags
        self._is_style = bytes([tag in style_tags for tag in range(max(style_tags) + 1)])
        self._styles: dict[tuple[object, ...], FixStyle] = {}
        self._echoed: dict[bytes, FixStyle] = {}
        self._endings = f"\n{number}="  # their prefix in the table of tokens
        # An ending numbers its MPID from 1; 0 is one that was not recorded.
        self._firms: tuple[str, ...] = ("", *dialect.mpids)
        self._firm_numbers = {mpid: at for at, mpid in enumerate(self._firms)}
        self.names_refused_request = True  # in a Cancel Reject
        self.request: Tags = {}  # the message in hand, while `answer` reports on it

    # For each dialect to fill in

    def new_style(self, given: Tags, round_lot: int) -> FixStyle:
        raise NotImplementedError

    def client_id(self, message: fix.Message) -> str:
        raise NotImplementedError

    def complete(self, terms: Terms, style: FixStyle, fields: Tags, order: Order | None) -> Terms:
        """The terms as the engine is to have them. Raises `Untranslatable`."""
        raise NotImplementedError

    def successor(self, old: FixStyle, fields: Tags) -> Tags:
        """The style's tags after a replace. What it leaves out stays as it was."""
        raise NotImplementedError

    def keeps_priority(self, order: Order, terms: Terms, fields: Tags) -> bool:
        raise NotImplementedError

    def cancel(self, message: fix.Message) -> None:
        raise NotImplementedError

    def execution(self, event: OrderEvent, state: str, more: str, previous_id: str = "") -> None:
        raise NotImplementedError

    def reject_letter(self, why: Why) -> str:
        raise NotImplementedError

    def report_canceled(self, event: Canceled) -> None:
        raise NotImplementedError

    def report_modified(self, event: Modified) -> None:
        raise NotImplementedError

    def report_pending(self, event: CancelPending) -> None:
        raise NotImplementedError

    # Inbound

    def msg_types(self) -> frozenset[str]:
        return frozenset(self._required)

    def handle(self, message: fix.Message) -> FieldError | None:
        flaw: FieldError | None = None
        try:
            for tag in self._required[message.type]:
                message.text(tag)
            self.act_on(message)
        except FieldError as error:
            flaw = error
            body = admin.reject(message, error, FIX42).body
            self.stream.append(fix.stamp(body, self.host.wall_time))
        self.count_received(ord(message.type[0]))
        return flaw

    def act_on(self, message: fix.Message) -> None:
        if message.type == "D":
            self._enter(message)
        elif message.type == "F":
            self.cancel(message)
        else:
            self._replace(message)

    def answer(self, fields: Tags) -> None:
        """Report now what the engine made of a request, for reports that quote it."""
        self.request = fields
        self.host.dispatch()
        self.request = {}

    def style(self, fields: Tags, symbol: str) -> FixStyle:
        given: list[object] = []
        for tag, value in fields.items():  # which are fewer than the style's tags
            if tag < len(self._is_style) and self._is_style[tag]:
                given.append(tag)
                given.append(value)
        key, lot = tuple(given), self.round_lot(symbol)
        style = self._styles.get(key)
        if style is None or not style.suits(lot):
            if len(self._styles) >= MAX_STYLES:
                self._styles.clear()
                self._echoed.clear()
            style = self.new_style(
                {tag: fields[tag] for tag in self._style_tags if tag in fields}, lot
            )
            self._styles[key] = self._echoed[style.echo] = style
        return style

    def style_of(self, terms: Terms) -> FixStyle:
        style = self._echoed.get(terms.echo)
        if style is not None and (not style.in_lots or style.suits(self.round_lot(terms.symbol))):
            return style
        return self.style(tags_in(terms.echo), terms.symbol)

    def stale(self, fields: Tags) -> bool:
        return tags.POSS_DUP_FLAG in fields and is_stale(fields, self.host.began)

    def admit(self, request: str, client_id: str, stale: bool) -> bool:
        """Use up a request's ClOrdID. If it was used before, the request gets no reply.

        A stale request's stays free, since the client may count from the start in each session.
        """
        fresh = not self.used(client_id) if stale else self.claim(client_id)
        if not fresh:
            self.ignore(request, client_id, USED_ID)
        return fresh

    def _enter(self, message: fix.Message) -> None:
        client_id, fields = self.client_id(message), message.fields
        terms, fault = self._read(client_id, self.style(fields, fields[tags.SYMBOL]), fields, None)
        stale = self.stale(fields)
        if not self.admit("order", client_id, stale):
            return
        if stale:
            fault = STALE
        if fault is None:
            self.engine.enter(terms)
        else:
            self.engine.reject(terms, fault)
            self.answer(fields)

    def _read(
        self, client_id: str, style: FixStyle, fields: Tags, order: Order | None
    ) -> tuple[Terms, Why | None]:
        """The terms of a new order, or of one that is to replace `order`."""
        if fields.get(tags.HANDL_INST, "1") != "1":
            raise FieldError(tags.HANDL_INST, BAD_VALUE, "must be 1")
        name, code = fields[tags.SYMBOL], fields[tags.SIDE]
        symbol = self.host.symbols.get(name) or checked(tags.SYMBOL, name, MAX_TEXT)
        side, fault = fix_codes.SIDES.get(code), style.fault
        if side is None:
            if code not in fix_codes.OTHER_SIDES:
                raise FieldError(tags.SIDE, BAD_VALUE, f"{quote(code)} is not a FIX 4.2 side")
            side, fault = Side.BUY, Why(Reason.BAD_SIDE, detail=f"54={code} is not 1, 2, 5 or 6")
        shares = price = 0
        try:
            shares = amount(tags.ORDER_QTY, fields[tags.ORDER_QTY], False, Reason.BAD_SHARES)
            if tags.PRICE in fields:
                price = amount(tags.PRICE, fields[tags.PRICE], True, Reason.BAD_PRICE)
            elif order is not None and style.order_type != "1":
                old = order.attributes()  # with discretion, 44 is the range's limit, if it has one
                price = (
                    old.discretion if old.discretion or old.discretion_peg else order.terms.price
                )
        except Untranslatable as error:
            fault = fault or error.why
        if order is not None and shares > 0:
            # OrderQty is CumQty and LeavesQty, so it leaves out what self-matching took.
            shares += order.used - order.executed
        terms = Terms(
            self.name,
            client_id,
            style.mpid,
            symbol,
            side,
            shared(shares),
            shared(price),
            style.type,
            style.tif,
            style.attributes,
            style.echo,
        )
        if fault is not None:
            return terms, fault
        if shares <= 0:
            return terms, Why(Reason.BAD_SHARES)
        if price == 0 and style.order_type == "2":
            return terms, Why(Reason.BAD_PRICE, detail="a limit order needs a price in tag 44")
        try:
            return self.complete(terms, style, fields, order), None
        except Untranslatable as error:
            return terms, error.why

    def named_order(self, message: fix.Message) -> Order | None:
        name = message.fields[tags.ORIG_CL_ORD_ID]
        return self.orders.get(checked(tags.ORIG_CL_ORD_ID, name, MAX_ID))

    def _replace(self, message: fix.Message) -> None:
        client_id, fields = self.client_id(message), message.fields
        order, stale = self.named_order(message), self.stale(fields)
        if order is None:
            if self.admit("replace", client_id, stale):
                self.refuse_finished(message)
            return
        symbol = fields[tags.SYMBOL]
        given = self.successor(self.style_of(order.terms), fields)
        terms, fault = self._read(client_id, self.style(given, symbol), fields, order)
        in_place = fault is None and self.keeps_priority(order, terms, fields)
        if not in_place and tags.EXEC_INST not in fields and order.attributes().iso:
            # The sweep that made the old order an ISO says nothing of the new one.
            letters = [each for each in given.pop(tags.EXEC_INST).split() if each != "f"]
            if letters:
                given[tags.EXEC_INST] = " ".join(letters)
            terms, fault = self._read(client_id, self.style(given, symbol), fields, order)
        if not self.admit("replace", client_id, stale):
            return
        if stale:
            fault = STALE
        if fault is not None:
            self.engine.refuse(order, Request.REPLACE, terms, fault)
        elif in_place:
            self.modify(order, terms, fields)
        else:
            self.engine.replace(order, terms, False)

    def modify(self, order: Order, terms: Terms, fields: Tags) -> None:
        self.engine.submit(commands.Modify(order.id, terms))

    # The engine forgets a finished order, but a Cancel Reject must give its 37, 39 and 109.
    # These are journaled among the used ids, which is how they outlast a restart.

    def _ended(self, terms: Terms, order_id: int, status: int) -> None:
        outcome, firm = order_id * 10 + status, self._firm_numbers.get(terms.mpid, 0)
        self._keep_ending(terms.client_id, outcome, firm)
        self.note_claim(f"{terms.client_id}\t{outcome}\t{firm}")

    def _keep_ending(self, client_id: str, outcome: int, firm: int) -> None:
        self.host.token_table.add(self._endings, client_id, outcome * len(self._firms) + firm)

    def recall(self, client_id: str) -> None:
        name, _, ending = client_id.partition("\t")
        if ending:
            outcome, _, firm = ending.partition("\t")
            self._keep_ending(name, int(outcome), int(firm) if firm else 0)
        else:
            super().recall(client_id)

    def refuse_finished(self, message: fix.Message) -> None:
        """Answer a cancel or replace whose OrigClOrdID is not an open order's."""
        name = message.fields[tags.ORIG_CL_ORD_ID]
        ending = self.host.token_table.find(self._endings, name)
        fields: dict[int, str | int | None] = {tags.ORDER_ID: "Unknown", tags.ORD_STATUS: 8}
        mpid = ""
        if ending is not None:
            outcome, mpid = ending // len(self._firms), self._firms[ending % len(self._firms)]
            fields = {tags.ORDER_ID: outcome // 10, tags.ORD_STATUS: outcome % 10}
        fields[tags.CLIENT_ID] = mpid or self._firm_named(message.fields)
        fields[tags.CXL_REJ_REASON] = 1 if ending is None else 0
        fields[tags.TEXT] = STALE_LETTER if self.stale(message.fields) else None
        self.cancel_reject(message.fields[tags.CL_ORD_ID], name, message.type == "G", fields)

    def _firm_named(self, fields: Tags) -> str | None:
        """A request's own MPID, unless it is unfit to repeat."""
        mpid = fields.get(tags.CLIENT_ID, "").strip() or self.dialect.mpids[0]
        return mpid if mpid.isascii() and mpid.isprintable() and len(mpid) <= MAX_TEXT else None

    # Outbound

    def cancel_reject(
        self, client_id: str, order_name: str, replace: bool, fields: dict[int, str | int | None]
    ) -> None:
        fields[tags.ORIG_CL_ORD_ID] = order_name
        if self.names_refused_request:
            fields[tags.CL_ORD_ID] = client_id
            fields[tags.CXL_REJ_RESPONSE_TO] = 2 if replace else 1
        self.send(msg_types.ORDER_CANCEL_REJECT, fields)

    def side_code(self, event: OrderEvent) -> str:
        if self.request and type(event) is Rejected:
            return self.request[tags.SIDE]  # the terms cannot hold a side that we do not know
        return fix_codes.SIDE_CODES[event.terms.side]

    def report(self, event: OrderEvent) -> None:
        if type(event) is Accepted:
            self.execution(event, reports.NEW, "")
        elif type(event) is Executed:
            state = reports.PARTLY_FILLED if event.leaves else reports.FILLED
            self.execution(event, state, self.fill_tags(event))
            if event.leaves == 0:
                self._ended(event.terms, event.order_id, 2)
        elif type(event) is Canceled or isinstance(event, Canceled):  # the first is quicker
            self.report_canceled(event)
            if event.leaves == 0:
                self._ended(event.terms, event.order_id, 4)
        else:
            self._report_rare(event)

    def _report_rare(self, event: OrderEvent) -> None:
        if isinstance(event, Replaced | Modified):
            self._report_change(event, event.previous)
        elif isinstance(event, Rejected):
            self.execution(event, reports.REJECTED, self.reject_tags(event.why))
        elif isinstance(event, Repriced):
            self.execution(event, self.restated(event), reports.REPRICE)
        elif isinstance(event, Broken):
            reason = codes.BREAKS[event.reason].decode()
            broken = reports.exec_id_of(event.execution)
            self.execution(event, reports.FILLED, f"19={broken}\x0158={reason}\x01")
        elif isinstance(event, CancelPending):
            self.report_pending(event)
        elif isinstance(event, ChangeRefused) and event.proposed is not None:
            fields = self.refusal(event, self.reject_letter(event.why))
            replace = event.request is not Request.CANCEL
            self.cancel_reject(event.proposed.client_id, event.terms.client_id, replace, fields)

    def reject_tags(self, why: Why) -> str:
        return f"58={self.reject_letter(why)}\x01"

    def _report_change(self, event: OrderEvent, previous: Terms) -> None:
        if event.leaves == 0:  # fills overtook it, and no other report will end the order
            self.execution(event, reports.CANCELED, reports.BY_USER, previous.client_id)
        elif isinstance(event, Modified):
            self.report_modified(event)
        else:
            self.execution(event, reports.REPLACED, "", previous.client_id)
        if previous.client_id != event.terms.client_id:  # an operator's correction keeps the id
            self._ended(previous, event.order_id, 5)
        if event.leaves == 0:
            self._ended(event.terms, event.order_id, 4)

    def indicate(self, event: Imbalance) -> None:
        indicator = event.indicator
        self.send(
            msg_types.IMBALANCE,
            {
                tags.SYMBOL: indicator.symbol,
                tags.TRANSACT_TIME: fix.format_timestamp(self.epoch_ns(event.time)),
                tags.CROSS_TYPE: codes.cross_of(indicator).decode(),
                tags.PAIRED_SHARES: indicator.paired,
                tags.IMBALANCE_SHARES: indicator.imbalance,
                tags.DIRECTION: codes.DIRECTIONS[indicator.direction].decode(),
                tags.REFERENCE_PRICE: format_price(indicator.reference),
                tags.NEAR_PRICE: format_price(indicator.near),
                tags.FAR_PRICE: format_price(indicator.far),
                tags.PRICE_VARIATION: codes.price_variation(indicator).decode().strip() or None,
                tags.MARKET_SIDE: codes.market_side(indicator).decode().strip() or None,
            },
        )


def same_place(old: Terms, new: Terms) -> bool:
    """Whether the terms agree in all but size, kind of sale, minimum and time-in-force."""
    before, after = old.attributes or NO_ATTRIBUTES, new.attributes or NO_ATTRIBUTES
    return (old.price, old.type) == (new.price, new.type) and before.same_place(after)
