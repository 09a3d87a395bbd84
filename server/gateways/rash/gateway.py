"""RASH 1.1 and 1.0."""

import struct
from typing import Final

from ....config.blueprint import Dialect
from ....engine.events import (
    Accepted,
    Broken,
    Canceled,
    Executed,
    Imbalance,
    OrderEvent,
    Placed,
    Rejected,
    Replaced,
    SystemEvent,
)
from ....engine.kinds import OrderType, Peg, Side
from ....engine.reasons import Reason, Why
from ....engine.terms import Terms
from ....protocols import rash as wire
from ....protocols.layout import Layout
from ....protocols.packing import packer, unpacker
from .. import codes
from ..base import Gateway, Host, bad_side, field_text, shared
from ..ignored import USED_ID
from ..styles import MAX_STYLES, Style
from . import codes as rash_codes
from .styles import translate

_MILLISECOND: Final = 1_000_000
_IDENTIFIERS: Final[int] = 10**wire.IDENTIFIER.width
_MOST_SHARES: Final[int] = 10**wire.TOTAL_SHARES.width - 1

_check: Final = wire.check_inbound
_CANCEL: Final = wire.CANCEL_ORDER
_unpack_cancel: Final = unpacker(wire.CANCEL_ORDER.struct)
_pack_canceled: Final = packer(wire.CANCELED.struct)
_pack_executed: Final = packer(wire.EXECUTED.struct)


def _head(layout: Layout) -> struct.Struct:
    """A message's fields as far as its price."""
    formats = [field.format for field in layout.fields.values()]
    formats = formats[: list(layout.fields).index("price") + 1]
    formats.insert(1 if layout.letter_offset else 0, "c")
    return struct.Struct(">" + "".join(formats))


def _width(first: str, end: str) -> int:
    """Of an order's fields from `first` to just before `end`."""
    names, fields = list(wire.ENTER_ORDER.fields), wire.ENTER_ORDER.fields
    return sum([fields[name].width for name in names[names.index(first) : names.index(end)]])


# Places in an echo, which starts with a type letter and goes on from the time in force.
_REF_AT: Final[int] = 1 + _width("time_in_force", "min_qty")
_CAPACITY_AT: Final[int] = 1 + _width("time_in_force", "capacity")
_ROUTE_AT: Final[int] = 1 + _width("time_in_force", "route")
_CUSTOMER_AT: Final[int] = 1 + _width("time_in_force", "customer_id")
_CUSTOMER_END: Final[int] = 1 + _width("time_in_force", "customer_type")
_NO_CUSTOMER: Final[bytes] = b" " * (_CUSTOMER_END - _CUSTOMER_AT)


class RashGateway(Gateway):
    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number)
        self.stream.type_offset = wire.TIMESTAMP.width
        self._version: str = dialect.version
        old = self._version == "1.0"
        order = wire.ENTER_ORDER_10 if old else wire.ENTER_ORDER
        self._order_head = _head(order)
        self._head_size: int = self._order_head.size
        self._symbol_width: int = order.fields["symbol"].width
        self._accepted_head = _head(wire.ACCEPTED_10 if old else wire.ACCEPTED)
        self._rejects = rash_codes.REJECTS_10 if old else rash_codes.REJECTS
        self._is_old = old
        self._styles: dict[bytes, Style] = {}

    def receive(self, message: bytes) -> None:
        # After this every byte is printable, so nothing that we echo can hold a line feed.
        layout = _check(message, self._version)
        if layout is _CANCEL:
            _, token, shares = _unpack_cancel(message)
            self.cancel_to(field_text(token), int(shares))
        else:
            self._enter(layout, message)
        self.count_received(message[0])

    def _enter(self, layout: Layout, message: bytes) -> None:
        letter, token, side, shares, padded, price = self._order_head.unpack_from(message)
        client_id = field_text(token)
        if not self.claim(client_id):  # a resent order gets no reply
            self.ignore("order", client_id, USED_ID)
            return
        # The customer ID may be new with every order, so it is no part of the style.
        tail: bytes = letter + message[self._head_size :]
        customer = tail[_CUSTOMER_AT:_CUSTOMER_END]
        if customer == _NO_CUSTOMER:
            style = self._style(layout, tail)
            echo = style.echo
        else:
            style = self._style(layout, _with_customer(tail, _NO_CUSTOMER))
            echo = _with_customer(style.echo, customer)
        terms = Terms(
            self.name,
            client_id,
            style.mpid,
            self.symbol(padded if len(padded) == 8 else padded.ljust(8)),
            codes.SIDES.get(side, Side.BUY),
            shared(int(shares)),
            shared(int(price)),
            style.type,
            style.tif,
            style.attributes,
            echo,
        )
        fault = style.fault if side in codes.SIDES else bad_side(side)
        if fault is None and terms.price == 0 and not _is_pegged(terms):
            fault = Why(Reason.BAD_PRICE, detail="it has no price; a market order takes peg type P")
        if fault is None:
            self.engine.enter(terms)
        else:
            self.engine.reject(terms, fault)

    def _style(self, layout: Layout, tail: bytes) -> Style:
        style = self._styles.get(tail)
        if style is None:
            if len(self._styles) >= MAX_STYLES:
                self._styles.clear()
            values = layout.struct.unpack((bytes(self._head_size) + tail[1:]).ljust(layout.size))
            named = list(zip(layout.fields, values[1:], strict=True))
            fields = dict(named[list(layout.fields).index("time_in_force") :])
            style = self._styles[tail] = translate(
                fields, self._version, self.dialect.mpids[0], self.rulebook
            )
        return style

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        return "", chr(terms.echo[_CAPACITY_AT]), field_text(terms.echo[_ROUTE_AT:_CUSTOMER_AT])

    def report(self, event: OrderEvent) -> None:
        """RASH has no message for a new price, a pending cancel or a refused one."""
        time, token = _timestamp(event.time), event.terms.client_id.ljust(14).encode()
        if type(event) is Accepted:
            message = self._accepted(event, time, token, event.terms.symbol)
        elif isinstance(event, Canceled):
            code = rash_codes.cancel_code(event.why.reason)
            message = _pack_canceled(time, b"C", token, b"%06d" % event.shares, code)
        elif type(event) is Executed:
            shares, price = b"%06d" % event.shares, _price(event.price)
            liquidity = codes.liquidity(event, self.engine.state, not self._is_old)
            liquidity = b"J" if self._is_old and liquidity == b"u" else liquidity
            match = _identifier(event.match)
            message = _pack_executed(time, b"E", token, shares, price, liquidity, match)
        elif isinstance(event, Rejected):
            code = self._rejects.get(event.why.reason, rash_codes.OTHER)
            message = wire.REJECTED.struct.pack(time, b"J", token, code)
        elif isinstance(event, Broken):
            match, code = _identifier(event.execution.match), codes.BREAKS[event.reason]
            message = wire.BROKEN_TRADE.struct.pack(time, b"B", token, match, code)
        elif isinstance(event, Replaced):  # the operator corrected an error (ruling 19)
            symbol = event.terms.symbol
            fits = len(symbol) <= self._symbol_width  # if cut short it could name another stock
            message = self._accepted(event, time, token, symbol if fits else "")
        else:
            return
        self.stream.append(message)

    def _accepted(self, event: Placed, time: bytes, token: bytes, symbol: str) -> bytes:
        terms = event.terms
        echo, attributes = terms.echo, terms.attributes
        price = event.price
        if attributes is not None and attributes.peg is Peg.MARKET and attributes.routing is None:
            price = terms.price  # as Nasdaq has acknowledged these since 2023
        head: bytes = self._accepted_head.pack(
            time,
            echo[:1],
            token,
            codes.SIDE_CODES[terms.side],
            b"%06d" % event.leaves,
            symbol.ljust(8).encode(),
            _price(price),
        )
        return b"".join((head, echo[1:_REF_AT], _identifier(event.ref), echo[_REF_AT:]))

    def announce(self, event: SystemEvent) -> None:
        code = codes.DAY_EVENTS.get(event.milestone)
        if code is not None:
            self.stream.append(wire.SYSTEM_EVENT.struct.pack(_timestamp(event.time), b"S", code))

    def indicate(self, event: Imbalance) -> None:
        indicator = event.indicator
        self.stream.append(
            wire.IMBALANCE.struct.pack(
                _timestamp(event.time),
                b"i",
                indicator.symbol.ljust(8).encode(),
                codes.cross_of(indicator),
                b"%012d" % min(indicator.paired, _MOST_SHARES),
                b"%012d" % min(indicator.imbalance, _MOST_SHARES),
                codes.DIRECTIONS[indicator.direction],
                _price(indicator.reference),
                _price(indicator.near),
                _price(indicator.far),
                codes.price_variation(indicator),
                codes.market_side(indicator),
            )
        )


def _with_customer(tail: bytes, customer: bytes) -> bytes:
    return tail[:_CUSTOMER_AT] + customer + tail[_CUSTOMER_END:]


def _is_pegged(terms: Terms) -> bool:
    if terms.type is OrderType.EXTENDED_LIFE or terms.type is OrderType.EXTENDED_LIFE_AND_BOOK:
        return True
    return terms.attributes is not None and terms.attributes.peg is not None


def _timestamp(time: int) -> bytes:
    return b"%08d" % (time // _MILLISECOND)


def _price(price: int) -> bytes:
    return b"%010d" % price


def _identifier(number: int) -> bytes:
    """The engine's numbers run on from day to day, so in time they outgrow the field."""
    return b"%09d" % (number % _IDENTIFIERS)
