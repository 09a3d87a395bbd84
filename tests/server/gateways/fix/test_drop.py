"""The drop copy over real sockets."""

import pytest

from crossbook.clients import FixClient, FliteClient, Ouch42Client, Ouch50Client, RashClient
from crossbook.protocols import ouch42
from tests.venue import port, running

from .fix_wire import Wire, clock, config, logged_on, quote

EVERY_PORT = config() + port("ouch5", "ouch50") + port("rash", "rash")


@pytest.mark.parametrize(
    ("name", "kind"), [("ouch", Ouch42Client), ("ouch5", Ouch50Client), ("rash", RashClient)]
)
async def test_it_copies_its_own_mpids_from_any_port(name, kind):
    async with (
        logged_on("drop", "other", text=EVERY_PORT) as (venue, drop, other),
        kind(*venue.login(name)) as firm,
    ):
        await firm.enter("short", 300, "AAPL", "11.00", id="12345")
        shared = f"35=8 50=INET 57=1234 128={name} 109=ALFA 11=12345 55=AAPL 54=5 44=11 99=11 40=2"
        await drop.expect(f"{shared} 20=0 150=0 39=0 38=300 151=300 59=5 9140=Y 9355=D")
        await other.enter("B")
        fill = await other.expect("150=2")
        await drop.expect(f"{shared} 150=1 17={fill[17]} 32=100 31=11 14=100 6=11 9882=A 30=Q")
        await firm.cancel("12345", 200)
        await drop.expect(f"{shared} 150=D 39=1 378=5 38=200 151=100 58=U")
        await venue.call("POST", f"/v1/trades/{fill[17]}/break", {"reason": "external"})
        await drop.expect(f"{shared} 20=1 150=2 39=2 19={fill[17]} 32=0 31=0 14=0 6=0 9882=X")
        await firm.cancel("12345")
        await drop.expect(f"{shared} 150=4 39=4 151=0")
        await other.expect("20=1")
        other.order("NOTOURS", "109=ALFA")
        await other.expect("150=8")
        await drop.quiet()


@pytest.mark.parametrize(
    ("tags", "stock", "strict"),
    [
        ("59=7 40=1 44=-", "59=3 9355=C 40=1 44=-", "59=7 9355=C"),
        ("59=6 126=20260302-15:01:00", "59=6 126=20260302-15:01:00.000", "126=60"),
        ("18=f 20107=3", "18=- 20107=3", "18=f"),
        ("40=P 18=R 211=-0.01", "18=R 211=-0.01 44=10.89 99=11", "18=R"),
        ("9140=m", "9140=m", "9140=m"),
        ("9140=L", "9140=L", "9140=L"),
        ("38=900 111=300 8020=100", "111=300 8020=100", "111=300"),
        ("9392=10.95", "44=10.95 20009=11 388=0", "388=L"),
    ],
)
async def test_an_orders_attributes(tags, stock, strict):
    for extra, wanted in (("", stock), ("strict = true", strict)):
        async with logged_on("drop", "fix", text=config(drop=extra)) as (venue, drop, fix):
            await quote(venue, "10.90", "11.10")
            await fix.enter("A", f"1=DESK {tags}")
            await drop.expect(f"150=0 1=DESK {wanted}")


@pytest.mark.parametrize(
    ("name", "kind", "terms", "copied"),
    [
        ("ouch", Ouch42Client, {"fields": {"capacity": "P"}}, "1=- 47=P 76=-"),
        ("ouch5", Ouch50Client, {"fields": {"capacity": "R"}}, "1=- 47=R 76=-"),
        ("ouch5", Ouch50Client, {"fields": {"route": "INET"}}, "1=- 47=A 76=INET"),
        ("rash", RashClient, {"route": "SCAN", "fields": {"capacity": "P"}}, "1=- 47=P 76=SCAN"),
        ("fix", FixClient, {"route": "STGY", "fields": {1: "D7", 47: "R"}}, "1=D7 47=R 76=STGY"),
        ("fix", FixClient, {"fields": {47: None}}, "1=- 47=A 76=INET"),
        ("flite", FliteClient, {"fields": {47: "P"}}, "1=- 47=P 76=-"),
        ("flite", FliteClient, {"fields": {47: "x" * 40}}, "1=- 47=O 76=-"),
    ],
)
async def test_account_capacity_and_route(name, kind, terms, copied):
    async with (
        logged_on("drop", text=EVERY_PORT) as (venue, drop),
        kind(*venue.login(name)) as firm,
    ):
        id = await firm.enter("buy", 100, "AAPL", "11.00", **terms)
        await drop.expect(f"150=0 {copied}")
        if name != "rash":
            id = await firm.replace(id, price="10.99")
            await drop.expect(f"150=5 {copied}")
        await firm.cancel(id)
        await drop.expect(f"150=4 {copied}")
        await firm.enter("buy", 100, "NOPE", "11.00", **terms)
        await drop.expect(f"150=8 40=- 59=- {copied}")


@pytest.mark.parametrize("fault", ["40=5 59=3", "44=- 59=0", "59=E", "9140=x 47=?"])
async def test_a_reject_has_no_terms_that_the_order_may_not_have_had(fault):
    async with logged_on("drop", "fix") as (_, drop, fix):
        fix.order("A", f"1=DESK {fault}")
        report = await drop.expect("150=8 1=DESK 40=- 59=- 9140=- 9355=-")
        assert report.get(47) != "?"


@pytest.mark.parametrize(("extra", "exec_type"), [("", "D"), ("strict = true", "-")])
async def test_changes(extra, exec_type):
    async with logged_on("drop", "fix", text=config(drop=extra)) as (venue, drop, fix):
        await quote(venue, "10.90", "11.10")
        fix.order("A", "38=300 40=P 18=R")
        fix.replace("A", "B", "38=200 40=P")
        fix.replace("B", "C", "38=400 40=P")
        fix.replace("C", "D", "40=P 44=11.001")
        fix.order("MOC", "59=7 40=1 44=-")
        await drop.expect("150=0")
        await drop.expect(f"150={exec_type} 39=5 378=1 11=B 41=A 151=200")
        await drop.expect("150=5 39=5 11=C 41=B 151=400")
        if not extra:
            await drop.expect("35=9 11=D 41=C 434=2 39=0 58=X 128=fix")
        await drop.expect("150=0 11=MOC")
        await quote(venue, "10.91", "11.10")
        await drop.expect(f"150={exec_type} 39=5 378=3 11=C 44=10.91")
        await clock(venue, "15:50:00")
        fix.cancel("MOC", "X")
        await drop.expect("150=6 39=6 11=MOC")


@pytest.mark.parametrize(("name", "answer"), [("drop", "35=A 108=30"), ("fix", "35=5")])
async def test_only_its_logon_needs_no_encrypt_method(name, answer):
    async with running(config()) as venue:
        client = await Wire(venue, name).open()
        client.send("A", "108=30")
        await client.expect(answer)
        client.close()


async def test_it_refuses_application_messages():
    async with logged_on("drop") as (venue, drop):
        drop.order("A")
        await drop.expect("35=j 45=2 372=D 380=3")
        assert not venue.server.venue.state.orders


@pytest.mark.parametrize(
    ("token", "symbol", "copied"),
    [
        (b"39=2|10=000", b"AAPL", {11: "39=2|10=000", 39: "0"}),
        (b"", b"AAPL", {11: " ", 57: " "}),
        (b"A", b"\x0139=2\n\xff", {55: "\\x0139=2\\n\\xff", 39: "8"}),
        (b"A", b"", {55: " ", 39: "8"}),
    ],
)
async def test_text_from_ouch_cannot_add_a_field_or_a_line(token, symbol, copied):
    async with logged_on("drop") as (venue, drop), Ouch42Client(*venue.login("ouch")) as ouch:
        ouch._send(enter_order(token, symbol))
        assert copied.items() <= (await drop.read()).items()


async def test_a_token_with_a_delimiter_reaches_no_drop_copy():
    async with logged_on("drop") as (venue, drop):
        async with Ouch42Client(*venue.login("ouch"), reconnect=False) as ouch:
            ouch._send(enter_order(b"A\x0139=2", b"AAPL"))
            with pytest.raises(ConnectionError):
                await ouch.receive(5)
        await drop.quiet()


def enter_order(token, symbol):
    return ouch42.ENTER_ORDER.struct.pack(
        *(b"O", token.ljust(14), b"B", 100, symbol.ljust(8), 110_000, 99_999),
        *(b"ALFA", b"Y", b"A", b"N", 0, b"N", b" "),
    )
