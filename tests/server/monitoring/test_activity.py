"""A port's latest messages, through the admin API and the log."""

import pytest
from structlog.testing import capture_logs

from crossbook.clients.factory import order_client
from tests.venue import BASE, port, running


@pytest.mark.parametrize("protocol", ["ouch42", "ouch50", "rash", "fix", "flite"])
async def test_a_port_shows_what_came_and_what_went(protocol):
    async with (
        running(BASE + port("alfa", protocol)) as venue,
        order_client(protocol, *venue.login("alfa")) as client,
    ):
        before = (await venue.call("GET", "/v1/ports/alfa/activity"))["last"]
        await client.enter("buy", 100, "AAPL", "11.00")
        while (await client.receive(5)).kind != "accepted":
            pass
        shown = await venue.call("GET", f"/v1/ports/alfa/activity?after={before}")
        orders = [x for x in shown["activity"] if x.get("message", {}).get("symbol") == "AAPL"]
        assert [each["kind"] for each in orders] == ["received", "sent"]
        assert orders[-1]["number"] == shown["last"]
        everything = await venue.call("GET", "/v1/ports/alfa/activity")
        assert "login" in [each["kind"] for each in everything["activity"]]
        assert "secret" not in str(everything)
        newest = await venue.call("GET", "/v1/ports/alfa/activity?limit=1")
        assert newest["activity"] == orders[-1:]


async def test_only_a_port_that_asks_logs_its_messages():
    config = BASE + port("loud", "ouch42", extra="log_messages = true") + port("quiet", "ouch42")
    with capture_logs() as lines:
        async with running(config) as venue:
            for name in ("loud", "quiet"):
                async with order_client("ouch42", *venue.login(name)) as client:
                    await client.enter("buy", 100, "AAPL", "11.00")
                    await client.expect("accepted")
    logged = [(x["port"], x["event"], x["message"]["type"]) for x in lines if "message" in x]
    assert logged == [("loud", "received", "enter_order"), ("loud", "sent", "accepted")]
