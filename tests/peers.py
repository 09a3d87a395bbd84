"""Test peers that have no build for some Pythons."""

import sys

import pytest


def quickfix():
    """Where it can be installed it must be, so that its tests never skip unnoticed."""
    if sys.version_info >= (3, 13):
        return pytest.importorskip("quickfix", reason="quickfix-py has no build for this Python")
    return __import__("quickfix")
