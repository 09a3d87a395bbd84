"""A client on every protocol, each keeping its own account of what it has been told."""

import asyncio
from collections import Counter, defaultdict
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from decimal import Decimal
from itertools import count
from random import Random

from crossbook.clients import DropClient, ItchBook, ItchClient, MoldClient, Unsupported, snapshot
from crossbook.clients.factory import order_client
from crossbook.config.blueprint import MARKET_PORT
from crossbook.engine.events import Executed
from tests.venue import BASE, port, until

from .relay import Relay, RequestRelay
from .site import journaled_events

PATIENCE = 60  # seconds
# Name: protocol, MPID, and the keys that the port and its client share.
TRADERS = {
    "four": ("ouch42", "ALFA", {}),
    "five": ("ouch50", "BRVO", {}),
    "rash": ("rash", "ALFA", {}),
    "fix": ("fix", "BRVO", {}),
    "flite": ("flite", "ALFA", {}),
    "binary": ("flite", "BRVO", {"wire": "binary"}),
}
STYLES = (
    *[{}] * 8,
    {"tif": "ioc"},
    {"type": "non_displayed"},
    {"type": "post_only"},
    {"type": "price_to_display"},
    {"type": "non_displayed", "peg": "midpoint"},
    {"peg": "primary"},
    {"display_shares": 100},
    {"tif": "shex", "seconds": 600},
    {"cross": "close"},
    {"cross": "close", "type": "imbalance_only"},
)


class Member:
    def __init__(self, name, client):
        self.name, self.client = name, client
        self.heard = []
        self.entered = []  # ids
        self.newest_answered = 0

    async def listen(self):
        async for each in self.client:
            self.heard.append(each)
            if self.entered and (each.id or "").isdigit():
                self.newest_answered = max(self.newest_answered, int(each.id))

    def of_kind(self, *kinds):
        return [each for each in self.heard if each.kind in kinds]

    def open_orders(self):
        leaves = {}
        for report in self.heard:
            if (
                report.kind not in ("rejected", "cancel_rejected", "cancel_pending")
                and report.leaves is not None
            ):
                leaves.pop(report.previous_id, None)
                leaves[report.id] = report.leaves
        return {id: shares for id, shares in leaves.items() if shares}

    def fills(self):
        return [(x.id, x.shares, x.price, x.match_number) for x in self.of_kind("executed")]


class Members:
    def __init__(self, seed, split):
        self.rng = Random(seed)
        names = (*TRADERS, "drop", "feed")
        self.relays = {name: Relay(Random(f"{seed} {name}") if split else None) for name in names}
        self.requests = RequestRelay()
        self.numbers = count(1)

    def new_id(self):
        """Rising numbers suit every protocol."""
        return str(next(self.numbers))

    def config(self, base=BASE, extra=lambda name: ""):
        """`extra` gives more keys for each port but GLIMPSE's."""
        mold = f'mold = {{ destination = "127.0.0.1:{self.mold.client.port}" }}'
        drop = port("drop", "drop", ["ALFA", "BRVO"], extra("drop"))
        feed = port("feed", "itch", extra=extra("feed") + mold)
        return base + trader_ports(extra) + drop + feed + port("snap", "glimpse")

    def venue_at(self, addresses):
        """`addresses` is the ready file's "ports"."""
        for name, relay in self.relays.items():
            relay.point_at((addresses[name]["host"], addresses[name]["port"]))
        self.glimpse = addresses["snap"]["host"], addresses["snap"]["port"]
        self.requests.target = tuple(addresses["feed"]["mold_requests"].values())

    def venue_gone(self):
        self.requests.target = None
        for relay in self.relays.values():
            relay.venue_gone()

    async def connect(self):
        for member in (*self.traders, self.drop, self.feed):
            await member.client.connect()
            self.tasks.append(asyncio.create_task(member.listen()))

    async def request(self, member):
        """One at random. It may name an order that has gone, or ask what the port cannot do."""
        rng, client = self.rng, member.client
        draw, buy = rng.random(), rng.random() < 0.5
        shares = rng.choice([30, 100, 100, 300, 500])
        price = Decimal(1100 + rng.randint(-6, 2) * (1 if buy else -1)) / 100
        style, old = rng.choice(STYLES), rng.choice(member.entered[-12:] or [None])
        with suppress(Unsupported):
            if draw < 0.6 or old is None:
                side, id = "buy" if buy else "sell", self.new_id()
                member.entered.append(
                    await client.enter(side, shares, "AAPL", price, id=id, **style)
                )
            elif draw < 0.75:
                await client.replace(old, shares=shares, price=price, new_id=self.new_id())
            else:  # over FIX, a partial cancel is a replace
                partly = draw < 0.8 and member.name not in ("fix", "flite")
                await client.cancel(old, 100 if partly else 0)

    async def settle(self, admin):
        """Wait until all that was sent has been dealt with, and all that came of it is heard."""
        for name in self.relays:
            await admin.clear_faults(name)
        await self.all_answered()
        await self.all_heard(admin)

    async def all_answered(self):
        for member in self.traders:
            id = await member.client.enter("buy", 1, "NONE", "1", id=self.new_id())
            member.entered.append(id)
            await self.until(lambda m=member, id=id: any(x.id == id for x in m.heard[-200:]))

    async def all_heard(self, admin):
        ends = {each["name"]: each["next_sequence"] for each in await admin.ports()}
        for member in (*self.traders, self.drop, self.feed, self.mold):
            await self.until(lambda m=member: m.client.sequence >= ends[m.name])
        await asyncio.sleep(0)  # for the listeners

    async def until(self, condition):
        await until(lambda: condition() or any(each.done() for each in self.tasks), PATIENCE)
        for task in self.tasks:
            assert not task.done(), task.result()

    async def check(self, admin):
        """Of members that have settled."""
        counts = {each["name"]: each["open_orders"] for each in await admin.ports()}
        for member in self.traders:
            answers = Counter(each.id for each in member.of_kind("accepted", "rejected"))
            assert [id for id in member.entered if answers[id] != 1] == [], member.name
            assert len(member.open_orders()) == counts[member.name], member.name
            copies = Member("drop", None)
            copies.heard = [x for x in self.drop.heard if x.fields["port"] == member.name]
            assert copies.open_orders() == member.open_orders(), member.name
            assert copies.fills() == member.fills(), member.name
        assert self.mold.heard == self.feed.heard
        assert [x["sequence"] for x in self.feed.heard] == [*range(1, len(self.feed.heard) + 1)]
        glimpse = await snapshot(*self.glimpse, "SNAP", "secret")  # which reads the engine's book
        assert displayed(self.feed.heard) == displayed(glimpse.messages)

    def check_fills(self, journal):
        fills = defaultdict(list)
        for event in journaled_events(journal):
            if isinstance(event, Executed) and event.terms.port != MARKET_PORT.name:
                fill = (event.shares, Decimal(event.price) / 10_000, event.match)
                fills[event.terms.port].append((event.terms.client_id, *fill))
        assert {each.name: each.fills() for each in self.traders} == fills


def displayed(messages):
    book = ItchBook(messages)
    return {*book.bids("AAPL"), *book.asks("AAPL")}


def trader_ports(extra=lambda name: ""):
    return "".join(
        port(name, protocol, [mpid], extra(name) + "".join(f'{k} = "{keys[k]}"' for k in keys))
        for name, (protocol, mpid, keys) in TRADERS.items()
    )


def trader(name, address, **options):
    protocol, _, keys = TRADERS[name]
    login = (*address, name.upper(), "secret")
    return order_client(protocol, *login, timeout=PATIENCE, **keys, **options)


@asynccontextmanager
async def gathered(seed, split=False):
    """Mold is listening; the rest wait for `venue_at` and `connect`."""
    members, loop = Members(seed, split), asyncio.get_running_loop()
    async with AsyncExitStack() as stack:
        at = {name: await relay.open() for name, relay in members.relays.items()}
        for relay in members.relays.values():
            stack.push_async_callback(relay.close)
        requests, _ = await loop.create_datagram_endpoint(
            lambda: members.requests, ("127.0.0.1", 0)
        )
        stack.callback(requests.close)
        members.traders = [Member(name, trader(name, at[name])) for name in TRADERS]
        members.drop = Member("drop", DropClient(*at["drop"], "DROP", timeout=PATIENCE))
        members.feed = Member("feed", ItchClient(*at["feed"], "FEED", "secret", timeout=PATIENCE))
        server = requests.get_extra_info("sockname")
        members.mold = Member(
            "feed", MoldClient("127.0.0.1", 0, rerequest=server, timeout=PATIENCE)
        )
        await stack.enter_async_context(members.mold.client)
        members.tasks = [asyncio.create_task(members.mold.listen())]
        try:
            yield members
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
        finally:
            for task in members.tasks:
                task.cancel()
            for member in (*members.traders, members.drop, members.feed):
                await member.client.disconnect(logout=False)
