"""OUCH 5.0. An order's client id is its UserRefNum, or "index:number" on a channel."""

from typing import Final

from msgspec.structs import replace as altered

from ....config.blueprint import Dialect
from ....engine import commands
from ....engine.events import (
    Accepted,
    Broken,
    Canceled,
    CancelPending,
    ChangeRefused,
    Executed,
    Modified,
    OrderEvent,
    Rejected,
    Replaced,
    Replenished,
    Repriced,
    SelfMatched,
)
from ....engine.kinds import Prevention, Request, Side
from ....engine.reasons import Reason, Why
from ....engine.state.orders import Order
from ....engine.terms import Terms
from ....protocols import ouch50 as wire
from ....protocols.layout import Layout, ProtocolError
from ....protocols.ouch50 import Appendage, Ouch50Layout, Tag
from ....protocols.packing import packer, unpacker
from .. import codes
from ..base import Host, bad_side, field_text, shared
from ..ignored import NO_REDUCTION, UNKNOWN_ORDER, USED_ID
from ..styles import MAX_STYLES
from .appendages import FLAGS, Ouch50Style, channel, echo_options, index_appendage
from .common import CANCEL, ENTER, OuchGateway, cancel_code, display_now, shown_as
from .reject_codes import reject_code
from .strategies import WITHOUT_DETAILS, strategy_code

_MARKET_PRICE: Final[int] = wire.MARKET_PRICE
_MARKET_PRICES: Final = (_MARKET_PRICE, 2_000_000_000, 2**32 - 1, 2**63 - 1, 2**64 - 1)
_ENTER_SIZE: Final[int] = wire.ENTER_ORDER.size
_CANCEL_SIZE: Final[int] = wire.CANCEL_ORDER.size
_OWN_ID_SIZE: Final = 14  # an echo is the ClOrdID, then the style
_NOT_INHERITED: Final = (Tag.SHARES_LOCATED, Tag.LOCATE_BROKER)

_unpack_enter: Final = unpacker(wire.ENTER_ORDER.struct)
_unpack_cancel: Final = unpacker(wire.CANCEL_ORDER.struct)
_pack_accepted: Final = packer(wire.ACCEPTED.struct)
_pack_canceled: Final = packer(wire.CANCELED.struct)
_pack_executed: Final = packer(wire.EXECUTED.struct)


def _client_id(index: int, number: int) -> str:
    return f"{index}:{number}" if index else str(number)


def _number(client_id: str) -> int:
    return int(client_id[client_id.find(":") + 1 :])


class Ouch50Gateway(OuchGateway):
    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number)
        self._styles: dict[tuple[bytes, int], Ouch50Style] = {}
        self._last = [0] * 256  # the highest UserRefNum used on each channel

    def imbalance_layout(self) -> Layout:
        return wire.IMBALANCE

    def recall(self, client_id: str) -> None:
        super().recall(client_id)
        index = int(client_id.partition(":")[0]) if ":" in client_id else 0
        self._last[index] = max(self._last[index], _number(client_id))

    def receive(self, message: bytes) -> None:
        kind, size = message[0], len(message)
        if kind == ENTER and size >= _ENTER_SIZE + 2:
            self._enter(message)
        elif kind == CANCEL and size == _CANCEL_SIZE:
            self._cancel(message, 0)
        else:
            self._receive_other(message)
        self.count_received(kind)

    def _enter(self, message: bytes) -> None:
        fields = _unpack_enter(message)
        _, number, side, shares, symbol, price, tif, display, capacity, iso, cross, own_id = fields
        name = self.symbol(symbol)
        key = b"".join([tif, display, capacity, iso, cross, message[_ENTER_SIZE:]])
        style = self._style(key, name)
        if number <= self._last[style.index]:  # taken for a resend
            self.ignore("order", _client_id(style.index, number), USED_ID)
            return
        self._last[style.index] = number
        client_id = _client_id(style.index, number)
        self.claim(client_id)
        terms = self._terms(client_id, style, own_id, name, side, shares, price)
        self.enter(terms, _fault(style, side, price))

    def _terms(
        self,
        client_id: str,
        style: Ouch50Style,
        own_id: bytes,
        symbol: str,
        side: bytes,
        shares: int,
        price: int,
    ) -> Terms:
        return Terms(
            self.name,
            client_id,
            style.mpid,
            symbol,
            codes.SIDES.get(side, Side.BUY),
            shared(shares),
            shared(0 if price >= 2_000_000_000 and price in _MARKET_PRICES else price),
            style.type,
            style.tif,
            style.attributes,
            own_id + style.echo,
        )

    def _style(self, key: bytes, symbol: str) -> Ouch50Style:
        lot = self.round_lot(symbol)
        style = self._styles.get((key, lot))
        if style is None:
            if len(self._styles) >= MAX_STYLES:
                self._styles.clear()
            style = self._styles[key, lot] = Ouch50Style(
                key, self.dialect.mpids[0], lot, self.rulebook
            )
        return style

    def _style_of(self, terms: Terms) -> Ouch50Style:
        return self._style(terms.echo[_OWN_ID_SIZE:], terms.symbol)

    def _cancel(self, message: bytes, index: int) -> None:
        _, number, shares = _unpack_cancel(message)
        self.cancel_to(_client_id(index, number), shares)

    def _receive_other(self, message: bytes) -> None:
        layout = wire.INBOUND.get(message[:1])
        if not isinstance(layout, Ouch50Layout) or len(message) < layout.size + (
            2 if layout.appendage is Appendage.ALWAYS else 0
        ):
            wire.decode_inbound(message)  # raises, naming the type or the length
            raise ProtocolError("the message cannot be read")
        index = channel(message, layout.size)
        if layout is wire.REPLACE_ORDER:
            self._replace(message, index)
            return
        if layout.appendage is Appendage.ALWAYS:
            self._act_on_firm(layout, message, index)
            return
        # These have no reject, so a faulty appendage is a malformed message.
        options = wire.parse_options(message, layout.size, layout.tags)
        fields = layout.struct.unpack_from(message)
        if layout is wire.CANCEL_ORDER:
            self._cancel(message, index)
        elif layout is wire.MODIFY_ORDER:
            order = self.orders.get(_client_id(index, fields[1]))
            if order is None:
                self.ignore("modify", _client_id(index, fields[1]), UNKNOWN_ORDER)
            else:
                self._modify(order, fields[2], fields[3], options)
        else:
            answer = (b"Q", self.engine.state.now, min(self._last[index] + 1, 2**32 - 1))
            pack = wire.ACCOUNT_QUERY_RESPONSE.struct.pack
            self.stream.append(pack(*answer) + index_appendage(index))

    def _replace(self, message: bytes, index: int) -> None:
        fields = wire.REPLACE_ORDER.struct.unpack_from(message)
        _, old_number, number, shares, price, tif, display, iso, own_id = fields
        order = self.orders.get(_client_id(index, old_number))
        if order is None:
            self.ignore("replace", _client_id(index, old_number), UNKNOWN_ORDER)
            return
        if number <= self._last[index]:
            self.ignore("replace", _client_id(index, number), USED_ID)
            return
        old, fault = self._style_of(order.terms), None
        options = {tag: each for tag, each in old.options.items() if tag not in _NOT_INHERITED}
        if tif != b"6":
            options.pop(Tag.EXPIRE_TIME, None)
        try:
            given = wire.parse_options(message, wire.REPLACE_ORDER.size, wire.REPLACE_ORDER.tags)
            given.pop(Tag.GROUP_ID, None)  # always inherited
            options.update(given)
        except ProtocolError as error:
            fault = Why(Reason.BAD_FIELD, detail=str(error))
        side = options.pop(Tag.SIDE, codes.SIDE_CODES[order.terms.side])
        style = self._style(
            tif + display + old.capacity + iso + old.cross + wire.build_options(options),
            order.terms.symbol,
        )
        client_id = _client_id(index, number)
        terms = self._terms(client_id, style, own_id, order.terms.symbol, side, shares, price)
        if self.replace(order, terms, fault or _fault(style, side, price)):
            self.use_up(client_id)

    def _modify(self, order: Order, side: bytes, shares: int, options: dict[int, bytes]) -> None:
        old, present = order.terms, order.used + order.open
        new_side = codes.SIDES.get(side, old.side)
        if shares > present and new_side is old.side:
            self.ignore("modify", old.client_id, NO_REDUCTION)
            return
        style = self._style_of(old)
        kept = {tag: each for tag, each in style.options.items() if tag not in _NOT_INHERITED}
        echo = old.echo[: _OWN_ID_SIZE + FLAGS] + wire.build_options(kept | options)
        terms = altered(old, side=new_side, shares=min(shares, present), echo=echo)
        fault = self._style_of(terms).fault if side in codes.SIDES else bad_side(side)
        self.modify(order, terms, fault)

    def _act_on_firm(self, layout: Ouch50Layout, message: bytes, index: int) -> None:
        """Mass Cancel, Disable or Enable. The response comes before any Canceled."""
        fields = layout.struct.unpack_from(message)
        kind, number, firm = fields[:3]
        client_id = _client_id(index, number)
        if number <= self._last[index]:
            self.ignore(layout.name, client_id, USED_ID)
            return
        self.use_up(client_id)
        symbol = fields[3] if layout is wire.MASS_CANCEL else None
        mpid, name = field_text(firm) or self.dialect.mpids[0], field_text(symbol or b"")
        options: dict[int, bytes] = {}
        fault = None
        try:
            options = wire.parse_options(message, layout.size, layout.tags)
        except ProtocolError as error:
            fault = Why(Reason.BAD_FIELD, detail=str(error))
        side, group = options.get(Tag.SIDE), options.get(Tag.GROUP_ID)
        if mpid not in self.dialect.mpids:
            fault = Why(Reason.FIRM_NOT_AUTHORIZED)
        elif name and name not in self.host.symbols:
            fault = Why(Reason.UNKNOWN_SYMBOL)
        elif side is not None and side not in codes.SIDES:
            fault = bad_side(side)
        now = self.engine.state.now
        if fault is not None:
            echo = b" " * _OWN_ID_SIZE + b"5YANN" + (index_appendage(index) or b"\0\0")
            self.engine.reject(
                Terms(self.name, client_id, "", name, Side.BUY, 0, 0, echo=echo), fault
            )
        elif symbol is not None:
            response = wire.MASS_CANCEL_RESPONSE
            answer = response.struct.pack(b"X", now, number, firm, symbol)
            self.stream.append(answer + echo_options(options, response.tags))
            sides = () if side is None else codes.SELLS if side == b"S" else (codes.SIDES[side],)
            group_id = None if group is None else int.from_bytes(group, "big")
            self.engine.submit(commands.MassCancel(self.name, mpid, name, sides, group_id))
        else:
            response = wire.ENABLE_ENTRY_RESPONSE if kind == b"E" else wire.DISABLE_ENTRY_RESPONSE
            answer = response.struct.pack(response.letter, now, number, firm)
            self.stream.append(answer + echo_options(options, response.tags))
            self.engine.submit(commands.AllowEntry(self.name, mpid, kind == b"E"))

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        style = self._style_of(terms)
        return "", field_text(style.capacity), field_text(style.options.get(Tag.ROUTE, b""))

    def report(self, event: OrderEvent) -> None:
        terms = event.terms
        style, number = self._style_of(terms), _number(terms.client_id)
        if type(event) is Accepted:
            message = _pack_accepted(
                b"A",
                event.time,
                number,
                codes.SIDE_CODES[terms.side],
                event.leaves,
                terms.symbol.ljust(8).encode(),
                event.price or _MARKET_PRICE,
                style.tif_code,
                shown_as(event, style.display),
                event.ref,
                style.capacity,
                style.iso,
                style.cross,
                self.order_state(event, event.dead),
                terms.echo[:_OWN_ID_SIZE],
            )
            if event.weight is None:
                self.stream.append(message + style.accepted)
            else:
                self.stream.append(message + style.appendage(wire.ACCEPTED.tags, event.weight))
        elif type(event) is Canceled:
            if event.order_id != self.dead:
                # This version has no C for what a cross leaves, so that is an IOC's remainder.
                code = cancel_code(event).replace(b"C", b"I")
                message = _pack_canceled(b"C", event.time, number, event.shares, code)
                self.stream.append(message + style.if_index)
        elif type(event) is Executed:
            liquidity = codes.liquidity(event, self.engine.state)
            message = _pack_executed(
                b"E", event.time, number, event.shares, event.price, liquidity, event.match
            )
            self.stream.append(message + style.always)
        else:
            rare = self._rare(event, style, number)
            if rare is not None:
                self.stream.append(rare)

    def _rare(self, event: OrderEvent, style: Ouch50Style, number: int) -> bytes | None:
        time, terms, suffix = event.time, event.terms, style.if_index
        own_id, side = terms.echo[:_OWN_ID_SIZE], codes.SIDE_CODES[terms.side]
        if isinstance(event, Replaced):
            return wire.REPLACED.struct.pack(
                *(b"U", time, _number(event.previous.client_id), number, side, event.leaves),
                *(terms.symbol.ljust(8).encode(), event.price or _MARKET_PRICE, style.tif_code),
                *(shown_as(event, style.display), event.ref, style.capacity, style.iso),
                *(style.cross, self.order_state(event, event.dead), own_id),
            ) + style.appendage(wire.REPLACED.tags, event.weight)
        if isinstance(event, Rejected):
            return _rejected(time, terms, event.why) + suffix
        if isinstance(event, SelfMatched):
            return _self_matched(event, style, number) + suffix
        if isinstance(event, Repriced):
            fields = (
                b"T",
                time,
                number,
                event.price or _MARKET_PRICE,
                display_now(event, style.display),
                event.ref,
            )
            return wire.PRIORITY_UPDATE.struct.pack(*fields) + suffix
        if isinstance(event, Replenished):
            options = {
                Tag.SECONDARY_ORDER_REF: event.ref.to_bytes(8, "big"),
                Tag.DISPLAY_SHARES: event.shares.to_bytes(4, "big"),
                Tag.DISPLAY_PRICE: event.display_price.to_bytes(8, "big"),
                Tag.USER_REF_IDX: bytes([style.index]),
            }
            restated = wire.RESTATED.struct.pack(b"R", time, number, b"R")
            return restated + echo_options(
                {int(k): v for k, v in options.items()}, wire.RESTATED.tags
            )
        if isinstance(event, Modified):
            modified = wire.ORDER_MODIFIED.struct.pack(b"M", time, number, side, event.leaves)
            return modified + (style.appendage(wire.ORDER_MODIFIED.tags) if suffix else b"")
        if isinstance(event, Broken):
            match, reason = event.execution.match, codes.BREAKS[event.reason]
            return wire.BROKEN_TRADE.struct.pack(b"B", time, number, match, reason, own_id) + suffix
        if isinstance(event, CancelPending) and not event.repeated:
            return wire.CANCEL_PENDING.struct.pack(b"P", time, number) + suffix
        if isinstance(event, ChangeRefused):
            if event.request is Request.CANCEL and not event.repeated:
                return wire.CANCEL_REJECT.struct.pack(b"I", time, number) + suffix
            if event.request is Request.REPLACE and event.proposed is not None:
                return _rejected(time, event.proposed, event.why) + suffix
        return None


def _rejected(time: int, terms: Terms, why: Why) -> bytes:
    own_id = terms.echo[:_OWN_ID_SIZE]
    code = reject_code(why.reason)
    return wire.REJECTED.struct.pack(b"J", time, _number(terms.client_id), code, own_id)


def _self_matched(event: SelfMatched, style: Ouch50Style, number: int) -> bytes:
    strategy = style.options.get(Tag.AIQ_STRATEGY, b"*")
    if strategy in WITHOUT_DETAILS and event.prevention is Prevention.DECREMENT:  # "no details"
        return wire.CANCELED.struct.pack(b"C", event.time, number, event.shares, b"Q")
    return wire.AIQ_CANCELED.struct.pack(
        *(b"D", event.time, number, event.shares, b"Q", event.prevented, event.price),
        *(codes.LIQUIDITY[event.liquidity], strategy_code(event)),
    )


def _fault(style: Ouch50Style, side: bytes, price: int) -> Why | None:
    if side not in codes.SIDES:
        return bad_side(side)
    return Why(Reason.BAD_PRICE) if price == 0 else style.fault
