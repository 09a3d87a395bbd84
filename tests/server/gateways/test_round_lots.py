"""A symbol's own round lot on the wire, beside a symbol with the usual one."""

import pytest

from crossbook.clients import ItchClient, order_client
from crossbook.config.convert import Invalid
from crossbook.config.loader import parse
from crossbook.engine.kinds import Cross, Tif
from crossbook.engine.terms import Attributes
from tests.server.market.other_participants import driven
from tests.venue import BASE, port, running

DEAR = '[[symbols]]\nsymbol = "DEAR"\nprior_close = "600.00"\nround_lot = 40\n'


async def test_the_stock_directory_and_the_api_give_each_symbols_lot():
    async with (
        running(BASE + DEAR + port("feed", "itch")) as venue,
        ItchClient(*venue.login("feed")) as feed,
    ):
        messages = [await feed.receive(5) for _ in range(4)]
        assert {each["symbol"]: each["round_lot_size"] for each in messages[1:]} == {
            "AAPL": 100,
            "PENY": 100,
            "DEAR": 40,
        }
        assert (await venue.call("GET", "/v1/symbols/DEAR"))["round_lot"] == 40


@pytest.mark.parametrize("protocol", ["ouch50", "fix"])
async def test_a_minimum_must_be_in_the_lots_of_its_own_symbol(protocol):
    async with (
        running(BASE + DEAR + port("entry", protocol)) as venue,
        order_client(protocol, *venue.login("entry")) as client,
    ):
        for symbol, price, minimum, outcome in 2 * [
            ("DEAR", "600.00", 80, "accepted"),
            ("AAPL", "11.00", 80, "rejected"),
            ("DEAR", "600.00", 100, "rejected"),
            ("AAPL", "11.00", 100, "accepted"),
        ]:
            await client.enter("buy", 400, symbol, price, type="non_displayed", min_qty=minimum)
            await client.expect(outcome)


@pytest.mark.parametrize("lot", [40, 1000])
def test_the_background_market_quotes_in_lots(lot):
    config = '[venue]\nclock = "manual"\n[market]\n' + DEAR.replace("= 40", f"= {lot}")
    with driven(config) as venue:
        venue.to("10:05")
        book = venue.state.books["DEAR"]
        assert {order.terms.shares % lot for order in venue.state.orders.values()} == {0}
        assert 0 < book.bids.quote() < book.asks.quote()


@pytest.mark.parametrize("lot", [40, 1000, 10_000])
@pytest.mark.parametrize("side", ["buy", "sell"])
def test_the_background_markets_close_absorbs_its_imbalance_in_any_lot(lot, side):
    config = '[venue]\nclock = "manual"\nstart = "15:45"\n[market]\n'
    with driven(config + DEAR.replace("= 40", f"= {lot}")) as venue:
        venue.to("15:54")
        venue.enter(side, lot, "DEAR", 0, tif=Tif.IOC, attributes=Attributes(cross=Cross.CLOSE))
        venue.to("16:00")
        assert [each.shares for each in venue.fills()] == [lot]


def test_a_lot_of_no_shares_is_refused():
    with pytest.raises(Invalid, match="round_lot"):
        parse(BASE + DEAR.replace("= 40", "= 0"))
