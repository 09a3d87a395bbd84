"""Each RASH field reaches the order type or attribute that it names."""

import pytest

from .rash_wire import accepted, cancel, canceled, executed, order, rash_venue, rejected

BRVO_SELLS = {"side": "S", "firm": "BRVO"}
MARKET = {"peg": "P", "price": 0}
OPEN, CLOSE = "34200000", "57600000"


@pytest.fixture
async def venue():
    """The away quote is 10.90 to 11.10."""
    async with rash_venue() as venue:
        venue.a, venue.b = await venue.connect("a"), await venue.connect("b")
        await venue.quote("10.90", "11.10")
        yield venue


def cases(table):
    return [pytest.param(*row, id=",".join(f"{k}={v}" for k, v in row[0].items())) for row in table]


REJECTS = [
    ({"side": "X"}, "I"),
    ({"shares": 0}, "Q"),
    ({"symbol": "NONE"}, "S"),
    ({"symbol": "aapl"}, "S"),
    ({"price": 0}, "X"),
    ({"price": 0, "cross": "NC", "tif": 0}, "X"),
    ({"price": 110001}, "X"),
    ({"price": 2_000_000_000}, "X"),
    ({"price": 9_999_999_999}, "X"),
    ({"price": 130000}, "X"),  # Limit Order Protection
    *(({"tif": tif}, "V") for tif in (99962, 99967, 99990, 99993, 99994, 99996, 99997)),
    ({"firm": "BRVO"}, "L"),
    *(({"display": display}, "D") for display in "BOTQCcdmnZy "),
    ({"display": "P", "tif": 0}, "F"),  # 4702(b)(4)(C)
    ({"display": "I"}, "F"),
    ({"min_qty": 200}, "K"),
    ({"display": "N", "shares": 500, "max_floor": 100}, "D"),
    *(({"peg": peg}, "E") for peg in "I? "),
    ({"peg": "Q"}, "D"),
    ({"peg": "R", "display": "M"}, "E"),
    ({"peg": "R", "sign": " "}, "E"),
    ({"peg": "M", "difference": 100}, "E"),
    ({"difference": 100}, "E"),
    ({"discretion": 109000}, "F"),
    *(({"discretion_peg": peg}, "E") for peg in "IQ"),
    ({"discretion_sign": "0"}, "E"),
    *(
        ({"route": route}, "W")
        for route in ("ESCN", "MIDP", "MOPB", "QCST", "QDRK", "DOTD", "scan", "NOPE")
    ),
    ({"route": "ISNY"}, "N"),
    ({"route": "SCAN", "shares": 25_001}, "Z"),
    *(({"cross": cross}, "F") for cross in ("yN", " N", "NE", "NI", "NA", "NH", "N ")),
    ({"cross": "NR"}, "D"),
    ({"cross": "NO", "tif": 99992}, "F"),
    ({"tif": 99991}, "F"),  # the open has passed
    ({"trailing": "?"}, "O"),
    ({"trailing": "N?"}, "O"),
]


async def test_rejects(venue):
    for number, (changes, letter) in enumerate(REJECTS):
        token = f"T{number}"
        assert await venue.a.ask(order(token, **changes)) == rejected(token, letter), changes
    assert await venue.book() == []


async def test_an_untranslatable_order_has_a_history_that_says_why(venue):
    await venue.a.ask(order("T", route="ESCN"))
    found = await venue.call("GET", "/v1/ports/a/orders/T")
    assert found["state"] == "rejected"
    assert "'ESCN' is not offered" in found["history"][0]["text"]


async def test_rejects_that_depend_on_the_market(venue):
    await venue.quote(None, None)
    assert await venue.a.ask(order("NONE", peg="R")) == rejected("NONE", "B")
    await venue.quote("11.10", "10.90")
    assert await venue.a.ask(order("CROSSED", peg="M")) == rejected("CROSSED", "q")
    await venue.call("POST", "/v1/symbols/AAPL/halt", {})
    assert await venue.a.ask(order("HALTED", peg="M")) == rejected("HALTED", "H")


@pytest.mark.parametrize(
    ("version", "letters"), [("1.1", "pnowyX"), ("1.0", "jkeUmu")], ids=["1.1", "1.0"]
)
async def test_the_versions_have_their_own_lower_case_rejects(version, letters):
    risk = (
        'risk = { max_order_shares = 1000, max_order_notional = "5000", iso_allowed = false, '
        "duplication_control = true }"
    )
    async with rash_venue(f'version = "{version}"\nlate_loc = "reject"', alfa=risk) as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        heard = []

        async def refused(**changes):
            answer = await a.ask(order(f"T{len(heard)}", version=version, **changes))
            assert answer[8] == "J"
            heard.append(answer[23:])

        await refused(shares=1001, price=100)
        await refused(shares=500)
        await refused(cross="YN")
        await a.enter("FIRST", version=version)
        await refused()
        await venue.call("POST", "/v1/mpids/ALFA/trip", {})
        assert await a.read() == canceled("FIRST", 100, "S")
        await refused(price=109900)
        await venue.call("POST", "/v1/mpids/ALFA/reactivate")
        await b.enter("BID", firm="BRVO", price=109900)
        await b.enter("ASK", price=110100, **BRVO_SELLS)
        await b.enter("BUY", firm="BRVO", cross="NC", tif=0)
        await b.enter("SELL", cross="NC", tif=0, **BRVO_SELLS)
        await venue.clock("15:56:00")
        await refused(cross="NC", tif=0, price=115000)
        assert "".join(heard) == letters


@pytest.mark.parametrize(
    ("changes", "acknowledged", "resting"),
    cases(
        [
            ({"display": "Y", "price": 111000}, 111000, ("11.10", "11.09")),
            ({"display": "A", "price": 111000}, 110900, ("11.09", "11.09")),
            ({"display": "N", "price": 111200}, 111000, ("11.10", None)),
            ({"display": "P", "price": 111000}, 111000, ("11.10", "11.09")),
            ({"display": "L", "price": 111000}, 110900, ("11.09", "11.09")),
            ({"display": "M", "price": 0}, 110000, ("11.00", None)),
            ({"display": "W", "price": 110500}, 110000, ("11.00", None)),
            ({"display": "W", "price": 110500, "peg": "M"}, 110000, ("11.00", None)),
            ({"peg": "M", "price": 109500}, 109500, ("10.95", None)),
            ({"peg": "R", "price": 0}, 109000, ("10.90", "10.90")),
            ({"peg": "R", "difference": 200}, 109200, ("10.92", None)),
            ({"peg": "R", "sign": "-", "difference": 200}, 108800, ("10.88", None)),
            ({"peg": "P", "sign": "-", "difference": 1500}, 110000, ("10.95", "10.95")),
            # 28% under the bid is 7.848, for a symbol outside LULD tier 1.
            ({"peg": "Q", "display": "A"}, 78500, ("7.85", "7.85")),
            ({"cross": "YN", "price": 111200}, 111200, ("11.12", "11.12")),
        ]
    ),
)
async def test_where_an_order_rests(venue, changes, acknowledged, resting):
    answer = await venue.a.ask(order("T", **changes))
    assert answer == accepted("T", 1, **changes | {"price": acknowledged})
    assert await venue.book() == [(*resting, 100)]


async def test_a_sell_pegs_difference_is_added_too(venue):
    await venue.a.enter("T", side="S", peg="R", difference=200, price=0)
    assert await venue.book("asks") == [("11.12", None, 100)]


async def test_a_peg_follows_in_silence_and_is_canceled_in_a_crossed_market(venue):
    await venue.a.enter("T", peg="M", price=0, shares=300)
    await venue.quote("10.90", "11.11")
    await venue.b.enter("S", price=109500, **BRVO_SELLS)
    assert await venue.a.fill() == executed("T", 100, 110050, "k")
    await venue.quote("11.12", "11.11")
    assert await venue.a.read() == canceled("T", 200, "J")


async def test_a_market_order_takes_what_there_is(venue):
    await venue.b.enter("S", **BRVO_SELLS)
    answer = await venue.a.ask(order("T", tif=0, shares=300, **MARKET))
    assert answer == accepted("T", 2, tif=0, shares=300, **MARKET)
    assert await venue.a.fill() == executed("T", 100, 110000, "R")
    assert await venue.a.read() == canceled("T", 200, "I")


@pytest.mark.parametrize(
    ("changes", "tif"),
    cases(
        [
            ({"display": "Y"}, 0),
            ({"display": "A", "peg": "R", "difference": 100}, 0),
            ({"display": "Y", "peg": "R"}, 0),
            ({"display": "N"}, 99999),
            ({"display": "Y", "peg": "M"}, 99999),
            ({"display": "Y", "peg": "R", "difference": 100}, 99999),
        ]
    ),
)
async def test_a_displayed_order_with_a_minimum_is_acknowledged_as_ioc(venue, changes, tif):
    answer = await venue.a.enter("T", min_qty=100, **changes)
    assert answer[48:53] == f"{tif:05}"
    assert len(await venue.book()) == (1 if tif else 0)


@pytest.mark.parametrize(("version", "flag"), [("1.1", "u"), ("1.0", "J")])
async def test_reserve(version, flag):
    async with rash_venue(f'version = "{version}"') as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await a.enter("T", shares=1000, max_floor=200, version=version)
        await b.enter("S", shares=500, **BRVO_SELLS)
        assert await a.fill() == executed("T", 200, 110000, "A")
        assert await a.fill() == executed("T", 300, 110000, flag)


async def test_random_reserve_varies_within_its_range(venue):
    for number in range(20):
        await venue.a.enter(f"T{number}", shares=5000, max_floor=500, random=200)
    await venue.b.enter("S", shares=20 * 700, **BRVO_SELLS)
    shown = {int((await venue.a.fill())[23:29]) for _ in range(20)}  # displayed shares go first
    assert len(shown) > 1
    assert shown <= {300, 400, 500, 600, 700}


@pytest.mark.parametrize(
    "changes",
    [
        {"discretion": 110300},
        {"discretion_peg": "P", "discretion_sign": "-", "discretion_difference": 700},
    ],
)
async def test_discretion_reaches_11_03_and_no_further(venue, changes):
    await venue.a.enter("T", **changes)
    await venue.b.enter("FAR", price=110400, display="N", **BRVO_SELLS)
    await venue.a.silent()
    await venue.b.enter("NEAR", price=110300, display="N", **BRVO_SELLS)
    assert await venue.a.fill() == executed("T", 100, 110300, "R")


@pytest.mark.parametrize(("trailing", "trades"), [("NB", True), ("NN", False), ("", False)])
async def test_trade_now(venue, trailing, trades):
    await venue.a.enter("T", display="N", trailing=trailing)
    await venue.b.enter("S", display="P", **BRVO_SELLS)
    if trades:
        assert await venue.a.fill() == executed("T", 100, 110000, "R")
    await venue.a.silent()


@pytest.mark.parametrize("display", "mn")
async def test_midpoint_trade_now_is_a_display_in_1_0(display):
    async with rash_venue('version = "1.0"') as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await venue.quote("10.90", "11.10")
        await a.enter("T", display=display, version="1.0")
        await b.enter("S", display="W", **BRVO_SELLS)
        assert (await a.fill())[:39] == executed("T", 100, 110000, "")


@pytest.mark.parametrize(
    ("route", "fills"),
    [
        ("", [(100, 110500, "R")]),
        ("INET", [(100, 110500, "R")]),
        ("SCAN", [(100, 110500, "R"), (200, 111000, "X")]),
        ("STGY", [(100, 110500, "R"), (200, 111000, "X")]),
        ("ISNY", [(200, 111000, "X")]),
    ],
)
async def test_routing_on_entry(venue, route, fills):
    await venue.quote("10.90", "11.10", ask_size=200)
    await venue.b.enter("S", price=110500, **BRVO_SELLS)
    await venue.a.enter("T", price=111000, shares=500, tif=0, route=route)
    for fill in fills:
        assert await venue.a.fill() == executed("T", *fill)
    assert await venue.a.read() == canceled("T", 500 - sum(fill[0] for fill in fills), "I")


@pytest.mark.parametrize(
    ("route", "again"),
    [(each, True) for each in ("STGY", "SKNY", "SOLV", "QSLV", "DOTM")]
    + [(each, False) for each in ("SCAN", "SKIP", "SAVE")],
)
async def test_only_a_reactive_strategy_routes_again(venue, route, again):
    await venue.a.enter("T", route=route)
    await venue.quote("10.90", "11.00")
    if again:
        assert await venue.a.fill() == executed("T", 100, 110000, "X")
    await venue.a.silent()


async def test_times_in_force(venue):
    tifs = {5: "shex", 99959: "shex", 99960: "sgtc", 99961: "mgtc", 99998: "mday", 99999: "sday"}
    for tif, name in tifs.items():
        await venue.a.enter(f"T{tif}", tif=tif)
        assert (await venue.call("GET", f"/v1/ports/a/orders/T{tif}"))["tif"] == name
    await venue.clock("16:00:01")
    assert await venue.a.read() == canceled("T5", 100, "T", "36005000")
    assert await venue.a.read() == canceled("T99998", 100, "T", CLOSE)
    await venue.a.enter("LATE", tif=99998)
    assert await venue.a.read() == canceled("LATE", 100, "E", "57601000")


@pytest.mark.parametrize(
    ("spelling", "at", "time", "flag"),
    [
        ({"cross": "NO", "tif": 0}, OPEN, "09:30:00", "O"),
        ({"tif": 99991}, OPEN, "09:30:00", "O"),
        ({"cross": "NC", "tif": 0}, CLOSE, "16:00:00", "C"),
        ({"tif": 99992}, CLOSE, "16:00:00", "C"),
        ({"cross": "NC", "tif": 99992}, CLOSE, "16:00:00", "C"),
    ],
)
async def test_market_and_limit_orders_meet_in_a_cross(spelling, at, time, flag):
    async with rash_venue(start="09:00:00") as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await a.enter("MARKET", **MARKET, **spelling)
        await b.enter("LIMIT", shares=300, **BRVO_SELLS, **spelling)
        await venue.clock(time)
        assert await a.fill() == executed("MARKET", 100, 110000, flag, at)
        assert await b.fill() == executed("LIMIT", 100, 110000, flag, at)
        assert await b.read() == canceled("LIMIT", 200, "C", at)


async def test_a_market_hours_order_joins_the_open_and_stays():
    async with rash_venue(start="09:00:00") as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await a.enter("T", cross="NO", tif=99998, shares=300)
        await b.enter("S", **BRVO_SELLS)
        await a.silent()
        await venue.clock("09:30:00")
        assert await a.fill() == executed("T", 100, 110000, "O", OPEN)
        assert await venue.book() == [("11.00", "11.00", 200)]


async def test_imbalance_only_and_a_cancel_that_comes_too_late(venue):
    await venue.a.enter("IO", display="I", cross="NC", tif=0)
    await venue.b.enter("LOC", cross="NC", tif=0, shares=300, **BRVO_SELLS)
    await venue.clock("15:50:00")
    venue.b.send(cancel("LOC", 200), cancel("LOC"))
    await venue.b.silent()
    await venue.clock("16:00:00")
    assert await venue.a.fill() == executed("IO", 100, 110000, "L", CLOSE)
    assert await venue.b.fill() == executed("LOC", 100, 110000, "C", CLOSE)
    assert (await venue.b.read())[:29] == canceled("LOC", 200, "", CLOSE)
