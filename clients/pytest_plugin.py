"""The pytest plugin: the `crossbook` fixture, marker and ini option.

Every pytest run loads this module, so it imports the rest only when a test asks for a venue.
"""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .fixture import VenueFixture, Venues

_MARKER = 'crossbook(config="venue.toml") or crossbook(toml="...")'
_VENUES: pytest.StashKey[Venues] = pytest.StashKey()
_VENUE: pytest.StashKey[VenueFixture] = pytest.StashKey()
_LOG_LINES = 200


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
    """A clean Crossbook venue, with `ports`, `admin`, `client()`, `admin_client()` and `log()`."""
    from .fixture import QUIET_VENUE, Venues
    from .venues.launch import LaunchError

    if _VENUES not in request.config.stash:
        request.config.stash[_VENUES] = Venues()
        request.config.add_cleanup(request.config.stash[_VENUES].close)
    venues, config = request.config.stash[_VENUES], _chosen(request)
    try:
        venue = venues.lend(QUIET_VENUE if config is None else config)
    except (LaunchError, OSError) as error:
        raise pytest.fail.Exception(f"crossbook: {error}", pytrace=False) from None
    request.node.stash[_VENUE] = venue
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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and _VENUE in item.stash:
        lines = item.stash[_VENUE].log().splitlines()
        if len(lines) > _LOG_LINES:
            lines[:-_LOG_LINES] = [f"({len(lines) - _LOG_LINES} earlier lines are left out)"]
        report.sections.append(("Crossbook venue log", "\n".join(lines) or "(nothing was logged)"))
    if report.when == "teardown" and _VENUE in item.stash:
        del item.stash[_VENUE]  # a rerun of the test may get another
    return report
