import os

import pytest

from crossbook.build import is_compiled


def pytest_addoption(parser):
    parser.addoption("--compiled", action="store_true", help="insist on the mypyc build")


def pytest_configure(config):
    os.environ["CROSSBOOK_CACHE"] = ""  # nothing is left in the home folder
    if config.getoption("--compiled") and not is_compiled():
        raise pytest.UsageError("--compiled was given, but the crossbook in use is plain Python")


def pytest_collection_modifyitems(config, items):
    if not is_compiled():  # nothing to compare with; `make test-compiled` runs these
        items[:] = [item for item in items if item.path.parent.name != "compiled"]
