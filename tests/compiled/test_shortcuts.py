"""native/shortcuts.c, in a small module of its own, where the usual case does not hold."""

import shutil
import subprocess
import sys
from fractions import Fraction
from importlib import import_module
from math import floor
from pathlib import Path

import pytest
from msgspec import defstruct

from crossbook.engine.kinds import Side

SOURCE = """
from fractions import Fraction
from math import floor

def read(owner: object, name: str) -> object:
    return getattr(owner, name)

def doubled(number: int) -> object:
    return number * 2

def bracketed(first: str, second: str) -> str:
    return f"<{first}{second}>"

def imported() -> object:
    return Fraction, floor
"""
SETUP = """
import runpy, setuptools, mypyc.build
built = mypyc.build.mypycify(["small.py"])
runpy.run_path("native/shortcuts.py")["take_shortcuts"](built[0])
setuptools.setup(name="small", packages=[], ext_modules=built)
"""


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    shutil.copytree(Path(__file__).resolve().parents[2] / "native", folder / "native")
    (folder / "small.py").write_text(SOURCE)
    subprocess.run([sys.executable, "-c", SETUP, "build_ext", "-i"], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        module = import_module("small")
    assert module.__file__.endswith(".so")
    return module


def test_each_class_has_its_own_slots(small):
    names = [f"field{at}" for at in range(40)]
    kinds = [defstruct("Turned", names[at:] + names[:at]) for at in range(len(names))]
    for _ in range(2):
        for kind in kinds:  # more pairs than the table holds
            owner = kind(*kind.__struct_fields__)
            assert [small.read(owner, name) for name in names] == names


def test_a_slot_that_is_emptied_or_covered_is_seen_to_be(small):
    class Base:
        __slots__ = ("price",)

    class Order(Base):
        pass

    order = Order()
    order.price = 5
    assert [small.read(order, "price") for _ in range(3)] == [5, 5, 5]
    del order.price
    with pytest.raises(AttributeError):
        small.read(order, "price")
    order.price = 6
    assert small.read(order, "price") == 6
    Base.price = property(lambda _: 7)
    assert small.read(order, "price") == 7


def test_a_slot_of_another_class_is_not_read(small):
    owner = type("Thief", (), {"price": defstruct("Quote", ["price"]).price})()
    for _ in range(2):
        with pytest.raises(TypeError):
            small.read(owner, "price")


def test_numbers_of_any_size_keep_their_values(small):
    numbers = [*range(-999, 999), *[(1 << bits) + by for bits in range(58, 70) for by in (-1, 0)]]
    for number in numbers * 2:
        assert small.doubled(number) == small.doubled(number) == number * 2


@pytest.mark.parametrize("text", ["", "plain", "é", "€", "\U0001f4c8", "\0", Side.BUY])
def test_text_of_any_width_is_joined(small, text):
    assert small.bracketed("a", text) == f"<a{text}>"
    assert small.bracketed(text, text).isascii() == text.isascii()


def test_a_function_is_looked_up_each_time(small, monkeypatch):
    assert small.imported() == (Fraction, floor)
    monkeypatch.setattr(small, "floor", round)
    assert small.imported() == (Fraction, round)


def test_no_reference_is_lost_or_kept(small):
    value, text, number = object(), "é" * 9, small.doubled(123_456)
    owner = defstruct("Quote", ["price"])(value)
    small.imported()
    before = [sys.getrefcount(each) for each in (value, text, number, Fraction)]
    for _ in range(100):
        small.read(owner, "price"), small.bracketed(text, text)
        small.doubled(123_456), small.imported()
    assert [sys.getrefcount(each) for each in (value, text, number, Fraction)] == before
