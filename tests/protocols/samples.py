"""Seeded inputs for the codec tests, and access to reference material outside the checkout."""

import os
from pathlib import Path

import pytest

from crossbook.protocols.layout import Digits, Text


def shared(name):
    path = Path(__file__).resolve().parents[3] / "shared" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{path} is absent")
    return path


def random_value(field, rng):
    if isinstance(field, Text):
        return "".join(rng.choices("ABCxyz019", k=rng.randint(0, field.width)))
    if isinstance(field, Digits):
        return rng.randrange(10**field.width)
    return rng.randint(field.lowest, field.highest)


def random_fields(layout, rng):
    return {name: random_value(field, rng) for name, field in layout.fields.items()}


def damage(data, rng):
    """Overwrite, drop or add a few bytes."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(data))
        data[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
    return bytes(data)


def split(data, rng):
    at = 0
    while at < len(data):
        step = rng.choice([1, 2, 3, 7, 50, 400])
        yield data[at : at + step]
        at += step
