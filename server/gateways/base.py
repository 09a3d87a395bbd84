"""What all gateways share."""

from typing import Any, Final

from ...config.blueprint import Dialect
from ...engine.engine import Engine
from ...engine.events import Imbalance, OrderEvent, SystemEvent
from ...engine.reasons import Reason, Why
from ...engine.state.orders import Order
from ...engine.terms import Terms
from ...engine.units import ROUND_LOT
from ...protocols.layout import ProtocolError
from ..storage.streams import Stream
from .ignored import NO_REDUCTION, UNKNOWN_ORDER, Ignored
from .tokens import Table, Tokens

REQUESTED: Final = Why(Reason.REQUESTED)

_NUMBERS: Final[dict[Any, Any]] = {}  # untyped, or compiled code would make a new object


class Host:
    """All that a gateway knows of the session that it serves."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.symbols: dict[str, str] = {}  # one copy of each
        self.padded_symbols: dict[bytes, str] = {}
        self.gateways: dict[str, Gateway] = {}
        self.token_table = Table()
        self.mark = 0  # the part of the journal being written
        self.began = 0  # the wall time of the session's first batch
        self.wall_time = 0  # of the batch being gathered, for FIX's SendingTime
        self.claimants: list[Gateway] = []  # those that have used up ids in it
        self.ignored: list[Ignored] = []  # its requests that got no answer

    def add_stream(self, name: str) -> Stream:
        raise NotImplementedError

    def dispatch(self) -> None:
        """Turn the engine's new events into messages."""
        raise NotImplementedError


class Gateway:
    """Deterministic, like the engine: what it sends follows from the journal's inputs alone.

    It stores nothing of its own. Open orders are the engine's, and each event brings the terms,
    whose `echo` holds whatever the protocol must repeat.
    """

    def __init__(self, host: Host, dialect: Dialect, number: int) -> None:
        self.host = host
        self.engine = host.engine
        self.dialect = dialect
        self.rulebook = host.engine.state.rulebook
        self.name: str = dialect.name
        self.stream = host.add_stream(dialect.name)
        self.received_by_type = [0] * 256
        self.tokens = Tokens(host.token_table, number)
        self.claimed: list[str] = []  # for the next batch
        port = host.engine.state.ports.get(dialect.name)
        self.orders: dict[str, Order] = {} if port is None else port.orders
        self._inherits = bool(self.orders)  # orders whose ids this session may not have claimed

    def receive(self, message: bytes) -> None:
        """Act on one application message.

        Raises `ProtocolError`, before changing anything, if it is too malformed to answer.
        """
        raise NotImplementedError

    def report(self, event: OrderEvent) -> None:
        """An event of one of this port's orders; for a drop copy, of one of its MPIDs'."""
        raise NotImplementedError

    def announce(self, event: SystemEvent) -> None:
        raise NotImplementedError

    def indicate(self, event: Imbalance) -> None:
        """Called only if the port asks for imbalances."""
        raise NotImplementedError

    def particulars(self, terms: Terms) -> tuple[str, str, str]:
        """An order's account, capacity and route, for drop copies. Blank if it has none."""
        raise NotImplementedError

    def count_received(self, letter: int) -> None:
        self.received_by_type[letter] += 1

    def ignore(self, request: str, client_id: str, reason: str) -> None:
        self.host.ignored.append(Ignored(self.name, request, client_id, reason))

    def cancel_to(self, client_id: str, shares: int) -> None:
        """For the protocols that do not answer a superfluous cancel."""
        order = self.orders.get(client_id)
        if order is None:
            self.ignore("cancel", client_id, UNKNOWN_ORDER)
        elif shares and shares >= order.used + order.open:
            self.ignore("cancel", client_id, NO_REDUCTION)
        else:
            self.engine.cancel(order, shares, REQUESTED)

    def symbol(self, padded: bytes) -> str:
        """The symbol that a field names; for a known one, the copy that all its orders share."""
        return self.host.padded_symbols.get(padded) or field_text(padded)

    def round_lot(self, symbol: str) -> int:
        book = self.engine.state.books.get(symbol)
        return ROUND_LOT if book is None else book.round_lot

    def used(self, client_id: str) -> bool:
        """Today, or by an order still open from an earlier day."""
        return self.tokens.find(client_id) is not None or client_id in self.orders

    def claim(self, client_id: str) -> bool:
        """Use up a client id, which must be printable. False if it was used before."""
        if self._inherits and client_id in self.orders:
            return False
        if not self.tokens.claim(client_id, self.host.mark):
            return False
        self.note_claim(client_id)
        return True

    def use_up(self, client_id: str) -> None:
        """Claim an id that `used` has cleared, and that a replace may since have put to work."""
        self.recall(client_id)
        self.note_claim(client_id)

    def note_claim(self, client_id: str) -> None:
        if not self.claimed:
            self.host.claimants.append(self)
        self.claimed.append(client_id)

    def recall(self, client_id: str) -> None:
        """Mark an id as used, as a restart does for each one in the journal."""
        self.tokens.claim(client_id, self.host.mark)


def shared(number: int) -> Any:
    """One object for each price or size, which would otherwise be a tenth of a resting order."""
    if len(_NUMBERS) > 1 << 16:
        _NUMBERS.clear()
    boxed: Any = number
    return _NUMBERS.setdefault(boxed, boxed)


def token_text(name: str, raw: bytes) -> str:
    text = raw.decode("latin-1")
    if not (text.isascii() and text.isprintable()):
        raise ProtocolError(f"{name} is not printable ASCII: {raw!r}")
    return text.rstrip()


def field_text(raw: bytes) -> str:
    """A padded field that is only looked up, never trusted."""
    return raw.decode("latin-1").rstrip(" ")


def bad_side(side: bytes) -> Why:
    return Why(Reason.BAD_SIDE, detail=f"side {side!r} is not one of B, S, T and E")
