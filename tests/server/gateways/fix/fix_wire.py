"""A FIX client written without our codec, and a venue with every FIX-family port."""

import asyncio
import re
from contextlib import asynccontextmanager

from tests.protocols.fix_peer import wire
from tests.venue import BASE, port, running

USUAL = {
    "fix": {21: 1, 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: "11.00"},
    "flite": {21: 1, 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: "11.00", 9140: "Y", 47: "A"},
}


def config(extra="", base=BASE, drop=""):
    """`extra` is for the ports fix and flite. The port other trades for BRVO."""
    return (
        base
        + port("fix", "fix", extra=extra)
        + port("flite", "flite", extra=extra)
        + port("other", "fix", ["BRVO"])
        + port("drop", "drop", extra=drop)
        + port("ouch", "ouch42")
    )


def pairs(text):
    """`35=8 39=2` as a dict. A value of - means that the tag is absent."""
    fields = (each.split("=", 1) for each in text.split())
    return {int(tag): None if value == "-" else value for tag, value in fields}


class Wire:
    """Numbers outlive a connection. Every message read is checked for length and checksum."""

    def __init__(self, venue, name, version="FIX.4.2"):
        self.venue, self.name, self.version = venue, name, version
        self.usual = USUAL["flite" if name == "flite" else "fix"]
        self.seq = 1
        self.writer = None

    async def open(self):
        self.close()
        self.reader, self.writer = await asyncio.open_connection(*self.venue.address(self.name))
        return self

    async def logon(self, more=""):
        await self.open()
        self.send("A", f"98=0 108=30 {more}")
        return await self.expect("35=A")

    def close(self):
        if self.writer is not None:
            self.writer.close()

    def send(self, kind, text="", fields=None):
        given = (fields or {}) | pairs(text) if isinstance(text, str) else (fields or {}) | text
        rest = "".join(f"{tag}={value}|" for tag, value in given.items() if value is not None)
        self.writer.write(wire(kind, self.seq, rest, self.version, sender=self.name.upper()))
        self.seq += 1

    def order(self, id, text=""):
        self.send("D", text, {11: id, **self.usual})

    def replace(self, old, id, text=""):
        self.send("G", text, {11: id, 41: old, **self.usual, 9140: None, 47: None})

    def cancel(self, old, id):
        self.send("F", "55=AAPL 54=1 38=100", {11: id, 41: old})

    async def enter(self, id, text=""):
        self.order(id, text)
        return await self.expect(f"35=8 150=0 11={id}")

    async def read(self):
        async with asyncio.timeout(5):
            head = await self.reader.readuntil(b"\x0135=")
            length = int(re.fullmatch(rb"8=%b\x019=(\d+)\x0135=" % self.version.encode(), head)[1])
            self.raw = head + await self.reader.readexactly(length - 3 + 7)
        assert self.raw[-8:] == b"\x0110=%03d\x01" % (sum(self.raw[:-7]) % 256)
        text = self.raw.decode("ascii")
        assert text.replace("\x01", "").isprintable()
        fields = [each.split("=", 1) for each in text.split("\x01")[:-1]]
        message = {int(tag): value for tag, value in fields}
        assert len(message) == len(fields), f"a tag is repeated in {self.raw}"
        assert all(message.values())
        return message

    async def expect(self, text):
        message, wanted = await self.read(), pairs(text)
        assert {tag: message.get(tag) for tag in wanted} == wanted, self.raw
        return message

    async def quiet(self):
        """Nothing else was sent before the answer to a Test Request."""
        self.send("1", "112=QUIET")
        await self.expect("35=0 112=QUIET")

    async def closed(self):
        async with asyncio.timeout(5):
            assert await self.reader.read() == b""


@asynccontextmanager
async def logged_on(*names, text=None, data_dir=None, version="FIX.4.2"):
    async with running(text or config(), data_dir) as venue:
        wires = [Wire(venue, name, version) for name in names]
        try:
            for each in wires:
                await each.logon()
            yield venue, *wires
        finally:
            for each in wires:
                each.close()


async def quote(venue, bid, ask):
    await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": bid, "ask": ask})


async def clock(venue, to):
    await venue.call("POST", "/v1/clock", {"to": to})


async def book(venue, side="bids"):
    entries = (await venue.call("GET", "/v1/symbols/AAPL/book"))[side]
    return [(each["price"], each["display_price"], each["shares"]) for each in entries]
