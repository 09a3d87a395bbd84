"""Each injected fault, on each protocol that it applies to."""

import asyncio
import time
from contextlib import asynccontextmanager, suppress

import pytest

from crossbook.clients import AdminClient, DropClient, ItchClient
from crossbook.engine.commands import RejectNext
from crossbook.engine.reasons import Reason
from tests.server.gateways.fix.fix_wire import logged_on
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.links.mold_peer import Receiver, header, messages_in, request_server
from tests.server.links.soup_peer import connected, kinds, packet, trading
from tests.venue import BASE, port, running, until

from .members import TRADERS, trader, trader_ports
from .site import run

CONFIG = BASE + trader_ports() + port("drop", "drop", ["ALFA", "BRVO"])
CONFIG += port("feed", "itch") + port("snap", "glimpse")
each_trader = pytest.mark.parametrize("name", TRADERS)


@asynccontextmanager
async def logged_in(name):
    """The venue, its admin client, a client of the port, and one whose orders it hears of."""
    async with running(CONFIG) as venue, AdminClient(venue.admin) as admin:
        sender = name if name in TRADERS else "four"
        async with trader(sender, venue.address(sender)) as client:
            if name == sender:
                yield venue, admin, client, client
                return
            login = venue.login(name)
            async with DropClient(*login) if name == "drop" else ItchClient(*login, start=0) as x:
                yield venue, admin, x, client


async def enter(client, count):
    return [await client.enter("buy", 100, "AAPL", "11.00") for _ in range(count)]


async def refs(client, count):
    heard = [await client.receive(10) for _ in range(count)]
    return [x["order_ref"] if isinstance(x, dict) else x.order_ref for x in heard]


def endpoint(venue, name):
    return venue.server.listeners.endpoints[name]


@pytest.mark.parametrize("name", [*TRADERS, "drop", "feed"])
async def test_a_client_that_is_dropped_comes_back_and_misses_nothing(name):
    async with logged_in(name) as (venue, admin, client, sender):
        logins = endpoint(venue, name).logins
        await admin.set_faults(name, disconnect_after=2)
        await enter(sender, 5)
        assert await refs(client, 5) == [1, 2, 3, 4, 5]
        assert (await admin.disconnect(name))["faults"]["disconnect_after"] == 0
        await enter(sender, 1)
        assert await refs(client, 1) == [6]
        assert endpoint(venue, name).logins == logins + 2


async def test_disconnect_after_counts_messages_within_one_write_and_one_replay():
    async with trading(port("four", "ouch42")) as (venue, four):
        await venue.call("PUT", "/v1/ports/four/faults", {"disconnect_after": 2})
        four.write(b"".join(packet(b"U", v4.enter(token)) for token in "ABC"))
        assert await four.read(2) == [v4.accepted("A", 1), v4.accepted("B", 2)]
        assert await four.reply() == b""
        await venue.call("PUT", "/v1/ports/four/faults", {"disconnect_after": 3})
        async with connected(venue, "four", 1) as again:
            assert (kinds(await again.read(3)), await again.reply()) == (b"SAA", b"")


@pytest.mark.parametrize("name", [*TRADERS, "drop", "feed"])
async def test_a_delay_holds_back_messages_but_not_trading_until_it_is_cleared(name):
    async with logged_in(name) as (venue, admin, client, sender):
        await admin.set_faults(name, delay=60)
        await enter(sender, 3)
        (link,) = endpoint(venue, name).links
        await until(lambda: len(venue.server.venue.state.orders) == 3)
        assert link.backlog() == 3
        await admin.clear_faults(name)
        assert await refs(client, 3) == [1, 2, 3]


async def test_a_delayed_message_comes_no_sooner_than_asked():
    async with logged_in("four") as (_, admin, client, _):
        await admin.set_faults("four", delay=0.1)
        for ref in (1, 2):
            started = time.monotonic()
            await enter(client, 1)
            assert await refs(client, 1) == [ref]
            assert time.monotonic() - started > 0.09


@each_trader
async def test_a_throttled_port_takes_everything_but_no_faster_than_asked(name):
    async with logged_in(name) as (_, admin, client, _):
        await admin.set_faults(name, throttle=250)
        started = time.monotonic()
        await enter(client, 30)
        assert await refs(client, 30) == [*range(1, 31)]
        assert time.monotonic() - started > 25 / 250


async def test_a_throttle_finer_than_the_loops_timers_still_holds():
    async with trading(port("four", "ouch42")) as (venue, four):
        await venue.call("PUT", "/v1/ports/four/faults", {"throttle": 5000})
        started = time.monotonic()
        await four.send(*[v4.cancel("none")] * 1000)
        assert time.monotonic() - started > 900 / 5000


@each_trader
async def test_the_next_orders_are_rejected_with_the_chosen_reason(name):
    async with logged_in(name) as (venue, admin, client, _):
        await admin.set_faults(name, reject_next=2, reject_reason="halted")
        for id in await enter(client, 2):
            await client.expect("rejected", id=id, reason=7 if name == "five" else "H")
        assert (await admin.order(name, id))["history"][0]["reason"] == "halted"
        await enter(client, 1)
        await client.expect("accepted")
        for reason in Reason:  # even one that is no reject's has a code
            venue.server.venue.command(RejectNext(name, 1, reason))
            await enter(client, 1)
            await client.expect("rejected")


@each_trader
async def test_a_named_order_is_filled_in_part(name):
    async with logged_in(name) as (venue, admin, client, _):
        (id,) = await enter(client, 1)
        await client.expect("accepted")
        assert (await admin.fill(name, id, 30))["open_shares"] == 70
        await client.expect("executed", id=id, shares=30, price="11.00", leaves=70)
        await venue.call("POST", f"/v1/ports/{name}/orders/{id}/fill", {"shares": 71}, 409)


@pytest.mark.parametrize("name", ["four", "rash", "feed"])
@pytest.mark.parametrize(("heartbeats", "first"), [(True, b"H"), (False, b"Z")])
async def test_soup_heartbeats_stop(name, heartbeats, first):
    async with running(CONFIG) as venue, connected(venue, name, 0) as peer:
        await venue.call("PUT", f"/v1/ports/{name}/faults", {"heartbeats": heartbeats})
        venue.server.listeners.poll(asyncio.get_running_loop().time() + 2)
        await venue.call("POST", "/v1/reset", {})
        assert await peer.packet() == first


@pytest.mark.parametrize("name", ["fix", "flite", "drop"])
async def test_fix_heartbeats_stop_and_test_requests_go_unanswered(name):
    async with logged_on(name) as (venue, wire):
        await venue.call("PUT", f"/v1/ports/{name}/faults", {"heartbeats": False})
        venue.server.listeners.poll(asyncio.get_running_loop().time() + 30.1)
        wire.send("1", "112=IGNORED")
        wire.send("Z")
        await wire.expect("35=j")
        await venue.call("DELETE", f"/v1/ports/{name}/faults")
        await wire.quiet()


@pytest.mark.parametrize("name", ["fix", "flite", "drop"])
async def test_a_sequence_gap_is_filled_on_request(name):
    async with logged_on(*{name: 0, "fix": 0}) as (venue, wire, *others):
        status = await venue.call("PUT", f"/v1/ports/{name}/faults", {"sequence_gap": 2})
        first, sender = status["next_sequence"], others[0] if name == "drop" else wire
        for id in "ABC":
            sender.order(id)
        await wire.expect(f"11=C 34={first + 2}")
        wire.send("2", f"7={first} 16={first + 1}")
        await wire.expect(f"11=A 34={first} 43=Y")
        await wire.expect(f"11=B 34={first + 1} 43=Y")


async def test_a_sequence_gap_spares_a_resend_request():
    async with logged_on("fix") as (venue, wire):
        await venue.call("PUT", "/v1/ports/fix/faults", {"sequence_gap": 1})
        wire.seq += 1
        wire.order("EARLY")
        await wire.expect("35=2 7=2")


@pytest.mark.parametrize(
    ("faults", "arrivals"), [({"lose_packets": 2}, [3, 4]), ({"reorder_packets": 2}, [3, 2, 1, 4])]
)
async def test_mold_packets_are_lost_or_reordered_and_can_be_asked_for(faults, arrivals):
    with Receiver() as receiver:
        async with trading(port("four", "ouch42"), base=BASE + receiver.feed) as (venue, four):
            await receiver.news()
            first = (await venue.call("PUT", "/v1/ports/feed/faults", faults))["next_sequence"]
            for token in "ABCD":
                await four.send(v4.enter(token))
            packets = [await receiver.news() for _ in arrivals]
            assert [int.from_bytes(messages_in(x)[0][11:19]) for x in packets] == arrivals
            receiver.sendto(header(first, 4), request_server(venue))
            assert kinds(messages_in(await receiver.news())) == b"AAAA"


async def test_mold_heartbeats_stop():
    with Receiver() as receiver:
        async with running(BASE + receiver.feed) as venue:
            await receiver.news()
            await venue.call("PUT", "/v1/ports/feed/faults", {"heartbeats": False})
            with suppress(BlockingIOError):
                while receiver.recv(100):
                    pass
            venue.server.listeners.poll(asyncio.get_running_loop().time() + 2)
            await venue.call("POST", "/v1/reset", {})
            assert (await receiver.packet())[18:] == b"\xff\xff"


@pytest.mark.parametrize(
    ("name", "faults", "error"),
    [
        ("four", {"sequence_gap": 1}, "sequence_gap: needs a FIX session"),
        ("binary", {"sequence_gap": 1}, "sequence_gap: needs a FIX session"),
        ("feed", {"lose_packets": 1}, "lose_packets: needs a Mold feed"),
        ("drop", {"reject_next": 1}, "reject_next: needs an order-entry port"),
        ("snap", {"delay": 1}, "delay: needs a sequenced stream"),
        ("fix", {"reject_reason": "halted"}, "reject_reason: needs reject_next as well"),
        ("fix", {"delay": 61}, "delay"),
    ],
)
async def test_a_fault_that_does_not_fit_is_refused_whole(name, faults, error):
    async with running(CONFIG) as venue:
        path = f"/v1/ports/{name}"
        answer = await venue.call("PUT", f"{path}/faults", {"heartbeats": False} | faults, 400)
        assert answer["error"].startswith(error)
        assert (await venue.call("GET", path))["faults"]["heartbeats"]


async def test_a_reset_ends_all_faults_and_a_restart_keeps_only_rejects(tmp_path):
    async with run(CONFIG, tmp_path) as venue:
        none = (await venue.call("GET", "/v1/ports/fix"))["faults"]
        await venue.call("PUT", "/v1/ports/fix/faults", {"delay": 1, "reject_next": 3})
    async with run(CONFIG, tmp_path) as venue:
        faults = (await venue.call("PUT", "/v1/ports/fix/faults", {"throttle": 5}))["faults"]
        assert faults == none | {"reject_next": 3, "throttle": 5}
        await venue.call("POST", "/v1/reset", {})
        assert (await venue.call("GET", "/v1/ports/fix"))["faults"] == none
