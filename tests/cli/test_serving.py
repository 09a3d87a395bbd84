"""`crossbook serve` as a process: its logs, its ready file, its input's size and its stop."""

import asyncio
import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest

from crossbook.clients import AdminClient, AdminError, Ouch42Client
from tests.venue import BASE, port, until

COMMAND = [sys.executable, "-m", "crossbook"]
CONFIG = BASE + port("alfa", "ouch42", extra="log_messages = true")


@asynccontextmanager
async def served(folder, *arguments, config=CONFIG, **options):
    ready = folder / "ready.json"
    if config:
        (folder / "venue.toml").write_text(config)
        arguments += ("--config", folder / "venue.toml")
    with subprocess.Popen(  # noqa: ASYNC220
        [*COMMAND, "serve", "--ready-file", ready, *arguments], **options
    ) as venue:
        try:
            await until(ready.exists, 60)
            venue.ready = json.loads(ready.read_text())
            async with AdminClient(venue.ready["admin"]) as venue.admin:
                yield venue
            venue.terminate()
            assert venue.wait(30) == 0
        finally:
            venue.kill()


@pytest.mark.parametrize("reader", ["stalled", "gone"])
async def test_trading_goes_on_whatever_becomes_of_the_logs(tmp_path, reader):
    async with served(tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as venue:
        if reader == "gone":
            venue.stdout.close()
        address = venue.ready["ports"]["alfa"].values()
        async with Ouch42Client(*address, "ALFA", "secret") as client:
            for _ in range(2500):
                await client.enter("buy", 100, "NONE", "1.00")
            for _ in range(2500):
                await client.expect("rejected")
        assert (await venue.admin.halt("AAPL"))["state"] == "halted"
        page = await venue.admin.call("GET", "/metrics")
    [lost] = [line for line in page.splitlines() if 'dropped_total{cause="output"}' in line]
    assert float(lost.split()[1]) > 0


async def test_closed_standard_streams_do_no_harm(tmp_path):
    async with served(tmp_path, preexec_fn=lambda: os.closerange(0, 3)) as venue:
        assert (await venue.admin.halt("AAPL"))["state"] == "halted"


async def test_a_refused_second_start_leaves_the_ready_file(tmp_path):
    async with served(tmp_path, "--data-dir", tmp_path / "data") as venue:
        second = await asyncio.to_thread(subprocess.run, venue.args, capture_output=True, text=True)
        assert "in use by another" in second.stderr
        assert json.loads((tmp_path / "ready.json").read_text()) == venue.ready
        await venue.admin.call("POST", "/v1/ports", {"name": "new"})
        assert "new" in json.loads((tmp_path / "ready.json").read_text())["ports"]
    assert not (tmp_path / "ready.json").exists()


async def test_sigterm_ends_a_jump_cleanly(tmp_path):
    async with served(tmp_path, config=CONFIG + "[market]") as venue:
        jump = asyncio.create_task(venue.admin.set_clock("10:00", "2027-03-01"))
        while "jump" not in await venue.admin.clock():
            pass
        venue.terminate()
        with pytest.raises(AdminError):
            await jump
        await asyncio.to_thread(venue.wait, 30)


async def test_a_container_is_given_its_config_in_a_variable(tmp_path):
    variables = os.environ | {"CROSSBOOK_CONFIG_TOML": CONFIG}
    async with served(tmp_path, "--host", "127.0.0.1", config="", env=variables) as venue:
        assert list(venue.ready["ports"]) == ["alfa"]


async def test_certify_reaches_a_mapped_port(tmp_path):
    async def copy(reader, writer):
        while data := await reader.read(1 << 16):
            writer.write(data)
        writer.close()

    async def forward(reader, writer):
        used.append(True)
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", inner)
        await asyncio.gather(copy(reader, inner_writer), copy(inner_reader, writer))

    (tmp_path / "one.yaml").write_text("name: one\nsteps:\n  - place: {buy: 100, price: 11}\n")
    async with served(tmp_path) as venue, await asyncio.start_server(forward, "127.0.0.1") as outer:
        inner, number = venue.ready["ports"]["alfa"]["port"], outer.sockets[0].getsockname()[1]
        command = [
            *COMMAND,
            "certify",
            "one.yaml",
            "--config",
            "venue.toml",
            "--venue",
            venue.admin.url,
        ]
        for place, status in (
            (f"{inner}={number}", 0),
            (f"alfa=localhost:{number}", 0),
            ("x=1", 2),
        ):
            used = []
            done = await asyncio.to_thread(subprocess.run, [*command, "--map", place], cwd=tmp_path)
            assert (done.returncode, bool(used)) == (status, status == 0)


@pytest.mark.parametrize(
    ("command", "text", "error"),
    [
        ("check-config", None, "over the limit of 8 MiB"),
        ("certify", None, "over the limit of 4 MiB"),
        ("certify", "[" + "1," * 2_000_000 + "]", "over 500,000 keys and values"),
        ("check-config", "a." * 50_000 + "a = 1", "line 1: a dotted key may have at most 32 parts"),
        ("check-config", '["a" ' + '. "a" ' * 50_000 + "]", "at most 32 parts"),
        ("check-config", "".join(f"[a{n}.b.c]\n" for n in range(500_000)), "200,000 tables"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_huge_file_is_refused_in_one_line_in_little_memory(tmp_path, command, text, error):
    with (tmp_path / "huge.yaml").open("w") as file:
        file.write(text) if text else file.truncate(3 << 30)
    done = subprocess.run(
        [*COMMAND, command, file.name],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert (done.returncode, error in done.stderr.splitlines()[0]) == (2, True)


def test_under_nohup_a_checklist_outlives_its_terminal():
    with subprocess.Popen(
        [*COMMAND, "certify-client", "--timeout", "2"],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    ) as checklist:
        assert checklist.stdout.readline().startswith("Connect to")
        checklist.send_signal(signal.SIGHUP)
        assert ["FAILED", "login"] in [line.split()[:2] for line in checklist.stdout]
