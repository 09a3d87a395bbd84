"""What a replace may ask, and what reports and Cancel Rejects repeat of an order."""

import pytest

from tests.venue import BASE, port

from .fix_wire import book, clock, config, logged_on, quote


@pytest.mark.parametrize(
    ("entered", "change"),
    [
        ("40=P 18=R", "40=2"),
        ("40=P 18=R", "40=2 18=R"),
        ("40=P 18=R", "40=2 18=B"),
        ("40=P 18=M", "40=1 44=-"),
        ("40=P 9391=R", "40=2"),
        ("40=1 18=R 44=-", "40=2"),
    ],
)
async def test_a_peg_cannot_become_a_limit_or_market_order(entered, change):
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "10.90", "11.10")
        await fix.enter("A", entered)
        before = await book(venue)
        fix.replace("A", "B", f"38=200 {change}")
        await fix.expect("35=9 11=B 41=A 39=0 434=2 58=E 109=ALFA")
        assert await book(venue) == before


@pytest.mark.parametrize("route", ["STGY", "SOLV", "QSLV", "DOTM"])
async def test_a_reactive_strategy_routes_again_and_reports_repeat_it(route):
    async with logged_on("fix") as (venue, fix):
        fix.order("A", f"76={route}")
        await fix.expect(f"150=0 76={route}")
        fix.replace("A", "B", "38=200")
        await fix.expect(f"150=5 76={route}")
        await quote(venue, "10.90", "11.00")
        while (report := await fix.read())[150] == "D":
            pass
        assert (report[150], report[9882], report[76]) == ("2", "X", route)


async def test_a_reject_repeats_the_route_and_the_price():
    async with logged_on("fix") as (_, fix):
        fix.order("A", "76=NOPE")
        await fix.expect("150=8 58=W 76=NOPE")
        fix.order("B", "54=5 9392=11.02")
        await fix.expect("150=8 58=Y 76=INET 44=11 9392=-")


@pytest.mark.parametrize("name", ["fix", "flite"])
@pytest.mark.parametrize(("extra", "price"), [("", "11"), ("strict = true", "11.05")])
async def test_a_strict_port_repeats_the_orders_own_price(name, extra, price):
    async with logged_on(name, text=config(extra)) as (venue, wire):
        await quote(venue, "10.90", "11.10")
        wire.order("A", "9140=M 44=11.05")
        await wire.expect(f"150=0 44={price}")
        wire.replace("A", "B", "38=200 44=11.05")
        await wire.expect(f"150=5 44={price}")


@pytest.mark.parametrize("name", ["fix", "flite"])
async def test_a_cancel_reject_names_the_orders_firm_even_after_a_restart(name, tmp_path):
    text = BASE + port(name, name, ["ALFA", "BRVO"])
    async with logged_on(name, text=text, data_dir=tmp_path) as (_, wire):
        await wire.enter("A", "109=BRVO")
        wire.replace("A", "B", "44=11.001")
        await wire.expect("35=9 58=X 109=BRVO")
        wire.cancel("A", "C")
        await wire.expect("150=4")
    async with logged_on(text=text, data_dir=tmp_path) as (wire.venue,):
        await wire.logon()
        wire.replace("A", "D")
        await wire.expect("35=9 102=0 39=4 109=BRVO")
        for id, given, named in (("E", "BRVO", "BRVO"), ("F", "-", "ALFA"), ("G", "\x7f", "-")):
            wire.replace("NONE", id, f"109={given}")
            await wire.expect(f"35=9 102=1 109={named}")
        wire.close()


async def test_a_second_cancel_of_a_locked_order_names_its_firm():
    async with logged_on("fix") as (venue, fix):
        await fix.enter("A", "59=7 40=1 44=-")
        await clock(venue, "15:58:00")
        fix.cancel("A", "B")
        fix.cancel("A", "C")
        await fix.expect("150=6")
        await fix.expect("35=9 39=6 109=ALFA")


async def test_only_a_replace_may_ask_for_a_locate():
    async with logged_on("fix") as (_, fix):
        fix.order("A", "54=5 114=Y")
        await fix.expect("150=8 58=Y")
        await fix.enter("B", "54=5 114=N")
        fix.replace("B", "C", "54=5 114=Y 38=200")
        await fix.expect("150=5 11=C")


async def test_a_replace_with_no_44_leaves_pegged_discretion_as_it_is():
    async with logged_on("fix") as (venue, fix):
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "11.00", "ask": "11.10"})
        await fix.enter("A", "38=300 40=P 18=M 9392=11.01 44=-")
        fix.replace("A", "B", "38=200 40=P 18=M 9392=11.01 44=-")
        await fix.expect("150=D 151=200")
        await fix.enter("C", "54=2 44=11.04 9140=N")
        await fix.expect("32=100 31=11.04")
