"""A client that passes `crossbook certify-client`, on any order-entry protocol.

    crossbook certify-client --port fix -- python examples/certifiable_client.py [SYMBOL PRICE]

Crossbook's client sends the heartbeats, and resumes from the right number after a disconnect.
"""

import asyncio
import os
import sys

from crossbook.clients import OrderClient, Report, Unsupported, order_client

BY_THE_EXCHANGE = "S"  # the cancel reason of the operator and of the Kill Switch
MOST_TRIES = 3


class Trader:
    """Enters, replaces and cancels one order, and then keeps another resting."""

    def __init__(self, client: OrderClient, symbol: str = "ZVZZT", price: str = "10.00") -> None:
        self.client = client
        self.symbol = symbol
        self.price = price
        self.fills: dict[int | None, int] = {}  # shares bought, by match number

    async def run(self) -> None:
        await self.cancel(await self.replace(await self.enter()))
        await self.enter()
        while await self.on_report(await self.client.receive()):
            pass

    async def enter(self) -> str:
        """A rejected order has used up its id, so each try takes a new one."""
        for _ in range(MOST_TRIES):
            id = await self.client.enter("buy", 500, self.symbol, self.price)
            answer = await self.answer(id)
            if answer.kind == "accepted":
                return id
        raise RuntimeError(f"the venue will not take the order: {answer}")

    async def replace(self, id: str) -> str:
        try:
            new_id = await self.client.replace(id, shares=600)
        except Unsupported:  # RASH
            return id
        return new_id if (await self.answer(new_id)).kind == "replaced" else id

    async def cancel(self, id: str) -> None:
        await self.client.cancel(id)
        await self.answer(id)

    async def answer(self, id: str) -> Report:
        while (report := await self.client.receive(timeout=30)).id != id:
            await self.on_report(report)
        return report

    async def on_report(self, report: Report) -> bool:
        """Returns whether to go on trading."""
        if report.kind == "executed":
            self.fills[report.match_number] = report.shares or 0
        elif report.kind == "broken":
            self.fills.pop(report.match_number, None)
        elif report.kind == "canceled" and report.reason == BY_THE_EXCHANGE:
            return False
        if report.kind in ("executed", "canceled") and report.leaves == 0:
            await self.enter()
        return True


async def main() -> None:
    env = os.environ
    options = {"heartbeat": 1} if env["CROSSBOOK_COMP_ID"] else {}  # FIX's usual 30 s is slow
    async with order_client(
        env["CROSSBOOK_PROTOCOL"],
        env["CROSSBOOK_HOST"],
        int(env["CROSSBOOK_PORT"]),
        env["CROSSBOOK_USERNAME"],
        env["CROSSBOOK_PASSWORD"],
        wire=env["CROSSBOOK_WIRE"],
        version="1.0" if env["CROSSBOOK_VERSION"] == "1.0" else "1.1",
        comp_id=env["CROSSBOOK_COMP_ID"],
        **options,
    ) as client:
        trader = Trader(client, *sys.argv[1:])
        await trader.run()
        print(f"Stopped by the exchange, holding {sum(trader.fills.values())} shares", flush=True)


if __name__ == "__main__":
    asyncio.run(main())
