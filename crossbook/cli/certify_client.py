"""`crossbook certify-client`."""

from __future__ import annotations

import datetime
import json
import math
import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .common import (
    cancel_when_stopped,
    check_report_name,
    fail,
    load_config,
    option,
    read_overrides,
)

if TYPE_CHECKING:
    from collections.abc import Coroutine

    from ..clients import AdminClient, Port
    from ..clients.checklist.items import Item
    from ..clients.checklist.run import Checklist, Verdict
    from ..config.schema import Config

_MOST_WARNINGS = 10


def certify_client(
    command: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="-- COMMAND",
            help="Your program. It finds the venue in CROSSBOOK_HOST, CROSSBOOK_PORT,"
            " CROSSBOOK_PROTOCOL, CROSSBOOK_USERNAME and CROSSBOOK_PASSWORD. Without it, start the"
            " program yourself once the address is printed.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        str | None,
        option(
            "NAME",
            "The port to certify on, such as ouch50 or fix. It must have no client yet. By"
            " default, the first that takes orders.",
        ),
    ] = None,
    junit: Annotated[Path | None, option("FILE", "Write the verdicts as JUnit XML.")] = None,
    html: Annotated[
        Path | None, option("FILE", "Write the verdicts and their evidence as HTML.")
    ] = None,
    skip: Annotated[
        list[str] | None,
        option(
            "ITEM",
            "Leave out heartbeat, reject, enter, replace, cancel, partial-fill, broken-trade,"
            " disconnect or kill-switch. It can be repeated.",
        ),
    ] = None,
    config: Annotated[
        Path | None,
        option(
            "FILE",
            "The TOML file of the venue to launch; by default, one with no background market."
            " With --venue it gives the passwords, which are otherwise the default venue's.",
        ),
    ] = None,
    rules: Annotated[
        str | None,
        option(
            "NAME",
            "The rulebook: filings, or 2026 for today's rules. By default the running venue's,"
            " the config's, or else filings.",
        ),
    ] = None,
    venue: Annotated[
        str | None,
        option(
            "URL",
            "Use the running venue with this admin API, and launch none. The client's MPID loses"
            " all its orders.",
        ),
    ] = None,
    token: Annotated[
        str | None,
        option(
            "TOKEN",
            "The admin token for --venue. By default, the config's admin.token.",
            "--token",
            envvar="CROSSBOOK_ADMIN_TOKEN",
        ),
    ] = None,
    timeout: Annotated[float, option("SECONDS", "How long an item waits for the client.")] = 60.0,
    watch: Annotated[
        float,
        option(
            "SECONDS",
            "How long the client must send no order after the Kill Switch, and how late its"
            " heartbeat may be. At least 1.",
        ),
    ] = 3.0,
) -> None:
    """Play a checklist against your own client program.

    Exits with 1 unless every item passes or is skipped, and with 2 if the
    options are wrong or the venue or the program cannot be run.
    """
    from ..clients import AdminClient
    from ..clients.checklist.program import Program
    from ..clients.fixture import QUIET_VENUE
    from ..clients.venues.launch import LaunchError, VenueProcess

    _check(skip or [], timeout, watch)
    path = config or (None if venue else QUIET_VENUE)
    loaded = load_config(path, read_overrides(None, None, rules))
    _clear_reports(junit, html)
    with ExitStack() as stack:
        log_file = None
        if venue is None:
            try:
                launched = stack.enter_context(VenueProcess(config or QUIET_VENUE, rules=rules))
            except LaunchError as error:
                fail(error, 2)
            venue, token, log_file = launched.admin, None, launched.log_file
        try:
            admin = AdminClient(venue, token or loaded.admin.token)
        except ValueError as error:
            fail(f"--venue: {error}", 2)
        options: dict[str, Any] = {"timeout": timeout, "watch": watch, "skip": skip or []}
        options["program"] = Program(command) if command else None
        if not _run(_certify(admin, loaded, config is None, rules, port, junit, html, **options)):
            if log_file is not None:
                _show_warnings(log_file)
            raise typer.Exit(1)


def _check(skip: list[str], timeout: float, watch: float) -> None:
    from ..clients.checklist.items import ITEMS

    optional = [each.name for each in ITEMS[1:]]
    for name in skip:
        if name not in optional:
            fail(f"--skip takes {', '.join(optional)}; not {name!r}", 2)
    for name, seconds, least in (("--timeout", timeout, 0.1), ("--watch", watch, 1)):
        if not least <= seconds < math.inf:
            fail(f"{name} takes a number of seconds from {least} up, not {seconds:g}", 2)


def _clear_reports(junit: Path | None, html: Path | None) -> None:
    """Now, so that a bad path costs no run and an earlier report cannot pass for this one's."""
    if junit and html and os.path.realpath(junit) == os.path.realpath(html):
        fail(f"{junit}: give --junit and --html a file each", 2)
    for flag, path, example in (("--junit", junit, "junit.xml"), ("--html", html, "report.html")):
        if path is not None:
            check_report_name(flag, path, example)
            _write(path, b"")


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}", 2)


def _run(work: Coroutine[None, None, bool]) -> bool:
    """However we are told to stop, the firm's program is stopped and the reports are written."""
    import asyncio
    import signal

    from ..clients import AdminError
    from ..clients.checklist.program import ProgramError

    async def stoppable() -> bool:
        task = asyncio.ensure_future(work)
        task.get_loop().add_signal_handler(signal.SIGINT, task.cancel)
        cancel_when_stopped(task)
        await asyncio.wait([task])
        return not task.cancelled() and task.result()

    try:
        return asyncio.run(stoppable())
    except (AdminError, ProgramError) as error:
        fail(error, 2)


async def _certify(
    admin: AdminClient,
    config: Config,
    our_config: bool,
    asked_rules: str | None,
    name: str | None,
    junit: Path | None,
    html: Path | None,
    **options: Any,
) -> bool:
    from ..clients.checklist.run import Checklist

    async with admin:
        rules = (await admin.clock()).get("rules", "filings")
        if asked_rules not in (None, rules):
            fail(f"{admin.url}: its rulebook is {rules}, not {asked_rules}; correct --rules", 2)
        port = await _choose(admin, config, name)
        checklist = Checklist(admin, port, **options)

        def announce(item: Item) -> None:
            if item.name == "login":  # only now is the venue ready for it
                _greet(port, rules, admin.url, our_config)
            _say(f"{'...':11} {item.name:12} waiting for the client to {item.prompt}")

        try:
            await checklist.play(announce, _tell)
        finally:
            _report(checklist, rules, junit, html)
    return not any(each.bad for each in checklist.verdicts())


async def _choose(admin: AdminClient, config: Config, name: str | None) -> Port:
    from urllib.parse import urlsplit

    from ..clients.port import described
    from ..config.schema import ORDER_ENTRY

    views = {each["name"]: each for each in await admin.ports() if each["protocol"] in ORDER_ENTRY}
    view = views.get(next(iter(views), "") if name is None else name)
    if view is None:
        asked = "" if name is None else f" named {name!r}"
        fail(f"the venue has no order-entry port{asked}; it has {', '.join(views) or 'none'}", 2)
    if view["connections"]:
        fail(f"port {view['name']} already has a client; its login is the first item", 2)
    password = next((each.password for each in config.ports if each.name == view["name"]), None)
    host = urlsplit(admin.url).hostname if view["host"] in ("0.0.0.0", "::") else view["host"]
    return described(view, str(host), str(password or ""))


def _say(text: str) -> None:
    from ..clients.checklist.reports import one_line

    print(one_line(text), flush=True)


def _greet(port: Port, rules: str, admin: str, our_config: bool) -> None:
    """Only our own passwords are shown: they are in the docs anyway."""
    from ..clients.checklist.reports import rulebook
    from ..config.values import Address

    password = f", password {port.password if our_config else 'as in the config'}"
    login = f"{port.username} to {port.comp_id}" if port.comp_id else port.username
    protocol = " ".join(filter(None, (port.protocol, port.wire, port.version)))
    _say(f"Connect to {Address(*port.address)} (port {port.name}, protocol {protocol})")
    _say(f"Log in as {login}{password if port.password else ''}; MPIDs {' '.join(port.mpids)}")
    _say(rulebook(port, rules))
    _say(f"Console and admin API: {admin}")
    print()


def _tell(verdict: Verdict) -> None:
    from ..clients.checklist.reports import row

    word = verdict.outcome.upper() if verdict.bad else verdict.outcome
    _say(f"{word:11} {verdict.item.name:12} {verdict.text}")
    for entry in verdict.evidence if verdict.bad else ():
        _say(f"{'':24} " + "  ".join(row(entry)))


def _report(checklist: Checklist, rules: str, junit: Path | None, html: Path | None) -> None:
    from ..clients.certify.junit import render
    from ..clients.checklist import reports

    port, verdicts = checklist.port, checklist.verdicts()
    print(f"\n{reports.summary(verdicts)}", flush=True)
    if junit is not None:
        _write(junit, render("crossbook certify-client", reports.results(port, verdicts), rules))
    if html is not None:
        now = datetime.datetime.now(datetime.UTC)
        _write(html, reports.page(port, verdicts, now, rules).encode())


def _show_warnings(log_file: Path) -> None:
    """They say why a login was refused, which the port's activity does not."""
    lines = log_file.read_text("utf-8", "replace").splitlines()
    warnings = [json.loads(line) for line in lines if '"level": "warning"' in line]
    for each in [each for each in warnings if "port" in each][-_MOST_WARNINGS:]:
        shown = [f"{k}={v}" for k, v in each.items() if k not in ("event", "level", "timestamp")]
        _say(f"The venue warned: {each['event']}: {' '.join(shown)}")
