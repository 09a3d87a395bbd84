"""OUCH 4.2 on a running venue, and FLITE's binary wire, which carries the same messages.

Reference numbers start at 1. The two symbols' empty opening crosses use match numbers 1 and 2.
"""

from struct import pack

import pytest
from structlog.testing import capture_logs

from tests.server.links.soup_peer import at, book, kinds, move_clock, quote, starting, trading
from tests.venue import BASE, port

from .ouch42_bytes import (
    MARKET,
    about,
    accepted,
    aiq_canceled,
    broken,
    cancel,
    canceled,
    enter,
    executed,
    modified,
    modify,
    priority_update,
    rejected,
    replace,
    replaced,
    system_event,
    trade_now,
)

ALFA, BRVO = port("alfa", "ouch42"), port("brvo", "ouch42", ["BRVO"])


def alfa(extra):
    return port("alfa", "ouch42", extra=extra)


def sell(token, shares=100, **terms):
    return enter(token, side=b"S", shares=shares, **terms)


def test_the_expected_bytes_have_the_specifications_lengths():
    messages = {
        49: enter("1"),
        47: replace("1", "2"),
        66: accepted("1", 1),
        80: replaced("1", "2", 1),
        28: canceled("1", 1),
        37: aiq_canceled("1", 1, 1, b"A"),
        40: executed("1", 1, b"A", 1),
        32: broken("1", 1, b"E"),
        24: rejected("1", b"O"),
        36: priority_update("1", 1, b"Y", 1),
    }
    assert [len(each) for each in messages.values()] == list(messages)


@pytest.mark.parametrize("maker", [ALFA, port("alfa", "flite", extra='wire = "binary"')])
async def test_a_trade_a_replace_and_a_cancel(maker):
    async with trading(maker, BRVO) as (_, a, b):
        assert await a.send(enter("Buy 1", shares=300)) == [accepted("Buy 1", 1, shares=300)]
        assert await b.send(sell("1", price=109_000)) == [
            accepted("1", 2, side=b"S", price=109_000, firm=b"BRVO"),
            executed("1", 100, b"R", 3),
        ]
        assert await a.send(replace("Buy 1", "2", shares=400), cancel("2")) == [
            executed("Buy 1", 100, b"A", 3),
            replaced("Buy 1", "2", 3, shares=300),
            canceled("2", 300),
        ]


@pytest.mark.parametrize(
    ("sent", "echoed"),
    [
        *[({"side": side}, {}) for side in (b"S", b"T", b"E")],
        *[({"display": display}, {}) for display in (b"A", b"N", b"P", b"L", b"n")],
        *[({"tif": tif}, {}) for tif in (1, 99_998)],
        ({"shares": 999_999, "iso": b"Y", "capacity": b"R"}, {}),
        ({"side": b"S", "price": 1_999_999_900, "capacity": b"P"}, {}),
        ({"stock": b"PENY", "price": 4_999}, {}),
        ({"firm": b"BRVO"}, {}),
        ({"display": b"N", "min_qty": 100}, {}),
        ({"cross": b"C", "price": MARKET, "tif": 0}, {}),
        ({"cross": b"C", "display": b"I", "tif": 0}, {}),
        ({"cross": b"S", "display": b"N"}, {}),
        ({"capacity": b"?"}, {"capacity": b"O"}),
        ({"tif": 100_000}, {"tif": 99_999}),
    ],
)
async def test_accepted_echoes_the_order(sent, echoed):
    async with trading(port("alfa", "ouch42", ["ALFA", "BRVO"])) as (_, a):
        assert await a.send(enter("1", **sent)) == [accepted("1", 1, **sent | echoed)]


@pytest.mark.parametrize("customer", [b"", b"R", b"N"])
async def test_the_customer_type_is_optional(customer):
    async with trading(ALFA) as (_, a):
        assert await a.send(enter("1", customer), replace("1", "2")) == [
            accepted("1", 1),
            replaced("1", "2", 2),
        ]


REJECTS = [
    ({"stock": b"NOPE"}, b"S", "unknown_symbol"),
    ({"stock": b"\xff\n"}, b"S", "unknown_symbol"),
    ({"firm": b"BRVO"}, b"L", "firm_not_authorized"),
    ({"firm": b"alfa"}, b"L", "firm_not_authorized"),
    ({"side": b"X"}, b"O", "bad_side"),
    *[({"shares": shares}, b"Z", "bad_shares") for shares in (0, 1_000_000, 2**32 - 1)],
    *[({"price": x}, b"X", "bad_price") for x in (0, 2_000_000_000, MARKET, 2**32 - 1)],
    ({"price": 110_050}, b"X", "off_tick"),
    ({"price": 130_000}, b"X", "limit_order_protection"),
    *[({"display": display}, b"D", "bad_display") for display in (b"B", b"Z", b"y", b" ")],
    *[({"display": display}, b"D", "retail") for display in (b"O", b"T", b"Q")],
    *[({"cross": cross}, b"R", "bad_cross") for cross in (b"R", b"E", b"A", b" ")],
    ({"display": b"I"}, b"R", "bad_cross"),
    ({"cross": b"H", "price": MARKET}, b"R", "bad_cross"),
    ({"cross": b"H"}, b"X", "bad_price"),
    ({"cross": b"O", "tif": 0}, b"R", "on_open_cutoff"),
    ({"cross": b"S", "display": b"P"}, b"D", "bad_display"),
    *[({"iso": iso}, b"O", "bad_iso") for iso in (b"y", b" ")],
    ({"min_qty": 200}, b"N", "bad_min_qty"),
    ({"min_qty": 100, "display": b"P"}, b"N", "bad_min_qty"),
    ({"tif": 99_996}, b"O", "unsupported"),
    ({"customer": b"?"}, b"O", "bad_field"),
    ({"display": b"M"}, b"O", "no_quote"),
]


async def test_each_reject_has_its_code_and_a_logged_reason():
    async with trading(ALFA) as (venue, a):
        for number, (terms, code, reason) in enumerate(REJECTS):
            token = str(number)
            with capture_logs() as lines:
                assert await a.send(enter(token, **terms)) == [rejected(token, code)], terms
            logged = [(x["event"], x["client_id"], x["reason"], bool(x["why"])) for x in lines]
            assert logged == [("order rejected", token, reason, True)]
        assert await book(venue) == []


async def test_rejects_that_depend_on_the_market():
    base = BASE + '[[symbols]]\nsymbol = "IBM"\ntape = "A"\n'
    async with trading(ALFA, base=base) as (venue, a):
        await venue.call("POST", "/v1/symbols/IBM/halt", {})
        await quote(venue, "11.02", "11.00")
        await quote(venue, "0.50", "0.52", "PENY")
        limits = {"max_order_shares": 500, "max_order_notional": "4000", "iso_allowed": False}
        await venue.call("PUT", "/v1/mpids/ALFA/risk", limits)
        assert await a.send(
            enter("1", stock=b"IBM"),
            enter("2", display=b"M"),
            enter("3", stock=b"PENY", display=b"W", price=5_200),
            enter("4", stock=b"PENY", shares=501, price=5_000),
            enter("5", shares=400),
            enter("6", iso=b"Y"),
        ) == [rejected(str(n), bytes([code])) for n, code in enumerate(b"HqWmnd", 1)]


async def test_the_day_ends():
    async with trading(ALFA) as (venue, a):
        await a.send(enter("1", tif=60), enter("2", tif=99_998), enter("3"))
        await move_clock(venue, "16:00:01")
        late = at(16, 0, 1)
        assert await a.send(enter("4", tif=99_998)) == [
            canceled("1", 100, b"T", at(10, 1)),
            canceled("2", 100, b"T", at(16)),
            accepted("4", 4, late, tif=99_998),
            canceled("4", 100, b"E", late),
        ]
        await move_clock(venue, "20:00:00")
        assert await a.send(enter("5")) == [
            canceled("3", 100, b"T", at(20)),
            system_event(b"E", at(20)),
            rejected("5", b"C", at(20)),
        ]


async def test_sending_everything_again_gets_no_reply():
    messages = [
        enter("open"),
        enter("gone", tif=0),
        enter("bad", shares=0),
        enter("old", shares=300),
        replace("old", "new", shares=300),
        cancel("new", 200),
    ]
    async with trading(ALFA, BRVO) as (venue, a, b):
        assert kinds(await a.send(*messages)) == b"AACJAUC"
        assert await a.send(*messages, enter("bad"), enter("new"), cancel("never")) == []
        assert await book(venue) == [100, 200]
        assert kinds(await a.send(enter("OPEN"), enter(" open"))) == b"AA"
        assert kinds(await b.send(enter("open"))) == b"A"


async def test_an_ioc_is_live_and_then_canceled():  # ruling 27
    async with trading(ALFA) as (_, a):
        assert await a.send(enter("1", tif=0), enter("2", min_qty=100)) == [
            accepted("1", 1, tif=0),
            canceled("1", 100, b"I"),
            accepted("2", 2, tif=0, min_qty=100),  # 4703(e): displayed with a minimum
            canceled("2", 100, b"I"),
        ]


async def test_order_dead_is_for_an_order_that_filled_nothing():
    async with trading(alfa("order_dead = true"), BRVO) as (_, a, b):
        assert await a.send(enter("1", tif=0), enter("2"), replace("2", "3", tif=0)) == [
            accepted("1", 1, tif=0, state=b"D"),
            accepted("2", 2),
            replaced("2", "3", 3, tif=0, state=b"D"),
        ]
        await b.send(sell("1", 40))
        assert await a.send(enter("4", tif=0)) == [
            accepted("4", 5, tif=0),
            executed("4", 40, b"R", 3),
            canceled("4", 60, b"I"),
        ]


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (replace("1", "2", shares=500), [replaced("1", "2", 3, shares=400)]),
        (replace("1", "2", shares=600), [replaced("1", "2", 3, shares=500)]),
        (replace("1", "2", shares=100), [replaced("1", "2", 3, shares=0, state=b"D")]),
        (cancel("1", 300), [canceled("1", 200)]),  # ruling 26
        (cancel("1", 50), [canceled("1", 400)]),
        (cancel("1", 500), []),
        (modify("1", b"B", 300), [modified("1", b"B", 200)]),
        (modify("1", b"B", 100), [modified("1", b"B", 0)]),
    ],
)
async def test_sizes_count_what_the_chain_has_executed(request_, reply):
    async with trading(ALFA, BRVO) as (_, a, b):
        await a.send(enter("1", shares=500))
        await b.send(sell("1"))
        assert await a.send(request_) == [executed("1", 100, b"A", 3), *reply]


async def test_a_replace_goes_to_the_back_and_carries_over_the_rest():
    kept = {"side": b"T", "firm": b"BRVO", "capacity": b"P"}
    changed = {"shares": 50, "tif": 99_998, "display": b"A", "iso": b"Y"}
    async with trading(port("alfa", "ouch42", ["ALFA", "BRVO"])) as (venue, a):
        await a.send(enter("1", **kept), sell("2", 200))
        assert await a.send(replace("1", "3", **changed)) == [
            replaced("1", "3", 3, **kept, **changed)
        ]
        assert await book(venue, "asks") == [200, 50]
        assert await a.send(cancel("1"), replace("1", "4")) == []  # no longer the newest token


async def test_a_replace_of_a_dead_order_or_to_a_used_token_is_ignored():
    async with trading(ALFA) as (venue, a):
        await a.send(enter("1"), enter("2", tif=0))
        assert await a.send(replace("2", "3"), replace("1", "2"), replace("1", "1")) == []
        assert await book(venue) == [100]
        assert await a.send(enter("3")) == [accepted("3", 3)]


@pytest.mark.parametrize("display", [b"Y", b"N"])
@pytest.mark.parametrize("terms", [{"shares": 1_000_000}, {"price": 110_001}, {"display": b"B"}])
async def test_an_invalid_replace_cancels_the_order_and_leaves_the_token_free(display, terms):
    async with trading(ALFA) as (_, a):
        await a.send(enter("1", display=display))
        assert await a.send(replace("1", "2", **terms), enter("2")) == [
            canceled("1", 100),
            accepted("2", 2),
        ]


async def test_an_invalid_replace_is_logged():
    async with trading(ALFA) as (_, a):
        await a.send(enter("1"))
        with capture_logs() as lines:
            await a.send(replace("1", "2", display=b"B"))
    assert [line["reason"] for line in lines] == ["bad_display"]


async def test_an_order_locked_in_the_close():
    now, close = at(15, 50), at(16)
    async with trading(ALFA, BRVO) as (venue, a, b):
        await a.send(enter("1", shares=300, tif=0, cross=b"C"))
        await b.send(sell("1", tif=0, cross=b"C"))
        await move_clock(venue, "15:50:00")
        changes = [replace("1", "2", tif=0), cancel("1", 200), cancel("1"), modify("1", b"B", 1)]
        assert await a.send(*changes) == [
            rejected("2", b"R", now),
            about(b"I", "1", now),
            about(b"P", "1", now),
        ]
        assert await a.send(*changes, enter("2")) == []
        await move_clock(venue, "16:00:00")
        assert await a.news() == [
            executed("1", 100, b"C", 3, time=close),
            canceled("1", 200, b"U", close),
        ]


@pytest.mark.parametrize(
    ("cross", "start", "hour", "flags", "match"),
    [(b"O", "09:00:00", (9, 30), b"OM", 1), (b"C", "10:00:00", (16, 0), b"CL", 3)],
)
async def test_cross_flags_and_remainders(cross, start, hour, flags, match):
    time = at(*hour)
    async with trading(ALFA, BRVO, base=starting(start)) as (venue, a, b):
        await a.send(enter("1", price=MARKET, tif=0, cross=cross))
        await b.send(sell("1", 300, tif=0, cross=cross, display=b"I"))
        await move_clock(venue, "{:02}:{:02}:00".format(*hour))
        assert await a.news() == [executed("1", 100, flags[:1], match, time=time)]
        assert await b.news() == [
            executed("1", 100, flags[1:], match, time=time),
            canceled("1", 200, b"C", time),
        ]


@pytest.mark.parametrize(("halt", "flag"), [({}, b"K"), ({"ipo_price": "11.00"}, b"H")])
async def test_halt_and_ipo_crosses(halt, flag):
    async with trading(ALFA, BRVO) as (venue, a, b):
        await venue.call("POST", "/v1/symbols/AAPL/halt", halt)
        terms = {"price": MARKET, "cross": b"H", "tif": 0}
        assert await a.send(enter("1", **terms)) == [accepted("1", 1, **terms)]
        await b.send(sell("1"))
        await venue.call("POST", "/v1/symbols/AAPL/resume", {})
        assert await a.news() == await b.news() == [executed("1", 100, flag, 3)]


async def test_a_late_loc_is_repriced_or_rejected_as_the_port_chose():
    now, on_close = at(15, 56), {"tif": 0, "cross": b"C"}
    async with trading(alfa('late_loc = "reject"'), BRVO) as (venue, a, b):
        await a.send(enter("1", **on_close), sell("2", **on_close))
        await move_clock(venue, "15:56:00")
        assert await a.send(
            enter("3", price=110_500, **on_close), enter("4", stock=b"PENY", **on_close)
        ) == [rejected("3", b"u", now), rejected("4", b"o", now)]
        assert await b.send(enter("1", price=110_500, **on_close)) == [
            accepted("1", 3, now, firm=b"BRVO", **on_close)
        ]


async def test_modify_keeps_priority_unless_the_size_goes_up():
    async with trading(ALFA) as (venue, a):
        await a.send(sell("1", 300), sell("2", 50))
        assert await a.send(modify("1", b"T", 300), modify("1", b"E", 200)) == [
            modified("1", b"T", 300),
            modified("1", b"E", 200),
        ]
        assert await book(venue, "asks") == [200, 50]
        assert await a.send(modify("1", b"S", 400), replace("1", "3")) == [
            modified("1", b"S", 400),
            priority_update("1", 110_000, b"Y", 3),
            replaced("1", "3", 4, side=b"S"),
        ]


@pytest.mark.parametrize(
    ("terms", "display"), [({"display": b"N"}, b"N"), ({"cross": b"C", "tif": 0}, b"Y")]
)
async def test_a_priority_update_does_not_change_the_display(terms, display):
    async with trading(ALFA) as (_, a):
        await a.send(enter("1", **terms))
        _, update = await a.send(modify("1", b"B", 200))
        assert update == priority_update("1", 110_000, display, 2)


@pytest.mark.parametrize(
    ("side", "shares", "reason"),
    [
        (b"S", 100, "bad_change"),
        (b"?", 100, "bad_side"),
        (b"B", 0, "bad_shares"),
        (b"B", 1_000_000, "bad_shares"),
    ],
)
async def test_an_invalid_modify_is_only_logged(side, shares, reason):
    async with trading(ALFA) as (venue, a):
        await a.send(enter("1"))
        with capture_logs() as lines:
            assert await a.send(modify("1", side, shares)) == []
        assert [line["reason"] for line in lines] == [reason]
        assert await book(venue) == [100]


@pytest.mark.parametrize(
    ("action", "replies"),
    [
        ("decrement", [aiq_canceled("1", 100, 100, b"A"), aiq_canceled("2", 100, 100, b"R")]),
        ("cancel_oldest", [aiq_canceled("1", 300, 100, b"A")]),
        ("cancel_newest", [aiq_canceled("2", 100, 100, b"R")]),
    ],
)
async def test_self_match_prevention(action, replies):
    group = f'anti_internalization = {{ group = "A1", action = "{action}" }}'
    async with trading(alfa(group)) as (_, a):
        await a.send(enter("1", shares=300))
        assert await a.send(sell("2")) == [accepted("2", 2, side=b"S"), *replies]


async def test_a_chain_counts_shares_lost_to_self_match_prevention():
    async with trading(alfa('anti_internalization = { group = "A1" }')) as (_, a):
        await a.send(enter("1", shares=300), sell("2"))
        assert await a.send(replace("1", "3", shares=300)) == [replaced("1", "3", 3, shares=200)]


@pytest.mark.parametrize(
    ("display", "price", "flags"),
    [(b"N", 110_100, b"JR"), (b"M", 110_050, b"km"), (b"W", 110_050, b"km")],
)
async def test_hidden_and_midpoint_flags(display, price, flags):
    async with trading(ALFA, BRVO) as (venue, a, b):
        await quote(venue, "11.00", "11.01")
        assert await a.send(enter("1", price=110_100, display=display)) == [
            accepted("1", 1, price=price, display=display)
        ]
        assert (await b.send(sell("1")))[1:] == [executed("1", 100, flags[1:], 3, price)]
        assert await a.news() == [executed("1", 100, flags[:1], 3, price)]


@pytest.mark.parametrize(
    ("display", "echoed"),
    [
        (b"Y", {"price": 110_000, "display": b"Z"}),
        (b"P", {"price": 110_000, "display": b"Z"}),
        (b"A", {"price": 109_900, "display": b"A"}),
        (b"N", {"price": 110_000, "display": b"N"}),
    ],
)
async def test_an_order_that_would_cross_the_away_quote(display, echoed):
    async with trading(ALFA) as (venue, a):
        await quote(venue, "10.90", "11.00")
        terms = {"price": 110_200, "display": display}
        assert await a.send(enter("1", **terms), replace("1", "2", **terms)) == [
            accepted("1", 1, **echoed),
            replaced("1", "2", 2, **echoed),
        ]


@pytest.mark.parametrize(
    ("choice", "display", "replies"),
    [
        ("remain", b"P", []),
        ("display", b"P", [priority_update("1", 110_000, b"Y", 2)]),
        ("cancel", b"P", [canceled("1", 100, b"F")]),
        ("cancel", b"Y", [canceled("1", 100, b"Z")]),  # F is for post-only orders
    ],
)
async def test_when_the_locked_quote_moves_away(choice, display, replies):
    async with trading(alfa(f'post_only = {{ locked_quote = "{choice}" }}')) as (venue, a):
        await quote(venue, "10.90", "11.00")
        await a.send(enter("1", display=display))
        await quote(venue, "10.90", "11.05")
        assert await a.news() == replies


async def test_a_post_only_behind_the_book():
    async with trading(alfa('post_only = { book_change = "cancel" }'), BRVO) as (_, a, b):
        await b.send(sell("1"))
        assert await a.send(enter("1", display=b"P")) == [
            accepted("1", 2, price=109_900, display=b"P")
        ]
        await b.send(cancel("1"))
        assert await a.news() == [canceled("1", 100, b"G")]


async def test_trade_now_takes_the_order_that_locks_it():
    async with trading(ALFA, BRVO) as (_, a, b):
        await a.send(enter("1", display=b"N"))
        assert kinds(await b.send(sell("1", display=b"P"))) == b"A"
        assert await a.send(trade_now("1"), trade_now("1")) == [
            about(b"N", "1"),
            executed("1", 100, b"R", 3),
        ]
        assert await b.news() == [executed("1", 100, b"A", 3)]


@pytest.mark.parametrize(
    ("reason", "code"),
    [("erroneous", b"E"), ("consent", b"C"), ("supervisory", b"S"), ("external", b"X")],
)
async def test_a_broken_trade_names_the_token_that_was_filled(reason, code):
    async with trading(ALFA, BRVO) as (venue, a, b):
        await a.send(enter("1", shares=200))
        await b.send(sell("7"))
        await a.send(replace("1", "2", shares=200))
        await venue.call("POST", "/v1/trades/3/break", {"reason": reason})
        assert await a.news() == [broken("1", 3, code)]
        assert await b.news() == [broken("7", 3, code)]


async def test_cancels_by_the_exchange():
    async with trading(ALFA) as (venue, a):
        await a.send(enter("1"), enter("2", display=b"N"))
        await venue.call("POST", "/v1/ports/alfa/orders/1/cancel", {})
        await quote(venue, "10.90", "10.95")
        assert await a.news() == [canceled("1", 100, b"S"), canceled("2", 100, b"D")]


async def test_imbalances_reach_only_the_port_that_asks():
    async with trading(alfa("imbalances = true"), BRVO) as (venue, a, b):
        await b.send(
            enter("1", shares=300, price=MARKET, tif=0, cross=b"C"), sell("2", tif=0, cross=b"C")
        )
        await move_clock(venue, "15:55:00")
        news = await a.news()
        assert await b.news() == []
    form, price = ">cQ8scQQcIIIcc", 110_000
    aapl = (b"AAPL    ", b"C", 100, 200, b"B", price)
    assert len(news) == 2 * 31
    assert news[0] == pack(form, b"i", at(15, 50), *aapl, 0, 0, b" ", b" ")
    assert news[1] == pack(
        form, b"i", at(15, 50), b"PENY    ", b"C", 0, 0, b"O", 0, 0, 0, b" ", b" "
    )
    assert news[-2] == pack(form, b"i", at(15, 55), *aapl, price, price, b"L", b"B")
