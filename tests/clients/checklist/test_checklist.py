"""`crossbook certify-client`. Heartbeats take real seconds, so all the runs are made at once."""

import asyncio
import datetime
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from html.parser import HTMLParser
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from crossbook.cli import app
from crossbook.clients import AdminClient
from crossbook.clients.checklist import probe, reports
from crossbook.clients.checklist.items import ITEMS
from crossbook.clients.checklist.program import Program
from crossbook.clients.checklist.run import Checklist, Verdict
from crossbook.clients.checklist.traffic import Entry
from crossbook.clients.port import described
from tests.venue import BASE, port, running

from . import faulty_clients

pytestmark = pytest.mark.xdist_group("checklist")

NAMES = [each.name for each in ITEMS]
WIRES = {
    "ouch42": ("ouch42", ""),
    "ouch50": ("ouch50", ""),
    "rash": ("rash", ""),
    "rash10": ("rash", 'version = "1.0"'),
    "fix": ("fix", ""),
    "fix-strict": ("fix", 'strict = true\ncomp_id = "NSDQ"'),
    "flite": ("flite", ""),
    "flite-binary": ("flite", 'wire = "binary"'),
    "ouch42-cancel-on-disconnect": ("ouch42", "cancel_on_disconnect = true"),
}
# The item that fails, and what its verdict says. Before the cut an OUCH 4.2 port has sent eight
# messages: start of day, reject, accept, replace, cancel, accept, fill and break.
FAULTS = {
    ("ouch42", "NoHeartbeats"): ("heartbeat", "No heartbeat came"),
    ("fix", "TurnsHeartbeatsOff"): ("heartbeat", "HeartBtInt of 0"),
    ("ouch50", "ReusesTheRejectedId"): ("reject", "rejected id '7' again"),
    ("fix", "ReusesTheRejectedId"): ("reject", "rejected id '7' again"),
    ("ouch42", "NeverReplaces"): ("replace", "sent no replace request"),
    ("ouch42", "ReplacesOffTheTick"): ("replace", "sent 1, but the venue carried out no replace"),
    ("fix", "ReplacesOffTheTick"): ("replace", "sent 1, but the venue carried out no replace"),
    ("ouch50", "CancelsTheReplacedId"): ("cancel", "sent 1, but the venue carried out no cancel"),
    ("flite", "CancelsWhatHadExpired"): ("cancel", "sent 1, but the venue carried out no cancel"),
    ("rash", "DropsOnTheFill"): ("partial-fill", "connection ended after a fill"),
    ("fix", "DoesNotKnowTheFill"): ("partial-fill", "refused a message"),
    ("flite", "DropsOnTheBreak"): ("broken-trade", "connection ended after the break"),
    ("ouch42", "HangsOnTheBreak"): ("broken-trade", "fell silent"),
    ("fix", "RejectsTheBreak"): ("broken-trade", "refused a message"),
    ("ouch42", "StartsOver"): ("disconnect", "message 1, starting over; the next was 9"),
    ("ouch42", "AsksForTheLastAgain"): ("disconnect", "message 8, which it had already been"),
    ("ouch42", "SkipsOne"): ("disconnect", "message 10, and so skipped message 9"),
    ("rash", "IgnoresTheGap"): ("disconnect", "new messages only"),
    ("fix", "StartsOver"): ("disconnect", "starting over"),
    ("fix", "IgnoresTheGap"): ("disconnect", "no Resend Request"),
    ("fix", "ResetsItsNumbers"): ("disconnect", "141=Y"),
    ("flite", "LosesItsNumbers"): ("disconnect", "did not keep its sequence numbers"),
    ("ouch50", "TradesOnAfterTheKill"): ("kill-switch", "after the Kill Switch rejected one"),
    ("fix", "TradesOnAfterTheKill"): ("kill-switch", "after the Kill Switch rejected one"),
}
# The item that fails, and those that cannot be reached because of it.
BLOCKING_FAULTS = {
    ("ouch42", "WrongPassword"): ("login", NAMES[1:]),
    ("ouch50", "StaysAway"): ("disconnect", ["kill-switch"]),
}
NO_ORDERS = ("rash", "OrdersAnUnknownSymbol")
ONE_TRY = ("ouch42", "TriesOnceAfterTheKill")
FLOOD = ("ouch42", "FloodsOnTheBreak")
# The example as a program, or for speed its class. The command itself runs it on RASH 1.1.
PROGRAMS = ("ouch42", "ouch50", "rash10", "fix-strict", "flite")
GOOD = [(wire, "example" if wire in PROGRAMS else "Sound") for wire in WIRES]
EXAMPLE = [sys.executable, str(faulty_clients.EXAMPLE)]


# Only the waits that are meant to run out are short, so a slow machine changes no verdict.
TIMES_OUT = {
    "WrongPassword": ["login"],
    "NeverReplaces": ["replace"],
    "ReplacesOffTheTick": ["replace"],
    "CancelsTheReplacedId": ["cancel"],
    "CancelsWhatHadExpired": ["cancel"],
    "HangsOnTheBreak": ["broken-trade"],
    "IgnoresTheGap": ["disconnect"],
    "StaysAway": NAMES[-2:],
    "OrdersAnUnknownSymbol": NAMES[3:],
}
# Their verdicts tell of what they did before the wait ran out, so they need time to do it.
ACTS_FIRST = (
    "ReplacesOffTheTick",
    "CancelsTheReplacedId",
    "CancelsWhatHadExpired",
    "IgnoresTheGap",
)


class ShortSighted(AdminClient):
    async def activity(self, port, after=0, limit=100):
        return await super().activity(port, after, min(limit, 30))


def waits(client, item):
    """The item's --timeout and --watch."""
    if item == "kill-switch":
        watched_out = client != "TradesOnAfterTheKill"
    else:
        watched_out = client in ("NoHeartbeats", "TurnsHeartbeatsOff")
    short = 15 if client in ACTS_FIRST else 1
    return short if item in TIMES_OUT.get(client, ()) else 60, 1 if watched_out else 60


async def play(admin, name, client):
    at = described(await admin.port(name), "127.0.0.1", "secret")
    program = Program([*EXAMPLE, "AAPL", "11.00"]) if client == "example" else None
    checklist = Checklist(admin, at, timeout=60, watch=60, program=program)
    tasks = []

    def start(item):
        checklist._probe.timeout, checklist._probe.watch = waits(client, item.name)
        if item.name == "login" and not program:
            tasks.append(asyncio.create_task(getattr(faulty_clients, client)(at).main()))

    await checklist.play(start, lambda verdict: None)
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
    return {each.item.name: each for each in checklist.verdicts()}


async def command(folder, *arguments, interrupt_at=None):
    """The command itself, with both reports."""
    folder.mkdir()
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "crossbook", "certify-client", "--junit", folder / "junit.xml"),
        *("--html", folder / "new" / "report.html", *arguments),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    output = b""
    if interrupt_at:
        output = await process.stdout.readuntil(interrupt_at)
        process.terminate()
    output += (await process.communicate())[0]
    cases = ElementTree.parse(folder / "junit.xml").iter("testcase")
    return SimpleNamespace(
        status=process.returncode,
        output=output.decode(),
        junit={x.get("name"): [(y.tag, y.get("message")) for y in x] for x in cases},
        html=(folder / "new" / "report.html").read_text(),
    )


async def all_runs(folder):
    cases = [*GOOD, *FAULTS, *BLOCKING_FAULTS, NO_ORDERS, ONE_TRY, FLOOD]
    config = BASE + port("idle", "ouch42") + '[admin]\ntoken = "operator"\n'
    for number, (wire, _) in enumerate(cases):
        protocol, extra = WIRES[wire]
        config += f'[[participants]]\nmpid = "M{number}"\n'
        if protocol.startswith("ouch"):  # on a slow machine, a silent client would be cut off
            extra += "\nidle_timeout = 600"
        config += port(f"p{number}", protocol, [f"M{number}"], extra)
    (folder / "venue.toml").write_text(config)
    # One write, since the command prints to the same pipe meanwhile.
    idles = "import os, time; password = os.environb[b'CROSSBOOK_PASSWORD'] * 2;"
    idles += " os.write(1, b'pid %d %b !' % (os.getpid(), password)); time.sleep(100)"
    wrong = ("env", "CROSSBOOK_PASSWORD=wrong", *EXAMPLE)
    async with (
        running(config) as venue,
        AdminClient(venue.admin, "operator") as admin,
        ShortSighted(venue.admin, "operator") as short_sighted,
    ):
        on_running = ("--venue", venue.admin, "--config", folder / "venue.toml")
        work = {
            case: play(short_sighted if case == FLOOD else admin, f"p{number}", case[1])
            for number, case in enumerate(cases)
        }
        work["good"] = command(
            folder / "a", "--port", "rash", "--skip", "cancel", "--watch", "30", "--", *EXAMPLE
        )
        work["2026"] = command(folder / "d", "--rules", "2026", "--watch", "30", "--", *EXAMPLE)
        work["other rules"] = asyncio.to_thread(
            subprocess.run,
            [sys.executable, "-m", "crossbook", "certify-client", *on_running, "--rules", "2026"],
            capture_output=True,
        )
        work["refused"] = command(folder / "b", "--", *wrong)
        work["stopped"] = command(
            folder / "c", *on_running, "--", sys.executable, "-c", idles, interrupt_at=b"!"
        )
        runs = dict(zip(work, await asyncio.gather(*work.values()), strict=True))
        runs["ports"] = await admin.ports()
        runs["mpids"] = (await admin.call("GET", "/v1/mpids"))["mpids"]
    return runs


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # The clients share one loop. After a stall, a heartbeat can leave before a fill is read.
        patch.setattr(probe, "CROSSING_SECONDS", 4)
        return asyncio.run(all_runs(tmp_path_factory.mktemp("checklist")))


def not_passed(verdicts):
    return {name: each.outcome for name, each in verdicts.items() if each.outcome != "passed"}


def skipped_on(wire):
    return {"replace": "skipped"} if wire.startswith("rash") else {}


@pytest.mark.parametrize(("wire", "client"), [*GOOD, ONE_TRY])
def test_a_good_client_passes_with_evidence(runs, wire, client):
    verdicts = runs[wire, client]
    assert not_passed(verdicts) == skipped_on(wire), [each.text for each in verdicts.values()]
    assert all(each.evidence for each in verdicts.values() if each.outcome == "passed")


@pytest.mark.parametrize(("wire", "client"), FAULTS)
def test_a_faulty_client_fails_just_its_own_item(runs, wire, client):
    verdicts, (item, text) = runs[wire, client], FAULTS[wire, client]
    expected = {item: "failed"} | skipped_on(wire)
    assert not_passed(verdicts) == expected, "\n".join(x.text for x in verdicts.values())
    assert text in verdicts[item].text


@pytest.mark.parametrize(("wire", "client"), BLOCKING_FAULTS)
def test_what_a_fault_puts_out_of_reach_is_not_a_pass(runs, wire, client):
    item, beyond = BLOCKING_FAULTS[wire, client]
    expected = {item: "failed"} | dict.fromkeys(beyond, "not reached")
    assert not_passed(runs[wire, client]) == expected


def test_orders_that_are_all_rejected_are_not_entered(runs):
    assert not_passed(runs[NO_ORDERS]) == {
        "enter": "failed",
        "replace": "skipped",
        "cancel": "failed",
        **dict.fromkeys(NAMES[6:], "not reached"),
    }


def test_one_try_after_the_kill_is_noted(runs):
    assert "It sent 1 more before a reject could reach it" in runs[ONE_TRY]["kill-switch"].text


def test_an_item_that_could_not_be_watched_is_not_a_pass(runs):
    assert not_passed(runs[FLOOD])["broken-trade"] == "not reached"


def test_a_pass_without_heartbeats_says_how_little_it_shows(runs):
    assert "hung would look the same" in runs["ouch42", "NoHeartbeats"]["partial-fill"].text


def test_the_venue_is_left_with_no_fault_and_no_kill(runs):
    assert not any(x["faults"]["delay"] or x["faults"]["reject_next"] for x in runs["ports"])
    assert not any(each["killed"] for each in runs["mpids"])


def test_the_command_launches_a_venue_and_the_program(runs):
    run = runs["good"]
    assert run.status == 0, run.output
    assert "Log in as BRVO02, password secret" in run.output
    assert "holding 100 shares" in run.output  # of two fills, one was broken
    assert run.junit == {name: [] for name in NAMES} | {
        "replace": [("skipped", "RASH has no replace.")],
        "cancel": [("skipped", "It was left out with --skip.")],
    }
    assert "<h1>Certified: 8 passed, 2 skipped</h1>" in run.html


def test_the_rulebook_can_be_chosen_and_is_named(runs):
    run, edition = runs["2026"], "Rulebook: 2026, with OUCH 4.2"
    assert run.status == 0, run.output
    assert (edition in run.output, edition in run.html) == (True, True)
    assert runs["other rules"].returncode == 2
    assert b"its rulebook is filings, not 2026" in runs["other rules"].stderr


def test_a_refused_login_is_explained_as_soon_as_the_program_ends(runs):
    run = runs["refused"]
    assert run.status == 1
    assert "The venue warned: disconnected" in run.output
    assert "login refused: wrong username or password" in run.output
    assert run.junit["login"] == [
        ("failure", "failed: No login was accepted. The program exited with status 1.")
    ]
    assert run.junit["kill-switch"] == [("failure", "not reached: The client never logged in.")]


def test_a_stopped_run_stops_the_program_and_passes_nothing(runs):
    run = runs["stopped"]
    pid, password = re.search(r"pid (\d+) (\S+) !", run.output).groups()
    with suppress(ProcessLookupError):
        os.kill(int(pid), signal.SIGKILL)
        pytest.fail("the program was still running")
    assert (run.status, password) == (1, "secretsecret")
    assert "password as in the config" in run.output
    assert all(x == [("failure", "not reached: The run was stopped.")] for x in run.junit.values())


def test_a_clients_text_stays_text_in_the_page():
    nasty = '</table><script>alert("x")</script>&lt;\x1b[2J\n'
    view = dict.fromkeys(("name", "protocol", "username", "comp_id", "wire", "version"), nasty)
    at = described(view | {"port": 1, "mpids": []}, "127.0.0.1", "hunter2")
    entry = Entry(0, "received", 0, 0, {"type": nasty, nasty: nasty}, None)
    page = reports.page(at, [Verdict(ITEMS[0], "failed", nasty, 0, [entry])], datetime.datetime.min)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(page)
    assert "script" not in tags
    assert texts.count(r'</table><script>alert("x")</script>&lt;\x1b[2J\n') == 2  # verdict and type
    assert "hunter2" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--skip", "login"], "--skip takes heartbeat, reject"),
        (["--timeout", "nan"], "--timeout takes a number of seconds"),
        (["--junit", "venue.toml"], "would overwrite it"),
        (["--junit", "a", "--html", "a"], "a file each"),
        (["--html", "."], "cannot be written"),
        (["--config", "none.toml"], "cannot be read"),
        (["--venue", "somewhere"], "is not an admin URL"),
    ],
)
def test_a_wrong_command_is_explained(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(app, ["certify-client", *arguments])
    assert result.exit_code == 2
    assert message in result.output
