"""`crossbook run` in a process of its own, in a test's folder."""

import json
import subprocess
import sys
from pathlib import Path

from tests.venue import BASE, port

RESTLESS = [sys.executable, str(Path(__file__).with_name("restless_algo.py"))]
PROTOCOLS = ("ouch42", "ouch50", "rash", "fix", "flite")
FAR = 'latency = { inbound = "3ms", outbound = "5ms", jitter = "4ms" }'
FEED = 'latency = { outbound = "2ms", jitter = "1ms" }\nmold = { destination = "127.0.0.1:9" }'
CONFIG = (
    BASE
    + '[market]\nsymbols = ["AAPL"]\n'
    + "".join(port(each, each, ["ALFA"], FAR) for each in PROTOCOLS)
    + port("near", "ouch42", ["BRVO"])
    + port("feed", "itch", extra=FEED)
)


def start(folder, *words, config=CONFIG):
    (folder / "venue.toml").write_text(config)
    command = [sys.executable, "-m", "crossbook", "run", "--config", "venue.toml", *words]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=subprocess.STDOUT, text=True)


def run(folder, *words, status=0, config=CONFIG):
    """What it printed."""
    with start(folder, *words, config=config) as process:
        printed = process.communicate()[0]
    assert process.returncode == status, printed
    return printed


def read(folder, name="out/seed-0/report.json"):
    return json.loads((folder / name).read_text())


def program(body):
    """A command whose `client` is logged in to the port `near`."""
    lines = [
        "import asyncio, os, signal, time",
        "from crossbook.clients import Ouch42Client, now, sleep",
        "host, number = os.environ['CROSSBOOK_PORT_NEAR'].split(':')",
        "async def main():",
        "    async with Ouch42Client(host, int(number), 'NEAR', 'secret') as client:",
        *(f"        {line}" for line in body),
        "asyncio.run(main())",
    ]
    return ["--", sys.executable, "-c", "\n".join(lines)]
