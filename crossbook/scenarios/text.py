"""YAML with a step on each line, as the shipped scenarios are written."""

import re
import sys
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import yaml

from ..engine.units import format_price, format_time

_WORD = re.compile(r"[A-Za-z][\w./-]*", re.ASCII)
_NOT_TEXT = ("null", "true", "false", "yes", "no", "on", "off")


class Time(int):
    """Of day, in nanoseconds."""


def dollars(units: int) -> Decimal | None:
    return Decimal(format_price(units)) if units else None


def flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, Time):
        return format_time(value)
    if not isinstance(value, str):
        return f"{value:f}" if isinstance(value, Decimal) else str(value)
    if _WORD.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return str(value)
    return yaml.safe_dump(str(value), default_style='"', width=sys.maxsize).strip()


def document(head: Mapping[str, Any], venue: Mapping[str, Any], steps: list[Any]) -> str:
    """A step is its verb and its value. That of `expect` is a list."""
    lines = [f"{key}: {flow(value)}" for key, value in head.items()]
    return "\n".join([*lines, "venue:", *_venue(venue), "steps:", *_steps(steps), ""])


def _venue(venue: Mapping[str, Any]) -> Iterator[str]:
    for key, value in venue.items():
        if key in ("symbols", "participants", "ports"):
            yield f"  {key}:"
            yield from (f"    {flow(name)}: {flow(row)}" for name, row in value.items())
        else:
            yield f"  {key}: {flow(value)}"


def _steps(steps: list[tuple[str, Any]]) -> Iterator[str]:
    for verb, value in steps:
        if verb == "expect" and len(value) > 1:
            yield "  - expect:"
            yield from (f"      - {flow(each)}" for each in value)
        else:
            yield f"  - {verb}: {flow(value[0] if verb == 'expect' else value)}"
