"""RASH's messages and sessions, byte for byte."""

import pytest

from .rash_wire import accepted, cancel, canceled, executed, order, rash_venue, rejected

either_framing = pytest.mark.parametrize("binary", [False, True], ids=["lines", "binary"])


def spaced(text):
    return text.replace("_", " ")


@either_framing
async def test_order_acceptance_and_fill_written_out_in_full(binary):
    async with rash_venue(start="09:00:00") as venue:
        a, b = await venue.connect("a", binary), await venue.connect("b", not binary)
        await venue.quote("150.20", "150.30")
        assert await a.ask(
            spaced(
                "QORD1__________B000100AAPL____000150250099999ALFAY000000000000N+0000000000"
                "0000000000N+0000000000A000000INET________________________________NN"
            )
        ) == spaced(
            "32400000RORD1__________B000100AAPL____000150250099999ALFAY000000001000000000000N+"
            "00000000000000000000N+0000000000A000000INET________________________________NN"
        )
        await venue.clock("09:00:00.001999")
        await b.enter("ORD1", side="S", firm="BRVO", price=1502500)
        assert await a.read() == spaced("32400001EORD1__________0001000001502500A000000001")
        assert await b.read() == spaced("32400001EORD1__________0001000001502500R000000001")


@pytest.mark.parametrize(
    ("version", "cross", "trailing", "sent", "echoed", "answered"),
    [
        ("1.1", "", "", 139, "", 156),
        ("1.1", "", "R", 140, "", 156),
        ("1.1", "", "NB", 141, "", 156),
        ("1.1", "NN", "", 141, "", 158),
        ("1.1", "NN", "R", 142, "", 158),
        ("1.1", "NN", "RN", 143, "", 158),
        ("1.0", "", "", 137, "", 154),
        ("1.0", "", "N", 138, "", 154),
        ("1.0", "", "R", 138, "R", 155),
        ("1.0", "NN", "", 139, "", 156),
        ("1.0", "NN", "R", 140, "R", 157),
        ("1.0", "NN", "NB", 141, "", 156),
    ],
)
async def test_every_length(version, cross, trailing, sent, echoed, answered):
    async with rash_venue(f'version = "{version}"') as venue:
        a = await venue.connect("a")
        message = order("T", cross, trailing, version)
        answer = await a.ask(message)
        assert answer == accepted("T", 1, cross, echoed, version)
        assert (len(message), len(answer)) == (sent, answered)


@pytest.mark.parametrize("version", ["1.1", "1.0"])
async def test_every_field_is_echoed(version):
    fields = {
        "side": "E", "shares": 900, "tif": 77, "display": "A", "max_floor": 300, "peg": "R",
        "sign": "-", "difference": 100, "discretion": 109000, "discretion_peg": "M",
        "discretion_sign": "-", "discretion_difference": 200, "capacity": "R", "random": 200,
        "route": "SCAN", "version": version,
    }  # fmt: skip
    async with rash_venue(f'version = "{version}"') as venue:
        a = await venue.connect("a")
        await venue.quote("10.80", "11.10")
        for ref, customer in enumerate([" desk 7 %s|" + "~" * 21, "", "another"], 1):
            token = f"T{ref}"
            answer = await a.ask(order(token, customer=customer, **fields))
            assert answer == accepted(token, ref, customer=customer, price=110900, **fields)


async def test_a_cancel_names_the_intended_size_with_executed_shares_counted():
    async with rash_venue() as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await a.enter("T", shares=500)
        await b.enter("S", side="S", firm="BRVO", shares=200)
        assert await a.fill() == executed("T", 200, 110000, "A")
        assert await a.ask(cancel("T", 400)) == canceled("T", 100, "U")
        a.send(cancel("T", 400), cancel("T", 999), cancel("UNKNOWN"))
        await a.silent()
        assert await a.ask(cancel("T")) == canceled("T", 200, "U")
        a.send(cancel("T"))
        await a.silent()


async def test_a_token_is_used_once_even_by_a_rejected_order():
    async with rash_venue() as venue:
        a = await venue.connect("a")
        await a.enter("GOOD")
        assert await a.ask(order("BAD", display="?")) == rejected("BAD", "D")
        a.send(order("GOOD", shares=300), order("BAD"))
        await a.silent()
        assert await venue.book() == [("11.00", "11.00", 100)]


@either_framing
@pytest.mark.parametrize(
    "message",
    [
        order("T")[:-1],
        order("T", trailing="NNN"),
        order("T", "NN", "NNN"),
        order("T", version="1.0"),
        order("T", price="    110000"),
        order("T", shares="-00100"),
        order("T\r"),
        order("T", customer="caf\xe9"),
        cancel("T")[:-1],
        "U" + order("T")[1:],
    ],
    ids=range(10),
)
async def test_a_malformed_message_closes_the_connection_and_uses_up_nothing(message, binary):
    async with rash_venue() as venue:
        a = await venue.connect("a", binary)
        a.send(order("FIRST"), message)
        assert await a.read() == accepted("FIRST", 1)
        assert await a.packet() is None
        assert await (await venue.connect("a")).ask(order("T")) == accepted("T", 2)


@pytest.mark.parametrize("field", ["side", "symbol", "firm", "capacity", "route", "customer"])
async def test_a_line_feed_sent_over_soupbintcp_never_reaches_a_souptcp_reader(field):
    async with rash_venue() as venue:
        for message in (order("T", **{field: "\n"}), order("T\nS36000000SE")):
            a = await venue.connect("a", binary=True)
            a.send(message)
            assert await a.packet() is None
        a = await venue.connect("a", sequence=2)
        await a.silent()


async def test_either_framing_replays_the_same_stream():
    async with rash_venue() as venue:
        a = await venue.connect("a", binary=True)
        await a.enter("T")
        await a.ask(cancel("T"))
        a.write("O")
        assert await a.packet() is None
        a = await venue.connect("a", sequence=1)
        assert (await a.read())[8:] == "SS"
        assert [await a.read(), await a.read()] == [accepted("T", 1), canceled("T", 100, "U")]


async def test_a_client_that_sends_only_the_cross_form_and_leaves_fields_blank():
    """As a public C gateway does. It also drops any packet whose length is not exact."""
    blank = {"firm": "", "route": "", "capacity": ""}
    echoed = {"route": "", "capacity": "O"}
    market = {"peg": "P", "price": 0}
    async with rash_venue() as venue:
        refused = await venue.dial("a")
        refused.write("LA     wrong                        1")
        assert await refused.packet() == "JA"
        a, b = await venue.dial("a"), await venue.connect("b")
        a.write("La     SECRET                       2")
        login = await a.packet()
        assert (login[0], len(login), login[11:]) == ("A", 21, "         2")
        a.write("+debug")
        a.write("R")
        await venue.quote("10.90", "11.10")
        await b.enter("S", side="S", firm="BRVO")

        day = await a.ask(order("MARKET", "NN", **blank, **market))
        assert day == accepted("MARKET", 2, "NN", **echoed, **market)
        fill = await a.read()
        assert (fill[:40], len(fill)) == (executed("MARKET", 100, 110000, "R"), 49)
        await venue.call("POST", f"/v1/trades/{int(fill[40:])}/break", {})
        assert await a.read() == f"36000000BMARKET        {fill[40:]}E"

        hidden = {"peg": "M", "display": "N"}
        midpoint = await a.ask(order("MID", "NN", price=120000, **blank, **hidden))
        assert midpoint == accepted("MID", 3, "NN", price=110000, **echoed, **hidden)
        assert await a.ask(cancel("MID")) == canceled("MID", 100, "U")
        on_close = await a.ask(order("MOC", "NC", tif=0, **blank, **market))
        assert on_close == accepted("MOC", 4, "NC", tif=0, **echoed, **market)
        assert await a.ask(order("BAD", "NN", symbol="NONE", **blank)) == "36000000JBAD           S"

        a.write("O")
        assert await a.packet() is None
        a = await venue.connect("a", sequence=8)  # it had read up to the MOC's acceptance
        assert await a.read() == rejected("BAD", "S")


async def test_the_day_starts_and_ends_with_a_system_event():
    async with rash_venue() as venue:
        a = await venue.connect("a", sequence=1)
        assert (await a.read())[8:] == "SS"
        await a.enter("T")
        await venue.clock("20:00:00")
        ending = {await a.read(), await a.read()}
        assert ending == {"72000000SE", canceled("T", 100, "T", "72000000")}
        assert await a.ask(order("LATE")) == rejected("LATE", "C", "72000000")


async def test_self_match_prevention_is_a_cancel_with_reason_q():
    async with rash_venue(alfa='anti_internalization = { action = "decrement" }') as venue:
        a = await venue.connect("a")
        await a.enter("OLD", shares=300)
        await a.enter("NEW", side="S")
        told = {await a.read(), await a.read()}
        assert told == {canceled("OLD", 100, "Q"), canceled("NEW", 100, "Q")}


async def test_numbers_that_outgrow_nine_digits_keep_their_last_nine():
    async with rash_venue() as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        market = venue.server.venue.state
        market.last_ref, market.last_match = 999_999_998, 1_000_000_041
        await venue.quote("199999.90", "199999.99")
        top = {"price": 1_999_999_800, "shares": 999_999}
        assert await a.ask(order("T", **top)) == accepted("T", 999_999_999, **top)
        top |= {"side": "S", "firm": "BRVO"}
        assert await b.ask(order("S", **top)) == accepted("S", 0, **top)
        assert await a.read() == "36000000ET             9999991999999800A000000042"


async def test_an_operators_correction_is_a_second_acceptance():
    async with rash_venue() as venue:
        a = await venue.connect("a")
        await a.enter("LOC", cross="NC", tif=0)
        await venue.clock("15:51:00")
        await venue.call("POST", "/v1/ports/a/orders/LOC/correct", {"side": "sell", "shares": 300})
        expected = accepted("LOC", 2, "NC", at="57060000", tif=0, side="S", shares=300)
        assert await a.read() == expected


async def test_a_symbol_too_long_for_1_0_is_left_blank_rather_than_cut():
    async with rash_venue('version = "1.0"\n[[symbols]]\nsymbol = "AAPLABC"') as venue:
        a = await venue.connect("a")
        await a.enter("LOC", cross="NC", tif=0, version="1.0")
        await venue.call("POST", "/v1/ports/a/orders/LOC/correct", {"symbol": "AAPLABC"})
        assert await a.read() == accepted("LOC", 2, "NC", version="1.0", tif=0, symbol="")


@pytest.mark.parametrize("version", ["1.1", "1.0"])
async def test_imbalances_reach_only_a_port_that_asks(version):
    async with rash_venue(f'imbalances = true\nversion = "{version}"') as venue:
        a, b = await venue.connect("a"), await venue.connect("b")
        await b.enter("BID", firm="BRVO", price=109900)
        await b.enter("ASK", firm="BRVO", price=110100, side="S")
        await b.enter("BUY", firm="BRVO", cross="NC", tif=0, shares=500)
        await b.enter("SELL", firm="BRVO", cross="NC", tif=0, shares=200, side="S")
        await venue.clock("15:50:00")
        # Early: 200 pair off at 11.00 with 300 left to buy, and no near or far price yet.
        assert await a.read() == spaced(
            "57000000iAAPL____C000000000200000000000300B000011000000000000000000000000__"
        )
        await b.silent()


async def test_the_admin_api_counts_messages_by_their_type_letter():
    async with rash_venue('version = "1.0"') as venue:
        a = await venue.connect("a")
        await a.enter("T", version="1.0")
        await a.ask(cancel("T"))
        assert (await venue.call("GET", "/v1/ports/a"))["received"] == 2
        sent = venue.server.venue.sequencer.streams["a"].by_type
        assert {chr(kind): n for kind, n in enumerate(sent) if n} == {"S": 1, "A": 1, "C": 1}
