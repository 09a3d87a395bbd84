"""The OUCH 5.0 client."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, get_args

from ..protocols import ouch50
from ..protocols.layout import Message
from .errors import Unsupported
from .order_entry.ouch import SIDES, OuchClient
from .order_entry.prices import to_wire
from .terms import HANDLING, SelfMatchAction, Side, check_values, spell, type_of

_ID = re.compile(r"(?:([1-9][0-9]*):)?(0|[1-9][0-9]*)")
_TIMES_IN_FORCE = {"mday": "0", "ioc": "3", "sday": "5", "shex": "6", "etc": "E"}
_PRICE_TYPES = {None: "L", "primary": "R", "market": "P", "midpoint": "M", "fixed_midpoint": "m"}
# A letter for each SelfMatchAction, in its order.
_STRATEGIES = {
    "none": "NNNNN",
    "mpid": "YDOWR",
    "owner": "ydowr",
    "affiliate": "ZEPXS",
    "any": "01245",
}
# By type and attributable.
_TYPES = {
    ("price_to_comply", False): {"display": "Y"},
    ("price_to_display", True): {"display": "A"},
    ("non_displayed", False): {"display": "N"},
    ("post_only", False): {"display": "Y", "post_only": "P"},
    ("post_only", True): {"display": "A", "post_only": "P"},
    ("midpoint_post_only", False): {"display": "N", "post_only": "P", "price_type": "M"},
    ("supplemental", False): {"display": "N"},
    ("market_maker_peg", True): {"display": "A", "price_type": "Q"},
    ("imbalance_only", False): {"display": "Y", "handle_inst": "I"},
    ("extended_life", False): {"display": "N"},
    ("extended_life_and_book", False): {"display": "N", "handle_inst": "B"},
    ("extended_close", False): {"display": "N"},
}
_PLAIN = {"post_only": "N", "price_type": "L", "handle_inst": ""}
_OPTIONS = {
    "display_shares": "max_floor",
    "random_range": "random_reserves",
    "route": "route",
    "group_id": "group_id",
    "self_match_group": "aiq_group_id",
}
_PRICE_OPTIONS = {
    "offset": "peg_offset",
    "discretion": "discretion_price",
    "discretion_offset": "discretion_peg_offset",
}


class Ouch50Client(OuchClient):
    """An id is the order's UserRefNum, such as "7", or "3:7" on the channel with UserRefIdx 3.

    Each login sends an Account Query, so that the ids made up are above those already used.
    """

    protocol = "OUCH 5.0"
    _layouts = ouch50.INBOUND
    _market_prices = (ouch50.MARKET_PRICE, 2_000_000_000, 2**32 - 1, 2**63 - 1, 2**64 - 1)
    _defaults: ClassVar[Message] = {
        "capacity": "A",
        "iso": "N",
        "cross_type": "N",
        "client_order_id": "",
        "firm": "",
        "route": "",
        "aiq_group_id": "",
        "discretion_price_type": "L",
        **_PLAIN,
        **dict.fromkeys(("min_qty", "expire_time", "max_floor", "random_reserves", "group_id"), 0),
        **dict.fromkeys(_PRICE_OPTIONS.values(), 0),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        self._next_ref = 1
        self._queries: dict[int, int | None] = {}  # by channel; None until answered

    async def connect(self) -> None:
        await super().connect()
        await self._answer(0)

    async def mass_cancel(
        self,
        mpid: str = "",
        *,
        symbol: str = "",
        side: Side | None = None,
        group_id: int | None = None,
        id: str | None = None,
    ) -> str:
        """Cancel a firm's orders, or those with this symbol, side and group. Returns its own id."""
        wire: Message = {"firm": mpid, "symbol": symbol}
        if group_id is not None:
            wire["group_id"] = group_id
        if side is not None:
            check_values({"side": side})
            wire["side"] = SIDES[side]
        return await self._control(b"C", id, wire)

    async def disable(self, mpid: str = "", *, id: str | None = None) -> str:
        """Have the port refuse a firm's new orders. Returns the request's id."""
        return await self._control(b"D", id, {"firm": mpid})

    async def enable(self, mpid: str = "", *, id: str | None = None) -> str:
        """Undo `disable`. Returns the request's id."""
        return await self._control(b"E", id, {"firm": mpid})

    async def account_query(self, channel: int = 0) -> int:
        """The venue's next usable UserRefNum. The answer is not also delivered as a report."""
        await self._until_ready()
        self._query(channel)
        return await self._answer(channel)

    async def _answer(self, channel: int) -> int:
        await self._wait(lambda: self._queries[channel] is not None, "no answer to Account Query")
        return self._queries[channel] or 0

    async def _control(self, letter: bytes, id: str | None, wire: Message) -> str:
        await self._until_ready()
        id_fields = self._id_fields(self._new_id() if id is None else id)
        id, message, _ = self._finish(letter, wire | id_fields, {})
        return await self._request(id, message)

    def _query(self, channel: int) -> None:
        self._send(self._build(ouch50.ACCOUNT_QUERY, {"user_ref_idx": channel} if channel else {}))
        self._queries[channel] = None

    def _on_login(self) -> None:
        super()._on_login()
        self._ready = False
        for channel in sorted({0, *(key for key, ref in self._queries.items() if ref is None)}):
            self._query(channel)

    def _on_session_end(self) -> None:
        super()._on_session_end()
        self._next_ref = 1

    def _on_message(self, data: bytes, sequence: int) -> None:
        message = ouch50.decode_outbound(data)
        if "next_user_ref" not in message:
            self._next_ref = max(self._next_ref, message.get("user_ref", 0) + 1)
            self._take(message, sequence)
            return
        channel = message.get("user_ref_idx", 0)
        if sequence >= self._history_end:
            self._queries[channel] = message["next_user_ref"]
        self._next_ref = max(self._next_ref, message["next_user_ref"])
        if channel == 0 and not self._leaving:
            self._ready = True

    def _new_id(self) -> str:
        return str(self._next_ref)

    def _successor(self, id: str) -> str:
        channel, colon, _ = id.rpartition(":")
        return channel + colon + self._new_id()

    def _finish(
        self, letter: bytes, wire: Message, overrides: Mapping[str, Any]
    ) -> tuple[str, bytes, Message]:
        id, message, wire = super()._finish(letter, wire, overrides)
        if letter not in (b"X", b"M"):
            self._next_ref = max(self._next_ref, wire["user_ref"] + 1)
        return id, message, wire

    def _id_fields(self, id: str, prefix: str = "") -> Message:
        match = _ID.fullmatch(id) if isinstance(id, str) else None
        if match is None:
            raise Unsupported(
                f"an {self.protocol} id is a number in a string, like '7', not {id!r}"
            )
        channel = {"user_ref_idx": int(match[1])} if match[1] else {}
        return {f"{prefix}user_ref": int(match[2]), **channel}

    def _id_in(self, message: Mapping[str, Any], prefix: str = "") -> str | None:
        number, channel = message.get(f"{prefix}user_ref"), message.get("user_ref_idx")
        if number is None:
            return None
        return f"{channel}:{number}" if channel else str(number)

    def _spell(self, terms: Mapping[str, Any]) -> Message:
        wire = {name: terms[key] for key, name in _OPTIONS.items() if key in terms}
        wire |= {
            name: to_wire(terms[key] or 0) for key, name in _PRICE_OPTIONS.items() if key in terms
        }
        if tif := terms.get("tif"):
            wire["time_in_force"] = spell(self.protocol, _TIMES_IN_FORCE, tif, f"tif={tif!r}")
            wire["expire_time"] = terms.get("seconds", 0)
        if "discretion_peg" in terms:
            wire["discretion_price_type"] = _PRICE_TYPES[terms["discretion_peg"]]
        if "self_match" in terms:
            action = get_args(SelfMatchAction).index(terms.get("self_match_action", "decrement"))
            wire["aiq_strategy"] = _STRATEGIES[terms["self_match"]][action]
        if "trade_now" in terms:
            wire["trade_now"] = "Y" if terms["trade_now"] else "N"
        if HANDLING & terms.keys():
            wire |= self._handling(terms)
        return wire

    def _handling(self, terms: Mapping[str, Any]) -> Message:
        kind, attributable = type_of(terms)
        peg = terms.get("peg")
        asked = f"type={kind!r} with attributable={attributable} and peg={peg!r}"
        typed = spell(self.protocol, _TYPES, (kind, attributable), asked)
        wire = _PLAIN | {"price_type": _PRICE_TYPES[peg]} | typed
        if (kind, peg) == ("midpoint_post_only", "fixed_midpoint"):
            wire["price_type"] = "m"
        if peg and wire["price_type"] != _PRICE_TYPES[peg]:
            raise Unsupported(f"{self.protocol} cannot express {asked}")
        if wire["price_type"] in "Mm" and kind == "price_to_comply":  # which is never displayed
            wire["display"] = "N"
        return wire
