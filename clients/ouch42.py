"""The OUCH 4.2 client."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..protocols import ouch42
from ..protocols.layout import Message
from .order_entry.ouch import OuchClient
from .terms import DISCRETION_PEG_TERMS, HANDLING, SELF_MATCH_TERMS, refuse, spell, type_of

_TIMES_IN_FORCE = {"ioc": 0, "gtmc": 99_998, "mday": 99_998, "sday": 99_999, "etc": 99_996}
NOT_SPELLED = (
    *("offset", "discretion", "display_shares", "random_range", "route", "group_id"),
    *DISCRETION_PEG_TERMS,
    *SELF_MATCH_TERMS,
)
# By type, attributable, peg and trade now.
_DISPLAYS = {
    ("price_to_comply", False, None, False): "Y",
    ("price_to_display", True, None, False): "A",
    ("non_displayed", False, None, False): "N",
    ("non_displayed", False, None, True): "n",
    ("post_only", False, None, False): "P",
    ("post_only", True, None, False): "L",
    ("price_to_comply", False, "midpoint", False): "M",
    ("price_to_comply", False, "midpoint", True): "m",
    ("non_displayed", False, "midpoint", False): "M",
    ("non_displayed", False, "midpoint", True): "m",
    ("midpoint_post_only", False, None, False): "W",
    ("midpoint_post_only", False, "midpoint", False): "W",
    ("supplemental", False, None, False): "N",
    ("imbalance_only", False, None, False): "I",
    ("extended_life", False, None, False): "N",
    ("extended_life_and_book", False, None, False): "B",
    ("extended_close", False, None, False): "N",
}
# A midpoint order is priced once here, under either name.
DISPLAYS = _DISPLAYS | {
    (kind, attributable, "fixed_midpoint", trade_now): code
    for (kind, attributable, peg, trade_now), code in _DISPLAYS.items()
    if peg
}


class Ouch42Client(OuchClient):
    """An id is the order's token: up to 14 letters, digits and spaces."""

    protocol = "OUCH 4.2"
    _layouts = ouch42.INBOUND
    _defaults: ClassVar[Message] = {
        "firm": "",
        "capacity": "A",
        "iso": "N",
        "min_qty": 0,
        "cross_type": "N",
        "customer_type": "",
    }

    async def trade_now(self, id: str) -> None:
        """Ask a resting order to execute against the orders that lock it. 2018 edition only."""
        await self._until_ready()
        await self._transmit(self._build(ouch42.TRADE_NOW, self._id_fields(id)))

    def _id_fields(self, id: str, prefix: str = "") -> Message:
        return {f"{prefix}token": id}

    def _id_in(self, message: Mapping[str, Any], prefix: str = "") -> str | None:
        token: str | None = message.get(f"{prefix}token")
        return token and token.rstrip(" ")

    def _spell(self, terms: Mapping[str, Any]) -> Message:
        refuse(self.protocol, terms, *NOT_SPELLED)
        wire: Message = {}
        if tif := terms.get("tif"):
            wire["time_in_force"] = terms.get("seconds") or spell(
                self.protocol, _TIMES_IN_FORCE, tif, f"tif={tif!r}"
            )
        if HANDLING & terms.keys():
            handling = (*type_of(terms), terms.get("peg"), bool(terms.get("trade_now")))
            asked = "type={!r} with attributable={}, peg={!r} and trade_now={}".format(*handling)
            wire["display"] = spell(self.protocol, DISPLAYS, handling, asked)
        return wire

    def _on_message(self, data: bytes, sequence: int) -> None:
        self._take(ouch42.decode_outbound(data), sequence)
