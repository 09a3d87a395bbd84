"""Latency in venue time."""

import pytest

from crossbook.clients import AdminError, DropClient, ItchClient, now, order_client, sleep
from crossbook.config.convert import Invalid
from crossbook.config.loader import parse
from crossbook.server.sessions.replay import Query, replay
from tests.server.sessions.site import ENDINGS, run
from tests.venue import BASE, port, until

FAR = 'latency = { inbound = "150us", outbound = "2ms" }'
PROTOCOLS = ["ouch42", "ouch50", "rash", "fix", "flite"]
CONFIG = (
    BASE
    + "".join(port(each, each, extra=FAR) for each in PROTOCOLS)
    + port("shaky", "ouch42", extra='latency = { inbound = "1ms", jitter = "5ms" }')
    + port("near", "ouch42", ["BRVO"], 'latency.inbound = "10us"')
    + port("feed", "itch", extra='latency.outbound = "1ms"')
    + port("drop", "drop", extra='latency.outbound = "1s"')
)
TEN, MICROSECOND = 36_000, 1e-6

pytestmark = pytest.mark.crossbook(toml=CONFIG)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_reader_hears_after_its_own_delay(crossbook, protocol):
    heard = []

    async def algo():
        async with (
            crossbook.client(protocol) as client,
            ItchClient(*crossbook.ports["feed"].login, start=0) as feed,
            DropClient(*crossbook.ports["drop"].login) as drop,
        ):
            sent = now()
            await client.enter("buy", 100, "AAPL", "11.00")
            heard.append((await feed.receive())["timestamp"] / 10**9 - sent)
            heard.append(now() - sent)
            for each in (client, drop):
                await each.expect("accepted")
                heard.append(now() - sent)

    assert crossbook.run(algo, "10:01")["exact"]
    assert [round(each * 10**9) for each in heard] == [150_000, 1_150_000, 2_150_000, 1_000_150_000]


@pytest.mark.parametrize(("head_start", "outcome"), [(139, "executed"), (141, "canceled")])
def test_a_cancel_can_lose_its_race(crossbook, head_start, outcome):
    async def algo():
        async with crossbook.client("fix") as far, crossbook.client("near") as near:
            id = await far.enter("buy", 100, "AAPL", "11.00")
            await far.expect("accepted")
            await far.cancel(id)
            await sleep(head_start * MICROSECOND)
            await near.enter("sell", 100, "AAPL", "11.00")
            while (report := await far.receive()).kind == "cancel_pending":
                pass
            heard.append(report.kind)

    heard = []
    crossbook.run(algo, "10:01")
    assert heard == [outcome]


def test_the_nearer_port_wins_the_queue(crossbook):
    async def algo():
        async with crossbook.client("ouch42") as far, crossbook.client("near") as near:
            await far.enter("buy", 100, "AAPL", "11.00")
            await near.enter("buy", 300, "AAPL", "11.00")

    crossbook.run(algo, "10:01")
    orders = crossbook.admin.call("GET", "/v1/orders")["orders"]
    assert [(x["port"], x["shares_ahead"]) for x in orders] == [("near", 0), ("ouch42", 300)]


def test_jitter_is_seeded_and_bounded_and_never_reorders(crossbook):
    async def algo():
        async with crossbook.client("shaky") as client:
            for number in range(200):
                await client.enter("buy", 100, "AAPL", "11.00", id=str(number))
                await sleep(0.001)
            for number in range(200):
                stamp = (await client.expect("accepted", id=str(number))).fields["timestamp"]
                delays.append(stamp - TEN * 10**9 - number * 10**6)

    delays = []
    for _ in range(2):
        crossbook.admin.reset()
        crossbook.run(algo, "10:01")
    assert delays[:200] == delays[200:]
    assert 1_000_000 <= min(delays) < 3_500_000 < 5_500_000 < max(delays) <= 6_000_000


@pytest.mark.parametrize("protocol", ["ouch42", "fix"])
@pytest.mark.parametrize("ending", ENDINGS)
async def test_an_order_in_flight_survives_a_restart_and_replays(tmp_path, protocol, ending):
    async with (
        run(CONFIG, tmp_path, ending) as venue,
        order_client(protocol, *venue.login(protocol)) as client,
    ):
        await client.enter("buy", 100, "AAPL", "11.00", id="A1")
        await until(lambda: venue.server.listeners.endpoints[protocol].requests)
    async with run(CONFIG, tmp_path) as venue:
        await venue.call("GET", f"/v1/ports/{protocol}/orders/A1", status=404)
        await venue.call("POST", "/v1/clock", {"advance": 1})
        order = await venue.call("GET", f"/v1/ports/{protocol}/orders/A1")
    assert [each["time"][:14] for each in order["history"]] == ["10:00:00.00015"]
    assert {each.difference for each in replay(tmp_path, Query(), None)} == {""}


@pytest.mark.parametrize("ending", ENDINGS)
async def test_an_order_behind_a_malformed_message_never_lands_even_after_a_restart(
    tmp_path, ending
):
    async with (
        run(CONFIG, tmp_path, ending) as venue,
        order_client("ouch42", *venue.login("ouch42"), reconnect=False) as client,
    ):
        endpoint = venue.server.listeners.endpoints["ouch42"]
        client._send(b"?")
        await until(lambda: endpoint.requests == 1)
        await venue.call("POST", "/v1/clock", {"advance": 0.0001})
        await client.enter("buy", 100, "AAPL", "11.00", id="A1")
        await until(lambda: endpoint.requests == 2)
        await venue.call("POST", "/v1/clock", {"advance": 0.0001})
        await until(lambda: endpoint.holder is None)
    async with run(CONFIG, tmp_path) as venue:
        await venue.call("POST", "/v1/clock", {"advance": 1})
        await venue.call("GET", "/v1/ports/ouch42/orders/A1", status=404)
    shown = []
    assert {each.difference for each in replay(tmp_path, Query(), shown.append)} == {""}
    assert "Cut" not in str(shown)  # it is no input of the operator's


@pytest.mark.parametrize(
    ("protocol", "latency", "error"),
    [
        ("ouch42", "inbound = 150", "expected a time in ns, us, ms or s"),
        ("ouch42", 'outbound = "-1ms"', "expected a time"),
        ("ouch42", 'jitter = "61s"', "at most 60s"),
        ("itch", 'inbound = "1ms"', "is for ports that take orders"),
        ("glimpse", 'outbound = "1ms"', "put it on the ITCH port"),
    ],
)
def test_a_bad_latency_is_named(protocol, latency, error):
    with pytest.raises(Invalid, match=f"latency.*{error}"):
        parse(BASE + port("feed", "itch") + port("p", protocol, extra=f"latency = {{ {latency} }}"))


@pytest.mark.parametrize("protocol", ["ouch42", "fix"])
def test_a_dropped_connection_makes_a_run_inexact_but_it_goes_on(crossbook, protocol):
    async def algo():
        async with crossbook.client(protocol) as client, crossbook.admin_client() as admin:
            for _ in range(10):
                await admin.set_faults(protocol, disconnect_after=1)
                await client.enter("buy", 100, "AAPL", "11.00")
                await client.expect("accepted")
            with pytest.raises(AdminError, match="exclude each other"):
                await admin.set_faults("fix", sequence_gap=1)

    report = crossbook.run(algo, "10:01")
    assert f"the venue dropped a connection on port {protocol}" in report["inexact"]
    assert report["mpids"][0]["orders"] == 10
