"""Each Cython module against the Python one that it stands in for."""

import datetime
import random
import runpy
import struct
from enum import IntEnum
from pathlib import Path

import pytest
from msgspec import UNSET, Struct, field

from crossbook.engine.commands import Command
from crossbook.engine.events import Event
from crossbook.engine.kinds import Side
from crossbook.engine.reasons import Reason, Why
from crossbook.engine.terms import Attributes, Terms
from crossbook.protocols import packing
from crossbook.protocols.fix import wire
from crossbook.server.storage import encoding
from crossbook.server.storage.records import Batch, family
from tests.protocols.test_fix_wire import BODY, messages, spoiled

CHECKOUT = Path(__file__).resolve().parents[2]
EDGES = [(1 << bits) + by for bits in (0, 4, 5, 7, 8, 16, 31, 32, 63, 64) for by in (-1, 0, 1)]


def referee(module):
    assert module.__file__.endswith(".so")
    source = CHECKOUT.joinpath(*module.__name__.split(".")[1:]).with_suffix(".py")
    return runpy.run_path(str(source), run_name=module.__name__)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except Exception as error:
        return type(error)


def test_fix_is_framed_and_read_alike():
    rng, python = random.Random(2), referee(wire)
    for raw in messages(2):
        entry = spoiled(b"20260302-15:00:00.123" + BODY, rng)
        for name, *arguments in (
            ("checksum", raw),
            ("plain_fields", raw),
            ("enclose", b"8=FIX.4.2\x019=", raw),
            ("sound_frame", bytearray(b"x" + raw), rng.choice([1, 1, 1, 0, 999]), 380),
            ("frame", b"8=FIX.4.0\x019=", b"\x0152=", rng.choice([17, 21]), len(raw), entry),
        ):
            assert outcome(getattr(wire, name), *arguments) == outcome(python[name], *arguments)


def argument(rng, code):
    if rng.random() < 0.05:
        return rng.choice([None, True, -1, 1.0, "A", b"", bytearray(b"A"), *EDGES])
    if code[-1] in "sc":
        return rng.randbytes(1 if code == "c" else rng.randrange(20))
    return rng.getrandbits(rng.randrange(8 * struct.calcsize(code) + 1))


def test_messages_are_packed_and_unpacked_alike():
    rng, python, packed = random.Random(3), referee(packing), 0
    for _ in range(3000):
        kinds = ["c", "s", "0s", "8s", "14s", *"BHIQ", *["i"] * (rng.random() < 0.1)]
        codes = rng.choices(kinds, k=rng.choice([0, 1, 3, 9, 32, 33]))
        layout = struct.Struct(rng.choice(">>>><") + "".join(codes))
        values = [argument(rng, code) for code in codes][rng.random() < 0.05 :]
        expected = outcome(python["packer"](layout), *values)
        assert outcome(packing.packer(layout), *values) == expected
        packed += isinstance(expected, bytes)
        data = rng.choice([bytes, bytearray])(rng.randbytes(layout.size + 1)[rng.randrange(3) :])
        assert outcome(packing.unpacker(layout), data) == outcome(python["unpacker"](layout), data)
    assert 1000 < packed < 2900


@pytest.mark.parametrize("sizes", [[], [9, 254, 255, 256, 65_534], [9] * 999, [8], [65_535]])
def test_packets_are_made_and_counted_alike(sizes):
    rng, ours, theirs = random.Random(4), [1] * 256, [1] * 256
    batch = [rng.randbytes(size) for size in sizes]
    expected = outcome(referee(packing)["sequenced"], batch, 8, theirs)
    assert outcome(packing.sequenced, batch, 8, ours) == expected
    assert ours == theirs or not isinstance(expected, bytes)


class Odd(Struct, omit_defaults=True, tag=7):
    renamed: int = field(default=0, name="other")
    empty: list[int] = []


class Number(IntEnum):
    ONE = 1


STRUCTS = [*family(Event), *family(Command), Attributes, Terms, Why, Batch, Odd]
PLAIN = [
    None,
    True,
    False,
    0,
    "",
    (),
    [],
    1.5,
    {"a": 1},
    "é",
    datetime.date(2026, 3, 2),
    Number.ONE,
]


def anything(rng, depth):
    kind = rng.randrange(7 if depth else 4)
    if kind == 0:
        return rng.choice(EDGES[:-2]) * rng.choice([1, 1, 1, -1]) // rng.choice([1, 2])
    if kind == 1:
        return rng.choice(["x", b"x"]) * rng.choice(EDGES[:18])
    if kind < 4:
        return rng.choice(PLAIN if kind == 2 else [*Side, *Reason])
    if kind == 4:
        items = [anything(rng, 0) for _ in range(rng.choice([0, 1, 15, 16]))]
        return rng.choice([list, tuple])(items)
    made = rng.choice(STRUCTS)
    names = made.__struct_fields__
    needed = len(names) - len(made.__struct_defaults__)
    given = [name for at, name in enumerate(names) if at < needed or rng.random() < 0.3]
    return made(**{name: anything(rng, depth - 1) for name in given})


def test_records_are_encoded_alike():
    rng, encode, encoded = random.Random(5), referee(encoding)["encode"], 0
    for value in [
        Why(Reason.IOC, UNSET),
        Attributes(UNSET),
        [0] * 65_535,
        [0] * 65_536,
        *[anything(rng, 2) for _ in range(10_000)],
    ]:
        expected = outcome(encode, value)
        assert outcome(encoding.encode, value) == expected
        encoded += isinstance(expected, bytes)
    assert encoded > 9000


def test_what_cannot_be_encoded_is_refused_alike():
    circle = []
    circle.append(circle)
    for value in (circle, object(), [1 << 64], "\ud800"):
        expected = outcome(referee(encoding)["encode"], value)
        assert issubclass(expected, Exception)
        assert outcome(encoding.encode, value) is expected
