"""Ruling 32, as the clients spell it."""

import pytest

from crossbook.clients import order_client
from tests.venue import BASE, port, running


@pytest.mark.parametrize("protocol", ["ouch42", "fix", "flite"])
async def test_a_modify_to_more_shares_sweeps_nothing(protocol):
    async with (
        running(BASE + port("own", protocol) + port("other", "ouch42", ["BRVO"])) as venue,
        order_client(protocol, *venue.login("own")) as own,
        order_client("ouch42", *venue.login("other")) as other,
    ):
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "11.00", "ask": "11.10"})
        id = await own.enter("buy", 100, "AAPL", "11.15", type="non_displayed", iso=True)
        await own.expect("accepted")
        await other.enter("sell", 100, "AAPL", "11.14")
        await other.expect("accepted")
        await own.modify(id, shares=500)
        await own.expect("modified")
        book = await venue.call("GET", "/v1/symbols/AAPL/book")
    assert [each["shares"] for each in book["bids"] + book["asks"]] == [500, 100]
