import asyncio
from decimal import Decimal

import pytest

from crossbook.clients import RashClient, Unsupported
from tests.server.gateways.rash.rash_wire import (
    accepted,
    cancel,
    canceled,
    executed,
    order,
    rash_venue,
    rejected,
)

BLANK = {"firm": "", "route": ""}


@pytest.fixture
async def pair(scripted):
    client = scripted.client(RashClient)
    return client, await scripted.connect(client)


SPELLINGS = [
    ({}, {}),
    ({"tif": "ioc"}, {"tif": 0}),
    ({"tif": "mday"}, {"tif": 99998}),
    ({"tif": "sgtc"}, {"tif": 99960}),
    ({"tif": "mgtc"}, {"tif": 99961}),
    ({"tif": "shex", "seconds": 30}, {"tif": 30}),
    ({"attributable": True, "mpid": "ALFA"}, {"display": "A", "firm": "ALFA"}),
    ({"type": "non_displayed", "min_qty": 100}, {"display": "N", "min_qty": 100}),
    ({"type": "post_only"}, {"display": "P"}),
    ({"type": "post_only", "attributable": True}, {"display": "L"}),
    ({"type": "midpoint_post_only"}, {"display": "W"}),
    ({"type": "market_maker_peg"}, {"display": "A", "peg": "Q"}),
    ({"type": "imbalance_only", "cross": "close"}, {"display": "I", "cross": "NC", "tif": 0}),
    ({"cross": "open", "tif": "mday"}, {"cross": "NO", "tif": 99998}),
    ({"iso": True}, {"cross": "YN"}),
    ({"peg": "midpoint"}, {"peg": "M"}),
    ({"peg": "market", "offset": "-0.02"}, {"peg": "P", "sign": "-", "difference": 200}),
    ({"peg": "primary", "offset": "0.01"}, {"peg": "R", "difference": 100}),
    ({"display_shares": 200, "random_range": 100}, {"max_floor": 200, "random": 100}),
    ({"discretion": "11.03", "route": "SCAN"}, {"discretion": 110300, "route": "SCAN"}),
    ({"trade_now": True}, {"trailing": "NB"}),
    ({"fields": {"customer_id": "x", "customer_type": "R"}}, {"customer": "x", "trailing": "R"}),
]


async def test_how_terms_are_spelled(pair):
    client, peer = pair
    for terms, changes in SPELLINGS:
        id = await client.enter("buy", 100, "AAPL", "11.00", **terms)
        assert (await peer.message()).decode() == order(id, **BLANK | changes), terms
    await client.enter("short", 5, "AAPL", None, id="M")
    assert (await peer.message()).decode() == order(
        "M", side="T", shares=5, price=0, peg="P", **BLANK
    )
    await client.cancel("M", 3)
    assert (await peer.message()).decode() == cancel("M", 3)


async def test_1_0_has_trade_now_in_the_cross_form_only(scripted):
    client = scripted.client(RashClient, version="1.0")
    peer = await scripted.connect(client)
    await client.enter("buy", 100, "AAPL", "11.00", id="O")
    await client.enter("buy", 100, "AAPL", "11.00", id="Q", trade_now=True)
    assert (await peer.message()).decode() == order("O", version="1.0", **BLANK)
    assert (await peer.message()).decode() == order("Q", "NN", "NB", "1.0", **BLANK)
    with pytest.raises(Unsupported, match="symbol"):
        await client.enter("buy", 100, "SEVENCH", "11.00")


async def test_what_rash_cannot_say_is_not_sent(pair):
    client, peer = pair
    for shares, price, terms, error in [
        (100, "11.00", {"tif": "gtmc"}, "gtmc"),
        (100, "11.00", {"type": "supplemental"}, "supplemental"),
        (100, "11.00", {"cross": "halt"}, "halt"),
        (100, "11.00", {"group_id": 3}, "group_id"),
        (100, "11.00", {"type": "market_maker_peg", "peg": "primary"}, "Market Maker Peg"),
        (100, "11.00", {"id": "A\nS"}, "token"),
        (100, "11.00", {"fields": {"colour": "red"}}, "colour"),
        (100, "11.00001", {}, "four decimals"),
        (100, "0", {"peg": "market"}, "no limit"),
        (100, None, {"offset": "0.01"}, "offset"),
        (1_000_000, "11.00", {}, "shares"),
    ]:
        with pytest.raises(Unsupported, match=error):
            await client.enter("buy", shares, "AAPL", price, **terms)
    await client.enter("buy", 100, "AAPL", "11.00", id="T")
    for id in ("T", "UNKNOWN"):
        with pytest.raises(Unsupported, match="no replace"):
            await client.replace(id, price="11.01")
        with pytest.raises(Unsupported, match="modify"):
            await client.modify(id, shares=50)
    await client.cancel("T")
    assert (await peer.message()).decode() == order("T", **BLANK)
    assert (await peer.message()).decode() == cancel("T")


async def test_every_outbound_message_becomes_a_report(pair):
    client, peer = pair
    fill = executed("T", 100, 109950, "A") + "000000009"
    messages = [
        "36000000SS",
        accepted("T", 77, shares=500),
        fill,
        fill.replace("E", "G", 1) + "0000110000I",
        fill.replace("E", "F", 1) + "N",
        "36000000BT             000000009C",
        canceled("T", 300, "U"),
        accepted("M", 78, "NC", price=0),
        rejected("R", "X"),
        "57300000iAAPL    C000000001000000000000200B000011000000001101000000110200LS",
    ]
    peer.send(*(message.encode() for message in messages))
    await client.expect("system", reason="S")
    await client.expect("accepted", id="T", price="11.00", leaves=500, order_ref=77)
    await client.expect("executed", price="10.995", leaves=400, liquidity="A", match_number=9)
    await client.expect("executed", leaves=300, reference_price=110000)
    await client.expect("corrected", id="T", leaves=300, reason="N")
    await client.expect("broken", id="T", match_number=9, reason="C")
    await client.expect("canceled", shares=300, leaves=0, reason="U", symbol="AAPL")
    await client.expect("accepted", id="M", price=None, cross_type="C")
    await client.expect("rejected", id="R", reason="X", leaves=0)
    await client.expect("imbalance", symbol="AAPL", paired_shares=1000, near_price=110100)


@pytest.mark.parametrize("setting", [{"version": "1.2"}, {"framing": "text"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=repr(*setting.values())):
        RashClient("127.0.0.1", 1, "A", "secret", **setting)


@pytest.mark.parametrize(
    ("framing", "login"),
    [
        ("lines", b"LALFA01secret                       0\n"),
        ("lines3", b"LALFA01secret                                 0\n"),
    ],
)
async def test_line_framings(scripted, framing, login):
    connecting = asyncio.create_task(scripted.client(RashClient, framing=framing).connect())
    peer = await scripted.arrivals.get()
    assert await peer.reader.readline() == login
    peer.writer.write(b"A      DAY1" + b"1\n".rjust(len(login) - 27))
    await connecting


@pytest.mark.parametrize("framing", ["binary", "lines", "lines3"])
@pytest.mark.parametrize("version", ["1.1", "1.0"])
async def test_it_trades_and_recovers_what_it_missed(version, framing):
    async with (
        rash_venue(f'version = "{version}"') as venue,
        RashClient(*venue.login("a"), version=version, framing=framing) as buyer,
        RashClient(*venue.login("b")) as seller,
    ):
        id = await buyer.enter("buy", 300, "AAPL", Decimal("11.00"))
        await buyer.expect("accepted", id=id, firm="ALFA")
        await buyer.disconnect()
        await seller.enter("sell", 100, "AAPL", "11.00")
        await seller.expect("accepted")
        sold = await seller.expect("executed")
        await buyer.connect()
        await buyer.expect("executed", id=id, leaves=200, match_number=sold.match_number)
        await buyer.cancel(id)
        await buyer.expect("canceled", id=id, shares=200, leaves=0)
