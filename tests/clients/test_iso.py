"""Ruling 32, as the clients spell it."""

from contextlib import asynccontextmanager

import pytest

from crossbook.clients import order_client
from tests.venue import BASE, port, running

REPLACING = ["ouch42", "ouch50", "fix", "flite"]
GROWING = ["ouch42", "fix", "flite"]  # OUCH 5.0 ignores a modify to more shares


@asynccontextmanager
async def resting_iso(protocol, side="buy"):
    """An ISO for 100 that has come to rest, and an order of 100 that only a sweep can reach."""
    limit, contra = ("11.15", ("sell", "11.14")) if side == "buy" else ("10.95", ("buy", "10.96"))
    async with (
        running(BASE + port("own", protocol) + port("other", "ouch42", ["BRVO"])) as venue,
        order_client(protocol, *venue.login("own")) as own,
        order_client("ouch42", *venue.login("other")) as other,
    ):

        async def sizes():
            book = await venue.call("GET", "/v1/symbols/AAPL/book")
            return [each["shares"] for each in book["bids"] + book["asks"]]

        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "11.00", "ask": "11.10"})
        id = await own.enter(side, 100, "AAPL", limit, type="non_displayed", iso=True)
        await own.expect("accepted")
        await other.enter(contra[0], 100, "AAPL", contra[1])
        await other.expect("accepted")
        yield own, id, sizes


@pytest.mark.parametrize("protocol", GROWING)
async def test_a_modify_to_more_shares_sweeps_nothing(protocol):
    async with resting_iso(protocol) as (own, id, sizes):
        await own.modify(id, shares=500)
        await own.expect("modified")
        assert await sizes() == [500, 100]


@pytest.mark.parametrize("protocol", ["fix", "flite"])
@pytest.mark.parametrize("grown", [False, True])
@pytest.mark.parametrize(("verb", "answer"), [("modify", "modified"), ("cancel", "canceled")])
async def test_a_reduction_keeps_its_place_and_sweeps_nothing(protocol, verb, answer, grown):
    async with resting_iso(protocol) as (own, id, sizes):
        if grown:
            await own.modify(id, shares=500)
            await own.expect("modified")
        await getattr(own, verb)(id, shares=60)
        report = await own.expect(answer, leaves=60)
        assert report.fields["exec_type"] == {"fix": "D", "flite": "4"}[protocol]  # in place
        assert await sizes() == [60, 100]


@pytest.mark.parametrize("protocol", ["fix", "flite"])
async def test_a_modify_that_changes_nothing_sweeps_nothing(protocol):
    async with resting_iso(protocol) as (own, id, sizes):
        await own.modify(id, shares=100)
        await own.expect("modified")
        assert await sizes() == [100, 100]


@pytest.mark.parametrize("protocol", ["ouch42", "ouch50", "flite"])
async def test_a_change_in_the_kind_of_sale_sweeps_nothing(protocol):
    async with resting_iso(protocol, "sell") as (own, id, sizes):
        await own.modify(id, side="short")
        await own.expect("modified")
        assert await sizes() == [100, 100]


@pytest.mark.parametrize("protocol", REPLACING)
@pytest.mark.parametrize(
    ("terms", "left"), [({}, [400]), ({"iso": True}, [400]), ({"iso": False}, [500, 100])]
)
async def test_a_replace_carries_the_mark_unless_it_is_told_not_to(protocol, terms, left):
    async with resting_iso(protocol) as (own, id, sizes):
        await own.replace(id, shares=500, **terms)
        await own.expect("replaced")
        assert await sizes() == left
