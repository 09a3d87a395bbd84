"""`crossbook replay --scenario`: what it keeps, what it says, and when it refuses."""

import asyncio
import re
import subprocess
import sys

import pytest
import yaml

from crossbook.engine.events import Accepted
from tests.server.market.playback import tapes
from tests.server.sessions.site import digests, journaled_events, latest, rewrite_opening

from .common import certified, crossbook, expectations, steps
from .sessions import MARKETS, PORTS, config, desk


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


async def exported(data, *filters):
    """The text, once it has passed."""
    file = data.parent / "out.yaml"
    status, said = await crossbook("replay", data, "--scenario", file, *filters)
    assert status == 0, said
    assert set(await certified(file.read_text(), data.parent)) == {None}
    return file.read_text()


async def refused(data, *filters, status=1):
    """The error, once it is known that the user's file is as it was."""
    file = data.parent / "out.yaml"
    file.write_text("mine")
    before = sorted(data.parent.iterdir())
    got, said = await crossbook("replay", data, "--scenario", file, *filters)
    assert (got, file.read_text(), sorted(data.parent.iterdir())) == (status, "mine", before), said
    return said


async def one_trade(data):
    async with desk(config(), data) as at:
        await at.send("five", "enter", "sell", 100, "MSFT", "50.40", id="1")
        await at.send("five", "enter", "sell", 60, "MSFT", "50.01", id="2")
        await at.call("POST", "clock", {"to": "10:15:00.25"})
        await at.send("four", "enter", "buy", 100, "MSFT", "50.02", id="A1")


async def test_the_two_commands_as_a_user_runs_them(data):
    await one_trade(data)
    before = digests(data)

    def run(*arguments):
        command = [sys.executable, "-m", "crossbook", *arguments]
        done = subprocess.run(command, cwd=data.parent, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    said = await asyncio.to_thread(run, "replay", "data", "--order", "A1", "--scenario", "a.yaml")
    assert said == "a.yaml: session 2603030001 in 5 steps, with 1 of 2 other orders; it passes\n"
    assert "1 passed" in await asyncio.to_thread(run, "certify", "a.yaml")
    assert digests(data) == before
    assert (data.parent / "a.yaml").read_text().partition("steps:\n")[2].splitlines() == [
        '  - enter: {id: "2", port: five, sell: 60, price: 50.01}',
        "  - clock: 10:15:00.25",
        "  - enter: {id: A1, port: four, buy: 100, price: 50.02}",
        "  - expect:",
        "      - {accepted: A1, shares: 100, price: 50.02}",
        "      - {executed: A1, shares: 60, price: 50.01, leaves: 40, liquidity: R}",
        "  - drain: [five]",
    ]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("A1, shares: 60", "A1, shares: 61"),
        ("50.01, leaves", "50.02, leaves"),
        ("liquidity: R", "liquidity: A"),
        ("      - {executed", "      # {executed"),
    ],
)
async def test_it_fails_once_an_expectation_is_altered(data, right, wrong):
    await one_trade(data)
    text = await exported(data, "--port", "four")
    assert text.count(right) == 1
    (failure,) = await certified(text.replace(right, wrong), data.parent)
    assert "port four" in failure


@pytest.mark.parametrize("market", ["simple", "reactive"])
async def test_thousands_of_background_orders_become_tens_of_steps(data, market):
    busy = MARKETS[market].replace("interval = 2", "interval = 0.2")
    async with desk(config("15:49", busy), data) as at:
        await at.send("four", "enter", "buy", 300, "MSFT", None, id="MOC", cross="close")
        await at.call("POST", "clock", {"to": "15:55"})
        await at.send("four", "enter", "sell", 500, "MSFT", "49.50", id="TAKE", tif="ioc")
        await at.call("POST", "clock", {"to": "16:00:01"})
        close = (await at.call("GET", "symbols/MSFT"))["official_close"]
    assert sum(type(each) is Accepted for each in journaled_events(latest(data))) > 2000
    text = await exported(data)
    assert len(text.splitlines()) < 60
    assert expectations(text)[-1].items() >= {"executed": "MOC", "price": close}.items()


async def test_a_quote_is_kept_only_if_it_priced_an_order(data):
    async with desk(config(), data) as at:
        for cents in range(10, 40):
            await at.call("PUT", "symbols/MSFT/away-quote", {"bid": 49, "ask": f"50.{cents}"})
            if cents == 25:
                await at.send("four", "enter", "buy", 100, "MSFT", "50.30", type="non_displayed")
                await at.send("four", "cancel", at.told["four"][0].id)
    assert steps(await exported(data), "away") == [{"bid": "49.00", "ask": "50.25"}]


@pytest.mark.parametrize("id", ["null", "no", "any", "0123", "1e3", "a: b #c", "*x", "'\"\\", "{"])
async def test_an_id_stays_text(data, id):
    async with desk(config(), data) as at:
        await at.send("fix", "enter", "buy", 100, "MSFT", "50", id=id)
    (entry, _) = yaml.safe_load(await exported(data, "--order", id))["steps"]
    assert entry["enter"]["id"] == ("fix/any" if id == "any" else id)


async def test_two_ports_may_use_the_same_id(data):
    async with desk(config(), data) as at:
        await at.send("five", "enter", "buy", 100, "MSFT", "50", id="7")
        await at.send("rash", "enter", "sell", 100, "MSFT", "50", id="7")
    assert [each["id"] for each in steps(await exported(data), "enter")] == ["7", "rash/7"]


async def test_what_no_term_says_is_a_raw_field_but_no_secret_is(data):
    secrets = {554: "hunter2", 58: "hunter2", 1: "hunter2"}
    async with desk(config(), data) as at:
        await at.send("four", "enter", "buy", 100, "MSFT", "50", fields={"display": "?"})
        await at.send("fix", "enter", "buy", 100, "MSFT", "50", fields={47: "P"} | secrets)
        await at.send("five", "enter", "buy", 100, "msft", "50", id="3:9")
    text = await exported(data)
    fields = [each["fields"] for each in steps(text, "enter")]
    assert fields == [{"display": "?"}, {"capacity": "P"}, {"symbol": "msft"}]
    assert not re.search("hunter2|secret", text)


async def test_an_unchosen_order_of_the_same_port_moves_to_another(data):
    async with desk(config(), data) as at:
        await at.send("four", "enter", "sell", 100, "MSFT", "50", id="S")
        await at.send("four", "enter", "buy", 100, "MSFT", "50", id="B")
    text = await exported(data, "--order", "B")
    assert [each["port"] for each in steps(text, "enter")] == ["four-others", "four"]
    assert [next(iter(each.values())) for each in expectations(text)] == ["B", "B"]


async def test_a_console_order_is_its_firms_on_a_rash_port(data):
    ticket = {"mpid": "DLTA", "symbol": "MSFT", "side": "sell", "shares": 300, "price": "50.01"}
    async with desk(config(), data) as at:
        await at.call("POST", "orders", ticket)
        await at.call("POST", "ports/*console/orders/T1/fill", {"shares": 100})
        await at.send("four", "enter", "buy", 500, "MSFT", "50.01", id="B")
    text = await exported(data)
    assert yaml.safe_load(text)["venue"]["ports"]["console"]["protocol"] == "rash"
    assert steps(text, "enter")[0].items() >= {"port": "console", "mpid": "DLTA"}.items()
    assert expectations(text)[-1]["shares"] == "200"


@pytest.mark.parametrize("name", PORTS)
async def test_cancel_on_disconnect(data, name):
    async with desk(config(extra={name: "cancel_on_disconnect = true"}), data) as at:
        await at.send(name, "enter", "buy", 100, "MSFT", "50", id="1")
        await at.hang_up()
    assert expectations(await exported(data))[-1]["why"] == "disconnected"


@pytest.mark.parametrize("name", ["five", "fix"])
async def test_a_mass_cancel_and_disabled_entry(data, name):
    async with desk(config(), data) as at:
        await at.send(name, "enter", "buy", 100, "MSFT", "50", id="1")
        await at.send(name, "enter", "sell", 100, "MSFT", "51", id="2")
        await at.send(name, "mass_cancel", side="sell", id="3")
        await at.send(name, "disable", id="4")
        await at.send(name, "enter", "buy", 100, "MSFT", "50", id="5")
        await at.send(name, "enable", id="6")
        await at.send(name, "enter", "buy", 100, "MSFT", "50", id="7")
    told = [next(iter(each.items())) for each in expectations(await exported(data))]
    assert told[2:] == [("canceled", "2"), ("rejected", "5"), ("accepted", "7")]


async def test_trade_now(data):
    async with desk(config(), data) as at:
        await at.send("four", "enter", "buy", 100, "MSFT", "50", id="B", type="non_displayed")
        await at.send("five", "enter", "sell", 100, "MSFT", "50", type="post_only")
        await at.send("four", "trade_now", "B")
    assert expectations(await exported(data, "--port", "four"))[-1]["executed"] == "B"


async def test_the_break_of_an_earlier_execution(data):
    async with desk(config(), data) as at:
        await at.send("four", "enter", "buy", 100, "MSFT", "50", id="B")
        for shares in (10, 20):
            await at.call("POST", "ports/four/orders/B/fill", {"shares": shares})
        await at.call("POST", f"trades/{at.told['four'][1].match_number}/break")
    assert steps(await exported(data), "break")[0]["execution"] == "1"


async def test_a_recorded_days_orders_trades_and_cross(data, tmp_path):
    recording = (
        tapes.add("04:00", 1, b"B", 100, "39.95"),
        tapes.add("04:00", 2, b"S", 300, "40.05"),
        tapes.execute("15:41", 2, 100),
        tapes.execute("15:46", 1, 100),
        tapes.cross("16:00:00.4", 1_000_000, "40.01", b"C"),
    )
    (tmp_path / "day.itch").write_bytes(tapes.DIRECTORY + b"".join(recording))
    playback = f'[playback]\nfile = "{tmp_path}/day.itch"\n'
    text = config("15:40", playback, close="40.00").replace("MSFT", "AAPL")
    async with desk(text.replace("03-03", "03-02"), data) as at:
        await at.call("POST", "clock", {"to": "15:45"})
        await at.send("four", "enter", "buy", 500, "AAPL", "40.05", id="TAKE", tif="ioc")
        await at.send("four", "enter", "buy", 100, "AAPL", "39.96", id="REST")
        await at.send("four", "enter", "sell", 700, "AAPL", None, id="MOC", cross="close")
        await at.call("POST", "clock", {"to": "16:01"})
    scenario = await exported(data)
    assert "# The orders of port cross are made up" in scenario
    fills = [x for x in expectations(scenario) if "executed" in x]
    assert [(x["executed"], x["shares"], x["price"]) for x in fills] == [
        ("TAKE", "200", "40.05"),
        ("REST", "100", "39.96"),
        ("MOC", "700", "40.01"),
    ]


async def test_each_session_is_a_scenario_with_the_day_it_began_with(data):
    async with desk(config(), data) as at:
        await at.send("four", "enter", "buy", 100, "MSFT", "51", id="A")
        await at.send("five", "enter", "sell", 100, "MSFT", "51")
        await at.call("PUT", "mpids/ALFA/risk", {"max_order_shares": 10})
        await at.hang_up()
        await at.call("POST", "clock", {"date": "2026-03-04", "to": "10:00"})
        await at.send("four", "enter", "buy", 100, "MSFT", "51", id="A")
    text = await exported(data, "--order", "A")
    _, second = yaml.load_all(text, yaml.BaseLoader)
    assert second["venue"]["date"] == "2026-03-04"
    assert second["venue"]["symbols"]["MSFT"]["prior_close"] == "51.00"
    assert expectations(text)[-1]["why"] == "max_order_shares"


async def test_an_order_from_an_earlier_day_is_refused(data):
    async with desk(config(), data) as at:
        await at.send("rash", "enter", "buy", 100, "MSFT", "50", id="GTC", tif="sgtc")
        await at.hang_up()
        await at.call("POST", "clock", {"date": "2026-03-04", "to": "10:00"})
        await at.send("four", "enter", "sell", 100, "MSFT", "50")
    assert re.search("order 'GTC' of port rash.*earlier day", await refused(data))
    assert expectations(await exported(data, "--port", "four"))[-1]["price"] == "50.00"


async def test_a_random_reserve_that_cannot_be_repeated_is_refused(data):
    async with desk(config(), data) as at:
        await at.call("POST", "symbols", {"symbol": "ELSE"})
        await at.send("four", "enter", "buy", 100, "ELSE", "5")  # which takes an order number
        reserve = {"display_shares": 1000, "random_range": 900}
        await at.send("rash", "enter", "sell", 90_000, "MSFT", "50", id="R", **reserve)
        for _ in range(4):
            await at.send("five", "enter", "buy", 5000, "MSFT", "50")
    said = await refused(data, "--order", "R")
    assert re.search("order 'R' of port rash, at 10:00:00: the session has 'executed", said)
    assert "random reserve" in said


async def test_a_journal_that_this_release_decides_differently_is_refused(data):
    await one_trade(data)
    rewrite_opening(latest(data), lambda x: x["blueprint"]["settings"].update(max_open_orders=1))
    assert "decides the session differently" in await refused(data)


async def test_mistakes_in_the_command(data):
    await one_trade(data)
    assert "has no member's order that fits" in await refused(data, "--order", "A2")
    assert "has no port 'fuor'" in await refused(data, "--port", "fuor", status=2)
    assert "leave out --json" in await refused(data, "--json", status=2)
    assert "cannot be" in await refused(data.parent / "absent", status=2)
    (data.parent / "loop.yaml").symlink_to("loop.yaml")
    for name, fix in (
        ("venue.toml", "such as orders.yaml"),
        ("no/a.yaml", "folder that exists"),
        ("loop.yaml", "in a circle"),
    ):
        status, said = await crossbook("replay", data, "--scenario", data.parent / name)
        assert (status, fix in said) == (2, True)


async def by_hand(data):
    ticket = {"mpid": "DLTA", "symbol": "MSFT", "side": "sell", "shares": 300, "price": "50.01"}
    async with desk(config(), data) as at:
        await at.call("POST", "orders", ticket)
        await at.call("POST", "ports/*console/orders/T1/fill", {"shares": 100})
        await at.send("four", "enter", "buy", 100, "MSFT", "49", id="B")
        await at.call("POST", "ports/four/orders/B/cancel")
        await at.call("POST", "ports/*console/orders/T1/cancel")


@pytest.mark.parametrize(
    ("more", "kinds"),
    [
        ([], "Enter Fill Cancel"),
        (["--symbol", "ELSE"], ""),
        (["--port", "four"], "Enter Fill enter_order accepted canceled Cancel"),
    ],
)
async def test_replay_prints_the_commands_for_the_consoles_port(data, more, kinds):
    await by_hand(data)
    status, said = await crossbook("replay", data, "--port", "*console", *more)
    found = re.findall(r"^\S+ +\S+ +(?:in|out \d+) +(?!system)(\w+)", said, re.MULTILINE)
    assert (status, found) == (0, kinds.split())


@pytest.mark.parametrize("filters", ["--port *console", "--order T1", "--order *console/T1"])
async def test_an_order_entered_by_hand_cannot_be_chosen(data, filters):
    await by_hand(data)
    assert "entered by hand get no replies" in await refused(data, *filters.split())


async def test_an_order_for_a_symbol_that_was_not_listed(data):
    async with desk(config(), data) as at:
        await at.send("five", "enter", "buy", 100, "AAPL", "11", id="1")
        await at.send("four", "enter", "buy", 100, "NEW", "5", id="EARLY")
        await at.call("POST", "symbols", {"symbol": "NEW"})
        await at.send("four", "enter", "buy", 100, "NEW", "5", id="LATE")
    assert expectations(await exported(data, "--order", "EARLY"))[0]["why"] == "unknown_symbol"
    assert re.search("'EARLY'.* NEW was not listed", await refused(data, "--port", "four"))
    assert re.search("'1'.* AAPL was not listed", await refused(data, "--port", "five"))


@pytest.mark.parametrize("terms", [{}, {"price": "49.90", "tif": "gtmc"}], ids=["market", "gtmc"])
async def test_console_terms_that_rash_does_not_have(data, terms):
    ticket = {"mpid": "DLTA", "symbol": "MSFT", "side": "sell", "shares": 300} | terms
    async with desk(config(), data) as at:
        await at.call("PUT", "symbols/MSFT/away-quote", {"bid": 49.9, "ask": 50.1})
        await at.send("four", "enter", "buy", 100, "MSFT", "49.95", id="A")
        await at.send("four", "enter", "buy", 100, "MSFT", "49.94", id="B")
        await at.call("POST", "orders", ticket)
        await at.send("four", "enter", "buy", 200, "MSFT", "50.05", id="C")
        await at.call("POST", "clock", {"to": "16:01"})
    fills = [x["price"] for x in expectations(await exported(data)) if "executed" in x]
    assert fills == [f"{x.price:.2f}" for x in at.told["four"] if x.kind == "executed"]
    assert fills
