"""Untyped data to typed structs, with errors that name the key and the fix."""

import difflib
import enum
import re
from decimal import Decimal
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from .values import MOST_SHOWN, Scalar, shown

T = TypeVar("T")


class Invalid(ValueError):
    def __init__(self, key: str, problem: str) -> None:
        key = key if key.isprintable() and len(key) <= MOST_SHOWN else shown(key)
        super().__init__(f"{key}: {problem}" if key else problem)


def convert(data: object, kind: type[T]) -> T:
    data = _tidy(data, inspect.type_info(kind), "")
    try:
        return msgspec.convert(data, kind, dec_hook=_parse)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).rpartition(" - at `$")
        if not problem:
            problem, key = key, ""
        raise Invalid(key.strip(".`"), _reword(problem)) from None


def _parse(kind: type, value: object) -> object:
    assert issubclass(kind, Scalar)
    return kind.parse(value)


def _reword(problem: str) -> str:
    words = {
        "str": "text in quotes",
        "int": "a whole number",
        "float": "a number",
        "decimal": "a decimal number",
        "bool": "true or false",
        "object": "a table of keys",
        "array": "a list in [brackets]",
        "date": "a date such as 2026-03-02",
    }
    if not problem.startswith(("Expected `", "Invalid RFC")):
        return problem
    if problem.startswith("Invalid RFC"):
        return f"expected {words['date']}"
    problem = re.sub(r"`(\w+)(?: \| null)?`", lambda found: words.get(found[1], found[1]), problem)
    return problem[0].lower() + problem[1:]


def suggest(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word[:MOST_SHOWN].lower(), known, 1)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(known)}"


def _tidy(data: Any, info: inspect.Type, key: str) -> Any:
    """Check the keys and choices, where we can say more than msgspec would."""
    if type(data) is int and data.bit_length() > 128:  # Python refuses even to print some
        raise Invalid(key, "is far too large; use a smaller number")
    match info:
        case inspect.UnionType():
            for member in info.types:
                data = _tidy(data, member, key)
        case inspect.StructType() if isinstance(data, dict):
            return _tidy_table(data, info, key)
        case inspect.CollectionType() if isinstance(data, list):
            return [_tidy(each, info.item_type, f"{key}[{at}]") for at, each in enumerate(data)]
        case inspect.ListType() if isinstance(data, dict):
            raise Invalid(key, f"expected a list; in a file, write [[{key}]] with double brackets")
        case inspect.LiteralType() | inspect.EnumType() if data is not None:
            return _choose(data, info, key)
        case inspect.FloatType() if isinstance(data, Decimal):
            return float(data)
    return data


def _tidy_table(data: dict[str, Any], info: inspect.StructType, key: str) -> dict[str, Any]:
    fields = {field.encode_name: field for field in info.fields}
    prefix = f"{key}." if key else ""
    for name in data:
        if name not in fields:
            fix = suggest(name, list(fields)) if fields else "this takes no keys"
            raise Invalid(f"{prefix}{name}", f"unknown key; {fix}")
    for name, field in fields.items():
        if field.required and name not in data:
            raise Invalid(f"{prefix}{name}", "is missing; add it")
    return {name: _tidy(each, fields[name].type, f"{prefix}{name}") for name, each in data.items()}


def _choose(data: object, info: inspect.LiteralType | inspect.EnumType, key: str) -> object:
    if isinstance(info, inspect.LiteralType):
        choices: list[object] = list(info.values)
    else:
        members: list[enum.Enum] = list(info.cls)
        choices = [member.value for member in members]
    by_text = {str(choice).lower(): choice for choice in choices}
    text = (data if isinstance(data, str) else shown(data)).strip().lower()
    if text not in by_text:
        raise Invalid(key, f"{shown(data)} is not a choice; {suggest(text, list(by_text))}")
    return by_text[text]
