"""What the FIX, FLITE and drop copy gateways share: their entries, and a report's shape."""

from typing import Final, cast

from ....config.blueprint import Dialect
from ....config.calendar import epoch_of_midnight
from ....engine.events import (
    Broken,
    Canceled,
    ChangeRefused,
    Executed,
    OrderEvent,
    Placed,
    SystemEvent,
)
from ....engine.kinds import Liquidity
from ....engine.units import SECOND
from ....protocols import fix
from ....protocols.fix import tags
from ....protocols.fix.builder import Fields
from ....protocols.fix.values import format_price, format_timestamp
from ...storage.records import family
from .. import codes
from ..base import Gateway, Host
from . import codes as fix_codes

_TYPE_OFFSET: Final = len("YYYYMMDD-HH:MM:SS.mmm35=")

# ExecType and OrdStatus.
NEW: Final = "150=0\x0139=0\x01"
PARTLY_FILLED: Final = "150=1\x0139=1\x01"
FILLED: Final = "150=2\x0139=2\x01"
CANCELED: Final = "150=4\x0139=4\x01"
REPLACED: Final = "150=5\x0139=5\x01"
PENDING_CANCEL: Final = "150=6\x0139=6\x01"
REJECTED: Final = "150=8\x0139=8\x01"

# ExecRestatementReason.
MODIFY: Final = "378=1\x01"
REPRICE: Final = "378=3\x01"
PARTIAL_CANCEL: Final = "378=5\x01"

BY_USER: Final = "58=U\x01"
_PLACED: Final = frozenset(family(Placed))  # `isinstance` is slow on structs
_IN_CROSS: Final = frozenset(
    (
        *(Liquidity.OPEN, Liquidity.OPEN_IMBALANCE_ONLY, Liquidity.HALT),
        *(Liquidity.CLOSE, Liquidity.CLOSE_IMBALANCE_ONLY, Liquidity.IPO),
    )
)


class FixGateway(Gateway):
    """Its stream holds entries: the SendingTime and the body, without the session's header.

    Execution reports are written as text, for speed, and so whatever goes into one must be known
    to be printable.
    """

    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        super().__init__(host, dialect, number)
        self.stream.type_offset = _TYPE_OFFSET
        self.strict: bool = dialect.strict
        self.sends_trans_type = True
        # All of a batch has one wall time, and most of it one venue time.
        self._wall_time, self._sending_time = -1, ""
        self._time, self._transact_time = -1, ""
        self._trade_date = ""

    def msg_types(self) -> frozenset[str]:
        """The application messages it takes. The session refuses any other."""
        return frozenset()

    def handle(self, message: fix.Message) -> fix.FieldError | None:
        """Act on an application message. Returns its flaw, if that brought a session Reject.

        Raises `ProtocolError`, before changing anything, if the message ends the session.
        """
        raise NotImplementedError

    def receive(self, message: bytes) -> None:
        self.handle(fix.parse(message))

    def announce(self, event: SystemEvent) -> None:
        """Only FLITE has system events."""

    def send(self, msg_type: str, fields: Fields) -> None:
        self.stream.append(fix.stamp(fix.build(msg_type, fields), self.host.wall_time))

    def epoch_ns(self, time: int) -> int:
        """A time of the venue's day. A gateway lasts for one day."""
        return epoch_of_midnight(self.engine.state.date) * SECOND + time

    def status(self, event: OrderEvent) -> str:
        """The OrdStatus of an order that is open."""
        order = self.engine.state.orders.get(event.order_id)
        if order is not None and order.cancel_pending:
            return "6"
        return "1" if event.executed else "0"

    def restated(self, event: OrderEvent) -> str:
        return f"150=D\x0139={self.status(event)}\x01"

    def write_report(
        self, event: OrderEvent, header: str, state: str, side: str, symbol: str, rest: str
    ) -> None:
        """The tags that every execution report has, and then `rest`."""
        if self.host.wall_time != self._wall_time:
            self._wall_time = self.host.wall_time
            self._sending_time = format_timestamp(self._wall_time)
        if event.time != self._time:
            self._time = event.time
            self._transact_time = format_timestamp(self.epoch_ns(event.time))
        leaves, executed = event.leaves, event.executed
        quantity, last, trans_type = leaves + executed, "32=0\x0131=0", "20=0\x01"
        if type(event) is Executed:
            exec_id = exec_id_of(event)
            last = f"32={event.shares}\x0131={format_price(event.price)}"
        else:
            exec_id = f"E{self.stream.next_sequence()}"  # the letter keeps it from any match number
            if leaves == 0:
                quantity = _final_quantity(event)
            if type(event) is Broken:
                fill = event.execution
                quantity, trans_type = fill.leaves + fill.executed, "20=1\x01"
        average = _average(event.notional, executed) if executed else "0"
        self.stream.append(
            f"{self._sending_time}35=8\x01{header}37={event.order_id}\x0117={exec_id}\x01"
            f"{trans_type if self.sends_trans_type else ''}{state}55={symbol}\x0154={side}\x01"
            f"38={quantity}\x01{last}\x01151={leaves}\x0114={executed}\x016={average}\x01"
            f"{rest}60={self._transact_time}\x01".encode()
        )

    def fill_tags(self, event: Executed) -> str:
        self._trade_date = self._trade_date or f"{self.engine.state.date:%Y%m%d}"
        flag = codes.liquidity(event, self.engine.state).decode()
        return f"75={self._trade_date}\x019882={flag}\x01"

    def refusal(self, event: ChangeRefused, letter: str) -> dict[int, str | int | None]:
        """The part of a Cancel Reject that comes from the engine."""
        return {
            tags.ORDER_ID: event.order_id,
            tags.ORD_STATUS: self.status(event),
            tags.CLIENT_ID: event.terms.mpid,
            tags.CXL_REJ_REASON: 0 if event.why.reason in fix_codes.LOCKS else None,
            tags.TEXT: letter,
        }


def exec_id_of(event: Executed) -> str:
    """The match number. A whole cross has just one, and clients drop a repeated ExecID."""
    return f"{event.match}-{event.order_id}" if event.liquidity in _IN_CROSS else str(event.match)


def price_of(event: OrderEvent) -> int:
    """Where the order is ranked, if the event says; otherwise its limit."""
    return cast(Placed, event).price if type(event) in _PLACED else event.terms.price


def _final_quantity(event: OrderEvent) -> int:
    """The OrderQty that the order had when it ended."""
    if isinstance(event, Canceled):
        return event.executed + event.shares
    return event.executed or event.terms.shares


def _average(notional: int, shares: int) -> str:
    """To six decimals, halves rounded up."""
    if notional % shares == 0:
        return format_price(notional // shares)
    millionths = (notional * 200 + shares) // (2 * shares)
    return f"{millionths // 1_000_000}.{millionths % 1_000_000:06}".rstrip("0").rstrip(".")
