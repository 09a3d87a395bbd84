"""The shipped Prometheus and Grafana files, against a real Prometheus and a busy venue."""

import asyncio
import json
import re
import shutil
import socket
import sys
from contextlib import asynccontextmanager

import pytest
import yaml

from tests.operations.common import ROOT, client, program, run, scrape
from tests.server.market.playback.tapes import DIRECTORY, MSFT, add
from tests.venue import BASE, port, running, until

FOLDER = ROOT / "config" / "prometheus"
ALERTS = {
    rule["alert"]: rule
    for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
    for rule in group["rules"]
}
DASHBOARD = json.loads((ROOT / "config/grafana/dashboards/crossbook.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
QUERIES += [each["expr"] for each in DASHBOARD["annotations"]["list"]]
TOKEN = "for-this-test"
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="process metrics need /proc")


@asynccontextmanager
async def eventful_venue(folder):
    (folder / "day.itch").write_bytes(DIRECTORY + add("17:00", 1, b"B", 100, "5.00", MSFT))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        hook = f'webhook = "http://127.0.0.1:{deaf.getsockname()[1]}/"'
        config = BASE + f'[[participants]]\nmpid = "KILL"\n{hook}\n[admin]\ntoken = "{TOKEN}"\n'
        config += port("alfa", "ouch42") + port("brvo", "fix", ["BRVO"]) + port("feed", "itch")
        config += '[[symbols]]\nsymbol = "MSFT"\nprior_close = "5.00"\n'
        config += f'[playback]\nfile = "{folder / "day.itch"}"\nsymbols = ["MSFT"]\n'
        async with running(config + port("slow", "ouch50")) as venue:
            yield venue


@asynccontextmanager
async def near_the_close(venue):
    """An imbalance, a halt, a Kill Switch, a backlog, and trades, which it lists as they come."""

    async def call(method, path, body=None):
        await venue.call(method, f"/v1/{path}", body, token=TOKEN)

    async def keep_trading():
        while not stop.is_set():
            await alfa.enter("buy", 100, "NOPE", "1.00")
            await alfa.expect("rejected")
            await alfa.enter("sell", 100, "AAPL", "11.00")
            await alfa.expect("accepted")
            await brvo.enter("buy", 200, "AAPL", "11.00", tif="ioc")
            await alfa.expect("executed")
            for kind in ("accepted", "executed", "canceled"):
                await brvo.expect(kind)
            trades.append(100)

    trades, stop = [], asyncio.Event()
    async with (
        client(venue, "alfa") as alfa,
        client(venue, "brvo") as brvo,
        client(venue, "slow") as slow,
    ):
        await call("PUT", "ports/slow/faults", {"delay": 60})
        await slow.enter("buy", 100, "AAPL", "10.99")
        await slow.enter("sell", 100, "AAPL", "11.01")
        await slow.enter("buy", 900, "AAPL", None, cross="close")
        await slow.enter("sell", 200, "AAPL", None, cross="close")
        await until(lambda: len(venue.server.venue.state.orders) == 4)
        await call("PUT", "mpids/ALFA/risk", {"gross_notional": "1000000000"})
        await call("POST", "mpids/KILL/trip")
        await call("POST", "symbols/PENY/halt")
        await call("POST", "clock", {"to": "15:56"})
        trading = asyncio.create_task(keep_trading())
        try:
            await until(lambda: trading.done() or trades)
            yield trades
        finally:
            stop.set()
            await trading


def local_config(folder, target):
    """The shipped one, with our token and target, and quicker."""
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    [job] = config["scrape_configs"]
    job["authorization"]["credentials_file"] = str(folder / "token")
    job["static_configs"] = [{"targets": [target]}]
    config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
    (folder / "token").write_text(f"{TOKEN}\n")
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    shutil.copy(FOLDER / "alerts.yml", folder)
    return folder / "prometheus.yml"


@asynccontextmanager
async def prometheus(folder, target):
    """Gives its URL."""
    log = folder / "log"
    with log.open("w") as output:
        process = await asyncio.create_subprocess_exec(
            program("prometheus"),
            f"--config.file={local_config(folder, target)}",
            f"--storage.tsdb.path={folder / 'data'}",
            "--web.listen-address=127.0.0.1:0",
            stderr=output,
        )
    try:
        await until(lambda: re.search("Listening on.*ready to", log.read_text(), re.S), 30)
        yield "http://" + re.search(r'Listening on" address=(\S+)', log.read_text())[1]
    finally:
        process.kill()
        await process.wait()


@needs_proc
async def test_prometheus_scrapes_a_busy_venue_and_every_query_has_data(tmp_path):
    async def values(query):
        for name, value in (("$venue", target), ("$port", ".*"), ("$__rate_interval", "20s")):
            query = query.replace(name, value)
        async with venue.http.get(f"{url}/api/v1/query", params={"query": query}) as reply:
            assert reply.status == 200, (query, await reply.text())
            found = (await reply.json())["data"]["result"]
        return [float(each["value"][1]) for each in found if each["value"][1] != "NaN"]

    async def wait_for(queries):
        for _ in range(200):
            queries = [each for each in queries if not await values(each)]
            if not queries:
                return
            await asyncio.sleep(0.2)
        pytest.fail(f"no data for {queries}")

    async with eventful_venue(tmp_path) as venue:
        target = venue.admin.removeprefix("http://")
        async with prometheus(tmp_path, target) as url:
            await wait_for(["crossbook_sessions_total"])
            await venue.call("POST", "/v1/reset", token=TOKEN)
            async with near_the_close(venue) as trades:
                variables = [each["query"] for each in DASHBOARD["templating"]["list"]]
                listed = re.findall(r"label_values\((.*), (\w+)\)", "\n".join(variables))
                assert len(listed) == 2
                await wait_for(QUERIES + [f"count by ({label}) ({of})" for of, label in listed])
                # An alert with a wrong name or label in it would stay silent for ever.
                expressions = " ".join(rule["expr"] for rule in ALERTS.values())
                await wait_for(re.findall(r"(?:crossbook_\w+|up)(?:{.*?})?", expressions))
            assert await values('ALERTS{alertname="CrossbookKillSwitchTriggered",mpid="KILL"}')
            assert await values('crossbook_symbol_imbalance_shares{symbol="AAPL"}') == [700]
            await wait_for([f"sum(crossbook_executed_shares_total) == {sum(trades)}"])


@needs_proc
async def test_the_page_is_clean_and_describes_every_released_and_queried_metric(tmp_path):
    async with eventful_venue(tmp_path) as venue, near_the_close(venue):
        page = await scrape(venue, TOKEN)
    assert run("promtool", "check", "metrics", input=page.text) == ""
    names = set(re.findall(r"^# TYPE (\S+)", page.text, re.M))
    assert all(name.startswith("crossbook_") for name in names)
    assert all(family.samples for family in page.families)
    asked = " ".join(QUERIES + [rule["expr"] for rule in ALERTS.values()])
    assert set(re.findall(r"crossbook_\w+", asked)) <= {each.name for each in page.samples}
    assert set(re.findall(r"^# HELP (\S+) \S", page.text, re.M)) == names
    # Users' dashboards depend on these, so the list may only grow.
    assert set((ROOT / "tests/operations/metric_names.txt").read_text().split()) == names


def test_panels_have_their_own_ids_and_places():
    panels = DASHBOARD["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    cells = [
        (at["x"] + x, at["y"] + y)
        for at in (panel["gridPos"] for panel in panels)
        for x in range(at["w"])
        for y in range(at["h"])
    ]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) < 24


def test_promtool_accepts_the_config(tmp_path):
    run("promtool", "check", "config", "--syntax-only", FOLDER / "prometheus.yml")
    said = run("promtool", "check", "config", local_config(tmp_path, "127.0.0.1:1"))
    assert f"{len(ALERTS)} rules found" in said


def test_every_alert_is_tested_firing_and_silent_and_is_in_the_manual():
    run("promtool", "test", "rules", FOLDER / "alerts.test.yml")
    tests = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    cases = {(x["alertname"], "exp_alerts" in x) for test in tests for x in test["alert_rule_test"]}
    assert cases == {(name, firing) for name in ALERTS for firing in (False, True)}
    manual = (ROOT / "docs/reference/monitoring.md").read_text()
    assert dict(re.findall(r"^\| `(Crossbook\w+)` \| (\w+) \|", manual, re.M)) == {
        name: rule["labels"]["severity"] for name, rule in ALERTS.items()
    }
