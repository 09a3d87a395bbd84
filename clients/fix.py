"""The INET FIX client."""

from collections.abc import Mapping
from typing import Any

from ..protocols.fix import msg_types, tags
from .errors import Unsupported
from .order_entry.fix import SIDES, FixOrderClient, Tags, instructions, price_text
from .order_entry.prices import to_wire
from .rash import DISPLAYS
from .terms import (
    DISCRETION_PEG_TERMS,
    HANDLING,
    SELF_MATCH_TERMS,
    Side,
    check_values,
    cross_type,
    refuse,
    spell,
    type_of,
)

_TIMES_IN_FORCE = {"mday": "0", "ioc": "3", "sday": "5", "shex": "6", "etc": "E"}
_PEGS = {None: None, "midpoint": "M", "primary": "R", "market": "P"}
_OPTIONS = {
    "display_shares": tags.MAX_FLOOR,
    "random_range": tags.DISPLAY_RANGE,
    "group_id": tags.GROUP_ID,
}
_PRICING = frozenset({"price", "peg", "type", "offset", "discretion", "iso", "trade_now"})


class FixClient(FixOrderClient):
    """An id is the order's ClOrdID: up to 64 printable characters."""

    protocol = "FIX"
    _fixed_at_entry = (
        *(tags.SIDE, tags.TIME_IN_FORCE, tags.EXEC_BROKER, tags.CLIENT_ID, tags.MIN_QTY),
        *(tags.EXPIRE_TIME, tags.PEG_DIFFERENCE, tags.DISPLAY_RANGE, tags.DISPLAY),
        *(tags.CROSS_TYPE, tags.DISPLAY_PEG_DIFFERENCE, tags.GROUP_ID),
    )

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
        filters: Tags = {tags.SYMBOL: symbol or None, tags.GROUP_ID: group_id}
        if side is not None:
            check_values({"side": side})
            filters[tags.SIDE] = SIDES[side]
        return await self._purge(1, mpid, id, filters)

    async def disable(self, mpid: str = "", *, id: str | None = None) -> str:
        """Have the port refuse a firm's new orders. Returns the request's id."""
        return await self._purge(2, mpid, id, {})

    async def enable(self, mpid: str = "", *, id: str | None = None) -> str:
        """Undo `disable`. Returns the request's id."""
        return await self._purge(3, mpid, id, {})

    async def _purge(self, action: int, mpid: str, id: str | None, filters: Tags) -> str:
        await self._until_ready()
        id = self._new_id() if id is None else id
        wire: Tags = {tags.ACCOUNT: self.username[:32], tags.CL_ORD_ID: id}
        wire |= {tags.CLIENT_ID: mpid or " ", tags.PURGE_ACTION: action}
        return await self._request(id, self._build(msg_types.PURGE_REQUEST, wire | filters, {}))

    def _cancel_tags(self, order: Tags, size: int) -> Tags:
        return {tags.CL_ORD_ID: self._new_id(), tags.ORDER_QTY: size}

    def _spell(self, terms: Mapping[str, Any], before: Tags) -> Tags:
        refuse(self.protocol, terms, *SELF_MATCH_TERMS)
        refuse(f"the {self.protocol} client", terms, *DISCRETION_PEG_TERMS)
        wire: Tags = {tag: terms[key] for key, tag in _OPTIONS.items() if key in terms}
        if "route" in terms:
            wire[tags.EXEC_BROKER] = terms["route"] or None
        if terms.get("side") in ("short", "short_exempt"):
            wire[tags.LOCATE_REQD] = "N"
        if tif := terms.get("tif"):
            wire[tags.TIME_IN_FORCE] = spell(self.protocol, _TIMES_IN_FORCE, tif, f"tif={tif!r}")
            wire[tags.EXPIRE_TIME] = terms.get("seconds")
        if HANDLING & terms.keys():
            kind, attributable = handling = type_of(terms)
            asked = f"type={kind!r} with {attributable=}"
            wire[tags.DISPLAY] = spell(self.protocol, DISPLAYS, handling, asked)
            wire[tags.CROSS_TYPE] = cross_type(self.protocol, terms, "OCEA")
        if _PRICING & terms.keys():
            wire |= self._pricing(terms, before)
        return wire

    def _pricing(self, terms: Mapping[str, Any], before: Tags) -> Tags:
        """With discretion, tag 44 has the furthest price and the display tags have the rest."""
        letters = instructions(before)
        had_range = bool(before.get(tags.DISPLAY_PRICE) or before.get(tags.DISPLAY_EXEC_INST))
        if had_range:
            price, peg = before.get(tags.DISPLAY_PRICE), before.get(tags.DISPLAY_EXEC_INST)
            offset = before.get(tags.DISPLAY_PEG_DIFFERENCE)
        else:
            price, peg = before.get(tags.PRICE), next((x for x in letters if x in "MRPQ"), None)
            offset = before.get(tags.PEG_DIFFERENCE)
        furthest = before.get(tags.PRICE) if had_range else None
        if "price" in terms:
            price = price_text(terms["price"])
        elif before and not had_range and tags.PRICE not in before:
            raise ValueError("the order came from an earlier login: give its price too")
        if "offset" in terms:
            offset = price_text(terms["offset"]) if to_wire(terms["offset"] or 0) else None
        if "discretion" in terms:
            furthest = (
                price_text(terms["discretion"]) if to_wire(terms["discretion"] or 0) else None
            )
        if HANDLING & terms.keys():
            peg = self._peg(terms)
        if price == "0" and peg:
            raise Unsupported(f"{self.protocol} reads a peg's limit of 0 as no limit at all")
        flags = [
            letter
            for key, letter in (("iso", "f"), ("trade_now", "B"))
            if terms.get(key, letter in letters)
        ]
        # A replace keeps what it leaves out, so it has to spell out "none".
        none = "0" if before else None
        pegged = bool(peg) or (not HANDLING & terms.keys() and before.get(tags.ORD_TYPE) == "P")
        wire: Tags = {tags.ORD_TYPE: "P" if pegged else "1" if price is None else "2"}
        if furthest:
            if price is None and not peg:
                raise Unsupported(f"{self.protocol} cannot give a market order discretion")
            wire |= {tags.PRICE: furthest, tags.DISPLAY_PRICE: price or none}
            wire |= {tags.DISPLAY_EXEC_INST: peg, tags.DISPLAY_PEG_DIFFERENCE: offset}
        else:
            wire |= {tags.PRICE: price or none, tags.PEG_DIFFERENCE: offset}
            if had_range:
                wire |= {tags.DISPLAY_PRICE: "0", tags.DISPLAY_EXEC_INST: "N"}
            flags = [str(peg), *flags] if peg else flags
        wire[tags.EXEC_INST] = " ".join(flags) or ("N" if letters else None)
        return wire

    def _peg(self, terms: Mapping[str, Any]) -> str | None:
        peg = terms.get("peg")
        if type_of(terms)[0] != "market_maker_peg":
            letter = spell(self.protocol, _PEGS, peg, f"{peg=}")
            return letter or ("M" if type_of(terms)[0] == "midpoint_post_only" else None)
        if peg:
            raise Unsupported(f"{self.protocol} cannot add a {peg} peg to a Market Maker Peg")
        return "Q"
