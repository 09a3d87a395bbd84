"""The recorded market as it was, whatever members have done to ours."""

from typing import Any, Final

from ....engine.units import MARKET_CLOSE, MARKET_OPEN, MINUTE, SYSTEM_OPEN
from ....protocols.layout import ProtocolError
from ..recordings import messages
from ..recordings.messages import EVERYONE, number_at

MOST_GAPS: Final = 100  # that are listed


class Displayed:
    def __init__(self, locate: int, buy: bool, shares: int, price: int) -> None:
        self.locate = locate
        self.buy = buy
        self.shares = shares
        self.price = price


class Status:
    """Of one symbol."""

    def __init__(self) -> None:
        self.last_sale = self.last_regular_sale = self.official_open = self.official_close = 0
        self.highest_ref = 0
        self.halted = False
        self.crossed = False  # since it was halted
        self.latest: dict[bytes, bytes] = {}  # by letter, the messages that set its state
        self.indicators: list[bytes] = []  # the first of each minute, since its last cross

    def save(self) -> list[Any]:
        prices = [self.last_sale, self.last_regular_sale, self.official_open, self.official_close]
        return [prices, self.highest_ref, self.halted, self.crossed, self.latest, self.indicators]

    def restore(self, saved: list[Any]) -> None:
        prices, self.highest_ref, self.halted, self.crossed, self.latest, self.indicators = saved
        self.last_sale, self.last_regular_sale, self.official_open, self.official_close = prices


class Record:
    def __init__(self) -> None:
        self.orders: dict[int, Displayed] = {}  # by reference number
        self.statuses: dict[int, Status] = {}  # by locate
        self.time = SYSTEM_OPEN  # it never goes back, and there are no orders before this
        self.count = 0  # of the symbols' own messages
        self.gaps: list[tuple[int, int, int]] = []  # time, first sequence number, count
        self.missing = 0

    def status(self, locate: int) -> Status:
        status = self.statuses.get(locate)
        if status is None:
            status = self.statuses[locate] = Status()
        return status

    def take(self, message: bytes) -> Displayed | None:
        """Returns the order that it tells of, if that is known.

        Raises `ProtocolError`, having changed nothing, at a message that cannot be true.
        """
        letter, locate = message[:1], messages.locate_of(message)
        order: Displayed | None = None
        if letter == b"A" or letter == b"F":
            ref = messages.ref_of(message)
            if message[19:20] not in b"BS":
                raise ProtocolError(f"order {ref} is neither a buy nor a sell")
            shares, price = number_at(message, 20), number_at(message, 32)
            order = self._add(ref, Displayed(locate, message[19:20] == b"B", shares, price))
        elif letter == b"D":
            order = self.orders.pop(messages.ref_of(message), None)
            if order is not None:
                order.shares = 0
        elif letter == b"U":
            order = self._replace(message)
        elif letter in b"XEC":
            order = self._reduce(letter, locate, message)
        else:
            self._take_news(letter, self.status(locate), message)
        if locate != EVERYONE and letter != messages.LISTED:
            self.count += 1
        return order

    def _add(self, ref: int, order: Displayed) -> Displayed:
        if ref in self.orders or order.shares == 0:
            fault = "twice" if order.shares else "with no shares"
            raise ProtocolError(f"order {ref} is added {fault}")
        self.orders[ref] = order
        status = self.status(order.locate)
        status.highest_ref = max(status.highest_ref, ref)
        return order

    def _replace(self, message: bytes) -> Displayed | None:
        old = self.orders.get(messages.ref_of(message))
        if old is None:
            return None
        new = Displayed(old.locate, old.buy, number_at(message, 27), number_at(message, 31))
        self._add(new_ref_of(message), new)
        del self.orders[messages.ref_of(message)]
        return new

    def _reduce(self, letter: bytes, locate: int, message: bytes) -> Displayed | None:
        ref = messages.ref_of(message)
        order = self.orders.get(ref)
        if order is not None:
            order.shares = max(order.shares - number_at(message, 19), 0)
            if order.shares == 0:
                del self.orders[ref]
        if letter == b"E" and order is not None:
            self._sale(self.status(locate), order.price)
        elif letter == b"C" and message[31:32] == b"Y":
            self._sale(self.status(locate), number_at(message, 32))
        return order

    def _sale(self, status: Status, price: int) -> None:
        status.last_sale = price or status.last_sale
        if MARKET_OPEN <= self.time < MARKET_CLOSE:
            status.last_regular_sale = status.last_sale
            status.official_open = status.official_open or price

    def _take_news(self, letter: bytes, status: Status, message: bytes) -> None:
        if letter == b"P":
            self._sale(status, number_at(message, 32))
        elif letter == b"Q":
            self._cross(status, number_at(message, 27) if any(message[11:19]) else 0, message[39:])
        elif letter == b"I":
            last = status.latest.get(letter)
            if last is None or last[48] != message[48]:
                status.indicators = [message]
            elif messages.time_of(last) // MINUTE < messages.time_of(message) // MINUTE:
                status.indicators = [*status.indicators[-15:], message]
        elif letter == b"H":
            status.crossed = status.crossed and status.halted
            status.halted = message[19:20] != b"T"
            if not status.halted:
                status.latest.pop(b"J", None)
        elif letter == messages.GAP:
            first, count = (
                int.from_bytes(message[11:19], "big"),
                int.from_bytes(message[19:], "big"),
            )
            self.missing += count
            if len(self.gaps) < MOST_GAPS:
                self.gaps.append((self.time, first, count))
        if letter in b"HYJIVW" or (letter == b"h" and message[19:20] == b"Q"):
            status.latest[letter] = message

    def _cross(self, status: Status, price: int, kind: bytes) -> None:
        self._sale(status, price)
        status.crossed = status.halted
        status.indicators = []
        status.latest.pop(b"I", None)
        if price and kind == b"O":
            status.official_open = price
        elif price and kind == b"C":
            status.official_close = status.last_regular_sale = price

    def save(self) -> list[Any]:
        orders = [(ref, x.locate, x.buy, x.shares, x.price) for ref, x in self.orders.items()]
        statuses = {locate: status.save() for locate, status in self.statuses.items()}
        return [orders, statuses, self.time, self.count, self.gaps, self.missing]

    def restore(self, saved: list[Any]) -> None:
        orders, statuses, self.time, self.count, gaps, self.missing = saved
        self.gaps = [(time, first, count) for time, first, count in gaps]
        for ref, locate, buy, shares, price in orders:
            self.orders[ref] = Displayed(locate, buy, shares, price)
        for locate, status in statuses.items():
            self.status(locate).restore(status)


def new_ref_of(replace: bytes) -> int:
    return int.from_bytes(replace[19:27], "big", signed=True)
