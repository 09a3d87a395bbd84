"""An order's terms, in words that belong to no protocol."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from .errors import Unsupported
from .order_entry.prices import Price, to_wire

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
    "extended_life",  # M-ELO
    "extended_life_and_book",  # M-ELO+CB
    "extended_close",  # an ETC Order
]
TimeInForce: TypeAlias = Literal["ioc", "sday", "mday", "gtmc", "sgtc", "mgtc", "shex", "etc"]
Cross: TypeAlias = Literal["open", "close", "halt"]
Peg: TypeAlias = Literal["primary", "market", "midpoint", "fixed_midpoint"]
DiscretionPeg: TypeAlias = Literal["primary", "market", "midpoint"]
SelfMatch: TypeAlias = Literal["none", "mpid", "owner", "affiliate", "any"]
SelfMatchAction: TypeAlias = Literal[
    "decrement_no_details", "decrement", "cancel_oldest", "cancel_newest", "use_remover"
]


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
    discretion_peg: DiscretionPeg | None
    discretion_offset: Price | None
    self_match: SelfMatch  # the level of anti-internalization; by default, the port's
    self_match_action: SelfMatchAction  # decrement
    self_match_group: str
    fields: Mapping[str, Any]  # raw wire values by their names in the layout; these win


# Protocols spell these together, so a replace that changes one sends them all again.
HANDLING = frozenset({"type", "attributable", "peg", "cross", "trade_now"})
SELF_MATCH_TERMS = ("self_match", "self_match_action", "self_match_group")
DISCRETION_PEG_TERMS = ("discretion_peg", "discretion_offset")
EXTENDED_LIFE = ("extended_life", "extended_life_and_book")

_WORDS = {
    "side": get_args(Side),
    "type": get_args(OrderType),
    "tif": get_args(TimeInForce),
    "cross": (*get_args(Cross), None),
    "peg": (*get_args(Peg), None),
    "discretion_peg": (*get_args(DiscretionPeg), None),
    "self_match": get_args(SelfMatch),
    "self_match_action": get_args(SelfMatchAction),
}
_CROSS_TYPES = {"open": "O", "close": "C", "halt": "H"}
# The types that every protocol spells in the field for the cross.
_AS_CROSS_TYPES = {"supplemental": "S", "extended_close": "A"} | dict.fromkeys(EXTENDED_LIFE, "E")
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
    if "self_match_action" in terms and terms.get("self_match", "none") == "none":
        raise ValueError("self_match_action needs a level in self_match, such as mpid")
    if not 0 < terms.get("seconds", 1) < _DAY_SECONDS:
        raise Unsupported(f"seconds must be from 1 to {_DAY_SECONDS - 1}, not {terms['seconds']}")


def type_of(terms: Mapping[str, Any]) -> tuple[str, bool]:
    """The order's type and whether it is attributable, each implying the other if left out."""
    kind = terms.get("type", "price_to_display" if terms.get("attributable") else "price_to_comply")
    return kind, bool(terms.get("attributable", kind in _ALWAYS_ATTRIBUTABLE))


def cross_type(protocol: str, terms: Mapping[str, Any], offered: str = "OCHSEA") -> str | None:
    """The letter in the field for the cross, of those `offered`. None is the continuous book."""
    kind, cross = type_of(terms)[0], terms.get("cross")
    if cross and kind in _AS_CROSS_TYPES:
        raise Unsupported(f"{protocol} cannot put a {kind} order in a cross")
    letter = _CROSS_TYPES[cross] if cross else _AS_CROSS_TYPES.get(kind)
    if letter and letter not in offered:
        asked = f"{cross=}" if cross else f"type={kind!r}"
        raise Unsupported(f"{protocol} cannot express {asked}")
    return letter


def refuse(protocol: str, terms: Mapping[str, Any], *keys: str) -> None:
    """Of terms that a protocol lacks, only a value that asks for nothing may be given."""
    for key in keys:
        value = terms.get(key)
        if value and (key not in ("offset", "discretion", "discretion_offset") or to_wire(value)):
            raise Unsupported(f"{protocol} cannot express {key}")


def spell(protocol: str, codes: Mapping[Any, V], key: object, what: str) -> V:
    """Look a term up among a protocol's codes."""
    if key not in codes:
        raise Unsupported(f"{protocol} cannot express {what}")
    return codes[key]
