"""Desks (see desk.py), each for a buy and then mirrored for a sell."""

from functools import partial

import pytest

from .desk import Desk


@pytest.fixture(params=["buy", "sell"])
def new_desk(request):
    return partial(Desk, request.param == "sell")


@pytest.fixture(params=["fixed", "managed"])
def port(request):
    return request.param


@pytest.fixture
def desk(new_desk, port):
    return new_desk(port)


@pytest.fixture
def fixed(new_desk):
    return new_desk("fixed")


@pytest.fixture
def managed(new_desk):
    return new_desk("managed")
