"""Nasdaq's own order flow for AAPL, played over TCP as OUCH orders."""

from collections import Counter
from struct import unpack_from

import pytest

from tests.protocols.samples import shared
from tests.server.gateways.ouch import ouch42_bytes, ouch50_bytes
from tests.server.links.soup_peer import starting, trading
from tests.venue import port

# The orders passed Nasdaq's price check against a national quote that the tape does not have.
VENUE = starting("07:00:00") + "[limit_order_protection]\nenabled = false\n"


class Ouch42:
    def enter(self, number, ioc=False, **terms):
        return ouch42_bytes.enter(str(number), tif=0 if ioc else 99_999, **terms)

    def replace(self, old, new, **terms):
        return ouch42_bytes.replace(str(old), str(new), **terms)

    def cancel(self, number, shares):
        return ouch42_bytes.cancel(str(number), shares)

    def fill(self, message):
        token, shares, price, flag = unpack_from(">14sIIc", message, 9)
        return int(token), shares, price, flag


class Ouch50:
    replace = staticmethod(ouch50_bytes.replace)
    cancel = staticmethod(ouch50_bytes.cancel)

    def enter(self, number, ioc=False, **terms):
        return ouch50_bytes.enter(number, tif=b"3" if ioc else b"5", **terms)

    def fill(self, message):
        return unpack_from(">IIQc", message, 9)


def read_tape():
    data, at = shared("data/aapl-premarket.itch").read_bytes(), 0
    while at < len(data):
        end = at + 2 + unpack_from(">H", data, at)[0]
        yield data[at + 2 : end]
        at = end


def as_orders(tape, ouch):
    """The requests, and the fills that the resting orders had at Nasdaq."""
    requests, fills, orders = [], [], {}
    for number, message in enumerate(tape, 1):
        kind, ref = message[:1], unpack_from(">Q", message, 11)[0]
        if kind in b"AF":
            side, shares, _, price = unpack_from(">cI8sI", message, 19)
            orders[ref] = {"id": number, "side": side, "price": price, "size": shares, "done": 0}
            display = b"A" if kind == b"F" else b"Y"
            requests.append(
                ouch.enter(number, side=side, shares=shares, price=price, display=display)
            )
            continue
        order = orders[ref]
        if kind == b"E":
            shares, other = unpack_from(">I", message, 19)[0], b"BS".replace(order["side"], b"")
            order["done"] += shares
            fills.append((order["id"], shares, order["price"], b"A"))
            requests.append(
                ouch.enter(number, True, side=other, shares=shares, price=order["price"])
            )
        elif kind == b"U":
            new_ref, shares, price = unpack_from(">QII", message, 19)
            size = order["done"] + shares
            orders[new_ref] = order | {"id": number, "price": price, "size": size}
            requests.append(ouch.replace(order["id"], number, shares=size, price=price))
        else:
            order["size"] -= unpack_from(">I", message, 19)[0] if kind == b"X" else order["size"]
            requests.append(ouch.cancel(order["id"], order["size"]))
    return requests, fills


def renumbered(feed):
    """Without timestamps, match numbers and MPIDs, and with references counted from 0."""
    refs, plain = {}, []
    for message in feed:
        kind = message[:1]
        start = 27 if kind == b"U" else 19
        own = [refs.setdefault(message[at : at + 8], len(refs)) for at in range(11, start, 8)]
        plain.append((kind, own, message[start : 23 if kind == b"E" else 36]))
    return plain


@pytest.mark.parametrize(("protocol", "ouch"), [("ouch42", Ouch42()), ("ouch50", Ouch50())])
async def test_every_execution_is_against_the_order_that_nasdaq_executed(protocol, ouch):
    tape = [message for message in read_tape() if message[:1] in b"AFEXDU"]
    requests, nasdaq_fills = as_orders(tape, ouch)
    async with trading(port("alfa", protocol), port("feed", "itch"), base=VENUE) as (_, a, feed):
        replies = await a.send(*requests)
        ours = await feed.news()
    fills = [ouch.fill(reply) for reply in replies if reply[:1] == b"E"]
    assert len(nasdaq_fills) == 849
    assert [fill for fill in fills if fill[3] == b"A"] == nasdaq_fills
    assert Counter(reply[:1] for reply in replies) == {
        b"A": 4758 + 2 + 849,
        b"E": 2 * 849,
        b"C": 4083 + 6,
        b"U": 7,
    }
    assert renumbered(ours) == renumbered(tape)
