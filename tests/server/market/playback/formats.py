"""One day's ITCH messages, written as each format's own documents describe it."""

import datetime
from itertools import count
from struct import pack, unpack_from
from types import SimpleNamespace

import databento_dbn as dbn

from .tapes import of_kind

DATE = datetime.date(2026, 3, 2)
MIDNIGHT = 1_772_427_600 * 10**9  # in New York
NO_LEVEL = 9_999_999_999


def binary_file(messages, prefix=lambda size: size.to_bytes(2)):
    return b"".join(prefix(len(each)) + each for each in messages)


def soup(messages):
    accepted = b"\0\x1fA" + b"SESSION001" + b"1".rjust(20)
    packets = [pack(">Hc", len(each) + 1, b"S") + each for each in messages]
    return accepted + b"".join(packets[:5]) + b"\0\1H" + b"".join(packets[5:]) + b"\0\1Z"


def mold_packets(messages, size):
    return [
        pack(">10sQH", b"SESSION001", at + 1, len(part)) + binary_file(part)
        for at in range(0, len(messages), size)
        if (part := messages[at : at + size])
    ]


def frame(payload, vlan=False):
    udp = pack(">HHHH", 1, 26477, 8 + len(payload), 0) + payload
    ip = pack(">BBHHHBBH4s4s", 0x45, 0, 20 + len(udp), 0, 0, 1, 17, 0, bytes(4), bytes(4)) + udp
    return bytes(12) + b"\x81\0\0\7" * vlan + b"\x08\0" + ip


def pcap(frames):
    records = (
        pack("<IIII", at // 1000, at % 1000 * 1000, len(x), len(x)) + x
        for at, x in enumerate(frames)
    )
    return pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records)


def pcapng(frames):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return pack("<II", kind, len(body) + 12) + body + pack("<I", len(body) + 12)

    head = block(0x0A0D0D0A, pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(1, pack("<HHI", 1, 0, 0))
    packets = (
        block(6, pack("<5I", 2, 0, at, len(x), len(x)) + x)
        if at % 2
        else block(3, pack("<I", len(x)) + x)
        for at, x in enumerate(frames)
    )
    others = block(1, pack("<HHI", 113, 0, 0)) + block(1, pack("<HHI", 1, 0, 0))
    return head + others + b"".join(packets)


def steps(messages):
    """Time, what happened, reference, shares, price and whether the order was a buy."""
    orders = {}
    for each in of_kind(messages, b"AFDUXECPQH"):
        letter, time, ref = (
            each[:1].decode(),
            int.from_bytes(each[5:11]),
            int.from_bytes(each[11:19]),
        )
        if letter in "AF":
            side, shares, price = unpack_from(">cI8xI", each, 19)
            orders[ref] = [shares, price, side == b"B"]
            yield time, "add", ref, *orders[ref]
        elif letter in "DU":
            yield time, "delete", ref, *orders[ref]
            if letter == "U":
                new, shares, price = unpack_from(">QII", each, 19)
                orders[new] = [shares, price, orders[ref][2]]
                yield time, "add", new, *orders[new]
        elif letter in "XEC":
            shares, price = int.from_bytes(each[19:23]), int.from_bytes(each[32:36])
            orders[ref][0] -= shares
            what = "cancel" if letter == "X" else "unprinted" if each[31:32] == b"N" else "execute"
            yield time, what, ref, shares, price or orders[ref][1], orders[ref][2]
        elif letter == "P":
            yield time, "hidden", 0, *unpack_from(">I8xI", each, 20), True
        elif letter == "Q" and any(each[11:19]):
            yield time, "cross", -1, *unpack_from(">Q8xI", each, 11), False
        elif letter == "H":
            yield time, "halt", 0, 0, {b"T": 1, b"Q": 0}.get(each[19:20], -1), False


def lobster(messages, levels=0, since=0):
    """The message file and the orderbook file. With `levels`, only what happens within them."""
    kinds = {"add": 1, "cancel": 2, "unprinted": 2, "delete": 3, "execute": 4, "hidden": 5}
    kinds |= {"cross": 6, "halt": 7}
    sides, places, rows, states, state = ({}, {}), {}, [], [], None
    for time, what, ref, shares, price, buy in steps(messages):
        if kinds[what] <= 4:
            at = places.setdefault(ref, price)
            price = price if what == "execute" else at
            sides[buy][at] = sides[buy].get(at, 0) + (shares if what == "add" else -shares)
            if not sides[buy][at]:
                del sides[buy][at]
        if levels:
            asks = sorted(sides[0].items()) + [(NO_LEVEL, 0)] * levels
            bids = sorted(sides[1].items(), reverse=True) + [(-NO_LEVEL, 0)] * levels
            before, state = state, [x for at in range(levels) for x in (*asks[at], *bids[at])]
        if time >= since and not (levels and kinds[what] <= 4 and state == before):
            seconds = f"{time // 10**9}.{time % 10**9:09}"
            rows.append((seconds, kinds[what], ref, shares, price, 1 if buy else -1))
            states.append(state)
    return rows, states


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def mbo(messages, schema=dbn.Schema.MBO):
    span = SimpleNamespace(start_date=DATE, end_date=DATE + datetime.timedelta(1), symbol="38")
    mappings = [SimpleNamespace(raw_symbol="AAPL", intervals=[span])]
    kinds = (dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID)
    out = [bytes(dbn.Metadata("XNAS.ITCH", MIDNIGHT, *kinds, schema, ["AAPL"], mappings=mappings))]
    actions = {"add": "A", "cancel": "C", "delete": "C", "execute": "TFC", "unprinted": "FC"}
    actions |= {"hidden": "T", "cross": "T", "halt": ""}
    for number, (time, what, ref, shares, price, buy) in zip(count(), steps(messages)):
        for action in actions[what]:
            side = "N" if actions[what] == "T" else "AB"[buy != (action == "T")]
            header = (14, 160, 2, 38, MIDNIGHT + time)
            order = (0 if action == "T" else ref, price * 100_000, shares, 128, 0)
            letters = (action.encode(), side.encode(), MIDNIGHT + time, 0, number)
            out.append(pack("<BBHIQ QqIBB ccQiI", *header, *order, *letters))
    return b"".join(out)
