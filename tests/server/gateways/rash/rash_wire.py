"""RASH on a bare socket. Messages are written out here from the published tables."""

import asyncio
from contextlib import asynccontextmanager

from tests.venue import BASE, port, running

TEN = "36000000"  # 10:00:00 in milliseconds

# The fields of Enter Order after the token, in wire order, for a plain 1.1 order.
PLAIN = {
    "side": "B", "shares": "000100", "symbol": "AAPL    ", "price": "0000110000", "tif": "99999",
    "firm": "ALFA", "display": "Y", "min_qty": "000000", "max_floor": "000000", "peg": "N",
    "sign": "+", "difference": "0000000000", "discretion": "0000000000", "discretion_peg": "N",
    "discretion_sign": "+", "discretion_difference": "0000000000", "capacity": "A",
    "random": "000000", "route": "INET", "customer": " " * 32,
}  # fmt: skip


def _fields(changes):
    """Numbers are zero-filled and text is space-filled to the field's width."""
    fields = dict(PLAIN)
    for key, value in changes.items():
        width = len(PLAIN[key])
        fields[key] = f"{value:0{width}}" if isinstance(value, int) else value.ljust(width)
    return fields


def _shorten(fields, version):
    return fields | {"symbol": fields["symbol"][:6]} if version == "1.0" else fields


def order(token, cross="", trailing="", version="1.1", **changes):
    """`cross` is the ISO byte and the cross type, which make it a `Q`."""
    fields = _shorten(_fields(changes), version)
    return f"{'Q' if cross else 'O'}{token:14}{''.join(fields.values())}{cross}{trailing}"


def accepted(token, ref, cross="", trailing="", version="1.1", at=TEN, **changes):
    values = list(_shorten(_fields(changes), version).values())
    values.insert(7, f"{ref:09}")
    return f"{at}{'R' if cross else 'A'}{token:14}{''.join(values)}{cross}{trailing}"


def cancel(token, shares=0):
    return f"X{token:14}{shares:06}"


def canceled(token, shares, reason, at=TEN):
    return f"{at}C{token:14}{shares:06}{reason}"


def rejected(token, reason, at=TEN):
    return f"{at}J{token:14}{reason}"


def executed(token, shares, price, liquidity, at=TEN):
    """All but the match number."""
    return f"{at}E{token:14}{shares:06}{price:010}{liquidity}"


class Line:
    """A SoupTCP 2.0 connection, or with `binary` a SoupBinTCP one."""

    def __init__(self, reader, writer, binary):
        self.reader, self.writer, self.binary = reader, writer, binary
        self.syncs = 0

    def write(self, packet):
        data = packet.encode("latin-1")
        self.writer.write(len(data).to_bytes(2) + data if self.binary else data + b"\n")

    def send(self, *messages):
        for message in messages:
            self.write("U" + message)

    async def packet(self):
        """The next one but for heartbeats, or None once the venue has closed the connection."""
        try:
            async with asyncio.timeout(5):
                if self.binary:
                    size = int.from_bytes(await self.reader.readexactly(2))
                    data = await self.reader.readexactly(size)
                else:
                    data = (await self.reader.readuntil(b"\n"))[:-1]
        except asyncio.IncompleteReadError:
            return None
        return await self.packet() if data == b"H" else data.decode()

    async def read(self):
        packet = await self.packet()
        assert packet[0] == "S"
        return packet[1:]

    async def ask(self, message):
        self.send(message)
        return await self.read()

    async def enter(self, token, **changes):
        answer = await self.ask(order(token, **changes))
        assert answer[8:23] in (f"A{token:14}", f"R{token:14}"), answer
        return answer

    async def fill(self):
        """An Executed message without its match number."""
        message = await self.read()
        assert len(message) == 49, message
        return message[:40]

    async def silent(self, version="1.1"):
        """Nothing comes ahead of the answer to an order that is sure to be rejected."""
        self.syncs += 1
        token = f"SYNC{self.syncs}"
        answer = await self.ask(order(token, symbol="NONE", version=version))
        assert answer[8:] == f"J{token:14}S"


@asynccontextmanager
async def rash_venue(extra="", start="10:00:00", alfa=""):
    """Port "a" is ALFA's and takes the `extra` keys; "b" is BRVO's. `alfa` is for that MPID."""
    config = BASE.replace("10:00:00", start).replace('mpid = "ALFA"', f'mpid = "ALFA"\n{alfa}')
    config += port("a", "rash", extra=extra) + port("b", "rash", ["BRVO"])
    lines = []

    async def dial(name, binary=False):
        lines.append(Line(*await asyncio.open_connection(*venue.address(name)), binary))
        return lines[-1]

    async def connect(name, binary=False, sequence=0):
        line = await dial(name, binary)
        line.write(f"L{name.upper():6}secret    {'':10}{sequence:{20 if binary else 10}}")
        assert (await line.packet())[0] == "A"
        return line

    async def quote(bid, ask, **sizes):
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": bid, "ask": ask, **sizes})

    async def book(side="bids"):
        entries = (await venue.call("GET", "/v1/symbols/AAPL/book"))[side]
        return [(each["price"], each["display_price"], each["shares"]) for each in entries]

    async def clock(to):
        await venue.call("POST", "/v1/clock", {"to": to})

    async with running(config) as venue:
        venue.dial, venue.connect = dial, connect
        venue.quote, venue.book, venue.clock = quote, book, clock
        try:
            yield venue
        finally:
            for line in lines:
                line.writer.close()
