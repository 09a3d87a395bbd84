"""What each event looks like on TotalView-ITCH.

Reference numbers start at 1. The two symbols' empty opening crosses use match numbers 1 and 2.
"""

from struct import pack

import pytest

from crossbook.engine.events import Indicator
from crossbook.engine.kinds import Cross
from crossbook.server.gateways.codes import price_variation
from tests.server.gateways.ouch import ouch50_bytes
from tests.server.gateways.ouch.ouch42_bytes import MARKET, cancel, enter, modify, replace
from tests.server.links.soup_peer import at, connected, kinds, move_clock, quote, trading
from tests.venue import BASE, port, running

from . import itch_bytes as itch
from .itch_bytes import AAPL, PENY, message

FEED = port("feed", "itch")
PORTS = port("alfa", "ouch42"), port("brvo", "ouch42", ["BRVO"]), FEED


def sell(token, shares=100, **terms):
    return enter(token, side=b"S", shares=shares, **terms)


async def test_an_empty_day():
    base = BASE.replace('"0.50"', '"0.50"\ntape = "B"\netp = true\nluld_tier = 2')
    async with running(base + FEED) as venue, connected(venue, "feed", 1) as feed:
        await move_clock(venue, "23:00:00")
        day = await feed.news()
    second = {"stock": PENY, "locate": 2}
    assert [each for each in day if each[:1] != b"I"] == [
        itch.system_event(b"O", 0),
        message(b"R", "8s2sI9sIc", AAPL, b"QN", 100, b"NCZ PNN N", 0, b"N", time=0),
        message(b"R", "8s2sI9sIc", PENY, b"P ", 100, b"NQI PN 2Y", 1, b"N", locate=2, time=0),
        itch.action(b"T", time=0),
        itch.reg_sho(b"0", time=0),
        itch.action(b"T", time=0, **second),
        itch.reg_sho(b"0", time=0, **second),
        itch.system_event(b"S", at(4)),
        itch.system_event(b"Q", at(9, 30)),
        itch.cross(0, 0, 1, b"O", time=at(9, 30)),
        itch.cross(0, 0, 2, b"O", time=at(9, 30), **second),
        itch.system_event(b"M", at(16)),
        itch.cross(0, 0, 3, b"C", time=at(16)),
        itch.cross(0, 0, 4, b"C", time=at(16), **second),
        itch.system_event(b"E", at(20)),
        itch.system_event(b"C", at(20, 5)),
    ]
    seconds = [*range(0, 300, 10), *range(300, 600)]
    assert [each for each in day if each[:3] == b"I\0\1"] == [
        itch.imbalance(0, 0, b"O", 0, 0, 0, b"C", b" ", time=at(15, 50, each)) for each in seconds
    ]


async def test_the_life_of_displayed_orders():
    async with trading(*PORTS) as (_, a, b, feed):
        await a.send(enter("1", shares=500), enter("2", display=b"A", price=109_000))
        await b.send(sell("1"), sell("2", 50, tif=0, price=120_000))
        await a.send(
            cancel("1", 400),
            modify("1", b"B", 350),
            modify("1", b"B", 600),
            replace("2", "3", display=b"A", price=109_500, shares=200),
            cancel("1"),
        )
        assert await feed.news() == [
            itch.add(1, 500),
            itch.attributed(2, b"ALFA", price=109_000),
            itch.executed(1, 100, 3),
            itch.reduced(1, 100),
            itch.reduced(1, 50),
            itch.replaced(1, 5, 500, 110_000),
            itch.replaced(2, 6, 200, 109_500),
            itch.deleted(5),
        ]


async def test_a_replace_that_trades_or_changes_its_display_is_a_delete_and_an_add():
    async with trading(*PORTS) as (_, a, b, feed):
        await b.send(sell("1", price=110_100))
        await a.send(enter("1"))
        await feed.news()
        await a.send(
            replace("1", "2", price=110_100, shares=300),
            replace("2", "3", shares=300, display=b"A"),
            replace("3", "4", shares=300, display=b"N"),
        )
        assert await feed.news() == [
            itch.deleted(2),
            itch.executed(1, 100, 3),
            itch.add(3, 200, 110_100),
            itch.deleted(3),
            itch.attributed(4, b"ALFA", 200),
            itch.deleted(4),
        ]


@pytest.mark.parametrize(("resting", "incoming"), [(b"B", b"S"), (b"T", b"B")])
async def test_a_hidden_order_shows_only_as_trades_on_the_buy_side(resting, incoming):
    async with trading(*PORTS) as (venue, a, b, feed):
        await a.send(enter("1", side=resting, shares=300, display=b"N"), cancel("1", 200))
        await b.send(enter("1", side=incoming))
        await a.send(cancel("1"))
        await venue.call("POST", "/v1/trades/3/break", {})
        assert await feed.news() == [itch.hidden_trade(100, 110_000, 3), message(b"B", "Q", 3)]


async def test_a_short_sale_is_a_plain_sale():
    async with trading(*PORTS) as (_, a, _, feed):
        await a.send(enter("1", side=b"T"), modify("1", b"E", 100))
        assert await feed.news() == [itch.add(1, side=b"S")]


async def test_an_order_shown_behind_its_price_executes_with_a_price():
    async with trading(*PORTS) as (venue, a, b, feed):
        await quote(venue, "10.90", "11.00")
        await a.send(enter("1"))
        await b.send(sell("1", 40))
        assert await feed.news() == [
            itch.add(1, price=109_900),
            itch.executed_at(1, 40, 3, b"Y", 110_000),
        ]


async def test_a_priority_update_is_a_replace_and_a_self_match_a_cancel():
    choices = 'post_only = { locked_quote = "display" }\nanti_internalization = { group = "A" }'
    async with trading(port("alfa", "ouch42", extra=choices), FEED) as (venue, a, feed):
        await quote(venue, "10.90", "11.00")
        await a.send(enter("1", display=b"P"))
        await quote(venue, "10.90", "11.05")
        await a.send(sell("2", 40), sell("3", 60))
        assert (await feed.news())[1:] == [
            itch.replaced(1, 2, 100, 110_000),
            itch.reduced(2, 40),
            itch.deleted(2),
        ]


async def test_a_reserve_order_shows_a_piece_at_a_time():
    async with trading(port("five", "ouch50"), *PORTS[1:]) as (_, a, b, feed):
        await a.send(ouch50_bytes.enter(1, (5, pack(">I", 200)), shares=1000))
        await b.send(sell("1", 300))
        await a.send(ouch50_bytes.cancel(1))
        assert await feed.news() == [
            itch.add(1, 200),
            itch.executed(1, 200, 3),
            itch.hidden_trade(100, 110_000, 4),
            itch.add(3, 200),
            itch.deleted(3),
        ]


async def test_a_cross_prints_once():
    close = at(16)
    async with trading(*PORTS) as (venue, a, b, feed):
        await a.send(sell("1"), sell("2", 200, display=b"N"), sell("3", 50, tif=0, cross=b"C"))
        await b.send(enter("1", shares=300, price=MARKET, tif=0, cross=b"C"))
        assert await feed.news() == [itch.add(1, side=b"S")]
        await move_clock(venue, "16:00:00")
        news = [each for each in await feed.news() if each[1:3] == b"\0\1"]
    figures = (50, 250, b"B")  # on-close orders alone (ruling 16)
    assert news[0] == itch.imbalance(*figures, 0, 0, 110_000, b"C", b" ", time=at(15, 50))
    assert news[-3:] == [
        itch.imbalance(*figures, 110_000, 110_000, 110_000, b"C", b"L", time=at(15, 59, 59)),
        itch.executed_at(1, 100, 3, b"N", 110_000, time=close),
        itch.cross(300, 110_000, 4, b"C", time=close),
    ]


@pytest.mark.parametrize(
    ("near", "code"),
    [
        (100_900, b"L"),
        (101_000, b"1"),
        (109_900, b"9"),
        (110_000, b"A"),
        (120_000, b"B"),
        (130_000, b"C"),
    ],
)
def test_price_variation(near, code):
    for price in (near, 200_000 - near):
        indicator = Indicator("AAPL", Cross.CLOSE, False, reference=100_000, near=price)
        assert price_variation(indicator) == code


async def test_a_halt_ends_in_its_cross():
    async with trading(*PORTS) as (venue, a, b, feed):
        await a.send(enter("1"))
        await venue.call("POST", "/v1/symbols/AAPL/halt", {"code": "T12"})
        await b.send(sell("1", 300))
        await venue.call("POST", "/v1/symbols/AAPL/quote-only", {"seconds": 2})
        await move_clock(venue, "10:00:02")
        end, prices = at(10, 0, 2), (110_000,) * 3
        assert (await feed.news())[1:] == [
            itch.action(b"H", b"T12"),
            itch.action(b"Q", b"T3"),
            itch.imbalance(100, 200, b"S", *prices, b"H", b"L", time=at(10, 0, 1)),
            itch.executed_at(1, 100, 3, b"N", 110_000, time=end),
            itch.cross(100, 110_000, 4, b"H", time=end),
            itch.action(b"T", time=end),
            itch.add(2, 200, side=b"S", time=end),
        ]


async def test_an_ipo_announces_its_release_in_seconds_with_no_locate():
    async with trading(FEED) as (venue, feed):
        await venue.call("POST", "/v1/symbols/AAPL/halt", {"ipo_price": "15.00"})
        await venue.call("POST", "/v1/symbols/AAPL/quote-only", {})
        assert await feed.news() == [
            itch.action(b"H", b"IPO1"),
            itch.action(b"Q", b"IPOQ"),
            message(b"K", "8sIcI", AAPL, 36_600, b"A", 150_000, locate=0),
        ]


async def test_a_pause_is_followed_by_its_collars_upper_first():
    async with trading(*PORTS) as (venue, a, _, feed):
        await venue.call("PUT", "/v1/symbols/AAPL/luld", {"lower": "9.00", "upper": "11.00"})
        await a.send(enter("1"))
        await move_clock(venue, "10:00:15")
        time = at(10, 0, 15)
        assert (await feed.news())[1:] == [
            itch.action(b"P", b"LUDP", time=time),
            message(b"J", "8sIIII", AAPL, 110_000, 115_500, 90_000, 0, time=time),
        ]


async def test_reg_sho_is_triggered_and_then_still_in_force_the_next_day():
    async with trading(FEED) as (venue, feed):
        await venue.call("PUT", "/v1/symbols/AAPL/last-sale", {"price": "9.90"})
        assert await feed.news() == [itch.reg_sho(b"1")]
        for date, code in (("2026-03-03", b"2"), ("2026-03-04", b"0")):
            await move_clock(venue, "03:00:00", date=date)
            async with connected(venue, "feed", 1) as morning:
                spin = await morning.news()
            assert kinds(spin) == b"SRRHYHY"
            assert spin[4] == itch.reg_sho(code, time=0)
