"""OUCH 4.2, which also carries FLITE's binary wire."""

import struct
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
    Repriced,
    SelfMatched,
)
from ....engine.kinds import Cross, OrderType, Request, Side, Tif
from ....engine.reasons import Reason, Why
from ....engine.rulebook import Rulebook
from ....engine.terms import Terms
from ....engine.units import SECOND
from ....protocols import ouch42 as wire
from ....protocols.layout import Layout, ProtocolError
from ....protocols.packing import packer, unpacker
from .. import codes
from ..base import Host, bad_side, field_text, shared, token_text
from ..ignored import UNKNOWN_ORDER, USED_ID
from ..styles import MAX_STYLES, Later, Style, Untranslatable
from .common import CANCEL, ENTER, OuchGateway, cancel_code, display_now, shown_as
from .strategies import strategy_code

# An Enter Order is cut after its price. What follows is the order's style, and its echo.
_FORMATS: Final = [field.format for field in wire.ENTER_ORDER.fields.values()]
_HEAD: Final = struct.Struct(">c" + "".join(_FORMATS[:5]))
_TAIL: Final = struct.Struct(">" + "".join(_FORMATS[5:]))
_HEAD_SIZE: Final[int] = _HEAD.size
_PRICE_AT: Final[int] = _HEAD_SIZE - wire.PRICE.width
_DISPLAY_AT: Final[int] = struct.calcsize(">" + "".join(_FORMATS[5:7]))  # in the tail
_CAPACITY_AT: Final[int] = _DISPLAY_AT + 1
_ENTER_SIZE: Final[int] = wire.ENTER_ORDER.size
_CANCEL_SIZE: Final[int] = wire.CANCEL_ORDER.size
_MARKET_PRICE: Final[int] = wire.MARKET_PRICE

_unpack_head: Final = unpacker(_HEAD)
_unpack_tail: Final = _TAIL.unpack
_unpack_cancel: Final = unpacker(wire.CANCEL_ORDER.struct)
_pack_accepted: Final = packer(
    wire.ACCEPTED.joined(
        ("token", "symbol"), ("time_in_force", "display"), ("capacity", "cross_type")
    )
)
_pack_canceled: Final = packer(wire.CANCELED.struct)
_pack_executed: Final = packer(wire.EXECUTED.struct)

REJECTS: Final = codes.by_reason(
    {
        b"C": (Reason.CLOSED, Reason.MARKET_HOURS_ONLY),
        b"H": (Reason.HALTED,),
        b"S": (Reason.UNKNOWN_SYMBOL,),
        b"L": (Reason.FIRM_NOT_AUTHORIZED,),
        b"Z": (Reason.BAD_SHARES,),
        b"D": (Reason.BAD_DISPLAY, Reason.RETAIL, Reason.NOT_MARKET_MAKER),
        b"X": (Reason.BAD_PRICE, Reason.OFF_TICK, Reason.LIMIT_ORDER_PROTECTION),
        b"N": (Reason.BAD_MIN_QTY,),
        b"W": (Reason.MIDPOINT_FLOOR,),
        b"R": (
            Reason.BAD_CROSS,
            Reason.NOT_FOR_CLOSING_CROSS,
            Reason.ON_OPEN_CUTOFF,
            Reason.MOC_CUTOFF,
            Reason.LOC_CUTOFF,
            Reason.IO_CUTOFF,
            Reason.LOCKED_FOR_OPEN,
            Reason.MOC_LOCKED,
            Reason.LOC_LOCKED,
            Reason.IO_LOCKED,
        ),
        b"o": (Reason.NO_REFERENCE_PRICE,),
        b"u": (Reason.LATE_LOC,),
        b"q": (Reason.CROSSED_MARKET,),
        b"a": (Reason.KILL_SWITCH, Reason.ENTRY_DISABLED),
        b"d": (Reason.ISO_CONTROL,),
        b"m": (Reason.MAX_ORDER_SHARES,),
        b"n": (Reason.MAX_ORDER_NOTIONAL,),
    }
)
REJECTS_2025: Final = {
    x: code for x, code in REJECTS.items() if code not in b"ad"
} | codes.by_reason(
    {
        b"V": (Reason.RETAIL,),
        b"L": (Reason.ENTRY_DISABLED,),
        b"a": (Reason.RESTRICTED_STOCK,),
        b"b": (Reason.HARD_TO_BORROW,),
        b"c": codes.ORDER_TYPE_CHECKS,
        b"d": (Reason.OVER_ADV,),
        b"e": (Reason.FAT_FINGER,),
        b"r": (Reason.MARKET_IMPACT,),
        b"v": (Reason.KILL_SWITCH,),
        b"w": (Reason.SYMBOL_RATE,),
        b"x": (Reason.PORT_RATE,),
        b"y": (Reason.DUPLICATE,),
    }
)


class Ouch42Gateway(OuchGateway):
    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number)
        self._styles: dict[bytes, Style] = {}
        self._is_2025: bool = self.rulebook.wire.later_editions
        self._entering = b""  # the Enter Order in hand, much of which its Accepted repeats

    def imbalance_layout(self) -> Layout:
        return wire.IMBALANCE

    def receive(self, message: bytes) -> None:
        kind, size = message[0], len(message)
        if kind == ENTER and _ENTER_SIZE - 1 <= size <= _ENTER_SIZE:
            self._enter(message)
        elif kind == CANCEL and size == _CANCEL_SIZE:
            _, token, shares = _unpack_cancel(message)
            self.cancel_to(field_text(token), shares)
        else:
            self._receive_other(message)
        self.count_received(kind)

    def _enter(self, message: bytes) -> None:
        _, token, side, shares, symbol, price = _unpack_head(message)
        client_id = token_text("token", token)
        if self.claim(client_id):  # a resent order gets no reply
            style = self._style(message[_HEAD_SIZE:])
            self._entering = message
            terms = self._terms(client_id, style, self.symbol(symbol), side, shares, price)
            self.enter(terms, _fault(style, side, price))
        else:
            self.ignore("order", client_id, USED_ID)

    def _terms(
        self, client_id: str, style: Style, symbol: str, side: bytes, shares: int, price: int
    ) -> Terms:
        return Terms(
            self.name,
            client_id,
            style.mpid,
            symbol,
            codes.SIDES.get(side, Side.BUY),
            shared(shares),
            shared(0 if price == _MARKET_PRICE else price),
            style.type,
            style.tif,
            style.attributes,
            style.echo,
        )

    def _receive_other(self, message: bytes) -> None:
        layout = wire.INBOUND.get(message[:1])
        if layout is wire.TRADE_NOW and self._is_2025:
            raise ProtocolError("the 2025 edition has no Trade Now request")
        if layout is None or len(message) != layout.size:
            wire.decode_inbound(message)  # raises, naming the type or the length
            raise ProtocolError("the message cannot be read")
        fields = layout.struct.unpack(message)
        order = self.orders.get(field_text(fields[1]))
        if order is None:
            self.ignore(layout.name.removesuffix("_order"), field_text(fields[1]), UNKNOWN_ORDER)
            return
        old = order.terms
        if layout is wire.REPLACE_ORDER:
            _, _, token, shares, price, seconds, display, iso, min_qty = fields
            client_id = token_text("replacement token", token)
            if self.used(client_id):
                self.ignore("replace", client_id, USED_ID)
                return
            _, firm, _, capacity, _, _, cross, customer = _unpack_tail(old.echo)
            tail = _TAIL.pack(seconds, firm, display, capacity, iso, min_qty, cross, customer)
            style, side = self._style(tail), codes.SIDE_CODES[old.side]
            terms = self._terms(client_id, style, old.symbol, side, shares, price)
            if self.replace(order, terms, _fault(style, side, price)):
                self.use_up(client_id)
        elif layout is wire.MODIFY_ORDER:
            _, _, side, shares = fields
            fault = None if side in codes.SIDES else bad_side(side)
            terms = altered(old, side=codes.SIDES.get(side, old.side), shares=shares)
            self.modify(order, terms, fault if shares else Why(Reason.BAD_SHARES))
        else:
            now = self.engine.state.now
            self.stream.append(wire.TRADE_NOW_ACCEPTED.struct.pack(b"N", now, fields[1]))
            self.engine.submit(commands.TradeLocked(order.id))

    def _style(self, tail: bytes) -> Style:
        style = self._styles.get(tail)
        if style is None:
            if len(self._styles) >= MAX_STYLES:
                self._styles.clear()
            style = self._styles[tail] = _translate(tail, self.dialect.mpids[0], self.rulebook)
        return style

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        return "", chr(terms.echo[_CAPACITY_AT]), ""

    def report(self, event: OrderEvent) -> None:
        if type(event) is Accepted:
            self.stream.append(self._accepted(event))
            return
        token = event.terms.client_id.ljust(14).encode()
        if type(event) is Canceled:
            if not self.dead or event.order_id != self.dead:
                code = cancel_code(event)
                self.stream.append(_pack_canceled(b"C", event.time, token, event.shares, code))
        elif type(event) is Executed:
            liquidity = codes.liquidity(event, self.engine.state)
            self.stream.append(
                _pack_executed(
                    b"E", event.time, token, event.shares, event.price, liquidity, event.match
                )
            )
        else:
            message = self._rare(event, token)
            if message is not None:
                self.stream.append(message)

    def _accepted(self, event: Accepted) -> bytes:
        echo, price, display_price = event.terms.echo, event.price, event.display_price
        if display_price and display_price != price:
            echo = echo[:_DISPLAY_AT] + shown_as(event, b"") + echo[_DISPLAY_AT + 1 :]
        message: bytes = _pack_accepted(
            b"A",
            event.time,
            self._entering[1:_PRICE_AT],
            price or _MARKET_PRICE,
            echo,  # cut by `struct` to its first three fields
            event.ref,
            echo[_DISPLAY_AT + 1 :],
            self.order_state(event, event.dead),
            b" " if event.weight is None else codes.WEIGHTS[event.weight],
        )
        return message

    def _replaced(self, event: Replaced, token: bytes) -> bytes:
        terms = event.terms
        seconds, firm, display, capacity, iso, min_qty, cross, _ = _unpack_tail(terms.echo)
        return wire.REPLACED.struct.pack(
            *(b"U", event.time, token, codes.SIDE_CODES[terms.side], event.leaves),
            *(terms.symbol.ljust(8).encode(), event.price or _MARKET_PRICE, seconds, firm),
            *(shown_as(event, display), event.ref, capacity, iso, min_qty, cross),
            *(
                self.order_state(event, event.dead),
                event.previous.client_id.ljust(14).encode(),
                codes.WEIGHTS[event.weight],
            ),
        )

    def _rare(self, event: OrderEvent, token: bytes) -> bytes | None:
        time = event.time
        if isinstance(event, Replaced):
            return self._replaced(event, token)
        if isinstance(event, Rejected):
            return self._rejected(time, token, event.why)
        if isinstance(event, SelfMatched):
            return wire.AIQ_CANCELED.struct.pack(
                *(b"D", time, token, event.shares, b"Q", event.prevented, event.price),
                codes.LIQUIDITY[event.liquidity],
            ) + (strategy_code(event) if self._is_2025 else b"")
        if isinstance(event, Repriced):
            display = display_now(event, _unpack_tail(event.terms.echo)[2])
            return wire.PRIORITY_UPDATE.struct.pack(
                b"T", time, token, event.price or _MARKET_PRICE, display, event.ref
            )
        if isinstance(event, Modified):
            side = codes.SIDE_CODES[event.terms.side]
            return wire.ORDER_MODIFIED.struct.pack(b"M", time, token, side, event.leaves)
        if isinstance(event, Broken):
            match, reason = event.execution.match, codes.BREAKS[event.reason]
            return wire.BROKEN_TRADE.struct.pack(b"B", time, token, match, reason)
        if isinstance(event, CancelPending) and not event.repeated:
            return wire.CANCEL_PENDING.struct.pack(b"P", time, token)
        if isinstance(event, ChangeRefused):
            if event.request is Request.CANCEL and not event.repeated:
                return wire.CANCEL_REJECT.struct.pack(b"I", time, token)
            if event.request is Request.REPLACE and event.proposed is not None:
                return self._rejected(time, event.proposed.client_id.ljust(14).encode(), event.why)
        return None

    def _rejected(self, time: int, token: bytes, why: Why) -> bytes:
        code = (REJECTS_2025 if self._is_2025 else REJECTS).get(why.reason, b"O")
        return wire.REJECTED.struct.pack(b"J", time, token, code)


def _fault(style: Style, side: bytes, price: int) -> Why | None:
    if side not in codes.SIDES:
        return bad_side(side)
    if price == 0:
        return Why(Reason.BAD_PRICE)
    attributes = style.attributes
    if attributes is not None and attributes.cross is Cross.HALT and price != _MARKET_PRICE:
        return Why(Reason.BAD_PRICE, detail="cross type H needs the market price")
    return style.fault


def _translate(tail: bytes, default_mpid: str, rulebook: Rulebook) -> Style:
    fields = _unpack_tail(tail.ljust(_TAIL.size))
    seconds, firm, display, capacity, iso, min_qty, cross, customer = fields
    style = Style(field_text(firm) or default_mpid, b"")
    try:
        later = Later(rulebook)
        usual_seconds = 99_999 if later.take_until_extended_close(seconds == 99_996) else seconds
        usual_display = b"N" if later.take_book(display == b"B") else display
        if cross == b"R" and rulebook.wire.later_editions:
            raise Untranslatable(Reason.RETAIL, "the retail programme is not offered")
        _read(style, usual_seconds, usual_display, iso, min_qty, later.take_cross(cross), customer)
        later.finish(style, customer == b"R")
    except Untranslatable as error:
        style.fault = error.why
    style.echo = _TAIL.pack(
        0 if style.becomes_ioc() else min(seconds, 99_999),
        style.mpid.ljust(4).encode("latin-1"),
        display,
        capacity if capacity in (b"A", b"P", b"R") else b"O",
        *(iso, min_qty, cross, customer),
    )
    return style


def _read(
    style: Style,
    seconds: int,
    display: bytes,
    iso: bytes,
    min_qty: int,
    cross: bytes,
    customer: bytes,
) -> None:
    if display in codes.RETAIL_DISPLAYS:
        raise Untranslatable(Reason.RETAIL, "the retail programme is not offered")
    if display not in codes.DISPLAYS:
        raise Untranslatable(Reason.BAD_DISPLAY, f"display {display!r} is not offered")
    if cross not in (b"N", b"S") and cross not in codes.CROSSES:
        raise Untranslatable(Reason.BAD_CROSS, f"cross type {cross!r} is not offered")
    if iso not in (b"Y", b"N"):
        raise Untranslatable(Reason.BAD_ISO, f"ISO eligibility {iso!r} is not offered")
    if customer not in (b"R", b"N", b" "):
        raise Untranslatable(Reason.BAD_FIELD, f"customer type {customer!r} is not R, N or blank")
    if seconds == 99_996:
        raise Untranslatable(Reason.UNSUPPORTED, "the Extended Trading Close is not offered")
    style.type, attributes = codes.DISPLAYS[display]
    if cross == b"S":
        if display not in (b"N", b"Y"):
            raise Untranslatable(Reason.BAD_DISPLAY, "a Supplemental Order takes display N or Y")
        style.type = OrderType.SUPPLEMENTAL
    style.tif = codes.tif_in_seconds(seconds, Tif.GTMC)
    style.set_attributes(
        altered(
            attributes,
            iso=iso == b"Y",
            min_qty=min_qty,
            cross=codes.CROSSES.get(cross),
            lifetime=seconds * SECOND if style.tif is Tif.SHEX else 0,
        )
    )
