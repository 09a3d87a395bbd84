"""Journal seeded trading days on every protocol, for another commit to replay byte for byte.

    python -m tests.server.sessions.seeded_days OUT_DIR FIRST_SEED LAST_SEED
    crossbook replay --quiet OUT_DIR/seed-1

Of each four seeds, two end by SIGKILL in mid-afternoon, one stops cleanly then, and one goes on to
the next morning. Only the public API is used, so that any commit can write the journals.
"""

import asyncio
import json
import random
import subprocess
import sys
import time
from contextlib import AsyncExitStack, suppress
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from crossbook import clients as api

SYMBOLS = {"AAPL": (11, "C", 1), "NYSE": (11, "A", 2), "BUCK": (1, "C", 2), "PENY": (0.5, "C", 1)}
MPIDS = ("ALFA", "BRVO", "CHLI", "DLTA")
PORTS = {
    "ouch42": ("ouch42", {}),
    "ouch50": ("ouch50", {}),
    "rash11": ("rash", {"version": "1.1"}),
    "rash10": ("rash", {"version": "1.0"}),
    "fix": ("fix", {}),
    "strict": ("fix", {}),
    "flite": ("flite", {"wire": "text"}),
    "binary": ("flite", {"wire": "binary"}),
}
READERS = {"drop": api.DropClient, "itch": api.ItchClient}
SIZES = 2 * (50, 100, 100, 200, 250, 300, 500, 1000)
SALES = ("sell", "sell", "short", "short_exempt")
TYPES = 3 * ["price_to_comply", "non_displayed", "post_only"]
TYPES += ["price_to_display", "midpoint_post_only", "supplemental", "market_maker_peg"]
TIMES = """03:59 04:00 07:00 09:00 09:20 09:26 09:27 09:28 09:29 09:30 09:31 09:44 09:46 10:30 10:31
10:36 11:30 11:31 12:30 12:31 12:36 13:30 14:30 14:31 15:34 15:36 15:45 15:48 15:49 15:50 15:53
15:55 15:56 15:57 15:58 15:59 16:00 16:30 19:59 20:00"""
NEXT_MORNING = "03:59 04:00 09:27 09:30 09:31"


def config(seed):
    rng = random.Random(seed)

    def either(key, *values):
        return f"{key} = {json.dumps(rng.choice(values or (False, False, True)))}"

    actions = ("decrement", "cancel_oldest", "cancel_newest")
    lines = ["[venue]", "date = 2026-03-02", 'clock = "manual"', 'start = "03:50"']
    lines += [f"seed = {seed}", "[market]", "interval = 300", "depth = 2", "size = 100"]
    lines += [f"symbols = {json.dumps(rng.sample(list(SYMBOLS), 3))}"]
    for symbol, (close, tape, tier) in SYMBOLS.items():
        lines += ["[[symbols]]", f'symbol = "{symbol}"', f"prior_close = {close}"]
        lines += [f'tape = "{tape}"', f"luld_tier = {tier}", either("etp")]
    for mpid in MPIDS:
        lines += ["[[participants]]", f'mpid = "{mpid}"', either("owner", "one", "two")]
        lines += [either("market_maker", True, mpid != "DLTA"), either("risk.duplication_control")]
        if rng.random() < 0.5:
            lines += [either("anti_internalization.scope", "mpid", "owner")]
            lines += [either("anti_internalization.action", *actions)]
    for name, (protocol, options) in PORTS.items():
        lines += ["[[ports]]", f'name = "{name}"', f'protocol = "{protocol}"']
        lines += [either(key, value) for key, value in options.items()]
        lines += [f"mpids = {json.dumps(rng.sample(MPIDS, 2))}", either("legitimate_errors")]
        lines += [either("late_loc", "reprice", "reject"), either("cancel_on_disconnect")]
        lines += [either("imbalances", True, *7 * [False])]
        lines += {"strict": ["strict = true"], "flite": [either("strict")]}.get(name, [])
        lines += [either("order_dead")] if name in ("ouch42", "ouch50", "binary") else []
        if protocol not in ("rash", "fix"):
            lines += [either("post_only.locked_quote", "remain", "cancel", "display")]
            lines += [either("post_only.crossed_quote", "remain", "cancel")]
            lines += [either("post_only.book_change", "remain", "cancel")]
        if protocol.startswith("ouch") and rng.random() < 0.5:
            lines += [either("anti_internalization.group", "desk")]
            lines += [either("anti_internalization.action", *actions)]
    lines += ["[[ports]]", 'name = "drop"', 'protocol = "drop"', either("strict")]
    return "\n".join([*lines, "[[ports]]", 'name = "itch"', 'protocol = "itch"', ""])


class Day:
    """One port speaks at a time, so a seed fixes the order in which the venue gets its inputs."""

    def __init__(self, seed, admin):
        self.rng, self.admin, self.ids = random.Random(seed), admin, map(str, count(1))
        self.clients, self.open, self.centre, self.halted = {}, {}, {}, {}
        self.matches, self.undo = [1], []

    def pick(self, *values):
        return self.rng.choice(values)

    def price(self, symbol, ticks):
        price = max(self.centre[symbol] + ticks * (0.0003 if symbol == "PENY" else 0.01), 0.01)
        return f"{price:.{4 if price < 1 else 2}f}"

    def order(self, name, symbol, now):
        """Mostly an order that suits its port, but one in eight mixes terms with no such care."""
        pick, rng, side = self.pick, self.rng, self.pick("buy", self.pick(*SALES))
        sign, kind, wild = 1 if side == "buy" else -1, pick(*TYPES), rng.random() < 1 / 8
        ticks = sign * (pick(-70, 0, 1, 30, 200) if wild else rng.randint(-3, 2))
        crossing = "09:20" <= now < "09:30" or "15:45" <= now < "16:00"
        cross = "open" if now < "09:30" else "close"
        managed = wild or PORTS[name][0] in ("rash", "fix")
        chances = {
            "tif": (0.4, pick("ioc", "ioc", "mday", "gtmc", "sgtc", "mgtc", "shex")),
            "cross": (0.7 if crossing else 0.1 * wild, pick(cross, "halt") if wild else cross),
            "peg": (0.2, pick("primary", "market", "midpoint") if managed else "midpoint"),
            "min_qty": (0.08, pick(100, 100, 200, 150)),
            "display_shares": (0.15, pick(100, 100, 200, 50)),
            "discretion": (0.08, self.price(symbol, ticks + sign * pick(1, 2, 4, -wild))),
            "route": (0.3 * managed, pick("SCAN", "SCAN", "STGY", "SKNY", "ISBX", "DOTD")),
            "mpid": (0.1 * wild, pick(*MPIDS)),
            "group_id": (0.1, pick(1, 2)),
        } | dict.fromkeys(("iso", "attributable", "trade_now"), (0.1, True))
        drawn = [key for key, (chance, _) in chances.items() if rng.random() < chance * (1 + wild)]
        most = len(drawn) if wild else pick(1, 2) if kind in TYPES[:3] else pick(0, 0, 1)
        terms = {key: chances[key][1] for key in rng.sample(drawn, min(most, len(drawn)))}
        terms["type"] = pick(kind, kind, "imbalance_only") if "cross" in terms else kind
        if terms.get("route") == "ISBX" and not wild:
            terms["tif"] = "ioc"
        if terms.get("tif") == "shex":
            terms["seconds"] = pick(5, 90, 4000)
        if "display_shares" in terms:
            terms["random_range"] = pick(0, 100)
        if wild or terms.get("peg") in ("primary", "market") or kind == "market_maker_peg":
            terms["offset"] = pick(None, None, None, "0.01", "-0.01", f"{-sign * 0.02}")
        if name == "ouch50" and rng.random() < 0.15:
            terms["fields"] = {"aiq_strategy": pick(*"NYDOWydow")}
        if name.startswith("rash") and "discretion" in terms:
            terms["fields"] = {"discretion_peg_type": pick(*"NMRP")}
        if kind == "price_to_comply" and self.halted[symbol] and rng.random() < 0.5:
            return (side, 200, symbol, None), {"cross": "halt", "tif": "ioc"}
        if kind == "supplemental" and not wild:
            return (side, pick(1000, 2050), symbol, self.price(symbol, sign * 4)), terms
        unpriced = rng.random() < (0.35 if {"peg", "cross"} & terms.keys() else 0.03)
        price = None if unpriced else pick(*20 * [self.price(symbol, ticks)], *wild * ["1.005"])
        return (side, pick(*SIZES, *wild * [0, 30_000]), symbol, price), terms

    async def request(self, name, symbol, now):
        client, pick, id = self.clients[name], self.pick, next(self.ids)
        action = pick(*40 * ["enter"], *5 * ["cancel", "replace"], *2 * ["modify", "now"], "mass")
        if action == "enter" or not self.open[name]:
            arguments, terms = self.order(name, symbol, now)
            return await client.enter(*arguments, id=id, **terms)
        old, symbol = pick(*list(self.open[name].items())[-12:])
        (_, shares, _, price), terms = self.order(name, symbol, now)
        # Left to itself, a FIX client would make up an unseeded ClOrdID.
        fields = {11: id} if name in ("fix", "strict", "flite") else {}
        if action == "cancel":
            await client.cancel(old, pick(0, 0, 100), fields=fields)
        elif action == "replace":
            changes = pick({"price": price}, {"price": price}, {"shares": shares}, terms)
            await client.replace(old, new_id=id, **changes)
        elif action == "modify":
            await client.modify(old, side=pick(None, None, *SALES), shares=shares, fields=fields)
        elif action == "now" and name == "flite":
            await client.modify(old, fields=fields | {18: "B"})
        elif action == "now" and hasattr(client, "trade_now"):
            await client.trade_now(old)
        elif action == "mass" and hasattr(client, "mass_cancel"):
            await client.mass_cancel(symbol=pick("", symbol), side=pick(None, "buy", "sell"), id=id)
            await client.disable(id=next(self.ids))
            await client.enter("buy", shares, symbol, self.price(symbol, 0), id=next(self.ids))
            await client.enable(id=next(self.ids))

    async def catch_up(self, name):
        """A port answers in order, so this order's reject follows all that went before it."""
        client = self.clients[name]
        last = await client.enter("buy", 100, "NONE", "1.00", id=next(self.ids))
        while (report := await client.receive(client.timeout)).id != last:
            if report.kind == "replaced":
                self.open[name].pop(report.previous_id, None)
            if report.kind in ("accepted", "replaced") and report.leaves:
                self.open[name][report.id] = report.symbol
            elif report.leaves == 0:
                self.open[name].pop(report.id, None)
            if report.match_number:
                self.matches.append(report.match_number)

    async def operate(self, name, symbol):
        pick, price, mpid = self.pick, self.price, f"mpids/{self.pick(*MPIDS)}"
        at, order = f"symbols/{symbol}", f"ports/{name}/orders/{pick(*self.open[name] or [0])}"
        bid = self.rng.randint(-3, 1)
        quote = {"bid": price(symbol, bid), "ask": price(symbol, bid + pick(-1, 0, 1, 2, 2, 3, 4))}
        quote |= {"bid_size": pick(None, 300), "ask_size": pick(None, 300)}
        quote |= pick(*9 * [{}], {"bid": None}, {"ask": None})
        bands = {"lower": price(symbol, -pick(1, 3, 40)), "upper": price(symbol, pick(1, 3, 40))}
        limit = pick("gross_executed", "gross_notional", "max_order_notional", "max_order_shares")
        risk = {limit: pick(400, 50_000), "iso_allowed": pick(True, True, False)}
        correction = pick({"shares": 400}, {"side": "buy"}, {"price": price(symbol, bid)})
        calls = [
            (60, "PUT", f"{at}/away-quote", quote),
            (4, "PUT", f"{at}/last-sale", {"price": price(symbol, pick(-3, 3, -15))}),
            (4, "PUT", f"{at}/luld", bands),
            (4, "PUT", f"{at}/short-sale-restriction", {"restricted": pick(True, False)}),
            (2, "POST", f"{at}/halt", pick({}, {"ipo_price": price(symbol, 0)})),
            (1, "POST", f"{at}/pause", {}),
            (1, "POST", f"{mpid}/trip", {}),
            (2, "PUT", f"{mpid}/risk", risk),
            (4, "POST", f"{order}/cancel", {"legitimate_error": pick(True, False)}),
            (12, "POST", f"{order}/correct", correction),
            (8, "POST", f"{order}/fill", {"shares": pick(50, 100)}),
            (3, "POST", f"trades/{pick(*self.matches[-20:])}/break", {}),
        ]
        _, method, path, body = self.rng.choices(calls, [call[0] for call in calls])[0]
        await self.call(method, path, body)
        if body is bands:
            self.undo.append((method, path, {}))
        elif path.startswith(mpid):
            self.undo += [("PUT", f"{mpid}/risk", {limit: None}), ("POST", f"{mpid}/reactivate")]

    async def call(self, method, path, body=None):
        try:
            return await self.admin.call(method, f"/v1/{path}", body)
        except api.AdminError as error:
            if error.status not in (400, 404, 409):
                raise

    async def play(self, now):
        await self.admin.set_clock(now)
        for symbol in SYMBOLS:
            view = await self.admin.symbol(symbol)
            self.centre[symbol] = float(view["last_sale"] or view["prior_close"])
            self.halted[symbol] = view["state"] != "trading"
            if view["state"] == "halted":
                await self.call("POST", f"symbols/{symbol}/{self.pick('quote-only', 'resume')}")
        symbols = self.rng.sample(list(SYMBOLS), 2)
        for name in self.rng.sample(list(PORTS), len(PORTS)):
            await self.catch_up(name)
            for _ in range(16 if "04:00" <= now < "20:00" else 2):
                with suppress(api.Unsupported):
                    await self.request(name, self.pick(*symbols), now)
            await self.catch_up(name)
            await self.operate(name, self.pick(*symbols))
            if self.rng.random() < 0.02:
                await self.clients[name].disconnect()
                await self.clients[name].connect()
        await self.admin.advance(self.pick(1, 20))  # a Limit State pauses after 15 seconds
        while self.undo:
            await self.call(*self.undo.pop(0))


async def trade(seed, ready, stop):
    async with AsyncExitStack() as stack:
        day = Day(seed, await stack.enter_async_context(api.AdminClient(ready["admin"])))
        for number, times in enumerate((TIMES, NEXT_MORNING) if seed % 4 == 3 else (TIMES,)):
            for client in day.clients.values():
                await client.disconnect()
            await day.admin.set_clock("03:55", date(2026, 3, 2 + number))
            for name, port in ready["ports"].items():
                protocol, options = PORTS.get(name, (name, {}))
                make = READERS.get(name) or partial(api.order_client, protocol, **options)
                client = make(port["host"], port["port"], name.upper(), "", timeout=60)
                day.clients[name], day.open[name] = client, {}
                await client.connect()
                stack.push_async_callback(client.disconnect, logout=False)
            for now in times.split():
                if seed % 4 == 3 or now < "15:00":
                    await day.play(now)
        stop()  # while logged in, or cancel-on-disconnect would take the open orders


def record(seed, folder):
    folder.mkdir(parents=True)
    settings, ready = folder / "venue.toml", folder / "ready.json"
    settings.write_text(config(seed))
    command = [sys.executable, "-m", "crossbook", "serve", "--config", settings]
    command += ["--data-dir", folder, "--ready-file", ready]
    with (folder / "venue.log").open("w") as log:
        venue = subprocess.Popen(command, stdout=log, stderr=log)

    def stop():
        venue.kill() if seed % 4 < 2 else venue.terminate()
        assert venue.wait(60) == (-9 if seed % 4 < 2 else 0), f"the venue failed: see {log.name}"

    try:
        deadline = time.monotonic() + 60
        while not ready.exists():
            assert venue.poll() is None, f"the venue did not start: see {log.name}"
            assert time.monotonic() < deadline, f"the venue is not ready: see {log.name}"
            time.sleep(0.01)
        asyncio.run(trade(seed, json.loads(ready.read_text()), stop))
    finally:
        venue.kill()
        venue.wait()
    ready.unlink(missing_ok=True)
    Path(log.name).unlink()


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    for seed in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        record(seed, Path(sys.argv[1], f"seed-{seed}"))
        print(f"seed-{seed}", flush=True)
