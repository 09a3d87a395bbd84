"""`crossbook certify`."""

from __future__ import annotations

import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common import RulesOption, fail, read_config, read_overrides, run_until_stopped, write_junit
from .printing import counted, say

if TYPE_CHECKING:
    from collections.abc import Coroutine

    from ..clients.certify.junit import Result
    from ..clients.certify.loader import Scenario
    from ..clients.certify.player import PlayableScript
    from ..clients.certify.runner import Places, Run
    from ..clients.certify.settings import Settings


def certify(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SCENARIO",
            help="YAML files, or folders of them. By default, the shipped pack.",
            show_default=False,
        ),
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(
            "-k",
            metavar="TEXT",
            help="Only runs with this in their name, rule or protocol. Each -k narrows further.",
        ),
    ] = None,
    list_only: Annotated[
        bool, typer.Option("--list", help="Check and list the scenarios, and run nothing.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The TOML file of the venue to launch; by default, the scenarios' standard venue."
            " With --venue it gives the logins, which are otherwise the default venue's.",
        ),
    ] = None,
    rules: RulesOption = None,
    venue: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Use the running venue with this admin API, and launch none. Every scenario RESETS"
            " it: all its orders are lost.",
        ),
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            metavar="TOKEN",
            envvar="CROSSBOOK_ADMIN_TOKEN",
            help="The admin token for --venue. By default, the config's admin.token.",
        ),
    ] = None,
    mapped: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="PORT=ADDRESS",
            help="For --venue: reach a port elsewhere, as in 9001=49153 or ouch42=host:49153."
            " It can be repeated.",
        ),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=0.001,
            help="Fail a step if a port takes longer than this to answer.",
        ),
    ] = 10.0,
) -> None:
    """Run certification scenarios against a venue, over real sockets.

    Exits with 1 if one fails or the venue cannot be reached, and with 2 for a
    mistake in a scenario or the options. To test a client program, see
    certify-client.
    """
    from ..clients.certify import runner
    from ..clients.certify.junit import Result
    from .progress import bars

    if mapped and venue is None:
        fail("--map is for a running venue; give --venue", 2)
    places = dict(map(_place, mapped or ()))
    if not paths and (config or venue):
        fail("the shipped pack runs on its own venue; with --config or --venue, name scenarios", 2)
    if junit is not None and not list_only:  # an earlier report must not pass for this run's
        write_junit(
            junit,
            "crossbook certify",
            [Result("certify", failure="it did not finish; see what it printed")],
        )
    settings = _settings(config, running=venue is not None, rules=rules)
    any_rules = bool(paths) and not (rules or config or venue)
    scenarios = _load(paths or [], settings, select or [], any_rules)
    if list_only:
        for each in scenarios:
            note = " (skipped: for another rulebook)" if each.scripts[0].skipped else ""
            say(_heading(each) + note)
        say(_counted(scenarios))
        return
    scripts = [script for each in scenarios for script in each.scripts]
    tally = _Tally(scenarios)
    try:
        with bars() as show:
            run = runner.Run(timeout, tally.add, show)
            if venue is None:
                _run(runner.run_launched(scripts, run))
            else:
                _run(_on_running(venue, token or settings.token, settings, places, scripts, run))
    finally:
        if junit is not None:
            write_junit(junit, "crossbook certify", tally.results(), _rulebooks(scenarios))
    raise typer.Exit(tally.finish())


def _place(text: str) -> tuple[str, tuple[str, int]]:
    """With no host, the admin API's is meant."""
    from ..config.values import Address

    port, _, address = text.partition("=")
    try:
        parsed = Address.parse(address)
    except ValueError:
        fail(f"--map: expected PORT=ADDRESS, such as 9001=49153, not {text!r}", 2)
    return port.strip(), (parsed.host if address.rpartition(":")[0] else "", parsed.port)


def _heading(scenario: Scenario) -> str:
    return f"{scenario.name} - {scenario.rule}" if scenario.rule else scenario.name


def _counted(scenarios: list[Scenario]) -> str:
    runs = sum(len(each.scripts) for each in scenarios)
    return f"{counted(len(scenarios), 'scenario')} in {counted(runs, 'run')}"


def _rulebooks(scenarios: list[Scenario]) -> str:
    return " and ".join(sorted({script.rules for each in scenarios for script in each.scripts}))


def _settings(config: Path | None, running: bool, rules: str | None = None) -> Settings:
    from ..clients.certify.settings import STANDARD_VENUE, Settings
    from ..config import loader
    from ..config.schema import Config
    from ..engine.rulebook import RULEBOOKS

    path = config or (loader.DEFAULT_VENUE if running else STANDARD_VENUE)
    source, loaded = read_config(path, read_overrides(None, None, rules))
    citations = {name: each.cite for name, each in RULEBOOKS.items()}
    return Settings(source.text, source.folder, Config, loader.parse, citations, loaded.venue.rules)


def _load(
    paths: list[Path], settings: Settings, select: list[str], any_rules: bool
) -> list[Scenario]:
    """With no paths, the part of the pack that is for the venue's rulebook."""
    from dataclasses import replace

    from ..clients.certify import loader
    from ..clients.certify.junit import printable
    from ..config.text import read_text

    try:
        scenarios = loader.load(paths or [loader.PACK], settings, read_text, any_rules)
    except loader.Mistakes as error:
        typer.echo(printable(str(error)), err=True)
        fail(f"{len(error.mistakes)} to correct; nothing was run", 2)

    def wanted(script: PlayableScript) -> bool:
        if script.skipped and not paths:
            return False
        return all(text.lower() in f"{script.title}\n{script.rule}".lower() for text in select)

    scenarios = [replace(each, scripts=list(filter(wanted, each.scripts))) for each in scenarios]
    if not any(each.scripts for each in scenarios):
        fail(f"no scenario's name or rule has {' and '.join(map(repr, select))}; see --list", 2)
    return [each for each in scenarios if each.scripts]


def _run(work: Coroutine[None, None, None]) -> None:
    from ..clients import AdminError
    from ..clients.venues.launch import LaunchError

    try:
        run_until_stopped(work)
    except (AdminError, LaunchError) as error:
        fail(error)


async def _on_running(
    url: str,
    token: str | None,
    settings: Settings,
    places: Places,
    scripts: list[PlayableScript],
    run: Run,
) -> None:
    from ..clients import AdminClient
    from ..clients.certify import runner

    try:
        admin = AdminClient(url, token, on_progress=run.on_progress)
    except ValueError as error:
        fail(f"--venue: {error}", 2)
    say(f"Each scenario resets the venue at {admin.url} and stops its clock.")
    async with admin:
        try:
            await runner.run_on(admin, settings, places, scripts, run)
        except runner.WrongVenue as error:
            fail(f"{admin.url}: {error}", 2)


class _Tally:
    """Prints a line for each scenario as its last run ends, and the failures at the end."""

    def __init__(self, scenarios: list[Scenario]) -> None:
        self._scenarios = scenarios
        self._owners = {script: each for each in scenarios for script in each.scripts}
        self._results: dict[PlayableScript, Result] = {}
        self._done = 0
        self._started = time.monotonic()

    def add(self, script: PlayableScript, result: Result) -> None:
        self._results[script] = result
        scenario = self._owners[script]
        if not all(each in self._results for each in scenario.scripts):
            return
        verdicts = {_verdict(self._results[each]) for each in scenario.scripts}
        word = "FAIL" if "failed" in verdicts else "ok" if "passed" in verdicts else "skip"
        self._done += 1
        total = str(len(self._scenarios))
        say(f"{self._done:{len(total)}}/{total} {word:4} {_heading(scenario)}")

    def results(self) -> list[Result]:
        """In the files' order. A run that was never reached is a failure, not a pass."""
        from ..clients.certify.junit import Result

        return [
            self._results.get(script) or Result(script.title, failure="not run: certify stopped")
            for script in self._owners
        ]

    def finish(self) -> int:
        """The exit status."""
        for scenario in self._scenarios:
            results = [self._results[script] for script in scenario.scripts]
            failed = [each for each in results if each.failure]
            for each in results:
                if each.skipped:
                    say(f"SKIPPED {each.name}: {each.skipped}")
            told: dict[str | None, list[str]] = {}
            for each in failed:
                told.setdefault(each.failure, []).append(each.name)
            for failure, names in told.items():
                say("\n" + "".join(f"FAILED {name}\n" for name in names) + str(failure))
        counts = Counter(map(_verdict, self._results.values()))
        summary = ", ".join(
            f"{counts[x]} {x}" for x in ("passed", "failed", "skipped") if counts[x]
        )
        seconds = time.monotonic() - self._started
        say(f"\nRulebook: {_rulebooks(self._scenarios)}")
        say(f"{_counted(self._scenarios)}: {summary} in {seconds:.1f} s")
        if counts["skipped"] == len(self._results):
            fail("nothing could be run on this venue", 2)
        return 1 if counts["failed"] else 0


def _verdict(result: Result) -> str:
    return "failed" if result.failure else "skipped" if result.skipped else "passed"
