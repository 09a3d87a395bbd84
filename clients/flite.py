"""The FLITE client, for the text wire. A binary FLITE port takes `Ouch42Client`."""

from collections.abc import Mapping
from typing import Any

from ..protocols.fix import tags
from .order_entry.fix import FixOrderClient, Tags, price_text
from .order_entry.order_tracker import Order
from .ouch42 import DISPLAYS, NOT_SPELLED
from .terms import HANDLING, cross_type, refuse, spell, type_of

_TIMES_IN_FORCE = {"ioc": "3", "gtmc": "0", "mday": "0", "sday": "6", "etc": "E"}
_FLITE_DISPLAYS = {handling: code for handling, code in DISPLAYS.items() if code != "L"}


class FliteClient(FixOrderClient):
    """An id is the order's ClOrdID: up to 14 letters and digits."""

    protocol = "FLITE"
    _fixed_at_entry = (tags.CROSS_TYPE, tags.CLIENT_ID)

    async def trade_now(self, id: str) -> None:
        """Ask a resting order to execute against the orders that lock it."""
        await self._until_ready()
        old = self._known(id, {}, "shares")
        changes = {"shares": old.size, "fields": {tags.EXEC_INST: "B"}}
        await self._transmit(self._change_in_place(id, old, changes, "trade_now"))

    def _sent(self, id: str, order: Order) -> Tags:
        sent = super()._sent(id, order)
        if sent.get(tags.DISPLAY) == "W":  # a replace can keep it, but may not say it
            del sent[tags.DISPLAY]
        return sent

    def _spell(self, terms: Mapping[str, Any], before: Tags) -> Tags:
        refuse(self.protocol, terms, *NOT_SPELLED)
        wire: Tags = {}
        if "price" in terms:
            wire[tags.ORD_TYPE] = "1" if terms["price"] is None else "2"
            wire[tags.PRICE] = price_text(terms["price"])
        if "seconds" in terms:  # with a leading zero, so that 3 seconds is not the code 3
            wire[tags.TIME_IN_FORCE] = f"{terms['seconds']:02}"
        elif tif := terms.get("tif"):
            wire[tags.TIME_IN_FORCE] = spell(self.protocol, _TIMES_IN_FORCE, tif, f"tif={tif!r}")
        if "iso" in terms:
            wire[tags.EXEC_INST] = "f" if terms["iso"] else None
        if HANDLING & terms.keys():
            wire |= self._handling(terms)
        return wire

    def _handling(self, terms: Mapping[str, Any]) -> Tags:
        handling = (*type_of(terms), terms.get("peg"), bool(terms.get("trade_now")))
        asked = "type={!r} with attributable={}, peg={!r} and trade_now={}".format(*handling)
        display = spell(self.protocol, _FLITE_DISPLAYS, handling, asked)
        return {tags.DISPLAY: display, tags.CROSS_TYPE: cross_type(self.protocol, terms)}

    def _cancel_tags(self, order: Tags, size: int) -> Tags:
        return {}
