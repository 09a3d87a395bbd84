"""`crossbook serve` and `check-config` as real processes."""

import json
import signal
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection

import pytest

from tests.venue import BASE, port

COMMAND = [sys.executable, "-m", "crossbook"]
LONG_NAME = "feed-" + "x" * 59
CONFIG = BASE + port("alfa", "ouch42") + port(LONG_NAME, "itch")
LOGIN = b"\x00\x2fL" + b"ALFA  " + b"secret    " + b" " * 10 + b"0".rjust(20)


@pytest.fixture
def run(tmp_path):
    """Run a command to its end, with `config` in venue.toml."""

    def run(*arguments, config=CONFIG):
        (tmp_path / "venue.toml").write_text(config)
        done = subprocess.run(
            [*COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.fixture
def serve(tmp_path):
    """Start a venue. Returns its process and its own ready file's contents."""
    started = []

    def serve(*arguments, config=CONFIG):
        (tmp_path / "venue.toml").write_text(config)
        process = subprocess.Popen(
            [*COMMAND, "serve", "--config", "venue.toml", "--ready-file", "ready", *arguments],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        while process.poll() is None:
            try:
                ready = json.loads((tmp_path / "ready").read_text())
            except FileNotFoundError:
                ready = {}
            if ready.get("pid") == process.pid:
                return process, ready
            time.sleep(0.01)
        pytest.fail(process.stderr.read())

    yield serve
    for process in started:
        with process:
            process.kill()


def stop(process, number=signal.SIGTERM):
    process.send_signal(number)
    output = process.communicate(timeout=60)
    assert process.returncode == 0, output
    return output


def connect(ready, name):
    return socket.create_connection((ready["ports"][name]["host"], ready["ports"][name]["port"]))


def soup_packet_types(connection):
    while header := connection.recv(2, socket.MSG_WAITALL):
        yield connection.recv(int.from_bytes(header), socket.MSG_WAITALL)[:1]


def status_of(ready, path, token=None):
    http = HTTPConnection(ready["admin"].removeprefix("http://"))
    try:
        http.request("GET", path, headers={"Authorization": f"Bearer {token}"} if token else {})
        return http.getresponse().status
    finally:
        http.close()


@pytest.mark.parametrize("arguments", [["venue.toml"], ["--config", "venue.toml"]])
def test_check_config_counts_what_it_found(run, arguments):
    summary = "venue.toml: OK, 2 symbols, 2 participants, 2 ports\n"
    assert run("check-config", *arguments) == (0, summary, "")


def test_check_config_with_no_file_checks_the_default_venue(run):
    assert run("check-config")[1].startswith("the default venue: OK")


@pytest.mark.parametrize("command", ["check-config", "serve"])
def test_a_bad_config_is_one_line(run, command):
    error = "crossbook: venue.toml: ports[1].pasword: unknown key; did you mean 'password'?\n"
    result = run(command, "--config", "venue.toml", config=CONFIG + 'pasword = "hush"')
    assert result == (2, "", error)


@pytest.mark.parametrize(("table", "what"), [("", f"port {LONG_NAME}"), ("[admin]", "the admin")])
def test_a_busy_port_is_one_line(run, tmp_path, table, what):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        config = f'{CONFIG}{table}\nlisten = "{address}"'
        status, output, errors = run(
            "serve", "--config", "venue.toml", "--ready-file", "ready", config=config
        )
    (line,) = errors.splitlines()
    assert (status, output) == (1, "")
    assert line.startswith(f"crossbook: {what}")
    assert f"{address}: Address already in use" in line
    assert not (tmp_path / "ready").exists()


def test_the_ready_file_and_the_table_give_the_addresses(serve, tmp_path):
    process, ready = serve()
    assert status_of(ready, "/healthz") == 200
    output, _ = stop(process)
    rows = [line.split() for line in output.splitlines()]
    alfa, feed = (f"127.0.0.1:{ready['ports'][name]['port']}" for name in ("alfa", LONG_NAME))
    assert ["alfa", "ouch42", alfa, "ALFA", "(in", "config)", "ALFA"] in rows
    assert [LONG_NAME, "itch", feed, "FEED-X", "(in", "config)"] in rows
    assert "2026-03-02 10:00:00" in output
    assert ready["admin"] in output
    assert max(map(len, output.splitlines())) < 200
    assert [each.name for each in tmp_path.iterdir()] == ["venue.toml"]


@pytest.mark.parametrize(
    ("in_config", "options", "rules"),
    [
        ("", [], "filings"),
        ('rules = "2026"', [], "2026"),
        ("", ["--rules", "2026"], "2026"),
        ('rules = "2026"', ["--rules", "filings"], "filings"),
    ],
)
def test_the_table_names_the_rulebook(serve, in_config, options, rules):
    process, _ = serve(*options, config=CONFIG.replace("[venue]", f"[venue]\n{in_config}"))
    assert f"Rules: {rules}" in stop(process)[0].splitlines()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda x: x.name)
def test_a_signal_ends_soup_sessions_and_exits_cleanly(serve, number):
    process, ready = serve()
    with connect(ready, "alfa") as client:
        client.sendall(LOGIN)
        packets = soup_packet_types(client)
        assert next(packets) == b"A"
        stop(process, number)
        assert [each for each in packets if each != b"H"] == [b"Z"]


def test_with_a_data_directory_a_stop_does_not_end_the_session(serve):
    process, ready = serve("--data-dir", "data")
    with connect(ready, "alfa") as client:
        client.sendall(LOGIN)
        packets = soup_packet_types(client)
        assert next(packets) == b"A"
        stop(process)
        assert b"Z" not in list(packets)


def test_logs_off_a_terminal_are_json_and_hold_no_secret(serve):
    process, ready = serve(config=CONFIG + '[admin]\ntoken = "hush-hush"')
    assert status_of(ready, "/v1/clock", "hush-hush") == 200
    assert status_of(ready, "/v1/clock?token=hush-hush", "hush-wrong") == 401
    for login, answer in ((LOGIN, b"A"), (LOGIN.replace(b"secret", b"hushed"), b"J")):
        with connect(ready, "alfa") as client:
            client.sendall(login)
            assert next(soup_packet_types(client)) == answer
    with socket.create_connection(("127.0.0.1", int(ready["admin"].rpartition(":")[2]))) as admin:
        admin.sendall(b"GET / HTTP/1.1\r\nAuthorization Bearer hush-hush\r\n\r\n")
        assert b" 400 " in admin.recv(100)
    output, errors = stop(process)
    lines = [json.loads(line) for line in errors.splitlines()]
    assert all({"event", "level", "timestamp"} <= line.keys() for line in lines)
    assert {"logged in", "admin request failed", "stopped"} <= {line["event"] for line in lines}
    for unwanted in ("hush", "secret", "Traceback"):
        assert unwanted not in output + errors


def test_a_killed_runs_ready_file_is_not_taken_for_the_next_runs(serve, run, tmp_path):
    first, _ = serve()
    first.kill()
    first.wait()
    stale = (tmp_path / "ready").read_text()
    assert run("serve", "--config", "absent.toml", "--ready-file", "ready")[0] == 2
    assert not (tmp_path / "ready").exists()
    (tmp_path / "ready").write_text(stale)
    assert status_of(serve()[1], "/healthz") == 200


def test_a_stopping_venue_leaves_its_successors_ready_file(serve, tmp_path):
    (first, _), (_, ready) = serve(), serve()
    stop(first)
    assert json.loads((tmp_path / "ready").read_text()) == ready


@pytest.mark.parametrize(
    ("path", "cause"), [(".", "is not a plain file"), ("absent/ready", "cannot be written")]
)
def test_a_ready_file_that_cannot_be_written_is_one_line(run, path, cause):
    status, _, errors = run("serve", "--config", "venue.toml", "--ready-file", path)
    (line,) = errors.splitlines()
    assert status != 0
    assert line.startswith(f"crossbook: {path}: {cause}")
