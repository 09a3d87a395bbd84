"""The engine's terms in a scenario's words."""

from typing import Any

from msgspec.structs import replace

from ..config.blueprint import CONSOLE
from ..engine.kinds import Cross, OrderType, Routing, Tif
from ..engine.terms import NO_ATTRIBUTES, Terms
from ..engine.units import SECOND
from .text import dollars

# The engine keeps what a strategy does, not its name.
_ROUTES = {Routing.ONCE: "SCAN", Routing.REACTIVE: "STGY", Routing.DIRECTED: "ISBX"}
_ATTRIBUTABLE = (OrderType.PRICE_TO_DISPLAY, OrderType.MARKET_MAKER_PEG)
_OWN_PEG = (OrderType.MIDPOINT_POST_ONLY, OrderType.MARKET_MAKER_PEG)


def as_a_member_could(terms: Terms) -> Terms:
    """No protocol takes a priced order for the Halt Cross alone. A day order waits for it too."""
    if terms.price and terms.attributes and terms.attributes.cross is Cross.HALT:
        return replace(terms, tif=Tif.SDAY, attributes=None)
    if is_market_by_hand(terms):
        return replace(terms, tif=Tif.IOC)
    if terms.port == CONSOLE and terms.tif is Tif.GTMC:  # RASH has none; a cancel can end it
        return replace(terms, tif=Tif.SDAY)
    return terms


def is_market_by_hand(terms: Terms) -> bool:
    """RASH, which stands in for the console, would make it a peg that takes one price and rests."""
    given = terms.attributes or NO_ATTRIBUTES
    priced = terms.price or given.peg or terms.type in _OWN_PEG
    return terms.port == CONSOLE and not (priced or given.cross)


def said(terms: Terms, usual_mpid: str) -> dict[str, Any]:
    """All but the side, size, symbol and price, and only where a scenario's default will not do."""
    given = terms.attributes or NO_ATTRIBUTES
    usual_tif = Tif.IOC if given.cross in (Cross.OPEN, Cross.CLOSE) else Tif.SDAY
    timed = terms.tif is Tif.SHEX
    words = {
        "type": terms.type is not OrderType.PRICE_TO_COMPLY and terms.type.value,
        "tif": "etc" if given.extends else terms.tif is not usual_tif and terms.tif.value,
        "seconds": timed and max(-(-given.lifetime // SECOND), 1),
        "cross": given.cross and given.cross.value,
        "attributable": given.attributable and terms.type not in _ATTRIBUTABLE,
        "iso": given.iso,
        "min_qty": given.min_qty,
        "peg": terms.type not in _OWN_PEG and given.peg and given.peg.value,
        "offset": dollars(given.offset),
        "display_shares": given.display_shares,
        "random_range": given.random_range,
        "discretion": dollars(given.discretion),
        "discretion_peg": given.discretion_peg and given.discretion_peg.value,
        "discretion_offset": dollars(given.discretion_offset),
        "trade_now": given.trade_now is not None,
        "route": given.routing and _ROUTES[given.routing],
        "group_id": given.group_id,
        "self_match": given.scope and given.scope.value,
        "self_match_action": given.scope not in (None, "none") and given.prevention.value,
        "self_match_group": given.self_match_group,
        "mpid": terms.mpid != usual_mpid and terms.mpid,
    }
    return {key: value for key, value in words.items() if value}
