"""The consolidated feed, over its sockets."""

import datetime
import socket
from random import Random
from zoneinfo import ZoneInfo

import pytest

from crossbook.clients import AdminClient, RashClient, UtpClient, UtpMoldClient
from crossbook.engine.units import SECOND
from crossbook.protocols import utp
from tests.server.market import other_participants
from tests.server.market.test_market_random import SYMBOLS, meddle
from tests.venue import BASE, port, running

CONFIG = BASE.replace('"11.00"', '"11.00"\nluld_tier = 1') + port("rash", "rash")
SIP = port("sip", "utp")
TEN = int(datetime.datetime(2026, 3, 2, 10, tzinfo=ZoneInfo("America/New_York")).timestamp())


async def expect(feed, kind, **fields):
    message = await feed.receive(5)
    found = message | {f"nbbo_{k}": v for k, v in (message.get("nbbo") or {}).items()}
    assert {key: found.get(key) for key in ("type", *fields)} == {"type": kind, **fields}


async def test_quotes_sales_and_bands_as_a_member_would_see_them():
    async with (
        running(CONFIG + SIP) as venue,
        AdminClient(venue.admin) as admin,
        RashClient(*venue.login("rash")) as member,
        UtpClient(*venue.login("sip"), start=0) as feed,
    ):
        await admin.set_away_quote("AAPL", "10.98", "11.02", bid_size=300, ask_size=250)
        await expect(
            *(feed, "quote_short"),
            **{"originator": "P", "symbol": "AAPL", "timestamp": TEN * SECOND, "bid_price": 1098},
            **{"ask_size": 200, "nbbo_indicator": "4", "luld_nbbo_indicator": "A"},
        )
        await member.enter("buy", 40, "AAPL", "10.99")  # an odd lot makes no quote
        await member.enter("buy", 100, "AAPL", "10.99")
        await expect(
            *(feed, "quote_short"),
            **{"originator": "Q", "bid_size": 100, "ask_price": 0, "quote_condition": "Y"},
            **{"nbbo_bid_market": "Q", "nbbo_bid_price": 1099, "nbbo_ask_market": "P"},
        )
        await member.enter("sell", 140, "AAPL", "10.99")
        sale = {"originator": "Q", "price": 1099}
        await expect(feed, "trade_short", **sale, volume=40 * 10**6, sale_condition="@  I")
        await expect(feed, "trade_short", **sale, sale_condition="@", consolidated_change="7")
        await expect(feed, "quote_short", originator="Q", bid_price=0, nbbo_bid_price=1098)
        await member.enter("buy", 100, "AAPL", "11.02", route="SCAN")
        await expect(feed, "trade_short", originator="P", price=1102, consolidated_change="5")
        await expect(feed, "quote_short", originator="P", ask_size=100)
        match = (await admin.report("ALFA"))["symbols"][0]["executions"][0]["match_number"]
        await admin.break_trade(match)
        await expect(feed, "trade_cancel", trade_id=match, consolidated_volume=200 * 10**6)

        await admin.set_bands("AAPL", "11.02", "11.90")
        await expect(feed, "price_band", band_indicator="B", lower_band=11_020_000)
        await expect(feed, "quote_short", sip_generated="E", luld_nbbo_indicator="H")
        await admin.advance(15)
        await expect(feed, "trading_action", trading_state="P", reason="LUDP")
        await expect(feed, "auction_collar", reference_price=11_020_000)
        await expect(feed, "price_band", band_indicator="D", upper_band=0)


async def test_a_port_added_later_begins_with_the_present_and_has_mold():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        number = probe.getsockname()[1]
    async with running(CONFIG) as venue, AdminClient(venue.admin) as admin:
        await admin.set_away_quote("PENY", "0.4999", "0.5001")
        keys = {"name": "sip", "protocol": "utp", "mold": {"destination": f"127.0.0.1:{number}"}}
        await admin.call("POST", "/v1/ports", keys)
        requests = venue.server.listeners.mold["sip"].requests
        async with (
            UtpClient(*venue.login("sip")) as soup,
            UtpMoldClient("127.0.0.1", number, rerequest=(requests.host, requests.port)) as mold,
        ):
            count = (await admin.port("sip"))["next_sequence"] - 1
            told = [[await each.receive(5) for _ in range(count)] for each in (soup, mold)]
    assert told[0] == told[1]
    assert [each["type"] for each in told[0][:2]] == ["start_of_day", "symbol_directory"]
    bands = [(x["lower_band"], x["upper_band"]) for x in told[0] if x["type"] == "price_band"]
    assert bands == [(10_450_000, 11_550_000)]
    assert (told[0][-1]["type"], told[0][-1]["bid_price"]) == ("quote_long", 499_900)


class Reader:
    """It knows the document, and nothing of the engine."""

    def __init__(self):
        self.quotes, self.bands, self.read = {}, {}, 0

    def follow(self, messages):
        for message in map(utp.decode, messages[self.read :]):
            if message["type"] == "price_band":
                self.bands[message["symbol"]] = message["lower_band"] // 100
            elif message["type"].startswith("quote") and message["nbbo_indicator"] != "0":
                best = message["nbbo"] or message
                prices = best["bid_price"], best["ask_price"]
                short = best["type"].endswith("short")
                self.quotes[message["symbol"]] = [x * 100 if short else x // 100 for x in prices]
        self.read = len(messages)


@pytest.mark.parametrize("seed", range(4))
def test_a_reader_always_has_the_engines_nbbo_and_bands(seed, monkeypatch):
    ports = other_participants.MEMBER.replace(
        '"itch" }', '"itch" }, { name = "u", protocol = "utp" }'
    )
    monkeypatch.setattr(other_participants, "MEMBER", ports)
    hours = 'venue = { date = 2026-03-02, clock = "manual", start = "09:25", close = "09:50" }\n'
    random, reader = Random(seed), Reader()
    market = '[market]\nmodel = "reactive"\nactivity = 0.02\n'
    with other_participants.driven(SYMBOLS + hours + market) as venue:
        for _ in range(200):
            meddle(venue, random)
            venue.advance(random.randrange(20 * SECOND))
            reader.follow(venue.feed("*utp"))
            for symbol, book in venue.state.books.items():
                national = [book.bids.national(), book.asks.national()]
                assert reader.quotes.get(symbol, [0, 0]) == national
                in_force = venue.state.market_hours and book.trading
                assert reader.bands.get(symbol, 0) == book.lower_band * in_force
