"""`crossbook certify` as a user runs it: the pack, the manual, and each way to get a venue."""

import json
import os
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from crossbook.clients.certify.loader import STEPS
from crossbook.clients.certify.settings import SHIPPED_PROFILES
from crossbook.clients.venues.launch import VenueProcess
from crossbook.config import profiles
from tests.venue import BASE, port

ROOT = Path(__file__).parents[3]
PAGES = ("docs/guide/scenarios.md", "docs/reference/scenarios.md")
MANUAL = "".join((ROOT / page).read_text() for page in PAGES)
FIRST = re.findall(r"```yaml\n(.*?)```", MANUAL, re.S)[0]
COMMAND = [sys.executable, "-m", "crossbook", "certify"]
TOKEN = "the-operators-token"

OWN_VENUE = (
    BASE.replace('"manual"', '"running"').replace("AAPL", "ON")
    + f'[admin]\ntoken = "{TOKEN}"\n'
    + port("desk", "ouch42")
    + port("deskfix", "fix")
)
OWN_SCENARIO = """
name: A resting order
protocols: [ouch42, fix, rash]
steps:
  - place: {id: bid, port: desk, buy: 100, price: 11.10, symbol: ON}
  - book: {bids: [{price: 11.10}]}
  - call: {get: /v1/clock, answer: {clock: manual}}
"""


def certify(folder, *arguments):
    done = subprocess.run([*COMMAND, *arguments], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cases(path):
    """Each test case's name, and its failure or skip."""
    found = ElementTree.parse(path).iter("testcase")
    return {case.get("name"): case[0].tag if len(case) else None for case in found}


@pytest.mark.timeout(300)
@pytest.mark.parametrize(("rules", "options"), [("filings", []), ("2026", ["--rules", "2026"])])
def test_the_whole_pack_passes(tmp_path, rules, options):
    done = certify(tmp_path, "--junit", "out/junit.xml", *options)
    assert done.returncode == 0, done.stdout[done.stdout.find("FAILED") :] + done.stderr
    results = cases(tmp_path / "out" / "junit.xml")
    assert set(results.values()) == {None}
    assert f"Rulebook: {rules}\n" in done.stdout
    assert f'name="rules" value="{rules}"' in (tmp_path / "out" / "junit.xml").read_text()
    assert len({name.partition(" [")[0] for name in results}) >= 100


def test_the_pack_names_every_paragraph_and_ruling(tmp_path):
    *lines, _ = certify(tmp_path, "--list").stdout.splitlines()
    assert all(" - " in line for line in lines)
    rules = "\n".join(line.rpartition(" - ")[2] for line in lines)
    paragraphs = [
        *(f"4757(a)(1)({each})" for each in "ABCD"),
        *(f"4757(a)({each})" for each in ("2", "3", "4)(i", "4)(ii", "4)(iii")),
        *(f"4757(c)({each})" for each in ("i", "ii", "iii", "iv", "v")),
        *(f"4702(b)({each})" for each in ("4)(A", "4)(B", "4)(C", "5)(A")),
        *(f"4702(b)({each})" for each in ("11)(A", "11)(B", "12)(A", "12)(B", "13)(A")),
        *(f"4754(a)(7)(A)({each})" for each in ("i", "ii", "iii", "iv")),
        *(f"4754(a)({each})" for each in (1, 2, 6, 8, 9, 10, 11)),
        *(f"6130({each})" for each in ("a)(1", "a)(2", "b", "c", "d", "e")),
        *(f"IM-6200-1({each})" for each in "hij"),
        *("4757(d)", "4703(d)", "4754(b)(2)(A)", "6200", "Section 118"),
    ]
    assert [each for each in paragraphs if each not in rules] == []
    cited = re.findall(r"rulings? (\d+)(?: and (\d+))?", rules)
    assert {int(each) for pair in cited for each in pair if each} == set(range(1, 30))


def test_the_manuals_scenario_passes_and_then_fails_as_it_shows(tmp_path):
    failure, mistake = re.findall(r"```text\n(.*?)```", MANUAL, re.S)
    file = tmp_path / "first.yaml"
    file.write_text(FIRST)
    done = certify(tmp_path, "first.yaml")
    assert done.returncode == 0
    assert "1/1 ok   A Post-Only steps back from a displayed offer - 4702(b)(4)(A)" in done.stdout

    file.write_text(FIRST.replace("bid, price: 11.01", "bid, price: 11.02"))
    done = certify(tmp_path, "first.yaml", "--junit", "junit.xml")
    assert (done.returncode, failure in done.stdout) == (1, True), done.stdout
    assert list(cases(tmp_path / "junit.xml").values()) == ["failure", "failure"]

    file.write_text(FIRST.replace("bid, price: 11.01", "bid, prise: 11.01"))
    done = certify(tmp_path, "first.yaml", "--junit", "junit.xml")
    assert (done.returncode, done.stdout, mistake in done.stderr) == (2, "", True), done.stderr
    assert cases(tmp_path / "junit.xml") == {"certify": "failure"}


def test_a_profile_is_found_from_the_file_that_names_it(tmp_path):
    profile = (ROOT / "config" / "profiles" / "illiquid.toml").read_text()
    for folder in ("venue", "scenarios"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{folder}-profile.toml").write_text(profile)
    market = '[market]\nmodel = "reactive"\nprofile = "venue-profile.toml"\n'
    (tmp_path / "venue" / "venue.toml").write_text(BASE + market + port("desk", "ouch42"))
    (tmp_path / "scenarios" / "profiles.yaml").write_text("""
scenarios:
  - {name: the config's, steps: [advance: 1]}
  - {name: its own, venue: {market: {profile: scenarios-profile.toml}}, steps: [advance: 1]}
  - {name: shipped, venue: {market: {profile: Illiquid}}, steps: [advance: 1]}
""")
    done = certify(tmp_path, "scenarios", "--config", "venue/venue.toml", "--junit", "junit.xml")
    assert done.returncode == 0, done.stdout + done.stderr
    assert list(cases(tmp_path / "junit.xml").values()) == [None] * 3


def test_scenarios_know_every_shipped_profile():
    assert SHIPPED_PROFILES == profiles.SHIPPED


def test_the_manual_has_every_step():
    assert [step for step in STEPS if not re.search(f"`{step}[`:]", MANUAL)] == []


def test_selecting_by_rule_name_and_protocol(tmp_path):
    listed = certify(tmp_path, "--list", "-k", "4757(D)", "-k", "market buys", "-k", "rash").stdout
    assert listed.splitlines()[1:] == ["1 scenario in 2 runs"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--rules", "2027"], "--rules: expected filings or 2026"),
        (["first.yaml", "-k", "no such thing"], "no scenario's name or rule has"),
        (["missing.yaml"], "missing.yaml: cannot be read"),
        (["empty"], "empty: has no .yaml or .yml files"),
        (["--config", "venue.toml"], "the shipped pack runs on its own venue"),
        (["first.yaml", "--config", "venue.toml"], "venue.toml: cannot be read"),
        (["first.yaml", "--junit", "empty"], "empty: cannot be written"),
        (["--junit", "first.yaml"], "--junit would overwrite it"),
    ],
)
def test_a_wrong_command_runs_nothing(tmp_path, arguments, complaint):
    (tmp_path / "first.yaml").write_text(FIRST)
    (tmp_path / "empty").mkdir()
    done = certify(tmp_path, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr
    assert (tmp_path / "first.yaml").read_text() == FIRST


def test_a_users_config_is_launched_beside_the_venue_that_already_serves_it(tmp_path):
    with VenueProcess(OWN_VENUE) as live:
        taken = OWN_VENUE.replace('"ouch42"', f'"ouch42"\nlisten = {live.ports["desk"][1]}')
        (tmp_path / "venue.toml").write_text(taken)
        (tmp_path / "own.yaml").write_text(OWN_SCENARIO)
        done = certify(tmp_path, "own.yaml", "--config", "venue.toml")
    assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout + done.stderr


def test_a_running_venue_is_reset_and_runs_what_its_ports_allow(tmp_path):
    (tmp_path / "venue.toml").write_text(OWN_VENUE.replace(TOKEN, "an-out-of-date-token"))
    (tmp_path / "other.toml").write_text(OWN_VENUE.replace("deskfix", "another"))
    (tmp_path / "own.yaml").write_text(OWN_SCENARIO)
    (tmp_path / "early.yaml").write_text(OWN_SCENARIO + "venue: {start: 04:00}")
    with VenueProcess(OWN_VENUE) as live:

        def session():
            headers = {"Authorization": f"Bearer {TOKEN}"}
            request = urllib.request.Request(live.admin + "/v1/clock", headers=headers)
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                request
            ) as reply:
                return json.load(reply)["session"]

        def run(scenario, config, *more):
            return certify(tmp_path, scenario, "--venue", live.admin, "--config", config, *more)

        before = session()
        refused = run("own.yaml", "venue.toml")
        assert (refused.returncode, "send a valid token" in refused.stderr) == (1, True)
        wrong = run("own.yaml", "other.toml")
        assert (wrong.returncode, "no fix port named another" in wrong.stderr) == (2, True)
        unfit = run("early.yaml", "venue.toml", "--token", TOKEN)
        assert (unfit.returncode, "needs other [venue] settings" in unfit.stdout) == (2, True)
        assert session() == before

        done = run("own.yaml", "venue.toml", "--token", TOKEN, "--junit", "junit.xml")
        assert done.returncode == 0, done.stdout
        assert f"resets the venue at {live.admin}" in done.stdout
        assert session() != before
    assert cases(tmp_path / "junit.xml") == {
        "A resting order [ouch42]": None,
        "A resting order [fix]": None,
        "A resting order [rash]": "skipped",
    }


BY_RULEBOOK = """
scenarios:
  - {name: old, rules: filings, steps: [call: {get: /v1/clock, answer: {rules: filings}}]}
  - {name: new, rules: 2026, steps: [call: {get: /v1/clock, answer: {rules: "2026"}}]}
  - {name: either, rules: both, steps: [silence]}
"""


def test_a_scenario_gets_its_own_rulebook_unless_one_is_chosen(tmp_path):
    (tmp_path / "own.yaml").write_text(BY_RULEBOOK)
    done = certify(tmp_path, "own.yaml")
    assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout + done.stderr
    done = certify(tmp_path, "own.yaml", "--rules", "2026", "--junit", "junit.xml")
    assert "SKIPPED old: it is for the filings rulebook, and the venue's is 2026" in done.stdout
    assert cases(tmp_path / "junit.xml") == {"old": "skipped", "new": None, "either": None}


def test_a_running_venue_of_the_other_rulebook_is_refused(tmp_path):
    config = BASE + port("desk", "ouch42")
    (tmp_path / "venue.toml").write_text(config)
    (tmp_path / "own.yaml").write_text(BY_RULEBOOK)
    with VenueProcess(config, rules="2026") as live:
        command = ("own.yaml", "--venue", live.admin, "--config", "venue.toml")
        refused = certify(tmp_path, *command)
        done = certify(tmp_path, *command, "--rules", "2026")
    assert (refused.returncode, "give --rules 2026" in refused.stderr) == (2, True)
    assert (done.returncode, "2 passed, 1 skipped" in done.stdout) == (0, True), done.stdout


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("rules: 2027\nsteps: [silence]", "unknown rulebook"),
        ("venue: {rules: 2026}\nsteps: [silence]", "stands beside the scenario's name"),
        ("rules: 2026\nsteps: [{drain: , only: filings}]", "would never run; see 'rules'"),
        ("steps: [expect: {accepted: any, shares: {2026: 1}}]", "has no value for filings"),
    ],
)
def test_a_mistake_about_rulebooks_runs_nothing(tmp_path, text, complaint):
    (tmp_path / "own.yaml").write_text(f"name: own\n{text}")
    done = certify(tmp_path, "own.yaml")
    assert (done.returncode, complaint in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_fails_and_leaves_no_venue_behind(tmp_path, stop):
    slow = "name: slow\nsteps: [expect: {accepted: any, within: 100}]"
    (tmp_path / "two.yaml").write_text(f"name: quick\nsteps: [silence]\n---\n{slow}")
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [*COMMAND, "two.yaml", "--junit", "junit.xml"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert b"quick" in process.stdout.readline()
        assert list(scratch.iterdir())
        process.send_signal(stop)
        assert process.wait() == 128 + stop
    assert cases(tmp_path / "junit.xml") == {"quick": None, "slow": "failure"}
    assert list(scratch.iterdir()) == []


def test_the_ci_example_certifies_and_its_workflow_collects_the_report(tmp_path):
    example = ROOT / "examples" / "ci"
    steps = yaml.safe_load((example / "github-actions.yml").read_text())["jobs"]["certify"]["steps"]
    install, run = (step["run"] for step in steps if "run" in step)
    (tmp_path / "ci").symlink_to(example)
    env = {"PATH": os.environ["PATH"], "CROSSBOOK_VENV": sys.prefix}
    unset = subprocess.run(install.split(), cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (unset.returncode > 0, "CROSSBOOK_SOURCE" in unset.stderr) == (True, True)
    subprocess.run(run.split(), cwd=tmp_path, env=env, check=True)
    assert list(cases(tmp_path / steps[-1]["with"]["path"]).values()) == [None] * 3
