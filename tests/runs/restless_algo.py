"""An algo whose every order hangs on all that it has been sent, and when: `PORT:PROTOCOL ...`."""

import asyncio
import os
import sys
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random
from zlib import crc32

from crossbook.clients import ItchBook, ItchClient, MoldClient, now, order_client, sleep


def address(variable):
    host, _, number = os.environ[f"CROSSBOOK_{variable}"].rpartition(":")
    return host, int(number)


def login(name):
    name = name.upper()
    secrets = (os.environ[f"CROSSBOOK_{each}_{name}"] for each in ("USERNAME", "PASSWORD"))
    return *address(f"PORT_{name}"), *secrets


class Algo:
    def __init__(self):
        self.book, self.seen = ItchBook(), int(os.environ["CROSSBOOK_SEED"])

    def see(self, *what):
        self.seen = crc32(repr((now(), what)).encode(), self.seen)

    async def follow_feed(self, feed):
        async for message in feed:
            self.book.apply(message)
            self.see(message)

    async def trade(self, client):
        open_ids, due = [], now()
        while True:
            try:
                report = await client.receive(max(due - now(), 0))
            except TimeoutError:
                random = Random(self.seen)
                due = now() + random.randint(1, 3000) / 1000
                await self.act(client, random, open_ids)
                continue
            self.see(report.kind, report.id, report.shares, report.price)
            if report.kind == "accepted":
                open_ids.append(report.id)
            if report.leaves == 0 and report.id in open_ids:
                open_ids.remove(report.id)

    async def act(self, client, random, open_ids):
        quotes = self.book.bids("AAPL")[:1] + self.book.asks("AAPL")[:1]
        if open_ids and random.random() < 0.4:
            await client.cancel(open_ids.pop(0))
        elif quotes:
            side, shares = random.choice(["buy", "sell"]), 100 * random.randint(1, 3)
            await client.enter(side, shares, "AAPL", random.choice(quotes).price)


async def main():
    algo = Algo()
    async with AsyncExitStack() as stack:
        jobs = []
        for name, _, protocol in (each.partition(":") for each in sys.argv[1:]):
            if protocol == "itch":
                client, job = ItchClient(*login(name)), algo.follow_feed
            elif protocol == "mold":
                places = address(f"MOLD_{name.upper()}"), address(f"MOLD_REQUESTS_{name.upper()}")
                client, job = MoldClient(*places[0], rerequest=places[1]), algo.follow_feed
            else:
                client, job = order_client(protocol, *login(name)), algo.trade
            jobs.append((job, await stack.enter_async_context(client)))
        Path(f"{os.getpid()}.pid").touch()  # noqa: ASYNC240
        await asyncio.gather(sleep(86_400), *(job(client) for job, client in jobs))


asyncio.run(main())
