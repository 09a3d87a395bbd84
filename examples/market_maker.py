"""A small market maker: it quotes both sides of one symbol, within a position limit.

Start the default venue with `crossbook serve`, then run this. It stops after five fills.
"""

import argparse
import asyncio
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

    def prices(self) -> dict[str, Decimal]:
        """A tick inside everyone else if there is room. Our own orders carry our MPID."""
        bids = [order.price for order in self.book.bids(SYMBOL) if order.mpid != MPID]
        asks = [order.price for order in self.book.asks(SYMBOL) if order.mpid != MPID]
        if not bids or not asks:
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

    async def trade(self, fills: int) -> None:
        try:
            while self.fills < fills:
                try:
                    self.on_report(await self.orders.receive(timeout=0.02))
                except TimeoutError:  # every report so far has been read
                    await self.quote(self.prices())
        finally:
            await self.quote({})
        while self.signs:  # a fill can still beat a cancel
            self.on_report(await self.orders.receive(timeout=5))


async def follow(feed: ItchClient, book: ItchBook) -> None:
    async for message in feed:
        book.apply(message)


async def main(url: str, fills: int) -> None:
    async with AdminClient(url) as admin:
        ports = {port["name"]: (port["host"], port["port"]) for port in await admin.ports()}
    start = await snapshot(*ports["glimpse"], "ITCH01", "secret")
    book = ItchBook(start.messages)
    async with (
        ItchClient(*ports["itch"], "ITCH01", "secret", start=start.sequence) as feed,
        Ouch42Client(*ports["ouch42"], "ALFA01", "secret") as orders,
        asyncio.TaskGroup() as tasks,
    ):
        following = tasks.create_task(follow(feed, book))
        print(f"quoting {SYMBOL} until {fills} fills")
        await MarketMaker(orders, book).trade(fills)
        following.cancel()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--admin", default="http://127.0.0.1:9000", help="the venue's admin API")
    parser.add_argument("--fills", type=int, default=5)
    arguments = parser.parse_args()
    with suppress(KeyboardInterrupt):
        asyncio.run(main(arguments.admin, arguments.fills))
