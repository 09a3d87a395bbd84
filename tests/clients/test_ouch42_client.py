from decimal import Decimal, localcontext
from struct import pack

import pytest

from crossbook.clients import Ouch42Client, Report, UnexpectedReport, Unsupported
from tests.clients.scripted import about_42, accepted_42, executed_42, token


@pytest.fixture
def client(scripted):
    return scripted.client(Ouch42Client)


@pytest.fixture
async def peer(scripted, client):
    return await scripted.connect(client)


def enter(
    id="A",
    side=b"B",
    price=110_000,
    tif=99_999,
    firm=b"    ",
    display=b"Y",
    flags=b"AN",
    min_qty=0,
    cross=b"N",
):
    values = (token(id), side, 100, b"AAPL    ", price, tif, firm, display, flags, min_qty, cross)
    return b"O" + pack(">14scI8sII4sc2sIc", *values) + b" "


def replace(old, new, shares, price, tif=99_999, display=b"Y"):
    return b"U" + token(old) + token(new) + pack(">IIIccI", shares, price, tif, display, b"N", 0)


async def send(client, **terms):
    order = {"side": "buy", "shares": 100, "symbol": "AAPL", "price": "11.00", "id": "A"}
    return await client.enter(**order | terms)


@pytest.mark.parametrize(
    ("terms", "wire"),
    [
        ({}, {}),
        ({"side": "sell"}, {"side": b"S"}),
        ({"side": "short"}, {"side": b"T"}),
        ({"side": "short_exempt"}, {"side": b"E"}),
        ({"price": Decimal("0.000100")}, {"price": 1}),
        ({"price": "199999.99"}, {"price": 0x7735939C}),
        ({"tif": "ioc"}, {"tif": 0}),
        ({"tif": "mday"}, {"tif": 99_998}),
        ({"tif": "gtmc"}, {"tif": 99_998}),
        ({"tif": "shex", "seconds": 86_399}, {"tif": 86_399}),
        ({"type": "price_to_display"}, {"display": b"A"}),
        ({"attributable": True}, {"display": b"A"}),
        ({"type": "non_displayed"}, {"display": b"N"}),
        ({"type": "non_displayed", "trade_now": True}, {"display": b"n"}),
        ({"type": "post_only"}, {"display": b"P"}),
        ({"type": "post_only", "attributable": True}, {"display": b"L"}),
        ({"peg": "midpoint"}, {"display": b"M"}),
        ({"type": "midpoint_post_only"}, {"display": b"W"}),
        ({"type": "supplemental"}, {"display": b"N", "cross": b"S"}),
        ({"cross": "open"}, {"cross": b"O", "tif": 0}),
        ({"cross": "close", "price": None}, {"cross": b"C", "tif": 0, "price": 0x7FFFFFFF}),
        ({"cross": "close", "tif": "sday"}, {"cross": b"C"}),
        ({"cross": "halt"}, {"cross": b"H"}),
        ({"type": "imbalance_only", "cross": "close"}, {"display": b"I", "cross": b"C", "tif": 0}),
        (
            {"iso": True, "min_qty": 100, "mpid": "BRVO"},
            {"flags": b"AY", "min_qty": 100, "firm": b"BRVO"},
        ),
        ({"peg": None, "offset": "0.00", "display_shares": 0, "route": ""}, {}),
        ({"fields": {"capacity": "P", "side": "?"}}, {"flags": b"PN", "side": b"?"}),
    ],
)
async def test_enter(client, peer, terms, wire):
    assert await send(client, **terms) == "A"
    assert await peer.message() == enter(**wire)


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ({"price": "11.00001"}, Unsupported, "four decimals"),
        ({"price": "1e-999999999"}, Unsupported, "four decimals"),
        ({"price": "214748.3647"}, Unsupported, "no limit"),
        ({"price": "429496.7296"}, Unsupported, "price"),
        ({"price": "-1"}, Unsupported, "price"),
        ({"price": 11.0}, TypeError, "Decimal"),
        ({"price": "NaN"}, ValueError, "not a price"),
        ({"price": "eleven"}, ValueError, "not a price"),
        ({"shares": 2**32}, Unsupported, "shares"),
        ({"symbol": "NINECHARS"}, Unsupported, "symbol"),
        ({"id": "X" * 15}, Unsupported, "token"),
        ({"side": "B"}, ValueError, "side must be one of buy"),
        ({"colour": "red"}, TypeError, "colour"),
        ({"fields": {"colour": "red"}}, Unsupported, "colour"),
        ({"tif": "sgtc"}, Unsupported, "OUCH 4.2 cannot express tif='sgtc'"),
        ({"tif": "shex"}, ValueError, "seconds"),
        ({"seconds": 5}, ValueError, "shex"),
        ({"tif": "shex", "seconds": 86_400}, Unsupported, "seconds"),
        ({"tif": "shex", "seconds": 0}, Unsupported, "seconds"),
        ({"peg": "primary"}, Unsupported, "primary"),
        ({"type": "market_maker_peg"}, Unsupported, "market_maker_peg"),
        ({"type": "price_to_comply", "attributable": True}, Unsupported, "attributable"),
        ({"type": "supplemental", "cross": "close"}, Unsupported, "supplemental"),
        ({"trade_now": True}, Unsupported, "trade_now"),
        *(
            ({key: 1}, Unsupported, key)
            for key in (
                "offset",
                "discretion",
                "display_shares",
                "random_range",
                "route",
                "group_id",
            )
        ),
    ],
)
async def test_a_refused_order_sends_nothing(client, peer, terms, error, message):
    with pytest.raises(error, match=message):
        await send(client, **terms)
    await send(client, id="NEXT")
    assert await peer.message() == enter("NEXT")


async def test_prices_ignore_the_decimal_context(client, peer):
    with localcontext(prec=2):
        await send(client, price="1234.5678")
    assert await peer.message() == enter(price=12_345_678)


async def test_made_up_ids_are_fresh_for_each_login(scripted):
    ids = set()
    for client in (scripted.client(Ouch42Client), scripted.client(Ouch42Client)):
        peer = await scripted.connect(client)
        for _ in range(2):
            id = await send(client, id=None)
            assert await peer.message() == enter(id)
            ids.add(id)
    assert len(ids) == 4
    assert all(id.isalnum() for id in ids)


async def test_a_chain_from_entry_to_cancel(client, peer):
    await send(client, shares=500, type="post_only", tif="gtmc")
    await peer.message()
    peer.send(accepted_42("A", 500), executed_42("A", 100))
    await client.expect("accepted", id="A", shares=500, leaves=500, price="11", firm="ALFA")
    report = await client.receive(5)
    assert report == Report(
        "executed", "A", symbol="AAPL", shares=100, price=Decimal("10.995"), leaves=400,
        liquidity="A", match_number=9, order_ref=77, sequence=2, fields=report.fields,
    )  # fmt: skip

    assert await client.replace("A", price="11.01", new_id="B") == "B"
    assert await peer.message() == replace("A", "B", 500, 110_100, 99_998, b"P")
    peer.send(accepted_42("B", 400, previous="A"))
    await client.expect("replaced", id="B", previous_id="A", leaves=400)

    peer.send(about_42(b"D", "B", "IcIIc", 50, b"Q", 50, 110_100, b"A"))
    await client.expect("canceled", shares=50, leaves=350, reason="Q", prevented_shares=50)
    await client.modify("B", side="short")
    assert await peer.message() == b"M" + token("B") + b"T" + pack(">I", 500)
    await client.modify("B", shares=600)
    assert await peer.message() == b"M" + token("B") + b"T" + pack(">I", 600)
    peer.send(about_42(b"M", "B", "cI", b"T", 450))
    await client.expect("modified", leaves=450)

    new = await client.replace("B", attributable=True)
    assert await peer.message() == replace("B", new, 600, 110_100, 99_998, b"L")
    peer.send(accepted_42(new, 450, previous="B"), about_42(b"C", new, "Ic", 450, b"U"))
    await client.expect("replaced", id=new)
    await client.expect("canceled", shares=450, leaves=0, reason="U")


async def test_a_replace_right_behind_a_reduction_keeps_the_smaller_size(client, peer):
    await send(client)
    await client.cancel("A", 30)
    await client.replace("A", price=None, new_id="B")
    await client.trade_now("B")
    assert [await peer.message() for _ in range(4)][1:] == [
        b"X" + token("A") + pack(">I", 30),
        replace("A", "B", 30, 0x7FFFFFFF),
        b"N" + token("B"),
    ]


@pytest.mark.parametrize("terms", [{"mpid": "BRVO"}, {"cross": "close"}, {"type": "supplemental"}])
async def test_what_a_replace_cannot_change(client, peer, terms):
    await send(client)
    with pytest.raises(Unsupported, match="in a replace"):
        await client.replace("A", **terms)


async def test_an_unseen_order_needs_its_terms_spelled_out(client, peer):
    with pytest.raises(ValueError, match="give shares, type, tif, or log in with history=True"):
        await client.replace("OLD", price="11")
    with pytest.raises(ValueError, match="give side"):
        await client.modify("OLD", shares=1)
    await client.replace("OLD", shares=5, price="11", type="non_displayed", tif="ioc", new_id="B")
    assert await peer.message() == replace("OLD", "B", 5, 110_000, 0, b"N")


@pytest.mark.parametrize(
    ("message", "kind", "attrs"),
    [
        (b"S" + bytes(8) + b"E", "system", {"reason": "E", "id": None}),
        (accepted_42("A", state=b"D"), "accepted", {"shares": 100, "leaves": 0}),
        (executed_42("A", 5), "executed", {"shares": 5, "leaves": None}),
        (about_42(b"G", "A", "IIcQIc", 5, 1, b"A", 9, 2, b"I"), "executed", {"price": "0.0001"}),
        (about_42(b"F", "A", "IIcQc", 5, 1, b"A", 9, b"N"), "corrected", {"reason": "N"}),
        (about_42(b"J", "A", "c", b"X"), "rejected", {"reason": "X", "leaves": 0}),
        (about_42(b"B", "A", "Qc", 9, b"E"), "broken", {"match_number": 9, "reason": "E"}),
        (about_42(b"P", "A"), "cancel_pending", {"id": "A"}),
        (about_42(b"I", "A"), "cancel_rejected", {"id": "A"}),
        (about_42(b"N", "A"), "trade_now", {"id": "A"}),
        (
            about_42(b"T", "A", "IcQ", 0x7FFFFFFF, b"Y", 8),
            "repriced",
            {"price": None, "order_ref": 8},
        ),
        (
            b"i" + bytes(8) + b"AAPL    C" + pack(">QQcIII", 1, 2, b"B", 3, 4, 5) + b"LB",
            "imbalance",
            {"symbol": "AAPL", "near_price": 4},
        ),
    ],
)
async def test_reports(client, peer, message, kind, attrs):
    peer.send(message)
    assert (await client.expect(kind, **attrs)).sequence == 1


async def test_expect_shows_expected_against_received(client, peer):
    peer.send(about_42(b"J", "A", "c", b"X"))
    with pytest.raises(UnexpectedReport) as failure:
        await client.expect("accepted", id="A", size=1)
    assert str(failure.value).splitlines() == [
        "expected Report(kind='accepted', id='A', size=1)",
        "received Report(kind='rejected', id='A', leaves=0, reason='X', sequence=1)",
        "  kind: expected 'accepted', received 'rejected'",
        "  size: expected 1, but the report has no such field",
    ]
    with pytest.raises(UnexpectedReport, match="nothing was received"):
        await client.expect("accepted", timeout=0.01)
    with pytest.raises(ValueError, match="kind must be one of"):
        await client.expect("filled")
