"""A seeded day of orders on both OUCH versions, with moving quotes, halts and both crosses."""

import random
from struct import pack

from tests.server.links.soup_peer import move_clock, quote, starting
from tests.venue import port

from . import ouch42_bytes as v4
from . import ouch50_bytes as v5

VENUE = starting("09:00:00") + port("snap", "glimpse")
PORTS = (
    port("four", "ouch42", extra='post_only = { locked_quote = "display" }'),
    port(
        "five",
        "ouch50",
        ["BRVO"],
        'anti_internalization = { group = "G" }\npost_only = { crossed_quote = "cancel" }',
    ),
    port("feed", "itch"),
)
TIMES = (
    *("09:10:00", "09:28:30", "09:30:00", "10:00:00", "10:00:20", "11:00:00", "11:00:20"),
    *("12:00:00", "14:00:00", "15:50:00", "15:56:00", "15:59:00", "16:00:00", "17:00:00"),
)


class RandomDay:
    def __init__(self, seed, venue, four, five, reserve=True):
        self.rng, self.venue, self.four, self.five = random.Random(seed), venue, four, five
        self.reserve = reserve
        self.number = 0
        self.replies = {four: [], five: []}

    async def steps(self):
        """Yields after each burst of orders and after each change in the market."""
        for time in TIMES:
            for _ in range(3):
                for peer, request in ((self.four, self._four), (self.five, self._five)):
                    self.replies[peer] += await peer.send(*[request() for _ in range(20)])
                yield
                bid = self.rng.randint(1094, 1103)
                await quote(self.venue, f"{bid / 100}", f"{(bid + self.rng.randint(1, 6)) / 100}")
                yield
            await move_clock(self.venue, time)
            action = {"10:00:00": "halt", "10:00:20": "resume", "11:00:00": "pause"}.get(time)
            if action:
                await self.venue.call("POST", f"/v1/symbols/AAPL/{action}", {})
            if time == "14:00:00":
                await self.venue.call("PUT", "/v1/symbols/AAPL/short-sale-restriction", {})
            yield
        for peer, replies in self.replies.items():
            replies += await peer.news()

    def _draw(self):
        """A new id, a recent one, a side, and a size and price that often rest."""
        rng = self.rng
        self.number += 1
        side = rng.choice([b"B", b"B", b"B", b"S", b"T", b"E"])
        cents = 1100 + rng.randint(-3, 8) * (-1 if side == b"B" else 1)
        terms = {"shares": rng.choice([30, 100, 250, 600]), "price": cents * 100}
        return self.number, max(self.number - rng.randint(1, 60), 1), side, terms

    def _four(self):
        rng, (new, old, side, terms) = self.rng, self._draw()
        new, old, draw = str(new), str(old), rng.random()
        terms["display"] = bytes([rng.choice(b"YYYYYAAPPLNMWmn")])
        terms["tif"] = rng.choice([0, 15, 99_998, 99_999, 99_999, 99_999])
        if draw < 0.5:
            cross = bytes([rng.choice(b"NNNNNNNNOC")])
            return v4.enter(new, side=side, cross=cross, iso=bytes([rng.choice(b"NNNNY")]), **terms)
        if draw < 0.7:
            return v4.replace(old, new, **terms)
        if draw < 0.85:
            return v4.cancel(old, rng.choice([0, 50, 200]))
        return v4.modify(old, side, terms["shares"]) if draw < 0.97 else v4.trade_now(old)

    def _five(self):
        rng, (new, old, side, terms) = self.rng, self._draw()
        draw = rng.random()
        terms |= {"display": bytes([rng.choice(b"YYYYAN")]), "tif": bytes([rng.choice(b"03555")])}
        range_ = pack(">Q", terms["price"] + (200 if side == b"B" else -200))
        choices = [(12, b"P"), (6, b"M"), (3, v5.u32(100)), (16, b"Y"), (9, range_), (29, b"N")]
        choices += [(5, v5.u32(100))] * 3 * self.reserve
        options = rng.sample(choices, rng.choice([0, 1]))
        if draw < 0.55:
            cross = bytes([rng.choice(b"NNNNNNNNOC")])
            return v5.enter(new, *options, side=side, cross=cross, **terms)
        if draw < 0.75:
            return v5.replace(old, new, *options, **terms)
        if draw < 0.9:
            return v5.cancel(old, rng.choice([0, 50, 200]))
        if draw < 0.995:
            return v5.modify(old, side, terms["shares"])
        return v5.mass_cancel(new, (27, side), firm=b"BRVO")
