import asyncio
from struct import pack

import pytest

from crossbook.clients import Ouch50Client, Unsupported
from tests.clients.scripted import accepted_50, next_ref_50, token

CHANNEL_3 = b"\0\x03\x02\x1c\x03"


@pytest.fixture
def client(scripted):
    return scripted.client(Ouch50Client)


@pytest.fixture
async def peer(scripted, client):
    return await scripted.connect(client, sequence=90, next_ref=41)


def options_of(appendage):
    assert int.from_bytes(appendage[:2]) == len(appendage) - 2
    options, rest = {}, appendage[2:]
    while rest:
        options[rest[1]], rest = rest[2 : rest[0] + 1], rest[rest[0] + 1 :]
    return options


def u32(number):
    return pack(">i", number)


async def buy(client, **terms):
    return await client.enter("buy", 100, "AAPL", terms.pop("price", "11.00"), **terms)


@pytest.mark.parametrize(
    ("terms", "codes", "options"),
    [
        ({}, b"5YANN", {}),
        ({"tif": "mday", "iso": True}, b"0YAYN", {}),
        ({"cross": "close"}, b"3YANC", {}),
        ({"tif": "shex", "seconds": 60}, b"6YANN", {15: u32(60)}),
        ({"type": "price_to_display"}, b"5AANN", {}),
        ({"type": "non_displayed", "min_qty": 100}, b"5NANN", {3: u32(100)}),
        ({"type": "post_only"}, b"5YANN", {12: b"P"}),
        ({"type": "post_only", "attributable": True}, b"5AANN", {12: b"P"}),
        ({"type": "midpoint_post_only"}, b"5NANN", {6: b"M", 12: b"P"}),
        ({"type": "supplemental"}, b"5NANS", {}),
        ({"type": "market_maker_peg"}, b"5AANN", {6: b"Q"}),
        ({"type": "imbalance_only", "cross": "close"}, b"3YANC", {17: b"I"}),
        ({"peg": "midpoint"}, b"5NANN", {6: b"M"}),
        ({"peg": "market"}, b"5YANN", {6: b"P"}),
        ({"peg": "primary", "offset": "-0.05"}, b"5YANN", {6: b"R", 7: u32(-500)}),
        ({"display_shares": 200, "random_range": 100}, b"5YANN", {5: u32(200), 13: u32(100)}),
        ({"discretion": "11.03"}, b"5YANN", {9: pack(">Q", 110_300)}),
        ({"type": "extended_life"}, b"5NANE", {}),
        ({"type": "extended_life_and_book"}, b"5NANE", {17: b"B"}),
        ({"type": "extended_close"}, b"5NANA", {}),
        ({"cross": "close", "tif": "etc"}, b"EYANC", {}),
        ({"peg": "fixed_midpoint"}, b"5NANN", {6: b"m"}),
        (
            {"discretion_peg": "primary", "discretion_offset": "0.02"},
            b"5YANN",
            {10: b"R", 11: u32(200)},
        ),
        ({"self_match": "none"}, b"5YANN", {29: b"N"}),
        ({"self_match": "affiliate", "self_match_group": "A1"}, b"5YANN", {29: b"E", 30: b"A1"}),
        ({"self_match": "any", "self_match_action": "use_remover"}, b"5YANN", {29: b"5"}),
        ({"trade_now": False}, b"5YANN", {16: b"N"}),
        (
            {"mpid": "BRVO", "route": "SCAN", "group_id": 258},
            b"5YANN",
            {2: b"BRVO", 14: b"SCAN", 24: b"\1\2"},
        ),
        ({"fields": {"time_in_force": "E", "min_qty": 0}}, b"EYANN", {3: u32(0)}),
    ],
)
async def test_enter(client, peer, terms, codes, options):
    assert await buy(client, **terms) == "41"
    message = await peer.message()
    assert message[:45] == pack(
        ">cIcI8sQ", b"O", 41, b"B", 100, b"AAPL    ", 110_000
    ) + codes + token("")
    assert options_of(message[45:]) == options


@pytest.mark.parametrize(
    "terms",
    [
        {"tif": "gtmc"},
        {"tif": "mgtc"},
        {"id": "A1"},
        {"id": "007"},
        {"id": "4294967296"},
        {"id": "256:1"},
        {"price": "200000"},
        {"group_id": 65_536},
        {"type": "midpoint_post_only", "peg": "primary"},
        {"type": "non_displayed", "attributable": True},
    ],
)
async def test_a_refused_order_uses_no_number(client, peer, terms):
    with pytest.raises(Unsupported):
        await buy(client, **terms)
    assert await buy(client) == "41"
    assert (await peer.message())[:5] == b"O" + u32(41)


async def test_made_up_ids_stay_above_every_number_used(client, peer):
    assert await buy(client, id="50") == "50"
    await client.cancel("99")
    assert await buy(client) == "51"
    assert await buy(client, fields={"user_ref": 60}) == "60"
    peer.send(accepted_50(70))
    await client.expect("accepted", id="70", sequence=91)
    assert await buy(client) == "71"


async def test_a_replace_undoes_old_options_and_repeats_the_locate(client, peer):
    old = await buy(client, type="post_only", min_qty=100, fields={"shares_located": "Y"})
    await peer.message()
    assert await client.replace(old, shares=200, type="non_displayed") == "42"
    message = await peer.message()
    assert message[:38] == pack(">cIIIQ", b"U", 41, 42, 200, 110_000) + b"5NN" + token("")
    assert options_of(message[38:]) == {6: b"L", 12: b"N", 17: b" ", 25: b"Y"}


async def test_cancel_modify_and_the_firm_wide_requests(client, peer):
    id = await buy(client)
    await client.modify(id, shares=60)
    await client.cancel(id)
    await client.mass_cancel("ALFA")
    await client.mass_cancel("ALFA", symbol="AAPL", side="sell", group_id=0)
    assert [await client.disable("ALFA"), await client.enable("ALFA")] == ["44", "45"]
    assert [await peer.message() for _ in range(7)][1:] == [
        b"M" + u32(41) + b"B" + u32(60),
        b"X" + u32(41) + u32(0),
        b"C" + u32(42) + b"ALFA        \0\0",
        b"C" + u32(43) + b"ALFAAAPL    \0\x07\x03\x18\0\0\x02\x1bS",
        b"D" + u32(44) + b"ALFA\0\0",
        b"E" + u32(45) + b"ALFA\0\0",
    ]


@pytest.mark.parametrize(
    ("letter", "rest", "kind", "attrs"),
    [
        (b"J", b"\0\x1d" + token(""), "rejected", {"reason": 0x1D, "leaves": 0}),
        (b"E", pack(">IQcQH", 5, 110_050, b"R", 9, 0), "executed", {"price": "11.005"}),
        (b"R", b"R\0\x06\x05\x16" + u32(200), "restated", {"shares": 200, "reason": "R"}),
        (b"X", b"ALFAAAPL    \0\0", "mass_canceled", {"symbol": "AAPL"}),
        (b"G", b"ALFA\0\0", "disabled", {"firm": "ALFA"}),
        (b"K", b"ALFA\0\0", "enabled", {"firm": "ALFA"}),
    ],
)
async def test_reports(client, peer, letter, rest, kind, attrs):
    peer.send(letter + bytes(8) + u32(7) + rest)
    assert (await client.expect(kind, **attrs)).id == "7"


async def test_channels(client, peer):
    query = asyncio.create_task(client.account_query(3))
    assert await peer.message() == b"Q" + CHANNEL_3
    peer.send(next_ref_50(8) + CHANNEL_3)
    assert await query == 8
    await buy(client, id="3:8")
    assert (await peer.message())[45:] == CHANNEL_3
    peer.send(accepted_50(8, CHANNEL_3))
    await client.expect("accepted", id="3:8")
    with pytest.raises(Unsupported, match="channel"):
        await client.replace("3:8", new_id="50")
    assert await client.replace("3:8") == "3:41"
    assert (await peer.message())[38:] == CHANNEL_3
    await client.cancel("3:41")
    assert await peer.message() == b"X" + u32(41) + u32(0) + CHANNEL_3


async def test_an_old_answer_in_the_history_is_not_taken_for_ours(scripted):
    client = scripted.client(Ouch50Client, history=True)
    connecting = asyncio.create_task(client.connect())
    probe = await scripted.login("", 0)
    probe.accept(sequence=3)
    assert await probe.message() == b"Q"
    probe.send(next_ref_50(6))
    await probe.logout()
    peer = await scripted.login("DAY1", 1)
    peer.accept()
    assert await peer.message() == b"Q"
    peer.send(next_ref_50(1), accepted_50(5), next_ref_50(6))
    while client.sequence < 4:  # noqa: ASYNC110
        await asyncio.sleep(0)
    assert not connecting.done()
    peer.send(next_ref_50(6))
    await connecting
    await client.expect("accepted", id="5", sequence=2)
    assert await buy(client) == "6"


async def test_a_new_session_numbers_orders_from_1(scripted, client, peer):
    peer.write(b"Z")
    peer = await scripted.login("", 1)
    entering = asyncio.create_task(buy(client))
    peer.accept("DAY2")
    assert await peer.message() == b"Q"
    peer.send(next_ref_50(1))
    assert await entering == "1"
