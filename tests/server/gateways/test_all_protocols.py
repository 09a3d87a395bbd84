"""The same trading on every order-entry protocol, with a drop copy that must see all of it."""

from contextlib import AsyncExitStack, asynccontextmanager
from decimal import Decimal
from itertools import product

import pytest

from crossbook.clients import (
    DropClient,
    FixClient,
    FliteClient,
    Ouch42Client,
    Ouch50Client,
    RashClient,
    Unsupported,
)
from crossbook.engine.commands import Cancel
from crossbook.engine.reasons import Reason, Why
from tests.venue import BASE, port, running, until

from .reason_codes import CANCELS, LATER_CANCELS, LATER_REJECTS, REJECTS, between

# The port's protocol and other keys, and its client.
WIRES = {
    "ouch42": ("ouch42", "", Ouch42Client),
    "ouch50": ("ouch50", "", Ouch50Client),
    "flite": ("flite", "", FliteClient),
    "flite_binary": ("flite", 'wire = "binary"', Ouch42Client),
    "rash": ("rash", "", RashClient),
    "fix": ("fix", "", FixClient),
}
FIX_TEXT = ("flite", "fix")
MANAGED = ("rash", "fix")

every_wire = pytest.mark.parametrize("wire", WIRES)
with_replace = pytest.mark.parametrize("wire", [wire for wire in WIRES if wire != "rash"])


class Trader:
    """A client, and what it has been told."""

    def __init__(self, client):
        self.client, self.heard = client, []

    async def expect(self, kind, **attrs):
        self.heard.append(await self.client.expect(kind, **attrs))
        return self.heard[-1]

    async def enter(self, side, shares, price, **terms):
        id = await self.client.enter(side, shares, "AAPL", price, **terms)
        await self.expect("accepted", id=id, shares=shares, leaves=shares)
        return id

    async def filled(self, id, shares, price, leaves, **attrs):
        return await self.expect(
            "executed", id=id, shares=shares, price=price, leaves=leaves, **attrs
        )

    async def hit(self, side, shares, price):
        """An order that is filled at once, in one execution."""
        return await self.filled(await self.enter(side, shares, price), shares, price, 0)

    async def silent(self):
        """Nothing comes ahead of the answer to an order that is sure to be rejected."""
        return await self.expect("rejected", id=await self.client.enter("buy", 1, "NONE", "1"))


def story(reports):
    """What a drop copy must repeat. It names a change in its own way, and hears of no refusal."""
    told = []
    for each in reports:
        if each.kind in ("executed", "broken"):
            told.append((each.kind, each.id, each.match_number))
            told.append((each.shares, each.price, each.liquidity))
        elif each.kind in ("accepted", "rejected") and each.previous_id is None:
            told.append((each.kind, each.id, each.leaves))
        elif each.kind in ("canceled", "replaced", "modified"):
            told.append(each.leaves)
    return told


@asynccontextmanager
async def market(wire, other="ouch42", extra="", start="10:00:00", alfa="", rules="filings"):
    """ALFA on `wire` and BRVO on `other`. By the end they must have read all that they were sent.

    `extra` is for ALFA's port and `alfa` for the MPID. The away quote is 10.90 to 11.10.
    """
    config = BASE.replace("10:00:00", start).replace('mpid = "ALFA"', f'mpid = "ALFA"\n{alfa}')
    config = config.replace("[venue]", f'[venue]\nrules = "{rules}"')
    config += port("alfa", WIRES[wire][0], ["ALFA"], f"{WIRES[wire][1]}\n{extra}")
    config += port("brvo", WIRES[other][0], ["BRVO"], WIRES[other][1])
    config += port("drop", "drop", ["ALFA", "BRVO"])
    async with running(config) as venue, AsyncExitStack() as stack:
        drop = await stack.enter_async_context(DropClient(*venue.login("drop")))
        traders = {
            name: Trader(await stack.enter_async_context(WIRES[each][2](*venue.login(name))))
            for name, each in (("alfa", wire), ("brvo", other))
        }
        await quote(venue, "10.90", "11.10")
        yield venue, traders["alfa"], traders["brvo"]
        for trader in traders.values():
            last = await trader.silent()
        copies = [await drop.receive(5)]
        while (copies[-1].fields["port"], copies[-1].id) != ("brvo", last.id):
            copies.append(await drop.receive(5))
        for name, trader in traders.items():
            own = [each for each in copies if each.fields["port"] == name]
            assert {each.fields["mpid"] for each in own} == {name.upper()}
            assert story(own) == story(trader.heard)


async def quote(venue, bid, ask):
    await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": bid, "ask": ask})


async def bids(venue):
    entries = (await venue.call("GET", "/v1/symbols/AAPL/book"))["bids"]
    return [(each["price"], each["display_price"], each["shares"]) for each in entries]


@pytest.mark.parametrize(("maker", "taker"), list(product(WIRES, WIRES)))
async def test_each_pair_trades(maker, taker):
    async with market(maker, taker) as (venue, alfa, brvo):
        bid = await alfa.enter("buy", 300, "11.01")
        sale = await brvo.enter("short", 500, "11.00")
        sold = await brvo.filled(sale, 300, "11.01", 200, liquidity="R")
        await alfa.filled(bid, 300, "11.01", 0, liquidity="A", match_number=sold.match_number)
        await venue.call("POST", f"/v1/trades/{sold.match_number}/break", {"reason": "consent"})
        for trader, id in ((alfa, bid), (brvo, sale)):
            await trader.expect("broken", id=id, match_number=sold.match_number, reason="C")
        await brvo.client.cancel(sale)
        await brvo.expect("canceled", id=sale, shares=200, leaves=0, reason="U")


@every_wire
async def test_price_then_display_then_time(wire):
    async with market(wire) as (_, alfa, brvo):
        hidden = await alfa.enter("buy", 100, "11.00", type="non_displayed")
        first = await alfa.enter("buy", 100, "11.00")
        second = await alfa.enter("buy", 100, "11.00", attributable=True)
        best = await alfa.enter("buy", 100, "11.01")
        sale = await brvo.enter("sell", 350, "11.00")
        for id, shares, price, flag, left in [
            (best, 100, "11.01", "A", 250),
            (first, 100, "11.00", "A", 150),
            (second, 100, "11.00", "A", 50),
            (hidden, 50, "11.00", "J", 0),
        ]:
            await alfa.filled(id, shares, price, 100 - shares, liquidity=flag)
            await brvo.filled(sale, shares, price, left)


@every_wire
async def test_ioc_and_timed_orders(wire):
    async with market(wire) as (venue, alfa, brvo):
        offer = await brvo.enter("sell", 100, "11.00")
        id = await alfa.enter("buy", 300, "11.00", tif="ioc")
        await alfa.filled(id, 100, "11.00", 200)
        await brvo.filled(offer, 100, "11.00", 0)
        await alfa.expect("canceled", id=id, shares=200, leaves=0, reason="I")
        day = await alfa.enter("buy", 100, "11.00", tif="mday")
        await alfa.enter("buy", 200, "11.00", tif="sday")
        await venue.call("POST", "/v1/clock", {"to": "16:00:01"})
        await alfa.expect("canceled", id=day, shares=100, reason="T")
        assert await bids(venue) == [("11.00", "11.00", 200)]


@every_wire
async def test_a_reduction_counts_executed_shares_and_keeps_its_place(wire):
    async with market(wire) as (venue, alfa, brvo):
        id = await alfa.enter("buy", 500, "11.00")
        await alfa.enter("buy", 700, "11.00")
        await brvo.hit("sell", 100, "11.00")
        await alfa.filled(id, 100, "11.00", 400)
        await alfa.client.cancel(id, 300)  # ruling 26
        await alfa.expect("canceled", id=id, shares=200, leaves=200)
        assert await bids(venue) == [("11.00", "11.00", 200), ("11.00", "11.00", 700)]
        await alfa.client.cancel(id)
        await alfa.expect("canceled", id=id, shares=200, leaves=0)


@every_wire
async def test_a_post_only_slides_and_only_a_managed_port_brings_it_back(wire):
    async with market(wire) as (venue, alfa, _):
        id = await alfa.enter("buy", 100, "11.10", type="post_only")
        assert await bids(venue) == [("11.10", "11.09", 100)]  # 4702(b)(4)(A)
        await quote(venue, "10.90", "11.11")
        assert await bids(venue) == [("11.10", "11.10" if wire in MANAGED else "11.09", 100)]
        if wire == "fix":
            await alfa.expect("repriced", id=id, price="11.10")


@every_wire
async def test_a_midpoint_peg_trades_at_a_half_cent(wire):
    async with market(wire) as (venue, alfa, brvo):
        await quote(venue, "11.00", "11.01")
        id = await alfa.enter("buy", 100, "11.01", peg="midpoint")
        await brvo.filled(await brvo.enter("sell", 100, "11.00"), 100, "11.005", 0, liquidity="m")
        await alfa.filled(id, 100, "11.005", 0, liquidity="k")


@every_wire
@pytest.mark.parametrize(("cross", "at", "flag"), [("open", "09:30", "O"), ("close", "16:00", "C")])
async def test_a_cross(wire, cross, at, flag):
    async with market(wire, wire, start="09:00:00") as (venue, alfa, brvo):
        unpriced = await alfa.enter("buy", 100, None, cross=cross)
        limit = await brvo.enter("sell", 300, "11.00", cross=cross)
        await venue.call("POST", "/v1/clock", {"to": f"{at}:00"})
        await alfa.filled(unpriced, 100, "11.00", 0, liquidity=flag)
        await brvo.filled(limit, 100, "11.00", 200, liquidity=flag)
        await brvo.expect("canceled", id=limit, shares=200, leaves=0)


@every_wire
async def test_self_match_prevention(wire):
    guard = 'anti_internalization = { action = "cancel_oldest" }'
    async with market(wire, alfa=guard) as (_, alfa, _):
        oldest = await alfa.enter("buy", 300, "11.00")
        await alfa.enter("sell", 100, "11.00")
        await alfa.expect("canceled", id=oldest, shares=300, leaves=0, reason="Q")


@every_wire
async def test_the_order_that_breaches_is_accepted_and_then_all_are_canceled(wire):
    async with market(wire, alfa='risk = { gross_notional = "2000" }') as (_, alfa, _):
        ids = [await alfa.enter("buy", 100, "11.00") for _ in range(2)]  # ruling 22
        for id in ids:
            await alfa.expect("canceled", id=id, leaves=0, reason="S")
        await alfa.expect("rejected", id=await alfa.client.enter("buy", 1, "AAPL", "11.00"))


@every_wire
async def test_cancel_on_disconnect(wire):
    async with market(wire, extra="cancel_on_disconnect = true") as (venue, alfa, _):
        id = await alfa.enter("buy", 100, "11.00")
        await venue.call("POST", "/v1/ports/alfa/disconnect", {})
        await alfa.expect("canceled", id=id, leaves=0, reason="L" if wire == "fix" else "Z")


# Races. ALFA sends its request before it has read of the fill.


@every_wire
async def test_a_cancel_that_arrives_after_the_fill(wire):
    async with market(wire) as (_, alfa, brvo):
        id = await alfa.enter("buy", 100, "11.00")
        await brvo.hit("sell", 100, "11.00")
        await alfa.client.cancel(id)
        await alfa.filled(id, 100, "11.00", 0)
        if wire == "fix":  # too late; the other protocols say nothing
            await alfa.expect("cancel_rejected", id=id, cxl_rej_reason="0", ord_status="2")


@with_replace
async def test_a_replace_that_arrives_after_the_fill(wire):
    async with market(wire) as (venue, alfa, brvo):
        id = await alfa.enter("buy", 100, "11.00")
        await brvo.hit("sell", 100, "11.00")
        new = await alfa.client.replace(id, shares=300, price="11.01")
        await alfa.filled(id, 100, "11.00", 0)
        if wire in FIX_TEXT:
            await alfa.expect("rejected", id=new, previous_id=id, cxl_rej_reason="0")
        await alfa.silent()
        assert await bids(venue) == []


@with_replace
async def test_a_replace_chain_with_partial_fills(wire):
    async with market(wire) as (venue, alfa, brvo):

        def totals(report, executed, average):
            if wire in FIX_TEXT:
                assert int(report.fields["cum_qty"]) == executed
                assert Decimal(report.fields["avg_px"]) == Decimal(average)

        first = await alfa.enter("buy", 500, "11.00")
        await brvo.hit("sell", 100, "11.00")
        second = await alfa.client.replace(first, shares=600, price="11.04")
        totals(await alfa.filled(first, 100, "11.00", 400), 100, "11.00")
        report = await alfa.expect("replaced", id=second, previous_id=first, leaves=500)
        totals(report, 100, "11.00")
        await brvo.hit("sell", 300, "11.04")
        third = await alfa.client.replace(second, shares=500, price="11.08")
        totals(await alfa.filled(second, 300, "11.04", 200), 400, "11.03")
        await alfa.expect("replaced", id=third, previous_id=second, leaves=100, price="11.08")
        assert await bids(venue) == [("11.08", "11.08", 100)]
        await brvo.hit("sell", 100, "11.08")
        totals(await alfa.filled(third, 100, "11.08", 0), 500, "11.04")


@with_replace
async def test_a_replace_to_less_than_has_been_filled_ends_the_order(wire):
    async with market(wire) as (venue, alfa, brvo):
        id = await alfa.enter("buy", 500, "11.00")
        await brvo.hit("sell", 300, "11.00")
        new = await alfa.client.replace(id, shares=200, price="11.01")
        await alfa.filled(id, 300, "11.00", 200)
        await alfa.expect("replaced", id=new, leaves=0)
        assert await bids(venue) == []


async def test_rash_has_no_replace():
    async with market("rash") as (_, alfa, _):
        with pytest.raises(Unsupported):
            await alfa.client.replace(await alfa.enter("buy", 100, "11.00"), price="11.01")


@every_wire
async def test_an_order_resent_after_a_reconnect_is_entered_once(wire):
    async with market(wire) as (venue, alfa, brvo):
        await venue.call("PUT", "/v1/ports/alfa/faults", {"delay": 60})
        id = await alfa.client.enter("buy", 300, "AAPL", "11.00")
        await until(lambda: venue.server.venue.state.orders)
        await brvo.hit("sell", 100, "11.00")
        await alfa.client.disconnect(logout=False)
        await venue.call("DELETE", "/v1/ports/alfa/faults")
        await alfa.client.connect()
        await alfa.client.enter("buy", 300, "AAPL", "11.00", id=id)
        await alfa.expect("accepted", id=id, leaves=300)
        await alfa.filled(id, 100, "11.00", 200)
        await alfa.silent()
        assert await bids(venue) == [("11.00", "11.00", 200)]


# Codes


def test_no_reject_or_cancel_reason_is_left_out_of_the_tables():
    assert (REJECTS | LATER_REJECTS).keys() >= between(Reason.CLOSED, Reason.LOCKED_FOR_OPEN)
    assert (CANCELS | LATER_CANCELS).keys() >= between(Reason.REQUESTED, Reason.LOCKS_QUOTE)


@every_wire
@pytest.mark.parametrize(("rules", "table"), [("filings", REJECTS), ("2026", LATER_REJECTS)])
async def test_each_reject_reason_has_its_code(wire, rules, table):
    expected = {reason: row[wire] for reason, row in table.items() if wire in row}
    heard = {}
    async with market(wire, rules=rules) as (venue, alfa, _):
        for reason in expected:
            fault = {"reject_next": 1, "reject_reason": reason}
            await venue.call("PUT", "/v1/ports/alfa/faults", fault)
            id = await alfa.client.enter("buy", 100, "AAPL", "11.00")
            heard[reason] = (await alfa.expect("rejected", id=id)).reason
    assert heard == expected


@every_wire
@pytest.mark.parametrize(("rules", "table"), [("filings", CANCELS), ("2026", LATER_CANCELS)])
async def test_each_cancel_reason_has_its_code(wire, rules, table):
    expected = {reason: row[wire] for reason, row in table.items() if wire in row}
    heard = {}
    async with market(wire, rules=rules) as (venue, alfa, _):
        for reason in expected:
            id = await alfa.enter("buy", 100, "11.00", type="post_only")
            [order_id] = venue.server.venue.state.orders
            venue.server.venue.command(Cancel(order_id, why=Why(reason, detail="a test")))
            heard[reason] = (await alfa.expect("canceled", id=id)).reason
    assert heard == expected
