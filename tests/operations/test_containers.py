"""What can be checked of the image, Compose and Kubernetes with no container engine.

Listening beyond loopback is tested on the loaded config alone, so that nothing binds there.
"""

import json
import os
import re
import stat
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

import pytest
import typer
import yaml

from crossbook import __version__
from crossbook.cli.common import load_config, read_overrides
from crossbook.config.loader import load
from tests.operations.common import ROOT, run
from tests.venue import BASE, port

VARIABLE = "CROSSBOOK_ADMIN_TOKEN"
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
IMAGE = dict(re.findall(r"^([A-Z]+) (.*)", DOCKERFILE.rpartition("\nFROM ")[2], re.M))
DEFAULT = load()
PORTS = {"admin": DEFAULT.admin.listen.port} | {x.name: x.listen.port for x in DEFAULT.ports}
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def _no_token(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)


@pytest.fixture(scope="module")
def compose():
    said = run("docker-compose", "config", cwd=ROOT, env=os.environ | {VARIABLE: ""})
    assert yaml.safe_load(said)["services"].keys() == {"token", "venue", "prometheus", "grafana"}
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def served(config, host=None, token_file=None):
    return load_config(config, read_overrides(host, token_file))


def test_host_moves_every_listener_and_no_destination(monkeypatch):
    monkeypatch.setenv(VARIABLE, "from-variable")
    config = served(None, "0.0.0.0")
    molds = [each.mold for each in config.ports if each.mold]
    listeners = [config.admin.listen, *(each.listen for each in config.ports)]
    assert [*map(str, listeners), *(str(each.requests) for each in molds)] == [
        f"0.0.0.0:{n}" for n in (*range(9000, 9010), 9012, 9011, 9014)
    ]
    assert [str(each.destination) for each in molds] == ["127.0.0.1:9010", "127.0.0.1:9013"]
    assert config.admin.token == "from-variable"


def test_the_token_is_the_files_or_the_variables_or_the_configs(tmp_path, monkeypatch):
    config, file = tmp_path / "venue.toml", tmp_path / "token"
    config.write_text('[admin]\ntoken = "from-config"\n')
    file.write_bytes(b"\xef\xbb\xbffrom-file\r\n")
    assert served(config, "::").admin.token == "from-config"
    monkeypatch.setenv(VARIABLE, "from-variable")
    assert served(config).admin.token == "from-config"
    assert served(config, "::").admin.token == "from-variable"
    assert served(config, "::", file).admin.token == "from-file"
    config.write_text('[admin]\nlisten = "0.0.0.0:9000"\n')
    assert served(config, None, file).admin.token == "from-file"


@pytest.mark.parametrize(
    ("host", "content", "error"),
    [
        ("0.0.0.0", None, f"is required with --host 0.0.0.0; set {VARIABLE}"),
        ("0.0.0.0:9000", b"hush", "--host: expected a host"),
        ("", b"hush", "--host: expected a host"),
        (None, "absent", "token: cannot be read: No such file"),
        (None, b" \n", "token: must hold the admin token"),
        (None, b"hush\nhush", "token: must hold the admin token"),
        (None, b"hush\xff", "token: must hold the admin token"),
        (None, b"hush" * 2000, "token: must hold the admin token"),
        (None, b"hush-alfa", "participants[0].token: is also the operator's"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_host_or_token_is_one_clear_line(tmp_path, capsys, host, content, error):
    config, file = tmp_path / "venue.toml", tmp_path / "token"
    config.write_text('[[participants]]\nmpid = "ALFA"\ntoken = "hush-alfa"\n')
    if isinstance(content, bytes):
        file.write_bytes(content)
    with pytest.raises(typer.Exit) as stop:
        served(config, host, content and file)
    [line] = capsys.readouterr().err.splitlines()
    assert (stop.value.exit_code, error in line, "hush" in line.rpartition("/")[2]) == (
        2,
        True,
        False,
    )


def here(command, folder):
    """A container's command, with its folders under ours."""
    moved = [re.sub(r"/(data|tmp|run/crossbook)\b", rf"{folder}/\1", each) for each in command]
    return [each.replace("$$", "$") for each in moved]


def write_token(compose, folder, given=""):
    for name in ("tmp", "run/crossbook"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    run(*here(compose["token"]["entrypoint"], folder), env={"PATH": PATH, VARIABLE: given})
    return (folder / "run/crossbook/admin-token").read_text().strip()


def test_composes_token_is_random_and_kept_unless_one_is_given(compose, tmp_path):
    first = write_token(compose, tmp_path / "a")
    assert len(first) >= 32
    assert write_token(compose, tmp_path / "a") == first != write_token(compose, tmp_path / "b")
    assert write_token(compose, tmp_path / "a", "a $b `c` %s") == "a $b `c` %s"
    assert stat.S_IMODE((tmp_path / "a/run/crossbook/admin-token").stat().st_mode) == 0o640


def test_the_images_start_and_health_commands(compose, tmp_path):
    def healthy():
        check = here(json.loads(IMAGE["HEALTHCHECK"].partition("CMD")[2]), tmp_path)
        status = subprocess.run(check, env={"PATH": PATH}, capture_output=True).returncode
        return {0: True, 1: False}[status]  # Docker knows no other

    def status_with(token):
        http = HTTPConnection(json.loads(ready.read_text())["admin"].removeprefix("http://"))
        http.request(
            "GET", "/metrics", headers={"Authorization": f"Bearer {token}"} if token else {}
        )
        with http.sock:
            return http.getresponse().status

    token, ready = write_token(compose, tmp_path), tmp_path / "tmp/ready.json"
    config = tmp_path / "venue.toml"
    config.write_text(BASE + port("alfa", "ouch42", extra='listen = "127.0.0.2:0"'))
    start = here(json.loads(IMAGE["ENTRYPOINT"]) + compose["venue"]["command"], tmp_path)
    assert start[start.index("--host") + 1] == "0.0.0.0"
    start += ["--host", "127.0.0.1", "--config", config]  # the last --host counts
    assert not healthy()
    with subprocess.Popen(start, env={"PATH": PATH}) as venue:
        try:
            while venue.poll() is None and not ready.exists():
                time.sleep(0.01)
            assert json.loads(ready.read_text())["ports"]["alfa"]["host"] == "127.0.0.1"
            assert (status_with(None), status_with(token), healthy()) == (401, 200, True)
        finally:
            venue.kill()
    assert ready.exists()
    assert not healthy()
    assert (tmp_path / IMAGE["VOLUME"].lstrip("/") / "000001.journal").exists()


def test_compose_is_pinned_on_loopback_and_wired_together(compose):
    def mounts(server):
        return {x.split(":")[1]: x.split(":")[0] for x in compose[server]["volumes"]}

    def read(path):
        return yaml.safe_load((ROOT / path).read_text())

    for name, server in compose.items():
        assert all(each.startswith("127.0.0.1:") for each in server.get("ports", ()))
        assert "build" in server or re.fullmatch(r"\w+/\w+:v?\d+\.\d+\.\d+", server["image"])
        assert all((ROOT / x).is_dir() for x in mounts(name).values() if x.startswith("."))
    spans = IMAGE["EXPOSE"].split()
    assert compose["venue"]["ports"] == [f"127.0.0.1:{span}:{span}" for span in spans]
    ends = [[int(end) for end in span.split("-")] for span in spans]
    assert {n for each in ends for n in range(each[0], each[-1] + 1)} == set(PORTS.values())
    [job] = read(mounts("prometheus")["/etc/prometheus"] + "/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"venue:{PORTS['admin']}"]}]
    token = job["authorization"]["credentials_file"]
    assert token == compose["venue"]["command"][-1]
    assert {mounts(x)[os.path.dirname(token)] for x in ("token", "venue", "prometheus")} == {
        "token"
    }
    assert compose["prometheus"]["group_add"] == [IMAGE["USER"].partition(":")[2]] != ["0"]
    [provider] = read("config/grafana/provisioning/dashboards/crossbook.yml")["providers"]
    assert (ROOT / mounts("grafana")[provider["options"]["path"]] / "crossbook.json").exists()


def test_kubernetes_matches_the_image_and_the_default_venue():
    deployment, server, policy = yaml.safe_load_all((ROOT / "deploy/kubernetes.yaml").read_text())
    pod = deployment["spec"]["template"]
    [venue] = pod["spec"]["containers"]
    assert {each["name"]: each["port"] for each in server["spec"]["ports"]} == PORTS
    assert venue["ports"] == [{"name": "admin", "containerPort": PORTS["admin"]}]
    assert venue["image"] == f"crossbook:{__version__}"
    assert "{runAsUser}:{runAsGroup}".format(**pod["spec"]["securityContext"]) == IMAGE["USER"]
    selectors = [server["spec"]["selector"], policy["spec"]["podSelector"]["matchLabels"]]
    assert selectors == [pod["metadata"]["labels"]] * 2
    paths = [x for x in json.loads(IMAGE["ENTRYPOINT"]) + venue["args"] if x.startswith("/")]
    mounted = tuple(each["mountPath"] for each in venue["volumeMounts"])
    assert [path for path in paths if not path.startswith(mounted)] == []  # the root is read-only
