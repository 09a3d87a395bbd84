"""An order's terms, in words that belong to no protocol."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from .errors import Unsupported
from .order_entry.prices import Price

V = TypeVar("V")

Side: TypeAlias = Literal["buy", "sell", "short", "short_exempt"]
OrderType: TypeAlias = Literal[
    "price_to_comply",
    "price_to_display",
    "non_displayed",
    "post_only",
    "midpoint_post_only",
    "supplemental",
    "market_maker_peg",
    "imbalance_only",
]
TimeInForce: TypeAlias = Literal["ioc", "sday", "mday", "gtmc", "sgtc", "mgtc", "shex"]
Cross: TypeAlias = Literal["open", "close", "halt"]
Peg: TypeAlias = Literal["primary", "market", "midpoint"]


class OrderTerms(TypedDict, total=False):
    """The keywords of `enter` and `replace`."""

    type: OrderType  # price_to_comply, or price_to_display if attributable
    tif: TimeInForce  # sday, or ioc for the opening and closing crosses
    seconds: int  # how long a shex order lives
    cross: Cross | None
    attributable: bool
    iso: bool
    min_qty: int
    peg: Peg | None
    offset: Price | None  # signed; added to the price that the order is pegged to
    display_shares: int
    random_range: int
    discretion: Price | None
    trade_now: bool
    route: str
    mpid: str
    group_id: int
    fields: Mapping[str, Any]  # raw wire values by their names in the layout; these win


# Protocols spell these together, so a replace that changes one sends them all again.
HANDLING = frozenset({"type", "attributable", "peg", "cross", "trade_now"})

_WORDS = {
    "side": get_args(Side),
    "type": get_args(OrderType),
    "tif": get_args(TimeInForce),
    "cross": (*get_args(Cross), None),
    "peg": (*get_args(Peg), None),
}
_ALWAYS_ATTRIBUTABLE = ("price_to_display", "market_maker_peg")
_DAY_SECONDS = 86_400


def check_keywords(terms: Mapping[str, Any]) -> None:
    if unknown := terms.keys() - OrderTerms.__annotations__.keys():
        known = ", ".join(OrderTerms.__annotations__)
        raise TypeError(f"unknown order keyword {', '.join(sorted(unknown))}; choose from {known}")


def check_values(terms: Mapping[str, Any]) -> None:
    for key, words in _WORDS.items():
        if key in terms and terms[key] not in words:
            choices = ", ".join(filter(None, words))
            raise ValueError(f"{key} must be one of {choices}, not {terms[key]!r}")
    if (terms.get("tif") == "shex") != ("seconds" in terms):
        raise ValueError("tif='shex' and seconds= go together")
    if not 0 < terms.get("seconds", 1) < _DAY_SECONDS:
        raise Unsupported(f"seconds must be from 1 to {_DAY_SECONDS - 1}, not {terms['seconds']}")


def type_of(terms: Mapping[str, Any]) -> tuple[str, bool]:
    """The order's type and whether it is attributable, each implying the other if left out."""
    kind = terms.get("type", "price_to_display" if terms.get("attributable") else "price_to_comply")
    return kind, bool(terms.get("attributable", kind in _ALWAYS_ATTRIBUTABLE))


def spell(protocol: str, codes: Mapping[Any, V], key: object, what: str) -> V:
    """Look a term up among a protocol's codes."""
    if key not in codes:
        raise Unsupported(f"{protocol} cannot express {what}")
    return codes[key]
