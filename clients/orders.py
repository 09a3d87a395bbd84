"""The one interface to every order-entry protocol."""

import string
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import count
from random import Random
from types import EllipsisType
from typing import Any, ClassVar, Unpack

from ..protocols.layout import Message
from .connections.report_client import ReportClient
from .errors import Unsupported
from .order_entry.order_tracker import Order, OrderTracker
from .order_entry.prices import Price
from .report import Report
from .terms import HANDLING, OrderTerms, Side, check_keywords, check_values


@dataclass(eq=False)
class OrderClient(ReportClient):
    """Sends orders to one port and receives its reports.

    With `resend`, unanswered requests that are safe to repeat go again after a lost connection.

    Requests return once they are written. While the client is reconnecting they wait for it.
    """

    protocol: ClassVar[str]

    _: KW_ONLY
    resend: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._tracker = OrderTracker()
        # A random prefix keeps our ids apart from those of the port's earlier logins.
        self._id_prefix = ""
        self._id_numbers = count(1)

    async def enter(
        self,
        side: Side,
        shares: int,
        symbol: str,
        price: Price | None,
        *,
        id: str | None = None,
        **terms: Unpack[OrderTerms],
    ) -> str:
        """Enter an order and return its id. A price of None leaves it unpriced."""
        check_keywords(terms)
        tif = "ioc" if terms.get("cross") in ("open", "close") else "sday"
        wanted: dict[str, Any] = {"tif": tif, "cross": None, **terms}
        wanted |= {"side": side, "shares": shares, "symbol": symbol, "price": price}
        check_values(wanted)
        await self._until_ready()
        id, message, fields = self._enter(id, wanted)
        return await self._request(id, message, _order(fields, wanted))

    async def replace(
        self,
        id: str,
        *,
        shares: int | None = None,
        price: Price | EllipsisType | None = ...,
        new_id: str | None = None,
        **terms: Unpack[OrderTerms],
    ) -> str:
        """Replace an order and return the new id. Terms that are left out stay as they were.

        `shares` is the total for the whole chain, earlier executions included. The replacement of
        an ISO is marked as one too, and sweeps anew, unless `iso` is False.
        """
        check_keywords(terms)
        check_values(terms)
        await self._until_ready()
        changes: dict[str, Any] = {**terms}
        if shares is not None:
            changes["shares"] = shares
        if price is not ...:
            changes["price"] = price
        old = self._known(id, changes, "shares", "price", "type", "tif")
        if HANDLING & changes.keys():
            if not old.handling and "type" not in changes:
                raise ValueError(f"order {id!r} came from an earlier login: give its type too")
            changes = old.handling | changes
        new_id, message, fields = self._replace(id, new_id, old, {"shares": old.size} | changes)
        return await self._request(new_id, message, _order(fields, old.handling | changes))

    async def cancel(
        self, id: str, shares: int = 0, *, fields: Mapping[str, Any] | None = None
    ) -> None:
        """Cancel an order, or reduce it to `shares`, earlier executions included (ruling 26)."""
        await self._until_ready()
        message = self._cancel(id, shares, fields or {})
        self._tracker.cancel_requested(id, message, shares)
        await self._transmit(message)

    async def modify(
        self,
        id: str,
        *,
        side: Side | None = None,
        shares: int | None = None,
        fields: Mapping[str, Any] | None = None,
    ) -> None:
        """Change an order's size or its kind of sale, keeping its id. Never sent a second time."""
        changes = {k: v for k, v in (("side", side), ("shares", shares)) if v is not None}
        check_values(changes)
        await self._until_ready()
        old = self._known(id, changes, "side", "shares")
        size = old.size if shares is None else shares
        message = self._modify(id, old, changes | {"shares": size, "fields": fields or {}})
        self._tracker.modify_requested(id, size)
        await self._transmit(message)

    # A protocol's part. Each turns terms into a message, or raises Unsupported, and sends nothing.

    @abstractmethod
    def _enter(self, id: str | None, terms: Mapping[str, Any]) -> tuple[str, bytes, Message]:
        """The order's id, its message, and the wire values to keep for a later replace."""

    def _replace(
        self, id: str, new_id: str | None, old: Order, changes: Mapping[str, Any]
    ) -> tuple[str, bytes, Message]:
        raise Unsupported(f"{self.protocol} has no replace")

    @abstractmethod
    def _cancel(self, id: str, shares: int, fields: Mapping[str, Any]) -> bytes: ...

    def _modify(self, id: str, old: Order, changes: Mapping[str, Any]) -> bytes:
        raise Unsupported(f"{self.protocol} has no modify")

    @abstractmethod
    def _send(self, message: bytes) -> None:
        """Frame a message and write it."""

    def _new_id(self) -> str:
        if not self._id_prefix:  # which must not differ from run to run in lockstep
            paced = self._lockstep
            random = Random(f"{paced.now} {paced.joined}" if paced else None)
            self._id_prefix = "".join(random.choices(string.ascii_letters, k=6))
        return f"{self._id_prefix}{next(self._id_numbers):08}"

    def _report(self, report: Report) -> None:
        self._deliver(self._tracker.apply(report))
        if self._lockstep is not None:  # where a day's orders come in a minute
            self._tracker.retire(report)

    def _known(self, id: str, given: Mapping[str, Any], *needed: str) -> Order:
        if order := self._tracker.orders.get(id):
            return order
        if missing := [key for key in needed if key not in given]:
            raise ValueError(
                f"this client has not seen order {id!r}: "
                f"give {', '.join(missing)}, or log in with history=True"
            )
        return Order({}, 0)

    async def _request(self, id: str, message: bytes, order: Order | None = None) -> str:
        self._tracker.requested(id, message, order)
        await self._transmit(message)
        return id

    async def _transmit(self, message: bytes) -> None:
        self._send(message)
        await self._drain()


def _order(fields: Message, terms: Mapping[str, Any]) -> Order:
    return Order(fields, fields["shares"], {key: terms[key] for key in HANDLING & terms.keys()})
