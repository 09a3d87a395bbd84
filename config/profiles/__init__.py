"""A profile: the figures that make the reactive market resemble one stock."""

import os
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Final

from msgspec import Meta, Struct, inspect

from ...engine.units import DOLLAR
from ..convert import Invalid, convert
from ..text import read_text, read_toml
from ..values import shown

SHIPPED: Final = ("deep", "busy", "moderate", "illiquid", "penny")


def _figure(least: float, most: float, meaning: str) -> Any:
    return Meta(ge=least, le=most, description=meaning)


class Profile(Struct, frozen=True):
    """Rates are means over Market Hours. A basis point (bp) is of the price."""

    price: Annotated[float, _figure(0.0001, 200_000, "the stock's, in dollars")]
    volume: Annotated[float, _figure(1, 1e11, "shares a day; sizes impact and the crosses")]
    volatility: Annotated[float, _figure(0.001, 100, "percent a day; likewise")]
    actions: Annotated[float, _figure(0.001, 100_000, "steps a second, by makers and takers")]
    bursts: Annotated[float, _figure(0, 0.98, "the part of them within 1 ms of the last")]
    orders: Annotated[float, _figure(2, 500, "resting near the quote, on each side")]
    order_life: Annotated[float, _figure(0.00001, 3600, "seconds, for a fleeting order")]
    order_shares: Annotated[float, _figure(1, 200_000, "the mean of those in round lots")]
    odd_lots: Annotated[float, _figure(0, 1, "the part of adds under a round lot")]
    hidden: Annotated[float, _figure(0, 2, "the chance that hidden shares await; past 1, alone")]
    edge: Annotated[float, _figure(0, 2000, "bp from the value to the nearest orders")]
    depth: Annotated[float, _figure(0.01, 2000, "bp further, on average, to each order")]
    runs: Annotated[float, _figure(0.0001, 0.5, "the part of steps that begins a run of takers")]
    persistence: Annotated[float, _figure(0, 0.95, "the chance that a run goes on")]
    take_shares: Annotated[float, _figure(1, 200_000, "a taker's mean")]
    patience: Annotated[float, _figure(-1, 1, "a taker waits for a better quote; if below 0, digs")]
    take_move: Annotated[float, _figure(0, 1000, "bp that each taker moves the value")]
    noise: Annotated[float, _figure(0, 100, "percent a day that it moves besides")]


def find(name: str, folder: Path) -> str:
    """A shipped profile's name, or else the full path of a file."""
    word = name.strip().lower()
    return word if word in SHIPPED else str(folder.absolute() / name)


def load(name: str) -> Profile:
    """Raises `Invalid`."""
    word = name.strip().lower()
    if word in SHIPPED:
        return _shipped(word)
    if not os.path.exists(name):
        raise Invalid("", f"there is no file {shown(name)}; give one, or use {', '.join(SHIPPED)}")
    try:
        return _read(Path(name))
    except Invalid as error:
        raise Invalid("", f"{name}: {error}") from None


def _read(path: Path) -> Profile:
    return convert(read_toml(read_text(path)), Profile)


@cache
def _shipped(name: str) -> Profile:
    return _read(Path(__file__).with_name(f"{name}.toml"))


def suiting(price: int) -> Profile:
    return _shipped("penny" if price < 2 * DOLLAR else "deep" if price < 60 * DOLLAR else "busy")


def _metas() -> dict[str, Any]:
    info = inspect.type_info(Profile)
    assert isinstance(info, inspect.StructType)
    return {field.name: field.type for field in info.fields}


def bounded(figures: dict[str, float]) -> Profile:
    """Each figure held to its range, and to four digits."""
    ranges = {name: (meta.type.ge, meta.type.le) for name, meta in _metas().items()}
    held = {name: min(max(figures[name], low), high) for name, (low, high) in ranges.items()}
    return Profile(**{name: float(f"{value:.4g}") for name, value in held.items()})


def as_toml(profile: Profile) -> str:
    lines = []
    for name, meta in _metas().items():
        line = f"{name} = {getattr(profile, name):.12g}"
        lines.append(f"{line:24}# {meta.extra_json_schema['description']}\n")
    return "".join(lines)
