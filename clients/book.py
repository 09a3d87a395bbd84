"""The displayed book, rebuilt from ITCH."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from operator import attrgetter
from typing import Any

from .errors import BookError
from .order_entry.prices import from_wire

_PRICE = attrgetter("price")


@dataclass(frozen=True, slots=True)
class BookOrder:
    order_ref: int
    symbol: str
    side: str  # "B" or "S"
    shares: int
    price: Decimal
    mpid: str | None = None  # only if the order is attributed


class ItchBook:
    """Every symbol's displayed orders. The first system event of a session empties it."""

    def __init__(self, messages: Iterable[Mapping[str, Any]] = ()) -> None:
        # By symbol and side, each in order of arrival.
        self._sides: dict[tuple[str, str], dict[int, BookOrder]] = {}
        self._side_of: dict[int, dict[int, BookOrder]] = {}
        for message in messages:
            self.apply(message)

    def bids(self, symbol: str) -> list[BookOrder]:
        """Highest price first, and in order of arrival at each price."""
        orders = self._sides.get((symbol, "B"), {}).values()
        return sorted(orders, key=_PRICE, reverse=True)

    def asks(self, symbol: str) -> list[BookOrder]:
        """Lowest price first, and in order of arrival at each price."""
        return sorted(self._sides.get((symbol, "S"), {}).values(), key=_PRICE)

    def apply(self, message: Mapping[str, Any]) -> None:
        """Apply a decoded message, or raise BookError. Those that move no order are ignored."""
        match message["type"]:
            case "add_order" | "add_order_attributed":
                self._add(
                    self._new(message, message["symbol"], message["side"], message.get("firm"))
                )
            case "order_executed" | "order_executed_with_price" | "order_cancel":
                self._reduce(message)
            case "order_delete":
                self._remove(self._find(message, "order_ref"))
            case "order_replace":
                old = self._find(message, "previous_order_ref")
                new = self._new(message, old.symbol, old.side, old.mpid)
                self._remove(old)
                self._add(new)
            case "system_event" if message["event_code"] == "O":
                self._sides.clear()
                self._side_of.clear()

    def _find(self, message: Mapping[str, Any], key: str) -> BookOrder:
        order_ref = message[key]
        if order_ref not in self._side_of:
            raise BookError(f"order {order_ref} is not in the book: {message}")
        return self._side_of[order_ref][order_ref]

    def _new(
        self, message: Mapping[str, Any], symbol: str, side: str, mpid: str | None
    ) -> BookOrder:
        order_ref, shares = message["order_ref"], message["shares"]
        if order_ref in self._side_of:
            raise BookError(f"order {order_ref} is already in the book: {message}")
        if side not in ("B", "S") or shares == 0:
            raise BookError(f"order {order_ref} needs shares and a side of B or S: {message}")
        return BookOrder(order_ref, symbol, side, shares, from_wire(message["price"]), mpid)

    def _add(self, order: BookOrder) -> None:
        side = self._sides.setdefault((order.symbol, order.side), {})
        side[order.order_ref] = order
        self._side_of[order.order_ref] = side

    def _remove(self, order: BookOrder) -> None:
        del self._side_of.pop(order.order_ref)[order.order_ref]

    def _reduce(self, message: Mapping[str, Any]) -> None:
        order, shares = self._find(message, "order_ref"), message["shares"]
        if not 0 < shares <= order.shares:
            raise BookError(
                f"order {order.order_ref} has {order.shares} shares "
                f"and cannot lose {shares}: {message}"
            )
        if shares == order.shares:
            self._remove(order)
        else:
            self._add(replace(order, shares=order.shares - shares))  # keeps its place
