"""Mirrors (see mirror.py), each for a buy and then mirrored for a sell."""

from functools import partial

import pytest

from .mirror import Mirror


@pytest.fixture(params=["buy", "sell"])
def new_mirror(request):
    return partial(Mirror, request.param == "sell")


@pytest.fixture(params=["fixed", "managed"])
def port(request):
    return request.param


@pytest.fixture
def mirror(new_mirror, port):
    return new_mirror(port)


@pytest.fixture
def fixed(new_mirror):
    return new_mirror("fixed")


@pytest.fixture
def managed(new_mirror):
    return new_mirror("managed")
