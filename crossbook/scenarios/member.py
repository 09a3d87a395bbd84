"""A chosen port's messages in a scenario's words.

The client that `certify` would use is given the session's own ids and replies. Where the message
that it builds from an order's terms is not the member's, the difference goes into `fields`.
"""

import re
from collections.abc import Awaitable, Callable
from copy import copy
from decimal import Decimal
from typing import Any

from ..clients.certify.messages import raw_readers
from ..clients.factory import order_client
from ..clients.order_entry.fix import SIDES as FIX_SIDES
from ..clients.order_entry.fix import FixOrderClient
from ..clients.order_entry.ouch import SIDES
from ..clients.order_entry.soup import SoupOrderClient
from ..clients.orders import OrderClient
from ..clients.report import Report
from ..clients.terms import OrderTerms
from ..config.blueprint import Dialect
from ..protocols import fix
from ..protocols.fix import dictionary
from ..protocols.layout import Message
from ..server.gateways.decoding import decode
from .story import Request
from .terms import said
from .text import dollars

Keys = dict[str, Any]
Sender = Callable[[OrderClient, Keys], Awaitable[Any]]

_SIDES = {code: side for codes in (SIDES, FIX_SIDES) for side, code in codes.items()}
_IDS = ("token", "previous_token", "user_ref", "previous_user_ref", "cl_ord_id", "orig_cl_ord_id")
_SESSION_TAGS = {
    *dictionary.ENVELOPE_TAGS,
    *dictionary.OPTIONAL_HEADER_TAGS,
    *dictionary.SECRET_TAGS,
}
# No order depends on these, and some are secret.
_UNSAID = {*_IDS, "type", "user_ref_idx", "transact_time", "text", "customer_id", "account"}
_UNSAID |= {dictionary.TAG_NAMES.get(tag, "") for tag in _SESSION_TAGS} | {"client_order_id"}
_MONEY = ("price", "peg_offset", "peg_difference")
_MARKET_PRICES = (0x7FFFFFFF, 2_000_000_000, 2**32 - 1, 2**63 - 1, 2**64 - 1)


class Unsayable(Exception):
    def __init__(self, client_id: str, cause: str) -> None:
        super().__init__(cause)
        self.client_id = client_id


class Member:
    def __init__(self, dialect: Dialect, symbol: str) -> None:
        self.dialect, self.symbol = dialect, symbol
        wire = "binary" if dialect.binary else None
        version: Any = dialect.version
        self._client = order_client(dialect.protocol, "", 0, "NOBODY", wire=wire, version=version)
        self._client._ready = True
        self._sayable = raw_readers("ouch42" if dialect.binary else dialect.protocol).keys()
        self._is_fix = isinstance(self._client, FixOrderClient)

    def reports(self, raw: bytes) -> list[Report]:
        client = self._client
        if isinstance(client, FixOrderClient):
            client._on_message(fix.parse(raw[raw.index(b"35=") :] + b"34=1\x01"))
        else:
            assert isinstance(client, SoupOrderClient)
            client._on_message(raw, 1)
        reports = list(client._inbox)
        client._inbox.clear()
        return reports

    def step(self, request: Request) -> tuple[str, Keys]:
        """Its verb and keys. `id` and `new_id` are the session's."""
        message = decode(self.dialect, True, request.message)
        kind, terms = message["type"], request.terms
        own, previous = _id_in(message, ""), _id_in(message, "previous_")
        words = said(terms, self.dialect.mpids[0]) if terms else {}
        words = {key: words[key] for key in words if key in OrderTerms.__annotations__}
        if "route" in words:
            words["route"] = str(message.get("route", message.get("exec_broker", ""))).upper()
        shares = _whole(message.get("shares", message.get("order_qty")))
        price = dollars(terms.price) if terms else _price(message.get("price"))
        if kind in ("mass_cancel", "purge_request"):
            return "mass_cancel", _mass_cancel(message)
        if kind == "trade_now":
            return "trade_now", {"id": own}
        if terms and (kind.startswith("enter_order") or kind == "new_order_single"):
            side: Any = terms.side.value
            symbol = terms.symbol.upper() if re.fullmatch("[!-~]+", terms.symbol) else self.symbol
            keys: Keys = {side: shares} | ({} if symbol == self.symbol else {"symbol": symbol})
            keys |= {"price": price or "market"}
            return "enter", {"id": own, **keys} | self._spelled(
                message, words, lambda x, more: x.enter(side, shares, symbol, price, id=own, **more)
            )
        if kind in ("replace_order", "order_cancel_replace_request"):
            keys = {"id": previous, "new_id": own, "shares": shares, "price": price or "market"}
            return "replace", keys | self._spelled(
                message,
                words,
                lambda x, more: x.replace(previous, new_id=own, shares=shares, price=price, **more),
            )
        if kind == "modify_order":
            keys = {"shares": shares} | ({"side": x} if (x := _SIDES.get(message["side"])) else {})
            more = self._spelled(message, {}, lambda x, more: x.modify(own, **keys, **more))
            return "modify", {"id": own} | keys | more
        if kind in ("cancel_order", "order_cancel_request"):
            own, shares = (previous, 0) if self._is_fix else (own, shares)
            more = self._spelled(message, {}, lambda x, more: x.cancel(own, shares, **more))
            return "cancel", {"id": own} | ({"shares": shares} if shares else {}) | more
        raise Unsayable(own or previous, f"a scenario has no step for its {kind} message")

    def _spelled(self, message: Message, words: Keys, send: Sender) -> Keys:
        """As few of the words and raw fields as give this message. The client then sends it."""
        fields = self._lacking(message, words, send)
        for key in reversed(list(words)):
            fewer = {k: v for k, v in words.items() if k != key}
            fewer = {k: v for k, v in fewer.items() if (k, key) != ("seconds", "tif")}
            theirs = self._lacking(message, fewer, send)
            if theirs is not None and (fields is None or len(theirs) <= len(fields)):
                words, fields = fewer, theirs
        if fields is None:
            words, fields = {}, self._lacking(message, {}, send)
        if fields is None or self._lacking(message, words | {"fields": fields}, send) != {}:
            what = f"its {message['type']} message" + (f" ({', '.join(fields)})" if fields else "")
            name = _id_in(message, "previous_") or _id_in(message, "")
            raise Unsayable(name, f"a scenario cannot say {what} on {self.dialect.protocol}")
        # A FIX cancel has an id of its own, which the reply names.
        own = {"cl_ord_id": message["cl_ord_id"]} if "cl_ord_id" in message else {}
        self._built(self._client, words | {"fields": fields | own}, send)
        written = {
            key: Decimal(value).scaleb(-4) if not self._is_fix and key.endswith(_MONEY) else value
            for key, value in fields.items()
        }
        return words | ({"fields": written} if written else {})

    def _lacking(self, message: Message, words: Keys, send: Sender) -> Keys | None:
        """The fields in which the words fall short, or None if the client refuses them."""
        try:
            built = self._built(self._scratch(message), words, send)
        except ValueError:
            return None
        keys = [key for key in message | built if key in self._sayable and key not in _UNSAID]
        differ = [key for key in keys if not _same(message.get(key), built.get(key))]
        if self._is_fix:
            return {key: message.get(key) for key in differ}
        return {key: message.get(key, type(built.get(key))()) for key in differ}

    def _scratch(self, message: Message) -> OrderClient:
        """A client that knows this order as ours does, and whose doings ours will not see."""
        client = copy(self._client)
        client._tracker = type(client._tracker)()
        name = _id_in(message, "previous_") or _id_in(message, "")
        if order := self._client._tracker.orders.get(name):
            client._tracker.orders[name] = twin = copy(order)
            twin.fields = dict(order.fields)
        if isinstance(client, FixOrderClient):
            client._forget_ids()
        return client

    def _built(self, client: OrderClient, words: Keys, send: Sender) -> Message:
        sent: list[bytes] = []
        client._send = sent.append  # type: ignore[method-assign, assignment]
        next(send(client, words).__await__(), None)
        return decode(self.dialect, True, sent[0])


def _id_in(message: Message, prefix: str) -> str:
    channel = f"{message['user_ref_idx']}:" if message.get("user_ref_idx") else ""
    if f"{prefix}user_ref" in message:
        return f"{channel}{message[f'{prefix}user_ref']}"
    return str(message.get(f"{prefix}token", message.get(f"{prefix and 'orig_'}cl_ord_id", "")))


def _same(theirs: Any, ours: Any) -> bool:
    """An option that is left out is blank, and FIX has many ways to write a number."""
    if theirs == ours or not (theirs or ours):
        return True
    texts = [str(theirs), str(ours)]
    numbers = all(re.fullmatch(r"-?\d+(\.\d*)?", each, re.ASCII) for each in texts)
    return numbers and "." in "".join(texts) and Decimal(texts[0]) == Decimal(texts[1])


def _whole(value: Any) -> int:
    digits = str(value).partition(".")[0]
    return int(digits) if re.fullmatch(r"\d{1,18}", digits, re.ASCII) else 0


def _price(value: Any) -> Decimal | None:
    if isinstance(value, int):
        return None if value in _MARKET_PRICES else dollars(value)
    return Decimal(value) if re.fullmatch(r"\d{1,9}(\.\d{1,4})?", str(value), re.ASCII) else None


def _mass_cancel(message: Message) -> Keys:
    keys = {
        "mpid": str(message.get("firm", message.get("client_id", ""))).strip(),
        "symbol": message.get("symbol"),
        "side": _SIDES.get(message.get("side", "")),
    }
    group = {"group_id": _whole(message["group_id"])} if "group_id" in message else {}
    return {key: value for key, value in keys.items() if value} | group
