"""Each client finds its own way back to the real venue, and loses and repeats nothing."""

import pytest

from crossbook.clients import AdminClient, DropClient, ItchClient, order_client
from tests.venue import BASE, port, running

WIRES = {
    "ouch42": ("ouch42", "", {}),
    "ouch50": ("ouch50", "", {}),
    "rash": ("rash", "", {}),
    "rash-1.0": ("rash", 'version = "1.0"', {"version": "1.0"}),
    "rash-lines": ("rash", "", {"framing": "lines"}),
    "rash-lines3": ("rash", "", {"framing": "lines3"}),
    "fix": ("fix", "", {}),
    "fix-strict": ("fix", "strict = true", {}),
    "flite": ("flite", "", {}),
    "flite-binary": ("flite", 'wire = "binary"', {"wire": "binary"}),
}


@pytest.mark.parametrize("wire", WIRES)
async def test_each_order_is_entered_and_reported_once_through_cuts_and_a_reset(wire):
    protocol, extra, options = WIRES[wire]
    async with (
        running(BASE + port("alfa", protocol, extra=extra)) as venue,
        AdminClient(venue.admin) as admin,
        order_client(protocol, *venue.login("alfa"), **options) as client,
    ):
        for _ in range(3):
            await admin.set_faults("alfa", disconnect_after=7)
            for id in [await client.enter("buy", 100, "AAPL", "11.00") for _ in range(20)]:
                await client.expect("accepted", id=id)
        assert len((await admin.book("AAPL"))["bids"]) == 60
        assert venue.server.listeners.endpoints["alfa"].logins == 4

        venue.server.listeners.endpoints["alfa"].links[0].close("the test cuts it")
        await client.enter("buy", 100, "AAPL", "11.00", id="1000")
        venue.server.venue.reset()
        await client.expect("unanswered", id="1000")
        id = await client.enter("buy", 200, "AAPL", "11.00")
        while (report := await client.receive(5)).kind == "system":
            pass
        assert (report.kind, report.id) == ("accepted", id)
        assert [each["shares"] for each in (await admin.book("AAPL"))["bids"]] == [200]


@pytest.mark.parametrize("wire", ["ouch42", "ouch50", "rash", "fix", "flite"])
async def test_the_clients_carry_on_across_a_restart_of_the_venue(wire, tmp_path):
    protocols = {"alfa": wire, "drop": "drop", "feed": "itch"}
    config = BASE + "".join(port(*each) for each in protocols.items())
    async with running(config, tmp_path) as venue:
        clients = client, drop, feed = (
            order_client(wire, *venue.login("alfa")),
            DropClient(*venue.login("drop")),
            ItchClient(*venue.login("feed"), start=0),
        )
        for each in clients:
            await each.connect()
        first = await client.enter("buy", 300, "AAPL", "11.00")
        await client.expect("accepted")
    async with running(config, tmp_path) as venue, AdminClient(venue.admin) as admin:
        await admin.fill("alfa", first, 100)
        for name, each in zip(protocols, clients, strict=True):
            each.port = venue.address(name)[1]  # the system has picked new ones
        await client.cancel(first)
        await drop.expect("accepted", id=first)
        for each in (client, drop):
            await each.expect("executed", id=first, leaves=200)
            await each.expect("canceled", id=first, shares=200)
        kinds = [(await feed.receive(5))["type"] for _ in range(3)]
        assert kinds == ["add_order", "order_executed", "order_delete"]
        for each in clients:
            await each.disconnect()
