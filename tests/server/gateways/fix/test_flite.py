"""FLITE's text wire over real sockets. Expected values are from Nasdaq's tag tables."""

import pytest

from tests.venue import running

from .fix_wire import Wire, book, clock, config, logged_on, quote


async def test_an_order_and_its_fill():
    async with logged_on("flite", "other") as (_, flite, other):
        await other.enter("S", "54=2")
        flite.order("ORDER1", "59=0 109=ALFA 47=? 50=ignored 128=ignored")
        shared = "35=8 50=INET 57=ORDE 20=0 76=INET 55=AAPL 54=1 38=100 11=ORDER1 44=11 109=ALFA"
        await flite.expect(f"{shared} 150=0 39=0 32=0 31=0 151=100 14=0 6=0 59=0 9140=Y")
        fill = await flite.expect(f"{shared} 150=2 39=2 32=100 31=11 151=0 14=100 6=11 9882=R")
        await other.expect(f"17={fill[17]}")


@pytest.mark.parametrize(("extra", "name"), [("", "336=INET"), ("strict = true", "336=-")])
async def test_system_events_begin_and_end_the_day(extra, name):
    async with running(config(extra)) as venue:
        flite = Wire(venue, "flite")
        assert (await flite.logon())[34] == "2"
        flite.send("2", "7=1 16=1")
        await flite.expect(f"35=h 34=1 340=2 {name}")
        await clock(venue, "20:00:00")
        await flite.expect(f"35=h 340=3 {name}")
        flite.order("A")
        await flite.expect("150=8 58=C")
        flite.close()


@pytest.mark.parametrize("blank", ["", "    "])
async def test_a_blank_client_id_is_the_default_mpid(blank):
    async with logged_on("flite", "drop") as (_, flite, drop):
        flite.send("D", {11: "A", 109: blank, **flite.usual})
        await flite.expect("150=0")
        await drop.expect("150=0 109=ALFA")


async def test_strict_sends_only_nasdaqs_tags():
    async with logged_on("flite", text=config("strict = true")) as (_, flite):
        flite.order("A", "59=600")
        await flite.expect("150=0 20=- 59=600")
        flite.replace("NEVER", "B")
        await flite.expect("35=9 37=Unknown 41=NEVER 39=8 102=1 11=- 434=-")


@pytest.mark.parametrize(
    ("change", "answer", "first"),
    [
        ("38=200", "150=4 39=4 58=Partial 151=200 38=200", "C"),
        ("38=200 59=6", "150=D 39=0 378=1 151=200 59=6", "C"),
        ("38=300 54=5", "150=D 378=1 54=5", "C"),
        ("38=300 110=200", "150=D 378=1", "C"),
        ("38=300", "150=5 39=5", "B"),
        ("38=400", "150=5 39=5 151=400", "B"),
        ("38=300 18=f", "150=5 39=5", "B"),
    ],
)
async def test_which_replaces_keep_priority(change, answer, first):
    async with logged_on("flite", "other") as (_, flite, other):
        await flite.enter("A", "54=2 38=300 9140=N 110=100")
        await flite.enter("B", "54=2 38=200 9140=N 110=100")
        flite.replace("A", "C", f"54=2 {change}")
        await flite.expect(f"11=C 41=A {answer}")
        other.order("S", "38=200")
        await flite.expect(f"32=200 11={first}")


async def test_a_cancel_is_answered_once_and_a_late_replace_is_rejected():
    async with logged_on("flite", "other") as (_, flite, other):
        await flite.enter("A")
        flite.send("F", "41=A 55=AAPL 54=1")
        await flite.expect("150=4 39=4 11=A 41=- 151=0 58=U")
        flite.send("F", "41=A 55=AAPL 54=1")
        flite.send("F", "41=NEVER 55=AAPL 54=1")
        flite.order("A")
        await flite.quiet()
        chain = (await flite.enter("B"))[37]
        other.order("S", "54=2")
        await flite.expect("150=2")
        flite.cancel("B", "X")
        flite.replace("B", "C")
        await flite.expect(f"35=9 37={chain} 41=B 39=2 102=0 11=C 434=2")


@pytest.mark.parametrize(
    ("change", "letter"),
    [("9140=W", "D"), ("44=11.001", "X"), ("54=2", "O"), ("18=B 38=50", "O"), ("38=0", "Z")],
)
async def test_a_refused_replace_leaves_the_order(change, letter):
    async with logged_on("flite") as (venue, flite):
        await flite.enter("A")
        flite.replace("A", "B", change)
        await flite.expect(f"35=9 41=A 39=0 58={letter}")
        assert await book(venue) == [("11.00", "11.00", 100)]


@pytest.mark.parametrize(
    ("tags", "letter"),
    [
        ("55=NOPE", "S"),
        ("38=1000000", "Z"),
        ("44=11.005", "X"),
        ("40=1 44=-", "X"),
        ("9355=H", "X"),
        ("9355=H 40=1 44=-", "R"),
        ("9355=E", "R"),
        ("9355=O 59=3", "R"),
        *[(f"9140={display}", "D") for display in "BOTQL"],
        ("9355=S 9140=P", "D"),
        ("59=4", "N"),
        ("59=4 110=100 38=200", "N"),
        ("109=alfa", "L"),
        ("18=y", "I"),
        ("18=B", "O"),
        ("40=P", "O"),
        ("59=E", "O"),
    ],
)
async def test_rejects(tags, letter):
    async with logged_on("flite") as (_, flite):
        flite.order("A", tags)
        await flite.expect(f"35=8 150=8 39=8 11=A 58={letter} 22204=-")


@pytest.mark.parametrize(
    ("tags", "tag", "reason"),
    [("9140=-", 9140, 1), ("47=-", 47, 1), (f"11={'A' * 15}", 11, 5), ("11=A-1", 11, 5)],
)
async def test_session_rejects(tags, tag, reason):
    async with logged_on("flite") as (_, flite):
        flite.order("A", tags)
        await flite.expect(f"35=3 371={tag} 373={reason}")


@pytest.mark.parametrize(
    ("tif", "echo", "ends"),
    [
        ("-", "-", "21:00:00"),
        ("0", "0", "21:00:00"),
        ("1", "1", "01:00:00"),
        ("6", "6", "01:00:00"),
        ("5", "5", "15:00:05"),
        ("03", "6", "15:00:03"),
        ("600", "6", "15:10:00"),
        ("3", "3", "15:00:00"),
    ],
)
async def test_times_in_force(tif, echo, ends):
    async with logged_on("flite") as (venue, flite):
        flite.order("A", f"59={tif}")
        await flite.expect(f"150=0 59={echo}")
        await clock(venue, "20:00:00")
        assert (await flite.expect("150=4"))[60][9:17] == ends


async def test_fill_or_kill_and_a_market_order_with_a_price():
    async with logged_on("flite", "other") as (venue, flite, other):
        await other.enter("S", "54=2 38=150")
        await flite.enter("A", "59=4 38=200 110=200")
        await flite.expect("150=4 14=0 58=I")
        await flite.enter("B", "59=4 38=150 110=150")
        await flite.expect("150=2 14=150")
        await flite.enter("C", "40=1")
        assert await book(venue) == [("11.00", "11.00", 100)]


async def test_a_locked_cross_order_is_pending_once():
    async with logged_on("flite") as (venue, flite):
        await flite.enter("A", "9355=C 59=3 40=1 44=-")
        await clock(venue, "15:50:00")
        flite.cancel("A", "X")
        flite.cancel("A", "Y")
        await flite.expect("150=6 39=6 11=A")
        await flite.quiet()


async def test_the_ports_choice_to_display_comes_as_a_restatement():
    text = config().replace(
        'protocol = "flite"', 'protocol = "flite"\npost_only.locked_quote = "display"'
    )
    async with logged_on("flite", text=text) as (venue, flite):
        await quote(venue, "10.90", "11.00")
        await flite.enter("A", "9140=P")
        await quote(venue, "10.90", "11.01")
        await flite.expect("150=D 39=0 378=3 44=11")
