"""The compiled build sends the same bytes as the source that it was compiled from."""

import asyncio
import random
import subprocess
import sys
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from crossbook.clients import AdminClient, Unsupported, order_client
from crossbook.clients.venues.launch import VenueProcess
from tests.venue import BASE, port

CHECKOUT = Path(__file__).resolve().parents[2]
PROTOCOLS = ("ouch42", "ouch50", "flite", "rash", "fix")
STYLES = (
    {},
    {"tif": "ioc"},
    {"type": "post_only"},
    {"type": "non_displayed"},
    {"type": "non_displayed", "peg": "midpoint"},
    {"peg": "primary"},
    {"display_shares": 100},
    {"route": "SCAN"},
    {"cross": "close"},
)


async def trade_through_a_close(venue):
    rng = random.Random(7)
    async with AsyncExitStack() as stack:
        admin = await stack.enter_async_context(AdminClient(venue.admin))
        clients = [
            await stack.enter_async_context(
                order_client(name, *venue.ports[name], name.upper(), "secret")
            )
            for name in PROTOCOLS
        ]
        for minute in range(40, 62):
            for _ in range(60):
                client, side = rng.choice(clients), rng.choice(["buy", "sell"])
                price = f"{rng.randint(1090, 1110) / 100:.2f}"
                with suppress(Unsupported):
                    order = await client.enter(side, 300, "AAPL", price, **rng.choice(STYLES))
                    if rng.random() < 0.3:
                        await client.cancel(order)
            await admin.call("POST", "/v1/clock", {"to": f"{15 + minute // 60}:{minute % 60:02d}"})


def test_a_journal_written_by_plain_python_replays_byte_for_byte(tmp_path, monkeypatch):
    ports = "".join(port(name, name) for name in (*PROTOCOLS, "drop", "itch"))
    config = BASE.replace("10:00:00", "15:30:00") + "[market]\n" + ports
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(CHECKOUT))
        with VenueProcess(config, tmp_path) as venue:
            asyncio.run(trade_through_a_close(venue))
            assert "not compiled" in venue.log_file.read_text()
    command = [sys.executable, "-m", "crossbook"]
    assert "compiled with mypyc" in subprocess.check_output([*command, "--version"], text=True)
    replay = subprocess.run(
        [*command, "replay", str(tmp_path), "--port", "drop"], capture_output=True, text=True
    )
    assert replay.returncode == 0, replay.stdout[-2000:] + replay.stderr
    assert replay.stdout.count("execution_report") > 1000
