"""The FIX, FLITE and drop copy clients against a real venue."""

from decimal import Decimal

import pytest

from crossbook.clients import (
    Disconnected,
    DropClient,
    FixClient,
    FliteClient,
    LoginRefused,
    Ouch42Client,
    Unsupported,
)
from tests.server.gateways.fix.fix_wire import book, clock, config, quote
from tests.venue import running, until

CLIENTS = {"fix": FixClient, "flite": FliteClient, "other": FixClient, "drop": DropClient}
both = pytest.mark.parametrize("name", ["fix", "flite"])


@pytest.fixture(params=["", "strict = true"], ids=["stock", "strict"])
async def any_venue(request):
    async with running(config(request.param, drop=request.param)) as venue:
        yield venue


@pytest.fixture
async def venue():
    async with running(config()) as venue:
        yield venue


def client(venue, name, **settings):
    return CLIENTS[name](*venue.login(name), **settings)


async def sell(venue, shares, price):
    async with client(venue, "other") as other:
        await other.enter("sell", shares, "AAPL", price, tif="ioc")
        await other.expect("accepted")
        return await other.expect("executed", shares=shares)


async def cut(venue, name):
    await venue.call("POST", f"/v1/ports/{name}/disconnect", {})


@both
async def test_an_order_is_filled_replaced_reduced_and_canceled(any_venue, name):
    async with client(any_venue, name) as firm:
        first = await firm.enter("buy", 500, "AAPL", "11.00")
        accepted = await firm.expect("accepted", id=first, shares=500, price="11.00", leaves=500)
        contra = await sell(any_venue, 100, "11.00")
        await firm.expect(
            "executed", id=first, shares=100, price="11", leaves=400, liquidity="A",
            match_number=contra.match_number, symbol="AAPL",
        )  # fmt: skip
        second = await firm.replace(first, price="10.99")
        await firm.expect("replaced", id=second, previous_id=first, leaves=400, price="10.99")
        third = await firm.replace(second, shares=450)
        await firm.expect("replaced", id=third, previous_id=second, shares=350, price="10.99")
        await firm.cancel(third, 400)
        await firm.cancel(third, 420)  # would be an increase
        await firm.modify(third, shares=300)
        await firm.expect("canceled", id=third, shares=50, leaves=300, reason="U")
        await firm.expect("modified", id=third, leaves=200, previous_id=None)
        await sell(any_venue, 50, "10.99")
        await firm.expect("executed", id=third, leaves=150)
        fourth = await firm.replace(third, price="10.98")
        await firm.expect("replaced", id=fourth, previous_id=third, leaves=150)
        await firm.cancel(fourth)
        await firm.expect(
            "canceled", id=fourth, shares=150, leaves=0, reason="U", order_ref=accepted.order_ref
        )


@both
async def test_refusals_name_what_was_asked(any_venue, name):
    async with client(any_venue, name) as firm:
        await firm.enter("buy", 100, "NOPE", "11.00", id="BAD")
        await firm.expect("rejected", id="BAD", reason="S", leaves=0)
        await firm.enter("buy", 100, "AAPL", "11.00", id="A", fields={"handl_inst": 2})
        await firm.expect("rejected", id="A", ref_tag_id="21")
        await firm.enter("buy", 300, "AAPL", "11.00", id="A")
        await firm.expect("accepted", id="A", leaves=300)
        await firm.replace("A", price="11.005", new_id="B")
        await firm.expect("rejected", id="B", previous_id="A", reason="X")
        await firm.modify("A", shares=200, fields={44: "11.005"})
        await firm.expect("cancel_rejected", id="A", leaves=300)
        await firm.cancel("A")
        await firm.expect("canceled", id="A", shares=300)
        await firm.replace("A", price="11.01", new_id="C")
        await firm.expect("rejected", id="C", previous_id="A", reason="0", ord_status="4")


@both
@pytest.mark.parametrize(
    ("terms", "kind", "tif"),
    [
        ({"tif": "ioc"}, "price_to_comply", "ioc"),
        ({"tif": "shex", "seconds": 3}, "price_to_comply", "shex"),
        ({"attributable": True}, "price_to_display", "sday"),
        ({"type": "non_displayed", "min_qty": 100}, "non_displayed", "sday"),
        ({"type": "post_only", "iso": True}, "post_only", "sday"),
        ({"type": "midpoint_post_only"}, "midpoint_post_only", "sday"),
        ({"peg": "midpoint", "trade_now": True}, "non_displayed", "sday"),
        ({"type": "imbalance_only", "cross": "close"}, "imbalance_only", "ioc"),
    ],
)
async def test_terms_reach_the_engine(venue, name, terms, kind, tif):
    await quote(venue, "10.90", "11.10")
    async with client(venue, name) as firm:
        id = await firm.enter("short", 200, "AAPL", "10.95", **terms)
        await firm.expect("accepted", id=id)
        order = await venue.call("GET", f"/v1/ports/{name}/orders/{id}")
        assert (order["type"], order["tif"], order["side"]) == (kind, tif, "short")
        if order["state"] == "open":
            await firm.cancel(id, 100)
            await firm.expect("canceled", id=id, shares=100, leaves=100)


async def test_fix_pegs_reserve_discretion_and_routing(venue):
    await quote(venue, "10.90", "11.10")
    async with client(venue, "fix") as firm:
        peg = await firm.enter("buy", 100, "AAPL", None, peg="primary", offset="-0.05")
        await firm.expect("accepted", price="10.85")
        await quote(venue, "10.91", "11.10")
        await firm.expect("repriced", id=peg, price="10.86")
        await firm.replace(peg, price="10.80")
        await firm.expect("replaced", price="10.80")
        wide = await firm.enter("buy", 500, "AAPL", "10.95", discretion="11.00", display_shares=200)
        await firm.expect("accepted", price="10.95")
        wide = await firm.replace(wide, price="10.96")
        await firm.expect("replaced", price="10.96")
        async with client(venue, "other") as other:
            await other.enter("sell", 100, "AAPL", "11.00")
            await firm.expect("executed", id=wide, price="11.00")
            await firm.replace(wide, discretion=None, display_shares=0)
            await firm.expect("replaced", price="10.96")
            await other.enter("sell", 100, "AAPL", "11.00")
            await until(lambda: venue.server.venue.state.ports["other"].orders)
        assert await book(venue) == [("10.96", "10.96", 400), ("10.80", None, 100)]
        await firm.enter("buy", 200, "AAPL", None, route="SCAN", tif="ioc")
        await firm.expect("accepted", price=None)
        await firm.expect("executed", price="11.00", liquidity="R")
        await firm.expect("executed", price="11.10", liquidity="X")


async def test_fix_purges(venue):
    async with client(venue, "fix") as firm:
        await firm.enter("buy", 100, "AAPL", "11.00", id="A", group_id=7)
        await firm.enter("buy", 100, "AAPL", "11.00", id="B")
        requests = [await firm.mass_cancel(group_id=7), await firm.disable("ALFA")]
        await firm.enter("buy", 100, "AAPL", "11.00", id="C")
        requests += [await firm.enable(), await firm.disable("BRVO")]
        received = [await firm.receive(5) for _ in range(8)]
        assert [(each.kind, each.id) for each in received[2:]] == [
            ("mass_canceled", requests[0]),
            ("canceled", "A"),
            ("disabled", requests[1]),
            ("rejected", "C"),
            ("enabled", requests[2]),
            ("rejected", requests[3]),
        ]


async def test_flite_remarks_a_sale_and_trades_now(venue):
    async with client(venue, "flite") as firm:
        id = await firm.enter("sell", 100, "AAPL", "11.00", type="non_displayed")
        await firm.expect("accepted")
        await firm.modify(id, side="short")
        await firm.expect("modified", id=id, side="5")
        async with client(venue, "other") as other:
            await other.enter("buy", 100, "AAPL", "11.00", type="post_only")
            await other.expect("accepted")
            await firm.trade_now(id)
            await firm.expect("trade_now", id=id)
            await firm.expect("executed", id=id, liquidity="R", side="5")


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("fix", {"tif": "sgtc"}),
        ("fix", {"type": "supplemental"}),
        ("fix", {"cross": "halt"}),
        ("fix", {"id": "A\x0155=MSFT"}),
        ("fix", {"fields": {"no_such_tag": 1}}),
        ("flite", {"peg": "primary"}),
        ("flite", {"route": "SCAN"}),
        ("flite", {"type": "post_only", "attributable": True}),
    ],
)
async def test_what_cannot_be_said_is_not_sent(venue, name, terms):
    async with client(venue, name) as firm:
        with pytest.raises(Unsupported):
            await firm.enter("buy", 100, "AAPL", "11.00", **terms)
    assert (await venue.call("GET", f"/v1/ports/{name}"))["received"] == 0


@both
async def test_imbalances_read_as_they_do_on_ouch(name):
    text = config("imbalances = true").replace('"ouch42"', '"ouch42"\nimbalances = true')
    async with (
        running(text) as venue,
        client(venue, name) as firm,
        Ouch42Client(*venue.login("ouch")) as ouch,
    ):
        await firm.enter("buy", 300, "AAPL", None, cross="close")
        await firm.enter("sell", 100, "AAPL", "11.00", cross="close")
        for _ in range(2):
            await firm.expect("accepted")
        await clock(venue, "15:50:00")
        ours = await firm.expect("imbalance", symbol="AAPL", transact_time="20260302-20:50:00.000")
        theirs = dict((await ouch.expect("imbalance")).fields)
        del theirs["timestamp"]
        assert theirs.items() <= ours.fields.items()
        assert (theirs["paired_shares"], theirs["imbalance_shares"]) == (100, 200)


@both
async def test_a_lost_connection_loses_nothing_in_either_direction(any_venue, name):
    async with client(any_venue, name) as firm:
        await firm.enter("buy", 100, "AAPL", "11.00", id="A")
        await firm.expect("accepted")
        await any_venue.call("PUT", f"/v1/ports/{name}/faults", {"sequence_gap": 1})
        await sell(any_venue, 40, "11.00")
        next(iter(any_venue.server.listeners.endpoints[name].links)).close("the test cuts it")
        await firm.enter("buy", 100, "AAPL", "10.99", id="B")  # into a socket that nobody reads
        await firm.expect("executed", id="A", leaves=60, poss_dup_flag="Y")
        await firm.expect("accepted", id="B")
        assert await book(any_venue) == [("11.00", "11.00", 60), ("10.99", "10.99", 100)]


async def test_without_resend_a_lost_order_stays_lost(venue):
    async with client(venue, "fix", resend=False) as firm:
        venue.server.listeners.endpoints["fix"].links[0].close("the test cuts it")
        await firm.enter("buy", 100, "AAPL", "10.99", id="LOST")
        await until(lambda: venue.server.listeners.endpoints["fix"].logins == 2 and firm.connected)
        await firm.enter("buy", 100, "AAPL", "11.00", id="NEXT")
        await firm.expect("accepted", id="NEXT")


async def test_without_reconnect_the_loss_is_raised(venue):
    async with client(venue, "fix", reconnect=False) as firm:
        await cut(venue, "fix")
        with pytest.raises(Disconnected):
            await firm.receive(5)


@both
@pytest.mark.parametrize("reset", [False, True])
async def test_a_new_client_finds_the_ports_numbers(any_venue, name, reset):
    for id in ("A", "B", "C"):
        async with client(any_venue, name, reset=reset and id != "A") as firm:
            await firm.enter("buy", 100, "AAPL", "11.00", id=id)
            await firm.expect("accepted", id=id)


@both
async def test_history_lets_a_new_client_manage_earlier_orders(any_venue, name):
    async with client(any_venue, name) as firm:
        await firm.enter("buy", 500, "AAPL", "11.00", id="A", type="non_displayed")
        await firm.replace("A", shares=400, new_id="B")
        await firm.enter("buy", 100, "AAPL", "10.50", id="C")
    await sell(any_venue, 100, "11.00")
    async with client(any_venue, name) as firm:
        await firm.cancel("C")
        await firm.expect("canceled", id="C", shares=100)
    async with client(any_venue, name, history=True) as firm:
        await firm.replace("B", price="10.99")
        kinds = [(await firm.receive(5)).kind for _ in range(7 if name == "flite" else 6)]
        assert kinds[-6:] == [
            "accepted",
            "replaced",
            "accepted",
            "executed",
            "canceled",
            "replaced",
        ]
        assert await book(any_venue) == [("10.99", None, 300)]


@both
@pytest.mark.parametrize("away", [False, True])
@pytest.mark.parametrize("orders", [0, 3])
async def test_a_reset_venue_is_never_sent_the_old_sessions_orders(venue, name, away, orders):
    async with client(venue, name) as firm:
        for _ in range(orders):
            await firm.enter("buy", 100, "AAPL", "11.00")
            await firm.expect("accepted")
        if away:
            venue.server.listeners.endpoints[name].links[0].close("the test cuts it")
            await firm.enter("buy", 100, "AAPL", "11.00", id="LOST")
        venue.server.venue.reset()
        if away:
            await firm.expect("unanswered", id="LOST")
        if name == "flite":
            await firm.expect("system", reason="2")
        else:
            await until(lambda: venue.server.listeners.endpoints[name].holder and firm.connected)
        await firm.enter("buy", 100, "AAPL", "10.90", id="NEW")
        await firm.expect("accepted", id="NEW")
        assert await book(venue) == [("10.90", "10.90", 100)]


@pytest.mark.parametrize("wrong", [{"username": "NOBODY"}, {"password": "x"}, {"comp_id": "NQBX"}])
async def test_a_refused_logon_is_raised(venue, wrong):
    settings = {"username": "FIX", "password": "secret"} | wrong
    with pytest.raises(LoginRefused, match="refused the login"):
        await FixClient(*venue.address("fix"), **settings).connect()


async def test_the_drop_client_follows_another_protocol_across_a_cut(any_venue):
    async with client(any_venue, "drop") as drop, Ouch42Client(*any_venue.login("ouch")) as ouch:
        await ouch.enter("buy", 500, "AAPL", "11.00", id="A")
        await drop.expect("accepted", id="A", port="ouch", mpid="ALFA", shares=500, price="11")
        await cut(any_venue, "drop")
        fill = await sell(any_venue, 100, "11.00")
        await ouch.cancel("A", 400)
        await ouch.modify("A", shares=300)
        await ouch.replace("A", price="10.99", new_id="B")
        await drop.expect("executed", id="A", price=Decimal(11), match_number=fill.match_number)
        await drop.expect("canceled", id="A", shares=100, leaves=300)
        await drop.expect("modified", id="A", leaves=200)
        await drop.expect("replaced", id="B", previous_id="A", leaves=200)
        await any_venue.call("POST", f"/v1/trades/{fill.match_number}/break", {})
        await drop.expect("broken", match_number=fill.match_number, reason="E")
