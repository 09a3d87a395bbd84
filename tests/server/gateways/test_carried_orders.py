"""A good-till-canceled order can be looked up at any hour of a later day."""

from crossbook.clients import order_client
from tests.venue import BASE, port, running


async def test_a_carried_order_has_a_history_before_the_system_opens():
    async with running(BASE + port("rash", "rash")) as venue:
        async with order_client("rash", *venue.login("rash")) as client:
            await client.enter("buy", 100, "AAPL", "11.00", tif="sgtc", id="KEPT")
            await client.expect("accepted")
        await venue.call("POST", "/v1/clock", {"date": "2026-03-03", "to": "03:00"})
        order = await venue.call("GET", "/v1/ports/rash/orders/KEPT")
    assert (order["state"], order["waiting"], order["open_shares"]) == ("open", "overnight", 100)
    assert "carried from an earlier day" in order["history"][0]["text"]
