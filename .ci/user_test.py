"""What a user's project asks of an install: the parts that `crossbook certify` does not reach."""

import pytest


@pytest.mark.asyncio
async def test_a_trade_and_the_pages_about_it(crossbook):
    async with crossbook.client("ouch42") as client:
        await client.enter("buy", 100, "AAPL", "10.00", id="A")
        await client.expect("accepted")
    assert crossbook.admin.fill("ouch42", "A", 100)["state"] == "filled"
    assert "crossbook_executions_total" in crossbook.admin.call("GET", "/metrics")
    assert "/v1/clock" in crossbook.admin.call("GET", "/openapi.json")["paths"]
    assert "<title>Crossbook" in crossbook.admin.call("GET", "/")
    # Independence Day is on a Saturday, and the day before is the holiday.
    crossbook.admin.set_clock("10:00", "2026-07-02")
    assert crossbook.admin.advance(86_400)["date"] == "2026-07-06"
