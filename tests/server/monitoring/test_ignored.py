"""Requests that get no answer are in the log and in the port's activity."""

import pytest
from structlog.testing import capture_logs

from crossbook.server.sessions.replay import Query, replay
from tests.server.gateways.fix.fix_wire import logged_on
from tests.server.gateways.ouch import ouch42_bytes as v4
from tests.server.gateways.ouch import ouch50_bytes as v5
from tests.server.gateways.rash import rash_wire as rash
from tests.server.links.soup_peer import connected, trading
from tests.server.sessions.site import run
from tests.venue import BASE, port

USED, UNKNOWN, SAME = "used_id", "unknown_order", "no_reduction"
# The first message enters an order.
SOUP = {
    "ouch42": [
        (v4.enter("A"), "order", "A", USED),
        (v4.cancel("B"), "cancel", "B", UNKNOWN),
        (v4.cancel("A", 100), "cancel", "A", SAME),
        (v4.replace("B", "C"), "replace", "B", UNKNOWN),
        (v4.replace("A", "A"), "replace", "A", USED),
        (v4.modify("B", b"B", 50), "modify", "B", UNKNOWN),
        (v4.trade_now("B"), "trade_now", "B", UNKNOWN),
    ],
    "ouch50": [
        (v5.enter(5), "order", "5", USED),
        (v5.enter(4), "order", "4", USED),
        (v5.cancel(5, 0, v5.channel(2)), "cancel", "2:5", UNKNOWN),
        (v5.replace(6, 7), "replace", "6", UNKNOWN),
        (v5.replace(5, 3), "replace", "3", USED),
        (v5.modify(6, b"B", 50), "modify", "6", UNKNOWN),
        (v5.modify(5, b"B", 500), "modify", "5", SAME),
        (v5.mass_cancel(5), "mass_cancel", "5", USED),
    ],
    "rash": [
        (rash.order("A").encode(), "order", "A", USED),
        (rash.cancel("B").encode(), "cancel", "B", UNKNOWN),
    ],
}


def traces(entries):
    ignored = [
        x for x in entries if x.get("kind", x.get("event")) in ("ignored", "request ignored")
    ]
    return [(each["request"], each["client_id"], each["reason"]) for each in ignored]


async def shown(venue, name):
    return traces((await venue.call("GET", f"/v1/ports/{name}/activity"))["activity"])


@pytest.mark.parametrize("protocol", SOUP)
async def test_on_soup_ports(protocol):
    messages, wanted = [x[0] for x in SOUP[protocol]], [x[1:] for x in SOUP[protocol]]
    with capture_logs() as lines:
        async with trading(port("alfa", protocol), port("idle", protocol)) as (venue, a, _):
            assert len(await a.send(messages[0])) == 1
            assert await a.send(*messages) == []
            assert await shown(venue, "alfa") == wanted
            assert await shown(venue, "idle") == []
    assert traces(lines) == wanted


@pytest.mark.parametrize(
    ("name", "cancel"), [("fix", ("cancel", "A", USED)), ("flite", ("cancel", "B", UNKNOWN))]
)
async def test_on_fix_ports(name, cancel):
    wanted = [("order", "A", USED), ("replace", "A", USED), ("replace", "A", USED), cancel]
    with capture_logs() as lines:
        async with logged_on(name) as (venue, wire):
            await wire.enter("A")
            wire.order("A")
            wire.replace("A", "A")
            wire.replace("B", "A")
            wire.cancel("B", "A")
            await wire.quiet()
            assert await shown(venue, name) == wanted
    assert traces(lines) == wanted


async def test_neither_recovery_nor_replay_tells_of_it_again(tmp_path):
    config = BASE + port("alfa", "ouch42")
    with capture_logs() as lines:
        for token in "AB":
            async with run(config, tmp_path) as venue, connected(venue, "alfa", 0) as a:
                await a.send(v4.cancel(token))
                assert await shown(venue, "alfa") == [("cancel", token, UNKNOWN)]
        assert [each.difference for each in replay(tmp_path, Query(), None)] == [""]
    assert traces(lines) == [("cancel", token, UNKNOWN) for token in "AB"]
