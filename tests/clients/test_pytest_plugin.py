"""The plugin as a user meets it: installed, in a pytest process of its own."""

import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.venue import BASE, port

pytest_plugins = "pytester"


@pytest.fixture
def run(pytester, monkeypatch):
    """With our plugin and those named alone, which also makes it quick."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    plugins = ("-p", "crossbook", "--strict-markers")
    return lambda *more: pytester.runpytest_subprocess(*plugins, *more, timeout=100)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def test_those_who_do_not_use_it_load_next_to_nothing(pytester, run):
    pytester.makepyfile("""
        import sys

        def test_it():
            loaded = {x for x in sys.modules if x.startswith(("crossbook", "aiohttp", "construct"))}
            assert loaded == {"crossbook", "crossbook.clients", "crossbook.clients.pytest_plugin"}
    """)
    run().assert_outcomes(passed=1)


def test_each_test_gets_a_clean_venue_and_a_failure_shows_its_log(pytester, run):
    pytester.makepyfile("""
        import asyncio, socket
        import pytest

        seen = []

        def log_in(port):
            with socket.create_connection(port.address) as wire:
                login = f"L{port.username:6}{port.password:10}{'':10}{1:20}".encode()
                wire.sendall(len(login).to_bytes(2, "big") + login)
                return wire.recv(3)[2:]

        @pytest.mark.parametrize("turn", range(3))
        def test_clean(crossbook, turn):
            admin = crossbook.admin
            assert (admin.clock()["date"], admin.clock()["time"][:8]) == ("2026-03-02", "10:00:00")
            assert admin.book("AAPL") == {"bids": [], "asks": []}
            assert not admin.risk("ALFA")["killed"] and not admin.port("fix")["faults"]["delay"]

            async def order(name):
                async with crossbook.client(name) as client:
                    await client.enter("buy", 100, "AAPL", "190.00", id="1")
                    await client.expect("accepted", id="1")
                    return admin.order(name, "1")["state"]  # blocking, inside a running loop

            for name in ("ouch42", "ouch50", "flite", "rash", "fix"):
                assert asyncio.run(order(name)) == "open"
            assert log_in(crossbook.ports["imbalances"]) == b"A"
            admin.set_clock("15:00:00"), admin.trip("ALFA"), admin.set_faults("fix", delay=9)
            seen.append(crossbook._process.process.pid)
            assert len(set(seen)) == 1

        def test_fails(crossbook):
            crossbook.admin.halt("MSFT")
            crossbook.ports["nosuch"]

        def test_kills_the_venue(crossbook):
            crossbook._process.process.kill()
            crossbook._process.process.wait()

        def test_gets_another(crossbook):
            assert crossbook.admin.symbol("MSFT")["symbol"] == "MSFT"
            open("pid", "w").write(str(crossbook._process.process.pid))
    """)
    result = run()
    result.assert_outcomes(passed=5, failed=1, errors=1)
    result.stdout.fnmatch_lines(
        [
            "*the venue died during the test, with status -9",
            "*the venue has no port 'nosuch'; it has ouch42, ouch50*",
            "*Crossbook venue log*",
            '*"symbol": "MSFT"*"trading action"*',
        ]
    )
    result.stdout.no_fnmatch_line("*kill switch*")  # an earlier test's
    assert not is_running((pytester.path / "pid").read_text())


def test_a_users_own_configs(pytester, run):
    with socket.socket() as placeholder:
        placeholder.bind(("127.0.0.1", 0))
        fixed = f"listen = {placeholder.getsockname()[1]}"
    own = BASE + port("own", "flite", extra=f'wire = "binary"\n{fixed}') + '[admin]\ntoken = "t"'
    (pytester.path / "own.toml").write_text(own, "utf-16")
    (pytester.path / "bad.toml").write_text("[venue]\nclok = 1")
    pytester.makeini("[pytest]\ncrossbook_config = own.toml")
    pytester.makepyfile(f"""
        import asyncio
        import pytest

        def test_ini(crossbook):
            async def order():
                async with crossbook.client("own") as client, crossbook.admin_client() as admin:
                    id = await client.enter("buy", 100, "AAPL", "11.00")
                    await client.expect("accepted")
                    return await admin.order("own", id)

            assert asyncio.run(order())["state"] == "open"

        @pytest.mark.crossbook(toml={BASE + port("other", "fix", extra=fixed)!r})
        def test_text_with_the_same_address(crossbook):
            assert crossbook.ports["other"].comp_id == "INET"

        @pytest.mark.crossbook("bad.toml")
        def test_bad(crossbook): ...

        @pytest.mark.crossbook(config="none.toml")
        def test_missing(crossbook): ...

        @pytest.mark.crossbook(file="own.toml")
        def test_misspelt(crossbook): ...
    """)
    result = run()
    result.assert_outcomes(passed=2, errors=3)
    result.stdout.fnmatch_lines(
        [
            "*did not start*bad.toml: venue.clok: unknown key*",
            "*No such file*none.toml*",
            "*write the marker as*",
        ]
    )


def test_the_manuals_code_runs_in_strict_mode_under_xdist(pytester, run):
    """Blocks that are not tests are run as the body of one, on the fixture's addresses."""
    docs = Path(__file__).parents[2] / "docs"
    names = ("guide/pytest.md", "reference/python.md")
    page = "".join((docs / name).read_text("utf-8") for name in names)
    blocks, tests = re.findall(r"```python\n(.*?)```", page, re.DOTALL), 0
    for number, block in enumerate(blocks):
        tests += block.count("def test_") or 1
        if "def test_" not in block:
            for name, default in (("ouch42", 9001), ("itch", 9007), ("glimpse", 9008)):
                block = block.replace(str(default), f"crossbook.ports[{name!r}].port")
            block = block.replace('"http://127.0.0.1:9000"', "crossbook.admin.url")
            assert "900" not in block
            block = "def test_block(crossbook):\n" + re.sub("(?m)^", "    ", block)
        (pytester.path / f"test_block_{number}.py").write_text(block)
    pytester.makeconftest("""
        import os, pytest

        @pytest.fixture(autouse=True)
        def note(crossbook):
            with open("venues", "a") as file:
                print(os.environ["PYTEST_XDIST_WORKER"], crossbook.admin.url, file=file)
    """)
    assert tests >= 5
    run("-p", "asyncio", "-p", "xdist", "-n", "2").assert_outcomes(passed=tests)
    used = {tuple(x.split()) for x in (pytester.path / "venues").read_text().splitlines()}
    assert len({worker for worker, _ in used}) == 2
    assert len({url for _, url in used}) == len(used)  # no venue served both


def test_a_killed_pytest_leaves_no_venue(pytester):
    pytester.makepyfile(typer="raise SystemExit('the venue has imported a module of the user')")
    pytester.makepyfile("""
        import os, signal

        def test_it(crossbook):
            venue = crossbook._process
            print(venue.process.pid, venue.log_file.parent, file=open("venue", "w"), flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
    """)
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "crossbook"]
    assert subprocess.run(command, env=env, capture_output=True, timeout=100).returncode == -9
    pid, folder = (pytester.path / "venue").read_text().strip().split(" ", 1)
    deadline = time.monotonic() + 30
    while is_running(pid):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not Path(folder).exists()
