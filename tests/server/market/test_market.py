"""The background market."""

import gc
import statistics
from itertools import pairwise

import pytest

from crossbook.clients import ItchBook, Ouch42Client
from crossbook.config.blueprint import blueprint
from crossbook.config.convert import Invalid
from crossbook.config.loader import load, parse
from crossbook.engine.commands import Halt, Pause, Resume, SetBands
from crossbook.engine.events import Crossed, Imbalance, Traded, TradingAction
from crossbook.engine.kinds import Cross, Direction, Liquidity, Routing, Tif
from crossbook.engine.state.orders import Order
from crossbook.engine.terms import Attributes
from crossbook.engine.units import CENT, DAY, MINUTE, SECOND
from crossbook.protocols import itch
from tests.venue import BASE, port, running

from .other_participants import dollars, driven, time_of

AAPL = '{ symbol = "AAPL", prior_close = "190.00", luld_tier = 1 }'
PENY = '{ symbol = "PENY", prior_close = "0.5000" }'
SERVED = BASE + port("alfa", "ouch42") + '[market]\nsymbols = ["AAPL"]\n'


def config(start="10:00", market="", symbols=(AAPL,), venue=""):
    return (
        f"symbols = [{', '.join(symbols)}]\n"
        f'[venue]\ndate = 2026-03-02\nclock = "manual"\nstart = "{start}"\n{venue}\n'
        f"[market]\n{market}\n"
    )


def away(book):
    return book.bids.away, book.asks.away


@pytest.mark.parametrize(("start", "depth"), [("10:00", 5), ("04:00", 3), ("19:59", 3)])
def test_the_book_is_populated_from_the_first_moment(start, depth):
    with driven(config(start, symbols=(AAPL, PENY))) as venue:
        assert venue.state.now == time_of(start)
        for book in venue.state.books.values():
            assert abs(book.bids.away - book.prior_close) < book.prior_close / 500
            assert book.bids.away < book.asks.away
            for side in (book.bids, book.asks):
                shown = [bool(each.display_price) for each in side.entries()]
                assert (shown.count(True), shown.count(False)) == (depth, 1)
                assert side.quote() == side.away
                assert side.away_shares >= 100


def test_nothing_happens_outside_system_hours():
    with driven(config("03:00")) as venue:
        book = venue.state.books["AAPL"]
        venue.to("03:59:59")
        assert (venue.state.orders, away(book)) == ({}, (0, 0))
        venue.to("04:00")
        assert book.bids.quote() > 0
    with driven(config("19:59")) as venue:
        venue.to("20:00")
        assert (venue.state.orders, away(venue.state.books["AAPL"])) == ({}, (0, 0))


def test_the_default_venue_leaves_zvzzt_empty():
    assert load().market_symbols == [x.symbol for x in load().symbols if x.symbol != "ZVZZT"]


def test_without_the_table_there_is_no_port_or_mpid():
    settings = blueprint(parse(BASE + port("alfa", "ouch42"))).settings
    assert [each.name for each in settings.ports] == ["alfa", "*console"]
    assert [each.mpid for each in settings.participants] == ["ALFA", "BRVO"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[market]", "market: has no symbol"),
        (BASE + '[market]\nsymbols = ["MSFT"]', r"market.symbols: add a \[\[symbols.*MSFT"),
        (BASE + '[[symbols]]\nsymbol = "X"\n[market]', r"symbols\[2\].prior_close: is where"),
        (BASE + "[market]\nvolatility = 20.01", "market.volatility: .* at most 20"),
        (BASE + "[market]\nspread = 1.01", "market.spread: .* at most 1"),
        (BASE + "[market]\nsize = 0", "market.size: .*1"),
        (BASE + '[market]\nsymbols = ["AAPL"]\n[playback]\nfile = "x"', "AAPL is played back"),
        (BASE + '[[participants]]\nmpid = "*MKT"', "expected an MPID"),
        (BASE + '[[ports]]\nname = "*market"', "expected a name"),
    ],
)
def test_config_errors(text, error):
    with pytest.raises(Invalid, match=error):
        parse(text)


def feed_until(end, text, data_dir=None, stride=DAY):
    with driven(text, data_dir) as venue:
        while (left := time_of(end) - venue.state.now) > 0:
            venue.advance(min(left, stride))
        return venue.feed()


@pytest.mark.parametrize(("start", "end"), [("09:20", "09:35"), ("15:45", "16:05")])
def test_jumping_stepping_and_restarting_give_the_same_bytes(start, end, tmp_path):
    text = config(start, symbols=(AAPL, PENY))
    jumped = feed_until(end, text)
    assert len(jumped) > 500
    assert feed_until(end, text, stride=777_777_777) == jumped
    for stop in range(time_of(start), time_of(end), 150 * SECOND):  # some are on a step
        with driven(text, tmp_path) as venue:
            venue.advance(stop - venue.state.now)
    assert feed_until(end, text, tmp_path) == jumped


def test_a_reset_plays_the_same_market_and_a_seed_another():
    with driven(config()) as venue:
        venue.to("10:05")
        first = venue.feed()
        venue.reset()
        venue.to("10:05")
        assert venue.feed() == first
    seeded = feed_until("10:05", config(market="seed = 1"))
    assert seeded != first
    assert feed_until("10:05", config(venue="seed = 1")) == seeded


def test_the_settings_are_what_the_manual_says():
    settings = "interval = 2\nvolatility = 2\nspread = 0.1\ndepth = 3\nsize = 500\ntrade_chance = 1"
    with driven(config(market=settings)) as venue:
        book, bids, sizes = venue.state.books["AAPL"], [], []
        for _ in range(1200):
            venue.advance(2 * SECOND)
            bids.append(book.bids.away)
            shown = [each for each in book.bids.entries() if each.display_price]
            assert 3 <= len(shown) <= 6
            assert abs(book.asks.away - book.bids.away * 1.001) < 2 * CENT
            sizes += [each.owner().terms.shares for each in shown]
        takers = {x.order_id for x in venue.fills("*market") if x.liquidity is Liquidity.REMOVED}
    steps = [after / before - 1 for before, after in pairwise(bids)]
    assert statistics.pstdev(steps) * (6.5 * 3600 / 2) ** 0.5 == pytest.approx(0.02, rel=0.1)
    assert statistics.mean(sizes) == pytest.approx(500, rel=0.15)
    assert len(takers) == 1200


def test_it_is_thinner_outside_market_hours():
    def measure(start):
        with driven(config(start)) as venue:
            venue.advance(30 * MINUTE)
            bid, ask = away(venue.state.books["AAPL"])
            return len(venue.seen(Traded)), ask - bid

    (early_trades, early_spread), (trades, spread) = measure("07:00"), measure("11:00")
    assert 0 < early_trades < trades / 3
    assert early_spread > 2 * spread


def test_the_feed_shows_the_book_and_other_markets_report_sales():
    with driven(config()) as venue:
        book, elsewhere = venue.state.books["AAPL"], False
        for _ in range(120):
            venue.advance(5 * SECOND)
            elsewhere |= book.last_sale != book.last_trade
        feed = ItchBook(map(itch.decode, venue.feed()))
        shown = [each.ref for each in book.bids.entries() if each.display_price]
    assert elsewhere
    assert [each.order_ref for each in feed.bids("AAPL")] == shown


@pytest.mark.parametrize("symbol", ["AAPL", "PENY"])
def test_a_lone_member_is_filled_as_taker_and_as_maker(symbol):
    with driven(config(symbols=(AAPL, PENY))) as venue:
        book = venue.state.books[symbol]
        for _ in range(100):
            venue.advance(3 * SECOND)
            venue.enter("buy", 1, symbol, book.asks.away, tif=Tif.IOC)
        assert [each.liquidity for each in venue.fills()] == [Liquidity.REMOVED] * 100
        venue.events.clear()
        venue.enter("buy", 100, symbol, book.bids.away)
        venue.enter("sell", 100, symbol, book.asks.away)
        venue.advance(5 * MINUTE)
        assert {each.liquidity for each in venue.fills()} == {Liquidity.ADDED}


def test_the_price_does_not_pass_through_a_members_displayed_order():
    with driven(config(market="volatility = 5")) as venue:
        book = venue.state.books["AAPL"]
        bid, ask = book.bids.away - 5 * CENT, book.asks.away + 5 * CENT
        venue.enter("buy", 900_000, "AAPL", bid)
        venue.enter("sell", 900_000, "AAPL", ask)
        for _ in range(200):
            venue.advance(5 * SECOND)
            assert book.asks.away > bid
            assert book.bids.away < ask
        assert {each.price for each in venue.fills()} == {bid, ask}


@pytest.mark.parametrize(
    ("cross", "start", "end", "close"),
    [
        (Cross.OPEN, "09:00", "09:30", "16:00"),
        (Cross.OPEN, "09:27:59", "09:30", "16:00"),
        (Cross.CLOSE, "15:40", "16:00", "16:00"),
        (Cross.CLOSE, "15:54:59", "16:00", "16:00"),
        (Cross.CLOSE, "12:40", "13:00", "13:00"),
    ],
)
def test_each_cross_has_an_imbalance_paired_shares_and_a_price(cross, start, end, close):
    text = config(start, symbols=(AAPL, PENY), venue=f'close = "{close}"')
    with driven(text) as venue:
        venue.to(end)
        for book in venue.state.books.values():
            first = next(x.indicator for x in venue.seen(Imbalance) if x.locate == book.locate)
            assert first.cross is cross
            assert first.direction in (Direction.BUY, Direction.SELL)
            assert first.paired >= 10_000
            assert first.imbalance >= 1000
            (crossed,) = [x for x in venue.seen(Crossed) if x.locate == book.locate]
            assert crossed.shares > first.paired
            assert abs(crossed.price - first.reference) < first.reference / 100


def test_imbalances_fall_on_both_sides():
    symbols = [f'{{ symbol = "S{number}", prior_close = "50" }}' for number in range(12)]
    with driven(config("15:49:59", symbols=symbols)) as venue:
        venue.to("15:50")
        sides = {each.indicator.direction for each in venue.seen(Imbalance)}
    assert sides == {Direction.BUY, Direction.SELL}


def test_a_halt_withdraws_the_away_quote_and_an_ipo_opens_at_its_price():
    with driven(config()) as venue:
        book = venue.state.books["AAPL"]
        venue.venue.command(Halt("AAPL", "IPO1", dollars("25.00")))
        venue.advance(MINUTE)
        assert away(book) == (0, 0)
        venue.venue.command(Resume("AAPL"))
        assert [(x.price, x.shares > 0) for x in venue.seen(Crossed)] == [(dollars("25.00"), True)]
        venue.advance(MINUTE)
        assert book.trading
        assert dollars("24.90") < book.bids.quote() < book.asks.quote() < dollars("25.10")


def test_a_pause_ends_on_time():
    with driven(config()) as venue:
        venue.venue.command(Pause("AAPL"))
        venue.advance(5 * MINUTE)
        assert venue.state.books["AAPL"].trading
        assert venue.seen(Crossed)[0].shares > 0


def test_it_keeps_inside_bands_that_are_set_by_hand():
    with driven(config(market="volatility = 20")) as venue:
        book, lower, upper = venue.state.books["AAPL"], dollars("195.00"), dollars("195.10")
        venue.venue.command(SetBands("AAPL", lower, upper))
        for _ in range(100):
            venue.advance(10 * SECOND)
            assert lower <= book.bids.national() < book.asks.national() <= upper
        assert book.trading


@pytest.mark.parametrize("interval", [5, 120])
def test_the_wildest_market_pauses_nothing(interval):
    prices = ("0.0001", "0.02", "0.9990", "3.01", "190", "199999.99")
    symbols = [
        f'{{ symbol = "S{at}", prior_close = "{price}", luld_tier = 1 }}'
        for at, price in enumerate(prices)
    ]
    market = f"volatility = 20\nspread = 1\ninterval = {interval}"
    with driven(config("09:00", market, symbols, 'close = "10:30"')) as venue:
        venue.to("10:31")
        assert venue.seen(TradingAction) == []
        assert {each.locate for each in venue.seen(Traded)} == {1, 2, 3, 4, 5, 6}


def test_a_side_that_routing_has_used_up_comes_back():
    with driven(config()) as venue:
        book = venue.state.books["AAPL"]
        routed = Attributes(routing=Routing.DIRECTED)
        venue.enter("sell", 5000, "AAPL", book.bids.away, "fix", tif=Tif.IOC, attributes=routed)
        assert book.bids.away == 0
        venue.advance(10 * SECOND)
        assert dollars("189.80") < book.bids.away < book.asks.away < dollars("190.20")


def test_days_follow_on_and_leave_no_orders_behind():
    def live_orders():
        gc.collect()
        return sum(type(each) is Order for each in gc.get_objects())

    with driven(config(market="interval = 300")) as venue:
        venue.advance(DAY)
        before = live_orders()
        for _ in range(3):
            yesterday = venue.state.books["AAPL"]
            venue.advance(DAY)
            assert venue.state.books["AAPL"].prior_close == yesterday.official_close > 0
            assert 12 <= len(venue.state.orders) <= 22
        del yesterday
        assert live_orders() <= before + 10


async def test_a_quote_set_by_hand_stands_across_restarts_until_the_next_day(tmp_path):
    async def quote(venue, seconds):
        await venue.call("POST", "/v1/clock", {"advance": seconds})
        symbol = await venue.call("GET", "/v1/symbols/AAPL")
        return symbol["away_quote"], symbol["quote"]

    text, prices = SERVED + "interval = 60\n", {"bid": "12.00", "ask": "12.06"}
    given = prices | {"bid_size": 300, "ask_size": 500}
    async with running(text, tmp_path) as venue:
        await venue.call("PUT", "/v1/symbols/aapl/away-quote", given)
    async with running(text, tmp_path) as venue:
        assert await quote(venue, 0) == (given, prices)
        assert await quote(venue, 3600) == (given, prices)
        assert (await quote(venue, 86_400))[0]["ask"] not in (None, "12.06")


async def test_only_an_accepted_quote_stands_and_only_until_reset():
    async def moves(venue):
        before = await venue.call("GET", "/v1/symbols/AAPL")
        await venue.call("POST", "/v1/clock", {"advance": 1800})
        return (await venue.call("GET", "/v1/symbols/AAPL"))["away_quote"] != before["away_quote"]

    async with running(SERVED) as venue:
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "11.001"}, 409)
        await venue.call("GET", "/v1/symbols/AAPL/away-quote", status=405)
        await venue.call("PUT", "/v1/symbols/PENY/away-quote", {"bid": "0.49"})
        assert await moves(venue)
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {})
        assert not await moves(venue)
        await venue.call("POST", "/v1/reset")
        assert await moves(venue)


async def test_its_port_and_mpid_are_out_of_reach_but_its_trades_can_be_broken():
    async with running(SERVED) as venue, Ouch42Client(*venue.login("alfa")) as client:
        listed = (await venue.call("GET", "/v1/mpids"))["mpids"]
        assert [each["mpid"] for each in listed] == ["ALFA", "BRVO"]
        assert [x["name"] for x in (await venue.call("GET", "/v1/ports"))["ports"]] == ["alfa"]
        await venue.call("POST", "/v1/mpids/*MKT/trip", status=404)
        await venue.call("GET", "/v1/ports/*market/orders/1", status=404)
        await client.enter("buy", 100, "AAPL", "11.00", mpid="*MKT")
        await client.expect("rejected")
        await client.enter("buy", 100, "AAPL", "11.05", tif="ioc", id="1")
        await client.expect("accepted")
        fill = await client.expect("executed", shares=100)
        await venue.call("POST", f"/v1/trades/{fill.match_number}/break")
        await client.expect("broken")
        assert (await venue.call("GET", "/v1/ports/alfa/orders/1"))["state"] == "filled"
