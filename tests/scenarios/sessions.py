"""Seeded sessions over real sockets, with a record of what each client was told."""

import asyncio
from collections import defaultdict
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from decimal import Decimal
from itertools import count
from random import Random

from crossbook.clients import AdminClient, AdminError, Unsupported, order_client
from crossbook.server.sessions.replay import Query
from tests.venue import port, running

PORTS = {
    "four": ("ouch42", "ALFA"),
    "five": ("ouch50", "BRVO"),
    "flite": ("flite", "CHLI"),
    "rash": ("rash", "DLTA"),
    "fix": ("fix", "ALFA"),
}
MARKETS = {
    "none": "",
    "simple": "[market]\ninterval = 2\n",
    "reactive": '[market]\nmodel = "reactive"\nactivity = 0.2\n',
}
# The start, and the moments at which members send.
HOURS = {
    "midday": ("11:00", "11:00:05 11:00:12 11:00:20.5 11:00:45"),
    "open": ("09:27:30", "09:27:40 09:27:55 09:29:40 09:30:05"),
    "close": ("15:49:30", "15:49:40 15:49:55 15:56 16:00:05"),
}
STYLES = (
    *6 * [{}],
    {"tif": "ioc"},
    {"tif": "mday"},
    {"tif": "shex", "seconds": 10},
    {"type": "non_displayed"},
    {"type": "post_only"},
    {"type": "price_to_display"},
    {"type": "midpoint_post_only"},
    {"type": "non_displayed", "peg": "midpoint", "tif": "shex", "seconds": 6},
    {"type": "non_displayed", "min_qty": 100},
    {"peg": "primary", "tif": "shex", "seconds": 6},
    {"display_shares": 100},
    {"iso": True, "tif": "ioc"},
    {"route": "SCAN"},
)


def config(start="10:00", market="", rules="filings", extra=(), close="50.00"):
    text = f'[venue]\ndate = 2026-03-03\nclock = "manual"\nstart = "{start}"\nrules = "{rules}"\n'
    text += f'{market}\n[[symbols]]\nsymbol = "MSFT"\nprior_close = "{close}"\nluld_tier = 1\n'
    for mpid in dict.fromkeys(mpid for _, mpid in PORTS.values()):
        text += f'[[participants]]\nmpid = "{mpid}"\ntoken = "secret-of-{mpid}"\n'
    for name, (protocol, mpid) in PORTS.items():
        text += port(name, protocol, [mpid], dict(extra).get(name, ""))
    return text


class Desk:
    """`told` has each port's reports about orders."""

    def __init__(self, venue, admin, stack):
        self.venue, self.admin, self._stack = venue, admin, stack
        self.clients, self.told = {}, defaultdict(list)

    async def client(self, name):
        if name not in self.clients:
            login = self.venue.login(name)
            client = self.clients[name] = order_client(PORTS[name][0], *login, timeout=60)
            await client.connect()
            self._stack.push_async_callback(client.disconnect, logout=False)
        return self.clients[name]

    async def send(self, name, verb, *arguments, **terms):
        """Returns once the venue has dealt with it, so that a seed fixes the order of events."""
        client = await self.client(name)
        gateway = self.venue.server.venue.sequencer.gateways[name]
        before, sent = sum(gateway.received_by_type), client._requests
        result = await getattr(client, verb)(*arguments, **terms)
        while client._requests > sent and sum(gateway.received_by_type) == before:  # noqa: ASYNC110
            await asyncio.sleep(0)
        await self.listen()
        return result

    async def listen(self):
        streams = self.venue.server.venue.sequencer.streams
        for name, client in self.clients.items():
            while client.sequence <= streams[name].count:  # noqa: ASYNC110
                await asyncio.sleep(0)
            while client._inbox:
                if (report := await client.receive()).kind != "system":
                    self.told[name].append(report)

    async def hang_up(self):
        while self.clients:
            await self.clients.popitem()[1].disconnect()

    async def call(self, method, path, body=None):
        answer = await self.admin.call(method, f"/v1/{path}", body)
        await self.listen()
        return answer


@asynccontextmanager
async def desk(text, folder):
    async with (
        running(text, folder) as venue,
        AdminClient(venue.admin) as admin,
        AsyncExitStack() as stack,
    ):
        yield Desk(venue, admin, stack)


class Seeded:
    def __init__(self, seed):
        self.rng, self.ids = Random(seed), map(str, count(101))
        self.pick = self.rng.choice
        self.market = list(MARKETS)[seed % 3]
        self.hours = ("midday", "open", "midday", "close", "midday", "midday", "midday")[seed % 7]
        self.rules = ("filings", "2026")[seed % 2]
        self.ports = [list(PORTS)[seed % 5], self.pick(list(PORTS))]
        self.seed = seed

    async def record(self, folder):
        """Returns a query, and the reports that its orders got, by port."""
        start, times = HOURS[self.hours]
        market = MARKETS[self.market] and f"{MARKETS[self.market]}seed = {self.seed}\n"
        async with desk(config(start, market, self.rules), folder) as self.desk:
            if not market:
                await self.desk.call("PUT", "symbols/MSFT/away-quote", {"bid": 49.97, "ask": 50.03})
            for time in times.split():
                await self.desk.call("POST", "clock", {"to": time})
                for name in 2 * self.ports:
                    with suppress(Unsupported):
                        await self.request(name, time)
                with suppress(AdminError):
                    await self.operate()
            await self.desk.call("POST", "clock", {"advance": 8})
        return self.choose(self.desk.told)

    def choose(self, told):
        name, way = max(self.ports, key=lambda x: bool(told[x])), self.seed // 5 % 3
        if way == 0:
            return Query(symbol="msft"), told
        if way == 1:
            return Query(ports=[name]), {name: told[name]}
        id = max(told[name], key=lambda report: report.kind == "executed").id
        chain = {id}
        for report in [*told[name], *reversed(told[name])]:
            if {report.id, report.previous_id} & chain:
                chain |= {report.id, report.previous_id} - {None}
        return Query(order=f"{name}/{id}"), {name: [x for x in told[name] if x.id in chain]}

    def price(self, cents):
        book = self.desk.venue.server.venue.state.books["MSFT"]
        return Decimal((book.midpoint(True) or book.last_price()) // 100 + cents) / 100

    def open_orders(self, name):
        last = {}
        for report in self.desk.told[name]:
            last[report.id] = report
            if report.kind == "replaced":
                del last[report.previous_id]
        return [id for id, report in last.items() if report.leaves]

    async def request(self, name, time):
        pick, send, orders = self.pick, self.desk.send, self.open_orders(name)
        action = pick(["enter", "enter", "enter", "replace", "cancel", "modify"])
        fix = PORTS[name][0] in ("fix", "flite")
        if action == "enter" or not orders:
            side = pick(["buy", "buy", "sell", "short"])
            price = self.price((1 if side == "buy" else -1) * pick([-3, -1, 0, 0, 1, 2, 4, 900]))
            terms = pick(STYLES)
            if self.hours != "midday" and pick([True, False]):
                terms = {"cross": self.hours} | pick([{}, {}, {"type": "imbalance_only"}])
                price = pick([price, price, None])
            shares = pick([50, 100, 200, 300, 700])
            await send(name, "enter", side, shares, "MSFT", price, id=next(self.ids), **terms)
        elif action == "replace":
            change = pick([{"price": self.price(pick([-2, 0, 2]))}, {"shares": 400}])
            await send(name, "replace", pick(orders), new_id=next(self.ids), **change)
        elif action == "cancel":
            await send(name, "cancel", pick(orders), 0 if fix else pick([0, 0, 100]))
        elif fix:  # its client would hide the new id that a modify takes
            await send(name, "replace", pick(orders), new_id=next(self.ids), shares=100)
        else:
            await send(name, "modify", pick(orders), shares=pick([100, 500]))

    async def operate(self):
        pick, name, at = self.pick, self.pick(self.ports), "symbols/MSFT"
        order = f"ports/{name}/orders/{pick(self.open_orders(name) or ['0'])}"
        match = pick([x.match_number for x in self.desk.told[name] if x.match_number] or [0])
        low, high, firm = str(self.price(-2)), str(self.price(2)), f"mpids/{PORTS[name][1]}"
        if self.desk.venue.server.venue.state.books["MSFT"].halt_code:
            await self.desk.call("POST", f"{at}/resume")
            return
        calls = [
            ("PUT", f"{at}/away-quote", {"bid": low, "ask": high, "ask_size": pick([None, 200])}),
            ("PUT", f"{at}/last-sale", {"price": low}),
            ("PUT", f"{at}/luld", {"lower": str(self.price(-9)), "upper": str(self.price(3))}),
            ("PUT", f"{at}/short-sale-restriction", {}),
            ("POST", f"{at}/halt", {}),
            ("PUT", f"{firm}/risk", pick([{"max_order_shares": 250}, {"gross_executed": 20_000}])),
            ("PUT", f"ports/{name}/faults", {"reject_next": 1}),
            ("POST", f"{order}/cancel", {}),
            *2 * [("POST", f"{order}/fill", {"shares": 30})],
            ("POST", f"trades/{match}/break", {}),
        ]
        await self.desk.call(*pick(calls))
