"""Buy 20,000 AAPL into the close: a share of each minute's volume, and the rest in the cross.

crossbook run --from 15:00 --out out -- python examples/vwap.py
"""

import asyncio
import os

from crossbook.clients import ItchBook, ItchClient, Ouch42Client, now, sleep

SYMBOL, SHARES, LOT = "AAPL", 20_000, 100
PARTICIPATION = 0.2
LAST_SLICE = 15 * 3600 + 54 * 60  # a minute before the cut-off for MOC orders


def login(port: str) -> tuple[str, int, str, str]:
    host, _, number = os.environ[f"CROSSBOOK_PORT_{port}"].rpartition(":")
    names = (f"CROSSBOOK_USERNAME_{port}", f"CROSSBOOK_PASSWORD_{port}")
    return host, int(number), *(os.environ[name] for name in names)


class Tape:
    def __init__(self) -> None:
        self.book, self.volume, self._locate = ItchBook(), 0, None

    async def follow(self, feed: ItchClient) -> None:
        async for message in feed:
            self.book.apply(message)
            if message["type"] == "stock_directory" and message["symbol"] == SYMBOL:
                self._locate = message["locate"]
            traded = message["type"] in ("order_executed", "order_executed_with_price", "trade")
            if traded and message["locate"] == self._locate:
                self.volume += message["shares"]


async def buy(orders: Ouch42Client, shares: int, price, **terms) -> int:
    """Returns the shares bought, once the order is finished."""
    order, bought = await orders.enter("buy", shares, SYMBOL, price, tif="ioc", **terms), 0
    while True:
        report = await orders.receive()
        if report.id == order:
            bought += report.shares if report.kind == "executed" else 0
            if report.leaves == 0:
                return bought


async def main() -> None:
    tape, bought = Tape(), 0
    async with (
        asyncio.TaskGroup() as tasks,
        ItchClient(*login("ITCH")) as feed,
        Ouch42Client(*login("OUCH42")) as orders,
    ):
        tasks.create_task(tape.follow(feed))
        while now() < LAST_SLICE:
            await sleep(min(10, LAST_SLICE - now()))
            due = min(int(PARTICIPATION * tape.volume), SHARES) - bought
            if due >= LOT and (asks := tape.book.asks(SYMBOL)):
                bought += await buy(orders, due // LOT * LOT, asks[0].price)
        print(f"bought {bought} before the close")
        if bought < SHARES:
            print(f"and {await buy(orders, SHARES - bought, None, cross='close')} in the cross")


if __name__ == "__main__":
    asyncio.run(main())
