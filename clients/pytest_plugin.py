"""The pytest plugin: the `crossbook` fixture, marker and ini option.

Every pytest run loads this module, so it imports the rest only when a test asks for a venue, and
uses nothing that an old pytest lacks.
"""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .fixture import VenueFixture, Venues

_MARKER = 'crossbook(config="venue.toml") or crossbook(toml="...")'
_LOG_LINES = 200

_venues: dict[pytest.Config, Venues] = {}
_lent: dict[str, VenueFixture] = {}  # by test


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("crossbook_config", "The TOML file of the crossbook fixture's venue.")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "crossbook(config=None, toml=None): run the crossbook fixture's venue from this file,"
        " relative to the root directory, or from this TOML text.",
    )


@pytest.fixture
def crossbook(request: pytest.FixtureRequest) -> Iterator[VenueFixture]:
    """A clean Crossbook venue: `ports`, `admin`, `client`, `admin_client`, `run` and `log`."""
    from .fixture import QUIET_VENUE, Venues
    from .venues.launch import LaunchError

    run = request.config
    if run not in _venues:
        _venues[run] = Venues()
        run.add_cleanup(lambda: _venues.pop(run).close())
    venues, config = _venues[run], _chosen(request)
    try:
        venue = venues.lend(QUIET_VENUE if config is None else config)
    except (LaunchError, OSError) as error:
        raise pytest.fail.Exception(f"crossbook: {error}", pytrace=False) from None
    _lent[request.node.nodeid] = venue
    yield venue
    if (status := venues.take_back(venue)) is not None:
        pytest.fail(f"crossbook: the venue died during the test, with status {status}", False)


def _chosen(request: pytest.FixtureRequest) -> str | Path | None:
    """The nearest marker's config, or else the ini option's."""
    config, marker = request.config, request.node.get_closest_marker("crossbook")
    if marker is not None and (marker.args or marker.kwargs):
        match [*(("config", each) for each in marker.args), *marker.kwargs.items()]:
            case [("toml", str(text))]:
                return text
            case [("config", str() | os.PathLike() as path)] if "\n" not in str(path):
                return config.rootpath / path
        pytest.fail(f"crossbook: write the marker as {_MARKER}", False)
    named: str = config.getini("crossbook_config")
    folder = config.inipath.parent if config.inipath else config.rootpath
    return folder / named if named else None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    outcome = yield
    if item.nodeid not in _lent or outcome.excinfo:
        return
    report = outcome.get_result()
    if report.failed:
        lines = _lent[item.nodeid].log().splitlines()
        if len(lines) > _LOG_LINES:
            lines[:-_LOG_LINES] = [f"({len(lines) - _LOG_LINES} earlier lines are left out)"]
        report.sections.append(("Crossbook venue log", "\n".join(lines) or "(nothing was logged)"))
    if report.when == "teardown":
        del _lent[item.nodeid]  # a rerun of the test may get another
