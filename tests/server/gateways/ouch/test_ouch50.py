"""OUCH 5.0 on a running venue.

Reference numbers start at 1. The two symbols' empty opening crosses use match numbers 1 and 2.
"""

from struct import pack

import pytest
from structlog.testing import capture_logs

from tests.server.links.soup_peer import (
    at,
    book,
    connected,
    kinds,
    move_clock,
    packet,
    quote,
    trading,
)
from tests.venue import BASE, port, running

from . import ouch42_bytes
from .ouch50_bytes import (
    MARKET,
    about,
    accepted,
    aiq_canceled,
    appendage,
    broken,
    cancel,
    canceled,
    channel,
    echoed,
    enter,
    executed,
    mass_cancel,
    modified,
    modify,
    priority_update,
    query,
    rejected,
    replace,
    replaced,
    switch,
    u32,
)

ALFA, BRVO = port("alfa", "ouch50"), port("brvo", "ouch50", ["BRVO"])
BOTH = port("alfa", "ouch50", ["ALFA", "BRVO"])
CHANNELS = pytest.mark.parametrize("idx", [(), (channel(7),)], ids=["no index", "index 7"])
POST_ONLY, MIDPOINT = (12, b"P"), (6, b"M")


def alfa(extra):
    return port("alfa", "ouch50", extra=extra)


def sell(number, *options, **terms):
    return enter(number, *options, side=b"S", **terms)


def test_the_expected_bytes_have_the_specifications_lengths():
    messages = {
        45 + 2: enter(1),
        38 + 2: replace(1, 2),
        9: cancel(1),
        17 + 2: mass_cancel(1),
        62 + 2: accepted(1, 1),
        66 + 2: replaced(1, 2, 1),
        18: canceled(1, 1),
        32: aiq_canceled(1, 1, 1, b"A", b"D"),
        34 + 2: executed(1, 1, b"A", 1),
        29: rejected(1, 1),
        30: priority_update(1, 1, b"Y", 1),
    }
    assert [len(each) for each in messages.values()] == list(messages)
    assert appendage([(2, b"ABCD")]) == bytes.fromhex("00 06 05 02 41 42 43 44")


@CHANNELS
async def test_every_reply_to_an_order_with_and_without_a_channel(idx):
    async with trading(ALFA, port("brvo", "ouch42", ["BRVO"])) as (venue, a, b):
        assert await a.send(sell(1, *idx, shares=500)) == [
            accepted(1, 1, *idx, side=b"S", shares=500)
        ]
        await b.send(ouch42_bytes.enter("1"))
        await venue.call("POST", "/v1/trades/3/break", {})
        assert await a.send(
            replace(1, 2, *idx, shares=600, own_id=b"next"),
            modify(2, b"T", 400, *idx),
            cancel(2, 300, *idx),
            cancel(2, 0, *idx),
            enter(3, *idx, shares=0),
            query(*idx),
        ) == [
            executed(1, 100, b"A", 3, *idx),
            broken(1, 3, b"E", *idx),
            replaced(1, 2, 3, *idx, side=b"S", shares=500, own_id=b"next"),
            modified(2, b"T", 300, *idx),
            canceled(2, 100, *idx),
            canceled(2, 200, *idx),
            rejected(3, 0x13, *idx),
            about(b"Q", 4) + (appendage(idx) if idx else b""),
        ]


async def test_the_days_system_events_have_no_appendage():
    async with running(BASE + ALFA) as venue, connected(venue, "alfa", 1) as a:
        await move_clock(venue, "20:00:00")
        assert await a.send(enter(1)) == [
            pack(">cQc", b"S", 0, b"S"),
            pack(">cQc", b"S", at(20), b"E"),
            rejected(1, 0x02, time=at(20)),
        ]


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ([], {"side": b"E", "tif": b"0", "display": b"A", "capacity": b"O", "iso": b"Y"}),
        ([(24, b"\1\2"), (2, b"BRVO"), (4, b"R"), (25, b"Y")], {"side": b"T"}),
        ([(3, u32(100)), (16, b"Y")], {"display": b"N"}),
        ([(5, u32(300)), (13, u32(100))], {"shares": 1000}),
        ([(6, b"L"), (7, u32(0)), (12, b"N"), (14, b"    "), (17, b" "), (29, b"*")], {}),
        ([(9, pack(">Q", 110_500)), (10, b"L"), (11, u32(0))], {}),
        ([POST_ONLY], {"display": b"A"}),
        ([(15, u32(86_399))], {"tif": b"6"}),
        ([(17, b"I")], {"cross": b"C", "tif": b"3"}),
        ([], {"cross": b"S", "display": b"N"}),
    ],
)
async def test_accepted_echoes_the_order_and_its_options(options, terms):
    async with trading(BOTH) as (_, a):
        assert await a.send(enter(1, *options, **terms)) == [accepted(1, 1, *options, **terms)]


async def test_what_accepted_does_not_echo_as_sent():
    async with trading(ALFA) as (venue, a):
        await quote(venue, "10.99", "11.05")
        assert await a.send(
            enter(1, (26, b"LOAN"), channel(0)),
            enter(2, MIDPOINT, price=110_500),
            enter(3, price=110_600),
            enter(4, (3, u32(100))),
        ) == [
            accepted(1, 1),
            accepted(2, 2, MIDPOINT, price=110_250, display=b"N"),
            accepted(3, 3, price=110_500, display=b"Z"),
            accepted(4, 4, (3, u32(100)), tif=b"3"),
            canceled(4, 100, reason=b"I"),
        ]


@pytest.mark.parametrize("price", [MARKET, 2_000_000_000, 2**32 - 1, 2**63 - 1, 2**64 - 1])
async def test_the_ways_to_spell_a_market_price(price):
    async with trading(ALFA) as (_, a):
        assert await a.send(enter(1, price=price, cross=b"C"), enter(2, price=price)) == [
            accepted(1, 1, price=MARKET, cross=b"C"),
            rejected(2, 0x1D),
        ]


REJECTS = [
    ([], {"symbol": b"NOPE"}, 0x17, "unknown_symbol"),
    ([], {"side": b"X"}, 0x09, "bad_side"),
    ([], {"shares": 1_000_000}, 0x13, "bad_shares"),
    *[([], {"price": price}, 0x1D, "bad_price") for price in (0, 2**40, 2**64 - 2)],
    ([], {"price": 110_001}, 0x1D, "off_tick"),
    ([], {"price": 130_000}, 0x06, "limit_order_protection"),
    *[([], {"tif": tif}, 0x0F, "bad_tif") for tif in (b"E", b"1", b"6", b"\0")],
    ([(15, u32(86_400))], {"tif": b"6"}, 0x0F, "bad_tif"),
    ([(15, u32(60))], {}, 0x0F, "bad_tif"),
    *[([], {"display": display}, 0x03, "bad_display") for display in (b"Z", b"P")],
    ([], {"capacity": b"?"}, 0x0F, "bad_field"),
    ([], {"iso": b"y"}, 0x08, "bad_iso"),
    *[([], {"cross": cross}, 0x14, "bad_cross") for cross in (b"E", b"A", b"H")],
    ([], {"cross": b"R"}, 0x1A, "retail"),
    ([(2, b"BRVO")], {}, 0x0C, "firm_not_authorized"),
    *[([(3, u32(n))], {"shares": 200}, 0x0D, "bad_min_qty") for n in (150, 300)],
    *[([(tag, b"?")], {}, 0x0F, "bad_field") for tag in (4, 16, 25)],
    ([(5, u32(100))], {"shares": 500, "display": b"N"}, 0x04, "bad_reserve"),
    ([(13, u32(100))], {}, 0x04, "bad_reserve"),
    *[([(6, peg)], {}, 0x11, "peg_not_on_port") for peg in (b"P", b"R", b"Q")],
    ([(10, b"M")], {}, 0x11, "peg_not_on_port"),
    ([(6, b"?")], {}, 0x05, "bad_peg"),
    ([(7, u32(100))], {}, 0x05, "bad_peg"),
    ([MIDPOINT], {}, 0x01, "no_quote"),
    ([MIDPOINT], {"display": b"A"}, 0x03, "bad_display"),
    ([MIDPOINT, POST_ONLY], {"display": b"A"}, 0x03, "bad_display"),
    ([], {"cross": b"S", "display": b"A"}, 0x03, "bad_display"),
    ([(9, pack(">Q", 109_000))], {}, 0x1D, "bad_discretion"),
    ([(11, u32(100))], {}, 0x1D, "bad_discretion"),
    ([(12, b"Y")], {}, 0x03, "bad_display"),
    ([POST_ONLY], {"display": b"N"}, 0x03, "bad_display"),
    ([POST_ONLY, (17, b"I")], {"cross": b"C"}, 0x0F, "bad_field"),
    ([(14, b"SCAN")], {}, 0x16, "bad_route"),
    *[([(17, code)], {}, 0x0F, "unsupported") for code in (b"B", b"D", b"O")],
    ([(17, b"I")], {}, 0x14, "bad_cross"),
    *[([(29, code)], {}, 0x40, "bad_self_match") for code in (b"R", b"E", b"1", b"?")],
    ([(30, b"A1")], {}, 0x40, "bad_self_match"),
    ([(8, b"x")], {}, 0x0F, "bad_field"),  # no such tag
    ([(27, b"B")], {}, 0x0F, "bad_field"),  # not for this message
    ([(3, b"\0")], {}, 0x0F, "bad_field"),  # the wrong size
    ([(4, b"R"), (4, b"R")], {}, 0x0F, "bad_field"),
]


@CHANNELS
async def test_each_reject_has_its_code_and_a_logged_reason(idx):
    async with trading(ALFA) as (venue, a):
        for number, (options, terms, code, reason) in enumerate(REJECTS, 1):
            with capture_logs() as lines:
                replies = await a.send(enter(number, *options, *idx, **terms))
            assert replies == [rejected(number, code, *idx)], (options, terms)
            logged = [(line["event"], line["reason"], bool(line["why"])) for line in lines]
            assert logged == [("order rejected", reason, True)], (options, terms)
        assert await book(venue) == []


@pytest.mark.parametrize("tail", [b"\0\5", b"\0\1\0", b"\0\2\5\2", b"\0\0x"])
async def test_an_appendage_whose_lengths_do_not_add_up_is_rejected(tail):
    async with trading(ALFA) as (_, a):
        assert await a.send(enter(1)[:-2] + tail, enter(2)) == [rejected(1, 0x0F), accepted(2, 1)]


@pytest.mark.parametrize(
    "message", [enter(1)[:-2], cancel(1) + b"\0", cancel(1, 0, (8, b"x")), switch(b"D", 1)[:-2]]
)
async def test_a_message_that_no_reject_fits_closes_the_connection(message):
    async with trading(ALFA) as (_, a):
        a.write(packet(b"U", message))
        assert await a.reply() == b""


async def test_an_optional_appendage_may_be_absent_or_empty():
    async with trading(ALFA) as (_, a):
        await a.send(enter(1, shares=400))
        assert await a.send(
            cancel(1, 300) + b"\0\0", modify(1, b"B", 200) + b"\0\0", b"Q\0\0", query(channel(0))
        ) == [canceled(1, 100), modified(1, b"B", 200), about(b"Q", 2), about(b"Q", 2)]


async def test_numbers_must_rise_and_the_rest_are_taken_for_resends():
    messages = [
        enter(1),
        enter(5, shares=0),
        replace(1, 7),
        mass_cancel(8, symbol=b"PENY"),
        switch(b"D", 9),
        switch(b"E", 10),
    ]
    async with trading(ALFA) as (venue, a):
        assert await a.send(query(), enter(0)) == [about(b"Q", 1)]
        assert kinds(await a.send(*messages)) == b"AJUXGK"
        assert await a.send(*messages, enter(6), replace(7, 6), query()) == [about(b"Q", 11)]
        assert await book(venue) == [100]


async def test_each_channel_has_its_own_numbers():
    one, two = channel(1), channel(255)
    async with trading(ALFA) as (venue, a):
        assert kinds(await a.send(enter(9), enter(1, one, shares=200), enter(1, two))) == b"AAA"
        assert await a.send(cancel(1), replace(1, 10), replace(9, 2, one), enter(1, one)) == []
        assert await a.send(cancel(1, 0, two), query(one), query(channel(3))) == [
            canceled(1, 100, two),
            about(b"Q", 2) + appendage([one]),
            about(b"Q", 1) + appendage([channel(3)]),
        ]
        assert await book(venue) == [100, 200]


async def test_numbers_survive_a_restart(tmp_path):
    async with running(BASE + ALFA, tmp_path) as venue, connected(venue, "alfa", 0) as a:
        await a.send(enter(4, channel(2), tif=b"3"), switch(b"D", 6))
    async with running(BASE + ALFA, tmp_path) as venue, connected(venue, "alfa", 0) as a:
        assert await a.send(enter(4, channel(2)), switch(b"E", 6), enter(7)) == [rejected(7, 0x0C)]


async def test_a_replace_inherits_the_options_that_it_leaves_out():
    firm, floor, expiry = (2, b"BRVO"), (5, u32(100)), (15, u32(60))
    timed = {"shares": 500, "tif": b"6"}
    async with trading(BOTH) as (venue, a):
        await a.send(sell(1, firm, floor, expiry, (24, b"\0\1"), (25, b"Y"), **timed))
        assert await a.send(
            replace(1, 2, (27, b"T"), (24, b"\0\2"), **timed),
            replace(2, 3, (5, u32(0)), shares=500),
        ) == [
            replaced(1, 2, 2, firm, floor, expiry, side=b"T", **timed),
            replaced(2, 3, 3, firm, (5, u32(0)), side=b"T", shares=500),
        ]
        await move_clock(venue, "11:00:00")
        assert kinds(await a.send(mass_cancel(4, (24, b"\0\1"), firm=b"BRVO"))) == b"XC"


@pytest.mark.parametrize(
    "request_",
    [
        replace(1, 2, shares=1_000_000),
        replace(1, 2, tif=b"E"),
        replace(1, 2, (27, b"S")),
        replace(1, 2, (2, b"ALFA")),
        replace(1, 2, (15, u32(60))),
    ],
)
async def test_an_invalid_replace_cancels_the_order_and_leaves_the_number_free(request_):
    async with trading(ALFA) as (_, a):
        assert await a.send(enter(1), request_, replace(1, 2), enter(2)) == [
            accepted(1, 1),
            canceled(1, 100),
            accepted(2, 2),
        ]


async def test_order_dead():
    async with trading(alfa("order_dead = true")) as (_, a):
        assert await a.send(enter(1, tif=b"3"), enter(2), replace(2, 3, tif=b"3")) == [
            accepted(1, 1, tif=b"3", state=b"D"),
            accepted(2, 2),
            replaced(2, 3, 3, tif=b"3", state=b"D"),
        ]


async def test_a_timed_order_expires():
    async with trading(ALFA) as (venue, a):
        await a.send(enter(1, (15, u32(90)), tif=b"6"), enter(2, tif=b"0"))
        await move_clock(venue, "17:00:00")
        assert await a.news() == [
            canceled(1, 100, reason=b"T", time=at(10, 1, 30)),
            canceled(2, 100, reason=b"T", time=at(16)),
        ]


@CHANNELS
async def test_orders_locked_in_the_close(idx):
    now, close, suffix = at(15, 50), at(16), appendage(idx) if idx else b""
    async with trading(ALFA) as (venue, a):
        await a.send(*[enter(number, *idx, tif=b"3", cross=b"C") for number in (1, 2)])
        await move_clock(venue, "15:50:00")
        changes = [replace(1, 3, *idx, tif=b"3"), cancel(1, 50, *idx), cancel(1, 0, *idx)]
        assert await a.send(*changes) == [
            rejected(3, 0x15, *idx, time=now),
            about(b"I", 1, now) + suffix,
            about(b"P", 1, now) + suffix,
        ]
        assert kinds(await a.send(*changes, enter(3, *idx), mass_cancel(4, *idx))) == b"X"
        await move_clock(venue, "16:00:00")
        assert await a.news() == [
            canceled(1, 100, *idx, time=close),
            canceled(2, 100, *idx, reason=b"I", time=close),  # this version has no C
        ]


async def test_modify_reduces_and_re_marks_but_never_increases():
    async with trading(ALFA) as (venue, a):
        await a.send(sell(1, shares=300), sell(2, shares=50))
        assert await a.send(
            modify(1, b"S", 400),
            modify(1, b"B", 300),
            modify(1, b"T", 300, (25, b"?")),
            modify(1, b"T", 200, (25, b"Y")),
            modify(1, b"E", 400),
        ) == [modified(1, b"T", 200), modified(1, b"E", 200)]
        assert await book(venue, "asks") == [200, 50]
        assert await a.send(modify(1, b"E", 0)) == [modified(1, b"E", 0)]
        assert await book(venue, "asks") == [50]


async def test_order_modified_carries_the_locate_on_a_channel():
    options = [channel(1), (25, b"Y"), (26, b"LOAN")]
    async with trading(ALFA) as (_, a):
        await a.send(sell(1, channel(1)))
        assert await a.send(modify(1, b"T", 100, *options)) == [modified(1, b"T", 100, *options)]


@pytest.mark.parametrize(
    ("options", "fields", "numbers"),
    [
        ([], {}, [1, 2, 3, 4]),
        ([], {"firm": b"    "}, [1, 2, 3, 4]),
        ([], {"firm": b"BRVO"}, [5]),
        ([], {"symbol": b"PENY"}, [4]),
        ([(27, b"B")], {"symbol": b"AAPL"}, [1]),
        ([(27, b"S")], {}, [2, 3]),
        ([(27, b"T")], {}, [3]),
        ([(24, b"\0\7")], {}, [2]),
        ([(24, b"\0\0"), channel(9)], {}, [1, 3, 4]),
    ],
)
async def test_mass_cancel(options, fields, numbers):
    async with trading(BOTH, port("other", "ouch50")) as (_, a, other):
        await other.send(enter(1))
        await a.send(
            enter(1),
            sell(2, (24, b"\0\7"), price=111_000),
            enter(3, side=b"T", price=111_000),
            enter(4, symbol=b"PENY", price=5_000),
            enter(5, (2, b"BRVO")),
        )
        request = mass_cancel(6, *options, **fields)
        assert await a.send(request) == [
            echoed(b"X", request),
            *[canceled(n, 100) for n in numbers],
        ]
        assert await other.news() == []


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (mass_cancel(2, firm=b"BRVO"), 0x0C),
        (mass_cancel(2, symbol=b"NOPE"), 0x17),
        (mass_cancel(2, (27, b"?")), 0x09),
        (mass_cancel(2, (8, b"x")), 0x0F),
        (switch(b"D", 2, firm=b"BRVO"), 0x0C),
        (switch(b"D", 2, (27, b"B")), 0x0F),
    ],
)
async def test_an_invalid_request_for_a_firm_is_rejected_and_does_nothing(request_, code):
    async with trading(ALFA) as (_, a):
        await a.send(enter(1))
        assert await a.send(request_, enter(2), enter(3)) == [
            rejected(2, code, own_id=b""),
            accepted(3, 2),
        ]


@CHANNELS
async def test_disable_blocks_one_firms_new_orders_on_one_port(idx):
    disable, enable = switch(b"D", 2, *idx), switch(b"E", 5, *idx)
    async with trading(BOTH, port("other", "ouch50")) as (_, a, other):
        await a.send(enter(1, *idx))
        assert await a.send(
            disable, enter(3, *idx), enter(4, (2, b"BRVO"), *idx), cancel(1, 0, *idx)
        ) == [
            echoed(b"G", disable),
            rejected(3, 0x0C, *idx),
            accepted(4, 2, (2, b"BRVO"), *idx),
            canceled(1, 100, *idx),
        ]
        assert await other.send(enter(1)) == [accepted(1, 3)]
        assert await a.send(enable, enter(6, *idx)) == [echoed(b"K", enable), accepted(6, 4, *idx)]


async def test_a_disabled_firm_can_still_reduce_an_order():
    async with trading(ALFA) as (_, a):
        await a.send(enter(1), switch(b"D", 2))
        assert await a.send(modify(1, b"B", 40)) == [modified(1, b"B", 40)]


@CHANNELS
async def test_a_reserve_order_is_restated(idx):
    async with trading(ALFA, BRVO) as (_, a, b):
        await a.send(enter(1, (5, u32(200)), *idx, shares=1000))
        await b.send(sell(1, shares=300))
        shown = [(1, pack(">Q", 3)), (22, u32(200)), (23, pack(">Q", 110_000))]
        assert await a.news() == [
            executed(1, 200, b"A", 3, *idx),
            executed(1, 100, b"u", 4, *idx),
            about(b"R", 1) + b"R" + appendage([*shown, *idx]),
        ]


@CHANNELS
async def test_priority_update(idx):
    async with trading(alfa('post_only = { locked_quote = "display" }')) as (venue, a):
        await quote(venue, "10.90", "11.00")
        assert await a.send(enter(1, POST_ONLY, *idx)) == [
            accepted(1, 1, POST_ONLY, *idx, display=b"Z")
        ]
        await quote(venue, "10.90", "11.05")
        assert await a.news() == [priority_update(1, 110_000, b"Y", 2, *idx)]


@pytest.mark.parametrize(
    ("strategy", "replies"),
    [
        (b"D", [aiq_canceled(1, 100, 100, b"A", b"D"), aiq_canceled(2, 100, 100, b"R", b"D")]),
        (b"Y", [canceled(1, 100, reason=b"Q"), canceled(2, 100, reason=b"Q")]),
        (b"O", [aiq_canceled(1, 300, 100, b"A", b"O")]),
        (b"W", [aiq_canceled(2, 100, 100, b"R", b"W")]),
        (b"N", [executed(1, 100, b"A", 3), executed(2, 100, b"R", 3)]),
        (b"*", [aiq_canceled(2, 100, 100, b"R", b"W")]),
    ],
)
async def test_self_match_strategies_override_the_ports(strategy, replies):
    group = 'anti_internalization = { group = "A1", action = "cancel_newest" }'
    async with trading(alfa(group)) as (_, a):
        await a.send(enter(1, (29, strategy), shares=300))
        assert (await a.send(sell(2, (29, strategy))))[1:] == replies


async def test_the_organization_level_spans_mpids():
    base = BASE.replace("mpid = ", 'owner = "one"\nmpid = ')
    async with trading(ALFA, BRVO, base=base) as (_, a, b):
        await a.send(enter(1, channel(2)))
        await b.send(sell(1, (29, b"o")))
        assert await a.news() == [aiq_canceled(1, 100, 100, b"A", b"o", channel(2))]


async def test_the_imbalance_extension_has_eight_byte_prices():
    async with trading(alfa("imbalances = true")) as (venue, a):
        await a.send(enter(1, tif=b"3", cross=b"C"), sell(2, tif=b"3", cross=b"C"))
        await move_clock(venue, "15:55:00")
        figures = (100, 0, b"N", 110_000, 110_000, 110_000, b"L", b" ")
        expected = pack(">cQ8scQQcQQQcc", b"i", at(15, 55), b"AAPL    ", b"C", *figures)
        assert (await a.news())[-2] == expected


TODAY = BASE.replace("[venue]", '[venue]\nrules = "2026"')
PRIMARY, MARKET_PEG, CENT_OFFSET = (6, b"R"), (6, b"P"), (7, u32(100))


@pytest.mark.parametrize(
    ("options", "display", "told"),
    [
        ([], b"Y", b"3Y"),
        ([PRIMARY], b"Y", b"3Y"),
        ([MARKET_PEG], b"Y", b"3"),
        ([PRIMARY, CENT_OFFSET], b"A", b"3A"),
        ([PRIMARY, CENT_OFFSET], b"Y", b"5N"),
        ([PRIMARY], b"N", b"5N"),
        ([MIDPOINT], b"Y", b"5N"),
    ],
)
async def test_accepted_tells_whether_a_minimum_makes_a_peg_ioc(options, display, told):
    """4703(e): it does if the order is displayed. 4703(d) says which pegs are not."""
    async with trading(ALFA, base=TODAY) as (venue, peer):
        await quote(venue, "10.90", "11.10")
        replies = await peer.send(enter(1, (3, u32(100)), *options, display=display))
        is_ioc = told[:1] == b"3"
        assert kinds(replies) == (b"AC" if is_ioc else b"A")
        assert replies[0][34:36].startswith(told)


async def test_a_primary_peg_that_its_offset_hides_is_repriced_as_not_displayed():
    async with trading(ALFA, base=TODAY) as (venue, peer):
        await quote(venue, "10.90", "11.10")
        assert kinds(await peer.send(enter(1, PRIMARY, CENT_OFFSET))) == b"A"
        await quote(venue, "10.92", "11.10")
        assert await peer.read(1) == [priority_update(1, 109_300, b"N", 2)]
