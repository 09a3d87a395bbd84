"""A small market maker: it quotes both sides of one symbol, within a position limit.

    crossbook run --out out -- python examples/market_maker.py

plays it for a day. By itself it trades on a running default venue, and stops after five fills.
"""

import argparse
import asyncio
import os
from contextlib import suppress
from decimal import Decimal

from crossbook.clients import AdminClient, ItchBook, ItchClient, Ouch42Client, Report, snapshot

SYMBOL, MPID = "AAPL", "ALFA"
SIZE, POSITION_LIMIT = 100, 300
TICK = Decimal("0.01")


class MarketMaker:
    def __init__(self, orders: Ouch42Client, book: ItchBook) -> None:
        self.orders = orders
        self.book = book
        self.quotes: dict[str, tuple[str, Decimal]] = {}  # side: order id, price
        self.signs: dict[str, int] = {}  # of open orders: 1 for a buy, -1 for a sell
        self.position = self.fills = 0
        self.market_open = False
        self.news = asyncio.Event()

    def prices(self) -> dict[str, Decimal]:
        """A tick inside everyone else if there is room. Our own orders carry our MPID."""
        bids = [order.price for order in self.book.bids(SYMBOL) if order.mpid != MPID]
        asks = [order.price for order in self.book.asks(SYMBOL) if order.mpid != MPID]
        if not (bids and asks and self.market_open):
            return {}
        inside = TICK if asks[0] - bids[0] > 2 * TICK else 0
        prices = {}
        if self.position + SIZE <= POSITION_LIMIT:
            prices["buy"] = bids[0] + inside
        if self.position - SIZE >= -POSITION_LIMIT:
            prices["sell"] = asks[0] - inside
        return prices

    async def quote(self, prices: dict[str, Decimal]) -> None:
        for side, (order_id, price) in list(self.quotes.items()):
            if prices.get(side) != price:
                del self.quotes[side]
                await self.orders.cancel(order_id)
        for side, price in prices.items():
            if side not in self.quotes:
                order_id = await self.orders.enter(
                    side, SIZE, SYMBOL, price, type="post_only", attributable=True
                )
                self.quotes[side] = order_id, price
                self.signs[order_id] = 1 if side == "buy" else -1

    def on_message(self, message: dict) -> None:
        if message["type"] == "system_event":
            self.market_open = message["event_code"] == "Q"
        self.book.apply(message)

    def on_report(self, report: Report) -> None:
        if report.id not in self.signs:
            return
        if report.kind == "rejected":
            raise SystemExit(f"an order was rejected with reason {report.reason}")
        if report.kind == "executed":
            self.position += self.signs[report.id] * report.shares
            self.fills += 1
            verb = "bought" if self.signs[report.id] > 0 else "sold"
            print(f"{verb} {report.shares} at {report.price}, position {self.position}")
        if report.leaves == 0:
            del self.signs[report.id]
            self.quotes = {side: x for side, x in self.quotes.items() if x[0] != report.id}

    async def follow(self, client: ItchClient | Ouch42Client, handle) -> None:
        async for message in client:  # until the run is over
            handle(message)
            self.news.set()
        self.news.set()

    async def trade(self, fills: float) -> None:
        """It looks again once it has read all that has come."""
        while self.orders.connected and (self.fills < fills or self.signs):
            await self.quote(self.prices() if self.fills < fills else {})
            await self.news.wait()
            self.news.clear()


async def main(url: str, fills: float) -> None:
    async with AdminClient(url, os.environ.get("CROSSBOOK_ADMIN_TOKEN")) as admin:
        ports = {port["name"]: (port["host"], port["port"]) for port in await admin.ports()}
    start = await snapshot(*ports["glimpse"], "ITCH01", "secret")
    async with (
        asyncio.TaskGroup() as tasks,
        ItchClient(*ports["itch"], "ITCH01", "secret", start=start.sequence) as feed,
        Ouch42Client(*ports["ouch42"], "ALFA01", "secret") as orders,
    ):
        maker = MarketMaker(orders, ItchBook())
        for message in start.messages:
            maker.on_message(message)
        tasks.create_task(maker.follow(feed, maker.on_message))
        tasks.create_task(maker.follow(orders, maker.on_report))
        print(f"quoting {SYMBOL}")
        try:
            await maker.trade(fills)
        finally:
            if orders.connected:
                await maker.quote({})


if __name__ == "__main__":
    in_a_run = "CROSSBOOK_ADMIN" in os.environ
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--admin", default="http://127.0.0.1:9000", help="the venue's admin API")
    parser.add_argument("--fills", type=int, default=float("inf") if in_a_run else 5)
    arguments = parser.parse_args()
    with suppress(KeyboardInterrupt):
        asyncio.run(main(os.environ.get("CROSSBOOK_ADMIN", arguments.admin), arguments.fills))
